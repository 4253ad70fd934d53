//! Frames built by hand to make a decoder spend time or memory.

use lzkit::{Damage, Error};

use crate::bits::code;
use crate::counting::measure;
use crate::parts::varint;
use crate::sections::Sections;

#[derive(Default)]
struct Builder(Vec<bool>);

impl Builder {
    fn lsb(&mut self, value: usize, width: usize) {
        self.0.extend((0..width).map(|place| value >> place & 1 == 1));
    }

    fn number(&mut self, value: usize, order: usize) {
        let width = (value + (1 << order)).ilog2() as usize;
        self.lsb(1 << (width - order), width - order + 1);
        self.lsb(value + (1 << order), width);
    }

    fn symbol(&mut self, stream: usize, symbol: usize) {
        let ((len, bits), _) = code(&Sections::new().codes[stream])
            .into_iter()
            .find(|entry| entry.1 == symbol)
            .unwrap();
        self.0.extend((0..len).rev().map(|place| bits >> place & 1 == 1));
    }

    fn bytes(&self) -> Vec<u8> {
        self.0
            .chunks(8)
            .map(|bits| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit)))
            .collect()
    }
}

/// A header for segments of 1 GiB, and a packed block with a wrong check.
fn frame(codec: u8, plain_len: usize, payload_len: usize, payload: &[u8]) -> Vec<u8> {
    let header = [0x89, b'L', b'Z', b'K', 1, codec, 3];
    [
        &header[..],
        &crc32fast::hash(&header).to_le_bytes()[..2],
        &varint(8 * plain_len as u64 + 1),
        &varint(payload_len),
        &[0; 4],
        payload,
    ]
    .concat()
}

/// An `lzrr` frame of copies of `2^power + 33` bytes, each at a distance from 1 to 4, and `literals`
/// after them.
fn lzrr(power: usize, distances: &[usize], literals: usize) -> Vec<u8> {
    let mut section = Builder::default();
    section.lsb(1, 8);
    [(literals, 4), (distances.len(), 2), (distances.len(), 1)]
        .into_iter()
        .for_each(|(count, order)| section.number(count, order));
    section.lsb(0, 1);
    (0..literals).for_each(|_| section.symbol(0, 0));
    distances.iter().for_each(|_| section.symbol(1, 31 * 8));
    distances.iter().for_each(|_| section.symbol(2, 64 + 4 * (power - 6)));
    distances.iter().for_each(|distance| section.symbol(3, 24 + distance - 1));
    distances.iter().for_each(|_| section.lsb(0, power - 2));
    let payload = section.bytes();
    frame(4, distances.len() * ((1 << power) + 33) + literals, payload.len(), &payload)
}

type Expectation = fn(&Error) -> bool;

fn cases() -> Vec<(&'static str, Vec<u8>, Expectation)> {
    const LEFT: usize = 1;
    const RIGHT: usize = 2;
    let is_refused: Expectation = |error| matches!(error, Error::MemoryLimit { .. });
    let is_misfit: Expectation =
        |error| matches!(error, Error::Damaged { cause: Damage::Field { .. }, .. });
    vec![
        ("a 1 GiB block of lzs", frame(1, 1 << 30, 2, &[0xC0, 0]), is_misfit),
        ("a 1 GiB block of lz77", frame(3, 1 << 30, 2, &[0, 0]), is_misfit),
        ("a 1 GiB block of lzrr", frame(4, 1 << 30, 2, &[1, 0]), is_refused),
        ("a 40 MB block with nothing in it", frame(4, 40 << 20, 2, &[1, 0]), is_misfit),
        ("a 30 MB payload that never comes", frame(4, 32 << 20, 30 << 20, &[1]), |error| {
            matches!(error, Error::Truncated { .. })
        }),
        ("a chain of 512 million steps", lzrr(29, &[RIGHT], 1), is_refused),
        ("a chain of 64 million steps", lzrr(26, &[RIGHT], 1), |error| {
            matches!(error, Error::Damaged { cause: Damage::Checksum { .. }, .. })
        }),
        ("a cycle after 16 million steps", lzrr(24, &[RIGHT, LEFT], 0), |error| {
            matches!(error, Error::Damaged { cause: Damage::Cycle { .. }, .. })
        }),
        ("a source beyond the block", lzrr(10, &[RIGHT], 0), |error| {
            matches!(error, Error::Damaged { cause: Damage::Distance { .. }, .. })
        }),
    ]
}

/// A frame that only claims a size is refused before any memory goes to it. The unit tests of
/// `parse::links` count the steps that long chains take.
#[test]
fn each_is_refused_for_its_own_reason_in_bounded_memory() {
    for (name, frame, is_expected) in cases() {
        let (error, usage) = measure(|| lzkit::decompress(&frame).unwrap_err());
        let made_len = match error {
            Error::Damaged { cause: Damage::Checksum { .. }, .. } => 1 << 26,
            Error::Damaged { cause: Damage::Cycle { .. }, .. } => 2 << 24,
            _ => 0,
        };
        assert!(usage.peak < 3 * made_len + (256 << 10), "{name}: {usage:?}");
        assert!(is_expected(&error), "{name}: {error}");
    }
}

/// The command's memory limit is above this cap, so the allocator itself has to refuse some.
#[cfg(all(feature = "cli", target_os = "linux"))]
#[test]
fn the_command_ends_cleanly_in_512_mib_of_address_space() {
    for (name, frame, _) in cases() {
        let mut command = assert_cmd::Command::new("sh");
        command
            .args(["-c", "ulimit -v 524288 && exec \"$0\" -t", env!("CARGO_BIN_EXE_lzkit")])
            .write_stdin(frame);
        let output = command.output().unwrap();
        assert!(output.stderr.starts_with(b"lzkit: "), "{name}");
        assert_eq!(output.status.code(), Some(1), "{name}");
    }
}
