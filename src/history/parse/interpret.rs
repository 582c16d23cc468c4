//! Turns the parsed operations of a history into events. Their meaning depends on whether the
//! history uses values, versions or neither, which is known only once all have been parsed.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::ambiguity;
use super::builder::Builder;
use super::multiversion::{INITIAL, VersionChain, VersionTable, VersionedName, check_one_variable};
use super::values::{Value, ValueCodes};
use super::word::{Access, Operation, ParsedOperation, Response};
use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;
use crate::history::record::VersionOrder;
use crate::history::{Action, Txn, Variable};

/// A parsed history whose operations have not yet been interpreted.
#[derive(Default)]
pub(super) struct ParsedHistory<'t> {
    pub words: Vec<ParsedOperation<'t>>,
    /// The variables and initial values that `init` lines declare.
    pub initial: Vec<(&'t str, Value, Span)>,
    pub chains: Vec<VersionChain<'t>>,
    pub declares_versions: bool,
}

/// How a history in the paper notation says which write each read returns.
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
        self.words.iter().filter_map(|word| match &word.operation {
            Operation::Access(access) => Some((word, access)),
            Operation::Control(_) => None,
        })
    }

    /// Reinterprets `r1(x,A)` as a read answered by an abort, unless `x` is somewhere given a value
    /// named `A`.
    fn mark_aborted_reads(&mut self) {
        let is_a =
            |value: &Value| matches!(value, Value::Name(name) if name.eq_ignore_ascii_case("a"));
        let written = self.accesses().filter(|(_, access)| !access.is_read);
        let written = written.filter_map(|(_, access)| Some((access.item, access.value.clone()?)));
        let initial = self.initial.iter();
        let given: FxHashSet<(&str, Value)> = written
            .chain(initial.map(|(item, value, _)| (*item, value.clone())))
            .filter(|(_, value)| is_a(value))
            .collect();
        for word in &mut self.words {
            if let Operation::Access(access) = &mut word.operation
                && let Some(value) = access.value.clone().filter(is_a)
                && !given.contains(&(access.item, value))
            {
                access.value = None;
                access.response = Response::Abort;
            }
        }
    }

    fn style(&self) -> ValueStyle {
        if self.declares_versions || !self.chains.is_empty() {
            return ValueStyle::Versions;
        }
        let mut values = self
            .accesses()
            .filter_map(|(_, access)| access.value.as_ref());
        let has_no_values =
            values.next().is_none() && self.accesses().any(|(_, access)| access.needs_value());
        let is_named = |(_, access): (_, &Access)| matches!(access.value, Some(Value::Name(_)));
        if !has_no_values {
            let are_plain = self.initial.is_empty() && !self.accesses().any(is_named);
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
            && writes.all(|(word, write)| {
                VersionedName::parse(write.item).is_numbered_after(&word.number)
            })
        {
            ValueStyle::Versions
        } else {
            ValueStyle::NoValues
        }
    }
}

impl Access<'_> {
    fn is_answered(&self) -> bool {
        matches!(self.response, Response::Given | Response::Closing)
    }

    fn needs_value(&self) -> bool {
        !self.is_read || self.is_answered()
    }
}

/// Converts a parsed history into events, and adds them to `builder`.
pub(super) fn interpret(mut parsed: ParsedHistory, builder: &mut Builder) -> Parsed<()> {
    parsed.mark_aborted_reads();
    let mut interpreter = Interpreter {
        builder,
        style: parsed.style(),
        codes: ValueCodes::default(),
        versions: VersionTable::default(),
        current: FxHashMap::default(),
        ended: FxHashMap::default(),
        latest: FxHashMap::default(),
        awaited: FxHashMap::default(),
    };
    interpreter.record_declarations(&parsed)?;
    for word in &parsed.words {
        interpreter.add_operation(word)?;
    }
    for chain in &parsed.chains {
        interpreter.add_version_order(chain)?;
    }
    interpreter.builder.history.spellings = Arc::new(interpreter.codes.spellings);
    let advice = |spelling: &str| match spelling.split_once(',') {
        Some((name, value)) if interpreter.style != ValueStyle::Versions => {
            format!("; if {name} starts with it, add the line `init {name}={value}`")
        }
        _ => String::new(),
    };
    interpreter.builder.warn_of_unwritten_values(advice);
    let is_inferred = !parsed.declares_versions && parsed.chains.is_empty();
    let warning = match interpreter.style {
        ValueStyle::Versions if is_inferred => {
            ambiguity::warn_of_read_before_write(&interpreter.builder.history)
        }
        ValueStyle::NoValues => ambiguity::warn_of_crossed_writes(&interpreter.builder.history),
        _ => None,
    };
    interpreter.builder.history.parse_warnings.extend(warning);
    Ok(())
}

