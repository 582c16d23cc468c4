//! The parsing tools that all notations share: tokens, comments, a cursor and spelling suggestions.
//!
//! Small grammars, such as a header line, a relocation or an operation of a history, are nom
//! parsers of the form `fn(&str) -> IResult<&str, T>`, built from the parsers in `token`. They skip
//! white space before a token with `spaced`, and never after their last token, so that spans end
//! where the token does. `required` marks a part whose absence is an error.
//!
//! The large recursive grammars (cat, C, `TM`, conditions and nested operands) are recursive
//! descent on a `Cursor`, because they need a limit on nesting, and errors with spans and help.
//! They run the nom parsers through `Cursor::eat_with_parser`, `Cursor::parse` and
//! `Cursor::require`.

mod comments;
mod cursor;
mod failure;
pub(crate) mod token;
mod token_limit;

pub(crate) use comments::{
    CommentStyle, blank_cat_comments_each_way, blank_comments, nested_comment,
};
pub(crate) use cursor::Cursor;
pub(crate) use failure::{IResult, SyntaxError, backtrack, required};
pub(crate) use token::{after_whitespace, is_word_character};
pub(crate) use token_limit::check_token_limit;

/// Returns the candidate that the misspelt `word` most likely means, or `None` if no candidate is
/// within a small edit distance of `word`.
pub(crate) fn closest_spelling<'a>(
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
