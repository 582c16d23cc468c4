//! Builds a candidate solution: a source for each read, and a commit order that is as close to real
//! time as the solver's choices allow.

use super::lemmas::{Lemma, LemmaSolver, Premise};
use super::table::{ReadId, Source, TableMember, TxnTable};
use crate::base::id::IdVec;

/// Whether a candidate order treats a transaction as committed, and why.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CommitStatus {
    /// The transaction's commit is pending, and no included transaction reads from it.
    Absent,
    /// The transaction is included in every candidate order.
    Certain,
    /// The transaction's commit is pending, but the given read takes its value from it.
    ReadBy(ReadId),
}

/// An edge from a transaction that must come earlier, with the premise, if any, that the edge
/// depends on.
#[derive(Clone, Copy)]
pub(super) struct IncomingEdge {
    pub from: TableMember,
    pub premise: Option<Premise>,
}

/// The state of a transaction in the depth-first topological sort.
#[derive(Clone, Copy, PartialEq, Eq)]
enum VisitState {
    NotYet,
    /// The transaction is on the depth-first search's stack, at the given depth.
    Open(usize),
    Done,
}

/// A candidate solution for an isolation level: a source for each read, and a commit order.
pub(super) struct CandidateOrder<'l> {
    pub table: &'l TxnTable,
    pub sources: IdVec<ReadId, Option<Source>>,
    /// The commit order of the transactions that the candidate treats as committed.
    pub order: Vec<TableMember>,
    /// Each transaction's index in `order`, or `usize::MAX` if the transaction is absent.
    pub position: IdVec<TableMember, usize>,
    commit_status: IdVec<TableMember, CommitStatus>,
}

impl<'l> CandidateOrder<'l> {
    /// Builds the candidate that the solver's current choices give. Also returns a lemma for each
    /// read without a source, and for each cycle that had to be broken.
    pub fn build(table: &'l TxnTable, solver: &LemmaSolver) -> (Self, Vec<Lemma>) {
        let mut candidate = Self {
            table,
            sources: IdVec::filled(None, table.reads.len()),
            order: Vec::new(),
            position: IdVec::filled(usize::MAX, table.entries.len()),
            commit_status: IdVec::filled(CommitStatus::Absent, table.entries.len()),
        };
        let mut lemmas = candidate.choose_sources(solver);
        lemmas.extend(candidate.sort_topologically(&candidate.incoming_edges(solver)));
        (candidate, lemmas)
    }

    /// Returns whether the candidate treats `member` as committed.
    pub fn is_present(&self, member: TableMember) -> bool {
        self.commit_status[member] != CommitStatus::Absent
    }

    /// Gives each read the solver's choice of source, and includes the pending transactions that
    /// are read from. Returns a lemma for each read without a source.
    fn choose_sources(&mut self, solver: &LemmaSolver) -> Vec<Lemma> {
        let entries = &self.table.entries;
        let mut waiting: Vec<TableMember> = entries.ids().collect();
        waiting.retain(|&member| !entries[member].is_pending);
        for &member in &waiting {
            self.commit_status[member] = CommitStatus::Certain;
        }
        let mut lemmas = Vec::new();
        while let Some(member) = waiting.pop() {
            for &read in &entries[member].reads {
                self.sources[read] = solver.source(read);
                match self.sources[read] {
                    None => lemmas.push(self.lemma(Vec::new(), [member])),
                    Some(Source::Writer(source)) if !self.is_present(source) => {
                        self.commit_status[source] = CommitStatus::ReadBy(read);
                        waiting.push(source);
                    }
                    Some(_) => {}
                }
            }
        }
        lemmas
    }

    /// Builds a lemma from `premises`, plus the premises under which the `involved` transactions
    /// count as committed.
    pub fn lemma(
        &self,
        mut premises: Lemma,
        involved: impl IntoIterator<Item = TableMember>,
    ) -> Lemma {
        for mut member in involved {
            while let CommitStatus::ReadBy(read) = self.commit_status[member] {
                premises.push(Premise::ReadsFrom(read, Source::Writer(member)));
                member = self.table.reads[read].reader;
            }
        }
        premises
    }

    /// Returns edges from the transaction before `member` in its session, and from the transactions
    /// that `member` reads from.
    pub fn observed_by(&self, member: TableMember) -> impl Iterator<Item = IncomingEdge> {
        let entry = &self.table.entries[member];
        let previous = entry.previous.map(|from| IncomingEdge {
            from,
            premise: None,
        });
        let sources = entry.reads.iter().filter_map(|&read| {
            let Source::Writer(from) = self.sources[read]? else {
                return None;
            };
            let premise = Some(Premise::ReadsFrom(read, Source::Writer(from)));
            Some(IncomingEdge { from, premise })
        });
        previous.into_iter().chain(sources)
    }

    /// Returns, for each transaction, the edges from the transactions that must commit before it.
    fn incoming_edges(&self, solver: &LemmaSolver) -> IdVec<TableMember, Vec<IncomingEdge>> {
        let members = self.table.entries.ids();
        let mut links: IdVec<TableMember, Vec<IncomingEdge>> = members
            .map(|member| self.observed_by(member).collect())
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
            links.retain(|link| self.is_present(link.from));
            links.sort_by_key(|link| link.from);
        }
        links
    }

    /// Sorts the transactions topologically, taking them in the order in which they end and pulling
    /// their predecessors forward. Returns a lemma for each cycle found.
    fn sort_topologically(&mut self, links: &IdVec<TableMember, Vec<IncomingEdge>>) -> Vec<Lemma> {
        let mut visits = IdVec::filled(VisitState::NotYet, links.len());
        let mut lemmas = Vec::new();
        // Each stack entry is a transaction and the number of its incoming edges already followed.
        let mut stack: Vec<(TableMember, usize)> = Vec::new();
        for root in links.ids() {
            if visits[root] == VisitState::NotYet && self.is_present(root) {
                visits[root] = VisitState::Open(0);
                stack.push((root, 0));
            }
            while let Some((member, followed)) = stack.last_mut() {
                let Some(link) = links[*member].get(*followed) else {
                    visits[*member] = VisitState::Done;
                    self.position[*member] = self.order.len();
                    self.order.push(*member);
                    stack.pop();
                    continue;
                };
                *followed += 1;
                match visits[link.from] {
                    VisitState::NotYet => {
                        visits[link.from] = VisitState::Open(stack.len());
                        stack.push((link.from, 0));
                    }
                    VisitState::Open(depth) => {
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
        steps: &[(TableMember, usize)],
        links: &IdVec<TableMember, Vec<IncomingEdge>>,
    ) -> Lemma {
        let premises = steps
            .iter()
            .filter_map(|&(member, followed)| links[member][followed - 1].premise);
        self.lemma(premises.collect(), steps.iter().map(|&(member, _)| member))
    }
}
