//! Runs the instructions of one thread on symbolic values.
//!
//! The guards of the waiting, finished and trapped paths always cover every case, and no two hold
//! at once. A backward jump past the bound becomes a cut, which the verdict reports if it can be
//! reached.

use std::collections::BTreeMap;

use super::checkpoints::{Checkpoints, checkpoints};
use super::dependencies::{Dependencies, Dependency};
use super::position::{CountedLaps, JumpCounts, Loops, Position};
use super::settings::Waiting;
use super::state::{ThreadState, Tracked};
use super::unfolder::{LoopId, Setback, Unfolder};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::base::source::Span;
use crate::execution::{Tag, Tags, ThreadId};
use crate::program::{
    AbortPoint, Access, CompareOp, Cond, Expr, Joins, Label, Milestone, Note, Op, Reg, Term,
    TermNode, Thread, TrapKind,
};

const FAULTS: &str = "a thread can fault here, as by a division by zero, and then runs no further";

/// How a thread ends.
pub(super) struct Ending {
    pub registers: IdVec<Reg, Term>,
    pub faulted: Cond,
}

pub(super) struct Runner<'u, 'a> {
    pub all: &'u mut Unfolder<'a>,
    pub id: ThreadId,
    pub code: &'a Thread,
    pub loops: Loops,
    pub checkpoints: Checkpoints,
    /// Paths that wait to be run, by where they entered each open transaction and where they are.
    waiting: BTreeMap<(Vec<Position>, CountedLaps), Vec<ThreadState>>,
    finished: Option<ThreadState>,
    faulted: Cond,
    pub span: Span,
}

impl Unfolder<'_> {
    pub(super) fn run_thread(&mut self, id: ThreadId) -> Result<Ending, Setback> {
        let code = &self.program.threads[id];
        let loops = Loops::of(code);
        let checkpoints = match self.settings.waiting {
            Waiting::Unrolled => Checkpoints::default(),
            _ if code.tests_unset_flags => Checkpoints::default(),
            Waiting::Skipped | Waiting::KeptOnce | Waiting::Kept => checkpoints(self.program, id),
        };
        let mut start = ThreadState {
            position: loops.at(0),
            jumps: JumpCounts::default(),
            guard: Cond::TRUE,
            registers: self.initial_values(code).map(Tracked::plain).collect(),
            control: Dependencies::default(),
            frames: Vec::new(),
            saved: Vec::new(),
            visits: BTreeMap::new(),
        };
        let mut runner = Runner {
            all: self,
            id,
            code,
            loops,
            checkpoints,
            waiting: BTreeMap::new(),
            finished: None,
            faulted: Cond::FALSE,
            span: Span::default(),
        };
        runner.arrive(&mut start, 0);
        runner.run(start)?;
        while let Some(state) = runner.next_waiting() {
            runner.all.check_time()?;
            runner.run(state)?;
        }
        let Runner {
            finished, faulted, ..
        } = runner;
        let registers = match finished {
            Some(end) => end.registers.iter().map(|r| r.value).collect(),
            None => self.initial_values(code).collect(),
        };
        Ok(Ending { registers, faulted })
    }

    fn initial_values(&mut self, code: &Thread) -> impl Iterator<Item = Term> {
        let registers = code.registers.iter();
        registers.map(|register| self.terms.constant(register.initial))
    }
}

impl Runner<'_, '_> {
    pub fn wait(&mut self, state: ThreadState) {
        let place = state
            .frames
            .iter()
            .map(|frame| frame.entered)
            .chain([state.position])
            .collect();
        self.waiting
            .entry((place, state.jumps.counted_laps()))
            .or_default()
            .push(state);
    }

    /// All the paths that wait at the earliest place, merged.
    fn next_waiting(&mut self) -> Option<ThreadState> {
        let (_, mut states) = self.waiting.pop_first()?;
        let mut merged = states.pop()?;
        for other in states.into_iter().rev() {
            merged.merge(other, &mut self.all.terms);
        }
        Some(merged)
    }

