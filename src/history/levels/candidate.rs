//! One candidate: a source for each read, and an order of commits as near to real time as the
//! choices allow.

use super::lemmas::{Lemma, LemmaSolver, Premise};
use super::table::{ReadId, Source, TableMember, TxnTable};
use crate::base::id::IdVec;

/// Why a member counts as committed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Presence {
    Absent,
    Certain,
    ReadBy(ReadId),
}

/// Something that has to come before a member, given the premise if there is one.
#[derive(Clone, Copy)]
pub(super) struct IncomingEdge {
    pub from: TableMember,
    pub premise: Option<Premise>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum VisitState {
    NotYet,
    /// At this depth of the stack.
    Open(usize),
    Done,
}

pub(super) struct CandidateOrder<'l> {
    pub table: &'l TxnTable,
    pub sources: IdVec<ReadId, Option<Source>>,
    /// Of the members that are present.
    pub order: Vec<TableMember>,
    pub position: IdVec<TableMember, usize>,
    presence: IdVec<TableMember, Presence>,
}

impl<'l> CandidateOrder<'l> {
    /// With a lemma for each read that has no source, and for each cycle that had to be broken.
    pub fn build(table: &'l TxnTable, solver: &LemmaSolver) -> (Self, Vec<Lemma>) {
        let mut candidate = Self {
            table,
            sources: IdVec::filled(None, table.reads.len()),
            order: Vec::new(),
            position: IdVec::filled(usize::MAX, table.entries.len()),
            presence: IdVec::filled(Presence::Absent, table.entries.len()),
        };
        let mut lemmas = candidate.choose_sources(solver);
        lemmas.extend(candidate.sort(&candidate.links(solver)));
        (candidate, lemmas)
    }

    pub fn is_present(&self, member: TableMember) -> bool {
        self.presence[member] != Presence::Absent
    }

    fn choose_sources(&mut self, solver: &LemmaSolver) -> Vec<Lemma> {
        let entries = &self.table.entries;
        let mut waiting: Vec<TableMember> = entries.ids().collect();
        waiting.retain(|&member| !entries[member].is_pending);
        for &member in &waiting {
            self.presence[member] = Presence::Certain;
        }
        let mut lemmas = Vec::new();
        while let Some(member) = waiting.pop() {
            for &read in &entries[member].reads {
                self.sources[read] = solver.source(read);
                match self.sources[read] {
                    None => lemmas.push(self.lemma(Vec::new(), [member])),
                    Some(Source::Writer(source)) if !self.is_present(source) => {
                        self.presence[source] = Presence::ReadBy(read);
                        waiting.push(source);
                    }
                    Some(_) => {}
                }
            }
        }
        lemmas
    }

    /// `premises`, and those on which the members `involved` are present.
    pub fn lemma(
        &self,
        mut premises: Lemma,
        involved: impl IntoIterator<Item = TableMember>,
    ) -> Lemma {
        for mut member in involved {
            while let Presence::ReadBy(read) = self.presence[member] {
                premises.push(Premise::ReadsFrom(read, Source::Writer(member)));
                member = self.table.reads[read].reader;
            }
        }
        premises
    }

    /// The one before `member` in its session, and those that it reads from.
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

    fn links(&self, solver: &LemmaSolver) -> IdVec<TableMember, Vec<IncomingEdge>> {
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
        for (from, to) in solver.orders() {
            let premise = Some(Premise::Before(from, to));
            links[to].push(IncomingEdge { from, premise });
        }
        for links in links.iter_mut() {
            links.retain(|link| self.is_present(link.from));
            links.sort_by_key(|link| link.from);
        }
        links
    }

    /// Takes the members as they end, and pulls forward what has to come before each.
    fn sort(&mut self, links: &IdVec<TableMember, Vec<IncomingEdge>>) -> Vec<Lemma> {
        let mut visits = IdVec::filled(VisitState::NotYet, links.len());
        let mut lemmas = Vec::new();
        // Each member, with how many of its links have been followed.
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
