//! How each format spells its tokens: a flag bit, and then a byte, or a source and a length.

use crate::bits::{Bits, Source};

/// One of the formats of this crate.
///
/// ```
/// use lzkit_embedded::{Decoder, Dialect, Error, Lzs};
///
/// fn unpack<D: Dialect>(packed: &[u8], plain: &mut [u8]) -> Result<usize, Error> {
///     let mut decoder = Decoder::<D, 2048>::new();
///     let progress = decoder.decode(packed, plain)?;
///     decoder.finish().map(|()| progress.produced)
/// }
/// assert_eq!(unpack::<Lzs>(&[0x30, 0xE0, 0x00], &mut [0; 8]), Ok(1));
/// # Ok::<(), lzkit::Error>(())
/// ```
pub trait Dialect: Spelling {}

/// The part of a match after its source.
pub struct Length {
    pub len: usize,
    /// Whether the match goes on with a further part.
    pub is_open: bool,
}

/// Marks a length that is being written, and whose first part is out.
const IN_NIBBLES: usize = 1 << 15;

/// No other crate can name this, and so none can add a dialect. `window` is a power of two.
pub trait Spelling {
    const LITERAL_FLAG: usize = 1;
    /// The byte that the history starts full of, if it starts full.
    const FILL: Option<u8>;
    const HAS_END_MARKER: bool = false;
    const LEN_BITS: u32;
    /// The length that a field of 0 stands for.
    const LEN_BIAS: usize;
    const MAX_LEN: usize = (1 << Self::LEN_BITS) + Self::LEN_BIAS - 1;
    /// What an encoder keeps clear of at the far end of the window.
    const UNUSED_LEN: usize = 0;
    /// The windows that go with the other parameters.
    const MIN_WINDOW: usize;
    const MAX_WINDOW: usize = 1 << 15;

    /// Turns a distance less one into a source field, and back. Only the low bits count.
    #[inline]
    fn mirror(value: usize, _position: usize) -> usize {
        value
    }

    /// The shortest match that takes fewer bits than its literals.
    #[inline]
    fn min_len(window: usize) -> usize {
        ((1 + window.trailing_zeros() + Self::LEN_BITS) as usize / 9 + 1).max(Self::LEN_BIAS).max(2)
    }

    /// Reads the flag and the source. The distance 0 is the end marker.
    #[inline]
    fn read_distance(source: &mut Source<'_>, position: usize, window: usize) -> Option<usize> {
        Some((Self::mirror(source.take(1 + window.trailing_zeros())?, position) & (window - 1)) + 1)
    }

    #[inline]
    fn read_length(source: &mut Source<'_>, _is_first: bool) -> Option<Length> {
        Some(Length { len: source.take(Self::LEN_BITS)? + Self::LEN_BIAS, is_open: false })
    }

    #[inline]
    fn write_distance(bits: &mut Bits, distance: usize, position: usize, window: usize) {
        bits.put(Self::mirror(distance - 1, position) & (window - 1), 1 + window.trailing_zeros());
    }

    /// Writes a part of `len`, and returns what the next call gets, or 0 when it is all out.
    #[inline]
    fn write_length(bits: &mut Bits, len: usize) -> usize {
        bits.put(len - Self::LEN_BIAS, Self::LEN_BITS);
        0
    }
}

/// heatshrink with a look-ahead of `L` bits: from 3 to one less than the bits of the window.
///
/// ```
/// use lzkit_embedded::{Decoder, Heatshrink};
///
/// static DECODER: Decoder<Heatshrink<4>, 256> = Decoder::new();
/// assert!(size_of_val(&DECODER) <= 256 + 64);
/// ```
pub struct Heatshrink<const L: u32>;

impl<const L: u32> Dialect for Heatshrink<L> {}

impl<const L: u32> Spelling for Heatshrink<L> {
    const FILL: Option<u8> = Some(0);
    const LEN_BITS: u32 = L;
    const LEN_BIAS: usize = 1;
    const MIN_WINDOW: usize = {
        assert!(L >= 3, "the look-ahead has at least 3 bits");
        2 << L
    };
}

/// Okumura's bit-packed LZSS, with lengths of `EJ` bits that start at `P + 1`, and a window that
/// starts full of `FILL`. His program and Arduino's OTA files have a window of 2048 and `EJ` = 4.
///
/// ```
/// use lzkit_embedded::{Decoder, Okumura};
///
/// static DECODER: Decoder<Okumura<4, 1, 0>, 2048> = Decoder::new();
/// assert!(size_of_val(&DECODER) <= 2048 + 64);
/// ```
pub struct Okumura<const EJ: u32, const P: usize = 1, const FILL: u8 = b' '>;

