//! Warnings about a history. It notices variables that are named as papers name the versions of one
//! variable: `x0`, `x1`, `x_2`.

use std::collections::{BTreeMap, BTreeSet};

use super::{Action, Event, History, Txn, Variable};
use crate::base::id::IdVec;

/// A variable whose name ends in `number`, and who writes it.
struct NumberedVariable<'h> {
    name: &'h str,
    number: &'h str,
    writers: &'h BTreeSet<Txn>,
}

impl History {
    /// What a reader of the rulings should know.
    pub fn warnings(&self) -> Vec<String> {
        let mut writers: IdVec<Variable, BTreeSet<Txn>> =
            IdVec::filled(BTreeSet::new(), self.variables.len());
        for event in &self.events {
            if let Action::Write { variable, .. } = event.action {
                writers[variable].insert(event.txn);
            }
        }
        let mut families: BTreeMap<&str, Vec<NumberedVariable>> = BTreeMap::new();
        for (name, writers) in self.variables.iter().zip(writers.iter()) {
            let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
            let member = NumberedVariable {
                name,
                number: &name[stem.len()..],
                writers,
            };
            families
                .entry(stem.trim_end_matches('_'))
                .or_default()
                .push(member);
        }
        let warning = |(stem, family): (&&str, &Vec<NumberedVariable>)| {
            let first = family[0].name;
            let second = family[1].name;
            format!(
                "`{first}` and `{second}` are read as different variables; if they are versions of `{stem}`, add the line `versions`"
            )
        };
        let likely_versions = families
            .iter()
            .filter(|(stem, family)| !stem.is_empty() && self.look_like_versions(family));
        let is_unfinished = |event: &Event| {
            !matches!(
                event.action,
                Action::Commit | Action::TryCommit | Action::Abort
            )
        };
        let vacuity =
            (self.transactions.len() > 1 && self.events.iter().all(is_unfinished)).then(|| {
                "no transaction commits, so the criteria that judge only commits hold trivially"
                    .into()
            });
        likely_versions
            .map(warning)
            .chain(self.parse_warnings.iter().cloned())
            .chain(vacuity)
            .take(crate::base::limits::WARNINGS)
            .collect()
    }

    /// Versions are numbered after their writers, or else count up from an initial one that nobody
    /// writes.
    fn look_like_versions(&self, family: &[NumberedVariable]) -> bool {
        let is_written = |member: &NumberedVariable| !member.writers.is_empty();
        let is_named_after_writer = |member: &NumberedVariable| {
            member
                .writers
                .iter()
                .all(|&writer| self.transactions[writer].name == member.number)
        };
        let is_initial = |member: &NumberedVariable| member.number == "0" && !is_written(member);
        family.len() > 1
            && family.iter().any(is_written)
            && family.iter().all(|member| member.writers.len() <= 1)
            && (family.iter().all(is_named_after_writer) || family.iter().any(is_initial))
    }
}
