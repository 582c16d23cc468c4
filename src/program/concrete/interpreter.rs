//! Runs the instructions of one thread on concrete values, up to its next action.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use super::Dependencies;
use super::code_facts::CodeFacts;
use super::state::{AwaitedReply, Progress, ReachedTrap, ThreadState, TrackedValue};
use super::step::{Action, ThreadStopReason};
use crate::base::id::IdVec;
use crate::base::source::Span;
use crate::execution::{Kind, ThreadId};
use crate::program::{
    IdleIterationPolicy, Op, Program, Thread, TransactionForm, TrapKind, UnfoldSettings,
};

/// How far the loops that do not only wait are followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LoopBound {
    /// Each backward jump is taken as often as the unfolder would take it.
    Unroll,
    /// A thread goes on until it is past the limit on its accesses or on its instructions.
    ThreadLength,
}

/// The settings that determine which actions a program's threads take.
#[derive(Clone, Debug)]
pub(crate) struct InterpreterSettings {
    pub unfolding: UnfoldSettings,
    pub loop_bound: LoopBound,
    /// The kind that legality takes every transaction to have, if it is not the transaction's own.
    pub transaction_kind_override: Option<Kind>,
    /// The addresses at which an access is split, because a narrower access starts or ends there.
    pub cell_boundaries: BTreeSet<u64>,
}

/// The threads of a litmus test, as functions from replies to actions.
pub(crate) struct Interpreter<'a> {
    pub program: &'a Program,
    pub settings: &'a InterpreterSettings,
    pub(super) code_facts: IdVec<ThreadId, CodeFacts>,
    /// Whether an undoable transaction aborts spontaneously only before its first access, which
    /// gives the same final states as aborting anywhere.
    pub(super) skips_late_aborts: bool,
}

/// Either the thread goes on, or it has an action for the search.
pub(super) type Flow = ControlFlow<Action>;

/// One thread while it runs.
pub(super) struct Run<'r> {
    pub interpreter: &'r Interpreter<'r>,
    pub settings: &'r UnfoldSettings,
    pub code: &'r Thread,
    pub facts: &'r CodeFacts,
    pub state: ThreadState,
}

impl<'a> Interpreter<'a> {
    pub fn new(program: &'a Program, settings: &'a InterpreterSettings) -> Self {
        let skips_idle_iterations =
            settings.unfolding.idle_iteration_policy != IdleIterationPolicy::Unrolled;
        let facts_of = |thread| CodeFacts::new(program, thread, skips_idle_iterations);
        let facts: IdVec<ThreadId, CodeFacts> = program.threads.ids().map(facts_of).collect();
        Self {
            program,
            settings,
            skips_late_aborts: !settings.unfolding.needs_every_execution
                && facts.iter().all(|own| !own.shows_abort_progress),
            code_facts: facts,
        }
    }

    /// Returns whether every execution with an undone read has the final state and the traps of one
    /// in which the read's transaction aborts before it.
    pub fn hides_undone_reads(&self) -> bool {
        self.skips_late_aborts && self.aborts_reveal_nothing()
    }

    /// Returns whether the code after an abort runs the same, whatever the transaction has read.
    pub fn aborts_reveal_nothing(&self) -> bool {
        let settings = &self.settings.unfolding;
        settings.spontaneous_aborts
            && self.program.transactions.iter().all(|declared| {
                matches!(declared.form, TransactionForm::Block)
                    && settings.kind_of(declared, self.program) == Kind::Undoable
            })
    }

    pub(super) fn run_from(&self, state: ThreadState) -> Run<'_> {
        Run {
            interpreter: self,
            settings: &self.settings.unfolding,
            code: &self.program.threads[state.thread],
            facts: &self.code_facts[state.thread],
            state,
        }
    }

    pub(super) fn first_state(&self, thread: ThreadId) -> ThreadState {
        let registers = self.program.threads[thread].registers.iter();
        ThreadState {
            thread,
            pc: 0,
            awaiting: AwaitedReply::Nothing,
            progress: Progress::Fresh,
            registers: registers
                .map(|own| TrackedValue::constant(own.initial))
                .collect(),
            control_dependencies: Dependencies::default(),
            begun_access_count: 0,
            latest_access_site: None,
            transaction_frames: Vec::new(),
            last_begun_declaration: None,
            backward_jump_counts: Vec::new(),
            divergent_regions: Vec::new(),
            checkpoint_visits: Vec::new(),
            executed_instruction_count: 0,
            has_faulted: false,
            transactions: Arc::default(),
            traps: Arc::default(),
            stm_operations: Arc::default(),
        }
    }
}

impl<'r> Run<'r> {
    /// Returns the instruction that the thread is at. It must not be at its end.
    pub fn current_op(&self) -> &'r Op {
        &self.code.ops[self.state.pc].0
    }

    pub fn span(&self) -> Span {
        self.code.ops[self.state.pc].1
    }

    /// Puts a choice to the search.
    pub fn request_choice(&mut self, awaiting: AwaitedReply) -> Flow {
        self.state.awaiting = awaiting;
        Break(Action::Choose)
    }

    pub fn stop(&mut self, ending: ThreadStopReason) -> Flow {
        self.state.awaiting = AwaitedReply::Nothing;
        Break(Action::Stop(ending))
    }

    pub fn record_trap(&mut self, kind: TrapKind, message: &'static str, call: Option<Span>) {
        let trap = ReachedTrap {
            kind,
            span: self.span(),
            call,
            message,
            suggested_declaration: None,
        };
        if !self.state.traps.contains(&trap) {
            Arc::make_mut(&mut self.state.traps).push(trap);
        }
    }

    /// Records that something has failed for no reason, which a fair machine would not do for ever.
    pub fn note_spurious_failure(&mut self) {
        for visit in &mut self.state.checkpoint_visits {
            visit.is_fair = false;
        }
    }

    /// Ends the thread's path unless `holds`.
    pub fn end_path_unless(&mut self, holds: bool) -> Flow {
        if holds {
            Continue(())
        } else {
            self.stop(ThreadStopReason::Infeasible)
        }
    }
}
