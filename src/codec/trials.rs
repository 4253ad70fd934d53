//! The filter `auto` with a codec to try its candidates on.

use alloc::boxed::Box;

use super::{BlockEncoder, Blocks, Input};
use crate::filter::select::{Selection, Selector};
use crate::options::FilterChain;
use crate::util::cancel::Cancel;
use crate::{Error, Options};

type MakeEncoder = fn(&Options) -> Box<dyn BlockEncoder>;

pub(crate) struct Trials {
    selector: Selector,
    options: Options,
    make_codec: MakeEncoder,
    /// Made for the first trial, which most data never comes to.
    codec: Option<Box<dyn BlockEncoder>>,
    blocks: Blocks,
}

impl Trials {
    pub fn new(options: &Options, make_codec: MakeEncoder) -> Self {
        Self {
            selector: Selector::new(options),
            options: options.for_trials(),
            make_codec,
            codec: None,
            blocks: Blocks::default(),
        }
    }

    pub fn start_segment(&mut self) {
        self.selector.start_segment();
    }

    /// Resolves the `auto` in `wanted` for `block`. `current` is the chain of the block before.
    pub fn choose(
        &mut self,
        block: &[u8],
        wanted: FilterChain,
        current: FilterChain,
        cancel: &Cancel,
    ) -> Result<Selection, Error> {
        self.selector.choose(block, wanted, current, |sample| {
            let codec = self.codec.get_or_insert_with(|| (self.make_codec)(&self.options));
            self.blocks.clear();
            codec.start_segment();
            codec
                .encode(Input::whole(sample, cancel), &mut self.blocks)
                .map(|()| self.blocks.packed_len())
        })
    }
}
