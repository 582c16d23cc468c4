//! Tests the structured part of the `TM` notation: procedures, locals, loops, ranges of threads and
//! assertions.

use liftmus::{Model, Options, Verdict};

use crate::support::{Folder, allows, run_on_both_engines, under_sc};

/// Returns a program's final states under `sc`, and asserts that the run gives no warnings.
fn exact_final_states(program: &str) -> String {
    let model = Model::builtin("sc").unwrap();
    let text = format!("TM t\n{program}");
    let checked = run_on_both_engines(&text, &model, &Options::new());
    assert_eq!(checked.warnings().collect::<Vec<_>>(), [""; 0], "{program}");
    let states = crate::support::states(&text, &model, &Options::new());
    states.into_keys().collect::<Vec<_>>().join(" / ")
}

#[test]
fn what_each_construct_computes() {
    for (program, state) in [
        (
            "fn f(a) { r = a + 1; return r; } P0 { r = 5; s = f(r) * f(1); } locations [0:r; 0:s;]",
            "0:r=5; 0:s=12;",
        ),
        (
            "fn f() { n += 1; return n; } P0 { f(); r = f(); } locations [0:r;]",
            "0:r=1;",
        ),
        (
            "local n; fn f() { n += 1; return n; } P0..1 { f(); r = f(); } locations [0:r; 1:n;]",
            "0:r=2; 1:n=2;",
        ),
        (
            "fn f() { local n = 7; n += 1; return n; } P0 { f(); r = f(); } locations [0:r;]",
            "0:r=9;",
        ),
        (
            "local a[3]; P0 { for (i = 0; i < 3; i += 1) { a[i] = i * i; } r = a[1] + a[2]; } locations [0:r;]",
            "0:r=5;",
        ),
        (
            "fn f(a) { if (a) { return 1; } *x = 2; return 3; } P0 { r = f(1); } locations [0:r; x;]",
            "0:r=1; [x]=0;",
        ),
        (
            "P0 { for (i = 0; ; i += 1) { if (i == 2) { continue; } if (i > 4) { break; } r += i; } } locations [0:r;]",
            "0:r=8;",
        ),
        (
            "P0 { do { r += 1; } while (0); /* r = 9; */ } locations [0:r;]",
            "0:r=1;",
        ),
        (
            "const N = 3, M = N * 2; { x=M; } P0..N-1 { fetch_add(x, tid); } locations [x;]",
            "[x]=9;",
        ),
        (
            "{ x=12; } P0 { fetch_sub(x, 2); fetch_and(x, 6); fetch_or(x, 5); r = fetch_xor(x, 1); } locations [0:r; x;]",
            "0:r=7; [x]=6;",
        ),
        (
            "{ x=3; y=3; } P0 { fetch_min(x, -1); fetch_max(y, -1); } locations [x; y;]",
            "[x]=-1; [y]=3;",
        ),
        (
            "P0 { *x = 1; } P1 { r = *x; assume(r == 1); } locations [1:r;]",
            "1:r=1;",
        ),
        (
            "P0 { fn = 1; local = 2; for = 3; do = 4; break = 5; return = 6; const = 7; assert = fn + local + for + do + break + return + const; } locations [0:assert;]",
            "0:assert=28;",
        ),
    ] {
        assert_eq!(exact_final_states(program), state, "{program}");
    }
}

#[test]
fn a_loop_up_to_what_the_paths_have_counted_needs_no_bound() {
    let counting = "if (*x) { n += 1; } ".repeat(4);
    let program = format!(
        "P0 {{ *x = 1; }} P1 {{ {counting} for (i = 0; i < n; i += 1) {{ *y += 2; }} }} locations [y;]"
    );
    assert_eq!(
        exact_final_states(&program),
        "[y]=0; / [y]=2; / [y]=4; / [y]=6; / [y]=8;"
    );
}

#[test]
fn slips_that_would_make_every_assertion_hold_are_warned_of() {
    for (program, warning) in [
        (
            "{ p=0; } P0 { assert(*p != NULL); }",
            "and not 0; did you mean `const NULL = 0;`?",
        ),
        (
            "const LOCKED = 1; P0 { *s = LOCKED; assert(*s != LOCKD); }",
            "did you mean `LOCKED`?",
        ),
        (
            "P0 { *s = 1; if (cas(s, READY, 2) == 1) { assert(*s == 1); } }",
            "`READY` is the address",
        ),
        (
            "P0 { *o = tid; } P1 { *o = tid; assert(*o == tid); }",
            "`tid` is the address",
        ),
        (
            "fn try(l) { if (*l) { return 0; } *l = 1; } P0 { assert(!try(m)); }",
            "can end without a `return`",
        ),
        (
            "local held; fn lock() { helt = 1; } P0 { lock(); assert(held == 0); }",
            "did you mean `held`?",
        ),
    ] {
        let outcome = under_sc(program);
        let warnings: Vec<&str> = outcome.warnings().collect();
        assert!(
            warnings.iter().any(|own| own.contains(warning)),
            "{program}: {warnings:?}"
        );
    }
}

