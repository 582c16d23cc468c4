//! `liftmus stm table`.

use serde_json::{Map, json};

use super::catalogue::Name;
use super::{Common, SYMMETRY, finding_json, remark, size, status};
use crate::base::error::Error;
use crate::base::text::{say, table};
use crate::cli::output::{Output, Status};
use crate::report::style::answer;
use crate::report::style::{BOLD, styled};

use crate::stm::{Bounds, Finding, Property, System};

const ALGORITHMS: [Name; 6] = [
    Name::Seq,
    Name::TwoPhaseLocking,
    Name::Dstm,
    Name::Tl2,
    Name::Occ,
    Name::Tl2Broken,
];

/// A row for each algorithm, and a column for each question about it.
struct Table {
    title: &'static str,
    columns: Vec<String>,
    rows: Vec<(Name, Option<usize>, Vec<Finding>)>,
}

impl Table {
    fn of(
        title: &'static str,
        columns: Vec<String>,
        systems: &[System],
        ask: impl Fn(&System, usize) -> Finding,
    ) -> Table {
        let row = |(name, system): (Name, &System)| {
            (
                name,
                system.states(),
                (0..columns.len()).map(|at| ask(system, at)).collect(),
            )
        };
        Table {
            title,
            rows: ALGORITHMS.into_iter().zip(systems).map(row).collect(),
            columns,
        }
    }

    fn of_properties(title: &'static str, properties: &[Property], systems: &[System]) -> Table {
        let columns = properties
            .iter()
            .map(|property| property.name().into())
            .collect();
        Table::of(title, columns, systems, |system, at| {
            system.check(properties[at])
        })
    }

    fn text(&self, bounds: Bounds) -> String {
        let mut rows = vec![
            [String::new(), "states".into()]
                .into_iter()
                .chain(self.columns.iter().cloned())
                .collect(),
        ];
        for (name, states, findings) in &self.rows {
            let cell = |finding: &Finding| {
                format!("{} {}", answer(finding.holds()), remark(finding, bounds))
            };
            rows.push(
                [name.to_string(), number(*states)]
                    .into_iter()
                    .chain(findings.iter().map(cell))
                    .collect(),
            );
        }
        format!("{}\n{}", styled(BOLD, self.title), table("  ", &rows))
    }

    fn json(&self) -> serde_json::Value {
        let row = |(name, states, findings): &(Name, Option<usize>, Vec<Finding>)| {
            let cells: Map<_, _> = self
                .columns
                .iter()
                .cloned()
                .zip(findings.iter().map(finding_json))
                .collect();
            json!({ "algorithm": name.to_string(), "states": states, "cells": cells })
        };
        self.rows.iter().map(row).collect()
    }
}

fn number(states: Option<usize>) -> String {
    states.map_or_else(|| "too many".into(), |states| states.to_string())
}

pub(super) fn main(common: &Common, output: &mut Output) -> Result<Status, Error> {
    let bounds = common.bounds()?;
    let systems = ALGORITHMS
        .iter()
        .map(|name| name.system(bounds))
        .collect::<Result<Vec<_>, _>>()?;
    let (safety, liveness) = Property::ALL.split_at(2);
    let ranked = ALGORITHMS[..4].iter().map(Name::to_string).collect();
    let tables = [
        Table::of_properties("Table 2. Safety", safety, &systems),
        Table::of(
            "Table 3. Is each word of the row that has no abort a word of the column?",
            ranked,
            &systems[..4],
            |system, at| system.is_at_most_as_liberal_as(&systems[at]),
        ),
        Table::of_properties("Table 4. Liveness", liveness, &systems[..5]),
    ];
    let [strict, consistent] =
        [safety[0], safety[1]].map(|property| System::reference_states(property, bounds));
    let mut text = format!("With {}.\n\n{}", size(bounds), tables[0].text(bounds));
    say!(
        text,
        "  The reference automata have {} and {} states.\n",
        number(strict),
        number(consistent)
    );
    say!(
        text,
        "{}\n{}\n{SYMMETRY}",
        tables[1].text(bounds),
        tables[2].text(bounds)
    );
    let value = json!({
        "threads": bounds.threads, "vars": bounds.variables, "reference_states": [strict, consistent],
        "safety": tables[0].json(), "liberality": tables[1].json(), "liveness": tables[2].json(),
    });
    common.print(output, &text, &value);
    Ok(status(
        tables
            .iter()
            .flat_map(|table| &table.rows)
            .flat_map(|(_, _, findings)| findings),
    ))
}
