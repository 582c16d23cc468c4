//! Formats the results of commands as JSON, one object to a line. The structs in this folder define
//! every field. `docs/commands.md` lists the fields, and scripts rely on them.

mod comparison;
mod coverage;
mod explanation;
mod history;
mod outcome;
mod stm;
mod verification;

pub(crate) use comparison::{CounterexampleSearchRow, DifferenceRow, RefinementRow};
pub(crate) use coverage::PartRow;
pub(crate) use explanation::ExplanationRow;
pub(crate) use history::HistoryResultsRow;
pub(crate) use outcome::{ErrorRow, OutcomeRow};
pub(crate) use stm::{ExplorationRow, LiberalityRow, PropertyChecksRow, TablesRow};
pub(crate) use verification::VerificationRow;

use serde::Serialize;

/// Serializes `view` as one line of JSON, with the fields in declaration order.
pub(crate) fn line(view: &impl Serialize) -> String {
    serde_json::to_string(view).unwrap_or_default() + "\n"
}

/// Serializes `view` as one line of JSON, with the fields sorted by name. Every command except
/// `run` prints this form.
pub(crate) fn sorted_line(view: &impl Serialize) -> String {
    line(&serde_json::to_value(view).unwrap_or_default())
}
