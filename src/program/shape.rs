//! A shape is one path through every thread: the events and static relations that result once the
//! outcomes of all branches and transactions are decided.
//!
//! A comparison of values that are not yet known may be assumed to go either way, and the
//! assumption is recorded. Every execution therefore has a shape, and a shape has no execution with
//! values that refute its assumptions.

use super::pre_execution::GuardedAlternatives;
use super::{Cond, EventId, PreExecution, Term, TermNode};
use crate::base::id::IdVec;
use crate::execution::{Execution, Fate, Forest, TxId};

/// What is known about the value of a symbolic term once the outcomes of all branches are fixed.
#[derive(Clone, Copy)]
pub(super) enum TermResolution {
    NotAsked,
    /// The term's value depends on what a read returns.
    Open,
    Fixed(u64),
}

/// The events and static relations of an execution whose branch and transaction outcomes are
/// decided, but whose `rf` and `co` are not.
pub(crate) struct Shape {
    /// The events, dependencies and transactions. `rf` and `co` are empty until an engine fills
    /// them in.
    pub execution: Execution,
    /// For each event of the execution, its id among all the events that the program may execute.
    pub pre_execution_event_ids: Vec<EventId>,
    /// For each event that the program may execute, its index in this execution, or `None` if it is
    /// not executed.
    pub execution_event_indices: IdVec<EventId, Option<usize>>,
    pub(super) term_resolutions: IdVec<Term, TermResolution>,
    /// The comparisons whose outcomes were assumed, with those outcomes. The values read must agree
    /// with them.
    pub assumed_comparisons: Vec<(Cond, bool)>,
}

struct SkeletonResolver<'a> {
    pre: &'a PreExecution,
    oracle: &'a mut dyn FnMut(Cond) -> bool,
    fixed: IdVec<Term, TermResolution>,
    assumed_comparisons: Vec<(Cond, bool)>,
}

impl Shape {
    /// Fixes one path through every thread, by asking `oracle` for the outcome of each relevant
    /// nondeterministic choice and comparison of values read. Returns `None` if the answers break a
    /// constraint of `pre` or a `required` outcome.
    pub fn resolve(
        pre: &PreExecution,
        required: &[(Cond, bool)],
        oracle: &mut dyn FnMut(Cond) -> bool,
    ) -> Option<Shape> {
        let mut resolver = SkeletonResolver {
            pre,
            oracle,
            fixed: IdVec::filled(TermResolution::NotAsked, pre.terms.len()),
            assumed_comparisons: Vec::new(),
        };
        let constraints = pre.constraints.iter().map(|&constraint| (constraint, true));
        for (cond, wanted) in required.iter().copied().chain(constraints) {
            if resolver.decide(cond) != wanted {
                return None;
            }
        }
        let traps = pre.traps.iter().map(|trap| &trap.reached);
        for &cond in pre
            .terms
            .choices
            .iter()
            .chain(&pre.branch_conditions)
            .chain(traps)
        {
            resolver.decide(cond);
        }
        let mut origin = Vec::with_capacity(pre.events.len());
        let mut position = IdVec::filled(None, pre.events.len());
        for (event, guarded) in pre.events.entries() {
            if resolver.decide(guarded.guard) {
                position[event] = Some(origin.len());
                origin.push(event);
            }
        }
        let events = origin.iter().map(|&event| pre.events[event].event);
        let mut execution = Execution::new(events.collect());
        for link in &pre.links {
            if let (Some(from), Some(to)) = (position[link.from], position[link.to])
                && resolver.decide(link.cond)
            {
                execution.links[link.kind as usize].insert(from, to);
            }
        }
        if !pre.transactions.is_empty() {
            execution.transactions = resolver.resolve_transaction_forest(&origin);
        }
        Some(Shape {
            execution,
            pre_execution_event_ids: origin,
            execution_event_indices: position,
            term_resolutions: resolver.fixed,
            assumed_comparisons: resolver.assumed_comparisons,
        })
    }
}

impl SkeletonResolver<'_> {
    fn resolve_transaction_forest(&mut self, events: &[EventId]) -> Forest {
        let pre = self.pre;
        let mut declared = Vec::new();
        for tx in pre.transactions.iter() {
            let parent = if self.decide(tx.begun) {
                self.applicable_transaction(&tx.parent)
            } else {
                None
            };
            let fate = if self.decide(tx.aborts) {
                Fate::Aborted
            } else {
                Fate::Committed
            };
            declared.push((parent, tx.kind, fate));
        }
        let innermost = events
            .iter()
            .map(|&event| self.applicable_transaction(&pre.events[event].innermost_transaction));
        Forest::new(&declared, innermost.collect())
    }

    fn applicable_transaction(&mut self, alternatives: &GuardedAlternatives<TxId>) -> Option<TxId> {
        alternatives
            .iter()
            .find(|&&(_, cond)| self.decide(cond))
            .map(|&(tx, _)| tx)
    }

    fn decide(&mut self, cond: Cond) -> bool {
        let value = self.value(cond.0);
        debug_assert!(
            matches!(value, Some(0 | 1)),
            "a shape decides every condition"
        );
        value == Some(1)
    }

    fn assume(&mut self, comparison: Cond) -> bool {
        let outcome = (self.oracle)(comparison);
        self.assumed_comparisons.push((comparison, outcome));
        outcome
    }

    /// Returns the value of `term`, or `None` if it depends on what a read returns. A condition
    /// always has a value, because its comparisons are assumed if necessary.
    fn value(&mut self, term: Term) -> Option<u64> {
        match self.fixed[term] {
            TermResolution::Fixed(value) => return Some(value),
            TermResolution::Open => return None,
            TermResolution::NotAsked => {}
        }
        let value = match self.pre.terms[term] {
            TermNode::Const(value) => Some(value),
            TermNode::Choice { reached, .. } => {
                Some(u64::from(self.decide(reached) && (self.oracle)(Cond(term))))
            }
            TermNode::Loaded(_) | TermNode::Read(_) | TermNode::Final(_) => None,
            TermNode::Binary(op, a, b) => self
                .value(a)
                .and_then(|a| Some(op.apply(a, self.value(b)?))),
            TermNode::Compare(op, a, b) => {
                let known = self
                    .value(a)
                    .and_then(|a| Some(op.apply(a, self.value(b)?)));
                Some(u64::from(known.unwrap_or_else(|| self.assume(Cond(term)))))
            }
            TermNode::And(a, b) => Some(u64::from(self.decide(a) && self.decide(b))),
            TermNode::Decided(a) => self.value(a.0),
            TermNode::Not(a) => Some(u64::from(!self.decide(a))),
            TermNode::Ite(test, a, b) => {
                let taken = if self.decide(test) { a } else { b };
                self.value(taken)
            }
        };
        self.fixed[term] = value.map_or(TermResolution::Open, TermResolution::Fixed);
        value
    }
}
