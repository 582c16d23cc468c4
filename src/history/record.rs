//! Defines a history: its transactions, its events in real-time order, and how they are printed.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::criterion::Criterion;
use crate::base::id::{IdVec, id_type};
use crate::base::source::Source;

id_type!(
    /// The index of a transaction in its history.
    Txn
);
id_type!(
    /// The index of a shared variable in its history.
    Variable
);

/// The index of an event in its history.
pub(crate) type EventIndex = usize;

/// What a transaction does in one event of a history.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Action {
    Start,
    /// The invocation of a read whose response is a later event.
    InvokeRead(Variable),
    /// The invocation of a write whose response is a later event.
    InvokeWrite(Variable, i64),
    /// A read that returns a value. The event is the response alone if an `InvokeRead` precedes it.
    Read(Variable, i64),
    /// A completed write. The event is the response alone if an `InvokeWrite` precedes it.
    Write {
        variable: Variable,
        value: i64,
        /// Whether the transaction's program is known never to write the variable again.
        is_closing: bool,
    },
    /// The invocation of a commit, which a later `Commit` or `Abort` answers.
    TryCommit,
    /// A transaction's own request to abort.
    TryAbort,
    Commit,
    Abort,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Event {
    pub txn: Txn,
    pub action: Action,
}

/// What a history declares about one transaction, apart from its events.
#[derive(Clone, Debug, Default)]
pub(crate) struct Transaction {
    /// The transaction's number, or the name that a log gives it.
    pub name: String,
    /// The process that runs the transaction. `None` gives the transaction a process to itself.
    pub process: Option<String>,
    /// Whether elastic opacity may cut the transaction into pieces.
    pub is_elastic: bool,
    /// Whether the transaction's program could ask to abort, in which case β-last-use opacity lets
    /// no other transaction read its writes while it is still live.
    pub may_abort: bool,
}

/// A stated constraint that one transaction's version of a variable precedes another's, if both
/// transactions commit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct VersionOrder {
    pub variable: Variable,
    pub earlier: Txn,
    pub later: Txn,
}

/// A well-formed history of transactions. Values are numbered so that every variable starts at 0,
/// however the source spells its initial value.
#[derive(Clone, Debug)]
pub(crate) struct History {
    pub name: String,
    pub source: Arc<Source>,
    pub transactions: IdVec<Txn, Transaction>,
    pub variables: IdVec<Variable, String>,
    pub events: Vec<Event>,
    /// The criteria that `expect` lines name, each with whether it is expected to hold.
    pub expectations: Vec<(Criterion, bool)>,
    pub version_order: Vec<VersionOrder>,
    /// How the source spells each pair of a variable and a numbered value, such as `x,nil` or `x1`.
    /// A pair that is missing prints as the variable's name and the value's number.
    pub spellings: Arc<FxHashMap<(Variable, i64), String>>,
    /// Whether the time of each read and write is known, and not only the start and end of each
    /// transaction.
    pub has_access_times: bool,
    /// The warnings that the parser raised about the history's text.
    pub parse_warnings: Vec<String>,
}

impl History {
    /// Creates a history from `events`, with transactions numbered from 1 and variables named `x`,
    /// `y`, `z`, `v3` and so on.
    pub fn from_events(name: &str, events: Vec<Event>) -> History {
        let transactions = events
            .iter()
            .map(|event| event.txn.0 + 1)
            .max()
            .unwrap_or(0);
        let variables = events
            .iter()
            .filter_map(|event| event.action.variable())
            .map(|variable| variable.0 as usize + 1)
            .max()
            .unwrap_or(0);
        let variable = |number: usize| {
            ["x", "y", "z"]
                .get(number)
                .map_or_else(|| format!("v{number}"), |name| (*name).into())
        };
        History {
            name: name.into(),
            source: Arc::new(Source::verbatim(name, "")),
            transactions: (1..=transactions)
                .map(|number| Transaction {
                    name: number.to_string(),
                    ..Transaction::default()
                })
                .collect(),
            variables: (0..variables).map(variable).collect(),
            events,
            expectations: Vec::new(),
            version_order: Vec::new(),
            spellings: Arc::default(),
            has_access_times: true,
            parse_warnings: Vec::new(),
        }
    }

