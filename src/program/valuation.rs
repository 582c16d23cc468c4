//! The values of terms in one shape, under a partial or complete choice of `rf` and `co`.

use super::{Cond, EventId, PreExecution, Shape, Term, TermNode};
use crate::execution::{CellId, Execution};
use crate::id::IdVec;

/// The observed values, in the order of [`PreExecution::observed`].
pub(crate) type State = Vec<u64>;

/// Why a term has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Missing {
    /// It needs a read whose source is still open.
    Open,
    /// It is computed from itself: it would come out of thin air.
    Circular,
}

/// A complete candidate execution with its values.
#[derive(Clone, Debug)]
pub(crate) struct Witness {
    pub execution: Execution,
    /// For each event, the value that it writes.
    pub written: Vec<Option<u64>>,
    pub state: State,
}

pub(crate) struct Valuation<'a> {
    pre: &'a PreExecution,
    /// For each read, the write that it reads.
    pub sources: IdVec<EventId, Option<EventId>>,
    /// For each cell, its last write that is not aborted.
    pub finals: IdVec<CellId, Option<EventId>>,
    /// A result counts if it is stamped with the current epoch.
    results: IdVec<Term, (u64, Result<u64, Missing>)>,
    epoch: u64,
}

impl<'a> Valuation<'a> {
    pub fn new(pre: &'a PreExecution) -> Self {
        Self {
            pre,
            sources: IdVec::filled(None, pre.events.len()),
            finals: IdVec::filled(None, pre.cells.len()),
            results: IdVec::filled((0, Err(Missing::Open)), pre.terms.len()),
            epoch: 1,
        }
    }

    /// Must follow any change to the sources, the finals or the shape.
    pub fn refresh(&mut self) {
        self.epoch += 1;
    }

    pub fn value(&mut self, shape: &Shape, term: Term) -> Result<u64, Missing> {
        if let Some(Some(value)) = shape.fixed[term] {
            return Ok(value);
        }
        if self.results[term].0 != self.epoch {
            self.results[term] = (self.epoch, Err(Missing::Circular));
            self.results[term].1 = self.compute(shape, term);
        }
        self.results[term].1
    }

    pub fn holds(&mut self, shape: &Shape, cond: Cond) -> Result<bool, Missing> {
        Ok(self.value(shape, cond.0)? == 1)
    }

    fn compute(&mut self, shape: &Shape, term: Term) -> Result<u64, Missing> {
        let pre = self.pre;
        match pre.terms[term] {
            TermNode::Const(value) => Ok(value),
            TermNode::Choice { .. } => Err(Missing::Open),
            TermNode::Loaded(access) => self.value(shape, pre.accesses[access].loaded),
            TermNode::Read(read) if shape.position[read].is_none() => {
                Ok(pre.events[read].event.cell.map_or(0, |cell| pre.cells[cell].initial))
            }
            TermNode::Read(read) => self.written(shape, self.sources[read]),
            TermNode::Final(cell) => self.written(shape, self.finals[cell]),
            TermNode::Binary(op, a, b) => Ok(op.apply(self.value(shape, a)?, self.value(shape, b)?)),
            TermNode::Compare(op, a, b) => Ok(op.apply(self.value(shape, a)?, self.value(shape, b)?).into()),
            TermNode::Not(a) => Ok(self.value(shape, a.0)? ^ 1),
            TermNode::And(a, b) => match self.value(shape, a.0) {
                Ok(0) => Ok(0),
                first => match self.value(shape, b.0)? {
                    0 => Ok(0),
                    _ => first,
                },
            },
            TermNode::Ite(test, a, b) => {
                let taken = if self.holds(shape, test)? { a } else { b };
                self.value(shape, taken)
            }
        }
    }

    fn written(&mut self, shape: &Shape, write: Option<EventId>) -> Result<u64, Missing> {
        let term = write.and_then(|write| self.pre.events[write].written).ok_or(Missing::Open)?;
        self.value(shape, term)
    }

    /// Whether the values known so far refute `goal` or a comparison that the shape assumed.
    pub fn contradicts(&mut self, shape: &Shape, goal: Cond) -> bool {
        shape.assumed.iter().any(|&(cond, outcome)| self.compute(shape, cond.0) == Ok(u64::from(!outcome)))
            || self.holds(shape, goal) == Ok(false)
    }

    /// Whether, with all sources chosen, every value written has a foundation.
    pub fn is_founded(&mut self, shape: &Shape) -> bool {
        let pre = self.pre;
        shape.origin.iter().filter_map(|&event| pre.events[event].written).all(|term| self.value(shape, term).is_ok())
    }

    pub fn state(&mut self, shape: &Shape, state: &mut State) {
        let pre = self.pre;
        state.clear();
        state.extend(pre.observed.iter().map(|&term| self.value(shape, term).unwrap_or(0)));
    }

    pub fn witness(&mut self, shape: &Shape) -> Witness {
        let mut state = State::new();
        self.state(shape, &mut state);
        let written = shape.origin.iter().map(|&event| self.written(shape, Some(event)).ok()).collect();
        Witness { execution: shape.execution.clone(), written, state }
    }
}