    fn run(&mut self, mut state: ThreadState) -> Result<(), Setback> {
        while let Some((op, span)) = self.code.ops.get(state.position.pc) {
            self.span = *span;
            self.all.steps += 1 + state.registers.len() / 256;
            self.guard_reads(&mut state, op);
            self.execute(op, &mut state)?;
            self.note_event(&mut state, op);
            self.all.check_size(*span)?;
            let next = state.position.pc + 1;
            if state.guard != Cond::FALSE {
                self.arrive(&mut state, next);
            }
            if state.guard == Cond::FALSE {
                return Ok(());
            }
            self.loops.go(&mut state.position, &mut state.jumps, next);
            if self.loops.is_junction[next] && !self.waiting.is_empty() {
                self.wait(state);
                return Ok(());
            }
        }
        self.finish(state);
        Ok(())
    }

    fn finish(&mut self, mut state: ThreadState) {
        state.frames.clear();
        state.visits.clear();
        self.roll_back_unfinished(&mut state);
        match &mut self.finished {
            Some(finished) => finished.merge(state, &mut self.all.terms),
            None => self.finished = Some(state),
        }
    }

    /// Takes paths that never reach the end. They keep their registers if they can have a final
    /// state all the same.
    pub fn abandon(&mut self, state: ThreadState) {
        if self.all.settings.prefixes {
            self.leave_live(&state, state.guard);
        }
        let condition = &self.all.program.condition;
        if condition.observes_hangs() || condition.observes_failures() {
            self.finish(state);
        }
    }

    pub fn evaluate(&mut self, state: &ThreadState, expr: &Expr) -> Tracked {
        state.evaluate(expr, &mut self.all.terms, &mut self.all.decisions)
    }

    fn test(&mut self, state: &ThreadState, expr: &Expr) -> Cond {
        let value = self.evaluate(state, expr).value;
        self.all.terms.is_nonzero(value)
    }

    pub fn assign(&mut self, state: &mut ThreadState, register: Reg, value: Tracked) {
        if self.code.registers[register].restorable {
            self.claim(state, register);
        }
        state.registers[register] = value;
    }

    fn execute(&mut self, op: &Op, state: &mut ThreadState) -> Result<(), Setback> {
        self.all.progress_shows |= leaves_a_trace(op) && !state.frames.is_empty();
        match op {
            Op::Assign(register, expr) => {
                let value = self.evaluate(state, expr);
                self.assign(state, *register, value);
            }
            Op::Choose { into, when } => self.choose(state, *into, when),
            Op::Load { into, access } => self.load(state, *into, access),
            Op::Store {
                value,
                access,
                when,
                pairs_with,
                status,
            } => {
                let when = when
                    .as_ref()
                    .map_or(Cond::TRUE, |when| self.test(state, when));
                let store = self.store(state, value, access, when, *pairs_with);
                self.note_write(state, store, when, *pairs_with);
                if let Some(status) = status {
                    state.registers[*status].dependencies = Dependencies::on(store, when);
                }
            }
            Op::Fence(tags) => {
                self.await_readers(state, *tags, None);
                self.add_access(state, *tags, Joins::Nothing, state.guard);
            }
            Op::Touch(access) => {
                self.await_readers(state, access.tags, Some(&access.address));
                self.access(state, access, Tags::NONE, state.guard);
            }
            Op::AwaitLock(lock) => self.await_lock(state, lock),
            Op::Internal(event, joins) => self.run_internal(state, event, *joins),
            Op::Require(test) => {
                let holds = self.test(state, test);
                self.all.require(state.guard, holds);
            }
            Op::SaveControl(into) => {
                state.registers[*into] = Tracked {
                    value: Term::ZERO,
                    dependencies: state.control.clone(),
                }
            }
            Op::RestoreControl(saved) => {
                state.control = state.registers[*saved].dependencies.clone()
            }
            Op::Branch { when, to } => self.branch(state, when, *to),
            Op::Repeat { test, to } => self.repeat(state, test, *to)?,
            Op::Trap(kind, message) => self.trap(state, *kind, message),
            Op::Halt => self.give_up(state),
            Op::Fault => self.fault(state),
            Op::Begin { into, declaration } => self.begin(state, *into, *declaration),
            Op::Enter {
                transaction,
                on_abort,
            } => self.enter(state, transaction, *on_abort),
            Op::Suspend => self.suspend(state),
            Op::Leave => self.leave(state),
            Op::Commit => self.commit(state),
            Op::Abort => self.abort(state),
            Op::MayAbort(point) => self.offer_abort(state, *point),
            Op::Note(milestone) => self.note(state, milestone),
        }
        Ok(())
    }

