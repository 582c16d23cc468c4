//! Defines the small tests that the solver proposes when two memory models are compared: their
//! accesses, barriers, dependencies and transactions, and the outcome that they ask for.

use std::collections::BTreeSet;

use super::{Barrier, SearchSpace};
use crate::base::text::push_line;
use crate::execution::{Fate, Kind};

/// The transaction that an access of a generated litmus test belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TransactionMembership {
    pub kind: Kind,
    pub fate: Fate,
    /// Whether the access is in the same transaction as the previous access.
    pub continues_transaction: bool,
}

/// One read or write of a generated litmus test. It refers to other accesses by their index in the
/// test.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Access {
    pub thread: usize,
    pub is_write: bool,
    pub location: usize,
    /// For a read, the index of the write that it reads from, or `None` for the initial value.
    pub reads_from: Option<usize>,
    /// Whether the test's condition requires this write to give its location's final value.
    pub is_final_write: bool,
    /// Whether the access is an acquire read or a release write.
    pub is_acquire_or_release: bool,
    /// Whether the access is the write of a read-modify-write, whose read is the previous access.
    pub is_rmw_write: bool,
    /// The reads that the address of this access depends on.
    pub address_dependencies: BTreeSet<usize>,
    /// The reads that the value of this write depends on.
    pub data_dependencies: BTreeSet<usize>,
    /// The reads whose values are branched on between the previous access and this one.
    pub branches_on: BTreeSet<usize>,
    /// The barrier between the previous access and this one, if any.
    pub barrier: Option<Barrier>,
    pub transaction: Option<TransactionMembership>,
}

impl Access {
    pub fn is_aborted(&self) -> bool {
        self.transaction.is_some_and(|tx| tx.fate == Fate::Aborted)
    }

    pub fn continues_transaction(&self) -> bool {
        self.transaction.is_some_and(|tx| tx.continues_transaction)
    }
}

/// A generated litmus test that may tell two models apart, as a list of its accesses, thread by
/// thread. The writes to a location all have different values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct CandidateTest(pub Vec<Access>);

pub(super) fn location_name(location: usize) -> char {
    "xyzabcdefghijklm".chars().nth(location).unwrap_or('n')
}

impl CandidateTest {
    /// Returns whether some thread consists of more than a single transaction or a single
    /// non-transactional access.
    pub fn has_multi_transaction_thread(&self) -> bool {
        let mut neighbours = self.0.windows(2);
        neighbours.any(|pair| pair[0].thread == pair[1].thread && !pair[1].continues_transaction())
    }

    /// Returns the indices of the accesses of each thread.
    pub fn accesses_by_thread(&self) -> Vec<Vec<usize>> {
        let indices: Vec<usize> = (0..self.0.len()).collect();
        indices
            .chunk_by(|&a, &b| self.0[a].thread == self.0[b].thread)
            .map(Vec::from)
            .collect()
    }

    /// Returns the value that the access at `index` writes or reads.
    pub fn access_value(&self, index: usize) -> usize {
        let write = if self.0[index].is_write {
            Some(index)
        } else {
            self.0[index].reads_from
        };
        write.map_or(0, |write| {
            self.0[..=write]
                .iter()
                .filter(|other| other.is_write && other.location == self.0[write].location)
                .count()
        })
    }

    pub fn ends_transaction(&self, index: usize) -> bool {
        self.0[index].transaction.is_some()
            && !self
                .0
                .get(index + 1)
                .is_some_and(Access::continues_transaction)
    }

    /// Returns the reads that the address of an access depends on. The write of a read-modify-write
    /// shares the address dependencies of its read.
    pub fn address_dependencies_of(&self, index: usize) -> &BTreeSet<usize> {
        &self.0[index - usize::from(self.0[index].is_rmw_write)].address_dependencies
    }

    /// Returns the test with its accesses listed in `order`, and with threads and locations
    /// renumbered in order of appearance.
    pub fn reordered(&self, order: &[usize]) -> CandidateTest {
        let moved = |old: &usize| order.iter().position(|kept| kept == old);
        let rank = |key: fn(&Access) -> usize, own: usize| {
            let before = order
                .iter()
                .map(|&index| key(&self.0[index]))
                .take_while(|&other| other != own);
            before.collect::<BTreeSet<_>>().len()
        };
        let renumber = |access: &Access| Access {
            thread: rank(|access| access.thread, access.thread),
            location: rank(|access| access.location, access.location),
            reads_from: access.reads_from.as_ref().and_then(moved),
            address_dependencies: access
                .address_dependencies
                .iter()
                .filter_map(moved)
                .collect(),
            data_dependencies: access.data_dependencies.iter().filter_map(moved).collect(),
            branches_on: access.branches_on.iter().filter_map(moved).collect(),
            ..access.clone()
        };
        CandidateTest(
            order
                .iter()
                .map(|&index| renumber(&self.0[index]))
                .collect(),
        )
    }

