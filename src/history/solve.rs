//! An ordering problem as difference constraints for Z3.

use z3::ast::{Bool, Int};

use super::Variable;
use super::prefix::Access;
use super::problem::{Placed, Problem};
use crate::base::deadline::{Deadline, Stop};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::sat::Z3Solver;

struct Encoding<'a> {
    problem: &'a Problem<'a>,
    solver: Z3Solver,
    positions: Vec<Int>,
    /// For each participant, whether it takes the first alternative of its role.
    first: Vec<Bool>,
    writers: IdVec<Variable, Vec<(usize, i64)>>,
    atoms: std::cell::Cell<usize>,
}

pub(super) fn order(problem: &Problem, deadline: Deadline) -> Result<Option<Vec<Placed>>, Stop> {
    let participants = &problem.participants;
    let count = problem.participants.len();
    let mut writers = IdVec::filled(Vec::new(), problem.initial.len());
    for (index, own) in participants.iter().enumerate() {
        for write in own.writes.iter() {
            writers[write.variable].push((index, write.value));
        }
    }
    let positions = (0..count).map(|_| Int::fresh_const("at")).collect();
    let first = (0..count).map(|_| Bool::fresh_const("first")).collect();
    let mut encoding = Encoding {
        problem,
        solver: Z3Solver::new("QF_IDL"),
        positions,
        first,
        writers,
        atoms: 0.into(),
    };
    let mut loans = Vec::new();
    for index in 0..count {
        deadline.check()?;
        if encoding.atoms.get() > limits::FORMULA_SIZE / 4 {
            return Err(Stop::TooLarge("the formula"));
        }
        encoding.respect_real_time(index);
        loans.push(encoding.require_legal(index));
    }
    for &(a, b, wanted) in &problem.implications {
        encoding
            .solver
            .assert(encoding.counts(a).implies(if wanted {
                encoding.counts(b)
            } else {
                encoding.counts(b).not()
            }));
    }
    let Some(model) = encoding.solver.solve(deadline)? else {
        return Ok(None);
    };
    let holds =
        |formula: &Bool| model.eval(formula, true).and_then(|value| value.as_bool()) == Some(true);
    let placed = |(index, loans): (usize, Vec<(usize, Bool)>)| Placed {
        index,
        alternative: usize::from(!holds(&encoding.first[index])),
        borrows: loans
            .into_iter()
            .filter(|(_, taken)| holds(taken))
            .map(|(lender, _)| lender)
            .collect(),
    };
    let mut order: Vec<Placed> = loans.into_iter().enumerate().map(placed).collect();
    order.sort_by_cached_key(|placed| {
        (
            model
                .eval(&encoding.positions[placed.index], true)
                .and_then(|at| at.as_i64()),
            placed.index,
        )
    });
    Ok(Some(order))
}

