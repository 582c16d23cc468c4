//! Builds a history event by event, enforces the size limits, and checks that it is well formed.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::error::{Diagnostic, ParseResult};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::base::source::Span;
use crate::history::{Action, Event, History, Transaction, Txn, Variable};

/// A history under construction, with the tables that map names to transactions and variables.
pub(super) struct HistoryBuilder {
    pub history: History,
    transactions: FxHashMap<String, Txn>,
    variables: FxHashMap<String, Variable>,
    /// The source position of each event of the history.
    spans: Vec<Span>,
}

impl HistoryBuilder {
    pub fn new(history: History) -> Self {
        Self {
            history,
            transactions: FxHashMap::default(),
            variables: FxHashMap::default(),
            spans: Vec::new(),
        }
    }

    /// Returns the transaction called `name`, adding it to the history if it is new.
    pub fn transaction(&mut self, name: &str) -> Txn {
        let transactions = &mut self.history.transactions;
        *self.transactions.entry(name.into()).or_insert_with(|| {
            transactions.push(Transaction {
                name: name.into(),
                ..Transaction::default()
            })
        })
    }

    /// Returns the variable called `name`, adding it to the history if it is new.
    pub fn variable(&mut self, name: &str) -> Variable {
        *self
            .variables
            .entry(name.into())
            .or_insert_with(|| self.history.variables.push(name.into()))
    }

    pub fn push(&mut self, txn: Txn, action: Action, span: Span) -> ParseResult<()> {
        if self.spans.len() == limits::HISTORY_EVENTS {
            return Err(Diagnostic::limit_exceeded(
                span,
                "events in a history",
                limits::HISTORY_EVENTS,
            ));
        }
        if self.history.transactions.len() > limits::HISTORY_TRANSACTIONS {
            return Err(Diagnostic::limit_exceeded(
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

    /// Warns of each read whose value no transaction writes. `advice` turns the read's spelling,
    /// such as `x,1`, into a hint that is appended to the warning.
    pub fn warn_of_unwritten_values(&mut self, advice: impl Fn(&str) -> String) {
        let history = &self.history;
        let mut known = FxHashSet::default();
        for event in &history.events {
            if let Action::Write {
                variable, value, ..
            }
            | Action::InvokeWrite(variable, value) = event.action
            {
                known.insert((variable, value));
            }
        }
        let warning = |(&event, &span): (&Event, &Span)| match event.action {
            Action::Read(variable, value) if value != 0 && known.insert((variable, value)) => {
                Some(format!(
                    "{}: {} returns what nobody writes{}",
                    history.source.describe_line(span),
                    history.format_event(event),
                    advice(&history.format_variable_and_value(variable, value))
                ))
            }
            _ => None,
        };
        let warnings = history.events.iter().zip(&self.spans).filter_map(warning);
        self.history.parse_warnings = warnings.take(limits::WARNINGS).collect();
    }

    /// Returns the history, or an error at the first event that makes it ill-formed.
    pub fn finish(self) -> ParseResult<History> {
        let history = &self.history;
        let mut check = WellFormednessCheck {
            history,
            last_actions: IdVec::filled(None, history.transactions.len()),
            closed_variables: FxHashSet::default(),
            latest_txn_of_process: FxHashMap::default(),
        };
        for (&event, &span) in history.events.iter().zip(&self.spans) {
            if let Some(why) = check.why_ill_formed(event) {
                let message = format!("{} {why}", history.transaction_name(event.txn));
                return Err(Diagnostic::invalid(span, message));
            }
            check.record_event(event);
        }
        Ok(self.history)
    }
}

/// The state of each transaction and process during the check that a history is well formed.
struct WellFormednessCheck<'h> {
    history: &'h History,
    last_actions: IdVec<Txn, Option<Action>>,
    /// The variables on which each transaction has made a write marked `!`, which promises that it
    /// will not write the variable again.
    closed_variables: FxHashSet<(Txn, Variable)>,
    /// The most recent transaction of each process, by process name.
    latest_txn_of_process: FxHashMap<&'h str, Txn>,
}

impl<'h> WellFormednessCheck<'h> {
    fn process(&self, txn: Txn) -> Option<&'h str> {
        self.history.transactions[txn].process.as_deref()
    }

    /// Returns why an event cannot come next, as a phrase to follow its transaction's name. Returns
    /// `None` if the event is allowed.
    fn why_ill_formed(&self, Event { txn, action }: Event) -> Option<String> {
        if let Some(why) = self.last_actions[txn].and_then(|last| why_cannot_follow(last, action)) {
            return Some(why.into());
        }
        if let Action::Write { variable, .. } | Action::InvokeWrite(variable, _) = action
            && self.closed_variables.contains(&(txn, variable))
        {
            let name = &self.history.variables[variable];
            return Some(format!("writes {name} again after its closing write"));
        }
        let other = *self.latest_txn_of_process.get(self.process(txn)?)?;
        if other == txn
            || matches!(
                self.last_actions[other],
                Some(Action::Commit | Action::Abort)
            )
        {
            return None;
        }
        let other = self.history.transaction_name(other);
        Some(format!(
            "starts while {other}, of the same process, is still running"
        ))
    }

    fn record_event(&mut self, Event { txn, action }: Event) {
        self.last_actions[txn] = Some(action);
        if let Action::Write {
            variable,
            is_closing: true,
            ..
        } = action
        {
            self.closed_variables.insert((txn, variable));
        }
        if let Some(process) = self.process(txn) {
            self.latest_txn_of_process.insert(process, txn);
        }
    }
}

/// Returns why `next` cannot follow `last` in one transaction, or `None` if it can.
fn why_cannot_follow(last: Action, next: Action) -> Option<&'static str> {
    match (last, next) {
        (Action::Commit, _) => Some("has already committed"),
        (Action::Abort, _) => Some("has already aborted"),
        (_, Action::Start) => Some("has already started"),
        (_, Action::Abort) | (Action::TryCommit, Action::Commit) => None,
        (Action::TryCommit, _) => {
            Some("has tried to commit, so only its commit or abort can follow")
        }
        (Action::TryAbort, _) => Some("has asked to abort, so only its abort can follow"),
        (Action::InvokeRead(asked), Action::Read(variable, _)) if asked == variable => None,
        (
            Action::InvokeWrite(asked, given),
            Action::Write {
                variable, value, ..
            },
        ) if asked == variable && given == value => None,
        (Action::InvokeRead(_) | Action::InvokeWrite(..), _) => {
            Some("is still waiting for the response to its last operation")
        }
        _ => None,
    }
}
