//! The codecs of the page.

use std::collections::BTreeMap;

use crate::bits::{Bits, width};
use crate::fields::Account;
use crate::frame::Settings;
use crate::sections::{Piece, Sections};

/// What the copies of two-sided blocks add up to, and how often the rarer features came.
#[derive(Debug, Default)]
pub struct Copied {
    pub left_copies: usize,
    pub right_copies: usize,
    pub from_left: usize,
    pub from_right: usize,
    pub right_only_blocks: usize,
    pub restarts: usize,
    pub corrected_blocks: usize,
    pub filtered_runs: usize,
    pub thinned_streams: usize,
    pub column_tags: [usize; 16],
    pub narrowed_blocks: usize,
    pub terms: usize,
    pub weekdays: usize,
    /// By the numbers of the children that lead to each.
    pub columns: BTreeMap<Vec<usize>, Account>,
}

pub struct Segment {
    version: usize,
    codec: usize,
    /// The fields of the header.
    lzss: [usize; 4],
    dictionary_len: usize,
    /// The dictionary, then the segment or the filtered run so far.
    pub history: Vec<u8>,
    initial: Sections,
    pub sections: Sections,
    phrases: Vec<Vec<u8>>,
}

fn copy(history: &mut Vec<u8>, distance: usize, len: usize) {
    (0..len).for_each(|_| history.push(history[history.len() - distance]));
}

/// Sections that start from the initial state, and have no history.
fn alone(bits: &mut Bits<'_>, len: usize) -> Vec<u8> {
    let mut segment = Segment::new(&Settings::default());
    segment.lz77(bits, len, None);
    segment.history
}

impl Segment {
    pub fn new(&Settings { version, codec, lzss, dictionary, .. }: &Settings<'_>) -> Self {
        let initial = Sections::for_dictionary(if version >= 2 { dictionary } else { &[] });
        Self {
            version,
            codec,
            dictionary_len: dictionary.len(),
            lzss,
            history: dictionary.to_vec(),
            sections: initial.clone(),
            initial,
            phrases: vec![vec![]],
        }
    }

    pub fn store(&mut self, payload: &[u8]) -> Vec<u8> {
        self.history.extend(payload);
        self.phrases.truncate(1);
        payload.to_vec()
    }

    pub fn unpack(&mut self, payload: &[u8], len: usize, copied: &mut Copied) -> Vec<u8> {
        let (start, mut bits) = (self.history.len(), Bits::new(payload));
        let mut takes = |escape: &[u8]| {
            let is_there = payload[bits.position / 8..].starts_with(escape);
            bits.position += if is_there { 8 * escape.len() } else { 0 };
            is_there
        };
        match (self.version, self.codec) {
            (_, 0) => self.lzss(&mut bits, start + len),
            (_, 2) if takes(&[0xC0, 0]) => self.lzs_sf(&mut bits),
            (_, 1 | 2) => self.lzs(&mut bits),
            (1, 3) => self.lz77(&mut bits, len, None),
            (1, 4) if takes(&[0]) => self.history.extend(alone(&mut bits, len)),
            (1, 4) if takes(&[1]) => self.lzrr(&mut bits, len, copied),
            (2.., 4) if takes(&[0x21, 1]) => self.lzrr(&mut bits, len, copied),
            (2.., 4) if takes(&[0x21, 2]) => {
                self.history.extend(alone(&mut bits, len).into_iter().rev());
                (self.sections, copied.right_only_blocks) =
                    (Sections::new(), copied.right_only_blocks + 1);
            }
            (2.., 3 | 4) => {
                if takes(&[0x21, 3]) {
                    (self.sections, copied.restarts) = (self.initial.clone(), copied.restarts + 1);
                }
                let corrections = takes(&[0x21, 4]).then(|| {
                    let count = bits.number(16);
                    bits.pad();
                    copied.corrected_blocks += 1;
                    alone(&mut bits, count)
                });
                self.lz77(&mut bits, len, corrections);
                copied.thinned_streams += std::mem::take(&mut self.sections.thinned_streams);
            }
            (_, codec) => {
                assert_eq!(codec, 5);
                self.lz78(&mut bits, start + len);
            }
        }
        bits.expect_end();
        assert_eq!(self.history.len(), start + len);
        self.history[start..].to_vec()
    }