    fn note(&mut self, state: &ThreadState, milestone: &Milestone<Expr>) {
        let terms = &mut self.all.terms;
        let note = Note {
            thread: self.id,
            after: self.all.accesses.len(),
            milestone: milestone.map(|expr| state.evaluate(expr, terms, &mut Vec::new()).value),
        };
        self.all.notes.push((note, state.guard));
    }

    fn choose(&mut self, state: &mut ThreadState, into: Reg, when: &Expr) {
        let when = self.test(state, when);
        let reached = self.all.terms.and(state.guard, when);
        let choice = self.all.terms.choice(reached);
        if !state.visits.is_empty() {
            let is_refused = self.all.terms.and_not(when, choice);
            self.note_bad_luck(state, is_refused);
        }
        self.assign(state, into, Tracked::plain(choice.0));
    }

    fn load(&mut self, state: &mut ThreadState, into: Reg, access: &Access) {
        let load = self.access(state, access, Tag::Read.into(), state.guard);
        let bits = self.all.program.memory.unit_bits() * u32::from(access.length);
        let loaded = Tracked {
            value: self.all.terms.variable(TermNode::Loaded(load), bits),
            dependencies: Dependencies::on(load, Cond::TRUE),
        };
        self.note_read(state, load);
        self.assign(state, into, loaded);
    }

    fn trap(&mut self, state: &mut ThreadState, kind: TrapKind, message: &'static str) {
        self.all.call = self.code.call_around(state.position.pc);
        if kind.ends_the_path() {
            self.stop(state, kind, message);
        } else {
            self.all.trap(kind, self.span, message, state.guard);
        }
        self.all.call = None;
    }

    fn give_up(&mut self, state: &mut ThreadState) {
        self.offer_abort(state, AbortPoint::Effect);
        if let Some(halted) = state.split(Cond::TRUE, &mut self.all.terms) {
            self.all.halts.push(halted.guard);
            self.abandon(halted);
        }
    }

    fn fault(&mut self, state: &mut ThreadState) {
        if self.all.settings.hardware_transactions && state.transaction() != Term::ZERO {
            return self.abort(state);
        }
        self.offer_abort(state, AbortPoint::Effect);
        if let Some(faulted) = state.split(Cond::TRUE, &mut self.all.terms) {
            self.faulted = self.all.terms.or(self.faulted, faulted.guard);
            if !self.all.program.condition.observes_faults() {
                self.all
                    .trap(TrapKind::Fault, self.span, FAULTS, faulted.guard);
            }
            self.finish(faulted);
        }
    }

    /// Ends these paths at a trap, unless their transaction aborts first.
    pub fn stop(&mut self, state: &mut ThreadState, kind: TrapKind, message: &'static str) {
        self.all.progress_shows |= !state.frames.is_empty();
        self.offer_abort(state, AbortPoint::Effect);
        if self.all.settings.prefixes && kind == TrapKind::Cut {
            self.leave_live(state, state.guard);
        }
        self.all.trap(
            kind,
            self.span,
            message,
            std::mem::replace(&mut state.guard, Cond::FALSE),
        );
    }

