//! Each side reads what the other writes: lzkit, the crate `lzss`, and heatshrink's C.

mod drive;

use std::io::Write;
use std::process::{Command, Stdio};

use drive::{decode, encode};
use lzkit::raw;
use lzkit_embedded::{
    Dialect, Error, Heatshrink, HeatshrinkEncoder, Index, Lzs, LzsDecoder, LzsEncoder, Okumura,
    Scan, Status,
};

/// Up to `most` bytes of text, runs, noise and copies, which follow from `seed`.
fn sample(seed: u64, most: usize) -> Vec<u8> {
    let mut state = seed;
    let mut below = |bound: usize| {
        state = state.wrapping_mul(0x5851_F42D_4C95_7F2D).wrapping_add(0x1405_7B7E_F767_814F);
        (state >> 33) as usize % bound
    };
    let (len, text, mut bytes) = (below(most), include_bytes!("../src/encoder.rs"), Vec::new());
    while bytes.len() < len {
        let scale = below(13);
        let (piece, start) = (below(1 << scale) + 1, below(bytes.len() + 1));
        match below(4) {
            0 => bytes.extend(text[below(text.len())..].iter().take(piece)),
            1 => bytes.extend(vec![b"\0 x"[below(3)]; piece]),
            2 => bytes.extend((0..piece).map(|_| below(256) as u8)),
            _ => bytes.extend_from_within(start..bytes.len().min(start + piece)),
        }
    }
    bytes[..len].to_vec()
}

fn cross<D: Dialect, const WINDOW: usize>(spec: &str) {
    let format = spec.parse().unwrap();
    for seed in 0..27 {
        let (level, step) = (seed as u32 % 9 + 1, [1, 7, 4096][seed as usize / 9]);
        // The long ones take the index's positions past 16 bits.
        let plain = sample(seed, [20, 3000, 150_000][seed as usize / 9]);
        let theirs = raw::compress(&plain, format, level).unwrap();
        assert!(decode::<D, WINDOW>(&theirs, step).unwrap() == plain, "{spec}, seed {seed}");

        let ours = encode::<D, WINDOW, Index<WINDOW>>(&plain, step);
        assert!(raw::decompress(&ours, format).unwrap() == plain, "{spec}, seed {seed}");
        assert!(ours == encode::<D, WINDOW, Index<WINDOW>>(&plain, 999), "{spec}, seed {seed}");
        if plain.len() < 3000 {
            assert!(
                raw::decompress(&encode::<D, WINDOW, Scan>(&plain, step), format).unwrap() == plain,
                "{spec}, seed {seed}"
            );
        }

        // Any bytes give lzkit's content, or an error.
        let any = sample(seed + 100, 60);
        if let Ok(content) = decode::<D, WINDOW>(&any, step) {
            assert!(raw::decompress(&any, format).unwrap() == content, "{spec}, seed {seed}");
        }
    }
}

#[test]
fn heatshrink_crosses_with_lzkit() {
    cross::<Heatshrink<3>, 16>("heatshrink:w=4,l=3");
    cross::<Heatshrink<4>, 256>("heatshrink:w=8,l=4");
    cross::<Heatshrink<3>, 32768>("heatshrink:w=15,l=3");
    cross::<Heatshrink<14>, 32768>("heatshrink:w=15,l=14");
}

#[test]
fn lzs_crosses_with_lzkit() {
    cross::<Lzs, 2048>("lzs");
}

#[test]
fn okumura_crosses_with_lzkit() {
    cross::<Okumura<4>, 2048>("okumura-bits");
    cross::<Okumura<3, 7, 0>, 16>("okumura-bits:ei=4,ej=3,p=7,fill=0");
    cross::<Okumura<1, 0, 0xFF>, 64>("okumura-bits:ei=6,ej=1,p=0,fill=0xFF");
    cross::<Okumura<9, 2>, 32768>("okumura-bits:ei=15,ej=9,p=2");
}

