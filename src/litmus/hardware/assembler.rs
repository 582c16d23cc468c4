//! What the lowering of every instruction set works with: the thread's code, its labels and its
//! symbolic registers.

use super::operand::{self, Operand};
use super::table::Column;
use super::transactions::FlatNesting;
use super::{Isa, isa};
use crate::base::error::{Diagnostic, Parsed, Warning};
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::{Cursor, closest};
use crate::litmus::Notation;
use crate::program::{Code, Expr, Label, Op, Program, Reg, TrapKind, code_address};

pub(super) struct Assembler<'a> {
    pub code: Code,
    pub program: &'a mut Program,
    pub notation: Notation,
    isa: &'static Isa,
    text: &'a str,
    column: &'a Column<'a>,
    /// The label before each instruction, and the one at the end.
    positions: Vec<Label>,
    /// The index of the instruction being lowered.
    position: usize,
    pub span: Span,
    mnemonic: &'a str,
    /// Whether the instruction has x86's `LOCK` prefix.
    pub locked: bool,
    symbolic: Vec<(String, Reg)>,
    pub nesting: Option<FlatNesting>,
    /// The positions after calls, which a computed jump may return to.
    returns: Vec<usize>,
}

impl<'a> Assembler<'a> {
    /// Adds the thread of `column` to `program`, and returns its symbolic registers.
    pub fn assemble(
        text: &'a str,
        notation: Notation,
        column: &'a Column,
        program: &'a mut Program,
    ) -> Parsed<Vec<(String, Reg)>> {
        let isa = isa(notation);
        let mut code = Code::new(program.threads.len() as u32, isa.registers);
        code.thread.ops.reserve(4 * column.instructions.len());
        let positions = (0..=column.instructions.len())
            .map(|_| code.label())
            .collect();
        let is_call = |span: &Span| {
            ["bl", "blr", "blx"]
                .iter()
                .any(|call| Cursor::within(text, *span).keyword(call))
        };
        let returns = column
            .instructions
            .iter()
            .zip(1..)
            .filter(|(span, _)| is_call(span))
            .map(|(_, next)| next)
            .collect();
        let span = Span::default();
        let mnemonic = "";
        let symbolic = Vec::new();
        let mut this = Self {
            code,
            program,
            notation,
            isa,
            text,
            column,
            positions,
            position: 0,
            span,
            mnemonic,
            locked: false,
            symbolic,
            nesting: None,
            returns,
        };
        for (position, &span) in column.instructions.iter().enumerate() {
            (this.position, this.span) = (position, span);
            this.code.place(this.positions[position]);
            this.code.start(span);
            this.instruction(&mut Cursor::within(text, span))?;
            if this.code.thread.ops.len() > limits::UNFOLDED_STEPS {
                return Err(Diagnostic::limit(
                    span,
                    "steps in the unrolled code",
                    limits::UNFOLDED_STEPS,
                ));
            }
        }
        this.code.place(this.positions[column.instructions.len()]);
        this.finish_transactions();
        this.program.threads.push(this.code.thread);
        Ok(this.symbolic)
    }

    fn instruction(&mut self, input: &mut Cursor<'a>) -> Parsed<()> {
        self.locked =
            matches!(self.notation, Notation::X86 | Notation::X86_64) && input.keyword("lock");
        let _ = self.locked && input.eat(";");
        self.mnemonic = input
            .name_with(".")
            .ok_or_else(|| input.expected("an instruction"))?;
        // Power's hints on a branch's direction.
        let _ = self.notation == Notation::Ppc
            && input.touches_last()
            && (input.eat("+") || input.eat("-"));
        let mnemonic = self.mnemonic.to_ascii_uppercase();
        let text = input.rest();
        operand::all(input)
            .and_then(|operands| (self.isa.lower)(self, &mnemonic, &operands))
            .map_err(
                |error| match (self.isa.refuse)(&mnemonic, &text.to_ascii_uppercase()) {
                    Some(family) => Diagnostic::unsupported(
                        self.span,
                        format!("{family} are not supported: `{}`", self.mnemonic),
                    ),
                    None => error,
                },
            )
    }

    /// Whether any instruction of the thread, before or after this one, does.
    pub fn begins_transactions(&self) -> bool {
        let is_begin = |&span: &Span| {
            ["xbegin", "tstart"]
                .iter()
                .any(|word| Cursor::within(self.text, span).keyword(word))
        };
        self.column.instructions.iter().any(is_begin)
    }

    pub fn unknown(&self) -> Diagnostic {
        Diagnostic::unsupported(
            self.span,
            format!(
                "unknown {} instruction `{}`",
                self.notation.name(),
                self.mnemonic
            ),
        )
    }

