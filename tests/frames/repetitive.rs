//! Text that short keys say nothing about: a few words in random order, and DNA.

use lzkit::{DecodeOptions, Dictionary, Options};
use proptest::prelude::*;

use crate::common::{Random, seeded, shapes};

fn level(level: u32) -> Options {
    Options::default().level(level).unwrap()
}

/// A text of about `len` bytes from so many `words`, and the same with so many `edits`.
fn versions(
    words: usize,
    longest_word: usize,
    len: usize,
    edits: usize,
    seed: u64,
) -> [Vec<u8>; 2] {
    let mut random = Random(seed);
    let word = |_| {
        let mut word: Vec<u8> =
            (0..=random.below(longest_word)).map(|_| b'a' + random.below(26) as u8).collect();
        word.push(random.pick(b"  ,\n"));
        word
    };
    let words: Vec<Vec<u8>> = (0..words).map(word).collect();
    let words: Vec<&[u8]> = words.iter().map(Vec::as_slice).collect();
    let old: Vec<&[u8]> = (0..len / (longest_word / 2 + 2)).map(|_| random.pick(&words)).collect();
    let mut new = old.clone();
    for _ in 0..edits {
        let start = random.below(new.len());
        let end = new.len().min(start + random.pick(&[0, 1, 30, old.len() / 20]));
        let inserted: Vec<_> = (0..random.pick(&[0, 1, 30])).map(|_| random.pick(&words)).collect();
        new.splice(start..end, inserted);
    }
    [old.concat(), new.concat()]
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_few_edits_make_a_short_patch_whatever_the_words(
        words in prop_oneof![2..=4usize, 2..=20usize],
        longest_word in prop::sample::select(&[1, 3, 8, 20, 100][..]),
        len in (13..=19).prop_flat_map(|bits| 1_usize << bits..2_usize << bits),
        edits in 1..=8usize,
        seed: u64,
    ) {
        let [old, new] = versions(words, longest_word, len, edits, seed);
        let old = Dictionary::new(old).unwrap();
        // The trees of the top levels take long to build, and these share all the rest.
        let top = if len < 100_000 { 9 } else { 7 };
        for number in 1..=top {
            let patch = lzkit::compress(&new, &level(number).patch_from(&old).unwrap());
            prop_assert!(patch.len() < 2000, "level {number}: {}", patch.len());
            prop_assert!(lzkit::decompress_with(&patch, &DecodeOptions::new().dictionary(&old)).unwrap() == new);
        }
    }
}

/// A probe misses now and then, and the rest of its step with it, so this holds for the sum.
#[test]
fn a_second_version_in_the_same_stream_costs_little() {
    let (mut firsts, mut seconds) = (0, 0);
    for seed in 1..=30 {
        let (words, longest_word) = (2 + seed % 5, [1, 8, 30][seed % 3]);
        let [old, new] = versions(words, longest_word, 400_000, 3, seed as u64);
        let options = level(3).filters(&[]).unwrap();
        let options = if seed % 2 == 0 {
            options.segment_size(old.len() + 999).unwrap().long_range()
        } else {
            options
        };
        let both = [&old[..], &new].concat();
        let [once, twice] = [&old, &both].map(|plain| lzkit::compress(plain, &options));
        assert!(lzkit::decompress(&twice).unwrap() == both);
        (firsts, seconds) = (firsts + once.len(), seconds + twice.len().saturating_sub(once.len()));
    }
    assert!(seconds < firsts / 25, "{seconds} after {firsts}");
}

#[test]
fn overlapping_reads_of_dna_shrink_with_each_level() {
    let reads = shapes::dna_reads(1_500_000, 1);
    let sizes = [1, 2, 3, 4].map(|number| lzkit::compress(&reads, &level(number)).len());
    // zstd 3 takes 9% of such reads.
    assert!(
        sizes.is_sorted_by(|lower, higher| lower >= higher) && sizes[1] < reads.len() * 9 / 100,
        "{sizes:?}"
    );
}
