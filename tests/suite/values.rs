//! Tests where values come from, including thin air, under a model that orders nothing between
//! locations.

use liftmus::{Engine, Model, Options, Verdict};

use crate::support::{run_on_both_engines, states};

fn coherence() -> Model {
    Model::parse("coherence", "acyclic po-loc | rf | co | fr").unwrap()
}

/// Returns a program's verdict under coherence alone, and whether the run warns about values out of
/// thin air.
fn verdict_and_thin_air_warning(program: &str) -> (Verdict, bool) {
    let outcome = run_on_both_engines(&format!("TM t\n{program}"), &coherence(), &Options::new());
    (
        outcome.verdict(),
        outcome
            .warnings()
            .any(|warning| warning.contains("only from themselves")),
    )
}

const COPY_Y_TO_X: &str = "P1 { *x = *y; }";

#[test]
fn a_value_cannot_found_itself_whatever_asks_for_it() {
    for rest in [
        "*y = r; } exists (0:r=42)",
        "*y = 2 * r + 1; } exists (0:r=-1)",
        "*y = (r == 1); } exists (0:r=1)",
        "*y = (r == 1); } filter (0:r=1) exists (true)",
        "*y = (r == 1); if (r == 1) { *z = 1; } } exists (z=1)",
    ] {
        assert_eq!(
            verdict_and_thin_air_warning(&format!("{COPY_Y_TO_X} P0 {{ r = *x; {rest}")).0,
            Verdict::Forbidden,
            "{rest}"
        );
    }
}

#[test]
fn thin_air_is_mentioned_where_a_candidate_has_it() {
    for write in ["r", "2 * r + 1", "r + 1", "r == 1"] {
        assert!(
            verdict_and_thin_air_warning(&format!(
                "{COPY_Y_TO_X} P0 {{ r = *x; *y = {write}; }} exists (0:r=0)"
            ))
            .1,
            "{write}"
        );
    }
    assert!(
        !verdict_and_thin_air_warning(&format!(
            "{COPY_Y_TO_X} P0 {{ r = *x; *y = 1; }} exists (0:r=1)"
        ))
        .1
    );
    assert!(!verdict_and_thin_air_warning("P0 { *x += 1; } P1 { *x += 1; } exists (x=2)").1);
}

#[test]
fn a_branch_or_a_zero_founds_a_value() {
    for write in [
        "if (r == 1) { *y = 1; }",
        "if (r == 1) { v = 1; } *y = v;",
        "*y = r * *z + 1;",
        "*y = (r & *z) + 1;",
    ] {
        assert_eq!(
            verdict_and_thin_air_warning(&format!(
                "{COPY_Y_TO_X} P0 {{ r = *x; {write} }} exists (0:r=1)"
            ))
            .0,
            Verdict::Allowed,
            "{write}"
        );
    }
}

#[test]
fn a_zero_founds_a_value_however_it_is_shifted_or_divided() {
    for operation in ["LSR", "ASR", "UDIV"] {
        let text = format!(
            "AArch64 t
             {{ uint64_t x=1; uint64_t y=1; 0:X1=x; 0:X3=y; 1:X1=y; 1:X3=x; }}
              P0                    | P1                    ;
              LDR X0,[X1]           | LDR X0,[X1]           ;
              {operation} X2,XZR,X0 | {operation} X2,XZR,X0 ;
              STR X2,[X3]           | STR X2,[X3]           ;
             exists (0:X0=0 /\\ 1:X0=0)"
        );
        let outcome = run_on_both_engines(&text, &coherence(), &Options::new());
        assert_eq!(outcome.verdict(), Verdict::Allowed, "{operation}");
    }
}

#[test]
fn the_order_of_the_threads_does_not_decide_what_is_founded() {
    let threads = [
        "{ s = *y; *x = s + 5; }",
        "{ r = *x; q = *z; *y = ((r == 1) & (q == 1)) + 2; }",
    ];
    for (first, second) in [(0, 1), (1, 0)] {
        let text = format!(
            "TM t\nP0 {} P1 {} exists ({second}:r=7)",
            threads[first], threads[second]
        );
        for engine in [Engine::Enum, Engine::Z3] {
            let executions: u64 = states(&text, &coherence(), &Options::new().engine(engine))
                .values()
                .flatten()
                .sum();
            assert_eq!(executions, 4, "{text}");
        }
    }
}

#[test]
fn addresses_may_form_a_cycle() {
    let assembly = "AArch64 t
        { uint64_t x=a; uint64_t y=b; uint64_t a; uint64_t b; 0:X1=x; 1:X1=y; }
         P0          | P1          ;
         LDR X0,[X1] | LDR X0,[X1] ;
         STR X1,[X0] | STR X1,[X0] ;
        exists (0:X0=y /\\ 1:X0=x)";
    let through_stores =
        "TM t\nP0 { i = *x; y[i - 3] = 3; } P1 { j = *y; x[j - 3] = 3; } exists (0:i=3 /\\ 1:j=3)";
    let through_a_load =
        "TM t\n{ a[5]=5; } P0 { i = *x; *y = a[i]; } P1 { *x = *y; } exists (0:i=5)";
    for text in [assembly, through_stores, through_a_load] {
        assert_eq!(
            run_on_both_engines(text, &coherence(), &Options::new()).verdict(),
            Verdict::Allowed,
            "{text}"
        );
        let armv8 = Model::builtin("armv8").unwrap();
        assert_eq!(
            run_on_both_engines(text, &armv8, &Options::new()).verdict(),
            Verdict::Forbidden,
            "{text}"
        );
    }
}

#[test]
fn a_model_that_forbids_only_short_cycles_has_the_long_ones() {
    let short = "acyclic po-loc | rf | co | fr\nlet hop = (addr | data | ctrl | rfi)+ ; rfe\n\
                 irreflexive hop ; hop? ; hop? ; hop?";
    let ring = |size: usize| {
        let thread = |at| format!("P{at} {{ i = t{at}[1]; t{}[i] = 1; }}\n", (at + 1) % size);
        format!(
            "TM t\n{}exists (0:i=1)",
            (0..size).map(thread).collect::<String>()
        )
    };
    let model = Model::parse("short", short).unwrap();
    let verdict = |size| crate::support::outcome(&ring(size), &model, &Options::new()).verdict();
    assert_eq!([4, 5].map(verdict), [Verdict::Forbidden, Verdict::Allowed]);
}
