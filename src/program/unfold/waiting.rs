//! Stops a thread that has run a loop iteration without making progress.
//!
//! An iteration is *idle* if it writes nothing, and leaves every live register with the same value
//! and with all the dependencies that it had. Removing an idle iteration from an execution gives an
//! execution of the same program with the same final state, and with fewer reads, fences and edges.
//! If the model keeps an execution legal under that removal, every final state is reachable without
//! idle iterations, so a path that has run one need not continue. For any other model, the caller
//! asks for [`IdleIterationPolicy::Kept`].
//!
//! A read-modify-write may write back the value that it read, as a test-and-set on a taken lock
//! does, and that write can be forwarded to later reads. An iteration with such a write is
//! therefore removed only if the next iteration makes the same write.

use std::collections::BTreeSet;

use super::dependencies::{Dependencies, Dependency};
use super::settings::IdleIterationPolicy;
use super::state::{CheckpointVisit, ThreadState};
use super::thread::ThreadRunner;
use super::unfolder::AwaitedChange;
use crate::execution::{AccessId, Tag};
use crate::program::{Cond, DeclId, Op, Reg, Term, TransactionForm};

/// A sentinel that no access can have as its address.
const NO_ADDRESS: u64 = u64::MAX;

impl ThreadRunner<'_, '_> {
    /// Handles the arrival of `state` at `pc`, and must be called on every arrival. If loop
    /// progress is checked at `pc`, stops the paths that have run a redundant iteration since they
    /// were last there.
    #[inline]
    pub fn check_loop_progress_at(&mut self, state: &mut ThreadState, pc: usize) {
        if !self.checkpoints.is_empty() {
            self.arrive_among_checkpoints(state, pc);
        }
    }

    fn arrive_among_checkpoints(&mut self, state: &mut ThreadState, pc: usize) {
        let loops = &self.loops;
        state.checkpoint_visits.retain(|&checkpoint, visit| {
            visit.memory_unchanged != Cond::FALSE && loops.are_in_one_nest(checkpoint, pc)
        });
        let Some(checkpoint) = self.checkpoints.get(&pc) else {
            return;
        };
        if !self.may_skip_iterations(state) {
            return;
        }
        let no_address = self.unfolder.terms.constant(NO_ADDRESS);
        let live = checkpoint.live.iter();
        let mut visit = CheckpointVisit {
            memory_unchanged: Cond::TRUE,
            registers: live
                .map(|one| state.registers[one.register].clone())
                .collect(),
            transaction: state.transaction(),
            loads_since_visit: Dependencies::default(),
            event_tags_since_visit: BTreeSet::new(),
            has_no_spurious_failure: Cond::TRUE,
            silent_rmw_address: no_address,
            previous_iteration_idle: Cond::FALSE,
            previous_silent_rmw_address: no_address,
        };
        if let Some(last) = state.checkpoint_visits.remove(&pc) {
            visit.previous_iteration_idle = self.is_idle_iteration(&last, &visit, pc);
            visit.previous_silent_rmw_address = last.silent_rmw_address;
            let is_needless = self.is_removable_iteration(&last, visit.previous_iteration_idle);
            self.stop_idle_paths(state, is_needless, last, pc);
        }
        state.checkpoint_visits.insert(pc, visit);
    }

    /// Returns whether loop iterations that make no progress may be skipped in `state`. They may
    /// not if a hardware transaction or one created by `begin` is involved, because it has state
    /// that the registers do not show.
    fn may_skip_iterations(&self, state: &ThreadState) -> bool {
        let declarations = &self.unfolder.program.transactions;
        let is_block = |transaction: Term| {
            self.unfolder
                .known_transaction_instance(transaction)
                .is_some_and(|instance| {
                    instance.only_own_thread_can_abort
                        && matches!(
                            declarations[instance.declaration].form,
                            TransactionForm::Block
                        )
                })
        };
        let mut forms = declarations.iter().map(|declaration| declaration.form);
        let may_own_registers = !state.saved_registers.is_empty()
            && forms.any(|form| matches!(form, TransactionForm::FirstClass { .. }));
        !may_own_registers
            && state
                .transaction_frames
                .iter()
                .all(|frame| is_block(frame.transaction))
    }

    /// Returns the condition under which the loop iteration between two visits to `pc` changed no
    /// memory, and kept the value and the dependencies of every live register.
    fn is_idle_iteration(
        &mut self,
        before: &CheckpointVisit,
        now: &CheckpointVisit,
        pc: usize,
    ) -> Cond {
        let terms = &mut self.unfolder.terms;
        let mut conditions = vec![
            before.memory_unchanged,
            terms.equal(before.transaction, now.transaction),
        ];
        for (index, live) in self.checkpoints[&pc].live.iter().enumerate() {
            let old = &before.registers[index];
            let new = &now.registers[index];
            conditions.push(terms.is_unchanged(new.value, old.value));
            if live.is_used {
                let of_memory =
                    |one: &Dependency| !self.unfolder.accesses[one.source].tags.is_internal();
                conditions.push(
                    new.dependencies
                        .includes_all(&old.dependencies.filtered(of_memory), terms),
                );
            }
        }
        terms.all(&conditions)
    }

