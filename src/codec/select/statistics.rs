//! Cheap statistics that tell which filters could help a block. On prose they name none.

use crate::filter::x86;
use crate::util::histogram::Histogram;

/// The lines that are compared, and the fewest that will do if they are long.
const LINES: usize = 16;
const FEWEST_LINES: usize = 5;
const MAX_LINES_LEN: usize = 24 << 10;
/// Records up to the first length are compared closely, and up to the second roughly first.
const NARROW: usize = 32;
const WIDEST_RECORD: usize = 4096;
const PROBE_LEN: usize = 256;

/// Some lines in a row.
pub(super) struct Lines<'a> {
    text: &'a [u8],
    /// Their length, if they all have the same.
    pub width: Option<u16>,
}

impl<'a> Lines<'a> {
    /// Those after the first line feed of `text`.
    #[inline(always)]
    pub fn at(text: &'a [u8]) -> Option<Self> {
        let (mut ends, mut count) = ([0; LINES + 1], 0);
        for (index, row) in text[..text.len().min(MAX_LINES_LEN)].as_chunks().0.iter().enumerate() {
            let mut line_feeds = crate::util::cpu::Cpu::BASELINE.equal_mask_64(row, b'\n');
            while line_feeds != 0 && count <= LINES {
                ends[count] = 64 * index + line_feeds.trailing_zeros() as usize + 1;
                (line_feeds, count) = (line_feeds & (line_feeds - 1), count + 1);
            }
            if count > LINES {
                break;
            }
        }
        let ends = &ends[..count];
        let width = ends.get(FEWEST_LINES).map(|_| ends[1] - ends[0])?;
        let is_even = (4..=WIDEST_RECORD).contains(&width)
            && ends.windows(2).all(|pair| pair[1] - pair[0] == width);
        Some(Self { text: &text[ends[0]..], width: is_even.then_some(width as u16) })
    }

    #[inline(always)]
    pub fn are_text(&self) -> bool {
        starts_as_text(self.text)
    }
}

#[inline(always)]
pub(super) fn starts_as_text(bytes: &[u8]) -> bool {
    let probe = &bytes[..bytes.len().min(PROBE_LEN)];
    let has_controls = probe.iter().fold(false, |any, &byte| any | matches!(byte, ..9 | 14..27));
    // The probe may end within a character.
    !has_controls
        && core::str::from_utf8(probe).err().is_none_or(|error| error.error_len().is_none())
}

/// Whether `text` has lines of one length with next to no spaces. Only their places tell such values
/// apart, so `split` suits them and fields do not.
#[inline(always)]
pub(super) fn has_packed_records(text: &[u8]) -> bool {
    const MOST_SPACES_PART: usize = 16;
    let is_packed = |line: &[u8]| {
        line.iter().filter(|&&byte| byte == b' ').count() < line.len() / MOST_SPACES_PART
    };
    Lines::at(&text[text.len() / 2..]).is_some_and(|lines| {
        lines.width.is_some_and(|width| is_packed(&lines.text[..width.into()]))
    })
}

/// Where short stretches from all over `block` start. Each has `reach` bytes before it.
#[inline(always)]
fn probes(block: &[u8], reach: usize) -> impl Iterator<Item = usize> + Clone + use<> {
    let room = block.len().saturating_sub(reach + PROBE_LEN);
    let count = if room == 0 { 0 } else { (room >> 12).clamp(4, 12) };
    (0..count).map(move |index| reach + room / count * index + room / count / 2)
}

/// How much bytes differ from those `stride` before them.
#[inline(always)]
fn roughness(block: &[u8], stride: usize, reach: usize) -> u32 {
    let mut sum = 0;
    for start in probes(block, reach) {
        let pairs = block[start..start + PROBE_LEN].iter().zip(&block[start - stride..]);
        // Capped, so that a few large steps do not hide many small ones.
        sum += u32::from(
            pairs.map(|(&byte, &before)| u16::from(byte.abs_diff(before).min(16))).sum::<u16>(),
        );
    }
    sum
}

