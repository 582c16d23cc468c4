//! The `HISTORY` notation and its JSON lines, and what makes a history well formed.

use std::sync::Arc;

use nom::bytes::complete::take_till1;
use nom::character::complete::{alpha1, digit1};
use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::{Action, Event, History, Transaction, Txn, Variable};
use crate::base::error::{Diagnostic, Error, Parsed};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::base::source::{Source, Span};
use crate::base::syntax::{Comments, Cursor, blank_comments};

struct Builder {
    history: History,
    transactions: FxHashMap<String, Txn>,
    variables: FxHashMap<String, Variable>,
    spans: Vec<Span>,
}

impl History {
    /// Whether `source` is meant as a history, and not as a litmus test.
    pub fn is_one(source: &Source) -> bool {
        let text = blank_comments(&source.text, 0, Comments::Litmus).unwrap_or_default();
        is_log(source) || Cursor::new(&text).keyword("history")
    }

    pub fn parse(source: &Arc<Source>) -> Result<History, Error> {
        let name = std::path::Path::new(&source.name)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        let history = History {
            source: source.clone(),
            ..History::of(&name, Vec::new())
        };
        let mut builder = Builder {
            history,
            transactions: FxHashMap::default(),
            variables: FxHashMap::default(),
            spans: Vec::new(),
        };
        let read = if is_log(source) {
            builder.read_log(&source.text)
        } else {
            builder.read_notation(&source.text)
        };
        read.and_then(|()| builder.check())
            .map_err(|error| error.locate(source))?;
        Ok(builder.history)
    }
}

