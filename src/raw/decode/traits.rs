//! What the decoder of every format does, and what they share.

use alloc::boxed::Box;

use crate::codec::BlockError;
use crate::transform::Cursor;
use crate::util::buffer::{Buffer, Queue};
use crate::{Error, Intent, Limits, Progress, Status};

/// One format's decoder.
pub(crate) trait Decode: Send + Sync {
    /// A failure is reported at the input that was consumed up to it.
    fn step(
        &mut self,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        limits: &Limits,
    ) -> Result<Status, Failure>;

    /// The length of a stream that has come to its stated end.
    fn stream_len(&self) -> Option<u64> {
        None
    }

    fn reset(&mut self);
}

/// Why a foreign stream did not decode.
pub(crate) enum Failure {
    Truncated,
    BlockError(BlockError),
}

impl<F: Into<BlockError>> From<F> for Failure {
    fn from(fault: F) -> Self {
        Self::BlockError(fault.into())
    }
}

/// How far a stream has come, and whether it has failed.
#[derive(Default)]
pub(crate) struct Totals {
    consumed: u64,
    produced: u64,
    failure: Option<Error>,
}

impl Totals {
    /// One call to a decoder: applies the output limit, and gives a failure its offset.
    pub fn call(
        &mut self,
        decoder: &mut (impl Decode + ?Sized),
        mut cursor: Cursor<'_>,
        intent: Intent,
        limits: &Limits,
    ) -> Result<Progress, Error> {
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        let step = decoder.step(&mut cursor, intent, limits);
        self.consumed += cursor.consumed as u64;
        let mut outcome = step.map_err(|failure| match failure {
            Failure::Truncated => Error::ended_at(self.consumed),
            Failure::BlockError(fault) => fault.at(self.consumed.saturating_sub(1)),
        });
        if let Err(refusal) = limits.allow_output(self.produced + cursor.produced as u64) {
            (outcome, cursor.produced) = (Err(refusal), (limits.output - self.produced) as usize);
        }
        self.produced += cursor.produced as u64;
        cursor.settle(outcome, &mut self.failure)
    }
}

/// A decoder that makes its output in pieces of its own choosing.
pub(crate) trait Expand: Send + Sync {
    /// Takes from the front of `input`, which is not empty, and appends to `out`. It stops soon
    /// after `out` has [`PIECE_LEN`] bytes.
    fn expand(
        &mut self,
        input: &mut &[u8],
        out: &mut Buffer,
        limits: &Limits,
    ) -> Result<(), Failure>;

    /// The input has ended.
    fn finish(&mut self, out: &mut Buffer, limits: &Limits) -> Result<(), Failure>;

    fn reset(&mut self);
}

pub(crate) const PIECE_LEN: usize = 32 << 10;

pub(crate) struct Queued<E> {
    expander: E,
    output: Queue,
    /// What comes once the output is out: the end of the stream, or a failure.
    ending: Option<Result<(), Failure>>,
}

impl<E: Expand + 'static> Queued<E> {
    pub fn boxed(expander: E) -> Box<dyn Decode> {
        Box::new(Self { expander, output: Queue::default(), ending: None })
    }
}

impl<E: Expand> Decode for Queued<E> {
    fn step(
        &mut self,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        limits: &Limits,
    ) -> Result<Status, Failure> {
        loop {
            self.output.send(cursor);
            if !self.output.is_empty() {
                return Ok(Status::NeedOutput);
            }
            if let Some(ending) = &mut self.ending {
                return core::mem::replace(ending, Ok(())).map(|()| Status::Finished);
            }
            let mut input = cursor.input();
            if !input.is_empty() {
                self.ending = self
                    .expander
                    .expand(&mut input, &mut self.output.buffer, limits)
                    .err()
                    .map(Err);
                cursor.take(cursor.input().len() - input.len());
            } else if intent == Intent::Finish {
                self.ending = Some(self.expander.finish(&mut self.output.buffer, limits));
            } else {
                return Ok(Status::NeedInput);
            }
        }
    }

    fn reset(&mut self) {
        self.expander.reset();
        self.output.clear();
        self.ending = None;
    }
}
