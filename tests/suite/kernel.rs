//! Tests the Linux kernel's primitives, and users' own models with herd-style bell files, macros
//! and locks.

use liftmus::{Model, Options, Outcome, Verdict};

use crate::inputs::{fuzz_cases, mutants};
use crate::support::runner::check;
use crate::support::{BINARY, Folder, run_on_both_engines};

/// Builds a kernel C test whose threads all have the same parameters. Each thread is on a line of
/// its own, starting at line 3.
fn test_text(threads: &[&str], condition: &str) -> String {
    let thread = |(number, body)| {
        format!("P{number}(int *x, int *y, spinlock_t *a, spinlock_t *b) {{ {body} }}\n")
    };
    let threads: String = threads.iter().enumerate().map(thread).collect();
    format!("C t\n{{ }}\n{threads}exists ({condition})\n")
}

fn under_lkmm(threads: &[&str], condition: &str) -> Outcome {
    let model = Model::builtin("lkmm").unwrap();
    run_on_both_engines(&test_text(threads, condition), &model, &Options::new())
}

#[test]
fn a_lock_that_is_never_granted_is_a_hang() {
    let section = "spin_lock(a); WRITE_ONCE(*x, 1); spin_unlock(a);";
    let both = "spin_lock(a); spin_lock(b); spin_unlock(b); spin_unlock(a);";
    for (other, hangs) in [
        ("spin_lock(a); spin_unlock(a);", false),
        (
            "spin_lock(b); if (spin_trylock(a)) spin_unlock(a); spin_unlock(b);",
            false,
        ),
        (
            "spin_lock(b); spin_lock(a); spin_unlock(a); spin_unlock(b);",
            true,
        ),
        ("spin_lock(a); if (!READ_ONCE(*x)) spin_unlock(a);", true),
        (
            "spin_lock(a); while (!READ_ONCE(*x)) cpu_relax(); spin_unlock(a);",
            true,
        ),
        (
            "spin_lock(b); spin_lock(b); spin_unlock(b); spin_unlock(b);",
            true,
        ),
    ] {
        let threads = [&format!("{section} {both}"), other];
        let asked = under_lkmm(&threads, "hangs(0)");
        assert_eq!(asked.verdict() == Verdict::Allowed, hangs, "{other}");
        let unasked = under_lkmm(&threads, "x=0");
        assert_eq!(
            unasked
                .warnings()
                .any(|warning| warning.contains("for ever")),
            hangs,
            "{other}"
        );
    }
}

#[test]
fn try_cmpxchg_hands_back_what_it_found() {
    let body = "int old = 0; int won = atomic_try_cmpxchg(x, &old, 5);";
    for (condition, verdict) in [
        (r"0:won=1 /\ 1:won=0 /\ 1:old=5", Verdict::Allowed),
        (r"0:won=1 /\ 1:won=1", Verdict::Forbidden),
        (r"1:won=0 /\ 1:old=0", Verdict::Forbidden),
    ] {
        assert_eq!(
            under_lkmm(&[body, body], condition).verdict(),
            verdict,
            "{condition}"
        );
    }
}

#[test]
fn a_value_may_copy_itself_across_a_branch_if_nothing_looks_at_it() {
    let copy = |from, to| {
        format!("int flag = READ_ONCE(*y); int r = 0; if (flag) r = *{from}; *{to} = r;")
    };
    let threads = [&copy("a", "b"), &copy("b", "a"), "WRITE_ONCE(*y, 1);"];
    let outcome = under_lkmm(&threads, r"0:flag=1 /\ 1:flag=1");
    assert_eq!(outcome.verdict(), Verdict::Allowed);
    assert!(
        outcome
            .warnings()
            .all(|warning| !warning.contains("only from themselves"))
    );
}

const BELL: &str = "enum Marks = 'once || 'full\ninstructions R[{'once}]\n";

const MACROS: &str = "GET(X) __load{once}(*X)\nPUT(X, V) { __store{once}(*X, V); }\nBARRIER() { __fence{full}; }\n\
    TAKE(X) { __lock(X); }\nGIVE(X) { __unlock(X); }\nTRY(X) __trylock(X)\n";

