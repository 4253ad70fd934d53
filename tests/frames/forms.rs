//! Fields on what today's systems write: the same data takes about the same bytes in any form, and comes back.

use std::io::Write;

use lzkit::{Filter, FrameWriter, Options};
use proptest::prelude::*;

use crate::common::{Random, rows, seeded, traces};

const NEVER: usize = 1 << 30;

/// The length of a frame that gives `plain` back.
fn packed_len(plain: impl AsRef<[u8]>, options: &Options) -> usize {
    let frame = lzkit::compress(plain.as_ref(), options);
    assert!(lzkit::decompress(&frame).unwrap() == plain.as_ref());
    frame.len()
}

/// Each of the `forms` takes at most that `percent` of the bytes of the `clean` one.
fn assert_within<T: AsRef<[u8]>>(percent: usize, clean: &str, forms: impl IntoIterator<Item = T>) {
    let usual = packed_len(clean, &Options::default());
    for (index, form) in forms.into_iter().enumerate() {
        let len = packed_len(form, &Options::default());
        assert!(100 * len <= percent * usual, "{index}: {len} against {usual}");
    }
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn awkward_and_mangled_traces_come_back_in_both_versions(
        (count, one_in, edits, seed) in (1..500usize, 1..200usize, 0..40usize, any::<u64>()),
        (level, version, step) in (1..=6u32, 3..=4u32, 200..90_000usize),
    ) {
        let options = Options::default().filters(&[Filter::Fields]).unwrap().level(level).unwrap();
        let mut random = Random(seed);
        for mut plain in traces::six_forms(count, one_in, seed) {
            for _ in 0..edits {
                // In UTF-16, 0xD8 makes a lone surrogate.
                let at = random.below(plain.len());
                plain[at] = random.pick(b"\0\n\"\\,:={}[] .-09Af\xD8\xFF");
            }
            plain.truncate(plain.len() - random.below(2));
            let mut writer = FrameWriter::with_options(Vec::new(), options.clone().format_version(version).unwrap());
            plain.chunks(step).for_each(|piece| writer.write_all(piece).and_then(|()| writer.flush()).unwrap());
            prop_assert!(lzkit::decompress(&writer.finish().unwrap()).unwrap() == plain);
        }
    }
}

#[test]
fn version_4_gains_a_third_on_ids_floats_and_sums() {
    let table = traces::as_csv(&traces::rows(4000, NEVER, 1));
    let [three, four] = [3, 4]
        .map(|version| packed_len(&table, &Options::default().format_version(version).unwrap()));
    assert!(3 * four < 2 * three, "{four} against {three}");
}

#[test]
fn utf_16_keys_pairs_and_escapes_cost_little() {
    let rows = traces::rows(3000, NEVER, 2);
    let pair = |name: &str, value: &str| format!("{{\"key\":\"{name}\",\"value\":{value}}}");
    let pairs: String = rows
        .iter()
        .map(|row| format!("{{\"attributes\":[{}]}}\n", traces::members(row, pair).join(",")))
        .collect();
    let prefixed = traces::as_json(&rows).replace("{\"time", "web-1 INFO served {\"time");
    let forms =
        traces::six_forms(3000, NEVER, 2).into_iter().chain([pairs.into(), prefixed.into()]);
    assert_within(115, &traces::as_csv(&rows), forms);
}

#[test]
fn keys_in_any_order_cost_little_more_than_their_order() {
    const ROWS: usize = 3000;
    let mut random = Random(3);
    let mut shuffled = |mut members: Vec<String>| {
        (1..members.len()).for_each(|last| members.swap(last, random.below(last + 1)));
        members
    };
    let rows = traces::rows(ROWS, NEVER, 3);
    let object =
        |row| shuffled(traces::members(row, |name, value| format!("\"{name}\":{value}"))).join(",");
    let json: String = rows.iter().map(object).map(|members| format!("{{{members}}}\n")).collect();
    let [usual, any] = [traces::as_json(&rows), json]
        .map(|text| packed_len(text, &Options::default().format_version(3).unwrap()));
    // Naming one of eleven keys takes half a byte.
    assert!(any < usual + ROWS * traces::NAMES.len() * 3 / 4, "{any} against {usual}");
}

