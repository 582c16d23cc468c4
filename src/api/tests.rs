//! Checks that the handling of waiting loops gives the same results as plain unrolling. The tests
//! are here because no public option selects plain unrolling.

use std::cell::Cell;

use proptest::prelude::*;

use super::{Model, Options, Outcome, Test, run};
use crate::program::IdleIterationPolicy;
use crate::random::runner::{cases, check};

/// Templates of straight-line statements. `X` and `Y` stand for locations and `V` for a value, and
/// the registers `r` and `s` are in the final state.
const STEPS: [&str; 7] = [
    "*X = V;",
    "*X = V;",
    "store_release(X, V);",
    "*X = r + 1;",
    "r = *X;",
    "s = *X;",
    "lwfence;",
];

const LOOPS: [&str; 13] = [
    "while (*X != V) { }",
    "while (load_acquire(X) == 0) { }",
    "do { r = *X; } while (r == 0);",
    "r = *X; while (r != V) { r = *X; }",
    "while (*X == 0) { s = *Y; }",
    "while (*X == 0) { s = 1; fence; }",
    "while (*X == 0 && *Y == 0) { }",
    "do { s = r; r = *X; } while (r == 0);",
    "while (cas(X, 0, V) != 0) { }",
    "while (swap_acquire(X, 1) == 1) { }",
    "while (1) { r = *X; if (r) { break; } s = Y[r & 0]; }",
    "do { atomic { r = *X; } } while (r == 0);",
    "while (*X == 0) { while (*Y == 1) { } }",
];

fn statement(forms: &'static [&'static str]) -> impl Strategy<Value = String> {
    (prop::sample::select(forms), any::<bool>(), 1..3u8).prop_map(|(form, is_swapped, value)| {
        let [first, second] = if is_swapped { ["y", "x"] } else { ["x", "y"] };
        form.replace('X', first)
            .replace('Y', second)
            .replace('V', &value.to_string())
    })
}

fn programs() -> impl Strategy<Value = String> {
    let steps =
        |most| prop::collection::vec(statement(&STEPS), 0..=most).prop_map(|steps| steps.concat());
    let waiter = || {
        (steps(1), statement(&LOOPS), steps(2))
            .prop_map(|(before, wait, after)| before + &wait + &after)
    };
    (waiter(), prop_oneof![waiter(), steps(3)], steps(3)).prop_map(|(first, second, third)| {
        format!(
            "TM t\n{{ x=0; y=0; 0:r=0; 0:s=0; 1:r=0; 1:s=0; 2:r=0; }}\nP0 {{ {first} }}\nP1 {{ {second} }}\nP2 {{ {third} }}\n\
             locations [0:r; 0:s; 1:r; 1:s; x; y;]"
        )
    })
}

fn results(outcome: &Outcome) -> (Vec<String>, Vec<&str>) {
    let states = outcome.states().unwrap_or_default();
    (
        states.iter().map(ToString::to_string).collect(),
        outcome.flags().collect(),
    )
}

#[test]
fn waiting_loops_give_the_states_of_deep_unrolling() {
    let flagging = "acyclic po | rf | co | fr\nlet chb = po acyclic lift(po)\nflag ~empty [IW] ; rf ; [R] ; po-loc ; [R] as again";
    let mut models = ["sc", "tso", "armv8", "ppc"]
        .map(|name| Model::builtin(name).unwrap())
        .to_vec();
    models.push(Model::parse("flagging", flagging).unwrap());
    let exact = Cell::new(0);
    let count = cases(150);
    check(
        count,
        (programs(), prop::sample::select(models)),
        |(text, model)| {
            let test = Test::parse(&text).unwrap();
            let waited = run(&test, &model, &Options::new().states(true).unroll(3)).unwrap();
            if waited.is_bounded() {
                return Ok(());
            }
            let mut deeply = Options::new().states(true).unroll(4);
            deeply.unfolding.idle_iteration_policy = IdleIterationPolicy::Unrolled;
            let unrolled = run(&test, &model, &deeply).unwrap();
            prop_assert_eq!(
                results(&waited),
                results(&unrolled),
                "under {}",
                model.name()
            );
            exact.set(
                exact.get() + u32::from(unrolled.is_bounded() && !results(&waited).0.is_empty()),
            );
            Ok(())
        },
    );
    assert!(
        exact.get() > count / 3,
        "only {} gained an exact answer",
        exact.get()
    );
}
