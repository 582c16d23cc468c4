//! Jumps, the loop bound, and loop iterations that only wait.
//!
//! An iteration is idle by the rule of `unfold/waiting.rs`, which also says why a thread that has
//! run one need not go on.

use std::ops::ControlFlow::Continue;

use super::interpreter::{Flow, LoopBound, Run};
use super::state::{Progress, TrackedValue, Visit};
use super::step::{Ending, Wait};
use crate::base::limits;
use crate::base::source::Span;

use crate::program::unfold::{Checkpoint, HiddenWrites};
use crate::program::{Expr, Label, Op, TransactionForm, Trap, TrapKind, Waiting};

impl Run<'_> {
    pub fn advance(&mut self) -> Flow {
        self.go_to(self.state.pc + 1)
    }

    /// Moves to the instruction at `pc`, and stops there if the thread has only waited since its
    /// last visit.
    pub fn go_to(&mut self, pc: usize) -> Flow {
        if !self.facts.loops.are_in_one_nest(self.state.pc, pc) {
            self.state.jumps.clear();
            self.state.visits.clear();
        }
        self.close_forks(pc);
        self.state.pc = pc;

        self.state.progress = Progress::Fresh;
        match self.facts.checkpoints.get(&pc) {
            Some(checkpoint) if self.is_only_in_blocks() => self.visit(checkpoint),
            _ => Continue(()),
        }
    }

    /// Returns whether every transaction around the thread is an `atomic` block. A hardware
    /// transaction has state that the registers do not show.
    fn is_only_in_blocks(&self) -> bool {
        self.state.frames.iter().all(|frame| {
            let declaration = self.state.transactions[frame.transaction as usize].declaration;
            matches!(
                self.interpreter.program.transactions[declaration].form,
                TransactionForm::Block
            )
        })
    }

    fn visit(&mut self, checkpoint: &Checkpoint) -> Flow {
        let state = &mut self.state;
        let earlier = state.visits.iter().position(|visit| visit.pc == state.pc);
        let mut idle_before = None;
        if let Some(last) = earlier.map(|index| state.visits.swap_remove(index))
            && self.is_idle(&last, checkpoint)
        {
            let only_reads = last.rewritten.is_none();
            if last.idle_before == Some(last.rewritten)
                || (only_reads && self.settings.waiting == Waiting::Skipped)
            {
                let is_traceless = only_reads && self.state.traps.len() == last.earlier_traps;
                return self.wait(
                    checkpoint.span,
                    last.first_access,
                    last.is_fair,
                    is_traceless,
                );
            }
            idle_before = Some(last.rewritten);
        }
        let state = &mut self.state;
        let live = checkpoint.live.iter();
        state.visits.push(Visit {
            pc: state.pc,
            registers: live
                .map(|live| state.registers[live.register].clone())
                .collect(),
            transaction: state.transaction(),
            first_access: state.accesses,
            earlier_traps: state.traps.len(),
            is_fair: true,
            rewritten: None,
            idle_before,
        });
        Continue(())
    }

    fn is_idle(&self, last: &Visit, checkpoint: &Checkpoint) -> bool {
        let mut registers = checkpoint.live.iter().zip(&*last.registers);
        last.transaction == self.state.transaction()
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
            .visits
            .retain_mut(|visit| is_silent && visit.rewritten.replace(address).is_none());
    }

    /// Stops the thread, as waiting for one of its reads from `first_access` on to see another
    /// value.
    pub fn wait(
        &mut self,
        span: Span,
        first_access: u32,
        is_fair: bool,
        is_traceless: bool,
    ) -> Flow {
        let state = &self.state;
        let open = state
            .frames
            .iter()
            .map(|frame| state.transactions[frame.transaction as usize].kind);
        let wait = Wait {
            span,
            first_access,
            is_fair,
            is_traceless,
            transaction: state.frames.first().map(|frame| frame.transaction),
            hidden: HiddenWrites::inside(open.max(), self.settings),
        };
        self.end_with(Ending::Waits(wait))
    }

    /// Notes that another execution might go the other way at the current instruction, which can
    /// jump forward `to` a label.
    pub fn open_fork(&mut self, to: Label) {
        let (pc, target) = (self.state.pc, self.code.targets[to]);
        if target <= pc {
            return;
        }
        // A jump just before the target skips an `else` part, so the ways meet after that part.
        let skip = self.code.jump_target(target - 1).unwrap_or(target);
        let fork = pc..target.max(skip);
        if !self.state.forks.contains(&fork) {
            self.state.forks.push(fork);
        }
    }

    /// Marks the registers that either way of a fork assigns as varying, once the ways have met by
    /// `pc`. A loop that tests such a register is then not taken for one that constants decide.
    fn close_forks(&mut self, pc: usize) {
        let state = &mut self.state;
        for fork in state.forks.extract_if(.., |fork| fork.end <= pc) {
            for register in self.code.ops[fork].iter().filter_map(|(op, _)| op.target()) {
                state.registers[register].varies = true;
            }
        }
    }

    pub fn branch(&mut self, when: &Expr, to: Label) -> Flow {
        let TrackedValue {
            value,
            dependencies,
            varies,
        } = self.state.evaluate(when);
        self.state.control = std::mem::take(&mut self.state.control).union(dependencies);
        if varies {
            self.open_fork(to);
        }
        if value == 0 {
            return self.advance();
        }
        let target = self.code.targets[to];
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
        self.jump(self.code.targets[to], !self.state.evaluate(test).varies)
    }

    /// Jumps to `target`, unless that is a backward jump past the loop bound. A loop `is_counted`
    /// if constants decide its test.
    fn jump(&mut self, target: usize, is_counted: bool) -> Flow {
        let pc = self.state.pc;
        if target > pc {
            return self.go_to(target);
        }
        if self.is_at_bound(is_counted) && !self.would_wait_at(target) {
            return self.stop_at_trap(TrapKind::Cut, Trap::CUT, None);
        }
        match self.state.jumps.iter_mut().find(|(jump, _)| *jump == pc) {
            Some((_, count)) => *count += 1,
            None => self.state.jumps.push((pc, 1)),
        }
        self.go_to(target)
    }

    fn is_at_bound(&self, is_counted: bool) -> bool {
        let state = &self.state;
        match self.interpreter.settings.bound {
            LoopBound::ThreadLength => {
                state.accesses as usize >= limits::THREAD_ACCESSES
                    || state.steps >= limits::THREAD_STEPS
            }
            LoopBound::Unroll => {
                let taken = state.jumps.iter().find(|(jump, _)| *jump == state.pc);
                let least = if is_counted {
                    limits::COUNTED_ITERATIONS
                } else {
                    0
                };
                taken.map_or(0, |&(_, count)| count)
                    >= self.settings.bound_of(state.thread).max(least)
            }
        }
    }

    /// Returns whether the thread would stop at `target` because it only waits, which is no cut.
    fn would_wait_at(&self, target: usize) -> bool {
        let mut copy = self.interpreter.run_from(self.state.clone());
        copy.go_to(target).is_break()
    }
}
