//! Tests how races, hangs and faults show in the headline, in the exit status and in the output of
//! `explain`.

use crate::support::Folder;

const RACY: &str = "C racy\n{ n=2; d=7; }\n\
    P0(atomic_int *n, int *d) { assert(*d == 7);\n if (atomic_fetch_sub_explicit(n, 1, memory_order_relaxed) == 1) *d = 0; }\n\
    P1(atomic_int *n, int *d) { assert(*d == 7);\n if (atomic_fetch_sub_explicit(n, 1, memory_order_relaxed) == 1) *d = 0; }";
const HANGING: &str = "TM hanging\nP0 { assert(*x == 0); }\nP1 { while (*y == 0) {} }";
const FAULTING: &str = "TM faulting\nlocal a, r;\nP0 { *x = 1; store_release(f, 1); }\n\
    P1 { if (*f) {\n a = *x; r = 8 / a; assert(r == 8); } }";
const BOUNDED: &str =
    "TM bounded\nP0 { while (*f == 0) { fetch_add(n, 1); } }\nP1 { *f = 1; assert(*x == 0); }";

fn folder() -> Folder {
    Folder::new()
        .with("racy.litmus", RACY)
        .with("hanging.litmus", HANGING)
        .with("faulting.litmus", FAULTING)
        .with("bounded.litmus", BOUNDED)
}

#[test]
fn a_headline_names_the_defect_and_does_not_reassure() {
    for (arguments, said, kind, line) in [
        ("racy.litmus", "undefined behaviour: data-race", "race", 4),
        (
            "hanging.litmus -m sc",
            "a thread can hang on line 3",
            "hang",
            3,
        ),
        (
            "faulting.litmus -m armv8",
            "a thread can fault on line 5",
            "fault",
            5,
        ),
    ] {
        let out = folder().run(&format!("run {arguments}")).out;
        let headline = out.lines().next().unwrap();
        assert!(
            headline.contains(said) && !out.contains("assertions hold"),
            "{out}"
        );
        let json = folder().run(&format!("run {arguments} --format json")).out;
        let row: serde_json::Value = serde_json::from_str(&json).unwrap();
        assert_eq!(row["verdict"], "forbidden");
        assert_eq!(row["defects"][0]["kind"], kind);
        let found = row["defects"][0]["line"].as_u64().unwrap();
        assert!(
            found == line || kind == "race" && (3..=6).contains(&found),
            "{json}"
        );
    }
}

#[test]
fn only_strict_fails_a_run_for_a_defect_or_a_cut() {
    for command in ["run", "explain"] {
        for arguments in [
            "racy.litmus",
            "hanging.litmus -m sc",
            "faulting.litmus -m armv8",
            "bounded.litmus -m sc",
        ] {
            let status = |flag| {
                folder()
                    .run(&format!("{command} {arguments} {flag}"))
                    .status
            };
            assert_eq!(
                [status(""), status("--strict")],
                [Some(0), Some(1)],
                "{command} {arguments}"
            );
        }
    }
    let sound = folder().run("run faulting.litmus -m sc --strict");
    assert!(
        sound.status == Some(0) && sound.out.contains("all assertions hold"),
        "{sound}"
    );
}

#[test]
fn explain_shows_a_race_and_repairs_it() {
    insta::assert_snapshot!(folder().run("explain racy.litmus"));
}

#[test]
fn explain_shows_a_fault_and_repairs_it() {
    insta::assert_snapshot!(folder().run("explain faulting.litmus -m armv8"));
}

#[test]
fn explain_shows_a_hang_that_nothing_repairs() {
    insta::assert_snapshot!(folder().run("explain hanging.litmus -m sc"));
}

#[test]
fn the_explorer_writes_the_repair_of_a_race_into_the_test() {
    let ran = folder().shell("liftmus explore racy.litmus", "repair 1\nrun\n");
    let (_, after) = ran.out.rsplit_once("racy: forbidden").unwrap();
    assert!(after.contains("all assertions hold"), "{ran}");
}

#[test]
fn orders_are_offered_weakest_first() {
    let seqlock = "C seqlock\n{ }\nP0(atomic_int *s, atomic_int *a, atomic_int *b) {\n\
        atomic_store_explicit(s, 1, memory_order_relaxed);\natomic_store_explicit(a, 1, memory_order_relaxed);\n\
        atomic_store_explicit(b, 1, memory_order_relaxed);\natomic_store_explicit(s, 2, memory_order_relaxed); }\n\
        P1(atomic_int *s, atomic_int *a, atomic_int *b) {\nint t = atomic_load_explicit(s, memory_order_relaxed);\n\
        int u = atomic_load_explicit(a, memory_order_relaxed);\nint v = atomic_load_explicit(b, memory_order_relaxed);\n\
        if (t != 1 && t == atomic_load_explicit(s, memory_order_relaxed)) assert(u == v); }";
    let folder = Folder::new().with("seqlock.litmus", seqlock);
    let first_repair = |file: &str| {
        let json = folder
            .run(&format!("explain {file} -m rc11 --format json"))
            .out;
        let row: serde_json::Value = serde_json::from_str(&json).unwrap();
        row["repairs"][0].to_string()
    };
    let orders = first_repair("seqlock.litmus");
    assert_eq!(
        orders.matches("use memory_order_acquire").count(),
        3,
        "{orders}"
    );
    assert_eq!(
        orders.matches("use memory_order_release").count(),
        3,
        "{orders}"
    );
    assert!(!orders.contains("seq_cst"), "{orders}");
    let consume = first_repair("litmus/c11/consume.litmus");
    assert!(
        consume.starts_with("[\"use memory_order_acquire for the read"),
        "{consume}"
    );
}

#[test]
fn an_unlock_without_a_lock_is_a_defect() {
    for (lock, unlock) in [("mtx_lock", "mtx_unlock"), ("spin_lock", "spin_unlock")] {
        let test = |extra: &str| {
            format!(
                "C t\n{{ }}\nP0(int *m, int *x) {{ {lock}(m); {unlock}(m); {lock}(m); assert(*x == 0); {unlock}(m); {extra} }}"
            )
        };
        let run = |text| {
            Folder::bare()
                .with("t.litmus", text)
                .run("run t.litmus --strict")
        };
        assert_eq!(run(test("")).status, Some(0));
        let ran = run(test(&format!("{unlock}(m);")));
        assert!(
            ran.out.contains("flag unmatched-unlock") && !ran.out.contains("assertions hold"),
            "{ran}"
        );
        assert_eq!(ran.status, Some(1));
    }
}

#[test]
fn the_explorer_shows_the_race_before_the_candidates_that_fail() {
    let out = folder()
        .shell("liftmus explore racy.litmus", "witness\nnext\n")
        .out;
    assert!(
        out.contains("With the race: 1 of") && out.contains("Candidate 2 of"),
        "{out}"
    );
}
