//! Tests what an aborted hardware transaction may have seen, and what makes a hardware transaction
//! abort.

use liftmus::{Model, Options, Verdict};

use crate::support::run_on_both_engines;

const HTM_MODELS: [&str; 3] = ["tso-htm", "armv8-htm", "ppc-htm"];

fn allows_with(model: &str, text: &str, options: &Options) -> bool {
    run_on_both_engines(text, &Model::builtin(model).unwrap(), options).verdict()
        == Verdict::Allowed
}

fn allows(model: &str, text: &str) -> bool {
    allows_with(model, text, &Options::new())
}

/// Builds an `EXEC` test from threads that are separated by `|`.
fn exec_test(threads: &str) -> String {
    let line = |(index, thread)| format!("Thread {}: {thread}\n", index + 1);
    "EXEC t\n".to_owned() + &threads.split('|').enumerate().map(line).collect::<String>()
}

#[test]
fn no_processor_shows_an_aborted_write_to_another_transaction() {
    let test = exec_test("< Wx1 abort> | < Rx1 abort>");
    assert!(allows("tso", &test));
    for model in HTM_MODELS {
        assert!(!allows(model, &test), "{model}");
        assert!(allows(model, &exec_test("< Wx1 Rx1 abort>")), "{model}");
    }
}

#[test]
fn on_x86_alone_a_doomed_transaction_has_seen_one_snapshot() {
    for threads in [
        "< Wx1 Wy1 > | < Rx0 Ry1 abort>",
        "Wx1 | < Rx0 Rx1 abort>",
        "Wx1 | < Wx2 Rx1 abort>",
        "Wx1 | Wy1 | < Rx1 Ry0 abort> | < Ry1 Rx0 abort>",
    ] {
        let test = exec_test(threads);
        assert_eq!(
            HTM_MODELS.map(|model| allows(model, &test)),
            [false, true, true],
            "{threads}"
        );
    }
}

#[test]
fn an_aborted_transaction_is_no_fence_on_x86() {
    for middle in ["Wz1", "Wz1 Rz1 Ru0", "Wx2 Ru0", "Rz0 rmw Wz1", "fence"] {
        let test = exec_test(&format!("Wx1 < {middle} abort> Ry0 | Wy1 fence Rx0"));
        assert!(allows("tso-htm", &test), "{middle}");
    }
    assert!(allows(
        "tso-htm",
        &exec_test("Wx1 < Rx1 Ry0 abort> | Wy1 fence Rx0")
    ));
    assert!(!allows(
        "tso-htm",
        &exec_test("Wx1 < fence Ry0 abort> | Wy1 fence Rx0")
    ));
}

#[test]
fn an_elided_critical_section_keeps_its_invariant_on_x86() {
    let with = |subscription: &str| {
        format!(
            "TM t\nP0 {{ while (swap(held, 1)) {{ }} *from -= 1; *to += 1; *held = 0; }}\n\
             P1 {{ atomic {{ {subscription} assert(*from + *to == 0); }} }}"
        )
    };
    assert!(!allows("tso-htm", &with("if (*held) { abort; }")));
    assert!(allows("tso-htm", &with("")));
}

#[test]
fn nesting_is_flat_on_a_processor() {
    let nests = [
        "atomic A { atomic B { abort; } else { inner = 1; } } else { outer = 1; }",
        "atomic A { t = begin B; within t { abort; } inner = 1; } else { outer = 1; }",
        "t = begin A; within t { atomic B { abort; } else { inner = 1; } } ifcommit t { } else { outer = 1; }",
        "t = begin A; within t { u = begin B; within u { abort; } } ifcommit t { inner = 1; } else { outer = 1; }",
    ];
    for code in nests {
        let asking = |condition| format!("TM t\nP0 {{ {code} }}\nexists ({condition})");
        for options in [Options::new(), Options::new().spontaneous_aborts(false)] {
            let goes_on = asking("committed(A) \\/ 0:inner=1");
            assert!(allows_with("tso", &goes_on, &options), "{code}");
            for model in HTM_MODELS {
                assert!(!allows_with(model, &goes_on, &options), "{model}: {code}");
                assert!(
                    allows_with(model, &asking("0:outer=1"), &options),
                    "{model}: {code}"
                );
            }
        }
    }
    let alone =
        "TM t\nP0 { atomic A { atomic B { *x = 1; } } }\nexists (committed(A) /\\ aborted(B))";
    assert!(allows("serializable", alone) && !allows("tso-htm", alone));
}

#[test]
fn a_fault_aborts_a_hardware_transaction() {
    let asking = |condition| {
        format!(
            "TM t\n{{ n=0; }}\nP0 {{ atomic {{ r = 7 % *n; }} else {{ e = 1; }} }}\nexists ({condition})"
        )
    };
    assert!(allows("tso", &asking("fault(0)")));
    for model in HTM_MODELS {
        assert!(!allows(model, &asking("fault(0) \\/ 0:e=0")), "{model}");
        let explicit = Options::new().spontaneous_aborts(false);
        assert!(allows_with(model, &asking("0:e=1"), &explicit), "{model}");
    }
}
