//! The path of keys that leads to a value, as a hash.

use crate::fields::Span;

/// An array within an array is mostly a row or a point, so its first items get a column each.
const MAX_NUMBERED_ITEMS: u64 = 32;
/// An object is a map once its keys have this many points. Each has one, so no record is that wide. It has
/// more if its value is an object, or if it is an id of that length.
const MAP_POINTS: u64 = 1024;
const OBJECT_POINTS: u64 = 40;
const ID_POINTS: u64 = 512;
const MIN_ID_LEN: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Object,
    /// An object whose keys are data.
    Map,
    List,
    Tuple,
}

#[derive(Clone, Copy)]
pub(super) struct Container {
    pub kind: Kind,
    pub path: u64,
    /// Of a tuple, those so far. Of an object, the points that it has for being a map.
    items: u64,
}

pub(super) const TOP: Container = Container { kind: Kind::List, path: 0, items: 0 };

#[inline(always)]
pub(super) fn extended(path: u64, step: u64) -> u64 {
    (path.rotate_left(27) ^ step).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Container {
    #[inline(always)]
    pub fn new(kind: Kind, path: u64) -> Self {
        Self { kind, path, items: 0 }
    }

    /// Makes it an object, or a map once it has the points for that.
    #[inline(always)]
    pub fn note_member(&mut self, text: &[u8], key: Span) {
        if self.kind != Kind::Map {
            let opens_object = matches!(
                text[key.end()..],
                [_, b'{', ..] | [_, b' ', b'{', ..] | [_, _, b' ', b'{', ..]
            );
            let is_id = key.len() > MIN_ID_LEN
                && key.of(text).iter().filter(|byte| byte.is_ascii_digit()).count()
                    > MIN_ID_LEN / 4;
            let points = if is_id {
                ID_POINTS
            } else if opens_object {
                OBJECT_POINTS
            } else {
                1
            };
            self.items = points + if self.kind == Kind::Object { self.items } else { 0 };
            self.kind = if self.items >= MAP_POINTS { Kind::Map } else { Kind::Object };
        }
    }

    /// The path of the next value in it. `member` is that of the last key.
    #[inline(always)]
    pub fn next_path(&mut self, member: u64) -> u64 {
        if matches!(self.kind, Kind::Object | Kind::Map) {
            return member;
        }
        self.items += u64::from(self.kind == Kind::Tuple);
        if self.items > MAX_NUMBERED_ITEMS {
            (self.kind, self.items) = (Kind::List, 0);
        }
        extended(self.path, 3 + self.items)
    }
}
