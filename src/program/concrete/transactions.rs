//! Runs the transactional instructions of a thread on concrete values.
//!
//! Whether a transaction will commit is chosen when it is entered, so that each of its events is
//! known to be aborted or not from the start. Both choices are made, and a path on which the
//! transaction then ends otherwise is infeasible. So every execution has exactly one set of
//! choices.

use std::ops::ControlFlow::Continue;
use std::sync::Arc;

use super::interpreter::{Flow, Run};
use super::state::{AwaitedReply, Frame, Progress, TransactionRecord};
use super::step::ThreadStopReason;
use crate::base::source::Span;
use crate::execution::{Fate, Kind, Membership, Tags};
use crate::program::ids::transaction_from_identifier;
use crate::program::{AbortPoint, DeclId, Op, TransactionForm, Trap, TrapKind};

impl Run<'_> {
    pub fn begin(&mut self, declaration: DeclId) {
        let program = self.interpreter.program;
        let declared = &program.transactions[declaration];
        if !matches!(declared.form, TransactionForm::Block)
            || program.condition.observes_fate_of(&declared.name)
        {
            self.state.checkpoint_visits.clear();
        }
        self.state.last_begun_declaration = Some(declaration);
    }

    pub fn enter(&mut self) -> Flow {
        if let Op::Enter { transaction, .. } = self.current_op()
            && let Some(given) = transaction
                .as_constant()
                .and_then(transaction_from_identifier)
        {
            self.state.last_begun_declaration = Some(DeclId(given.0));
        }
        let form = self
            .state
            .last_begun_declaration
            .map(|id| self.interpreter.program.transactions[id].form);
        let may_abort = self.settings.spontaneous_aborts
            || self.facts.may_avoid_commit.contains(self.state.pc + 1);
        match form {
            Some(TransactionForm::Given {
                fate: Some(fate), ..
            }) => self.enter_with_fate(fate == Fate::Aborted),
            Some(TransactionForm::Block | TransactionForm::Hardware) if !may_abort => {
                self.enter_with_fate(false)
            }
            _ => {
                if let &Op::Enter {
                    on_abort: Some(handler),
                    ..
                } = self.current_op()
                {
                    self.open_divergent_region(handler);
                }
                self.request_choice(AwaitedReply::Fate)
            }
        }
    }

    pub fn enter_with_fate(&mut self, aborts: bool) -> Flow {
        let (Some(declaration), &Op::Enter { on_abort, .. }) =
            (self.state.last_begun_declaration.take(), self.current_op())
        else {
            return self.stop(ThreadStopReason::Unsupported(
                "a transaction is entered by its identifier",
            ));
        };
        let program = self.interpreter.program;
        let declared = &program.transactions[declaration];
        let own_kind = self.settings.kind_of(declared, program);
        let kind = self
            .interpreter
            .settings
            .transaction_kind_override
            .unwrap_or(own_kind);
        let state = &mut self.state;
        let record = TransactionRecord {
            declaration,
            parent: state.innermost_transaction(),
            kind,
            fate: if aborts {
                Fate::Aborted
            } else {
                Fate::Committed
            },
        };
        let membership = match state.transaction_membership() {
            Membership::Undone => Membership::Undone,
            outer if !aborts && !outer.is_aborted() => Membership::Committed,
            _ if kind == Kind::Undoable => Membership::Undone,
            _ => Membership::Aborted,
        };
        let restores = aborts && declared.form.restores_registers(own_kind);
        state.transaction_frames.push(Frame {
            transaction: state.transactions.len() as u32,
            on_abort,
            transaction_membership: membership,
            saved_registers: restores.then(|| Arc::new(state.registers.clone())),
            saved_control_dependencies: state.control_dependencies.clone(),
            saved_jump_counts: state.backward_jump_counts.clone(),
            has_offered_abort: false,
            has_accessed: false,
        });
        Arc::make_mut(&mut state.transactions).push(record);
        self.advance()
    }

    fn is_fated_to_abort(&self, frame: &Frame) -> bool {
        self.state.transactions[frame.transaction as usize].fate == Fate::Aborted
    }

    /// Returns the index of the frame whose handler an abort would run. With flat nesting that is
    /// the outermost one.
    fn aborting_frame(&self) -> Option<usize> {
        let frames = &self.state.transaction_frames;
        let innermost = frames.len().checked_sub(1)?;
        let has_handler =
            |outer: &&Frame| self.settings.hardware_transactions && outer.on_abort.is_some();
        Some(
            innermost
                - frames[..innermost]
                    .iter()
                    .rev()
                    .take_while(has_handler)
                    .count(),
        )
    }

    /// Returns whether every transaction that an abort would end was chosen to abort.
    fn can_abort(&self) -> bool {
        let all_abort = |first: usize| {
            self.state.transaction_frames[first..]
                .iter()
                .all(|frame| self.is_fated_to_abort(frame))
        };
        self.aborting_frame().is_some_and(all_abort)
    }

    pub fn offer_abort_before_effect(&mut self) -> Flow {
        self.offer_abort(AbortPoint::Effect)
    }

    /// Lets the current transaction abort here, if that could be told from an abort at the last
    /// point.
    pub fn offer_abort(&mut self, point: AbortPoint) -> Flow {
        let Some(frame) = self.state.transaction_frames.last() else {
            return Continue(());
        };
        if self.state.progress > Progress::Fresh || frame.on_abort.is_none() || !self.can_abort() {
            return Continue(());
        }
        let record = self.state.transactions[frame.transaction as usize];
        let is_skipped = self.interpreter.skips_late_aborts
            && frame.has_offered_abort
            && record.kind == Kind::Undoable;
        if is_skipped || !self.settings.spontaneous_aborts {
            return self.end_path_unless(self.facts.may_avoid_commit.contains(self.state.pc));
        }
        if point == AbortPoint::Assignment && frame.saved_registers.is_some() {
            return Continue(());
        }
        self.request_choice(AwaitedReply::Abort)
    }

    pub fn answer_abort_offer(&mut self, aborts: bool) -> Flow {
        if aborts {
            self.note_spurious_failure();
            return self.abort();
        }
        if let Some(frame) = self.state.transaction_frames.last_mut() {
            frame.has_offered_abort = true;
        }
        self.state.progress = Progress::AbortDeclined;
        let is_last_offer = self.interpreter.skips_late_aborts
            && self.state.transaction_membership() == Membership::Undone
            && self.state.transaction_frames.len() == 1;
        self.end_path_unless(!is_last_offer || self.facts.may_avoid_commit.contains(self.state.pc))
    }

    pub fn abort(&mut self) -> Flow {
        let Some(first) = self.aborting_frame() else {
            return self.stop_at_trap(TrapKind::Error, Trap::NOTHING_TO_ABORT, None);
        };
        self.end_path_unless(self.can_abort())?;
        let outermost = self.roll_back(first);
        match outermost.and_then(|frame| frame.on_abort) {
            Some(handler) => self.go_to(self.code.label_targets[handler]),
            None => self.stop(ThreadStopReason::Infeasible),
        }
    }

    /// Leaves the frames from `first` on as aborted, and returns the outermost of them.
    fn roll_back(&mut self, first: usize) -> Option<Frame> {
        let state = &mut self.state;
        let left = state.transaction_frames.split_off(first);
        if let Some(saved) = left.iter().find_map(|frame| frame.saved_registers.as_ref()) {
            for (register, _) in self
                .code
                .registers
                .entries()
                .filter(|(_, own)| own.restorable)
            {
                state.registers[register] = saved[register].clone();
            }
        }
        let outermost = left.into_iter().next()?;
        state.control_dependencies = outermost.saved_control_dependencies.clone();
        state
            .backward_jump_counts
            .clone_from(&outermost.saved_jump_counts);
        Some(outermost)
    }

    pub fn commit(&mut self) -> Flow {
        self.offer_abort_before_effect()?;
        self.end_path_unless(
            self.state
                .transaction_frames
                .last()
                .is_none_or(|frame| !self.is_fated_to_abort(frame)),
        )?;
        self.emit_end_boundary_event()?;
        self.state.transaction_frames.pop();
        self.advance()
    }

    /// Ends a transaction of a given execution, which has no commit.
    pub fn leave(&mut self) -> Flow {
        self.emit_end_boundary_event()?;
        if let Some(frame) = self
            .state
            .transaction_frames
            .pop()
            .filter(|frame| self.is_fated_to_abort(frame))
        {
            self.state.control_dependencies = frame.saved_control_dependencies;
        }
        self.advance()
    }

    /// Adds a boundary event at the end of an outermost transaction that has no access, if the
    /// model uses boundaries.
    fn emit_end_boundary_event(&mut self) -> Flow {
        let is_empty = matches!(&self.state.transaction_frames[..], [only] if !only.has_accessed);
        if !self.settings.needs_transaction_boundaries
            || !is_empty
            || self.state.progress == Progress::BoundaryMade
        {
            return Continue(());
        }
        self.state.progress = Progress::BoundaryMade;
        self.fence(Tags::TRANSACTION_BOUNDARY)
    }

    /// Ends the thread's path at a trap, unless its transaction aborts first.
    pub fn stop_at_trap(
        &mut self,
        kind: TrapKind,
        message: &'static str,
        call: Option<Span>,
    ) -> Flow {
        self.offer_abort_before_effect()?;
        self.record_trap(kind, message, call);
        if kind == TrapKind::Cut {
            // A transaction that is cut short might still take either fate.
            return self.stop(ThreadStopReason::Trapped);
        }
        self.abort_open_and_stop(ThreadStopReason::Trapped)
    }

    /// Stops the thread. The transactions that it is in never commit, and so are aborted. Only a
    /// transaction that a given execution leaves live may take either fate.
    pub fn abort_open_and_stop(&mut self, ending: ThreadStopReason) -> Flow {
        let suits_ending = |frame: &Frame| {
            let declaration = self.state.transactions[frame.transaction as usize].declaration;
            let form = self.interpreter.program.transactions[declaration].form;
            self.is_fated_to_abort(frame) || matches!(form, TransactionForm::Given { .. })
        };
        self.end_path_unless(self.state.transaction_frames.iter().all(suits_ending))?;
        self.roll_back(0);
        self.stop(ending)
    }
}
