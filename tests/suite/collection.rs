//! Checks the expected verdicts and the final states of the litmus tests under `litmus/`.

use liftmus::{FinalState, Model, Options, Test, run};

use crate::support::{Folder, ROOT, files};

#[test]
fn every_test_and_history_is_as_it_expects() {
    for file in files("litmus", "litmus")
        .into_iter()
        .chain(files("litmus", "history"))
    {
        assert!(
            std::fs::read_to_string(&file)
                .unwrap()
                .contains("\nexpect "),
            "{file:?}"
        );
    }
    for arguments in [
        "run litmus --engine z3",
        "run litmus/classic litmus/paper litmus/transactions litmus/lock-elision --engine enum",
        "history litmus/histories",
    ] {
        let ran = Folder::new().run(arguments);
        assert_eq!(ran.status, Some(0), "{ran}");
    }
}

/// Formats final states compactly: the observed names once, and then the values of each state.
fn state_table(states: &[FinalState]) -> String {
    let names: Vec<&str> = states
        .iter()
        .take(1)
        .flat_map(FinalState::values)
        .map(|(name, _)| name)
        .collect();
    let row = |state: &FinalState| {
        state
            .values()
            .map(|(_, value)| value)
            .collect::<Vec<_>>()
            .join(",")
    };
    format!(
        "{} = {}",
        names.join(","),
        states.iter().map(row).collect::<Vec<_>>().join(" ")
    )
}

#[test]
fn the_results_of_each_model() {
    for (name, folder) in [
        ("sc", "x86"),
        ("tso", "x86"),
        ("armv8", "aarch64"),
        ("ppc", "ppc"),
        ("armv7", "arm"),
        ("riscv", "riscv"),
        ("tso-htm", "x86"),
        ("armv8-htm", "aarch64"),
        ("ppc-htm", "ppc"),
    ] {
        let model = Model::builtin(name).unwrap();
        let mut results = String::new();
        let folders = [
            "paper",
            "transactions",
            "lock-elision",
            &format!("classic/{folder}"),
        ]
        .map(|folder| format!("litmus/{folder}"));
        for file in folders.iter().flat_map(|folder| files(folder, "litmus")) {
            let outcome = run(
                &Test::open(&file).unwrap(),
                &model,
                &Options::new().states(true),
            )
            .unwrap();
            let path = file.strip_prefix(ROOT).unwrap().display();
            results += &format!(
                "{path} {}\n  {}\n",
                outcome.verdict(),
                state_table(outcome.states().unwrap())
            );
        }
        insta::assert_snapshot!(name, results);
    }
}
