//! Rules 25 to 30 of `docs/command.md`.

use std::ffi::OsStr;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};

use crate::{Place, common, sample};

#[test]
fn rule_25_the_input_is_never_the_output_and_an_existing_output_needs_f() {
    let place = Place::new();
    place.ok("ln a hard && ln -s a soft && ln -s a a.lzk");
    for line in [
        "lzkit -fo a a",
        "lzkit -fo hard a",
        "lzkit -fo soft a",
        "lzkit -fo a soft",
        "lzkit -f a",
        "lzkit -fo a < a",
        "lzkit -c a >> hard",
    ] {
        place.fails(line, 1, "is the input too");
    }
    place.ok("rm a.lzk && echo older > a.lzk && ln -s nowhere dangling");
    for line in ["lzkit a", "lzkit -o a.lzk < a", "lzkit -o dangling a"] {
        place.fails(line, 1, "already exists");
    }
    assert!(place.read("a") == sample() && place.read("a.lzk") == b"older\n");
    place.ok("lzkit -f a && lzkit -t a.lzk");
}

#[test]
fn rule_26_only_a_complete_file_lets_rm_delete() {
    let place = Place::new();
    place.ok("lzkit -c --rm a > a.lzk && lzkit -t --rm a.lzk && lzkit -dc --rm a.lzk && lzkit --rm -o /dev/null a");
    place.fails("head -c 999 a.lzk > cut.lzk && lzkit -d --rm cut.lzk", 1, "truncated");
    assert_eq!(place.names(), ["a", "a.lzk", "cut.lzk"]);
    place.ok("lzkit -f --rm a");
    assert_eq!(place.names(), ["a.lzk", "cut.lzk"]);
}

#[test]
fn rule_27_errors_leave_the_source_and_an_older_output_and_nothing_else() {
    let place = Place::new();
    let mut frame = place.ok("echo older > out && lzkit -c a");
    let near_end = frame.len() - 50;
    frame[near_end] ^= 1;
    place.write("damaged", &frame);
    place.fails("lzkit -df --rm -o out damaged", 1, "damaged data at offset");
    // A limit on the size of files stands in for a full disk.
    place.fails("ulimit -f 8 && lzkit -f --rm -o out a", 1, "out: File too large");
    #[cfg(target_os = "linux")]
    place.fails("lzkit -c a > /dev/full", 1, "No space left");
    assert!(place.names() == ["a", "damaged", "out"] && place.read("out") == b"older\n");
}

/// Starts `line`, which writes `out` from standard input, and waits for its unfinished file.
fn start_writing(place: &Place, line: &str) -> (Child, String) {
    let mut child = place.shell(line).stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    // More than a pipe holds, so the command is reading by the time this returns.
    child.stdin.as_mut().unwrap().write_all(&sample()).unwrap();
    (child, place.names().into_iter().find(|name| name.starts_with(".lzkit-")).unwrap())
}

#[test]
fn rule_27_signals_leave_no_partial_file_under_the_final_name() {
    for (signal, number) in [("TERM", 15), ("INT", 2), ("HUP", 1), ("KILL", 9)] {
        let place = Place::new();
        place.write("out", b"older");
        // A test run in the background may have inherited these signals as ignored.
        let defaults = if cfg!(target_os = "linux") { "env --default-signal" } else { "" };
        let (mut child, _) = start_writing(&place, &format!("exec {defaults} lzkit -fo out"));
        let _stays_open = child.stdin.take();
        place.ok(&format!("kill -{signal} {}", child.id()));
        assert_eq!(
            (child.wait().unwrap().signal(), place.read("out")),
            (Some(number), b"older".to_vec())
        );
        assert!(signal == "KILL" || place.names() == ["a", "out"]);
    }
}

#[test]
fn a_signal_that_is_ignored_stays_ignored() {
    let place = Place::new();
    let (mut child, _) = start_writing(&place, "trap '' HUP; exec lzkit -o out");
    place.ok(&format!("kill -HUP {}", child.id()));
    assert!(child.wait().unwrap().success() && place.ok("lzkit -dc out") == sample());
}

