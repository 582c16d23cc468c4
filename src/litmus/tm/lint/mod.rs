//! Likely mistakes in a `TM` program.
//!
//! Any name is a register or a location, and any value an address. So a forgotten `*` or a misspelt
//! name gives another program, which often cannot reach the outcome at all. The lints only read
//! the program, and return warnings.

mod addresses;
mod omissions;
mod spelling;
mod text;

use rustc_hash::FxHashSet;

use super::ast::{Block, flatten};
use crate::base::error::Warning;
use crate::program::Program;
use text::Text;

/// `declared` are the locations of the initial state.
pub(super) fn check(
    program: &Program,
    bodies: &[Block],
    declared: &FxHashSet<&str>,
) -> Vec<Warning> {
    let text = |((id, thread), body)| Text {
        id,
        thread,
        statements: flatten(body),
    };
    let texts: Vec<Text> = program.threads.entries().zip(bodies).map(text).collect();
    let mut warnings = addresses::check(program, &texts);
    let mut doubts = spelling::check(program, &texts, declared);
    doubts.extend(omissions::check(&texts, declared));
    for doubt in doubts {
        if warnings.iter().all(|known| known.span != doubt.span) {
            warnings.push(doubt);
        }
    }
    warnings
}
