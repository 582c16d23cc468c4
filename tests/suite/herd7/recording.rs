//! Writes and reads the files under `tests/herd7`, which hold herd7's answers.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::answer::Answer;
use super::generator::{GeneratedTest, Notation};
use crate::support::ROOT;

const EXPLANATION: &str = "\
# The tests come from tests/suite/herd7/generator. CONTRIBUTING.md says how to record this file.
#
# Each entry starts with the test's name, the checksum of its text, the numbers of executions that
# do and do not satisfy its condition, and `undefined` if it has a data race. The next line names
# the observed registers and locations, and the other lines list their values in each final state.
";

const LINE_WIDTH: usize = 100;

fn path(notation: Notation) -> PathBuf {
    let file = format!("{}.txt", notation.keyword().to_lowercase());
    Path::new(ROOT).join("tests").join("herd7").join(file)
}

/// Returns the words with which the entry of `test` starts: its name and its checksum.
fn identity(test: &GeneratedTest) -> String {
    format!("{} {:08x}", test.name, test.checksum())
}

fn format_entry(test: &GeneratedTest, answer: &Answer) -> String {
    let mut entry = format!(
        "{} {} {}{}\n{}\n",
        identity(test),
        answer.positive,
        answer.negative,
        if answer.is_undefined {
            " undefined"
        } else {
            ""
        },
        answer.observed.join(",")
    );
    let longest = answer.states.iter().map(String::len).max().unwrap();
    for mut states in &answer.states.iter().chunks(LINE_WIDTH / (longest + 1)) {
        entry += &states.join(" ");
        entry.push('\n');
    }
    entry
}

/// Returns the answer in `entry`. Panics if the entry was recorded for a text other than `test`'s.
fn parse_entry(test: &GeneratedTest, entry: &str) -> Answer {
    let (heading, observed, states) = entry.splitn(3, '\n').collect_tuple().unwrap();
    let Some(summary) = heading.strip_prefix(&identity(test)) else {
        panic!(
            "the generator has changed: it makes `{}`, but the recording has `{heading}`. \
             CONTRIBUTING.md says how to record herd7's answers again",
            identity(test)
        );
    };
    let mut words = summary.split_whitespace();
    Answer {
        positive: words.next().unwrap().parse().unwrap(),
        negative: words.next().unwrap().parse().unwrap(),
        is_undefined: words.next() == Some("undefined"),
        observed: observed.split(',').map(String::from).collect(),
        states: states.split_whitespace().map(String::from).collect(),
    }
}

/// Replaces the recording of a notation. `version` is what `herd7 -version` prints.
pub fn write(notation: Notation, version: &str, answers: &[(&GeneratedTest, Answer)]) {
    let entries = answers
        .iter()
        .map(|(test, answer)| format_entry(test, answer))
        .join("\n");
    let text = format!("# The answers of herd7 {version}.\n{EXPLANATION}\n{entries}");
    std::fs::write(path(notation), text).unwrap();
}

/// Returns herd7's recorded answers in the order of `tests`, which are all the tests of `notation`.
pub fn read(notation: Notation, tests: &[GeneratedTest]) -> Vec<Answer> {
    // Git may check the file out with Windows line endings.
    let text = std::fs::read_to_string(path(notation))
        .unwrap()
        .replace('\r', "");
    let entries: Vec<_> = text.split("\n\n").skip(1).collect();
    assert_eq!(entries.len(), tests.len(), "the number of recorded tests");
    std::iter::zip(tests, entries)
        .map(|(test, entry)| parse_entry(test, entry))
        .collect()
}
