//! Parsers for the notations of tests. Each only lowers to a `Program`.
//!
//! This file reads the header and picks the notation: `exec`, `tm` or `hardware`. These do not know
//! each other, and share `parts`. The folder knows nothing of models, engines or the disk.

mod edit;
mod exec;
mod hardware;
mod parsed;
mod parts;
mod tm;

pub(crate) use parsed::Litmus;

pub(crate) use parts::notation::Notation;
pub(crate) use parts::transaction_names::transaction_name;
pub(crate) use parts::variants::unsupported_variant;

use std::sync::Arc;

use crate::base::error::Error;
use crate::base::limits;
use crate::base::source::Source;
use parts::header::Header;
use parts::lint;

pub(crate) fn parse(source: &Arc<Source>) -> Result<Litmus, Error> {
    let parsed = parts::header::parse(&source.text).and_then(|mut header| {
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
        let Header {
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
