//! Encodes an ordering problem as difference constraints, and solves it with Z3.

use super::prefix::Access;
use super::problem::{
    InclusionConstraint, OrderingProblem, OutcomeChoice, SerialOrderEntry, Writer,
};
use super::{EventIndex, Variable};
use crate::base::deadline::{Deadline, StopReason};
use crate::base::id::IdVec;
use crate::sat::{Lit, OrderSolution, OrderSolver};

/// The SMT variables and constraints that encode the search for one serial order.
struct OrderEncoding<'a> {
    problem: &'a OrderingProblem<'a>,
    solver: OrderSolver,
    /// For each transaction, the SMT variable that is true if it takes the first of two allowed
    /// outcomes, such as committing rather than aborting.
    takes_first_outcome: Vec<Lit>,
    writers: IdVec<Variable, Vec<Writer>>,
}

/// A solver variable for whether a reader sees the early-released writes of `releaser`.
struct EarlyReleaseVisibility {
    /// The index of the uncommitted transaction that has released some of its writes early.
    releaser: usize,
    is_seen: Lit,
}

/// Asks Z3 for an order that solves `problem`. Returns `None` if there is no such order.
pub(super) fn find_order(
    problem: &OrderingProblem,
    deadline: &Deadline,
) -> Result<Option<Vec<SerialOrderEntry>>, StopReason> {
    let mut encoding = OrderEncoding::new(problem, deadline);
    let mut releases = Vec::new();
    for index in 0..problem.participants.len() {
        encoding.solver.circuit.check_limits(0)?;
        encoding.respect_real_time(index);
        releases.push(encoding.require_legal_reads(index));
    }
    for &rule in &problem.inclusion_constraints {
        encoding.require_inclusion_constraint(rule);
    }
    for rule in &problem.commit_orders {
        let [earlier_commits, later_commits] =
            [rule.earlier, rule.later].map(|index| encoding.commits(index));
        let is_in_order = encoding.before(rule.earlier, rule.later);
        encoding
            .solver
            .circuit
            .require_any([!earlier_commits, !later_commits, is_in_order]);
    }
    let solution = encoding.solver.solve()?;
    Ok(solution.map(|solution| decode_order(solution, &encoding.takes_first_outcome, &releases)))
}

fn decode_order(
    solution: OrderSolution,
    first: &[Lit],
    releases: &[Vec<EarlyReleaseVisibility>],
) -> Vec<SerialOrderEntry> {
    let OrderSolution {
        order,
        mut assignment,
    } = solution;
    let place = |index: usize| {
        let alternative = if assignment.holds(first[index]) {
            OutcomeChoice::First
        } else {
            OutcomeChoice::Second
        };
        let taken = releases[index]
            .iter()
            .filter(|release| assignment.holds(release.is_seen));
        SerialOrderEntry {
            index,
            outcome_choice: alternative,
            visible_uncommitted_writers: taken.map(|release| release.releaser).collect(),
        }
    };
    order.into_iter().map(place).collect()
}

impl<'a> OrderEncoding<'a> {
    fn new(problem: &'a OrderingProblem<'a>, deadline: &Deadline) -> Self {
        let count = problem.participants.len();
        let mut solver = OrderSolver::new(count, deadline);
        Self {
            problem,
            takes_first_outcome: (0..count).map(|_| solver.circuit.new_input()).collect(),
            solver,
            writers: problem.writers(),
        }
    }

    fn require_if(&mut self, premise: Lit, conclusion: Lit) {
        self.solver.circuit.require_any([!premise, conclusion]);
    }

    fn require_inclusion_constraint(&mut self, rule: InclusionConstraint) {
        let wanted = self
            .is_included(rule.constrained_index)
            .negated_unless(rule.must_be_included);
        self.require_if(self.is_included(rule.premise_index), wanted);
    }

    /// Encodes that `a` precedes `b`, as a constant if real time already orders the two.
    fn before(&mut self, a: usize, b: usize) -> Lit {
        let first = &self.problem.participants[a];
        let second = &self.problem.participants[b];
        if first.precedes(second) || second.precedes(first) {
            Lit::constant(first.precedes(second))
        } else {
            self.solver.before(a, b)
        }
    }

    fn is_included(&self, index: usize) -> Lit {
        if self.problem.participants[index].role.may_be_left_out() {
            self.takes_first_outcome[index]
        } else {
            Lit::TRUE
        }
    }

    fn commits(&self, index: usize) -> Lit {
        let role = self.problem.participants[index].role;
        if role.may_commit() == role.must_commit() {
            Lit::constant(role.must_commit())
        } else {
            self.takes_first_outcome[index]
        }
    }

