//! Runs store buffering under TSO, and reads the witness and the final states as values.
//!
//! Run it with `cargo run --example witness`.

use liftmus::{Error, Model, Options, Test, Value, run};

const STORE_BUFFERING: &str = "TM store-buffering
P0 { *x = 1; a = *y; }
P1 { *y = 1; b = *x; }
exists (0:a = 0 /\\ 1:b = 0)";

fn main() -> Result<(), Error> {
    let test = Test::parse(STORE_BUFFERING)?;
    let outcome = run(&test, &Model::builtin("tso")?, &Options::new().states(true))?;

    if let Some(witness) = outcome.witness() {
        println!("{witness}");
        for event in &witness.events {
            if let Some(source) = event.reads_from {
                println!("{} reads from {}", event.name, witness.events[source].name);
            }
        }
    }

    for state in outcome.states().unwrap_or_default() {
        let sum: i128 = ["0:a", "1:b"]
            .into_iter()
            .filter_map(|register| state.get(register).and_then(Value::as_integer))
            .sum();
        println!("{state} sees {sum} of the two writes");
    }
    Ok(())
}
