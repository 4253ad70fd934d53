//! The splitter for JSON in any layout. A value is a string with its quotes, a number or a literal,
//! and its column is that of its path of keys. Nothing is validated.

use alloc::vec::Vec;

use super::rows::{Key, RowWriter};
use super::scan::find;
use crate::util::bits::load_padded;
use crate::util::cpu::dispatch;

/// A longer object is cut into several rows.
const MAX_HOLES: usize = 96;
/// Deeper containers share the path of the one at this depth.
const MAX_DEPTH: usize = 32;
/// An array within an array is mostly a row or a point, so its first items get a column each.
const MAX_NUMBERED_ITEMS: u64 = 32;
/// A block that starts within a row leaves up to so many bytes aside, so that its columns line up.
const MAX_SKIPPED_LEN: usize = 1 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Object,
    List,
    Tuple,
}

#[derive(Clone, Copy)]
struct Container {
    kind: Kind,
    path: u64,
    items: u64,
}

const TOP: Container = Container { kind: Kind::List, path: 0, items: 0 };

#[inline(always)]
fn extended(path: u64, step: u64) -> u64 {
    (path.rotate_left(27) ^ step).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// The place after the string whose content starts at `at`. A line end ends it too.
#[inline(always)]
fn string_end(text: &[u8], mut at: usize) -> usize {
    loop {
        at = find(text, at, [b'"', b'\\', b'\n']);
        match text.get(at) {
            Some(b'"') => return at + 1,
            Some(b'\\') if at + 2 <= text.len() => at += 2,
            Some(b'\n') => return at,
            _ => return text.len(),
        }
    }
}

#[derive(Default)]
pub(super) struct Json {
    open: Vec<Container>,
    /// Containers that are open beyond [`MAX_DEPTH`].
    too_deep: usize,
    /// The path of the last key.
    member: u64,
}

impl Json {
    pub fn start_run(&mut self) {
        self.open.clear();
        (self.too_deep, self.member) = (0, 0);
    }

    /// Takes what comes before the first whole row of a block, or else before its first whole key.
    pub fn resume(&mut self, out: &mut RowWriter<'_>, end: usize) {
        let (start, text) = (out.position, &out.text[..end.min(out.position + MAX_SKIPPED_LEN)]);
        if matches!(text[start..], [b'{' | b'[', ..]) {
            return;
        }
        let line = find(text, start, [b'\n']) + 1;
        if text.get(line) == Some(&b'{') {
            self.start_run();
            return out.rest(line);
        }
        // A quote after one of these all but surely opens a string.
        let opens = |&at: &usize| {
            matches!(
                text[at..],
                [b'{' | b',' | b'\n', b'"', b'A'..=255, ..]
                    | [b'{' | b',' | b' ', b' ', b'"', b'A'..=255, ..]
            )
        };
        out.rest((start..text.len()).find(opens).unwrap_or(start));
    }

    /// Takes rows until one ends at `until` or later, or the text does at `end`.
    pub fn split(&mut self, out: &mut RowWriter<'_>, until: usize, end: usize) {
        let text = &out.text[..end];
        dispatch!(move {
            let (mut at, mut holes, mut member) = (out.position, 0, self.member);
            let mut inner = self.open.pop().unwrap_or(TOP);
            while let Some(&byte) = text.get(at) {
                let start = at;
                let ends_row = match byte {
                    b' ' | b',' | b':' | b'\t' | b'\r' => {
                        at += 1;
                        continue;
                    }
                    b'\n' => {
                        at += 1;
                        // A record that starts a line stands alone, whatever was left open before it.
                        if text.get(at) == Some(&b'{') {
                            self.open.clear();
                            (inner, self.too_deep) = (TOP, 0);
                        }
                        continue;
                    }
                    b'{' | b'[' => {
                        at += 1;
                        if self.open.len() == MAX_DEPTH {
                            self.too_deep += 1;
                            continue;
                        }
                        let path = inner.next_path(member);
                        let kind = match (byte, inner.kind) {
                            (b'{', _) => Kind::Object,
                            (_, Kind::Object) => Kind::List,
                            _ => Kind::Tuple,
                        };
                        // The records of a file get the same paths whether or not their array was seen.
                        let path = if inner.path == 0 && inner.kind != Kind::Object { 0 } else { path };
                        self.open.push(core::mem::replace(&mut inner, Container { kind, path, items: 0 }));
                        continue;
                    }
                    b'}' | b']' if self.too_deep > 0 => {
                        (at, self.too_deep) = (at + 1, self.too_deep - 1);
                        continue;
                    }
                    b'}' | b']' => {
                        at += 1;
                        inner = self.open.pop().unwrap_or(TOP);
                        holes > 0 && inner.kind != Kind::Object
                    }
                    _ => {
                        at = if byte == b'"' {
                            string_end(text, at + 1)
                        } else {
                            find(text, at + 1, [b',', b'}', b']', b'\n', b'\r'])
                        };
                        let is_key = byte == b'"' && matches!(text[at..], [b':', ..] | [b' ', b':', ..]);
                        if is_key && !text[start + 1].is_ascii_digit() {
                            let [first, last] = [start, at.saturating_sub(8).max(start)].map(|at| load_padded(text, at));
                            let kept = !u64::MAX.unbounded_shl(8 * (at - start) as u32);
                            member = extended(extended(inner.path ^ (at - start) as u64, first & kept), last & kept);
                            inner.kind = Kind::Object;
                            continue;
                        }
                        // A key that starts with a digit is data, as in a map from ids to records.
                        let path = if is_key {
                            member = extended(inner.path, 1);
                            extended(inner.path, 2)
                        } else {
                            inner.next_path(member)
                        };
                        out.hole(start, at, Key::hashed(path));
                        holes += 1;
                        holes == MAX_HOLES || is_key || inner.kind == Kind::List
                    }
                };
                if ends_row {
                    out.end_row(at);
                    holes = 0;
                    if at >= until {
                        break;
                    }
                }
            }
            if holes > 0 || out.position < at {
                out.end_row(at);
            }
            self.open.push(inner);
            self.member = member;
        });
    }
}

impl Container {
    /// The path of the next value in it. `member` is that of the last key.
    #[inline(always)]
    fn next_path(&mut self, member: u64) -> u64 {
        if self.kind == Kind::Object {
            return member;
        }
        self.items += u64::from(self.kind == Kind::Tuple);
        if self.items > MAX_NUMBERED_ITEMS {
            (self.kind, self.items) = (Kind::List, 0);
        }
        extended(self.path, 3 + self.items)
    }
}
