//! Collects the evidence that an execution is legal, in the terms of the paper's theorems.

use super::automaton::{self, Transition};
use super::order::{self, TransactionOrder, lifted_closure};
use crate::base::deadline::Deadline;
use crate::base::relation::BitSet;
use crate::execution::{Execution, TxId};
use crate::model::{CompiledModel, Judge};

/// The evidence that an execution is legal: an order of its transactions, a run of the automaton,
/// and the causal histories of its aborted transactions.
pub(crate) struct Justification {
    /// An order of the transactions that agrees with `ghb`, or `None` if the model defines no `ghb`
    /// or no such order exists.
    pub order: Option<TransactionOrder>,
    /// The run of the execution automaton, or the event at which the run gets stuck. It is `None`
    /// if the model defines no `ghb`.
    pub run: Option<Result<Vec<Transition>, usize>>,
    /// Each aborted undoable transaction, with the accesses in its causal history other than
    /// initial writes.
    pub histories: Vec<(TxId, Vec<usize>)>,
}

pub(crate) fn justify(model: &CompiledModel, execution: &Execution) -> Justification {
    let mut judge = Judge::new(model, Deadline::NEVER);
    let within = Judge::not_undone(execution);
    let ghb = model.rules.relation("ghb").map(|ghb| {
        let _ = judge.failed_axiom(execution, within.as_ref());
        judge
            .values
            .evaluate(&model.rules.dag, &[ghb], execution, within.as_ref());
        lifted_closure(execution, judge.values[ghb].clone(), within.as_ref())
    });
    let of_threads = |history: BitSet| {
        history
            .iter()
            .filter(|&e| execution.memory.contains(e) && execution.events[e].site.is_some())
            .collect()
    };
    let histories = execution
        .transactions
        .aborted_undoable()
        .map(|tx| (tx, of_threads(judge.causal_history(execution, tx))));
    Justification {
        histories: histories.collect(),
        order: ghb
            .as_ref()
            .and_then(|ghb| order::order_transactions(execution, ghb, &model.fr(execution))),
        run: ghb.as_ref().map(|ghb| automaton::run(execution, ghb)),
    }
}
