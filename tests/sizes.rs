//! The exact size and checksum of what each setting makes of each public file, in `sizes.tsv`.
//!
//! `LZKIT_CORPUS` names the folder that the corpus is unpacked in, and `LZKIT_WORKLOADS` the one that
//! the workloads are laid out in. A change to an encoder shows as a change to the table.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use lzkit::{Codec, Compressor, DecodeOptions, Dictionary, Limits, Options};

const TABLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/sizes.tsv");

/// The slow settings are left out for longer files, and the quick test stops at the second length.
const MAX_SLOW_LEN: u64 = 4 << 20;
const MAX_QUICK_LEN: u64 = 1200 << 10;

/// A file, as its path in the corpus or the workloads, and a codec with its level and a main setting.
type Case = (String, String);

fn path_of(file: &str) -> PathBuf {
    roots().map(|root| root.join(file)).into_iter().find(|path| path.exists()).unwrap()
}

fn roots() -> [PathBuf; 2] {
    ["LZKIT_CORPUS", "LZKIT_WORKLOADS"].map(|name| std::env::var_os(name).expect(name).into())
}

fn add_files(root: &Path, folder: &Path, files: &mut Vec<String>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            add_files(root, &path, files);
        } else {
            files.push(path.strip_prefix(root).unwrap().to_str().unwrap().to_owned());
        }
    }
}

/// Whether it is in one of the three sets of real files.
fn is_in_sets(file: &str) -> bool {
    ["samples/", "further/", "recent/"].iter().any(|set| file.starts_with(set))
}

fn settings(file: &str) -> Vec<&'static str> {
    let is_short = path_of(file).metadata().unwrap().len() <= MAX_SLOW_LEN;
    let mut settings = match file.split('/').next().unwrap() {
        // These are copies of other files, or the other half of a pair.
        "mix" => return Vec::new(),
        "pairs" if file.ends_with(".old") => return Vec::new(),
        "pairs" if is_short => return vec!["lz77 3 patch", "lz77 6 patch", "lz77 9 patch"],
        "pairs" => return vec!["lz77 3 patch", "lz77 6 patch"],
        "records" => return vec!["lz77 3 records", "lz77 6 records", "lzs 3 records"],
        "releases" | "versions" => return vec!["lz77 3", "lz77 3 long", "lz77 6 long"],
        _ => vec!["lz77 1", "lz77 3", "lz77 3 unfiltered", "lz77 3 version-1", "lz77 3 pieces"],
    };
    settings.extend(["lz77 4", "lz77 6", "lzss 3", "lzs 1", "lzs-sf 3", "lz78 3"]);
    if is_in_sets(file) {
        settings.extend(["lz77 2", "lz77 5"].into_iter().chain(is_short.then_some("lz77 8")));
    }
    settings.extend(["lz77 7", "lz77 9", "lzs 9", "lzrr 3"].into_iter().filter(|_| is_short));
    settings
}

fn cases() -> Vec<Case> {
    let mut files = Vec::new();
    roots().iter().for_each(|root| add_files(root, root, &mut files));
    files.sort();
    let of_file = |file: &String| {
        settings(file).into_iter().map(|setting| (file.clone(), setting.into())).collect::<Vec<_>>()
    };
    files.iter().flat_map(of_file).collect()
}

/// The output of a case. Frames are verified by decoding.
fn compress((file, setting): &Case) -> Vec<u8> {
    let (data, mut words) = (std::fs::read(path_of(file)).unwrap(), setting.split(' '));
    let codec: Codec = words.next().unwrap().parse().unwrap();
    let options = Options::new(codec).level(words.next().unwrap().parse().unwrap()).unwrap();
    let mut decoding = DecodeOptions::new().limits(Limits::default().memory(u64::MAX));
    let (main, mut out) = (words.next(), Vec::new());
    let options = match main {
        Some("unfiltered") => options.filters(&[]).unwrap(),
        Some("version-1") => options.format_version(1).unwrap(),
        Some("long") => options.long_range(),
        Some("patch") => {
            let old = Dictionary::new(std::fs::read(path_of(file).with_extension("old")).unwrap());
            decoding = decoding.dictionary(old.as_ref().unwrap());
            options.patch_from(&old.unwrap()).unwrap()
        }
        // Every other line trains a dictionary, and the rest are bare records.
        Some("records") => {
            let lines = || data.split_inclusive(|&byte| byte == b'\n');
            let dictionary = Dictionary::train(&lines().step_by(2).collect::<Vec<_>>(), 16 << 10);
            let mut compressor =
                Compressor::bare(options.dictionary(&dictionary.unwrap()).unwrap());
            for line in lines().skip(1).step_by(2) {
                compressor.compress_to_vec(line, &mut out).unwrap();
            }
            return out;
        }
        _ => options,
    };
    let mut compressor = Compressor::new(options);
    for piece in data.chunks(if main == Some("pieces") { 4 << 10 } else { data.len() }) {
        compressor.compress_to_vec(piece, &mut out).unwrap();
    }
    assert!(lzkit::decompress_with(&out, &decoding).unwrap() == data, "{file} {setting}");
    out
}

