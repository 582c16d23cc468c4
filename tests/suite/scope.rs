//! Tests that `compare` and `refine` say what their answers do not cover.

use crate::support::Folder;

/// A TSO model in the style of herd's older models, where `A` is the set of atomic accesses.
const OLD_TSO: &str = "let A = X | A
let order = po \\ (W * R) | fencerel(MFENCE) | [A] ; po | po ; [A]
acyclic po-loc | rf | co | fr
empty rmw & (fre ; coe)
acyclic [M] ; order ; [M] | rfe | co | fr";

#[test]
fn a_search_says_that_it_has_no_transactions_and_gives_x86_no_acquire() {
    let folder = Folder::bare().with("old.cat", OLD_TSO);
    let out = |arguments: &str| folder.run(&format!("compare {arguments}")).out;
    let x86 = out("tso-htm old.cat --events 4");
    assert!(
        x86.contains("Transactions are left out, as old.cat never mentions them.\n"),
        "{x86}"
    );
    assert!(
        !x86.contains("acq") && x86.matches("none up to 4 events").count() == 2,
        "{x86}"
    );
    assert!(out("tso-htm old.cat --events 1 --format json").contains(r#""transactions":false"#));
    assert!(out("armv8 old.cat --events 1").contains("acquire and release"));
    assert!(out("sc riscv --events 1 --arch RISCV").contains("as RISCV has no instructions"));
    assert!(!out("tso-htm tso --events 1").contains("left out"));
}

#[test]
fn a_program_with_no_transaction_is_not_said_to_refine_any() {
    let program = "TM t\nP0 { *x = 1; r = *y; }\nP1 { *y = 1; r = *x; }\nexists (0:r=0)";
    let folder = Folder::bare().with("t.litmus", program);
    for (options, status, finding) in [
        ("-m sc", 0, "reaches all of its 3 final states"),
        ("-m tso", 1, "cannot reach 1 of its 4 final states"),
        (
            "-m tso --using tml",
            0,
            "says nothing of the implementation",
        ),
    ] {
        let ran = folder.run(&format!("refine t.litmus {options}"));
        assert_eq!(ran.status, Some(status), "{ran}");
        assert!(
            ran.out.contains("has no transactions") && ran.out.contains(finding),
            "{ran}"
        );
        assert!(!ran.out.contains("refine"), "{ran}");
    }
}
