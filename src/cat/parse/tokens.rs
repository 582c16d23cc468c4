//! Parses cat's keywords, names and tags, and lists with separators.

use crate::base::error::ParseResult;
use crate::base::syntax::Cursor;
use crate::cat::ast::Name;

#[rustfmt::skip]
pub(super) const KEYWORDS: &[&str] = &[
    "let", "rec", "and", "in", "when", "acyclic", "irreflexive", "empty", "as", "flag", "assert",
    "undefined_unless", "show", "unshow", "include", "fun", "try", "with", "from", "if", "then",
    "else", "match", "begin", "end", "procedure", "call", "forall", "do", "enum", "debug", "subset",
    "variant", "not", "instructions", "catdep",
];

/// Converts the upper-case keywords in `text` to lower case. No byte moves, so spans still fit the
/// source.
pub(super) fn with_keywords_lowered(mut text: String) -> String {
    let mut capitals = Vec::new();
    let input = &mut Cursor::new(&text);
    while !input.at_end() {
        let start = input.offset();
        match parse_word(input) {
            Some(word) if !word.contains(|c: char| c.is_ascii_lowercase()) => {
                let is_keyword = KEYWORDS
                    .iter()
                    .any(|keyword| keyword.eq_ignore_ascii_case(word));
                if is_keyword {
                    capitals.push(start..start + word.len());
                }
            }
            Some(_) => {}
            None if input.next_starts_with("'") => drop(tag_name(input)),
            None => {
                if input.quoted().is_none() {
                    input.advance(input.next_token().range().len());
                }
            }
        }
    }
    for range in capitals {
        text[range].make_ascii_lowercase();
    }
    text
}

pub(super) fn parse_word<'a>(input: &mut Cursor<'a>) -> Option<&'a str> {
    let mut ahead = *input;
    let word = ahead.name_with_extra_chars(".-'")?;
    // In `x->y` the dash belongs to the arrow, not to the name.
    let word = if input.rest()[word.len()..].starts_with('>') {
        word.strip_suffix('-').unwrap_or(word)
    } else {
        word
    };
    input.advance(word.len());
    Some(word)
}

fn as_keyword(word: &str) -> Option<&'static str> {
    KEYWORDS.iter().copied().find(|keyword| *keyword == word)
}

/// Runs `parse`, and advances `input` only if it succeeds.
pub(super) fn try_parse<'a, T>(
    input: &mut Cursor<'a>,
    parse: impl FnOnce(&mut Cursor<'a>) -> Option<T>,
) -> Option<T> {
    let mut ahead = *input;
    let parsed = parse(&mut ahead)?;
    *input = ahead;
    Some(parsed)
}

pub(super) fn keyword(input: &mut Cursor) -> Option<&'static str> {
    try_parse(input, |input| as_keyword(parse_word(input)?))
}

/// Returns the keyword that comes next, without consuming it.
pub(super) fn next_keyword(input: &Cursor) -> Option<&'static str> {
    let mut ahead = *input;
    keyword(&mut ahead)
}

pub(super) fn eat_keyword(input: &mut Cursor, wanted: &str) -> bool {
    input.sees_keyword(wanted)
        && try_parse(input, |input| {
            keyword(input).filter(|found| *found == wanted)
        })
        .is_some()
}

pub(super) fn expect_keyword(input: &mut Cursor, wanted: &str) -> ParseResult<()> {
    if eat_keyword(input, wanted) {
        Ok(())
    } else {
        Err(input.expected_error(&format!("`{wanted}`")))
    }
}

pub(super) fn identifier(input: &mut Cursor) -> Option<Name> {
    try_parse(input, |input| {
        parse_word(input)
            .filter(|word| *word != "_" && as_keyword(word).is_none())
            .map(Name::from)
    })
}

pub(super) fn expect_identifier(input: &mut Cursor) -> ParseResult<Name> {
    identifier(input).ok_or_else(|| input.expected_error("a name"))
}

pub(super) fn tag_name(input: &mut Cursor) -> ParseResult<Name> {
    input.expect("'")?;
    parse_word(input)
        .map(Name::from)
        .ok_or_else(|| input.expected_error("a tag"))
}

pub(super) fn separated_list<'a, T>(
    input: &mut Cursor<'a>,
    mut separator: impl FnMut(&mut Cursor<'a>) -> bool,
    mut item: impl FnMut(&mut Cursor<'a>) -> ParseResult<T>,
) -> ParseResult<Vec<T>> {
    let mut items = vec![item(input)?];
    while separator(input) {
        items.push(item(input)?);
    }
    Ok(items)
}

pub(super) fn comma(input: &mut Cursor) -> bool {
    input.eat(",")
}
