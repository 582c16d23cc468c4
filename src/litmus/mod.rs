//! Parsers for the notations of litmus tests. Each parser only lowers its text to a `Program`.
//!
//! This file reads the header and picks the notation: `exec`, `tm`, `c`, `lisa` or `hardware`. All
//! notations share `parts`, and `c` borrows the syntax tree and the lowering of `tm`. The folder
//! knows nothing of models or engines.

mod c;
mod edit;
mod exec;
mod hardware;
mod lisa;
mod parsed;
mod parts;
mod tm;

pub(crate) use c::Dialect;
pub(crate) use parsed::Litmus;
pub(crate) use parts::notation::Notation;
pub(crate) use parts::prediction::{KernelPredictedResult, PredictedFrequency};
pub(crate) use parts::transaction_names::default_transaction_name;
pub(crate) use parts::variants::unsupported_variant_message;
pub(crate) use tm::{
    FenceOrOrdering, FenceOrOrderingKind, StmCompileOptions, StmImplementation, compile,
};

use std::sync::Arc;

use crate::base::error::{Error, ParseResult};
use crate::base::source::Source;
use parts::header::{self, Header};
use parts::{lint, semicolon};

/// Parses a litmus test in any notation. If a missing `;` causes an error on a later line, the
/// error is reported where the `;` belongs.
pub(crate) fn parse(source: &Arc<Source>, dialect: &Dialect) -> Result<Litmus, Error> {
    parse_without_semicolon_hint(source, dialect).map_err(|error| {
        let parse = |repaired: &Arc<Source>| parse_without_semicolon_hint(repaired, dialect).err();
        semicolon::diagnose_missing_semicolon(&error, source, parse).unwrap_or(error)
    })
}

fn parse_without_semicolon_hint(source: &Arc<Source>, dialect: &Dialect) -> Result<Litmus, Error> {
    let header = header::parse_header(&source.text).map_err(|error| error.into_error(source))?;
    let program = (header.notation == Notation::Tm)
        .then(|| tm::TextWithIncludes::read_includes(source, header.body_start))
        .transpose()?;
    let source = program.as_ref().map_or(source, |text| &text.source);
    lower_test(source, header, program.as_ref(), dialect).map_err(|error| error.into_error(source))
}

/// Lowers a test to a `Program` with the parser for its notation. `program` is given only for a
/// `TM` test, and holds its text together with the files that it includes.
fn lower_test(
    source: &Arc<Source>,
    mut header: Header,
    program: Option<&tm::TextWithIncludes>,
    dialect: &Dialect,
) -> ParseResult<Litmus> {
    let text = &source.text;
    let (mut program, mut outline) = match header.notation {
        Notation::Exec | Notation::Tm => match program {
            Some(program) => tm::parse_test(program, &mut header)?,
            None => exec::parse_test(text, &mut header)?,
        },
        Notation::C => c::parse_test(text, &mut header, dialect)?,
        Notation::Lisa => lisa::parse_test(text, &mut header)?,
        Notation::X86 => hardware::parse_test(&hardware::X86, text, &mut header)?,
        Notation::X86_64 => hardware::parse_test(&hardware::X86_64, text, &mut header)?,
        Notation::AArch64 => hardware::parse_test(&hardware::AARCH64, text, &mut header)?,
        Notation::Ppc => hardware::parse_test(&hardware::PPC, text, &mut header)?,
        Notation::Arm => hardware::parse_test(&hardware::ARM, text, &mut header)?,
        Notation::Riscv => hardware::parse_test(&hardware::RISCV, text, &mut header)?,
    };
    outline.body_start = header.body_start;
    header.apply_transaction_kinds(&mut program)?;
    lint::check_condition(&mut program, header.notation);
    lint::sort_and_limit_warnings(&mut program.warnings);
    Ok(Litmus {
        source: source.clone(),
        notation: header.notation,
        name: header.name,
        expectations: header.expectations,
        kernel_predicted_result: matches!(header.notation, Notation::C | Notation::Lisa)
            .then(|| KernelPredictedResult::find_in_text(text))
            .flatten(),
        program,
        source_outline: outline,
    })
}
