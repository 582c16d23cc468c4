//! A counterexample, and its word as a history.

use std::fmt;

use super::vocabulary::Letter;
use super::{Command, Statement, Variable};
use crate::history::{self, Action, Event, History, Txn};

/// A run of an algorithm: finite, or a lasso whose loop repeats for ever.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    stem: Vec<Statement>,
    cycle: Vec<Statement>,
}

impl Run {
    pub(super) fn new(stem: Vec<Statement>, cycle: Vec<Statement>) -> Run {
        Run { stem, cycle }
    }

    pub(super) fn len(&self) -> usize {
        self.stem.len() + self.cycle.len()
    }

    /// The steps before the loop, the algorithm's own included.
    pub fn stem(&self) -> &[Statement] {
        &self.stem
    }

    /// The steps of the loop; none if the run is finite.
    pub fn cycle(&self) -> &[Statement] {
        &self.cycle
    }

    /// The run as a program sees it, without the algorithm's own steps.
    pub fn word(&self) -> Run {
        let visible = |steps: &[Statement]| {
            steps
                .iter()
                .copied()
                .filter(|step| step.letter().is_some())
                .collect()
        };
        Run {
            stem: visible(&self.stem),
            cycle: visible(&self.cycle),
        }
    }

    /// The word as a file in the `HISTORY` notation, with a loop taken twice. Each write has a
    /// value of its own, and a read returns its transaction's write or else the one committed last.
    pub fn to_history(&self, name: &str) -> String {
        let letters = [&self.stem, &self.cycle, &self.cycle]
            .into_iter()
            .flatten()
            .filter_map(|step| step.letter());
        history_of(name, letters).to_text(&self.to_string())
    }
}

/// The steps by which a search came to `end`, first to last. `parent` gives the step before a
/// place, and its origin.
pub(super) fn path_to<P: Copy>(
    end: P,
    parent: impl Fn(P) -> Option<(P, Statement)>,
) -> Vec<Statement> {
    let back = std::iter::successors(parent(end), |&(place, _)| parent(place));
    let mut path: Vec<Statement> = back.map(|(_, statement)| statement).collect();
    path.reverse();
    path
}

fn history_of(name: &str, letters: impl Iterator<Item = Letter>) -> History {
    type Writes = Vec<(Variable, i64)>;
    let mut events = Vec::new();
    let mut threads = Vec::new();
    let mut committed = Writes::new();
    let mut last_value = 0;
    let mut live = std::collections::BTreeMap::<_, (Txn, Writes)>::new();
    for Letter(thread, command) in letters {
        let (txn, mut writes) = live.remove(&thread).unwrap_or_else(|| {
            threads.push(thread);
            (Txn(threads.len() as u32 - 1), Writes::new())
        });
        let action = match command {
            Some(Command::Read(read)) => {
                let source = committed
                    .iter()
                    .chain(&writes)
                    .rfind(|(written, _)| *written == read);
                Action::Read(
                    history::Variable(read.0.into()),
                    source.map_or(0, |&(_, value)| value),
                )
            }
            Some(Command::Write(variable)) => {
                last_value += 1;
                writes.push((variable, last_value));
                Action::write(history::Variable(variable.0.into()), last_value)
            }
            Some(Command::Commit) => {
                committed.append(&mut writes);
                Action::Commit
            }
            None => Action::Abort,
        };
        events.push(Event { txn, action });
        if !matches!(action, Action::Commit | Action::Abort) {
            live.insert(thread, (txn, writes));
        }
    }
    let mut history = History::from_events(name, events);
    for (transaction, thread) in history.transactions.iter_mut().zip(threads) {
        transaction.process = Some(format!("p{thread}"));
    }
    history
}

/// `w1(x) [a2] ...`: the loop stands in square brackets.
impl fmt::Display for Run {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = |steps: &[Statement]| {
            steps
                .iter()
                .map(Statement::to_string)
                .collect::<Vec<_>>()
                .join(" ")
        };
        let cycle = if self.cycle.is_empty() {
            String::new()
        } else {
            format!(" [{}] for ever", words(&self.cycle))
        };
        out.write_str((words(&self.stem) + &cycle).trim_start())
    }
}
