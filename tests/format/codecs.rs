//! The codecs of the page.

use crate::bits::{Bits, width};
use crate::frame::Settings;
use crate::sections::{Piece, Sections};

/// What the copies of `lzrr` blocks add up to.
#[derive(Debug, Default)]
pub struct Copied {
    pub left_copies: usize,
    pub right_copies: usize,
    pub from_left: usize,
    pub from_right: usize,
}

pub struct Segment {
    codec: usize,
    /// The fields of the header.
    lzss: [usize; 4],
    history: Vec<u8>,
    sections: Sections,
    phrases: Vec<Vec<u8>>,
}

fn copy(history: &mut Vec<u8>, distance: usize, len: usize) {
    (0..len).for_each(|_| history.push(history[history.len() - distance]));
}

impl Segment {
    pub fn new(&Settings { codec, lzss, dictionary, .. }: &Settings<'_>) -> Self {
        Self {
            codec,
            lzss,
            history: dictionary.to_vec(),
            sections: Sections::new(),
            phrases: vec![vec![]],
        }
    }

    pub fn store(&mut self, payload: &[u8]) -> Vec<u8> {
        self.history.extend(payload);
        self.phrases.truncate(1);
        payload.to_vec()
    }

    pub fn unpack(&mut self, payload: &[u8], len: usize, copied: &mut Copied) -> Vec<u8> {
        if self.codec == 4 {
            (self.history, self.sections) = (vec![], Sections::new());
        }
        let (start, mut bits) = (self.history.len(), Bits::new(payload));
        match self.codec {
            0 => self.lzss(&mut bits, start + len),
            2 if payload.starts_with(&[0xC0, 0]) => self.lzs_sf(&mut bits),
            1 | 2 => self.lzs(&mut bits),
            4 if bits.lsb(8) == 1 => self.lzrr(&mut bits, len, copied),
            3 | 4 => self.lz77(&mut bits, len),
            _ => self.lz78(&mut bits, start + len),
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
        bits.take(2);
        let (count, mut lengths) = (bits.number(12), [0; 256]);
        bits.description(&mut lengths);
        let [record] = bits.streams([(count, &lengths)]);
        let record: Vec<_> = record.into_iter().map(|symbol| symbol as u8).collect();
        let mut record = Bits::new(&record);
        self.lzs(&mut record);
        record.expect_end();
    }

    fn lz77(&mut self, bits: &mut Bits<'_>, len: usize) {
        for piece in self.sections.read(bits, len) {
            match piece {
                Piece::Literal(byte) => self.history.push(byte),
                Piece::Copy { distance, len } => copy(&mut self.history, distance, len),
            }
        }
    }

    fn lzrr(&mut self, bits: &mut Bits<'_>, len: usize, copied: &mut Copied) {
        // Each cell is a byte, or the position that it is copied from.
        let mut cells: Vec<Result<u8, usize>> = Vec::new();
        for piece in self.sections.read(bits, len) {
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
