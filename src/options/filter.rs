//! The names of the filters, and chains of them.

use core::fmt;
use core::ops::Deref;
use core::str::FromStr;

use crate::Error;

/// A reversible rearrangement of the bytes that runs before the codec.
///
/// ```
/// use lzkit::{Filter, Options};
///
/// let counter: Vec<u8> = (0..10_000u32).flat_map(u32::to_le_bytes).collect();
/// let plain = lzkit::compress(&counter, &Options::default().filters(&[])?);
/// let filtered = lzkit::compress(&counter, &Options::default().filters(&[Filter::Split(4), Filter::Delta(1)])?);
/// assert!(filtered.len() < plain.len() / 10);
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Filter {
    /// `mtf`: each byte becomes its place in a list of the bytes last seen.
    MoveToFront,
    /// `delta:N`: each byte minus the one N back, for N from 1. For samples, pixels and records.
    Delta(u16),
    /// `split:N`: the bytes of a block regrouped by position modulo N, for N from 2.
    Split(u16),
    /// `x86`: the targets of x86 calls and jumps made absolute, so that they repeat.
    X86,
    /// `auto`: whichever of the others suits each block, or none, chosen by sampling.
    Auto,
    /// `columns:DELIMITER`: the lines of a block regrouped by field, for CSV, JSON lines and the
    /// like. The delimiter is any byte but a line feed or a double quote. As text it is `comma` (the
    /// default), `semicolon`, `tab`, `bar`, `space`, the character itself, or a byte such as `0x1F`.
    Columns(u8),
    /// `fields`: the values of logs, CSV and JSON taken out of their text, and stored by their types. Any
    /// bytes come back exactly. It stands alone, and needs `lz77` and format version 3 or later.
    Fields,
}

const NAMED_DELIMITERS: [(u8, &str); 5] =
    [(b',', "comma"), (b';', "semicolon"), (b'\t', "tab"), (b'|', "bar"), (b' ', "space")];

fn delimiter(text: &str) -> Option<u8> {
    let named = NAMED_DELIMITERS.iter().find(|&&(_, name)| name == text);
    match (named, text.as_bytes()) {
        (Some(&(byte, _)), _) | (None, &[byte]) => Some(byte),
        (None, b"\\t") => Some(b'\t'),
        (None, _) => u8::from_str_radix(text.strip_prefix("0x")?, 16).ok(),
    }
}

const ALLOWED: &str = "the filters are none, mtf, delta[:1..65535], split[:2..65535], columns[:DELIMITER], x86, fields and auto";

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MoveToFront => f.write_str("mtf"),
            Self::Delta(stride) => write!(f, "delta:{stride}"),
            Self::Split(stride) => write!(f, "split:{stride}"),
            Self::Columns(delimiter) => {
                match NAMED_DELIMITERS.iter().find(|(byte, _)| byte == delimiter) {
                    Some((_, name)) => write!(f, "columns:{name}"),
                    None => write!(f, "columns:0x{delimiter:02X}"),
                }
            }
            Self::X86 => f.write_str("x86"),
            Self::Fields => f.write_str("fields"),
            Self::Auto => f.write_str("auto"),
        }
    }
}

impl FromStr for Filter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let unknown = || Error::InvalidSetting { name: "filter", allowed: ALLOWED };
        let stride = |digits: &str| digits.parse().map_err(|_| unknown());
        match (text, text.split_once(':')) {
            ("mtf", _) => Self::MoveToFront,
            ("delta", _) => Self::Delta(1),
            ("split", _) => Self::Split(2),
            ("columns", _) => Self::Columns(b','),
            (_, Some(("columns", text))) => Self::Columns(delimiter(text).ok_or_else(unknown)?),
            ("x86", _) => Self::X86,
            ("fields", _) => Self::Fields,
            ("auto", _) => Self::Auto,
            (_, Some(("delta", digits))) => Self::Delta(stride(digits)?),
            (_, Some(("split", digits))) => Self::Split(stride(digits)?),
            _ => return Err(unknown()),
        }
        .checked()
    }
}

impl Filter {
    pub(crate) fn checked(self) -> Result<Self, Error> {
        match self {
            Self::Delta(stride) => {
                Error::in_range("delta stride", stride, 1..=u16::MAX).map(Self::Delta)
            }
            Self::Split(stride) => {
                Error::in_range("split stride", stride, 2..=u16::MAX).map(Self::Split)
            }
            Self::Columns(b'\n' | b'"') => Err(Error::InvalidSetting {
                name: "delimiter",
                allowed: "any byte but a line feed or a double quote",
            }),
            other => Ok(other),
        }
    }

    /// Whether it moves bytes about within a block, and so gains from a long one.
    pub(crate) fn regroups(self) -> bool {
        matches!(self, Self::Split(_) | Self::Columns(_))
    }
}

/// Filters in the order in which the encoder applies them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FilterChain {
    /// Unused places always hold `Auto`, so that equal chains compare equal.
    filters: [Filter; Self::CAPACITY],
    len: u8,
}

impl FilterChain {
    /// One more than a caller may ask for, since `auto` may stand for two.
    pub const CAPACITY: usize = 5;
    pub const NONE: Self = Self { filters: [Filter::Auto; Self::CAPACITY], len: 0 };
    pub const AUTO: Self = Self { len: 1, ..Self::NONE };

    pub const FIELDS: Self = {
        let mut chain = Self::AUTO;
        chain.filters[0] = Filter::Fields;
        chain
    };

    pub fn requested(filters: &[Filter]) -> Result<Self, Error> {
        Error::in_range("number of filters", filters.len(), 0..=Self::CAPACITY - 1)?;
        if filters.iter().filter(|&&filter| filter == Filter::Auto).count() > 1 {
            return Err(Error::InvalidSetting { name: "filter", allowed: "auto can stand once" });
        }
        if filters.contains(&Filter::Fields) && filters.len() > 1 {
            return Err(Error::InvalidSetting { name: "filter", allowed: "fields stands alone" });
        }
        filters.iter().map(|filter| filter.checked()).collect()
    }

    pub fn regroups(&self) -> bool {
        self.iter().any(|filter| filter.regroups())
    }

    pub fn has_columns(&self) -> bool {
        self.iter().any(|filter| matches!(filter, Filter::Columns(_)))
    }

    /// This chain with `choice` in the place of `auto`.
    pub fn resolved(&self, choice: &[Filter]) -> Self {
        let parts = self.iter().map(|filter| match filter {
            Filter::Auto => choice,
            fixed => core::slice::from_ref(fixed),
        });
        parts.flatten().copied().collect()
    }
}

impl FromIterator<Filter> for FilterChain {
    fn from_iter<I: IntoIterator<Item = Filter>>(filters: I) -> Self {
        let mut chain = Self::NONE;
        for filter in filters {
            chain.filters[usize::from(chain.len)] = filter;
            chain.len += 1;
        }
        chain
    }
}

impl Deref for FilterChain {
    type Target = [Filter];

    fn deref(&self) -> &[Filter] {
        &self.filters[..usize::from(self.len)]
    }
}
