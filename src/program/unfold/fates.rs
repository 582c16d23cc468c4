//! The transaction tree and its fates, once every thread has been unfolded.

use rustc_hash::FxHashMap;

use super::Unfolder;
use super::transactions::{Act, Instance, Ledger, Question, Record, any_record};
use crate::base::id::IdVec;
use crate::execution::{Fate, TxId};
use crate::program::pre_execution::{Guarded, GuardedTransaction};
use crate::program::term::Terms;
use crate::program::{Cond, Form, Op, Term, transaction_of, transaction_value};

/// For each computed identifier, the transactions that it may stand for.
pub(super) type Identities = FxHashMap<Term, Vec<TxId>>;

impl Ledger {
    pub fn identities(&self, mut values: impl FnMut(Term) -> Option<Vec<u64>>) -> Identities {
        let mut candidates = |term| match values(term) {
            Some(values) => values
                .into_iter()
                .filter_map(transaction_of)
                .filter(|&tx| tx < self.instances.next_id())
                .collect(),
            None => self.instances.ids().collect(),
        };
        self.identifiers
            .iter()
            .map(|&term| (term, candidates(term)))
            .collect()
    }
}

pub(super) struct Tree {
    pub transactions: IdVec<TxId, GuardedTransaction>,
    identities: Identities,
    scopes: FxHashMap<(Term, Term), Cond>,
}

impl Tree {
    /// The transaction that `identifier` stands for.
    pub fn identify(&self, identifier: Term, terms: &mut Terms) -> Guarded<TxId> {
        if identifier == Term::ZERO {
            return Vec::new();
        }
        let candidates = self
            .identities
            .get(&identifier)
            .cloned()
            .unwrap_or_else(|| self.transactions.ids().collect());
        let guarded = candidates
            .into_iter()
            .map(|tx| (tx, terms.equal_to(identifier, transaction_value(tx))));
        guarded.filter(|&(_, cond)| cond != Cond::FALSE).collect()
    }

    /// Whether `property` holds of the transaction that `identifier` stands for.
    fn satisfies(
        &self,
        identifier: Term,
        terms: &mut Terms,
        property: impl Fn(TxId, &mut Terms) -> Cond,
    ) -> Cond {
        any_of(&self.identify(identifier, terms), terms, property)
    }

    fn descends(&self, inner: TxId, outer: TxId, terms: &mut Terms) -> Cond {
        any_of(&self.transactions[inner].ancestry, terms, |tx, _| {
            if tx == outer { Cond::TRUE } else { Cond::FALSE }
        })
    }

    pub fn is_under(&self, inner: Term, outer: Term, terms: &mut Terms) -> Cond {
        self.satisfies(inner, terms, |a, terms| {
            self.satisfies(outer, terms, |b, terms| self.descends(a, b, terms))
        })
    }

    /// It or an ancestor aborts.
    pub fn is_aborted(&self, tx: TxId, terms: &mut Terms) -> Cond {
        any_of(&self.transactions[tx].ancestry, terms, |ancestor, _| {
            self.transactions[ancestor].aborts
        })
    }

    /// Whether what runs in transaction `inner` lies in the scope of what runs in `outer`.
    pub fn in_scope(&mut self, inner: Term, outer: Term, terms: &mut Terms) -> Cond {
        if outer == Term::ZERO || inner == outer {
            return Cond::TRUE;
        }
        if let Some(&cond) = self.scopes.get(&(inner, outer)) {
            return cond;
        }
        let excluded = self.satisfies(outer, terms, |tx, terms| {
            any_of(&self.transactions[tx].ancestry, terms, |ancestor, terms| {
                let holds = self.satisfies(inner, terms, |own, terms| {
                    self.descends(own, ancestor, terms)
                });
                terms.and_not(self.transactions[ancestor].aborts, holds)
            })
        });
        let cond = terms.not(excluded);
        self.scopes.insert((inner, outer), cond);
        cond
    }

    /// Extends every ancestry by one generation at a time. Computed parents could form a cycle, so
    /// the rounds are counted.
    fn trace_ancestries(&mut self, terms: &mut Terms) {
        for tx in self.transactions.ids() {
            let mut ancestry = Vec::new();
            let mut generation = vec![(tx, Cond::TRUE)];
            for _ in 0..self.transactions.len() {
                let mut older: Guarded<TxId> = Vec::new();
                for &(child, when) in &generation {
                    for &(parent, cond) in &self.transactions[child].parent {
                        let cond = terms.and(when, cond);
                        match older.iter_mut().find(|(known, _)| *known == parent) {
                            Some((_, known)) => *known = terms.or(*known, cond),
                            None => older.push((parent, cond)),
                        }
                    }
                }
                ancestry.append(&mut generation);
                generation = older;
            }
            self.transactions[tx].ancestry = ancestry;
        }
    }
}

fn any_of(
    options: &Guarded<TxId>,
    terms: &mut Terms,
    property: impl Fn(TxId, &mut Terms) -> Cond,
) -> Cond {
    let both = |&(tx, cond): &(TxId, Cond)| {
        let holds = property(tx, terms);
        terms.and(cond, holds)
    };
    let conds: Vec<Cond> = options.iter().map(both).collect();
    terms.any(&conds)
}

