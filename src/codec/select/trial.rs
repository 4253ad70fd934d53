//! The cost function of `auto`: the bytes that the codec makes of a sample, with some filters.

use alloc::boxed::Box;

use crate::codec::{BlockEncoder, Blocks, Input};
use crate::filter::{Direction, Filters};
use crate::options::FilterChain;
use crate::util::buffer::Buffer;
use crate::util::cancel::Cancel;
use crate::{Error, Options};

pub(crate) type MakeEncoder = fn(&Options) -> Box<dyn BlockEncoder>;

/// Trials and contests both compare by this.
pub(super) fn share_of(filtered_len: u64, plain_len: u64) -> u64 {
    1000 * filtered_len / plain_len.max(1)
}

pub(super) struct Trial {
    options: Options,
    make_codec: MakeEncoder,
    /// Made for the first trial, which most data never comes to.
    codec: Option<Box<dyn BlockEncoder>>,
    filters: Filters,
    filtered: Buffer,
    blocks: Blocks,
}

impl Trial {
    pub fn new(options: &Options, make_codec: MakeEncoder) -> Self {
        let (codec, filtered, blocks) = Default::default();
        Self {
            options: options.for_trials(),
            make_codec,
            codec,
            filters: Filters::new(),
            filtered,
            blocks,
        }
    }

    pub fn packed_len(
        &mut self,
        sample: &[u8],
        chain: FilterChain,
        cancel: &Cancel,
    ) -> Result<u64, Error> {
        self.filters.start(chain);
        self.filters.reserve(sample.len())?;
        let filtered = self.filtered.try_spare(sample.len())?;
        self.filters.run_from(Some(sample), filtered, 0, Direction::Forward);
        let codec = self.codec.get_or_insert_with(|| (self.make_codec)(&self.options));
        self.blocks.clear();
        codec.start_segment();
        codec.encode(Input::whole(filtered, cancel), &mut self.blocks)?;
        Ok(self.blocks.packed_len() as u64)
    }
}
