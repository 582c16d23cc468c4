//! Turns the parsed operations of a history into events. Their meaning depends on whether the
//! history uses values, versions or neither, which is known only once all have been parsed.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::ambiguity;
use super::builder::HistoryBuilder;
use super::multiversion::{
    INITIAL_VERSION, VersionChain, VersionTable, VersionedName, check_versions_share_variable,
};
use super::operation::{Access, Operation, ParsedOperation, Response};
use super::values::{Value, ValueCodes};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::history::record::VersionOrder;
use crate::history::{Action, Txn, Variable};

/// A parsed history whose operations have not yet been converted to events.
#[derive(Default)]
pub(super) struct ParsedHistory<'t> {
    pub operations: Vec<ParsedOperation<'t>>,
    /// The variables and initial values that `init` lines declare.
    pub initial_values: Vec<(&'t str, Value, Span)>,
    pub version_chains: Vec<VersionChain<'t>>,
    pub declares_versions: bool,
}

/// How a history in the textual notation says which write each read returns.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ValueStyle {
    /// Accesses have numeric values, and every variable starts at 0.
    Numbers,
    /// Accesses have values, and either some value is a name or initial values are declared.
    Values,
    /// Accesses name versions, such as `x1` for the version of `x` that transaction 1 writes.
    Versions,
    /// Accesses have neither values nor versions. A read sees the latest write that has not been
    /// aborted.
    NoValues,
}

impl<'t> ParsedHistory<'t> {
    fn accesses(&self) -> impl Iterator<Item = (&ParsedOperation<'t>, &Access<'t>)> {
        self.operations
            .iter()
            .filter_map(|parsed_op| match &parsed_op.operation {
                Operation::Access(access) => Some((parsed_op, access)),
                Operation::Control(_) => None,
            })
    }

    /// Reinterprets `r1(x,A)` as a read answered by an abort, unless `x` is somewhere given a value
    /// named `A`.
    fn mark_aborted_reads(&mut self) {
        let is_a =
            |value: &Value| matches!(value, Value::Name(name) if name.eq_ignore_ascii_case("a"));
        let written = self.accesses().filter(|(_, access)| !access.is_read);
        let written = written
            .filter_map(|(_, access)| Some((access.variable_or_version, access.value.clone()?)));
        let initial = self.initial_values.iter();
        let given: FxHashSet<(&str, Value)> = written
            .chain(initial.map(|(item, value, _)| (*item, value.clone())))
            .filter(|(_, value)| is_a(value))
            .collect();
        for parsed_op in &mut self.operations {
            if let Operation::Access(access) = &mut parsed_op.operation
                && let Some(value) = access.value.clone().filter(is_a)
                && !given.contains(&(access.variable_or_version, value))
            {
                access.value = None;
                access.response = Response::Abort;
            }
        }
    }

    fn value_style(&self) -> ValueStyle {
        if self.declares_versions || !self.version_chains.is_empty() {
            return ValueStyle::Versions;
        }
        let mut values = self
            .accesses()
            .filter_map(|(_, access)| access.value.as_ref());
        let has_no_values =
            values.next().is_none() && self.accesses().any(|(_, access)| access.needs_value());
        let is_named = |(_, access): (_, &Access)| matches!(access.value, Some(Value::Name(_)));
        if !has_no_values {
            let are_plain = self.initial_values.is_empty() && !self.accesses().any(is_named);
            return if are_plain {
                ValueStyle::Numbers
            } else {
                ValueStyle::Values
            };
        }
        let mut writes = self
            .accesses()
            .filter(|(_, access)| !access.is_read)
            .peekable();
        let has_writes = writes.peek().is_some();
        if has_writes
            && writes.all(|(parsed_op, write)| {
                VersionedName::parse(write.variable_or_version)
                    .is_named_after_txn(&parsed_op.txn_number)
            })
        {
            ValueStyle::Versions
        } else {
            ValueStyle::NoValues
        }
    }
}

