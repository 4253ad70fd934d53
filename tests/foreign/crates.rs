//! Independent implementations on crates.io read what we write, and we read theirs.

use lzkit::raw::{self, Format};
use proptest::prelude::*;

use crate::common::{any_data, seeded};
use crate::format;

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn compcol_and_lzs(data in any_data(15), level in 1..=9u32) {
        use compcol::{lzs::Lzs, vec};
        // That crate puts the plain size before the stream.
        let ours = [&(data.len() as u64).to_le_bytes()[..], &raw::compress(&data, format("lzs"), level).unwrap()].concat();
        prop_assert!(vec::decompress_to_vec::<Lzs>(&ours).unwrap() == data);
        prop_assert!(raw::decompress(&vec::compress_to_vec::<Lzs>(&data).unwrap()[8..], format("lzs")).unwrap() == data);
    }

    #[test]
    fn the_lzs_crate_and_okumura(data in any_data(15), level in 1..=9u32, fill in prop::sample::select(&[0, b' ', 255][..])) {
        use lzs::{Lzs, SliceReader, VecWriter};
        let (theirs, format) = (Lzs::new(fill), Format::okumura(fill, 4078).unwrap());
        let ours = raw::compress(&data, format, level).unwrap();
        prop_assert!(theirs.decompress(SliceReader::new(&ours), VecWriter::with_capacity(0)).unwrap() == data);
        let packed = theirs.compress(SliceReader::new(&data), VecWriter::with_capacity(0)).unwrap();
        prop_assert!(raw::decompress(&packed, format).unwrap() == data);
    }

    #[test]
    fn the_lzss_crate_and_okumura_bits(data in any_data(13), level in 1..=9u32, ei in 5..=17u32, ej in 1..=7u32, fill in prop::sample::select(&[0, b' '][..])) {
        use lzss::{LzssDyn, SliceReader, VecWriter};
        let ej = ej.clamp(8u32.saturating_sub(ei), ei - 1);
        let theirs = LzssDyn::new(ei as usize, ej as usize, fill).unwrap();
        let format = Format::okumura_bits(ei, ej, (1 + ei + ej) / 9, fill).unwrap();
        let ours = raw::compress(&data, format, level).unwrap();
        prop_assert!(theirs.decompress(SliceReader::new(&ours), VecWriter::with_capacity(0)).unwrap() == data);
        let packed = theirs.compress(SliceReader::new(&data), VecWriter::with_capacity(0)).unwrap();
        prop_assert!(raw::decompress(&packed, format).unwrap() == data);
    }
}