#[test]
fn a_table_may_have_any_separator_or_be_aligned() {
    let rows = rows::rows(6000, NEVER, 4);
    let aligned = |row: &[String; 9]| {
        row.each_ref()
            .map(|value| {
                format!(
                    "{value:>0$}",
                    if value.starts_with(char::is_lowercase) && value.contains(' ') {
                        40
                    } else {
                        20
                    }
                )
            })
            .join("  ")
            + "\n"
    };
    let forms =
        ["^", "~", "::", "\x1F", "\x01", "#"].map(|separator| rows::as_csv(&rows, separator));
    assert_within(110, &rows::as_csv(&rows, ","), forms);
    // The padding of addresses and of text takes some bytes.
    assert_within(115, &rows::as_csv(&rows, ","), [rows.iter().map(aligned).collect::<String>()]);
}

#[test]
fn a_cell_with_many_keys_leaves_a_table_a_table() {
    let clean = rows::as_csv(&rows::rows(6000, NEVER, 8), ",");
    let cells = [",/find?a=1&b=2&c=3&d=4&e=5&f=6\n", ",\"{\"\"a\"\":1,\"\"b\"\":2}\"\n"];
    assert_within(102, &clean, cells.map(|cell| clean.replace('\n', cell)));
}

#[test]
fn a_log_may_be_wrapped_or_have_zeros_as_line_ends() {
    let log = rows::as_log(&rows::rows(6000, NEVER, 5));
    assert_within(110, &log, [traces::wrapped(&log), log.replace('\n', "\0")]);
}

#[test]
fn a_map_takes_what_a_list_of_its_records_does() {
    let rows = rows::rows(6000, NEVER, 6);
    let records = rows::as_json(&rows, "");
    for key in [
        |number| format!("user_{number}"),
        |number| format!("{:032x}", (number as u128 + 9).wrapping_mul(u128::MAX / 7919 * 331)),
    ] {
        let entries = |entry: &dyn Fn(String, &str) -> String| {
            records
                .lines()
                .zip(0usize..)
                .map(|(record, number)| entry(key(number), record))
                .collect::<Vec<_>>()
                .join(",")
        };
        let list = entries(&|key, record| format!("{{\"key\":\"{key}\",{}", &record[1..]));
        assert_within(
            110,
            &format!("[{list}]"),
            [format!("{{{}}}", entries(&|key, record| format!("\"{key}\":{record}")))],
        );
    }
}

#[test]
fn a_wide_table_is_predicted_downwards_or_along_its_rows() {
    let mut random = Random(7);
    let mut counters: Vec<_> = (0..1000).map(|_| 10_000_000 + random.below(900_000_000)).collect();
    let mut next_row = || {
        counters.iter_mut().for_each(|counter| *counter += random.below(100));
        counters.iter().map(usize::to_string).collect::<Vec<_>>()
    };
    let rows: Vec<_> = (0..200).map(|_| next_row()).collect();
    let downwards: String = rows.iter().map(|row| row.join(",") + "\n").collect();
    let series = |counter: usize| {
        rows.iter().map(|row| &row[counter][..]).collect::<Vec<_>>().join(",") + "\n"
    };
    for table in [downwards, (0..1000).map(series).collect()] {
        // Each step takes less than seven bits.
        let len = packed_len(table, &Options::default());
        assert!(len < 1000 * 200 * 5 / 4, "{len}");
    }
}

#[test]
fn messages_in_strings_are_split_again_though_each_block_has_only_a_few() {
    let plain = traces::wrapped(&traces::as_logfmt(&traces::rows(4000, NEVER, 1)));
    let mut writer = FrameWriter::new(Vec::new());
    for piece in plain.as_bytes().chunks(4 << 10) {
        writer.write_all(piece).and_then(|()| writer.flush()).unwrap();
    }
    let (frame, unflushed) = (writer.finish().unwrap(), packed_len(&plain, &Options::default()));
    assert!(lzkit::decompress(&frame).unwrap() == plain.as_bytes());
    assert!(100 * frame.len() <= 145 * unflushed, "{} against {unflushed}", frame.len());
}