impl Access<'_> {
    fn has_completed(&self) -> bool {
        matches!(
            self.response,
            Response::Completed | Response::CompletedClosingWrite
        )
    }

    fn needs_value(&self) -> bool {
        !self.is_read || self.has_completed()
    }
}

/// Converts a parsed history into events, and adds them to `builder`.
pub(super) fn add_parsed_history(
    mut parsed: ParsedHistory,
    builder: &mut HistoryBuilder,
) -> ParseResult<()> {
    parsed.mark_aborted_reads();
    let mut interpreter = OperationInterpreter {
        builder,
        value_notation_style: parsed.value_style(),
        value_codes: ValueCodes::default(),
        versions: VersionTable::default(),
        txn_by_number: FxHashMap::default(),
        final_actions: FxHashMap::default(),
        writes_by_variable: FxHashMap::default(),
        pending_write_values: FxHashMap::default(),
    };
    interpreter.record_declarations(&parsed)?;
    for parsed_op in &parsed.operations {
        interpreter.add_operation(parsed_op)?;
    }
    for chain in &parsed.version_chains {
        interpreter.add_version_order(chain)?;
    }
    interpreter.builder.history.spellings = Arc::new(interpreter.value_codes.spellings);
    let advice = |spelling: &str| match spelling.split_once(',') {
        Some((name, value)) if interpreter.value_notation_style != ValueStyle::Versions => {
            format!("; if {name} starts with it, add the line `init {name}={value}`")
        }
        _ => String::new(),
    };
    interpreter.builder.warn_of_unwritten_values(advice);
    let is_inferred = !parsed.declares_versions && parsed.version_chains.is_empty();
    let warning = match interpreter.value_notation_style {
        ValueStyle::Versions if is_inferred => {
            ambiguity::warn_of_read_before_write(&interpreter.builder.history)
        }
        ValueStyle::NoValues => ambiguity::warn_of_mutual_overwrites(&interpreter.builder.history),
        _ => None,
    };
    interpreter.builder.history.parse_warnings.extend(warning);
    Ok(())
}

/// The transaction that a number such as the 1 of `r1(x)` currently denotes, and how many
/// transactions have used that number so far.
#[derive(Clone, Copy)]
struct TxnNumberBinding {
    txn: Txn,
    use_count: usize,
}

/// The state of the conversion of parsed operations into events.
struct OperationInterpreter<'b> {
    builder: &'b mut HistoryBuilder,
    value_notation_style: ValueStyle,
    value_codes: ValueCodes,
    versions: VersionTable,
    /// The transaction that each transaction number currently denotes. A history without values may
    /// reuse a number after a commit or abort.
    txn_by_number: FxHashMap<String, TxnNumberBinding>,
    /// The commit or abort of each transaction that has ended.
    final_actions: FxHashMap<Txn, Action>,
    /// The writer and value of each write of each variable so far, in a history without values.
    writes_by_variable: FxHashMap<Variable, Vec<(Txn, i64)>>,
    /// The value of each transaction's write that awaits its response, in a history without values.
    pending_write_values: FxHashMap<Txn, i64>,
}

