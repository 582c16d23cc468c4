//! The state that every instruction set uses to lower a thread: its code, labels and symbolic
//! registers.
//!
//! The `Assembler` turns operands into numbers, registers and labels, or into errors about the
//! current instruction.

use super::operand::Operand;
use super::registers::{RegisterFile, SymbolicRegisters};
use super::relocation::{AddressPart, Symbol};
use crate::base::error::{Diagnostic, ParseResult, Warning};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::{Cursor, closest_spelling};
use crate::litmus::parts::notation::Notation;
use crate::litmus::parts::table::Column;
use crate::program::{Expr, Label, Op, Program, Reg, ThreadCodeBuilder, TrapKind, code_address};

/// The state of lowering one thread of a hardware test, an instruction at a time.
pub(super) struct Assembler<'a> {
    pub code: ThreadCodeBuilder,
    pub program: &'a mut Program,
    pub notation: Notation,
    registers: &'static RegisterFile,
    text: &'a str,
    thread_column: &'a Column<'a>,
    /// The jump label of each assembly instruction, by instruction index, followed by the label of
    /// the thread's end.
    instruction_labels: Vec<Label>,
    /// The index of the instruction being lowered.
    instruction_index: usize,
    /// The source span of the instruction being lowered.
    pub span: Span,
    /// The current instruction's mnemonic in its original letter case, for error messages.
    pub mnemonic: &'a str,
    /// Whether the current instruction has x86's `LOCK` prefix.
    pub has_lock_prefix: bool,
    symbolic_registers: SymbolicRegisters,
    /// The thread's transactional state, or `None` until an instruction needs it.
    pub transaction_state: Option<TransactionState>,
    /// The indices of the instructions that follow calls, to which an indirect jump may return.
    return_site_indices: Vec<usize>,
}

impl<'a> Assembler<'a> {
    /// Creates an assembler for the next thread of `program`, whose instructions are in `column`.
    pub fn new(
        text: &'a str,
        notation: Notation,
        registers: &'static RegisterFile,
        column: &'a Column,
        program: &'a mut Program,
    ) -> Self {
        let mut code = ThreadCodeBuilder::new(program.threads.len() as u32, registers.count);
        code.thread.ops.reserve(4 * column.instructions.len());
        code.thread.label_targets = IdVec::with_capacity(column.instructions.len() + 1);
        let instruction_labels = (0..=column.instructions.len())
            .map(|_| code.new_label())
            .collect();
        let return_indices = column
            .instructions
            .iter()
            .zip(1..)
            .filter(|&(&span, _)| {
                has_mnemonic_in(&["bl", "blr", "blx", "jal", "jalr", "call"], text, span)
            })
            .map(|(_, next)| next)
            .collect();
        Self {
            code,
            program,
            notation,
            registers,
            text,
            thread_column: column,
            instruction_labels,
            instruction_index: 0,
            span: Span::default(),
            mnemonic: "",
            has_lock_prefix: false,
            symbolic_registers: SymbolicRegisters::default(),
            transaction_state: None,
            return_site_indices: return_indices,
        }
    }

    /// Starts lowering the instruction at index `position`, whose source is at `span`.
    pub fn start_instruction(&mut self, position: usize, span: Span) {
        self.instruction_index = position;
        self.span = span;
        self.code.place_label(self.instruction_labels[position]);
        self.code.start_instruction(span);
    }

    /// Places the label that marks the end of the thread, after the last instruction.
    pub fn place_thread_end_label(&mut self) {
        self.code.place_label(self.end_label());
    }

    /// Adds the thread to the program, and returns the thread's symbolic registers (`%name`).
    pub fn finish(self) -> SymbolicRegisters {
        self.program.threads.push(self.code.thread);
        self.symbolic_registers
    }

    /// Returns whether the thread has an `xbegin` or a `tstart` anywhere in its code.
    pub fn has_transaction_start(&self) -> bool {
        let is_begin = |&span: &Span| has_mnemonic_in(&["xbegin", "tstart"], self.text, span);
        self.thread_column.instructions.iter().any(is_begin)
    }

    /// Returns the error for a mnemonic that the instruction set does not have.
    pub fn unknown_mnemonic_error(&self) -> Diagnostic {
        let notation = self.notation.name();
        let message = format!("unknown {notation} instruction `{}`", self.mnemonic);
        Diagnostic::unsupported(self.span, message)
    }

