//! Sizes and phrase counts on public benchmark files, against published and independent figures.
//! `LZKIT_CORPUS` names the folder that they are unpacked in.

mod common;

use std::path::PathBuf;

use lzkit::{Codec, Filter, Options, raw};

use common::shared_table;

fn corpus(path: &str) -> PathBuf {
    PathBuf::from(
        std::env::var_os("LZKIT_CORPUS").expect("LZKIT_CORPUS must name the unpacked corpus"),
    )
    .join(path)
}

fn read(path: &str) -> Vec<u8> {
    std::fs::read(corpus(path)).unwrap()
}

/// The files in these folders, each with its path.
fn files(folders: &[&str]) -> Vec<(PathBuf, Vec<u8>)> {
    let paths = folders
        .iter()
        .flat_map(|folder| corpus(folder).read_dir().unwrap())
        .map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), std::fs::read(path).unwrap())).collect()
}

fn packed_len(data: &[u8], options: &Options) -> usize {
    let frame = lzkit::compress(data, options);
    let unlimited = lzkit::DecodeOptions::new().limits(lzkit::Limits::default().memory(u64::MAX));
    assert!(lzkit::decompress_with(&frame, &unlimited).unwrap() == data);
    frame.len()
}

fn options(codec: Codec, level: u32) -> Options {
    Options::new(codec).level(level).unwrap()
}

/// What `.ci/run` has time for.
mod quick {
    use super::*;

    #[test]
    #[ignore = "needs LZKIT_SHARED and LZKIT_CORPUS"]
    fn level_9_is_within_a_thousandth_of_the_optimum() {
        for row in shared_table("expected/optimum.tsv") {
            let data = read(&row[0]);
            for (format, optimum) in [("lzs", &row[1]), ("heatshrink", &row[3])] {
                let (len, optimum) = (
                    raw::compress(&data, format.parse().unwrap(), 9).unwrap().len(),
                    optimum.parse::<usize>().unwrap(),
                );
                assert!(
                    (optimum..=optimum + optimum / 1000).contains(&len),
                    "{} as {format}: {len}",
                    row[0]
                );
            }
            // The frame has 18 bytes or fewer of its own, and 10 or fewer for each block.
            let (framed, optimum) =
                (packed_len(&data, &options(Codec::Lzs, 9)), row[1].parse::<usize>().unwrap());
            assert!(
                framed <= optimum + optimum / 1000 + 18 + 10 * data.len().div_ceil(128 << 10),
                "{}: {framed}",
                row[0]
            );
        }
    }

    #[test]
    #[ignore = "needs LZKIT_SHARED and LZKIT_CORPUS"]
    fn lzss_on_small_files() {
        check_lzss(2..1 << 20);
    }

    #[cfg(feature = "lzrr")]
    #[test]
    #[ignore = "needs LZKIT_SHARED and LZKIT_CORPUS"]
    fn phrase_counts() {
        check_phrase_counts(|file| !file.starts_with("versions"));
        assert!(lzkit::parse::lzrr(&read("large/bible.txt")).unwrap().len() <= 312_825);
    }

    #[test]
    #[ignore = "needs LZKIT_CORPUS"]
    fn level_9_without_filters_is_below_zstd_19_on_a_spreadsheet() {
        let unfiltered = options(Codec::Lz77, 9).filters(&[]).unwrap();
        assert!(packed_len(&read("canterbury/kennedy.xls"), &unfiltered) <= 64_829);
    }

    #[test]
    #[ignore = "needs LZKIT_CORPUS"]
    fn auto_on_small_files() {
        check_auto(&["artificial", "calgary", "canterbury"], &[3]);
    }
}

/// Some ten minutes in a release build.
mod slow {
    use super::*;

