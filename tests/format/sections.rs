//! The sections of `lz77` and `lzrr`.

use crate::bits::Bits;

pub enum Piece {
    Literal(u8),
    Copy { distance: usize, len: usize },
}

#[derive(Clone)]
pub struct Sections {
    pub codes: Vec<Vec<usize>>,
    recent: Vec<usize>,
    anchor: usize,
    pub thinned_streams: usize,
    /// For each byte that was made, its share of the bits. All copies of a section count alike.
    pub costs: Vec<f32>,
}

impl Sections {
    /// The initial codes are read off the page itself.
    pub fn new() -> Self {
        let table = include_str!("../../docs/format.md").split("```").nth(1).unwrap();
        let rows = table.split_whitespace().filter(|word| word.len() == 64);
        let lengths: Vec<_> =
            rows.flat_map(str::chars).map(|digit| digit.to_digit(16).unwrap() as usize).collect();
        Self {
            codes: lengths.chunks(256).map(<[usize]>::to_vec).collect(),
            recent: vec![1, 4, 8],
            anchor: 1,
            thinned_streams: 0,
            costs: vec![],
        }
    }

    /// The initial state of a segment of version 2 with this dictionary.
    pub fn for_dictionary(dictionary: &[u8]) -> Self {
        let mut sections = Self::new();
        if let Some(preamble) = dictionary.strip_prefix(b"\x89LZD") {
            let bits = &mut Bits::new(preamble);
            sections.codes.iter_mut().for_each(|code| bits.description(code));
            sections.recent.fill_with(|| bits.lsb(30) + 1);
            bits.pad();
            let check = bits.lsb(32) as u32;
            assert!((4..dictionary.len()).any(|len| crc32fast::hash(&dictionary[..len]) == check));
        }
        sections
    }

    pub fn read(&mut self, bits: &mut Bits<'_>, mut missing: usize) -> Vec<Piece> {
        let mut pieces = Vec::new();
        while missing > 0 {
            let (start, first) = (bits.position, pieces.len());
            let is_thinned = bits.bytes[bits.position / 8..].starts_with(&[0x21, 5]);
            bits.position += if is_thinned { 16 } else { 0 };
            let [literals, sequences, lengths] = [4, 2, 1].map(|order| bits.number(order));
            let thinnings = [(); 2]
                .map(|()| (is_thinned && bits.lsb(1) == 1).then(|| (bits.lsb(8), bits.number(2))));
            let [tokens, distances] =
                thinnings.map(|thinning| thinning.map_or(sequences, |(_, kept)| kept));
            let counts = [literals, tokens, lengths, distances];
            if bits.lsb(1) == 1 {
                for code in &mut self.codes {
                    if bits.lsb(1) == 1 {
                        bits.description(code);
                    }
                }
            }
            let [literals, tokens, lengths, distances] =
                bits.streams([0, 1, 2, 3].map(|stream| (counts[stream], &self.codes[stream][..])));
            missing -= literals.len();
            let mut literals = literals.into_iter().map(|byte| Piece::Literal(byte as u8));

            let mut values = lengths.into_iter().map(|symbol| long_length(symbol, bits));
            let [tokens, distances] =
                [(tokens, thinnings[0]), (distances, thinnings[1])].map(|(kept, thinning)| {
                    let Some((usual, _)) = thinning else { return kept };
                    self.thinned_streams += 1;
                    let mut all = Vec::new();
                    for symbol in kept {
                        all.extend(vec![usual; values.next().unwrap()]);
                        all.push(symbol);
                    }
                    all.extend(vec![usual; sequences - all.len()]);
                    all
                });
            let mut whole = |short: usize, long: usize| {
                short + if short == long { values.next().unwrap() } else { 0 }
            };
            let runs: Vec<_> = tokens.iter().map(|token| whole(token % 8, 7)).collect();
            let lens: Vec<_> = tokens.iter().map(|token| whole(token / 8 + 2, 33)).collect();
            for ((run, len), symbol) in runs.into_iter().zip(lens).zip(distances) {
                pieces.extend((0..run).map(|_| literals.next().unwrap()));
                pieces.push(Piece::Copy { distance: self.distance(symbol, len, bits), len });
                missing -= len;
            }
            pieces.extend(literals);
            bits.pad();
            self.share_out(bits.position - start, &pieces[first..]);
        }
        pieces
    }

    fn share_out(&mut self, bits: usize, pieces: &[Piece]) {
        const COPY_BITS: usize = 20;
        let weigh = |piece: &Piece| match *piece {
            Piece::Literal(byte) => (self.codes[0][usize::from(byte)], 1),
            Piece::Copy { len, .. } => (COPY_BITS, len),
        };
        let scale = bits as f32 / pieces.iter().map(|piece| weigh(piece).0).sum::<usize>() as f32;
        for (weight, len) in pieces.iter().map(weigh) {
            self.costs.extend(std::iter::repeat_n(scale * weight as f32 / len as f32, len));
        }
    }

    fn distance(&mut self, symbol: usize, len: usize, bits: &mut Bits<'_>) -> usize {
        let distance = match symbol {
            0..=2 => self.recent.remove(symbol),
            3 => self.anchor,
            4..=23 => {
                let step = (1 << ((symbol - 4) / 2)) + bits.lsb((symbol - 4) / 2);
                if symbol.is_multiple_of(2) { self.anchor + step } else { self.anchor - step }
            }
            _ => {
                let bucket = (symbol - 24) / 4;
                let width = (bucket / 2).saturating_sub(1);
                4 * (((bucket - 2 * width) << width) + bits.lsb(width)) + symbol % 4 + 1
            }
        };
        self.recent.insert(0, distance);
        self.recent.truncate(3);
        if len >= 33 {
            self.anchor = distance;
        }
        distance
    }
}

fn long_length(symbol: usize, bits: &mut Bits<'_>) -> usize {
    let Some(width) = symbol.checked_sub(64).map(|above| above / 4 + 4) else { return symbol };
    ((4 + symbol % 4) << width) + bits.lsb(width)
}
