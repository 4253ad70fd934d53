//! Finding bytes of some class, many at a time.

use crate::util::cpu::{equal_mask_64, equal_places};

/// Calls `visit` with the offset and the bytes of each 64 of `text`. The last are padded with zeros.
#[inline(always)]
pub(super) fn each_group(text: &[u8], mut visit: impl FnMut(usize, &[u8; 64])) {
    let ((groups, rest), mut last) = (text.as_chunks::<64>(), [0; 64]);
    last[..rest.len()].copy_from_slice(rest);
    for (index, group) in groups.iter().chain([&last]).enumerate() {
        visit(64 * index, group);
    }
}

/// A bit for each byte that `is_wanted`. Written without branches, that becomes vector instructions.
#[inline(always)]
pub(super) fn mask_of(group: &[u8; 64], is_wanted: impl Fn(u8) -> bool) -> u64 {
    let mut flags = [0; 64];
    for (flag, &byte) in flags.iter_mut().zip(group) {
        *flag = if is_wanted(byte) { u8::MAX } else { 0 };
    }
    equal_mask_64(&flags, u8::MAX)
}

#[inline(always)]
pub(super) fn count(text: &[u8], is_wanted: impl Fn(u8) -> bool) -> usize {
    // Counts over this many bytes fit a byte, which makes for wide vectors.
    let part =
        |part: &[u8]| part.iter().fold(0u8, |count, &byte| count + u8::from(is_wanted(byte)));
    text.chunks(224).map(|bytes| usize::from(part(bytes))).sum()
}

/// The place of the first of the `wanted` bytes from `start` on, or else the length of `text`.
#[inline(always)]
pub(super) fn find<const N: usize>(text: &[u8], mut start: usize, wanted: [u8; N]) -> usize {
    while let Some(bytes) = text.get(start..start + 32).and_then(<[u8]>::first_chunk::<32>) {
        let mut hits = 0;
        for (half, bytes) in bytes.as_chunks().0.iter().enumerate() {
            for byte in wanted {
                hits |= equal_places(bytes, &[byte; 16]) << (16 * half);
            }
        }
        if hits != 0 {
            return start + hits.trailing_zeros() as usize;
        }
        start += 32;
    }
    (start..text.len()).find(|&at| wanted.contains(&text[at])).unwrap_or(text.len())
}