#[test]
fn conditions_compare_signed_values() {
    for (condition, holds) in [
        ("x < 0", true),
        ("x <= -2", true),
        ("x > -2", false),
        ("x >= 0", false),
        ("0:r > [x]", true),
    ] {
        let outcome = under_sc(&format!("P0 {{ *x = -2; r = 1; }}\nexists ({condition})"));
        assert_eq!(outcome.verdict() == Verdict::Allowed, holds, "{condition}");
    }
    let error = liftmus::Test::parse("TM t\nP0 { r = *x; }\nexists (0:r > x)").unwrap_err();
    assert!(error.to_string().contains("is an address"), "{error}");
}

#[test]
fn dependencies_flow_through_arguments_and_results() {
    let armv8 = Model::builtin("armv8").unwrap();
    let buffering = |procedure: &str| {
        format!(
            "TM t\n{procedure}\nP0 {{ r = *x; *y = f(r); }}\nP1 {{ r = *y; *x = f(r); }}\nexists (0:r=1 /\\ 1:r=1)"
        )
    };
    assert!(!allows(&armv8, &buffering("fn f(a) { return a - a + 1; }")));
    assert!(allows(&armv8, &buffering("fn f(a) { return 1; }")));
}

#[test]
fn a_call_is_part_of_its_transaction_and_a_return_commits() {
    let program = "fn add() { atomic { *x += 1; return 1; } return 0; }\nP0..1 { r = add(); }";
    for (condition, verdict) in [
        ("x=2", Verdict::Allowed),
        ("0:r=1 /\\ 1:r=1 /\\ x=1", Verdict::Forbidden),
        ("0:r=1 /\\ x=0", Verdict::Forbidden),
    ] {
        assert_eq!(
            under_sc(&format!("{program}\nexists ({condition})")).verdict(),
            verdict,
            "{condition}"
        );
    }
}

#[test]
fn threads_that_differ_by_their_number_are_not_taken_for_twins() {
    for last in 1..=3 {
        let outcome = under_sc(&format!("P0..2 {{ *x = tid + 1; }}\nexists (x={last})"));
        assert_eq!(outcome.verdict(), Verdict::Allowed);
    }
}

#[test]
fn assertions_and_errors_name_their_places() {
    let folder = Folder::new()
        .with("lib/check.tm", "fn check(value) {\n  assert(value == 1);\n}")
        .with("mp.litmus", "TM mp\n/* first */\n\"Message passing\"\ninclude \"lib/check.tm\"\nP0 { *x = 1; *y = 1; }\nP1 { while (!*y) { }\n  check(*x); }")
        .with("waits.litmus", "TM waits\n{ x=0; }\nP0 { assert(*x); }\nP1 { while (!*x) { } }")
        .with("recursion.litmus", "TM t\nfn f() { g(); }\nfn g() { f(); }\nP0 { f(); }\nexists (x=0)")
        .with("arguments.litmus", "TM t\nfn f(a) { break; }\nP0 { f(1, 2); }\nexists (x=0)")
        .with("break.litmus", "TM t\nfn f() { break; }\nP0 { while (1) { f(); } }\nexists (x=0)")
        .with("index.litmus", "TM t\nlocal a[2];\nfn f(i) { a[i] = 1; }\nP0 { *x = 2; }\nP1 { f(*x); }\nexists (x=0)")
        .with("missing.litmus", "TM t\ninclude \"nowhere.tm\"\nP0 { }\nexists (x=0)");
    insta::assert_snapshot!(folder.transcript(&[
        "run mp.litmus -m tso --brief",
        "run mp.litmus -m tso,armv8 --brief",
        "explain mp.litmus -m ppc",
        "run waits.litmus -m sc --brief",
        "run recursion.litmus arguments.litmus break.litmus index.litmus missing.litmus -j1",
    ]));
}

#[test]
fn a_witness_has_no_needless_retry_and_repairs_are_in_the_procedures() {
    let folder = Folder::new();
    let ran = folder.run("explain litmus/algorithms/treiber-stack.litmus -m armv8");
    let pusher = ran
        .out
        .lines()
        .find(|line| line.starts_with("  P0 "))
        .unwrap();
    assert!(
        pusher.matches("Rtop").count() <= 4 && pusher.contains("Wfirst[1]="),
        "{ran}"
    );
    let repair = ran
        .out
        .find("a release of the write in `while (cas(top, old, node) != old)` in `push` (line 15)");
    assert!(
        repair.is_some() && repair < ran.out.find("Run of the automaton"),
        "{ran}"
    );
}
