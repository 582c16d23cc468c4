//! Parses and lowers LISA, herd's generic assembly language, whose reads, writes and fences carry
//! the annotations of a bell file.

use std::collections::BTreeMap;

use super::parts::boundary::refuse_scopes_section;
use super::parts::condition::ConditionParser;
use super::parts::header::Header;
use super::parts::initial::{self, InitialStateEntry};
use super::parts::literal::{NO_LABELS, Place};
use super::parts::outline::SourceOutline;
use super::parts::subject::{NameResolver, NamedRegister};
use super::parts::table::{self, Column, label_name};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::{CommentStyle, Cursor, blank_comments, check_token_limit};
use crate::execution::{Kind, Tag, Tags, ThreadId};
use crate::program::{
    Access, AccessGrouping, Addressing, Expr, Label, Memory, Op, Program, Reg, ThreadCodeBuilder,
};

/// The registers that each LISA thread mentions, keyed by register name.
struct RegistersByThread(IdVec<ThreadId, BTreeMap<String, Reg>>);

impl NameResolver for RegistersByThread {
    fn register(&self, thread: ThreadId, name: &str) -> Option<NamedRegister> {
        let &register = self.0[thread].get(name)?;
        Some(NamedRegister {
            register,
            name: name.into(),
            declared_type: None,
        })
    }
}

pub(super) fn parse_test(text: &str, header: &mut Header) -> ParseResult<(Program, SourceOutline)> {
    let text = blank_comments(text, header.body_start, CommentStyle::Litmus)?;
    check_token_limit(&text)?;
    let input = &mut Cursor::within(&text, Span::new(header.body_start, text.len()));
    let mut entries = initial::parse_initial_state(input)?;
    let start = input.offset();
    let columns = table::parse_table(&text, input)?;
    let threads = columns
        .iter()
        .map(|column| column.non_empty_cell_spans.clone())
        .collect();
    let outline = SourceOutline {
        spans_by_thread: threads,
        all_threads_span: input.span_since(start),
        ..SourceOutline::default()
    };
    refuse_scopes_section(input)?;
    initial::add_condition_registers(&mut entries, *input, |number| {
        (number as usize) < columns.len()
    });
    let mut program = Program::new(Addressing::Words, Kind::Isolated);
    initial::initialise_memory(&entries, &mut program.memory, NO_LABELS)?;
    let mut registers = RegistersByThread(IdVec::default());
    for (number, column) in (0..).zip(&columns) {
        let mut thread = LisaThread::new(number, column, &mut program.memory);
        thread.set_initial_registers(&entries)?;
        thread.lower(&text, column)?;
        let LisaThread {
            code,
            registers: own,
            ..
        } = thread;
        registers.0.push(own);
        program.threads.push(code.thread);
    }
    ConditionParser::new(&mut program, &registers).parse(input, header)?;
    Ok((program, outline))
}

/// A LISA thread that is being lowered, with its named registers and labels.
struct LisaThread<'m, 'a> {
    code: ThreadCodeBuilder,
    memory: &'m mut Memory,
    registers: BTreeMap<String, Reg>,
    labels: BTreeMap<&'a str, Label>,
}

/// Returns whether `name` is a LISA register: `r` followed by a number.
fn is_register(name: &str) -> bool {
    name.strip_prefix('r')
        .is_some_and(|number| number.parse::<u32>().is_ok())
}

impl<'m, 'a> LisaThread<'m, 'a> {
    fn new(number: u32, column: &Column<'a>, memory: &'m mut Memory) -> Self {
        let mut code = ThreadCodeBuilder::new(number, 0);
        let labels = column
            .labels
            .iter()
            .map(|&(name, _)| (name, code.new_label()))
            .collect();
        Self {
            code,
            memory,
            registers: BTreeMap::new(),
            labels,
        }
    }

    fn set_initial_registers(&mut self, entries: &[InitialStateEntry]) -> ParseResult<()> {
        for entry in entries {
            let Place::Register { thread, name } = entry.place else {
                continue;
            };
            if thread == Some(self.code.thread.number) {
                let values = entry
                    .literal
                    .as_ref()
                    .map(|literal| literal.evaluate(self.memory, NO_LABELS))
                    .transpose()?;
                let register = self.register_named(name, entry.span)?;
                self.code.thread.registers[register].initial =
                    values.and_then(|all| all.first().copied()).unwrap_or(0);
            }
        }
        Ok(())
    }

    fn lower(&mut self, text: &str, column: &Column) -> ParseResult<()> {
        let mut labels = column.labels.iter().peekable();
        for position in 0..=column.instructions.len() {
            while let Some((name, _)) = labels.next_if(|&&(_, own)| own == position) {
                self.code.place_label(self.labels[name]);
            }
            if let Some(&span) = column.instructions.get(position) {
                self.code.start_instruction(span);
                let input = &mut Cursor::within(text, span);
                self.lower_instruction(input)?;
                if !input.at_end() {
                    return Err(input.expected_error("the end of the instruction"));
                }
            }
        }
        Ok(())
    }

