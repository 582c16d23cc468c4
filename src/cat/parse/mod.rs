//! Parses the text of a cat file into its syntax tree. The parser resolves no names and opens no
//! files.

mod expression;
mod statement;
mod tokens;

use std::borrow::Cow;

use super::ast::{Expression, Statement};
use crate::base::error::ParseResult;
use crate::base::syntax::{
    CommentStyle, Cursor, blank_cat_comments_each_way, blank_comments, check_token_limit,
    closest_spelling,
};
use statement::statements;
use tokens::{KEYWORDS, identifier, next_keyword, parse_word, with_keywords_lowered};

/// Whether upper-case words such as `LET` and `IN` are keywords or names in a cat file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum UppercaseKeywordMode {
    /// Upper-case words can be keywords, as they must be in a file that is written all in upper
    /// case.
    Keywords,
    /// Upper-case words are always names, as in herd.
    Names,
}

pub(super) fn file(
    text: &str,
    uppercase_words: UppercaseKeywordMode,
) -> ParseResult<Vec<Statement>> {
    let parse = |code: Cow<str>| parse_uncommented(code.into_owned(), uppercase_words);
    // In herd7, C code such as `(*p` inside a comment opens a nested comment, which may then be
    // closed by cat code such as `(po*)`. If parsing fails, rules under which `(*p` opens no
    // comment are tried.
    parse(blank_comments(text, 0, CommentStyle::Cat)?).or_else(|error| {
        blank_cat_comments_each_way(text)
            .find_map(|code| parse(code).ok())
            .ok_or(error)
    })
}

fn parse_uncommented(
    mut text: String,
    uppercase_words: UppercaseKeywordMode,
) -> ParseResult<Vec<Statement>> {
    check_token_limit(&text)?;
    if uppercase_words == UppercaseKeywordMode::Keywords {
        text = with_keywords_lowered(text);
    }
    let input = &mut Cursor::new(&text);
    skip_title(input);
    let statements = statements(input)?;
    if !input.at_end() {
        let mut ahead = *input;
        let suggestion = parse_word(&mut ahead)
            .and_then(|word| closest_spelling(word, KEYWORDS.iter().copied()));
        return Err(input
            .expected_error("a definition or a check")
            .suggest(suggestion));
    }
    Ok(statements)
}

pub(super) fn parse_standalone_expression(text: &str) -> ParseResult<Expression> {
    let input = &mut Cursor::new(text);
    let parsed = expression::expression(input)?;
    if input.at_end() {
        Ok(parsed)
    } else {
        Err(input.expected_error("an operator"))
    }
}

/// Skips a model's title, which is up to two words and then an optional string.
fn skip_title(input: &mut Cursor) {
    let ends_title = |input: &Cursor| {
        input.at_end()
            || input.next_starts_with("\"")
            || input.next_starts_with("~")
            || next_keyword(input).is_some()
    };
    let mut ahead = *input;
    for _ in 0..2 {
        if identifier(&mut ahead).is_some() && ends_title(&ahead) {
            *input = ahead;
        }
    }
    input.quoted();
}
