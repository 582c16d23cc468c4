//! Runs herd7 or liftmus on generated tests, and reads the answers from the log, which both print
//! in the same format.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use super::generator::GeneratedTest;
use crate::support::Folder;

/// What a log says about one test.
#[derive(Debug, Default, PartialEq)]
pub struct Answer {
    /// The sorted names of the registers and locations that a final state shows.
    pub observed: Vec<String>,
    /// The final states. Each is the values of `observed`, joined by commas.
    pub states: BTreeSet<String>,
    /// The number of executions that satisfy the test's condition.
    pub positive: u64,
    /// The number of executions that do not satisfy the test's condition.
    pub negative: u64,
    /// Whether some execution has undefined behaviour, which in these tests means a data race.
    pub is_undefined: bool,
}

impl Answer {
    /// Adds the final state of a log's line, such as `0:X1=1; [x]=2;`.
    fn add_state(&mut self, line: &str) {
        let values: BTreeMap<_, _> = line
            .split_whitespace()
            .map(|item| item.trim_end_matches(';').split_once('=').unwrap())
            .collect();
        if self.states.is_empty() {
            self.observed = values.keys().map(|&name| name.to_owned()).collect();
        }
        assert!(values.keys().eq(&self.observed), "{line}");
        self.states
            .insert(values.into_values().collect::<Vec<_>>().join(","));
    }
}

/// Returns the answers in a log, by the name of the test.
fn parse_log(log: &str) -> BTreeMap<String, Answer> {
    let mut answers = BTreeMap::new();
    let mut answer = Answer::default();
    let mut lines = log.lines();
    while let Some(line) = lines.next() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["States", count] => {
                for state in lines.by_ref().take(count.parse().unwrap()) {
                    answer.add_state(state);
                }
            }
            ["Undef"] => answer.is_undefined = true,
            ["Observation", name, _, positive, negative] => {
                answer.positive = positive.parse().unwrap();
                answer.negative = negative.parse().unwrap();
                answers.insert(name.to_owned(), std::mem::take(&mut answer));
            }
            _ => {}
        }
    }
    answers
}

/// Runs `command` with the files of `tests` as its last arguments, and returns the answers in the
/// order of `tests`. Panics if a test gets no answer.
pub fn run_for_answers(command: &mut Command, tests: &[&GeneratedTest]) -> Vec<Answer> {
    let mut folder = Folder::bare();
    for test in tests {
        let file = format!("{}.litmus", test.name);
        folder = folder.with(&file, &test.text);
        command.arg(file);
    }
    let output = command.current_dir(folder.path("")).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    let mut answers = parse_log(&String::from_utf8_lossy(&output.stdout));
    tests
        .iter()
        .map(|test| {
            answers
                .remove(&test.name)
                .unwrap_or_else(|| panic!("no answer for\n{}{errors}", test.text))
        })
        .collect()
}
