//! Rules 38 to 40 of `docs/command.md`: files that the output needs, signals, and memory.

use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use crate::{Place, sample};

/// With the files `v1` and `v2`, and the links `hard` and `soft` to the first.
fn versions() -> Place {
    let place = Place::new();
    place.ok("mv a v1 && { echo new; cat v1; } > v2 && ln v1 hard && ln -s v1 soft");
    place
}

#[test]
fn rule_38_rm_keeps_the_file_that_the_output_needs() {
    for reference in ["--patch-from v1", "--patch-from hard", "--patch-from soft", "-D soft"] {
        let place = versions();
        place.warns(&format!("lzkit --rm {reference} v1 v2"), "v1: is kept");
        assert_eq!(place.names(), ["hard", "soft", "v1", "v1.lzk", "v2.lzk"]);
        assert!(place.ok(&format!("lzkit -dc {reference} v2.lzk"))[4..] == sample());
    }
    let place = versions();
    place.warns("mkdir d && cp v1 d/dict && cp v2 d && lzkit -r --rm -D d/dict d", "dict: is kept");
    place.ok("test ! -e d/v2 && lzkit -tr -D d/dict d");
}

#[test]
fn rule_38_no_output_replaces_a_file_that_it_needs() {
    let place = versions();
    for ending in ["-o v1", "-o hard", "-o soft", "-c >> v1"] {
        for flag in ["--patch-from", "-D"] {
            place.fails(&format!("lzkit -f {flag} v1 v2 {ending}"), 1, "is needed to decompress");
        }
    }
    place.fails("ln v1 v2.lzk && lzkit -f --patch-from v1 v2", 1, "is needed to decompress");
    assert!(place.read("v1") == sample());
}

#[test]
fn rule_25_no_output_replaces_another_input_or_output_of_the_run() {
    let place = versions();
    for line in ["lzkit -f v1 v1.lzk", "lzkit -f v1.lzk v1", "lzkit -f v1 - < v1.lzk > /dev/null"] {
        place.fails(&format!("echo precious > v1.lzk && {line}"), 1, "is the input too");
        assert_eq!(place.read("v1.lzk"), b"precious\n");
    }
    place.ok("lzkit v1 -o x.tlzk && lzkit v2 -o x.tar.lzk");
    place.fails("lzkit -df --rm x.tlzk x.tar.lzk", 1, "another source");
    assert!(place.read("x.tar") == sample() && place.path("x.tar.lzk").exists());
}

#[test]
fn rule_38_a_patch_applied_in_place_keeps_the_mode() {
    let place = versions();
    place.ok("lzkit --patch-from v1 v2 -o patch && chmod 2751 v1");
    place.ok("lzkit -df --patch-from v1 patch -o v1 && cmp v1 v2");
    assert_eq!(place.path("v1").metadata().unwrap().mode() & 0o7777, 0o2751);
}

#[test]
fn a_first_version_is_a_patch_from_an_empty_file() {
    let line = ": > none && lzkit -c --patch-from none a | lzkit -d --patch-from none";
    assert!(Place::new().ok(line) == sample());
}

#[test]
fn rule_39_a_signal_ends_the_frame_of_a_stream_with_a_flush_interval() {
    for ending in ["> out", "-o out"] {
        let place = Place::new();
        let line = format!("exec lzkit --flush-interval 600 {ending}");
        let mut child =
            place.shell(&line).stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut stays_open = child.stdin.take().unwrap();
        // A pipe holds at most 1 MiB, so the command has read the rest by the time this returns.
        let sent = sample().repeat(8);
        stays_open.write_all(&sent).unwrap();
        place.ok(&format!("kill -TERM {}", child.id()));
        assert_eq!(child.wait().unwrap().signal(), Some(15));
        let content = place.ok("lzkit -dc out");
        assert!(sent.starts_with(&content) && content.len() + (1 << 20) >= sent.len());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_closed_standard_stream_is_an_error() {
    let place = Place::new();
    for line in ["lzkit -c a >&-", "lzkit a && lzkit -l a.lzk >&-", "lzkit -o out <&-"] {
        place.fails(line, 1, "is closed");
    }
    place.ok("lzkit -f a >&- <&- && lzkit -c a 1<> /dev/null");
}

#[test]
fn training_on_lines_that_are_too_short_is_refused_by_name() {
    let place = Place::new();
    place.write("tiny", &b"a\nb\n".repeat(5_000_000));
    place.fails("ulimit -v 250000 && lzkit --train --lines tiny -o out", 1, "shorter than 8 bytes");
}

#[test]
fn a_damaged_ota_file_is_called_that() {
    let place = Place::new();
    let sound = place.ok("lzkit -c --format arduino-ota a");
    for at in [0, 5, 9, 19, 5000] {
        let mut damaged = sound.clone();
        damaged[at] ^= 1;
        place.write("update.ota", &damaged);
        place.fails("lzkit -d update.ota", 1, "damaged .ota");
    }
}
