//! Checks that the enumerator and the Z3 engine agree on random programs, executions and models.

use liftmus::{Engine, Model, Options, Verdict};
use proptest::prelude::*;

use crate::support::executions::executions;
use crate::support::models::{UNUSUAL_MODELS, relations};
use crate::support::programs::programs;
use crate::support::runner::{cases, check};
use crate::support::wide::{long_programs, programs_with_loops};
use crate::support::{Folder, models, outcome, run_on_both_engines, states};

/// Asserts that the enumerator and Z3 give the test `text` the same final states and the same
/// verdict under each of `models`.
fn assert_agree(text: &str, models: &[Model]) -> Result<(), TestCaseError> {
    for model in models {
        let [listed, solved] = [Engine::Enum, Engine::Z3]
            .map(|engine| states(text, model, &Options::new().engine(engine)));
        prop_assert_eq!(&listed, &solved, "under {}", model.name());
        // The search for a verdict takes short cuts that listing the states does not, so the
        // verdict is compared too.
        let whole = outcome(text, model, &Options::new().states(true)).verdict();
        prop_assert_ne!(whole, Verdict::Unknown);
        for engine in [Engine::Enum, Engine::Z3] {
            prop_assert_eq!(
                outcome(text, model, &Options::new().engine(engine)).verdict(),
                whole,
                "under {}",
                model.name()
            );
        }
    }
    Ok(())
}

const KINDS: &[&str] = &["relaxed", "isolated", "undoable"];

#[test]
fn engines_agree_on_programs_under_the_built_in_models() {
    let models = models(&["sc", "tso", "armv8", "ppc", "riscv", "armv8-htm", "ppc-htm"]);
    check(40, programs(KINDS), |program| {
        assert_agree(&program.text(false), &models)
    });
}

#[test]
fn engines_agree_on_programs_under_models_with_negation_difference_and_recursion() {
    let models = UNUSUAL_MODELS.map(|text| Model::parse(text, text).unwrap());
    check(30, programs(KINDS), |program| {
        assert_agree(&program.text(false), &models)
    });
}

#[test]
fn engines_agree_on_executions() {
    let models = [
        models(&["tso", "armv7", "tso-htm"]),
        UNUSUAL_MODELS
            .map(|text| Model::parse(text, text).unwrap())
            .into(),
    ]
    .concat();
    check(60, executions(), |execution| {
        assert_agree(&execution.text_of(|_| true), &models)
    });
}

#[test]
fn engines_agree_on_programs_with_loops_and_twins() {
    let models = models(&["sc", "tso", "armv8", "ppc"]);
    check(cases(40), programs_with_loops(), |program| {
        for model in &models {
            run_on_both_engines(&program.text(), model, &Options::new().unroll(1));
        }
        Ok(())
    });
}

#[test]
fn engines_agree_on_programs_that_are_encoded_lazily() {
    let models = models(&["tso", "armv8", "ppc"]);
    check(cases(15), long_programs(), |program| {
        assert_agree(&program.text(), &models)
    });
}

/// Adds a thread of 64 irrelevant reads to a test. With that many events the Z3 engine encodes no
/// axiom at the start, and relies on lemmas.
fn with_padding_thread(text: &str) -> String {
    text.replacen(
        "P0",
        "P9 { for (i = 0; i < 64; i += 1) { unused = *padding; } }\nP0",
        1,
    )
}

#[test]
fn engines_agree_on_programs_that_are_left_to_lemmas() {
    let unusual = UNUSUAL_MODELS.map(|text| Model::parse(text, text).unwrap());
    let models = [
        models(&["sc", "tso", "armv8", "ppc", "riscv", "ppc-htm"]),
        unusual.into(),
    ]
    .concat();
    let model = || prop::sample::select(models.clone());
    check(cases(60), (programs(KINDS), model()), |(program, model)| {
        assert_agree(&with_padding_thread(&program.text(false)), &[model])
    });
    check(
        cases(30),
        (programs_with_loops(), model()),
        |(program, model)| {
            run_on_both_engines(
                &with_padding_thread(&program.text()),
                &model,
                &Options::new().unroll(1),
            );
            Ok(())
        },
    );
}

