//! The cursor that the recursive-descent parsers move through source text. The cursor runs nom
//! parsers, and turns their failures into errors with spans.

use nom::character::complete::satisfy;
use nom::{Offset, Parser};

use super::failure::SyntaxError;
use super::token;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::limits;
use crate::base::source::Span;

/// A position in source text, which is always at a token or at the end, because the white space
/// after each token is skipped. A parser looks ahead by copying the cursor.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    /// The source text, from its very start to the end of the part that is being parsed.
    text: &'a str,
    /// The byte offset of the next token.
    position: usize,
    /// The byte offset at which the last consumed token ends, before any white space.
    last_token_end: usize,
    /// The number of nested constructs that the parser is inside.
    nesting_depth: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self::within(text, Span::new(0, text.len()))
    }

    /// Returns a cursor over the part of `text` in `span`. Offsets still count from the start of
    /// `text`.
    pub fn within(text: &'a str, span: Span) -> Self {
        let start = span.start as usize;
        let mut cursor = Self {
            text: &text[..span.end as usize],
            position: start,
            last_token_end: start,
            nesting_depth: 0,
        };
        cursor.advance(0);
        cursor
    }

    /// Returns the text that has not been consumed yet.
    #[inline]
    pub fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// Returns the byte offset of the next token in the source text.
    pub fn offset(&self) -> usize {
        self.position
    }

    pub fn at_end(&self) -> bool {
        self.position == self.text.len()
    }

    /// Returns whether the next token follows the last consumed token with no space between.
    pub fn is_adjacent_to_last_token(&self) -> bool {
        self.position == self.last_token_end
    }

    /// Returns whether there is a line break between the last token and the next.
    pub fn follows_line_break(&self) -> bool {
        self.text[self.last_token_end..self.position].contains('\n')
    }

    /// Returns the span from the byte offset `start` to the end of the last consumed token.
    pub fn span_since(&self, start: usize) -> Span {
        Span::new(start, self.last_token_end.max(start))
    }

    /// Returns the first byte of the next token, or 0 at the end of the text.
    pub fn next_byte(&self) -> u8 {
        self.text
            .as_bytes()
            .get(self.position)
            .copied()
            .unwrap_or(0)
    }

    /// Consumes the next `bytes` bytes as a token, and skips the white space after them.
    #[inline]
    pub fn advance(&mut self, bytes: usize) {
        self.last_token_end = self.position + bytes;
        self.position = self.last_token_end;
        while self.next_byte().is_ascii_whitespace() {
            self.position += 1;
        }
    }

    /// Returns the span of `part`, which must be a slice of the cursor's text.
    pub fn span_of(&self, part: &str) -> Span {
        let start = self.text.offset(part);
        Span::new(start, start + part.len())
    }

    /// Runs the nom parser `parser`, and consumes what it matches. Returns `None`, and consumes
    /// nothing, if the parser fails for any reason.
    #[inline]
    pub fn eat_with_parser<O>(
        &mut self,
        mut parser: impl Parser<&'a str, Output = O, Error = SyntaxError<&'a str>>,
    ) -> Option<O> {
        let input = self.rest();
        let (rest, output) = parser.parse(input).ok()?;
        self.advance(input.len() - rest.len());
        Some(output)
    }

    /// Runs the nom parser `parser`, and consumes what it matches. Returns `None` if the parser's
    /// construct does not start here. A construct that starts but is malformed is an error, and is
    /// consumed as far as it was read.
    #[inline]
    pub fn parse<O>(
        &mut self,
        mut parser: impl Parser<&'a str, Output = O, Error = SyntaxError<&'a str>>,
    ) -> ParseResult<Option<O>> {
        let input = self.rest();
        match parser.parse(input) {
            Ok((rest, output)) => {
                self.advance(input.len() - rest.len());
                Ok(Some(output))
            }
            Err(nom::Err::Failure(SyntaxError::Expected { what, rest })) => {
                self.advance(input.len() - rest.len());
                Err(self.expected_error(what))
            }
            Err(nom::Err::Failure(SyntaxError::TooLarge(number))) => {
                self.advance(input.offset(number) + number.len());
                let message = "this number does not fit in 64 bits";
                Err(Diagnostic::syntax(self.span_of(number), message))
            }
            Err(_) => Ok(None),
        }
    }

    /// Runs the nom parser `parser`, and consumes what it matches. Fails with "expected `what`" if
    /// the parser's construct does not start here.
    pub fn require<O>(
        &mut self,
        what: &str,
        parser: impl Parser<&'a str, Output = O, Error = SyntaxError<&'a str>>,
    ) -> ParseResult<O> {
        self.parse(parser)?.ok_or_else(|| self.expected_error(what))
    }

    /// Returns whether the nom parser `parser` matches at the cursor, and consumes nothing.
    #[inline]
    pub fn matches(&self, mut parser: impl Parser<&'a str, Error = SyntaxError<&'a str>>) -> bool {
        parser.parse(self.rest()).is_ok()
    }

    /// Returns whether the remaining text starts with `token`, and consumes nothing.
    #[inline]
    pub fn next_starts_with(&self, token: &str) -> bool {
        self.text.as_bytes()[self.position..].starts_with(token.as_bytes())
    }

    /// Consumes `token` if the remaining text starts with it, and returns whether it did.
    #[inline]
    pub fn eat(&mut self, token: &str) -> bool {
        let is_next = self.next_starts_with(token);
        if is_next {
            self.advance(token.len());
        }
        is_next
    }

    /// Consumes the whole word `word`, in either letter case, and returns whether it was next.
    #[inline]
    pub fn keyword(&mut self, word: &str) -> bool {
        self.eat_with_parser(token::keyword(word)).is_some()
    }

    /// Returns whether the whole word `word` is next, in either letter case, and consumes nothing.
    #[inline]
    pub fn sees_keyword(&self, word: &str) -> bool {
        self.matches(token::keyword(word))
    }

    /// Consumes a word that starts with a letter or `_`, if one is next.
    pub fn name(&mut self) -> Option<&'a str> {
        self.eat_with_parser(token::name)
    }

    /// Consumes a name that may also hold the `extra` characters after its first character.
    pub fn name_with_extra_chars(&mut self, extra: &str) -> Option<&'a str> {
        self.eat_with_parser(token::name_with_extra_chars(extra))
    }

    /// Consumes the next character if it is one of `characters`.
    #[inline]
    pub fn one_of(&mut self, characters: &str) -> Option<char> {
        self.eat_with_parser(satisfy(|c| characters.chars().any(|own| own == c)))
    }

    /// Consumes a name and returns it with its span, or fails with "expected `what`".
    pub fn expect_name(&mut self, what: &str) -> ParseResult<(&'a str, Span)> {
        let start = self.position;
        let name = self.name().ok_or_else(|| self.expected_error(what))?;
        Ok((name, self.span_since(start)))
    }

    /// Consumes a decimal, hexadecimal or binary integer if one is next, and returns it as 64 bits
    /// in two's complement. A larger number is consumed too, but is an error.
    pub fn integer(&mut self) -> ParseResult<Option<u64>> {
        self.parse(token::integer)
    }

    /// Consumes an integer, or fails with "expected `what`".
    pub fn expect_integer(&mut self, what: &str) -> ParseResult<u64> {
        self.require(what, token::integer)
    }

    /// Consumes a string in double quotes if one is next, and returns the text between the quotes.
    pub fn quoted(&mut self) -> Option<&'a str> {
        self.eat_with_parser(token::quoted)
    }

    /// Consumes the remainder of the current line, and returns its span without the `\n`.
    pub fn rest_of_line(&mut self) -> Span {
        let start = self.position;
        self.eat_with_parser(token::rest_of_line);
        self.span_since(start)
    }

    /// Consumes `token`, or fails with an error that names `token` and what was found instead.
    pub fn expect(&mut self, token: &str) -> ParseResult<()> {
        if self.eat(token) {
            return Ok(());
        }
        Err(self.expected_error(&format!("`{token}`")))
    }

    /// Consumes the closing bracket `token`, or fails with an error that points at the opening
    /// bracket, whose byte offset is `opened`.
    pub fn expect_closing_bracket(&mut self, token: &str, opened: usize) -> ParseResult<()> {
        if self.eat(token) {
            return Ok(());
        }
        let message = format!(
            "this bracket is not closed: expected `{token}`, found {}",
            self.describe_next_token()
        );
        Err(Diagnostic::syntax(Span::new(opened, opened + 1), message))
    }

    /// Returns the span of the next word, or else of the next character. At the end of the text,
    /// returns an empty span after the last token.
    pub fn next_token(&self) -> Span {
        let mut ahead = *self;
        if ahead.eat_with_parser(token::word).is_some() {
            return ahead.span_since(self.position);
        }
        match self.rest().chars().next() {
            Some(sign) => Span::new(self.position, self.position + sign.len_utf8()),
            None => {
                let end = self.text.trim_ascii_end().len();
                Span::new(end, end)
            }
        }
    }

    /// Returns the next token as an error message quotes it, cut to 40 characters.
    fn describe_next_token(&self) -> String {
        match &self.text[self.next_token().range()] {
            "" => "nothing".into(),
            token => format!(
                "`{}`",
                token
                    .chars()
                    .take(40)
                    .flat_map(escape_if_control)
                    .collect::<String>()
            ),
        }
    }

    /// Returns the error "expected `what`, found ...", which points at the next token.
    #[cold]
    pub fn expected_error(&self, what: &str) -> Diagnostic {
        Diagnostic::syntax(
            self.next_token(),
            format!("expected {what}, found {}", self.describe_next_token()),
        )
    }

    /// Runs `parse` one level of nesting deeper. Fails beyond `limits::NESTING` levels, so that no
    /// input can overflow the stack.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> ParseResult<T>) -> ParseResult<T> {
        self.enter_nesting_level()?;
        let parsed = parse(self);
        self.leave_nesting_level();
        parsed
    }

    /// Enters one level of nesting, and fails beyond `limits::NESTING` levels.
    pub fn enter_nesting_level(&mut self) -> ParseResult<()> {
        self.nesting_depth += 1;
        if self.nesting_depth > limits::NESTING_DEPTH {
            return Err(Diagnostic::limit_exceeded(
                self.next_token(),
                "levels of nesting",
                limits::NESTING_DEPTH,
            ));
        }
        Ok(())
    }

    /// Leaves the level of nesting that the last call of `descend` entered.
    pub fn leave_nesting_level(&mut self) {
        self.nesting_depth -= 1;
    }
}

fn escape_if_control(character: char) -> Vec<char> {
    if character.is_control() {
        character.escape_default().collect()
    } else {
        vec![character]
    }
}
