use lzkit::{Codec, Filter, Options};

use crate::{Place, sample};

#[test]
fn flags_become_the_librarys_options() {
    let place = Place::new();
    let lzss = Options::new(Codec::Lzss)
        .window(4096)
        .and_then(|options| options.max_match(64)?.min_match(4));
    let filtered =
        Options::new(Codec::LzsShannonFano).filters(&[Filter::Split(2), Filter::Delta(3)]);
    for (flags, options) in [
        ("", Ok(Options::default())),
        ("-9 -1", Options::default().level(1)),
        (
            "-7 --filter none -T1",
            Options::default().long_range().level(7).and_then(|options| options.filters(&[])),
        ),
        ("--long", Ok(Options::default().long_range())),
        ("--long=24", Options::default().long_range().segment_size(16 << 20)),
        ("--long=3M", Options::default().long_range().segment_size(3 << 20)),
        ("--format-version 1", Options::default().format_version(1)),
        (
            "--filter columns:,,mtf",
            Options::default().filters(&[Filter::Columns(b','), Filter::MoveToFront]),
        ),
        ("--codec lzss --window 4K --max-match 64 --min-match 4", lzss),
        ("--codec lzs-sf --filter split,delta:3", filtered),
        (
            "--codec lz78 -B 64K --seekable -T2",
            Options::new(Codec::Lz78).seekable().segment_size(64 << 10),
        ),
        ("--codec lzrr", Ok(Options::new(Codec::Lzrr))),
    ] {
        assert!(
            place.ok(&format!("lzkit {flags} < a | tee packed"))
                == lzkit::compress(&sample(), &options.unwrap()),
            "{flags}"
        );
        assert!(place.ok("cat packed | lzkit -d -") == sample());
    }
}

#[test]
fn files_get_and_lose_their_ending_and_are_kept() {
    let place = Place::new();
    place.fails("lzkit a", 0, "a: 292.97 KiB -> ");
    assert!(place.run("mv a original && lzkit -qd a.lzk", 0).stderr.is_empty());
    assert!(place.names() == ["a", "a.lzk", "original"] && place.read("a") == sample());
    assert!(place.ok("lzkit -c a a | lzkit -dc - a.lzk") == sample().repeat(3));
    place.fails("cp a.lzk nameless && lzkit -d nameless", 1, "does not end in .lzk");
}

#[test]
fn folders_need_r_which_skips_links_and_what_does_not_apply() {
    let place = Place::new();
    place.ok("mkdir -p d/e && cp a d/one && : > d/e/two && ln -s .. d/loop && ln -s ../a d/link");
    place.fails("lzkit d", 1, "is a directory");
    let listing = "find d -type f | sort | tr '\\n' ' '";
    assert_eq!(
        place.text(&format!("lzkit -r --rm d && lzkit -r d && lzkit -rt d && {listing}")),
        "d/e/two.lzk d/one.lzk "
    );
    assert_eq!(
        place.text(&format!(": > d/other && lzkit -rd --rm d && cmp a d/one && {listing}")),
        "d/e/two d/one d/other "
    );
}

#[test]
fn it_works_under_tar() {
    Place::new().ok("tar -I lzkit -cf t.lzk a && lzkit -t t.lzk && mkdir out && tar -I lzkit -xf t.lzk -C out && cmp a out/a");
}

#[test]
fn bad_usage_is_status_2_with_the_allowed_range() {
    let place = Place::new();
    for (flags, words) in [
        ("--codec lzss --window 7", "from 32 to 32768"),
        ("--codec lzs --window 64", "only codec lzss"),
        ("--codec zip", "the codecs are"),
        ("-B 2G", "from 1024 to 1073741824"),
        ("-B 99999999999G", "a size is"),
        ("--filter delta:0", "from 1 to 65535"),
        ("--format heatshrink:w=3", "from 4 to 15"),
        ("--format z --seekable", "cannot be used with"),
        ("--codec lz78 -D a", "only lz77"),
        ("--range 0:1", "--decompress"),
        ("-o b a", "one file"),
        ("--json", "required"),
    ] {
        place.fails(&format!("lzkit {flags} a"), 2, words);
    }
    assert_eq!(place.names(), ["a"]);
    assert!(
        place.text("lzkit --help").contains("tar -I lzkit")
            && place.text("lzkit --completions bash").contains("--max-output")
    );
}

#[test]
fn a_range_comes_from_an_index_a_walk_or_a_pipe() {
    let place = Place::new();
    place.ok("lzkit -B 16K --seekable -o indexed a && lzkit -B 16K -o walked a");
    for source in ["lzkit -d indexed", "lzkit -d walked", "cat walked | lzkit -d"] {
        for (range, expected) in [
            ("100K:20K", 102_400..122_880),
            ("299990:1K", 299_990..300_000),
            ("290000:", 290_000..300_000),
            ("1M:1", 0..0),
        ] {
            assert!(
                place.ok(&format!("{source} --range {range}")) == sample()[expected],
                "{source} {range}"
            );
        }
    }
}

#[test]
fn limits_and_dictionaries_say_which_flag_helps() {
    let place = Place::new();
    place.ok(
        "lzkit a && head -c 999 a > words && lzkit -D words -o with a && lzkit -t -D words with",
    );
    place.fails("lzkit -t with", 1, "missing dictionary");
    place.fails("lzkit -t -D a with", 1, "wrong dictionary");
    place.fails("lzkit -t --max-output 299999 a.lzk", 1, "--max-output");
    let refusal = String::from_utf8(place.run("lzkit -t --memory 100K a.lzk", 1).stderr).unwrap();
    place.ok(&format!(
        "lzkit -t a.lzk {}",
        refusal.split_once("(use ").unwrap().1.trim_end_matches([')', '\n'])
    ));
}

