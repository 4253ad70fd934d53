//! CRC-32. `crc32fast` computes it, except in WebAssembly, which has no instruction for it.
//!
//! There its tables would take a quarter of the decoder's time and a tenth of its download. So the bytes are
//! first reduced by a multiple of the CRC's polynomial that has only five terms, x^300 + x^155 + x^117 +
//! x^89 + 1. Its 64th power has the same terms in words of 64 bits, so that takes four XORs for each word.
//! The method is known as Chorba.

use crc32fast::Hasher;

const DEGREE: usize = 300;
/// How many words later a word counts again.
const DISTANCES: [usize; 4] = [DEGREE - 155, DEGREE - 117, DEGREE - 89, DEGREE];
/// The words that are reduced between two moves of the window. It stays in the first-level cache.
const STEP: usize = 2048;
/// The last `DEGREE` words go byte by byte, so shorter input gains little.
const MIN_REDUCED_LEN: usize = 2 * DEGREE * size_of::<u64>();

/// The reduced words: the last `DEGREE`, and then those of this step.
type Window = [u64; DEGREE + STEP];

#[inline(always)]
pub(crate) fn update(crc: &mut Hasher, bytes: &[u8]) {
    if cfg!(target_family = "wasm") { update_portably(crc, bytes) } else { crc.update(bytes) }
}

#[inline(always)]
pub(crate) fn hash(bytes: &[u8]) -> u32 {
    let mut crc = Hasher::new();
    update(&mut crc, bytes);
    crc.finalize()
}

#[inline(never)]
fn update_portably(crc: &mut Hasher, bytes: &[u8]) {
    let register =
        if bytes.len() < MIN_REDUCED_LEN { bytewise(u32::MAX, bytes) } else { by_reducing(bytes) };
    crc.combine(&Hasher::new_with_initial_len(!register, bytes.len() as u64));
}

/// Its one table has 1 KiB.
fn bytewise(register: u32, bytes: &[u8]) -> u32 {
    const POLYNOMIAL: u32 = 0xEDB8_8320;
    static TABLE: [u32; 256] = {
        let (mut table, mut step) = ([0; 256], 0);
        while step < 8 * 256 {
            let entry = if step % 8 == 0 { step as u32 / 8 } else { table[step / 8] };
            table[step / 8] = entry >> 1 ^ ((entry & 1) * POLYNOMIAL);
            step += 1;
        }
        table
    };
    bytes
        .iter()
        .fold(register, |register, &byte| register >> 8 ^ TABLE[usize::from(register as u8 ^ byte)])
}

/// The `word` at this `place` of a step, with all that earlier words add to it.
#[inline(always)]
fn reduced(window: &Window, place: usize, word: [u8; 8]) -> u64 {
    let [first, second, third, last] = DISTANCES;
    let at = DEGREE + place;
    u64::from_le_bytes(word)
        ^ window[at - first]
        ^ window[at - second]
        ^ window[at - third]
        ^ window[at - last]
}

/// The register after `bytes`, which are more than `DEGREE` words.
fn by_reducing(bytes: &[u8]) -> u32 {
    let (words, rest) = bytes.as_chunks();
    let ((body, tail), mut window) = (words.split_at(words.len() - DEGREE), [0; DEGREE + STEP]);
    // A CRC starts with 32 ones. Only the longest distance leads from this word into the bytes.
    window[0] = u32::MAX.into();
    for step in body.chunks(STEP) {
        for (place, &word) in step[..step.len().min(STEP)].iter().enumerate() {
            window[DEGREE + place] = reduced(&window, place, word);
        }
        window.copy_within(step.len()..step.len() + DEGREE, 0);
    }
    window[DEGREE..2 * DEGREE].fill(0);
    let tail: [_; DEGREE] =
        core::array::from_fn(|place| reduced(&window, place, tail[place]).to_le_bytes());
    // All before the tail is zeros now, which leave a register of zeros as it is.
    bytewise(bytewise(0, tail.as_flattened()), rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_crc_is_the_same_portably() {
        let text = include_bytes!("../../docs/format.md").repeat(3);
        for len in (0..9)
            .chain(MIN_REDUCED_LEN - 9..MIN_REDUCED_LEN + 9)
            .chain((9..text.len()).step_by(997))
        {
            let (mut crc, (before, bytes)) = (Hasher::new(), text[..len].split_at(len % 5));
            crc.update(before);
            update_portably(&mut crc, bytes);
            assert_eq!(crc.finalize(), crc32fast::hash(&text[..len]));
        }
    }
}
