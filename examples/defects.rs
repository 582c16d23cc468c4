//! Finds an assertion that holds on x86 and fails on Arm.
//!
//! Run it with `cargo run --example defects`.

use liftmus::{DefectKind, Error, Model, Options, Test, run};

const HANDOVER: &str = "TM handover
P0 { *data = 42; *ready = 1; }
P1 {
    while (*ready == 0) { }
    assert(*data == 42);
}";

fn main() -> Result<(), Error> {
    let test = Test::parse(HANDOVER)?;
    for name in ["tso", "armv8"] {
        let outcome = run(&test, &Model::builtin(name)?, &Options::new())?;
        let defects = outcome.defects();
        // An empty list proves nothing if the search stopped, or if the loop bound cut it short.
        if defects.is_empty() && outcome.unknown_reason().is_none() && !outcome.is_bounded() {
            println!("{name}: nothing can go wrong");
        }
        for defect in defects {
            match (defect.kind, defect.line) {
                (DefectKind::Assertion, Some(line)) => {
                    println!("{name}: the assertion on line {line} can fail")
                }
                _ => println!("{name}: {defect}"),
            }
        }
    }
    Ok(())
}
