//! What `auto` makes of records and numbers, and of tables in version 2, which has no fields.

use std::io::{Cursor, Write};

use lzkit::{Codec, Filter, FrameWriter, Options};

use crate::common::{Random, log_line, noise, prose, records, table};

/// The size of version 2 as a percentage of that without filters, and the filters that it chose.
fn share(plain: &[u8]) -> (usize, Vec<Filter>) {
    let frame = lzkit::compress(plain, &Options::default().format_version(2).unwrap());
    assert!(lzkit::decompress(&frame).unwrap() == plain);
    let unfiltered = lzkit::compress(plain, &Options::default().filters(&[]).unwrap());
    (
        100 * frame.len() / unfiltered.len(),
        lzkit::inspect(Cursor::new(frame)).unwrap().remove(0).filters,
    )
}

#[test]
fn each_usual_delimiter_is_found() {
    for delimiter in [",", ";", "\t", "|", " "] {
        let (share, filters) = share(&table(12_000, delimiter, 1));
        assert!(
            share < 70 && filters == [Filter::Columns(delimiter.as_bytes()[0])],
            "{delimiter:?}: {share} {filters:?}"
        );
    }
}

#[test]
fn a_table_may_have_only_two_fields() {
    let text = String::from_utf8(table(30_000, ",", 16)).unwrap();
    let two_fields = |line: &str| {
        let fields: Vec<_> = line.split(',').collect();
        format!("{} {}\n", fields[1], fields[2])
    };
    let (share, filters) = share(text.lines().map(two_fields).collect::<String>().as_bytes());
    assert!(share < 95 && filters == [Filter::Columns(b' ')], "{share} {filters:?}");
}

#[test]
fn json_lines_are_a_table() {
    let text = String::from_utf8(table(9000, ",", 2)).unwrap();
    let object = |line: &str| {
        let members =
            line.split(',').zip('a'..).map(|(value, key)| format!("\"{key}\":\"{value}\""));
        format!("{{{}}}\n", members.collect::<Vec<_>>().join(","))
    };
    let (share, filters) = share(text.lines().map(object).collect::<String>().as_bytes());
    assert!(share < 80 && filters == [Filter::Columns(b',')], "{share} {filters:?}");
}

#[test]
fn the_ways_in_which_tables_are_saved_cost_next_to_nothing() {
    let text = String::from_utf8(table(12_000, ",", 3)).unwrap();
    let packed_len = |text: &str| {
        let frame =
            lzkit::compress(text.as_bytes(), &Options::default().format_version(2).unwrap());
        assert!(lzkit::decompress(&frame).unwrap() == text.as_bytes());
        frame.len()
    };
    let ragged = |(number, line): (usize, &str)| {
        if number % 50 == 0 { format!("{}\n", &line[..17]) } else { format!("{line}\n") }
    };
    for variant in [
        format!("\u{FEFF}{text}"),
        format!("Readings of \"2024\n\n,,,\n{text}"),
        text.replace('\n', "\r\n"),
        text.replace("harbour", "\"harbour, west\""),
        text.lines().enumerate().map(ragged).collect(),
        text.trim_end().to_owned(),
    ] {
        assert!(packed_len(&variant) * 100 < packed_len(&text) * 106, "{}", &variant[..200]);
    }
}

#[test]
fn records_and_numbers_are_found_behind_a_header_and_among_other_data() {
    let mut random = Random(4);
    let walk: Vec<f64> = (0..150_000)
        .scan(900.0, |level, _| {
            *level += random.below(100_000) as f64 / 66_000.0 - 0.75;
            Some(*level)
        })
        .collect();
    let samples: [(usize, Vec<u8>); 8] = [
        (2, walk.iter().flat_map(|level| ((level * 9.0) as i16).to_le_bytes()).collect()),
        (4, walk.iter().flat_map(|level| ((level * 999.0) as i32).to_be_bytes()).collect()),
        (8, walk.iter().flat_map(|level| ((level * 99_999.0) as i64).to_le_bytes()).collect()),
        (4, walk.iter().flat_map(|&level| (level as f32 / 7.0).to_le_bytes()).collect()),
        (8, walk.iter().flat_map(|&level| f64::from(level as f32 / 7.0).to_le_bytes()).collect()),
        (52, records(12_000, 52, 5)),
        (999, records(700, 999, 6)),
        (4096, records(200, 4096, 7)),
    ];
    for (stride, data) in samples {
        let (share, filters) = share(&[prose(70_001, 8), data, prose(90_000, 9)].concat());
        let fits = |filter: &Filter| matches!(*filter, Filter::Split(found) | Filter::Delta(found) if usize::from(found) == stride);
        assert!(share < 94 && filters.iter().any(fits), "{stride}: {share} {filters:?}");
    }
}

