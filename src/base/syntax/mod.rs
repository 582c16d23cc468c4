//! What all the parsers share: comments, a cursor that runs nom parsers, and suggestions.

mod comments;
mod cursor;
mod failure;
pub(crate) mod token;
mod token_limit;

pub(crate) use comments::{Comments, alternative_cat_blankings, blank_comments, nested_comment};
pub(crate) use cursor::Cursor;
pub(crate) use failure::{IResult, SyntaxError, backtrack, required};
pub(crate) use token::{is_word_character, spaced};
pub(crate) use token_limit::check_tokens;

/// The candidate that a misspelt `word` most likely means.
pub(crate) fn closest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let lower = word.to_lowercase();
    let distance = |name: &str| strsim::damerau_levenshtein(&lower, &name.to_lowercase());
    let near = candidates
        .into_iter()
        .filter(|name| distance(name) <= (lower.len() + 1).min(8) / 3);
    near.min_by_key(|&name| {
        (
            distance(name),
            strsim::damerau_levenshtein(word, name),
            name,
        )
    })
}