    /// Asserts that the serial order puts the transaction at `index` after its immediate real-time
    /// predecessors. The earlier predecessors follow by transitivity.
    fn respect_real_time(&mut self, index: usize) {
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
            let is_before = self.solver.before(earlier, index);
            self.solver.circuit.require(is_before);
        }
    }

    /// Returns the writers that `read` might see, each with the condition under which it does: the
    /// writer comes earlier in the serial order, and either commits or has an early release among
    /// `releases` that the reader sees. Writers that invoked their commit after `invoked_by` are
    /// omitted.
    fn visible_writers(
        &mut self,
        reader: usize,
        read: &Access,
        releases: &[EarlyReleaseVisibility],
        invoked_by: EventIndex,
    ) -> Vec<(Writer, Lit)> {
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
        // A writer that is certain to commit before the read overwrites the value of every
        // transaction that completed before that writer began.
        let horizon = possible
            .clone()
            .map(|writer| &all[writer.index])
            .filter(|other| other.role.must_commit() && other.precedes(own))
            .map(|other| other.begin)
            .max();
        let unhidden: Vec<Writer> = possible
            .filter(|writer| horizon.is_none_or(|horizon| all[writer.index].end >= horizon))
            .copied()
            .collect();
        let with_condition = |writer: Writer| {
            let commits = self.commits(writer.index);
            let is_released = release(writer.index).map_or(Lit::FALSE, |release| release.is_seen);
            let is_shown = self.solver.circuit.or(commits, is_released);
            let is_earlier = self.before(writer.index, reader);
            (writer, self.solver.circuit.and(is_shown, is_earlier))
        };
        unhidden.into_iter().map(with_condition).collect()
    }

    /// Asserts that, if `premise` holds, `read` returns the latest write that `reader` sees.
    fn require_legal_read_if(
        &mut self,
        premise: Lit,
        reader: usize,
        read: &Access,
        releases: &[EarlyReleaseVisibility],
    ) {
        let is_legal = self.is_read_legal_among_writers(reader, read, releases, EventIndex::MAX);
        self.require_if(premise, is_legal);
    }

    /// Encodes that `read` returns the latest write that `reader` sees, among the writers that
    /// invoked their commit by the time `invoked_by`.
    fn is_read_legal_among_writers(
        &mut self,
        reader: usize,
        read: &Access,
        releases: &[EarlyReleaseVisibility],
        invoked_by: EventIndex,
    ) -> Lit {
        let (right, wrong): (Vec<_>, Vec<_>) = self
            .visible_writers(reader, read, releases, invoked_by)
            .into_iter()
            .partition(|(writer, _)| writer.value == read.value);
        let mut conditions = Vec::new();
        for &(wrong_writer, sees_wrong) in &wrong {
            let mut excuses = vec![!sees_wrong];
            for &(right_writer, sees_right) in &right {
                let is_later = self.before(wrong_writer.index, right_writer.index);
                excuses.push(self.solver.circuit.and(sees_right, is_later));
            }
            conditions.push(self.solver.circuit.any(excuses));
        }
        if self.problem.initial_memory[read.variable] != read.value {
            let sees_right = right.iter().map(|&(_, is_seen)| is_seen);
            conditions.push(self.solver.circuit.any(sees_right));
        }
        self.solver.circuit.all(conditions)
    }

    /// Asserts that the reads of `reader` are legal, and that so is every transaction that it sees.
    /// Returns the solver variables for the early releases that the reader may see.
    fn require_legal_reads(&mut self, reader: usize) -> Vec<EarlyReleaseVisibility> {
        let own = &self.problem.participants[reader];
        let releases: Vec<EarlyReleaseVisibility> = (0..self.problem.participants.len())
            .filter(|&releaser| self.problem.may_see_released_writes(reader, releaser))
            .map(|releaser| EarlyReleaseVisibility {
                releaser,
                is_seen: self.solver.circuit.new_input(),
            })
            .collect();
        let is_included = self.is_included(reader);
        self.require_if(
            is_included,
            Lit::constant(own.reads_ignoring_own_write.is_empty()),
        );
        for read in own.reads {
            self.require_legal_read_if(is_included, reader, read, &releases);
            if self.problem.requires_deferred_update {
                let is_legal = self.is_read_legal_among_writers(reader, read, &releases, read.time);
                self.require_if(is_included, is_legal);
            }
        }
        for release in &releases {
            self.require_legal_release(reader, release, &releases);
        }
        if !releases.is_empty() {
            self.require_earlier_commits_stay_legal(reader, &releases);
        }
        releases
    }

    /// Asserts the conditions for `reader` to see an early release: neither transaction commits,
    /// the releaser comes first, and the releaser's reads of the released variables are legal.
    fn require_legal_release(
        &mut self,
        reader: usize,
        release: &EarlyReleaseVisibility,
        releases: &[EarlyReleaseVisibility],
    ) {
        let releaser = &self.problem.participants[release.releaser];
        let is_released = |access: &Access| releaser.released_variables.contains(&access.variable);
        let conditions = [
            !self.commits(reader),
            !self.commits(release.releaser),
            self.before(release.releaser, reader),
            Lit::constant(!releaser.reads_ignoring_own_write.iter().any(is_released)),
        ];
        for condition in conditions {
            self.require_if(release.is_seen, condition);
        }
        for read in releaser.reads.iter().filter(|read| is_released(read)) {
            self.require_legal_read_if(release.is_seen, release.releaser, read, releases);
        }
    }

    /// Asserts that the early releases that `reader` sees do not invalidate the reads of the
    /// transactions that commit before the reader.
    fn require_earlier_commits_stay_legal(
        &mut self,
        reader: usize,
        releases: &[EarlyReleaseVisibility],
    ) {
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
                let commits = self.commits(index);
                let is_earlier = self.before(index, reader);
                let is_shown = self.solver.circuit.and(commits, is_earlier);
                self.require_legal_read_if(is_shown, index, read, releases);
            }
        }
    }
}
