//! Runs the instructions of one thread on symbolic values.
//!
//! The guards of the pending, finished, waiting and trapped paths always cover every case, and no
//! two of them hold at once. A backward jump past the loop bound ends its path with a
//! `TrapKind::Cut`, which the verdict reports if it is reachable.

use std::collections::BTreeMap;

use super::checkpoints::{ProgressCheckpoints, checkpoints};
use super::dependencies::{Dependencies, Dependency};
use super::position::{ConstantTestIterations, JumpCounts, Loops, UnrolledPosition};
use super::settings::IdleIterationPolicy;
use super::state::{ThreadState, TrackedValue};
use super::unfolder::{LoopId, UnfoldFailure, Unfolder};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::base::source::Span;
use crate::execution::{Tag, Tags, ThreadId};
use crate::program::{
    AbortPoint, Access, AccessGrouping, CompareOp, Cond, Expr, Label, Op, Reg, Term, TermNode,
    Thread, TmOperation, TmOperationRecord, Trap, TrapKind,
};

/// The final registers of a thread, and the condition under which it has faulted.
pub(super) struct ThreadEnding {
    pub registers: IdVec<Reg, Term>,
    pub faulted: Cond,
}

/// The symbolic interpreter for one thread.
pub(super) struct ThreadRunner<'u, 'a> {
    pub unfolder: &'u mut Unfolder<'a>,
    pub id: ThreadId,
    pub code: &'a Thread,
    pub loops: Loops,
    pub checkpoints: ProgressCheckpoints,
    /// The paths that remain to be run. The key is the positions at which they entered their open
    /// transactions, then their current position, then their numbers of loop iterations whose test
    /// was a constant.
    pending_paths: BTreeMap<(Vec<UnrolledPosition>, ConstantTestIterations), Vec<ThreadState>>,
    /// The merged state of the paths that have finished so far.
    finished_paths: Option<ThreadState>,
    faulted: Cond,
    pub span: Span,
}

impl Unfolder<'_> {
    pub(super) fn run_thread(&mut self, id: ThreadId) -> Result<ThreadEnding, UnfoldFailure> {
        let code = &self.program.threads[id];
        let loops = Loops::new(code);
        let checkpoints = match self.settings.idle_iteration_policy {
            IdleIterationPolicy::Unrolled => ProgressCheckpoints::default(),
            _ if code.tests_unset_flags => ProgressCheckpoints::default(),
            IdleIterationPolicy::Skipped
            | IdleIterationPolicy::KeptOnce
            | IdleIterationPolicy::Kept => checkpoints(self.program, id),
        };
        let mut start = ThreadState {
            position: loops.position_at(0),
            backward_jump_counts: JumpCounts::default(),
            guard: Cond::TRUE,
            registers: self
                .initial_values(code)
                .map(TrackedValue::without_dependencies)
                .collect(),
            control_dependencies: Dependencies::default(),
            transaction_frames: Vec::new(),
            saved_registers: Vec::new(),
            checkpoint_visits: BTreeMap::new(),
        };
        let mut runner = ThreadRunner {
            unfolder: self,
            id,
            code,
            loops,
            checkpoints,
            pending_paths: BTreeMap::new(),
            finished_paths: None,
            faulted: Cond::FALSE,
            span: Span::default(),
        };
        runner.check_loop_progress_at(&mut start, 0);
        runner.run_paths(start)?;
        while let Some(state) = runner.next_pending_state() {
            runner.unfolder.check_time()?;
            runner.run_paths(state)?;
        }
        let ThreadRunner {
            finished_paths,
            faulted,
            ..
        } = runner;
        let registers = match finished_paths {
            Some(end) => end.registers.iter().map(|r| r.value).collect(),
            None => self.initial_values(code).collect(),
        };
        Ok(ThreadEnding { registers, faulted })
    }

    fn initial_values(&mut self, code: &Thread) -> impl Iterator<Item = Term> {
        let registers = code.registers.iter();
        registers.map(|register| self.terms.constant(register.initial))
    }
}

impl ThreadRunner<'_, '_> {
    /// Queues `state` to be run later, merged with any other paths that reach the same position.
    pub fn enqueue(&mut self, state: ThreadState) {
        let place = state
            .transaction_frames
            .iter()
            .map(|frame| frame.entry_position)
            .chain([state.position])
            .collect();
        self.pending_paths
            .entry((place, state.backward_jump_counts.constant_test_iterations()))
            .or_default()
            .push(state);
    }

    /// Removes all the paths queued at the earliest position, and returns them merged into one
    /// state.
    fn next_pending_state(&mut self) -> Option<ThreadState> {
        let (_, mut states) = self.pending_paths.pop_first()?;
        let mut merged = states.pop()?;
        for other in states.into_iter().rev() {
            merged.merge(other, &mut self.unfolder.terms);
        }
        Some(merged)
    }