impl<const EJ: u32, const P: usize, const FILL: u8> Dialect for Okumura<EJ, P, FILL> {}

impl<const EJ: u32, const P: usize, const FILL: u8> Spelling for Okumura<EJ, P, FILL> {
    const FILL: Option<u8> = Some(FILL);
    const LEN_BITS: u32 = EJ;
    const LEN_BIAS: usize = P + 1;
    // Other decoders disagree about what these slots hold at first.
    const UNUSED_LEN: usize = Self::MAX_LEN;
    // A match of fewer than 8 bits could not be told from padding.
    const MIN_WINDOW: usize = {
        assert!(EJ >= 1 && P <= 7, "EJ is at least 1, and P at most 7");
        if EJ >= 3 { 2 << EJ } else { 128 >> EJ }
    };

    /// The source is a slot of a ring whose first byte goes [`MAX_LEN`](Self::MAX_LEN) before its end.
    #[inline]
    fn mirror(value: usize, position: usize) -> usize {
        position.wrapping_sub(Self::MAX_LEN + 1).wrapping_sub(value)
    }
}

/// Stac LZS (ANSI X3.241), whose window is 2048 bytes. The history is kept from record to record.
///
/// ```
/// use lzkit_embedded::{Decoder, Lzs};
///
/// static DECODER: Decoder<Lzs, 2048> = Decoder::new();
/// assert!(size_of_val(&DECODER) <= 2048 + 64);
/// ```
pub struct Lzs;

impl Dialect for Lzs {}

impl Spelling for Lzs {
    const LITERAL_FLAG: usize = 0;
    const FILL: Option<u8> = None;
    const HAS_END_MARKER: bool = true;
    const LEN_BITS: u32 = 2;
    const LEN_BIAS: usize = 2;
    // The format has no limit, but the encoder sees no further ahead.
    const MAX_LEN: usize = 2048;
    const UNUSED_LEN: usize = 1;
    const MIN_WINDOW: usize = 2048;
    const MAX_WINDOW: usize = 2048;

    #[inline]
    fn read_distance(source: &mut Source<'_>, _position: usize, window: usize) -> Option<usize> {
        // Only a near match may have the distance 0. A far one gets a distance beyond all history.
        let (width, for_zero) = if source.peek(2)? == 0b11 { (7, 0) } else { (11, 2 * window) };
        let distance = source.take(2 + width)? & ((1 << width) - 1);
        Some(if distance == 0 { for_zero } else { distance })
    }

    #[inline]
    fn read_length(source: &mut Source<'_>, is_first: bool) -> Option<Length> {
        let (width, bias) = match source.peek(2)? {
            _ if !is_first => (4, 0),
            0b11 => (4, -7),
            _ => (2, 2),
        };
        let field = source.take(width)?;
        Some(Length { len: field.wrapping_add_signed(bias), is_open: field == 15 })
    }

    #[inline]
    fn write_distance(bits: &mut Bits, distance: usize, _position: usize, _window: usize) {
        let (head, width) = if distance < 128 { (0b11 << 7, 2 + 7) } else { (0b10 << 11, 2 + 11) };
        bits.put(head | distance, width);
    }

    #[inline]
    fn write_length(bits: &mut Bits, len: usize) -> usize {
        let (field, width, rest) = match len {
            ..5 => (len - 2, 2, 0),
            5..8 => (len + 7, 4, 0),
            8..IN_NIBBLES => (15, 4, IN_NIBBLES + len - 8),
            _ if len < IN_NIBBLES + 15 => (len - IN_NIBBLES, 4, 0),
            _ => (15, 4, len - 15),
        };
        bits.put(field, width);
        rest
    }
}

/// Fails to compile where it is used in a constant, unless `window` goes with `D`.
pub const fn check_window<D: Dialect>(window: usize) {
    assert!(
        window.is_power_of_two() && window >= D::MIN_WINDOW && window <= D::MAX_WINDOW,
        "the window is a power of two up to 32768, and has more bits than the lengths; for LZS it is 2048"
    );
}

/// Windows hold each byte XOR this, so that a new one is all zeros and takes no flash as a `static`.
pub const fn mask<D: Dialect>() -> u8 {
    match D::FILL {
        Some(fill) => fill,
        None => 0,
    }
}
