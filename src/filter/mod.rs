//! Reversible filters, run block by block with their state carried from one block to the next.

mod columns;
pub(crate) mod delta;
mod direction;
pub(crate) mod mtf;
mod split;
pub(crate) mod x86;

pub(crate) use direction::Direction;

use alloc::vec::Vec;

use crate::options::FilterChain;
use crate::util::buffer::Buffer;
use crate::{Error, Filter};

/// A chain of filters at work on one stream, in one direction.
pub(crate) struct Filters {
    chain: FilterChain,
    /// What each filter remembers: the list of `mtf`, the last bytes of `delta`.
    memories: [Vec<u8>; FilterChain::CAPACITY],
    scratch: Buffer,
    columns: columns::Columns,
}

impl Filters {
    pub fn new() -> Self {
        let (memories, scratch, columns) = Default::default();
        Self { chain: FilterChain::NONE, memories, scratch, columns }
    }

    pub fn chain(&self) -> FilterChain {
        self.chain
    }

    /// Starts `chain`, which has no `auto`, from its initial state.
    pub fn start(&mut self, chain: FilterChain) {
        self.chain = chain;
        for (filter, memory) in chain.iter().zip(&mut self.memories) {
            memory.clear();
            if *filter == Filter::MoveToFront {
                memory.extend(0..=255);
            }
        }
    }

    /// Gets the memory that [`run`](Self::run) needs for a block of `len` bytes.
    #[inline]
    pub fn reserve(&mut self, len: usize) -> Result<(), Error> {
        if self.chain.is_empty() {
            return Ok(());
        }
        if self.chain.has_columns() {
            self.columns.reserve(len)?;
        }
        self.scratch.try_spare(len).map(drop)
    }

    /// Filters `block`, which starts at `position` in its segment, in place.
    pub fn run(&mut self, block: &mut [u8], position: usize, direction: Direction) {
        self.run_from(None, block, position, direction);
    }

    /// Makes `block` the filtered form of `source`, which is as long, or of itself.
    pub fn run_from(
        &mut self,
        mut source: Option<&[u8]>,
        block: &mut [u8],
        position: usize,
        direction: Direction,
    ) {
        for step in 0..self.chain.len() {
            let index = match direction {
                Direction::Forward => step,
                Direction::Inverse => self.chain.len() - 1 - step,
            };
            let (filter, memory) = (self.chain[index], &mut self.memories[index]);
            // Some filters work in place, and the others from a copy.
            let source = match (filter.regroups(), source.take()) {
                (true, Some(source)) => source,
                (true, None) => {
                    let copy = self.scratch.spare(block.len());
                    copy.copy_from_slice(block);
                    copy
                }
                (false, source) => {
                    source.inspect(|source| block.copy_from_slice(source));
                    &[]
                }
            };
            match filter {
                Filter::MoveToFront => mtf::run(block, memory, direction),
                Filter::Delta(stride) => {
                    delta::run(block, stride.into(), memory, &mut self.scratch, direction)
                }
                Filter::X86 => x86::run(block, position, direction),
                Filter::Split(stride) => split::run(source, block, stride.into(), direction),
                Filter::Columns(delimiter) => self.columns.run(source, block, delimiter, direction),
                Filter::Auto | Filter::Fields => unreachable!("the codec takes care of these"),
            }
        }
        source.inspect(|source| block.copy_from_slice(source));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(filter: Filter, blocks: &[&[u8]], direction: Direction) -> Vec<u8> {
        let mut filters = Filters::new();
        filters.start([filter].into_iter().collect());
        let mut out = Vec::new();
        for block in blocks {
            let start = out.len();
            out.extend_from_slice(block);
            filters.run(&mut out[start..], start, direction);
        }
        out
    }

    #[test]
    fn each_filter_does_what_its_name_says() {
        let cases: [(Filter, &[u8], &[u8]); 9] = [
            (Filter::Columns(b','), b"a,b,c\n1\nx,y\nta,il", b"a,1\nx,b,y\nc\nta,il"),
            (Filter::Columns(b';'), b"\"a;b\";c\n\"x;y\nz;1\n", b"\"a;b\";\"x;y\nz;c\n1\n"),
            (Filter::Columns(b' '), b"  1   2\n100 200\n", b"  1 100   2\n200\n"),
            (Filter::MoveToFront, &[2, 2, 0, 2, 255], &[2, 0, 1, 1, 255]),
            (Filter::Delta(1), &[5, 7, 4], &[5, 2, 253]),
            (Filter::Delta(2), &[1, 10, 2, 30, 3], &[1, 10, 1, 20, 1]),
            (Filter::Split(2), b"abcdabcdcdab", b"acaccabdbddb"),
            (Filter::Split(5), b"abcdefg", b"afbgcde"),
            (Filter::X86, &[0x90, 0xE8, 0xFE, 0xFF, 0xFF, 0xFF], &[0x90, 0xE8, 4, 0, 0, 0]),
        ];
        for (filter, plain, filtered) in cases {
            assert_eq!(run(filter, &[plain], Direction::Forward), filtered, "{filter}");
            assert_eq!(run(filter, &[filtered], Direction::Inverse), plain, "{filter}");
        }
    }

    #[test]
    fn delta_and_mtf_do_not_see_block_bounds() {
        let data: Vec<u8> = (0..500u32).map(|n| (n * n / 7) as u8).collect();
        for filter in
            [1, 2, 3, 4, 9, 40].map(Filter::Delta).into_iter().chain([Filter::MoveToFront])
        {
            let whole = run(filter, &[&data], Direction::Forward);
            let pieces: Vec<_> = data.chunks(7).collect();
            assert_eq!(run(filter, &pieces, Direction::Forward), whole, "{filter}");
            let pieces: Vec<_> = whole.chunks(61).collect();
            assert_eq!(run(filter, &pieces, Direction::Inverse), data, "{filter}");
        }
    }
}
