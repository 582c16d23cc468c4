//! Whole dialogues with the shell.

use crate::support::Folder;

#[test]
fn typing_and_changing_an_execution() {
    let script = "thread 1: < Wx1 Wy1 >\nthread 2: Rx1 addr Ry0\nmodel armv8\nwhy\nmatrix\nkind T1 relaxed\nprint rfe\n\
        step\nstep\nstep back\nundo\nprint lift(rfe | fre)\naxiom off global-happens-before\naxiom\nundo\n\
        fate T1 aborted\nsave saved.litmus\ndraw saved.svg\nquit\n";
    let folder = Folder::new();
    insta::assert_snapshot!(
        folder.shell("liftmus explore", script).to_string() + &folder.read("saved.litmus")
    );
    assert!(folder.read("saved.svg").starts_with("<svg"));
}

#[test]
fn mistakes_change_nothing() {
    let script = "thread 2: Rx1 >\nthread 1: Qx1\nmodle tso\nmodel tsa\nkind T9 relaxed\nprint rf |\nload missing\nundo\nlist\n";
    insta::assert_snapshot!(Folder::new().shell(
        "liftmus explore litmus/paper/4.3.2-containment.litmus",
        script
    ));
}

#[test]
fn a_program_and_a_history() {
    let script = "model tso\nstates\nwitness\nnext\nset aborts explicit\ntype\nHISTORY typed\nw1(x,1)! r2(x,1) c1 c2\n.\n";
    insta::assert_snapshot!(Folder::new().shell(
        "liftmus explore litmus/transactions/lost-update-to-plain-code.litmus",
        script
    ));
}

#[test]
fn an_axiom_to_skip_must_be_one_of_the_model() {
    let sb = "litmus/classic/x86/SB.litmus";
    for arguments in [
        "--skip nonsense".into(),
        "--skip observation -m tso".into(),
        format!("--skip observation {sb}"),
    ] {
        let ran = Folder::new().run(&format!("explore {arguments}"));
        assert!(
            ran.status == Some(2) && ran.to_string().contains("there is no axiom"),
            "{ran}"
        );
    }
    assert!(
        Folder::new()
            .run(&format!("explore --skip atomicity {sb}"))
            .out
            .contains("without atomicity")
    );
}