/// A cat model of sequential consistency that chooses `rf` and `co` for locks itself. A failed
/// trylock reads another thread's lock, and a lock reads the unlock just before it.
const MODEL: &str = r#"
include "cross.cat"
let as-edge pair = pair ++ 0
let holders attempt = map as-edge ((LKW * {attempt}) & loc & ext)
with refusals from cross(map holders LF)
let taking = ([LKR] ; po-loc ; [LKW]) \ (po ; po)
let section = [LKW] ; singlestep([LKW | UL] ; po-loc ; [LKW | UL]) ; [UL]
let W = W | LKW
let co0 = co0 | [IW] ; loc ; [LKW]
include "cos-opt.cat"
let co = (co | section | section^-1 ; co)+
let rf = rf | refusals | [IW | UL] ; singlestep(co) ; taking^-1
acyclic po | rf | co | (rf^-1 ; co) \ id as order
"#;

fn with_own_files() -> Folder {
    let increment = "TAKE(a); int r = GET(x); PUT(x, r + 1); GIVE(a);";
    let attempt = "int won = TRY(a); if (won) { PUT(x, 5); GIVE(a); }";
    Folder::bare()
        .with(
            "model/mine.cfg",
            "macros mine.def\nbell mine.bell\nmodel mine.cat\nfontsize 8\n",
        )
        .with("model/mine.def", MACROS)
        .with("model/mine.bell", BELL)
        .with("model/mine.cat", MODEL)
        .with(
            "locks.litmus",
            test_text(&[increment, increment, attempt], r"2:won=0 /\ x=1"),
        )
        .with(
            "unknown.litmus",
            test_text(&["PUT(x, 1);", "WRITE_ONCE(*x, 1);"], "x=1"),
        )
}

#[test]
fn a_configuration_of_ones_own_runs_through_a_link_called_herd7() {
    let folder = with_own_files();
    std::os::unix::fs::symlink(BINARY, folder.path("herd7")).unwrap();
    let log = folder.shell(
        "./herd7 -conf model/mine.cfg locks.litmus unknown.litmus | grep -v ^Time",
        "",
    );
    insta::assert_snapshot!(log);
}

#[test]
fn both_engines_find_the_same_choices_for_locks() {
    let folder = with_own_files();
    let log = |engine| {
        let command = format!(
            "liftmus run --conf model/mine.cfg --format herd --engine {engine} locks.litmus | grep -v ^Time"
        );
        folder.shell(&command, "").out
    };
    assert!(log("z3").contains("Never 0 "));
    assert_eq!(log("z3"), log("enum"));
    assert_eq!(
        folder
            .run("snapshot --conf model/mine.cfg locks.litmus")
            .out,
        "Recorded 1 test in mine.snapshot.\n"
    );
}

#[test]
fn a_result_comment_is_an_expectation() {
    let threads = ["WRITE_ONCE(*x, 1);", "int r = READ_ONCE(*x);"];
    for (result, status) in [
        ("Sometimes", 0),
        ("Never", 1),
        ("Always", 1),
        ("Sometimes DATARACE", 1),
        ("DEADLOCK", 1),
    ] {
        let text =
            test_text(&threads, "1:r=1").replace("{ }", &format!("(* Result: {result} *)\n{{ }}"));
        let ran = Folder::bare().with("t.litmus", text).run("run t.litmus");
        assert_eq!(ran.status, Some(status), "{result}: {ran}");
    }
}

#[test]
fn damaged_macros_are_used_or_refused_with_a_line() {
    let folder = with_own_files();
    let mutants = mutants(vec![MACROS.into()]);
    check(fuzz_cases() / 15, mutants, |text| {
        std::fs::write(folder.path("model/mine.def"), text).unwrap();
        let ran = folder.run("run --conf model/mine.cfg locks.litmus --timeout 1");
        let is_located = ran.err.contains("-->") && !ran.err.contains("panicked");
        proptest::prop_assert!(matches!(ran.status, Some(0 | 3)) || is_located, "{ran}");
        Ok(())
    });
}
