//! Tests where a transaction in the `TM` notation may abort, and which of its effects survive the
//! abort.

use liftmus::Verdict;

use crate::support::under_sc;

fn is_allowed(code: &str, condition: &str) -> bool {
    let verdict = under_sc(&format!("{code}\nexists ({condition})")).verdict();
    assert_ne!(verdict, Verdict::Unknown, "{code}");
    verdict == Verdict::Allowed
}

#[test]
fn a_transaction_may_abort_before_any_statement() {
    for kind in ["relaxed", "isolated", "undoable"] {
        for (code, condition) in [
            (
                "t = begin A KIND; within t { r = 1; } *y = r; ifcommit t { }",
                "y=0",
            ),
            (
                "t = begin A KIND; within t { r = 1; } r = 7; ifcommit t { }",
                "aborted(A) /\\ 0:r=7",
            ),
            (
                "atomic A KIND { atomic B { *x = 1; } }",
                "aborted(A) /\\ ~aborted(B)",
            ),
            (
                "atomic A KIND { *y = 1; t = begin B; }",
                "aborted(A) /\\ ~aborted(B)",
            ),
            (
                "t = begin B; atomic A KIND { within t { *y = 1; } } ifcommit t { }",
                "committed(B) /\\ y=0",
            ),
            (
                "t = begin B; atomic A KIND { ifcommit t { } else { *y = 1; } } within t { *x = 1; } ifcommit t { }",
                "aborted(A) /\\ x=1",
            ),
        ] {
            assert!(
                is_allowed(
                    &format!("P0 {{ {} }}", code.replace("KIND", kind)),
                    condition
                ),
                "{kind}: {code}"
            );
        }
    }
}

#[test]
fn only_an_undoable_abort_restores_registers() {
    for (kind, keeps) in [("relaxed", true), ("isolated", true), ("undoable", false)] {
        assert_eq!(
            is_allowed(
                &format!("P0 {{ atomic {kind} {{ r = 1; abort; }} }}"),
                "0:r=1"
            ),
            keeps
        );
        let nested = format!("P0 {{ atomic {kind} {{ atomic undoable {{ r = 1; }} abort; }} }}");
        assert_eq!(is_allowed(&nested, "0:r=1"), keeps);
    }
}

#[test]
fn a_child_aborts_with_its_parent_but_not_the_other_way() {
    assert!(!is_allowed(
        "P0 { atomic A { atomic B { *x = 1; } abort; } }",
        "x=1 \\/ committed(B)"
    ));
    assert!(is_allowed(
        "P0 { atomic A { atomic B { *x = 1; abort; } *y = 1; } }",
        "committed(A) /\\ x=0 /\\ y=1"
    ));
}

#[test]
fn a_live_child_is_rolled_back_when_its_parent_aborts() {
    let code =
        "P0 { atomic A { t = begin B undoable; within t { r = 1; } abort; } *y = r; r = 5; }";
    assert!(is_allowed(code, "y=0 /\\ 0:r=5"));
    assert!(!is_allowed(code, "y=1 \\/ 0:r=0"));
}

#[test]
fn a_fault_stops_its_thread_and_half_a_transaction_never_commits() {
    let code = "P0 { atomic A { *x = 1; r = 1 / *zero; } *y = 1; }";
    assert!(is_allowed(code, "fault(0) /\\ aborted(A) /\\ x=0 /\\ y=0"));
    assert!(!is_allowed(code, "x=1 \\/ fault(0) /\\ y=1"));
}

#[test]
fn a_register_of_a_live_undoable_transaction_cannot_be_read_from_outside() {
    let torn = "P0 { atomic W { *x = 1; *y = 1; } }
        P1 { t = begin A undoable; within t { a = *x; b = *y; if (a != b) { r = 1; } } *z = r; ifcommit t { } }";
    for code in [
        torn,
        "P0 { t = begin undoable; within t { r = 1; } if (r) { *z = 1; } ifcommit t { } }",
        "P0 { t = begin; atomic undoable { r = 1; within t { *z = r; } abort; } ifcommit t { } }",
        "P0 { t = begin undoable; within t { r = 1; } atomic undoable { r = 2; abort; } *z = r; ifcommit t { } }",
    ] {
        let outcome = under_sc(&format!("{code} exists (z=1)"));
        assert_eq!(outcome.verdict(), Verdict::Forbidden, "{code}");
        assert!(
            outcome.warnings().any(|warning| warning.contains("stuck")),
            "{code}"
        );
    }
}

#[test]
fn a_register_is_free_once_its_transaction_commits_or_it_is_written_outside() {
    for code in [
        "P0 { t = begin undoable; within t { r = 1; } ifcommit t { *z = r; } }",
        "P0 { t = begin undoable; within t { r = 2; } r = 1; within t { abort; } *z = r; }",
        "P0 { t = begin undoable; within t { r = 1; atomic { *z = r; } } ifcommit t { } }",
        "P0 { t = begin undoable; within t { r = 1; } *h = t; *z = r; } P1 { u = *h; if (u) { ifcommit u { } } }",
    ] {
        assert!(is_allowed(code, "z=1"), "{code}");
    }
}

#[test]
fn a_fate_orders_nothing_between_threads_but_a_thread_remembers_it() {
    let handed_on = "P0 { t = begin; within t { abort; } *h = t; } P1 { u = *h; if (u) { within u { r = 1; } } }";
    assert!(is_allowed(handed_on, "1:r=1"));
    assert!(!is_allowed(
        "P0 { atomic { t = begin; abort; } if (t) { within t { r = 1; } } }",
        "0:r=1"
    ));
}

#[test]
fn increments_and_assignments_in_expressions_mean_what_they_do_in_c() {
    for (code, state) in [
        ("n = 2; m = --n;", "0:m=1 /\\ 0:n=1"),
        ("n = 2; m = n++ + 10;", "0:m=12 /\\ 0:n=3"),
        ("n = 2; m = n--1 + --4;", "0:m=7 /\\ 0:n=2"),
        (
            "*x = 1; if (--*x == 0) { m = (*x)++ + 5; }",
            "0:m=5 /\\ x=1",
        ),
        ("local a[2]; i = 0; a[i++] = 7; m = ++a[0] + i;", "0:m=9"),
        (
            "*x = 4; while ((n = *x) == 0) { } m = (n += 2) * 2;",
            "0:m=12 /\\ 0:n=6",
        ),
        ("n = 5; while (n--) { m++; }", "0:m=5 /\\ 0:n=-1"),
        ("m = true; *x = false;", "0:m=true /\\ x=false"),
    ] {
        let outcome = crate::support::under_sc(&format!("P0 {{ {code} }}\nexists ({state})"));
        assert_eq!(outcome.verdict(), liftmus::Verdict::Allowed, "{code}");
        assert!(!outcome.is_bounded(), "{code}");
    }
}

#[test]
fn a_fault_gets_a_warning_unless_the_condition_asks_about_it() {
    let warns = |condition| {
        let threads = "P0 { *n = 1; }\nP1 { r = 1 / *n; }";
        let outcome = crate::support::under_sc(&format!("{threads}\nexists ({condition})"));
        outcome
            .warnings()
            .any(|warning| warning.starts_with("line 3: a thread can fault"))
    };
    assert!(warns("1:r=2") && !warns("fault(1)"));
}
