//! What the statistics say of a block, and the filters that this suggests.

use super::statistics::{self, Lines};
use crate::Filter;
use crate::fields::split::Text;
use crate::options::FilterChain;
use crate::util::cpu::dispatch;

/// Text without lines seldom has records, and searching each block of it would cost 3% of the time.
const TEXT_BLOCKS_PER_SEARCH: usize = 4;
/// The end of a block that is searched for lines first.
const END_LEN: usize = 16 << 10;

/// What the statistics found in a block.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Features {
    /// That for `columns`.
    pub delimiter: Option<u8>,
    /// The length of all lines of a text.
    width: Option<u16>,
    narrow: Option<u16>,
    wide: Option<u16>,
}

impl Features {
    pub fn with_columns(self, text: Option<Text>) -> Self {
        Self { delimiter: text.map(Text::delimiter), ..self }
    }

    /// Those of records and numbers. Before `block` came `blanks` blocks without any feature.
    pub fn of(block: &[u8], blanks: usize) -> Self {
        dispatch!(move Self::of_records(block, blanks))
    }

    #[inline(always)]
    fn of_records(block: &[u8], blanks: usize) -> Self {
        // The end of a block says most about what follows it.
        let end = &block[block.len() - (block.len() / 2).min(END_LEN)..];
        let lines = Lines::at(end).or_else(|| Lines::at(block));
        let width = lines.as_ref().and_then(|lines| lines.width);
        let has_no_records = match lines {
            Some(lines) => lines.are_text(),
            None => {
                !blanks.is_multiple_of(TEXT_BLOCKS_PER_SEARCH) && statistics::starts_as_text(end)
            }
        };
        if has_no_records {
            return Self { width, ..Self::default() };
        }
        if width.is_some() {
            return Self { wide: width, ..Self::default() };
        }
        let narrow = statistics::narrow_stride(block);
        Self { narrow, wide: statistics::wide_stride(block, narrow), ..Self::default() }
    }

    /// Without a stride that code or text shows by chance. Most trials that find nothing are for those.
    pub fn screened(self, block: &[u8]) -> Self {
        let holds = |&stride: &u16| {
            stride == 1 || dispatch!(move statistics::lowers_entropy(block, stride.into()))
        };
        let wide = self.wide.filter(|stride| self.width.is_some() || holds(stride));
        Self { narrow: self.narrow.filter(holds), wide, ..self }
    }

    /// The length of the long records or the lines.
    pub fn row_len(self) -> Option<u16> {
        self.width.or(self.wide)
    }

    /// Each is the chain `wanted`, with some filters in the place of `auto`.
    pub fn candidates(self, wanted: FilterChain) -> impl Iterator<Item = FilterChain> {
        let strided = |stride: u16| {
            let (delta, split) = (Filter::Delta(stride), Filter::Split(stride));
            let all =
                [[Some(delta), None], [Some(split), None], [Some(split), Some(Filter::Delta(1))]];
            all.into_iter().take(if stride == 1 { 1 } else { 3 })
        };
        let columns = self.delimiter.map(|delimiter| [Some(Filter::Columns(delimiter)), None]);
        // On text, `delta` does as well in a sample, but destroys the long matches beyond it.
        let planes = self.width.map(|width| [Some(Filter::Split(width)), None]);
        let all = columns
            .into_iter()
            .chain(planes)
            .chain(self.narrow.into_iter().chain(self.wide).flat_map(strided));
        all.map(move |filters| {
            wanted.resolved(&filters.into_iter().flatten().collect::<FilterChain>())
        })
    }
}