    /// Returns the error for a known mnemonic with the wrong operands.
    pub fn bad_operands_error(&self) -> Diagnostic {
        Diagnostic::syntax(
            self.span,
            format!("these operands do not fit `{}`", self.mnemonic),
        )
    }

    /// Returns `operands` as an array of `N`, or an error if there are not exactly `N`.
    pub fn exact_operands<'o, 't, const N: usize>(
        &self,
        operands: &'o [Operand<'t>],
    ) -> ParseResult<&'o [Operand<'t>; N]> {
        operands.try_into().map_err(|_| self.bad_operands_error())
    }

    pub fn immediate(&self, operand: &Operand) -> ParseResult<u64> {
        if let Operand::Number(number) = operand {
            Ok(*number)
        } else {
            Err(self.bad_operands_error())
        }
    }

    pub fn immediate_below(&self, operand: &Operand, limit: u32) -> ParseResult<u32> {
        let out_of_range =
            || Diagnostic::invalid(self.span, format!("expected a number below {limit}"));
        u32::try_from(self.immediate(operand)?)
            .ok()
            .filter(|&number| number < limit)
            .ok_or_else(out_of_range)
    }

    /// Resolves `operand` to an architectural register or a symbolic one such as `%name`, which is
    /// allocated on its first use.
    pub fn resolve_register(&mut self, operand: &Operand) -> ParseResult<Reg> {
        let &Operand::Name(name) = operand else {
            return Err(self.bad_operands_error());
        };
        match self.registers.look_up(name, &self.symbolic_registers) {
            Some(register) => Ok(register),
            None if self.symbolic_registers.len() == limits::REGISTERS => Err(
                Diagnostic::limit_exceeded(self.span, "registers in one thread", limits::REGISTERS),
            ),
            None if name.starts_with('%') && self.notation != Notation::X86_64 => {
                let register = self.code.allocate_register();
                self.symbolic_registers.insert(name.into(), register);
                Ok(register)
            }
            None => Err(Diagnostic::invalid(
                self.span,
                format!("`{name}` is not a register of {}", self.notation.name()),
            )),
        }
    }

    /// Returns the address of the location `name`, and adds the location to memory if it is new.
    pub fn location_address(&mut self, name: &str) -> ParseResult<Expr> {
        Ok(self
            .program
            .memory
            .address_marking_used(name, self.span)?
            .into())
    }

    /// Returns the index of the instruction that a jump's operand refers to.
    fn target_instruction_index(&self, operand: &Operand) -> ParseResult<usize> {
        match *operand {
            Operand::Name(name) => self.instruction_index_of_label(name),
            Operand::Number(number) => self.instruction_index_of_label(&number.to_string()),
            Operand::RelativeOffset(bytes) => {
                let position = self
                    .instruction_index
                    .checked_add_signed(bytes as isize / 4)
                    .filter(|&at| bytes % 4 == 0 && at < self.instruction_labels.len());
                position.ok_or_else(|| {
                    Diagnostic::invalid(self.span, "this jumps outside the thread's code")
                })
            }
            _ => Err(self.bad_operands_error()),
        }
    }

    fn instruction_index_of_label(&self, name: &str) -> ParseResult<usize> {
        let position = self.thread_column.instruction_index_of(name).or_else(|| {
            self.thread_column
                .nearest_numeric_label(name, self.instruction_index)
        });
        position.ok_or_else(|| {
            let message = format!("there is no label `{name}` in this thread");
            let labels = self.thread_column.labels.iter().map(|&(label, _)| label);
            Diagnostic::invalid(self.span, message).suggest(closest_spelling(name, labels))
        })
    }

    pub fn jump_target(&self, operand: &Operand) -> ParseResult<Label> {
        Ok(self.instruction_labels[self.target_instruction_index(operand)?])
    }

    pub fn branch(&mut self, when: impl Into<Expr>, target: &Operand) -> ParseResult<()> {
        if matches!(target, Operand::RelativeOffset(_)) && self.notation.is_x86() {
            let message = "x86 instructions vary in length, but this jump takes each to be \
                           4 bytes; use a label";
            self.program.warnings.push(Warning::new(self.span, message));
        }
        let target = self.jump_target(target)?;
        self.code.branch(when.into(), target);
        Ok(())
    }

    /// Returns the address, as a value that a register can hold, of the instruction at `label`.
    pub fn label_address(&self, label: &Operand) -> ParseResult<u64> {
        Ok(code_address(
            self.program.threads.next_id(),
            self.target_instruction_index(label)?,
        ))
    }

    /// Returns the label after the thread's last instruction.
    pub fn end_label(&self) -> Label {
        self.instruction_labels[self.thread_column.instructions.len()]
    }

    pub fn has_calls(&self) -> bool {
        !self.return_site_indices.is_empty()
    }

    pub fn instruction_address(&self) -> u64 {
        code_address(self.program.threads.next_id(), self.instruction_index)
    }

    pub fn symbol_address(&mut self, Symbol { name, offset }: Symbol) -> ParseResult<u64> {
        if name.starts_with('.') && !self.program.memory.has_location(name) {
            let message = format!(
                "`{name}` is taken for a location of its own; write the name of the one that it stands for"
            );
            self.program.warnings.push(Warning::new(self.span, message));
        }
        let address = self.program.memory.address_marking_used(name, self.span)?;
        Ok(address.wrapping_add(offset))
    }

    /// Replaces each relocation among `operands`, such as `%lo(x)`, by its numeric value.
    /// `%pcrel_hi(x)` is left for `auipc` to resolve.
    pub fn resolve_relocations(&mut self, operands: &mut [Operand]) -> ParseResult<()> {
        for operand in operands {
            match operand {
                Operand::Relocation(AddressPart::Zero, _) => *operand = Operand::Number(0),
                Operand::Relocation(AddressPart::WholeAddress, _) => {}
                Operand::Relocation(part, symbol) => {
                    let address = self.symbol_address(*symbol)?;
                    *operand = Operand::Number(part.extract(address));
                }
                Operand::Brackets(inside) => self.resolve_relocations(inside)?,
                Operand::BaseDisplacement(offset, _) => {
                    self.resolve_relocations(std::slice::from_mut(offset))?
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Emits `body` so that it runs only if `when` is not zero, without a control dependency on
    /// `when`.
    pub fn emit_predicated(
        &mut self,
        when: Expr,
        body: impl FnOnce(&mut Self) -> ParseResult<()>,
    ) -> ParseResult<()> {
        let end = self.code.new_label();
        self.code
            .branch(when.equals_zero().without_dependencies(), end);
        body(self)?;
        self.code.place_label(end);
        Ok(())
    }

    pub fn return_address(&self) -> u64 {
        code_address(self.program.threads.next_id(), self.instruction_index + 1)
    }

    /// Emits an indirect jump, which may land on a label or just after a call. A jump to address 0,
    /// as through a link register that was never set, ends the thread.
    pub fn jump_to_address(&mut self, address: Expr) {
        let labelled = self
            .thread_column
            .labels
            .iter()
            .map(|&(_, position)| position);
        self.jump_to_one_of(address, labelled);
    }

    /// Emits a return to a saved address, which may land just after a call but not on a label.
    /// Address 0 ends the thread.
    pub fn emit_return_to_address(&mut self, address: Expr) {
        self.jump_to_one_of(address, std::iter::empty());
    }

    fn jump_to_one_of(&mut self, address: Expr, labelled: impl Iterator<Item = usize>) {
        let thread = self.program.threads.next_id();
        self.code
            .branch(address.clone().equals_zero(), self.end_label());
        for position in labelled.chain(self.return_site_indices.iter().copied()) {
            let is_here = address.clone().equals(code_address(thread, position));
            self.code.branch(is_here, self.instruction_labels[position]);
        }
        self.code.emit(Op::Trap(
            TrapKind::Error,
            "this can jump to an address that is not a label of its thread",
        ));
    }
}

/// The registers that hold a processor's transactional state. An abort does not restore them.
#[derive(Clone, Copy)]
pub(super) struct TransactionState {
    /// The register that holds the nesting depth, which is 0 outside a transaction.
    pub depth: Reg,
    /// The register that holds the status code that an abort would report.
    pub abort_status: Reg,
    pub suspended: Reg,
    /// The register that is non-zero if the transaction failed while suspended, and so must abort
    /// when it resumes.
    pub doomed: Reg,
    /// The number of instructions that start a transaction, among those of the thread lowered so
    /// far.
    pub begin_instruction_count: usize,
}

impl TransactionState {
    /// Returns an expression that is true inside a transaction that is not suspended.
    pub fn is_running(self) -> Expr {
        Expr::from(self.depth).differs(0) & Expr::from(self.suspended).equals_zero()
    }
}

/// Returns whether the instruction at `span` starts with one of `mnemonics`.
fn has_mnemonic_in(mnemonics: &[&str], text: &str, span: Span) -> bool {
    let instruction = Cursor::within(text, span);
    mnemonics.iter().any(|word| instruction.sees_keyword(word))
}
