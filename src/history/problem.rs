//! The question behind most criteria: is there an order of these transactions in which every read
//! that counts is legal? This file checks a given order, and searches for none.

use super::prefix::{Access, Summary};
use super::{Time, Txn, Variable};
use crate::base::id::{Id, IdVec};

/// What a participant does to the others, and whether its own reads count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Commits,
    Aborts,
    CommitsOrAborts,
    CommitsOrIsLeftOut,
    AbortsOrIsLeftOut,
}

impl Role {
    /// Each answer is for the first alternative of an open role, and then for the second.
    pub fn counts(self) -> [bool; 2] {
        [
            true,
            !matches!(self, Role::CommitsOrIsLeftOut | Role::AbortsOrIsLeftOut),
        ]
    }

    pub fn commits(self) -> [bool; 2] {
        [
            !matches!(self, Role::Aborts | Role::AbortsOrIsLeftOut),
            self == Role::Commits,
        ]
    }

    pub fn is_open(self) -> bool {
        !matches!(self, Role::Commits | Role::Aborts)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Participant<'p> {
    /// The same in every problem about one history.
    pub key: usize,
    pub txn: Txn,
    pub role: Role,
    pub begin: Time,
    pub end: Time,
    pub reads: &'p [Access],
    pub writes: &'p [Access],
    pub misreads: &'p [Access],
    /// Unless it commits, its accesses of these variables may be shown to others that do not
    /// commit.
    pub lends: &'p [Variable],
}

impl<'p> Participant<'p> {
    pub fn new(txn: Txn, summary: &'p Summary, role: Role) -> Self {
        let begin = summary.begin;
        let end = summary.end();
        let Summary {
            reads,
            writes,
            misreads,
            ..
        } = summary;
        Self {
            key: txn.index(),
            txn,
            role,
            begin,
            end,
            reads,
            writes,
            misreads,
            lends: &[],
        }
    }

    pub fn precedes(&self, other: &Participant) -> bool {
        self.end < other.begin
    }
}

#[derive(Clone)]
pub(super) struct Problem<'p> {
    pub participants: Vec<Participant<'p>>,
    /// `(a, b, wanted)`: where `a` is not left out, whether `b` must be in, or must be out.
    pub implications: Vec<(usize, usize, bool)>,
    pub initial: IdVec<Variable, i64>,
}

/// One place in an order.
#[derive(Clone, Debug)]
pub(super) struct Placed {
    pub index: usize,
    /// 0 for the first alternative of its role, 1 for the second.
    pub alternative: usize,
    /// The lenders whose writes it sees.
    pub borrows: Vec<usize>,
}

impl<'p> Problem<'p> {
    pub fn new(variables: usize, participants: impl IntoIterator<Item = Participant<'p>>) -> Self {
        Self {
            participants: participants.into_iter().collect(),
            implications: Vec::new(),
            initial: IdVec::filled(0, variables),
        }
    }

    /// Whether `reader` may be shown what `lender` has decided.
    pub fn may_borrow(&self, reader: usize, lender: usize) -> bool {
        let to = &self.participants[reader];
        let from = &self.participants[lender];
        let may_abort = |one: &Participant| !one.role.commits()[1];
        reader != lender
            && !from.lends.is_empty()
            && may_abort(to)
            && may_abort(from)
            && !from.precedes(to)
            && !to.precedes(from)
    }

    /// Runs the transactions of `order` that commit, and the lent part of `borrowed`. `false` if a
    /// read is not legal.
    pub fn replay(
        &self,
        order: &[Placed],
        borrowed: &[usize],
        memory: &mut IdVec<Variable, i64>,
    ) -> bool {
        order.iter().all(|placed| {
            let own = &self.participants[placed.index];
            let commits = own.role.commits()[placed.alternative];
            let is_shown = |access: &&Access| {
                commits
                    || (borrowed.contains(&placed.index) && own.lends.contains(&access.variable))
            };
            let is_legal = own
                .reads
                .iter()
                .filter(is_shown)
                .all(|read| memory[read.variable] == read.value);
            for write in own.writes.iter().filter(is_shown) {
                memory[write.variable] = write.value;
            }
            is_legal && !own.misreads.iter().any(|misread| is_shown(&misread))
        })
    }

    /// The first position at which `order` is wrong; its length if only an implication is broken.
    pub fn flaw(&self, order: &[Placed]) -> Option<usize> {
        let mut memory = self.initial.clone();
        let mut latest_begin = 0;
        for (position, placed) in order.iter().enumerate() {
            let own = &self.participants[placed.index];
            let sees = |memory: &IdVec<Variable, i64>| {
                own.misreads.is_empty()
                    && own
                        .reads
                        .iter()
                        .all(|read| memory[read.variable] == read.value)
            };
            let is_legal = match () {
                () if !own.role.counts()[placed.alternative] => true,
                () if placed.borrows.is_empty() || own.role.commits()[placed.alternative] => {
                    sees(&memory)
                }
                () => {
                    let mut view = self.initial.clone();
                    let may_borrow = placed
                        .borrows
                        .iter()
                        .all(|&lender| self.may_borrow(placed.index, lender));
                    may_borrow
                        && self.replay(&order[..position], &placed.borrows, &mut view)
                        && sees(&view)
                }
            };
            if !is_legal || own.end < latest_begin {
                return Some(position);
            }
            latest_begin = latest_begin.max(own.begin);
            if own.role.commits()[placed.alternative] {
                for write in own.writes.iter() {
                    memory[write.variable] = write.value;
                }
            }
        }
        let mut is_in = vec![
            false;
            if self.implications.is_empty() {
                0
            } else {
                order.len()
            }
        ];
        for placed in order.iter().take(is_in.len()) {
            is_in[placed.index] = self.participants[placed.index].role.counts()[placed.alternative]
        }
        self.implications
            .iter()
            .any(|&(a, b, wanted)| is_in[a] && is_in[b] != wanted)
            .then_some(order.len())
    }
}