#[test]
fn auto_answers_where_only_one_engine_can() {
    let folder = Folder::new().with(
        "lock.litmus",
        "TM lock\nP0..7 { while (cas(l, 0, 1)) { } *n += 1; *l = 0; }\nexists (n < 8)",
    );
    for arguments in ["", "--states"] {
        let ran = folder.run(&format!("run lock.litmus -m sc --format json {arguments}"));
        assert!(
            ran.out.contains(r#""verdict":"forbidden""#) && ran.out.contains(r#""engine":"z3""#),
            "{ran}"
        );
    }
}

/// Generates models that pick an order using `with ... from`, and test it in an axiom and a flag.
fn choosing_models() -> impl Strategy<Value = String> {
    let base = || {
        prop::sample::select(
            &[
                "po",
                "rf",
                "co",
                "fr",
                "po-loc",
                "rfe",
                "(po | rf)",
                "(co | fr)",
            ][..],
        )
    };
    let set = prop::sample::select(&["W \\ IW", "R", "(W \\ IW) & domain(rf)"][..]);
    let check = (0..3, base(), base()).prop_map(|(form, first, second)| match form {
        0 => format!("acyclic pick | {first} | {second}"),
        1 => format!("irreflexive pick ; {first} ; {second}?"),
        _ => format!("empty pick & ({first} ; {second}?)"),
    });
    (set, base(), check.clone(), check).prop_map(|(set, respected, axiom, flagged)| {
        format!("let chb = po\nwith pick from linearisations({set}, {respected})\n{axiom}\nflag ~{flagged} as seen\n")
    })
}

#[test]
fn engines_agree_on_executions_under_models_with_choices_and_flags() {
    let small =
        executions().prop_filter("few picks", |execution| execution.accesses().count() <= 5);
    check(
        cases(100),
        (choosing_models(), small),
        |(model, execution)| {
            let models = [Model::parse("choosing", &format!("{model}acyclic lift(po)")).unwrap()];
            let text = execution.text_of(|_| true);
            run_on_both_engines(&text, &models[0], &Options::new());
            assert_agree(&text, &models)
        },
    );
}

/// Generates models with two mutually recursive relations, a nested recursion, and two axioms.
fn recursive_models() -> impl Strategy<Value = String> {
    const GIVEN: &[&str] = &["order", "po-loc", "rf", "rfe", "co", "fr", "fre"];
    let body = || relations(&["a", "b"], GIVEN);
    let nested = relations(&["a", "c"], GIVEN);
    let property = || prop::sample::select(&["acyclic", "irreflexive", "empty", "~empty"][..]);
    let axiom = || (property(), body()).prop_map(|(property, of)| format!("{property} {of}"));
    (body(), body(), nested, axiom(), axiom()).prop_map(|(a, b, c, first, second)| {
        format!(
            "let order = [M] ; po ; [M]
            let rec a = rfe | {a} and b = {b} | (let rec c = fr | {c} in c & order)
            {first} {second}"
        )
    })
}

/// Checks that the enumerator finds the same states with its compact matrices for up to 16 events
/// as with its general ones. Fences that the model ignores take the test past that size.
#[test]
fn small_tests_get_the_executions_of_large_ones() {
    let test = |padding: &str| {
        format!(
            "TM sizes
            P0 {{ *x = 1; a = *y; b = *x; }}
            P1 {{ *y = 1; *x = 2; }}
            P2 {{ c = *x; if (c == 1) {{ *y = 2; }} {padding} }}
            locations [0:a; 0:b; 2:c; x; y]"
        )
    };
    let sizes = [test(""), test(&"fence; ".repeat(12))];
    let counts = std::cell::RefCell::new(std::collections::BTreeSet::new());
    check(cases(600), recursive_models(), |model| {
        let model = Model::parse("random", &model).unwrap();
        let options = Options::new().engine(Engine::Enum).states(true);
        let [small, large] = sizes.each_ref().map(|text| outcome(text, &model, &options));
        prop_assert_eq!(small.states(), large.states());
        counts.borrow_mut().insert(small.states().unwrap().len());
        Ok(())
    });
    assert!(counts.borrow().len() > 15, "{counts:?}");
}
