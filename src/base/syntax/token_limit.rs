//! Checks the limit on the number of tokens in a file, before a syntax tree is built from them.

use super::token::is_word_character;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::limits;
use crate::base::source::Span;

/// Fails if `code` has more than `limits::TOKENS` words and punctuation characters. The comments of
/// `code` must already be blanked out.
pub(crate) fn check_token_limit(code: &str) -> ParseResult<()> {
    if code.len() <= limits::TOKENS {
        return Ok(());
    }
    let mut is_in_word = false;
    let mut starts = code.char_indices().filter(|&(_, character)| {
        let was_in_word = std::mem::replace(&mut is_in_word, is_word_character(character));
        let continues_word = was_in_word && is_in_word;
        !continues_word && !character.is_whitespace()
    });
    match starts.nth(limits::TOKENS) {
        Some((at, first)) => Err(Diagnostic::limit_exceeded(
            Span::new(at, at + first.len_utf8()),
            "words and signs",
            limits::TOKENS,
        )),
        None => Ok(()),
    }
}
