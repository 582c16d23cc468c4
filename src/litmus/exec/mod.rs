//! The `EXEC` notation, which writes out one execution as a list of accesses for each thread, such
//! as `Wx1 Ry0`.
//!
//! The execution is lowered to a straight-line program whose condition requires each read to return
//! the value written in the test. This file parses the top-level lines, and `thread` parses the
//! body of each thread. The folder knows nothing of the other notations.

mod access;
mod thread;

use super::parts::condition::ConditionParser;
use super::parts::header::Header;
use super::parts::initial::InitialStateEntry;
use super::parts::literal::{NO_LABELS, Place};
use super::parts::outline::SourceOutline;
use super::parts::subject::{NameResolver, NamedRegister};
use super::parts::{initial, literal};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::{CommentStyle, Cursor, blank_comments, check_token_limit};
use crate::execution::{Kind, ThreadId};
use crate::program::{Addressing, Program, Proposition};
use access::warn_of_unwritten_values;
use thread::{ExecutionDraft, ThreadParser, thread_heading};

/// The name resolver for the conditions of `EXEC` tests, which have no registers to name.
struct RegisterlessResolver;

impl NameResolver for RegisterlessResolver {
    fn register(&self, _: ThreadId, _: &str) -> Option<NamedRegister> {
        None
    }
}

pub(super) fn parse_test(text: &str, header: &mut Header) -> ParseResult<(Program, SourceOutline)> {
    let text = blank_comments(text, header.body_start, CommentStyle::Litmus)?;
    check_token_limit(&text)?;
    let input = &mut Cursor::within(&text, Span::new(header.body_start, text.len()));
    let mut draft = ExecutionDraft {
        program: Program::new(Addressing::Words, Kind::Isolated),
        outline: SourceOutline::default(),
        condition_conjuncts: Vec::new(),
        accesses: Vec::new(),
    };
    let mut entries = initial::parse_optional_initial_state(input)?;
    while !input.at_end() {
        let start = input.offset();
        if let Some(number) = input.eat_with_parser(thread_heading) {
            add_thread(number, start, input, &mut draft)?;
        } else if input.keyword("final") {
            let mut parser = ConditionParser::new(&mut draft.program, &RegisterlessResolver);
            draft
                .condition_conjuncts
                .push(parser.parse_comparison(input)?);
            while has_another_assignment(input) {
                draft
                    .condition_conjuncts
                    .push(parser.parse_comparison(input)?);
            }
        } else if input.keyword("init") {
            while has_another_assignment(input) {
                entries.push(initial::parse_entry(input)?);
            }
        } else if !header.parse_directive(input)? {
            return Err(input.expected_error("`Thread N:`, `kinds`, `final`, `init` or `expect`"));
        }
    }
    if draft.program.threads.is_empty() {
        return Err(input.expected_error("`Thread 1:`"));
    }
    finish_program(draft, &entries)
}

/// Consumes an optional separator on an `init` or `final` line, and returns whether another
/// assignment such as `x=1` follows.
fn has_another_assignment(input: &mut Cursor) -> bool {
    if let Some(separator) = [",", ";", "/\\"]
        .into_iter()
        .find(|token| input.next_starts_with(token))
    {
        input.eat(separator);
    }
    let mut ahead = *input;
    literal::parse_place(&mut ahead).is_ok() && ahead.next_starts_with("=")
}

/// Parses the body of a thread and adds it to `draft`. The thread's heading began at offset
/// `start`.
fn add_thread(
    number: u32,
    start: usize,
    input: &mut Cursor,
    draft: &mut ExecutionDraft,
) -> ParseResult<()> {
    let heading = input.span_since(start);
    if draft
        .program
        .threads
        .iter()
        .any(|thread| thread.number == number)
    {
        return Err(Diagnostic::invalid(
            heading,
            format!("thread {number} is given twice"),
        ));
    }
    draft.program.check_room_for_thread(heading)?;
    ThreadParser::new(number, draft).parse(input)?;
    let span = input.span_since(start);
    let outline = &mut draft.outline;
    outline.all_threads_span = if outline.spans_by_thread.is_empty() {
        span
    } else {
        outline.all_threads_span.to(span)
    };
    outline.spans_by_thread.push(vec![span]);
    Ok(())
}

/// Completes the program of an `EXEC` test with its initial memory, condition and warnings.
fn finish_program(
    draft: ExecutionDraft,
    entries: &[InitialStateEntry],
) -> ParseResult<(Program, SourceOutline)> {
    for entry in entries {
        if let Place::Register { .. } = entry.place {
            return Err(Diagnostic::invalid(
                entry.span,
                "an execution has no registers",
            ));
        }
    }
    let mut program = draft.program;
    initial::initialise_memory(entries, &mut program.memory, NO_LABELS)?;
    program.condition.proposition = Proposition::All(draft.condition_conjuncts);
    let warnings = warn_of_unwritten_values(&draft.accesses, &program.memory);
    program.warnings.extend(warnings);
    Ok((program, draft.outline))
}