    pub fn misfit(&self) -> Diagnostic {
        Diagnostic::syntax(
            self.span,
            format!("these operands do not fit `{}`", self.mnemonic),
        )
    }

    /// The operands, if there are `N`.
    pub fn exactly<'o, 't, const N: usize>(
        &self,
        operands: &'o [Operand<'t>],
    ) -> Parsed<&'o [Operand<'t>; N]> {
        operands.try_into().map_err(|_| self.misfit())
    }

    pub fn number(&self, operand: &Operand) -> Parsed<u64> {
        if let Operand::Number(number) = operand {
            Ok(*number)
        } else {
            Err(self.misfit())
        }
    }

    pub fn number_below(&self, operand: &Operand, limit: u32) -> Parsed<u32> {
        let out_of_range =
            || Diagnostic::invalid(self.span, format!("expected a number below {limit}"));
        u32::try_from(self.number(operand)?)
            .ok()
            .filter(|&number| number < limit)
            .ok_or_else(out_of_range)
    }

    /// A register of the instruction set, or a symbolic one.
    pub fn register(&mut self, operand: &Operand) -> Parsed<Reg> {
        let &Operand::Name(name) = operand else {
            return Err(self.misfit());
        };
        let known = || {
            self.symbolic
                .iter()
                .find(|(known, _)| known == name)
                .map(|&(_, register)| register)
        };
        match (self.isa.register)(name).or_else(known) {
            Some(register) => Ok(register),
            None if self.symbolic.len() == limits::REGISTERS => Err(Diagnostic::limit(
                self.span,
                "registers in one thread",
                limits::REGISTERS,
            )),
            None if name.starts_with('%') && self.notation != Notation::X86_64 => {
                let register = self.code.register();
                self.symbolic.push((name.into(), register));
                Ok(register)
            }
            None => Err(Diagnostic::invalid(
                self.span,
                format!("`{name}` is not a register of {}", self.notation.name()),
            )),
        }
    }

    pub fn location(&mut self, name: &str) -> Parsed<Expr> {
        Ok(self.program.memory.refer_to(name, self.span)?.into())
    }

    fn position_of(&self, operand: &Operand) -> Parsed<usize> {
        let find = |name: &str| {
            let missing = || {
                Diagnostic::invalid(
                    self.span,
                    format!("there is no label `{name}` in this thread"),
                )
            };
            let labels = self.column.labels.iter().map(|&(label, _)| label);
            self.column
                .position_of(name)
                .ok_or_else(|| missing().suggest(closest(name, labels)))
        };
        match *operand {
            Operand::Name(name) => find(name),
            Operand::Number(number) => find(&number.to_string()),
            Operand::Relative(bytes) => {
                let position = self
                    .position
                    .checked_add_signed(bytes as isize / 4)
                    .filter(|&at| bytes % 4 == 0 && at < self.positions.len());
                position.ok_or_else(|| {
                    Diagnostic::invalid(self.span, "this jumps outside the thread's code")
                })
            }
            _ => Err(self.misfit()),
        }
    }

    pub fn target(&self, operand: &Operand) -> Parsed<Label> {
        Ok(self.positions[self.position_of(operand)?])
    }

    pub fn branch(&mut self, when: impl Into<Expr>, target: &Operand) -> Parsed<()> {
        if matches!(target, Operand::Relative(_))
            && matches!(self.notation, Notation::X86 | Notation::X86_64)
        {
            let message = "x86 instructions vary in length, but this jump takes each to be 4 bytes; use a label";
            self.program.warnings.push(Warning::new(self.span, message));
        }
        let target = self.target(target)?;
        self.code.branch(when.into(), target);
        Ok(())
    }

    pub fn address_of(&self, label: &Operand) -> Parsed<u64> {
        Ok(code_address(
            self.program.threads.next_id(),
            self.position_of(label)?,
        ))
    }

    pub fn return_address(&self) -> u64 {
        code_address(self.program.threads.next_id(), self.position + 1)
    }

    /// Jumps to a label or behind a call, by its address. A return through a link register that was
    /// never set ends the thread.
    pub fn jump_to_address(&mut self, address: Expr) {
        let thread = self.program.threads.next_id();
        let end = self.column.instructions.len();
        self.code
            .branch(address.clone().equals_zero(), self.positions[end]);
        for position in self
            .column
            .labels
            .iter()
            .map(|&(_, position)| position)
            .chain(self.returns.iter().copied())
        {
            self.code.branch(
                address.clone().equals(code_address(thread, position)),
                self.positions[position],
            );
        }
        self.code.emit(Op::Trap(
            TrapKind::Error,
            "this can jump to an address that is not a label of its thread",
        ));
    }
}
