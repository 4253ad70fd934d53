//! `--append`, `--recover`, and files that are still being written.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use crate::{Place, common, sample};

fn start(place: &Place, line: &str) -> Child {
    let mut command = place.shell(&format!("exec {line}"));
    command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap()
}

fn readable(place: &Place, name: &str) -> Vec<u8> {
    place.shell(&format!("lzkit -dc {name}")).output().unwrap().stdout
}

/// Sends `text`, and waits until the file `log` ends with it.
fn send(place: &Place, child: &mut Child, text: &[u8]) {
    child.stdin.as_mut().unwrap().write_all(text).unwrap();
    let began = Instant::now();
    while !readable(place, "log").ends_with(text) {
        assert!(began.elapsed() < Duration::from_secs(60));
    }
}

fn finish(mut child: Child) {
    drop(child.stdin.take());
    assert!(child.wait().unwrap().success());
}

#[test]
fn rule_41_a_writer_that_is_killed_again_and_again_loses_nothing_that_had_reached_the_file() {
    let (place, mut kept) = (Place::new(), Vec::new());
    for run in 0..6 {
        let text: Vec<u8> = (0..20_000).flat_map(|line| common::log_line(line + run)).collect();
        let (first, rest) = text.split_at(1000 + run);
        let mut child = start(&place, "lzkit --append --flush-interval 0.001 -o log");
        send(&place, &mut child, first);
        child.stdin.as_mut().unwrap().write_all(&rest[..rest.len() / 6 * run]).unwrap();
        child.kill().unwrap();
        child.wait().unwrap();
        let now = readable(&place, "log");
        let added = now.strip_prefix(&kept[..]).unwrap();
        assert!(added.starts_with(first) && text.starts_with(added));
        kept = now;
    }
    place.ok("lzkit --append --rm -o log a");
    assert!(place.ok("lzkit -dc log") == [kept, sample()].concat() && place.names() == ["log"]);
}

#[test]
fn rule_42_another_format_a_second_writer_and_the_input_itself_are_refused() {
    let place = Place::new();
    place.fails("echo line | lzkit --append -o a", 1, "a: cannot append: not lzkit data");
    assert!(place.read("a") == sample());
    let mut child = start(&place, "lzkit --append --flush-interval 0.01 -o log");
    send(&place, &mut child, b"first\n");
    for second in ["--append", "-f", "-f --flush-interval 1"] {
        place.fails(&format!("echo second | lzkit {second} -o log"), 1, "another writer");
    }
    finish(child);
    place.fails("echo second | lzkit --flush-interval 1 -o log", 1, "use --append");
    place.fails("lzkit --append -o log log", 1, "is the input too");
    assert_eq!(place.text("lzkit -dc log"), "first\n");
    place.warns("truncate -s -3 log && lzkit --append -o log </dev/null", "its end was torn");
    assert_eq!(place.text("lzkit -dc log"), "first\n");
}

#[test]
fn rule_39_a_signal_first_takes_what_is_waiting_in_the_pipe() {
    for ending in ["--append -o log", "--flush-interval 0.01 -o log", "--flush-interval 0.01 >log"]
    {
        let place = Place::new();
        let mut child = start(&place, &format!("lzkit {ending}"));
        send(&place, &mut child, b"first\n");
        place.ok(&format!("kill -STOP {}", child.id()));
        // A pipe of macOS holds 16 KiB.
        let (mut stays_open, waiting) = (child.stdin.take().unwrap(), &sample()[..16_000]);
        stays_open.write_all(waiting).unwrap();
        place.ok(&format!("kill -TERM {0} && kill -CONT {0}", child.id()));
        assert_eq!(child.wait().unwrap().signal(), Some(15));
        assert!(place.ok("lzkit -dc log") == [b"first\n", waiting].concat(), "{ending}");
    }
}

