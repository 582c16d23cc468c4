//! Collects the evidence that an execution is legal, in the terms of the theorems of Dongol,
//! Jagadeesan and Riely.

use super::automaton::{self, Transition};
use super::order::{self, TransactionOrder, lifted_closure};
use crate::base::deadline::Deadline;
use crate::base::relation::BitSet;
use crate::execution::{Execution, TxId};
use crate::model::{CompiledModel, LegalityChecker};

/// The evidence that an execution is legal: an order of its transactions, a step-by-step
/// operational replay, and the events that each aborted undoable transaction depends on.
pub(crate) struct Justification {
    /// An order of the transactions that agrees with global happens-before (`ghb`), or `None` if
    /// the model defines no `ghb` or no such order exists.
    pub transaction_order: Option<TransactionOrder>,
    /// The steps of an operational replay of the execution, or the event at which the replay gets
    /// stuck. It is `None` if the model defines no global happens-before (`ghb`).
    pub operational_replay: Option<Result<Vec<Transition>, usize>>,
    /// Each aborted undoable transaction, with its causal history: the accesses that it depends on,
    /// other than initial writes.
    pub causal_histories: Vec<(TxId, Vec<usize>)>,
}

pub(crate) fn justify(model: &CompiledModel, execution: &Execution) -> Justification {
    let mut judge = LegalityChecker::new(model, Deadline::NEVER);
    let within = LegalityChecker::events_not_undone(execution);
    let ghb = model.rules.relation("ghb").map(|ghb| {
        let _ = judge.failed_axiom(execution, within.as_ref());
        judge
            .relation_values
            .evaluate(&model.rules.dag, &[ghb], execution, within.as_ref());
        lifted_closure(
            execution,
            judge.relation_values[ghb].clone(),
            within.as_ref(),
        )
    });
    let of_threads = |history: BitSet| {
        history
            .iter()
            .filter(|&e| {
                execution.memory_accesses.contains(e) && execution.events[e].site.is_some()
            })
            .collect()
    };
    let histories = execution
        .transactions
        .aborted_undoable()
        .map(|tx| (tx, of_threads(judge.causal_history(execution, tx))));
    Justification {
        causal_histories: histories.collect(),
        transaction_order: ghb
            .as_ref()
            .and_then(|ghb| order::order_transactions(execution, ghb, &model.fr(execution))),
        operational_replay: ghb
            .as_ref()
            .map(|ghb| automaton::replay_execution(execution, ghb)),
    }
}
