//! What users of gzip and zstd expect.

use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::{Place, common, sample};

#[test]
fn the_levels_of_zstd_mean_9() {
    let place = Place::new();
    place.write("short", &sample()[..20_000]);
    let best = place.ok("lzkit -c9 short");
    for flags in ["-c -12", "-22c", "-c10", "-c -19 -T1 -B128M"] {
        let output = place.run(&format!("lzkit {flags} short"), 0);
        assert!(
            output.stdout == best && String::from_utf8_lossy(&output.stderr).contains("end at 9"),
            "{flags}"
        );
    }
    assert_eq!(place.run("cp short ./-12 && lzkit -c -T12 -- -12", 0).stderr, b"");
}

#[test]
fn surprises_get_a_warning() {
    let place = Place::new();
    place.warns("lzkit --window 4096 a", "lzss");
    place.warns("lzkit a.lzk", "compressed already");
    // The command waits for its reader, who first changes the source.
    place.write("noise", &common::noise(4 << 20, 1));
    place.warns("lzkit -cT1 noise | { head -c 1; echo more >> noise; cat; }", "grew");
    place.warns("lzkit -cT1 noise | { head -c 1; : > noise; cat; }", "shrank");
}

#[test]
fn a_name_that_is_too_long_fails_before_any_input_is_read() {
    Place::new().fails(&format!("lzkit -o {} < /dev/zero", "n".repeat(300)), 1, "too long");
}

#[test]
fn sparse_files_come_back_sparse() {
    let place = Place::new();
    place.ok("truncate -s 4M holes && echo middle >> holes && truncate -s 8M holes && lzkit holes");
    place.ok("lzkit -do sparse holes.lzk && lzkit -do dense --no-sparse holes.lzk && cmp holes sparse && cmp holes dense");
    let [holes, sparse, dense] =
        ["holes", "sparse", "dense"].map(|name| place.path(name).metadata().unwrap().blocks());
    assert!(sparse <= holes + 64 && dense >= sparse, "{holes}, {sparse}, {dense}");
}

#[test]
fn plain_input_passes_through_and_tape_padding_is_accepted() {
    let place = Place::new();
    place.ok("lzkit a && : > empty && dd if=a.lzk of=tape.lzk bs=1M conv=sync");
    assert!(place.ok("lzkit -dcf a empty a.lzk tape.lzk") == sample().repeat(3));
    assert!(place.text("lzkit -l a.lzk tape.lzk").lines().last().unwrap().contains(" 600000 "));
    place.fails("lzkit -dc a", 1, "unknown magic");
    place.fails("echo more >> tape.lzk && lzkit -t tape.lzk", 1, "trailing data at offset 1048576");
    assert!(matches!(
        lzkit::decompress(&[place.read("a.lzk"), vec![0]].concat()),
        Err(lzkit::Error::TrailingData { .. })
    ));
}

#[test]
fn a_flush_interval_gets_a_quiet_stream_written() {
    for line in ["lzkit --flush-interval 0.05 > out", "lzkit --flush-interval 0.05 -o out"] {
        let place = Place::new();
        let mut child =
            place.shell(line).stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all(b"a line\n").unwrap();
        let began = Instant::now();
        while place.shell("lzkit -dc out").output().unwrap().stdout != b"a line\n" {
            assert!(began.elapsed() < Duration::from_secs(60), "{line}");
        }
        child.stdin.take().unwrap().write_all(b"the last").unwrap();
        assert!(child.wait().unwrap().success());
        assert_eq!(place.text("lzkit -dc out"), "a line\nthe last");
    }
}

#[test]
fn a_flat_folder_takes_each_name_once() {
    let place = Place::new();
    place.ok("mkdir d flat && echo other > d/a");
    place.fails(
        "lzkit -dzn --no-progress -f --rm --output-dir-flat flat a d/a",
        1,
        "another source",
    );
    assert!(place.ok("lzkit -dc flat/a.lzk") == sample() && place.read("d/a") == b"other\n");
}

#[test]
fn help_fits_the_terminal_and_there_is_a_manual_page() {
    let place = Place::new();
    let [short, long] =
        ["-h", "--help"].map(|flag| place.text(&format!("COLUMNS=80 lzkit {flag}")));
    assert!(short.lines().count() <= 24 && long.contains("--flush-interval"), "{short}");
    assert!(long.lines().chain(short.lines()).all(|line| line.len() <= 80));
    assert!(place.text("lzkit --man").contains(r"\-\-patch\-from"));
}
