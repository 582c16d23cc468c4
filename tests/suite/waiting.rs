//! Tests waiting loops, and threads that wait for ever.

use liftmus::{Engine, Model, Options, Outcome, Verdict};

use crate::support::{Folder, outcome, run_on_both_engines, under_sc};

fn outcome_under(model: &str, text: &str) -> Outcome {
    run_on_both_engines(text, &Model::builtin(model).unwrap(), &Options::new())
}

#[test]
fn a_loop_that_only_waits_gives_an_exact_verdict_in_every_notation() {
    for (model, text) in [
        (
            "sc",
            "TM t\nP0 { *x = 1; *y = 1; }\nP1 { while (!*y) { } r = *x; }\nexists (1:r=0)",
        ),
        (
            "tso",
            "X86_64 t\n{ }\n P0 | P1 ;\n movl $1,(x) | L: cmpl $0,(y) ;\n movl $1,(y) | je L ;\n | movl (x),%eax ;\nexists (1:rax=0)",
        ),
        (
            "armv8",
            "AArch64 t\n{ 0:X1=x; 0:X2=y; 1:X1=x; 1:X2=y; }\n P0 | P1 ;\n MOV W0,#1 | L: LDAR W0,[X2] ;\n STR W0,[X1] | CBZ W0,L ;\n STLR W0,[X2] | LDR W3,[X1] ;\nexists (1:X3=0)",
        ),
        (
            "ppc",
            "PPC t\n{ 0:r2=x; 1:r2=x; }\n P0 | P1 ;\n li r1,1 | L: lwarx r1,r0,r2 ;\n stw r1,0(r2) | cmpwi r1,0 ;\n | beq L ;\n | stwcx. r1,r0,r2 ;\n | bne L ;\nexists (1:r1=0)",
        ),
    ] {
        let outcome = outcome_under(model, text);
        assert_eq!(outcome.verdict(), Verdict::Forbidden, "{text}");
        assert!(
            !outcome.is_bounded() && outcome.warnings().count() == 0,
            "{text}"
        );
    }
}

#[test]
fn a_lap_that_writes_or_counts_is_not_idle() {
    for (body, condition) in [
        ("*z += 1;", "z=2"),
        ("n += 1;", "1:n=2"),
        ("fetch_add(z, 1);", "z=2"),
        ("m = n; n = 1;", "1:m=1"),
    ] {
        let outcome = under_sc(&format!(
            "P0 {{ *y = 1; }}\nP1 {{ while (!*y) {{ {body} }} }}\nexists ({condition})"
        ));
        assert_eq!(outcome.verdict(), Verdict::Allowed, "{body}");
    }
}

#[test]
fn a_thread_hangs_only_on_the_last_write() {
    for (code, hangs) in [
        ("P0 { *y = 1; }\nP1 { while (!*y) { } }", false),
        ("P0 { *y = 1; *y = 0; }\nP1 { while (!*y) { } }", true),
        ("P0 { *y = 1; }\nP1 { while (*y != 2) { } }", true),
        (
            "P0 { *y = 1; *x = 1; }\nP1 { while (!*y || !*x) { } }",
            false,
        ),
        ("P0 { *y = 1; }\nP1 { while (swap(y, 1)) { } }", true),
        (
            "P0 { *y = 1; *y = 0; }\nP1 { while (swap(y, 1)) { } }",
            false,
        ),
        ("P0 { atomic { *y = 1; } }\nP1 { while (!*y) { } }", true),
        // Neither a spontaneous abort nor a false assumption counts as a hang.
        (
            "P0 { *y = 1; }\nP1 { do { r = 0; atomic { r = *y; } } while (!r); }",
            false,
        ),
        ("P0 { *y = 1; }\nP1 { assume(*y == 2); }", false),
        (
            "P0 { while (!*x) { } *y = 1; }\nP1 { while (!*y) { } *x = 1; }",
            true,
        ),
    ] {
        let asked = under_sc(&format!("{code}\nexists (hangs(1))"));
        assert_eq!(asked.verdict() == Verdict::Allowed, hangs, "{code}");
        let unasked = under_sc(&format!("{code}\nexists (y=5)"));
        assert_eq!(
            unasked
                .warnings()
                .any(|warning| warning.contains("for ever")),
            hangs,
            "{code}"
        );
    }
}