    fn lzss(&mut self, bits: &mut Bits<'_>, end: usize) {
        let (window, longest, shortest) = (self.lzss[0] + 1, self.lzss[1] + 1, self.lzss[2]);
        while self.history.len() < end {
            match bits.msb(1) {
                0 => self.history.push(bits.msb(8) as u8),
                _ => copy(
                    &mut self.history,
                    bits.msb(width(window)) + 1,
                    bits.msb(width(longest - shortest + 1)) + shortest,
                ),
            }
        }
    }

    fn lzs(&mut self, bits: &mut Bits<'_>) {
        loop {
            if bits.msb(1) == 0 {
                self.history.push(bits.msb(8) as u8);
                continue;
            }
            let distance_bits = if bits.msb(1) == 1 { 7 } else { 11 };
            let distance = bits.msb(distance_bits);
            if (distance_bits, distance) == (7, 0) {
                return;
            }
            let mut len = 2 + bits.msb(2);
            if len == 5 {
                len += bits.msb(2);
            }
            let mut goes_on = len == 8;
            while goes_on {
                let group = bits.msb(4);
                (len, goes_on) = (len + group, group == 15);
            }
            copy(&mut self.history, distance, len);
        }
    }

    fn lzs_sf(&mut self, bits: &mut Bits<'_>) {
        let (count, mut lengths) = (bits.number(12), [0; 256]);
        bits.description(&mut lengths);
        let [record] = bits.streams([(count, &lengths)]);
        let record: Vec<_> = record.into_iter().map(|symbol| symbol as u8).collect();
        let mut record = Bits::new(&record);
        self.lzs(&mut record);
        record.expect_end();
    }

    pub fn lz77(&mut self, bits: &mut Bits<'_>, len: usize, corrections: Option<Vec<u8>>) {
        let mut corrections = corrections.map(Vec::into_iter);
        for piece in self.sections.read(bits, len) {
            let (distance, len) = match piece {
                Piece::Literal(byte) => {
                    self.history.push(byte);
                    continue;
                }
                Piece::Copy { distance, len } => (distance, len),
            };
            let mut carry = 0;
            for source in (self.history.len() - distance..).take(len) {
                let correction = match &mut corrections {
                    Some(corrections) if source < self.dictionary_len => {
                        i32::from(corrections.next().unwrap() as i8) + carry
                    }
                    _ => 0,
                };
                let sum = i32::from(self.history[source]) + correction;
                self.history.push(sum.rem_euclid(256) as u8);
                carry = sum.div_euclid(256);
            }
        }
        assert!(corrections.is_none_or(|mut rest| rest.next().is_none()));
    }

    fn lzrr(&mut self, bits: &mut Bits<'_>, len: usize, copied: &mut Copied) {
        // Each cell is a byte, or the position that it is copied from.
        let mut cells: Vec<Result<u8, usize>> = Vec::new();
        self.sections = Sections::new();
        for piece in Sections::new().read(bits, len) {
            match piece {
                Piece::Literal(byte) => cells.push(Ok(byte)),
                Piece::Copy { distance, len } if distance % 2 == 1 => {
                    (0..len).for_each(|_| cells.push(Err(cells.len() - distance.div_ceil(2))));
                    (copied.left_copies, copied.from_left) =
                        (copied.left_copies + 1, copied.from_left + len);
                }
                Piece::Copy { distance, len } => {
                    (0..len).for_each(|_| cells.push(Err(cells.len() + distance / 2)));
                    (copied.right_copies, copied.from_right) =
                        (copied.right_copies + 1, copied.from_right + len);
                }
            }
        }
        for position in 0..len {
            let chain: Vec<_> =
                std::iter::successors(Some(position), |&at| cells[at].err()).take(len).collect();
            let byte = cells[*chain.last().unwrap()].expect("a cycle");
            chain.into_iter().for_each(|at| cells[at] = Ok(byte));
            self.history.push(byte);
        }
    }

    fn lz78(&mut self, bits: &mut Bits<'_>, end: usize) {
        while self.history.len() < end {
            let mut phrase = self.phrases[bits.lsb(width(self.phrases.len()))].clone();
            if self.history.len() + phrase.len() < end {
                phrase.push(bits.lsb(8) as u8);
                self.phrases.push(phrase.clone());
            }
            self.history.extend(phrase);
            if self.phrases.len() == 1 << 18 {
                self.phrases.truncate(1);
            }
        }
    }
}
