//! Batches of blocks on their way through a codec: run here or on workers, finished in order.
//!
//! A job holds the state of one segment. It is *open* while it takes a batch, then runs, then
//! waits in line until its output is taken. If its segment goes on, it is then opened again.

pub(super) mod job;
#[cfg(feature = "threads")]
mod worker;

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::task::Poll;

use crate::Error;
use crate::util::cancel::Cancel;
use job::{Job, Wait};

/// Nanoseconds of work beyond which a batch leaves an async executor.
pub(super) const HEAVY: usize = 2_500_000;
/// Nanoseconds of work below which starting a thread costs about as much as it saves.
const WORTH_A_THREAD: usize = 100_000;

/// Whether another batch is about to follow, so that running this one elsewhere gains time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outlook {
    MoreFollows,
    Pause,
}

enum Slot<J> {
    Done(Box<J>),
    #[cfg(feature = "threads")]
    Running(worker::Running<J>),
}

pub(super) struct Pipeline<J> {
    pub open: Option<Box<J>>,
    line: VecDeque<Slot<J>>,
    /// The last job in line will be opened again.
    last_goes_on: bool,
    spare: Vec<Box<J>>,
    /// Made for the first job that leaves this thread.
    #[cfg(feature = "threads")]
    workers: Option<worker::Workers<J>>,
    /// How many segments may be worked on at once.
    pub width: usize,
}

impl<J: Job> Pipeline<J> {
    pub fn new(width: usize) -> Self {
        Self {
            open: None,
            line: VecDeque::new(),
            last_goes_on: false,
            spare: Vec::new(),
            #[cfg(feature = "threads")]
            workers: None,
            width,
        }
    }

    /// Abandons all work. Jobs that are running are told to stop.
    pub fn clear(&mut self) {
        self.spare.extend(self.open.take());
        while let Some(slot) = self.line.pop_front() {
            match slot {
                Slot::Done(job) => self.spare.push(job),
                #[cfg(feature = "threads")]
                // Later jobs must not wait for these to stop.
                Slot::Running(_) => self.workers = None,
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

    /// Jobs beyond the new width go as they end.
    pub fn set_width(&mut self, width: usize) {
        if core::mem::replace(&mut self.width, width) > width {
            self.drop_surplus();
        }
    }

    /// Keeps no more jobs than a full line has, and with threads the open one.
    fn drop_surplus(&mut self) {
        let most = if self.width > 1 { self.width + 2 } else { 1 };
        self.spare
            .truncate(most.saturating_sub(self.line.len() + usize::from(self.open.is_some())));
    }

    pub fn is_idle(&self) -> bool {
        self.line.is_empty()
    }

    /// Whether the job of the current segment is in line, so that none can be open.
    pub fn segment_is_away(&self) -> bool {
        self.last_goes_on
    }

    pub fn is_full(&self) -> bool {
        // One more job may wait for whichever thread is free first.
        self.line.len() >= self.width + usize::from(self.width > 1)
    }

    /// Runs the open job, or has it run.
    pub fn submit(&mut self, wait: Wait<'_>, outlook: Outlook) {
        let Some(job) = self.open.take() else { return };
        self.last_goes_on = !job.ends_segment();
        let slot = self.start(job, wait, outlook);
        self.line.push_back(slot);
    }

    /// Runs the job that [`first_done`](Self::first_done) gave once more, or has it run.
    pub fn run_first_again(&mut self, wait: Wait<'_>) {
        if let Some(Slot::Done(job)) = self.line.pop_front() {
            let slot = self.start(job, wait, Outlook::Pause);
            self.line.push_front(slot);
        }
    }

    fn start(&mut self, mut job: Box<J>, wait: Wait<'_>, outlook: Outlook) -> Slot<J> {
        let overlaps = self.width > 1 && outlook == Outlook::MoreFollows;
        let is_async = matches!(wait, Wait::Wake(_));
        if (overlaps && job.effort() > WORTH_A_THREAD) || (is_async && job.effort() > HEAVY) {
            #[cfg(feature = "threads")]
            match self.workers.get_or_insert_with(worker::Workers::new).start(job, self.width) {
                Ok(running) => return Slot::Running(running),
                Err(unsent) => job = unsent,
            }
        }
        job.run(&Cancel::new());
        Slot::Done(job)
    }

    /// Puts the open job in line as one that the caller has run.
    pub fn submit_done(&mut self) {
        if let Some(job) = self.open.take() {
            self.last_goes_on = !job.ends_segment();
            self.line.push_back(Slot::Done(job));
        }
    }

    /// The jobs that are not out.
    pub fn at_hand(&self) -> impl Iterator<Item = &J> {
        #[cfg_attr(not(feature = "threads"), expect(clippy::unnecessary_filter_map))]
        let done = self.line.iter().filter_map(|slot| match slot {
            Slot::Done(job) => Some(job),
            #[cfg(feature = "threads")]
            Slot::Running(_) => None,
        });
        done.chain(&self.open).chain(&self.spare).map(|job| &**job)
    }

    /// The first job in line, if it is done.
    pub fn first_done(&mut self) -> Option<&mut J> {
        let first = self.line.front_mut()?;
        #[cfg(feature = "threads")]
        if let Slot::Running(running) = first {
            *first = Slot::Done(running.try_take()?);
        }
        match first {
            Slot::Done(job) => Some(job),
            #[cfg(feature = "threads")]
            Slot::Running(_) => None,
        }
    }

    /// Ready once the first job in line is done.
    pub fn wait(&mut self, wait: Wait<'_>) -> Poll<Result<(), Error>> {
        #[cfg(feature = "threads")]
        if let Some(Slot::Running(running)) = self.line.front() {
            self.line[0] = Slot::Done(core::task::ready!(running.take(wait))?);
        }
        let _ = wait;
        Poll::Ready(Ok(()))
    }

    /// Removes the job that [`first_done`](Self::first_done) gave.
    pub fn retire(&mut self) {
        let Some(Slot::Done(job)) = self.line.pop_front() else { return };
        if job.ends_segment() {
            self.spare.push(job);
            self.drop_surplus();
        } else {
            self.open = Some(job);
            self.last_goes_on = false;
        }
    }
}
