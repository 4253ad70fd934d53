//! When a stream keeps its prefix code, and when it gets a new one.

use crate::codec::sequences::initial::InitialState;
use crate::entropy::{Description, EncodeTable, Lengths, MAX_CODE_LEN};
use crate::util::cpu::dispatch;
use crate::util::histogram::Histogram;

/// The code in force for one stream.
pub(super) struct AdaptiveCode {
    lengths: Lengths,
    pub table: EncodeTable,
    /// Whether that is still the code that it started with.
    is_initial: bool,
    /// The code at the last [`mark`](Self::mark), if it has changed since.
    marked: Option<Lengths>,
    /// The symbols of recent short streams. None of those can pay for a code alone, but a
    /// connection that flushes many gains from one made for all of them.
    learned: Histogram,
    unreviewed: u32,
    review_after: u32,
}

impl AdaptiveCode {
    /// Streams shorter than this are learned from instead of getting their own code.
    const SHORT: usize = 160;
    const FIRST_REVIEW: u32 = 256;
    const LATEST_REVIEW: u32 = 8192;

    #[inline]
    pub fn new(start: &InitialState, stream: usize) -> Self {
        Self {
            lengths: start.lengths()[stream].clone(),
            table: start.encode_tables()[stream].clone(),
            is_initial: true,
            marked: None,
            learned: Histogram::EMPTY,
            unreviewed: 0,
            review_after: Self::FIRST_REVIEW,
        }
    }

    /// Becomes what [`new`](Self::new) gives, and copies no more than it must.
    pub fn restart(&mut self, start: &InitialState, stream: usize) {
        if !core::mem::replace(&mut self.is_initial, true) {
            self.lengths.clone_from(&start.lengths()[stream]);
            self.table.clone_from(&start.encode_tables()[stream]);
        }
        self.marked = None;
        self.learned.0.fill(0);
        (self.unreviewed, self.review_after) = (0, Self::FIRST_REVIEW);
    }

    /// Remembers the code in force.
    pub fn mark(&mut self) {
        self.marked = None;
    }

    /// Goes back to the code at the last [`mark`](Self::mark).
    pub fn rewind(&mut self) {
        if let Some(lengths) = self.marked.clone() {
            self.set(&lengths);
        }
    }

    fn set(&mut self, lengths: &Lengths) {
        if self.lengths != *lengths {
            self.marked.get_or_insert_with(|| self.lengths.clone());
            self.is_initial = false;
            (self.lengths, self.table) = (lengths.clone(), EncodeTable::new(lengths));
        }
    }

    /// Takes note of `symbols`, and says whether it is time to [`adapt`](Self::adapt) to them.
    #[inline]
    pub fn is_due(&mut self, symbols: &[u8]) -> bool {
        if symbols.len() >= Self::SHORT {
            return true;
        }
        let mut is_covered = true;
        for symbol in symbols.iter().map(|&symbol| usize::from(symbol)) {
            self.learned.0[symbol] += 1;
            is_covered &= self.lengths.0[symbol] > 0;
        }
        self.unreviewed += symbols.len() as u32;
        !is_covered || self.unreviewed >= self.review_after
    }

    /// Changes to a better code for `symbols`, if that is needed or pays, and describes it.
    pub fn adapt(&mut self, symbols: &[u8]) -> Option<Description> {
        if symbols.len() >= Self::SHORT {
            let histogram = Histogram::of(symbols);
            return self.consider(&histogram, &histogram, cost(&self.lengths, &histogram));
        }
        let is_covered = symbols.iter().all(|&symbol| self.lengths.0[usize::from(symbol)] > 0);
        // Every symbol keeps a code, so that no later message forces another change.
        let smoothed = Histogram(self.learned.0.map(|count| 16 * count + 1));
        let learned = self.learned.clone();
        self.learned.0.iter_mut().for_each(|count| *count -= *count / 4);
        (self.unreviewed, self.review_after) =
            (0, (2 * self.review_after).min(Self::LATEST_REVIEW));
        self.consider(&smoothed, &learned, cost(&self.lengths, &learned).filter(|_| is_covered))
    }

    /// Adopts the code for `model` unless `current_cost` for `actual` is lower.
    fn consider(
        &mut self,
        model: &Histogram,
        actual: &Histogram,
        current_cost: Option<u64>,
    ) -> Option<Description> {
        // Few descriptions are shorter than this, so a code this close to ideal is not worth trying.
        let least_description = 140 + 3 * u64::from(actual.used()) / 2;
        let ideal = dispatch!(actual.entropy());
        if current_cost.is_some_and(|cost| cost <= ideal + least_description) {
            return None;
        }
        let lengths = Lengths::huffman(&model.0, MAX_CODE_LEN);
        let description = Description::new(&lengths, &self.lengths);
        let cost =
            cost(&lengths, actual).expect("the model covers what was seen") + description.bits();
        current_cost.is_none_or(|current| cost < current).then(|| {
            self.set(&lengths);
            description
        })
    }
}

fn cost(lengths: &Lengths, histogram: &Histogram) -> Option<u64> {
    dispatch!(lengths.cost(histogram))
}
