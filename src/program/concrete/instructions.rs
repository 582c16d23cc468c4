//! The meaning of each instruction on concrete values, and of each reply from the search.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use super::interpreter::{Flow, Interpreter, Run};
use super::state::{Awaiting, ThreadState, TrackedValue};
use super::step::{Ending, Step, Threads};
use crate::execution::ThreadId;
use crate::program::{Op, TmOperationRecord, Trap, TrapKind, Waiting};

impl Threads for Interpreter<'_> {
    type State = ThreadState;

    fn count(&self) -> usize {
        self.program.threads.len()
    }

    fn start(&self, thread: ThreadId) -> Step<ThreadState> {
        let mut run = self.run_from(self.first_state(thread));
        let flow = run.go_to(0);
        run.until_action(flow)
    }

    fn resume(&self, step: &Step<ThreadState>, reply: u64) -> Step<ThreadState> {
        let mut run = self.run_from(step.state.clone());
        let flow = run.take_reply(reply);
        run.until_action(flow)
    }
}

impl Run<'_> {
    fn until_action(mut self, mut flow: Flow) -> Step<ThreadState> {
        loop {
            if let Break(action) = flow {
                let state = self.state;
                return Step { action, state };
            }
            flow = if self.state.pc < self.code.ops.len() {
                self.execute()
            } else {
                self.end_with(Ending::Finished)
            };
        }
    }

    fn take_reply(&mut self, reply: u64) -> Flow {
        match self.state.awaiting {
            Awaiting::Nothing => self.stop(Ending::Infeasible),
            Awaiting::Part {
                offset,
                length,
                loaded,
            } => self.finish_part(offset, length, loaded, reply),
            Awaiting::Fence if matches!(self.op(), Op::Fence(_)) => self.advance(),
            Awaiting::Fence => Continue(()),
            Awaiting::Value => {
                if reply == 0 {
                    self.note_spurious_failure();
                }
                self.set_chosen(reply)
            }
            Awaiting::Fate => self.enter_with_fate(reply == 1),
            Awaiting::Abort => self.answer_abort_offer(reply == 1),
            Awaiting::Block if reply == 1 => self.begin_access(),
            Awaiting::Block => self.advance(),
        }
    }

    fn set_chosen(&mut self, value: u64) -> Flow {
        if let Some(into) = self.op().target() {
            self.state.registers[into] = TrackedValue {
                varies: true,
                ..TrackedValue::constant(value)
            };
        }
        self.advance()
    }

    fn execute(&mut self) -> Flow {
        self.state.steps += 1;
        match self.op() {
            Op::Assign(into, expr) => self.state.registers[*into] = self.state.evaluate(expr),
            Op::Choose { when, .. } if self.state.evaluate(when).value != 0 => {
                return self.choose(Awaiting::Value);
            }
            Op::Choose { .. } => return self.set_chosen(0),
            Op::Load { .. } | Op::Touch(_) => return self.begin_access(),
            Op::Store { when, status, .. } => {
                if when
                    .as_ref()
                    .is_none_or(|when| self.state.evaluate(when).value != 0)
                {
                    return self.begin_access();
                }
                self.skip_store(*status);
            }
            Op::AwaitLock(_) if self.settings.waiting == Waiting::Unrolled => {}
            Op::AwaitLock(_) => return self.choose(Awaiting::Block),
            Op::Fence(tags) => return self.fence(*tags),
            Op::Require(test) => self.require(self.state.evaluate(test).value != 0)?,
            Op::SaveControl(into) => {
                self.state.registers[*into] = TrackedValue {
                    dependencies: self.state.control.clone(),
                    ..TrackedValue::default()
                }
            }
            Op::RestoreControl(saved) => {
                self.state.control = self.state.registers[*saved].dependencies.clone()
            }
            Op::Branch { when, to } => return self.branch(when, *to),
            Op::Repeat { test, to } => return self.repeat(test, *to),
            Op::Trap(kind, message) => {
                let call = self.code.call_around(self.state.pc);
                if kind.ends_the_path() {
                    return self.stop_at_trap(*kind, message, call);
                }
                self.record_trap(*kind, message, call);
            }
            Op::Fault => return self.fault(),
            Op::Halt => {
                self.offer_abort_before_effect()?;
                return self.end_with(Ending::Halted);
            }
            Op::Begin { declaration, .. } => self.begin(*declaration),
            Op::Enter { .. } => return self.enter(),
            Op::Leave => return self.leave(),
            Op::Commit => return self.commit(),
            Op::Abort => return self.abort(),
            Op::MayAbort(point) => self.offer_abort(*point)?,
            Op::Note(operation) => {
                let note = TmOperationRecord {
                    thread: self.state.thread,
                    preceding_accesses: self.state.accesses as usize,
                    operation: operation.map(|expr| self.state.evaluate(expr).value),
                };
                Arc::make_mut(&mut self.state.notes).push(note);
            }
            Op::Suspend | Op::Internal(..) => {
                return self.stop(Ending::Unsupported("a transaction is suspended"));
            }
        }
        self.advance()
    }

    fn fault(&mut self) -> Flow {
        if self.settings.hardware_transactions && !self.state.frames.is_empty() {
            return self.abort();
        }
        self.offer_abort_before_effect()?;
        self.state.has_faulted = true;
        if !self.interpreter.program.condition.observes_faults() {
            self.record_trap(TrapKind::Fault, Trap::FAULT, None);
        }
        self.end_with(Ending::Finished)
    }
}
