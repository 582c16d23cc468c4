//! Tests whole dialogues with the explorer's interactive shell.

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

#[test]
fn a_repair_is_made_in_the_text_of_every_notation() {
    for (file, model) in [
        ("paper/2.1-store-buffering", "tso"),
        ("algorithms/cas-lock", "armv8"),
        ("classic/x86/SB", "tso"),
        ("classic/aarch64/MP", "armv8"),
        ("classic/arm/MP", "armv7"),
        ("classic/riscv/MP", "riscv"),
        ("classic/ppc/MP", "ppc"),
        ("c11/handover-relaxed", "rc11"),
        ("kernel/lost-wake-up", "lkmm"),
    ] {
        let folder = Folder::new();
        let explore = |script: &str| {
            folder.shell(
                &format!("liftmus explore litmus/{file}.litmus -m {model}"),
                script,
            )
        };
        let offers = explore("repair\n");
        assert!(
            offers.out.contains("  1  ") && !offers.out.contains("by hand"),
            "{offers}"
        );
        explore("repair 1\nsave mended.litmus\n");
        let mended = folder.run(&format!("run mended.litmus -m {model} --brief"));
        assert!(mended.out.contains(": forbidden under"), "{file}: {mended}");
    }
}

#[test]
fn a_final_state_has_its_execution() {
    let ran = Folder::new().shell(
        "liftmus explore litmus/classic/x86/MP.litmus",
        "state 3\nstate\n",
    );
    assert!(
        ran.out
            .contains("Witness 1 of 1, ending with 1:rax=1; 1:rbx=1;"),
        "{ran}"
    );
    assert!(ran.out.contains("Candidate 1 of 1"), "{ran}");
}

#[test]
fn a_newcomer_can_type_an_execution_load_an_example_and_ask_about_a_term() {
    let script = "Wx1 Ry0 | Wy1 Rx0\nmodel tso\n< Wx1 Ry0 > | < Wy1 Rx0 >\nWx1 | Qx1\nexamples lifting\nload 3.3\nload 3.4\n\
                  load MP\nload x86/MP\nhelp fre\nhelp clause 1\nhelp witness\nhelp pop\nr1(x,0) w2(x,1) c2 c1\n";
    insta::assert_snapshot!(Folder::bare().shell("liftmus explore", script));
}
