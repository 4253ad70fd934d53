//! Bit writers and a bit reader for the hot loops. They move 64 bits at a time and never branch
//! on how full they are, which `bitstream-io` has to.

/// OutputBuffer that a writer needs beyond the bytes it writes.
pub(crate) const WRITE_SLACK: usize = 8;

/// The bits of an unfinished byte, kept between two writers.
#[derive(Clone, Copy, Default)]
pub(crate) struct Carry {
    bits: u64,
    count: u32,
}

/// Fills bytes from their highest bit down.
pub(crate) struct MsbWriter<'a> {
    out: &'a mut [u8],
    len: usize,
    /// The low `count` bits are pending; those above are stale.
    bits: u64,
    count: u32,
}

impl<'a> MsbWriter<'a> {
    #[inline(always)]
    pub fn resume(out: &'a mut [u8], carry: Carry) -> Self {
        Self { out, len: 0, bits: carry.bits, count: carry.count }
    }

    /// Writes `value`, which must fit in `width` bits, 56 at most.
    #[inline(always)]
    pub fn put(&mut self, value: u64, width: u32) {
        debug_assert!(width <= 56 && value >> width == 0);
        self.bits = self.bits << width | value;
        self.count += width;
        let word = self.bits.rotate_right(self.count);
        self.out[self.len..self.len + 8].copy_from_slice(&word.to_be_bytes());
        self.len += (self.count / 8) as usize;
        self.count %= 8;
    }

    /// Writes the top `width` bits of `value`, whole bytes at a byte boundary. It needs room for 16.
    #[inline(always)]
    pub fn put_aligned(&mut self, value: u128, width: u32) {
        debug_assert!(self.count == 0 && width.is_multiple_of(8));
        self.out[self.len..self.len + 16].copy_from_slice(&value.to_be_bytes());
        self.len += (width / 8) as usize;
    }

    /// Pads with zeros to a whole byte.
    pub fn align(&mut self) {
        self.put(0, self.count.wrapping_neg() % 8);
    }

    /// The number of whole bytes written, and the bits left over.
    #[inline(always)]
    pub fn suspend(self) -> (usize, Carry) {
        (self.len, Carry { bits: self.bits, count: self.count })
    }
}

/// Fills bytes from their lowest bit up.
pub(crate) struct LsbWriter<'a> {
    out: &'a mut [u8],
    len: usize,
    bits: u64,
    count: u32,
}

impl<'a> LsbWriter<'a> {
    #[inline(always)]
    pub fn new(out: &'a mut [u8]) -> Self {
        Self::resume(out, Carry::default())
    }

    #[inline(always)]
    pub fn resume(out: &'a mut [u8], carry: Carry) -> Self {
        Self { out, len: 0, bits: carry.bits, count: carry.count }
    }

    /// Queues `value`, which must fit in `width` bits. 56 bits may queue up between commits.
    #[inline(always)]
    pub fn queue(&mut self, value: u64, width: u32) {
        debug_assert!(self.count + width < 64 && value >> width == 0);
        self.bits |= value << self.count;
        self.count += width;
    }

    #[inline(always)]
    pub fn commit(&mut self) {
        self.out[self.len..self.len + 8].copy_from_slice(&self.bits.to_le_bytes());
        self.len += (self.count / 8) as usize;
        self.bits >>= self.count & 56;
        self.count %= 8;
    }

    #[inline(always)]
    pub fn put(&mut self, value: u64, width: u32) {
        self.queue(value, width);
        self.commit();
    }

    /// Lets `write` go on with a copy of this writer, which unlike it can live in registers.
    #[inline(always)]
    pub fn locally(&mut self, write: impl FnOnce(&mut LsbWriter<'_>)) {
        let mut local = LsbWriter { out: &mut *self.out, ..*self };
        write(&mut local);
        (self.len, self.bits, self.count) = (local.len, local.bits, local.count);
    }

    /// Writes `value` in the exponential Golomb code of `order`: short for small values.
    #[inline(always)]
    pub fn put_number(&mut self, value: usize, order: u32) {
        let shifted = value as u64 + (1 << order);
        let width = shifted.ilog2();
        self.put(1 << (width - order), width - order + 1);
        self.put(shifted - (1 << width), width);
    }

    /// Pads with zeros to a whole byte.
    pub fn align(&mut self) {
        self.put(0, self.count.wrapping_neg() % 8);
    }

    /// Writes the first `len` bits of what another writer wrote into `bytes`.
    pub fn put_bits(&mut self, bytes: &[u8], len: usize) {
        self.locally(|out| {
            for start in (0..len).step_by(56) {
                let width = (len - start).min(56) as u32;
                out.put(load_padded(bytes, start / 8) & ((1 << width) - 1), width);
            }
        });
    }

    /// Lets `write` fill whole bytes from a byte boundary on, and passes on their number.
    pub fn nest(&mut self, write: impl FnOnce(&mut [u8]) -> usize) -> usize {
        debug_assert_eq!(self.count, 0);
        let len = write(&mut self.out[self.len..]);
        self.len += len;
        len
    }

    /// Puts `value` into a field at bit `position` that was written as zeros, in whole bytes.
    pub fn patch(&mut self, position: usize, value: u64) {
        let bytes = (value << (position % 8)).to_le_bytes();
        self.out[position / 8..].iter_mut().zip(bytes).for_each(|(byte, bits)| *byte |= bits);
    }

    pub fn bit_len(&self) -> usize {
        self.len * 8 + self.count as usize
    }

    /// Pads to a whole byte and returns the number of bytes written.
    #[inline(always)]
    pub fn finish(mut self) -> usize {
        self.align();
        self.len
    }

    /// The number of whole bytes written, and the bits left over.
    #[inline(always)]
    pub fn suspend(self) -> (usize, Carry) {
        (self.len, Carry { bits: self.bits, count: self.count })
    }
}

/// Reads what [`LsbWriter`] writes. Past the end it reads zeros, so a loop of known length needs
/// no check of its own; [`end`](Self::end) tells afterwards whether that happened.
#[derive(Clone, Copy)]
pub(crate) struct LsbReader<'a> {
    pub bytes: &'a [u8],
    /// In bits.
    pub position: usize,
}

