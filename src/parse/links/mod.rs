//! Filling in a text whose copies point both ways.
//!
//! Positions are settled from left to right, so a copy from the left is an ordinary one. Those from
//! the right are settled ahead of time, many at once, by a [`Wave`].
//!
//! What a wave leaves is settled piece by piece. A piece whose source is still open waits on a stack
//! while that source is filled in the same way. Each such step may wait for memory, so they are
//! rationed. References that need more of them than ordinary ones go to [`landmarks`].

mod group;
mod landmarks;
mod wave;

use alloc::vec::Vec;

use crate::Error;
use crate::util::buffer::try_hold;
use crate::util::copy::repeat;
use crate::util::cpu::prefetch;
pub(crate) use group::Unresolved;
use group::{Group, copy_short, low_bits};
use wave::Wave;

/// The stack has taken all the steps that it is allowed, or the stack is full.
struct Tangled;

#[derive(Default)]
pub(crate) struct Links {
    groups: Vec<Group>,
    /// For each copy, its source minus its position.
    offsets: Vec<i32>,
    waiting: Vec<Piece>,
    wave: Wave,
}

/// The shortest piece that a periodic copy is cut into, its last aside.
const MIN_STRIDE: usize = 64;
const MAX_WAITING: usize = 1 << 14;
/// The stack may take one step for so many bytes of text. Prose needs one for every 40 or so.
const BYTES_PER_STEP: usize = 8;

/// Open positions of one copy, all in one group.
#[derive(Clone, Copy)]
struct Piece {
    position: u32,
    source: u32,
    len: u32,
}

/// The groups that `start..end` touches, each with the bits that it covers there.
#[inline(always)]
fn spans(start: usize, end: usize) -> impl Iterator<Item = (usize, u64)> {
    (start / 64..end.div_ceil(64)).map(move |group| {
        let (from, to) = (start.saturating_sub(64 * group), (end - 64 * group).min(64));
        (group, low_bits(to - from) << from)
    })
}

impl Links {
    /// An upper bound on the memory for `len` bytes of text with `copies` copies.
    pub fn memory(len: u64, copies: u64) -> u64 {
        // Both vectors grow by a quarter.
        (len.div_ceil(64) * size_of::<Group>() as u64 + 4 * (copies + 2 * len / MIN_STRIDE as u64))
            / 4
            * 5
            + len.min(MAX_WAITING as u64).next_power_of_two() * size_of::<Piece>() as u64
            + landmarks::memory(len)
            + Wave::memory(len.div_ceil(64))
    }

    pub fn clear(&mut self) {
        self.groups.clear();
        self.offsets.clear();
        self.waiting.clear();
    }

    /// Makes room for text up to `len`, and for `copies` more copies.
    pub fn reserve(&mut self, len: usize, copies: usize) -> Result<(), Error> {
        fn grow<T>(items: &mut Vec<T>, len: usize) -> Result<(), Error> {
            let is_full = len > items.capacity();
            try_hold(items, if is_full { len.max(items.capacity() / 4 * 5) } else { len })
        }
        let copies = self.offsets.len() + copies + len / MIN_STRIDE;
        grow(&mut self.offsets, copies)?;
        grow(&mut self.groups, len.div_ceil(64))?;
        self.groups.resize(len.div_ceil(64), Group::default());
        Ok(())
    }

    /// Adds a copy of 1 or more bytes that lies after all earlier ones. Its source must lie within
    /// the text.
    #[inline]
    pub fn add(&mut self, position: usize, source: usize, len: usize) {
        let period = position.abs_diff(source);
        if len < 4 * MIN_STRIDE.max(period) {
            return self.add_piece(position, source, len);
        }
        // A copy that runs into itself is a chain with a step for each period. Any multiple of the
        // period leads to the same bytes, so it becomes pieces that double away from its source.
        let first = MIN_STRIDE.next_multiple_of(period);
        let doubling = core::iter::successors(Some(first), |start| start.checked_mul(2));
        let count = doubling.take_while(|&start| start < len).count();
        for index in 0..=count {
            let index = if source < position { index } else { count - index };
            let (near, far) = (first << index >> 1, (first << index).min(len));
            let (near, step) = if index == 0 { (0, period) } else { (near, near) };
            if source < position {
                self.add_piece(position + near, position + near - step, far - near);
            } else {
                self.add_piece(position + len - far, position + len - far + step, far - near);
            }
        }
    }

    #[inline(always)]
    fn add_piece(&mut self, position: usize, source: usize, len: usize) {
        let copies = self.offsets.len() as u32;
        for (index, bits) in spans(position, position + len) {
            let group = &mut self.groups[index];
            if group.open == 0 {
                group.earlier_copies = copies + u32::from(64 * index > position);
            }
            group.open |= bits;
        }
        self.groups[position / 64].starts |= 1 << (position % 64);
        self.offsets.push(source.wrapping_sub(position) as i32);
    }

    /// Fills in the copies of `text`, whose literals are in place.
    #[inline(always)]
    pub fn resolve(&mut self, text: &mut [u8]) -> Result<(), Unresolved> {
        match self.resolve_in_order(text) {
            Ok(()) => Ok(()),
            Err(Tangled) => landmarks::resolve(&mut self.groups, &self.offsets, text),
        }
    }

