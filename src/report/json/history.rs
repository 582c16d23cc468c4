//! Defines the JSON output of `liftmus history`.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::analysis::judgement::{CriterionResult, HistoryResults};
use crate::history::{
    AbortReview, Anomaly, CriterionVerdict, History, NeedlessAbort, Serialization,
    SerializationEntry,
};
use crate::report::history::{fault_text, serialization_owner_name};

type ByCriterion<T> = BTreeMap<&'static str, T>;

#[derive(Serialize)]
pub(crate) struct HistoryResultsRow<'a> {
    file: &'a str,
    name: &'a str,
    model: &'a str,
    criteria: ByCriterion<Option<bool>>,
    reasons: ByCriterion<ReasonRow>,
    aborts: ByCriterion<AbortReviewRow>,
    warnings: Vec<String>,
    /// Whether some transaction reads a value from a transaction that is still running.
    early_release: bool,
    /// Whether some transaction overwrites a value that another read from it before it committed.
    overwriting: bool,
}

impl<'a> HistoryResultsRow<'a> {
    pub fn new(judgement: &'a HistoryResults) -> Self {
        let history = judgement.history;
        let releases = history.early_releases();
        let mut row = Self {
            file: &history.source.name,
            name: &history.name,
            model: judgement.model.name(),
            criteria: BTreeMap::new(),
            reasons: BTreeMap::new(),
            aborts: BTreeMap::new(),
            warnings: history.warnings(),
            early_release: !releases.is_empty(),
            overwriting: releases.iter().any(|one| one.overwritten_at.is_some()),
        };
        for judged in &judgement.criteria {
            let name = judged.criterion.name();
            row.criteria.insert(name, judged.holds());
            row.reasons.insert(name, ReasonRow::new(history, judged));
            if let Some(Ok(review)) = &judged.unnecessary_aborts {
                row.aborts
                    .insert(name, AbortReviewRow::new(history, review));
            }
        }
        row
    }
}

#[derive(Serialize)]
#[serde(untagged)]
enum ReasonRow {
    Unknown {
        unknown: String,
    },
    Holds {
        serializations: Vec<SerializationRow>,
    },
    Fails {
        /// The number of events in the prefix of the history that fails the criterion.
        prefix: usize,
        fault: String,
        #[serde(skip_serializing_if = "Option::is_none")]
        anomaly: Option<&'static str>,
    },
}

#[derive(Serialize)]
struct SerializationRow {
    #[serde(rename = "for")]
    about: Option<String>,
    order: Vec<SerializationEntryRow>,
}

#[derive(Serialize)]
struct SerializationEntryRow {
    transaction: String,
    commits: bool,
}

impl ReasonRow {
    fn new(history: &History, judged: &CriterionResult) -> Self {
        let entry =
            |&SerializationEntry { txn, commits }: &SerializationEntry| SerializationEntryRow {
                transaction: history.transaction_name(txn),
                commits,
            };
        let order = |one: &Serialization| SerializationRow {
            about: one
                .subject
                .map(|about| serialization_owner_name(history, about)),
            order: one.order.iter().map(entry).collect(),
        };
        match &judged.verdict {
            Err(stop) => ReasonRow::Unknown {
                unknown: stop.to_string(),
            },
            Ok(CriterionVerdict::Holds(all)) => ReasonRow::Holds {
                serializations: all.iter().map(order).collect(),
            },
            Ok(verdict @ CriterionVerdict::Fails(length, why)) => ReasonRow::Fails {
                prefix: *length,
                fault: fault_text(history, why),
                anomaly: verdict.anomaly().map(Anomaly::name),
            },
        }
    }
}

#[derive(Serialize)]
struct AbortReviewRow {
    permissive: bool,
    non_interfering: bool,
    needless: Vec<NeedlessAbortRow>,
}

#[derive(Serialize)]
struct NeedlessAbortRow {
    transaction: String,
    /// The event that could have happened in place of the abort.
    instead: String,
    caused_by: Vec<String>,
}

impl AbortReviewRow {
    fn new(history: &History, review: &AbortReview) -> Self {
        let row = |abort: &NeedlessAbort| NeedlessAbortRow {
            transaction: history.transaction_name(abort.successful_response.txn),
            instead: history.format_event(abort.successful_response),
            caused_by: abort
                .caused_by
                .iter()
                .map(|&txn| history.transaction_name(txn))
                .collect(),
        };
        Self {
            permissive: review.is_permissive(),
            non_interfering: review.is_non_interfering(),
            needless: review.needless_aborts.iter().map(row).collect(),
        }
    }
}
