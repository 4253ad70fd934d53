//! The columns of a run, which the encoder and the decoder number alike.

use alloc::vec::Vec;
use core::ops::{Index, IndexMut};

use super::MAX_COLUMNS;
use super::slots::Salt;
use crate::Error;
use crate::util::buffer::try_grow;

/// The place of a column among all columns of its run.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct ColumnId(u32);

/// What one side knows of a column.
pub(super) trait Column: Default {
    /// Makes it a new column, but keeps its memory.
    fn reset(&mut self);
}

#[derive(Default)]
struct Node<C> {
    column: C,
    salt: Salt,
    children: Vec<ColumnId>,
}

#[derive(Default)]
pub(super) struct Tree<C> {
    /// Those from `len` on are spare.
    nodes: Vec<Node<C>>,
    len: usize,
}

impl<C: Column> Tree<C> {
    pub const NODE_SIZE: usize = size_of::<Node<C>>();

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// The columns of this run and the spare ones.
    pub fn all(&mut self) -> impl Iterator<Item = &mut C> {
        self.nodes.iter_mut().map(|node| &mut node.column)
    }

    pub fn salt(&self, id: ColumnId) -> Salt {
        self.nodes[id.0 as usize].salt
    }

    pub fn root(&mut self) -> Result<ColumnId, Error> {
        if self.len == 0 { self.add(Salt::default()) } else { Ok(ColumnId(0)) }
    }

    /// A child of `parent`. Using it creates all children before it. `None` if there would be too many.
    #[inline]
    pub fn child(&mut self, parent: ColumnId, number: usize) -> Result<Option<ColumnId>, Error> {
        let parent = parent.0 as usize;
        while let next = self.nodes[parent].children.len()
            && next <= number
        {
            if self.len == MAX_COLUMNS {
                return Ok(None);
            }
            let added = self.add(self.nodes[parent].salt.of_child(next))?;
            self.nodes[parent].children.push(added);
        }
        Ok(Some(self.nodes[parent].children[number]))
    }

    fn add(&mut self, salt: Salt) -> Result<ColumnId, Error> {
        if self.len == self.nodes.len() {
            try_grow(&mut self.nodes, 1)?;
            self.nodes.push(Node::default());
        }
        let node = &mut self.nodes[self.len];
        node.salt = salt;
        node.column.reset();
        node.children.clear();
        self.len += 1;
        Ok(ColumnId(self.len as u32 - 1))
    }
}

impl<C> Index<ColumnId> for Tree<C> {
    type Output = C;

    #[inline(always)]
    fn index(&self, id: ColumnId) -> &C {
        &self.nodes[id.0 as usize].column
    }
}

impl<C> IndexMut<ColumnId> for Tree<C> {
    #[inline(always)]
    fn index_mut(&mut self, id: ColumnId) -> &mut C {
        &mut self.nodes[id.0 as usize].column
    }
}