/// The length of the samples or short records in `block`, if it seems to have any.
#[inline(always)]
pub(super) fn narrow_stride(block: &[u8]) -> Option<u16> {
    let mut by_stride = [0; NARROW];
    for (index, rough) in by_stride.iter_mut().enumerate() {
        *rough = roughness(block, index + 1, NARROW);
    }
    let (least, most) = (*by_stride.iter().min()?, *by_stride.iter().max()?);
    // A multiple of the true stride looks about as good as the stride itself.
    let stride = by_stride.iter().position(|&rough| rough <= least + (most - least) / 5)? + 1;
    if stride > 1 {
        let stands_out = least < most - most / 12;
        return (stands_out && !(stride <= 3 && has_long_characters(block)))
            .then_some(stride as u16);
    }
    let (mut plain, mut steps) = (Histogram::EMPTY, Histogram::EMPTY);
    for start in probes(block, 1) {
        for pair in block[start - 1..start + PROBE_LEN].windows(2) {
            plain.0[usize::from(pair[1])] += 1;
            steps.0[usize::from(pair[1].wrapping_sub(pair[0]))] += 1;
        }
    }
    (steps.entropy() < plain.entropy()).then_some(1)
}

/// Whether the differences at `stride`, or its planes if it is narrow, are clearly cheaper than the plain
/// bytes.
#[inline(always)]
pub(super) fn lowers_entropy(block: &[u8], stride: usize) -> bool {
    /// Floats, which gain least of all that gains, come to nine tenths.
    const MOST_PERCENT: u64 = 94;
    let (mut plain, mut steps, mut plane_bits) = (Histogram::EMPTY, Histogram::EMPTY, 0);
    let planes = if stride <= NARROW { stride } else { 1 };
    for plane in 0..planes {
        let mut seen = Histogram::EMPTY;
        for start in probes(block, stride.max(NARROW) + NARROW).map(|start| start - start % planes)
        {
            for at in (start + plane..start + PROBE_LEN).step_by(planes) {
                seen.0[usize::from(block[at])] += 1;
                steps.0[usize::from(block[at].wrapping_sub(block[at - stride]))] += 1;
            }
        }
        plain.add(&seen);
        plane_bits += seen.source_entropy();
    }
    100 * plane_bits.min(steps.source_entropy()) < MOST_PERCENT * plain.source_entropy()
}

/// Whether some of `block` is UTF-8 in a script other than Latin. Its characters look like samples of two
/// or three bytes.
fn has_long_characters(block: &[u8]) -> bool {
    let is_script = |start: usize| {
        // The probe may start and end within a character.
        let chunks = block[start..start + PROBE_LEN].utf8_chunks();
        let text =
            chunks.take(3).map(|chunk| chunk.valid()).find(|text| text.len() >= PROBE_LEN - 4);
        text.is_some_and(|text| text.chars().count() < PROBE_LEN / 8 * 7)
    };
    probes(block, 0).any(is_script)
}

