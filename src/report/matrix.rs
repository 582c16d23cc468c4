//! Prints the verdicts of several tests in one table, with a column for each test and a row for
//! each model and transaction kind.

use itertools::Itertools;

use super::text::{model_title, verdict_with_defects, warning_line};
use crate::api::Outcome;
use crate::base::text;
use crate::execution::Kind;

/// One entry of the verdict table: the outcome of a test under one model and kind.
pub(crate) struct Cell {
    /// The transaction kind that was forced on every transaction of the test, if any.
    pub forced_transaction_kind: Option<Kind>,
    pub outcome: Outcome,
}

impl Cell {
    fn row_title(&self) -> String {
        let model = model_title(&self.outcome.model);
        self.forced_transaction_kind
            .map_or(model.clone(), |kind| format!("{model}:{kind}"))
    }
}

/// Formats the verdict table and the tests' warnings. Each of `columns` holds the cells of one
/// test, and must not be empty.
pub(crate) fn table(columns: &[Vec<Cell>]) -> String {
    // Test names are split at their hyphens, to keep the columns narrow.
    let names: Vec<Vec<&str>> = columns
        .iter()
        .map(|cells| cells[0].outcome.test.name().split_inclusive('-').collect())
        .collect();
    let mut rows = Vec::new();
    for line in 0..names.iter().map(Vec::len).max().unwrap_or(0) {
        let parts = names
            .iter()
            .map(|parts| parts.get(line).copied().unwrap_or_default());
        rows.push([""].into_iter().chain(parts).map(String::from).collect());
    }
    for row in columns.iter().flatten().map(Cell::row_title).unique() {
        let verdicts = columns.iter().map(|cells| {
            let cell = cells.iter().find(|cell| cell.row_title() == row);
            cell.map_or_else(String::new, |cell| verdict_with_defects(&cell.outcome))
        });
        rows.push([row.clone()].into_iter().chain(verdicts).collect());
    }
    let warnings = columns.iter().flatten().flat_map(|Cell { outcome, .. }| {
        let name = outcome.test.name();
        outcome
            .warnings()
            .map(move |warning| warning_line(&format!("{name}: {warning}")))
    });
    text::table("", &rows) + &warnings.unique().join("")
}
