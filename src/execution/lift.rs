//! Lifts a relation from events to the transactions around them. This is the paper's Definition
//! 3.1, as `docs/semantics.md` interprets it.

use super::{Execution, TxId};
use crate::base::relation::{BitSet, Relation};

impl Execution {
    /// Returns the outermost transaction whose events replace `end` when an edge between `end` and
    /// `other` is lifted, or `None` if that end of the edge stays as it is.
    pub fn lifting_transaction(&self, end: usize, other: usize) -> Option<TxId> {
        let forest = &self.transactions;
        let against_transaction = forest.innermost(other).is_some();
        let lifts = |&tx: &TxId| {
            !forest[tx].holds.contains(other) && (forest[tx].isolated || against_transaction)
        };
        forest.around(end).take_while(lifts).last()
    }

    /// Returns the accesses that replace `end` when the edge between `end` and `other` is lifted.
    pub fn block(&self, end: usize, other: usize) -> BitSet {
        let forest = &self.transactions;
        let mut block = match self.lifting_transaction(end, other) {
            Some(tx) => forest[tx].holds.without(&forest.undone),
            None => BitSet::default(),
        };
        block.insert(end);
        block.intersect_with(&self.memory);
        block
    }

    /// Writes `lift(relation)` into `out`. Only edges between accesses are lifted, because fences
    /// only induce relations.
    pub fn lift(&self, relation: &Relation, out: &mut Relation) {
        out.clone_from(relation);
        let forest = &self.transactions;
        if forest.is_empty() {
            return;
        }
        for from in self.memory.iter() {
            for to in relation.successors(from) {
                if forest.innermost(from) != forest.innermost(to) && self.memory.contains(to) {
                    let targets = self.block(to, from);
                    for source in self.block(from, to).iter() {
                        out.insert_all(source, &targets);
                    }
                }
            }
        }
    }
}
