//! Turning values into ids and integers as they are split, a tile of rows at a time, while their text is
//! still in the cache.
//!
//! The last block says how much room each child of the root needs, and the child's plan what its values
//! become. From the first tile that does not fit, rows wait for the end of the block, as those of a run's
//! first block do. A column that then gets a new plan is converted again, so each is written as it would be
//! without tiles.

use alloc::vec::Vec;
use core::mem::take;

use super::{Encoder, Failure, Visit};
use crate::fields::column::templates::deal::{Dealt, deal};
use crate::fields::split::rows::RowWriter;
use crate::fields::split::{Prose, Reach};
use crate::fields::tree::ColumnId;
use crate::fields::{Memory, Span};
use crate::util::buffer::{grown, try_hold};

/// A child gets this part more room than it is expected to need, and a few values.
const SPARE_PART: usize = 16;
const SPARE_VALUES: usize = 4;
/// With fewer values for each child in a block, starting its loops for each tile costs more than it saves.
const MIN_MEAN_COUNT: usize = 512;
/// A value takes 30 bytes for its span in the rows and in its column, and for its integer. Tiles are used
/// only if a third more is to be had, since a block that is unlike the last leaves its rooms unused.
const MEMORY_PER_VALUE: usize = 40;

/// How far the values of a column have become ids or integers, by the plan that it has.
#[derive(Default)]
pub(in crate::fields) struct Converted {
    /// That many are done, and there will be no more than the second number.
    pub len: usize,
    pub most: usize,
    /// Their room among the ids or the integers. It is empty until the kind needs it.
    pub room: Span,
    /// The length of the dictionary before them, if they have entered it.
    pub known: Option<usize>,
    /// The places of those that are not in the column's format.
    pub exceptions: Vec<u32>,
}

#[derive(Default)]
pub(in crate::fields) struct Tiles {
    /// The length of the run's last block, or 0.
    pub(super) last_len: usize,
    /// Whether all tiles of this block have fitted so far.
    is_open: bool,
    pub dealt: Dealt,
    /// By child of the root.
    converted: Vec<Converted>,
    exception_count: usize,
}

impl Tiles {
    pub(super) fn memory(&self) -> Memory {
        let needed = grown(size_of::<u32>() * self.exception_count);
        Memory { needed, held: needed }
    }

    /// What has been converted of the root's child with that `number`.
    pub(super) fn take_converted(&mut self, number: usize) -> Converted {
        let converted = self.converted.get_mut(number).map(take).unwrap_or_default();
        self.exception_count -= converted.exceptions.len();
        converted
    }
}

impl Encoder {
    /// Makes the rows of the `root`, and returns their length.
    pub(super) fn split(
        &mut self,
        root: ColumnId,
        text: &[u8],
        prose: Prose,
    ) -> Result<usize, Failure> {
        let most_memory = self.start_rows(root)?;
        self.start_tiles(root, text.len())?;
        self.splitter.start_block();
        loop {
            let out = RowWriter::new(text, &mut self.rows, &mut self.columns[root].templates);
            let reach = if self.tiles.is_open { Reach::Window } else { Reach::Block };
            if let Some(len) = self.splitter.split(out, reach, most_memory, prose)? {
                self.tiles.last_len = len;
                return Ok(len);
            }
            self.take_tile(root, text)?;
        }
    }

    /// What tiles have converted of the column whose turn it is. That is nothing for a new plan.
    #[inline]
    pub(in crate::fields) fn take_converted(&mut self, visit: Visit<'_>) -> Converted {
        Converted { most: visit.values.len(), ..take(&mut self.converted) }
    }

    /// Gives each child of the `root` its room for a block of `len` bytes, if tiles are worth it.
    fn start_tiles(&mut self, root: ColumnId, len: usize) -> Result<(), Failure> {
        let (spare, children) =
            (self.check_memory(root, 0)?, self.columns[root].templates.children());
        let (tiles, last) = (&mut self.tiles, &self.counts[0]);
        tiles.dealt.clear();
        tiles.converted.clear();
        tiles.exception_count = 0;
        let expected = |values: &Span| {
            (u64::from(values.len) * len as u64).checked_div(tiles.last_len as u64).unwrap_or(0)
        };
        let total = last.values.iter().map(expected).sum::<u64>();
        tiles.is_open =
            total > (MIN_MEAN_COUNT * children) as u64 && total < (spare / MEMORY_PER_VALUE) as u64;
        if !tiles.is_open {
            return Ok(());
        }
        try_hold(&mut tiles.converted, children)?;
        let mut last = last.children.iter().zip(&last.values).peekable();
        for child in 0..children as u32 {
            let count = last.next_if(|last| *last.0 == child).map_or(0, |last| expected(last.1));
            let most = count as usize + count as usize / SPARE_PART + SPARE_VALUES;
            tiles.dealt.add_room(self.values.allot(most)?)?;
            tiles.converted.push(Converted { most, ..Converted::default() });
        }
        Ok(())
    }

