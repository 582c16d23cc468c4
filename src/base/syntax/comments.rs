//! Removes comments while keeping every other byte in its place, so that spans still fit the
//! source.

use std::borrow::Cow;

use nom::Parser;
use nom::bytes::complete::tag;
use nom::combinator::peek;

use super::failure::{IResult, SyntaxError};
use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;

/// All have `(* nested *)` and `// line` comments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Comments {
    Litmus,
    /// It has C's comments too, and `(*x` may start an expression that reads memory.
    Program,
    /// The same, but only between braces is there any expression.
    C,
    /// It has C's comments too, and `#` also starts a comment.
    Cat,
}

/// Says which `(*` inside a comment opens another one.
#[derive(Clone, Copy)]
enum Nesting {
    /// Every one does, as in herd7.
    Always,
    /// One does unless its bracket closes without a star, as in `(*p = 1)`.
    UnlessDereference,
    /// One does only before a space, so that the bracket of `(*p` need not close.
    BeforeSpace,
}

impl Nesting {
    /// `text` starts with the `(*` in question.
    fn opens_comment(self, text: &str) -> bool {
        match self {
            Nesting::Always => true,
            Nesting::UnlessDereference => !is_dereference(text),
            Nesting::BeforeSpace => text[2..].starts_with(char::is_whitespace),
        }
    }
}

impl Comments {
    /// The rule of nesting that is tried first.
    fn nesting(self) -> Nesting {
        match self {
            Comments::Litmus | Comments::Cat => Nesting::Always,
            Comments::Program | Comments::C => Nesting::UnlessDereference,
        }
    }
}

/// `text` with spaces in place of the comments after `start`. Quoted text is left alone.
pub(crate) fn blank_comments(text: &str, start: usize, style: Comments) -> Parsed<Cow<'_, str>> {
    blank_with_nesting(text, start, style, style.nesting()).or_else(|unclosed| match style {
        Comments::Cat => alternative_cat_blankings(text).next().ok_or(unclosed),
        _ => Err(unclosed),
    })
}

/// The ways to blank the comments of a cat file if they quote C, so that `(*p` opens no comment.
/// They are only for a file that herd7's rule cannot read.
pub(crate) fn alternative_cat_blankings(text: &str) -> impl Iterator<Item = Cow<'_, str>> {
    [Nesting::UnlessDereference, Nesting::BeforeSpace]
        .into_iter()
        .filter_map(|nesting| blank_with_nesting(text, 0, Comments::Cat, nesting).ok())
}

fn blank_with_nesting(
    text: &str,
    start: usize,
    style: Comments,
    nesting: Nesting,
) -> Parsed<Cow<'_, str>> {
    let mut bytes = text.as_bytes().to_vec();
    let mut at = start;
    let has_block_comments = style != Comments::Litmus;
    let last_block_end = has_block_comments.then(|| text.rfind("*/")).flatten();
    let mut open_braces = 0_i64;
    while let Some(skipped) = bytes[at..]
        .iter()
        .position(|byte| matches!(byte, b'(' | b'"' | b'/' | b'#' | b'{' | b'}'))
    {
        at += skipped;
        let rest = &text[at..];
        open_braces += i64::from(rest.starts_with('{')) - i64::from(rest.starts_with('}'));
        let is_code = style == Comments::Program || (style == Comments::C && open_braces > 0);
        let length = if rest.starts_with("(*") && !(is_code && is_dereference(rest)) {
            let unclosed =
                || Diagnostic::syntax(Span::new(at, at + 2), "this comment is not closed");
            nested_comment_length(rest, nesting).ok_or_else(unclosed)?
        } else if last_block_end.is_some_and(|end| at < end)
            && let Some(length) = block_comment_length(rest)
        {
            length
        } else if rest.starts_with("//") || (style == Comments::Cat && rest.starts_with('#')) {
            rest.find('\n').unwrap_or(rest.len())
        } else {
            let quoted = rest
                .strip_prefix('"')
                .and_then(|inside| inside.find(['"', '\n']));
            at += quoted.map_or(1, |length| length + 2);
            continue;
        };
        for byte in bytes[at..at + length]
            .iter_mut()
            .filter(|byte| **byte != b'\n')
        {
            *byte = b' ';
        }
        at += length;
    }
    String::from_utf8(bytes)
        .map(Cow::Owned)
        .map_err(|_| Diagnostic::syntax(Span::default(), "the text is not valid UTF-8"))
}

/// The length of the `/* comment */` that `text` starts with. With no end, `/*p` divides by `*p`.
fn block_comment_length(text: &str) -> Option<usize> {
    Some(text.strip_prefix("/*")?.find("*/")? + 4)
}

/// Tells `(*x == 0)` from `(*a comment*)` by how the bracket closes.
fn is_dereference(text: &str) -> bool {
    if text[2..].starts_with(char::is_whitespace) {
        return false;
    }
    let mut depth = 0;
    for (at, byte) in text.bytes().enumerate().take(4096) {
        depth += i32::from(byte == b'(') - i32::from(byte == b')');
        if depth == 0 {
            return !text[..at].ends_with('*');
        }
    }
    !text[2..].starts_with('*')
}

/// Parses a `(* comment *)`, in which further comments nest by the rule of `style`.
pub(crate) fn nested_comment<'a>(style: Comments) -> impl Fn(&'a str) -> IResult<&'a str, &'a str> {
    move |input| {
        peek(tag("(*")).parse(input)?;
        let length = nested_comment_length(input, style.nesting());
        let (comment, rest) = input.split_at(length.ok_or(nom::Err::Error(SyntaxError::Mismatch))?);
        Ok((rest, comment))
    }
}

fn nested_comment_length(text: &str, nesting: Nesting) -> Option<usize> {
    let mut depth = 0_usize;
    let mut at = 0;
    loop {
        match text.as_bytes().get(at..at + 2)? {
            b"(*" if depth > 0 && !nesting.opens_comment(&text[at..]) => at += 2,
            b"(*" => {
                depth += 1;
                at += 2;
            }
            b"*)" if depth == 1 => return Some(at + 2),
            b"*)" => {
                depth -= 1;
                at += 2;
            }
            _ => at += 1,
        }
    }
}
