//! Holds the library to `docs/format.md`, and both to the stored frames of each version.

mod bits;
mod codecs;
#[path = "../common/mod.rs"]
mod common;
mod conformance;
#[path = "../common/counting.rs"]
mod counting;
mod fields;
mod filters;
mod frame;
mod hostile;
mod hostile_fields;
mod parts;
mod sections;

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use lzkit::{Codec, DecodeOptions, Dictionary, Filter, FrameWriter, Options};

fn stored(version: u32, name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "format", &format!("v{version}"), name].iter().collect()
}

/// Files that the versions share are kept once, with the first that has them.
fn kept_at(version: u32, name: &str) -> PathBuf {
    let earlier = (1..version).map(|version| stored(version, name));
    earlier
        .into_iter()
        .find(|path| !name.ends_with(".lzk") && path.exists())
        .unwrap_or(stored(version, name))
}

/// Each frame is named `CONTENT.SETTINGS.lzk`, and decodes to the file `CONTENT.plain`. Its dictionary
/// is `SETTINGS.dictionary` if that exists, and otherwise `dictionary.plain`.
fn check_stored_frames(version: u32, count: usize) {
    let read = |name: &str| fs::read(kept_at(version, name));
    let names = fs::read_dir(stored(version, ""))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let names: Vec<_> = names.filter(|name| name.ends_with(".lzk")).collect();
    assert_eq!(names.len(), count);
    for name in names {
        let (frame, parts) = (read(&name).unwrap(), name.split('.').collect::<Vec<_>>());
        let plain = read(&format!("{}.plain", parts[0])).unwrap();
        let dictionary = read(&format!("{}.dictionary", parts[1]))
            .or_else(|_| read("dictionary.plain"))
            .unwrap();
        let options = DecodeOptions::new().dictionary(&Dictionary::new(&dictionary[..]).unwrap());
        assert_eq!(u32::from(frame[4]), version);
        assert!(lzkit::decompress_with(&frame, &options).unwrap() == plain, "{name}");
        assert!(frame::decode(&frame, &dictionary).content == plain, "{name}");
    }
}

#[test]
fn the_frames_of_version_1_decode() {
    check_stored_frames(1, 71);
}

#[test]
fn the_frames_of_version_2_decode() {
    check_stored_frames(2, 75);
}

#[test]
fn the_frames_of_version_3_decode() {
    check_stored_frames(3, 35);
}

#[test]
fn the_frames_of_version_4_decode() {
    check_stored_frames(4, 46);
}

#[test]
fn the_page_describes_every_kind_of_column() {
    let (mut tags, mut others) = ([0; 16], [0; 3]);
    let texts = common::rows::three_kinds(3000, 300, 1)
        .into_iter()
        .chain(common::traces::six_forms(700, 300, 1));
    for (level, plain) in [3, 6, 9].into_iter().cycle().zip(texts) {
        for step in [5000, usize::MAX] {
            let options = Options::default().level(level).unwrap();
            let frame::Decoded { content, copied } =
                frame::decode(&flushed(&plain, step, options), &[]);
            assert!(content == plain);
            tags.iter_mut().zip(copied.column_tags).for_each(|(all, more)| *all += more);
            let more = [copied.narrowed_blocks, copied.terms, copied.weekdays];
            others.iter_mut().zip(more).for_each(|(all, more)| *all += more);
        }
    }
    assert!([0, 1, 2, 4, 6, 8, 9, 10, 11, 12, 13, 14].iter().all(|&tag| tags[tag] > 0), "{tags:?}");
    assert!(!others.contains(&0), "{others:?}");
}

fn flushed(plain: &[u8], step: usize, options: Options) -> Vec<u8> {
    let mut writer = FrameWriter::with_options(Vec::new(), options);
    plain
        .chunks(step)
        .for_each(|piece| writer.write_all(piece).and_then(|()| writer.flush()).unwrap());
    writer.finish().unwrap()
}

fn trained() -> Dictionary {
    Dictionary::train(&(6..300).map(common::log_line).collect::<Vec<_>>(), 1024).unwrap()
}

#[test]
fn the_page_describes_trained_dictionaries_which_version_1_takes_as_bytes() {
    let (dictionary, plain) = (trained(), common::log_line(1000));
    let [one, two] = [1, 2].map(|version| {
        let options = Options::default().dictionary(&dictionary).unwrap();
        let frame = lzkit::compress(&plain, &options.format_version(version).unwrap());
        assert_eq!(frame::decode(&frame, dictionary.as_bytes()).content, plain);
        frame.len()
    });
    assert!(two + 10 < one, "{two} and {one}");
}