    /// Returns, for each permutation of the threads, the indices of all accesses in the permuted
    /// order.
    pub fn thread_permutations(&self) -> Vec<Vec<usize>> {
        self.accesses_by_thread()
            .into_iter()
            .fold(vec![Vec::new()], |orders: Vec<Vec<Vec<usize>>>, thread| {
                let insertions = |order: &Vec<Vec<usize>>| {
                    (0..=order.len())
                        .map(|at| {
                            [&order[..at], std::slice::from_ref(&thread), &order[at..]].concat()
                        })
                        .collect::<Vec<_>>()
                };
                orders.iter().flat_map(insertions).collect()
            })
            .into_iter()
            .map(|threads| threads.concat())
            .collect()
    }

    /// Returns the test in a canonical form that does not depend on how threads and locations are
    /// numbered. Threads with fewer reads come first. A test of over six threads is left unchanged.
    pub fn normalized(&self) -> CandidateTest {
        if self.accesses_by_thread().len() > 6 {
            return self.clone();
        }
        let key = |candidate: &CandidateTest| {
            let shape: Vec<_> = candidate
                .accesses_by_thread()
                .iter()
                .map(|thread| {
                    thread
                        .iter()
                        .map(|&index| !candidate.0[index].is_write)
                        .collect::<Vec<_>>()
                })
                .collect();
            (
                shape
                    .iter()
                    .map(|thread| thread.iter().filter(|&&reads| reads).count())
                    .collect::<Vec<_>>(),
                shape,
                candidate.to_exec_source("", true),
            )
        };
        self.thread_permutations()
            .iter()
            .map(|order| self.reordered(order))
            .min_by_key(key)
            .unwrap_or_else(|| self.clone())
    }

    /// Returns the tests that have the same accesses but are one step weaker, for example by one
    /// barrier, dependency or transaction.
    pub fn one_step_weakenings(&self, space: &SearchSpace) -> Vec<CandidateTest> {
        let mut weaker = Vec::new();
        for (index, access) in self.0.iter().enumerate() {
            let mut with = |edit: &dyn Fn(&mut [Access])| {
                let mut copy = self.clone();
                edit(&mut copy.0[index..]);
                weaker.extend((copy != *self).then_some(copy));
            };
            with(&|rest| rest[0].is_final_write = false);
            with(&|rest| rest[0].is_acquire_or_release = false);
            with(&|rest| rest[0].is_rmw_write = false);
            with(&|rest| rest[0].barrier = None);
            for &lesser in space.barriers.iter().filter(|&&lesser| {
                access
                    .barrier
                    .is_some_and(|own| own.is_stronger_than(lesser))
            }) {
                with(&|rest| rest[0].barrier = Some(lesser));
            }
            for read in 0..index {
                with(&|rest| _ = rest[0].address_dependencies.remove(&read));
                with(&|rest| _ = rest[0].data_dependencies.remove(&read));
                with(&|rest| _ = rest[0].branches_on.remove(&read));
            }
            let later = self.0[index + 1..]
                .iter()
                .position(|next| !next.is_rmw_write)
                .filter(|&offset| self.0[index + 1 + offset].thread == access.thread);
            for (read, offset) in access
                .branches_on
                .iter()
                .filter_map(|read| Some((read, later?)))
            {
                with(&|rest| {
                    _ = (
                        rest[0].branches_on.remove(read),
                        rest[1 + offset].branches_on.insert(*read),
                    )
                });
            }
            let Some(own) = access
                .transaction
                .filter(|tx| tx.fate == Fate::Committed && !access.is_rmw_write)
            else {
                continue;
            };
            let length = 1 + self.0[index + 1..]
                .iter()
                .take_while(|next| next.continues_transaction())
                .count();
            let detach = |access: &mut Access| {
                for tx in access.transaction.iter_mut() {
                    tx.continues_transaction = false;
                }
            };
            with(&|rest| {
                for access in rest[..length].iter_mut() {
                    access.transaction = None;
                }
            });
            if !own.continues_transaction {
                let head = if self.0.get(index + 1).is_some_and(|next| next.is_rmw_write) {
                    2
                } else {
                    1
                };
                with(&|rest| {
                    for access in rest[..head].iter_mut() {
                        access.transaction = None;
                    }
                    if let Some(next) = rest.get_mut(head) {
                        detach(next);
                    }
                });
            } else if space
                .max_transactions
                .is_none_or(|most| self.transaction_count() < most)
            {
                with(&|rest| detach(&mut rest[0]));
            }
            if !own.continues_transaction && space.kinds.contains(&Kind::Relaxed) {
                with(&|rest| {
                    for tx in rest[..length]
                        .iter_mut()
                        .flat_map(|access| &mut access.transaction)
                    {
                        tx.kind = Kind::Relaxed;
                    }
                });
            }
        }
        weaker
    }

