//! Inspects one execution: evaluates a cat expression on it, or shows a state of its operational
//! replay.

use std::collections::BTreeSet;

use crate::analysis::explain::{IllegalityReason, NamedExecution, Transition};
use crate::base::error::Error;
use crate::base::relation::Relation;
use crate::model::{LegalityChecker, Sort};

/// The value of a cat expression on one execution: a set of events or a relation.
pub(crate) enum CatExpressionValue {
    Set(Vec<usize>),
    Relation {
        /// The edges of the relation. If the expression is `lift(r)`, these are the edges of `r`.
        edges: Relation,
        /// Whether the expression has the form `lift(r)`.
        is_lift: bool,
        /// The additional edges that result from lifting `edges` to transactions.
        lifted: Relation,
    },
}

impl CatExpressionValue {
    pub(super) fn of(
        expression: &str,
        named: &NamedExecution,
        failure: Option<&IllegalityReason>,
    ) -> Result<CatExpressionValue, Error> {
        let execution = named.execution;
        let within = match failure {
            Some(failure) => failure.checked_events.clone(),
            None => LegalityChecker::events_not_undone(execution),
        };
        let model = &named.outcome.model;
        let evaluated = model.evaluate(expression, execution, within.as_ref())?;
        if evaluated.sort == Sort::Set {
            return Ok(CatExpressionValue::Set(
                evaluated.value.diagonal().collect(),
            ));
        }
        let is_lift = evaluated.unlifted.is_some();
        let mut all = evaluated.value.clone();
        if !is_lift {
            execution.lift(&evaluated.value, &mut all);
            if let Some(within) = &within {
                all.restrict(within);
            }
        }
        let edges = evaluated.unlifted.unwrap_or(evaluated.value);
        let mut lifted = Relation::default();
        lifted.combine_bitwise(&all, &edges, |all, edges| all & !edges);
        Ok(CatExpressionValue::Relation {
            edges,
            is_lift,
            lifted,
        })
    }
}

/// The state partway through the operational replay of an execution: which events are not yet
/// performed, visible only to their own thread, or visible to all threads.
pub(crate) struct AutomatonState {
    /// The number of steps of the replay that have been taken so far.
    pub steps_taken: usize,
    /// The number of steps in the whole replay of the execution.
    pub total_steps: usize,
    /// The most recent step of the replay, or `None` at its start.
    pub last_step: Option<Transition>,
    /// The events that the replay has not yet performed.
    pub unperformed_events: BTreeSet<usize>,
    /// The events that are visible to their own thread, but not yet to other threads.
    pub locally_visible_events: BTreeSet<usize>,
    /// The events that are globally visible.
    pub globally_visible_events: BTreeSet<usize>,
}

impl AutomatonState {
    pub(super) fn after_steps(run: &[Transition], taken: usize) -> Self {
        let events = |steps: &[Transition]| -> BTreeSet<usize> {
            steps.iter().map(|step| step.event).collect()
        };
        let started = events(&run[..taken]);
        let unfinished = events(&run[taken..]);
        Self {
            steps_taken: taken,
            total_steps: run.len(),
            last_step: run[..taken].last().copied(),
            unperformed_events: &unfinished - &started,
            locally_visible_events: &started & &unfinished,
            globally_visible_events: &started - &unfinished,
        }
    }
}
