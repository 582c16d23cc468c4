//! Tests threads that wait for ever in a transaction, for a transaction, or for a grace period.

use liftmus::{Model, Options, Outcome, Verdict};

use crate::support::run_on_both_engines;

fn outcome_under(model: &str, text: &str) -> Outcome {
    let explicit = Options::new().spontaneous_aborts(false);
    run_on_both_engines(text, &Model::builtin(model).unwrap(), &explicit)
}

fn is_allowed(model: &str, threads: &str, condition: &str) -> bool {
    let outcome = outcome_under(model, &format!("{threads}\nexists ({condition})"));
    assert!(!outcome.is_bounded(), "{threads}");
    outcome.verdict() == Verdict::Allowed
}

#[test]
fn a_block_of_c_that_waits_keeps_the_other_blocks_out() {
    let waiter = "C t\n{ }\nP0(atomic_int *go) { synchronized { while (!atomic_load(go)) { } } }\n";
    let in_block =
        format!("{waiter}P1(atomic_int *go) {{ synchronized {{ atomic_store(go, 1); }} }}");
    let outside = format!("{waiter}P1(atomic_int *go) {{ atomic_store(go, 1); }}");
    for model in ["rc11", "sc"] {
        assert!(
            is_allowed(model, &in_block, "hangs(0) /\\ hangs(1)"),
            "{model}"
        );
        assert!(
            !is_allowed(model, &in_block, "~hangs(0) /\\ hangs(1)"),
            "{model}"
        );
    }
    assert!(!is_allowed("rc11", &outside, "hangs(0)"));

    let own_write = "C t\n{ go=1; }\nP0(int *go) { synchronized { *go = 0; while (!*go) { } } }";
    assert!(is_allowed("rc11", own_write, "hangs(0)"));
    let lock_inside = "C t\n{ }\nP0(mtx_t *m) { synchronized { mtx_lock(m); mtx_unlock(m); } }\n\
                       P1(mtx_t *m) { mtx_lock(m); synchronized { } mtx_unlock(m); }";
    assert!(is_allowed("rc11", lock_inside, "hangs(0) /\\ hangs(1)"));
}

#[test]
fn a_race_before_such_a_hang_is_a_race() {
    let outcome = outcome_under(
        "rc11",
        "C t\n{ }\nP0(int *go, int *d) { synchronized { if (!*go) { *d = 1; while (!*go) { } } } }\n\
         P1(int *go, int *d) { *d = 2; synchronized { *go = 1; } }\nexists (d=1)",
    );
    assert_eq!(outcome.flags().collect::<Vec<_>>(), ["data-race"]);
}

#[test]
fn a_transaction_that_cannot_abort_never_sees_what_it_is_atomic_against() {
    let test = |kind: &str, setter: &str| {
        format!("TM t\nP0 {{ atomic {kind} {{ while (!*go) {{ }} }} }}\nP1 {{ {setter} }}")
    };
    for model in ["sc", "ppc", "tso-htm", "serializable", "rc11"] {
        for kind in ["relaxed", "isolated", "undoable"] {
            assert!(
                is_allowed(model, &test(kind, "atomic { *go = 1; }"), "hangs(0)"),
                "{model} {kind}"
            );
        }
    }
    assert!(is_allowed("sc", &test("isolated", "*go = 1;"), "hangs(0)"));
    assert!(!is_allowed("sc", &test("relaxed", "*go = 1;"), "hangs(0)"));

    let may_abort = test("isolated", "atomic { *go = 1; }") + "\nexists (hangs(0) /\\ go=1)";
    let outcome = run_on_both_engines(&may_abort, &Model::builtin("sc").unwrap(), &Options::new());
    assert_eq!(outcome.verdict(), Verdict::Forbidden);
}

fn kernel_test(threads: &[&str]) -> String {
    let parameters = "int *x, spinlock_t *l, struct srcu_struct *s, struct srcu_struct *t";
    let thread = |(number, code)| format!("P{number}({parameters}) {{ {code} }}\n");
    "C t\n{ }\n".to_owned() + &threads.iter().enumerate().map(thread).collect::<String>()
}

#[test]
fn a_grace_period_hangs_exactly_if_one_of_its_readers_never_ends() {
    let spins = "rcu_read_lock(); while (!READ_ONCE(*x)) { } rcu_read_unlock();";
    let locks = "rcu_read_lock(); spin_lock(l); spin_unlock(l); rcu_read_unlock();";
    for (threads, hangs) in [
        (
            &["rcu_read_lock(); synchronize_rcu(); rcu_read_unlock();"][..],
            true,
        ),
        (
            &["rcu_read_lock(); rcu_read_unlock(); synchronize_rcu();"],
            false,
        ),
        (&["synchronize_rcu(); WRITE_ONCE(*x, 1);", spins], true),
        (&["WRITE_ONCE(*x, 1); synchronize_rcu();", spins], false),
        (
            &["spin_lock(l); synchronize_rcu(); spin_unlock(l);", locks],
            true,
        ),
        (
            &["spin_lock(l); spin_unlock(l); synchronize_rcu();", locks],
            false,
        ),
        (
            &["int i = srcu_read_lock(s); synchronize_srcu(s); srcu_read_unlock(s, i);"],
            true,
        ),
        (
            &["int i = srcu_read_lock(s); synchronize_srcu(t); srcu_read_unlock(s, i);"],
            false,
        ),
        (
            &["int i = srcu_read_lock(s); synchronize_rcu(); srcu_read_unlock(s, i);"],
            false,
        ),
    ] {
        assert_eq!(
            is_allowed("lkmm", &kernel_test(threads), "hangs(0)"),
            hangs,
            "{threads:?}"
        );
    }
}

#[test]
fn a_deadlock_of_rcu_hides_no_assertion_and_raises_no_flag_about_its_reader() {
    let test = kernel_test(&[
        "rcu_read_lock(); assert(READ_ONCE(*x)); synchronize_rcu(); rcu_read_unlock();",
    ]);
    let outcome = outcome_under("lkmm", &test);
    assert_eq!(outcome.verdict(), Verdict::Allowed);
    assert_eq!(outcome.flags().count(), 0);
}

#[test]
fn a_model_without_grace_periods_says_so() {
    let warns = |model, code| {
        outcome_under(model, &kernel_test(&[code]))
            .warnings()
            .any(|one| one.contains("no grace periods"))
    };
    assert!(warns("sc", "synchronize_rcu();") && warns("sc", "synchronize_srcu(s);"));
    assert!(!warns("lkmm", "synchronize_rcu();") && !warns("sc", "smp_mb();"));
}
