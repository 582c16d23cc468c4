//! A position in source text that runs nom parsers and says where they failed.

use memchr::memchr;
use nom::Parser;

use crate::base::error::{Diagnostic, Parsed};
use crate::base::limits;
use crate::base::source::Span;

type NomError<'a> = nom::error::Error<&'a str>;

#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    text: &'a str,
    at: usize,
    /// Where the last token ended, before the white space that follows it.
    last_end: usize,
    depth: usize,
}

/// A letter, a digit or `_`.
#[inline(always)]
pub(crate) fn is_word_character(character: char) -> bool {
    static AMONG_ASCII: [bool; 128] = {
        let mut table = [false; 128];
        let mut byte = 0;
        while byte < 128_u8 {
            table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
            byte += 1;
        }
        table
    };
    match AMONG_ASCII.get(character as usize) {
        Some(&is_word) => is_word,
        None => character.is_alphanumeric(),
    }
}

/// The radix and the digits of the number that `text` starts with, and the length of its prefix.
fn digits(text: &str) -> Option<(u32, usize, &str)> {
    let in_radix = |radix: u32, prefix: usize| {
        let rest = &text[prefix..];
        let is_digit = |&byte: &u8| char::from(byte).is_digit(radix);
        let digits = &rest[..rest.bytes().take_while(is_digit).count()];
        (!digits.is_empty()).then_some((radix, prefix, digits))
    };
    match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => in_radix(16, 2).or_else(|| in_radix(10, 0)),
        [b'0', b'b' | b'B', ..] => in_radix(2, 2).or_else(|| in_radix(10, 0)),
        [b'0'..=b'9', ..] => in_radix(10, 0),
        _ => None,
    }
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self::within(text, Span::new(0, text.len()))
    }

    /// A cursor over part of `text`, whose spans still count from the start of the whole.
    pub fn within(text: &'a str, span: Span) -> Self {
        let start = span.start as usize;
        let mut cursor = Self {
            text: &text[..span.end as usize],
            at: start,
            last_end: start,
            depth: 0,
        };
        cursor.advance(0);
        cursor
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    pub fn offset(&self) -> usize {
        self.at
    }

    pub fn at_end(&self) -> bool {
        self.at == self.text.len()
    }

    /// Whether the next token follows the last one with no space between.
    pub fn touches_last(&self) -> bool {
        self.at == self.last_end
    }

    pub fn since(&self, start: usize) -> Span {
        Span::new(start, self.last_end.max(start))
    }

    /// The first byte of the next token, or 0 at the end.
    #[inline(always)]
    pub fn peek(&self) -> u8 {
        self.text.as_bytes().get(self.at).copied().unwrap_or(0)
    }

    #[inline]
    pub fn advance(&mut self, bytes: usize) {
        self.last_end = self.at + bytes;
        self.at = self.last_end;
        while self.peek().is_ascii_whitespace() {
            self.at += 1;
        }
    }

    /// Runs `parser` here, and moves past its token and the space after it if it succeeds.
    pub fn take<O>(
        &mut self,
        mut parser: impl Parser<&'a str, Output = O, Error = NomError<'a>>,
    ) -> Option<O> {
        let (rest, output) = parser.parse(self.rest()).ok()?;
        self.advance(self.rest().len() - rest.len());
        Some(output)
    }

    #[inline(always)]
    pub fn sees(&self, token: &str) -> bool {
        // Most tokens differ at once, and that spares a call to compare the rest.
        match token.as_bytes() {
            [] => true,
            [only] => self.peek() == *only,
            all @ [first, ..] => {
                self.peek() == *first && self.text.as_bytes()[self.at..].starts_with(all)
            }
        }
    }

    #[inline(always)]
    pub fn eat(&mut self, token: &str) -> bool {
        let is_there = self.sees(token);
        if is_there {
            self.advance(token.len());
        }
        is_there
    }

    /// Takes a whole word, in either letter case.
    #[inline(always)]
    pub fn keyword(&mut self, word: &str) -> bool {
        let is_there = self.sees_keyword(word);
        if is_there {
            self.advance(word.len());
        }
        is_there
    }

    #[inline(always)]
    pub fn sees_keyword(&self, word: &str) -> bool {
        // The two cases of a letter differ in this bit alone.
        const CASE: u8 = b'a' ^ b'A';
        let first = word.bytes().next().unwrap_or(0);
        self.peek() | CASE == first | CASE && self.spells(word)
    }

    #[inline(never)]
    fn spells(&self, word: &str) -> bool {
        let start = self.text.as_bytes().get(self.at..self.at + word.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
            && !self.rest()[word.len()..].starts_with(is_word_character)
    }

    pub fn name(&mut self) -> Option<&'a str> {
        self.name_with("")
    }

    /// A name that may hold the `extra` characters after its first.
    #[inline(always)]
    pub fn name_with(&mut self, extra: &str) -> Option<&'a str> {
        let starts_name = match self.peek() {
            first if first.is_ascii() => first.is_ascii_alphabetic() || first == b'_',
            _ => self.rest().starts_with(char::is_alphabetic),
        };
        if !starts_name {
            return None;
        }
        self.run_of(|c| is_word_character(c) || extra.chars().any(|own| own == c))
    }

    /// Takes the characters that are `wanted`, if there is at least one.
    #[inline(always)]
    pub fn run_of(&mut self, wanted: impl Fn(char) -> bool) -> Option<&'a str> {
        self.run_after("", wanted)
    }

    /// The same, together with a `sigil` that may stand right before them.
    #[inline(always)]
    pub fn run_after(&mut self, sigil: &str, wanted: impl Fn(char) -> bool) -> Option<&'a str> {
        let bytes = self.text.as_bytes();
        let first = self.at + if self.sees(sigil) { sigil.len() } else { 0 };
        let mut end = first;
        while let Some(&byte) = bytes.get(end) {
            // Decoding is slow, and seldom needed.
            if !byte.is_ascii() {
                end = self.end_of_run(end, &wanted);
                break;
            }
            if !wanted(byte.into()) {
                break;
            }
            end += 1;
        }
        (end > first).then(|| {
            let taken = &self.text[self.at..end];
            self.advance(taken.len());
            taken
        })
    }

    #[cold]
    fn end_of_run(&self, from: usize, wanted: impl Fn(char) -> bool) -> usize {
        let length = self.text[from..].find(|c| !wanted(c));
        length.map_or(self.text.len(), |length| from + length)
    }

    /// Takes one of these ASCII characters.
    #[inline]
    pub fn one_of(&mut self, characters: &str) -> Option<char> {
        let next = *self.text.as_bytes().get(self.at)?;
        characters.bytes().any(|own| own == next).then(|| {
            self.advance(1);
            next.into()
        })
    }

    pub fn expect_name(&mut self, what: &str) -> Parsed<(&'a str, Span)> {
        let start = self.at;
        let name = self.name().ok_or_else(|| self.expected(what))?;
        Ok((name, self.since(start)))
    }

    /// A decimal, hexadecimal or binary integer, as 64 bits in two's complement.
    #[inline]
    pub fn integer(&mut self) -> Parsed<Option<u64>> {
        match self.text.as_bytes()[self.at..] {
            [digit @ b'0'..=b'9', next, ..] if !next.is_ascii_alphanumeric() => {
                self.advance(1);
                Ok(Some((digit - b'0').into()))
            }
            [b'0'..=b'9' | b'-' | b'+', ..] => self.any_integer(),
            _ => Ok(None),
        }
    }

    fn any_integer(&mut self) -> Parsed<Option<u64>> {
        let start = self.at;
        let is_negative = self.sees("-");
        let sign = usize::from(is_negative || self.sees("+"));
        let Some((radix, prefix, digits)) = digits(&self.rest()[sign..]) else {
            return Ok(None);
        };
        self.advance(sign + prefix + digits.len());
        match u64::from_str_radix(digits, radix) {
            Ok(value) if !is_negative => Ok(Some(value)),
            Ok(value) if value <= 1 << 63 => Ok(Some(value.wrapping_neg())),
            _ => Err(Diagnostic::syntax(
                self.since(start),
                "this number does not fit in 64 bits",
            )),
        }
    }

    pub fn expect_integer(&mut self, what: &str) -> Parsed<u64> {
        self.integer()?.ok_or_else(|| self.expected(what))
    }

    pub fn quoted(&mut self) -> Option<&'a str> {
        let (inside, _) = self.rest().strip_prefix('"')?.split_once('"')?;
        self.advance(inside.len() + 2);
        Some(inside)
    }

    pub fn rest_of_line(&mut self) -> Span {
        let start = self.at;
        let rest = self.rest();
        self.advance(memchr(b'\n', rest.as_bytes()).unwrap_or(rest.len()));
        self.since(start)
    }

    #[inline(always)]
    pub fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) {
            Ok(())
        } else {
            Err(self.lacks(token))
        }
    }

    #[cold]
    fn lacks(&self, token: &str) -> Diagnostic {
        self.expected(&format!("`{token}`"))
    }

    /// Takes the bracket that closes the one at `opened`.
    #[inline(always)]
    pub fn close(&mut self, token: &str, opened: usize) -> Parsed<()> {
        if self.eat(token) {
            Ok(())
        } else {
            Err(self.unclosed(token, opened))
        }
    }

    #[cold]
    fn unclosed(&self, token: &str, opened: usize) -> Diagnostic {
        let message = format!(
            "this bracket is not closed: expected `{token}`, found {}",
            self.found()
        );
        Diagnostic::syntax(Span::new(opened, opened + 1), message)
    }

    pub fn next_token(&self) -> Span {
        let mut ahead = *self;
        if ahead.run_of(is_word_character).is_some() {
            return ahead.since(self.at);
        }
        match self.rest().chars().next() {
            Some(sign) => Span::new(self.at, self.at + sign.len_utf8()),
            None => {
                let end = self.text.trim_ascii_end().len();
                Span::new(end, end)
            }
        }
    }

    fn found(&self) -> String {
        match &self.text[self.next_token().range()] {
            "" => "nothing".into(),
            token => format!(
                "`{}`",
                token
                    .chars()
                    .take(40)
                    .flat_map(printable)
                    .collect::<String>()
            ),
        }
    }

    #[cold]
    pub fn expected(&self, what: &str) -> Diagnostic {
        Diagnostic::syntax(
            self.next_token(),
            format!("expected {what}, found {}", self.found()),
        )
    }

    /// Runs `parse` one level deeper, so that no input can overflow the stack.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.descend()?;
        let parsed = parse(self);
        self.ascend();
        parsed
    }

    pub fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(Diagnostic::limit(
                self.next_token(),
                "levels of nesting",
                limits::NESTING,
            ));
        }
        Ok(())
    }

    pub fn ascend(&mut self) {
        self.depth -= 1;
    }
}

fn printable(character: char) -> Vec<char> {
    if character.is_control() {
        character.escape_default().collect()
    } else {
        vec![character]
    }
}
