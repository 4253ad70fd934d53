//! Keeping the whole process within the memory that it may have.

use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{error, fmt, fs};

use lzkit::Options;

use crate::failure::Failure;

/// The program itself, its stacks and its buffers.
const PROGRAM: u64 = 6 << 20;

/// From this limit on, what the allocator wastes does not matter, and its speed does.
const AMPLE: u64 = 4 << 30;

/// What the process holds whatever it works on: the program, and the dictionaries or the old file.
static HELD: AtomicU64 = AtomicU64::new(PROGRAM);
/// The last of those, which is the one to write with.
static LAST_HELD: AtomicU64 = AtomicU64::new(0);

pub fn hold(bytes: u64) {
    LAST_HELD.store(bytes, Relaxed);
    HELD.fetch_add(bytes, Relaxed);
}

/// The value of `--memory`, in MiB, that leaves so many `bytes` for the work.
pub fn flag_for(bytes: u64) -> u64 {
    bytes.saturating_add(HELD.load(Relaxed)).div_ceil(1 << 20)
}

/// Work that `--memory` leaves no room for.
#[derive(Debug)]
pub struct Shortage {
    name: String,
    needed: u64,
}

impl fmt::Display for Shortage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, flag) = (&self.name, flag_for(self.needed));
        write!(f, "{name}: needs about {flag}M of memory (raise --memory")?;
        f.write_str(", or when compressing lower the level or -B)")
    }
}

impl error::Error for Shortage {}

impl From<Shortage> for Failure {
    fn from(shortage: Shortage) -> Self {
        Self::Message(shortage.to_string())
    }
}

#[derive(Clone, Copy)]
pub struct Allowance {
    /// 0 stands for one for each core.
    pub threads: usize,
    /// What `--memory` says.
    pub limit: Option<u64>,
}

impl Allowance {
    /// What `--memory` leaves for the work.
    pub fn left(self) -> Option<u64> {
        self.limit.map(|limit| limit.saturating_sub(HELD.load(Relaxed)))
    }

    /// Refuses work on `name` if so many bytes are not left.
    pub fn admit(self, name: &str, needed: u64) -> Result<(), Shortage> {
        let fits = self.left().is_none_or(|left| needed <= left);
        if fits { Ok(()) } else { Err(Shortage { name: name.to_owned(), needed }) }
    }

    /// `options` with as many threads as fit, for a source of `len` bytes.
    pub fn fit(self, name: &str, options: &Options, len: Option<u64>) -> Result<Options, Shortage> {
        let with = |threads| options.clone().threads(threads);
        // The estimate includes the dictionary, which is held already.
        let need =
            |threads| with(threads).encoder_memory(len).saturating_sub(LAST_HELD.load(Relaxed));
        let threads = self.threads_within(need);
        self.admit(name, need(threads)).map(|()| with(threads))
    }

    /// The most threads whose `need` fits, or else one.
    pub fn threads_within(self, need: impl Fn(usize) -> u64) -> usize {
        let left = self.left().unwrap_or(u64::MAX).min(left_by_system());
        let most = if self.threads == 0 { *CORES } else { self.threads.min(2 * *CORES) };
        (2..=most).rev().find(|&threads| need(threads) <= left).unwrap_or(1)
    }
}

/// What the system leaves for the work. That is reason to slow down, but only `--memory` is reason to refuse.
pub fn left_by_system() -> u64 {
    // Stacks and libraries count against a limit on the address space, whether they are used or not.
    SYSTEM_LIMIT.map_or(u64::MAX, |limit| (limit - limit / 8).saturating_sub(HELD.load(Relaxed)))
}

/// Under any limit, keeps glibc from holding much more than the program does. It would set 64 MiB of
/// address space aside for each thread, and keep freed blocks of up to 32 MiB.
pub fn make_allocator_frugal(allowance: Allowance) {
    if allowance.limit.or(*SYSTEM_LIMIT).is_some_and(|limit| limit < AMPLE) {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        #[allow(unsafe_code)]
        // SAFETY: these calls only set numbers, and no other thread has started yet.
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, 1);
            libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10);
        }
    }
}

static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

static SYSTEM_LIMIT: LazyLock<Option<u64>> = LazyLock::new(|| system_limit(Path::new("/")));

/// On Linux, the lowest limit on the address space, the data, the process's control group and those above it.
fn system_limit(root: &Path) -> Option<u64> {
    let number_after = |path: &Path, label: &str| {
        let text = fs::read_to_string(path).ok()?;
        text.split_once(label)?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    let own = ["Max address space", "Max data size"];
    let mut limits =
        Vec::from(own.map(|label| number_after(&root.join("proc/self/limits"), label)));
    let groups = fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    // Version 2 has a line `0::PATH`, and version 1 a line `N:memory:PATH`.
    for (controller, file) in
        [("", "memory.max"), ("", "memory.high"), ("memory", "memory.limit_in_bytes")]
    {
        let group = groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|name| name == controller).then_some(path)
        });
        let mount = root.join("sys/fs/cgroup").join(controller);
        let ancestors = Path::new(group.unwrap_or("").trim_start_matches('/')).ancestors();
        limits.extend(ancestors.map(|group| number_after(&mount.join(group).join(file), "")));
    }
    limits.into_iter().flatten().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_smallest_limit_on_the_way_up_counts() {
        for (line, mount, file) in [
            ("0::/pods/one/task", "", "memory.max"),
            ("0::/pods/one/task", "", "memory.high"),
            ("4:cpu,memory:/pods/one/task", "memory", "memory.limit_in_bytes"),
        ] {
            let root = tempfile::tempdir().unwrap();
            let put = |path: &str, text: &str| {
                let path = root.path().join(path);
                fs::create_dir_all(path.parent().unwrap()).unwrap();
                fs::write(path, text).unwrap();
            };
            put("proc/self/cgroup", &format!("9:pids:/other\n{line}\n"));
            let limits = [("", "900"), ("pods", "300"), ("pods/one/task", "max"), ("other", "1")];
            for (group, limit) in limits {
                put(&format!("sys/fs/cgroup/{mount}/{group}/{file}"), limit);
            }
            assert_eq!(system_limit(root.path()), Some(300));
        }
    }
}
