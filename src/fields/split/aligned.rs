//! The splitter for tables that spaces align. A value is what stands between two places of each line, with
//! its padding.

use super::keys::Key;
use super::rows::RowWriter;
use super::scan::find_with;
use crate::util::cpu::{dispatch, ones};

/// The start of a line in which fields can begin.
const MAX_WIDTH: usize = 512;
/// Logs align a few words at the start of their lines too.
const MIN_CUTS: usize = 4;
const MIN_LINES: usize = 5;
/// With letters in less than this part of a table, its words are its values anyway.
const LETTERS_PART: usize = 10;

/// A bit for each place of a line at which one field ends and the next begins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Cuts([u64; MAX_WIDTH / 64]);

impl Cuts {
    fn places(&self) -> impl Iterator<Item = usize> {
        (0..)
            .step_by(64)
            .zip(self.0)
            .flat_map(|(first, bits)| ones(bits).map(move |place| first + place))
    }

    /// Those of some `lines`, if all have gaps of two spaces at the same places.
    pub fn find<'a>(lines: impl Iterator<Item = &'a [u8]> + Clone) -> Option<Self> {
        let first = lines.clone().next()?;
        if first.windows(3).filter(|bytes| bytes[0] != b' ' && bytes[1..] == *b"  ").count()
            < MIN_CUTS
        {
            return None;
        }
        let (mut filled, mut width, mut count, mut letters, mut total) =
            ([0; MAX_WIDTH], MAX_WIDTH, 0, 0, 0);
        for line in lines.filter(|line| !line.is_empty()) {
            filled
                .iter_mut()
                .zip(line)
                .for_each(|(filled, &byte)| *filled += usize::from(byte != b' '));
            letters += line.iter().filter(|byte| byte.is_ascii_alphabetic()).count();
            (width, count, total) = (width.min(line.len()), count + 1, total + line.len());
        }
        let (mut cuts, mut start) = (Self([0; MAX_WIDTH / 64]), 0);
        for run in filled[..width].chunk_by(|one, other| (*one == 0) == (*other == 0)) {
            let end = start + run.len();
            if run[0] == 0 && run.len() >= 2 && start > 0 && end < width {
                // The padding goes with the field that it belongs to.
                let place = if 2 * filled[start - 1] > count { start } else { end };
                cuts.0[place / 64] |= 1 << (place % 64);
            }
            start = end;
        }
        let covers_the_lines = cuts.places().last().is_some_and(|last| 2 * last * count > total);
        (count >= MIN_LINES
            && cuts.places().count() >= MIN_CUTS
            && covers_the_lines
            && letters * LETTERS_PART > total)
            .then_some(cuts)
    }

    /// Whether `line` has a space beside each cut.
    pub fn suit(&self, line: &[u8]) -> bool {
        self.places()
            .all(|place| line.get(place - 1..=place).is_some_and(|pair| pair.contains(&b' ')))
    }

    /// Takes the whole lines before `end`.
    pub fn split(&self, out: &mut RowWriter<'_>, end: usize) {
        let (text, last) = (&out.text[..end], self.places().last().unwrap_or(0));
        let key =
            |place: usize| Key::hashed((place as u64 + 1).wrapping_mul(0xBF58_476D_1CE4_E5B9));
        dispatch!(cpu => move while let line_end = find_with(cpu, text, out.position, [b'\n']) && line_end < end {
            let start = out.position;
            let line = &text[start..line_end];
            let len = line.strip_suffix(b"\r").unwrap_or(line).len();
            if len < last {
                out.rest(line_end + 1);
                continue;
            }
            let mut from = 0;
            for place in self.places().chain([len]) {
                out.hole(start + from, start + place, key(from));
                from = place;
            }
            out.end_row(line_end + 1);
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn padding_goes_with_its_field_on_either_side() {
        let (one, other) = ("Ely       7  red    New York  a", "Ely     300  red        Oslo  c");
        let lines = [one, other, one, "Wells     5  green      Rome  b", other].map(str::as_bytes);
        let cuts = Cuts::find(lines.into_iter()).unwrap();
        assert_eq!(cuts.places().collect::<alloc::vec::Vec<_>>(), [8, 11, 20, 28]);
        assert!(cuts.suit(lines[1]) && !cuts.suit(b"a line that has its words at other places"));
    }
}
