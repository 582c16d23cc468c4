//! Tests the warnings that appear where current standards give another answer than the default
//! models.

use crate::support::Folder;

#[test]
fn rc11_says_where_cpp20_disagrees() {
    let racy = "C racy\n{ }\nP0(int *d, atomic_int *f) { *d = 1; atomic_store(f, 1); atomic_store_explicit(f, 2, memory_order_relaxed); }\n\
                P1(int *d, atomic_int *f) { if (atomic_load(f)) assert(*d); }";
    let faulty = "C faulty\n{ }\nP0(atomic_int *x, atomic_int *y) { int a = atomic_load_explicit(x, memory_order_relaxed); atomic_store_explicit(y, 1, memory_order_relaxed); assert(8 / (1 - a) == 8); }\n\
                  P1(atomic_int *x, atomic_int *y) { if (atomic_load_explicit(y, memory_order_relaxed)) atomic_store_explicit(x, 1, memory_order_relaxed); }";
    let folder = Folder::new()
        .with("racy.litmus", racy)
        .with("faulty.litmus", faulty);
    for (file, said) in [
        ("litmus/c11/load-buffering", "the outcome is allowed\n"),
        ("litmus/c11/consume", "the outcome is forbidden\n"),
        ("racy", "there is a race, and there is a failed assertion\n"),
        ("faulty", "there is a fault\n"),
    ] {
        let out = folder
            .run(&format!("run {file}.litmus -m rc11 --brief"))
            .out;
        assert!(
            out.contains("warning: under cpp20") && out.ends_with(said),
            "{out}"
        );
    }
    for quiet in [
        "litmus/c11/handover.litmus",
        "litmus/c11/consume.litmus -m rc20",
        "litmus/c11/consume.litmus --format herd",
    ] {
        let ran = folder.run(&format!("run {quiet}"));
        assert!(!ran.to_string().contains("warning"), "{ran}");
    }
}

#[test]
fn the_newer_models_have_the_transactions_of_rc11() {
    let ran =
        Folder::new().run("compare rc11 cpp20 litmus/c11/cancel.litmus litmus/c11/transfer.litmus");
    assert_eq!(ran.out, "The models differ on 0 of 2 tests.\n");
}

#[test]
fn riscv_says_where_the_zalasr_manual_disagrees() {
    let test = "RISCV t\n{ 0:t0=1; 0:a0=x; 0:a1=y; 1:t0=1; 1:a0=y; 1:a1=x; }\nP0 | P1 ;\n\
                sd.rl t0,0(a0) | amoswap.d.rl t1,t0,(a0) ;\nld.aq t2,0(a1) | ld.aq t2,0(a1) ;\nexists (0:t2=0 /\\ 1:t2=0)";
    let folder = Folder::bare().with("t.litmus", test);
    let kept = folder.run("run t.litmus --brief").out;
    assert!(
        kept.starts_with("t: allowed") && kept.contains("--variant zalasr"),
        "{kept}"
    );
    assert_eq!(
        folder.run("run t.litmus --brief --variant zalasr").out,
        "t: forbidden under riscv, with the variant zalasr\n"
    );
}

#[test]
fn a_repair_that_only_rc11_accepts_comes_last_and_is_marked() {
    let text = "C t\n{ }\nP0(int *d, atomic_int *f) { *d = 1;\natomic_store_explicit(f, 1, memory_order_relaxed);\natomic_store_explicit(f, 2, memory_order_relaxed); }\n\
                P1(int *d, atomic_int *f) { if (atomic_load(f)) assert(*d); }";
    let out = Folder::bare()
        .with("t.litmus", text)
        .run("explain t.litmus")
        .out;
    let repairs: Vec<&str> = out.split("\n  - ").skip(1).collect();
    assert!(
        repairs[0].contains("atomic_thread_fence") && !repairs[0].contains("cpp20"),
        "{out}"
    );
    assert!(repairs[1].contains("(not enough under cpp20)"), "{out}");
}
