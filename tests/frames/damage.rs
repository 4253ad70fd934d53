use lzkit::{Codec, Damage, Error, Filter, FrameDecoder, FrameEncoder, Intent, Options};

use crate::common::{feed, prose};

/// What a decoder delivers, and how it ends.
fn decode(frame: &[u8]) -> (Vec<u8>, Result<(), Error>) {
    let mut plain = Vec::new();
    let ending = feed(&mut <FrameDecoder>::default(), frame, Intent::Finish, 4096, &mut plain);
    (plain, ending)
}

#[test]
fn every_flipped_bit_gives_an_error_or_the_exact_data() {
    let plain = [prose(150, 1).repeat(7), prose(1400, 2)].concat();
    for &codec in Codec::ALL {
        let small =
            Options::new(codec).segment_size(1024).unwrap().filters(&[Filter::Delta(2)]).unwrap();
        for (plain, options) in [
            (&plain[..], Options::new(codec).level(9).unwrap()),
            (&plain[..1100], small.seekable().content_size(0)),
        ] {
            let mut frame = lzkit::compress(plain, &options);
            for bit in 0..8 * frame.len() {
                frame[bit / 8] ^= 1 << (bit % 8);
                let (delivered, ending) = decode(&frame);
                assert!(
                    plain.starts_with(&delivered) && (ending.is_err() || delivered == plain),
                    "{codec}: bit {bit}"
                );
                frame[bit / 8] ^= 1 << (bit % 8);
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
fn errors_name_the_cause_and_the_offset() {
    let frame = lzkit::compress(b"stored, being so short", &Options::default());
    let changed = |at: usize, byte: u8| {
        let mut frame = frame.clone();
        frame[at] = byte;
        lzkit::decompress(&frame).unwrap_err()
    };
    assert_eq!(changed(4, 2), Error::Unsupported { field: "format version", value: 2, offset: 0 });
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
