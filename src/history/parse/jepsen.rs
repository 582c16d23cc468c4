//! Parses the JSON of Jepsen's `rw-register` workload, which has an invocation and a completion for
//! each transaction. The records may form an array, or simply follow one another.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::Deserialize;
use serde_json::Value as Json;

use super::builder::HistoryBuilder;
use super::format::{self, next_json};
use super::values::{Value, ValueCodes};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::history::{Action, Txn};

/// The `type` field of a Jepsen record: an invocation, or one of three kinds of completion.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum RecordType {
    Invoke,
    Ok,
    Fail,
    /// The response was lost, so the transaction may or may not have taken effect.
    Info,
}

#[derive(Deserialize)]
struct JepsenRecord {
    #[serde(rename = "type")]
    record_type: RecordType,
    process: Json,
    /// Jepsen's name for the function that was called, such as `txn`.
    f: Option<String>,
    #[serde(default)]
    value: Json,
}

/// One read or write in a Jepsen transaction.
struct MicroOperation {
    is_read: bool,
    key: String,
    value: Value,
}

/// A Jepsen transaction that has been invoked and has not yet completed.
struct Invocation {
    txn: Txn,
    micro_operations: Vec<MicroOperation>,
    span: Span,
}

fn nil() -> Value {
    Value::Name("nil".into())
}

fn json_to_string(json: &Json) -> String {
    json.as_str()
        .map_or_else(|| json.to_string(), str::to_owned)
}

impl JepsenRecord {
    fn micro_operations(&self, span: Span) -> ParseResult<Vec<MicroOperation>> {
        let unsupported =
            || format::unsupported_workload_error(self.f.as_deref(), &self.value, span);
        let step = |step: &Json| {
            let [function, key, value] = step.as_array()?.as_slice() else {
                return None;
            };
            let is_read = match function.as_str()? {
                "r" => true,
                "w" => false,
                _ => return None,
            };
            let value = match value {
                Json::Null => nil(),
                Json::Number(number) => Value::Number(number.as_i64()?),
                Json::String(_) | Json::Bool(_) => Value::Name(value.to_string()),
                Json::Array(_) | Json::Object(_) => return None,
            };
            Some(MicroOperation {
                is_read,
                key: json_to_string(key),
                value,
            })
        };
        let micro_operations = self.value.as_array().ok_or_else(unsupported)?;
        micro_operations
            .iter()
            .map(|one| step(one).ok_or_else(unsupported))
            .collect()
    }
}

struct JepsenParser<'b> {
    builder: &'b mut HistoryBuilder,
    value_codes: ValueCodes,
    /// The transaction that each process has invoked and not yet completed.
    pending_invocations: FxHashMap<String, Invocation>,
    /// The number of responses that each process has lost. After each loss the process is treated
    /// as a new process.
    crash_counts: FxHashMap<String, usize>,
}

pub(super) fn read_jepsen_history(text: &str, builder: &mut HistoryBuilder) -> ParseResult<()> {
    let input = &mut Cursor::new(text);
    let opened = input.offset();
    let is_array = input.eat("[");
    let mut reader = JepsenParser {
        builder,
        value_codes: ValueCodes::default(),
        pending_invocations: FxHashMap::default(),
        crash_counts: FxHashMap::default(),
    };
    for place in 0.. {
        if input.at_end() || input.next_starts_with("]") {
            break;
        }
        let (line, span) = next_json::<JepsenRecord>(input)?;
        if line.process != "nemesis" {
            reader.add_record(&line, place, span)?;
        }
        input.eat(",");
    }
    if is_array {
        input.expect_closing_bracket("]", opened)?;
    }
    if !input.at_end() {
        return Err(input.expected_error("the end of the log"));
    }
    reader.finish()
}

impl JepsenParser<'_> {
    /// Starts a transaction, and names it after `place`, the index of its first record in the log.
    fn start_transaction(
        &mut self,
        line: &JepsenRecord,
        place: usize,
        span: Span,
    ) -> ParseResult<Invocation> {
        let txn = self.builder.transaction(&place.to_string());
        let process = json_to_string(&line.process);
        self.builder.history.transactions[txn].process =
            Some(match self.crash_counts.get(&process) {
                Some(crashes) => format!("{process} after crash {crashes}"),
                None => process,
            });
        self.builder.push(txn, Action::Start, span)?;
        let micro_operations = line.micro_operations(span)?;
        Ok(Invocation {
            txn,
            micro_operations,
            span,
        })
    }

    fn add_record(&mut self, line: &JepsenRecord, place: usize, span: Span) -> ParseResult<()> {
        let process = json_to_string(&line.process);
        let mut invocation = match self.pending_invocations.remove(&process) {
            Some(_) if line.record_type == RecordType::Invoke => {
                let message = format!("process {process} has not completed its last transaction");
                return Err(Diagnostic::invalid(span, message));
            }
            Some(invocation) => invocation,
            None => self.start_transaction(line, place, span)?,
        };
        match line.record_type {
            RecordType::Invoke => {
                self.pending_invocations.insert(process, invocation);
                Ok(())
            }
            RecordType::Ok => {
                invocation.micro_operations = line.micro_operations(span)?;
                self.complete_transaction(invocation, Action::Commit)
            }
            RecordType::Fail => self.complete_transaction(invocation, Action::Abort),
            RecordType::Info => {
                *self.crash_counts.entry(process).or_default() += 1;
                self.complete_transaction(invocation, Action::TryCommit)
            }
        }
    }

    /// Adds the accesses of a transaction to the history, followed by the action `end`.
    fn complete_transaction(&mut self, invocation: Invocation, end: Action) -> ParseResult<()> {
        let Invocation {
            txn,
            micro_operations,
            span,
        } = invocation;
        for step in micro_operations {
            // Only a transaction that succeeds reports the values that it read.
            if step.is_read && end != Action::Commit {
                continue;
            }
            let MicroOperation { key, value, .. } = &step;
            let variable = self.builder.variable(key);
            if !self.value_codes.has_initial(variable) {
                self.value_codes
                    .set_initial(variable, nil(), format!("{key},{}", nil()));
            }
            let value = self
                .value_codes
                .code(variable, value.clone(), format!("{key},{value}"));
            let action = if step.is_read {
                Action::Read(variable, value)
            } else {
                Action::write(variable, value)
            };
            self.builder.push(txn, action, span)?;
        }
        self.builder.push(txn, end, span)
    }

    fn finish(mut self) -> ParseResult<()> {
        let mut unanswered: Vec<_> = std::mem::take(&mut self.pending_invocations)
            .into_values()
            .collect();
        unanswered.sort_by_key(|invocation| invocation.txn);
        for invocation in unanswered {
            self.complete_transaction(invocation, Action::TryCommit)?;
        }
        self.builder.history.spellings = Arc::new(self.value_codes.spellings);
        self.builder.history.has_access_times = false;
        self.builder.warn_of_unwritten_values(|_| String::new());
        Ok(())
    }
}
