//! Histories of transactions, and whether they meet a criterion, as the library reports it.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use crate::analysis::judgement::{CriterionResult, HistoryChecker, HistoryResults};
use crate::api::Model;
use crate::base::error::Error;
use crate::base::files::FileSystem;
use crate::base::source::Source;
use crate::history::{self, Anomaly, Criterion, CriterionVerdict};
use crate::report::history::reason_lines;
use crate::report::picture::PictureFormat;
use crate::report::style::strip_colours;

/// A history of transactions, in any notation or log format that `liftmus history` reads.
///
/// ```
/// use liftmus::{Anomaly, Criterion, History};
///
/// let history = History::parse("r1(x,0) r2(x,0) w1(x,1) c1 w2(x,2) c2")?;
/// assert_eq!(history.judge(Criterion::ReadCommitted).holds(), Some(true));
///
/// let judgement = history.judge(Criterion::SnapshotIsolation);
/// assert_eq!(judgement.anomaly(), Some(Anomaly::LostUpdate));
/// # Ok::<(), liftmus::Error>(())
/// ```
#[derive(Clone)]
pub struct History {
    parsed: history::History,
    model: Model,
    timeout: Option<Duration>,
}

/// Whether a [`History`] meets one criterion. It is displayed as the reason, in words.
#[derive(Clone)]
pub struct Judgement<'h> {
    history: &'h History,
    result: CriterionResult,
}

impl History {
    /// Parses the text of a history.
    pub fn parse(text: &str) -> Result<History, Error> {
        Self::new(history::History::parse(&Source::new("<history>", text)?)?)
    }

    /// Reads and parses a file, in any common text encoding.
    pub fn open(path: impl AsRef<Path>) -> Result<History, Error> {
        Self::new(history::History::parse(&Source::open(
            &FileSystem::Disk,
            path.as_ref(),
        )?)?)
    }

    fn new(parsed: history::History) -> Result<History, Error> {
        Ok(History {
            parsed,
            model: Model::builtin("sc")?,
            timeout: None,
        })
    }

    /// Sets the memory model of [`Criterion::ModelOpaque`] and [`Criterion::ModelUndoable`]. The
    /// default is `sc`.
    #[must_use]
    pub fn model(self, model: Model) -> Self {
        Self { model, ..self }
    }

    /// Sets how long each criterion may take before its answer is unknown.
    #[must_use]
    pub fn timeout(self, limit: Duration) -> Self {
        Self {
            timeout: Some(limit),
            ..self
        }
    }

    /// Returns what is doubtful in the history, such as a read that may mean several writes.
    pub fn warnings(&self) -> Vec<String> {
        self.parsed.warnings()
    }

    /// Decides whether the history meets `criterion`.
    pub fn judge(&self, criterion: Criterion) -> Judgement<'_> {
        let checker = HistoryChecker {
            model: &self.model,
            timeout: self.timeout,
            cancellation: None,
            always_finds_needless_aborts: false,
        };
        Judgement {
            history: self,
            result: checker.check_criterion(&self.parsed, criterion),
        }
    }
}

impl Judgement<'_> {
    /// Returns whether the criterion holds, or `None` if that could not be decided.
    pub fn holds(&self) -> Option<bool> {
        self.result.holds()
    }

    /// Returns the anomaly that breaks the criterion, if the criterion fails for a reason that has
    /// a name.
    pub fn anomaly(&self) -> Option<Anomaly> {
        self.result.verdict.as_ref().ok()?.anomaly()
    }

    /// Returns how many events the shortest prefix that breaks the criterion has, if it fails.
    pub fn failing_prefix(&self) -> Option<usize> {
        match self.result.verdict {
            Ok(CriterionVerdict::Fails(length, _)) => Some(length),
            Ok(CriterionVerdict::Holds(_)) | Err(_) => None,
        }
    }

    /// Returns the names of the transactions in an order that shows the criterion to hold, if it
    /// holds and one order shows that for the whole history.
    pub fn serialization(&self) -> Option<Vec<String>> {
        let Ok(CriterionVerdict::Holds(all)) = &self.result.verdict else {
            return None;
        };
        let whole = all.iter().find(|one| one.subject.is_none())?.order.iter();
        Some(
            whole
                .map(|entry| self.history.parsed.transaction_name(entry.txn))
                .collect(),
        )
    }

    /// Draws the history as a timeline, with the fault marked if the criterion fails.
    ///
    /// # Errors
    ///
    /// If `format` is DOT, or if the history is too long to draw.
    pub fn draw(&self, format: PictureFormat) -> Result<String, Error> {
        format.render_history(&self.results())
    }

    fn results(&self) -> HistoryResults<'_> {
        HistoryResults {
            history: &self.history.parsed,
            model: self.history.model.clone(),
            criteria: vec![self.result.clone()],
        }
    }
}

impl fmt::Display for Judgement<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = reason_lines(&self.results(), &self.result);
        if lines.is_empty() {
            // Some criteria hold without any order to show.
            return write!(out, "no event breaks {}", self.result.criterion.name());
        }
        out.write_str(&strip_colours(&lines.join("\n")))
    }
}

impl fmt::Debug for History {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("History")
            .field("name", &self.parsed.name)
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Judgement<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Judgement")
            .field("criterion", &self.result.criterion)
            .field("holds", &self.holds())
            .finish_non_exhaustive()
    }
}