#[test]
fn rule_43_a_full_disk_ends_a_quiet_run() {
    let place = Place::new();
    let mut command =
        place.shell("ulimit -f 1 && exec lzkit --append --flush-interval 0.01 -o log");
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut stays_open = child.stdin.take().unwrap();
    stays_open.write_all(&sample()[..9000]).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[test]
fn rule_44_a_log_goes_on_at_its_path() {
    for flags in ["--append", ""] {
        let place = Place::new();
        let mut child = start(&place, &format!("lzkit {flags} --flush-interval 0.01 -o log"));
        send(&place, &mut child, b"one\n");
        place.ok("mv log renamed");
        send(&place, &mut child, b"two\n");
        place.ok("cp log copied && : > log");
        send(&place, &mut child, b"three\n");
        finish(child);
        let line = "lzkit --append -o copied </dev/null && lzkitcat renamed copied log";
        assert_eq!(place.text(line), "one\ntwo\nthree\n");
    }
}

#[test]
fn a_file_that_is_being_written_is_listed_and_gives_its_end() {
    let place = Place::new();
    let mut child = start(&place, "lzkit --append --flush-interval 0.01 -o log");
    send(&place, &mut child, &sample());
    send(&place, &mut child, b"the last line\n");
    let whole = [&sample()[..], b"the last line\n"].concat();
    place.ok("head -c -1 log > cut && gzip -c a > a.gz");
    for name in ["log", "< log", "cut"] {
        let len = if name == "cut" { sample().len() } else { whole.len() };
        let listing = place.text(&format!("lzkit -l {name}"));
        assert!(
            listing.contains(&format!(" {len} ")) && listing.contains("(unfinished)"),
            "{listing}"
        );
        assert!(place.ok(&format!("lzkit -d --range -64K {name}")) == whole[len - (64 << 10)..len]);
        assert!(place.ok(&format!("cat {name} | lzkit -d --range=-1G")) == whole[..len]);
    }
    assert!(place.ok("lzkitcat log") == whole);
    place.fails("lzkitcat cut", 1, "truncated");
    assert!(place.text("lzkit -l --json log").contains(r#""finished":false"#));
    finish(child);
    assert_eq!(place.text("lzkit -d --range=-5 log"), "line\n");
    assert!(place.ok("lzkit -d --range=-5 a.gz") == sample()[sample().len() - 5..]);
}

#[test]
fn rule_45_recovery_is_named_gives_what_is_left_and_has_a_status_of_its_own() {
    let place = Place::new();
    place.ok("lzkit -B 64K a && head -c -100 a.lzk > b.lzk && echo next | lzkit >> b.lzk");
    let expected = [&sample()[..4 << 16], b"next\n"].concat();
    place.fails("lzkit -d b.lzk", 1, "--recover");
    for flags in ["-qd --rm", "-t"] {
        place.fails(
            &format!("lzkit {flags} --recover b.lzk"),
            3,
            "b.lzk: a gap after 262144 bytes",
        );
    }
    assert!(place.read("b") == expected && place.path("b.lzk").exists());
    assert!(place.run("(echo junk; cat b.lzk) | lzkit -d --recover", 3).stdout == expected);
    assert_eq!(place.run("lzkit -d --recover --range=-5 b.lzk", 3).stdout, b"next\n");
    assert!(place.ok("lzkit -dc --recover a.lzk") == sample());
    place.fails("lzkit -dc --recover a b.lzk", 1, "not lzkit data");
    place.warns("echo last | lzkit --append -o b.lzk", "--recover");
    assert!(place.run("lzkitcat --recover b.lzk", 3).stdout == [&expected[..], b"last\n"].concat());
}

#[test]
#[ignore = "needs logrotate and ripgrep"]
fn the_recipes_of_the_manual_work() {
    let (place, page) = (Place::new(), include_str!("../../docs/logs.md"));
    let blocks = page.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let service =
        "mkdir .bin && printf '#!/bin/sh\\nseq -f \"GET /item/%%g 200\" 1000\\n' > .bin/my-service";
    place.ok(&format!("rm a && {service} && chmod +x .bin/my-service"));
    let with_service = |lines: &str| format!("set -e; PATH=$PWD/.bin:$PATH:/usr/sbin\n{lines}");
    let run = place.ok(&with_service("my-service"));
    // It is written while the recipes search the folder.
    let mut child = start(&place, "lzkit --append --flush-interval 0.01 -o log");
    for block in blocks {
        if block.contains("--pre") {
            send(&place, &mut child, b"GET /item/live\n");
            let found = place.text(block);
            assert!(found.lines().count() == 3001 && found.contains("./log:GET /item/live"));
        } else {
            place.ok(&with_service(block));
        }
    }
    for name in ["app.log.lzk", "app.log.1.lzk", "plain.log.1.lzk", "archive/2019.log.lzk"] {
        assert!(place.ok(&format!("lzkit -dc {name}")) == run, "{name}");
    }
    assert!(place.read("torn").ends_with(&run));

    for (method, text) in [("create", b"one\n"), ("copytruncate", b"two\n")] {
        place.ok(&with_service(&format!(
            "printf '%s {{\\nrotate 9\\n{method}\\n}}\\n' $PWD/log > conf && logrotate -f -s state conf"
        )));
        send(&place, &mut child, text);
    }
    finish(child);
    assert_eq!(
        place.run("lzkitcat --recover log.2 log.1 log", 3).stdout,
        b"GET /item/live\none\ntwo\n"
    );
}
