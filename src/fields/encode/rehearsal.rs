//! Plans for short blocks, from encoding the run so far as one long block.
//!
//! A writer that flushes leaves each column a few values at a time. Those show neither that messages have
//! templates, nor that one column repeats another, nor that a dictionary will fill.

use alloc::vec::Vec;

use super::{Encoder, Failure};
use crate::Error;
use crate::fields::MAX_BLOCK_LEN;
use crate::fields::column::Plan;
use crate::fields::split::{Key, Prose};
use crate::util::buffer::try_hold;

/// A longer block does as well with samples of its own.
const MAX_SHORT_LEN: usize = 32 << 10;
/// A run is rehearsed from this length on, and again whenever it has grown by the factor. So all its
/// rehearsals together take about as long as the longest block.
const FIRST_LEN: usize = 24 << 10;
const GROWTH: usize = 3;

/// Stands for a column in any encoder. It is a hash of the keys that lead there from the root, whereas the
/// column's id depends on where blocks have cut the rows.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::fields) struct ColumnName(u32);

impl ColumnName {
    pub fn of_child(self, key: Key) -> Self {
        Self((self.0.rotate_left(13) ^ key.0).wrapping_add(1).wrapping_mul(0x9E37_79B1))
    }
}

/// The last rehearsal of a run.
#[derive(Default)]
pub(super) struct Rehearsal {
    /// The length of the run at that time, or 0 if there has been none.
    run_len: usize,
    /// In the order of the names.
    plans: Vec<(ColumnName, Plan)>,
}

impl Rehearsal {
    pub fn start_block(&mut self, len: usize) {
        if len > MAX_SHORT_LEN {
            self.plans = Vec::new();
        }
    }

    pub fn plan(&self, column: ColumnName) -> Option<Plan> {
        let place = self.plans.binary_search_by_key(&column, |&(name, _)| name).ok()?;
        Some(self.plans[place].1)
    }
}

impl Encoder {
    /// Makes new plans from the text of the `run`, if they are due after a last block of `block_len` bytes.
    pub fn rehearse_if_due(&mut self, run: &[u8], block_len: usize) -> Result<(), Error> {
        let due = FIRST_LEN.max(GROWTH * self.rehearsal.run_len.max(block_len));
        if block_len > MAX_SHORT_LEN || !(due..=MAX_BLOCK_LEN).contains(&run.len()) {
            return Ok(());
        }
        self.rehearsal.run_len = run.len();
        let mut stand_in = Self::default();
        let memory = self.most_memory.saturating_sub(self.held_memory());
        stand_in.start_run(self.version, self.effort, memory);
        match stand_in.encode(run, Prose::Taken) {
            Ok(_) => {}
            Err(Failure::Other(error)) => return Err(error),
            Err(_) => return Ok(()),
        }
        let plans = &mut self.rehearsal.plans;
        plans.clear();
        try_hold(plans, stand_in.columns.len())?;
        plans.extend(stand_in.columns.all().filter_map(|column| Some((column.name, column.plan?))));
        plans.sort_unstable_by_key(|&(name, _)| name);
        Ok(())
    }
}