impl Unfolder<'_> {
    pub(super) fn settle_fates(&mut self, identities: Identities) -> Tree {
        let transactions = self
            .ledger
            .instances
            .ids()
            .map(|tx| self.guarded_transaction(tx))
            .collect();
        let mut tree = Tree {
            transactions,
            identities,
            scopes: FxHashMap::default(),
        };
        for (tx, instance) in self.ledger.instances.entries() {
            tree.transactions[tx].parent = tree.identify(instance.parent, &mut self.terms);
        }
        tree.trace_ancestries(&mut self.terms);
        self.answer_questions(&tree);
        self.bear_out_records(&tree);
        tree
    }

    fn guarded_transaction(&mut self, tx: TxId) -> GuardedTransaction {
        let Instance {
            declaration,
            kind,
            begun,
            ..
        } = self.ledger.instances[tx];
        let declaration = &self.program.transactions[declaration];
        let aborts = match declaration.form {
            Form::Given {
                fate: Some(Fate::Committed),
                ..
            } => Cond::FALSE,
            Form::Given {
                fate: Some(Fate::Aborted),
                ..
            } => Cond::TRUE,
            Form::Given { fate: None, .. } => self.terms.choice(Cond::TRUE),
            form => {
                let commits = self.is_recorded(Act::Commits, tx);
                let uncommitted = self.terms.and_not(begun, commits);
                // Any thread may yet commit a first-class transaction.
                let is_shared = self.settings.prefixes && matches!(form, Form::FirstClass { .. });
                let is_live = if is_shared {
                    Cond::TRUE
                } else {
                    self.is_recorded(Act::LeavesLive, tx)
                };
                let may_commit = self.terms.and(uncommitted, is_live);
                let commits_later = self.terms.choice(may_commit);
                self.terms.and_not(uncommitted, commits_later)
            }
        };
        let name = declaration.name.clone();
        GuardedTransaction {
            name,
            kind,
            begun,
            aborts,
            parent: Vec::new(),
            ancestry: Vec::new(),
        }
    }

    fn is_recorded(&mut self, act: Act, tx: TxId) -> Cond {
        let identifier = self.terms.constant(transaction_value(tx));
        any_record(
            self.ledger
                .records
                .iter()
                .filter(|record| record.act == act),
            identifier,
            &mut self.terms,
        )
    }

    fn answer_questions(&mut self, tree: &Tree) {
        for (question, choice) in std::mem::take(&mut self.ledger.questions) {
            let terms = &mut self.terms;
            let instances = &self.ledger.instances;
            let restores = |tx: TxId, _: &mut Terms| {
                if instances[tx].restores_registers {
                    Cond::TRUE
                } else {
                    Cond::FALSE
                }
            };
            let answer = match question {
                Question::Exists(tx) => {
                    tree.satisfies(tx, terms, |tx, _| tree.transactions[tx].begun)
                }
                Question::RestoresRegisters(tx) => tree.satisfies(tx, terms, restores),
                Question::Aborts(tx) => {
                    tree.satisfies(tx, terms, |tx, terms| tree.is_aborted(tx, terms))
                }
                Question::IsUnder(inner, outer) => tree.is_under(inner, outer, terms),
                Question::IsCommittedBesides(tx, thread) => {
                    let by_others =
                        |record: &&Record| record.act == Act::Commits && record.thread != thread;
                    let committed =
                        any_record(self.ledger.records.iter().filter(by_others), tx, terms);
                    let aborted = tree.satisfies(tx, terms, |tx, terms| tree.is_aborted(tx, terms));
                    terms.and_not(committed, aborted)
                }
                Question::HasLateGuardian(tx, first) => tree.satisfies(tx, terms, |tx, terms| {
                    any_of(&tree.transactions[tx].ancestry, terms, |ancestor, terms| {
                        if ancestor != tx && ancestor >= first {
                            restores(ancestor, terms)
                        } else {
                            Cond::FALSE
                        }
                    })
                }),
            };
            self.require(choice, answer);
            self.require(answer, choice);
        }
    }

    /// What one thread finds out about a shared transaction must be what becomes of it.
    fn bear_out_records(&mut self, tree: &Tree) {
        let records = std::mem::take(&mut self.ledger.records);
        // In a prefix, the abort that a thread finds may be one that the program has yet to ask
        // for.
        let may_come_later = self.settings.prefixes && self.program.has_op(|op| *op == Op::Abort);
        let needs_cause = !self.settings.spontaneous_aborts && !may_come_later;
        for record in records.iter().filter(|record| {
            !matches!(
                record.act,
                Act::Commits | Act::KnowsAborted | Act::LeavesLive
            )
        }) {
            let aborts = tree.satisfies(record.transaction, &mut self.terms, |tx, _| {
                tree.transactions[tx].aborts
            });
            let fate = if record.act == Act::FindsCommitted {
                self.terms.not(aborts)
            } else {
                aborts
            };
            self.require(record.when, fate);
            if record.act == Act::FindsAborted && needs_cause {
                let mut causes = Vec::new();
                for abort in records.iter().filter(|other| other.act == Act::Aborts) {
                    let covers =
                        tree.is_under(record.transaction, abort.transaction, &mut self.terms);
                    causes.push(self.terms.and(abort.when, covers));
                }
                let caused = self.terms.any(&causes);
                self.require(record.when, caused);
            }
        }
    }
}
