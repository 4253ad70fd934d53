//! Sums over the files or the frames of one run.

use super::text;
use crate::args::plan::{Plan, Task};

#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub count: u64,
    pub plain: u64,
    pub packed: u64,
}

impl Totals {
    pub fn add(&mut self, plain: u64, packed: u64) {
        // The sizes of a listing are only claims, and may be of any size.
        *self = Self {
            count: self.count + 1,
            plain: self.plain.saturating_add(plain),
            packed: self.packed.saturating_add(packed),
        };
    }

    /// The last line of a run over folders.
    pub fn report(self, plan: &Plan) {
        if plan.recursive && self.count > 1 {
            let (plain, packed, share) = (
                text::size(self.plain),
                text::size(self.packed),
                text::share(self.packed, self.plain),
            );
            let count = self.count;
            if matches!(plan.task, Task::Recompress(_)) {
                return plan.note(format_args!("{count} files of {plain}, now {packed} ({share})"));
            }
            plan.note(format_args!(
                "{count} files with {plain} of content, compressed {packed} ({share})"
            ));
        }
    }
}
