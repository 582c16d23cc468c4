//! Parses the top level of a `TM` test and of its included files: the initial state, definitions
//! and threads, in any order.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use rustc_hash::FxHashSet;

use super::expression::parse_expression;
use super::statement::{parse_block, parse_local_declarations, thread_heading};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::execution::{Tag, Tags};
use crate::litmus::parts::initial::{self, InitialStateEntry};
use crate::litmus::parts::literal::{Place, truth_value};
use crate::litmus::tm::ast::{Block, LocalDeclaration, Procedure};
use crate::litmus::tm::constants::Constants;
use crate::litmus::tm::include::TextWithIncludes;

/// The code of one thread, `P0 { }`, or of a range of identical threads, `P0..3 { }`.
pub(crate) struct ThreadRange<'a> {
    pub thread_numbers: RangeInclusive<u32>,
    pub heading: Span,
    pub span: Span,
    pub body: Block<'a>,
}

/// The source language of a syntax tree, which selects the rules for lowering it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Language {
    #[default]
    Tm,
    C,
}

impl Language {
    /// Returns the tags of a plain access `*p` in the language.
    pub fn plain_tags(self) -> Tags {
        Tags::from(Tag::NonAtomic).when(self == Language::C)
    }
}

/// A parsed test without its final condition, or a parsed software TM.
#[derive(Default)]
pub(crate) struct ParsedFile<'a> {
    pub language: Language,
    /// The entries of the initial state.
    pub initial_entries: Vec<InitialStateEntry<'a>>,
    pub constants: Constants<'a>,
    pub locals: Vec<LocalDeclaration<'a>>,
    pub procedures: BTreeMap<&'a str, Procedure<'a>>,
    pub threads: Vec<ThreadRange<'a>>,
    /// Whether the file uses `fn`, `const`, `local`, `include` or a thread range such as `P0..3`.
    /// Tests for release 0.1.0 use none of these, and may use `tid` as a location.
    pub uses_extended_syntax: bool,
    /// The start offsets of the included files that have already been parsed.
    parsed_include_offsets: FxHashSet<u32>,
}

impl<'a> ParsedFile<'a> {
    pub fn from_c(entries: Vec<InitialStateEntry<'a>>, threads: Vec<ThreadRange<'a>>) -> Self {
        Self {
            language: Language::C,
            initial_entries: entries,
            threads,
            ..Self::default()
        }
    }

    /// Parses a `TM` test up to its final condition.
    pub fn parse(text: &'a TextWithIncludes, input: &mut Cursor<'a>) -> ParseResult<Self> {
        let mut file = ParsedFile::default();
        loop {
            if !file.parse_definition(text, input)? && !file.parse_thread_range(input)? {
                break;
            }
        }
        if file.threads.is_empty() {
            return Err(input.expected_error("a thread, `P0 { ... }`"));
        }
        Ok(file)
    }

