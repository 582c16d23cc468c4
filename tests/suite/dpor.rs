//! Checks the engine that follows executions against the other engines, and on loops that they must
//! cut. `api/reference` also compares it with the reference search.

use std::cell::Cell;

use liftmus::{Engine, Model, Options, Outcome, Test, Verdict, run};
use proptest::prelude::*;

use crate::support::runner::{cases, check};
use crate::support::wide::programs_with_loops;
use crate::support::{Folder, files, models, outcome};

fn dpor() -> Options {
    Options::new().engine(Engine::Dpor)
}

fn under(model: &str, text: &str, options: &Options) -> Outcome {
    outcome(text, &Model::builtin(model).unwrap(), options)
}

fn is_declined(outcome: &Outcome) -> bool {
    outcome
        .unknown_reason()
        .is_some_and(|reason| reason.contains("declines"))
}

/// Returns all that a user is told about an outcome, apart from its witnesses.
fn summary(outcome: &Outcome) -> String {
    let states = outcome.states().unwrap_or_default().iter();
    let states: Vec<String> = states.map(ToString::to_string).collect();
    let flags: Vec<&str> = outcome.flags().collect();
    let may_hang = outcome
        .warnings()
        .any(|warning| warning.contains("for ever"));
    format!(
        "{} {:?}, bounded {}, may hang {may_hang}, {flags:?}, {states:?}",
        outcome.verdict(),
        outcome.holds(),
        outcome.is_bounded()
    )
}

#[test]
fn it_agrees_with_the_other_engines_on_the_collection() {
    let machines = ["sc", "tso", "armv8", "ppc"];
    let (mut compared, mut declined) = (0, 0);
    for (folder, names) in [
        ("classic", &machines[..]),
        ("paper", &machines),
        ("transactions", &machines),
        ("c11", &["rc11", "rc20"]),
        ("kernel", &["lkmm"]),
    ] {
        for file in files(&format!("litmus/{folder}"), "litmus") {
            let test = Test::open(&file).unwrap();
            for model in models(names) {
                let options = Options::new().unroll(2).states(true);
                let Ok(expected) = run(&test, &model, &options) else {
                    continue;
                };
                let found = run(&test, &model, &options.engine(Engine::Dpor)).unwrap();
                if is_declined(&found) {
                    declined += 1;
                    continue;
                }
                compared += 1;
                assert_eq!(
                    summary(&found),
                    summary(&expected),
                    "{file:?} under {}",
                    model.name()
                );
            }
        }
    }
    assert!(
        compared > 5 * declined,
        "{compared} compared, {declined} declined"
    );
}

#[test]
fn without_a_bound_it_agrees_with_every_exact_result() {
    let models = models(&["sc", "tso", "armv8", "ppc"]);
    let compared = Cell::new(0);
    check(
        cases(100),
        (programs_with_loops(), prop::sample::select(models)),
        |(program, model)| {
            let text = program.text();
            let expected = outcome(&text, &model, &Options::new().states(true));
            if !expected.is_bounded() {
                let found = outcome(&text, &model, &dpor().states(true));
                if !is_declined(&found) {
                    compared.set(compared.get() + 1);
                    prop_assert_eq!(
                        summary(&found),
                        summary(&expected),
                        "under {}",
                        model.name()
                    );
                }
            }
            Ok(())
        },
    );
    assert!(
        compared.get() > cases(10),
        "only {} were compared",
        compared.get()
    );
}

const COUNTDOWN: &str = "TM countdown
{ n=40; }
P0 { while (*n) { *n = *n - 1; *steps = *steps + 1; } }
exists (steps = 40)";

#[test]
fn a_loop_that_ends_is_followed_to_its_end() {
    let found = under("tso", COUNTDOWN, &dpor());
    assert_eq!(
        (found.verdict(), found.is_bounded()),
        (Verdict::Allowed, false)
    );
}

#[test]
fn a_bound_that_is_given_still_cuts() {
    assert!(under("tso", COUNTDOWN, &dpor().unroll(3)).is_bounded());
}

#[test]
fn a_loop_that_never_ends_gives_a_bounded_result() {
    let text =
        "TM endless\nP0 { while (!*stop) { *n = *n + 1; } }\nP1 { *stop = 1; }\nexists (n = 5000)";
    let found = under("sc", text, &dpor());
    assert_eq!(
        (found.verdict(), found.is_bounded()),
        (Verdict::Forbidden, true)
    );
}

#[test]
fn load_buffering_is_found_where_the_model_allows_it() {
    let text =
        "TM LB\nP0 { a = *x; *y = 1; }\nP1 { b = *y; *x = 1; }\nexists (0:a = 1 /\\ 1:b = 1)";
    let verdicts = ["tso", "armv8", "ppc"].map(|model| under(model, text, &dpor()).verdict());
    assert_eq!(
        verdicts,
        [Verdict::Forbidden, Verdict::Allowed, Verdict::Allowed]
    );
}

#[test]
fn a_transaction_that_an_execution_leaves_live_may_commit() {
    let text = "EXEC live\nThread 1: < Wy2\nThread 2: Ry2";
    assert_eq!(under("sc", text, &dpor()).verdict(), Verdict::Allowed);
}

#[test]
fn a_thread_that_cannot_be_run_from_its_first_access_is_declined() {
    let text = "C part\n{ w=513; }\nP0(atomic_t *w) { WRITE_ONCE(*(u8 *)w, 0); }\nexists (w=512)";
    let found = under("lkmm", text, &dpor());
    assert!(is_declined(&found), "{}", summary(&found));
}

#[test]
fn explain_takes_an_engine_that_unfolds_the_test() {
    let explain = |engine| {
        let arguments = format!("explain litmus/classic/aarch64/MP.litmus --engine {engine}");
        Folder::new()
            .run(&arguments)
            .to_string()
            .replace(engine, "")
    };
    assert!(explain("dpor").contains("allowed"));
    assert_eq!(explain("dpor").replace("auto", ""), explain("auto"));
}

#[test]
fn a_loop_on_a_flag_that_a_branch_sets_is_not_one_that_constants_decide() {
    let text = "TM flag
P0 { while (!done) { *n = *n + 1; if (*stop) { done = 1; } } }
P1 { *stop = 1; }
exists (n = 9)";
    let options = Options::new().unroll(2).states(true);
    let expected = under("sc", text, &options);
    assert_eq!(
        summary(&under("sc", text, &options.engine(Engine::Dpor))),
        summary(&expected)
    );
}