    /// Deals out and converts the rows that have been split since the last tile, unless they do not fit.
    fn take_tile(&mut self, root: ColumnId, text: &[u8]) -> Result<(), Failure> {
        let (templates, dealt) = (&self.columns[root].templates, &mut self.tiles.dealt);
        let (ids, counts) = (&self.rows.ids[dealt.rows..], &mut self.counts[0]);
        if ids.is_empty() {
            return Ok(());
        }
        counts.count_rows(ids, templates.len(), templates.children())?;
        counts.count_values(|id| templates.holes(id).iter().copied());
        self.tiles.is_open = counts.children.iter().all(|&child| {
            let (values, room) = dealt.of(child);
            values.len + counts.by_child[child as usize] <= room.len
        });
        if !self.tiles.is_open {
            return Ok(());
        }
        let values = &self.rows.values[dealt.values..];
        deal(templates, (ids, values), counts.runs, &mut dealt.cursors, &mut self.values.items);
        (dealt.rows, dealt.values) = (self.rows.ids.len(), self.rows.values.len());
        for turn in 0..self.counts[0].children.len() {
            self.convert_child(root, self.counts[0].children[turn], text)?;
        }
        Ok(())
    }

    fn convert_child(&mut self, root: ColumnId, child: u32, text: &[u8]) -> Result<(), Failure> {
        let column = self.columns.child(root, child as usize)?.ok_or(Failure::Limit)?;
        let ((values, room), state) = (self.tiles.dealt.of(child), &self.columns[column]);
        let is_due = state.schedule.is_due_after(room.len(), &self.effort);
        let Some(plan) = state.plan.filter(|_| !is_due) else { return Ok(()) };
        let visit = Visit { column, parent: root, depth: 1, text, values, most_misses: usize::MAX };
        let mut converted = self.tiles.take_converted(child as usize);
        plan.convert(self, visit, &mut converted)?;
        self.tiles.exception_count += converted.exceptions.len();
        self.tiles.converted[child as usize] = converted;
        self.check_memory(column, 0).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::super::Effort;
    use super::*;
    use crate::fields::column::testing::noise;
    use crate::options::Version;
    use alloc::{format, string::String};

    const ROWS: usize = 8000;

    fn usual_row(row: usize) -> String {
        let price = if row % 90 == 5 { "NA".into() } else { format!("{}", noise(row) % 9000) };
        format!("{row},{},{price},open\n", ["Bath", "Ely", "York"][noise(!row) % 3])
    }

    fn block(number: usize, row: impl Fn(usize) -> String) -> Vec<u8> {
        (number * ROWS..(number + 1) * ROWS).flat_map(|index| row(index).into_bytes()).collect()
    }

    fn after_a_first_block() -> Encoder {
        let mut encoder = Encoder::default();
        encoder.start_run(Version::Four, Effort::QUICK, 13 << 20);
        assert!(encoder.encode(&block(0, usual_row), Prose::Taken).is_ok());
        encoder
    }

    #[test]
    fn a_block_like_the_last_is_converted_by_the_time_it_is_split() {
        let (mut encoder, root) = (after_a_first_block(), ColumnId::default());
        assert!(encoder.split(root, &block(1, usual_row), Prose::Taken).is_ok());
        // The first child has the header.
        let fields = &encoder.tiles.converted[1..];
        assert!(fields.len() == 4 && fields.iter().all(|field| field.len == ROWS));
        assert_eq!((fields[2].exceptions.len(), fields[3].room.len), (ROWS / 90 + 1, 0));
    }

    #[test]
    fn tiles_leave_the_bytes_as_they_are_whatever_changes_within_a_block() {
        let changes: [fn(usize) -> String; 6] = [
            usual_row,
            |row| usual_row(row).replace("open", "shut"),
            |row| usual_row(row).replace("Ely", &format!("Ely{}", noise(row))),
            |row| usual_row(row).replace('1', "l"),
            |row| format!("{},,,\n", row % 10).repeat(4),
            |row| format!("{{\"row\":{row},\"town\":\"Ely\"}}\n"),
        ];
        for (case, changed) in changes.into_iter().enumerate() {
            let [mut tiled, mut whole] = [(); 2].map(|()| after_a_first_block());
            for number in 1..4 {
                let row = |row| if row < ROWS * 8 / 5 { usual_row(row) } else { changed(row) };
                let text = block(number, row);
                whole.tiles.last_len = 0;
                for encoder in [&mut tiled, &mut whole] {
                    assert!(encoder.encode(&text, Prose::Taken).is_ok_and(|len| len == text.len()));
                }
                let [tiled, whole] = [&tiled.body, &whole.body]
                    .map(|body| (body.parts.each_ref().map(|part| &part[..]), &body.bits[..]));
                assert!(tiled == whole, "case {case}, block {number}");
            }
        }
    }
}
