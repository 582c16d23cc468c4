//! Closer looks at one execution: a cat expression on it, and its automaton part of the way.

use std::collections::BTreeSet;

use crate::analysis::explain::{Failure, Scene, Transition};
use crate::base::error::Error;
use crate::base::relation::Relation;
use crate::model::{Judge, Sort};

pub(crate) enum Inspection {
    Set(Vec<usize>),
    Relation {
        /// For `lift(r)`, the edges of `r`.
        edges: Relation,
        is_lift: bool,
        /// What lifting adds to those.
        lifted: Relation,
    },
}

impl Inspection {
    pub(super) fn of(
        expression: &str,
        scene: &Scene,
        failure: Option<&Failure>,
    ) -> Result<Inspection, Error> {
        let execution = scene.execution;
        let within = match failure {
            Some(failure) => failure.within.clone(),
            None => Judge::not_undone(execution),
        };
        let model = &scene.outcome.model;
        let evaluated = model.evaluate(expression, execution, within.as_ref())?;
        if evaluated.sort == Sort::Set {
            return Ok(Inspection::Set(evaluated.value.diagonal().collect()));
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
        lifted.combine(&all, &edges, |all, edges| all & !edges);
        Ok(Inspection::Relation {
            edges,
            is_lift,
            lifted,
        })
    }
}

pub(crate) struct AutomatonState {
    pub taken: usize,
    pub steps: usize,
    pub last: Option<Transition>,
    pub unprocessed: BTreeSet<usize>,
    pub local: BTreeSet<usize>,
    pub published: BTreeSet<usize>,
}

impl AutomatonState {
    pub(super) fn after(run: &[Transition], taken: usize) -> Self {
        let events = |steps: &[Transition]| -> BTreeSet<usize> {
            steps.iter().map(|step| step.event).collect()
        };
        let started = events(&run[..taken]);
        let unfinished = events(&run[taken..]);
        Self {
            taken,
            steps: run.len(),
            last: run[..taken].last().copied(),
            unprocessed: &unfinished - &started,
            local: &started & &unfinished,
            published: &started - &unfinished,
        }
    }
}