impl<'a> LsbReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// The next 57 bits or more.
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        load_padded(self.bytes, self.position / 8) >> (self.position % 8)
    }

    /// [`peek`](Self::peek) without a branch near the end, for eight bytes or more. Past the end
    /// it may give anything.
    #[inline(always)]
    pub fn peek_anywhere(&self) -> u64 {
        let at = (self.position / 8).min(self.bytes.len() - 8);
        let word = self.bytes[at..].first_chunk().expect("eight bytes follow");
        u64::from_le_bytes(*word).wrapping_shr((self.position - 8 * at) as u32)
    }

    #[inline(always)]
    pub fn skip(&mut self, width: u32) {
        self.position += width as usize;
    }

    #[inline(always)]
    pub fn take(&mut self, width: u32) -> u64 {
        let value = self.peek() & ((1 << width) - 1);
        self.skip(width);
        value
    }

    /// Reads what [`LsbWriter::put_number`] writes; a number of 2^31 or more reads as `u32::MAX`.
    #[inline(always)]
    pub fn take_number(&mut self, order: u32) -> usize {
        let zeros = self.peek().trailing_zeros();
        if zeros + order > 30 {
            return u32::MAX as usize;
        }
        self.skip(zeros + 1);
        (self.take(zeros + order) + (1 << (zeros + order)) - (1 << order)) as usize
    }

    /// The number of bytes touched, unless that is more than there are.
    pub fn end(&self) -> Option<usize> {
        Some(self.position.div_ceil(8)).filter(|&end| end <= self.bytes.len())
    }
}

/// The eight bytes at `at`, little-endian, with zeros for those past the end.
#[inline(always)]
pub(crate) fn load_padded(bytes: &[u8], at: usize) -> u64 {
    #[cold]
    fn near_end(bytes: &[u8], at: usize) -> u64 {
        if let Some(&last) = bytes.last_chunk() {
            let beyond = (at + 8 - bytes.len()).min(8);
            return u64::from_le_bytes(last).unbounded_shr(8 * beyond as u32);
        }
        let tail = bytes.get(at..).unwrap_or_default();
        tail.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
    }
    match bytes.get(at..at + 8).and_then(<[u8]>::first_chunk) {
        Some(word) => u64::from_le_bytes(*word),
        None => near_end(bytes, at),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::{vec, vec::Vec};
    use bitstream_io::{BigEndian, BitWrite, BitWriter, Endianness, LittleEndian};

    fn fields() -> impl Iterator<Item = (u64, u32)> {
        (1..2000u64).map(|n| {
            let noise = n.wrapping_mul(0x9E37_79B9_7F4A_7C15);
            let width = (noise >> 40) as u32 % 56 + 1;
            (noise >> (64 - width), width)
        })
    }

    fn reference(order: impl Endianness) -> Vec<u8> {
        let mut writer = BitWriter::endian(Vec::new(), order);
        fields().for_each(|(value, width)| writer.write_var(width, value).unwrap());
        writer.byte_align().unwrap();
        writer.into_writer()
    }

    #[test]
    fn msb_writer_agrees_with_bitstream_io() {
        let mut out = vec![0xAA; 16_000];
        let mut writer = MsbWriter::resume(&mut out, Carry::default());
        fields().for_each(|(value, width)| writer.put(value, width));
        writer.align();
        let (len, _) = writer.suspend();
        assert_eq!(out[..len], reference(BigEndian));
    }

    #[test]
    fn lsb_writer_and_reader_agree_with_bitstream_io() {
        let expected = reference(LittleEndian);
        let mut out = vec![0xAA; 16_000];
        let mut writer = LsbWriter::new(&mut out);
        fields().for_each(|(value, width)| writer.put(value, width));
        let len = writer.finish();
        assert_eq!(out[..len], expected);

        let mut reader = LsbReader::new(&expected);
        fields().for_each(|(value, width)| assert_eq!(reader.take(width), value));
        assert_eq!(reader.end(), Some(len));
        reader.skip(8);
        assert_eq!(reader.end(), None);
    }

    #[test]
    fn numbers_come_back() {
        for order in [0, 3, 6] {
            for value in [0, 1, 7, 8, 63, 64, 1000, 1 << 30] {
                let mut out = [0; 24];
                LsbWriter::new(&mut out).put_number(value, order);
                assert_eq!(LsbReader::new(&out).take_number(order), value);
            }
        }
    }
}
