//! The limit on tokens, which is checked before any of them is made a part of a syntax tree.

use super::token::is_word_character;
use crate::base::error::{Diagnostic, Parsed};
use crate::base::limits;
use crate::base::source::Span;

/// `code` has had its comments blanked.
pub(crate) fn check_tokens(code: &str) -> Parsed<()> {
    if code.len() <= limits::TOKENS {
        return Ok(());
    }
    let mut is_in_word = false;
    let mut starts = code.char_indices().filter(|&(_, character)| {
        let was_in_word = std::mem::replace(&mut is_in_word, is_word_character(character));
        let goes_on = was_in_word && is_in_word;
        !goes_on && !character.is_whitespace()
    });
    match starts.nth(limits::TOKENS) {
        Some((at, first)) => Err(Diagnostic::limit(
            Span::new(at, at + first.len_utf8()),
            "words and signs",
            limits::TOKENS,
        )),
        None => Ok(()),
    }
}
