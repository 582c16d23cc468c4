//! Tests `liftmus stm verify` on the built-in implementations, and on copies of them with seeded
//! bugs.

use serde_json::Value;

use crate::support::{Folder, ROOT};

fn source(implementation: &str) -> String {
    std::fs::read_to_string(format!("{ROOT}/stm/{implementation}.tm")).unwrap()
}

fn replaced(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "{old}");
    text.replacen(old, new, 1)
}

/// Verifies an implementation for isolated transactions, on clients without plain accesses, and
/// returns the JSON result.
fn verify(text: &str, arguments: &str) -> Value {
    let ran = Folder::bare().with("mine.tm", text).run(&format!(
        "stm verify mine.tm --transactional --kind isolated --format json {arguments}"
    ));
    let row: Value = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{ran}"));
    assert_eq!(
        ran.status == Some(0),
        row["findings"][0]["holds"] == true,
        "{ran}"
    );
    row
}

/// Asserts that `test` is allowed with the damaged implementation, but forbidden both with the
/// intact implementation and with the model's own transactions.
fn assert_tells_apart(test: &str, whole: &str, damaged: &str, model: &str) {
    let folder = Folder::bare()
        .with("t.litmus", test)
        .with("whole.tm", whole)
        .with("damaged.tm", damaged);
    for (using, verdict) in [
        ("--using damaged.tm", "allowed"),
        ("--using whole.tm", "forbidden"),
        ("", "forbidden"),
    ] {
        let ran = folder.run(&format!("run t.litmus --brief -m {model} {using}"));
        assert!(
            ran.out.contains(&format!(": {verdict} under")),
            "{test}{using}\n{ran}"
        );
    }
}

#[test]
fn the_built_in_implementations_pass_on_small_clients() {
    for implementation in ["lock", "tml", "norec", "tl2"] {
        let row = verify(&source(implementation), "-m ppc --accesses 3");
        assert_eq!(row["warnings"].to_string(), "[]");
        let finding = &row["findings"][0];
        assert!(
            finding["holds"] == true && finding["bounded"] == false,
            "{implementation}: {finding}"
        );
    }
}

#[test]
fn a_seeded_bug_is_caught_by_a_client_that_shows_it() {
    for (implementation, model, old, new) in [
        // The next four bugs leave out validation or the undoing of writes.
        ("lock", "sc", "if (i < writes)", "if (0)"),
        (
            "tml",
            "sc",
            "*clock != snapshot) { abort; }",
            "0) { abort; }",
        ),
        ("norec", "sc", "!= read_value[i])", "== 99)"),
        ("tl2", "sc", "{ validate(); }", "{ }"),
        // The next four bugs release a lock too early.
        (
            "lock",
            "sc",
            "  return *p;",
            "  unlock(); value = *p; while (cas(taken, 0, 1)) { } return value;",
        ),
        (
            "tml",
            "sc",
            "  *p = value;",
            "  *p = value; *clock = snapshot + 2;",
        ),
        ("norec", "sc", "  lwfence;", "  *clock = snapshot + 2;"),
        (
            "tl2",
            "sc",
            "  lwfence;",
            "  for (i = 0; i < held; i += 1) { *held_lock[i] = finish; }",
        ),
        // The next four bugs leave out a fence or a release ordering.
        ("lock", "armv8", "store_release(taken, 0)", "*taken = 0"),
        ("tml", "armv8", "lwfence;", ""),
        ("norec", "ppc", "lwfence;", ""),
        ("tl2", "ppc", "lwfence;", ""),
    ] {
        let whole = source(implementation);
        let damaged = replaced(&whole, old, new);
        let found = &verify(&damaged, &format!("-m {model}"))["findings"][0]["counterexample"];
        let test = found["test"]
            .as_str()
            .unwrap_or_else(|| panic!("{implementation} passes with `{new}`"));
        assert_tells_apart(test, &whole, &damaged, model);
    }
}

