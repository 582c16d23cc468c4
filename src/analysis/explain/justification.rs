//! What makes one execution legal, as the paper's theorems put it.

use super::automaton::{self, Transition};
use super::order::{self, TransactionOrder, lifted_closure};
use crate::base::deadline::Deadline;
use crate::base::relation::BitSet;
use crate::execution::{Execution, TxId};
use crate::model::{CompiledModel, Judge};

/// What makes one execution legal.
pub(crate) struct Justification {
    /// `None` under a model with no `ghb`.
    pub order: Option<TransactionOrder>,
    pub run: Option<Result<Vec<Transition>, usize>>,
    /// For each aborted undoable transaction, the accesses of threads in its causal history.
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
            .and_then(|ghb| order::of_transactions(execution, ghb, &model.fr(execution))),
        run: ghb.as_ref().map(|ghb| automaton::run(execution, ghb)),
    }
}