impl Encoding<'_> {
    /// Equal positions go by index.
    fn is_placed_before(&self, a: usize, b: usize) -> Bool {
        self.atoms.set(self.atoms.get() + 1);
        if a < b {
            self.positions[a].le(&self.positions[b])
        } else {
            self.positions[a].lt(&self.positions[b])
        }
    }

    fn before(&self, a: usize, b: usize) -> Bool {
        let first = &self.problem.participants[a];
        let second = &self.problem.participants[b];
        if first.precedes(second) || second.precedes(first) {
            Bool::from_bool(first.precedes(second))
        } else {
            self.is_placed_before(a, b)
        }
    }

    fn by_alternative(&self, index: usize, [first, second]: [bool; 2]) -> Bool {
        if first == second {
            Bool::from_bool(first)
        } else {
            self.first[index].clone()
        }
    }

    fn counts(&self, index: usize) -> Bool {
        self.by_alternative(index, self.problem.participants[index].role.counts())
    }

    fn commits(&self, index: usize) -> Bool {
        self.by_alternative(index, self.problem.participants[index].role.commits())
    }

    /// Only the nearest predecessors need saying.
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

    /// Whether `read`, by `reader`, returns the latest write of those that commit or are among the
    /// `loans`.
    fn is_legal(&self, reader: usize, read: &Access, loans: &[(usize, Bool)]) -> Bool {
        let all = &self.problem.participants;
        let own = &self.problem.participants[reader];
        let loan = |writer: usize| {
            loans
                .iter()
                .find(|(lender, _)| *lender == writer && all[writer].lends.contains(&read.variable))
        };
        let possible = self.writers[read.variable].iter().filter(|&&(writer, _)| {
            writer != reader
                && !own.precedes(&all[writer])
                && (all[writer].role.commits()[0] || loan(writer).is_some())
        });
        // A write that is certain to come before the read hides all that completed before it began.
        let horizon = possible
            .clone()
            .filter(|&&(writer, _)| all[writer].role.commits()[1] && all[writer].precedes(own))
            .map(|&(writer, _)| all[writer].begin)
            .max();
        let is_seen = |writer: usize| {
            let is_shown = loan(writer).map_or_else(
                || self.commits(writer),
                |(_, taken)| self.commits(writer) | taken,
            );
            is_shown & self.before(writer, reader)
        };
        let recent = possible
            .filter(|&&(writer, _)| horizon.is_none_or(|horizon| all[writer].end >= horizon));
        let (right, wrong): (Vec<_>, Vec<_>) = recent
            .map(|&(writer, value)| (writer, value, is_seen(writer)))
            .partition(|&(_, value, _)| value == read.value);
        let right_after = |hidden: Option<usize>| {
            let hides = |(writer, _, is_seen): &(usize, i64, Bool)| {
                hidden.map_or_else(
                    || is_seen.clone(),
                    |hidden| is_seen & self.before(hidden, *writer),
                )
            };
            Bool::or(&right.iter().map(hides).collect::<Vec<_>>())
        };
        let overwritten = wrong
            .iter()
            .map(|(writer, _, is_seen)| is_seen.implies(right_after(Some(*writer))));
        let initial =
            (self.problem.initial[read.variable] != read.value).then(|| right_after(None));
        Bool::and(&overwritten.chain(initial).collect::<Vec<_>>())
    }

    /// Returns what the participant may borrow. All that it is shown has to be legal in its view
    /// too.
    fn require_legal(&self, reader: usize) -> Vec<(usize, Bool)> {
        let all = &self.problem.participants;
        let own = &self.problem.participants[reader];
        let lenders = (0..all.len()).filter(|&lender| self.problem.may_borrow(reader, lender));
        let loans: Vec<(usize, Bool)> = lenders
            .map(|lender| (lender, Bool::fresh_const("borrows")))
            .collect();
        self.solver.assert(
            self.counts(reader)
                .implies(Bool::from_bool(own.misreads.is_empty())),
        );
        for read in own.reads.iter() {
            self.solver.assert(
                self.counts(reader)
                    .implies(self.is_legal(reader, read, &loans)),
            )
        }
        for (lender, taken) in &loans {
            let lent = &all[*lender];
            let is_lent = |access: &&Access| all[*lender].lends.contains(&access.variable);
            let is_sound = Bool::from_bool(!lent.misreads.iter().any(|misread| is_lent(&misread)));
            self.solver.assert(taken.implies(Bool::and(&[
                !self.commits(reader),
                !self.commits(*lender),
                self.before(*lender, reader),
                is_sound,
            ])));
            for read in lent.reads.iter().filter(is_lent) {
                self.solver
                    .assert(taken.implies(self.is_legal(*lender, read, &loans)))
            }
        }
        let is_affected = |other: usize, read: &Access| {
            loans.iter().any(|(lender, _)| {
                all[*lender].lends.contains(&read.variable) && !all[other].precedes(&all[*lender])
            })
        };
        for other in (0..all.len()).filter(|&other| {
            !loans.is_empty()
                && other != reader
                && all[other].role.commits()[0]
                && !own.precedes(&all[other])
        }) {
            for read in all[other]
                .reads
                .iter()
                .filter(|read| is_affected(other, read))
            {
                self.solver.assert(
                    (self.commits(other) & self.before(other, reader))
                        .implies(self.is_legal(other, read, &loans)),
                );
            }
        }
        loans
    }
}