/// The line of the table for each case.
fn measure(cases: &[Case]) -> Vec<String> {
    let mut lines = vec![String::new(); cases.len()];
    let waiting = Mutex::new(cases.iter().zip(&mut lines));
    let next = || waiting.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().unwrap().get() {
            scope.spawn(|| {
                while let Some((case @ (file, setting), line)) = next() {
                    let out = compress(case);
                    *line =
                        format!("{file}\t{setting}\t{}\t{:08x}", out.len(), crc32fast::hash(&out));
                }
            });
        }
    });
    lines
}

/// For each file in the table, the size under each setting.
fn table() -> BTreeMap<String, BTreeMap<String, u64>> {
    let mut files = BTreeMap::<_, BTreeMap<_, _>>::new();
    for line in std::fs::read_to_string(TABLE).unwrap().lines().skip(1) {
        let [file, setting, bytes, _] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        files
            .entry(file.to_owned())
            .or_default()
            .insert(setting.to_owned(), bytes.parse().unwrap());
    }
    files
}

fn is_within_two_percent(size: u64, other: u64) -> bool {
    100 * size <= 102 * other
}

#[test]
fn auto_makes_no_file_much_larger_than_no_filter_does() {
    let pairs: Vec<_> = table()
        .into_iter()
        .filter_map(|(file, sizes)| Some((*sizes.get("lz77 3 unfiltered")?, sizes["lz77 3"], file)))
        .collect();
    let larger: Vec<_> =
        pairs.iter().filter(|(none, auto, _)| !is_within_two_percent(*auto, *none)).collect();
    assert!(pairs.len() > 100 && larger.is_empty(), "{larger:?}");
}

#[test]
fn no_higher_level_makes_a_file_much_larger() {
    let files: Vec<_> = table().into_iter().filter(|(file, _)| is_in_sets(file)).collect();
    let mut larger = Vec::new();
    for (file, sizes) in &files {
        let mut least = u64::from(u32::MAX);
        for (level, &size) in
            (1..=9).filter_map(|level| Some((level, sizes.get(&format!("lz77 {level}"))?)))
        {
            if !is_within_two_percent(size, least) {
                larger.push((&file[..], level));
            }
            least = least.min(size);
        }
    }
    assert!(files.len() > 80 && larger.is_empty(), "{larger:?}");
}

#[test]
#[ignore = "needs LZKIT_CORPUS and LZKIT_WORKLOADS"]
fn quick_part_is_as_in_the_table() {
    let is_quick = |(file, setting): &Case| {
        let (len, is_slow) =
            (path_of(file).metadata().unwrap().len(), setting.contains(['9', 'r']));
        setting == "lz77 3" && len <= MAX_SLOW_LEN
            || len <= if is_slow { MAX_QUICK_LEN / 3 } else { MAX_QUICK_LEN }
    };
    let table = std::fs::read_to_string(TABLE).unwrap();
    let mut lines = measure(&cases().into_iter().filter(is_quick).collect::<Vec<_>>());
    assert!(lines.len() > 500);
    lines.retain(|line| !table.lines().any(|known| known == line));
    assert!(lines.is_empty(), "these are not in the table:\n{}", lines.join("\n"));
}

#[test]
#[ignore = "rewrites the table, and needs LZKIT_CORPUS and LZKIT_WORKLOADS"]
fn rewrite() {
    let lines = measure(&cases()).join("\n");
    std::fs::write(TABLE, format!("file\tsetting\tbytes\tcrc32\n{lines}\n")).unwrap();
}
