//! Tests C11 programs as people write them: errors, warnings, races, transactions and repairs.

use liftmus::{Model, Options, Outcome, Test, Verdict};

use crate::support::{Folder, run_on_both_engines};

/// Builds a C test whose threads all have the same parameters. Each thread is on a line of its own,
/// starting at line 3.
fn test_text(threads: &[&str], condition: &str) -> String {
    let thread = |(number, body)| {
        format!(
            "P{number}(atomic_int *x, atomic_int *y, int *data, int *more, mtx_t *a, mtx_t *b) {{ {body} }}\n"
        )
    };
    let threads: String = threads.iter().enumerate().map(thread).collect();
    format!("C t\n{{ }}\n{threads}exists ({condition})\n")
}

fn under_rc11(threads: &[&str], condition: &str) -> Outcome {
    let model = Model::builtin("rc11").unwrap();
    run_on_both_engines(&test_text(threads, condition), &model, &Options::new())
}

fn has_only_data_race_flag(outcome: &Outcome) -> bool {
    outcome.flags().eq(["data-race"])
}

fn warnings(outcome: &Outcome) -> String {
    outcome.warnings().collect::<Vec<_>>().join("\n")
}

#[test]
fn what_has_no_meaning_is_refused_with_its_line() {
    for (body, cause) in [
        ("atomic_stor(x, 1);", "no macro or function `atomic_stor`"),
        ("int r = missing + 1;", "`missing` is not declared"),
        ("*data++;", "steps the pointer"),
        (
            "atomic_store_explicit(x, memory_order_release, 1);",
            "orders come after",
        ),
        ("atomic_store_explicit(x, 1);", "one memory order"),
        ("atomic_store(x, 010);", "octal"),
        ("synchronized { __transaction_cancel; }", "can be cancelled"),
        ("float half = 1; half = half / 2;", "floating-point"),
        ("*data = (long double) 1 / 2 * 2;", "floating-point"),
        ("_Float16 half = 1;", "floating-point"),
        ("unsigned __int128 wide = 1;", "128-bit"),
        ("__uint128_t wide = 1;", "128-bit"),
        ("goto out;", "`goto` is not supported"),
    ] {
        let error = Test::parse(&test_text(&["", body], "x=1")).unwrap_err();
        assert!(error.message().contains(cause), "{body}: {error}");
        assert_eq!(error.line(), Some(4), "{body}");
    }
}

#[test]
fn an_unclosed_brace_is_blamed_on_its_thread() {
    let error = Test::parse(&test_text(&["", "if (*data) { *more = 1;", ""], "x=1")).unwrap_err();
    assert!(
        error.render().contains("P1(") || error.render().contains("line 4"),
        "{}",
        error.render()
    );
}

#[test]
fn what_c_would_read_otherwise_gets_a_warning() {
    for (body, doubt) in [
        ("int r = 1; { int r = 2; } *data = r;", "no new variable"),
        ("data = 1;", "did you mean `*data`"),
        ("int data = 1;", "hides the location"),
        ("word r = 300; *data = r;", "type is not known"),
        ("*x = 1;", "herd7 takes it to be plain"),
        ("int r = 1 << (*data + 32);", "C leaves undefined"),
        ("atomic_store(1, x);", "plain number as an address"),
        ("data[1] = 1;", "past the end"),
        (
            "atomic_store_explicit(x, 1, memory_order_acquire);",
            "a store to acquire",
        ),
        (
            "int r = atomic_load_explicit(x, memory_order_release);",
            "a load to release",
        ),
        (
            "int seen = 0; sen = *data; *more = seen;",
            "did you mean `seen`",
        ),
    ] {
        let said = warnings(&under_rc11(&[body], "x=1"));
        assert!(
            said.contains(doubt) && said.starts_with("line 3"),
            "{body}: {said}"
        );
    }
    for body in [
        "for (int i = 0; i < 2; i++) { (*data)++; } for (int i = 0; i < 2; i++) { ++*more; }",
        "if (*data) { int r = 1; *more = r; } else { int r = 2; *more = r; }",
        "unsigned r = *data + 1; *more = r;",
    ] {
        assert_eq!(warnings(&under_rc11(&[body], "x=1")), "", "{body}");
    }
}

#[test]
fn a_bool_holds_only_a_truth_value() {
    let body = "bool t = 4, u; u = 6; int v = (bool) 8, w = (int) 8; bool *p = data; *p = 1;";
    let outcome = under_rc11(&[body], r"0:t=1 /\ 0:u=1 /\ 0:v=1 /\ 0:w=8 /\ data=1");
    assert_eq!(outcome.verdict(), Verdict::Allowed);
}

