//! Builds a candidate solution for an isolation level: a source for each read, and a commit order
//! that is as close to real time as the SAT solver's choices allow.

use super::lemmas::{Lemma, LemmaSolver, Premise};
use super::table::{ReadId, ReadSource, TableTxnId, TxnTable};
use crate::base::id::IdVec;

/// Whether a candidate order treats a transaction as committed, and why.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CommitStatus {
    /// The transaction's commit is pending and no transaction that counts as committed reads from
    /// it, so it is left out of the commit order.
    NotCommitted,
    /// The transaction's commit is not pending, so it is included in every candidate commit order.
    Committed,
    /// The transaction's commit is pending, but it counts as committed because the given read
    /// returns its write.
    CommittedBecauseOfRead(ReadId),
}

/// An ordering edge from a transaction that must commit earlier. `premise` is the choice of commit
/// order or read source that the edge depends on, if any.
#[derive(Clone, Copy)]
pub(super) struct IncomingEdge {
    pub from: TableTxnId,
    pub premise: Option<Premise>,
}

/// The state of a transaction in the depth-first topological sort.
#[derive(Clone, Copy, PartialEq, Eq)]
enum VisitState {
    Unvisited,
    /// The transaction is on the depth-first search's stack, at the given depth.
    OnStack(usize),
    Done,
}

/// A candidate solution for an isolation level: a source for each read, and a commit order.
pub(super) struct CandidateOrder<'l> {
    pub table: &'l TxnTable,
    pub sources: IdVec<ReadId, Option<ReadSource>>,
    /// The commit order of the transactions that count as committed in this candidate solution.
    pub commit_order: Vec<TableTxnId>,
    /// Each transaction's index in the commit order, or `usize::MAX` if the transaction does not
    /// count as committed.
    pub commit_positions: IdVec<TableTxnId, usize>,
    commit_status: IdVec<TableTxnId, CommitStatus>,
}

impl<'l> CandidateOrder<'l> {
    /// Builds the commit order and the read sources that the SAT solver's current choices give.
    /// Also returns a lemma (a clause for the solver to learn) for each read without a source, and
    /// for each cycle that had to be broken.
    pub fn build(table: &'l TxnTable, solver: &LemmaSolver) -> (Self, Vec<Lemma>) {
        let mut candidate = Self {
            table,
            sources: IdVec::filled(None, table.reads.len()),
            commit_order: Vec::new(),
            commit_positions: IdVec::filled(usize::MAX, table.entries.len()),
            commit_status: IdVec::filled(CommitStatus::NotCommitted, table.entries.len()),
        };
        let mut lemmas = candidate.choose_sources(solver);
        lemmas.extend(candidate.sort_topologically(&candidate.incoming_edges(solver)));
        (candidate, lemmas)
    }

    /// Returns whether the candidate commit order treats the transaction `member` as committed.
    pub fn counts_as_committed(&self, member: TableTxnId) -> bool {
        self.commit_status[member] != CommitStatus::NotCommitted
    }

    /// Gives each read the source that the SAT solver chose, and counts as committed the
    /// commit-pending transactions that are read from. Returns a clause to learn for each read
    /// without a source.
    fn choose_sources(&mut self, solver: &LemmaSolver) -> Vec<Lemma> {
        let entries = &self.table.entries;
        let mut waiting: Vec<TableTxnId> = entries.ids().collect();
        waiting.retain(|&member| !entries[member].is_commit_pending);
        for &member in &waiting {
            self.commit_status[member] = CommitStatus::Committed;
        }
        let mut lemmas = Vec::new();
        while let Some(member) = waiting.pop() {
            for &read in &entries[member].reads {
                self.sources[read] = solver.chosen_source(read);
                match self.sources[read] {
                    None => lemmas.push(self.build_lemma(Vec::new(), [member])),
                    Some(ReadSource::Writer(source)) if !self.counts_as_committed(source) => {
                        self.commit_status[source] = CommitStatus::CommittedBecauseOfRead(read);
                        waiting.push(source);
                    }
                    Some(_) => {}
                }
            }
        }
        lemmas
    }

