//! Checks a history with write skew against three isolation levels.
//!
//! Run it with `cargo run --example history`.

use liftmus::{Criterion, Error, History};

fn main() -> Result<(), Error> {
    let history = History::parse("r1(x,0) r2(y,0) w1(y,1) w2(x,1) c1 c2")?;
    for criterion in [
        Criterion::ReadCommitted,
        Criterion::SnapshotIsolation,
        Criterion::Serializability,
    ] {
        let judgement = history.judge(criterion);
        let name = criterion.name();
        match (judgement.holds(), judgement.anomaly()) {
            (Some(true), _) => println!("{name}: yes"),
            (Some(false), Some(anomaly)) => println!("{name}: no, {}\n{judgement}", anomaly.name()),
            (Some(false), None) => println!("{name}: no\n{judgement}"),
            (None, _) => println!("{name}: unknown\n{judgement}"),
        }
    }
    Ok(())
}
