//! Computes the values of symbolic terms on one path through each thread, under a partial or
//! complete choice of `rf` and `co`.
//!
//! Once a value is known, it stays the same however the choice is completed, so a partial choice
//! that the value refutes can be dropped. The values are the least solution of their equations: no
//! value is derived from itself.

use super::shape::TermResolution;
use super::{BinaryOp, Cond, EventId, PreExecution, Shape, Term, TermNode, TmOperationRecord};
use crate::base::id::IdVec;
use crate::execution::{CellId, Execution};

/// A final state: the observed values, in the order of [`PreExecution::observed_terms`].
pub(crate) type State = Vec<u64>;

/// The reason why a term has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MissingValueReason {
    /// The term needs a read or a final value whose write has not been chosen yet.
    Open,
    /// The term is computed from itself, so any value would come out of thin air.
    Circular,
}

/// A complete candidate execution with its values.
#[derive(Clone, Debug)]
pub(crate) struct Witness {
    pub execution: Execution,
    /// For each event of the execution, the value that it writes, if it is a write with a known
    /// value.
    pub written_values: Vec<Option<u64>>,
    pub final_state: State,
    /// The software TM operations that the execution performs, with their operands.
    pub tm_operations: Vec<TmOperationRecord<u64>>,
}

/// The cached result of evaluating a term, which is valid only in the epoch in which it was
/// computed.
#[derive(Clone, Copy)]
struct CachedValue {
    epoch: u64,
    result: Result<u64, MissingValueReason>,
}

impl CachedValue {
    const STALE: CachedValue = CachedValue {
        epoch: 0,
        result: Err(MissingValueReason::Open),
    };
}

/// A choice of the write that each read sees and of each cell's final write, with a cache of the
/// values that follow from it.
pub(crate) struct Valuation<'a> {
    pre: &'a PreExecution,
    /// For each read, the write that it reads from, if that has been chosen.
    pub rf_sources: IdVec<EventId, Option<EventId>>,
    /// For each cell, its last write in `co` that is not aborted, if that has been chosen.
    pub final_writes: IdVec<CellId, Option<EventId>>,
    cached_values: IdVec<Term, CachedValue>,
    /// A counter that is incremented to invalidate all cached results.
    epoch: u64,
    /// The terms that seemed to depend on themselves in the current evaluation pass. They may have
    /// seemed so only because a term that they need was still being evaluated.
    provisionally_circular: Vec<Term>,
    /// Whether the current pass of `Valuation::value` has found the value of some term.
    pass_found_value: bool,
}

impl<'a> Valuation<'a> {
    pub fn new(pre: &'a PreExecution) -> Self {
        Self {
            pre,
            rf_sources: IdVec::filled(None, pre.events.len()),
            final_writes: IdVec::filled(None, pre.cells.len()),
            cached_values: IdVec::filled(CachedValue::STALE, pre.terms.len()),
            epoch: 1,
            provisionally_circular: Vec::new(),
            pass_found_value: false,
        }
    }

    /// Invalidates the cached values. Call this after any change to `sources`, `finals` or the
    /// branch outcomes.
    pub fn invalidate_cache(&mut self) {
        self.epoch += 1;
    }

    /// Returns the value of `term` in the least solution. A term on a cycle still has a value if
    /// its other operands determine it.
    pub fn value(&mut self, shape: &Shape, term: Term) -> Result<u64, MissingValueReason> {
        debug_assert!(self.provisionally_circular.is_empty());
        // A pass that finds a new value may make a term that seemed circular computable.
        loop {
            self.pass_found_value = false;
            let result = self.evaluate(shape, term);
            while let Some(stale) = self.provisionally_circular.pop() {
                self.cached_values[stale] = CachedValue::STALE;
            }
            if result != Err(MissingValueReason::Circular) || !self.pass_found_value {
                return result;
            }
        }
    }

    fn evaluate(&mut self, shape: &Shape, term: Term) -> Result<u64, MissingValueReason> {
        let cached = self.cached_values[term];
        if cached.epoch == self.epoch {
            cached.result
        } else {
            self.evaluate_uncached(shape, term)
        }
    }

