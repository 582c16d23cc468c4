//! From the text of a cat file to its syntax tree. It gives no name a meaning, and opens no file.

mod expression;
mod statement;
mod tokens;

use std::borrow::Cow;

use super::ast::{Expression, Statement};
use crate::base::error::Parsed;
use crate::base::syntax::{
    Comments, Cursor, blank_comments, cat_with_code_in_comments, check_tokens, closest,
};
use statement::statements;
use tokens::{KEYWORDS, identifier, next_keyword, with_keywords_lowered, word};

/// What a word such as `LET` or `IN` is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Capitals {
    /// As in a file that was saved in upper case.
    Keywords,
    /// As in herd.
    Names,
}

pub(super) fn file(text: &str, capitals: Capitals) -> Parsed<Vec<Statement>> {
    let parse = |code: Cow<str>| without_comments(code.into_owned(), capitals);
    // After a `(*p` in a comment, herd7's rule may run on to the end of a closure such as `(po*)`.
    parse(blank_comments(text, 0, Comments::Cat)?).or_else(|error| {
        cat_with_code_in_comments(text)
            .find_map(|code| parse(code).ok())
            .ok_or(error)
    })
}

fn without_comments(mut text: String, capitals: Capitals) -> Parsed<Vec<Statement>> {
    check_tokens(&text)?;
    if capitals == Capitals::Keywords {
        text = with_keywords_lowered(text);
    }
    let input = &mut Cursor::new(&text);
    skip_title(input);
    let statements = statements(input)?;
    if !input.at_end() {
        let mut ahead = *input;
        let suggestion = word(&mut ahead).and_then(|word| closest(word, KEYWORDS.iter().copied()));
        return Err(input
            .expected("a definition or a check")
            .suggest(suggestion));
    }
    Ok(statements)
}

pub(super) fn expression_only(text: &str) -> Parsed<Expression> {
    let input = &mut Cursor::new(text);
    let parsed = expression::expression(input)?;
    if input.at_end() {
        Ok(parsed)
    } else {
        Err(input.expected("an operator"))
    }
}

/// A title is up to two words, and then perhaps a string.
fn skip_title(input: &mut Cursor) {
    let ends_title = |input: &Cursor| {
        input.at_end() || input.sees("\"") || input.sees("~") || next_keyword(input).is_some()
    };
    let mut ahead = *input;
    for _ in 0..2 {
        if identifier(&mut ahead).is_some() && ends_title(&ahead) {
            *input = ahead;
        }
    }
    input.quoted();
}