    /// Returns a copy of the history with its events replaced by `events`.
    pub(super) fn with_events(&self, events: Vec<Event>) -> History {
        History {
            events,
            ..self.clone()
        }
    }

    /// Returns the name by which messages refer to a transaction, such as `T1`.
    pub fn transaction_name(&self, txn: Txn) -> String {
        let name = &self.transactions[txn].name;
        if name.starts_with(|c: char| c.is_ascii_digit()) {
            format!("T{name}")
        } else {
            name.clone()
        }
    }

    /// Formats a variable and a value as they appear in a read or a write, such as the `x,1` of
    /// `r2(x,1)`.
    pub fn format_variable_and_value(&self, variable: Variable, value: i64) -> String {
        let spelt = self.spellings.get(&(variable, value)).cloned();
        spelt.unwrap_or_else(|| format!("{},{value}", self.variables[variable]))
    }

    /// Formats an event in the history notation, such as `r1(x,0)`.
    pub fn format_event(&self, Event { txn, action }: Event) -> String {
        let name = &self.transactions[txn].name;
        let of = |variable: Variable| &self.variables[variable];
        let name = if name.starts_with(|c: char| c.is_ascii_digit()) {
            name.clone()
        } else {
            format!("[{name}]")
        };
        match action {
            Action::Start => format!("start{name}"),
            Action::InvokeRead(variable) => format!("r{name}({})?", of(variable)),
            Action::InvokeWrite(variable, value) => {
                format!(
                    "w{name}({})?",
                    self.format_variable_and_value(variable, value)
                )
            }
            Action::Read(variable, value) => format!(
                "r{name}({})",
                self.format_variable_and_value(variable, value)
            ),
            Action::Write {
                variable,
                value,
                is_closing,
            } => {
                let mark = if is_closing { "!" } else { "" };
                format!(
                    "w{name}({}){mark}",
                    self.format_variable_and_value(variable, value)
                )
            }
            Action::TryCommit => format!("try{name}"),
            Action::TryAbort => format!("trya{name}"),
            Action::Commit => format!("c{name}"),
            Action::Abort => format!("a{name}"),
        }
    }

    pub fn format_events(&self, events: &[Event]) -> String {
        events
            .iter()
            .map(|&event| self.format_event(event))
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// Groups the transactions by process, with each group in the order in which they start.
    pub fn transactions_by_process(&self) -> Vec<Vec<Txn>> {
        let mut processes: Vec<Vec<Txn>> = Vec::new();
        let mut places = FxHashMap::default();
        let mut is_seen = IdVec::filled(false, self.transactions.len());
        for &Event { txn, .. } in &self.events {
            if std::mem::replace(&mut is_seen[txn], true) {
                continue;
            }
            let next = processes.len();
            let place = match &self.transactions[txn].process {
                Some(name) => *places.entry(name).or_insert(next),
                None => next,
            };
            match processes.get_mut(place) {
                Some(process) => process.push(txn),
                None => processes.push(vec![txn]),
            }
        }
        processes
    }

    /// Formats the history as a `HISTORY` file. The history must have no elastic transactions and
    /// no `may-abort` declarations, since neither is printed.
    pub fn to_text(&self, comment: &str) -> String {
        let shared = self
            .transactions_by_process()
            .into_iter()
            .filter(|process| process.len() > 1);
        let line = |process: Vec<Txn>| {
            let names: Vec<&str> = process
                .iter()
                .map(|&txn| self.transactions[txn].name.as_str())
                .collect();
            format!(
                "process {}: {}\n",
                self.transactions[process[0]]
                    .process
                    .as_deref()
                    .unwrap_or("p"),
                names.join(" ")
            )
        };
        format!(
            "HISTORY {}\n\"{comment}\"\n{}{}\n",
            self.name,
            shared.map(line).collect::<String>(),
            self.format_events(&self.events)
        )
    }
}

impl Action {
    pub fn variable(self) -> Option<Variable> {
        match self {
            Action::InvokeRead(variable)
            | Action::InvokeWrite(variable, _)
            | Action::Read(variable, _)
            | Action::Write { variable, .. } => Some(variable),
            _ => None,
        }
    }

    pub fn write(variable: Variable, value: i64) -> Action {
        Action::Write {
            variable,
            value,
            is_closing: false,
        }
    }
}
