use lzkit::{Codec, Damage, Error, Filter, FrameDecoder, FrameEncoder, Intent, Options};

use crate::common::{feed, prose, self_checked};

/// What a decoder delivers, and how it ends.
fn decode(frame: &[u8]) -> (Vec<u8>, Result<(), Error>) {
    let mut plain = Vec::new();
    let ending = feed(&mut <FrameDecoder>::default(), frame, Intent::Finish, 4096, &mut plain);
    (plain, ending)
}

fn flip_every_bit(mut stream: Vec<u8>, plain: &[u8], name: &str) {
    assert_eq!(decode(&stream), (plain.to_vec(), Ok(())));
    for bit in 0..8 * stream.len() {
        stream[bit / 8] ^= 1 << (bit % 8);
        let (delivered, ending) = decode(&stream);
        assert!(
            plain.starts_with(&delivered) && (ending.is_err() || delivered == plain),
            "{name}: bit {bit}"
        );
        stream[bit / 8] ^= 1 << (bit % 8);
    }
}

#[test]
fn every_flipped_bit_gives_an_error_or_the_exact_data() {
    let text = [prose(150, 1).repeat(7), prose(400, 2)].concat();
    for &codec in Codec::ALL {
        for (plain, version) in [(&text, 1), (&text, 2), (&self_checked(90, 12, 1), 2)] {
            let whole = Options::new(codec).format_version(version).unwrap();
            let cut = whole.clone().segment_size(1024).unwrap();
            let filtered = cut.clone().filters(&[Filter::Delta(2)]).unwrap();
            for options in [whole.level(9).unwrap(), cut, filtered.seekable().content_size(0)] {
                flip_every_bit(lzkit::compress(plain, &options), plain, &format!("{options:?}"));
            }
        }
    }
}

#[test]
fn no_flipped_bit_makes_a_skippable_frame_swallow_content() {
    let frame = |plain: &[u8]| lzkit::compress(plain, &Options::default());
    let second = crate::common::noise(16, 1);
    // The second frame takes 32 bytes, so one more bit in the length would pass over just that.
    let parts = [frame(b"one"), lzkit::skippable_frame(0, b"note"), frame(&second), frame(b"")];
    assert_eq!(parts[2].len(), 32);
    flip_every_bit(parts.concat(), &[b"one", &second[..]].concat(), "skippable");
}

#[test]
fn version_1_is_fooled_by_records_that_check_themselves() {
    let plain = self_checked(90, 12, 1);
    let frame = lzkit::compress(&plain, &Options::new(Codec::Lzss).format_version(1).unwrap());
    let is_fooled = |bit: usize| {
        let mut damaged = frame.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        lzkit::decompress(&damaged).is_ok_and(|delivered| delivered != plain)
    };
    assert!((0..8 * frame.len()).any(is_fooled));
}

#[test]
fn a_file_written_over_half_of_another_stops_before_the_first_foreign_byte() {
    for &codec in Codec::ALL {
        let options = Options::new(codec).segment_size(1024).unwrap().seekable();
        // Neither kind compresses, so the blocks of the two files line up.
        for [new, old] in [
            [1, 2].map(|seed| crate::common::noise(4096, seed)),
            [1, 2].map(|seed| self_checked(256, 1 << 30, seed)),
        ] {
            let [new_file, old_file] = [&new, &old].map(|plain| lzkit::compress(plain, &options));
            assert_eq!(new_file.len(), old_file.len());
            for written in 100..4000 {
                let (delivered, ending) =
                    decode(&[&new_file[..written], &old_file[written..]].concat());
                assert!(ending.is_err() && new.starts_with(&delivered), "{codec}: {written}");
                assert!(delivered.len() + 1100 > written);
            }
        }
    }
}

#[test]
fn dropped_repeated_and_swapped_blocks_are_caught_before_delivery() {
    for &codec in Codec::ALL {
        // A block to a segment, and many blocks in one.
        for segment in [1024, 1 << 20] {
            let (plain, mut encoder) = (
                prose(4096, 3),
                FrameEncoder::new(Options::new(codec).segment_size(segment).unwrap()),
            );
            let mut parts = Vec::new();
            for (piece, intent) in plain
                .chunks(1024)
                .map(|piece| (piece, Intent::Flush))
                .chain([(&[][..], Intent::Finish)])
            {
                parts.push(Vec::new());
                feed(&mut encoder, piece, intent, 4096, parts.last_mut().unwrap()).unwrap();
            }
            assert_eq!(decode(&parts.concat()), (plain.clone(), Ok(())));
            let orders: [(&[usize], usize); 5] = [
                (&[0, 2, 3, 4], 1),
                (&[0, 1, 2, 4], 3),
                (&[0, 1, 1, 2, 3, 4], 2),
                (&[0, 1, 2, 3, 3, 4], 4),
                (&[0, 2, 1, 3, 4], 1),
            ];
            for (order, good_blocks) in orders {
                let (delivered, ending) =
                    decode(&order.iter().flat_map(|&part| parts[part].clone()).collect::<Vec<_>>());
                assert!(
                    matches!(ending, Err(Error::Damaged { .. })),
                    "{codec} {order:?}: {ending:?}"
                );
                assert!(delivered == plain[..1024 * good_blocks]);
            }
        }
    }
}

#[test]
fn errors_in_version_1_name_the_cause_and_the_offset() {
    let frame =
        lzkit::compress(b"stored, being so short", &Options::default().format_version(1).unwrap());
    let changed = |at: usize, byte: u8| {
        let mut frame = frame.clone();
        frame[at] = byte;
        lzkit::decompress(&frame).unwrap_err()
    };
    assert_eq!(changed(4, 5), Error::Unsupported { field: "format version", value: 5, offset: 0 });
    assert_eq!(
        changed(5, 0x83),
        Error::Unsupported { field: "reserved bits", value: 0x80, offset: 0 }
    );
    assert_eq!(changed(5, 0x09), Error::Unsupported { field: "codec", value: 9, offset: 0 });
    assert!(matches!(
        changed(6, 2),
        Error::Damaged { cause: Damage::Checksum { part: "header", .. }, offset: 0 }
    ));
    let in_block = changed(12, frame[12] ^ 1).to_string();
    assert!(
        in_block.starts_with("damaged data at offset 9: block checksum mismatch"),
        "{in_block}"
    );
    let end = frame.len() - 6;
    assert_eq!(
        changed(end + 1, 23),
        Error::Damaged { cause: Damage::Length { stated: 23, actual: 22 }, offset: end as u64 }
    );
}

#[test]
fn other_formats_are_named_even_a_byte_at_a_time() {
    let starts: [(&[u8], _); 6] = [
        (b"\x1F\x8B\x08\0", Some("gzip")),
        (b"\x28\xB5\x2F\xFD", Some("zstd")),
        (b"\xFD7zXZ\0", Some("xz")),
        (b"PK\x03\x04", Some("zip")),
        (b"Plain text", None),
        (b"P", None),
    ];
    for (start, found) in starts {
        for step in [1, 100] {
            assert_eq!(
                crate::common::run(<FrameDecoder>::default(), start, step),
                Err(Error::WrongFormat { expected: "lzkit", found })
            );
        }
    }
}