#[test]
fn other_data_and_flushed_messages_are_left_alone() {
    for plain in [prose(600_000, 10), noise(300_000, 11)] {
        assert_eq!(share(&plain), (100, vec![]));
    }
    let [auto, none] =
        [Options::default(), Options::default().filters(&[]).unwrap()].map(|options| {
            let mut writer = FrameWriter::with_options(Vec::new(), options);
            (0..3000).for_each(|number| {
                writer.write_all(&log_line(number)).and_then(|()| writer.flush()).unwrap()
            });
            writer.finish().unwrap()
        });
    assert!(auto == none);
}

#[test]
fn columns_gives_back_anything_with_every_codec() {
    let mut random = Random(12);
    let soup: Vec<u8> = (0..40_000).map(|_| random.pick(b"aaab,,  \"\n")).collect();
    let wide = [b"x,".repeat(5000), b"\n,\n".to_vec(), b", ".repeat(4200), b"\n".to_vec()].concat();
    for &codec in Codec::ALL {
        for (plain, delimiter) in
            [(&soup, b','), (&soup, b' '), (&wide, b','), (&wide, b' '), (&noise(9000, 13), 0)]
        {
            let frame = lzkit::compress(
                plain,
                &Options::new(codec).filters(&[Filter::Columns(delimiter)]).unwrap(),
            );
            assert!(lzkit::decompress(&frame).unwrap() == *plain);
        }
    }
}

#[test]
fn a_delimiter_is_written_as_a_name_a_character_or_a_byte() {
    for (text, byte) in [
        ("columns", b','),
        ("columns:;", b';'),
        ("columns:tab", 9),
        ("columns:\\t", 9),
        ("columns:0x1F", 31),
        ("columns::", b':'),
    ] {
        assert_eq!(text.parse(), Ok(Filter::Columns(byte)));
        assert_eq!(Filter::Columns(byte).to_string().parse(), Ok(Filter::Columns(byte)));
    }
    assert!(
        ["columns:", "columns:ab", "columns:\"", "columns:0x0A"]
            .iter()
            .all(|text| text.parse::<Filter>().is_err())
    );
}

#[test]
fn a_trial_that_comes_to_nothing_does_not_hide_the_table_after_it() {
    // It looks like records, but plain matches do better than any filter.
    let mut random = Random(14);
    let kinds: Vec<Vec<u8>> = (0..40).map(|seed| records(1, 12, seed)).collect();
    let decoy = |_| [&b"\0\0\0\0"[..], &kinds[random.below(kinds.len())]].concat();
    let parts = [(0..8192).flat_map(decoy).collect(), table(50_000, ",", 15)];
    for level in [3, 5] {
        let options = Options::default().level(level).unwrap().long_range();
        let apart: usize = parts.iter().map(|part| lzkit::compress(part, &options).len()).sum();
        let joined = lzkit::compress(&parts.concat(), &options).len();
        assert!(joined < apart + apart / 5, "{level}: {joined} {apart}");
    }
}

#[test]
fn a_table_in_a_part_of_a_block_does_not_speak_for_the_rest() {
    for (seed, table_len) in [(1, 16_000), (2, 24_000), (3, 32_000)] {
        let mut random = Random(seed);
        let mut plain = prose(120_000, seed);
        plain.iter_mut().for_each(|byte| *byte ^= 0x80);
        let addresses = (0..).scan(0x0800_0000u32, |address, _| {
            *address += 4 * (1 + random.below(4) as u32);
            Some(address.to_le_bytes())
        });
        // A trial takes its sample from here.
        let table = &mut plain[88_000 - table_len / 2..][..table_len];
        table.iter_mut().zip(addresses.flatten()).for_each(|(byte, new)| *byte = new);
        let [auto, none] = [Options::default(), Options::default().filters(&[]).unwrap()]
            .map(|options| lzkit::compress(&plain, &options).len());
        assert!(auto <= none + none / 50, "{table_len}: {auto} against {none}");
    }
}
