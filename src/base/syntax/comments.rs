//! Replaces comments by spaces. Every other byte keeps its offset, so that spans in the result are
//! also spans in the source.

use std::borrow::Cow;

use nom::Parser;
use nom::bytes::complete::tag;
use nom::combinator::peek;

use super::failure::{IResult, SyntaxError};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;

/// The comment syntax of a notation. Every notation has `(* nested *)` and `// line` comments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CommentStyle {
    /// The comment syntax of assembly tests, LISA tests, `EXEC` files and histories, which has no
    /// `/* block */` comments.
    Litmus,
    /// The comment syntax of `TM` programs and of macro files, which has `/* block */` comments,
    /// and in which `(*x` may start a dereference anywhere.
    Program,
    /// The comment syntax of C tests, which has `/* block */` comments, and in which `(*x` may
    /// start a dereference only between braces.
    C,
    /// The comment syntax of cat models, which has `/* block */` and `# line` comments.
    Cat,
}

/// The rule that decides whether a `(*` inside a comment opens a nested comment.
#[derive(Clone, Copy)]
enum CommentNesting {
    /// Every `(*` opens a nested comment, as in herd7.
    Always,
    /// A `(*` opens a nested comment unless its matching `)` has no `*` before it, as in the C code
    /// `(*p = 1)`.
    UnlessDereference,
    /// A `(*` opens a nested comment only before white space, so a `(*p` need not be closed.
    BeforeSpace,
}

impl CommentNesting {
    /// Returns whether the `(*` at the start of `text` opens a nested comment.
    fn opens_comment(self, text: &str) -> bool {
        match self {
            CommentNesting::Always => true,
            CommentNesting::UnlessDereference => !is_dereference(text),
            CommentNesting::BeforeSpace => text[2..].starts_with(char::is_whitespace),
        }
    }
}

impl CommentStyle {
    /// Returns the rule for nested comments that is tried first for this comment syntax.
    fn nesting(self) -> CommentNesting {
        match self {
            CommentStyle::Litmus | CommentStyle::Cat => CommentNesting::Always,
            CommentStyle::Program | CommentStyle::C => CommentNesting::UnlessDereference,
        }
    }
}

/// Returns `text` with spaces in place of the comments after the byte offset `start`. Line breaks
/// and quoted strings are kept. Fails if a `(*` comment is not closed.
pub(crate) fn blank_comments(
    text: &str,
    start: usize,
    style: CommentStyle,
) -> ParseResult<Cow<'_, str>> {
    blank_comments_with_nesting(text, start, style, style.nesting()).or_else(|unclosed| match style
    {
        CommentStyle::Cat => blank_cat_comments_each_way(text).next().ok_or(unclosed),
        _ => Err(unclosed),
    })
}

/// Returns copies of the cat file `text` with comments replaced by spaces, one for each nesting
/// rule under which C code such as `(*p` opens no nested comment. Use them only if the file does
/// not parse under herd7's rule.
pub(crate) fn blank_cat_comments_each_way(text: &str) -> impl Iterator<Item = Cow<'_, str>> {
    [
        CommentNesting::UnlessDereference,
        CommentNesting::BeforeSpace,
    ]
    .into_iter()
    .filter_map(|nesting| blank_comments_with_nesting(text, 0, CommentStyle::Cat, nesting).ok())
}

/// Replaces the comments after the byte offset `start` by spaces, under one given rule of nesting.
fn blank_comments_with_nesting(
    text: &str,
    start: usize,
    style: CommentStyle,
    nesting: CommentNesting,
) -> ParseResult<Cow<'_, str>> {
    let mut bytes = text.as_bytes().to_vec();
    let mut at = start;
    let has_block_comments = style != CommentStyle::Litmus;
    let last_block_end = has_block_comments.then(|| text.rfind("*/")).flatten();
    let mut open_braces = 0_i64;
    while let Some(skipped) = bytes[at..]
        .iter()
        .position(|byte| matches!(byte, b'(' | b'"' | b'/' | b'#' | b'{' | b'}'))
    {
        at += skipped;
        let rest = &text[at..];
        open_braces += i64::from(rest.starts_with('{')) - i64::from(rest.starts_with('}'));
        let is_code =
            style == CommentStyle::Program || (style == CommentStyle::C && open_braces > 0);
        let length = if rest.starts_with("(*") && !(is_code && is_dereference(rest)) {
            let unclosed =
                || Diagnostic::syntax(Span::new(at, at + 2), "this comment is not closed");
            nested_comment_length(rest, nesting).ok_or_else(unclosed)?
        } else if last_block_end.is_some_and(|end| at < end)
            && let Some(length) = block_comment_length(rest)
        {
            length
        } else if rest.starts_with("//") || (style == CommentStyle::Cat && rest.starts_with('#')) {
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

/// Returns the length in bytes of the `/* comment */` that `text` starts with. A `/*` that is never
/// closed is not a comment, since `/*p` can be a division by `*p`.
fn block_comment_length(text: &str) -> Option<usize> {
    Some(text.strip_prefix("/*")?.find("*/")? + 4)
}

/// Returns whether the `(*` at the start of `text` begins an expression such as `(*x == 0)` and not
/// a comment, judging by whether a star precedes the closing bracket.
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
pub(crate) fn nested_comment<'a>(
    style: CommentStyle,
) -> impl Fn(&'a str) -> IResult<&'a str, &'a str> {
    move |input| {
        peek(tag("(*")).parse(input)?;
        let length = nested_comment_length(input, style.nesting());
        let (comment, rest) = input.split_at(length.ok_or(nom::Err::Error(SyntaxError::Mismatch))?);
        Ok((rest, comment))
    }
}

/// Returns the length in bytes of the `(* comment *)` that `text` starts with, or `None` if the
/// comment is not closed.
fn nested_comment_length(text: &str, nesting: CommentNesting) -> Option<usize> {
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