/// The second block of code on the page has the frame's bytes in its first column.
#[test]
fn the_worked_example_is_what_is_written() {
    let example = include_str!("../../docs/format.md").split("```").nth(3).unwrap();
    let columns = example.lines().skip(1).filter_map(|line| line.split("  ").next());
    let bytes =
        columns.flat_map(str::split_whitespace).map(|byte| u8::from_str_radix(byte, 16).unwrap());
    assert_eq!(
        bytes.collect::<Vec<_>>(),
        lzkit::compress(b"abcabcabcabcabcabc", &Options::new(Codec::Lzs))
    );
}

#[test]
fn the_page_describes_what_is_written_today() {
    for (&codec, level) in
        Codec::ALL.iter().flat_map(|codec| [1, 3, 6, 9].map(|level| (codec, level)))
    {
        // An edited copy calls for steps from the anchor.
        let mut plain = common::patchwork(90_000, level.into());
        plain.extend(plain.chunks(997).flat_map(|piece| &piece[1..]).copied().collect::<Vec<_>>());
        let options = Options::new(codec).level(level).unwrap().filters(&[Filter::Auto]).unwrap();
        assert!(
            frame::decode(&lzkit::compress(&plain, &options), &[]).content == plain,
            "{options:?}"
        );
    }
    let fills_the_dictionary: Vec<_> =
        common::noise(1_500_000, 1).iter().map(|byte| byte % 16).collect();
    assert!(
        frame::decode(&lzkit::compress(&fills_the_dictionary, &Options::new(Codec::Lz78)), &[])
            .content
            == fills_the_dictionary
    );
}

#[cfg(feature = "lzrr")]
#[test]
fn lzrr_really_copies_from_the_right() {
    let copied =
        frame::decode(&lzkit::compress(&common::prose(50_000, 2), &Options::new(Codec::Lzrr)), &[])
            .copied;
    assert!(copied.from_right > 5000 && copied.from_left > 5000, "{copied:?}");
}

/// Data and options that call for each kind of block that later versions than 1 add.
fn special_blocks() -> Vec<(&'static str, Vec<u8>, Options)> {
    let [old, new] = common::builds(700, 1);
    let versions = (0..30)
        .flat_map(|version| common::prose(3000, 2).into_iter().skip(3000 - 100 * version - 1));
    let soup = common::noise(9000, 3)
        .iter()
        .map(|&byte| b"aab,, \"\n"[usize::from(byte % 8)])
        .chain(b"x ".repeat(4200))
        .chain(*b"\n?")
        .collect::<Vec<_>>();
    vec![
        (
            "corrected",
            new,
            Options::default()
                .level(4)
                .unwrap()
                .patch_from(&Dictionary::new(old).unwrap())
                .unwrap(),
        ),
        ("right-only", versions.collect(), Options::new(Codec::Lzrr).level(9).unwrap()),
        (
            "filtered run",
            [common::records(3500, 52, 4), common::prose(40_000, 5), common::records(700, 52, 4)]
                .concat(),
            Options::default(),
        ),
        ("thinned", common::forms(3000, 7), Options::default().filters(&[]).unwrap()),
        ("restart", common::prose(1000, 6).repeat(4300), Options::default().long_range()),
        (
            "sliding",
            common::noise(3000, 8).repeat(5),
            Options::default().segment_size(3072).unwrap().long_range(),
        ),
        ("commas", soup.clone(), Options::default().filters(&[Filter::Columns(b',')]).unwrap()),
        ("spaces", soup, Options::new(Codec::Lzs).filters(&[Filter::Columns(b' ')]).unwrap()),
    ]
}

#[test]
fn the_page_describes_the_special_blocks() {
    for (name, plain, options) in special_blocks() {
        let frame = lzkit::compress(&plain, &options);
        let frame::Decoded { content, copied } = frame::decode(&frame, &common::builds(700, 1)[0]);
        let count = match name {
            "corrected" => copied.corrected_blocks,
            "right-only" => copied.right_only_blocks,
            "filtered run" => copied.filtered_runs,
            "restart" => copied.restarts,
            "sliding" => usize::from(frame.len() < 3300),
            // Both the tokens and the distances.
            "thinned" => copied.thinned_streams / 2,
            _ => 1,
        };
        assert!(content == plain && count > 0, "{name}: {copied:?}");
    }
}

#[test]
#[ignore = "reports on the lzrr frame that LZKIT_FRAME names"]
fn share_of_right_references() {
    println!(
        "{:?}",
        frame::decode(&fs::read(std::env::var_os("LZKIT_FRAME").unwrap()).unwrap(), &[]).copied
    );
}

