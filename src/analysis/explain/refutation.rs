//! Why a test is forbidden: what each candidate with the values asked for breaks.

use std::cmp::Reverse;

use super::derivation::{Deriver, Edge};
use super::{Inquiry, Scene};
use crate::api::{Outcome, prepare};
use crate::base::deadline::Stop;
use crate::base::relation::BitSet;
use crate::engine::{Problem, Query, Sample};
use crate::execution::{Link, ThreadId, TxId};
use crate::model::{AxiomId, Judge, Violation};
use crate::program::{Proposition, Witness};

/// Candidates beyond this many are sampled.
const MOST_CANDIDATES: usize = 2000;
const SAMPLE: usize = 20;

/// One reason, and the candidates that fail for it.
pub(crate) struct Failure {
    pub clause: u8,
    pub axiom: Option<AxiomId>,
    pub history_of: Option<TxId>,
    /// The events that the axiom was judged on, if not all.
    pub within: Option<BitSet>,
    /// A cycle, or the pair at fault, in `example`.
    pub edges: Vec<Edge>,
    pub example: Witness,
    pub candidates: usize,
}

pub(crate) struct Refutation {
    /// Those that got past the most checks come first.
    pub failures: Vec<Failure>,
    pub is_exhaustive: bool,
    /// If there is no candidate at all: the parts of the proposition that none satisfies even by
    /// themselves.
    pub impossible: Vec<Proposition>,
}

/// What two candidates share if they fail for one reason. The laps of a loop count as the same
/// events.
#[derive(PartialEq, Eq)]
struct Signature {
    clause: u8,
    axiom: Option<AxiomId>,
    history_of: Option<TxId>,
    edges: Vec<(EventName, String, EventName)>,
}

type EventName = (Option<ThreadId>, String);

impl Failure {
    fn signature(&self, outcome: &Outcome) -> Signature {
        let scene = Scene::new(outcome, &self.example);
        let end = |event: usize| {
            (
                scene.execution.events[event].thread(),
                scene.annotated(event),
            )
        };
        let edge = |edge: &Edge| (end(edge.from), edge.relation.clone(), end(edge.to));
        Signature {
            clause: self.clause,
            axiom: self.axiom,
            history_of: self.history_of,
            edges: self.edges.iter().map(edge).collect(),
        }
    }

    /// The greater, the more checks it got past.
    fn interest(&self) -> impl Ord + use<> {
        let is_lifted = self.edges.iter().any(|edge| !edge.lifted_by.is_empty());
        (self.clause == 2, self.axiom, is_lifted, self.candidates)
    }
}

impl Inquiry {
    pub fn refute(&self) -> Result<Refutation, Stop> {
        let candidates = self.candidates()?;
        let mut failures = self.failures_among(candidates.witnesses)?;
        failures.sort_by_key(|failure| Reverse(failure.interest()));
        let impossible = if failures.is_empty() {
            self.impossible_parts()?
        } else {
            Vec::new()
        };
        Ok(Refutation {
            failures,
            is_exhaustive: candidates.is_all,
            impossible,
        })
    }

    fn candidates(&self) -> Result<Sample, Stop> {
        let problem = self.problem();
        let goal = Query::of(problem.pre.satisfies);
        let most = MOST_CANDIDATES.min(1 + 4_000_000 / problem.pre.events.len().pow(3).max(1));
        let mut sample = problem.collect(
            Query {
                unjudged: true,
                ..goal
            },
            most,
        )?;
        if sample.is_all {
            return Ok(sample);
        }
        // Most candidates of a large test fail at the first check. These get further, and say more.
        for passed in 0..problem.model.rules.axioms.len() {
            let model = &problem.model.truncated(passed);
            let further = Problem { model, ..problem }.collect(goal, SAMPLE.min(most))?;
            sample.witnesses.extend(further.witnesses);
        }
        Ok(sample)
    }

    /// One failure for each reason.
    fn failures_among(&self, candidates: Vec<Witness>) -> Result<Vec<Failure>, Stop> {
        let problem = self.problem();
        let mut judge = Judge::new(problem.model, problem.deadline);
        let mut signatures: Vec<Signature> = Vec::new();
        let mut failures: Vec<Failure> = Vec::new();
        for candidate in candidates {
            problem.deadline.check()?;
            let Some(violation) = judge.violation(&candidate.execution)? else {
                continue;
            };
            let failure = self.failure(violation, candidate, &mut judge);
            let signature = failure.signature(&self.outcome);
            match signatures.iter().position(|known| *known == signature) {
                Some(index) => failures[index].candidates += 1,
                None => {
                    signatures.push(signature);
                    failures.push(failure);
                }
            }
        }
        Ok(failures)
    }

    fn failure(&self, violation: Violation, example: Witness, judge: &mut Judge) -> Failure {
        let execution = &example.execution;
        match violation {
            Violation::Leak {
                clause,
                link,
                from,
                to,
            } => {
                let relation = match link {
                    None => "rf",
                    Some(Link::Addr) => "addr",
                    Some(Link::Data) => "data",
                    Some(_) => "ctrl",
                };
                let edges = vec![Edge::plain(from, to, relation)];
                Failure {
                    clause,
                    axiom: None,
                    history_of: None,
                    within: None,
                    edges,
                    example,
                    candidates: 1,
                }
            }
            Violation::Axiom { axiom, history_of } => {
                let rules = self.outcome.model.rules();
                let mut values = judge.values.clone();
                let within = history_of
                    .map(|tx| judge.causal_history(execution, tx))
                    .or_else(|| Judge::not_undone(execution));
                let edges = Deriver::new(rules, execution, within.as_ref())
                    .counterexample(&rules.axioms[axiom], &mut values);
                Failure {
                    clause: 1 + u8::from(history_of.is_some()),
                    axiom: Some(axiom),
                    history_of,
                    within,
                    edges,
                    example,
                    candidates: 1,
                }
            }
        }
    }

    fn impossible_parts(&self) -> Result<Vec<Proposition>, Stop> {
        let test = &self.outcome.test;
        let mut impossible = Vec::new();
        let parts = match &test.program().condition.proposition {
            Proposition::All(parts) => &parts[..],
            whole => std::slice::from_ref(whole),
        };
        for part in parts.iter().take(64) {
            self.problem().deadline.check()?;
            let alone = test.edited(|program| program.condition.proposition = part.clone());
            let Ok((pre, _)) = prepare(&alone, &self.outcome.model, &self.options) else {
                continue;
            };
            let problem = Problem {
                pre: &pre,
                ..self.problem()
            };
            let query = Query {
                unjudged: true,
                ..Query::of(pre.satisfies)
            };
            if problem.collect(query, 1)?.witnesses.is_empty() {
                impossible.push(part.clone());
            }
        }
        Ok(impossible)
    }
}
