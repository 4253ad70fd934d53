//! Encoding one block, with the match finders of `lz77`.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::hint::select_unpredictable;
use core::ops::Range;

use super::fast;
use super::path::PathParser;
use super::writer::{LAST_LITERALS, LAST_MATCH_LIMIT, SequenceWriter};
use crate::Error;
use crate::codec::lz77::finder::multi_hash::{Distances, MultiHash};
use crate::codec::lz77::finder::single_hash::HashTable;
use crate::codec::lz77::finder::text::{COMPARED_LEN, ParseState, Text};
use crate::codec::lz77::finder::tree::{Tree, TreeSearch};
use crate::codec::lz77::parser::lazy;
use crate::codec::lz77::parser::min_match::MinMatch;
use crate::codec::sequences::{Match, Sequence};
use crate::options::Level;
use crate::raw::lz4::MAX_DISTANCE;
use crate::util::cancel::Cancel;
use crate::util::cpu::{dispatch, rarely};

/// `bits` is log2 of the entries in each table.
#[derive(Clone, Copy)]
enum Strategy {
    Greedy {
        bits: u32,
        key: usize,
    },
    /// One candidate for each position, from the longest of these keys that was seen, and the lazy parser.
    Lazy {
        bits: u32,
        keys: &'static [usize],
    },
    /// The shortest path over such candidates.
    Tables {
        bits: u32,
        keys: &'static [usize],
    },
    /// The longest match in a search tree. Within one of `sufficient_len` bytes there is no search.
    Tree {
        depth: usize,
        sufficient_len: usize,
    },
}

/// Each level's strategy, and roughly its nanoseconds for a byte.
#[rustfmt::skip]
const LEVELS: [(Strategy, usize); 9] = [
    (Strategy::Greedy { bits: 14, key: 6 }, 3),
    (Strategy::Lazy { bits: 14, keys: &[5] }, 6),
    (Strategy::Lazy { bits: 15, keys: &[4, 7, 14] }, 10),
    (Strategy::Lazy { bits: 15, keys: &[4, 6, 10, 24] }, 14),
    (Strategy::Tables { bits: 16, keys: &[4, 6, 10, 24] }, 20),
    (Strategy::Tables { bits: 16, keys: &[4, 5, 7, 11, 24] }, 30),
    (Strategy::Tree { depth: 8, sufficient_len: 48 }, 80),
    (Strategy::Tree { depth: 16, sufficient_len: 96 }, 100),
    (Strategy::Tree { depth: 128, sufficient_len: 280 }, 150),
];
const TREE_BITS: u32 = 20;
/// Trees take eight bytes for each position, so they start anew after so many.
const TREE_LEN: usize = 4 << 20;

pub(super) struct BlockEncoder {
    strategy: Strategy,
    pub effort: usize,
    single: HashTable,
    multi_hash: Option<Box<MultiHash>>,
    tree: Tree,
    /// The first position in the trees.
    tree_start: usize,
    parser: PathParser,
    sequences: Vec<Sequence>,
}

impl BlockEncoder {
    pub fn new(level: Level) -> Self {
        let (&(strategy, effort), (single, tree, parser)) =
            (level.row(&LEVELS), Default::default());
        Self {
            strategy,
            effort,
            single,
            multi_hash: None,
            tree,
            tree_start: 0,
            parser,
            sequences: Vec::new(),
        }
    }

    /// Starts a text of up to `len` bytes, of which `history` is there already.
    pub fn start(&mut self, history: &[u8], len: usize) -> Result<(), Error> {
        let fitted = |bits: u32| bits.min(len.max(64).ilog2() + 3);
        match self.strategy {
            Strategy::Greedy { bits, key } => {
                self.single.reset(fitted(bits), key)?;
                self.single.enter(Text::new(history), (0..Text::new(history).key_end()).step_by(2));
                Ok(())
            }
            Strategy::Lazy { bits, keys } | Strategy::Tables { bits, keys } => {
                self.multi_hash.get_or_insert_default().reset(keys, fitted(bits), 0)
            }
            Strategy::Tree { .. } => {
                self.tree_start = 0;
                self.tree.reset(fitted(TREE_BITS), 0)
            }
        }
    }

    /// Writes `text[start..]` to `out`, which has its bound, and returns the length there. What lies
    /// before `start` is the text of the last call, or the history.
    pub fn encode(
        &mut self,
        text: &[u8],
        start: usize,
        out: &mut [u8],
        cancel: &Cancel,
    ) -> Result<usize, Error> {
        let (writer, text) =
            (SequenceWriter { text, literal_start: start, out, len: 0 }, Text::new(text));
        match self.strategy {
            Strategy::Greedy { .. } => Ok(fast::encode(&mut self.single, writer)),
            Strategy::Lazy { .. } => encode_lazily(
                self.multi_hash.get_or_insert_default(),
                writer,
                &mut self.sequences,
                cancel,
            ),
            Strategy::Tables { .. } => {
                let finder = self.multi_hash.get_or_insert_default();
                self.parser.encode(writer, cancel, |positions, out| {
                    find_in_tables(finder, text, positions, out);
                    Ok(())
                })
            }
            Strategy::Tree { depth, sufficient_len } => {
                self.parser.encode(writer, cancel, |positions, out| {
                    if positions.end - self.tree_start > TREE_LEN + MAX_DISTANCE {
                        self.tree_start = positions.start - MAX_DISTANCE;
                        self.tree.reset(TREE_BITS, self.tree_start)?;
                    }
                    let seen =
                        Text::new(&text.bytes()[..text.len().min(self.tree_start + 2 * TREE_LEN)]);
                    find_in_tree(
                        self.tree.search(seen, depth, sufficient_len)?.within(MAX_DISTANCE),
                        positions,
                        out,
                    );
                    Ok(())
                })
            }
        }
    }
}