#[test]
fn a_race_counts_although_a_thread_then_waits_for_ever() {
    let reader = "int r = *data; if (r) { while (!atomic_load(y)) { } }";
    let gate = "if (atomic_load_explicit(x, memory_order_relaxed)) { *data = 2; while (!atomic_load(y)) { } }";
    let opener = "*data = 1; atomic_store_explicit(x, 1, memory_order_relaxed);";
    assert!(has_only_data_race_flag(&under_rc11(
        &[opener, gate],
        "data=2"
    )));
    assert!(!has_only_data_race_flag(&under_rc11(
        &["", reader],
        "data=2"
    )));
}

#[test]
fn mutexes_that_are_taken_in_two_orders_can_deadlock() {
    let nest = |outer, inner| {
        format!(
            "mtx_lock({outer}); mtx_lock({inner}); (*data)++; mtx_unlock({inner}); mtx_unlock({outer});"
        )
    };
    for (second, verdict) in [
        (nest("b", "a"), Verdict::Allowed),
        (nest("a", "b"), Verdict::Forbidden),
    ] {
        let outcome = under_rc11(&[&nest("a", "b"), &second], r"hangs(0) /\ hangs(1)");
        assert_eq!(outcome.verdict(), verdict);
        assert!(!has_only_data_race_flag(&outcome));
    }
}

#[test]
fn a_cancelled_transaction_sees_one_state_and_leaves_none() {
    let writer = "synchronized { *data = 1; *more = 1; }";
    let undone = "int r = 0; __transaction_atomic { r = 1; *data = 2; __transaction_cancel; }";
    let outcome = under_rc11(&[writer, undone], r"data=2 \/ 1:r=1");
    assert!(outcome.verdict() == Verdict::Forbidden && !has_only_data_race_flag(&outcome));

    // This transaction is cancelled only if it sees just one of the writer's two stores.
    let torn = "int done = 0; __transaction_atomic { done = 1; int r = *data; int s = *more; if (r != s) __transaction_cancel; }";
    assert_eq!(
        under_rc11(&[writer, torn], "1:done=0").verdict(),
        Verdict::Forbidden
    );

    assert!(has_only_data_race_flag(&under_rc11(
        &["int r = *data;", undone],
        "data=2"
    )));
}

#[test]
fn the_loads_of_one_expression_are_not_ordered() {
    let writer = "atomic_store(x, 1); atomic_store(y, 1);";
    for (reader, verdict) in [
        (
            "int r = 2 * atomic_load(y) + atomic_load(x);",
            Verdict::Allowed,
        ),
        (
            "int r = 2 * atomic_load(y); r += atomic_load(x);",
            Verdict::Forbidden,
        ),
    ] {
        assert_eq!(
            under_rc11(&[writer, reader], "1:r=2").verdict(),
            verdict,
            "{reader}"
        );
    }
}

#[test]
fn repairs_are_in_the_words_of_c_and_say_what_becomes_of_a_race() {
    let relaxed_add = "atomic_fetch_add_explicit(x, 1, memory_order_relaxed)";
    let counted = [
        format!("*data = 1; int seen = 1; if ({relaxed_add}) {{ seen = *more; }}"),
        format!("*more = 1; int seen = 1; if ({relaxed_add}) {{ seen = *data; }}"),
    ];
    let publisher = "*data = 1; atomic_store(x, 1);";
    let within_one = "int stale = atomic_load_explicit(x, memory_order_relaxed) && !*data;";
    let unguarded = "int flag = atomic_load_explicit(x, memory_order_relaxed); int seen = *data;";
    let folder = Folder::bare()
        .with(
            "counted.litmus",
            test_text(&[&counted[0], &counted[1]], r"0:seen=0 \/ 1:seen=0"),
        )
        .with(
            "one.litmus",
            test_text(&[publisher, within_one], "1:stale=1"),
        )
        .with(
            "unguarded.litmus",
            test_text(&[publisher, unguarded], r"1:flag=1 /\ 1:seen=0"),
        );
    let repairs = |name| {
        let out = folder.run(&format!("explain {name}.litmus")).out;
        let (_, last) = out.trim_end().rsplit_once("\n\n").unwrap();
        format!("{name}\n{last}\n")
    };
    insta::assert_snapshot!(["counted", "one", "unguarded"].map(repairs).concat());
}

#[test]
fn a_snapshot_and_a_comparison_notice_a_race_that_changes_no_state() {
    let rc11 =
        std::fs::read_to_string(format!("{}/cat/lib/c-family.cat", crate::support::ROOT)).unwrap();
    let (blind, _) = rc11.split_once("undefined_unless").unwrap();
    let folder = Folder::bare()
        .with(
            "t.litmus",
            test_text(&["*data = 1;", "*data = 1;"], "data=1"),
        )
        .with(
            "blind.cat",
            blind.replacen(
                "call",
                "let continues-release = 0 let Unordered = CON call",
                1,
            ),
        );
    let transcript = folder.transcript(&[
        "snapshot -m rc11 -f s t.litmus",
        "snapshot -m blind.cat -f s t.litmus",
        "compare rc11 blind.cat t.litmus",
    ]);
    insta::assert_snapshot!(transcript + &folder.read("s"));
}
