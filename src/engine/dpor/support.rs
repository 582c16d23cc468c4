//! The programs and models that this engine declines before it starts.

use itertools::Itertools;

use crate::execution::{Tag, Tags, TxId};
use crate::model::{CompiledModel, RemovableEvents, TestFeatures};
use crate::program::{
    IdleIterationPolicy, Op, PossibleBlockers, Program, TransactionForm, UnfoldSettings,
    transaction_identifier,
};

/// Fails with the reason if the engine cannot take `program` under `model`.
pub(super) fn check_supported(
    program: &Program,
    model: &CompiledModel,
    settings: &UnfoldSettings,
    features: &TestFeatures,
) -> Result<(), &'static str> {
    let blocking = PossibleBlockers::new(program, settings);
    let refusals = [
        (
            model.has_internal_events,
            "the model needs the events of registers",
        ),
        (
            program.has_op(|op| *op == Op::Suspend),
            "a transaction is suspended",
        ),
        (
            may_reenter_transaction(program),
            "a transaction can be shared, or entered more than once",
        ),
        (blocking.grace_periods, "a grace period might never end"),
        (
            blocking.transactions,
            "a thread might wait inside a transaction of C",
        ),
    ];
    if let Some((_, reason)) = refusals.into_iter().find(|&(applies, _)| applies) {
        return Err(reason);
    }
    let idle_events = idle_iteration_tags(program);
    if settings.idle_iteration_policy != IdleIterationPolicy::Unrolled
        && !idle_events.is_empty()
        && !model.stays_legal_after(RemovableEvents::Among(&idle_events), features)
    {
        return Err("an axiom may need the iterations in which a loop only waits");
    }
    Ok(())
}

fn may_reenter_transaction(program: &Program) -> bool {
    let entries = |value: u64| {
        let ops = program.threads.iter().flat_map(|thread| &thread.ops);
        ops.filter(|(op, _)| matches!(op, Op::Enter { transaction, .. } if transaction.as_constant() == Some(value))).count()
    };
    program
        .transactions
        .entries()
        .any(|(id, declared)| match declared.form {
            TransactionForm::FirstClass { .. } => true,
            TransactionForm::Given { .. } => entries(transaction_identifier(TxId(id.0))) != 1,
            TransactionForm::Block | TransactionForm::Hardware => false,
        })
}

/// Returns the tags of the reads and fences inside loops, which an idle iteration may have.
fn idle_iteration_tags(program: &Program) -> Vec<Tags> {
    let mut events = Vec::new();
    for thread in program.threads.iter() {
        for jump in (0..thread.ops.len()).filter(|&pc| thread.jumps_back(pc)) {
            let body = thread.jump_target(jump).unwrap_or(jump)..jump;
            events.extend(
                body.filter_map(|pc| thread.event_tags_at(pc))
                    .filter(|tags| !tags.has(Tag::Write)),
            );
        }
    }
    events.into_iter().unique().collect()
}