#[test]
fn okumura_crosses_with_the_crate_lzss() {
    type Peer = lzss::Lzss<11, 4, 0x20, 2048, 4096>;
    for plain in (0..10).map(|seed| sample(seed, 20_000)) {
        let theirs =
            Peer::compress_stack(lzss::SliceReader::new(&plain), lzss::VecWriter::with_capacity(0))
                .unwrap();
        assert!(decode::<Okumura<4>, 2048>(&theirs, 99).unwrap() == plain);
        let ours = encode::<Okumura<4>, 2048, Index<2048>>(&plain, 99);
        assert!(
            Peer::decompress_stack(
                lzss::SliceReader::new(&ours),
                lzss::VecWriter::with_capacity(0)
            )
            .unwrap()
                == plain
        );
    }
}

#[test]
#[ignore = "needs the Python package heatshrink2"]
fn heatshrink_crosses_with_its_c() {
    let theirs = |function: &str, input: &[u8]| {
        let script = format!(
            "import sys, heatshrink2 as h; sys.stdout.buffer.write(h.{function}(sys.stdin.buffer.read(), window_sz2=8, lookahead_sz2=4))"
        );
        let mut child = Command::new("python3")
            .args(["-c", &script])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        child.wait_with_output().unwrap().stdout
    };
    for plain in (0..10).map(|seed| sample(seed, 20_000)) {
        assert!(decode::<Heatshrink<4>, 256>(&theirs("compress", &plain), 99).unwrap() == plain);
        assert!(
            theirs("decompress", &encode::<Heatshrink<4>, 256, Index<256>>(&plain, 99)) == plain
        );
    }
}

#[test]
fn lzs_notices_every_cut_and_a_match_from_before_the_start() {
    let packed = encode::<Lzs, 2048, Scan>(&b"abc".repeat(40), 99);
    for len in 0..packed.len() {
        assert_eq!(decode::<Lzs, 2048>(&packed[..len], 3), Err(Error::Truncated));
    }
    // The literal 0, and a match at distance 2.
    assert_eq!(decode::<Lzs, 2048>(&[0x00, 0x60, 0x80, 0xFF], 9), Err(Error::Distance));
}

#[test]
fn only_lzs_goes_on_after_its_end() {
    let (mut lzs, mut room, mut packed): (LzsEncoder, _, _) =
        (LzsEncoder::new(), [0; 64], Vec::new());
    for most in [16, 4] {
        assert_eq!(lzs.encode(b"one record", &mut room).unwrap().consumed, 10);
        let len = lzs.finish(&mut room).produced;
        assert!(len <= most);
        packed.extend(&room[..len]);
    }
    assert_eq!(decode::<Lzs, 2048>(&packed, 5).unwrap(), b"one record".repeat(2));

    let mut heatshrink = HeatshrinkEncoder::<256, 4>::new();
    assert_eq!(heatshrink.finish(&mut room).status, Status::Finished);
    assert_eq!(heatshrink.encode(b"late", &mut room), Err(Error::InputAfterEnd));
}

#[test]
fn a_bad_distance_at_the_very_end_is_named_however_the_input_is_split() {
    // Two literals, and a distance beyond them whose length is missing.
    for step in 1..=4 {
        let outcome = decode::<Lzs, 2048>(&[0x3A, 0x01, 0x26, 0x33], step);
        assert_eq!(outcome, Err(Error::Distance), "{step}");
    }
}

#[test]
fn a_far_distance_of_zero_is_refused_after_any_amount_of_output() {
    // A literal, a match at distance 1 whose length goes on for so many bytes, and that distance.
    for len in [0, 100, 200, 1000] {
        let stream = [&[0x00, 0x60, 0x7F][..], &vec![0xFF; len], &[0xC2, 0x00, 0x00]].concat();
        let (mut decoder, mut out) = (LzsDecoder::new(), vec![0; 40_000]);
        let progress = decoder.decode(&stream, &mut out).unwrap();
        assert_eq!(progress.produced, 1 + 23 + 30 * len);
        assert_eq!(decoder.finish(), Err(Error::Distance));
    }
}
