//! The splitter for JSON in any layout. A value is a string with its quotes, a number or a literal,
//! and its column is that of its path of keys. Nothing is validated.
//!
//! Most rows have a template that has followed the last one's before. So that is guessed, and its pieces
//! are compared in place with an earlier row's. Only a row that defies the guesses is parsed.

mod paths;
mod tokens;

use alloc::vec::Vec;

use twox_hash::XxHash3_64;

use super::keys::Key;
use super::rows::RowWriter;
use super::scan::{find, skip_piece};
use crate::fields::Span;
use crate::util::bits::load_padded;
use crate::util::cpu::{Cpu, dispatch};
use paths::{Container, Kind, TOP, extended};
use tokens::{STARTS_VALUE, is_data, is_key, is_name_of_pair, value_end};

/// A longer object is cut into several rows.
const MAX_HOLES: usize = 400;
/// Deeper containers share the path of the one at this depth.
const MAX_DEPTH: usize = 32;
/// The templates that the names of pairs may cause at first, and the rows that allow one more.
const FREE_PAIR_TEMPLATES: usize = 96;
const ROWS_PER_PAIR_TEMPLATE: usize = 8;
/// A block that starts within a row leaves up to this many bytes aside, so that its columns line up.
const MAX_SKIPPED_LEN: usize = 1 << 10;

/// The templates that can be guessed at a time, and the open containers that are kept for them. Either
/// table stays under 64 KiB.
const MAX_MODELS: usize = 1 << 10;
const MAX_KEPT_CONTAINERS: usize = 2 << 10;

/// A row of this block that stands for its template.
#[derive(Clone, Copy, Default)]
struct Model {
    /// It is void unless this is the number of the block.
    block: u64,
    id: u32,
    row: Span,
    /// Its values, among those of all rows.
    values: Span,
    /// The containers that are open after it, among the kept ones, and the path of its last key.
    open: Span,
    member: u64,
    /// The places of the models that have followed it, the latest first.
    successors: [u16; 2],
}

impl Model {
    /// Adds the next row, if it has the same template.
    #[inline(always)]
    fn try_on(&self, cpu: Cpu, out: &mut RowWriter<'_>, text: &[u8]) -> bool {
        let first = out.rows.values.len();
        let Some(end) = self.add_values(cpu, &mut out.rows.values, text, out.position) else {
            out.rows.values.truncate(first);
            return false;
        };
        out.rows.ids.push(self.id);
        out.position = end;
        true
    }

    /// Adds the values of the row at `at` while its pieces are the same. Returns its end if all are.
    #[inline(always)]
    fn add_values(
        &self,
        cpu: Cpu,
        values: &mut Vec<Span>,
        text: &[u8],
        mut at: usize,
    ) -> Option<usize> {
        let mut piece_start = self.row.start();
        for index in self.values.range() {
            let old = values[index];
            at = skip_piece(cpu, text, at, piece_start..old.start())?;
            let byte = text.get(at).copied().filter(|&byte| STARTS_VALUE[usize::from(byte)])?;
            let end = value_end(cpu, text, at, byte);
            values.push(Span::new(at, end));
            (at, piece_start) = (end, old.end());
        }
        if piece_start < self.row.end() {
            return skip_piece(cpu, text, at, piece_start..self.row.end());
        }
        // The row ends with a value or with a key that is data, and no piece shows which.
        let [was_key, is_key] = [is_key(text, piece_start), is_key(text, at)];
        (was_key == is_key && (!is_key || is_data(text, values.last()?.start()))).then_some(at)
    }
}

#[derive(Default)]
pub(super) struct Json {
    /// The innermost is the last.
    open: Vec<Container>,
    /// Containers that are open beyond [`MAX_DEPTH`].
    too_deep: usize,
    /// The path of the last key.
    member: u64,
    /// The templates of the run that have the name of a pair in them.
    pair_templates: usize,
    block: u64,
    /// By id, modulo [`MAX_MODELS`].
    models: Vec<Model>,
    kept: Vec<Container>,
}

impl Json {
    pub fn start_run(&mut self) {
        self.close_all();
        self.pair_templates = 0;
    }

    fn close_all(&mut self) {
        self.open.clear();
        (self.too_deep, self.member) = (0, 0);
    }

    /// Names that seldom come again are data after all.
    fn takes_pairs(&self, out: &RowWriter<'_>) -> bool {
        self.pair_templates
            < (FREE_PAIR_TEMPLATES + out.rows.ids.len() / ROWS_PER_PAIR_TEMPLATE).min(MAX_MODELS)
    }

    pub fn start_block(&mut self) {
        self.block += 1;
        self.kept.clear();
    }

