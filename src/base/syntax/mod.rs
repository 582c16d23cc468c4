//! What all the parsers share: comments, a cursor that runs nom parsers, and suggestions.

mod comments;
mod cursor;

pub(crate) use comments::{Comments, blank_comments, comment_length};
pub(crate) use cursor::Cursor;

/// The candidate that a misspelt `word` most likely means.
pub(crate) fn closest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let word = word.to_lowercase();
    let distances = candidates.into_iter().map(|name| {
        (
            strsim::damerau_levenshtein(&word, &name.to_lowercase()),
            name,
        )
    });
    distances
        .filter(|&(distance, _)| distance <= (word.len() + 1).min(8) / 3)
        .min()
        .map(|(_, name)| name)
}
