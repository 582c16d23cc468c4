//! One history against many criteria, those that a memory model decides included.

use std::time::Duration;

use crate::analysis::explain::{Inquiry, justify};
use crate::api::{Model, Options, Test, Verdict};
use crate::base::deadline::{Deadline, Stop};
use crate::execution::Kind;
use crate::history::{AbortReview, Criterion, Fault, History, Ruling, Serialization, Txn};

/// Without real time the search grows far faster than the others, and should not hold them up for
/// long.
const MODEL_TIMEOUT: Duration = Duration::from_secs(10);

/// Up to this many transactions, aborts are reviewed unasked.
const SMALL: usize = 8;

pub(crate) struct Judged {
    pub criterion: Criterion,
    pub ruling: Result<Ruling, Stop>,
    /// If the criterion holds, and the history is small or this was asked for.
    pub aborts: Option<Result<AbortReview, Stop>>,
}

pub(crate) struct Judgement<'a> {
    pub history: &'a History,
    pub model: Model,
    pub criteria: Vec<Judged>,
}

impl Judged {
    pub fn holds(&self) -> Option<bool> {
        self.ruling.as_ref().ok().map(Ruling::holds)
    }
}

impl<'a> Judgement<'a> {
    /// `timeout` is for each criterion.
    pub fn new(
        history: &'a History,
        criteria: &[Criterion],
        model: &Model,
        timeout: Option<Duration>,
        always_review_aborts: bool,
    ) -> Self {
        let review_aborts = always_review_aborts || history.transactions.len() <= SMALL;
        let judged = |&criterion: &Criterion| {
            let deadline = Deadline::after(timeout);
            let ruling = criterion
                .judge(history, deadline)
                .unwrap_or_else(|| explain_under_model(history, criterion, model, deadline));
            let meets = |other: &History| match criterion.judge(other, deadline) {
                Some(ruling) => deadline.check().and(ruling).map(|ruling| ruling.holds()),
                None => Ok(inquire(other, criterion, model, deadline)?
                    .is_none_or(|inquiry| inquiry.outcome.verdict() == Verdict::Allowed)),
            };
            let aborts = (review_aborts && ruling.as_ref().is_ok_and(Ruling::holds))
                .then(|| history.review_aborts(criterion, &meets));
            Judged {
                criterion,
                ruling,
                aborts,
            }
        };
        Self {
            history,
            model: model.clone(),
            criteria: criteria.iter().map(judged).collect(),
        }
    }

    /// The criteria whose answer is not the one that the history's `expect` line gives.
    pub fn surprises(&self) -> impl Iterator<Item = &Judged> {
        self.criteria.iter().filter(|judged| {
            judged.holds().is_some_and(|holds| {
                self.history
                    .expectations
                    .contains(&(judged.criterion, !holds))
            })
        })
    }
}

/// `None` for a history with no events.
fn inquire(
    history: &History,
    criterion: Criterion,
    model: &Model,
    deadline: Deadline,
) -> Result<Option<Inquiry>, Stop> {
    if history.events.is_empty() {
        return Ok(None);
    }
    let kind = if criterion == Criterion::ModelOpaque {
        Kind::Isolated
    } else {
        Kind::Undoable
    };
    let options = Options::new()
        .kind(kind)
        .timeout(deadline.remaining().unwrap_or(MODEL_TIMEOUT));
    let inquiry =
        Test::parse(&history.as_execution()).and_then(|test| Inquiry::new(&test, model, &options));
    let inquiry = inquiry.map_err(|error| Stop::Refused(error.message().into()))?;
    inquiry
        .outcome
        .answer
        .stopped
        .clone()
        .map_or(Ok(Some(inquiry)), Err)
}

fn explain_under_model(
    history: &History,
    criterion: Criterion,
    model: &Model,
    deadline: Deadline,
) -> Result<Ruling, Stop> {
    let Some(inquiry) = inquire(history, criterion, model, deadline)? else {
        return Ok(Ruling::Holds(Vec::new()));
    };
    // The execution calls each transaction by its index in the history.
    let txn_of = |tx| {
        inquiry.outcome.pre.transactions[tx].name[1..]
            .parse()
            .ok()
            .map(Txn)
    };
    if let Some(witness) = inquiry.witness() {
        let entry = |&tx| {
            Some(crate::history::Serialized {
                txn: txn_of(tx)?,
                commits: !witness.execution.transactions[tx].aborted,
            })
        };
        let order = justify(model.compiled(), &witness.execution).order;
        return Ok(Ruling::Holds(
            order
                .iter()
                .map(|order| Serialization {
                    about: None,
                    order: order.transactions.iter().filter_map(entry).collect(),
                })
                .collect(),
        ));
    }
    let reason = match inquiry.refute()?.failures.first() {
        None => "a read returns a value that nobody writes".into(),
        Some(failure) => {
            let holders = failure
                .edges
                .iter()
                .flat_map(|edge| [edge.from, edge.to])
                .filter_map(|event| failure.example.execution.transactions.innermost(event));
            let mut titles: Vec<String> = holders
                .filter_map(txn_of)
                .map(|txn| history.title(txn))
                .collect();
            titles.dedup();
            let axiom = failure.axiom.map_or_else(String::new, |axiom| {
                format!(", {}", model.rules().axioms[axiom].name)
            });
            format!("clause {}{axiom}: {}", failure.clause, titles.join(" -> "))
        }
    };
    Ok(Ruling::Fails(
        history.events.len(),
        Fault::Forbidden(reason),
    ))
}
