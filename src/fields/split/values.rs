//! Splitting again within the values of a column. Each value becomes a row.

use super::rows::RowWriter;
use super::{around, patterns, words};
use crate::Error;
use crate::fields::Span;
use crate::fields::encode::{ColumnName, Failure};
use crate::util::cpu::{Cpu, dispatch};

/// Beyond about this many holes, the rest of a value stays in its template. That bounds a row's memory.
const MAX_HOLES: usize = 1 << 11;

/// What the holes of a value are.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::fields) enum Syntax {
    /// Runs of digits, as in addresses, ids and versions.
    #[default]
    Patterns,
    /// Those of a line, as in messages, escaped JSON and lists of `key=value`.
    Words,
    /// A value of this other column, and the text around it.
    Around(ColumnName),
}

impl Syntax {
    #[inline(always)]
    fn split(self, cpu: Cpu, out: &mut RowWriter<'_>, value: Span, inner: Option<Span>) {
        match self {
            Self::Around(_) => around::split_value(out, value, inner),
            Self::Patterns => patterns::split_value(cpu, out, value, MAX_HOLES),
            Self::Words => words::split_value(cpu, out, value, MAX_HOLES),
        }
    }

    /// Splits `values` until their rows and templates need more than `most_memory`. `sources` are the
    /// values of the column that it names, if any.
    pub fn split_all(
        self,
        out: &mut RowWriter<'_>,
        values: &[Span],
        sources: &[Span],
        most_memory: usize,
    ) -> Result<(), Failure> {
        let (mut reserved, mut place) = (0, 0);
        dispatch!(cpu => move {
            for &value in values {
                let len = value.len().min(MAX_HOLES) + 1;
                if reserved < len || value.len() > MAX_HOLES {
                    if out.memory()? > most_memory {
                        return Err(Failure::Memory);
                    }
                    reserved = len.max(out.text.len().min(4 * MAX_HOLES));
                    out.reserve(reserved, value.len().max(MAX_HOLES).min(out.text.len()))?;
                }
                reserved -= len;
                let inner = if sources.is_empty() { None } else { around::find_inner(cpu, out.text, value, sources, &mut place) };
                self.split(cpu, out, value, inner);
            }
            Ok(out.memory().map(drop)?)
        })
    }

    /// The holes of all `values`, unless they have more than `most` templates. `out` keeps no rows.
    pub fn count_holes(
        self,
        out: &mut RowWriter<'_>,
        values: &[Span],
        most: usize,
    ) -> Result<Option<usize>, Error> {
        let (longest, mut holes) = (Span::longest(values), 0);
        out.reserve(longest.min(MAX_HOLES), longest)?;
        dispatch!(cpu => move {
            for &value in values {
                out.rows.clear();
                self.split(cpu, out, value, None);
                holes += out.rows.values.len();
                if out.template_count() > most {
                    return Ok(None);
                }
            }
            out.memory().map(|_| Some(holes))
        })
    }
}

/// `value` without the quotes around it, if it has any.
#[inline(always)]
pub(in crate::fields) fn without_quotes(text: &[u8], value: Span) -> Span {
    if matches!(value.of(text), [b'"', .., b'"']) {
        Span::new(value.start() + 1, value.end() - 1)
    } else {
        value
    }
}