    /// Takes what comes before the first whole row of a block, or else before its first whole key.
    pub fn resume(&mut self, out: &mut RowWriter<'_>, end: usize) {
        let (start, text) = (out.position, &out.text[..end.min(out.position + MAX_SKIPPED_LEN)]);
        if matches!(text[start..], [b'{' | b'[', ..]) {
            return;
        }
        let line = find(text, start, [b'\n']) + 1;
        if text.get(line) == Some(&b'{') {
            self.close_all();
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
        // The brackets before it say which containers are open.
        let skipped = &text[start..(start..text.len()).find(opens).unwrap_or(start)];
        out.rest(
            skipped
                .iter()
                .rposition(|&byte| STARTS_VALUE[usize::from(byte)])
                .map_or(start, |last| start + last + 1),
        );
    }

    /// Takes rows until one ends at `until` or later, or the text does at `end`.
    pub fn split(&mut self, out: &mut RowWriter<'_>, until: usize, end: usize) {
        let (text, mut last) = (&out.text[..end], None);
        while out.position < until {
            let (start, first_value) = (out.position, out.rows.values.len());
            let parsed = self.parse_row(out, text);
            let (row, values) =
                (Span::new(start, out.position), Span::new(first_value, out.rows.values.len()));
            let place = parsed.and_then(|id| self.keep_model(id, row, values));
            if let Some((last, place)) = last.zip(place) {
                self.note_successor(last, place);
            }
            last = place.map(|place| self.guess_rows(out, text, until, place));
        }
    }

    /// Makes the row that was just parsed the model of its template, unless there is one. Returns its place.
    fn keep_model(&mut self, id: u32, row: Span, values: Span) -> Option<usize> {
        let place = id as usize % MAX_MODELS;
        if place >= self.models.len() {
            self.models.resize((place + 1).next_power_of_two(), Model::default());
        }
        let model = &mut self.models[place];
        if (model.block, model.id) != (self.block, id) {
            let open = Span::new(self.kept.len(), self.kept.len() + self.open.len());
            if open.end() > MAX_KEPT_CONTAINERS || self.too_deep > 0 {
                return None;
            }
            self.kept.extend_from_slice(&self.open);
            *model = Model {
                block: self.block,
                id,
                row,
                values,
                open,
                member: self.member,
                successors: [place as u16; 2],
            };
        }
        Some(place)
    }

    #[inline(always)]
    fn note_successor(&mut self, last: usize, place: usize) {
        let successors = &mut self.models[last].successors;
        if successors[0] != place as u16 {
            *successors = [place as u16, successors[0]];
        }
    }

    /// Takes rows for as long as they are guessed, from the model at `first` on. Returns the last one's.
    fn guess_rows(
        &mut self,
        out: &mut RowWriter<'_>,
        text: &[u8],
        until: usize,
        first: usize,
    ) -> usize {
        dispatch!(cpu => move {
            let (start, mut last) = (out.position, first);
            'rows: while out.position < until {
                let [latest, earlier] = self.models[last].successors;
                for place in [latest, earlier].into_iter().take(1 + usize::from(latest != earlier)).map(usize::from) {
                    if self.models[place].try_on(cpu, out, text) {
                        self.note_successor(core::mem::replace(&mut last, place), place);
                        continue 'rows;
                    }
                }
                break;
            }
            if out.position > start {
                self.open.clear();
                self.open.extend_from_slice(self.models[last].open.of(&self.kept));
                self.member = self.models[last].member;
            }
            last
        })
    }

    /// Takes one row. Returns the id of its template, unless the text ends within it.
    fn parse_row(&mut self, out: &mut RowWriter<'_>, text: &[u8]) -> Option<u32> {
        dispatch!(cpu => move {
            let (mut at, mut holes, mut member, mut is_whole) = (out.position, 0, self.member, false);
            let mut has_pair = false;
            let most_holes = out.most_holes(MAX_HOLES);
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
                            (_, Kind::Object | Kind::Map) => Kind::List,
                            _ => Kind::Tuple,
                        };
                        // The records of a file get the same paths whether or not their array was seen.
                        let path = if inner.path == 0 && matches!(inner.kind, Kind::List | Kind::Tuple) { 0 } else { path };
                        self.open.push(core::mem::replace(&mut inner, Container::new(kind, path)));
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
                        at = value_end(cpu, text, at, byte);
                        let is_key = byte == b'"' && is_key(text, at);
                        if is_key {
                            inner.note_member(text, Span::new(start, at));
                        }
                        if is_key && inner.kind != Kind::Map && !is_data(text, start) {
                            let [first, last] = [start, at.saturating_sub(8).max(start)].map(|at| load_padded(text, at));
                            let kept = !u64::MAX.unbounded_shl(8 * (at - start) as u32);
                            member = extended(extended(inner.path ^ (at - start) as u64, first & kept), last & kept);
                            continue;
                        }
                        if inner.kind == Kind::Object && is_name_of_pair(text, Span::new(start, at)) && self.takes_pairs(out) {
                            (inner.path, has_pair) = (extended(inner.path, XxHash3_64::oneshot(&text[start..at])), true);
                            continue;
                        }
                        let path = if is_key {
                            member = extended(inner.path, 1);
                            extended(inner.path, 2)
                        } else {
                            inner.next_path(member)
                        };
                        out.hole(start, at, Key::hashed(path));
                        holes += 1;
                        holes == most_holes || is_key != (inner.kind == Kind::Map) || inner.kind == Kind::List
                    }
                };
                if ends_row {
                    is_whole = true;
                    break;
                }
            }
            let known = out.template_count();
            let id = out.end_row(at);
            self.pair_templates += usize::from(has_pair && id as usize == known);
            self.open.push(inner);
            self.member = member;
            is_whole.then_some(id)
        })
    }
}
