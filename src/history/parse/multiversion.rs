//! Interprets names such as `x1` as the version of `x` that transaction 1 writes.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::operation::ascii_digit;
use super::values::Value;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::history::{Txn, Variable};

/// The name of the initial version of every variable.
pub(super) const INITIAL_VERSION: &str = "0";

/// A name such as `x`, `x1`, `x_1`, `x1.2` or `xinit`, split into its variable and its version.
pub(super) struct VersionedName<'t> {
    pub variable_name: &'t str,
    pub version: Option<String>,
}

impl<'t> VersionedName<'t> {
    pub fn parse(name: &'t str) -> Self {
        if let Some(stem) = name.strip_suffix("init").filter(|stem| !stem.is_empty()) {
            let stem = stem.strip_suffix('_').unwrap_or(stem);
            let version = Some(INITIAL_VERSION.into());
            return VersionedName {
                variable_name: stem,
                version,
            };
        }
        let stem = name.trim_end_matches(|c| ascii_digit(c).is_some() || c == '.');
        let version: String = name[stem.len()..]
            .chars()
            .map(|c| ascii_digit(c).unwrap_or(c))
            .collect();
        if version.is_empty() {
            return VersionedName {
                variable_name: stem,
                version: None,
            };
        }
        VersionedName {
            variable_name: stem.strip_suffix('_').unwrap_or(stem),
            version: Some(version),
        }
    }

    /// Returns whether the version is named after the transaction `number`, in the way that `x1`
    /// and `x1.2` are named after transaction 1.
    pub fn is_named_after_txn(&self, number: &str) -> bool {
        let writer = self
            .version
            .as_deref()
            .and_then(|own| own.split('.').next());
        writer == Some(number)
    }
}

/// The writer of each version, and the value that the history gives that version.
#[derive(Default)]
pub(super) struct VersionTable {
    writers: FxHashMap<(Variable, String), Txn>,
    values: FxHashMap<(Variable, String), Value>,
    written_variables: FxHashSet<Variable>,
}

impl VersionTable {
    pub fn writer(&self, variable: Variable, version: &str) -> Option<Txn> {
        self.writers.get(&(variable, version.into())).copied()
    }

    pub fn is_written(&self, variable: Variable) -> bool {
        self.written_variables.contains(&variable)
    }

    /// Records the writer of a version. Fails if another transaction also writes that version.
    pub fn record_writer(
        &mut self,
        variable: Variable,
        version: &str,
        writer: Txn,
        span: Span,
    ) -> ParseResult<()> {
        self.written_variables.insert(variable);
        if *self
            .writers
            .entry((variable, version.into()))
            .or_insert(writer)
            == writer
        {
            return Ok(());
        }
        let message = "another transaction writes this version too";
        Err(Diagnostic::invalid(span, message).help("number a version after its writer"))
    }

    /// Records the value of a version. Fails if the version has a different value elsewhere.
    pub fn record_value(
        &mut self,
        variable: Variable,
        version: &str,
        value: &Value,
        span: Span,
    ) -> ParseResult<()> {
        let key = (variable, version.into());
        let known = self.values.entry(key).or_insert_with(|| value.clone());
        if known == value {
            return Ok(());
        }
        let message = format!("this version has the value {known} elsewhere");
        Err(Diagnostic::invalid(span, message)
            .help("if a transaction writes twice, call the earlier version `x1.1`"))
    }
}

/// A stated order of versions, such as `x1 << x2 << x3`, with the source position of each name.
pub(super) type VersionChain<'t> = Vec<(&'t str, Span)>;

pub(super) fn check_versions_share_variable(chain: &VersionChain) -> ParseResult<()> {
    let differ = |((first, _), (second, _)): &(&(&str, Span), &(&str, Span))| {
        VersionedName::parse(first).variable_name != VersionedName::parse(second).variable_name
    };
    match chain.iter().tuple_windows().find(differ) {
        Some((_, &(_, span))) => Err(Diagnostic::invalid(
            span,
            "only the versions of one variable have an order",
        )),
        None => Ok(()),
    }
}
