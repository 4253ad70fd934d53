//! Timing contenders against each other.

use std::io;
use std::time::Instant;

use crate::contenders::{Contender, Convert};

/// What one contender achieved: its output in bytes, and the seconds of each round.
#[derive(Clone, Default)]
pub struct Timings {
    pub bytes: usize,
    pub encoding: Vec<f64>,
    pub decoding: Vec<f64>,
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Converts each of `inputs`, and puts the results one after another. Returns their lengths, and
/// the seconds that it took.
fn time(
    convert: &mut Convert,
    inputs: &[&[u8]],
    mut out: &mut [u8],
) -> io::Result<(Vec<usize>, f64)> {
    let mut lens = Vec::with_capacity(inputs.len());
    let start = Instant::now();
    for input in inputs {
        let len = convert(input, out)?;
        out = &mut out[len..];
        lens.push(len);
    }
    Ok((lens, start.elapsed().as_secs_f64()))
}

/// The contenders take turns within each round, so that a slow spell of the machine hits all alike.
pub fn race(
    contenders: &mut [Contender],
    inputs: &[&[u8]],
    rounds: usize,
) -> io::Result<Vec<Timings>> {
    let whole = inputs.concat();
    // Touched once, so that no contender pays for the page faults of the benchmark's own buffers.
    let mut packed = vec![1; 2 * whole.len() + 1024 * inputs.len()];
    let mut plain = vec![1; whole.len() + 1024];
    let mut all = vec![Timings::default(); contenders.len()];
    for _ in 0..rounds {
        for (contender, timings) in contenders.iter_mut().zip(&mut all) {
            let (lens, encoding) = time(&mut contender.encode, inputs, &mut packed)?;
            let mut rest = &packed[..];
            let frames: Vec<&[u8]> = lens.iter().flat_map(|&len| rest.split_off(..len)).collect();
            plain.fill(1);
            let (plain_lens, decoding) = time(&mut contender.decode, &frames, &mut plain)?;
            assert!(plain[..plain_lens.iter().sum()] == whole, "the input did not come back");
            timings.bytes = lens.iter().sum();
            timings.encoding.push(encoding);
            timings.decoding.push(decoding);
        }
    }
    Ok(all)
}
