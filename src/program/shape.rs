//! One way through every thread: the events and static relations that result once all branches and
//! fates are decided.

use super::pre_execution::Guarded;
use super::{Cond, EventId, PreExecution, Term, TermNode};
use crate::base::id::IdVec;
use crate::execution::{Execution, Fate, Forest, TxId};

pub(crate) struct Shape {
    /// With `rf` and `co` still empty.
    pub execution: Execution,
    /// For each event of the execution, the guarded event that it is.
    pub origin: Vec<EventId>,
    pub position: IdVec<EventId, Option<usize>>,
    /// The value of each term that the decisions fix.
    pub(super) fixed: IdVec<Term, Option<Option<u64>>>,
    /// The comparisons whose outcome was assumed, and which the values read must bear out.
    pub assumed: Vec<(Cond, bool)>,
}

struct Resolver<'a> {
    pre: &'a PreExecution,
    oracle: &'a mut dyn FnMut(Cond) -> bool,
    fixed: IdVec<Term, Option<Option<u64>>>,
    assumed: Vec<(Cond, bool)>,
}

impl Shape {
    /// Asks `oracle` for each choice and each comparison of values read that matters. `None` if its
    /// answers break a constraint or one of the `required` outcomes.
    pub fn resolve(
        pre: &PreExecution,
        required: &[(Cond, bool)],
        oracle: &mut dyn FnMut(Cond) -> bool,
    ) -> Option<Shape> {
        let mut resolver = Resolver {
            pre,
            oracle,
            fixed: IdVec::filled(None, pre.terms.len()),
            assumed: Vec::new(),
        };
        let constraints = pre.constraints.iter().map(|&constraint| (constraint, true));
        if !required
            .iter()
            .copied()
            .chain(constraints)
            .all(|(cond, wanted)| resolver.decide(cond) == wanted)
        {
            return None;
        }
        let traps = pre.traps.iter().map(|trap| &trap.reached);
        for &cond in pre.terms.choices.iter().chain(&pre.decisions).chain(traps) {
            resolver.decide(cond);
        }
        let origin: Vec<EventId> = pre
            .events
            .ids()
            .filter(|&event| resolver.decide(pre.events[event].guard))
            .collect();
        let mut position = IdVec::filled(None, pre.events.len());
        for (index, &event) in origin.iter().enumerate() {
            position[event] = Some(index);
        }

        let mut execution = Execution::new(
            origin
                .iter()
                .map(|&event| pre.events[event].event)
                .collect(),
        );
        for &(link, from, to, cond) in &pre.links {
            if let (Some(from), Some(to)) = (position[from], position[to])
                && resolver.decide(cond)
            {
                execution.links[link as usize].insert(from, to);
            }
        }
        if !pre.transactions.is_empty() {
            let mut declared = Vec::new();
            for tx in pre.transactions.iter() {
                let parent = if resolver.decide(tx.begun) {
                    resolver.pick(&tx.parent)
                } else {
                    None
                };
                declared.push((
                    parent,
                    tx.kind,
                    if resolver.decide(tx.aborts) {
                        Fate::Aborted
                    } else {
                        Fate::Committed
                    },
                ));
            }
            let innermost = origin
                .iter()
                .map(|&event| resolver.pick(&pre.events[event].innermost))
                .collect();
            execution.transactions = Forest::new(&declared, innermost);
        }
        Some(Shape {
            execution,
            origin,
            position,
            fixed: resolver.fixed,
            assumed: resolver.assumed,
        })
    }
}

impl Resolver<'_> {
    fn pick(&mut self, alternatives: &Guarded<TxId>) -> Option<TxId> {
        alternatives
            .iter()
            .find(|&&(_, cond)| self.decide(cond))
            .map(|&(tx, _)| tx)
    }

    fn decide(&mut self, cond: Cond) -> bool {
        self.value(cond.0) == Some(1)
    }

    /// The value of `term`, unless it depends on what a read returns. Conditions always have one.
    fn value(&mut self, term: Term) -> Option<u64> {
        if let Some(value) = self.fixed[term] {
            return value;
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
                Some(u64::from(known.unwrap_or_else(|| {
                    let outcome = (self.oracle)(Cond(term));
                    self.assumed.push((Cond(term), outcome));
                    outcome
                })))
            }
            TermNode::And(a, b) => Some(u64::from(self.decide(a) && self.decide(b))),
            TermNode::Decided(a) => self.value(a.0),
            TermNode::Not(a) => Some(u64::from(!self.decide(a))),
            TermNode::Ite(test, a, b) => {
                let taken = if self.decide(test) { a } else { b };
                self.value(taken)
            }
        };
        self.fixed[term] = Some(value);
        value
    }
}
