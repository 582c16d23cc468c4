//! Diagnoses a missing `;` before a line that starts with `*`.
//!
//! `a = 1` followed by `*x = 2;` parses as `a = 1 * x = 2;`, so the parser fails a line too late.

use std::sync::Arc;

use crate::base::error::{Diagnostic, Error};
use crate::base::source::{Source, Span};
use crate::base::syntax::{CommentStyle, blank_comments, is_word_character};

/// Returns a missing-semicolon error to replace `error`, if inserting a `;` before the failing line
/// lets `parse` get past that line.
pub(crate) fn diagnose_missing_semicolon(
    error: &Error,
    source: &Arc<Source>,
    parse: impl Fn(&Arc<Source>) -> Option<Error>,
) -> Option<Error> {
    let line = error
        .line()
        .filter(|_| error.file() == Some(&source.name))?;
    let (text, span) = source.lines().nth(line - 1)?;
    if !text.trim_start().starts_with('*') {
        return None;
    }
    let earlier = blank_comments(
        &source.text[..span.start as usize],
        0,
        CommentStyle::Program,
    )
    .ok()?;
    let code = earlier.trim_end();
    if !code.ends_with(|last| is_word_character(last) || matches!(last, ')' | ']')) {
        return None;
    }
    let mut repaired = Source::clone(source);
    repaired.text.insert(code.len(), ';');
    let is_repaired = parse(&Arc::new(repaired)).is_none_or(|later| later.line() > Some(line));
    let end = Span::new(code.len(), code.len());
    is_repaired.then(|| {
        Diagnostic::syntax(end, "expected `;` at the end of this statement").into_error(source)
    })
}
