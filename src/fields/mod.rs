//! Fields: text as templates with holes, and the values of the holes in typed columns.
//!
//! ```text
//! 12:00:07 GET /a 200 1532     template 0: "§ GET /a § §\n"     rows: 0 0
//! 12:00:09 GET /a 404 87       column 0: a time, +2     1: 200 404     2: 1532 87
//! ```
//!
//! A block is one column, whose values are its rows. The holes of a column's templates take their
//! values from its children, so columns form a tree. That tree lasts for a whole run of blocks, with
//! its templates, dictionaries and encodings, and so a flush costs little.
//!
//! | Module | Job |
//! |---|---|
//! | `split` | Finds the rows and values. Only it knows of CSV, JSON and logs |
//! | `column` | A file for each kind of column: its bytes, estimate, writer and reader |
//! | `format` | Numbers, times and floats, from text to integers and back |
//! | `utf16` | Narrows UTF-16 before it is split, and widens it again |
//! | `encode` | Walks the columns, and gives each the kind with the best estimate |
//! | `decode` | Walks the columns, and fills the templates |
//!
//! The columns become a body of four [parts](Part) and some raw bits. The parts are compressed by
//! `lz77`, above this module. `docs/fields.md` defines the bytes.

mod arena;
mod column;
pub(crate) mod decode;
pub(crate) mod encode;
mod format;
mod interner;
mod known;
mod slots;
pub(crate) mod split;
mod symbol;
mod tree;
mod utf16;
mod varint;

pub(crate) use varint::{put_varint, take_within};

use crate::options::Version;
use arena::{Arena, Memory, Span};

/// The longest block.
pub(crate) const MAX_BLOCK_LEN: usize = 1 << 20;

// What one run may hold. These bound the decoder's memory.
pub(crate) const MAX_HISTORY_LEN: usize = 8 << 20;
const MAX_COLUMNS: usize = 1 << 13;
/// Dictionary entries, and the pieces of templates.
const MAX_ENTRIES: usize = 1 << 18;
/// The root has the depth 0. Version 3 allows one less.
const MAX_DEPTH: usize = 4;

fn max_depth(version: Version) -> usize {
    MAX_DEPTH - usize::from(version < Version::Four)
}

// What a block of `len` plain bytes may hold. These keep the decoder's time in proportion to `len`.
pub(crate) fn max_body_len(len: usize) -> usize {
    2 * len + 256
}

fn max_values(len: usize) -> usize {
    len + len / 4 + 16
}

/// That of the values that are printed or filled, the root's aside.
fn max_made_len(len: usize) -> u64 {
    3 * len as u64
}

/// The streams of bytes in a body. Each has its own history and its own prefix codes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    /// Counts and encodings, as varints.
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

/// In place of the number of rows, if the block first says that they are narrowed from UTF-16.
const NARROWED: u8 = 0;

/// A list this short has no header, and is never sparse.
const MAX_BARE_LIST: usize = 2;

// What follows the zero byte after each piece of a template.
const TEMPLATE_END: u64 = 0;
/// The piece is instead a length and that many bytes, which may be zeros. Another code follows.
const RAW_PIECE: u64 = 1;
const FIRST_CHILD: u64 = 2;