    /// Builds a lemma, which states that `premises` cannot all hold. Adds to the premises the
    /// reads-from choices that make the `involved` transactions count as committed.
    pub fn build_lemma(
        &self,
        mut premises: Lemma,
        involved: impl IntoIterator<Item = TableTxnId>,
    ) -> Lemma {
        for mut member in involved {
            while let CommitStatus::CommittedBecauseOfRead(read) = self.commit_status[member] {
                premises.push(Premise::ReadsFrom(read, ReadSource::Writer(member)));
                member = self.table.reads[read].reader;
            }
        }
        premises
    }

    /// Returns edges from the transaction before `member` in its session, and from the transactions
    /// that `member` reads from.
    pub fn session_and_reads_from_edges(
        &self,
        member: TableTxnId,
    ) -> impl Iterator<Item = IncomingEdge> {
        let entry = &self.table.entries[member];
        let previous = entry.previous_in_session.map(|from| IncomingEdge {
            from,
            premise: None,
        });
        let sources = entry.reads.iter().filter_map(|&read| {
            let ReadSource::Writer(from) = self.sources[read]? else {
                return None;
            };
            let premise = Some(Premise::ReadsFrom(read, ReadSource::Writer(from)));
            Some(IncomingEdge { from, premise })
        });
        previous.into_iter().chain(sources)
    }

    /// Returns, for each transaction, the edges from the transactions that must commit before it.
    fn incoming_edges(&self, solver: &LemmaSolver) -> IdVec<TableTxnId, Vec<IncomingEdge>> {
        let members = self.table.entries.ids();
        let mut links: IdVec<TableTxnId, Vec<IncomingEdge>> = members
            .map(|member| self.session_and_reads_from_edges(member).collect())
            .collect();
        for overwrite in &self.table.version_orders {
            links[overwrite.later].push(IncomingEdge {
                from: overwrite.earlier,
                premise: None,
            });
        }
        for (from, to) in solver.ordered_pairs() {
            let premise = Some(Premise::Before(from, to));
            links[to].push(IncomingEdge { from, premise });
        }
        for links in links.iter_mut() {
            links.retain(|link| self.counts_as_committed(link.from));
            links.sort_by_key(|link| link.from);
        }
        links
    }

    /// Sorts the transactions topologically, staying as close as possible to the order in which
    /// they end. Returns a clause for the SAT solver to learn from each cycle found.
    fn sort_topologically(&mut self, links: &IdVec<TableTxnId, Vec<IncomingEdge>>) -> Vec<Lemma> {
        let mut visits = IdVec::filled(VisitState::Unvisited, links.len());
        let mut lemmas = Vec::new();
        // Each stack entry is a transaction and the number of its incoming edges already followed.
        let mut stack: Vec<(TableTxnId, usize)> = Vec::new();
        for root in links.ids() {
            if visits[root] == VisitState::Unvisited && self.counts_as_committed(root) {
                visits[root] = VisitState::OnStack(0);
                stack.push((root, 0));
            }
            while let Some((member, followed)) = stack.last_mut() {
                let Some(link) = links[*member].get(*followed) else {
                    visits[*member] = VisitState::Done;
                    self.commit_positions[*member] = self.commit_order.len();
                    self.commit_order.push(*member);
                    stack.pop();
                    continue;
                };
                *followed += 1;
                match visits[link.from] {
                    VisitState::Unvisited => {
                        visits[link.from] = VisitState::OnStack(stack.len());
                        stack.push((link.from, 0));
                    }
                    VisitState::OnStack(depth) => {
                        lemmas.push(self.cycle_lemma(&stack[depth..], links))
                    }
                    VisitState::Done => {}
                }
            }
        }
        lemmas
    }

    fn cycle_lemma(
        &self,
        steps: &[(TableTxnId, usize)],
        links: &IdVec<TableTxnId, Vec<IncomingEdge>>,
    ) -> Lemma {
        let premises = steps
            .iter()
            .filter_map(|&(member, followed)| links[member][followed - 1].premise);
        self.build_lemma(premises.collect(), steps.iter().map(|&(member, _)| member))
    }
}
