//! Defines the JSON output of the model checker for TM algorithms.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::history::History;
use crate::report::stm::violation_reason;
use crate::stm::bounded::{ClaimedProperty, Exploration, Violation};
use crate::stm::survey::{
    LanguageInclusions, LiberalityComparison, NamedSystem, PaperTables, PropertyChecks, ResultTable,
};
use crate::stm::{Bounds, CheckResult, Property, Statement};

/// The result of checking one property of a TM algorithm, with a counterexample if the property
/// fails.
#[derive(Default, Serialize)]
struct FindingRow {
    holds: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    run: Option<Vec<String>>,
    #[serde(rename = "loop", skip_serializing_if = "Option::is_none")]
    cycle: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

impl FindingRow {
    fn new(finding: &CheckResult) -> Self {
        let words = |steps: &[Statement]| steps.iter().map(ToString::to_string).collect();
        let mut row = Self {
            holds: finding.holds(),
            ..Self::default()
        };
        if let CheckResult::Fails(run) = finding {
            row.run = Some(words(run.stem()));
            row.cycle = Some(words(run.cycle()));
        }
        row
    }
}

#[derive(Serialize)]
struct BoundsRow {
    threads: usize,
    vars: usize,
}

impl BoundsRow {
    fn new(bounds: Bounds) -> Self {
        Self {
            threads: bounds.threads.into(),
            vars: bounds.variables.into(),
        }
    }
}

#[derive(Serialize)]
pub(crate) struct PropertyChecksRow<'a> {
    algorithm: &'a str,
    #[serde(flatten)]
    size: BoundsRow,
    states: Option<usize>,
    properties: BTreeMap<&'static str, FindingRow>,
}

impl<'a> PropertyChecksRow<'a> {
    pub fn new(checks: &'a PropertyChecks) -> Self {
        let entry = |(property, finding): &(Property, CheckResult)| {
            (property.name(), FindingRow::new(finding))
        };
        Self {
            algorithm: &checks.algorithm.name,
            size: BoundsRow::new(checks.bounds),
            states: checks.algorithm.system.states(),
            properties: checks.results.iter().map(entry).collect(),
        }
    }
}

#[derive(Serialize)]
pub(crate) struct ExplorationRow<'a> {
    algorithm: &'a str,
    #[serde(flatten)]
    size: BoundsRow,
    operations: usize,
    program_aborts: bool,
    programs: usize,
    schedules: usize,
    properties: BTreeMap<String, FindingRow>,
}

impl<'a> ExplorationRow<'a> {
    pub fn new(algorithm: &'a str, found: &Exploration) -> Self {
        let words = |history: &History| {
            history
                .events
                .iter()
                .map(|&event| history.format_event(event))
                .collect()
        };
        let entry = |(claim, violation): &(ClaimedProperty, Option<Violation>)| {
            let violation = violation.as_ref();
            let row = FindingRow {
                holds: found.claim_holds(violation),
                run: violation.map(|violation| words(&violation.history)),
                cycle: None,
                reason: violation.map(violation_reason),
            };
            (claim.name(), row)
        };
        Self {
            algorithm,
            size: BoundsRow {
                threads: found.program_bounds.transactions,
                vars: found.program_bounds.variables,
            },
            operations: found.program_bounds.max_operations,
            program_aborts: found.program_bounds.may_abort,
            programs: found.program_count,
            schedules: found.schedule_count,
            properties: found.claims.iter().map(entry).collect(),
        }
    }
}

#[derive(Serialize)]
pub(crate) struct LiberalityRow<'a> {
    first: &'a str,
    second: &'a str,
    #[serde(flatten)]
    size: BoundsRow,
    without_aborts: InclusionsRow,
    with_aborts: InclusionsRow,
}

#[derive(Serialize)]
struct InclusionsRow {
    first_in_second: FindingRow,
    second_in_first: FindingRow,
}

impl<'a> LiberalityRow<'a> {
    pub fn new(liberality: &LiberalityComparison<'a>) -> Self {
        let row = |both: &LanguageInclusions| InclusionsRow {
            first_in_second: FindingRow::new(&both.first_in_second),
            second_in_first: FindingRow::new(&both.second_in_first),
        };
        Self {
            first: liberality.first,
            second: liberality.second,
            size: BoundsRow::new(liberality.bounds),
            without_aborts: row(&liberality.without_aborts),
            with_aborts: row(&liberality.with_aborts),
        }
    }
}

#[derive(Serialize)]
pub(crate) struct TablesRow<'a> {
    #[serde(flatten)]
    size: BoundsRow,
    reference_states: [Option<usize>; 2],
    safety: Vec<AlgorithmRow<'a>>,
    liberality: Vec<AlgorithmRow<'a>>,
    liveness: Vec<AlgorithmRow<'a>>,
}

#[derive(Serialize)]
struct AlgorithmRow<'a> {
    algorithm: &'a str,
    states: Option<usize>,
    cells: BTreeMap<&'a str, FindingRow>,
}

impl<'a> TablesRow<'a> {
    pub fn new(tables: &PaperTables<'a>) -> Self {
        Self {
            size: BoundsRow::new(tables.bounds),
            reference_states: tables.reference_state_counts.map(Result::ok),
            safety: algorithm_rows(&tables.safety),
            liberality: algorithm_rows(&tables.liberality),
            liveness: algorithm_rows(&tables.liveness),
        }
    }
}

fn algorithm_rows<'a>(table: &ResultTable<'a>) -> Vec<AlgorithmRow<'a>> {
    let row = |(subject, findings): &(&'a NamedSystem, Vec<CheckResult>)| AlgorithmRow {
        algorithm: &subject.name,
        states: subject.system.states(),
        cells: (table.columns.iter().copied())
            .zip(findings.iter().map(FindingRow::new))
            .collect(),
    };
    table.rows.iter().map(row).collect()
}
