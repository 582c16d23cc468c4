//! Asks herd7 for its answers, and records them. liftmus takes no part in that.

use std::process::Command;

use super::answer::run_for_answers;
use super::generator::{Notation, generate};
use super::recording;

/// Returns the options of herd7 for the tests of a notation that do, or do not, mix sizes.
fn herd7_options(notation: Notation, is_mixed: bool) -> &'static [&'static str] {
    match notation {
        _ if is_mixed => &["-variant", "mixed"],
        // herd7's x86 models do not order the read of a read-modify-write before its write, so two
        // `XCHG`s can each read the other's value. `-optace true` drops such incoherent executions.
        Notation::X86 => &["-optace", "true"],
        // The default model, `x86tso-mixed.cat`, also takes `lfence` and `sfence` for `mfence`.
        Notation::X86_64 => &[
            "-optace",
            "true",
            "-model",
            "x86tso.cat",
            "-archcheck",
            "false",
        ],
        Notation::C => &["-model", "rc11.cat"],
        Notation::AArch64 | Notation::Arm | Notation::Ppc | Notation::RiscV => &[],
    }
}

#[test]
#[ignore = "needs herd7, and rewrites tests/herd7"]
fn record_the_answers() {
    let herd7 = std::env::var_os("HERD7").expect("HERD7 must be the absolute path of herd7");
    let version = Command::new(&herd7).arg("-version").output().unwrap();
    let version = String::from_utf8(version.stdout).unwrap();
    for notation in Notation::ALL {
        let tests = generate(notation);
        let mut answers = Vec::new();
        for is_mixed in [false, true] {
            let group: Vec<_> = tests
                .iter()
                .filter(|test| test.is_mixed == is_mixed)
                .collect();
            if !group.is_empty() {
                let mut command = Command::new(&herd7);
                command.args(herd7_options(notation, is_mixed));
                let group_answers = run_for_answers(&mut command, &group);
                answers.extend(std::iter::zip(group, group_answers));
            }
        }
        answers.sort_by_key(|(test, _)| &test.name);
        recording::write(notation, version.trim(), &answers);
    }
}