    /// Returns the names of the locations that the initial state declares.
    pub fn declared_locations(&self) -> FxHashSet<&'a str> {
        let location = |entry: &InitialStateEntry<'a>| match entry.place {
            Place::Memory { name, .. } => Some(name),
            Place::Register { .. } => None,
        };
        self.initial_entries.iter().filter_map(location).collect()
    }

    /// Returns whether `tid` denotes the thread's number. In a test with no top-level `fn`,
    /// `const`, `local` or `include` and no thread range, `tid` is an ordinary location.
    pub fn tid_is_thread_number(&self) -> bool {
        self.uses_extended_syntax
            && !self.declared_locations().contains("tid")
            && self.constants.get("tid").is_none()
    }

    /// Replaces the names of constants in the initial state by their values.
    pub fn substitute_constants(&mut self) {
        for literal in self
            .initial_entries
            .iter_mut()
            .flat_map(|entry| &mut entry.literal)
        {
            literal
                .replace_constants(&|name| self.constants.get(name).or_else(|| truth_value(name)));
        }
    }

    /// Parses one top-level item other than a thread, and returns whether there was such an item.
    fn parse_definition(
        &mut self,
        text: &'a TextWithIncludes,
        input: &mut Cursor<'a>,
    ) -> ParseResult<bool> {
        let start = input.offset();
        if input.next_starts_with("{") {
            self.initial_entries
                .extend(initial::parse_optional_initial_state(input)?);
            return Ok(true);
        } else if input.keyword("fn") {
            self.parse_procedure(input)?;
        } else if input.keyword("const") {
            self.parse_constant_definitions(input)?;
        } else if input.keyword("local") {
            self.locals.extend(parse_local_declarations(input)?);
        } else if input.keyword("include") {
            input.quoted();
            self.parse_included_file(text, input.span_since(start))?;
        } else {
            return Ok(false);
        }
        input.eat(";");
        self.uses_extended_syntax = true;
        Ok(true)
    }

    fn parse_included_file(
        &mut self,
        text: &'a TextWithIncludes,
        directive: Span,
    ) -> ParseResult<()> {
        let lack = || Diagnostic::syntax(directive, "expected a file's name, in quotes");
        let part = text.span_of_included_file(directive).ok_or_else(lack)?;
        if !self.parsed_include_offsets.insert(part.start) {
            return Ok(());
        }
        self.parse_definitions(text, part)
    }

    /// Parses the span `part` of `text`, which may hold definitions but no threads.
    pub fn parse_definitions(&mut self, text: &'a TextWithIncludes, part: Span) -> ParseResult<()> {
        let input = &mut Cursor::within(&text.combined_text, part);
        while !input.at_end() {
            if !self.parse_definition(text, input)? {
                return Err(
                    input.expected_error("`fn`, `const`, `local`, `include` or an initial state")
                );
            }
        }
        Ok(())
    }

    fn parse_constant_definitions(&mut self, input: &mut Cursor<'a>) -> ParseResult<()> {
        loop {
            let (name, span) = input.expect_name("the name of a constant")?;
            input.expect("=")?;
            self.constants
                .define(name, span, &parse_expression(input)?)?;
            if !input.eat(",") {
                return Ok(());
            }
        }
    }

    fn parse_procedure(&mut self, input: &mut Cursor<'a>) -> ParseResult<()> {
        let (name, span) = input.expect_name("the name of a procedure")?;
        let opened = input.offset();
        input.expect("(")?;
        let mut parameters = Vec::new();
        while !input.next_starts_with(")") && (parameters.is_empty() || input.eat(",")) {
            let (parameter, span) = input.expect_name("the name of a parameter")?;
            if parameters.contains(&parameter) {
                let message = format!("`{name}` has two parameters called `{parameter}`");
                return Err(Diagnostic::invalid(span, message));
            }
            parameters.push(parameter);
        }
        input.expect_closing_bracket(")", opened)?;
        let procedure = Procedure {
            span,
            parameters,
            body: parse_block(input)?,
        };
        if self.procedures.insert(name, procedure).is_some() {
            let message = format!("the procedure `{name}` is defined twice");
            return Err(Diagnostic::invalid(span, message));
        }
        Ok(())
    }

    /// Parses a thread or a range of threads, and returns whether the input started with either.
    fn parse_thread_range(&mut self, input: &mut Cursor<'a>) -> ParseResult<bool> {
        let start = input.offset();
        let Some(first) = input.eat_with_parser(thread_heading) else {
            return Ok(false);
        };
        let last = if input.eat("..") {
            self.parse_last_thread_number(input)?
        } else {
            first
        };
        let heading = input.span_since(start);
        if last < first {
            return Err(Diagnostic::invalid(heading, "this range has no threads"));
        }
        let body = parse_block(input)?;
        self.threads.push(ThreadRange {
            thread_numbers: first..=last,
            heading,
            span: input.span_since(start),
            body,
        });
        Ok(true)
    }

    /// Parses the upper end of a thread range: `3`, `P3`, or a constant expression such as `N - 1`.
    fn parse_last_thread_number(&mut self, input: &mut Cursor<'a>) -> ParseResult<u32> {
        self.uses_extended_syntax = true;
        if let Some(number) = input.eat_with_parser(thread_heading) {
            return Ok(number);
        }
        let start = input.offset();
        let last = parse_expression(input)?;
        let span = input.span_since(start);
        let number = self.constants.evaluate(&last, span)?;
        u32::try_from(number).map_err(|_| Diagnostic::invalid(span, "no thread has this number"))
    }
}
