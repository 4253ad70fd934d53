//! "Frame" and "Filters" of the page. It panics on anything that the page does not allow.

use crc32fast::hash as crc;

use crate::bits::Bits;
use crate::codecs::{Copied, Segment};

pub struct Decoded {
    pub content: Vec<u8>,
    pub copied: Copied,
}

pub fn decode(frame: &[u8], dictionary: &[u8]) -> Decoded {
    let mut input = Bits::new(frame);
    assert_eq!(input.take(5), b"\x89LZK\x01");
    let (codec, [has_size, has_dictionary, has_index, reserved]) =
        (input.lsb(4), [(); 4].map(|()| input.lsb(1) == 1));
    let size = input.varint();
    let segment_size = (size / 4 + 1) * 1024usize.pow(size as u32 % 4);
    let lzss =
        if codec == 0 { [15, 9, 5, 3].map(|width| input.msb(width)) } else { Default::default() };
    let content_size = has_size.then(|| input.varint());
    assert!(!reserved && (!has_dictionary || input.lsb(32) as u32 == crc(dictionary)));
    let header = &frame[..input.position / 8];
    assert_eq!(input.lsb(16) as u16, crc(header) as u16);

    let (mut content, mut copied, mut entries) = (Vec::new(), Copied::default(), Vec::new());
    while frame[input.position / 8] != 0 {
        let (number, start) = (entries.len() as u64, input.position);
        let salt = crc(&[header, &number.to_le_bytes()].concat());
        let mut segment = Segment::new(codec, lzss, if has_dictionary { dictionary } else { &[] });
        let (mut plain, mut filters) = (Vec::new(), Vec::new());
        while plain.len() < segment_size && frame[input.position / 8] != 0 {
            let lead = input.varint();
            let (len, is_packed) = (lead / 8, lead & 1 != 0);
            let payload_len = if is_packed { input.varint() } else { len };
            if lead & 2 != 0 {
                filters = (0..input.lsb(8)).map(|_| Filter::new(input.varint())).collect();
            }
            let (check, payload) = (input.lsb(32) as u32, input.take(payload_len));
            let filtered = if is_packed {
                segment.unpack(payload, len, &mut copied)
            } else {
                segment.store(payload)
            };
            plain.extend(
                filters
                    .iter_mut()
                    .rev()
                    .fold(filtered, |bytes, filter| filter.undo(bytes, plain.len())),
            );
            assert_eq!(check, crc(&plain) ^ salt);
        }
        content.extend(plain);
        entries.push((input.position - start) / 8);
    }

    assert_eq!(
        [input.varint(), input.varint(), input.lsb(32)],
        [0, content.len(), crc(&content) as usize]
    );
    assert!(content_size.is_none_or(|size| size == content.len()));
    if has_index {
        let (entries_len, start) = (input.varint(), input.position / 8);
        entries.iter().for_each(|&entry| assert_eq!(input.varint(), entry));
        assert_eq!([(); 3].map(|()| input.lsb(64)), [frame.len(), content.len(), entries_len]);
        assert_eq!(crc(&frame[start..start + entries_len + 24]), input.lsb(32) as u32);
        assert_eq!(input.take(4), b"LZKi");
    }
    input.expect_end();
    Decoded { content, copied }
}

enum Filter {
    MoveToFront { list: Vec<u8> },
    Delta { stride: usize, seen: Vec<u8> },
    Split { stride: usize },
    X86,
}

impl Filter {
    fn new(number: usize) -> Self {
        match (number % 8, number / 8) {
            (0, 0) => Self::MoveToFront { list: (0..=255).collect() },
            (1, stride) => Self::Delta { stride, seen: vec![0; stride] },
            (2, stride) => Self::Split { stride },
            (3, 0) => Self::X86,
            _ => panic!("filter {number}"),
        }
    }

    fn undo(&mut self, mut bytes: Vec<u8>, position: usize) -> Vec<u8> {
        match self {
            Self::MoveToFront { list } => bytes.iter_mut().for_each(|byte| {
                *byte = list.remove((*byte).into());
                list.insert(0, *byte);
            }),
            Self::Delta { stride, seen } => bytes.iter_mut().for_each(|byte| {
                *byte = byte.wrapping_add(seen[seen.len() - *stride]);
                seen.push(*byte);
            }),
            Self::Split { stride } => {
                let (planes, len) = (bytes.clone(), bytes.len());
                (0..*stride)
                    .flat_map(|phase| (phase..len).step_by(*stride))
                    .zip(planes)
                    .for_each(|(place, byte)| bytes[place] = byte);
            }
            Self::X86 => {
                let mut at = 0;
                while at + 5 <= bytes.len() {
                    if !matches!(bytes[at], 0xE8 | 0xE9) {
                        at += 1;
                        continue;
                    }
                    at += 5;
                    let number =
                        i64::from(i32::from_le_bytes(bytes[at - 4..at].try_into().unwrap()));
                    if (-(1 << 24)..1 << 24).contains(&number) {
                        let restored = (number - (position + at) as i64 + (1 << 24))
                            .rem_euclid(1 << 25)
                            - (1 << 24);
                        bytes[at - 4..at].copy_from_slice(&(restored as i32).to_le_bytes());
                    }
                }
            }
        }
        bytes
    }
}
