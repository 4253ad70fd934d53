//! Batches of blocks on their way through a codec: run here or on workers, finished in order.
//!
//! A job holds the state of one segment. It is *open* while it takes a batch, then runs, then
//! waits in line until its output is taken. If its segment goes on, it is then opened again.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::task::{Poll, Waker};

use crate::transform::Cursor;
use crate::{Error, Progress, Status};

/// Nanoseconds of work beyond which a batch leaves an async executor.
const HEAVY: usize = 2_500_000;

pub(super) trait Job: Send + 'static {
    fn run(&mut self);

    /// Roughly the nanoseconds that [`run`](Self::run) will take.
    fn effort(&self) -> usize;

    /// Whether the segment is complete with the current batch.
    fn ends_segment(&self) -> bool;
}

/// How the caller waits for a worker.
#[derive(Clone, Copy)]
pub(super) enum Wait<'a> {
    Block,
    #[cfg_attr(not(feature = "threads"), expect(dead_code))]
    Wake(&'a Waker),
}

/// Whether another batch is about to follow, so that running this one elsewhere gains time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outlook {
    MoreFollows,
    Pause,
}

enum Slot<J> {
    Done(Box<J>),
    #[cfg(feature = "threads")]
    Running(super::worker::Running<J>),
}

pub(super) struct Pipeline<J> {
    pub open: Option<Box<J>>,
    line: VecDeque<Slot<J>>,
    /// The last job in line will be opened again.
    last_goes_on: bool,
    spare: Vec<Box<J>>,
    /// How many segments may be worked on at once.
    pub width: usize,
}

impl<J: Job> Pipeline<J> {
    pub fn new(width: usize) -> Self {
        Self { open: None, line: VecDeque::new(), last_goes_on: false, spare: Vec::new(), width }
    }

    /// Abandons all work. Jobs that are running finish unheard.
    pub fn clear(&mut self) {
        self.spare.extend(self.open.take());
        while let Some(slot) = self.line.pop_front() {
            match slot {
                Slot::Done(job) => self.spare.push(job),
                #[cfg(feature = "threads")]
                Slot::Running(_) => {}
            }
        }
        self.last_goes_on = false;
    }

    /// A used job, to start a segment with.
    pub fn take_spare(&mut self) -> Option<Box<J>> {
        self.spare.pop()
    }

    pub fn drop_spares(&mut self) {
        self.spare.clear();
    }

    pub fn is_idle(&self) -> bool {
        self.line.is_empty()
    }

    /// Whether the job of the current segment is in line, so that none can be open.
    pub fn segment_is_away(&self) -> bool {
        self.last_goes_on
    }

    pub fn is_full(&self) -> bool {
        #[cfg(feature = "threads")]
        if self.width > 1 && self.width >= super::worker::count() {
            // The pool bounds the work, so one job may queue for whichever worker is free first.
            return self.line.len() > self.width;
        }
        self.line.len() >= self.width
    }

    /// Runs the open job, or has it run.
    pub fn submit(&mut self, wait: Wait<'_>, outlook: Outlook) {
        let Some(mut job) = self.open.take() else { return };
        self.last_goes_on = !job.ends_segment();
        let overlaps = self.width > 1 && outlook == Outlook::MoreFollows;
        if overlaps || (matches!(wait, Wait::Wake(_)) && job.effort() > HEAVY) {
            #[cfg(feature = "threads")]
            match super::worker::spawn(job) {
                Ok(running) => return self.line.push_back(Slot::Running(running)),
                Err(unsent) => job = unsent,
            }
        }
        job.run();
        self.line.push_back(Slot::Done(job));
    }

    /// The first job in line, if it is done.
    pub fn first_done(&mut self) -> Option<&mut J> {
        #[cfg(feature = "threads")]
        self.collect(super::worker::Running::try_take);
        match self.line.front_mut()? {
            Slot::Done(job) => Some(job),
            #[cfg(feature = "threads")]
            Slot::Running(_) => None,
        }
    }

    /// Ready once the first job in line is done.
    pub fn wait(&mut self, wait: Wait<'_>) -> Poll<()> {
        #[cfg(feature = "threads")]
        if !self.collect(|running| running.take(wait)) {
            return Poll::Pending;
        }
        let _ = wait;
        Poll::Ready(())
    }

    /// Fetches the first job from its worker if `take` can, and says whether none is out now.
    #[cfg(feature = "threads")]
    fn collect(&mut self, take: impl FnOnce(&super::worker::Running<J>) -> Option<Box<J>>) -> bool {
        let Some(Slot::Running(running)) = self.line.front() else { return true };
        take(running).map(|job| self.line[0] = Slot::Done(job)).is_some()
    }

    /// Removes the job that [`first_done`](Self::first_done) gave.
    pub fn retire(&mut self) {
        let Some(Slot::Done(job)) = self.line.pop_front() else { return };
        if job.ends_segment() {
            self.spare.push(job);
        } else {
            self.open = Some(job);
            self.last_goes_on = false;
        }
    }
}

/// Turns the outcome of a step that may have waited into that of a call.
pub(super) fn settle(
    cursor: &Cursor<'_>,
    outcome: Poll<Result<Status, Error>>,
    failure: &mut Option<Error>,
) -> Poll<Result<Progress, Error>> {
    match outcome {
        Poll::Pending if cursor.consumed + cursor.produced == 0 => Poll::Pending,
        Poll::Pending => Poll::Ready(cursor.settle(Ok(Status::NeedOutput), failure)),
        Poll::Ready(outcome) => Poll::Ready(cursor.settle(outcome, failure)),
    }
}

/// Implements `Transform` for a frame coder, whose `core` has `step`, `reset` and `failure`.
macro_rules! impl_transform {
    ($coder:ident $(, $extra:item)?) => {
        impl<C> crate::Transform for $coder<C> {
            fn transform(
                &mut self,
                input: &[u8],
                output: &mut [u8],
                intent: Intent,
            ) -> Result<crate::Progress, Error> {
                match self.call(input, output, intent, Wait::Block) {
                    Poll::Ready(outcome) => outcome,
                    Poll::Pending => unreachable!("a blocking wait ends with the job done"),
                }
            }

            fn poll_transform(
                &mut self,
                context: &mut core::task::Context<'_>,
                input: &[u8],
                output: &mut [u8],
                intent: Intent,
            ) -> Poll<Result<crate::Progress, Error>> {
                self.call(input, output, intent, Wait::Wake(context.waker()))
            }

            fn reset(&mut self) {
                self.core.reset();
            }

            $($extra)?
        }

        impl<C> $coder<C> {
            #[inline]
            fn call(
                &mut self,
                input: &[u8],
                output: &mut [u8],
                intent: Intent,
                wait: Wait<'_>,
            ) -> Poll<Result<crate::Progress, Error>> {
                if let Some(error) = &self.core.failure {
                    return Poll::Ready(Err(error.clone()));
                }
                let mut cursor = Cursor::new(input, output);
                let outcome = self.core.step(&mut cursor, intent, wait);
                super::pipeline::settle(&cursor, outcome, &mut self.core.failure)
            }
        }

        impl<C> core::fmt::Debug for $coder<C> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($coder)).field("options", &self.core.options).finish_non_exhaustive()
            }
        }
    };
}

pub(super) use impl_transform;