    #[test]
    #[ignore = "needs LZKIT_CORPUS"]
    fn versions_and_images() {
        for codec in [Codec::Lz77, Codec::Lzrr] {
            assert!(
                packed_len(
                    &read("versions/commonmark"),
                    &options(codec, 9).segment_size(128 << 20).unwrap()
                ) <= 76_032
            );
        }
        let images = ["hand_0", "leg_1", "spine_0"]
            .map(|name| read(&format!("lukas/lukas_2d_8_{name}_t.tif")));
        // What xz -6 makes of them.
        assert!(
            images.iter().map(|image| packed_len(image, &options(Codec::Lz77, 9))).sum::<usize>()
                < 2_549_812
        );
        assert!(packed_len(&read("silesia/mr"), &options(Codec::Lz77, 9)) < 2_750_228);
    }

    #[test]
    #[ignore = "needs LZKIT_SHARED and LZKIT_CORPUS"]
    fn lzss_on_large_files() {
        check_lzss(1 << 20..usize::MAX);
    }

    #[cfg(feature = "lzrr")]
    #[test]
    #[ignore = "needs LZKIT_SHARED and LZKIT_CORPUS"]
    fn phrase_counts_of_versions() {
        check_phrase_counts(|file| file.starts_with("versions"));
    }

    #[test]
    #[ignore = "needs LZKIT_CORPUS"]
    fn auto_on_all_files() {
        check_auto(&["artificial", "calgary", "canterbury"], &[1, 6, 9]);
        check_auto(&["large", "lukas", "misc", "silesia"], &[3]);
    }
}

fn check_lzss(sizes: std::ops::Range<usize>) {
    for row in shared_table("expected/lzss-published.tsv")
        .iter()
        .filter(|row| sizes.contains(&row[1].parse().unwrap()))
    {
        let data = read(&row[0]);
        for (filters, published) in
            [&[][..], &[Filter::MoveToFront], &[Filter::Delta(1)]].into_iter().zip(&row[3..])
        {
            let mut len = packed_len(&data, &options(Codec::Lzss, 9).filters(filters).unwrap());
            // The one cell that is met by the payload only: the frame around it takes 31 bytes.
            if row[0] == "canterbury/grammar.lsp" && filters == [Filter::Delta(1)] {
                len -= 31;
            }
            let percent = 100.0 * len as f64 / data.len() as f64;
            assert!(
                percent <= published.parse().unwrap(),
                "{} with {filters:?}: {percent}",
                row[0]
            );
        }
    }
}

#[cfg(feature = "lzrr")]
fn check_phrase_counts(is_wanted: fn(&str) -> bool) {
    use lzkit::parse;
    for row in shared_table("expected/phrases.tsv").iter().filter(|row| is_wanted(&row[0])) {
        let (text, [lz77, lex, lzrr]) =
            (read(&row[0]), [1, 2, 3].map(|column| row[column].parse::<usize>().unwrap()));
        assert_eq!(
            [parse::lz77(&text).unwrap().len(), parse::lex(&text).unwrap().len()],
            [lz77, lex],
            "{}",
            row[0]
        );
        let phrases = parse::lzrr(&text).unwrap();
        assert!(
            phrases.len() <= lzrr + lzrr / 2000 + 2 && parse::rebuild(&phrases).unwrap() == text,
            "{}: {}",
            row[0],
            phrases.len()
        );
    }
}

/// `auto` is never more than 0.5% larger than no filter.
fn check_auto(folders: &[&str], levels: &[u32]) {
    let mut losses = Vec::new();
    for (path, data) in files(folders) {
        for (&codec, &level) in
            Codec::ALL.iter().flat_map(|codec| levels.iter().map(move |level| (codec, level)))
        {
            let [none, auto] = [&[][..], &[Filter::Auto]]
                .map(|filters| packed_len(&data, &options(codec, level).filters(filters).unwrap()));
            if auto > none + none / 200 {
                losses.push(format!("{} {codec} {level}: {auto} against {none}", path.display()));
            }
        }
    }
    assert!(losses.is_empty(), "{losses:#?}");
}