    fn evaluate_uncached(&mut self, shape: &Shape, term: Term) -> Result<u64, MissingValueReason> {
        // `shape` also assumes outcomes for comparisons that only the query's goal uses. No value
        // may be derived from those, so only terms that branch outcomes determine are taken from
        // `shape`.
        if let TermResolution::Fixed(value) = shape.term_resolutions[term]
            && self.pre.terms.is_fixed_by_branches(term)
        {
            return Ok(value);
        }
        self.cached_values[term] = CachedValue {
            epoch: self.epoch,
            result: Err(MissingValueReason::Circular),
        };
        let result = self.compute(shape, term);
        self.cached_values[term].result = result;
        match result {
            Ok(_) => self.pass_found_value = true,
            Err(MissingValueReason::Circular) => self.provisionally_circular.push(term),
            Err(MissingValueReason::Open) => {}
        }
        result
    }

    pub fn holds(&mut self, shape: &Shape, cond: Cond) -> Result<bool, MissingValueReason> {
        let value = self.value(shape, cond.0)?;
        debug_assert!(value <= 1, "a condition is 0 or 1");
        Ok(value == 1)
    }

    fn compute(&mut self, shape: &Shape, term: Term) -> Result<u64, MissingValueReason> {
        let pre = self.pre;
        match pre.terms[term] {
            TermNode::Const(value) => Ok(value),
            TermNode::Choice { .. } => Err(MissingValueReason::Open),
            TermNode::Loaded(access) => self.evaluate(shape, pre.accesses[access].loaded_value),
            TermNode::Read(read) if shape.execution_event_indices[read].is_none() => Ok(pre.events
                [read]
                .event
                .cell
                .map_or(0, |cell| pre.cells[cell].initial_value)),
            TermNode::Read(read) => {
                self.evaluate(shape, self.value_written_by(self.rf_sources[read])?)
            }
            TermNode::Final(cell) => {
                self.evaluate(shape, self.value_written_by(self.final_writes[cell])?)
            }
            TermNode::Binary(op @ (BinaryOp::And | BinaryOp::Mul), a, b) => {
                self.apply_with_absorbing_zero(shape, op, a, b)
            }
            TermNode::And(a, b) => self.apply_with_absorbing_zero(shape, BinaryOp::And, a.0, b.0),
            TermNode::Binary(op, a, b) => {
                Ok(op.apply(self.evaluate(shape, a)?, self.evaluate(shape, b)?))
            }
            TermNode::Compare(op, a, b) => Ok(op
                .apply(self.evaluate(shape, a)?, self.evaluate(shape, b)?)
                .into()),
            TermNode::Not(a) => Ok(self.evaluate(shape, a.0)? ^ 1),
            TermNode::Decided(a) => self.evaluate(shape, a.0),
            TermNode::Ite(test, a, b) => {
                let taken = if self.evaluate(shape, test.0)? == 1 {
                    a
                } else {
                    b
                };
                self.evaluate(shape, taken)
            }
        }
    }

    /// Evaluates an operation whose result is 0 if either operand is 0, even if the other operand
    /// has no value.
    fn apply_with_absorbing_zero(
        &mut self,
        shape: &Shape,
        op: BinaryOp,
        a: Term,
        b: Term,
    ) -> Result<u64, MissingValueReason> {
        let first = self.evaluate(shape, a);
        if first == Ok(0) {
            return Ok(0);
        }
        match self.evaluate(shape, b)? {
            0 => Ok(0),
            second => Ok(op.apply(first?, second)),
        }
    }

    fn value_written_by(&self, write: Option<EventId>) -> Result<Term, MissingValueReason> {
        write
            .and_then(|write| self.pre.events[write].written_value)
            .ok_or(MissingValueReason::Open)
    }

    /// Returns whether the values known so far refute `goal` or the outcome that `shape` assumes
    /// for some comparison.
    pub fn refutes_goal_or_assumptions(&mut self, shape: &Shape, goal: Cond) -> bool {
        shape
            .assumed_comparisons
            .iter()
            .any(|&(cond, outcome)| self.holds(shape, cond) == Ok(!outcome))
            || self.holds(shape, goal) == Ok(false)
    }

