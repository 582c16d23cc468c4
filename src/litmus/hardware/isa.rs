//! The interface that each instruction set implements, and the loop that uses the interface to
//! lower a thread.

use std::ops::Range;

use super::assembler::Assembler;
use super::operand;
use super::operand::Operand;
use super::registers::{RegisterFile, SymbolicRegisters};
use super::relocation;
use crate::base::error::{Diagnostic, ParseResult};

use crate::base::syntax::Cursor;
use crate::litmus::parts::notation::Notation;
use crate::litmus::parts::table::Column;
use crate::program::{Program, Reg};

/// The prefixes of assembler directives that compilers emit and that do not affect a test.
const IGNORED_DIRECTIVES: [&str; 5] = [".p2align", ".balign", ".align", ".cfi_", ".loc"];

/// An instruction set: its registers, and the function that lowers its instructions.
pub(crate) struct Isa {
    pub(super) registers: RegisterFile,
    pub(super) stack_pointer: Reg,
    /// The numbers of the registers that hold the condition flags.
    pub(super) flag_registers: Range<usize>,
    /// Names the unsupported feature, such as "vectors", that an instruction uses, if any. It is
    /// called with upper-case text, to explain why an instruction or a register was rejected.
    pub(super) unsupported_feature: fn(mnemonic: &str, operands: &str) -> Option<&'static str>,
    /// Lowers one instruction, given its mnemonic in upper case and its operands.
    pub(super) lower: fn(&mut Assembler, &str, &[Operand]) -> ParseResult<()>,
}

/// Buffers for an instruction's mnemonic and operands, which are reused to avoid allocation.
#[derive(Default)]
pub(super) struct InstructionBuffers<'a> {
    /// The current instruction's mnemonic in upper case.
    mnemonic: String,
    operands: Vec<Operand<'a>>,
}

impl Isa {
    /// Lowers one `column` of the test's instruction table to a new thread of `program`, and
    /// returns the thread's symbolic registers (`%name`).
    pub(super) fn assemble<'a>(
        &'static self,
        text: &'a str,
        notation: Notation,
        column: &Column,
        program: &mut Program,
        buffers: &mut InstructionBuffers<'a>,
    ) -> ParseResult<SymbolicRegisters> {
        let room = program.remaining_op_budget();
        let mut asm = Assembler::new(text, notation, &self.registers, column, program);
        for (position, &span) in column.instructions.iter().enumerate() {
            asm.start_instruction(position, span);
            self.lower_instruction(&mut asm, &mut Cursor::within(text, span), buffers)?;
            asm.code.check_op_limit(room)?;
        }
        asm.place_thread_end_label();
        asm.emit_open_transaction_check();
        Ok(asm.finish())
    }

    fn lower_instruction<'t: 'a, 'a>(
        &self,
        asm: &mut Assembler<'a>,
        input: &mut Cursor<'t>,
        InstructionBuffers { mnemonic, operands }: &mut InstructionBuffers<'t>,
    ) -> ParseResult<()> {
        if input.next_starts_with(".")
            && IGNORED_DIRECTIVES
                .iter()
                .any(|directive| input.next_starts_with(directive))
        {
            return Ok(());
        }
        if let Some(directive) = input.rest().strip_prefix('.') {
            let name = directive.split_whitespace().next().unwrap_or_default();
            let message = format!("the directive `.{name}` is not supported");
            return Err(Diagnostic::unsupported(asm.span, message));
        }
        if relocation::uses_global_offset_table(input.rest()) {
            let error =
                Diagnostic::unsupported(asm.span, "the global offset table is not supported");
            return Err(error.help("compile with -fno-pic"));
        }
        asm.has_lock_prefix = asm.notation.is_x86() && input.keyword("lock");
        if asm.has_lock_prefix {
            input.eat(";");
        }
        asm.mnemonic = input
            .name_with_extra_chars(".")
            .ok_or_else(|| input.expected_error("an instruction"))?;
        if asm.notation.is_x86() {
            // A semicolon may follow a prefix, as in `REP; NOP`.
            input.eat(";");
        }
        if asm.notation == Notation::Ppc && input.is_adjacent_to_last_token() {
            // Power's branch prediction hints, as in `beq+`, have no effect on a test.
            input.one_of("+-");
        }
        asm.mnemonic.clone_into(mnemonic);
        mnemonic.make_ascii_uppercase();
        let written = input.rest();
        let lowered = operand::parse_operands(input, operands).and_then(|()| {
            asm.resolve_relocations(operands)?;
            (self.lower)(asm, mnemonic, operands)
        });
        if lowered.is_err()
            && let Some(family) =
                (self.unsupported_feature)(mnemonic, &written.to_ascii_uppercase())
        {
            let message = format!("{family} are not supported: `{}`", asm.mnemonic);
            return Err(Diagnostic::unsupported(asm.span, message));
        }
        lowered.map_err(|error| {
            if written.contains('\n') || written.contains("# ") {
                error.help("a compiler's comment must go, or be written (* so *): `//` hides the rest of its row")
            } else {
                error
            }
        })
    }
}
