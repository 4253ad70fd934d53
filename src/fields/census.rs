//! How many values each child of a column has in a block, given the template of each row.

use alloc::vec::Vec;

use crate::Error;
use crate::util::buffer::try_grow;

#[derive(Default)]
pub(super) struct Census {
    /// By template, and zero between uses. So the work follows the block, not the run.
    rows: Vec<u32>,
    used: Vec<u32>,
    /// By child: its number of values, and later the place of its next value.
    pub cursors: Vec<u32>,
    /// The children that have values, in rising order.
    pub active: Vec<u32>,
}

impl Census {
    /// Counts the `ids` of a column with so many `templates` and `children`.
    pub fn start(&mut self, ids: &[u64], templates: usize, children: usize) -> Result<(), Error> {
        self.used.drain(..).for_each(|id| self.rows[id as usize] = 0);
        self.active.drain(..).for_each(|child| self.cursors[child as usize] = 0);
        let new = templates.saturating_sub(self.rows.len());
        try_grow(&mut self.rows, new)?;
        try_grow(&mut self.used, templates.min(ids.len()))?;
        self.rows.resize(templates, 0);
        self.cursors.resize(children, 0);
        for &id in ids {
            let rows = &mut self.rows[id as usize];
            if *rows == 0 {
                self.used.push(id as u32);
            }
            *rows += 1;
        }
        Ok(())
    }

    /// The `index`th of the templates that occur, and its number of rows.
    pub fn template(&self, index: usize) -> Option<(usize, usize)> {
        self.used.get(index).map(|&id| (id as usize, self.rows[id as usize] as usize))
    }

    /// Counts a hole that names `child`, in a template with so many `rows`.
    pub fn add_hole(&mut self, child: u32, rows: usize) {
        let count = &mut self.cursors[child as usize];
        if *count == 0 {
            self.active.push(child);
        }
        *count += rows as u32;
    }

    pub fn finish(&mut self) {
        self.active.sort_unstable();
    }
}
