//! Parsers for the notations of tests. Each only lowers to a [`Program`].

mod condition;
pub(crate) mod edit;
mod exec;
mod hardware;
mod header;
mod initial;
mod lint;
mod tm;

use std::sync::Arc;

pub(crate) use header::{Expectation, Notation, transaction_name, unsupported_variant};

use crate::base::error::Error;
use crate::base::limits;
use crate::base::source::{Source, Span};
use crate::program::{DeclId, Program};

#[derive(Clone, Debug)]
pub(crate) struct Litmus {
    pub source: Arc<Source>,
    pub notation: Notation,
    pub name: String,
    pub expectations: Vec<Expectation>,
    pub program: Program,
    outline: Outline,
}

/// Where the parts of a test stand in its text, for those who edit it.
#[derive(Clone, Debug, Default)]
struct Outline {
    /// Where the header ends.
    pub body: usize,
    /// For each thread, its text; in a hardware test, each of its cells.
    pub threads: Vec<Vec<Span>>,
    /// All the threads.
    pub code: Span,
    /// Each closing bracket of an `EXEC` transaction, with its `abort`; or the empty place where it
    /// would go.
    pub closers: Vec<(DeclId, Span, char)>,
}

pub(crate) fn parse(source: &Arc<Source>) -> Result<Litmus, Error> {
    let parsed = header::parse(&source.text).and_then(|mut header| {
        let (mut program, mut outline) = match header.notation {
            Notation::Exec => exec::parse(&source.text, &mut header),
            Notation::Tm => tm::parse(&source.text, &mut header),
            _ => hardware::parse(&source.text, &mut header),
        }?;
        header.declare_kinds(&mut program)?;
        lint::check_condition(&mut program, header.notation);
        program.warnings.sort();
        program
            .warnings
            .dedup_by(|later, earlier| later.message == earlier.message);
        program.warnings.truncate(limits::WARNINGS);
        outline.body = header.end;
        let header::Header {
            notation,
            name,
            expectations,
            ..
        } = header;
        Ok(Litmus {
            source: source.clone(),
            notation,
            name,
            expectations,
            program,
            outline,
        })
    });
    parsed.map_err(|error| error.locate(source))
}
