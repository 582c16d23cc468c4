//! Parses herd's `C` notation: C11's atomics, the Linux kernel's primitives, and transactions.
//!
//! The modules `statement` and `expression` parse a thread into the syntax tree of liftmus's `TM`
//! notation, which the `tm` module then lowers. `typing` inserts C's implicit conversions into the
//! tree. `standard`, `gnu`, `kernel` or a user's `macros` turn each call into memory operations.

mod addresses;
mod arguments;
mod bitops;
mod calls;
mod dialect;
mod expression;
mod gnu;
mod hints;
mod intrinsics;
mod kernel;
mod lint;
mod locations;
mod macros;
mod objects;
mod orders;
mod parser;
mod refcount;
mod specifiers;
mod standard;
mod statement;
mod types;
mod typing;
mod unsequenced;
mod variables;

pub(crate) use dialect::Dialect;

use super::parts::boundary::refuse_scopes_section;
use super::parts::header::Header;
use super::parts::initial::{self, InitialStateEntry};
use super::parts::literal::Place;
use super::parts::outline::SourceOutline;
use super::tm::lint::find_warnings_in_c;
use super::tm::lower_file;
use super::tm::syntax::{ParsedFile, ThreadRange, thread_heading};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::{CommentStyle, Cursor, blank_comments, check_token_limit};
use crate::program::Program;
use locations::Locations;
use parser::Parser;
use types::Type;
use typing::TypingContext;
use variables::Variables;

pub(super) fn parse_test(
    text: &str,
    header: &mut Header,
    dialect: &Dialect,
) -> ParseResult<(Program, SourceOutline)> {
    let text = blank_comments(text, header.body_start, CommentStyle::C)?;
    check_token_limit(&text)?;
    let input = Cursor::within(&text, Span::new(header.body_start, text.len()));
    // The default element size and whether `*p` can be atomic are known only once the whole test is
    // parsed. The first guess is nearly always right, so a second parse is rare.
    let guess = TypingContext {
        mimics_herd: dialect.mimics_herd,
        has_atomic_objects: !dialect.mimics_herd,
        default_element_size: 8,
    };
    let mut parsed = ParsedTest::parse(input, dialect, guess)?;
    let context = parsed.parser.inferred_typing_context();
    if context != guess {
        parsed = ParsedTest::parse(input, dialect, context)?;
    }
    parsed.lower(header)
}

/// The initial state and the threads of a C test, parsed but not yet lowered.
struct ParsedTest<'a> {
    parser: Parser<'a>,
    /// The entries of the initial state, followed by an entry for each variable of each thread.
    initial_state_entries: Vec<InitialStateEntry<'a>>,
    threads: Vec<ThreadRange<'a>>,
    /// The unparsed text after the threads, which holds the final condition.
    remaining_input: Cursor<'a>,
}

impl<'a> ParsedTest<'a> {
    fn parse(
        mut remaining_input: Cursor<'a>,
        dialect: &'a Dialect,
        context: TypingContext,
    ) -> ParseResult<Self> {
        let input = &mut remaining_input;
        skip_includes(input)?;
        let mut entries = initial::parse_optional_block_with(input, locations::parse_entry_type)?;
        let mut parser = Parser::new(dialect, context, Locations::from_initial_entries(&entries));
        let mut threads = Vec::new();
        skip_includes(input)?;
        specifiers::refuse_unsupported_number_types(*input)?;
        while let Some(thread) = parse_thread(input, &mut parser, &mut entries)? {
            threads.push(thread);
        }
        if threads.is_empty() {
            return Err(input.expected_error("a thread, `P0(int *x) { ... }`"));
        }
        parser.lint_atomic_objects();
        Ok(Self {
            parser,
            initial_state_entries: entries,
            threads,
            remaining_input,
        })
    }