    fn lower_instruction(&mut self, input: &mut Cursor) -> ParseResult<()> {
        let (mnemonic, span) = input.expect_name("an instruction")?;
        let tags = parse_annotations(input)?;
        match mnemonic {
            "r" => {
                let into = self.parse_register(input)?;
                let access = Access::new(self.parse_address(input)?, 1, tags);
                self.code.emit(Op::Load { into, access });
            }
            "w" => {
                let access = Access::new(self.parse_address(input)?, 1, tags);
                let value = self.parse_operand(input)?;
                self.code.store(access, value);
            }
            "f" if input.next_starts_with("{") => {
                return Err(Diagnostic::unsupported(
                    input.next_token(),
                    "fences between labels are not supported",
                ));
            }
            "f" => self.code.fence(tags),
            "rmw" => self.lower_rmw(tags, input)?,
            "mov" => {
                let into = self.parse_register(input)?;
                let value = self.parse_prefix_expression(input)?;
                self.code.assign(into, value);
            }
            "b" => self.lower_branch(input)?,
            _ => {
                let error =
                    Diagnostic::invalid(span, format!("`{mnemonic}` is no instruction of LISA"));
                return Err(error.help("there are r, w, f, rmw, mov and b"));
            }
        }
        Ok(())
    }

    /// Lowers `rmw`. The destination register receives the value read before the new value is
    /// computed, so the operation can refer to the old value.
    fn lower_rmw(&mut self, tags: Tags, input: &mut Cursor) -> ParseResult<()> {
        let into = self.parse_register(input)?;
        let new = self.parse_prefix_expression(input)?;
        let address = self.parse_address(input)?;
        let tags = tags | Tag::InRmw;
        let read = Access::new(self.code.evaluate_into_scratch(address), 1, tags);
        self.code
            .emit_rmw_with_code(read, tags, AccessGrouping::After, |code, old| {
                code.assign(into, old);
                new
            });
        Ok(())
    }

    fn lower_branch(&mut self, input: &mut Cursor) -> ParseResult<()> {
        let is_conditional = { *input }.name().is_some_and(is_register);
        let test = if is_conditional {
            self.parse_register(input)?.into()
        } else {
            Expr::Const(1)
        };
        let span = input.next_token();
        let name = input.require("a label", label_name)?;
        let lack = || Diagnostic::invalid(span, format!("this thread has no label `{name}`"));
        self.code
            .branch(test, *self.labels.get(name).ok_or_else(lack)?);
        Ok(())
    }

    fn register_named(&mut self, name: &str, span: Span) -> ParseResult<Reg> {
        if self.registers.len() == limits::REGISTERS {
            return Err(Diagnostic::limit_exceeded(
                span,
                "registers in one thread",
                limits::REGISTERS,
            ));
        }
        Ok(*self
            .registers
            .entry(name.into())
            .or_insert_with(|| self.code.allocate_register()))
    }

    fn parse_register(&mut self, input: &mut Cursor) -> ParseResult<Reg> {
        if !{ *input }.name().is_some_and(is_register) {
            return Err(input.expected_error("a register, such as r1"));
        }
        let (name, span) = input.expect_name("a register")?;
        self.register_named(name, span)
    }

    /// Parses an operand: a number, a register, or a location's name, which denotes its address.
    fn parse_operand(&mut self, input: &mut Cursor) -> ParseResult<Expr> {
        if let Some(number) = input.integer()? {
            return Ok(number.into());
        }
        let (name, span) = input.expect_name("a value")?;
        Ok(if is_register(name) {
            self.register_named(name, span)?.into()
        } else {
            self.memory.address_marking_used(name, span)?.into()
        })
    }

    fn parse_address(&mut self, input: &mut Cursor) -> ParseResult<Expr> {
        let base = self.parse_operand(input)?;
        Ok(if input.eat("+") {
            base + self.parse_operand(input)?
        } else {
            base
        })
    }

    /// Parses a single operand, or a binary operation in prefix form such as `(add r1 1)`.
    fn parse_prefix_expression(&mut self, input: &mut Cursor) -> ParseResult<Expr> {
        let opened = input.offset();
        if !input.eat("(") {
            return self.parse_operand(input);
        }
        let (name, span) = input.expect_name("an operation")?;
        let a = self.parse_operand(input)?;
        let b = self.parse_operand(input)?;
        input.expect_closing_bracket(")", opened)?;
        Ok(match name {
            "add" => a + b,
            "and" => a & b,
            "xor" => a ^ b,
            "eq" => a.equals(b),
            "neq" | "ne" => a.differs(b),
            _ => {
                return Err(
                    Diagnostic::invalid(span, format!("`{name}` is no operation"))
                        .help("there are add, and, xor, eq and neq"),
                );
            }
        })
    }
}

/// Parses an optional list of annotations in square brackets, such as `[once]`.
fn parse_annotations(input: &mut Cursor) -> ParseResult<Tags> {
    let opened = input.offset();
    let mut tags = Tags::NONE;
    if input.eat("[") {
        while let Some(name) = input.name_with_extra_chars("-.") {
            tags = tags | Tag::annotation(name);
            input.eat(",");
        }
        input.expect_closing_bracket("]", opened)?;
    }
    Ok(tags)
}
