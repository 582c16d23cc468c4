//! Resolves the registers and labels of assembled threads, for the initial state and the condition.

use rustc_hash::FxHashMap;

use super::isa::Isa;
use super::registers::SymbolicRegisters;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::id::IdVec;
use crate::base::source::Span;
use crate::execution::ThreadId;
use crate::litmus::parts::initial::InitialStateEntry;
use crate::litmus::parts::literal::Place;
use crate::litmus::parts::subject::{NameResolver, NamedRegister};
use crate::litmus::parts::table::Column;
use crate::program::{Memory, Program, Reg, ValueType, code_address, low_bits_mask};

pub(super) struct ThreadSymbols<'a> {
    isa: &'static Isa,
    columns: &'a [Column<'a>],
    /// The symbolic registers (`%name`) of each thread that has been assembled.
    pub symbolic_registers: IdVec<ThreadId, SymbolicRegisters>,
    /// The types that the initial state declares for registers.
    register_types: FxHashMap<(ThreadId, Reg), ValueType>,
}

impl NameResolver for ThreadSymbols<'_> {
    fn register(&self, thread: ThreadId, name: &str) -> Option<NamedRegister> {
        let (register, name) = match (self.isa.registers.find_by_name)(name) {
            Some(register) => (register, (self.isa.registers.canonical_name)(register)),
            None => (*self.symbolic_registers[thread].get(name)?, name.into()),
        };
        let declared_type = self.register_types.get(&(thread, register)).copied();
        Some(NamedRegister {
            register,
            name,
            declared_type,
        })
    }

    fn label(&self, thread: u32, name: &str) -> Option<u64> {
        let position = self
            .columns
            .get(thread as usize)?
            .instruction_index_of(name)?;
        Some(code_address(ThreadId(thread), position))
    }
}

impl<'a> ThreadSymbols<'a> {
    pub fn new(isa: &'static Isa, columns: &'a [Column<'a>]) -> Self {
        Self {
            isa,
            columns,
            symbolic_registers: IdVec::default(),
            register_types: FxHashMap::default(),
        }
    }

    /// Sets a register's initial value and type from an `entry` of the test's initial state. An
    /// entry for memory is ignored.
    pub fn initialise_register(
        &mut self,
        entry: &InitialStateEntry,
        program: &mut Program,
    ) -> ParseResult<()> {
        let Place::Register { thread, name } = entry.place else {
            return Ok(());
        };
        let threads = match thread {
            Some(number) if number as usize >= program.threads.len() => {
                let message = format!("there is no thread {number}");
                return Err(Diagnostic::invalid(entry.span, message));
            }
            Some(number) => number..number + 1,
            None => 0..program.threads.next_id().0,
        };
        let value = self.initial_value_of(entry, &mut program.memory)?;
        for thread in threads.map(ThreadId) {
            let Some(register) = self
                .isa
                .registers
                .look_up(name, &self.symbolic_registers[thread])
            else {
                // A thread need not use every symbolic register.
                if name.starts_with('%') {
                    continue;
                }
                return Err(self.not_a_register_error(name, entry.span));
            };
            if let Some(value) = value {
                program.threads[thread].registers[register].initial = value;
            }
            if let Some(value_type) = entry.value_type {
                self.register_types.insert((thread, register), value_type);
            }
        }
        Ok(())
    }

    fn initial_value_of(
        &self,
        entry: &InitialStateEntry,
        memory: &mut Memory,
    ) -> ParseResult<Option<u64>> {
        let Some(literal) = &entry.literal else {
            return Ok(None);
        };
        match literal.evaluate(memory, &|thread, name| self.label(thread, name))?[..] {
            [value] => Ok(Some(value & low_bits_mask(self.isa.registers.bits))),
            _ => Err(Diagnostic::unsupported(
                entry.span,
                "vectors are not supported",
            )),
        }
    }

    fn not_a_register_error(&self, name: &str, span: Span) -> Diagnostic {
        match (self.isa.unsupported_feature)("", &name.to_ascii_uppercase()) {
            Some(family) => Diagnostic::unsupported(span, format!("{family} are not supported")),
            None => Diagnostic::invalid(span, format!("`{name}` is not a register")),
        }
    }
}
