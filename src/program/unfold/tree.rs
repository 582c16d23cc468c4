//! The tree of transactions, in which a parent or an identifier may be a computed value.
//!
//! An identifier denotes each transaction whose value it can equal, under the condition that the
//! two are equal.

use rustc_hash::FxHashMap;

use super::transaction_log::TransactionLog;
use crate::base::id::IdVec;
use crate::execution::TxId;
use crate::program::ids::transaction_from_identifier;
use crate::program::pre_execution::{GuardedAlternatives, GuardedTransaction};
use crate::program::term::Terms;
use crate::program::{Cond, Term, transaction_identifier};

/// A map from each term used as an identifier to the transactions that it may denote.
pub(super) type IdentifierCandidates = FxHashMap<Term, Vec<TxId>>;

impl TransactionLog {
    pub fn identifier_candidates(
        &self,
        mut values: impl FnMut(Term) -> Option<Vec<u64>>,
    ) -> IdentifierCandidates {
        let mut candidates = |term| match values(term) {
            Some(values) => values
                .into_iter()
                .filter_map(transaction_from_identifier)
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

/// All the transactions that a program may begin, each with its possible parents and ancestors and
/// the conditions under which they apply.
pub(super) struct TransactionTree {
    pub transactions: IdVec<TxId, GuardedTransaction>,
    identifier_candidates: IdentifierCandidates,
    /// A cache of the results of `in_scope`.
    control_scope_cache: FxHashMap<(Term, Term), Cond>,
}

impl TransactionTree {
    /// Creates a tree from transactions whose parents and ancestries are still to be filled in.
    pub fn new(
        transactions: IdVec<TxId, GuardedTransaction>,
        identifier_candidates: IdentifierCandidates,
    ) -> Self {
        Self {
            transactions,
            identifier_candidates,
            control_scope_cache: FxHashMap::default(),
        }
    }

    /// Returns the transactions that `identifier` may denote, each with the condition under which
    /// it does.
    pub fn transactions_denoted_by(
        &self,
        identifier: Term,
        terms: &mut Terms,
    ) -> GuardedAlternatives<TxId> {
        if identifier == Term::ZERO {
            return Vec::new();
        }
        let candidates = self
            .identifier_candidates
            .get(&identifier)
            .cloned()
            .unwrap_or_else(|| self.transactions.ids().collect());
        let guarded = candidates
            .into_iter()
            .map(|tx| (tx, terms.equal_to(identifier, transaction_identifier(tx))));
        guarded.filter(|&(_, cond)| cond != Cond::FALSE).collect()
    }

    /// Returns the condition under which `identifier` denotes a transaction that has `property`.
    pub fn denoted_transaction_satisfies(
        &self,
        identifier: Term,
        terms: &mut Terms,
        property: impl Fn(TxId, &mut Terms) -> Cond,
    ) -> Cond {
        any_alternative_satisfies(
            &self.transactions_denoted_by(identifier, terms),
            terms,
            property,
        )
    }

    fn is_descendant_or_self(&self, inner: TxId, outer: TxId, terms: &mut Terms) -> Cond {
        any_alternative_satisfies(&self.transactions[inner].ancestry, terms, |tx, _| {
            Cond::constant(tx == outer)
        })
    }

    /// Returns the condition under which the transaction `inner` is `outer` or one of its
    /// descendants.
    pub fn is_same_or_descendant(&self, inner: Term, outer: Term, terms: &mut Terms) -> Cond {
        self.denoted_transaction_satisfies(inner, terms, |a, terms| {
            self.denoted_transaction_satisfies(outer, terms, |b, terms| {
                self.is_descendant_or_self(a, b, terms)
            })
        })
    }

    /// Returns the condition under which two transactions have the same outermost transaction.
    pub fn share_outermost(&self, first: Term, second: Term, terms: &mut Terms) -> Cond {
        self.denoted_transaction_satisfies(first, terms, |own, terms| {
            any_alternative_satisfies(
                &self.transactions[own].ancestry,
                terms,
                |ancestor, terms| {
                    self.denoted_transaction_satisfies(second, terms, |other, terms| {
                        self.is_descendant_or_self(other, ancestor, terms)
                    })
                },
            )
        })
    }

    /// Returns the condition under which the outermost transaction around `identifier` aborts.
    pub fn outermost_aborts(&self, identifier: Term, terms: &mut Terms) -> Cond {
        self.denoted_transaction_satisfies(identifier, terms, |own, terms| {
            any_alternative_satisfies(
                &self.transactions[own].ancestry,
                terms,
                |ancestor, terms| {
                    let ancestor = &self.transactions[ancestor];
                    let has_parent =
                        any_alternative_satisfies(&ancestor.parent, terms, |_, _| Cond::TRUE);
                    terms.and_not(ancestor.aborts, has_parent)
                },
            )
        })
    }

    /// Returns the condition under which `tx` or one of its ancestors aborts.
    pub fn is_aborted(&self, tx: TxId, terms: &mut Terms) -> Cond {
        any_alternative_satisfies(&self.transactions[tx].ancestry, terms, |ancestor, _| {
            self.transactions[ancestor].aborts
        })
    }

    /// Returns the condition under which every transaction that aborts, among `outer` and its
    /// ancestors, also contains `inner`. Only then can a branch in `outer` give a control
    /// dependency to code in `inner`.
    pub fn in_control_dependency_scope(
        &mut self,
        inner: Term,
        outer: Term,
        terms: &mut Terms,
    ) -> Cond {
        if outer == Term::ZERO || inner == outer {
            return Cond::TRUE;
        }
        if let Some(&cond) = self.control_scope_cache.get(&(inner, outer)) {
            return cond;
        }
        let excluded = self.denoted_transaction_satisfies(outer, terms, |tx, terms| {
            any_alternative_satisfies(&self.transactions[tx].ancestry, terms, |ancestor, terms| {
                let holds = self.denoted_transaction_satisfies(inner, terms, |own, terms| {
                    self.is_descendant_or_self(own, ancestor, terms)
                });
                terms.and_not(self.transactions[ancestor].aborts, holds)
            })
        });
        let cond = terms.not(excluded);
        self.control_scope_cache.insert((inner, outer), cond);
        cond
    }

    /// Computes the ancestry of every transaction, one generation at a time. The number of
    /// generations is bounded, because computed parents could form a cycle.
    pub fn trace_ancestries(&mut self, terms: &mut Terms) {
        for tx in self.transactions.ids() {
            let mut ancestry = Vec::new();
            let mut generation = vec![(tx, Cond::TRUE)];
            for _ in 0..self.transactions.len() {
                let mut older: GuardedAlternatives<TxId> = Vec::new();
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

/// Returns the condition under which one of the guarded `options` applies and has `property`.
pub(super) fn any_alternative_satisfies(
    options: &GuardedAlternatives<TxId>,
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
