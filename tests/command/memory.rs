//! `--memory`, and the limits of the system.
#![cfg(target_os = "linux")]

use std::process::Stdio;

use crate::Place;
use crate::common::{self, shapes};

#[test]
fn memory_is_refused_at_once_with_a_figure_that_is_enough() {
    let place = Place::new();
    let message = String::from_utf8(place.run("lzkit -7 --memory 9M a", 1).stderr).unwrap();
    let figure = message.split("about ").nth(1).unwrap().split(' ').next().unwrap();
    assert_eq!(place.names(), ["a"]);
    place.ok(&format!("lzkit -7 --memory {figure} a"));
}

#[test]
fn running_out_of_memory_is_an_error_that_leaves_nothing() {
    let place = Place::new();
    place.fails(
        "ulimit -v 150000 && head -c 400M /dev/zero | lzkit -B 1G -o out",
        1,
        "out of memory",
    );
    assert_eq!(place.names(), ["a"]);
}

/// The peak of the resident memory of the command in `line`, in MiB.
fn peak_memory(place: &Place, line: &str) -> u64 {
    let mut child = place.shell(&format!("exec {line}")).stdout(Stdio::null()).spawn().unwrap();
    let (status, mut peak) = (format!("/proc/{}/status", child.id()), 0);
    while child.try_wait().unwrap().is_none() {
        let text = std::fs::read_to_string(&status).unwrap_or_default();
        let kib = text.split_once("VmHWM:").and_then(|(_, rest)| rest.split_whitespace().next());
        peak = peak.max(kib.map_or(0, |kib| kib.parse::<u64>().unwrap()));
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    assert!(child.wait().unwrap().success() && peak > 0, "{line}");
    peak >> 10
}

#[test]
fn rule_40_the_figure_that_a_refusal_names_bounds_the_process() {
    let place = Place::new();
    place.write("table", &common::table(12_000, ",", 1));
    place.write("old", &common::noise(20 << 20, 1));
    place.write("log", &(0..20_000).flat_map(common::log_line).collect::<Vec<_>>());
    place.ok("lzkit -1 --patch-from old table -o patch");
    for work in [
        "-c -6 table",
        "-c -9 table",
        "-c -7 --patch-from a table",
        "-c --patch-from old table",
        "-dc --patch-from old patch",
        "-c --format phrases table",
        "--parse lzrr table",
        "--train --lines -fo trained log",
    ] {
        let mut limit = 1;
        // The old file and the work are refused one after the other.
        while let Some(figure) = {
            let output = place.shell(&format!("lzkit -q -M{limit}M {work}")).output().unwrap();
            let message = String::from_utf8(output.stderr).unwrap();
            let (_, rest) =
                message.split_once("about ").or(message.split_once("use --memory ")).unzip();
            rest.map(|rest| rest.split('M').next().unwrap().parse().unwrap())
        } {
            assert!(figure > limit, "{work}");
            limit = figure;
        }
        let peak = peak_memory(&place, &format!("lzkit -q -M{limit}M {work}"));
        assert!(limit > 1 && peak < limit, "{work}: {peak} MiB under a limit of {limit}");
    }
}

#[test]
fn rule_40_the_limit_holds_on_a_long_mixture() {
    let place = Place::new();
    place.write("mixture", &shapes::mixture(60 << 20, 3 << 20, 1));
    let peak = peak_memory(&place, "lzkit -qc -T1 -M43M mixture");
    assert!(peak < 43, "{peak}");
}

#[test]
fn rule_34_whichever_allocation_fails_nothing_is_left() {
    let place = Place::new();
    place.write("a", &shapes::mixture(3 << 20, 1 << 20, 2));
    let runs = |limit: &usize| {
        place.shell(&format!("ulimit -v {limit} && lzkit -V")).output().unwrap().status.success()
    };
    let least = (4000..200_000).step_by(2000).find(runs).unwrap();
    let mut failures = 0;
    for limit in (least + 4000..least + 40_000).step_by(1500) {
        let output =
            place.shell(&format!("ulimit -v {limit} && lzkit -q a && rm a.lzk")).output().unwrap();
        assert!(matches!(output.status.code(), Some(0 | 1)), "{limit}: {output:?}");
        assert_eq!(place.names(), ["a"]);
        failures += usize::from(String::from_utf8_lossy(&output.stderr).contains("memory"));
    }
    assert!(failures > 0);
}

#[test]
fn a_limit_of_the_system_takes_threads_away_from_the_decoder() {
    let place = Place::new();
    place.ok("head -c 200M /dev/zero | tr '\\0' x | lzkit -1 -B32M -o long.lzk");
    place.ok("ulimit -v 150000 && lzkit -t long.lzk && lzkit -t -T4 long.lzk");
}
