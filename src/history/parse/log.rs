//! Parses a history from a log that has one line of JSON for each event.

use serde::Deserialize;

use super::builder::HistoryBuilder;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::history::{Action, Variable};

#[derive(Deserialize)]
#[serde(untagged)]
enum NumberOrText {
    Number(u64),
    Text(String),
}

impl NumberOrText {
    fn text(&self) -> String {
        match self {
            NumberOrText::Number(number) => number.to_string(),
            NumberOrText::Text(text) => text.clone(),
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

/// One event of a JSON log. Unknown fields, such as time stamps, are ignored.
#[derive(Deserialize)]
struct LogRecord {
    tx: NumberOrText,
    op: Operation,
    var: Option<NumberOrText>,
    value: Option<i64>,
    process: Option<NumberOrText>,
    /// Whether the event is only an invocation, whose response comes later.
    #[serde(default)]
    pending: bool,
    /// Whether the event is a write after which its transaction never writes the variable again.
    #[serde(default)]
    closing: bool,
    #[serde(default)]
    elastic: bool,
    #[serde(default)]
    may_abort: bool,
}

impl LogRecord {
    fn parse(text: &str, span: Span) -> ParseResult<LogRecord> {
        serde_json::from_str(&text[span.range()]).map_err(|cause| {
            let cause = cause.to_string();
            Diagnostic::syntax(span, cause.split(" at line ").next().unwrap_or_default())
        })
    }

    /// Converts the line to an action. Returns `None` if an access lacks its variable or its value.
    fn action(&self, variable: Option<Variable>) -> Option<Action> {
        Some(match self.op {
            Operation::Start => Action::Start,
            Operation::Try => Action::TryCommit,
            Operation::TryAbort => Action::TryAbort,
            Operation::Commit if self.pending => Action::TryCommit,
            Operation::Commit => Action::Commit,
            Operation::Abort if self.pending => Action::TryAbort,
            Operation::Abort => Action::Abort,
            Operation::Read if self.pending => Action::InvokeRead(variable?),
            Operation::Read => Action::Read(variable?, self.value?),
            Operation::Write if self.pending => Action::InvokeWrite(variable?, self.value?),
            Operation::Write => Action::Write {
                variable: variable?,
                value: self.value?,
                is_closing: self.closing,
            },
        })
    }
}

impl HistoryBuilder {
    pub(super) fn read_log(&mut self, text: &str) -> ParseResult<()> {
        let input = &mut Cursor::new(text);
        while !input.at_end() {
            let span = input.rest_of_line();
            let line = LogRecord::parse(text, span)?;
            let txn = self.transaction(&line.tx.text());
            let variable = line.var.as_ref().map(|name| self.variable(&name.text()));
            let own = &mut self.history.transactions[txn];
            if let Some(process) = &line.process {
                own.process = Some(process.text());
            }
            own.is_elastic |= line.elastic;
            own.may_abort |= line.may_abort;
            let lack = || Diagnostic::syntax(span, "a read or a write needs `var` and `value`");
            self.push(txn, line.action(variable).ok_or_else(lack)?, span)?;
        }
        self.warn_of_unwritten_values(|_| "; in a log every variable starts at 0".into());
        Ok(())
    }
}
