//! Determines whether each transaction commits or aborts, once every thread has been executed
//! symbolically.
//!
//! A transaction aborts exactly if it is begun and nothing commits it. The constraints added here
//! exclude only the combinations in which a thread guessed wrongly what other threads do.

use super::transaction_log::{
    Action, ActionRecord, Question, TransactionInstance, any_record_applies_to,
};
use super::tree::{IdentifierCandidates, TransactionTree, any_alternative_satisfies};
use super::unfolder::Unfolder;
use crate::execution::{Fate, TxId};
use crate::program::pre_execution::GuardedTransaction;
use crate::program::term::Terms;
use crate::program::{Cond, Op, TransactionForm, transaction_identifier};

impl Unfolder<'_> {
    pub(super) fn resolve_transaction_outcomes(
        &mut self,
        identifier_candidates: IdentifierCandidates,
    ) -> TransactionTree {
        let transactions = self
            .transaction_log
            .instances
            .ids()
            .map(|tx| self.guarded_transaction(tx))
            .collect();
        let mut tree = TransactionTree::new(transactions, identifier_candidates);
        for (tx, instance) in self.transaction_log.instances.entries() {
            tree.transactions[tx].parent =
                tree.transactions_denoted_by(instance.parent, &mut self.terms);
        }
        tree.trace_ancestries(&mut self.terms);
        self.constrain_transaction_guesses(&tree);
        self.require_consistent_fates(&tree);
        tree
    }

    fn guarded_transaction(&mut self, tx: TxId) -> GuardedTransaction {
        let TransactionInstance {
            declaration,
            kind,
            begun,
            ..
        } = self.transaction_log.instances[tx];
        let declaration = &self.program.transactions[declaration];
        let aborts = match declaration.form {
            TransactionForm::Given {
                fate: Some(Fate::Committed),
                ..
            } => Cond::FALSE,
            TransactionForm::Given {
                fate: Some(Fate::Aborted),
                ..
            } => Cond::TRUE,
            TransactionForm::Given { fate: None, .. } => {
                self.terms.new_nondeterministic_choice(Cond::TRUE)
            }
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

    /// Returns the condition under which `tx` is begun and never commits. If only a prefix of the
    /// execution is modelled, a transaction that is still running may either commit or abort.
    fn is_never_committed(&mut self, tx: TxId, form: TransactionForm, begun: Cond) -> Cond {
        let commits = self.is_action_performed(Action::Commits, tx);
        let uncommitted = self.terms.and_not(begun, commits);
        // After an execution prefix ends, any thread may still commit a transaction created by
        // `begin`, because its identifier can be passed around.
        let is_shared = self.settings.includes_execution_prefixes
            && matches!(form, TransactionForm::FirstClass { .. });
        let is_live = if is_shared {
            Cond::TRUE
        } else {
            self.is_action_performed(Action::LeavesLive, tx)
        };
        let may_commit = self.terms.and(uncommitted, is_live);
        let commits_later = self.terms.new_nondeterministic_choice(may_commit);
        self.terms.and_not(uncommitted, commits_later)
    }

    fn is_action_performed(&mut self, action: Action, tx: TxId) -> Cond {
        let identifier = self.terms.constant(transaction_identifier(tx));
        any_record_applies_to(
            self.transaction_log
                .action_records
                .iter()
                .filter(|record| record.action == action),
            identifier,
            &mut self.terms,
        )
    }

    /// Constrains each guess that a thread made about another thread's transactions to equal the
    /// truth, now that all the threads are known.
    fn constrain_transaction_guesses(&mut self, tree: &TransactionTree) {
        for (question, choice) in std::mem::take(&mut self.transaction_log.unanswered_questions) {
            let terms = &mut self.terms;
            let instances = &self.transaction_log.instances;
            let restores =
                |tx: TxId, _: &mut Terms| Cond::constant(instances[tx].restores_registers);
            let answer = match question {
                Question::Exists(tx) => tree
                    .denoted_transaction_satisfies(tx, terms, |tx, _| tree.transactions[tx].begun),
                Question::RestoresRegisters(tx) => {
                    tree.denoted_transaction_satisfies(tx, terms, restores)
                }
                Question::Aborts(tx) => {
                    tree.denoted_transaction_satisfies(tx, terms, |tx, terms| {
                        tree.is_aborted(tx, terms)
                    })
                }
                Question::IsUnder(inner, outer) => tree.is_same_or_descendant(inner, outer, terms),
                Question::IsCommittedBesides(tx, thread) => {
                    let by_others = |record: &&ActionRecord| {
                        record.action == Action::Commits && record.thread != thread
                    };
                    let committed = any_record_applies_to(
                        self.transaction_log.action_records.iter().filter(by_others),
                        tx,
                        terms,
                    );
                    let aborted = tree.denoted_transaction_satisfies(tx, terms, |tx, terms| {
                        tree.is_aborted(tx, terms)
                    });
                    terms.and_not(committed, aborted)
                }
                Question::HasLateRestoringAncestor(tx, first) => tree
                    .denoted_transaction_satisfies(tx, terms, |tx, terms| {
                        any_alternative_satisfies(
                            &tree.transactions[tx].ancestry,
                            terms,
                            |ancestor, terms| {
                                if ancestor != tx && ancestor >= first {
                                    restores(ancestor, terms)
                                } else {
                                    Cond::FALSE
                                }
                            },
                        )
                    }),
            };
            self.require_implication(choice, answer);
            self.require_implication(answer, choice);
        }
    }

    /// Requires that what each thread has learnt about a shared transaction agrees with whether
    /// that transaction really commits or aborts.
    fn require_consistent_fates(&mut self, tree: &TransactionTree) {
        let records = std::mem::take(&mut self.transaction_log.action_records);
        // In an execution prefix, a thread may observe an abort whose `abort` instruction lies
        // beyond the prefix.
        let may_come_later =
            self.settings.includes_execution_prefixes && self.program.has_op(|op| *op == Op::Abort);
        let needs_cause = !self.settings.spontaneous_aborts && !may_come_later;
        for record in &records {
            if matches!(
                record.action,
                Action::Commits | Action::KnowsAborted | Action::LeavesLive
            ) {
                continue;
            }
            let aborts =
                tree.denoted_transaction_satisfies(record.transaction, &mut self.terms, |tx, _| {
                    tree.transactions[tx].aborts
                });
            let fate = if record.action == Action::FindsCommitted {
                self.terms.not(aborts)
            } else {
                aborts
            };
            self.require_implication(record.when, fate);
            let is_flat = self.settings.hardware_transactions;
            if is_flat && record.action != Action::FindsCommitted {
                let nest_aborts = tree.outermost_aborts(record.transaction, &mut self.terms);
                self.require_implication(record.when, nest_aborts);
            }
            if record.action == Action::FindsAborted && needs_cause {
                let mut causes = Vec::new();
                for abort in records
                    .iter()
                    .filter(|other| other.action == Action::Aborts)
                {
                    let relation = if is_flat {
                        TransactionTree::share_outermost
                    } else {
                        TransactionTree::is_same_or_descendant
                    };
                    let covers =
                        relation(tree, record.transaction, abort.transaction, &mut self.terms);
                    causes.push(self.terms.and(abort.when, covers));
                }
                let caused = self.terms.any(&causes);
                self.require_implication(record.when, caused);
            }
        }
    }
}