    fn run_paths(&mut self, mut state: ThreadState) -> Result<(), UnfoldFailure> {
        while let Some((op, span)) = self.code.ops.get(state.position.pc) {
            self.span = *span;
            self.unfolder.weighted_step_count += 1 + state.registers.len() / 256;
            self.stop_forbidden_register_reads(&mut state, op);
            self.execute(op, &mut state)?;
            self.record_event_in_iteration(&mut state, op);
            self.unfolder.check_size(*span)?;
            let next = state.position.pc + 1;
            if state.guard != Cond::FALSE {
                self.check_loop_progress_at(&mut state, next);
            }
            if state.guard == Cond::FALSE {
                return Ok(());
            }
            self.loops
                .move_position_to(&mut state.position, &mut state.backward_jump_counts, next);
            if self.loops.is_junction[next] && !self.pending_paths.is_empty() {
                self.enqueue(state);
                return Ok(());
            }
        }
        self.finish_paths(state);
        Ok(())
    }

    fn finish_paths(&mut self, mut state: ThreadState) {
        state.transaction_frames.clear();
        state.checkpoint_visits.clear();
        self.roll_back_unfinished(&mut state);
        match &mut self.finished_paths {
            Some(finished_paths) => finished_paths.merge(state, &mut self.unfolder.terms),
            None => self.finished_paths = Some(state),
        }
    }

    /// Disposes of paths that never reach the thread's end. Their registers are kept if the
    /// condition asks about hangs or failed assertions, because the paths can then have a final
    /// state.
    pub fn abandon_paths(&mut self, state: ThreadState) {
        if self.unfolder.settings.includes_execution_prefixes {
            self.record_transactions_left_live(&state, state.guard);
        }
        let condition = &self.unfolder.program.condition;
        if condition.observes_hangs() || condition.observes_failures() {
            self.finish_paths(state);
        }
    }

    pub fn evaluate(&mut self, state: &ThreadState, expr: &Expr) -> TrackedValue {
        state.evaluate(
            expr,
            &mut self.unfolder.terms,
            &mut self.unfolder.branch_conditions,
        )
    }

    fn evaluate_condition(&mut self, state: &ThreadState, expr: &Expr) -> Cond {
        let value = self.evaluate(state, expr).value;
        self.unfolder.terms.is_nonzero(value)
    }

    pub fn assign(&mut self, state: &mut ThreadState, register: Reg, value: TrackedValue) {
        if self.code.registers[register].restorable {
            self.save_register_before_write(state, register);
        }
        state.registers[register] = value;
    }

    fn execute(&mut self, op: &Op, state: &mut ThreadState) -> Result<(), UnfoldFailure> {
        self.unfolder.abort_progress_visible |=
            is_visible_after_abort(op) && !state.transaction_frames.is_empty();
        match op {
            Op::Assign(register, expr) => {
                let value = self.evaluate(state, expr);
                self.assign(state, *register, value);
            }
            Op::Choose { into, when } => self.execute_choose(state, *into, when),
            Op::Load { into, access } => self.execute_load(state, *into, access),
            Op::Store {
                value,
                access,
                when,
                pairs_with,
                status,
            } => {
                let when = when
                    .as_ref()
                    .map_or(Cond::TRUE, |when| self.evaluate_condition(state, when));
                let store = self.store(state, value, access, when, *pairs_with);
                self.record_write_in_iteration(state, store, when, *pairs_with);
                if let Some(status) = status {
                    state.registers[*status].dependencies = Dependencies::on(store, when);
                }
            }
            Op::Fence(tags) => {
                self.await_grace_period(state, *tags, None);
                self.add_access(state, *tags, AccessGrouping::Nothing, state.guard);
            }
            Op::Touch(access) => {
                self.await_grace_period(state, access.tags, Some(&access.address));
                self.access(state, access, Tags::NONE, state.guard);
            }
            Op::AwaitLock(lock) => self.await_lock(state, lock),
            Op::Internal(event, joins) => self.execute_internal_event(state, event, *joins),
            Op::Require(test) => {
                let holds = self.evaluate_condition(state, test);
                self.unfolder.require_implication(state.guard, holds);
            }
            Op::SaveControl(into) => {
                state.registers[*into] = TrackedValue {
                    value: Term::ZERO,
                    dependencies: state.control_dependencies.clone(),
                }
            }
            Op::RestoreControl(saved) => {
                state.control_dependencies = state.registers[*saved].dependencies.clone()
            }
            Op::Branch { when, to } => self.execute_branch(state, when, *to),
            Op::Repeat { test, to } => self.execute_repeat(state, test, *to)?,
            Op::Trap(kind, message) => self.execute_trap(state, *kind, message),
            Op::Halt => self.fail_assumption(state),
            Op::Fault => self.execute_fault(state),
            Op::Begin { into, declaration } => self.begin_transaction(state, *into, *declaration),
            Op::Enter {
                transaction,
                on_abort,
            } => self.enter_transaction(state, transaction, *on_abort),
            Op::Suspend => self.suspend(state),
            Op::Leave => self.leave_transaction_frame(state),
            Op::Commit => self.commit(state),
            Op::Abort => self.abort(state),
            Op::MayAbort(point) => self.split_off_aborting_paths(state, *point),
            Op::Note(milestone) => self.record_tm_operation(state, milestone),
        }
        Ok(())
    }

