//! Where an encoder looks for matches. Both ways find the same ones, apart from the first few.

/// A way to look for matches: [`Scan`] or [`Index`].
///
/// ```
/// use lzkit_embedded::{Finder, Index, LzsEncoder, Scan};
///
/// fn ram<F: Finder<2048>>() -> usize {
///     size_of::<LzsEncoder<F>>()
/// }
/// assert!(ram::<Scan>() < ram::<Index<2048>>());
/// ```
pub trait Finder<const WINDOW: usize>: Search<WINDOW> {}

/// Positions wrap round. Whatever this suggests is verified, so a stale entry does no harm.
pub trait Search<const WINDOW: usize> {
    const NEW: Self;

    /// Takes note that `pair` stands at `position`.
    fn enter(&mut self, position: usize, pair: [u8; 2]);

    /// The distance to try after `distance`, which is 0 at first. One that is not greater ends the search.
    fn after(&self, position: usize, distance: usize) -> usize;
}

/// Tries every distance. It takes no memory, and time in proportion to the window.
///
/// ```
/// use lzkit_embedded::{HeatshrinkEncoder, Scan, Status};
///
/// let (mut encoder, mut packed) = (HeatshrinkEncoder::<256, 4, Scan>::new(), [0; 32]);
/// let start = encoder.encode(b"tick tick tick", &mut packed)?;
/// assert_eq!(start.status, Status::NeedInput);
/// assert_eq!(encoder.finish(&mut packed[start.produced..]).status, Status::Finished);
/// # Ok::<(), lzkit_embedded::Error>(())
/// ```
pub struct Scan;

impl<const WINDOW: usize> Finder<WINDOW> for Scan {}

impl<const WINDOW: usize> Search<WINDOW> for Scan {
    const NEW: Self = Self;

    #[inline]
    fn enter(&mut self, _position: usize, _pair: [u8; 2]) {}

    #[inline]
    fn after(&self, _position: usize, distance: usize) -> usize {
        distance + 1
    }
}

/// Tries only the positions that may start with the same two bytes. It takes three times the
/// `WINDOW`, which is that of its encoder.
///
/// ```
/// use lzkit_embedded::{HeatshrinkEncoder, Index, Status};
///
/// let (mut encoder, mut packed) = (HeatshrinkEncoder::<256, 4, Index<256>>::new(), [0; 32]);
/// let start = encoder.encode(b"tick tick tick", &mut packed)?;
/// assert_eq!(start.status, Status::NeedInput);
/// assert_eq!(encoder.finish(&mut packed[start.produced..]).status, Status::Finished);
/// # Ok::<(), lzkit_embedded::Error>(())
/// ```
#[repr(C)]
pub struct Index<const WINDOW: usize> {
    /// Pairs of bytes, which hold the last position for each hash.
    heads: [u8; WINDOW],
    /// For each position, the one before with the same hash.
    earlier: [u16; WINDOW],
}

impl<const WINDOW: usize> Finder<WINDOW> for Index<WINDOW> {}

impl<const WINDOW: usize> Search<WINDOW> for Index<WINDOW> {
    const NEW: Self = Self { heads: [0; WINDOW], earlier: [0; WINDOW] };

    #[inline]
    fn enter(&mut self, position: usize, pair: [u8; 2]) {
        let hash = u32::from(u16::from_le_bytes(pair)).wrapping_mul(0x9E37_79B1)
            >> (33 - WINDOW.trailing_zeros());
        let head = &mut self.heads.as_chunks_mut().0[hash as usize % (WINDOW / 2)];
        self.earlier[position % WINDOW] =
            u16::from_ne_bytes(core::mem::replace(head, (position as u16).to_ne_bytes()));
    }

    #[inline]
    fn after(&self, position: usize, distance: usize) -> usize {
        (position as u16)
            .wrapping_sub(self.earlier[position.wrapping_sub(distance) % WINDOW])
            .into()
    }
}