fn is_log(source: &Source) -> bool {
    source.text.trim_start().starts_with('{')
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Name {
    Number(u64),
    Text(String),
}

impl Name {
    fn into_text(self) -> String {
        match self {
            Name::Number(number) => number.to_string(),
            Name::Text(text) => text,
        }
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Operation {
    #[serde(alias = "begin")]
    Start,
    Read,
    Write,
    #[serde(alias = "try-commit")]
    Try,
    TryAbort,
    Commit,
    Abort,
}

/// Other fields, such as time stamps, are passed over.
#[derive(Deserialize)]
struct Line {
    tx: Name,
    op: Operation,
    var: Option<Name>,
    value: Option<i64>,
    process: Option<Name>,
    #[serde(default)]
    pending: bool,
    #[serde(default)]
    closing: bool,
    #[serde(default)]
    elastic: bool,
    #[serde(default)]
    may_abort: bool,
}

impl Builder {
    fn transaction(&mut self, name: &str) -> Txn {
        let transactions = &mut self.history.transactions;
        *self.transactions.entry(name.into()).or_insert_with(|| {
            transactions.push(Transaction {
                name: name.into(),
                ..Transaction::default()
            })
        })
    }

    fn variable(&mut self, name: &str) -> Variable {
        *self
            .variables
            .entry(name.into())
            .or_insert_with(|| self.history.variables.push(name.into()))
    }

    fn push(&mut self, txn: Txn, action: Action, span: Span) -> Parsed<()> {
        if self.spans.len() == limits::HISTORY_EVENTS {
            return Err(Diagnostic::limit(
                span,
                "events in a history",
                limits::HISTORY_EVENTS,
            ));
        }
        if self.history.transactions.len() > limits::HISTORY_TRANSACTIONS {
            return Err(Diagnostic::limit(
                span,
                "transactions in a history",
                limits::HISTORY_TRANSACTIONS,
            ));
        }
        self.history.transactions[txn].may_abort |= action == Action::TryAbort;
        self.history.events.push(Event { txn, action });
        self.spans.push(span);
        Ok(())
    }

    fn read_log(&mut self, text: &str) -> Parsed<()> {
        let input = &mut Cursor::new(text);
        while !input.at_end() {
            let span = input.rest_of_line();
            let line: Line = serde_json::from_str(&text[span.range()]).map_err(|cause| {
                Diagnostic::syntax(
                    span,
                    cause
                        .to_string()
                        .split(" at line ")
                        .next()
                        .unwrap_or_default(),
                )
            })?;
            let txn = self.transaction(&line.tx.into_text());
            let variable = line.var.map(|name| self.variable(&name.into_text()));
            let own = &mut self.history.transactions[txn];
            own.process = line.process.map(Name::into_text).or(own.process.take());
            (own.is_elastic, own.may_abort) = (
                own.is_elastic || line.elastic,
                own.may_abort || line.may_abort,
            );
            let action = match (line.op, variable, line.value, line.pending) {
                (Operation::Start, ..) => Action::Start,
                (Operation::Try, ..) | (Operation::Commit, _, _, true) => Action::TryCommit,
                (Operation::TryAbort, ..) | (Operation::Abort, _, _, true) => Action::TryAbort,
                (Operation::Commit, ..) => Action::Commit,
                (Operation::Abort, ..) => Action::Abort,
                (Operation::Read, Some(variable), _, true) => Action::InvokeRead(variable),
                (Operation::Read, Some(variable), Some(value), false) => {
                    Action::Read(variable, value)
                }
                (Operation::Write, Some(variable), Some(value), true) => {
                    Action::InvokeWrite(variable, value)
                }
                (Operation::Write, Some(variable), Some(value), false) => Action::Write {
                    variable,
                    value,
                    is_closing: line.closing,
                },
                _ => {
                    return Err(Diagnostic::syntax(
                        span,
                        "a read or a write needs `var` and `value`",
                    ));
                }
            };
            self.push(txn, action, span)?;
        }
        Ok(())
    }

    fn read_notation(&mut self, text: &str) -> Parsed<()> {
        let text = blank_comments(text, 0, Comments::Litmus)?;
        let input = &mut Cursor::new(&text);
        if !input.keyword("history") {
            return Err(input
                .expected("`HISTORY` or a line of JSON")
                .help("litmus tests go to `liftmus run`"));
        }
        let heading =
            &mut Cursor::within(&text, Span::new(input.since(0).end as usize, text.len()));
        let is_on_first_line = !text[input.since(0).end as usize..heading.offset()].contains('\n');
        let name = input
            .take(take_till1(|c: char| c.is_whitespace() || c == '"'))
            .filter(|_| is_on_first_line);
        self.history.name = name
            .ok_or_else(|| {
                Diagnostic::syntax(
                    Span::new(0, 0),
                    "expected the name of the history after `HISTORY`",
                )
            })?
            .into();
        let mut declared = Vec::new();
        while !input.at_end() {
            let mut ahead = *input;
            match ["process", "elastic", "may-abort", "expect"]
                .into_iter()
                .find(|word| ahead.keyword(word))
            {
                Some(word) => {
                    *input = ahead;
                    self.read_declaration(
                        word,
                        &mut Cursor::within(&text, input.rest_of_line()),
                        &mut declared,
                    )?;
                }
                None if input.quoted().is_some() || input.eat(",") || input.eat(";") => {}
                None => self.read_event(input)?,
            }
        }
        match declared
            .into_iter()
            .find(|&(txn, _)| self.history.events.iter().all(|event| event.txn != txn))
        {
            Some((txn, span)) => Err(Diagnostic::invalid(
                span,
                format!("{} has no operations", self.history.title(txn)),
            )),
            None => Ok(()),
        }
    }

    fn read_declaration(
        &mut self,
        word: &str,
        line: &mut Cursor,
        declared: &mut Vec<(Txn, Span)>,
    ) -> Parsed<()> {
        let process = if word == "process" {
            line.take(take_till1(|c| c == ':'))
                .map(|name: &str| name.trim().to_owned())
        } else {
            None
        };
        if word == "process" {
            line.expect(":")?;
        }
        while !line.at_end() {
            let span = line.next_token();
            if word == "expect" {
                let name = line
                    .name_with("-")
                    .ok_or_else(|| line.expected("a criterion"))?;
                let criterion = name
                    .parse()
                    .map_err(|error: Error| Diagnostic::invalid(span, error.message()))?;
                line.expect("=")?;
                let answer = ["no", "yes"]
                    .iter()
                    .position(|answer| line.keyword(answer))
                    .ok_or_else(|| line.expected("`yes` or `no`"))?;
                self.history.expectations.push((criterion, answer == 1));
            } else {
                line.eat("T");
                let txn = self.read_number(line)?;
                let own = &mut self.history.transactions[txn];
                own.process = process.clone().or(own.process.take());
                (own.is_elastic, own.may_abort) = (
                    own.is_elastic || word == "elastic",
                    own.may_abort || word == "may-abort",
                );
                declared.push((txn, span));
            }
            line.eat(",");
        }
        Ok(())
    }

    fn read_number(&mut self, input: &mut Cursor) -> Parsed<Txn> {
        let digits: &str = input
            .take(digit1)
            .ok_or_else(|| input.expected("the number of a transaction"))?;
        Ok(self.transaction(
            &digits[digits
                .bytes()
                .take_while(|&digit| digit == b'0')
                .count()
                .min(digits.len() - 1)..],
        ))
    }

    fn read_event(&mut self, input: &mut Cursor) -> Parsed<()> {
        let start = input.offset();
        let unknown = input.expected("an operation such as r1(x,0), w1(x,1), try1, c1 or a1");
        let word = input.take(alpha1).unwrap_or_default().to_ascii_lowercase();
        let mut actions = match word.as_str() {
            "r" | "w" => Vec::new(),
            "start" | "begin" => vec![Action::Start],
            "try" | "tryc" => vec![Action::TryCommit],
            "trya" => vec![Action::TryAbort],
            "abort" => vec![Action::TryAbort, Action::Abort],
            "c" => vec![Action::Commit],
            "a" => vec![Action::Abort],
            _ => return Err(unknown),
        };
        let txn = self.read_number(input)?;
        if actions.is_empty() {
            actions = self.read_access(word == "r", input)?;
        }
        actions
            .into_iter()
            .try_for_each(|action| self.push(txn, action, input.since(start)))
    }

    fn read_access(&mut self, is_read: bool, input: &mut Cursor) -> Parsed<Vec<Action>> {
        let opened = input.offset();
        input.expect("(")?;
        let variable = self.variable(input.expect_name("a variable")?.0);
        let value = if is_read && input.sees(")") {
            None
        } else {
            input.expect(",").and_then(|()| input.integer())?
        }
        .map(|value| value as i64);
        let is_refused = (value.is_none() || input.eat(",")) && input.keyword("A");
        input.close(")", opened)?;
        let is_pending = is_refused || input.eat("?");
        let is_closing = !is_read && input.eat("!");
        let action = match (is_read, value, is_pending) {
            (true, None, true) => Action::InvokeRead(variable),
            (true, Some(value), false) => Action::Read(variable, value),
            (false, Some(value), true) => Action::InvokeWrite(variable, value),
            (false, Some(value), false) => Action::Write {
                variable,
                value,
                is_closing,
            },
            _ => {
                return Err(Diagnostic::syntax(
                    input.since(opened),
                    "expected a value, or for the invocation of a read `r1(x)?`",
                ));
            }
        };
        Ok([action]
            .into_iter()
            .chain(is_refused.then_some(Action::Abort))
            .collect())
    }

    fn check(&self) -> Parsed<()> {
        let history = &self.history;
        let mut latest: IdVec<Txn, Option<Action>> =
            IdVec::filled(None, history.transactions.len());
        let mut closed: rustc_hash::FxHashSet<(Txn, Variable)> = Default::default();
        let mut running: FxHashMap<&str, Txn> = FxHashMap::default();
        for (&Event { txn, action }, &span) in history.events.iter().zip(&self.spans) {
            let fail = |why: &str| {
                Err(Diagnostic::invalid(
                    span,
                    format!("{} {why}", history.title(txn)),
                ))
            };
            match (latest[txn].replace(action), action) {
                (Some(Action::Commit), _) => return fail("has already committed"),
                (Some(Action::Abort), _) => return fail("has already aborted"),
                (Some(_), Action::Start) => return fail("has already started"),
                (_, Action::Abort) | (Some(Action::TryCommit), Action::Commit) => {}
                (Some(Action::TryCommit), _) => {
                    return fail("has tried to commit, so only its commit or abort can follow");
                }
                (Some(Action::TryAbort), _) => {
                    return fail("has asked to abort, so only its abort can follow");
                }
                (Some(Action::InvokeRead(asked)), Action::Read(variable, _))
                    if asked == variable => {}
                (
                    Some(Action::InvokeWrite(asked, given)),
                    Action::Write {
                        variable, value, ..
                    },
                ) if (asked, given) == (variable, value) => {}
                (Some(Action::InvokeRead(_) | Action::InvokeWrite(..)), _) => {
                    return fail("is still waiting for the response to its last operation");
                }
                _ => {}
            }
            match action {
                Action::Write { variable, .. } | Action::InvokeWrite(variable, _)
                    if closed.contains(&(txn, variable)) =>
                {
                    return fail(&format!(
                        "writes {} again after its closing write",
                        history.variables[variable]
                    ));
                }
                Action::Write {
                    variable,
                    is_closing: true,
                    ..
                } => _ = closed.insert((txn, variable)),
                _ => {}
            }
            let earlier = history.transactions[txn]
                .process
                .as_deref()
                .and_then(|process| running.insert(process, txn));
            if let Some(other) = earlier.filter(|&other| {
                other != txn && !matches!(latest[other], Some(Action::Commit | Action::Abort))
            }) {
                return fail(&format!(
                    "starts while {}, of the same process, is still running",
                    history.title(other)
                ));
            }
        }
        Ok(())
    }
}
