//! The `EXEC` notation: one execution, as the paper prints it.
//!
//! It is lowered to a straight-line program whose condition asks for the values that the reads
//! show.

mod access;
mod thread;

use super::parts::condition::{ConditionParser, Names};
use super::parts::header::Header;
use super::parts::literal::Place;
use super::parts::outline::Outline;
use super::parts::{initial, literal};
use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;
use crate::base::syntax::{Comments, Cursor, blank_comments};
use crate::execution::{Kind, ThreadId};
use crate::program::{Addressing, Program, Proposition, Reg, ValueType};
use access::sourceless_reads;
use thread::{ThreadParser, thread_heading};

struct NoRegisters;

impl Names for NoRegisters {
    fn register(&self, _: ThreadId, _: &str) -> Option<(Reg, String, Option<ValueType>)> {
        None
    }
}

pub(super) fn parse(text: &str, header: &mut Header) -> Parsed<(Program, Outline)> {
    let text = blank_comments(text, header.end, Comments::Litmus)?;
    let input = &mut Cursor::within(&text, Span::new(header.end, text.len()));
    let mut program = Program::new(Addressing::Words, Kind::Isolated);
    let mut outline = Outline::default();
    let mut wanted = Vec::new();
    let mut shown = Vec::new();
    let mut entries = if input.sees("{") {
        initial::block(input)?
    } else {
        Vec::new()
    };
    let another_assignment = |input: &mut Cursor| {
        let _ = input.eat(",") || input.eat(";") || input.eat("/\\");
        let mut ahead = *input;
        literal::place(&mut ahead).is_ok() && ahead.sees("=")
    };
    while !input.at_end() {
        let start = input.offset();
        if let Some(number) = thread_heading(input) {
            if program.threads.iter().any(|thread| thread.number == number) {
                return Err(Diagnostic::invalid(
                    input.since(start),
                    format!("thread {number} is given twice"),
                ));
            }
            program.check_room_for_thread(input.since(start))?;
            ThreadParser::new(number, &mut program, &mut outline, &mut wanted, &mut shown)
                .parse(input)?;
            outline.threads.push(vec![input.since(start)]);
            outline.code = if program.threads.len() == 1 {
                input.since(start)
            } else {
                outline.code.to(input.since(start))
            };
        } else if input.keyword("final") {
            let mut parser = ConditionParser {
                program: &mut program,
                names: &NoRegisters,
                listing: true,
            };
            wanted.push(parser.comparison(input)?);
            while another_assignment(input) {
                wanted.push(parser.comparison(input)?);
            }
        } else if input.keyword("init") {
            while another_assignment(input) {
                entries.push(initial::entry(input)?);
            }
        } else if !header.directive(input)? {
            return Err(input.expected("`Thread N:`, `kinds`, `final`, `init` or `expect`"));
        }
    }
    if program.threads.is_empty() {
        return Err(input.expected("`Thread 1:`"));
    }
    if let Some(entry) = entries
        .iter()
        .find(|entry| matches!(entry.place, Place::Register { .. }))
    {
        return Err(Diagnostic::invalid(
            entry.span,
            "an execution has no registers",
        ));
    }
    initial::fill_memory(&entries, &mut program.memory, &|_, _| None)?;
    program.condition.proposition = Proposition::All(wanted);
    program
        .warnings
        .extend(sourceless_reads(&shown, &program.memory));
    Ok((program, outline))
}