    #[inline(always)]
    fn resolve_in_order(&mut self, text: &mut [u8]) -> Result<(), Tangled> {
        let (mut wave_end, mut wasted, mut ration) = (0, 0, 64 + text.len() / BYTES_PER_STEP);
        for index in 0..self.groups.len() {
            // Waves may waste a step for each byte passed, which keeps the whole linear.
            if index >= wave_end && wasted <= 64 * index {
                let outcome = self.wave.run(&mut self.groups, &self.offsets, text, index);
                (wave_end, wasted) = (outcome.end, wasted + outcome.wasted);
            }
            while self.groups[index].open != 0 {
                let position = 64 * index + self.groups[index].open.trailing_zeros() as usize;
                let (source, len) = self.follow(position);
                if source >= position {
                    let [position, source, len] = [position, source, len].map(|field| field as u32);
                    self.resolve_piece(text, Piece { position, source, len }, &mut ration)?;
                    continue;
                }
                // Everything to the left is settled, so this is an ordinary LZ77 copy.
                if source + len <= position {
                    copy_short(text, source, position, len);
                } else {
                    repeat(text, position, position - source, len);
                }
                self.settle(position, len);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn resolve_piece(
        &mut self,
        text: &mut [u8],
        mut piece: Piece,
        ration: &mut usize,
    ) -> Result<(), Tangled> {
        loop {
            let [position, source, len] =
                [piece.position, piece.source, piece.len].map(|field| field as usize);
            let words = [source, source + len - 1].map(|end| self.groups[end / 64].open);
            let open =
                (words[0] >> (source % 64) | words[1] << 1 << (63 - source % 64)) & low_bits(len);
            if open == 0 {
                copy_short(text, source, position, len);
                self.settle(position, len);
                let Some(waiting) = self.waiting.pop() else { return Ok(()) };
                piece = waiting;
                continue;
            }
            let skipped = open.trailing_zeros() as usize;
            let position = source + skipped;
            if self.waiting.len() == MAX_WAITING.min(text.len()) || *ration == 0 {
                return Err(Tangled);
            }
            *ration -= 1;
            let (source, run) = self.follow(position);
            // Both are wanted when this piece is copied, after all that it waits for.
            prefetch(text, source);
            prefetch(text, position);
            self.waiting.push(piece);
            piece = Piece {
                position: position as u32,
                source: source as u32,
                len: run.min(len - skipped) as u32,
            };
        }
    }

    /// The source of the open `position`, and how many open positions of the same copy and group
    /// start there.
    #[inline(always)]
    fn follow(&self, position: usize) -> (usize, usize) {
        let (group, bit) = (&self.groups[position / 64], position % 64);
        let len = (!(group.open >> bit) | (group.starts >> bit & !1)).trailing_zeros();
        (position.wrapping_add_signed(self.offsets[group.copy_at(bit)] as isize), len as usize)
    }

    /// `len` positions from `position`, all in one group.
    #[inline(always)]
    fn settle(&mut self, position: usize, len: usize) {
        self.groups[position / 64].open &= !(low_bits(len) << (position % 64));
    }
}

#[cfg(all(test, feature = "std"))]
mod tests {
    use super::*;

    const LEN: usize = 1 << 20;

    /// Fills a text whose pieces each copy the piece `next(piece)`, or are literals if that is `None`.
    fn steps(
        piece_len: usize,
        next: impl Fn(usize) -> Option<usize>,
    ) -> (usize, Result<(), Unresolved>) {
        let (mut links, mut text) = (Links::default(), vec![0; LEN]);
        links.reserve(LEN, LEN / piece_len).unwrap();
        for (piece, bytes) in text.chunks_mut(piece_len).enumerate() {
            match next(piece) {
                Some(source) => links.add(piece * piece_len, source * piece_len, piece_len),
                None => bytes.fill(7),
            }
        }
        group::STEPS.set(0);
        let outcome = links.resolve(&mut text);
        assert!(outcome.is_err() || text == [7; LEN]);
        (group::STEPS.get(), outcome)
    }

    #[test]
    fn the_longest_chains_and_cycles_take_a_few_steps_a_byte() {
        for piece_len in [1, 2, 16, 256, 1 << 16] {
            let count = LEN / piece_len;
            // A generator of full period strings all pieces on one cycle.
            let scattered =
                |piece: usize| piece.wrapping_mul(2_891_336_453).wrapping_add(1) % count;
            let onward = |piece: usize| (piece + 1) % count;
            for next in [&scattered as &dyn Fn(usize) -> usize, &onward] {
                let (chain, outcome) =
                    steps(piece_len, |piece| Some(next(piece)).filter(|&source| source > 0));
                assert_eq!(outcome, Ok(()));
                let (cycle, outcome) = steps(piece_len, |piece| Some(next(piece)));
                assert!(matches!(outcome, Err(Unresolved::Cycle(_))));
                assert!(
                    count <= chain + 1 && chain.max(cycle) <= 6 * LEN,
                    "{piece_len}: {chain} and {cycle}"
                );
            }
        }
    }
}
