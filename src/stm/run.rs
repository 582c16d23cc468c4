//! Represents a counterexample run, and converts it to a history.

use std::fmt;

use super::vocabulary::VisibleStep;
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

    /// Returns the steps before the loop, including the algorithm's internal steps.
    pub fn stem(&self) -> &[Statement] {
        &self.stem
    }

    /// Returns the steps of the loop, which are empty if the run is finite.
    pub fn cycle(&self) -> &[Statement] {
        &self.cycle
    }

    /// Returns the run as a program sees it, without the algorithm's internal steps.
    pub fn word(&self) -> Run {
        let visible = |steps: &[Statement]| {
            steps
                .iter()
                .copied()
                .filter(|step| step.visible_step().is_some())
                .collect()
        };
        Run {
            stem: visible(&self.stem),
            cycle: visible(&self.cycle),
        }
    }

    /// Formats the run as a `HISTORY` file, with two iterations of its loop. Each write gets a
    /// unique value, and a read returns its transaction's own write or else the last committed
    /// value.
    pub fn to_history(&self, name: &str) -> String {
        let letters = [&self.stem, &self.cycle, &self.cycle]
            .into_iter()
            .flatten()
            .filter_map(|step| step.visible_step());
        history_of(name, letters).to_text(&self.to_string())
    }
}

/// Returns the steps by which a search reached `end`, from first to last. `parent` maps a state to
/// the previous state and the step taken from there.
pub(super) fn path_to<P: Copy>(
    end: P,
    parent: impl Fn(P) -> Option<(P, Statement)>,
) -> Vec<Statement> {
    let back = std::iter::successors(parent(end), |&(place, _)| parent(place));
    let mut path: Vec<Statement> = back.map(|(_, statement)| statement).collect();
    path.reverse();
    path
}

fn history_of(name: &str, letters: impl Iterator<Item = VisibleStep>) -> History {
    type Writes = Vec<(Variable, i64)>;
    let mut events = Vec::new();
    let mut threads = Vec::new();
    let mut committed = Writes::new();
    let mut last_value = 0;
    let mut live = std::collections::BTreeMap::<_, (Txn, Writes)>::new();
    for VisibleStep(thread, command) in letters {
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

/// Formats a run with its loop in square brackets, as in `w1(x) [a2] for ever`.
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