/// The transaction that a number currently denotes, and how many transactions it has denoted.
#[derive(Clone, Copy)]
struct NumberBinding {
    txn: Txn,
    count: usize,
}

/// The state of the conversion of parsed operations into events.
struct Interpreter<'b> {
    builder: &'b mut Builder,
    style: ValueStyle,
    codes: ValueCodes,
    versions: VersionTable,
    /// The transaction that each number currently denotes, in a history without values.
    current: FxHashMap<String, NumberBinding>,
    /// The commit or abort of each transaction that has ended.
    ended: FxHashMap<Txn, Action>,
    /// The writer and value of each write of each variable so far, in a history without values.
    latest: FxHashMap<Variable, Vec<(Txn, i64)>>,
    /// The value of each transaction's write that awaits its response, in a history without values.
    awaited: FxHashMap<Txn, i64>,
}

impl Interpreter<'_> {
    /// Records the declared initial values, and the writer of each version, before any event is
    /// added.
    fn record_declarations(&mut self, parsed: &ParsedHistory) -> Parsed<()> {
        for (name, value, span) in &parsed.initial {
            let variable = self.variable(name);
            if self.codes.has_initial(variable) {
                let message = format!("`{name}` has its initial value already");
                return Err(Diagnostic::invalid(*span, message));
            }
            match self.style {
                ValueStyle::Versions => {
                    self.versions.note_value(variable, INITIAL, value, *span)?
                }
                ValueStyle::NoValues => {}
                ValueStyle::Numbers | ValueStyle::Values => {
                    let spelling = format!("{name},{value}");
                    self.codes.set_initial(variable, value.clone(), spelling);
                }
            }
        }
        let writes = parsed.accesses().filter(|(_, access)| !access.is_read);
        for (word, write) in writes
            .filter(|_| self.style == ValueStyle::Versions)
            .collect_vec()
        {
            let version = VersionedName::parse(write.item).version;
            let variable = self.variable(write.item);
            let writer = self.builder.transaction(&word.number);
            let version = version.as_ref().unwrap_or(&word.number);
            self.versions
                .note_writer(variable, version, writer, word.span)?;
        }
        Ok(())
    }

    fn variable(&mut self, item: &str) -> Variable {
        match self.style {
            ValueStyle::Versions => self.builder.variable(VersionedName::parse(item).stem),
            _ => self.builder.variable(item),
        }
    }

    /// Returns the transaction that `number` denotes. In a history without values a number may name
    /// a thread, so reusing it after a commit or abort starts a new transaction.
    fn transaction(&mut self, number: &str) -> Txn {
        let txn = self.builder.transaction(number);
        if self.style != ValueStyle::NoValues {
            return txn;
        }
        let first = NumberBinding { txn, count: 1 };
        let current = self.current.entry(number.into()).or_insert(first);
        if self.ended.contains_key(&current.txn) {
            current.count += 1;
            current.txn = self
                .builder
                .transaction(&format!("{number}_{}", current.count));
            let transactions = &mut self.builder.history.transactions;
            let process = transactions[txn]
                .process
                .get_or_insert_with(|| format!("thread {number}"));
            transactions[current.txn].process = Some(process.clone());
        }
        current.txn
    }

    fn add_operation(&mut self, word: &ParsedOperation) -> Parsed<()> {
        let txn = self.transaction(&word.number);
        let actions = match &word.operation {
            Operation::Control(actions) => actions.clone(),
            Operation::Access(access) => {
                let abort = (access.response == Response::Abort).then_some(Action::Abort);
                let action = self.action(txn, word, access)?;
                std::iter::once(action).chain(abort).collect()
            }
        };
        for action in actions {
            if matches!(action, Action::Commit | Action::Abort) {
                self.ended.insert(txn, action);
            }
            self.builder.push(txn, action, word.span)?;
        }
        Ok(())
    }

    fn action(&mut self, txn: Txn, word: &ParsedOperation, access: &Access) -> Parsed<Action> {
        let variable = self.variable(access.item);
        if !access.needs_value() {
            self.spell_initial(variable);
            return Ok(Action::InvokeRead(variable));
        }
        let value = match (self.style, &access.value) {
            (ValueStyle::Numbers, &Some(Value::Number(number))) => number,
            (ValueStyle::Numbers | ValueStyle::Values, Some(value)) => {
                self.spell_initial(variable);
                let spelling = format!("{},{value}", access.item);
                self.codes.code(variable, value.clone(), spelling)
            }
            (ValueStyle::Numbers | ValueStyle::Values, None) => {
                let message = "expected a value, as other operations have one";
                return Err(Diagnostic::syntax(word.span, message)
                    .help("give every read and write a value, or none; the invocation of a read is `r1(x)?`"));
            }
            (ValueStyle::Versions, _) => self.version_code(variable, word, access)?,
            (ValueStyle::NoValues, _) => self.infer_value(txn, variable, word, access),
        };
        Ok(match access.response {
            _ if access.is_read => Action::Read(variable, value),
            Response::Awaited | Response::Abort => Action::InvokeWrite(variable, value),
            Response::Given | Response::Closing => Action::Write {
                variable,
                value,
                is_closing: access.response == Response::Closing,
            },
        })
    }

    /// Records how the initial value of `variable` is printed, unless that is already known.
    fn spell_initial(&mut self, variable: Variable) {
        let name = &self.builder.history.variables[variable];
        let spelling = match self.style {
            _ if self.codes.has_initial(variable) => return,
            ValueStyle::Numbers => return,
            ValueStyle::Values => format!("{name},0"),
            ValueStyle::Versions => format!("{name}{INITIAL}"),
            ValueStyle::NoValues => name.clone(),
        };
        self.codes.set_initial(variable, Value::Number(0), spelling);
    }

    /// Returns the numeric code of the version that an access names.
    fn version_code(
        &mut self,
        variable: Variable,
        word: &ParsedOperation,
        access: &Access,
    ) -> Parsed<i64> {
        let VersionedName { stem, version } = VersionedName::parse(access.item);
        let version = match version {
            Some(version) => version,
            None if !access.is_read => word.number.clone(),
            None if !self.versions.is_written(variable) => INITIAL.into(),
            None => {
                let message = "this read does not say which version it returns";
                return Err(Diagnostic::invalid(word.span, message)
                    .help(format!("the initial one is `{stem}{INITIAL}`")));
            }
        };
        let mut spelling = access.item.to_owned();
        if let Some(value) = &access.value {
            self.versions
                .note_value(variable, &version, value, word.span)?;
            spelling = format!("{spelling},{value}");
        }
        if version == INITIAL && self.versions.writer(variable, INITIAL).is_none() {
            self.codes.set_initial(variable, Value::Number(0), spelling);
            return Ok(0);
        }
        Ok(self.codes.code(variable, Value::Name(version), spelling))
    }

    /// Returns the value for an access in a history without values: a fresh value for a write, or
    /// the latest unaborted value for a read.
    fn infer_value(
        &mut self,
        txn: Txn,
        variable: Variable,
        word: &ParsedOperation,
        access: &Access,
    ) -> i64 {
        self.spell_initial(variable);
        let writes = self.latest.entry(variable).or_default();
        if access.is_read {
            let is_aborted =
                |(writer, _): &mut (Txn, i64)| self.ended.get(writer) == Some(&Action::Abort);
            while writes.pop_if(is_aborted).is_some() {}
            return writes.last().map_or(0, |&(_, value)| value);
        }
        let unique = Value::Number(word.span.end.into());
        let value = self
            .awaited
            .remove(&txn)
            .unwrap_or_else(|| self.codes.code(variable, unique, access.item.into()));
        if access.is_answered() {
            writes.push((txn, value));
        } else {
            self.awaited.insert(txn, value);
        }
        value
    }

    /// Adds the version order that a chain such as `x1 << x2` states to the history.
    fn add_version_order(&mut self, chain: &VersionChain) -> Parsed<()> {
        check_one_variable(chain)?;
        let mut writers = Vec::new();
        for (place, &(name, span)) in chain.iter().enumerate() {
            let variable = self.variable(name);
            let version = VersionedName::parse(name).version.unwrap_or_default();
            let message = match self.versions.writer(variable, &version) {
                Some(writer) => {
                    writers.push((variable, writer));
                    continue;
                }
                None if version != INITIAL => format!("nobody writes `{name}`"),
                None if place > 0 => "the initial version comes first".into(),
                None => continue,
            };
            return Err(Diagnostic::invalid(span, message));
        }
        writers.retain(|(_, writer)| self.ended.get(writer) != Some(&Action::Abort));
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