#[test]
fn an_implementation_that_hangs_or_never_commits_does_not_pass_in_silence() {
    let lock = source("lock");
    let forgetful = verify(&replaced(&lock, "  }\n  unlock();", "  }"), "-m sc");
    assert_eq!(forgetful["findings"][0]["counterexample"]["flaw"], "hang");
    let faulty = replaced(&lock, "!= 0) { }", "!= 0) { fault; }");
    let found = verify(&faulty, "-m sc");
    assert_tells_apart(
        found["findings"][0]["counterexample"]["test"]
            .as_str()
            .unwrap(),
        &lock,
        &faulty,
        "sc",
    );
    let starless = verify(
        &replaced(&lock, "store_release(taken, 0)", "taken = 0"),
        "-m sc",
    );
    assert!(
        starless["warnings"]
            .to_string()
            .contains("did you mean `*taken = ...`?"),
        "{starless}"
    );
    let timid = verify(
        &replaced(&lock, "commit() {\n  unlock();", "commit() {\n  abort;"),
        "-m sc --accesses 2",
    );
    assert_eq!(timid["can_commit"], false);
}

/// Returns the source lines of the fences and orderings that `stm verify --fences` finds needless.
fn needless_safeguard_lines(text: &str, arguments: &str) -> Vec<String> {
    let row = verify(text, &format!("--fences {arguments}"));
    let all = row["fences"].as_array().unwrap().iter();
    let line = |one: &Value| {
        text.lines()
            .nth(one["line"].as_u64().unwrap() as usize - 1)
            .unwrap()
            .trim()
            .to_owned()
    };
    all.filter(|one| one["needed"] == false).map(line).collect()
}

#[test]
fn no_shipped_safeguard_is_needless_under_every_model() {
    for implementation in ["lock", "tml"] {
        assert_eq!(
            needless_safeguard_lines(&source(implementation), "-m ppc --accesses 2"),
            [""; 0]
        );
    }
    // `stm verify` would take too long to reach the clients that need the remaining fences of `tl2`
    // and `norec`, so those clients are written out.
    let tl2 = source("tl2");
    assert_eq!(
        needless_safeguard_lines(&tl2, "-m ppc --accesses 3"),
        ["finish = fetch_add_acq_rel(clock, 2) + 2;"]
    );
    let test = "TM t\nP0 { atomic A { *x = 1; r = *y; } }\nP1 { atomic B { *x = 2; *y = 3; } }\n\
                exists (committed(A) /\\ committed(B) /\\ 0:r=0 /\\ x=1)\n";
    assert_tells_apart(test, &tl2, &replaced(&tl2, "_acq_rel", "_release"), "ppc");

    let norec = source("norec");
    let in_validate = "if (load_acquire(read_from[i]) != read_value[i]) { abort; }";
    assert_eq!(
        needless_safeguard_lines(&norec, "-m ppc --accesses 3"),
        [in_validate, "value = load_acquire(p);"]
    );
    let test = "TM t\nP0 { atomic A { r = *x; s = *x; } }\nP1 { atomic { *y = 1; } atomic B { *x = 2; } }\nexists (committed(B) /\\ 0:r=0 /\\ 0:s=2)\n";
    assert_tells_apart(
        test,
        &norec,
        &replaced(&norec, "    value = load_acquire(p)", "    value = *p"),
        "ppc",
    );
    let test = "TM t\nP0 { atomic A { r = *x; s = *y; } }\n\
                P1 { atomic { *x = 1; *y = 1; } atomic { *x = 0; *y = 0; } }\nexists (committed(A) /\\ 0:r=0 /\\ 0:s=1)\n";
    assert_tells_apart(
        test,
        &norec,
        &replaced(&norec, "load_acquire(read_from[i])", "*read_from[i]"),
        "armv8",
    );
}

#[test]
fn fences_that_cover_for_each_other_cannot_go_together() {
    let twice = replaced(
        &source("lock"),
        "  store_release(taken, 0);",
        "  lwfence;\n  store_release(taken, 0);",
    );
    insta::assert_snapshot!(Folder::bare().with("twice.tm", twice).transcript(&[
        "stm verify twice.tm -m armv8 --accesses 2 --fences",
        "stm verify twice.tm -m tso --accesses 2 --fences --transactional --kind isolated",
        "stm verify lock norec -m sc --accesses 3",
    ]));
}
