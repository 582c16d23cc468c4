//! Collects the warnings about a history. One warning is for distinct variables that are named the
//! way papers name the versions of one variable: `x0`, `x1`, `x_2`.

use std::collections::{BTreeMap, BTreeSet};

use super::{Action, Event, History, Txn, Variable};
use crate::base::id::IdVec;

/// A variable's name, the digits at the end of that name, and the transactions that write it.
struct NumberedVariable<'h> {
    name: &'h str,
    numeric_suffix: &'h str,
    writers: &'h BTreeSet<Txn>,
}

impl History {
    /// Returns warnings that the history may not mean what its author intended.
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
                numeric_suffix: &name[stem.len()..],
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
            .filter(|(stem, family)| !stem.is_empty() && self.variables_look_like_versions(family));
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

    /// Returns whether variables with a common stem look like versions of one variable: they are
    /// numbered after their writers, or include a number 0 that no transaction writes.
    fn variables_look_like_versions(&self, family: &[NumberedVariable]) -> bool {
        let is_written = |member: &NumberedVariable| !member.writers.is_empty();
        let is_named_after_writer = |member: &NumberedVariable| {
            member
                .writers
                .iter()
                .all(|&writer| self.transactions[writer].name == member.numeric_suffix)
        };
        let is_initial =
            |member: &NumberedVariable| member.numeric_suffix == "0" && !is_written(member);
        family.len() > 1
            && family.iter().any(is_written)
            && family.iter().all(|member| member.writers.len() <= 1)
            && (family.iter().all(is_named_after_writer) || family.iter().any(is_initial))
    }
}
