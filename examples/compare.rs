//! Searches for the smallest test that tells TSO from SC, and then compares the two on that test.
//!
//! Run it with `cargo run --example compare`.

use liftmus::compare::{self, SearchResult};
use liftmus::{Error, Model, Options, Test};

fn main() -> Result<(), Error> {
    let sc = Model::builtin("sc")?;
    let tso = Model::builtin("tso")?;

    match compare::search(&sc, &tso, 4, None)? {
        SearchResult::Found { text, accesses, .. } => println!("With {accesses} accesses:\n{text}"),
        other => println!("{other:?}"),
    }

    let test = Test::parse(
        "TM store-buffering
         P0 { *x = 1; a = *y; }
         P1 { *y = 1; b = *x; }
         locations [0:a; 1:b]",
    )?;
    if let Some([_, only_in_tso]) = compare::on_test(&test, [&sc, &tso], &Options::new())?.only_in {
        for state in only_in_tso {
            println!("Only tso has {state}");
        }
    }
    Ok(())
}
