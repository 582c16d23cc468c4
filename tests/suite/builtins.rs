//! Tests what gcc's builtins and the kernel's helper functions compute, and what they order.

use liftmus::{Model, Options, Outcome, Verdict};

use crate::support::run_on_both_engines;

const PARAMETERS: &str = "int *x, int *y, unsigned long *bits, refcount_t *count, struct mutex *m";

fn outcome_under(model: &str, threads: &[&str], condition: &str) -> Outcome {
    let thread = |(number, body)| format!("P{number}({PARAMETERS}) {{ {body} }}\n");
    let threads: String = threads.iter().enumerate().map(thread).collect();
    let text = format!(
        "C t\n{{ y=6; unsigned long bits[2]; count=REFCOUNT_INIT(2); }}\n{threads}{condition}"
    );
    run_on_both_engines(&text, &Model::builtin(model).unwrap(), &Options::new())
}

/// Asserts for each pair of a thread's body and a proposition that the proposition always holds at
/// the end, without warnings.
fn check_results(model: &str, rows: &[(&str, &str)]) {
    for (body, state) in rows {
        let outcome = outcome_under(model, &[body], &format!("forall ({state})"));
        assert_eq!(
            (outcome.verdict(), outcome.holds()),
            (Verdict::Allowed, Some(true)),
            "{body}"
        );
        assert_eq!(outcome.warnings().collect::<Vec<_>>(), [""; 0], "{body}");
    }
}

#[test]
fn the_builtins_of_gcc_compute_what_its_manual_says() {
    check_results(
        "rc11",
        &[
            (
                "r = __atomic_fetch_sub(y, 2, __ATOMIC_RELAXED);",
                r"0:r=6 /\ y=4",
            ),
            (
                "r = __atomic_nand_fetch(y, 3, __ATOMIC_ACQ_REL);",
                r"0:r=-3 /\ y=-3",
            ),
            (
                "__atomic_store_n(x, __atomic_exchange_n(y, 1, __ATOMIC_SEQ_CST), __ATOMIC_RELEASE);",
                r"x=6 /\ y=1",
            ),
            (
                "int v = 3, o; __atomic_exchange(y, &v, &o, __ATOMIC_SEQ_CST); __atomic_store(x, &o, __ATOMIC_RELAXED);",
                r"x=6 /\ y=3",
            ),
            ("int v; __atomic_load(y, &v, __ATOMIC_ACQUIRE);", "0:v=6"),
            (
                "int e = 5; r = __atomic_compare_exchange_n(y, &e, 1, false, __ATOMIC_SEQ_CST, __ATOMIC_RELAXED);",
                r"0:r=0 /\ 0:e=6",
            ),
            (
                "int e = 6, n = 2; r = __atomic_compare_exchange(y, &e, &n, 0, __ATOMIC_SEQ_CST, __ATOMIC_RELAXED);",
                r"0:r=1 /\ y=2",
            ),
            (
                "r = __atomic_test_and_set(x, __ATOMIC_ACQUIRE); __atomic_clear(y, __ATOMIC_RELEASE);",
                r"0:r=0 /\ x=1 /\ y=0",
            ),
            (
                "r = __sync_fetch_and_or(y, 1); s = __sync_add_and_fetch(x, 2);",
                r"0:r=6 /\ y=7 /\ 0:s=2",
            ),
            (
                "r = __sync_val_compare_and_swap(y, 6, 1); s = __sync_bool_compare_and_swap(y, 6, 2);",
                r"0:r=6 /\ 0:s=0 /\ y=1",
            ),
            (
                "r = __sync_lock_test_and_set(y, 1); __sync_lock_release(y); s = __builtin_expect(r, 0);",
                r"0:s=6 /\ y=0",
            ),
        ],
    );
}

