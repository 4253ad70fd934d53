//! "Terms" and "Prefix codes" of the page, a bit at a time.

use std::collections::HashMap;

pub fn width(values: usize) -> usize {
    (0..).find(|bits| 1 << bits >= values).unwrap()
}

pub struct Bits<'a> {
    pub bytes: &'a [u8],
    pub position: usize,
}

impl<'a> Bits<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    fn bit(&mut self, place: fn(usize) -> usize) -> usize {
        self.position += 1;
        usize::from(self.bytes[(self.position - 1) / 8] >> place((self.position - 1) % 8) & 1)
    }

    pub fn msb(&mut self, width: usize) -> usize {
        (0..width).fold(0, |value, _| value << 1 | self.bit(|index| 7 - index))
    }

    pub fn lsb(&mut self, width: usize) -> usize {
        (0..width)
            .map(|place| (self.bit(|index| index) as u64) << place)
            .sum::<u64>()
            .try_into()
            .unwrap()
    }

    pub fn pad(&mut self) {
        self.position = self.position.next_multiple_of(8);
    }

    pub fn expect_end(mut self) {
        self.pad();
        assert_eq!(self.position, 8 * self.bytes.len());
    }

    pub fn take(&mut self, len: usize) -> &'a [u8] {
        self.position += 8 * len;
        &self.bytes[self.position / 8 - len..self.position / 8]
    }

    pub fn varint(&mut self) -> usize {
        let byte = self.lsb(8);
        if byte < 128 { byte } else { byte - 128 + 128 * self.varint() }
    }

    pub fn number(&mut self, order: usize) -> usize {
        let zeros = (0..).find(|_| self.lsb(1) == 1).unwrap();
        self.lsb(zeros + order) + (1 << (zeros + order)) - (1 << order)
    }

    fn symbol(&mut self, code: &Code) -> usize {
        let mut read = (0, 0);
        loop {
            read = (read.0 + 1, read.1 << 1 | self.lsb(1));
            if let Some(&symbol) = code.get(&read) {
                return symbol;
            }
        }
    }

    pub fn description(&mut self, lengths: &mut [usize]) {
        if self.lsb(1) == 0 {
            lengths.fill(0);
        }
        let items = code(&[(); 13].map(|()| self.lsb(3)));
        let mut symbol = 0;
        while symbol != 256 {
            match self.symbol(&items) {
                12 => symbol += 3 + self.number(2),
                item => {
                    lengths[symbol] = (lengths[symbol] + item) % 12;
                    symbol += 1;
                }
            }
        }
    }

    /// Each stream is given as its count and its code's lengths.
    pub fn streams<const N: usize>(&mut self, streams: [(usize, &[usize]); N]) -> [Vec<usize>; N] {
        let total: usize = streams.iter().map(|(count, _)| count).sum();
        let mut lanes = Vec::new();
        if total >= 1024 {
            let sizes = [(); 6].map(|()| self.lsb((total / 4).ilog2() as usize + 1));
            self.pad();
            lanes.extend(sizes.map(|size| Bits::new(self.take(size))));
        }
        let symbols = streams.map(|(count, lengths)| {
            let (code, in_rows) =
                (code(lengths), if lanes.is_empty() { 0 } else { count / 30 * 30 });
            (0..count)
                .map(|index| {
                    if index < in_rows {
                        lanes[index % 30 / 5].symbol(&code)
                    } else {
                        self.symbol(&code)
                    }
                })
                .collect()
        });
        lanes.into_iter().for_each(Bits::expect_end);
        symbols
    }
}

/// From a code's length and value to its symbol.
pub type Code = HashMap<(usize, usize), usize>;

pub fn code(lengths: &[usize]) -> Code {
    let mut used: Vec<_> = lengths.iter().copied().zip(0..).filter(|&(len, _)| len > 0).collect();
    used.sort();
    let (mut code, mut next, mut previous_len) = (Code::new(), 0, 0);
    for (len, symbol) in used {
        next <<= len - previous_len;
        code.insert((len, next), symbol);
        (next, previous_len) = (next + 1, len);
    }
    assert_eq!(next, 1 << previous_len, "the code is not complete");
    code
}