#[test]
fn rule_28_mode_and_time_carry_over_and_the_output_is_private_until_complete() {
    let place = Place::new();
    let stamp = |name: &str| {
        place
            .path(name)
            .metadata()
            .map(|metadata| (metadata.mode() & 0o7777, metadata.mtime()))
            .unwrap()
    };
    place.ok("chmod 751 a && touch -t 200102030405 a");
    let original = stamp("a");
    place.ok("lzkit --rm a && lzkit -d a.lzk");
    assert_eq!([stamp("a.lzk"), stamp("a")], [original; 2]);

    let (mut child, unfinished) = start_writing(&place, "umask 027; exec lzkit -o out");
    assert_eq!(stamp(&unfinished).0, 0o600);
    assert!(child.wait().unwrap().success());
    assert_eq!(stamp("out").0, 0o640);
}

#[test]
fn rule_28_a_pipe_or_standard_output_named_by_o_is_written_and_not_replaced() {
    let place = Place::new();
    assert!(place.ok("mkfifo pipe && { lzkit -fo pipe a & lzkit -d < pipe; wait; }") == sample());
    assert!(place.path("pipe").metadata().unwrap().file_type().is_fifo());
    assert!(
        place.ok(
            "ln -s /dev/stdout link && lzkit -o link a > packed && test -L link && lzkit -dc packed"
        ) == sample()
    );
}

#[cfg(target_os = "linux")]
#[test]
fn rule_29_a_terminal_gets_a_progress_bar_and_compressed_bytes_only_with_f() {
    let place = Place::new();
    let on_terminal = |line: &str, status| {
        String::from_utf8_lossy(
            &place.run(&format!("TERM=xterm script -qec '{line}' /dev/null"), status).stdout,
        )
        .into_owned()
    };
    assert!(on_terminal("lzkit -c a", 1).contains("only with -f"));
    assert!(on_terminal("echo hi | lzkit -f", 0).contains("LZK"));
    assert!(on_terminal("stty cols 80; lzkit a", 0).contains(" left"));
    assert_eq!(String::from_utf8(place.run("lzkit -f a", 0).stderr).unwrap().lines().count(), 1);
}

#[test]
fn rule_29_a_closed_pipe_is_quiet_and_a_bad_file_does_not_stop_the_others() {
    let place = Place::new();
    place.write("noise", &common::noise(1 << 20, 1));
    assert_eq!(place.run("{ lzkit -c noise a; echo $? >&2; } | head -c 1", 0).stderr, b"1\n");
    assert_eq!(
        place
            .run(
                "lzkit -c a > packed; { lzkit -dc packed; echo $? >&2; } | head -c 1; rm packed",
                0
            )
            .stderr,
        b"0\n"
    );
    place.fails("lzkit noise missing a", 1, "missing: No such file");
    assert_eq!(place.names(), ["a", "a.lzk", "noise", "noise.lzk"]);
}

#[test]
fn rule_30_any_name_works_and_other_formats_are_named() {
    let place = Place::new();
    let names = [&b"two words"[..], b"-dash", b"caf\xE9", b".hidden"].map(OsStr::from_bytes);
    names.iter().for_each(|name| place.write(name, name.as_bytes()));
    place.ok("rm a && lzkit --rm -- * .hidden && lzkit -d --rm -- *.lzk .hidden.lzk");
    assert!(
        place.names().len() == 4 && names.iter().all(|name| place.read(name) == name.as_bytes())
    );

    for (name, magic) in [("7z", b"7z\xBC\xAF"), ("zip", b"PK\x03\x04")] {
        place.write("other.bin", &[&magic[..], &[0; 20]].concat());
        ["lzkit -d other.bin", "lzkit -d < other.bin"]
            .iter()
            .for_each(|line| place.fails(line, 1, &format!("those of {name}")));
    }
}
