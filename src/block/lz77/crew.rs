//! Packing the stretches of one segment on several threads.
//!
//! Each thread plans a stretch while it holds the lock, and packs it while the others plan theirs.

use std::sync::{Mutex, PoisonError};

use super::levels::Settings;
use super::plan::Plan;
use super::stretch::{Common, StretchPacker};
use crate::Error;
use crate::block::Blocks;
use crate::threads::{lock, together};

type NextPlan<'a> = dyn FnMut(&mut Plan) -> Result<(), Error> + Send + 'a;

struct Desk<'a> {
    next_plan: &'a mut NextPlan<'a>,
    /// The packer of the latest stretch is the last, so the first plan gets it.
    idle: &'a mut Vec<Box<StretchPacker>>,
    /// For each plan so far, its blocks once they are ready.
    results: Vec<Blocks>,
    outcome: Result<(), Error>,
}

pub(super) fn pack<'a>(
    threads: usize,
    settings: Settings,
    packers: &'a mut Vec<Box<StretchPacker>>,
    next_plan: &'a mut NextPlan<'a>,
    common: Common<'_>,
    out: &mut Blocks,
) -> Result<(), Error> {
    let desk = Mutex::new(Desk { next_plan, idle: packers, results: Vec::new(), outcome: Ok(()) });
    together(threads, || {
        if let Err(error) = work(&desk, settings, common) {
            lock(&desk).outcome = Err(error);
        }
    });
    let Desk { idle, results, outcome, .. } =
        desk.into_inner().unwrap_or_else(PoisonError::into_inner);
    outcome?;
    idle.sort_by_key(|packer| packer.stretch);
    results.into_iter().try_for_each(|blocks| out.append(&blocks))
}

fn work(desk: &Mutex<Desk<'_>>, settings: Settings, common: Common<'_>) -> Result<(), Error> {
    let mut plan = Plan::default();
    loop {
        let mut seat = lock(desk);
        seat.outcome.clone()?;
        (seat.next_plan)(&mut plan)?;
        if plan.blocks.is_empty() {
            return Ok(());
        }
        let mut packer =
            seat.idle.pop().unwrap_or_else(|| Box::new(StretchPacker::new(settings, common.start)));
        let (index, mut blocks) = (seat.results.len(), Blocks::default());
        seat.results.push(Blocks::default());
        drop(seat);

        packer.pack(&plan, common, &mut blocks)?;
        let mut seat = lock(desk);
        seat.results[index] = blocks;
        seat.idle.push(packer);
    }
}
