//! How far two runs of bytes agree.
//!
//! The ring of the window codecs and the text of `lz77` have their own loops, and each says why.

/// The length of the common prefix.
#[inline(always)]
pub(crate) fn common_prefix(first: &[u8], second: &[u8]) -> usize {
    let mut len = 0;
    for (one, other) in first.as_chunks::<8>().0.iter().zip(second.as_chunks::<8>().0) {
        let difference = u64::from_le_bytes(*one) ^ u64::from_le_bytes(*other);
        if difference != 0 {
            return len + difference.trailing_zeros() as usize / 8;
        }
        len += 8;
    }
    len + first[len..].iter().zip(&second[len..]).take_while(|(one, other)| one == other).count()
}

/// The length of the common suffix.
#[inline(always)]
pub(crate) fn common_suffix(first: &[u8], second: &[u8]) -> usize {
    let mut len = 0;
    let [ones, others] = [first, second].map(|bytes| bytes.as_rchunks::<8>().1.iter().rev());
    for (one, other) in ones.zip(others) {
        let difference = u64::from_le_bytes(*one) ^ u64::from_le_bytes(*other);
        if difference != 0 {
            return len + difference.leading_zeros() as usize / 8;
        }
        len += 8;
    }
    let rest = first.iter().rev().skip(len).zip(second.iter().rev().skip(len));
    len + rest.take_while(|(one, other)| one == other).count()
}

/// The length of the common prefix of the suffixes at `first` and `second`.
#[inline]
pub(crate) fn common_len(text: &[u8], first: usize, second: usize) -> usize {
    common_prefix(&text[first..], &text[second..])
}
