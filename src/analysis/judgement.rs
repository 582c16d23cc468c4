//! Checks a history of transactions against correctness criteria such as opacity, including the
//! criteria that are decided by running the history under a memory model.

use std::time::Duration;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::explain::{Edge, Explainer, IllegalityReason, justify};
use super::untimed::UntimedHistory;
use crate::api::{Model, Options, Verdict};
use crate::base::deadline::{Deadline, StopReason};
use crate::base::error::Error;
use crate::base::id::IdVec;
use crate::base::signal::CancellationSignal;
use crate::execution::{Execution, Kind, Tag, Tags, TxId};
use crate::history::{
    AbortReview, Criterion, CriterionVerdict, CriterionViolation, EventIndex, History, ModelEdge,
    Serialization, SerializationEntry, Txn,
};

/// The default time limit for a correctness criterion that is decided by running a history under a
/// memory model. That search ignores real-time order, so it grows far faster than those of other
/// criteria, and should not delay them for long.
const MODEL_CRITERION_TIMEOUT: Duration = Duration::from_secs(10);

/// The largest number of transactions for which a history is checked, by default, for aborts that
/// the correctness criterion did not require.
const MAX_TRANSACTIONS_FOR_ABORT_REVIEW: usize = 8;

/// The result of checking a history against one correctness criterion, such as opacity.
#[derive(Clone)]
pub(crate) struct CriterionResult {
    pub criterion: Criterion,
    pub verdict: Result<CriterionVerdict, StopReason>,
    /// Which aborts in the history the criterion did not require. It is present only if the
    /// criterion holds, and either the history is small or the user asked for this check.
    pub unnecessary_aborts: Option<Result<AbortReview, StopReason>>,
}

/// The results of checking one history against several correctness criteria.
pub(crate) struct HistoryResults<'a> {
    pub history: &'a History,
    pub model: Model,
    pub criteria: Vec<CriterionResult>,
}

impl CriterionResult {
    /// Returns whether the criterion holds, or `None` if the check stopped without an answer.
    pub fn holds(&self) -> Option<bool> {
        self.verdict.as_ref().ok().map(CriterionVerdict::holds)
    }
}

/// Checks histories against correctness criteria such as opacity, with a given memory model and
/// time limit.
#[derive(Clone, Copy)]
pub(crate) struct HistoryChecker<'m> {
    pub model: &'m Model,
    /// The time limit for checking one criterion. Each criterion gets the full limit.
    pub timeout: Option<Duration>,
    /// The signal that interrupts the checks, if they can be interrupted.
    pub cancellation: Option<&'m CancellationSignal>,
    /// Whether to look for aborts that a criterion did not require even in a large history, where
    /// that check is skipped by default.
    pub always_finds_needless_aborts: bool,
}

impl HistoryChecker<'_> {
    pub fn check<'a>(self, history: &'a History, criteria: &[Criterion]) -> HistoryResults<'a> {
        let judged = |&criterion: &Criterion| self.check_criterion(history, criterion);
        HistoryResults {
            history,
            model: self.model.clone(),
            criteria: criteria.iter().map(judged).collect(),
        }
    }

    pub fn check_criterion(self, history: &History, criterion: Criterion) -> CriterionResult {
        let check = CriterionCheck {
            criterion,
            model: self.model,
            deadline: &Deadline::after(self.timeout).cancelled_by(self.cancellation.cloned()),
        };
        let verdict = check.decide(history);
        let reviews_aborts = self.always_finds_needless_aborts
            || history.transactions.len() <= MAX_TRANSACTIONS_FOR_ABORT_REVIEW;
        let aborts = (reviews_aborts && verdict.as_ref().is_ok_and(CriterionVerdict::holds))
            .then(|| history.review_aborts(criterion, &|other| check.holds(other)));
        CriterionResult {
            criterion,
            verdict,
            unnecessary_aborts: aborts,
        }
    }
}

impl HistoryResults<'_> {
    /// Returns the results that contradict the history's `expect` line.
    pub fn unmet_expectations(&self) -> impl Iterator<Item = &CriterionResult> {
        self.criteria.iter().filter(|judged| {
            judged.holds().is_some_and(|holds| {
                self.history
                    .expectations
                    .contains(&(judged.criterion, !holds))
            })
        })
    }
}

/// The check of a history against one correctness criterion, with the memory model and the deadline
/// to use.
struct CriterionCheck<'m> {
    criterion: Criterion,
    model: &'m Model,
    deadline: &'m Deadline,
}

/// The result of running a history as a litmus test under a memory model, without the real-time
/// order between its processes.
struct UntimedHistoryRun {
    explainer: Explainer,
    /// For each transaction of the test, the transaction of the history that it came from.
    history_transactions: IdVec<TxId, Txn>,
    /// For each read and write of the generated test, thread by thread, the position of its event
    /// in the history.
    access_history_positions: Vec<EventIndex>,
}

