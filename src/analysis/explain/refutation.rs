//! Why a test is forbidden: what each candidate with the values asked for breaks.

use super::derivation::{Deriver, Edge};
use super::{Inquiry, Scene};
use crate::api::prepare;
use crate::base::deadline::Stop;
use crate::base::relation::BitSet;
use crate::engine::{Problem, Query};
use crate::execution::{Link, TxId};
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

impl Inquiry {
    pub fn refute(&self) -> Result<Refutation, Stop> {
        let problem = self.problem();
        let goal = Query::of(self.outcome.pre.satisfies);
        let most = MOST_CANDIDATES.min(1 + 4_000_000 / problem.pre.events.len().pow(3).max(1));
        let (mut candidates, is_exhaustive) = problem.collect(
            Query {
                unjudged: true,
                ..goal
            },
            most,
        )?;
        // Most candidates of a large test fail at the first check. These get further, and say more.
        for passed in (0..problem.model.rules.axioms.len()).filter(|_| !is_exhaustive) {
            candidates.extend(
                Problem {
                    model: &problem.model.truncated(passed),
                    ..problem
                }
                .collect(goal, SAMPLE.min(most))?
                .0,
            );
        }
        let mut judge = Judge::new(problem.model, problem.deadline);
        let mut groups: Vec<(Vec<_>, Failure)> = Vec::new();
        for candidate in candidates {
            problem.deadline.check()?;
            let Some(violation) = judge.violation(&candidate.execution)? else {
                continue;
            };
            let failure = self.failure(violation, candidate, &mut judge);
            let scene = Scene::new(&self.outcome, &failure.example);
            // The laps of a loop count as the same events.
            let end = |event: usize| {
                (
                    scene.execution.events[event].thread(),
                    scene.annotated(event),
                )
            };
            let key: Vec<_> = failure
                .edges
                .iter()
                .map(|edge| (end(edge.from), edge.relation.clone(), end(edge.to)))
                .collect();
            let reason = |failure: &Failure| (failure.clause, failure.axiom, failure.history_of);
            match groups
                .iter_mut()
                .find(|(known, first)| reason(first) == reason(&failure) && *known == key)
            {
                Some((_, first)) => first.candidates += 1,
                None => groups.push((key, failure)),
            }
        }
        let mut failures: Vec<Failure> = groups.into_iter().map(|(_, failure)| failure).collect();
        let is_lifted =
            |failure: &Failure| failure.edges.iter().any(|edge| !edge.lifted_by.is_empty());
        failures.sort_by_key(|f| {
            std::cmp::Reverse((f.clause == 2, f.axiom, is_lifted(f), f.candidates))
        });
        let impossible = if failures.is_empty() {
            self.impossible_parts()?
        } else {
            Vec::new()
        };
        Ok(Refutation {
            failures,
            is_exhaustive,
            impossible,
        })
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
            self.deadline.check()?;
            let alone = test.edited(|program| program.condition.proposition = part.clone());
            let Ok((pre, _)) = prepare(&alone, &self.outcome.model, &self.options) else {
                continue;
            };
            let query = Query {
                unjudged: true,
                ..Query::of(pre.satisfies)
            };
            if (Problem {
                pre: &pre,
                ..self.problem()
            })
            .collect(query, 1)?
            .0
            .is_empty()
            {
                impossible.push(part.clone());
            }
        }
        Ok(impossible)
    }
}
