//! Runs groups of checks: several properties of one system, a comparison of two systems, or the
//! tables of "Model Checking Transactional Memories".

use super::{Answer, Bounds, Limit, Property, System};

/// A system, with the name that reports give it.
pub(crate) struct Named {
    pub name: String,
    pub system: System,
}

/// The results of checking one system for several properties.
pub(crate) struct Checks<'a> {
    pub subject: &'a Named,
    pub bounds: Bounds,
    pub findings: Vec<(Property, Answer)>,
}

impl<'a> Checks<'a> {
    pub fn of(subject: &'a Named, bounds: Bounds, properties: &[Property]) -> Self {
        let check = |&property: &Property| (property, subject.system.decide(property));
        Self {
            subject,
            bounds,
            findings: properties.iter().map(check).collect(),
        }
    }
}

/// The results of checking language inclusion between two systems, in both directions.
pub(crate) struct Inclusions {
    pub first_in_second: Answer,
    pub second_in_first: Answer,
}

/// A comparison of which words two algorithms allow, with and without counting aborts.
pub(crate) struct Liberality<'a> {
    pub first: &'a str,
    pub second: &'a str,
    pub bounds: Bounds,
    pub without_aborts: Inclusions,
    pub with_aborts: Inclusions,
}

impl<'a> Liberality<'a> {
    pub fn of(first: &'a Named, second: &'a Named, bounds: Bounds) -> Self {
        let both_ways = |is_in: fn(&System, &System) -> Answer| Inclusions {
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

    pub fn findings(&self) -> impl Iterator<Item = &Answer> {
        [&self.without_aborts, &self.with_aborts]
            .into_iter()
            .flat_map(|both| [&both.first_in_second, &both.second_in_first])
    }
}

/// A table of results, with a row for each algorithm and a column for each check.
pub(crate) struct Table<'a> {
    pub columns: Vec<&'a str>,
    pub rows: Vec<(&'a Named, Vec<Answer>)>,
}

impl<'a> Table<'a> {
    fn of_properties(properties: &[Property], subjects: &'a [Named]) -> Self {
        let row = |subject: &'a Named| {
            let findings = properties.iter().map(|&one| subject.system.decide(one));
            (subject, findings.collect())
        };
        Table {
            columns: properties.iter().map(|property| property.name()).collect(),
            rows: subjects.iter().map(row).collect(),
        }
    }

    fn of_liberality(subjects: &'a [Named]) -> Self {
        let row = |subject: &'a Named| {
            let against = |other: &Named| subject.system.decide_liberality(&other.system);
            (subject, subjects.iter().map(against).collect())
        };
        Table {
            columns: subjects.iter().map(|one| one.name.as_str()).collect(),
            rows: subjects.iter().map(row).collect(),
        }
    }
}

/// Tables 2, 3 and 4 of "Model Checking Transactional Memories".
pub(crate) struct Tables<'a> {
    pub bounds: Bounds,
    pub safety: Table<'a>,
    pub liberality: Table<'a>,
    pub liveness: Table<'a>,
    /// The number of states of the reference automaton for strict serializability, then for abort
    /// consistency.
    pub reference_states: [Result<usize, Limit>; 2],
}

impl<'a> Tables<'a> {
    /// Computes the tables for the paper's six algorithms, which must be in the paper's order. The
    /// liberality table covers only the first four, and the liveness table the first five.
    pub fn of(subjects: &'a [Named; 6], bounds: Bounds) -> Self {
        let (safety, liveness) = Property::ALL.split_at(2);
        Self {
            bounds,
            safety: Table::of_properties(safety, subjects),
            liberality: Table::of_liberality(&subjects[..4]),
            liveness: Table::of_properties(liveness, &subjects[..5]),
            reference_states: System::reference_states(bounds),
        }
    }

    pub fn findings(&self) -> impl Iterator<Item = &Answer> {
        let tables = [&self.safety, &self.liberality, &self.liveness];
        let rows = tables.into_iter().flat_map(|table| &table.rows);
        rows.flat_map(|(_, findings)| findings)
    }
}