    /// Returns whether the execution has no out-of-thin-air value, other than a permitted cyclic
    /// copy that no branch, error or final state depends on. Every read's source must have been
    /// chosen.
    pub fn is_free_of_thin_air(&mut self, shape: &Shape) -> bool {
        let pre = self.pre;
        debug_assert!(
            shape
                .pre_execution_event_ids
                .iter()
                .all(|&event| !pre.events[event].event.reads()
                    || pre.events[event].event.cell.is_none()
                    || self.rf_sources[event].is_some()),
            "every read has a source"
        );
        let mut has_copies = false;
        for term in shape
            .pre_execution_event_ids
            .iter()
            .filter_map(|&event| pre.events[event].written_value)
        {
            if self.value(shape, term).is_err() {
                if !self.is_copy_of_itself(shape, term) {
                    return false;
                }
                has_copies = true;
            }
        }
        !has_copies || self.is_outcome_computable(shape)
    }

    /// Returns whether `term` is copied unchanged from a cycle of loads and stores, in a test that
    /// allows such cycles.
    pub(super) fn is_copy_of_itself(&mut self, shape: &Shape, term: Term) -> bool {
        if !self.pre.allows_copy_cycles {
            return false;
        }
        let mut chain = Vec::new();
        let mut next = Some(term);
        while let Some(copy) = next.filter(|copy| !chain.contains(copy)) {
            chain.push(copy);
            next = self.copied_term(shape, copy);
        }
        next.is_some()
    }

    /// Returns the term whose value `copy` takes unchanged, if there is one.
    fn copied_term(&mut self, shape: &Shape, copy: Term) -> Option<Term> {
        match self.pre.terms[copy] {
            TermNode::Loaded(access) => Some(self.pre.accesses[access].loaded_value),
            TermNode::Read(read) => self.value_written_by(self.rf_sources[read]).ok(),
            // A conversion to a narrower signed type counts as a copy, because it leaves some
            // numbers unchanged.
            TermNode::Binary(BinaryOp::ShiftRightSigned, raised, by) => {
                match self.pre.terms[raised] {
                    TermNode::Binary(BinaryOp::ShiftLeft, original, same) if same == by => {
                        Some(original)
                    }
                    _ => None,
                }
            }
            TermNode::Ite(test, then, otherwise) => Some(if self.holds(shape, test).ok()? {
                then
            } else {
                otherwise
            }),
            _ => None,
        }
    }

    /// Returns whether the branch outcomes, the errors reached and the final state can all be
    /// computed, even though some written values cannot.
    fn is_outcome_computable(&mut self, shape: &Shape) -> bool {
        let pre = self.pre;
        let assumed = shape.assumed_comparisons.iter().map(|&(cond, _)| cond);
        let reached = pre.traps.iter().map(|trap| trap.reached);
        let conditions = assumed
            .chain(reached)
            .chain([pre.has_final_state, pre.satisfies_proposition]);
        let mut terms = conditions
            .map(|cond| cond.0)
            .chain(pre.observed_terms.iter().copied());
        terms.all(|term| self.value(shape, term).is_ok())
    }

    /// Writes the final state into `state`, with 0 for any value that is missing.
    pub fn fill_final_state(&mut self, shape: &Shape, state: &mut State) {
        state.clear();
        for &term in &self.pre.observed_terms {
            state.push(self.value(shape, term).unwrap_or(0));
        }
    }

    /// Returns the execution of `shape`, with the value of each event filled in.
    pub fn execution_with_values(&mut self, shape: &Shape) -> Execution {
        let pre = self.pre;
        let value = |&event: &EventId| {
            let term = pre.events[event]
                .written_value
                .or_else(|| self.value_written_by(self.rf_sources[event]).ok())?;
            self.value(shape, term).ok()
        };
        let values = shape.pre_execution_event_ids.iter().map(value).collect();
        Execution {
            values,
            ..shape.execution.clone()
        }
    }

    pub fn witness(&mut self, shape: &Shape) -> Witness {
        let mut state = State::new();
        self.fill_final_state(shape, &mut state);
        let pre = self.pre;
        let written = shape
            .pre_execution_event_ids
            .iter()
            .map(|&event| self.value(shape, pre.events[event].written_value?).ok())
            .collect();
        let mut notes = Vec::new();
        for (note, reached) in &pre.tm_operations {
            if self.holds(shape, *reached) == Ok(true) {
                let milestone = note
                    .operation
                    .map(|&term| self.value(shape, term).unwrap_or(0));
                notes.push(TmOperationRecord {
                    thread: note.thread,
                    preceding_accesses: note.preceding_accesses,
                    operation: milestone,
                });
            }
        }
        Witness {
            tm_operations: notes,
            execution: shape.execution.clone(),
            written_values: written,
            final_state: state,
        }
    }
}
