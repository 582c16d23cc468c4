//! Recognises where the threads of a test end, and the condition or another section begins.

use crate::base::error::{Diagnostic, Parsed};
use crate::base::syntax::Cursor;

/// Returns whether `input` is past the threads: at the condition, a trailing section or the end.
pub(crate) fn is_end_of_threads(input: &Cursor) -> bool {
    let keywords = [
        "exists",
        "forall",
        "locations",
        "filter",
        "final",
        "expect",
        "kinds",
        "scopes",
        "regions",
    ];
    input.at_end()
        || input.sees("~")
        || input.sees("<<")
        || starts_line(input, &keywords)
        || starts_scopes(*input)
}

/// Returns whether `scopes: (` or `regions: x:` is next. Neither form can be a label.
fn starts_scopes(mut input: Cursor) -> bool {
    let has_word = input.keyword("scopes") || input.keyword("regions");
    has_word && input.eat(":") && (input.sees("(") || (input.name().is_some() && input.sees(":")))
}

pub(crate) fn refuse_scopes(input: &Cursor) -> Parsed<()> {
    if input.sees_keyword("scopes") || input.sees_keyword("regions") {
        return Err(Diagnostic::unsupported(
            input.next_token(),
            "scope trees and regions are not supported",
        ));
    }
    Ok(())
}

/// Returns whether one of `keywords` is next and is not a label, which a `:` would follow.
#[inline(always)]
pub(crate) fn starts_line(input: &Cursor, keywords: &[&str]) -> bool {
    let is_label = |word: &str| {
        let mut ahead = *input;
        ahead.advance(word.len());
        ahead.sees(":")
    };
    keywords
        .iter()
        .any(|word| input.sees_keyword(word) && !is_label(word))
}
