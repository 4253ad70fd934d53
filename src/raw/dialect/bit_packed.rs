//! The dialects with tokens of fixed widths: heatshrink, Okumura's bit-packed LZSS, and `jlzss`.

use crate::window::MAX_DISTANCE;
use crate::window::syntax::Overlap;
use crate::window::syntax::fixed::{Backward, Fixed, Layout};

pub(crate) type Heatshrink = Fixed<Backward<1>>;
pub(crate) type OkumuraBits = Fixed<RingSlot>;
pub(crate) type Jlzss = Fixed<FromOldest>;

/// Its history starts as a window of zeros.
pub(crate) fn heatshrink(window_bits: u32, len_bits: u32) -> Heatshrink {
    let (max_distance, max_len) = (1 << window_bits, 1 << len_bits);
    Fixed {
        layout: Backward,
        source_bits: window_bits,
        len_bits,
        len_bias: 1,
        max_distance,
        min_len: 1,
        max_len,
    }
}

/// The source field is a slot of the decoder's ring.
#[derive(Clone, Copy)]
pub(crate) struct RingSlot {
    /// The slot of position 0.
    origin: usize,
}

impl Layout for RingSlot {
    const LITERAL_FLAG: u64 = 1;

    #[inline(always)]
    fn source(&self, distance: usize, position: usize, _window: usize) -> usize {
        (self.origin + position).wrapping_sub(distance)
    }

    #[inline(always)]
    fn distance(&self, source: usize, position: usize, window: usize) -> usize {
        ((self.origin + position).wrapping_sub(source + 1) & (window - 1)) + 1
    }
}

/// Its history starts as `max_distance` bytes of fill.
pub(crate) fn okumura_bits(position_bits: u32, len_bits: u32, threshold: u32) -> OkumuraBits {
    let (min_len, max_len) = (threshold as usize + 1, (1 << len_bits) + threshold as usize);
    // The slots from the first one written on hold nothing that all decoders agree about.
    let first_slot = (1 << position_bits) - max_len;
    let max_distance = first_slot.min(MAX_DISTANCE);
    let layout = RingSlot { origin: first_slot - max_distance };
    Fixed {
        layout,
        source_bits: position_bits,
        len_bits,
        len_bias: min_len,
        max_distance,
        min_len,
        max_len,
    }
}

/// The source field counts from the oldest byte of the window.
#[derive(Clone, Copy)]
pub(crate) struct FromOldest;

impl Layout for FromOldest {
    const LITERAL_FLAG: u64 = 0;
    const OVERLAP: Overlap = Overlap::Forbidden;

    #[inline(always)]
    fn source(&self, distance: usize, position: usize, window: usize) -> usize {
        position.min(window).wrapping_sub(distance)
    }

    #[inline(always)]
    fn distance(&self, source: usize, position: usize, window: usize) -> usize {
        position.min(window).saturating_sub(source)
    }
}

pub(crate) fn jlzss(window_bits: u32, len_bits: u32, min_len: u32) -> Jlzss {
    let (max_distance, min_len, max_len) =
        (1 << window_bits, min_len as usize, (1 << len_bits) - 1);
    Fixed {
        layout: FromOldest,
        source_bits: window_bits,
        len_bits,
        len_bias: 0,
        max_distance,
        min_len,
        max_len,
    }
}
