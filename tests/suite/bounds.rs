//! Tests which loops are followed to their end, and what is reported when the loop bound cuts a
//! loop.

use std::cell::Cell;
use std::collections::BTreeSet;

use liftmus::{Model, Options, Outcome, Verdict};
use proptest::prelude::*;

use crate::support::runner::{cases, check};
use crate::support::wide::programs_with_loops;
use crate::support::{Folder, models, outcome, run_on_both_engines, under_sc};

#[test]
fn a_loop_that_constants_decide_is_followed_to_its_end() {
    for (code, total) in [
        ("while (i < 5) { *x += 1; i += 1; }", 5),
        (
            "n = 8; while (i < n / 2 && i % 7 != 6) { *x += 1; i++; }",
            4,
        ),
        (
            "while (i < 3) { j = 0; while (j < 4) { k += 1; j++; } i++; } *x = k;",
            12,
        ),
        ("while (i < 4) { atomic { *x += 1; } i++; }", 4),
        ("atomic { while (i < 4) { *x += 1; i++; } }", 4),
        (
            "while (i < 5) { while (*lock) { } k += 1; i++; } *x = k;",
            5,
        ),
        ("while (i < 200) { i++; } *x = i;", 200),
    ] {
        let outcome = under_sc(&format!("P0 {{ {code} }}\nexists (x={total})"));
        assert_eq!(
            (outcome.verdict(), outcome.is_bounded()),
            (Verdict::Allowed, false),
            "{code}"
        );
    }
}

#[test]
fn a_constant_loop_that_is_endless_or_too_long_is_cut_and_not_refused() {
    let too_many_events = format!("while (i < 200) {{ {} i++; }}", "*y = 1; ".repeat(11));
    for code in [
        "while (i < 3) { *y = 1; i = 0; }",
        "while (i < 1000) { i++; }",
        &too_many_events,
    ] {
        let text = format!("TM t\nP0 {{ if (*x) {{ {code} }} }}\nP1 {{ *x = 1; }}\nexists (y=2)");
        let outcome = outcome(&text, &Model::builtin("sc").unwrap(), &Options::new());
        assert_eq!(
            (outcome.verdict(), outcome.is_bounded()),
            (Verdict::Forbidden, true),
            "{code}"
        );
    }
}

/// A loop that counts up to `y`. It runs three iterations once P1 has seen `x` and written 3 to
/// `y`.
const COUNT_TO_Y: &str = "n = *y; while (i < n) { i += 1; }";

#[test]
fn a_cut_is_reported_although_its_transaction_has_not_committed() {
    let answer = "P1 { if (*x) { *y = 3; } }";
    for threads in [
        format!("P0 {{ atomic A relaxed {{ *x = 1; {COUNT_TO_Y} }} }} {answer}"),
        format!(
            "P0 {{ t = begin A; within t {{ *x = 1; }} {COUNT_TO_Y} ifcommit t {{ }} }} {answer}"
        ),
        // In this case the transaction is in another thread than the loop, and aborts unless it
        // sees a write that comes after the cut.
        "P0 { if (*x) { *y = 3; } n = *y; while (i < n) { i += 1; } *z = 1; }
         P1 { atomic A relaxed { *x = 1; if (*z == 0) { abort; } } }"
            .into(),
    ] {
        let text = format!("TM t\n{threads}\nexists (committed(A) /\\ 0:n=3)");
        for model in models(&["sc", "armv8"]) {
            for aborts in [true, false] {
                let options = Options::new().spontaneous_aborts(aborts);
                assert!(
                    run_on_both_engines(&text, &model, &options).is_bounded(),
                    "{text}"
                );
                let deeper = run_on_both_engines(&text, &model, &options.unroll(3));
                assert_eq!(
                    (deeper.verdict(), deeper.is_bounded()),
                    (Verdict::Allowed, false),
                    "{text}"
                );
            }
        }
    }
}

#[test]
fn a_cut_that_isolation_puts_out_of_reach_is_not_reported() {
    let threads = format!("P0 {{ atomic {{ *y = 3; *y = 1; }} }} P1 {{ {COUNT_TO_Y} }}");
    let outcome = under_sc(&format!("{threads} exists (1:n=3)"));
    assert_eq!(
        (outcome.verdict(), outcome.is_bounded()),
        (Verdict::Forbidden, false)
    );
}

