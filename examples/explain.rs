//! Asks why message passing is forbidden on x86, and how to forbid it on Arm.
//!
//! Run it with `cargo run --example explain`.

use liftmus::{Error, Model, Options, Test, explain};

const MESSAGE_PASSING: &str = "TM message-passing
P0 { *data = 1; *flag = 1; }
P1 { f = *flag; d = *data; }
exists (1:f = 1 /\\ 1:d = 0)";

fn main() -> Result<(), Error> {
    let test = Test::parse(MESSAGE_PASSING)?;

    let on_x86 = explain(&test, &Model::builtin("tso")?, &Options::new())?;
    for reason in on_x86.reasons() {
        let cycle: Vec<&str> = reason.edges.iter().map(|edge| &*edge.relation).collect();
        let axiom = reason.axiom.unwrap_or_default();
        println!("tso: {axiom} forbids the cycle {}", cycle.join(", "));
    }

    let mut on_arm = explain(&test, &Model::builtin("armv8")?, &Options::new())?;
    println!("\n{on_arm}\n");
    if let Some(repair) = on_arm.repairs().unwrap_or_default().first() {
        println!("To forbid it, {}:", repair.changes.join(" and "));
        println!("{}", repair.text.as_deref().unwrap_or("(edit it by hand)"));
    }
    Ok(())
}
