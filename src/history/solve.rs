//! Encodes an ordering problem as difference constraints, and solves it with Z3.

use z3::ast::{Bool, Int};

use super::prefix::Access;
use super::problem::{Implication, OrderingProblem, Placement, RoleAlternative, Writer};
use super::{Time, Variable};
use crate::base::deadline::{Deadline, Stop};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::sat::Z3Solver;

/// The Z3 variables and constraints for one ordering problem.
struct Encoding<'a> {
    problem: &'a OrderingProblem<'a>,
    solver: Z3Solver,
    /// For each participant, an integer that gives its position in the order.
    positions: Vec<Int>,
    /// For each participant, whether it takes the first alternative of its role.
    first: Vec<Bool>,
    writers: IdVec<Variable, Vec<Writer>>,
    /// The number of position comparisons encoded so far, which measures the formula's size.
    atoms: std::cell::Cell<usize>,
}

/// A solver variable for whether a reader sees the early-released writes of `releaser`.
struct ReleaseChoice {
    releaser: usize,
    is_taken: Bool,
}

/// Asks Z3 for an order that solves `problem`. Returns `None` if there is no such order.
pub(super) fn find_order(
    problem: &OrderingProblem,
    deadline: &Deadline,
) -> Result<Option<Vec<Placement>>, Stop> {
    let mut encoding = Encoding::new(problem);
    let mut releases = Vec::new();
    for index in 0..problem.participants.len() {
        deadline.check()?;
        if encoding.atoms.get() > limits::FORMULA_SIZE / 4 {
            return Err(Stop::TooLarge("the formula"));
        }
        encoding.respect_real_time(index);
        releases.push(encoding.require_legal(index));
    }
    for &rule in &problem.implications {
        encoding.require_implication(rule);
    }
    for rule in &problem.commit_orders {
        let both_commit = encoding.commits(rule.earlier) & encoding.commits(rule.later);
        encoding.require_if(&both_commit, encoding.before(rule.earlier, rule.later));
    }
    let model = encoding.solver.solve(deadline)?;
    Ok(model.map(|model| encoding.decode_order(&model, &releases)))
}

impl<'a> Encoding<'a> {
    fn new(problem: &'a OrderingProblem<'a>) -> Self {
        let each = || problem.participants.iter();
        Self {
            problem,
            positions: each().map(|_| Int::fresh_const("at")).collect(),
            first: each().map(|_| Bool::fresh_const("first")).collect(),
            solver: Z3Solver::new("QF_IDL"),
            writers: problem.writers(),
            atoms: 0.into(),
        }
    }

    fn decode_order(&self, model: &z3::Model, releases: &[Vec<ReleaseChoice>]) -> Vec<Placement> {
        let holds = |formula: &Bool| {
            model.eval(formula, true).and_then(|value| value.as_bool()) == Some(true)
        };
        let position = |index: usize| model.eval(&self.positions[index], true)?.as_i64();
        let mut order = Vec::new();
        for (index, releases) in releases.iter().enumerate() {
            let taken = releases.iter().filter(|release| holds(&release.is_taken));
            order.push(Placement {
                index,
                alternative: if holds(&self.first[index]) {
                    RoleAlternative::First
                } else {
                    RoleAlternative::Second
                },
                seen_releasers: taken.map(|release| release.releaser).collect(),
            });
        }
        order.sort_by_cached_key(|placed| (position(placed.index), placed.index));
        order
    }

    fn require_if(&self, premise: &Bool, conclusion: Bool) {
        self.solver.assert(premise.implies(conclusion));
    }

    fn require_implication(&self, rule: Implication) {
        let is_in = self.is_included(rule.other);
        let wanted = if rule.must_be_in { is_in } else { !is_in };
        self.require_if(&self.is_included(rule.given), wanted);
    }

    /// Encodes that the position of `a` is before that of `b`. Ties are broken by participant
    /// index.
    fn is_placed_before(&self, a: usize, b: usize) -> Bool {
        self.atoms.set(self.atoms.get() + 1);
        if a < b {
            self.positions[a].le(&self.positions[b])
        } else {
            self.positions[a].lt(&self.positions[b])
        }
    }

    /// Encodes that `a` precedes `b`, as a constant if real time already orders the two.
    fn before(&self, a: usize, b: usize) -> Bool {
        let first = &self.problem.participants[a];
        let second = &self.problem.participants[b];
        if first.precedes(second) || second.precedes(first) {
            Bool::from_bool(first.precedes(second))
        } else {
            self.is_placed_before(a, b)
        }
    }

    fn is_included(&self, index: usize) -> Bool {
        if self.problem.participants[index].role.may_be_left_out() {
            self.first[index].clone()
        } else {
            Bool::from_bool(true)
        }
    }

    fn commits(&self, index: usize) -> Bool {
        let role = self.problem.participants[index].role;
        if role.may_commit() == role.must_commit() {
            Bool::from_bool(role.must_commit())
        } else {
            self.first[index].clone()
        }
    }

    /// Asserts that a participant follows its immediate predecessors in real time. The earlier
    /// predecessors follow by transitivity.
    fn respect_real_time(&self, index: usize) {
        let all = &self.problem.participants;
        let own = &self.problem.participants[index];
        let latest_begin = all
            .iter()
            .filter(|other| other.precedes(own))
            .map(|other| other.begin)
            .max()
            .unwrap_or(0);
        for earlier in (0..all.len())
            .filter(|&other| all[other].precedes(own) && all[other].end >= latest_begin)
        {
            self.solver.assert(self.is_placed_before(earlier, index));
        }
    }

