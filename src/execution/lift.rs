//! Lifts a relation from events to the transactions around them. This is the paper's Definition
//! 3.1, as `docs/semantics.md` interprets it.

use super::{Execution, TxId};
use crate::base::relation::{BitSet, Relation};

impl Execution {
    /// Returns the outermost transaction that contains `end` and is atomic against `other`, or
    /// `None` if there is none. The `lift` operator extends an edge between the two events to that
    /// whole transaction.
    pub fn lifting_transaction(&self, end: usize, other: usize) -> Option<TxId> {
        let forest = &self.transactions;
        let against_transaction = forest.innermost_transaction(other).is_some();
        let lifts = |&tx: &TxId| {
            !forest[tx].contained_events.contains(other)
                && (forest[tx].isolated || against_transaction)
        };
        forest.enclosing_transactions(end).take_while(lifts).last()
    }

    /// Returns the accesses to which `lift` extends an edge between `end` and `other` at `end`:
    /// `end` itself, and the accesses of the outermost transaction around it that is atomic against
    /// `other`, except those of aborted undoable transactions.
    pub fn lifted_endpoints(&self, end: usize, other: usize) -> BitSet {
        let forest = &self.transactions;
        let mut block = match self.lifting_transaction(end, other) {
            Some(tx) => forest[tx].contained_events.without(&forest.undone_events),
            None => BitSet::default(),
        };
        block.insert(end);
        block.intersect_with(&self.memory_accesses);
        block
    }

    /// Writes into `out` the edges of `relation`, each also extended to the whole transactions
    /// around its ends. Only edges between accesses are extended, because a fence matters only
    /// through the order that it gives to accesses.
    pub fn lift(&self, relation: &Relation, out: &mut Relation) {
        out.clone_from(relation);
        let forest = &self.transactions;
        if forest.is_empty() {
            return;
        }
        for from in self.memory_accesses.iter() {
            for to in relation.successors(from) {
                if forest.innermost_transaction(from) != forest.innermost_transaction(to)
                    && self.memory_accesses.contains(to)
                {
                    let targets = self.lifted_endpoints(to, from);
                    for source in self.lifted_endpoints(from, to).iter() {
                        out.insert_all(source, &targets);
                    }
                }
            }
        }
    }
}