    /// Returns the condition under which the loop iteration since the visit `last`, or the
    /// iteration before it, can be removed from the execution.
    fn is_removable_iteration(&mut self, last: &CheckpointVisit, is_idle: Cond) -> Cond {
        let terms = &mut self.unfolder.terms;
        let is_alike =
            terms.is_unchanged(last.silent_rmw_address, last.previous_silent_rmw_address);
        let mut can_go = terms.and(last.previous_iteration_idle, is_alike);
        if self.unfolder.settings.idle_iteration_policy == IdleIterationPolicy::Skipped {
            let only_reads = terms.equal_to(last.silent_rmw_address, NO_ADDRESS);
            can_go = terms.or(can_go, only_reads);
        }
        let is_needless = terms.and(is_idle, can_go);
        terms.mark_decided_early(is_needless)
    }

    /// Records the paths on which `when` holds as waiting, and stops them. Under
    /// `IdleIterationPolicy::Kept`, a nondeterministic choice also lets them continue.
    fn stop_idle_paths(
        &mut self,
        state: &mut ThreadState,
        when: Cond,
        iteration: CheckpointVisit,
        pc: usize,
    ) {
        let mut when = self.simplify_under_guard(state, when);
        if self.unfolder.settings.idle_iteration_policy == IdleIterationPolicy::Kept {
            let reached = self.unfolder.terms.and(state.guard, when);
            when = self.unfolder.terms.new_nondeterministic_choice(reached);
        }
        let Some(waiting) = state.split(when, &mut self.unfolder.terms) else {
            return;
        };
        self.unfolder
            .idle_iteration_tags
            .extend(iteration.event_tags_since_visit);
        let awaited = AwaitedChange::Write {
            reads: iteration.loads_since_visit,
            is_fair: iteration.has_no_spurious_failure,
            hidden: self.hidden_writes(&waiting),
        };
        self.wait_for(waiting, self.checkpoints[&pc].span, awaited);
    }

    /// Returns a constant if `cond` provably has that value on all the paths of `state`, and
    /// otherwise returns `cond`.
    pub fn simplify_under_guard(&mut self, state: &ThreadState, cond: Cond) -> Cond {
        let terms = &mut self.unfolder.terms;
        if terms.as_constant(cond.0).is_some() {
            return cond;
        }
        let holds = terms.and(state.guard, cond);
        let fails = terms.and_not(state.guard, cond);
        if terms.is_impossible(holds) {
            Cond::FALSE
        } else if terms.is_impossible(fails) {
            Cond::TRUE
        } else {
            cond
        }
    }

    pub fn record_event_in_iteration(&mut self, state: &mut ThreadState, op: &Op) {
        if state.checkpoint_visits.is_empty() {
            return;
        }
        let tags = match op {
            Op::Store { .. } => None,
            Op::Internal(..) | Op::Commit => {
                self.unfolder.accesses.last().map(|access| access.tags)
            }
            _ => op.event_tags(),
        };
        for visit in state.checkpoint_visits.values_mut() {
            visit
                .event_tags_since_visit
                .extend(tags.filter(|tags| !tags.has(Tag::Write)));
        }
    }

    pub fn record_read_in_iteration(&mut self, state: &mut ThreadState, load: AccessId) {
        for visit in state.checkpoint_visits.values_mut() {
            let read = Dependencies::on(load, Cond::TRUE);
            visit.loads_since_visit =
                std::mem::take(&mut visit.loads_since_visit).union(read, &mut self.unfolder.terms);
        }
    }

    /// Updates the records of loop progress for `store`, which runs if `when` holds. For a
    /// read-modify-write, `pair` is the register that holds the value read.
    pub fn record_write_in_iteration(
        &mut self,
        state: &mut ThreadState,
        store: AccessId,
        when: Cond,
        pair: Option<Reg>,
    ) {
        if state.checkpoint_visits.is_empty() {
            return;
        }
        let terms = &mut self.unfolder.terms;
        let access = &self.unfolder.accesses[store];
        let is_silent = match pair.zip(access.stored_value) {
            Some((read, stored)) => terms.is_unchanged(stored, state.registers[read].value),
            None => Cond::FALSE,
        };
        for visit in state.checkpoint_visits.values_mut() {
            let is_first = terms.equal_to(visit.silent_rmw_address, NO_ADDRESS);
            let is_harmless = terms.and(is_silent, is_first);
            let stays_clean = terms.implies(when, is_harmless);
            visit.memory_unchanged = terms.and(visit.memory_unchanged, stays_clean);
            if is_harmless != Cond::FALSE {
                visit.silent_rmw_address =
                    terms.ite(when, access.address, visit.silent_rmw_address);
            }
        }
    }

    /// Records that, if `when` holds, an operation has failed spuriously. A fair machine would not
    /// repeat such a failure for ever.
    pub fn record_spurious_failure(&mut self, state: &mut ThreadState, when: Cond) {
        for visit in state.checkpoint_visits.values_mut() {
            visit.has_no_spurious_failure = self
                .unfolder
                .terms
                .and_not(visit.has_no_spurious_failure, when);
        }
    }

    /// Makes the current loop iteration count as progress when it begins a transaction. An `atomic`
    /// block is exempt, unless the test's condition asks whether it commits or aborts.
    pub fn count_begin_as_progress(&mut self, state: &mut ThreadState, declaration: DeclId) {
        let program = self.unfolder.program;
        let declaration = &program.transactions[declaration];
        if !matches!(declaration.form, TransactionForm::Block)
            || program.condition.observes_fate_of(&declaration.name)
        {
            state.checkpoint_visits.clear();
        }
    }
}
