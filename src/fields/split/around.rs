//! The splitter for values that hold another value of their row, as a URL holds a name. The holes are that
//! value, which a child then copies, and what comes before and after it.

use super::keys::Key;
use super::rows::RowWriter;
use super::scan::find_with;
use super::values::without_quotes;
use crate::fields::Span;
use crate::util::cpu::Cpu;

/// A shorter value may be found by chance, and saves less than a hole costs.
const MIN_INNER_LEN: usize = 6;
/// The search gives up after this many false starts, which keeps it linear.
const MAX_TRIES: usize = 16;

/// Where `value` holds the content of the last of the `sources` that comes before it. Those before `place`
/// are not looked at, and it moves to that one.
#[inline(always)]
pub(in crate::fields) fn find_inner(
    cpu: Cpu,
    text: &[u8],
    value: Span,
    sources: &[Span],
    place: &mut usize,
) -> Option<Span> {
    *place += sources[*place + 1..].iter().take_while(|next| next.start < value.start).count();
    let wanted = Some(without_quotes(text, sources[*place]).of(text))
        .filter(|wanted| wanted.len() >= MIN_INNER_LEN)?;
    let (mut start, last) = (value.start(), value.end().checked_sub(wanted.len())?);
    for _ in 0..MAX_TRIES {
        start = find_with(cpu, &text[..text.len().min(last + 32)], start, [wanted[0]]);
        if start > last {
            break;
        } else if text[start..].starts_with(wanted) {
            return Some(Span::new(start, start + wanted.len()));
        }
        start += 1;
    }
    None
}

/// Makes `value` one row, with holes before, at and after its `inner` part. Without one it is a single hole.
#[inline(always)]
pub(super) fn split_value(out: &mut RowWriter<'_>, value: Span, inner: Option<Span>) {
    let key = |number: u64| Key::hashed(number << 33);
    out.position = value.start();
    match inner {
        Some(inner) => {
            out.hole(value.start(), inner.start(), key(1));
            out.hole(inner.start(), inner.end(), key(2));
            out.hole(inner.end(), value.end(), key(3));
        }
        None => out.hole(value.start(), value.end(), Key::REST),
    }
    out.end_row(value.end());
}
