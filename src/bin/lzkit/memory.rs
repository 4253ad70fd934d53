//! Fitting an encoder into the memory that it may have.

use std::sync::LazyLock;

use lzkit::Options;

/// What the process takes beside its encoder.
const OVERHEAD: u64 = 8 << 20;

#[derive(Clone, Copy)]
pub struct Allowance {
    /// 0 stands for one for each core.
    pub threads: usize,
    /// What `--memory` says.
    pub limit: Option<u64>,
}

impl Allowance {
    /// `options` with as many threads as fit, for a source of `len` bytes. The error is the memory
    /// that one thread would need.
    pub fn fit(self, options: &Options, len: Option<u64>) -> Result<Options, u64> {
        // An estimate is reason to slow down, but only the user's own limit is reason to refuse.
        let limit = self.limit.or_else(|| if self.threads == 0 { *SYSTEM_LIMIT } else { None });
        let mut options = options.clone().threads(self.threads);
        let need = |options: &Options| options.encoder_memory(len) + OVERHEAD;
        let mut threads = if self.threads == 0 { *CORES } else { self.threads.min(2 * *CORES) };
        while limit.is_some_and(|limit| need(&options) > limit) {
            if threads == 1 {
                return self.limit.map_or(Ok(options.clone()), |_| Err(need(&options)));
            }
            threads -= 1;
            options = options.threads(threads);
        }
        Ok(options)
    }
}

static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

/// On Linux, the lowest of the container's limit and the limit on the address space.
static SYSTEM_LIMIT: LazyLock<Option<u64>> = LazyLock::new(|| {
    let number_after = |(path, label): (&str, &str)| {
        let text = std::fs::read_to_string(path).ok()?;
        text[text.find(label)? + label.len()..].split_whitespace().next()?.parse().ok()
    };
    let places = [
        ("/sys/fs/cgroup/memory.max", ""),
        ("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
        ("/proc/self/limits", "Max address space"),
    ];
    places.into_iter().filter_map(number_after).min()
});
