//! Why a verdict is what it is, in the test's own terms.

mod automaton;
mod cycle;
mod derivation;
mod order;
mod refutation;
mod repair;
mod scene;
#[cfg(test)]
mod tests;

pub(crate) use automaton::{Move, Transition};
pub(crate) use derivation::Edge;
pub(crate) use order::TransactionOrder;
pub(crate) use refutation::{Failure, Refutation};
pub(crate) use repair::{Change, Economy, Repairs};
pub(crate) use scene::{Piece, Scene};

use crate::api::{Model, Options, Outcome, Test, Verdict, run};
use crate::base::deadline::{Deadline, Stop};
use crate::base::error::Error;
use crate::base::relation::{BitSet, Relation};
use crate::engine::{Listing, Problem, Query, Sample};
use crate::execution::{Execution, TxId};
use crate::model::Judge;
use crate::program::{Proposition, Quantifier, Witness};

/// A test under a model, ready to be asked why.
pub(crate) struct Inquiry {
    /// What a `forall` test asks is whether its proposition can fail, so here that proposition is
    /// negated.
    pub outcome: Outcome,
    pub is_negated: bool,
    options: Options,
    /// For the verdict and all that is then asked about it.
    deadline: Deadline,
}

/// What makes one execution legal.
pub(crate) struct Justification {
    /// `None` under a model with no `ghb`.
    pub order: Option<TransactionOrder>,
    pub run: Option<Result<Vec<Transition>, usize>>,
    /// For each aborted undoable transaction, the accesses of threads in its causal history.
    pub histories: Vec<(TxId, Vec<usize>)>,
}

impl Inquiry {
    pub fn new(test: &Test, model: &Model, options: &Options) -> Result<Self, Error> {
        let deadline = Deadline::after(options.timeout);
        let is_negated = test.program().condition.quantifier == Quantifier::Forall;
        let negated = || {
            test.without_expectations().edited(|program| {
                let condition = &mut program.condition;
                condition.proposition = Proposition::Not(Box::new(condition.proposition.clone()));
                condition.quantifier = Quantifier::Exists;
            })
        };
        let options = Options {
            listing: Listing::Nothing,
            ..options.clone()
        };
        let outcome = run(
            &if is_negated { negated() } else { test.clone() },
            model,
            &options,
        )?;
        Ok(Self {
            outcome,
            is_negated,
            options,
            deadline,
        })
    }

    /// Gives the next questions the whole time limit again.
    pub fn restart_clock(&mut self) {
        self.deadline = Deadline::after(self.options.timeout);
    }

    fn problem(&self) -> Problem<'_> {
        Problem {
            pre: &self.outcome.pre,
            model: self.outcome.model.compiled(),
            deadline: self.deadline,
        }
    }

    /// The first `most` legal executions that satisfy the proposition.
    pub fn witnesses(&self, most: usize) -> Result<Sample, Stop> {
        if self.outcome.verdict() != Verdict::Allowed {
            return Ok(Sample {
                witnesses: Vec::new(),
                is_all: true,
            });
        }
        self.problem()
            .collect(Query::of(self.outcome.pre.satisfies), most)
    }

    /// The witness that is shown first: the enumerator's where the test is small, since that does
    /// not vary with Z3.
    pub fn witness(&self) -> Option<Witness> {
        let is_small = self.outcome.pre.events.len() <= 32;
        let first = is_small
            .then(|| self.witnesses(1).ok()?.witnesses.pop())
            .flatten();
        first.or_else(|| self.outcome.answer.witness.clone())
    }
}

pub(crate) fn justify(model: &crate::model::CompiledModel, execution: &Execution) -> Justification {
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

/// `lift(relation+)+`, on the events `within`.
fn lifted_closure(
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
