//! The `TM` notation: where a transaction may abort, and what is left of it then.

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
            ("t = begin A KIND; within t { r = 1; } *y = r; ifcommit t { }", "y=0"),
            ("t = begin A KIND; within t { r = 1; } r = 7; ifcommit t { }", "aborted(A) /\\ 0:r=7"),
            ("atomic A KIND { atomic B { *x = 1; } }", "aborted(A) /\\ ~aborted(B)"),
            ("atomic A KIND { *y = 1; t = begin B; }", "aborted(A) /\\ ~aborted(B)"),
            ("t = begin B; atomic A KIND { within t { *y = 1; } } ifcommit t { }", "committed(B) /\\ y=0"),
            (
                "t = begin B; atomic A KIND { ifcommit t { } else { *y = 1; } } within t { *x = 1; } ifcommit t { }",
                "aborted(A) /\\ x=1",
            ),
        ] {
            assert!(is_allowed(&format!("P0 {{ {} }}", code.replace("KIND", kind)), condition), "{kind}: {code}");
        }
    }
}

#[test]
fn only_an_undoable_abort_restores_registers() {
    for (kind, keeps) in [("relaxed", true), ("isolated", true), ("undoable", false)] {
        assert_eq!(is_allowed(&format!("P0 {{ atomic {kind} {{ r = 1; abort; }} }}"), "0:r=1"), keeps);
        let nested = format!("P0 {{ atomic {kind} {{ atomic undoable {{ r = 1; }} abort; }} }}");
        assert_eq!(is_allowed(&nested, "0:r=1"), keeps);
    }
}

#[test]
fn a_child_aborts_with_its_parent_but_not_the_other_way() {
    assert!(!is_allowed("P0 { atomic A { atomic B { *x = 1; } abort; } }", "x=1 \\/ committed(B)"));
    assert!(is_allowed("P0 { atomic A { atomic B { *x = 1; abort; } *y = 1; } }", "committed(A) /\\ x=0 /\\ y=1"));
}

#[test]
fn a_live_child_is_rolled_back_when_its_parent_aborts() {
    let code = "P0 { atomic A { t = begin B undoable; within t { r = 1; } abort; } *y = r; r = 5; }";
    assert!(is_allowed(code, "y=0 /\\ 0:r=5"));
    assert!(!is_allowed(code, "y=1 \\/ 0:r=0"));
}

#[test]
fn a_fault_stops_its_thread_and_half_a_transaction_never_commits() {
    let code = "P0 { atomic A { *x = 1; r = 1 / *zero; } *y = 1; }";
    assert!(is_allowed(code, "fault(0) /\\ aborted(A) /\\ x=0 /\\ y=0"));
    assert!(!is_allowed(code, "x=1 \\/ fault(0) /\\ y=1"));
}
