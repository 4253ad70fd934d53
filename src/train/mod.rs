//! Training a dictionary: choosing its content, and fitting codes to what that leaves.

mod cover;

use alloc::vec::Vec;

use crate::codec::train_entropy;
use crate::util::buffer::try_hold;
use crate::{Dictionary, Error};
use cover::Corpus;

const MIN_SAMPLES: usize = 8;
/// Below this the codes would leave no room for content.
const MIN_DICTIONARY_LEN: usize = 1 << 10;
/// Content is chosen in pieces of each of these lengths, and the best outcome is kept. Short pieces
/// waste less; long ones keep neighbours together, so that matches are longer.
const PIECE_LENS: [usize; 3] = [48, 160, 1024];
/// Room that is set aside for the codes while content is chosen.
const USUAL_PREAMBLE_LEN: usize = 192;
/// The most bytes that codes are fitted to, and the most from one sample.
const MAX_FITTED_LEN: usize = 256 << 10;
const MAX_MESSAGE_LEN: usize = 8 << 10;

impl Dictionary {
    /// Makes a dictionary of at most `max_len` bytes for messages like the `samples`.
    ///
    /// It holds the pieces that the samples share most, the best ones last, and code tables for
    /// `lz77`. A thousand samples with a hundred times `max_len` bytes in all are plenty. Of more than
    /// 64 times `max_len`, it takes an even share.
    ///
    /// ```
    /// use lzkit::{Compressor, Dictionary, Options};
    ///
    /// let record = |id: u32| format!(r#"{{"sensor":"boiler-{}","reading":{id},"unit":"celsius"}}"#, id % 7);
    /// let samples: Vec<String> = (0..1000).map(record).collect();
    /// let dictionary = Dictionary::train(&samples, 4 << 10)?;
    ///
    /// let mut compressor = Compressor::bare(Options::default().dictionary(&dictionary)?);
    /// let len = compressor.compress_to_vec(record(1234).as_bytes(), &mut Vec::new())?;
    /// assert!(len < record(1234).len() / 4);
    /// # Ok::<(), lzkit::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::UselessSamples`] if there are fewer than 8 samples or they have next to nothing in
    /// common, and [`Error::OutOfRange`] if `max_len` is below 1 KiB or above [`MAX_LEN`](Self::MAX_LEN).
    pub fn train(samples: &[impl AsRef<[u8]>], max_len: usize) -> Result<Self, Error> {
        let samples = samples.iter().map(AsRef::as_ref).filter(|sample| !sample.is_empty());
        let mut listed = Vec::new();
        try_hold(&mut listed, samples.clone().count())?;
        listed.extend(samples);
        Self::new(train(&listed, max_len)?)
    }
}

fn train(samples: &[&[u8]], max_len: usize) -> Result<Vec<u8>, Error> {
    Error::in_range("dictionary size", max_len, MIN_DICTIONARY_LEN..=Dictionary::MAX_LEN)?;
    if samples.len() < MIN_SAMPLES {
        return Err(Error::UselessSamples {
            reason: "it takes at least 8 samples that are not empty",
        });
    }
    if samples.iter().all(|sample| sample.len() < cover::GRAM) {
        return Err(Error::UselessSamples {
            reason: "samples shorter than 8 bytes have next to nothing in common",
        });
    }
    // Codes that were fitted to what the dictionary holds would expect too much of it.
    let [fitted, rest] = hold_out(samples)?;
    let corpus = Corpus::new(&rest, max_len)?;

    let mut best: Option<(u64, Vec<u8>)> = None;
    for piece_len in PIECE_LENS {
        let content = corpus.cover(piece_len, max_len - USUAL_PREAMBLE_LEN);
        let Some((mut dictionary, bits)) = train_entropy(&content, &fitted)? else { continue };
        if best.as_ref().is_none_or(|&(least, _)| bits < least) {
            let excess = (dictionary.len() + content.len()).saturating_sub(max_len);
            dictionary.extend(&content[excess..]);
            best = Some((bits, dictionary));
        }
    }
    let plain_bits = 8 * fitted.iter().map(|message| message.len() as u64).sum::<u64>();
    let useful = best.filter(|&(bits, _)| bits < plain_bits - plain_bits / 16);
    let reason = "the samples have next to nothing in common";
    useful.map(|(_, dictionary)| dictionary).ok_or(Error::UselessSamples { reason })
}

/// Takes the starts of evenly spread samples, a fifth of them at most, and leaves the rest.
fn hold_out<'a>(samples: &[&'a [u8]]) -> Result<[Vec<&'a [u8]>; 2], Error> {
    let message = |sample: &'a [u8]| &sample[..sample.len().min(MAX_MESSAGE_LEN)];
    let total: u64 = samples.iter().map(|&sample| message(sample).len() as u64).sum();
    let stride = (total / MAX_FITTED_LEN as u64).max(5) as usize;
    let (mut held, mut rest) = (Vec::new(), Vec::new());
    try_hold(&mut held, samples.len().div_ceil(stride))?;
    try_hold(&mut rest, samples.len())?;
    for (index, group) in samples.chunks(stride).enumerate() {
        // The place varies, since samples often take turns.
        let chosen = index % group.len();
        held.push(message(group[chosen]));
        rest.extend(group[..chosen].iter().chain(&group[chosen + 1..]));
    }
    Ok([held, rest])
}
