//! Compares liftmus with herd7's recorded answers, and checks that those answers would expose a
//! model that is too strong or too weak.

use std::process::Command;

use super::answer::{Answer, run_for_answers};
use super::generator::{GeneratedTest, Notation, generate};
use super::recording;
use crate::support::BINARY;

/// Z3 is run on one test in this many.
const Z3_SAMPLE_STEP: usize = 15;

/// The number of tests in one run of liftmus, in a search that stops at the first changed answer.
const BATCH_SIZE: usize = 30;

/// A generated test with herd7's answer to that test.
struct Case {
    test: GeneratedTest,
    recorded: Answer,
}

impl Case {
    /// Returns whether herd7 counts the test's executions as liftmus does. herd7 counts some
    /// executions of AArch64's `CAS` more than once. It also omits the write of a failed `cmpxchg`,
    /// which a processor performs and which can take several places in coherence order.
    fn has_comparable_counts(&self) -> bool {
        !self.test.text.contains("CAS") && !self.test.text.contains("cmpxchg")
    }

    fn agrees_with(&self, answer: &Answer) -> bool {
        let recorded = &self.recorded;
        if self.has_comparable_counts() {
            return answer == recorded;
        }
        answer.observed == recorded.observed
            && answer.states == recorded.states
            && answer.is_undefined == recorded.is_undefined
            && (answer.positive == 0) == (recorded.positive == 0)
    }
}

fn cases(notation: Notation) -> Vec<Case> {
    let tests = generate(notation);
    let answers = recording::read(notation, &tests);
    std::iter::zip(tests, answers)
        .map(|(test, recorded)| Case { test, recorded })
        .collect()
}

/// Returns the name of the built-in model of a notation.
fn model(notation: Notation) -> &'static str {
    match notation {
        Notation::X86 | Notation::X86_64 => "tso",
        Notation::AArch64 => "armv8",
        Notation::Arm => "armv7",
        Notation::Ppc => "ppc",
        Notation::RiscV => "riscv",
        Notation::C => "rc11",
    }
}

/// Returns the axioms of a notation's model, each of which some test must depend on.
fn main_axioms(notation: Notation) -> &'static [&'static str] {
    match notation {
        Notation::X86 | Notation::X86_64 | Notation::AArch64 | Notation::RiscV => {
            &["sc-per-location", "atomicity", "global-happens-before"]
        }
        // All of ARM's barriers are strong, so `propagation` covers for `observation`.
        Notation::Arm => &[
            "sc-per-location",
            "atomicity",
            "no-thin-air",
            "propagation",
            "reservations",
        ],
        Notation::Ppc => &[
            "sc-per-location",
            "atomicity",
            "no-thin-air",
            "propagation",
            "observation",
            "reservations",
        ],
        // A read-modify-write in C is one event, so `own-write` implies `atomicity`.
        Notation::C => &["coherence", "own-write", "sc", "no-thin-air"],
    }
}

/// Runs liftmus with `options`, and returns each case with liftmus's answer.
fn run_liftmus<'a>(
    cases: impl IntoIterator<Item = &'a Case>,
    options: &[&str],
) -> Vec<(&'a Case, Answer)> {
    let cases: Vec<_> = cases.into_iter().collect();
    let tests: Vec<_> = cases.iter().map(|case| &case.test).collect();
    let mut command = Command::new(BINARY);
    command.args(["run", "--format", "herd"]).args(options);
    std::iter::zip(cases, run_for_answers(&mut command, &tests)).collect()
}

/// Asserts that `engine` gives the recorded answer on one test in every `step`.
fn assert_agreement(engine: &str, step: usize) {
    for notation in Notation::ALL {
        let cases = cases(notation);
        let options = ["--model", model(notation), "--engine", engine];
        let mut differences = run_liftmus(cases.iter().step_by(step), &options);
        differences.retain(|(case, answer)| !case.agrees_with(answer));
        if let Some((case, answer)) = differences.first() {
            panic!(
                "{} answers differ. The first is for\n{}\nherd7:   {:?}\nliftmus: {answer:?}",
                differences.len(),
                case.test.text,
                case.recorded
            );
        }
    }
}

#[test]
fn the_enumerator_agrees_with_herd7() {
    assert_agreement("enum", 1);
}

#[test]
fn z3_agrees_with_herd7_on_a_sample() {
    assert_agreement("z3", Z3_SAMPLE_STEP);
}

#[test]
fn a_quarter_of_the_tests_have_more_states_than_under_sc() {
    for notation in Notation::ALL {
        let cases = cases(notation);
        let relaxed = run_liftmus(&cases, &["--model", "sc", "--engine", "enum"])
            .iter()
            .filter(|(case, under_sc)| case.recorded.states.len() > under_sc.states.len())
            .count();
        assert!(
            4 * relaxed >= cases.len(),
            "only {relaxed} tests of {}",
            notation.keyword()
        );
    }
}

#[test]
fn skipping_any_main_axiom_adds_a_state_to_some_test() {
    let mut unpinned = Vec::new();
    for notation in Notation::ALL {
        let mut cases = cases(notation);
        // liftmus refuses mixed sizes under a model that has lost the axiom which deals with them.
        cases.retain(|case| !case.test.is_mixed);
        for axiom in main_axioms(notation) {
            let options = [
                "--model",
                model(notation),
                "--engine",
                "enum",
                "--skip",
                axiom,
            ];
            let adds_a_state = cases
                .chunks(BATCH_SIZE)
                .flat_map(|batch| run_liftmus(batch, &options))
                .any(|(case, answer)| !answer.states.is_subset(&case.recorded.states));
            if !adds_a_state {
                unpinned.push(format!("{axiom} in {}", notation.keyword()));
            }
        }
    }
    assert!(unpinned.is_empty(), "no test depends on {unpinned:?}");
}