/// Writes the frames that are missing. Those that exist are never written again.
#[test]
#[ignore = "adds to the checked-in frames"]
fn add_frames() {
    let keep = |name: &str, bytes: Vec<u8>| {
        let path = kept_at(4, name);
        if !path.exists() {
            fs::write(&path, bytes).unwrap();
        }
        fs::read(path).unwrap()
    };
    let calls = (0..40i32)
        .flat_map(|call| [&[0xE8][..], &(500 - 7 * call).to_le_bytes(), b"\x90\x90"].concat());
    let short = keep(
        "short.plain",
        [(0..6).flat_map(common::log_line).collect(), calls.collect(), vec![0; 600]].concat(),
    );
    let edited = common::prose(9000, 1).chunks(700).flat_map(|piece| piece[3..].to_vec()).collect();
    let long =
        keep("long.plain", [common::prose(9000, 1), common::noise(1100, 2), edited].concat());
    let dictionary =
        Dictionary::new(keep("dictionary.plain", (6..12).flat_map(common::log_line).collect()))
            .unwrap();
    keep("empty.plain", vec![]);

    // Versions 3 and 4 change nothing for the other codecs.
    for codec in [Codec::Lzss, Codec::Lz77] {
        let add = |content: &str, plain: &[u8], settings: &str, options: Options| {
            keep(&format!("{content}.{codec}-{settings}.lzk"), lzkit::compress(plain, &options));
        };
        let (usual, segmented) =
            (Options::new(codec), Options::new(codec).segment_size(1024).unwrap());
        add("empty", &[], "3", usual.clone());
        add("short", &short, "3", usual.clone());
        add("long", &long, "9-sized", usual.clone().level(9).unwrap().content_size(0));
        add("short", &short, "indexed", segmented.clone().seekable());
        add("long", &long, "marked", segmented.clone());
        add("long", &long, "marked-indexed", segmented.clone().seekable());
        if let Ok(options) = segmented.dictionary(&dictionary) {
            add("short", &short, "dictionary", options.clone());
            add("short", &short, "dictionary-indexed", options.seekable());
        }
        for chain in ["mtf", "delta:3", "split:2", "x86", "split:7,delta:1,mtf"] {
            let filters: Vec<Filter> = chain.split(',').map(|name| name.parse().unwrap()).collect();
            add(
                "short",
                &short,
                &chain.replace(':', "").replace(',', "-"),
                usual.clone().filters(&filters).unwrap(),
            );
        }
        let mut writer =
            FrameWriter::with_options(Vec::new(), usual.filters(&[Filter::Delta(2)]).unwrap());
        [&short[..1], &short[1..500], &short[500..503], &short[503..]]
            .iter()
            .for_each(|piece| writer.write_all(piece).and_then(|()| writer.flush()).unwrap());
        keep(&format!("short.{codec}-flushed.lzk"), writer.finish().unwrap());
        if codec == Codec::Lzss {
            add(
                "long",
                &long,
                "wide",
                Options::new(codec)
                    .window(20_000)
                    .unwrap()
                    .max_match(300)
                    .unwrap()
                    .min_match(4)
                    .unwrap(),
            );
        }
    }
    let fields = Options::default().filters(&[Filter::Fields]).unwrap();
    let rows = keep("rows.plain", common::rows::three_kinds(300, 100, 1).join(&[0; 300][..]));
    keep("rows.fields-3.lzk", lzkit::compress(&rows, &fields));
    keep("rows.fields-9.lzk", lzkit::compress(&rows, &fields.clone().level(9).unwrap()));
    keep("rows.fields-flushed.lzk", flushed(&rows, 7000, fields.clone()));
    let forms = common::traces::six_forms(120, 100, 1);
    for (name, plain) in
        ["table", "json", "logfmt", "escaped", "utf16le", "utf16be"].iter().zip(forms)
    {
        let plain = keep(&format!("{name}.plain"), plain);
        keep(&format!("{name}.fields.lzk"), lzkit::compress(&plain, &fields));
        if *name == "json" {
            keep("json.fields-flushed.lzk", flushed(&plain, 9000, fields.clone()));
        }
    }
    keep("short.fields.lzk", lzkit::compress(&short, &fields));
    let trained =
        Dictionary::new(keep("trained.dictionary", trained().as_bytes().to_vec())).unwrap();
    keep(
        "short.trained.lzk",
        lzkit::compress(&short, &Options::default().dictionary(&trained).unwrap()),
    );
    keep("corrected.dictionary", common::builds(700, 1)[0].clone());
    for (name, plain, options) in special_blocks() {
        // The others are too large to keep.
        if plain.len() < 200_000 && name != "right-only" {
            let content = if ["commas", "spaces"].contains(&name) { "soup" } else { name };
            let plain = keep(&format!("{content}.plain"), plain);
            keep(&format!("{content}.{name}.lzk"), lzkit::compress(&plain, &options));
        }
    }
}
