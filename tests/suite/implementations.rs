//! Tests transactions that are compiled into calls of a software TM.

use std::collections::BTreeSet;

use proptest::prelude::*;
use serde_json::Value;

use crate::support::Folder;
use crate::support::programs::{Program, Statement, Step, programs};
use crate::support::runner::{cases, check};

const BUILT_IN: [&str; 4] = ["lock", "tml", "norec", "tl2"];

fn run_json(text: &str, arguments: &str) -> Value {
    let ran = Folder::bare().shell(&format!("liftmus {arguments} - --format json"), text);
    serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{text}\n{ran}"))
}

/// Returns a test's final states under `sc`, each formatted like `0:r=1; [x]=2;`.
fn states(text: &str, arguments: &str) -> BTreeSet<String> {
    let row = run_json(text, &format!("run -m sc --states {arguments}"));
    assert_eq!(row["bounded"], false, "{text}\n{row}");
    let line = |state: &Value| {
        let values = state["values"].as_object().unwrap().iter();
        let pairs: Vec<String> = values
            .map(|(name, value)| format!("{name}={};", value.as_str().unwrap()))
            .collect();
        pairs.join(" ")
    };
    row["states"].as_array().unwrap().iter().map(line).collect()
}

/// Rewrites a program so that every access is in a transaction, and every read-modify-write becomes
/// a load.
fn fully_transactional(program: Program) -> Program {
    fn without_updates(statement: Statement) -> Statement {
        match statement {
            Statement::Add { register, location } => Statement::Load { register, location },
            Statement::If(register, then) => {
                Statement::If(register, Box::new(without_updates(*then)))
            }
            other => other,
        }
    }
    let step = |step| match step {
        Step::Plain(statement) => Step::Atomic("isolated", vec![without_updates(statement)]),
        Step::Atomic(kind, body) => {
            Step::Atomic(kind, body.into_iter().map(without_updates).collect())
        }
    };
    Program(
        program
            .0
            .into_iter()
            .map(|steps| steps.into_iter().map(step).collect())
            .collect(),
    )
}

#[test]
fn under_sc_committed_transactions_give_the_states_of_the_interpreter() {
    let clients = programs(&["relaxed", "isolated", "undoable"]).prop_map(fully_transactional);
    check(
        cases(40),
        (clients, prop::sample::select(&BUILT_IN[..])),
        |(client, implementation)| {
            let writers = client.0.iter().flatten().count();
            let found = states(
                &client.text(true),
                &format!("--using {implementation} --unroll {writers}"),
            );
            prop_assert_eq!(found, client.interleavings(), "using {}", implementation);
            Ok(())
        },
    );
}

#[test]
fn what_a_client_sees_of_aborts() {
    for (client, state) in [
        (
            "P0 { atomic A { r = 1; *x = 1; abort; } else { e = 1; } } locations [0:e; 0:r; x;]",
            "0:e=1; 0:r=1; [x]=0;",
        ),
        (
            "P0 { atomic A undoable { r = 1; *x = 1; abort; } } locations [0:r; x;]",
            "0:r=0; [x]=0;",
        ),
        (
            "fn f() { local n; n += 1; return n; } P0 { atomic undoable { f(); abort; } r = f(); } locations [0:r;]",
            "0:r=1;",
        ),
        (
            "P0 { atomic A { *x = 1; atomic B { abort; } else { e = 1; } } } locations [0:e; x;] exists (aborted(A) /\\ aborted(B))",
            "0:e=0; [x]=0; aborted(A)=1; aborted(B)=1;",
        ),
        (
            "P0 { atomic A { atomic B { *x = 1; } if (!*x) { atomic C { } } } } exists (committed(B) /\\ committed(C))",
            "committed(B)=1; committed(C)=0;",
        ),
        (
            "P0 { t = begin; within t { *x = 1; } within t { *x += 1; } ifcommit t { r = 1; } } locations [0:r; x;]",
            "0:r=1; [x]=2;",
        ),
        (
            "fn read(p) { atomic { return *p; } } P0 { *x = 3; r = read(x); } locations [0:r;]",
            "0:r=3;",
        ),
        (
            "P0 { atomic { *clock = 1; *taken = 1; a[1] = *clock + 1; } } locations [a[1]; clock; taken;]",
            "[clock]=1; [taken]=1; a[1]=2;",
        ),
        (
            "P0 { atomic { *x = 1; r = 1 / 0; } } P1 { atomic { s = *x; } } locations [1:s; x;] exists (fault(0))",
            "1:s=0; [x]=0; fault(0)=1;",
        ),
    ] {
        for implementation in BUILT_IN {
            let found = states(
                &format!("TM t\n{client}"),
                &format!("--using {implementation}"),
            );
            assert_eq!(
                found,
                BTreeSet::from([state.to_owned()]),
                "{client}, using {implementation}"
            );
        }
    }
}

