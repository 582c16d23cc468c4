//! Draws the cycle that keeps a plain read from seeing inside an isolated transaction.
//!
//! Run it with `cargo run --example draw > containment.svg`.

use liftmus::{Error, Model, Options, PictureFormat, Test, explain};

fn main() -> Result<(), Error> {
    let test = Test::parse("EXEC containment\nThread 1: < Wx1 Wx2 >\nThread 2: Rx1")?;
    let explanation = explain(&test, &Model::builtin("tso")?, &Options::new())?;
    print!("{}", explanation.draw(PictureFormat::Svg)?);
    Ok(())
}