    fn record_tm_operation(&mut self, state: &ThreadState, milestone: &TmOperation<Expr>) {
        let terms = &mut self.unfolder.terms;
        let note = TmOperationRecord {
            thread: self.id,
            preceding_accesses: self.unfolder.accesses.len(),
            operation: milestone.map(|expr| state.evaluate(expr, terms, &mut Vec::new()).value),
        };
        self.unfolder.tm_operations.push((note, state.guard));
    }

    fn execute_choose(&mut self, state: &mut ThreadState, into: Reg, when: &Expr) {
        let when = self.evaluate_condition(state, when);
        let reached = self.unfolder.terms.and(state.guard, when);
        let choice = self.unfolder.terms.new_nondeterministic_choice(reached);
        if !state.checkpoint_visits.is_empty() {
            let is_refused = self.unfolder.terms.and_not(when, choice);
            self.record_spurious_failure(state, is_refused);
        }
        self.assign(state, into, TrackedValue::without_dependencies(choice.0));
    }

    fn execute_load(&mut self, state: &mut ThreadState, into: Reg, access: &Access) {
        let load = self.access(state, access, Tag::Read.into(), state.guard);
        let bits = self.unfolder.program.memory.unit_bits() * u32::from(access.length);
        let loaded = TrackedValue {
            value: self.unfolder.terms.variable(TermNode::Loaded(load), bits),
            dependencies: Dependencies::on(load, Cond::TRUE),
        };
        self.record_read_in_iteration(state, load);
        self.assign(state, into, loaded);
    }

    fn execute_trap(&mut self, state: &mut ThreadState, kind: TrapKind, message: &'static str) {
        self.unfolder.current_call_span = self.code.enclosing_call_span(state.position.pc);
        if kind.ends_the_path() {
            self.stop_at_trap(state, kind, message);
        } else {
            self.unfolder
                .record_trap(kind, self.span, message, state.guard);
        }
        self.unfolder.current_call_span = None;
    }

    fn fail_assumption(&mut self, state: &mut ThreadState) {
        self.split_off_aborting_paths(state, AbortPoint::Effect);
        if let Some(halted) = state.split(Cond::TRUE, &mut self.unfolder.terms) {
            self.unfolder.failed_assumption_guards.push(halted.guard);
            self.abandon_paths(halted);
        }
    }

    fn execute_fault(&mut self, state: &mut ThreadState) {
        if self.unfolder.settings.hardware_transactions && state.transaction() != Term::ZERO {
            return self.abort(state);
        }
        self.split_off_aborting_paths(state, AbortPoint::Effect);
        if let Some(faulted) = state.split(Cond::TRUE, &mut self.unfolder.terms) {
            self.faulted = self.unfolder.terms.or(self.faulted, faulted.guard);
            if !self.unfolder.program.condition.observes_faults() {
                self.unfolder.record_trap(
                    TrapKind::Fault,
                    self.span,
                    Trap::FAULT_MESSAGE,
                    faulted.guard,
                );
            }
            self.finish_paths(faulted);
        }
    }

    /// Stops the paths of `state` and records a trap of `kind` for them, except for those on which
    /// their transaction aborts first.
    pub fn stop_at_trap(&mut self, state: &mut ThreadState, kind: TrapKind, message: &'static str) {
        self.unfolder.abort_progress_visible |= !state.transaction_frames.is_empty();
        self.split_off_aborting_paths(state, AbortPoint::Effect);
        if self.unfolder.settings.includes_execution_prefixes && kind == TrapKind::Cut {
            self.record_transactions_left_live(state, state.guard);
        }
        self.unfolder.record_trap(
            kind,
            self.span,
            message,
            std::mem::replace(&mut state.guard, Cond::FALSE),
        );
    }