    fn branch(&mut self, state: &mut ThreadState, when: &Expr, to: Label) {
        let test = self.evaluate(state, when);
        let control = test.dependencies.map(|dependency| Dependency {
            branch_in: self.scope_of_branch(state, dependency.source),
            ..dependency
        });
        let terms = &mut self.all.terms;
        state.control = std::mem::take(&mut state.control).union(control, terms);
        let target = self.code.targets[to];
        if target == state.position.pc + 1 {
            return;
        }
        let cond = terms.is_nonzero(test.value);
        let is_counted =
            cond == Cond::TRUE && !matches!(when, Expr::Const(_)) && !self.code.tests_unset_flags;
        // What an earlier lap has found out often decides a later one's test.
        let is_repeated = state.position.laps > 0 && !self.checkpoints.is_empty();
        let cond = if is_repeated {
            self.settled(state, cond)
        } else {
            cond
        };
        let Some(mut taken) = state.split(cond, &mut self.all.terms) else {
            return;
        };
        self.all.decisions.push(taken.guard);
        self.arrive(&mut taken, target);
        let pc = state.position.pc;
        if target <= pc && taken.guard != Cond::FALSE {
            let mut bound = self.all.settings.bound_of(self.id);
            let this_loop = LoopId {
                thread: self.id,
                jump: pc,
            };
            if is_counted && !self.retries(target, pc) && self.all.followed.includes(this_loop) {
                self.all.has_counted = true;
                bound = bound.max(limits::COUNTED_LAPS);
            }
            let exhausted = taken.jumps.take(&mut taken.position, bound);
            if let Some(mut cut) = taken.split(exhausted, &mut self.all.terms) {
                self.stop(&mut cut, TrapKind::Cut, "the loop bound cut a path here");
            }
        }
        self.go(taken, target);
    }

    fn go(&mut self, mut state: ThreadState, target: usize) {
        if state.guard != Cond::FALSE {
            self.loops.go(&mut state.position, &mut state.jumps, target);
            self.wait(state);
        }
    }

    fn repeat(&mut self, state: &mut ThreadState, test: &Expr, to: Label) -> Result<(), Setback> {
        let next_test = state
            .evaluate(test, &mut self.all.terms, &mut Vec::new())
            .value;
        let this_loop = LoopId {
            thread: self.id,
            jump: state.position.pc,
        };
        let is_counted = self.all.terms.as_constant(next_test).is_some()
            || self.counts_up_to_a_tally(state, test);
        if !is_counted || !self.all.followed.includes(this_loop) {
            self.branch(state, &Expr::Const(1), to);
        } else if let Some(mut taken) = state.split(Cond::TRUE, &mut self.all.terms) {
            self.all.has_counted = true;
            if taken.jumps.take_counted(&mut taken.position) > limits::COUNTED_LAPS {
                return Err(Setback::Endless(this_loop));
            }
            let target = self.code.targets[to];
            self.arrive(&mut taken, target);
            self.go(taken, target);
        }
        Ok(())
    }

    /// Whether `test` is `i < n`, where `i` is a constant and `n` one of a few, as the length of a
    /// log is after a branch.
    fn counts_up_to_a_tally(&self, state: &ThreadState, test: &Expr) -> bool {
        let Expr::Compare(CompareOp::LessSigned, operands) = test else {
            return false;
        };
        let [Expr::Reg(counter), Expr::Reg(tally)] = **operands else {
            return false;
        };
        let terms = &self.all.terms;
        terms.as_constant(state.registers[counter].value).is_some()
            && terms.range(state.registers[tally].value).is_some()
    }

    /// Whether a loop begins a transaction. An abort's status is a constant, but such a loop is not
    /// a counted one.
    fn retries(&self, first: usize, last: usize) -> bool {
        self.code
            .ops
            .get(first..last)
            .unwrap_or_default()
            .iter()
            .any(|(op, _)| matches!(op, Op::Begin { .. }))
    }
}

/// Whether running `op` in a transaction shows even after that has aborted.
fn leaves_a_trace(op: &Op) -> bool {
    matches!(
        op,
        Op::Fault
            | Op::Trap(..)
            | Op::Suspend
            | Op::Begin { .. }
            | Op::MayAbort(AbortPoint::Nesting)
    )
}
