//! Telling whether a block is likely to gain from fields, before it is split.

mod layout;
mod table;

pub(super) use layout::{Layout, layout, line_end};

use super::scan::Ends;
use crate::Error;
use crate::fields::utf16::ByteOrder;
use crate::options::Version;
use crate::util::buffer::Buffer;

/// The last quarter of a shorter text has too few lines to judge by.
const MIN_LATE_LOOK_LEN: usize = 16 << 10;
/// The UTF-16 that is narrowed for a look.
const NARROWED_LEN: usize = 8 << 10;

/// A text that is likely to gain from fields.
#[derive(Clone, Copy)]
pub(crate) struct Text(Layout);

impl Text {
    /// What separates most of its values.
    pub fn delimiter(self) -> u8 {
        self.0.delimiter()
    }

    /// Whether it surely consists of rows. JSON may be any tree, such as a schema or an index.
    pub fn has_rows(self) -> bool {
        self.0 != Layout::Json
    }
}

/// Tells whether a text is likely to gain from fields.
pub(crate) struct Detector {
    /// Only from version 4 on can UTF-16 be split.
    version: Version,
    narrowed: Buffer,
    ends: Ends,
    last: Option<Layout>,
}

impl Detector {
    pub fn new(version: Version) -> Self {
        Self { version, narrowed: Buffer::default(), ends: Ends::default(), last: None }
    }

    pub fn start_segment(&mut self) {
        self.last = None;
    }

    /// It looks at up to three places, and most text that does not gain is turned down at the first.
    pub fn look(&mut self, text: &[u8]) -> Result<Option<Text>, Error> {
        let (was_suited, order) =
            (self.last.is_some(), ByteOrder::of(text).filter(|_| self.version >= Version::Four));
        let mut look = |eighths: usize| {
            let mut rest = &text[text.len() / 16 * 2 * eighths..];
            if let Some(order) = order {
                order.narrow(&rest[..rest.len().min(NARROWED_LEN)], &mut self.narrowed)?;
                rest = &self.narrowed;
            }
            let layout = layout(rest, self.last, &mut self.ends)?;
            self.last = layout.or(self.last);
            Ok::<_, Error>(layout.is_some())
        };
        // A file may start with something else, so its end says most.
        let late = if text.len() < MIN_LATE_LOOK_LEN { 0 } else { 6 };
        let suits =
            if was_suited { look(3)? || look(0)? || look(6)? } else { look(late)? && look(3)? };
        self.last = self.last.filter(|_| suits);
        Ok(self.last_text())
    }

    /// Whether `text` is little else than prose, in the JSON or the narrow table that the last look found.
    pub fn found_prose(&self, text: &[u8]) -> bool {
        let is_prose = match self.last {
            Some(Layout::Json) => layout::wraps_prose,
            Some(Layout::Delimited(dialect)) if dialect.fields <= table::FEW_FIELDS => {
                layout::is_prose
            }
            _ => return false,
        };
        [1, 5].iter().all(|eighths| is_prose(&text[text.len() / 8 * eighths..]))
    }

    /// What the last look found.
    pub fn last_text(&self) -> Option<Text> {
        self.last.map(Text)
    }
}
