//! Flags beside each other.

use crate::{Place, sample};

/// The flags that say how to write.
const FOR_WRITING: [&str; 16] = [
    "-z",
    "-1",
    "--level 4",
    "--ultra",
    "--codec lzs",
    "--filter mtf",
    "--window 64",
    "--max-match 9",
    "--min-match 4",
    "-B 4K",
    "--long",
    "--long=31",
    "--seekable",
    "--format-version 1",
    "--flush-interval 1",
    "-n",
];

const OTHERS: [&str; 37] = [
    "--append",
    "--recover",
    "--recompress",
    "--range=-9",
    "-d",
    "-t",
    "-l",
    "--compare",
    "--json",
    "-c",
    "-o out",
    "--output-dir-flat d",
    "-f",
    "-k",
    "--rm",
    "-r",
    "-q",
    "-v",
    "--no-progress",
    "-M 1G",
    "-T 2",
    "--single-thread",
    "-D words",
    "--patch-from words",
    "--format lzs",
    "--range 0:9",
    "--size 9",
    "--no-sparse",
    "--max-output 1M",
    "--train",
    "--maxdict 2K",
    "--lines",
    "--parse lz78",
    "--reverse",
    "--positions odd",
    "--show",
    "--svg out.svg",
];

/// Flags that are bad usage without one of the others.
const NEEDS: [(&str, &[&str]); 12] = [
    ("--append", &["-o"]),
    ("--recover", &["-d", "-t"]),
    ("--range", &["-d"]),
    ("--size", &["--format "]),
    ("--json", &["-l", "--parse", "--compare"]),
    ("--train", &["-o", "-c"]),
    ("--maxdict", &["--train"]),
    ("--lines", &["--train"]),
    ("--reverse", &["--parse"]),
    ("--positions", &["--parse"]),
    ("--show", &["--parse"]),
    ("--svg", &["--parse"]),
];

#[test]
fn no_pair_of_flags_panics_and_none_passes_without_what_it_needs() {
    let (place, flags) = (Place::new(), [&FOR_WRITING[..], &OTHERS].concat());
    place.ok("mkdir d && echo some words > words");
    for (index, first) in flags.iter().enumerate() {
        for second in &flags[index + 1..] {
            let has = |name: &&str| first.starts_with(name) || second.starts_with(name);
            place.write("short", b"some words and some more words");
            let line = format!("lzkit {first} {second} short");
            let status = place.shell(&line).output().unwrap().status.code();
            let lacks = NEEDS.iter().any(|(flag, needed)| has(flag) && !needed.iter().any(has));
            assert!(
                if lacks { status == Some(2) } else { matches!(status, Some(0..=2)) },
                "{line}"
            );
            for made in ["short.lzk", "short.lzs", "out", "out.svg", "d/short.lzk"] {
                let _ = std::fs::remove_file(place.path(made));
            }
        }
    }
}

#[test]
fn every_flag_for_writing_is_ignored_once_tar_adds_d() {
    let place = Place::new();
    for flag in FOR_WRITING {
        assert!(place.ok(&format!("lzkit {flag} < a | lzkit {flag} -d")) == sample(), "{flag}");
    }
}

#[test]
fn the_flags_of_zstd_mean_the_nearest_thing() {
    let place = Place::new();
    for (theirs, ours) in [("--long=31", "--long -B 1G"), ("--ultra --single-thread -M512M", "-T1")]
    {
        assert!(
            place.ok(&format!("lzkit -c {theirs} a")) == place.ok(&format!("lzkit -c {ours} a"))
        );
    }
    place.fails("lzkit -M 1M a", 1, "raise --memory");
}
