//! Jumps, the loop bound, and loop iterations that only wait.
//!
//! An iteration is idle by the rule of `unfold/waiting.rs`, which also says why a thread that has
//! run one need not go on.

use std::ops::ControlFlow::Continue;

use super::interpreter::{Flow, LoopBound, Run};
use super::state::{Progress, TrackedValue, Visit};
use super::step::{ThreadStopReason, Wait};
use crate::base::limits;
use crate::base::source::Span;

use crate::program::unfold::{HiddenWrites, ProgressCheckpoint};
use crate::program::{Expr, IdleIterationPolicy, Label, Op, TransactionForm, Trap, TrapKind};

impl Run<'_> {
    pub fn advance(&mut self) -> Flow {
        self.go_to(self.state.pc + 1)
    }

    /// Moves to the instruction at `pc`, and stops there if the thread has only waited since its
    /// last visit.
    pub fn go_to(&mut self, pc: usize) -> Flow {
        if !self.facts.loops.are_in_one_nest(self.state.pc, pc) {
            self.state.backward_jump_counts.clear();
            self.state.checkpoint_visits.clear();
        }
        self.close_divergent_regions(pc);
        self.state.pc = pc;

        self.state.progress = Progress::Fresh;
        match self.facts.checkpoints.get(&pc) {
            Some(checkpoint) if self.is_only_in_blocks() => self.visit_checkpoint(checkpoint),
            _ => Continue(()),
        }
    }

    /// Returns whether every transaction around the thread is an `atomic` block. A hardware
    /// transaction has state that the registers do not show.
    fn is_only_in_blocks(&self) -> bool {
        self.state.transaction_frames.iter().all(|frame| {
            let declaration = self.state.transactions[frame.transaction as usize].declaration;
            matches!(
                self.interpreter.program.transactions[declaration].form,
                TransactionForm::Block
            )
        })
    }

    fn visit_checkpoint(&mut self, checkpoint: &ProgressCheckpoint) -> Flow {
        let state = &mut self.state;
        let earlier = state
            .checkpoint_visits
            .iter()
            .position(|visit| visit.pc == state.pc);
        let mut idle_before = None;
        if let Some(last) = earlier.map(|index| state.checkpoint_visits.swap_remove(index))
            && self.is_iteration_idle(&last, checkpoint)
        {
            let only_reads = last.silent_rmw_address.is_none();
            if last.previous_idle_rmw_address == Some(last.silent_rmw_address)
                || (only_reads
                    && self.settings.idle_iteration_policy == IdleIterationPolicy::Skipped)
            {
                let is_traceless = only_reads && self.state.traps.len() == last.earlier_trap_count;
                return self.stop_as_waiting(
                    checkpoint.span,
                    last.first_access,
                    last.is_fair,
                    is_traceless,
                );
            }
            idle_before = Some(last.silent_rmw_address);
        }
        let state = &mut self.state;
        let live = checkpoint.live.iter();
        state.checkpoint_visits.push(Visit {
            pc: state.pc,
            registers: live
                .map(|live| state.registers[live.register].clone())
                .collect(),
            transaction: state.innermost_transaction(),
            first_access: state.begun_access_count,
            earlier_trap_count: state.traps.len(),
            is_fair: true,
            silent_rmw_address: None,
            previous_idle_rmw_address: idle_before,
        });
        Continue(())
    }

    fn is_iteration_idle(&self, last: &Visit, checkpoint: &ProgressCheckpoint) -> bool {
        let mut registers = checkpoint.live.iter().zip(&*last.registers);
        last.transaction == self.state.innermost_transaction()
            && registers.all(|(live, old)| {
                let new = &self.state.registers[live.register];
                new.value == old.value
                    && (!live.is_used || new.dependencies.includes(&old.dependencies))
            })
    }

    /// Records a write at `address`. An iteration stays idle only through one write, which must be
    /// an update that `is_silent`: it writes back the value that it read.
    pub fn note_write(&mut self, address: u64, is_silent: bool) {
        self.state
            .checkpoint_visits
            .retain_mut(|visit| is_silent && visit.silent_rmw_address.replace(address).is_none());
    }

    /// Stops the thread, as waiting for one of its reads from `first_access` on to see another
    /// value.
    pub fn stop_as_waiting(
        &mut self,
        span: Span,
        first_access: u32,
        is_fair: bool,
        is_traceless: bool,
    ) -> Flow {
        let state = &self.state;
        let open = state
            .transaction_frames
            .iter()
            .map(|frame| state.transactions[frame.transaction as usize].kind);
        let wait = Wait {
            span,
            first_access,
            is_fair,
            is_traceless,
            transaction: state
                .transaction_frames
                .first()
                .map(|frame| frame.transaction),
            hidden_writes: HiddenWrites::for_strongest_kind(open.max(), self.settings),
        };
        self.abort_open_and_stop(ThreadStopReason::Waits(wait))
    }

    /// Notes that another execution might go the other way at the current instruction, which can
    /// jump forward `to` a label.
    pub fn open_divergent_region(&mut self, to: Label) {
        let (pc, target) = (self.state.pc, self.code.label_targets[to]);
        if target <= pc {
            return;
        }
        // A jump just before the target skips an `else` part, so the ways meet after that part.
        let skip = self.code.jump_target(target - 1).unwrap_or(target);
        let fork = pc..target.max(skip);
        if !self.state.divergent_regions.contains(&fork) {
            self.state.divergent_regions.push(fork);
        }
    }

    /// Marks the registers that either way of a fork assigns as varying, once the ways have met by
    /// `pc`. A loop that tests such a register is then not taken for one that constants decide.
    fn close_divergent_regions(&mut self, pc: usize) {
        let state = &mut self.state;
        for fork in state
            .divergent_regions
            .extract_if(.., |fork| fork.end <= pc)
        {
            for register in self.code.ops[fork]
                .iter()
                .filter_map(|(op, _)| op.destination_register())
            {
                state.registers[register].depends_on_read_or_choice = true;
            }
        }
    }

    pub fn branch(&mut self, when: &Expr, to: Label) -> Flow {
        let TrackedValue {
            value,
            dependencies,
            depends_on_read_or_choice: varies,
        } = self.state.evaluate(when);
        self.state.control_dependencies =
            std::mem::take(&mut self.state.control_dependencies).union(dependencies);
        if varies {
            self.open_divergent_region(to);
        }
        if value == 0 {
            return self.advance();
        }
        let target = self.code.label_targets[to];
        let begins_transaction = || {
            let mut body = self.code.ops[target..self.state.pc].iter();
            body.any(|(op, _)| matches!(op, Op::Begin { .. }))
        };
        let is_counted = target <= self.state.pc
            && !varies
            && !matches!(when, Expr::Const(_))
            && !self.code.tests_unset_flags
            && !begins_transaction();
        self.jump(target, is_counted)
    }

    pub fn repeat(&mut self, test: &Expr, to: Label) -> Flow {
        self.jump(
            self.code.label_targets[to],
            !self.state.evaluate(test).depends_on_read_or_choice,
        )
    }

    /// Jumps to `target`, unless that is a backward jump past the loop bound. A loop `is_counted`
    /// if constants decide its test.
    fn jump(&mut self, target: usize, is_counted: bool) -> Flow {
        let pc = self.state.pc;
        if target > pc {
            return self.go_to(target);
        }
        if self.is_at_loop_bound(is_counted) && !self.would_wait_at(target) {
            return self.stop_at_trap(TrapKind::Cut, Trap::LOOP_BOUND_MESSAGE, None);
        }
        match self
            .state
            .backward_jump_counts
            .iter_mut()
            .find(|(jump, _)| *jump == pc)
        {
            Some((_, count)) => *count += 1,
            None => self.state.backward_jump_counts.push((pc, 1)),
        }
        self.go_to(target)
    }

    fn is_at_loop_bound(&self, is_counted: bool) -> bool {
        let state = &self.state;
        match self.interpreter.settings.loop_bound {
            LoopBound::ThreadLength => {
                state.begun_access_count as usize >= limits::THREAD_ACCESSES
                    || state.executed_instruction_count >= limits::THREAD_STEPS
            }
            LoopBound::Unroll => {
                let taken = state
                    .backward_jump_counts
                    .iter()
                    .find(|(jump, _)| *jump == state.pc);
                let least = if is_counted {
                    limits::CONSTANT_JUMP_ITERATIONS
                } else {
                    0
                };
                taken.map_or(0, |&(_, count)| count)
                    >= self.settings.loop_bound_of(state.thread).max(least)
            }
        }
    }

    /// Returns whether the thread would stop at `target` because it only waits, which is no cut.
    fn would_wait_at(&self, target: usize) -> bool {
        let mut copy = self.interpreter.run_from(self.state.clone());
        copy.go_to(target).is_break()
    }
}
