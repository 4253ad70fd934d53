//! `--train`: one dictionary from all sources.

use std::io::Read;

use lzkit::Dictionary;

use super::transfer::open_output;
use crate::args::Training;
use crate::args::plan::{Plan, Verbosity};
use crate::failure::{Failure, Outcome};
use crate::files::input::Source;
use crate::files::output::Durability;
use crate::report::text;

/// Training has no use for more than the start of a sample, or for more input in all.
const MAX_SAMPLE_LEN: u64 = 128 << 10;
const MAX_TOTAL_LEN: u64 = 256 << 20;

const MAX_SAMPLES: usize = 1 << 20;

/// An upper bound for `len` bytes of samples: themselves, their lists, and the trainer's tables.
fn training_memory(len: u64, dictionary_len: u64) -> u64 {
    let studied = len.min((64 * dictionary_len).clamp(1 << 20, 64 << 20));
    (4 << 20)
        + 2 * len
        + 64 * len.min(MAX_SAMPLES as u64)
        + 16 * studied
        + 2 * dictionary_len.min(len)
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
    let (mut files, mut room) = (Vec::new(), MAX_TOTAL_LEN);
    for source in [Ok(first)].into_iter().chain(others) {
        let (source, mut bytes) = (source?, Vec::new());
        let limit = if training.lines { room } else { room.min(MAX_SAMPLE_LEN) };
        let need = |len: u64| training_memory(MAX_TOTAL_LEN - room + len, training.maxdict as u64);
        plan.allowance.admit(&source.name, need(source.len().unwrap_or(0).min(limit)))?;
        let most = plan.allowance.left().map_or(limit, |left| limit.min(left / 2));
        (&source.file).take(most).read_to_end(&mut bytes).map_err(|error| source.failure(error))?;
        plan.allowance.admit(&source.name, need(bytes.len() as u64))?;
        room -= bytes.len() as u64;
        files.push(bytes);
    }
    let is_end = |&byte: &u8| training.lines && byte == b'\n';
    let all = || files.iter().flat_map(|bytes| bytes.split_inclusive(is_end));
    // The list of samples takes memory of its own, so of very short ones only some are listed.
    let step = all().count().div_ceil(MAX_SAMPLES).max(1) | 1;
    let samples: Vec<&[u8]> = all().step_by(step).collect();
    let dictionary = Dictionary::train(&samples, training.maxdict).map_err(|error| {
        let is_one_file = files.len() == 1 && !training.lines;
        let advice = if is_one_file { " (--lines takes each line as a sample)" } else { "" };
        Failure::Message(format!("{error}{advice}"))
    })?;
    output.write(dictionary.as_bytes())?;
    let name = output.name.clone();
    output.commit(None, Durability::Cached)?;
    if plan.verbosity > Verbosity::Quiet {
        let (size, id) = (text::size(dictionary.as_bytes().len() as u64), dictionary.id());
        text::say(format_args!("{name}: {size} from {} samples, id {id:08x}", samples.len()));
    }
    Ok(())
}
