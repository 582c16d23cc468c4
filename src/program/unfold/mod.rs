//! Executes a program symbolically, to produce one pre-execution.
//!
//! Paths are merged wherever they meet, so the result grows with the length of the unrolled code
//! and not with the number of paths. Every split keeps both sides, each under its guard, so no path
//! is lost. Each path ends, reaches a trap, or stops after an idle loop iteration that a shorter
//! path makes redundant.

mod accesses;
mod addresses;
mod blocking;
mod cells;
mod checkpoints;
mod deadlock;
mod dependencies;
mod fates;
mod hangs;
mod hardware;
mod insert_internal;
mod internal;
mod observe;
mod position;
mod questions;
mod rollback;
mod settings;
mod state;
mod symmetry;
mod thread;
mod transaction_log;
mod transactions;
mod tree;
mod unfolder;
mod waiting;

use std::mem::take;

pub(super) use checkpoints::{ProgressCheckpoint, ProgressCheckpoints, checkpoints};
pub(crate) use deadlock::PossibleBlockers;
pub(super) use position::Loops;
pub(crate) use settings::{IdleIterationPolicy, UnfoldSettings};
pub(crate) use unfolder::HiddenWrites;

use super::{Memory, PreExecution, Program, TrapKind};
use crate::base::deadline::Deadline;
use crate::base::error::ParseResult;
use crate::base::id::IdVec;
use crate::base::source::Span;
use crate::execution::Tag;
use observe::ThreadResults;
use unfolder::{LoopsAllowedPastBound, UnfoldFailure, Unfolder};

/// Unfolds `program` into a pre-execution. Passing the `deadline` is an error, like passing any
/// other limit.
///
/// A loop whose test is decided by constants is followed to its end. If it does not end within the
/// limits, it is cut at the loop bound like any other loop.
///
/// An aborted undoable transaction is absent from clause 1 of legality, and leaves no register
/// changed. Unless something else reveals how far it ran, aborting every such transaction before
/// its first access therefore reaches the same final states under any model. So the later abort
/// points are left out, unless the settings ask for every execution.
pub(crate) fn unfold(
    program: &Program,
    settings: &UnfoldSettings,
    deadline: &Deadline,
) -> ParseResult<PreExecution> {
    let _span = tracing::info_span!("unfold").entered();
    let extended = settings
        .internal_events
        .then(|| insert_internal::with_internal_events(program));
    let program = extended.as_ref().unwrap_or(program);
    let mut settings = settings.clone();
    let mut followed = LoopsAllowedPastBound::AllBut(Vec::new());
    loop {
        let mut unfolder = Unfolder::new(program, &settings, &followed, deadline);
        unfolder.check_time()?;
        let attempt = unfolder.try_unfold();
        let has_followed_loop = unfolder.has_run_loop_past_bound;
        match (attempt, &mut followed) {
            (Ok(pre), _) => return Ok(pre),
            (Err(UnfoldFailure::AbortProgressVisible), _) => settings.needs_every_execution = true,
            (Err(UnfoldFailure::EndlessLoop(endless)), LoopsAllowedPastBound::AllBut(excluded))
                if excluded.len() < MAX_ENDLESS_LOOP_RESTARTS =>
            {
                excluded.push(endless);
            }
            (Err(UnfoldFailure::Refused(error)), _) if !has_followed_loop => return Err(error),
            (Err(_), _) => followed = LoopsAllowedPastBound::None,
        }
    }
}

/// The number of times that unfolding may restart to exclude one endless loop. After that, no loop
/// is followed past the bound.
const MAX_ENDLESS_LOOP_RESTARTS: usize = 8;

impl Unfolder<'_> {
    fn try_unfold(&mut self) -> Result<PreExecution, UnfoldFailure> {
        self.declare_given_transactions();
        let mut endings = IdVec::default();
        for thread in self.program.threads.ids() {
            endings.push(self.run_thread(thread)?);
            self.check_time()?;
        }
        let (addresses, identifier_candidates) = self.bound_addresses_and_identifiers();
        // The progress of an aborted transaction is also visible if one of its accesses can reach a
        // trap.
        let may_trap = addresses
            .iter()
            .any(|at| at.may_be_invalid || !at.address_traps.is_empty());
        if self.skipped_aborts && (self.abort_progress_visible || may_trap) {
            return Err(UnfoldFailure::AbortProgressVisible);
        }
        let mut tree = self.resolve_transaction_outcomes(identifier_candidates);
        let mut plan = self.lay_out_cells(&addresses, &mut tree)?;
        self.link_suspensions(&mut plan, &tree);
        let may_halt = !self.waits.is_empty()
            || !self.failed_assumption_guards.is_empty()
            || self.program.condition.has_filter()
            || self.program.has_tags(Tag::Lock.into());
        let hangs = self.find_hangs(&plan, &tree);
        let finals = self.final_state_terms(&ThreadResults {
            endings: &endings,
            hangs: &hangs,
            cells: &plan.cells,
            transaction_tree: &tree,
        });
        let meets_surprise = self.reaches_trap(|kind| kind != TrapKind::Cut);
        let meets_cut = self.reaches_trap(|kind| kind == TrapKind::Cut);
        self.check_size(Span::default())?;
        self.traps.sort_by_key(|trap| (trap.kind, trap.span));
        Ok(PreExecution {
            mixed_size: plan.is_mixed_size(),
            symmetric_writes: symmetry::symmetric_write_pairs(
                self.program,
                self.settings,
                &plan.events,
            ),
            terms: take(&mut self.terms),
            memory: Memory::clone(&self.program.memory),
            cells: plan.cells,
            accesses: take(&mut self.accesses),
            events: plan.events,
            links: plan.links,
            transactions: tree.transactions,
            branch_conditions: take(&mut self.branch_conditions),
            constraints: take(&mut self.constraints),
            traps: take(&mut self.traps),
            tm_operations: take(&mut self.tm_operations),
            reaches_non_cut_trap: meets_surprise,
            exceeds_loop_bound: meets_cut,
            may_lack_final_state: may_halt,
            idle_iteration_tags: self.idle_iteration_tags.iter().copied().collect(),
            warnings: take(&mut self.warnings),
            has_final_state: finals.finishes,
            all_threads_end: finals.ends,
            satisfies_proposition: finals.satisfies_proposition,
            refutes_proposition: finals.refutes_proposition,
            observed_terms: finals.observed_terms,
            address_flow: self.settings.address_flow,
            allows_copy_cycles: self.settings.allows_copy_cycles,
        })
    }
}
