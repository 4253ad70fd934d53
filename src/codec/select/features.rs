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
        self.families(wanted).flatten()
    }

    /// The same by the feature that suggests them. The first of a family says most about the others.
    pub fn families(
        self,
        wanted: FilterChain,
    ) -> impl Iterator<Item = impl Iterator<Item = FilterChain>> {
        const NONE: [Option<Filter>; 2] = [None; 2];
        let alone = |filter: Filter| [[Some(filter), None], NONE, NONE];
        let planes = |stride: u16, then: Option<Filter>| {
            let split = Some(Filter::Split(stride));
            [[split, None], [split, Some(Filter::Delta(1))], [then, None]]
        };
        let narrow = |stride: u16| match stride {
            1 => alone(Filter::Delta(1)),
            _ => planes(stride, Some(Filter::Delta(stride))),
        };
        let all = [
            self.delimiter.map(Filter::Columns).map(alone),
            // On text, `delta` does as well in a sample, but destroys the long matches beyond it.
            self.width.map(Filter::Split).map(alone),
            self.narrow.map(narrow),
            // The planes of long records are short, and say little about their differences.
            self.wide.map(Filter::Delta).map(alone),
            self.wide.map(|stride| planes(stride, None)),
        ];
        all.into_iter().flatten().map(move |family| {
            family.into_iter().take_while(|filters| filters[0].is_some()).map(move |filters| {
                wanted.resolved(&filters.into_iter().flatten().collect::<FilterChain>())
            })
        })
    }
}
