//! The splitters, which turn text into templates and values.
//!
//! A splitter never has to be right, only lossless: what it does not understand stays in a template,
//! or becomes one value of text.

mod aligned;
pub(super) mod around;
mod delimited;
mod detect;
mod json;
mod keys;
mod patterns;
pub(super) mod rows;
mod scan;
pub(super) mod templates;
pub(super) mod values;
mod words;

use core::ops::Range;

pub(crate) use detect::{Detector, Text};
pub(super) use keys::Key;

use delimited::Delimited;
use detect::Layout;
use json::Json;
use rows::RowWriter;
use scan::{Ends, find, find_with};

use super::encode::Failure;
use crate::Error;
use crate::util::cpu::dispatch;

/// The layout is checked again after about this many bytes, since one file may follow another.
const WINDOW_LEN: usize = 48 << 10;
/// Less text than this between two zero bytes is part of something binary, such as a tar header.
const MIN_TEXT_LEN: usize = 256;
/// Zero bytes end lines only if they come at least this often.
const LONGEST_ZERO_LINE: usize = 700;

/// The shortest block that is cut off, and the shortest member of an archive that it is cut for.
const MIN_CUT_LEN: usize = 64 << 10;

/// New templates are prose if they have this many bytes for each hole. Tags and keys are shorter.
const PROSE_PER_HOLE: usize = 40;
/// The largest part of a block, beside a few bytes, that may be prose where that is refused.
const MOST_PROSE_PART: usize = 3;
const FREE_PROSE_LEN: usize = 8 << 10;

/// Whether to give up on a block of prose. It gains nothing, and the attempt is slow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Prose {
    Taken,
    Refused,
}

impl Prose {
    /// Holds the new templates so far against what a block of `len` bytes may have.
    fn check(self, out: &RowWriter<'_>, len: usize) -> Result<(), Failure> {
        let (unsent_len, holes) = out.unsent();
        let most = (FREE_PROSE_LEN + len / MOST_PROSE_PART).max(PROSE_PER_HOLE * holes);
        if self == Self::Refused && unsent_len > most { Err(Failure::Limit) } else { Ok(()) }
    }
}

/// How much of a block the splitter takes before it returns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    Window,
    Block,
}

#[derive(Default)]
pub(super) struct Splitter {
    delimited: Delimited,
    json: Json,
    ends: Ends,
    /// That of the last window, and whether the last block ended with a line.
    layout: Option<Layout>,
    is_at_line_start: bool,
    /// The text without a zero byte that is under way, and how far the block is split.
    stretch: Option<Range<usize>>,
    position: usize,
}

impl Splitter {
    pub fn start_run(&mut self) {
        self.delimited.start_run();
        self.json.start_run();
        (self.layout, self.is_at_line_start) = (None, false);
    }

    pub fn start_block(&mut self) {
        self.json.start_block();
        (self.stretch, self.position) = (None, 0);
    }

    /// Goes on with the block, and returns its length once that ends. It has all of the text, or as much as
    /// `most_memory` holds the rows and templates of, or what comes before a new member of an archive.
    pub fn split(
        &mut self,
        mut out: RowWriter<'_>,
        reach: Reach,
        most_memory: usize,
        prose: Prose,
    ) -> Result<Option<usize>, Failure> {
        let (text, out) = (out.text, &mut out);
        out.position = self.position;
        while out.position < text.len() {
            if let Some(stretch) = self.stretch.clone() {
                if out.position < stretch.end && out.memory()? <= most_memory {
                    self.split_window(out, stretch, prose)?;
                    if reach == Reach::Window {
                        self.position = out.position;
                        return Ok(None);
                    }
                    continue;
                }
                self.end_stretch(out);
            }
            if out.memory()? > most_memory {
                // A block that has to be this short is better off at the start of a run.
                return if out.position < MIN_CUT_LEN {
                    Err(Failure::Memory)
                } else {
                    Ok(Some(out.position))
                };
            }
            let start = out.position;
            let end = dispatch!(cpu => move find_with(cpu, text, start, [0]));
            if end < text.len()
                && end - start < LONGEST_ZERO_LINE
                && detect::line_end(&text[start..text.len().min(start + 3 * LONGEST_ZERO_LINE)])
                    == 0
            {
                let window = &text[start..text.len().min(start + WINDOW_LEN)];
                let len = window.iter().rposition(|&byte| byte == 0).map_or(0, |last| last + 1);
                out.reserve(len, len)?;
                words::split_lines(out, start + len, 0);
                continue;
            }
            if end - out.position >= MIN_TEXT_LEN || end == text.len() {
                self.stretch = Some(start..end);
                continue;
            }
            let mut last_zero = end;
            while let next = find(text, last_zero + 1, [0])
                && next < text.len()
                && next - last_zero < MIN_TEXT_LEN
            {
                last_zero = next;
            }
            // A long member of an archive starts a block, and so may start a run.
            let ahead = &text[..text.len().min(last_zero + MIN_CUT_LEN)];
            if start >= MIN_CUT_LEN && find(ahead, last_zero + 1, [0]) == last_zero + MIN_CUT_LEN {
                return Ok(out.memory().map(|_| Some(start))?);
            }
            out.reserve(0, last_zero + 1 - out.position)?;
            out.end_row(last_zero + 1);
            self.is_at_line_start = false;
        }
        self.end_stretch(out);
        prose.check(out, text.len())?;
        Ok(out.memory().map(|_| Some(text.len()))?)
    }

