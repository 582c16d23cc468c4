//! The meaning of each instruction on concrete values, and of each reply from the search.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use super::interpreter::{Flow, Interpreter, Run};
use super::state::{AwaitedReply, ThreadState, TrackedValue};
use super::step::{Step, ThreadStopReason, Threads};
use crate::execution::ThreadId;
use crate::program::{IdleIterationPolicy, Op, TmOperationRecord, Trap, TrapKind};

impl Threads for Interpreter<'_> {
    type State = ThreadState;

    fn count(&self) -> usize {
        self.program.threads.len()
    }

    fn start(&self, thread: ThreadId) -> Step<ThreadState> {
        let mut run = self.run_from(self.first_state(thread));
        let flow = run.go_to(0);
        run.run_until_action(flow)
    }

    fn resume(&self, step: &Step<ThreadState>, reply: u64) -> Step<ThreadState> {
        let mut run = self.run_from(step.state.clone());
        let flow = run.take_reply(reply);
        run.run_until_action(flow)
    }
}

impl Run<'_> {
    fn run_until_action(mut self, mut flow: Flow) -> Step<ThreadState> {
        loop {
            if let Break(action) = flow {
                let state = self.state;
                return Step { action, state };
            }
            flow = if self.state.pc < self.code.ops.len() {
                self.execute()
            } else {
                self.abort_open_and_stop(ThreadStopReason::Finished)
            };
        }
    }

    fn take_reply(&mut self, reply: u64) -> Flow {
        match self.state.awaiting {
            AwaitedReply::Nothing => self.stop(ThreadStopReason::Infeasible),
            AwaitedReply::Part {
                offset,
                length,
                loaded,
            } => self.finish_cell_access(offset, length, loaded, reply),
            AwaitedReply::Fence if matches!(self.current_op(), Op::Fence(_)) => self.advance(),
            AwaitedReply::Fence => Continue(()),
            AwaitedReply::Value => {
                if reply == 0 {
                    self.note_spurious_failure();
                }
                self.set_choice_result(reply)
            }
            AwaitedReply::Fate => self.enter_with_fate(reply == 1),
            AwaitedReply::Abort => self.answer_abort_offer(reply == 1),
            AwaitedReply::Block if reply == 1 => self.begin_access(),
            AwaitedReply::Block => self.advance(),
        }
    }

    fn set_choice_result(&mut self, value: u64) -> Flow {
        if let Some(into) = self.current_op().destination_register() {
            self.state.registers[into] = TrackedValue {
                depends_on_read_or_choice: true,
                ..TrackedValue::constant(value)
            };
        }
        self.advance()
    }

    fn execute(&mut self) -> Flow {
        self.state.executed_instruction_count += 1;
        match self.current_op() {
            Op::Assign(into, expr) => self.state.registers[*into] = self.state.evaluate(expr),
            Op::Choose { when, .. } if self.state.evaluate(when).value != 0 => {
                return self.request_choice(AwaitedReply::Value);
            }
            Op::Choose { .. } => return self.set_choice_result(0),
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
            Op::AwaitLock(_)
                if self.settings.idle_iteration_policy == IdleIterationPolicy::Unrolled => {}
            Op::AwaitLock(_) => return self.request_choice(AwaitedReply::Block),
            Op::Fence(tags) => return self.fence(*tags),
            Op::Require(test) => self.end_path_unless(self.state.evaluate(test).value != 0)?,
            Op::SaveControl(into) => {
                self.state.registers[*into] = TrackedValue {
                    dependencies: self.state.control_dependencies.clone(),
                    ..TrackedValue::default()
                }
            }
            Op::RestoreControl(saved) => {
                self.state.control_dependencies = self.state.registers[*saved].dependencies.clone()
            }
            Op::Branch { when, to } => return self.branch(when, *to),
            Op::Repeat { test, to } => return self.repeat(test, *to),
            Op::Trap(kind, message) => {
                let call = self.code.enclosing_call_span(self.state.pc);
                if kind.ends_the_path() {
                    return self.stop_at_trap(*kind, message, call);
                }
                self.record_trap(*kind, message, call);
            }
            Op::Fault => return self.fault(),
            Op::Halt => {
                self.offer_abort_before_effect()?;
                return self.abort_open_and_stop(ThreadStopReason::Halted);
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
                    preceding_accesses: self.state.begun_access_count as usize,
                    operation: operation.map(|expr| self.state.evaluate(expr).value),
                };
                Arc::make_mut(&mut self.state.stm_operations).push(note);
            }
            Op::Suspend | Op::Internal(..) => {
                return self.stop(ThreadStopReason::Unsupported("a transaction is suspended"));
            }
        }
        self.advance()
    }

    fn fault(&mut self) -> Flow {
        if self.settings.hardware_transactions && !self.state.transaction_frames.is_empty() {
            return self.abort();
        }
        self.offer_abort_before_effect()?;
        self.state.has_faulted = true;
        if !self.interpreter.program.condition.observes_faults() {
            self.record_trap(TrapKind::Fault, Trap::FAULT_MESSAGE, None);
        }
        self.abort_open_and_stop(ThreadStopReason::Finished)
    }
}
