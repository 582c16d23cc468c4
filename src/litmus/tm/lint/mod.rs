//! Likely mistakes in a `TM` program.
//!
//! Any name is a register or a location, and any value an address. So a forgotten `*` or a misspelt
//! name gives another program, which often cannot reach the outcome at all.

mod addresses;
mod omissions;
mod spelling;

use rustc_hash::FxHashSet;

use super::syntax::{Block, Expression, Statement, flatten};
use crate::base::error::Warning;
use crate::base::source::Span;
use crate::execution::ThreadId;
use crate::program::{Program, Thread};

/// One thread as it was written, beside what it was lowered to.
struct Text<'b, 'a> {
    id: ThreadId,
    thread: &'b Thread,
    statements: Vec<&'b (Statement<'a>, Span)>,
}

impl<'b, 'a> Text<'b, 'a> {
    fn is_register(&self, name: &str) -> bool {
        self.thread
            .register_names
            .binary_search_by(|known| known.as_str().cmp(name))
            .is_ok()
    }

    fn registers(&self) -> impl Iterator<Item = &'b str> + use<'b> {
        self.thread.register_names.iter().map(String::as_str)
    }

    /// Every expression, with all its parts.
    fn expressions(&self) -> impl Iterator<Item = &'b Expression<'a>> {
        self.statements
            .iter()
            .flat_map(|(statement, _)| statement.expressions())
            .flat_map(Expression::parts)
    }
}

fn names<'a>(expression: &Expression<'a>) -> Vec<(&'a str, Span)> {
    expression.parts().into_iter().filter_map(name).collect()
}

fn name<'a>(expression: &Expression<'a>) -> Option<(&'a str, Span)> {
    if let Expression::Name(name, span) = *expression {
        Some((name, span))
    } else {
        None
    }
}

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
    for doubt in spelling::check(program, &texts, declared)
        .into_iter()
        .chain(omissions::check(&texts, declared))
    {
        if warnings.iter().all(|known| known.span != doubt.span) {
            warnings.push(doubt);
        }
    }
    warnings
}
