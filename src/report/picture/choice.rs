//! Chooses the execution that the picture of a verdict shows.

use super::{EdgeSelection, Picture};
use crate::analysis::explain::{DefectiveExecution, Explainer, NamedExecution};
use crate::api::Verdict;
use crate::base::deadline::StopReason;
use crate::base::error::{Error, ErrorKind};
use crate::base::text::count_with_noun;

impl Picture {
    /// Draws witness number `index` of an allowed test, counted from 0. For a forbidden test,
    /// `index` selects one of the reasons why candidate executions are illegal, and an example of
    /// that reason is drawn.
    pub fn of_verdict(
        explainer: &Explainer,
        index: usize,
        selection: &EdgeSelection,
    ) -> Result<Picture, Error> {
        let outcome = &explainer.outcome;
        let nothing = |why: String| {
            Error::usage(format!("there is nothing to draw: {why}"))
                .in_file(&outcome.test.source().name)
        };
        let stopped = |stop: StopReason| {
            Error::new(
                ErrorKind::Limit,
                format!("there is nothing to draw: {stop}"),
            )
        };
        if let Some(stop) = &outcome.answer.stop_reason {
            return Err(stopped(stop.clone()));
        }
        if outcome.verdict() == Verdict::Allowed {
            let witnesses = if index == 0 {
                explainer.witness().into_iter().collect()
            } else {
                explainer.witnesses(index + 1).map_err(stopped)?.witnesses
            };
            let witness = witnesses.get(index).ok_or_else(|| {
                nothing(format!(
                    "the test has only {}",
                    count_with_noun(witnesses.len(), "such execution")
                ))
            })?;
            return Picture::new(
                explainer.outcome_as_written(),
                &NamedExecution::new(outcome, witness),
                None,
                selection,
            );
        }
        let failures = explainer.refute().map_err(stopped)?.failures;
        if failures.is_empty()
            && index == 0
            && let Some(defective) = DefectiveExecution::for_first_defect(explainer)
        {
            let named = NamedExecution::new(outcome, &defective.witness);
            let mut picture =
                Picture::new(explainer.outcome_as_written(), &named, None, selection)?;
            picture.set_defect_caption(defective.kind);
            return Ok(picture);
        }
        let failure = failures.get(index).ok_or_else(|| match failures.len() {
            0 => nothing("no candidate execution has the values asked for".into()),
            reasons => nothing(format!(
                "the test is forbidden for only {}",
                count_with_noun(reasons, "reason")
            )),
        })?;
        Picture::new(
            explainer.outcome_as_written(),
            &NamedExecution::new(outcome, &failure.example),
            Some(failure),
            selection,
        )
    }
}