    fn lower(self, header: &mut Header) -> ParseResult<(Program, SourceOutline)> {
        let Self {
            parser,
            initial_state_entries: mut entries,
            threads,
            mut remaining_input,
        } = self;
        refuse_scopes_section(&remaining_input)?;
        let has_thread = |number| {
            threads
                .iter()
                .any(|thread| thread.thread_numbers.contains(&number))
        };
        initial::add_condition_registers(&mut entries, remaining_input, has_thread);
        entries.extend(
            parser
                .locations
                .entries_from_parameter_types(parser.dialect.mimics_herd),
        );

        let mut file = ParsedFile::from_c(entries, threads);
        if !parser.locations.contains("NULL") {
            file.constants.set("NULL", 0);
        }
        file.substitute_constants();
        let (mut program, outline) = lower_file(&file, &mut remaining_input, header)?;
        let slips = find_warnings_in_c(&program, &file);
        program.warnings.extend(slips);
        for name in parser.locations.names {
            program.memory.address_marking_used(name, Span::default())?;
        }
        program.warnings.extend(parser.warnings);
        Ok((program, outline))
    }
}

fn skip_includes(input: &mut Cursor) -> ParseResult<()> {
    while input.next_starts_with("#") {
        let start = input.next_token();
        input.eat("#");
        if !input.keyword("include") {
            return Err(Diagnostic::unsupported(start, "there is no preprocessor")
                .help("macros come from a file, with --macros"));
        }
        input.rest_of_line();
    }
    Ok(())
}

/// Parses a thread, if the input starts with one, and adds the thread's variables to `entries`.
fn parse_thread<'a>(
    input: &mut Cursor<'a>,
    parser: &mut Parser<'a>,
    entries: &mut Vec<InitialStateEntry<'a>>,
) -> ParseResult<Option<ThreadRange<'a>>> {
    let start = input.offset();
    let mut ahead = *input;
    specifiers::take_type(&mut ahead);
    let Some(number) = ahead.eat_with_parser(thread_heading) else {
        return Ok(None);
    };
    *input = ahead;
    let heading = input.span_since(start);
    let preset = |entry: &InitialStateEntry<'a>| match entry.place {
        Place::Register { thread, name } if thread == Some(number) => Some(name),
        _ => None,
    };
    let parameters = parse_parameters(input, parser)?;
    parser.variables = Variables::new(&parameters, entries.iter().filter_map(preset));
    let body = parser.parse_block(input)?;
    parser.refuse_undeclared_names()?;
    entries.extend(parser.variables.initial_entries(number, heading));
    Ok(Some(ThreadRange {
        thread_numbers: number..=number,
        heading,
        span: input.span_since(start),
        body,
    }))
}

/// Parses a thread's parameter list. Each parameter points to the location with the same name.
fn parse_parameters<'a>(
    input: &mut Cursor<'a>,
    parser: &mut Parser<'a>,
) -> ParseResult<Vec<(&'a str, Type)>> {
    let opened = input.offset();
    input.expect("(")?;
    let mut parameters = Vec::new();
    while !input.next_starts_with(")") && (parameters.is_empty() || input.eat(",")) {
        let start = input.offset();
        let written = specifiers::take_in_declaration(input);
        if written.is_some() && parameters.is_empty() && input.next_starts_with(")") {
            break;
        }
        let written = written.unwrap_or(Type::UNKNOWN);
        let (name, _) = input.expect_name("the name of a parameter")?;
        let is_array = input.eat("[");
        if is_array {
            input.integer()?;
            input.expect("]")?;
        }
        let mut pointee = if written.is_pointer() && !is_array {
            written.pointee()
        } else {
            written
        };
        if let Some(declared) = parser.locations.add_parameter(name, pointee) {
            let message = format!(
                "the elements of `{name}` are taken to have the size that the initial state gives them"
            );
            parser.warn(input.span_since(start), message);
            pointee = declared;
        }
        parser.lint_type(pointee.pointer_to(), input.span_since(start));
        parameters.push((name, pointee.pointer_to()));
    }
    input.expect_closing_bracket(")", opened)?;
    Ok(parameters)
}
