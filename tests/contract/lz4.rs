//! The rules that need a format of their own, for LZ4. The others get it from `both_directions`.

use std::io::ErrorKind;

use lzkit::raw::{self, Format, Lz4Decoder};
use lzkit::{Intent, Lz4Reader, Lz4Writer};

use crate::common::{feed, prose};
use crate::family::{Family, Op};
use crate::sample;
use crate::wire::Wire;

#[test]
fn after_a_flush_the_peer_can_read_everything_and_a_second_adds_nothing() {
    // The last piece is heavy enough to leave an async executor.
    let plain = prose(120_000, 1);
    for &family in Family::ALL {
        let mut writer = Lz4Writer::with_level(Wire { hiccups: 3, ..Wire::default() }, 9).unwrap();
        for (start, end) in [(0, 1), (1, 200), (200, plain.len())] {
            family.write_all(&mut writer, &plain[start..end]).unwrap();
            let lens = [(); 2]
                .map(|()| family.run(&mut writer, Op::Flush).map(|_| writer.total_out()).unwrap());
            let mut readable = Vec::new();
            feed(
                &mut Lz4Decoder::default(),
                &writer.get_ref().bytes,
                Intent::Continue,
                7,
                &mut readable,
            )
            .unwrap();
            assert!(readable == plain[..end] && lens[0] == lens[1]);
        }
        family.run(&mut writer, Op::Close).unwrap();
        assert!(raw::decompress(&writer.get_ref().bytes, Format::lz4()).unwrap() == plain);
    }
}

#[test]
fn every_cut_is_an_unexpected_end_and_damage_is_invalid_data() {
    let frame = raw::compress(&sample(), "lz4:block-checksums".parse().unwrap(), 1).unwrap();
    for &family in Family::ALL {
        let kind = |bytes: &[u8]| {
            let mut reader = Lz4Reader::new(Wire { bytes: bytes.to_vec(), ..Wire::default() });
            let (read, ending) = family.read_all(&mut reader, 999);
            assert!(sample().starts_with(&read));
            ending.unwrap_err().kind()
        };
        for at in 0..frame.len() {
            let mut damaged = frame.clone();
            damaged[at] ^= 1 << (at % 8);
            assert_eq!(kind(&frame[..at]), ErrorKind::UnexpectedEof);
            assert!(matches!(kind(&damaged), ErrorKind::InvalidData | ErrorKind::UnexpectedEof));
        }
    }
}
