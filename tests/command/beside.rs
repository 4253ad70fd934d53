//! Two runs in one folder, and folders that allow little.

use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use crate::{Place, sample};

/// Starts `line` on a pipe that stays open, and waits until it has written to a file in `logs`.
fn start_writer(place: &Place, line: &str) -> Child {
    let mut child = place.shell(line).stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(&sample()).unwrap();
    let has_written = || {
        place
            .path("logs")
            .read_dir()
            .unwrap()
            .any(|entry| entry.unwrap().metadata().is_ok_and(|it| it.len() > 0))
    };
    let start = Instant::now();
    while !has_written() {
        assert!(start.elapsed() < Duration::from_secs(60), "{line}");
        std::thread::sleep(Duration::from_millis(5));
    }
    child
}

#[test]
fn a_file_that_another_run_is_writing_is_left_alone() {
    for (writer, output, sweeper) in [
        ("lzkit -1 -T1 -o logs/dump.lzk", "logs/dump.lzk", "lzkit -r --rm logs"),
        ("lzkit --flush-interval 0.05 -o logs/live", "logs/live", "lzkit -r --rm logs"),
        (
            "lzkit --flush-interval 0.05 > logs/live.lzk",
            "logs/live.lzk",
            "lzkit -r --rm --format lz4 logs",
        ),
        ("lzkit --flush-interval 0.05 -o logs/live.lzk", "logs/live.lzk", "lzkit -dr --rm logs"),
    ] {
        let place = Place::new();
        place.ok("mkdir logs");
        let mut child = start_writer(&place, writer);
        place.warns(sweeper, "is not finished, and is left alone");
        drop(child.stdin.take());
        assert!(child.wait().unwrap().success());
        assert_eq!(place.text("ls -A logs | sed 's|^|logs/|'").trim(), output);
        assert!(place.ok(&format!("lzkit -dc {output}")) == sample(), "{writer}");
    }
}

#[test]
fn nor_is_it_removed_when_it_is_named() {
    let place = Place::new();
    place.ok("mkdir logs");
    let mut child = start_writer(&place, "lzkit --flush-interval 0.05 -o logs/live");
    place.fails("lzkit --rm -o copy logs/live", 1, "so it is kept");
    drop(child.stdin.take());
    assert!(child.wait().unwrap().success() && place.ok("lzkit -dc logs/live") == sample());
}

#[cfg(target_os = "linux")]
#[test]
fn a_lock_of_the_script_around_the_run_keeps_nothing() {
    let place = Place::new();
    place.ok("flock a lzkit --rm a");
    assert_eq!(place.names(), ["a.lzk"]);
}

#[test]
fn a_source_is_removed_though_the_folder_of_its_output_cannot_be_listed() {
    let place = Place::new();
    // The copy is for another user, who may not reach the folder that it was built in.
    place.ok("mkdir drop && chmod 333 drop && chmod 666 a && cp \"$(command -v lzkit)\" .");
    std::fs::set_permissions(place.path(""), std::fs::Permissions::from_mode(0o777)).unwrap();
    let mut command = place.shell("./lzkit -q --rm -o drop/a.lzk a");
    // Root may list anything.
    if place.path("a").metadata().unwrap().uid() == 0 {
        command.uid(65_534).gid(65_534);
    }
    let status = command.status().unwrap();
    place.ok("chmod 755 drop");
    assert!(status.success() && !place.path("a").exists());
    assert!(place.ok("lzkit -dc drop/a.lzk") == sample());
}