/// The length of the long records or the rows in `block`, if they are more alike than what lies a
/// `narrow` stride apart.
#[inline(always)]
pub(super) fn wide_stride(block: &[u8], narrow: Option<u16>) -> Option<u16> {
    const SAMPLES: usize = 200;
    const SAMPLE_WIDTH: usize = 128;
    let reach = WIDEST_RECORD.min(block.len() / 16 / SAMPLE_WIDTH * SAMPLE_WIDTH);
    // An odd step meets every field of a record, and a short one keeps the work in the cache.
    let step = (((block.len() - reach) / SAMPLES).clamp(2, 80) - 1) | 1;
    let first = reach + (block.len() - reach - step * SAMPLES) / 2;
    // For each stride from the longest, how many samples equal the byte that far before them.
    let mut hits = [0u8; WIDEST_RECORD];
    for (index, counts) in hits[..reach].as_chunks_mut::<SAMPLE_WIDTH>().0.iter_mut().enumerate() {
        let mut lanes = [0u8; SAMPLE_WIDTH];
        for position in (first..).step_by(step).take(SAMPLES) {
            let before: &[u8; SAMPLE_WIDTH] =
                block[position - reach + index * SAMPLE_WIDTH..].first_chunk()?;
            let byte = block[position];
            lanes
                .iter_mut()
                .zip(before)
                .for_each(|(count, &before)| *count += u8::from(before == byte));
        }
        *counts = lanes;
    }
    let hits = &hits[..reach.checked_sub(NARROW)?];
    let (most, mean) = (
        *hits.iter().max()?,
        hits.iter().map(|&count| u32::from(count)).sum::<u32>() / hits.len() as u32,
    );
    let lead = u32::from(most) - mean;
    if lead < 16 {
        return None;
    }
    // The shortest few that stand out are looked at closely.
    let outstanding = hits
        .iter()
        .enumerate()
        .rev()
        .filter(|&(_, &count)| u32::from(count) >= mean + lead * 2 / 3);
    let usual = roughness(block, narrow.unwrap_or(1).into(), reach);
    let mut best = (usual, None);
    for stride in outstanding.map(|(index, _)| reach - index).take(8) {
        let rough = roughness(block, stride, reach);
        if rough + rough / 8 < best.0 {
            best = (rough, Some(stride as u16));
        }
    }
    best.1
}

/// Whether the bytes of `piece` are more alike `stride` apart than at another distance.
#[inline(always)]
pub(super) fn has_stride(piece: &[u8], stride: usize) -> bool {
    let astray = if stride == 1 { 61 } else { stride + 1 };
    let (near, other) = (roughness(piece, stride, astray), roughness(piece, astray, astray));
    near <= other - other / 16
}

/// Whether the targets of what look like calls repeat clearly more than their displacements.
pub(super) fn has_x86_calls(block: &[u8]) -> bool {
    let mut seen = [[0i32; 256]; 2];
    let (mut repeats, mut scanned) = ([0; 2], 0);
    for part in block.chunks(block.len().div_ceil(4)) {
        let code = &part[..part.len().min((block.len() / 32).max(2048))];
        scanned += code.len();
        let mut from = 0;
        while let Some((end, displacement)) = x86::next_branch(code, from) {
            from = end;
            for (kind, value) in [displacement, displacement + end as i32].into_iter().enumerate() {
                let slot = (value as u32).wrapping_mul(0x9E37_79B1) as usize >> 24;
                repeats[kind] +=
                    usize::from(core::mem::replace(&mut seen[kind][slot], value) == value);
            }
        }
    }
    let [relative, absolute] = repeats;
    absolute > 2 * relative + scanned / 1024
}

#[cfg(test)]
mod tests {
    use super::*;

    fn noise(index: u32) -> u32 {
        twox_hash::XxHash3_64::oneshot(&index.to_le_bytes()) as u32
    }

    #[test]
    fn characters_of_two_or_three_bytes_are_not_samples() {
        for first in [0x430, 0x3041] {
            let letter = |index| char::from_u32(first + noise(index) % 32).unwrap();
            let text: alloc::string::String = (0..20_000).map(letter).collect();
            assert_eq!(narrow_stride(text.as_bytes()), None);
        }
        let samples = (0..20_000).flat_map(|index| [0xD0, noise(index) as u8]);
        assert_eq!(narrow_stride(&samples.collect::<alloc::vec::Vec<_>>()), Some(2));
    }

    #[test]
    fn a_stride_has_to_lower_the_entropy() {
        let of = |byte: fn(u32) -> u32| {
            (0..20_000).map(|at| byte(at) as u8).collect::<alloc::vec::Vec<_>>()
        };
        assert!(lowers_entropy(&of(|at| at / 2 + noise(at) % 4), 2));
        assert!(lowers_entropy(&of(|at| if at % 4 == 3 { 0x3F } else { noise(at) }), 4));
        assert!(!lowers_entropy(&of(|at| noise(at) % 40), 2));
    }
}