impl OperationInterpreter<'_> {
    /// Records the declared initial values, and the writer of each version, before any event is
    /// added.
    fn record_declarations(&mut self, parsed: &ParsedHistory) -> ParseResult<()> {
        for (name, value, span) in &parsed.initial_values {
            let variable = self.variable(name);
            if self.value_codes.has_initial(variable) {
                let message = format!("`{name}` has its initial value already");
                return Err(Diagnostic::invalid(*span, message));
            }
            match self.value_notation_style {
                ValueStyle::Versions => {
                    self.versions
                        .record_value(variable, INITIAL_VERSION, value, *span)?
                }
                ValueStyle::NoValues => {}
                ValueStyle::Numbers | ValueStyle::Values => {
                    let spelling = format!("{name},{value}");
                    self.value_codes
                        .set_initial(variable, value.clone(), spelling);
                }
            }
        }
        let writes = parsed.accesses().filter(|(_, access)| !access.is_read);
        for (parsed_op, write) in writes
            .filter(|_| self.value_notation_style == ValueStyle::Versions)
            .collect_vec()
        {
            let version = VersionedName::parse(write.variable_or_version).version;
            let variable = self.variable(write.variable_or_version);
            let writer = self.builder.transaction(&parsed_op.txn_number);
            let version = version.as_ref().unwrap_or(&parsed_op.txn_number);
            self.versions
                .record_writer(variable, version, writer, parsed_op.span)?;
        }
        Ok(())
    }

    fn variable(&mut self, item: &str) -> Variable {
        match self.value_notation_style {
            ValueStyle::Versions => self
                .builder
                .variable(VersionedName::parse(item).variable_name),
            _ => self.builder.variable(item),
        }
    }

    /// Returns the transaction that `number` denotes. In a history without values a number may name
    /// a thread, so reusing it after a commit or abort starts a new transaction.
    fn transaction(&mut self, number: &str) -> Txn {
        let txn = self.builder.transaction(number);
        if self.value_notation_style != ValueStyle::NoValues {
            return txn;
        }
        let first = TxnNumberBinding { txn, use_count: 1 };
        let current = self.txn_by_number.entry(number.into()).or_insert(first);
        if self.final_actions.contains_key(&current.txn) {
            current.use_count += 1;
            current.txn = self
                .builder
                .transaction(&format!("{number}_{}", current.use_count));
            let transactions = &mut self.builder.history.transactions;
            let process = transactions[txn]
                .process
                .get_or_insert_with(|| format!("thread {number}"));
            transactions[current.txn].process = Some(process.clone());
        }
        current.txn
    }

    fn add_operation(&mut self, parsed_op: &ParsedOperation) -> ParseResult<()> {
        let txn = self.transaction(&parsed_op.txn_number);
        let actions = match &parsed_op.operation {
            Operation::Control(actions) => actions.clone(),
            Operation::Access(access) => {
                let abort = (access.response == Response::Abort).then_some(Action::Abort);
                let action = self.action(txn, parsed_op, access)?;
                std::iter::once(action).chain(abort).collect()
            }
        };
        for action in actions {
            if matches!(action, Action::Commit | Action::Abort) {
                self.final_actions.insert(txn, action);
            }
            self.builder.push(txn, action, parsed_op.span)?;
        }
        Ok(())
    }

    fn action(
        &mut self,
        txn: Txn,
        parsed_op: &ParsedOperation,
        access: &Access,
    ) -> ParseResult<Action> {
        let variable = self.variable(access.variable_or_version);
        if !access.needs_value() {
            self.record_initial_spelling(variable);
            return Ok(Action::InvokeRead(variable));
        }
        let value = match (self.value_notation_style, &access.value) {
            (ValueStyle::Numbers, &Some(Value::Number(number))) => number,
            (ValueStyle::Numbers | ValueStyle::Values, Some(value)) => {
                self.record_initial_spelling(variable);
                let spelling = format!("{},{value}", access.variable_or_version);
                self.value_codes.code(variable, value.clone(), spelling)
            }
            (ValueStyle::Numbers | ValueStyle::Values, None) => {
                let message = "expected a value, as other operations have one";
                return Err(Diagnostic::syntax(parsed_op.span, message)
                    .help("give every read and write a value, or none; the invocation of a read is `r1(x)?`"));
            }
            (ValueStyle::Versions, _) => self.version_code(variable, parsed_op, access)?,
            (ValueStyle::NoValues, _) => self.infer_value(txn, variable, parsed_op, access),
        };
        Ok(match access.response {
            _ if access.is_read => Action::Read(variable, value),
            Response::Pending | Response::Abort => Action::InvokeWrite(variable, value),
            Response::Completed | Response::CompletedClosingWrite => Action::Write {
                variable,
                value,
                is_closing: access.response == Response::CompletedClosingWrite,
            },
        })
    }

    /// Records how the initial value of `variable` is printed, unless that is already known.
    fn record_initial_spelling(&mut self, variable: Variable) {
        let name = &self.builder.history.variables[variable];
        let spelling = match self.value_notation_style {
            _ if self.value_codes.has_initial(variable) => return,
            ValueStyle::Numbers => return,
            ValueStyle::Values => format!("{name},0"),
            ValueStyle::Versions => format!("{name}{INITIAL_VERSION}"),
            ValueStyle::NoValues => name.clone(),
        };
        self.value_codes
            .set_initial(variable, Value::Number(0), spelling);
    }

    /// Returns the numeric code of the version that an access names.
    fn version_code(
        &mut self,
        variable: Variable,
        parsed_op: &ParsedOperation,
        access: &Access,
    ) -> ParseResult<i64> {
        let VersionedName {
            variable_name: stem,
            version,
        } = VersionedName::parse(access.variable_or_version);
        let version = match version {
            Some(version) => version,
            None if !access.is_read => parsed_op.txn_number.clone(),
            None if !self.versions.is_written(variable) => INITIAL_VERSION.into(),
            None => {
                let message = "this read does not say which version it returns";
                return Err(Diagnostic::invalid(parsed_op.span, message)
                    .help(format!("the initial one is `{stem}{INITIAL_VERSION}`")));
            }
        };
        let mut spelling = access.variable_or_version.to_owned();
        if let Some(value) = &access.value {
            self.versions
                .record_value(variable, &version, value, parsed_op.span)?;
            spelling = format!("{spelling},{value}");
        }
        if version == INITIAL_VERSION && self.versions.writer(variable, INITIAL_VERSION).is_none() {
            self.value_codes
                .set_initial(variable, Value::Number(0), spelling);
            return Ok(0);
        }
        Ok(self
            .value_codes
            .code(variable, Value::Name(version), spelling))
    }

    /// Returns the value for an access in a history without values: a fresh value for a write, or
    /// the latest unaborted value for a read.
    fn infer_value(
        &mut self,
        txn: Txn,
        variable: Variable,
        parsed_op: &ParsedOperation,
        access: &Access,
    ) -> i64 {
        self.record_initial_spelling(variable);
        let writes = self.writes_by_variable.entry(variable).or_default();
        if access.is_read {
            let is_aborted = |(writer, _): &mut (Txn, i64)| {
                self.final_actions.get(writer) == Some(&Action::Abort)
            };
            while writes.pop_if(is_aborted).is_some() {}
            return writes.last().map_or(0, |&(_, value)| value);
        }
        let unique = Value::Number(parsed_op.span.end.into());
        let value = self.pending_write_values.remove(&txn).unwrap_or_else(|| {
            self.value_codes
                .code(variable, unique, access.variable_or_version.into())
        });
        if access.has_completed() {
            writes.push((txn, value));
        } else {
            self.pending_write_values.insert(txn, value);
        }
        value
    }

    /// Adds the version order that a chain such as `x1 << x2` states to the history.
    fn add_version_order(&mut self, chain: &VersionChain) -> ParseResult<()> {
        check_versions_share_variable(chain)?;
        let mut writers = Vec::new();
        for (place, &(name, span)) in chain.iter().enumerate() {
            let variable = self.variable(name);
            let version = VersionedName::parse(name).version.unwrap_or_default();
            let message = match self.versions.writer(variable, &version) {
                Some(writer) => {
                    writers.push((variable, writer));
                    continue;
                }
                None if version != INITIAL_VERSION => format!("nobody writes `{name}`"),
                None if place > 0 => "the initial version comes first".into(),
                None => continue,
            };
            return Err(Diagnostic::invalid(span, message));
        }
        writers.retain(|(_, writer)| self.final_actions.get(writer) != Some(&Action::Abort));
        writers.dedup();
        for (&(variable, earlier), &(_, later)) in writers.iter().tuple_windows() {
            self.builder.history.version_order.push(VersionOrder {
                variable,
                earlier,
                later,
            });
        }
        Ok(())
    }
}