    fn execute_branch(&mut self, state: &mut ThreadState, when: &Expr, to: Label) {
        let test = self.evaluate(state, when);
        let control = test.dependencies.map(|dependency| Dependency {
            branch_transaction: self.control_dependency_scope(state, dependency.source),
            ..dependency
        });
        let terms = &mut self.unfolder.terms;
        state.control_dependencies =
            std::mem::take(&mut state.control_dependencies).union(control, terms);
        let target = self.code.label_targets[to];
        if target == state.position.pc + 1 {
            return;
        }
        let cond = terms.is_nonzero(test.value);
        let is_counted =
            cond == Cond::TRUE && !matches!(when, Expr::Const(_)) && !self.code.tests_unset_flags;
        // The guard from earlier iterations often decides the test of a later iteration.
        let is_repeated = state.position.iterations > 0 && !self.checkpoints.is_empty();
        let cond = if is_repeated {
            self.simplify_under_guard(state, cond)
        } else {
            cond
        };
        let Some(mut taken) = state.split(cond, &mut self.unfolder.terms) else {
            return;
        };
        self.unfolder.branch_conditions.push(taken.guard);
        self.check_loop_progress_at(&mut taken, target);
        let pc = state.position.pc;
        if target <= pc && taken.guard != Cond::FALSE {
            let mut bound = self.unfolder.settings.loop_bound_of(self.id);
            let this_loop = LoopId {
                thread: self.id,
                jump: pc,
            };
            if is_counted
                && !self.begins_transaction_in(target, pc)
                && self.unfolder.loops_exempt_from_bound.includes(this_loop)
            {
                self.unfolder.has_run_loop_past_bound = true;
                bound = bound.max(limits::CONSTANT_JUMP_ITERATIONS);
            }
            let exhausted = taken
                .backward_jump_counts
                .count_backward_jump(&mut taken.position, bound);
            if let Some(mut cut) = taken.split(exhausted, &mut self.unfolder.terms) {
                self.stop_at_trap(&mut cut, TrapKind::Cut, Trap::LOOP_BOUND_MESSAGE);
            }
        }
        self.jump_to(taken, target);
    }

    fn jump_to(&mut self, mut state: ThreadState, target: usize) {
        if state.guard != Cond::FALSE {
            self.loops.move_position_to(
                &mut state.position,
                &mut state.backward_jump_counts,
                target,
            );
            self.enqueue(state);
        }
    }

    fn execute_repeat(
        &mut self,
        state: &mut ThreadState,
        test: &Expr,
        to: Label,
    ) -> Result<(), UnfoldFailure> {
        let next_test = state
            .evaluate(test, &mut self.unfolder.terms, &mut Vec::new())
            .value;
        let this_loop = LoopId {
            thread: self.id,
            jump: state.position.pc,
        };
        let is_counted = self.unfolder.terms.as_constant(next_test).is_some()
            || self.counts_up_to_bounded_limit(state, test);
        if !is_counted || !self.unfolder.loops_exempt_from_bound.includes(this_loop) {
            self.execute_branch(state, &Expr::Const(1), to);
        } else if let Some(mut taken) = state.split(Cond::TRUE, &mut self.unfolder.terms) {
            self.unfolder.has_run_loop_past_bound = true;
            if taken
                .backward_jump_counts
                .count_constant_test_iteration(&mut taken.position)
                > limits::CONSTANT_JUMP_ITERATIONS
            {
                return Err(UnfoldFailure::EndlessLoop(this_loop));
            }
            let target = self.code.label_targets[to];
            self.check_loop_progress_at(&mut taken, target);
            self.jump_to(taken, target);
        }
        Ok(())
    }

    /// Returns whether `test` is `i < n`, where `i` is a constant and `n` lies in a known range, as
    /// the length of an STM's write log does after two paths merge.
    fn counts_up_to_bounded_limit(&self, state: &ThreadState, test: &Expr) -> bool {
        let Expr::Compare(CompareOp::LessSigned, operands) = test else {
            return false;
        };
        let [Expr::Reg(counter), Expr::Reg(limit)] = **operands else {
            return false;
        };
        let terms = &self.unfolder.terms;
        terms.as_constant(state.registers[counter].value).is_some()
            && terms.signed_bounds(state.registers[limit].value).is_some()
    }

    /// Returns whether an operation in `first..last` begins a transaction. A loop that retries a
    /// transaction is not a counted loop, even though the abort status that it tests is a constant.
    fn begins_transaction_in(&self, first: usize, last: usize) -> bool {
        self.code
            .ops
            .get(first..last)
            .unwrap_or_default()
            .iter()
            .any(|(op, _)| matches!(op, Op::Begin { .. }))
    }
}

/// Returns whether running `op` in a transaction can be observed even after the transaction aborts.
fn is_visible_after_abort(op: &Op) -> bool {
    matches!(
        op,
        Op::Fault
            | Op::Trap(..)
            | Op::Suspend
            | Op::Begin { .. }
            | Op::MayAbort(AbortPoint::Nesting)
    )
}
