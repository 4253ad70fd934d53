//! Fields: text as templates with holes, and the values of the holes in typed columns.
//!
//! ```text
//! 12:00:07 GET /a 200 1532     template 0: "§ GET /a § §\n"     rows: 0 0
//! 12:00:09 GET /a 404 87       column 0: a time, +2     1: 200 404     2: 1532 87
//! ```
//!
//! A block is one column, whose values are its rows. The holes of a column's templates take their
//! values from its children, so columns form a tree. That tree lasts for a whole run of blocks, with
//! its templates, dictionaries and recipes, and so a flush costs little.
//!
//! `split` finds the rows and values, `encode` turns them into a body of four [parts](Part) and some
//! raw bits, and `decode` turns that back. Only `split` knows of CSV, JSON and logs. The parts are
//! compressed by `lz77`, above this module. `docs/fields.md` defines the bytes.

mod census;
pub(crate) mod decode;
pub(crate) mod encode;
mod interner;
mod prediction;
mod recipe;
pub(crate) mod split;
mod symbol;

pub(crate) use recipe::{put_varint, take_within};

/// The longest block. The values of one stay in the second-level cache.
pub(crate) const MAX_BLOCK_LEN: usize = 1 << 20;

// What one run may hold. These bound the decoder's memory.
pub(crate) const MAX_HISTORY_LEN: usize = 8 << 20;
const MAX_COLUMNS: usize = 1 << 13;
/// Dictionary entries, and the pieces of templates.
const MAX_ENTRIES: usize = 1 << 18;
/// The root has the depth 0.
const MAX_DEPTH: usize = 3;

// What a block of `len` plain bytes may hold. These keep the decoder's time in proportion to `len`.
pub(crate) fn max_body_len(len: usize) -> usize {
    2 * len + 256
}

fn max_values(len: usize) -> usize {
    len + len / 4 + 16
}

/// The streams of bytes in a body. Each has its own history and its own prefix codes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    /// Counts and recipes, as varints.
    Layout,
    /// The symbols of short lists of integers, which cannot pay for a code each.
    ShortLists,
    LongLists,
    /// Templates, dictionary entries and text values.
    Text,
}

impl Part {
    pub const ALL: [Self; 4] = [Self::Layout, Self::ShortLists, Self::LongLists, Self::Text];

    /// Where the symbols of a list of `count` integers go.
    fn for_list(count: usize) -> Self {
        if count < 128 { Self::ShortLists } else { Self::LongLists }
    }
}

/// A list this short has no header, and is never sparse.
const MAX_BARE_LIST: usize = 2;

// The codes of a value in a column of templates or of a dictionary.
const PREDICTED: u64 = 0;
const NEW: u64 = 1;
const FIRST_ID: u64 = 2;

// What follows the zero byte after each piece of a template.
const TEMPLATE_END: u64 = 0;
/// The piece is instead a length and so many bytes, which may be zeros. Another code follows.
const RAW_PIECE: u64 = 1;
const FIRST_CHILD: u64 = 2;

/// Some bytes of a block or of the text part.
#[derive(Clone, Copy, Default)]
struct Span {
    start: u32,
    len: u32,
}

impl Span {
    #[inline(always)]
    fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, len: (end - start) as u32 }
    }

    #[inline(always)]
    fn start(self) -> usize {
        self.start as usize
    }

    #[inline(always)]
    fn len(self) -> usize {
        self.len as usize
    }

    #[inline(always)]
    fn end(self) -> usize {
        self.start() + self.len()
    }

    #[inline(always)]
    fn of(self, bytes: &[u8]) -> &[u8] {
        &bytes[self.start()..self.end()]
    }
}

/// Why a block is not written as fields.
pub(crate) enum Refusal {
    /// It would exceed a limit of the format, or the caller's.
    Unfit,
    /// It needs too much memory, and a shorter block may not.
    TooLarge,
    Error(crate::Error),
}

impl From<crate::Error> for Refusal {
    fn from(error: crate::Error) -> Self {
        Self::Error(error)
    }
}

/// The bytes of memory that a part of the encoder needs for its contents, and those that it holds.
///
/// Only the first may decide on the output, since the second depends on what was encoded before.
#[derive(Clone, Copy, Default)]
struct Memory {
    needed: usize,
    held: usize,
}

impl Memory {
    fn of<T>(items: &alloc::vec::Vec<T>) -> Self {
        use crate::util::buffer::{allocated, grown};
        Self { needed: grown(size_of_val(&items[..])), held: allocated(items) }
    }
}

impl core::ops::Add for Memory {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { needed: self.needed + other.needed, held: self.held + other.held }
    }
}

/// Makes `items` at least `len` long, with any contents.
fn try_cover<T: Clone + Default>(
    items: &mut alloc::vec::Vec<T>,
    len: usize,
) -> Result<(), crate::Error> {
    if len > items.len() {
        if len > items.capacity() {
            crate::util::buffer::try_hold(items, len + len / 4)?;
        }
        items.resize(len, T::default());
    }
    Ok(())
}
