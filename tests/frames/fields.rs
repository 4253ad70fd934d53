//! The filter `fields`: it loses nothing, and `auto` finds it in files as people save them.

use std::io::{Cursor, Read, Seek, SeekFrom, Write};

use lzkit::{
    Codec, DecodeOptions, Dictionary, Error, Filter, FrameReader, FrameWriter, Limits, OnFlush,
    Options,
};
use proptest::prelude::*;

use crate::common::rows::{AWKWARD, as_csv, as_json, as_log, rows, three_kinds};
use crate::common::{Random, any_data, noise, prose, seeded};

const NEVER: usize = 1 << 30;

fn forced() -> Options {
    Options::default().filters(&[Filter::Fields]).unwrap()
}

/// The length of a frame that gives `plain` back.
fn packed_len(plain: &[u8], options: &Options) -> usize {
    let frame = lzkit::compress(plain, options);
    assert!(lzkit::decompress(&frame).unwrap() == plain);
    frame.len()
}

/// The percentage of the content that went into fields.
fn as_fields(frame: &[u8]) -> u64 {
    let info = lzkit::inspect(Cursor::new(frame)).unwrap().remove(0);
    let share = info.shares.iter().find(|share| share.filters == [Filter::Fields]);
    100 * share.map_or(0, |share| share.content_size) / info.content_size
}

fn flushed(plain: &[u8], step: usize, options: &Options, on_flush: OnFlush) -> Vec<u8> {
    let mut writer = FrameWriter::with_options(Vec::new(), options.clone());
    writer.set_on_flush(on_flush);
    plain
        .chunks(step)
        .for_each(|piece| writer.write_all(piece).and_then(|()| writer.flush()).unwrap());
    let frame = writer.finish().unwrap();
    assert!(lzkit::decompress(&frame).unwrap() == plain);
    frame
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn awkward_values_come_back(
        (count, one_in, seed) in (1..900usize, 1..200usize, any::<u64>()),
        (level, step) in (1..=9u32, 200..60_000usize),
    ) {
        for plain in three_kinds(count, one_in, seed) {
            flushed(&plain, step, &forced().level(level).unwrap(), OnFlush::EndBlock);
        }
    }

    #[test]
    fn mangled_rows_come_back(seed in any::<u64>(), edits in 1..300usize) {
        let mut random = Random(seed);
        for mut plain in three_kinds(400, 500, seed) {
            for _ in 0..edits {
                let (at, len) = (random.below(plain.len() - 8), random.below(4));
                plain.splice(at..at + len, [random.pick(b"\0\n\r\"\\,:{}[] .-09\xFF")]);
            }
            packed_len(&plain[random.below(100)..], &forced());
        }
    }

    #[test]
    fn any_bytes_come_back(plain in any_data(16)) {
        packed_len(&plain, &forced());
    }
}

#[test]
fn a_whole_column_of_each_awkward_value_comes_back() {
    for value in AWKWARD {
        let line = |number: usize| {
            let turned = |digit: char| {
                digit.to_digit(10).map_or(digit, |_| (b'0' + (number % 10) as u8).into())
            };
            let other: String = value.chars().rev().take(1).map(turned).collect();
            format!("{number},{value},{value}{other},{}{value}\n", number % 7)
        };
        packed_len((0..500).map(line).collect::<String>().as_bytes(), &forced());
    }
}

#[test]
fn auto_finds_each_kind_and_gains_a_third() {
    let pretty = as_json(&rows(4000, NEVER, 1), "\n    ").into_bytes();
    let one_line = as_json(&rows(4000, NEVER, 1), "").replace('\n', ",").into_bytes();
    for plain in three_kinds(4000, NEVER, 1).into_iter().chain([pretty, one_line]) {
        let (with, without) = (Options::default(), Options::default().filters(&[]).unwrap());
        assert_eq!(as_fields(&lzkit::compress(&plain, &with)), 100);
        assert!(3 * packed_len(&plain, &with) < 2 * packed_len(&plain, &without));
    }
}

