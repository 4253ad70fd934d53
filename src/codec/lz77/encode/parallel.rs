//! Packing the chunks of one segment on several threads.
//!
//! Each thread plans a chunk while it holds the lock, and packs it while the others plan theirs.

use std::sync::{Mutex, PoisonError};

use super::chunk::{ChunkEncoder, SharedInput};
use super::plan::Plan;
use crate::Error;
use crate::codec::Blocks;
use crate::codec::lz77::levels::Settings;
use crate::util::threads::{lock, together};

type NextPlan<'a> = dyn FnMut(&mut Plan) -> Result<(), Error> + Send + 'a;

struct WorkQueue<'a> {
    next_plan: &'a mut NextPlan<'a>,
    /// The chunk encoder of the latest chunk is the last, so the first plan gets it.
    idle: &'a mut Vec<Box<ChunkEncoder>>,
    /// For each plan so far, its blocks once they are ready.
    results: Vec<Blocks>,
    outcome: Result<(), Error>,
}

pub(super) fn pack<'a>(
    threads: usize,
    settings: Settings,
    encoders: &'a mut Vec<Box<ChunkEncoder>>,
    next_plan: &'a mut NextPlan<'a>,
    shared: SharedInput<'_>,
    out: &mut Blocks,
) -> Result<(), Error> {
    let queue =
        Mutex::new(WorkQueue { next_plan, idle: encoders, results: Vec::new(), outcome: Ok(()) });
    together(threads, || {
        if let Err(error) = work(&queue, settings, shared) {
            lock(&queue).outcome = Err(error);
        }
    });
    let WorkQueue { idle, results, outcome, .. } =
        queue.into_inner().unwrap_or_else(PoisonError::into_inner);
    outcome?;
    idle.sort_by_key(|encoder| encoder.chunk);
    results.into_iter().try_for_each(|blocks| out.append(&blocks))
}

fn work(
    queue: &Mutex<WorkQueue<'_>>,
    settings: Settings,
    shared: SharedInput<'_>,
) -> Result<(), Error> {
    let mut plan = Plan::default();
    loop {
        let mut held = lock(queue);
        held.outcome.clone()?;
        (held.next_plan)(&mut plan)?;
        if plan.blocks.is_empty() {
            return Ok(());
        }
        let mut encoder =
            held.idle.pop().unwrap_or_else(|| Box::new(ChunkEncoder::new(settings, shared.start)));
        let (index, mut blocks) = (held.results.len(), Blocks::default());
        held.results.push(Blocks::default());
        drop(held);

        encoder.pack(&plan, shared, &mut blocks)?;
        let mut held = lock(queue);
        held.results[index] = blocks;
        held.idle.push(encoder);
    }
}