    fn transaction_count(&self) -> usize {
        (0..self.0.len())
            .filter(|&index| self.ends_transaction(index))
            .count()
    }

    /// Returns the source line that declares the kind of each transaction, with threads numbered
    /// from `first`. Returns an empty string if the test has no transactions.
    pub fn transaction_kinds_line(&self, first: usize) -> String {
        let mut pairs = Vec::new();
        for (thread, accesses) in self.accesses_by_thread().into_iter().enumerate() {
            let kinds = accesses.into_iter().filter_map(|index| {
                self.0[index]
                    .transaction
                    .filter(|tx| !tx.continues_transaction)
            });
            pairs.extend(kinds.enumerate().map(|(earlier, tx)| {
                format!(
                    "{}={}",
                    crate::litmus::default_transaction_name((first + thread) as u32, earlier),
                    tx.kind
                )
            }));
        }
        if pairs.is_empty() {
            String::new()
        } else {
            format!("kinds {}\n", pairs.join(" "))
        }
    }

    pub fn final_values(&self) -> impl Iterator<Item = String> + '_ {
        (0..self.0.len())
            .filter(|&index| self.0[index].is_final_write)
            .map(|index| {
                format!(
                    "{}={}",
                    location_name(self.0[index].location),
                    self.access_value(index)
                )
            })
    }

    /// Returns the source text of the test in `EXEC` notation, which lists each thread's events, as
    /// in `Wx1 Ry0`.
    pub fn to_exec_source(&self, header: &str, with_kinds: bool) -> String {
        let mut out = format!("EXEC {header}");
        for (thread, accesses) in self.accesses_by_thread().into_iter().enumerate() {
            let words: Vec<String> = accesses
                .into_iter()
                .flat_map(|index| self.exec_tokens(index))
                .collect();
            push_line!(out, "Thread {}: {}", thread + 1, words.join(" "));
        }
        let finals: Vec<String> = self.final_values().collect();
        if !finals.is_empty() {
            push_line!(out, "final {}", finals.join(" "));
        }
        if with_kinds {
            out + &self.transaction_kinds_line(1)
        } else {
            out
        }
    }

    fn exec_tokens(&self, index: usize) -> Vec<String> {
        let access = &self.0[index];
        let all = &self.0;
        let is_latest = |read: usize, before: usize| {
            all[read + 1..before].iter().all(|between| between.is_write)
        };
        let dependency = |word: &str, read: usize, before: usize| {
            if is_latest(read, before) {
                word.into()
            } else {
                format!("{word}@r{read}")
            }
        };
        let needs_label = (index + 1..all.len()).any(|later| {
            [
                self.address_dependencies_of(later),
                &all[later].data_dependencies,
                &all[later].branches_on,
            ]
            .iter()
            .any(|reads| reads.contains(&index))
                && !is_latest(index, later)
        });
        let mut words: Vec<String> = access
            .barrier
            .iter()
            .map(|barrier| barrier.name.into())
            .collect();
        words.extend(
            access
                .transaction
                .filter(|tx| !tx.continues_transaction)
                .map(|_| "<".into()),
        );
        words.extend(access.is_rmw_write.then(|| "rmw".into()));
        words.extend(
            self.address_dependencies_of(index)
                .iter()
                .map(|&read| dependency("addr", read, index)),
        );
        words.extend(
            access
                .data_dependencies
                .iter()
                .map(|&read| dependency("data", read, index)),
        );
        words.extend(
            access
                .is_acquire_or_release
                .then(|| if access.is_write { "rel" } else { "acq" }.into()),
        );
        let label = if needs_label {
            format!("r{index}:")
        } else {
            String::new()
        };
        words.push(format!(
            "{label}{}{}{}",
            if access.is_write { 'W' } else { 'R' },
            location_name(access.location),
            self.access_value(index)
        ));
        words.extend(
            all.get(index + 1)
                .iter()
                .flat_map(|next| &next.branches_on)
                .map(|&read| dependency("ctrl", read, index + 1)),
        );
        words.extend(
            self.ends_transaction(index)
                .then(|| if access.is_aborted() { "abort>" } else { ">" }.into()),
        );
        words
    }
}
