//! Detects conditions that cannot hold, whatever the reads return.
//!
//! The check is a small tableau over comparisons and nondeterministic choices, and gives up early.
//! It reports a condition as impossible only if every branch of the tableau has closed, so a path
//! that is dropped as impossible has no execution.

use rustc_hash::FxHashMap;

use super::term::Terms;
use super::{CompareOp, Cond, Term, TermNode};

const MAX_TABLEAU_STEPS: usize = 20_000;

struct Tableau<'t> {
    terms: &'t Terms,
    assumed_outcomes: FxHashMap<Cond, bool>,
    /// For each term that is assumed to equal a constant, that constant.
    assumed_constants: FxHashMap<Term, u64>,
    /// The assumed conditions in the order in which they were assumed, for backtracking.
    trail: Vec<Cond>,
    steps: usize,
}

impl Terms {
    /// Returns `true` only if `cond` can never hold. A result of `false` may also mean that the
    /// check gave up.
    pub(super) fn is_impossible(&self, cond: Cond) -> bool {
        let mut tableau = Tableau {
            terms: self,
            assumed_outcomes: FxHashMap::default(),
            assumed_constants: FxHashMap::default(),
            trail: Vec::new(),
            steps: 0,
        };
        !tableau.may_be_satisfiable(&[(cond, true)])
    }
}

impl Tableau<'_> {
    /// Returns whether the conditions might have the given `outcomes`, together with the outcomes
    /// assumed so far.
    fn may_be_satisfiable(&mut self, outcomes: &[(Cond, bool)]) -> bool {
        let depth = self.trail.len();
        let is_consistent = outcomes
            .iter()
            .all(|&(cond, holds)| self.assume(cond, holds));
        let is_open = is_consistent
            && match self.next_conjunction_to_split() {
                _ if self.steps > MAX_TABLEAU_STEPS => true,
                None => true,
                Some([a, b]) => {
                    self.may_be_satisfiable(&[(a, false)])
                        || self.may_be_satisfiable(&[(a, true), (b, false)])
                }
            };
        for cond in self.trail.split_off(depth) {
            if self.assumed_outcomes.remove(&cond) == Some(true)
                && let Some((term, _)) = self.as_equation(cond)
            {
                self.assumed_constants.remove(&term);
            }
        }
        is_open
    }

    /// Strips the `Not` and `Decided` nodes around `cond`. Returns the inner condition, and `true`
    /// if the number of negations was even.
    fn strip_not_and_decided(&self, mut cond: Cond) -> (Cond, bool) {
        let mut sense = true;
        loop {
            match self.terms[cond.0] {
                TermNode::Decided(inner) => cond = inner,
                TermNode::Not(inner) => {
                    cond = inner;
                    sense = !sense;
                }
                _ => return (cond, sense),
            }
        }
    }

    fn known_outcome(&self, cond: Cond) -> Option<bool> {
        let (core, sense) = self.strip_not_and_decided(cond);
        let constant = self.terms.as_constant(core.0).map(|value| value == 1);
        let holds = constant.or_else(|| self.assumed_outcomes.get(&core).copied())?;
        Some(holds == sense)
    }

    fn as_equation(&self, cond: Cond) -> Option<(Term, u64)> {
        match self.terms[cond.0] {
            TermNode::Compare(CompareOp::Equal, term, other) => {
                Some((term, self.terms.as_constant(other)?))
            }
            _ => None,
        }
    }

    /// Assumes that `cond` has the truth value `holds`. Returns `false` if that contradicts an
    /// earlier assumption.
    fn assume(&mut self, cond: Cond, holds: bool) -> bool {
        self.steps += 1;
        if let Some(known) = self.known_outcome(cond) {
            return known == holds;
        }
        let (core, sense) = self.strip_not_and_decided(cond);
        let holds = holds == sense;
        if holds && let Some((term, value)) = self.as_equation(core) {
            if self.assumed_constants.contains_key(&term) {
                return false;
            }
            self.assumed_constants.insert(term, value);
        }
        self.assumed_outcomes.insert(core, holds);
        self.trail.push(core);
        match self.terms[core.0] {
            TermNode::And(a, b) if holds => self.assume(a, true) && self.assume(b, true),
            TermNode::Choice { reached, .. } if holds => self.assume(reached, true),
            _ => true,
        }
    }

    /// Picks a conjunction to branch on, and returns its operands. The conjunction is assumed
    /// false, but neither operand is known to be false yet.
    ///
    /// A conjunction with a true operand is preferred, as it needs no guess. Otherwise the newest
    /// is picked, as it is the likeliest to lead to a contradiction.
    fn next_conjunction_to_split(&mut self) -> Option<[Cond; 2]> {
        self.steps += self.trail.len() / 4;
        let open = self
            .trail
            .iter()
            .filter_map(|&cond| match self.terms[cond.0] {
                TermNode::And(a, b) if !self.assumed_outcomes[&cond] => {
                    let known = [a, b].map(|operand| self.known_outcome(operand));
                    let urgency = (known.contains(&Some(true)), cond.0);
                    (!known.contains(&Some(false))).then_some((urgency, [b, a]))
                }
                _ => None,
            });
        open.max_by_key(|&(urgency, _)| urgency)
            .map(|(_, operands)| operands)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::execution::AccessId;
    use crate::random::runner::check;

    #[test]
    fn a_small_condition_is_impossible_exactly_if_no_values_meet_it() {
        let gates = prop::collection::vec((0..99usize, 0..99usize, 0..4u8), 1..12);
        check(2000, gates, |gates| {
            let mut terms = Terms::new();
            // Each condition is paired with its truth table over two reads with values in `0..3`.
            let mut conds: Vec<(Cond, u16)> = Vec::new();
            for (read, value, table) in [(0, 0, 0o111), (0, 1, 0o222), (1, 0, 0o007), (1, 1, 0o070)]
            {
                let loaded = terms.variable(TermNode::Loaded(AccessId(read)), 64);
                let equal = terms.equal_to(loaded, value);
                conds.push((terms.mark_decided_early(equal), table));
            }
            for (a, b, kind) in gates {
                let (a, in_a) = conds[a % conds.len()];
                let (b, in_b) = conds[b % conds.len()];
                let (cond, table) = match kind {
                    0 => (terms.or(a, b), in_a | in_b),
                    1 => (terms.and(a, b), in_a & in_b),
                    _ => (terms.and_not(a, b), in_a & !in_b),
                };
                prop_assert_eq!(terms.is_impossible(cond), table == 0);
                conds.push((cond, table));
            }
            Ok(())
        });
    }
}
