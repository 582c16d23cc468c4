//! Enumerates the shapes of a program: the combinations of outcomes of its branches and
//! transactions.
//!
//! The yes-or-no questions that `Shape::resolve` asks form a binary tree, and the enumeration
//! visits every leaf. It skips one answer to a question only if the goal cannot hold under that
//! answer.

use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::program::{Cond, PreExecution, Shape, TermNode};

/// A cursor over the combinations of branch and transaction outcomes under which a query's goal may
/// hold.
pub(super) struct ShapeCursor<'a> {
    pre: &'a PreExecution,
    /// The conditions whose outcomes the goal forces, each with its outcome.
    forced_outcomes: Vec<(Cond, bool)>,
    /// The current outcomes of the conditions that the goal does not force, in the order in which
    /// they are evaluated. The list is incremented like a binary number.
    unforced_outcomes: Vec<bool>,
}

impl<'a> ShapeCursor<'a> {
    /// Creates a cursor at the first combination of outcomes for the conditions that `goal` does
    /// not force.
    pub fn for_goal(pre: &'a PreExecution, goal: Cond) -> Self {
        Self {
            pre,
            forced_outcomes: outcomes_required_by(pre, goal),
            unforced_outcomes: Vec::new(),
        }
    }

    /// Builds the events and static relations for the current combination of branch outcomes.
    /// Returns `None` if the outcomes break a constraint of the program or contradict the goal.
    pub fn current_shape(&mut self) -> Option<Shape> {
        let mut asked = 0;
        Shape::resolve(self.pre, &self.forced_outcomes, &mut |cond| {
            if let Some(&(_, outcome)) = self
                .forced_outcomes
                .iter()
                .find(|&&(known, _)| known == cond)
            {
                return outcome;
            }
            if asked == self.unforced_outcomes.len() {
                self.unforced_outcomes.push(false);
            }
            asked += 1;
            self.unforced_outcomes[asked - 1]
        })
    }

    /// Moves to the next combination of branch outcomes. Returns `false` if all have been tried.
    pub fn advance(&mut self) -> bool {
        let Some(last_false) = self.unforced_outcomes.iter().rposition(|&answer| !answer) else {
            return false;
        };
        self.unforced_outcomes.truncate(last_false);
        self.unforced_outcomes.push(true);
        true
    }
}

/// Returns nondeterministic choices and comparisons whose outcomes `goal` forces, each with its
/// outcome.
fn outcomes_required_by(pre: &PreExecution, goal: Cond) -> Vec<(Cond, bool)> {
    if goal == Cond::TRUE {
        return Vec::new();
    }
    let mut pending = vec![(goal, true)];
    let mut leaves = Vec::new();
    let mut seen = FxHashSet::with_capacity_and_hasher(24, FxBuildHasher);
    while let Some((cond, wanted)) = pending.pop() {
        if !seen.insert((cond, wanted)) {
            continue;
        }
        match pre.terms[cond.0] {
            TermNode::Decided(inner) => pending.push((inner, wanted)),
            TermNode::Not(inner) => pending.push((inner, !wanted)),
            TermNode::And(a, b) if wanted => pending.extend([(b, true), (a, true)]),
            TermNode::And(..) => {}
            TermNode::Choice { reached, .. } if wanted => {
                leaves.push((cond, true));
                pending.push((reached, true));
            }
            _ => leaves.push((cond, wanted)),
        }
    }
    leaves
}