#[test]
fn a_lost_wake_up_needs_relaxed_memory() {
    let text = "TM t\nP0 { *work = 1; if (*asleep) { *bell = 1; } }\n\
                P1 { *asleep = 1; if (!*work) { while (!*bell) { } } }\nexists (hangs(1))";
    assert_eq!(outcome_under("sc", text).verdict(), Verdict::Forbidden);
    assert_eq!(outcome_under("tso", text).verdict(), Verdict::Allowed);
}

#[test]
fn herd_logs_still_unroll_and_count() {
    let text =
        "X86_64 t\n{ }\n P0 | P1 ;\n movl $1,(y) | L: cmpl $0,(y) ;\n | je L ;\nexists (y=1)";
    let folder = Folder::new().with("t.litmus", text);
    for command in ["herd t.litmus", "run t.litmus --format herd"] {
        let ran = folder.run(command);
        assert!(
            ran.out
                .contains("Loop Ok\nWitnesses\nPositive: 3 Negative: 0"),
            "{ran}"
        );
    }
    assert!(
        folder
            .run("run t.litmus --unroll-waiting")
            .out
            .contains("loop bound")
    );
}

#[test]
fn idle_laps_are_kept_for_a_model_that_may_need_them() {
    let test = "TM t\nP0 { *go = 1; }\nP1 { while (!*go) { } r = 1; }\nexists (1:r=1)";
    for demand in ["~empty fr", "empty IW \\ domain(rf)"] {
        let model = Model::parse("m", &format!("acyclic po | rf | co | fr\n{demand}")).unwrap();
        let outcome = run_on_both_engines(test, &model, &Options::new());
        assert_eq!(outcome.verdict(), Verdict::Allowed, "{demand}");
        assert!(outcome.is_bounded());

        let never = "TM t\n{ go=0; }\nP0 { while (!*go) { } }\nP1 { *go = 0; }\nexists (hangs(0))";
        assert_eq!(
            run_on_both_engines(never, &model, &Options::new()).verdict(),
            Verdict::Allowed
        );
    }
}

#[test]
fn a_lap_that_leaves_its_critical_section_of_rcu_is_not_skipped() {
    let test = "C t\n{ }\nP0(int *x, int *y, int *go) { rcu_read_lock(); int a = READ_ONCE(*x);\n\
                while (!READ_ONCE(*go)) { rcu_read_unlock(); rcu_read_lock(); }\n\
                int b = READ_ONCE(*y); rcu_read_unlock(); }\n\
                P1(int *x, int *y, int *go) { WRITE_ONCE(*x, 1); synchronize_rcu(); synchronize_rcu();\n\
                WRITE_ONCE(*y, 1); WRITE_ONCE(*go, 1); }\nexists (0:a=0 /\\ 0:b=1)";
    assert_eq!(outcome_under("lkmm", test).verdict(), Verdict::Allowed);
}

#[test]
fn a_spurious_failure_of_a_weak_compare_and_swap_is_an_idle_iteration() {
    let increment = "(atomic_int *n) {
        int seen = atomic_load(n);
        while (!atomic_compare_exchange_weak(n, &seen, seen + 1)) { }
    }";
    let text = format!("C increments\n{{}}\nP0{increment}\nP1{increment}\nexists (~n=2)");
    let model = Model::builtin("rc20").unwrap();
    for engine in [Engine::Enum, Engine::Z3, Engine::Dpor] {
        // A real failure is no idle iteration, and one idle iteration is kept on each side of it.
        let found = outcome(&text, &model, &Options::new().unroll(3).engine(engine));
        assert_eq!(
            (found.verdict(), found.is_bounded()),
            (Verdict::Forbidden, false),
            "{engine:?}"
        );
    }
}