#[test]
fn the_helpers_of_the_kernel_compute_what_its_documents_say() {
    check_results(
        "lkmm",
        &[
            ("int *p = y; r = atomic_fetch_add(2, p);", r"0:r=6 /\ y=8"),
            (
                "r = atomic_inc_not_zero(x); s = atomic_inc_not_zero(y);",
                r"0:r=0 /\ x=0 /\ 0:s=1 /\ y=7",
            ),
            (
                "r = atomic_dec_if_positive(x); s = atomic_fetch_add_unless(y, 3, 5);",
                r"0:r=-1 /\ x=0 /\ 0:s=6 /\ y=9",
            ),
            (
                "r = atomic_dec_unless_positive(x); s = atomic_inc_unless_negative(x);",
                r"0:r=1 /\ 0:s=0 /\ x=-1",
            ),
            (
                "set_bit(65, bits); change_bit(63, bits); r = test_bit(65, bits);",
                r"0:r=1 /\ bits[1]=2 /\ bits[0]=0x8000000000000000",
            ),
            (
                "r = test_and_clear_bit(1, y); s = test_and_set_bit_lock(2, y); clear_bit_unlock(2, y);",
                r"0:r=1 /\ 0:s=1 /\ y=0",
            ),
            (
                "__set_bit(0, y); r = __test_and_clear_bit(2, y);",
                r"0:r=1 /\ y=3",
            ),
            (
                "refcount_add(3, count); refcount_dec(count); r = refcount_sub_and_test(4, count);",
                r"0:r=1 /\ count=0",
            ),
            (
                "r = refcount_dec_if_one(count); s = refcount_dec_not_one(count); t = refcount_read(count);",
                r"0:r=0 /\ 0:s=1 /\ 0:t=1",
            ),
            (
                "refcount_set(count, 0); r = refcount_inc_not_zero(count);",
                r"0:r=0 /\ count=0",
            ),
            (
                "r = smp_cond_load_acquire(y, VAL > 5); s = likely(r) + unlikely(0) + WARN_ON(0);",
                r"0:r=6 /\ 0:s=1",
            ),
        ],
    );
}

#[test]
fn each_orders_a_message_only_if_it_promises_to() {
    let release = "smp_store_release(y, 1);";
    for (model, send, receive, is_ordered) in [
        ("lkmm", release, "smp_cond_load_acquire(y, VAL == 1);", true),
        (
            "lkmm",
            release,
            "smp_cond_load_relaxed(y, VAL == 1);",
            false,
        ),
        (
            "lkmm",
            release,
            "smp_cond_load_relaxed(y, VAL == 1); smp_acquire__after_ctrl_dep();",
            true,
        ),
        (
            "lkmm",
            release,
            "while (READ_ONCE(*y) != 1) { } smp_acquire__after_ctrl_dep();",
            true,
        ),
        (
            "lkmm",
            release,
            "while (READ_ONCE(*y) != 1) { } smp_rmb();",
            false,
        ),
        (
            "lkmm",
            "clear_bit_unlock(1, y);",
            "while (test_and_set_bit_lock(1, y)) { }",
            true,
        ),
        (
            "lkmm",
            "clear_bit(1, y);",
            "while (test_bit_acquire(1, y)) { }",
            false,
        ),
        (
            "lkmm",
            "test_and_set_bit(0, y);",
            "while (!test_bit_acquire(0, y)) { }",
            true,
        ),
        (
            "rc11",
            "__sync_lock_release(y);",
            "while (__atomic_load_n(y, __ATOMIC_ACQUIRE)) { }",
            true,
        ),
        (
            "rc11",
            "__atomic_store_n(y, 0, __ATOMIC_RELAXED);",
            "while (__sync_fetch_and_add(y, 0)) { }",
            false,
        ),
    ] {
        let outcome = outcome_under(
            model,
            &[&format!("*x = 1; {send}"), &format!("{receive} *x = 2;")],
            "exists (x=1)",
        );
        let is_safe = outcome.verdict() == Verdict::Forbidden && outcome.flags().count() == 0;
        assert_eq!(is_safe, is_ordered, "{send} {receive}");
    }
}

#[test]
fn the_last_reference_and_a_mutex_protect_plain_accesses() {
    let put = "int r = *y; if (refcount_dec_and_test(count)) *y = 0; BUG_ON(r != 6);";
    let locked = "mutex_lock(m); int r = ++*y; BUG_ON(*y != r); mutex_unlock(m);";
    for body in [put, locked] {
        let outcome = outcome_under("lkmm", &[body, body], "");
        assert_eq!(
            (outcome.verdict(), outcome.flags().count()),
            (Verdict::Forbidden, 0),
            "{body}"
        );
    }
    let once_too_often = outcome_under("lkmm", &[put, put, "refcount_inc(count);"], "");
    assert!(
        once_too_often
            .warnings()
            .any(|warning| warning.contains("use after free"))
    );
    for check in [
        "BUG_ON(READ_ONCE(*y));",
        "if (WARN_ON_ONCE(READ_ONCE(*y))) { }",
    ] {
        assert_eq!(
            outcome_under("lkmm", &[check], "").verdict(),
            Verdict::Allowed,
            "{check}"
        );
    }
}

#[test]
fn data_race_excuses_only_the_accesses_inside_it() {
    let races = |reader| {
        outcome_under("lkmm", &["WRITE_ONCE(*x, 1);", reader], "exists (1:r=1)")
            .flags()
            .eq(["data-race"])
    };
    assert!(races("r = *x;") && races("r = data_race(*y) ? *x : 0;"));
    assert!(!races("r = data_race(*x + 0);") && !races("r = 1; data_race((*x)++);"));
}
