//! Creates instances of transactions, and answers questions about them.
//!
//! A thread may use the identifier of a transaction that is begun by a thread that has not yet been
//! executed symbolically. What the thread needs to know about that transaction is then a
//! [`Question`]. The answer is a nondeterministic choice at first, and the `fates` module later
//! constrains it to the true answer. Both answers are kept until then, so no execution is lost to
//! the order in which threads are unfolded.

use super::transaction_log::{Question, TransactionInstance};
use super::unfolder::Unfolder;
use crate::execution::TxId;
use crate::program::ids::transaction_from_identifier;
use crate::program::{Cond, DeclId, Term, TransactionForm, transaction_identifier};

impl Unfolder<'_> {
    pub(super) fn declare_given_transactions(&mut self) {
        for (id, declaration) in self.program.transactions.entries() {
            if let TransactionForm::Given { parent, .. } = declaration.form {
                let parent = self
                    .terms
                    .constant(parent.map_or(0, |parent| transaction_identifier(TxId(parent.0))));
                self.instantiate_transaction(id, Cond::TRUE, parent, true);
            }
        }
    }

    /// Creates a transaction from the declaration `id`, and returns its identifier.
    pub(super) fn instantiate_transaction(
        &mut self,
        id: DeclId,
        begun: Cond,
        parent: Term,
        parent_is_private: bool,
    ) -> Term {
        let declaration = &self.program.transactions[id];
        let kind = self.settings.kind_of(declaration, self.program);
        let restores_registers = declaration.form.restores_registers(kind);
        let private =
            parent_is_private && !matches!(declaration.form, TransactionForm::FirstClass { .. });
        let tx = self.transaction_log.instances.push(TransactionInstance {
            declaration: id,
            kind,
            begun,
            parent,
            restores_registers,
            only_own_thread_can_abort: private,
        });
        self.terms.constant(transaction_identifier(tx))
    }

    /// Returns the transaction that the identifier `transaction` denotes, if the identifier is a
    /// constant and the transaction has already been created.
    pub(super) fn known_transaction_instance(
        &self,
        transaction: Term,
    ) -> Option<&TransactionInstance> {
        self.transaction_log
            .instances
            .get(transaction_from_identifier(self.terms.as_constant(transaction)?)?.0 as usize)
    }

    /// Returns the answer to `question`, if the transactions of the code processed so far determine
    /// it.
    pub(super) fn known_answer(&self, question: Question) -> Option<bool> {
        match question {
            Question::Exists(tx) | Question::RestoresRegisters(tx) | Question::IsUnder(tx, _)
                if self
                    .terms
                    .as_constant(tx)
                    .is_some_and(|value| transaction_from_identifier(value).is_none()) =>
            {
                Some(false)
            }
            Question::Exists(tx) => self.known_transaction_instance(tx).map(|_| true),
            Question::RestoresRegisters(tx) => {
                Some(self.known_transaction_instance(tx)?.restores_registers)
            }
            Question::IsCommittedBesides(tx, _) => {
                let is_ours_alone = self.program.threads.len() == 1
                    || self
                        .known_transaction_instance(tx)?
                        .only_own_thread_can_abort;
                is_ours_alone.then_some(false)
            }
            Question::Aborts(_) | Question::HasLateRestoringAncestor(..) => None,
            Question::IsUnder(inner, outer) if inner == outer => Some(true),
            Question::IsUnder(inner, outer) => {
                self.known_transaction_instance(outer)?;
                self.known_answer(Question::IsUnder(
                    self.known_transaction_instance(inner)?.parent,
                    outer,
                ))
            }
        }
    }

    /// Returns the answer to `question` as a condition: a constant if it is known, and otherwise a
    /// nondeterministic choice that is constrained later.
    pub(super) fn answer_or_guess(&mut self, question: Question) -> Cond {
        if let Some(answer) = self.known_answer(question) {
            return Cond::constant(answer);
        }
        *self
            .transaction_log
            .choice_by_question
            .entry(question)
            .or_insert_with(|| {
                let choice = self.terms.new_nondeterministic_choice(Cond::TRUE);
                self.transaction_log
                    .unanswered_questions
                    .push((question, choice));
                choice
            })
    }
}
