//! Goes through the shapes of a pre-execution, one after another.
//!
//! The questions that `Shape::resolve` asks form a binary tree, which is walked to every leaf. A
//! question is skipped only if the goal holds under one answer alone.

use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::program::{Cond, PreExecution, Shape, TermNode};

pub(super) struct ShapeCursor<'a> {
    pre: &'a PreExecution,
    required: Vec<(Cond, bool)>,
    /// The answers to the other questions, counted up like a binary number.
    answers: Vec<bool>,
}

impl<'a> ShapeCursor<'a> {
    /// Starts at the first way to answer.
    pub fn for_goal(pre: &'a PreExecution, goal: Cond) -> Self {
        Self {
            pre,
            required: outcomes_required_by(pre, goal),
            answers: Vec::new(),
        }
    }

    /// `None` if the present answers break a constraint.
    pub fn resolve(&mut self) -> Option<Shape> {
        let mut asked = 0;
        Shape::resolve(self.pre, &self.required, &mut |cond| {
            if let Some(&(_, outcome)) = self.required.iter().find(|&&(known, _)| known == cond) {
                return outcome;
            }
            if asked == self.answers.len() {
                self.answers.push(false);
            }
            asked += 1;
            self.answers[asked - 1]
        })
    }

    /// Moves on to the next way to answer. Returns `false` if there is none.
    pub fn advance(&mut self) -> bool {
        let Some(last_false) = self.answers.iter().rposition(|&answer| !answer) else {
            return false;
        };
        self.answers.truncate(last_false);
        self.answers.push(true);
        true
    }
}

/// The choices and comparisons whose outcome `goal` dictates.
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