impl CriterionCheck<'_> {
    fn decide(&self, history: &History) -> Result<CriterionVerdict, StopReason> {
        match self.criterion.judge(history, self.deadline) {
            Some(verdict) => verdict,
            None if history.events.is_empty() => Ok(CriterionVerdict::Holds(Vec::new())),
            None => self.run_under_model(history)?.criterion_verdict(history),
        }
    }

    fn holds(&self, history: &History) -> Result<bool, StopReason> {
        match self.criterion.judge(history, self.deadline) {
            Some(verdict) => self
                .deadline
                .check()
                .and(verdict)
                .map(|verdict| verdict.holds()),
            None => {
                Ok(self.run_under_model(history)?.explainer.outcome.verdict() == Verdict::Allowed)
            }
        }
    }

    fn run_under_model(&self, history: &History) -> Result<UntimedHistoryRun, StopReason> {
        let kind = match self.criterion {
            Criterion::ModelOpaque => Kind::Isolated,
            _ => Kind::Undoable,
        };
        let timeout = self.deadline.remaining().unwrap_or(MODEL_CRITERION_TIMEOUT);
        let options = Options::new()
            .with_deadline(self.deadline)
            .kind(kind)
            .timeout(timeout);
        let refused = |error: Error| StopReason::Refused(error.message().into());
        let UntimedHistory {
            test,
            history_transactions,
            access_history_positions: access_times,
        } = UntimedHistory::from_history(history).map_err(refused)?;
        let explainer = Explainer::new(&test, self.model, &options).map_err(refused)?;
        match &explainer.outcome.answer.stop_reason {
            Some(stop) => Err(stop.clone()),
            None => Ok(UntimedHistoryRun {
                explainer,
                history_transactions,
                access_history_positions: access_times,
            }),
        }
    }
}

impl UntimedHistoryRun {
    fn criterion_verdict(&self, history: &History) -> Result<CriterionVerdict, StopReason> {
        if let Some(witness) = self.explainer.witness() {
            return Ok(CriterionVerdict::Holds(Vec::from_iter(
                self.serialization(&witness.execution),
            )));
        }
        let fault = match self.explainer.refute()?.failures.first() {
            None => CriterionViolation::ForbiddenByModel(
                "a read returns a value that nobody writes".into(),
                Vec::new(),
            ),
            Some(failure) => CriterionViolation::ForbiddenByModel(
                self.describe_failure(failure, history),
                self.history_edges(failure),
            ),
        };
        Ok(CriterionVerdict::Fails(history.events.len(), fault))
    }

    /// Translates the edges of `failure` into edges between events of the history. Edges that touch
    /// an initial write are left out, because a history has no such event.
    fn history_edges(&self, failure: &IllegalityReason) -> Vec<ModelEdge> {
        let is_of_memory = |tags: Tags| tags.has_any(Tags::of(&[Tag::Read, Tag::Write]));
        let accesses = self.explainer.outcome.pre.accesses.entries();
        let accesses = accesses.filter(|(_, access)| is_of_memory(access.tags));
        let access_times: FxHashMap<_, _> = accesses
            .map(|(id, _)| id)
            .zip(&self.access_history_positions)
            .collect();
        let time = |event: usize| {
            let site = failure.example.execution.events[event].site?;
            access_times.get(&site.access).map(|&&time| time)
        };
        let edge = |edge: &Edge| {
            Some(ModelEdge {
                from: time(edge.from)?,
                to: time(edge.to)?,
                relation: edge.relation.clone(),
            })
        };
        failure.edges.iter().filter_map(edge).collect()
    }

    /// Returns the order of the history's transactions that `execution` implies, if the model gives
    /// one.
    fn serialization(&self, execution: &Execution) -> Option<Serialization> {
        let order = justify(self.explainer.outcome.model.compiled(), execution).transaction_order?;
        let entry = |&tx: &TxId| SerializationEntry {
            txn: self.history_transactions[tx],
            commits: !execution.transactions[tx].self_or_ancestor_aborts,
        };
        Some(Serialization {
            subject: None,
            order: order.transactions.iter().map(entry).collect(),
        })
    }

    /// Describes why the model forbids the history: the violated clause of legality, the axiom, and
    /// the transactions along the offending edges.
    fn describe_failure(&self, failure: &IllegalityReason, history: &History) -> String {
        let forest = &failure.example.execution.transactions;
        let ends = failure.edges.iter().flat_map(|edge| [edge.from, edge.to]);
        let holders = ends
            .filter_map(|event| forest.innermost_transaction(event))
            .dedup();
        let path = holders
            .map(|tx| history.transaction_name(self.history_transactions[tx]))
            .join(" -> ");
        let axioms = &self.explainer.outcome.model.rules().axioms;
        match failure.axiom {
            Some(axiom) => format!(
                "clause {}, {}: {path}",
                failure.legality_clause, axioms[axiom].name
            ),
            None => format!("clause {}: {path}", failure.legality_clause),
        }
    }
}
