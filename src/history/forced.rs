//! What an ordering problem forces. This is polynomial, and finds the read or the cycle behind most
//! failures.

use super::precedence::Precedence;
use super::ruling::{Because, Fault};

use super::prefix::Access;
use super::problem::Problem;
use crate::base::deadline::{Deadline, Stop};
use crate::base::id::IdVec;
use crate::base::relation::Relation;

struct Deduction<'a> {
    problem: &'a Problem<'a>,
    graph: Precedence,
    /// Transitively closed.
    before: Relation,
    /// The participants that must commit.
    commits: Vec<bool>,
    is_new: bool,
    is_cyclic: bool,
}

/// `None` if nothing that is forced rules an order out, which does not mean that there is one.
pub(super) fn fault(problem: &Problem, deadline: Deadline) -> Result<Option<Fault>, Stop> {
    let all = &problem.participants;
    let count = problem.participants.len();
    let mut writers = IdVec::filled(Vec::new(), problem.initial.len());
    for (index, own) in all.iter().enumerate() {
        for write in own.writes.iter() {
            writers[write.variable].push((index, write.value));
        }
    }
    let mut deduction = Deduction {
        problem,
        graph: Precedence::new(
            &all.iter()
                .map(|own| (own.txn, own.begin, own.end))
                .collect::<Vec<_>>(),
        ),
        before: Relation::from_pairs(
            count,
            (0..count).flat_map(|a| {
                (0..count)
                    .filter(move |&b| all[a].precedes(&all[b]))
                    .map(move |b| (a, b))
            }),
        ),
        commits: all.iter().map(|own| own.role.commits()[1]).collect(),
        is_new: true,
        is_cyclic: false,
    };
    while std::mem::take(&mut deduction.is_new) {
        for (reader, own) in all.iter().enumerate() {
            deadline.check()?;
            if !own.role.counts()[1] && !deduction.commits[reader] {
                continue;
            }
            if let Some(misread) = own.misreads.first() {
                return Ok(Some(Fault::IgnoresOwnWrite(misread.time)));
            }
            for read in own.reads {
                if !deduction.follow(reader, read, &writers[read.variable]) {
                    return Ok(Some(Fault::NoSource(read.time)));
                }
                if deduction.is_cyclic {
                    return Ok(deduction.graph.order().err().map(Fault::Cycle));
                }
            }
        }
    }
    Ok(None)
}

impl Deduction<'_> {
    fn force(&mut self, first: usize, second: usize, because: Because) {
        if self.is_cyclic || self.before.contains(first, second) {
            return;
        }
        self.graph.add(first, second, because);
        (self.is_new, self.is_cyclic) = (true, self.before.contains(second, first));
        let later = self.before.successors(second).chain([second]).collect();
        for earlier in 0..self.before.size() {
            if earlier == first || self.before.contains(earlier, first) {
                self.before.insert_all(earlier, &later);
            }
        }
    }

    /// Draws what follows if `read` has only one source left. Returns `false` if it has none at
    /// all.
    fn follow(&mut self, reader: usize, read: &Access, writers: &[(usize, i64)]) -> bool {
        let problem = self.problem;
        let is_lent = |writer: usize| {
            problem.may_borrow(reader, writer)
                && problem.participants[writer].lends.contains(&read.variable)
        };
        let can_give = |&&(writer, value): &&(usize, i64)| {
            writer != reader
                && value == read.value
                && (problem.participants[writer].role.commits()[0] || is_lent(writer))
        };
        let mut sources: Vec<Option<usize>> = writers
            .iter()
            .filter(can_give)
            .map(|&(writer, _)| Some(writer))
            .collect();
        sources.extend((problem.initial[read.variable] == read.value).then_some(None));
        let rivals: Vec<usize> = writers
            .iter()
            .filter(|&&(writer, value)| {
                writer != reader && value != read.value && self.commits[writer]
            })
            .map(|w| w.0)
            .collect();
        let earlier_rivals: Vec<usize> = rivals
            .iter()
            .copied()
            .filter(|&rival| self.before.contains(rival, reader))
            .collect();
        let is_open = |source: &&Option<usize>| match **source {
            Some(source) => {
                !self.before.contains(reader, source)
                    && !earlier_rivals
                        .iter()
                        .rev()
                        .any(|&rival| self.before.contains(source, rival))
            }
            None => earlier_rivals.is_empty(),
        };
        let source = match sources.iter().filter(is_open).take(2).collect::<Vec<_>>()[..] {
            [&only] => only,
            // Whichever is taken closes a cycle. One source shows it; of several, no one cycle
            // tells the whole story.
            [] if sources.len() == 1 => sources[0],
            [] => return false,
            _ => return true,
        };
        if let Some(source) = source {
            self.force(source, reader, Because::ReadFrom(read.time));
            self.is_new |= !is_lent(source) && !std::mem::replace(&mut self.commits[source], true);
        }
        for rival in rivals {
            match source {
                Some(source)
                    if !self.before.contains(source, rival)
                        && self.before.contains(rival, reader) =>
                {
                    self.force(rival, source, Because::Hides(read.time))
                }
                Some(source) if !self.before.contains(source, rival) => {}
                _ => self.force(reader, rival, Because::Misses(read.time)),
            }
        }
        true
    }
}