/// Its distance is valid, so that the parser may try it.
const NO_MATCH: Match = Match { len: 0, distance: 1 };

struct Flat;

impl Distances for Flat {
    const REACH: usize = MAX_DISTANCE;
    const ARE_PRICED: bool = false;
}

fn encode_lazily(
    finder: &mut MultiHash,
    mut writer: SequenceWriter<'_>,
    sequences: &mut Vec<Sequence>,
    cancel: &Cancel,
) -> Result<usize, Error> {
    /// The sequences of so many bytes stay in the cache until they are written.
    const STEP_LEN: usize = 32 << 10;
    let (len, start) = (writer.text.len(), writer.literal_start);
    let text = Text::new(&writer.text[..len.saturating_sub(LAST_LITERALS)]);
    let mut state = ParseState { literal_start: start, position: start, repeats: [1; 2] };
    finder.enter_up_to(text, start.min(text.key_end()));
    finder.skip_to(start);
    while state.position < text.key_end() {
        cancel.check()?;
        sequences.clear();
        state = lazy::parse::<Flat, 3, 1>(
            finder,
            text,
            state,
            MinMatch::ANY,
            state.position + STEP_LEN,
            sequences,
        );
        for &Sequence { run, len: match_len, distance } in &*sequences {
            let start = writer.literal_start + run as usize;
            if start + LAST_MATCH_LIMIT > len {
                return Ok(writer.finish());
            }
            writer.add(start, match_len as usize, distance as usize);
        }
    }
    Ok(writer.finish())
}

/// What is left of a match one position on.
#[inline(always)]
fn continued(Match { len, distance }: Match) -> Match {
    Match { len: len.saturating_sub(1), distance }
}

fn find_in_tables(
    finder: &mut MultiHash,
    text: Text<'_>,
    positions: Range<usize>,
    out: &mut Vec<Match>,
) {
    let (first, mut last) = (out.len(), out.last().copied().unwrap_or(NO_MATCH));
    out.resize(first + positions.len(), Match::default());
    let (mut position, mut rest) = (positions.start, &mut out[first..]);
    if position == 0 {
        (position, rest) = (1, &mut rest[1..]);
    }
    finder.skip_to(position.saturating_sub(MAX_DISTANCE));
    while position < positions.end {
        // Of a long match, only the end is worth entering.
        if last.len as usize > 4 * COMPARED_LEN && position == finder.candidates.end {
            for slot in rest.iter_mut().take(last.len as usize - COMPARED_LEN) {
                (last, position) = (continued(last), position + 1);
                *slot = last;
            }
            rest = &mut rest[position - finder.candidates.end..];
            finder.skip_to(position);
            continue;
        }
        while finder.candidates.end <= position {
            finder.advance::<Flat>(text, positions.end);
        }
        let candidates = &finder.candidates;
        let slots = rest
            .split_off_mut(..candidates.end - position)
            .expect("a batch ends within the positions");
        last = dispatch!(move {
            for (position, slot) in (position..).zip(slots) {
                let distance = candidates.distance_at(position - candidates.start);
                let mut len = text.equal_from(position, distance as usize).trailing_ones();
                last = continued(last);
                if len as usize == COMPARED_LEN && last.len < len {
                    rarely();
                    len = text.common_len(position - distance as usize, position) as u32;
                }
                last = select_unpredictable(len > last.len, Match { len, distance }, last);
                *slot = last;
            }
            last
        });
        position = candidates.end;
    }
}

fn find_in_tree(mut search: TreeSearch<'_>, positions: Range<usize>, out: &mut Vec<Match>) {
    let (sufficient_len, mut last) = (search.effort().1, out.last().copied().unwrap_or(NO_MATCH));
    search.skip_to(positions.start.saturating_sub(MAX_DISTANCE));
    dispatch!(move {
        for position in positions {
            last = continued(last);
            if (last.len as usize) < sufficient_len {
                let before = out.len();
                search.find(position, out);
                last = out.drain(before..).next_back().filter(|found| found.len > last.len).unwrap_or(last);
            } else if last.len as usize > 4 * sufficient_len {
                // Of a very long match, only the end is worth inserting.
                search.skip_to(position);
            }
            out.push(last);
        }
    });
}
