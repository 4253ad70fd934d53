//! `--train`: one dictionary from all sources.

use std::io::{self, BufRead, BufReader, Read};

use lzkit::Dictionary;

use super::samples::{MAX_SAMPLES, Samples};
use super::transfer::open_output;
use crate::args::Training;
use crate::args::plan::{Plan, Verbosity};
use crate::failure::{Failure, Outcome};
use crate::files::input::Source;
use crate::files::output::Durability;
use crate::report::text;

/// Training has no use for more than the start of a sample.
const MAX_SAMPLE_LEN: u64 = 128 << 10;

/// The most bytes that the library studies for a dictionary of this size.
fn useful_len(dictionary_len: usize) -> usize {
    dictionary_len.saturating_mul(64).clamp(1 << 20, 32 << 20)
}

/// An upper bound for `len` bytes of samples: themselves, their lists, and the trainer's tables.
fn training_memory(len: u64, dictionary_len: usize) -> u64 {
    (4 << 20)
        + 2 * len
        + 96 * len.min(MAX_SAMPLES as u64)
        + 16 * len.min(useful_len(dictionary_len) as u64)
        + 2 * len.min(dictionary_len as u64)
}

pub fn train(
    plan: &Plan,
    first: Source,
    others: impl Iterator<Item = Outcome<Source>>,
    training: &Training,
) -> Outcome {
    let mut output = open_output(plan, &first, |_| unreachable!("--train requires -o"))?;
    if output.is_terminal() && !plan.force {
        return Err(Failure::about(
            &output.name,
            "is a terminal; a dictionary goes there only with -f",
        ));
    }
    // Thinning leaves half, which is still all that is of use.
    let (mut kept, mut sample, mut files) =
        (Samples::new(2 * useful_len(training.maxdict)), Vec::new(), 0);
    for source in [Ok(first)].into_iter().chain(others) {
        let source = source?;
        let (mut reader, failure) = (BufReader::new(&source.file), |error| source.failure(error));
        while next_sample(&mut reader, training, &mut sample).map_err(failure)? {
            let len = kept.len();
            kept.add(&sample);
            if len.leading_zeros() > kept.len().leading_zeros() {
                plan.allowance.admit(&source.name, 2 * kept.len() as u64)?;
            }
            if !training.lines {
                break;
            }
        }
        plan.allowance.admit(&source.name, training_memory(kept.len() as u64, training.maxdict))?;
        files += 1;
    }
    let samples = kept.list();
    let dictionary = Dictionary::train(&samples, training.maxdict).map_err(|error| {
        let is_one_file = files == 1 && !training.lines;
        let advice = if is_one_file { " (--lines takes each line as a sample)" } else { "" };
        Failure::Message(format!("{error}{advice}"))
    })?;
    output.write(dictionary.as_bytes())?;
    let name = output.name.clone();
    output.commit(None, Durability::Cached)?;
    if plan.verbosity > Verbosity::Quiet {
        let (size, id) = (text::size(dictionary.as_bytes().len() as u64), dictionary.id());
        let used = match samples.len() as u64 {
            count if count < kept.seen => format!("{count} of {} samples, taken evenly", kept.seen),
            count => format!("{count} samples"),
        };
        text::say(format_args!("{name}: {size} from {used}, id {id:08x}"));
    }
    Ok(())
}

/// Reads the start of the next line or of the file, and says whether there was any.
fn next_sample(
    reader: &mut impl BufRead,
    training: &Training,
    sample: &mut Vec<u8>,
) -> io::Result<bool> {
    sample.clear();
    let mut start = reader.take(MAX_SAMPLE_LEN);
    if !training.lines {
        start.read_to_end(sample)?;
    } else if start.read_until(b'\n', sample)? > 0 && !sample.ends_with(b"\n") {
        reader.skip_until(b'\n')?;
    }
    Ok(!sample.is_empty())
}
