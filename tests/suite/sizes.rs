//! Tests that a limit refuses oversized tests early, whether they are long or only expand to a
//! large size.

use std::time::Duration;

use liftmus::{ErrorKind, Model, Options, Test, Verdict};

use crate::support::outcome;

fn limit_error(text: &str) -> String {
    let error = Test::parse(text).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    error.to_string()
}

#[test]
fn the_steps_of_all_threads_count_together() {
    let body = "*x = 1; ".repeat(2000);
    let calls = format!("TM t\nfn a() {{ {body} }}\nP0..255 {{ a(); }}\nexists (x=1)");
    assert!(limit_error(&calls).contains("too many steps in all threads"));
    let heading: Vec<_> = (0..256).map(|number| format!("P{number}")).collect();
    let rows = format!("{};\n", ["INC EAX"; 256].join("|")).repeat(500);
    let wide = format!("X86 t\n{{}}\n{};\n{rows}exists (x=1)", heading.join("|"));
    assert!(limit_error(&wide).contains("too many steps in all threads"));
}

#[test]
fn so_do_the_copies_of_one_large_expression() {
    let sum = (0..13).fold("r".to_string(), |sum, _| format!("({sum} + {sum})"));
    let text = format!("TM t\nlocal r;\nP0..255 {{ r = {sum}; }}\nexists (x=1)");
    assert!(limit_error(&text).contains("too many statements and parts of expressions"));
}

#[test]
fn tokens_are_counted_before_they_are_parsed_and_comments_are_free() {
    let signs = ";".repeat(2_000_001);
    for heading in [
        "TM t\n",
        "C t\n{}\n",
        "EXEC t\n",
        "LISA t\n{}\n",
        "PPC t\n{}\n",
    ] {
        assert!(limit_error(&format!("{heading}{signs}")).contains("too many words and signs"));
    }
    assert!(Test::parse(&format!("EXEC t\nThread 1: Wx1 (* {signs} *)")).is_ok());
}

#[test]
fn a_time_limit_that_ends_before_the_unrolling_does_gives_unknown() {
    let text = "TM t\nlocal i;\nP0 { while (i < 9) { *x = i; i = i + 1; } assert(*x == 8); }";
    let options = Options::new().timeout(Duration::ZERO).states(true);
    let outcome = outcome(text, &Model::builtin("sc").unwrap(), &options);
    assert_eq!(outcome.verdict(), Verdict::Unknown);
    assert!(outcome.states().is_none());
}
