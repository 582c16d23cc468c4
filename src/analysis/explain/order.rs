//! Finds a total order of transactions that agrees with global happens-before. Theorem 6.2 of
//! Dongol, Jagadeesan and Riely guarantees that one exists.

use crate::base::relation::{BitSet, Relation};
use crate::execution::{Execution, TxId};
use crate::model::LegalityChecker;

/// A total order of an execution's transactions that agrees with global happens-before.
pub(crate) struct TransactionOrder {
    /// The transactions in order, each followed by its nested transactions. Aborted undoable
    /// transactions and their descendants are left out.
    pub transactions: Vec<TxId>,
    /// Whether the order of transactions also agrees with `po-loc | com`. If it does not, no order
    /// does.
    pub agrees_with_po_loc_com: bool,
}

/// Orders the transactions consistently with `ghb`, which must be lifted to transactions and
/// transitively closed. Returns `None` if `ghb` orders two transactions both ways, which a true
/// global happens-before never does in a legal execution.
pub(super) fn order_transactions(
    execution: &Execution,
    ghb: &Relation,
    fr: &Relation,
) -> Option<TransactionOrder> {
    let size = execution.event_count();
    let same_place = (0..size)
        .flat_map(|from| (0..size).map(move |to| (from, to)))
        .filter(|&(from, to)| execution.is_po_loc(from, to));
    let mut per_location = Relation::from_pairs(size, same_place);
    for communication in [&execution.rf, &execution.co, fr] {
        per_location.union_with(communication);
    }
    let mut both = lifted_closure(
        execution,
        per_location,
        LegalityChecker::events_not_undone(execution).as_ref(),
    );
    both.union_with(ghb);
    let (transactions, agrees_per_location) = match sort_descendants(execution, &both, None) {
        Some(transactions) => (transactions, true),
        None => (sort_descendants(execution, ghb, None)?, false),
    };
    Some(TransactionOrder {
        transactions,
        agrees_with_po_loc_com: agrees_per_location,
    })
}

/// Sorts the descendants of `parent` topologically by `before`, or returns `None` on a cycle. Ties
/// go to the transaction that comes first in the test.
fn sort_descendants(
    execution: &Execution,
    before: &Relation,
    parent: Option<TxId>,
) -> Option<Vec<TxId>> {
    let forest = &execution.transactions;
    let events = |tx: TxId| forest[tx].contained_events.without(&forest.undone_events);
    let precedes = |a: TxId, b: TxId| {
        a != b
            && events(a)
                .iter()
                .any(|from| events(b).iter().any(|to| before.contains(from, to)))
    };
    let mut waiting: Vec<TxId> = forest
        .entries()
        .filter(|&(id, tx)| tx.parent == parent && !events(id).is_empty())
        .map(|(id, _)| id)
        .collect();
    let mut order = Vec::new();
    while !waiting.is_empty() {
        let next = waiting.remove(
            waiting
                .iter()
                .position(|&tx| !waiting.iter().any(|&other| precedes(other, tx)))?,
        );
        order.push(next);
        order.extend(sort_descendants(execution, before, Some(next))?);
    }
    Some(order)
}

/// Computes `lift(relation+)+`, after restricting `relation` to the events `within`.
pub(super) fn lifted_closure(
    execution: &Execution,
    mut relation: Relation,
    within: Option<&BitSet>,
) -> Relation {
    let mut lifted = Relation::default();
    if let Some(within) = within {
        relation.restrict(within);
    }
    relation.close_transitively();
    execution.lift(&relation, &mut lifted);
    lifted.close_transitively();
    lifted
}
