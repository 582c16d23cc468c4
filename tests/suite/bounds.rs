//! Loops: which are followed to their end, and what is said when the bound cuts one.

use liftmus::{Model, Options, Verdict};

use crate::support::{outcome, under_sc};

#[test]
fn a_loop_that_constants_decide_is_followed_to_its_end() {
    for (code, total) in [
        ("while (i < 5) { *x += 1; i += 1; }", 5),
        ("n = 8; while (i < n / 2 && i % 7 != 6) { *x += 1; i++; }", 4),
        ("while (i < 3) { j = 0; while (j < 4) { k += 1; j++; } i++; } *x = k;", 12),
        ("while (i < 4) { atomic { *x += 1; } i++; }", 4),
        ("atomic { while (i < 4) { *x += 1; i++; } }", 4),
        ("while (i < 5) { while (*lock) { } k += 1; i++; } *x = k;", 5),
        ("while (i < 200) { i++; } *x = i;", 200),
    ] {
        let outcome = under_sc(&format!("P0 {{ {code} }}\nexists (x={total})"));
        assert_eq!((outcome.verdict(), outcome.is_bounded()), (Verdict::Allowed, false), "{code}");
    }
}

#[test]
fn a_constant_loop_that_is_endless_or_too_long_is_cut_and_not_refused() {
    let too_many_events = format!("while (i < 200) {{ {} i++; }}", "*y = 1; ".repeat(11));
    for code in ["while (i < 3) { *y = 1; i = 0; }", "while (i < 1000) { i++; }", &too_many_events] {
        let text = format!("TM t\nP0 {{ if (*x) {{ {code} }} }}\nP1 {{ *x = 1; }}\nexists (y=2)");
        let outcome = outcome(&text, &Model::builtin("sc").unwrap(), &Options::new());
        assert_eq!((outcome.verdict(), outcome.is_bounded()), (Verdict::Forbidden, true), "{code}");
    }
}
