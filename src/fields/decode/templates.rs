//! The templates of a column, and what they come to in one block.

use alloc::vec::Vec;

use super::Failure;
use super::body::Body;
use super::fill::{Piece, Template};
use crate::fields::census::Census;
use crate::fields::{FIRST_CHILD, RAW_PIECE, Span, TEMPLATE_END, try_cover};
use crate::util::buffer::{Buffer, try_grow};
use crate::{Damage, Error};

#[derive(Default)]
pub(super) struct Templates {
    templates: Vec<Template>,
    pieces: Vec<Piece>,
    /// One more than the highest that a hole names.
    pub children: usize,
    pub census: Census,
    /// By child, its value if it has only one in this block.
    pub constants: Vec<Option<Span>>,
    /// The templates of this block by id, with those values as part of their text, and their pieces.
    pub folded: Vec<Template>,
    pub folded_pieces: Vec<Piece>,
}

impl Templates {
    pub fn clear(&mut self) {
        self.templates.clear();
        self.pieces.clear();
        self.children = 0;
    }

    pub fn len(&self) -> usize {
        self.templates.len()
    }

    /// The number of pieces, tails included.
    pub fn size(&self) -> usize {
        self.templates.len() + self.pieces.len()
    }

    /// Reads a template of at most `room` pieces, the tail included, and returns their number.
    pub fn read(&mut self, body: &mut Body<'_>, room: usize) -> Result<usize, Failure> {
        let first = self.pieces.len();
        try_grow(&mut self.templates, 1)?;
        for count in 1..=room {
            let (mut text, mut code) = (body.string()?, body.code()?);
            if code == RAW_PIECE && text.len == 0 {
                let len = body.code()?;
                (text, code) = (body.raw(len)?, body.code()?);
            }
            if code == TEMPLATE_END {
                self.templates
                    .push(Template { pieces: Span::new(first, self.pieces.len()), tail: text });
                return Ok(count);
            }
            // A new child gets the next number, so a few bytes cannot call for many.
            let child =
                code.checked_sub(FIRST_CHILD).filter(|&child| child <= self.children as u64);
            let child = child.ok_or(Damage::field("the code of a hole", code))? as u32;
            self.children = self.children.max(child as usize + 1);
            try_grow(&mut self.pieces, 1)?;
            self.pieces.push(Piece { text, child });
        }
        Err(Damage::field("the number of entries and pieces", crate::fields::MAX_ENTRIES + 1)
            .into())
    }

    /// Takes the census of `ids`, which may have `most` holes in all. Returns the length of their text.
    pub fn count(&mut self, ids: &[u64], most: usize) -> Result<u64, Failure> {
        self.census.start(ids, self.templates.len(), self.children)?;
        self.constants.resize(self.children, None);
        let (mut holes, mut len, mut index) = (0, 0, 0);
        while let Some((id, rows)) = self.census.template(index) {
            let Template { pieces, tail } = self.templates[id];
            holes += rows as u64 * u64::from(pieces.len);
            if holes > most as u64 {
                return Err(Damage::field("the number of values", holes).into());
            }
            let mut row_len = u64::from(tail.len);
            for piece in &self.pieces[pieces.start()..pieces.end()] {
                self.census.add_hole(piece.child, rows);
                row_len += u64::from(piece.text.len);
            }
            (len, index) = (len + rows as u64 * row_len, index + 1);
        }
        self.census.finish();
        Ok(len)
    }

    /// Makes the folded templates. Text that has to be joined is put behind `text`, and is no longer
    /// than the rows are.
    pub fn fold(&mut self, text: &mut Buffer) -> Result<(), Error> {
        /// Joining takes about as long as filling so many rows.
        const MIN_ROWS: usize = 3;
        try_cover(&mut self.folded, self.templates.len())?;
        self.folded_pieces.clear();
        let mut index = 0;
        while let Some((id, rows)) = self.census.template(index) {
            let (Template { pieces, tail }, first) = (self.templates[id], self.folded_pieces.len());
            let mut held = Span::default();
            try_grow(&mut self.folded_pieces, pieces.len())?;
            for piece in &self.pieces[pieces.start()..pieces.end()] {
                held = joined(held, piece.text, text);
                match self.constants[piece.child as usize].filter(|_| rows >= MIN_ROWS) {
                    Some(value) => held = joined(held, value, text),
                    None => self
                        .folded_pieces
                        .push(Piece { text: core::mem::take(&mut held), ..*piece }),
                }
            }
            self.folded[id] = Template {
                pieces: Span::new(first, self.folded_pieces.len()),
                tail: joined(held, tail, text),
            };
            index += 1;
        }
        Ok(())
    }
}

/// `first` and `second` as one span, which is put behind `text` unless one of them is empty.
fn joined(first: Span, second: Span, text: &mut Buffer) -> Span {
    if first.len == 0 || second.len == 0 {
        return if first.len == 0 { second } else { first };
    }
    let is_last = first.end() == text.len();
    for part in [first, second].into_iter().skip(is_last.into()) {
        let end = text.len();
        text.with_spare(part.len()).copy_within(part.start()..part.end(), end);
        text.advance(part.len());
    }
    Span::new(text.len() - first.len() - second.len(), text.len())
}