#[test]
fn a_model_with_cycles_of_dependencies_may_reach_a_cut_from_beyond_it() {
    let text = format!("TM t\nP0 {{ {COUNT_TO_Y} *x = 3; }} P1 {{ *y = *x; }} exists (0:n=3)");
    let coherence = Model::parse("coherence", "acyclic po-loc | rf | co | fr").unwrap();
    assert!(run_on_both_engines(&text, &coherence, &Options::new()).is_bounded());
    assert_eq!(
        run_on_both_engines(&text, &coherence, &Options::new().unroll(3)).verdict(),
        Verdict::Allowed
    );
    assert!(
        !run_on_both_engines(&text, &Model::builtin("armv8").unwrap(), &Options::new())
            .is_bounded()
    );
}

#[test]
fn where_the_bound_cuts_every_path_nothing_is_known() {
    for condition in ["exists (y=5)", "~exists (y=5)", "forall (y=0)"] {
        let outcome = under_sc(&format!(
            "{{ n=5; }} P0 {{ k = *n; while (k) {{ k -= 1; *y += 1; }} }} {condition}"
        ));
        assert_eq!(
            (outcome.verdict(), outcome.holds()),
            (Verdict::Unknown, None)
        );
    }
}

#[test]
fn a_filter_that_nothing_passes_gets_a_warning() {
    let warnings = |filter: &str| {
        under_sc(&format!("P0 {{ *x = 1; }} filter ({filter}) exists (x=3)"))
            .warnings()
            .count()
    };
    assert_eq!((warnings("x=1"), warnings("x=2")), (0, 1));
}

#[test]
fn the_verdict_says_on_its_own_line_that_it_is_bounded() {
    let threads = format!("P0 {{ {COUNT_TO_Y} }}\nP1 {{ *y = 3; }}");
    let folder = Folder::new()
        .with("exists.litmus", format!("TM t\n{threads}\nexists (0:i=3)"))
        .with("forall.litmus", format!("TM t\n{threads}\nforall (0:i=0)"))
        .with(
            "spin.litmus",
            "X86_64 spin\n{ }\n P0 ;\n L: incl (y) ;\n cmpl $0,(x) ;\n je L ;\nforall (x=1)",
        );
    insta::assert_snapshot!(folder.transcript(&[
        "run exists.litmus forall.litmus --brief -m sc",
        "run exists.litmus --brief -m sc,tso",
        "explain forall.litmus -m sc",
        "run spin.litmus --brief",
        "run spin.litmus --format herd",
    ]));
    let ran = folder.run("herd spin.litmus");
    assert!(
        ran.out.contains("States 0\nLoop Ok\n") && ran.status == Some(0),
        "{ran}"
    );
}

#[test]
fn a_higher_bound_changes_only_results_that_were_marked_bounded() {
    let models = models(&["sc", "armv8"]);
    let exact = Cell::new(0);
    check(cases(60), programs_with_loops(), |program| {
        for model in &models {
            let at = |bound| {
                outcome(
                    &program.text(),
                    model,
                    &Options::new().states(true).unroll(bound),
                )
            };
            let finals = |outcome: &Outcome| -> BTreeSet<String> {
                outcome
                    .states()
                    .unwrap_or_default()
                    .iter()
                    .map(ToString::to_string)
                    .collect()
            };
            let [low, high] = [1, 3].map(at);
            prop_assert!(finals(&low).is_subset(&finals(&high)));
            if !low.is_bounded() {
                exact.set(exact.get() + usize::from(program.text().contains("while")));
                prop_assert!(!high.is_bounded());
                prop_assert_eq!(
                    (low.verdict(), finals(&low)),
                    (high.verdict(), finals(&high))
                );
            }
        }
        Ok(())
    });
    assert!(
        exact.get() >= 10,
        "only {} results for loops were exact",
        exact.get()
    );
}

#[test]
fn a_jump_on_flags_that_nothing_sets_is_cut_like_any_other() {
    let text =
        "AArch64 t\n{ 0:X1=x; }\nP0 ;\nL: LDR W3,[X1] ;\nCAS W3,W5,[X1] ;\nB.NE L ;\nexists (x=1)";
    let outcome = crate::support::outcome(text, &Model::builtin("armv8").unwrap(), &Options::new());
    assert_eq!(outcome.verdict(), Verdict::Unknown);
    let doubt = "line 6: this tests condition flags that no instruction sets";
    assert!(outcome.warnings().any(|own| own.starts_with(doubt)));
}

#[test]
fn a_loop_that_constants_keep_going_past_every_limit_is_cut() {
    let text = "AArch64 t\n{ 0:X1=x; }\nP0 ;\nCMP W2,#1 ;\nL: LDR W3,[X1] ;\nCAS W3,W5,[X1] ;\n\
        ADD W5,W5,#1 ;\nB.NE L ;\nexists (x=1)";
    let outcome = crate::support::outcome(text, &Model::builtin("armv8").unwrap(), &Options::new());
    assert_eq!(outcome.verdict(), Verdict::Unknown);
}
