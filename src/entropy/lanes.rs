//! Streams of symbols, spread over several bit streams that decode side by side.
//!
//! One code cannot be read before the length of the last is known, so a single bit stream leaves
//! the processor waiting. Symbols are therefore dealt out in rows, five to each lane. What does not
//! fill a row, and everything if there is little, goes into the main bit stream.

use core::convert::identity;
use core::sync::atomic::{Ordering, compiler_fence};

use super::{DecodeTable, EncodeTable, MAX_CODE_LEN};
use crate::Damage;
use crate::util::bits::{LsbReader, LsbWriter, WRITE_SLACK, load_padded};
use crate::util::cpu::dispatch;

const LANES: usize = 6;
/// Codes that one 64-bit load is sure to hold.
pub(crate) const BURST: usize = 5;
const ROW: usize = LANES * BURST;
/// Below this many symbols, the lanes' sizes would cost more than their speed is worth.
const MIN_SYMBOLS: usize = 1024;

/// The most bytes that [`write`] adds for `symbols` symbols.
pub(crate) fn bound(symbols: usize) -> usize {
    symbols * MAX_CODE_LEN as usize / 8 + 5 * LANES + 2 + WRITE_SLACK
}

/// The width of a lane's size: enough for the longest lane that so many symbols can make.
fn size_bits(symbols: usize) -> u32 {
    (symbols / 4).ilog2() + 1
}

pub(crate) fn write(out: &mut LsbWriter<'_>, streams: &[(&[u8], &EncodeTable)]) {
    let symbols = streams.iter().map(|(symbols, _)| symbols.len()).sum();
    let mut dealt = 0;
    if symbols >= MIN_SYMBOLS {
        dealt = ROW;
        let (sizes_at, width) = (out.bit_len(), size_bits(symbols));
        (0..LANES).for_each(|_| out.put(0, width));
        out.align();
        for lane in 0..LANES {
            let size = out.nest(|room| dispatch!(write_lane(room, streams, lane)));
            out.patch(sizes_at + lane * width as usize, size as u64);
        }
    }
    for &(symbols, table) in streams {
        let rest = symbols.len().checked_rem(dealt).unwrap_or(symbols.len());
        out.locally(
            #[inline(always)]
            |out| {
                let (bursts, last) = symbols[symbols.len() - rest..].as_chunks::<BURST>();
                bursts.iter().for_each(|burst| table.put(out, burst));
                table.put(out, last);
            },
        );
    }
}

#[inline(always)]
fn write_lane(room: &mut [u8], streams: &[(&[u8], &EncodeTable)], lane: usize) -> usize {
    let mut out = LsbWriter::new(room);
    for &(symbols, table) in streams {
        for row in symbols.as_chunks::<ROW>().0 {
            table.put(&mut out, &row.as_chunks::<BURST>().0[lane]);
        }
    }
    out.finish()
}

/// Reads, stream by stream, what one call to [`write`] wrote.
pub(crate) struct Lanes {
    /// For each lane, the bit that it has reached and the byte at which it ends.
    lanes: Option<([usize; LANES], [usize; LANES])>,
}

impl Lanes {
    /// Moves `main` past the lanes of streams with `symbols` symbols in all.
    pub fn open(main: &mut LsbReader<'_>, symbols: usize) -> Result<Self, Damage> {
        if symbols < MIN_SYMBOLS {
            return Ok(Self { lanes: None });
        }
        let sizes = [(); LANES].map(|()| main.take(size_bits(symbols)) as usize);
        let (mut positions, mut ends) = ([0; LANES], [0; LANES]);
        for lane in 0..LANES {
            let start = main.end().ok_or(Damage::Payload)?;
            (positions[lane], ends[lane]) = (start * 8, start + sizes[lane]);
            main.position = ends[lane] * 8;
        }
        Ok(Self { lanes: Some((positions, ends)) })
    }

    /// Fills `out` with the next stream.
    pub fn read(&mut self, main: &mut LsbReader<'_>, table: &DecodeTable, out: &mut [u8]) {
        let rest = match &mut self.lanes {
            None => out,
            Some((positions, _)) => {
                let (rows, rest) = out.as_chunks_mut();
                dispatch!(read_rows(main.bytes, positions, table, rows));
                rest
            }
        };
        if !rest.is_empty() {
            let LsbReader { bytes, position } = *main;
            main.position = dispatch!(move read_serially(bytes, position, table, rest));
        }
    }

    /// Checks that every lane was read to its last byte and no further.
    pub fn close(self) -> Result<(), Damage> {
        match self.lanes {
            Some((positions, ends)) if positions.map(|bit| bit.div_ceil(8)) != ends => {
                Err(Damage::Payload)
            }
            _ => Ok(()),
        }
    }
}

/// A marker in the top bit sinks as codes are shifted out, which saves counting them.
#[inline(always)]
fn refill(bytes: &[u8], position: usize) -> u64 {
    (load_padded(bytes, position / 8) | 1 << 63) >> (position % 8)
}

#[inline(always)]
fn reached(position: usize, bits: u64) -> usize {
    (position & !7) + bits.leading_zeros() as usize
}

/// Reads `out` from the bit at `position` on, and returns where it ends. Each code waits for the last, so the
/// bits are topped up from a place that is known a burst earlier.
#[inline(always)]
fn read_serially(bytes: &[u8], position: usize, table: &DecodeTable, out: &mut [u8]) -> usize {
    // The `held` bits end where the byte `next` starts. Those above them are right too, or zeros.
    let mut bits = load_padded(bytes, position / 8) >> (position % 8);
    let (mut held, mut next) = (56 - position % 8, position / 8 + 7);
    let mut read = identity(
        #[inline(always)]
        |burst: &mut [u8]| {
            bits |= load_padded(bytes, next) << held;
            (next, held) = (next + (63 - held) / 8, held | 56);
            for symbol in burst {
                held -= table.look_up(bits).1 as usize;
                *symbol = table.shift(&mut bits);
            }
        },
    );
    let (bursts, last) = out.as_chunks_mut::<BURST>();
    for burst in bursts {
        read(burst);
    }
    read(last);
    8 * next - held
}

#[inline(always)]
fn read_rows(
    bytes: &[u8],
    positions: &mut [usize; LANES],
    table: &DecodeTable,
    rows: &mut [[u8; ROW]],
) {
    for row in rows {
        let mut bits = [0; LANES];
        for lane in 0..LANES {
            bits[lane] = refill(bytes, positions[lane]);
        }
        for step in 0..BURST {
            for lane in 0..LANES {
                row[lane * BURST + step] = table.shift(&mut bits[lane]);
                // Without this the compiler gathers a row in vector registers, at half the speed.
                compiler_fence(Ordering::Release);
            }
        }
        for lane in 0..LANES {
            positions[lane] = reached(positions[lane], bits[lane]);
            compiler_fence(Ordering::Release);
        }
    }
}
