//! Fitting the codes of a dictionary to messages that are parsed with it.

use alloc::vec::Vec;
use core::cmp::Reverse;

use super::prepared::MAX_PREFIX_LEN;
use crate::Error;
use crate::codec::lz77::finder::text::Text;
use crate::codec::lz77::parser::message::{MessageIndex, MessageParser};
use crate::codec::sequences::{EntropyTrainer, Sequence};

/// So many messages are asked where their first match lies.
const POLLED: usize = 256;

/// The preamble for a dictionary of `content`, and about how many bits `messages` take with both.
/// `None` if `content` is too short to be searched.
pub(crate) fn train_entropy(
    content: &[u8],
    messages: &[&[u8]],
) -> Result<Option<(Vec<u8>, u64)>, Error> {
    let prefix = &content[content.len().saturating_sub(MAX_PREFIX_LEN)..];
    if prefix.len() < MessageIndex::MIN_PREFIX_LEN {
        return Ok(None);
    }
    let index = MessageIndex::of(prefix)?;
    let (mut parser, mut text, mut sequences) =
        (MessageParser::default(), prefix.to_vec(), Vec::new());
    let mut parse = |message: &[u8], repeat: u32, sequences: &mut Vec<Sequence>| {
        text.truncate(prefix.len());
        text.extend_from_slice(message);
        parser.parse(&index, Text::new(&text), prefix.len(), repeat, sequences)
    };

    let mut first_distances = Vec::new();
    for message in messages.iter().step_by(messages.len() / POLLED + 1) {
        parse(message, 1, &mut sequences)?;
        first_distances.extend(sequences.first().map(|first| first.distance));
    }
    first_distances.sort_unstable();
    let mut votes: Vec<&[u32]> = first_distances.chunk_by(PartialEq::eq).collect();
    votes.sort_by_key(|equal| Reverse(equal.len()));
    let repeats = core::array::from_fn(|rank| votes.get(rank).map_or(1, |equal| equal[0]));

    let mut tally = EntropyTrainer::new(repeats);
    for message in messages {
        parse(message, repeats[0], &mut sequences)?;
        tally.add(message, &sequences);
    }
    Ok(Some((tally.preamble(), tally.bits())))
}