#[test]
fn refinement_is_about_threads_that_end_and_about_new_hangs_and_failures() {
    let implementation = |begin: &str| {
        format!(
            "fn begin() {{ {begin} }} fn read(p) {{ return *p; }} fn write(p, v) {{ *p = v; }} fn commit() {{ }} fn rollback() {{ }}"
        )
    };
    for (client, begin, finding) in [
        (
            "P0 { atomic { *x = 1; abort; } while (!*x) { } *x = 0; } exists (hangs(0))",
            "",
            "cannot reach 1 of its 1",
        ),
        (
            "fn f() { assert(!*x); } P0 { atomic { *x = 1; abort; } f(); *x = 0; }",
            "",
            "the assertion on line 2 does not fail",
        ),
        (
            "P0..1 { atomic { *x = 1; } }",
            "while (swap(taken, 1)) { }",
            "no thread hangs",
        ),
    ] {
        let folder = Folder::bare()
            .with("t.litmus", format!("TM t\n{client}"))
            .with("mine.tm", implementation(begin));
        let ran = folder.run("refine t.litmus -m sc --using mine.tm");
        assert!(ran.status == Some(1) && ran.out.contains(finding), "{ran}");
        assert_eq!(
            folder.run("refine t.litmus -m sc --using norec").status,
            Some(0)
        );
    }
}

#[test]
fn the_condition_cannot_see_the_implementation() {
    let row = run_json(
        "TM t\nP0 { atomic { *x = 1; } }\nexists (clock=2)",
        "run -m sc --using norec",
    );
    assert_eq!(row["verdict"], "forbidden");
}

#[test]
fn witnesses_refinement_and_what_cannot_be_compiled() {
    let test = |code: &str| format!("TM t\n{code}\nexists (x=1)");
    let folder = Folder::new()
        .with(
            "dirty.litmus",
            "TM dirty\nP0 { atomic A { *x = 1; abort; } }\nP1 { r = *x; }\nexists (1:r=1)",
        )
        .with(
            "suspended.litmus",
            test("P0 { t = begin; within t { *x = 1; }\n*y = 1; ifcommit t { } }"),
        )
        .with("shared.litmus", test("P0 { t = *p; within t { *x = 1; } }"))
        .with("swap.litmus", test("P0 { atomic { swap(x, 1); } }"))
        .with(
            "full.litmus",
            test("P0 { atomic { for (i = 0; i < 9; i += 1) { x[i] = 1; } } }"),
        )
        .with("half.tm", "fn begin() { }\nfn read() { return 0; }");
    insta::assert_snapshot!(folder.transcript(&[
        "run dirty.litmus -m sc --using lock --engine enum",
        "refine dirty.litmus -m sc --using lock --kind relaxed --engine enum",
        "refine dirty.litmus -m ppc --using norec --kind relaxed",
        "run suspended.litmus shared.litmus swap.litmus full.litmus litmus/classic/x86/SB.litmus -m sc --using tml -j1",
        "run dirty.litmus --using half.tm",
        "run dirty.litmus --using norek",
        "stm implementations",
    ]));
    let explored = folder.shell(
        "liftmus explore dirty.litmus",
        "set using tml\nset using none",
    );
    let verdicts: Vec<&str> = explored
        .out
        .lines()
        .filter(|line| line.starts_with("dirty:"))
        .collect();
    assert_eq!(
        verdicts,
        [
            "dirty: forbidden under sc",
            "dirty: allowed under sc, using tml",
            "dirty: forbidden under sc"
        ]
    );
    assert!(
        folder
            .run("draw dirty.litmus --using tml")
            .out
            .contains("Wclock")
    );
    assert!(
        folder
            .run("explain dirty.litmus -m sc --using tml")
            .out
            .contains("A:< Wx1 abort>")
    );
}
