//! The splitters, which turn text into templates and values.
//!
//! A splitter never has to be right, only lossless: what it does not understand stays in a template,
//! or becomes one value of text.

mod delimited;
mod detect;
mod json;
mod lines;
pub(super) mod patterns;
pub(super) mod rows;
mod scan;

use delimited::{Delimited, Ends};
use detect::Layout;
use json::Json;
use lines::Lines;
use rows::RowWriter;
use scan::find;

use super::Refusal;
use crate::Error;

/// The layout is checked again after about so many bytes, since one file may follow another.
const WINDOW_LEN: usize = 48 << 10;
/// Less text than this between two zero bytes is part of something binary, such as a tar header.
const MIN_TEXT_LEN: usize = 256;

/// Tells whether a text is likely to gain from fields.
#[derive(Default)]
pub(crate) struct Detector {
    ends: Ends,
    last: Option<Layout>,
}

impl Detector {
    pub fn start_segment(&mut self) {
        self.last = None;
    }

    /// Whether a text that it suits may do better with a filter, which only a trial can tell.
    pub fn has_rival(text: &[u8]) -> bool {
        detect::has_fixed_width(text)
    }

    /// It looks at up to three places, and most text that does not gain is turned down at the first.
    pub fn suits(&mut self, text: &[u8]) -> Result<bool, Error> {
        self.ends.reserve(text.len().min(detect::MAX_SAMPLE_LEN))?;
        let was_suited = self.last.is_some();
        let mut look = |eighths: usize| {
            let layout =
                detect::layout(&text[text.len() / 8 * eighths..], self.last, &mut self.ends);
            self.last = layout.or(self.last);
            layout.is_some()
        };
        let suits = if was_suited {
            look(3) || look(0) || look(6)
        } else {
            look(3) && look(0) && (text.len() < 16 << 10 || look(6))
        };
        self.last = self.last.filter(|_| suits);
        Ok(suits)
    }
}

#[derive(Default)]
pub(super) struct Splitter {
    delimited: Delimited,
    json: Json,
    lines: Lines,
    /// That of the last window, and whether the last block ended with a line.
    layout: Option<Layout>,
    is_at_line_start: bool,
}

impl Splitter {
    pub fn start_run(&mut self) {
        self.delimited.start_run();
        self.json.start_run();
        (self.layout, self.is_at_line_start) = (None, false);
    }

    /// Takes all of the text, unless its rows and templates need more than `most_memory`.
    pub fn split(&mut self, out: &mut RowWriter<'_>, most_memory: usize) -> Result<(), Refusal> {
        let text = out.text;
        while out.position < text.len() {
            let end = find(text, out.position, [0]);
            if end - out.position >= MIN_TEXT_LEN || end == text.len() {
                self.split_text(out, end, most_memory)?;
                continue;
            }
            let mut last_zero = end;
            while let next = find(text, last_zero + 1, [0])
                && next < text.len()
                && next - last_zero < MIN_TEXT_LEN
            {
                last_zero = next;
            }
            out.reserve(0, last_zero + 1 - out.position)?;
            out.end_row(last_zero + 1);
            self.is_at_line_start = false;
        }
        Ok(out.memory().map(drop)?)
    }

    /// Takes all up to `end`, before which there is no zero byte.
    fn split_text(
        &mut self,
        out: &mut RowWriter<'_>,
        end: usize,
        most_memory: usize,
    ) -> Result<(), Refusal> {
        let (text, first) = (&out.text[..end], out.position);
        while let start = out.position
            && start < end
        {
            let rest = &text[start..];
            if out.memory()? > most_memory {
                return Err(Refusal::TooLarge);
            }
            out.reserve(rest.len().min(WINDOW_LEN) + 1, rest.len())?;
            self.delimited.ends.reserve(rest.len().min(WINDOW_LEN))?;
            // A few lines say less than all that came before them.
            let detected = (rest.len() >= 2 * MIN_TEXT_LEN || self.layout.is_none())
                .then(|| detect::layout(rest, self.layout, &mut self.delimited.ends));
            let layout = detected
                .unwrap_or(self.layout)
                .or(self.layout.filter(|&last| last == Layout::Json));
            let layout = layout.unwrap_or(Layout::Lines {
                line_end: detect::line_end(&rest[..rest.len().min(WINDOW_LEN)]),
            });
            self.layout = Some(layout);
            let until = end.min(start + WINDOW_LEN);
            let line_end = match layout {
                Layout::Delimited(dialect) => dialect.line_end,
                Layout::Lines { line_end } => line_end,
                Layout::Json => {
                    if start == first && !self.is_at_line_start {
                        self.json.resume(out, end);
                    }
                    self.json.split(out, until, end);
                    continue;
                }
            };
            // The first line is a header, or the rest of one that the last block began.
            let first_end = find(&text[..until], start, [line_end]);
            if start == first && !self.is_at_line_start && first_end < until {
                out.rest(first_end + 1);
                continue;
            }
            let whole_end = text[start..until]
                .iter()
                .rposition(|&byte| byte == line_end)
                .map_or(until, |last| start + last + 1);
            match layout {
                _ if first_end == end && end - start < 4 * MIN_TEXT_LEN => out.rest(end),
                Layout::Delimited(dialect) => self.delimited.split(out, whole_end, dialect),
                _ => self.lines.split(out, whole_end, line_end),
            }
            if out.position == start {
                out.rest(whole_end);
            }
        }
        self.is_at_line_start = matches!(text, [.., b'\n' | b'\r']);
        Ok(())
    }
}