    /// Returns the writers that `read` might see, each with the condition under which it does: the
    /// writer comes earlier, and commits or is among the chosen `releases`. Writers that invoked
    /// their commit after `invoked_by` are omitted.
    fn visible_writers(
        &self,
        reader: usize,
        read: &Access,
        releases: &[ReleaseChoice],
        invoked_by: Time,
    ) -> Vec<(Writer, Bool)> {
        let all = &self.problem.participants;
        let own = &all[reader];
        let release = |writer: usize| {
            let released_variables = all[writer].released_variables.contains(&read.variable);
            releases
                .iter()
                .find(|release| released_variables && release.releaser == writer)
        };
        let possible = self.writers[read.variable].iter().filter(|writer| {
            let other = &all[writer.index];
            writer.index != reader
                && !own.precedes(other)
                && other.commit_invoked_at <= invoked_by
                && (other.role.may_commit() || release(writer.index).is_some())
        });
        // A writer that is certain to commit before the read hides every writer that completed
        // before that writer began.
        let horizon = possible
            .clone()
            .map(|writer| &all[writer.index])
            .filter(|other| other.role.must_commit() && other.precedes(own))
            .map(|other| other.begin)
            .max();
        let is_seen = |writer: usize| {
            let is_shown = match release(writer) {
                Some(release) => self.commits(writer) | &release.is_taken,
                None => self.commits(writer),
            };
            is_shown & self.before(writer, reader)
        };
        possible
            .filter(|writer| horizon.is_none_or(|horizon| all[writer.index].end >= horizon))
            .map(|&writer| (writer, is_seen(writer.index)))
            .collect()
    }

    /// Encodes that `read` returns the latest write that `reader` sees.
    fn is_legal(&self, reader: usize, read: &Access, releases: &[ReleaseChoice]) -> Bool {
        self.is_legal_among(reader, read, releases, Time::MAX)
    }

    /// Encodes that `read` returns the latest write that `reader` sees, among the writers that
    /// invoked their commit by the time `invoked_by`.
    fn is_legal_among(
        &self,
        reader: usize,
        read: &Access,
        releases: &[ReleaseChoice],
        invoked_by: Time,
    ) -> Bool {
        let (right, wrong): (Vec<_>, Vec<_>) = self
            .visible_writers(reader, read, releases, invoked_by)
            .into_iter()
            .partition(|(writer, _)| writer.value == read.value);
        let right_after = |hidden: Option<usize>| {
            let hides = |(writer, is_seen): &(Writer, Bool)| match hidden {
                Some(hidden) => is_seen & self.before(hidden, writer.index),
                None => is_seen.clone(),
            };
            Bool::or(&right.iter().map(hides).collect::<Vec<_>>())
        };
        let mut conditions = Vec::new();
        for (writer, is_seen) in &wrong {
            conditions.push(is_seen.implies(right_after(Some(writer.index))));
        }
        if self.problem.initial[read.variable] != read.value {
            conditions.push(right_after(None));
        }
        Bool::and(&conditions)
    }

    /// Asserts that the reads of `reader` are legal, and that so is every transaction that it sees.
    /// Returns the solver variables for the early releases that the reader may see.
    fn require_legal(&self, reader: usize) -> Vec<ReleaseChoice> {
        let own = &self.problem.participants[reader];
        let releases: Vec<ReleaseChoice> = (0..self.problem.participants.len())
            .filter(|&releaser| self.problem.may_see_releases(reader, releaser))
            .map(|releaser| ReleaseChoice {
                releaser,
                is_taken: Bool::fresh_const("borrows"),
            })
            .collect();
        let is_included = self.is_included(reader);
        self.require_if(
            &is_included,
            Bool::from_bool(own.bad_local_reads.is_empty()),
        );
        for read in own.reads {
            self.require_if(&is_included, self.is_legal(reader, read, &releases));
            if self.problem.defers_updates {
                self.require_if(
                    &is_included,
                    self.is_legal_among(reader, read, &releases, read.time),
                );
            }
        }
        for release in &releases {
            self.require_legal_release(reader, release, &releases);
        }
        if !releases.is_empty() {
            self.require_commits_legal_with(reader, &releases);
        }
        releases
    }

    /// Asserts the conditions for `reader` to see an early release: neither transaction commits,
    /// the releaser comes first, and the releaser's reads of the released variables are legal.
    fn require_legal_release(
        &self,
        reader: usize,
        release: &ReleaseChoice,
        releases: &[ReleaseChoice],
    ) {
        let releaser = &self.problem.participants[release.releaser];
        let is_released = |access: &Access| releaser.released_variables.contains(&access.variable);
        let conditions = [
            !self.commits(reader),
            !self.commits(release.releaser),
            self.before(release.releaser, reader),
            Bool::from_bool(!releaser.bad_local_reads.iter().any(is_released)),
        ];
        self.require_if(&release.is_taken, Bool::and(&conditions));
        for read in releaser.reads.iter().filter(|read| is_released(read)) {
            self.require_if(
                &release.is_taken,
                self.is_legal(release.releaser, read, releases),
            );
        }
    }

    /// Asserts that the early releases that `reader` sees do not invalidate the reads of the
    /// transactions that commit before the reader.
    fn require_commits_legal_with(&self, reader: usize, releases: &[ReleaseChoice]) {
        let all = &self.problem.participants;
        for (index, other) in all.iter().enumerate() {
            if index == reader || !other.role.may_commit() || all[reader].precedes(other) {
                continue;
            }
            let is_affected = |read: &&Access| {
                let mut releasers = releases.iter().map(|release| &all[release.releaser]);
                releasers.any(|releaser| {
                    releaser.released_variables.contains(&read.variable)
                        && !other.precedes(releaser)
                })
            };
            for read in other.reads.iter().filter(is_affected) {
                let is_shown = self.commits(index) & self.before(index, reader);
                self.require_if(&is_shown, self.is_legal(index, read, releases));
            }
        }
    }
}
