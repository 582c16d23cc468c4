//! The fates of the transactions, once every thread has been unfolded.
//!
//! A transaction aborts exactly if it is begun and nothing commits it. The constraints added here
//! drop only the combinations in which a thread guessed wrongly what others do.

use super::ledger::{Act, Instance, Question, Record, any_record};
use super::tree::{Identities, Tree, any_of};
use super::unfolder::Unfolder;
use crate::execution::{Fate, TxId};
use crate::program::pre_execution::GuardedTransaction;
use crate::program::term::Terms;
use crate::program::{Cond, Form, Op, transaction_value};

impl Unfolder<'_> {
    pub(super) fn settle_fates(&mut self, identities: Identities) -> Tree {
        let transactions = self
            .ledger
            .instances
            .ids()
            .map(|tx| self.guarded_transaction(tx))
            .collect();
        let mut tree = Tree::new(transactions, identities);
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
            form => self.is_never_committed(tx, form, begun),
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

    /// In a prefix, a transaction that is still live may take either fate.
    fn is_never_committed(&mut self, tx: TxId, form: Form, begun: Cond) -> Cond {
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
            let restores =
                |tx: TxId, _: &mut Terms| Cond::constant(instances[tx].restores_registers);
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
        for record in &records {
            if matches!(
                record.act,
                Act::Commits | Act::KnowsAborted | Act::LeavesLive
            ) {
                continue;
            }
            let aborts = tree.satisfies(record.transaction, &mut self.terms, |tx, _| {
                tree.transactions[tx].aborts
            });
            let fate = if record.act == Act::FindsCommitted {
                self.terms.not(aborts)
            } else {
                aborts
            };
            self.require(record.when, fate);
            let is_flat = self.settings.hardware_transactions;
            if is_flat && record.act != Act::FindsCommitted {
                let nest_aborts = tree.outermost_aborts(record.transaction, &mut self.terms);
                self.require(record.when, nest_aborts);
            }
            if record.act == Act::FindsAborted && needs_cause {
                let mut causes = Vec::new();
                for abort in records.iter().filter(|other| other.act == Act::Aborts) {
                    let relation = if is_flat {
                        Tree::share_a_nest
                    } else {
                        Tree::is_under
                    };
                    let covers =
                        relation(tree, record.transaction, abort.transaction, &mut self.terms);
                    causes.push(self.terms.and(abort.when, covers));
                }
                let caused = self.terms.any(&causes);
                self.require(record.when, caused);
            }
        }
    }
}