#[test]
fn each_way_of_saving_a_table_is_within_a_tenth() {
    let rows = rows(6000, NEVER, 2);
    let clean = as_csv(&rows, ",");
    let edited = |edit: &dyn Fn(usize, &str) -> String| {
        let row = |row: &[String; 9]| std::array::from_fn(|index| edit(index, &row[index]));
        rows.iter().map(row).collect::<Vec<_>>()
    };
    let comma = |index, value: &str| {
        if matches!(index, 4 | 5) { value.replace('.', ",") } else { value.into() }
    };
    let ragged = |(number, line): (usize, &str)| match number % 200 {
        7 => format!("\n{line}\n"),
        9 => format!("{}\n", line.rsplit_once(',').unwrap().0),
        _ => format!("{line}\n"),
    };
    let variants = [
        as_csv(&rows, "\t"),
        as_csv(&rows, "|"),
        as_csv(&rows, ", "),
        as_csv(&edited(&comma), ";"),
        as_csv(&edited(&|_, value| format!("\"{value}\"")), ","),
        as_csv(
            &edited(&|index, value| format!("{value:>0$}", if index < 6 { 10 } else { 0 })),
            ",",
        ),
        clean.replace("Bath", "\"Bath,\nSomerset\""),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        format!("\u{FEFF}Orders of \"March\n\n{}", clean.trim_end()),
        clean.lines().enumerate().map(ragged).collect(),
    ];
    let latin_1 = clean.bytes().map(|byte| if byte == b'u' { 0xFC } else { byte }).collect();
    let usual = packed_len(clean.as_bytes(), &Options::default());
    for (index, variant) in
        variants.map(String::into_bytes).into_iter().chain([latin_1]).enumerate()
    {
        let len = packed_len(&variant, &Options::default());
        assert!(len < usual + usual / 10, "{index}: {len} against {usual}");
    }
}

#[test]
fn stack_traces_between_log_lines_cost_little() {
    let log = as_log(&rows(6000, NEVER, 3));
    let trace = "java.io.IOException: closed\n\tat a.b.Pipe.read(Pipe.java:71)\n\tat a.b.Main.run(Main.java:9)\n";
    let traced =
        log.replace("00 INFO", &format!("00 ERROR failed\n{trace}2024-03-01 00:00:00 INFO"));
    let [plain, traced] =
        [log, traced].map(|text| packed_len(text.as_bytes(), &Options::default()));
    assert!(traced < plain + plain / 10, "{traced} against {plain}");
}

#[test]
fn an_archive_is_within_a_tenth_of_its_members() {
    let members = [three_kinds(3000, NEVER, 4), three_kinds(5000, NEVER, 5)].concat();
    let mut archive = tar::Builder::new(Vec::new());
    for (number, member) in members.iter().enumerate() {
        let mut header = tar::Header::new_gnu();
        header.set_size(member.len() as u64);
        archive.append_data(&mut header, format!("member-{number}"), &member[..]).unwrap();
    }
    let alone: usize = members.iter().map(|member| packed_len(member, &Options::default())).sum();
    let joined = packed_len(&archive.into_inner().unwrap(), &Options::default());
    assert!(joined < alone + alone / 10, "{joined} against {alone}");
}

#[test]
fn a_member_of_an_archive_starts_a_run_only_if_it_is_unlike_the_last() {
    let log = |seed: u64, words: u64| {
        let (mut random, mut vocabulary) = (Random(seed), Random(words));
        let mut word =
            || (0..9).map(|_| char::from(b'a' + vocabulary.below(26) as u8)).collect::<String>();
        let messages: Vec<_> = (0..100).map(|_| format!("{} {}", word(), word())).collect();
        let line = |number| {
            format!(
                "{number} {} took {} ms\n",
                messages[random.below(10) * random.below(11)],
                random.below(9)
            )
        };
        (0..5000).map(line).collect::<String>().into_bytes()
    };
    let sizes = |words: [u64; 4]| {
        let members = [0, 1, 2, 3].map(|index| log(index as u64 + 1, words[index]));
        let archive: Vec<u8> =
            members.iter().flat_map(|member| [&[0; 512], &member[..]].concat()).collect();
        let alone: usize =
            members.iter().map(|member| packed_len(member, &Options::default())).sum();
        100 * packed_len(&archive, &Options::default()) / alone
    };
    let (unlike, alike) = (sizes([1, 2, 3, 4]), sizes([1; 4]));
    assert!(unlike < 105 && alike < 96, "{unlike} {alike}");
}

#[test]
fn a_table_with_line_ends_in_a_fifth_of_its_rows_is_fields() {
    let mut random = Random(11);
    let note = |line: &str| {
        format!(
            "{line},{}\n",
            if random.below(5) == 0 { "\"first, then\nsecond\"" } else { "none" }
        )
    };
    let clean = as_csv(&rows(9000, NEVER, 11), ",");
    let table: String = clean.lines().map(note).collect();
    assert_eq!(as_fields(&lzkit::compress(table.as_bytes(), &Options::default())), 100);
    let [clean, table] =
        [clean, table].map(|text| packed_len(text.as_bytes(), &Options::default()));
    assert!(table < clean + clean / 10, "{table} against {clean}");
}

