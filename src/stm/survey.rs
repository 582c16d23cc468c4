//! Runs groups of checks: several properties of one system, a comparison of two systems, or the
//! tables of "Model Checking Transactional Memories".

use super::{Bounds, CheckResult, ExceededLimit, Property, System};

/// The transition system of a transactional memory algorithm, with the name that reports give it.
pub(crate) struct NamedSystem {
    pub name: String,
    pub system: System,
}

/// The results of checking one transactional memory algorithm for several properties.
pub(crate) struct PropertyChecks<'a> {
    pub algorithm: &'a NamedSystem,
    pub bounds: Bounds,
    pub results: Vec<(Property, CheckResult)>,
}

impl<'a> PropertyChecks<'a> {
    pub fn run(subject: &'a NamedSystem, bounds: Bounds, properties: &[Property]) -> Self {
        let check = |&property: &Property| (property, subject.system.decide_property(property));
        Self {
            algorithm: subject,
            bounds,
            results: properties.iter().map(check).collect(),
        }
    }
}

/// The results of checking language inclusion between two systems, in both directions.
pub(crate) struct LanguageInclusions {
    pub first_in_second: CheckResult,
    pub second_in_first: CheckResult,
}

/// A comparison of the traces that two transactional memory algorithms allow: all traces, and only
/// those with no abort.
pub(crate) struct LiberalityComparison<'a> {
    pub first: &'a str,
    pub second: &'a str,
    pub bounds: Bounds,
    pub without_aborts: LanguageInclusions,
    pub with_aborts: LanguageInclusions,
}

impl<'a> LiberalityComparison<'a> {
    pub fn compare(first: &'a NamedSystem, second: &'a NamedSystem, bounds: Bounds) -> Self {
        let both_ways = |is_in: fn(&System, &System) -> CheckResult| LanguageInclusions {
            first_in_second: is_in(&first.system, &second.system),
            second_in_first: is_in(&second.system, &first.system),
        };
        Self {
            first: &first.name,
            second: &second.name,
            bounds,
            without_aborts: both_ways(System::decide_liberality),
            with_aborts: both_ways(System::decide_inclusion),
        }
    }

    pub fn check_results(&self) -> impl Iterator<Item = &CheckResult> {
        [&self.without_aborts, &self.with_aborts]
            .into_iter()
            .flat_map(|both| [&both.first_in_second, &both.second_in_first])
    }
}

/// A table of results, with a row for each algorithm and a column for each check.
pub(crate) struct ResultTable<'a> {
    pub columns: Vec<&'a str>,
    pub rows: Vec<(&'a NamedSystem, Vec<CheckResult>)>,
}

impl<'a> ResultTable<'a> {
    fn property_table(properties: &[Property], subjects: &'a [NamedSystem]) -> Self {
        let row = |subject: &'a NamedSystem| {
            let findings = properties
                .iter()
                .map(|&one| subject.system.decide_property(one));
            (subject, findings.collect())
        };
        ResultTable {
            columns: properties.iter().map(|property| property.name()).collect(),
            rows: subjects.iter().map(row).collect(),
        }
    }

    fn liberality_table(subjects: &'a [NamedSystem]) -> Self {
        let row = |subject: &'a NamedSystem| {
            let against = |other: &NamedSystem| subject.system.decide_liberality(&other.system);
            (subject, subjects.iter().map(against).collect())
        };
        ResultTable {
            columns: subjects.iter().map(|one| one.name.as_str()).collect(),
            rows: subjects.iter().map(row).collect(),
        }
    }
}

/// Tables 2, 3 and 4 of "Model Checking Transactional Memories".
pub(crate) struct PaperTables<'a> {
    pub bounds: Bounds,
    pub safety: ResultTable<'a>,
    pub liberality: ResultTable<'a>,
    pub liveness: ResultTable<'a>,
    /// The number of states of the reference automaton for strict serializability, then for abort
    /// consistency.
    pub reference_state_counts: [Result<usize, ExceededLimit>; 2],
}

impl<'a> PaperTables<'a> {
    /// Computes the tables for the six algorithms of "Model Checking Transactional Memories", which
    /// must be in that paper's order. The table of trace inclusions covers only the first four, and
    /// the liveness table the first five.
    pub fn compute(subjects: &'a [NamedSystem; 6], bounds: Bounds) -> Self {
        let (safety, liveness) = Property::ALL.split_at(2);
        Self {
            bounds,
            safety: ResultTable::property_table(safety, subjects),
            liberality: ResultTable::liberality_table(&subjects[..4]),
            liveness: ResultTable::property_table(liveness, &subjects[..5]),
            reference_state_counts: System::count_reference_states(bounds),
        }
    }

    pub fn check_results(&self) -> impl Iterator<Item = &CheckResult> {
        let tables = [&self.safety, &self.liberality, &self.liveness];
        let rows = tables.into_iter().flat_map(|table| &table.rows);
        rows.flat_map(|(_, findings)| findings)
    }
}