    fn end_stretch(&mut self, out: &RowWriter<'_>) {
        if self.stretch.take().is_some() {
            self.is_at_line_start = matches!(out.text[..out.position], [.., b'\n' | b'\r']);
        }
    }

    /// The layout for the window at the start of `text`.
    fn next_layout(&mut self, text: &[u8]) -> Result<Layout, Error> {
        let last = self.layout;
        // A few lines say less than all that came before them.
        let mut layout = if text.len() >= 2 * MIN_TEXT_LEN || last.is_none() {
            detect::layout(text, last, &mut self.ends)?
        } else {
            last
        };
        // A burst of like lines in a log looks like a table, but does not last. Only tabs leave no doubt.
        if let (
            Some(Layout::Lines { .. }),
            Some(table @ (Layout::Delimited(_) | Layout::Aligned(_))),
        ) = (last, layout)
            && table.delimiter() != b'\t'
        {
            for later in [1, 2].map(|windows| text.len().min(2 * WINDOW_LEN) / 5 * 2 * windows) {
                if detect::layout(&text[later..], layout, &mut self.ends)? != layout {
                    layout = None;
                    break;
                }
            }
        }
        let lines =
            || Layout::Lines { line_end: detect::line_end(&text[..text.len().min(WINDOW_LEN)]) };
        Ok(*self
            .layout
            .insert(layout.or(last.filter(|&last| last == Layout::Json)).unwrap_or_else(lines)))
    }

    /// Takes the next window of a `stretch` without a zero byte, or just its first line.
    fn split_window(
        &mut self,
        out: &mut RowWriter<'_>,
        stretch: Range<usize>,
        prose: Prose,
    ) -> Result<(), Failure> {
        let (start, end) = (out.position, stretch.end);
        let (text, rest) = (&out.text[..end], &out.text[start..end]);
        let is_within_line = start == stretch.start && !self.is_at_line_start;
        // Nearly all templates are new at the start of a run, so more is let through than for a whole block.
        prose.check(out, 2 * start)?;
        out.reserve(rest.len().min(WINDOW_LEN) + 1, rest.len())?;
        self.ends.reserve(rest.len().min(WINDOW_LEN))?;
        let layout = self.next_layout(rest)?;
        let until = end.min(start + WINDOW_LEN);
        let line_end = match layout {
            Layout::Delimited(dialect) => dialect.line_end,
            Layout::Aligned(_) => b'\n',
            Layout::Lines { line_end } => line_end,
            Layout::Json => {
                if is_within_line {
                    self.json.resume(out, end);
                }
                self.json.split(out, until, end);
                return Ok(());
            }
        };
        // The first line is a header, or the rest of one that the last block began.
        let first_end = find(&text[..until], start, [line_end]);
        if is_within_line && first_end < until {
            out.rest(first_end + 1);
            return Ok(());
        }
        let whole_end = text[start..until]
            .iter()
            .rposition(|&byte| byte == line_end)
            .map_or(until, |last| start + last + 1);
        match layout {
            _ if first_end == end && end - start < 4 * MIN_TEXT_LEN => out.rest(end),
            Layout::Delimited(dialect) => {
                self.delimited.split(out, whole_end, dialect, &mut self.ends)
            }
            Layout::Aligned(cuts) => cuts.split(out, whole_end),
            Layout::Lines { .. } => words::split_lines(out, whole_end, line_end),
            Layout::Json => unreachable!("it has no lines, and is split above"),
        }
        if out.position == start {
            out.rest(whole_end);
        }
        Ok(())
    }
}