#[test]
fn a_few_wide_rows_are_no_larger_than_without_fields() {
    let mut random = Random(12);
    let keys: Vec<_> =
        (0..600).map(|key| (format!("counter_{key}"), random.below(1 << 20))).collect();
    let members = keys.iter().map(|(key, value)| format!("\"{key}\":{value}"));
    let plain = format!("{{{}}}\n", members.collect::<Vec<_>>().join(",")).repeat(3);
    let [auto, none] = [Options::default(), Options::default().filters(&[]).unwrap()]
        .map(|options| packed_len(plain.as_bytes(), &options));
    assert!(auto <= none + none / 50, "{auto} against {none}");
}

#[test]
fn flushes_keep_most_of_the_gain_and_can_be_made_free() {
    let options = Options::default();
    for plain in three_kinds(6000, NEVER, 6) {
        let whole = lzkit::compress(&plain, &options);
        let often = flushed(&plain, 8 << 10, &options, OnFlush::EndBlock);
        assert!(
            as_fields(&often) > 95 && often.len() < whole.len() * 3 / 2,
            "{} {}",
            often.len(),
            whole.len()
        );
        assert!(flushed(&plain, 8 << 10, &options, OnFlush::KeepBlockOpen) == whole);
    }
}

#[test]
fn threads_seeks_far_repeats_and_dictionaries_work_with_fields() {
    let [table, _, log] = three_kinds(9000, 900, 7);
    let plain = [&table[..], &noise(300_000, 8), &log, &prose(200_000, 9), &table].concat();
    let dictionary = Dictionary::new(&log[..20_000]).unwrap();
    let segmented = Options::default().segment_size(300 << 10).unwrap().seekable();
    for options in [
        segmented.clone(),
        Options::default().long_range(),
        segmented.dictionary(&dictionary).unwrap(),
    ] {
        let frame = lzkit::compress(&plain, &options);
        assert!(as_fields(&frame) > 25 && frame == lzkit::compress(&plain, &options.threads(3)));
        let reading = DecodeOptions::new().dictionary(&dictionary).threads(3);
        assert!(lzkit::decompress_with(&frame, &reading).unwrap() == plain);
        let (mut reader, mut rest) =
            (FrameReader::with_options(Cursor::new(frame), reading), Vec::new());
        reader.seek(SeekFrom::Start(555_555)).and_then(|_| reader.read_to_end(&mut rest)).unwrap();
        assert!(rest == plain[555_555..]);
    }
    let long = Options::default().long_range();
    let once = packed_len(&plain[..plain.len() - table.len()], &long);
    assert!(packed_len(&plain, &long) < once + once / 25);
}

#[test]
fn a_memory_limit_counts_the_values_and_names_one_that_suffices() {
    let [table, ..] = three_kinds(12_000, NEVER, 10);
    let frame = lzkit::compress(&table, &Options::default());
    let read = |limit| {
        lzkit::decompress_with(
            &frame,
            &DecodeOptions::new().limits(Limits::default().memory(limit)),
        )
    };
    let Err(Error::MemoryLimit { needed, .. }) = read(5 << 20) else { panic!("it was read") };
    assert!(read(needed).unwrap() == table && read(24 << 20).unwrap() == table);
}

#[test]
fn fields_are_refused_where_they_cannot_be_written() {
    let refusals = [
        Options::new(Codec::Lzs).filters(&[Filter::Fields]),
        Options::default().filters(&[Filter::Fields, Filter::X86]),
        forced().format_version(2),
    ];
    assert!(
        refusals.into_iter().all(|refusal| refusal.unwrap_err().to_string().contains("fields"))
    );
}

#[cfg(feature = "threads")]
#[test]
fn threads_refuse_no_sparse_table_that_one_thread_takes() {
    let field = |(index, chance): (usize, u8)| match chance {
        _ if index % 60 == 59 => "\n",
        ..12 => "1,",
        _ => ",",
    };
    let table: String = noise(9 << 19, 3).into_iter().enumerate().map(field).collect();
    let frame =
        lzkit::compress(table.as_bytes(), &Options::default().filters(&[Filter::Fields]).unwrap());
    for limit in [256 << 20, 400 << 20, 2 << 30] {
        let limits = Limits::default().memory(limit);
        let options = DecodeOptions::new().limits(limits).threads(64);
        assert!(lzkit::decompress_with(&frame, &options).unwrap() == table.as_bytes());
    }
}
