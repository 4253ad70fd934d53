//! The templates of a column, as the decoder knows them.

use alloc::vec::Vec;

use crate::Damage;
use crate::fields::decode::{Body, Failure, Text};
use crate::fields::{FIRST_CHILD, MAX_ENTRIES, RAW_PIECE, Span, TEMPLATE_END};
use crate::util::buffer::try_grow;
use crate::util::cpu::{Cpu, dispatch};

/// Some text, and the hole after it.
#[derive(Clone, Copy)]
pub(in crate::fields) struct Piece {
    pub text: Span,
    pub child: u32,
}

#[derive(Clone, Copy, Default)]
pub(in crate::fields) struct Template {
    /// Among the pieces of all templates.
    pub pieces: Span,
    /// The text after the last hole.
    pub tail: Span,
}

#[derive(Default)]
pub(in crate::fields) struct Table {
    pub templates: Vec<Template>,
    pub pieces: Vec<Piece>,
    /// One more than the highest that a hole names.
    pub children: usize,
}

impl Table {
    pub fn clear(&mut self) {
        self.templates.clear();
        self.pieces.clear();
        self.children = 0;
    }

    /// The number of pieces, tails included.
    pub fn size(&self) -> usize {
        self.templates.len() + self.pieces.len()
    }

    /// Reads `count` templates with at most `room` pieces, tails included, and returns the number of those.
    pub fn read(
        &mut self,
        count: usize,
        room: usize,
        body: &mut Body<'_>,
    ) -> Result<usize, Failure> {
        dispatch!(cpu => move body.with_text(#[inline(always)] |text| {
            let mut pieces = 0;
            for _ in 0..count {
                pieces += self.read_one(cpu, text, room - pieces)?;
            }
            Ok(pieces)
        }))
    }

    #[inline(always)]
    fn read_one(&mut self, cpu: Cpu, from: &mut Text<'_>, room: usize) -> Result<usize, Failure> {
        let first = self.pieces.len();
        try_grow(&mut self.templates, 1)?;
        for count in 1..=room {
            let (mut text, mut code) = (from.string(cpu)?, from.varint()?);
            if code == RAW_PIECE && text.len == 0 {
                let len = from.varint()?;
                (text, code) = (from.raw(len)?, from.varint()?);
            }
            if code == TEMPLATE_END {
                self.templates
                    .push(Template { pieces: Span::new(first, self.pieces.len()), tail: text });
                return Ok(count);
            }
            // A new child gets the next number, so a few bytes cannot call for many.
            let child =
                code.checked_sub(FIRST_CHILD).filter(|&child| child <= self.children as u64);
            let child = child.ok_or_else(|| Damage::field("the code of a hole", code))? as u32;
            self.children = self.children.max(child as usize + 1);
            try_grow(&mut self.pieces, 1)?;
            self.pieces.push(Piece { text, child });
        }
        Err(Damage::field("the number of entries and pieces", MAX_ENTRIES + 1).into())
    }
}
