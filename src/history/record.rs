//! A history as it was recorded: its transactions, its events in real time, and their spelling.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::criterion::Criterion;
use crate::base::id::{IdVec, id_type};
use crate::base::source::Source;

id_type!(Txn);
id_type!(Variable);

/// The index of an event in its history.
pub(crate) type Time = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Action {
    Start,
    /// An invocation whose response comes later.
    InvokeRead(Variable),
    InvokeWrite(Variable, i64),
    /// A response, or an invocation and its response at once.
    Read(Variable, i64),
    Write {
        variable: Variable,
        value: i64,
        is_closing: bool,
    },
    TryCommit,
    TryAbort,
    Commit,
    Abort,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Event {
    pub txn: Txn,
    pub action: Action,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Transaction {
    /// Its number, or whatever a log calls it.
    pub name: String,
    /// `None` is a process of its own.
    pub process: Option<String>,
    pub is_elastic: bool,
    /// Its program could ask to abort, so none of its writes is β-closing.
    pub may_abort: bool,
}

/// That one transaction's version of a variable comes before another's, if both commit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct VersionOrder {
    pub variable: Variable,
    pub earlier: Txn,
    pub later: Txn,
}

/// A well-formed history. Every variable starts at 0, whatever that is called.
#[derive(Clone, Debug)]
pub(crate) struct History {
    pub name: String,
    pub source: Arc<Source>,
    pub transactions: IdVec<Txn, Transaction>,
    pub variables: IdVec<Variable, String>,
    pub events: Vec<Event>,
    pub expectations: Vec<(Criterion, bool)>,
    pub version_order: Vec<VersionOrder>,
    /// What stands between the brackets of an access, where that is not its variable and number.
    pub spellings: Arc<FxHashMap<(Variable, i64), String>>,
    /// If not, it is known only when each transaction began and ended.
    pub has_access_times: bool,
    /// Warnings about its text.
    pub parse_warnings: Vec<String>,
}

impl History {
    /// A history of these events, with transactions numbered from 1 and variables called x, y, z,
    /// ...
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
            source: Arc::new(Source::plain(name, "")),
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

    pub(super) fn with_events(&self, events: Vec<Event>) -> History {
        History {
            events,
            ..self.clone()
        }
    }

    /// `T1`.
    pub fn title(&self, txn: Txn) -> String {
        let name = &self.transactions[txn].name;
        if name.starts_with(|c: char| c.is_ascii_digit()) {
            format!("T{name}")
        } else {
            name.clone()
        }
    }

    /// `x,1`.
    pub fn spelling(&self, variable: Variable, value: i64) -> String {
        let spelt = self.spellings.get(&(variable, value)).cloned();
        spelt.unwrap_or_else(|| format!("{},{value}", self.variables[variable]))
    }

    /// An event as the notation writes it.
    pub fn word(&self, Event { txn, action }: Event) -> String {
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
                format!("w{name}({})?", self.spelling(variable, value))
            }
            Action::Read(variable, value) => format!("r{name}({})", self.spelling(variable, value)),
            Action::Write {
                variable,
                value,
                is_closing,
            } => {
                let mark = if is_closing { "!" } else { "" };
                format!("w{name}({}){mark}", self.spelling(variable, value))
            }
            Action::TryCommit => format!("try{name}"),
            Action::TryAbort => format!("trya{name}"),
            Action::Commit => format!("c{name}"),
            Action::Abort => format!("a{name}"),
        }
    }

    pub fn words(&self, events: &[Event]) -> String {
        events
            .iter()
            .map(|&event| self.word(event))
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// The transactions of each process, in order.
    pub fn processes(&self) -> Vec<Vec<Txn>> {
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

    /// The history as a file. It must have no elastic transactions and no declared aborts.
    pub fn to_text(&self, comment: &str) -> String {
        let shared = self
            .processes()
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
            self.words(&self.events)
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