#[test]
fn foreign_formats_go_both_ways_and_three_are_known_by_their_magic() {
    let place = Place::new();
    for spec in [
        "lzs",
        "lzs-sf",
        "jlzss:w=9,l=4,m=2,filter=mtf",
        "z78",
        "okumura:fill=0",
        "okumura-bits:ei=10",
        "heatshrink:w=8,l=4",
        "lz10",
        "phrases",
    ] {
        assert!(
            place.ok(&format!("lzkit --format {spec} < a | lzkit -d --format {spec}")) == sample(),
            "{spec}"
        );
    }
    for (spec, name) in [("z:b=12", "a.Z"), ("szdd", "a.szdd"), ("complzss", "a.complzss")] {
        place.ok(&format!("lzkit --format {spec} --rm a && lzkit -d --rm {name}"));
        assert!(place.names() == ["a"] && place.read("a") == sample());
    }
    let mut packed = place.ok("lzkit --format szdd -c a");
    packed[9] = b'E';
    place.write("SETUP.EX_", &packed);
    place.ok("lzkit -d SETUP.EX_ && cmp a SETUP.EXE");
}

#[test]
fn a_patch_needs_its_old_file() {
    let (place, [old, new]) = (Place::new(), crate::common::builds(9000, 1));
    place.write("old", &old);
    place.write("new", &new);
    place.ok("lzkit --patch-from old new -o patch");
    assert!(place.read("patch").len() < new.len() / 5);
    assert!(
        place.ok("lzkit -dc --patch-from old patch") == new
            && place.ok("lzkit -dcD old patch") == new
    );
    place.fails("lzkit -d patch -o copy", 1, "--patch-from");
    place.fails("lzkit -d --patch-from a patch -o copy", 1, "wrong old file");
    place.fails("lzkit -d --patch-from gone patch -o copy", 2, "old file gone");
    place.fails("lzkit --format-version 1 --patch-from old new", 2, "version 1 has no patches");
    assert_eq!(place.names(), ["a", "new", "old", "patch"]);
}

#[test]
fn a_range_can_be_read_from_a_file_that_is_cut() {
    let place = Place::new();
    place.ok("lzkit -B 1K --seekable < a | head -c 3000 > cut.lzk");
    assert_eq!(place.ok("lzkit -d --range 1500:700 cut.lzk"), sample()[1500..2200]);
    place.fails("lzkit -d --range 1M:1 cut.lzk", 1, "truncated");
}

#[test]
fn skippable_frames_and_chosen_filters_are_listed() {
    let (place, table) = (Place::new(), crate::common::table(9000, ";", 1));
    place.write("table", &table);
    place.write(
        "both.lzk",
        &[lzkit::skippable_frame(42, b"note"), lzkit::compress(&table, &Options::default())]
            .concat(),
    );
    for list in ["lzkit -lv both.lzk", "cat both.lzk | lzkit -lv"] {
        let listing = place.text(list);
        assert!(
            listing.contains("skippable 42")
                && listing.contains("filters fields: 100")
                && listing.contains("version 4")
        );
    }
    assert!(place.text("lzkit --compare table").contains("lz77 chose fields"));
    assert!(place.text("lzkit --compare --filter fields table").contains("lz77 chose fields"));
    assert!(!place.text("lzkit --compare -1 table").contains("fields"));
}

#[test]
fn dictionaries_are_trained_and_rotated() {
    let place = Place::new();
    place.write("log", &(0..2000).flat_map(crate::common::log_line).collect::<Vec<_>>());
    place.write("line", &crate::common::log_line(5000));
    place.fails("lzkit --train log -o new", 1, "--lines");
    place.fails("lzkit --train log", 2, "--output");
    place.fails("lzkit --train --lines a log -fo log", 1, "is the input too");
    place.ok("lzkit --train --lines --maxdict 4K log -o new");
    assert!((500..=4096).contains(&place.read("new").len()));
    place.ok("split -l 20 log part. && lzkit --train part.* -o old");

    let [old, new, none] =
        ["-D old", "-D new", ""].map(|flags| place.ok(&format!("lzkit -c {flags} line")));
    assert!(new.len() < none.len() / 2, "{} and {}", new.len(), none.len());
    place.write("both", &[old, new].concat());
    assert_eq!(place.ok("lzkit -dc -D old -D new both"), place.read("line").repeat(2));
    place.fails("lzkit -t -D new both", 1, "dictionary");
}

#[test]
fn training_takes_an_even_share_of_a_long_input_and_says_so() {
    let place = Place::new();
    let line = |word: &str, number: usize| format!("{word} {word} number {} is in\n", number % 97);
    let halves = ["the first half", "a later part"]
        .map(|word| (0..40_000).map(|number| line(word, number)).collect::<String>());
    place.write("long", halves.concat().as_bytes());
    let said = place.text("lzkit --train --lines --maxdict 4K long -o even 2>&1");
    assert!(said.contains("of 80000 samples, taken evenly"), "{said}");
    place.ok("grep -aq 'first half' even && grep -aq 'later part' even");
}
