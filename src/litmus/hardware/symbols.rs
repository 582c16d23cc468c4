//! The registers and labels of the assembled threads, for the initial state to set and the
//! condition to ask about.

use super::isa::Isa;
use super::table::Column;
use crate::base::error::{Diagnostic, Parsed};
use crate::base::id::{Id, IdVec};
use crate::execution::ThreadId;
use crate::litmus::parts::condition::Names;
use crate::litmus::parts::literal::Place;
use crate::litmus::parts::{initial, literal};
use crate::program::{Program, Reg, ValueType, code_address, mask};

pub(super) struct Symbols<'a> {
    pub isa: &'static Isa,
    pub columns: &'a [Column<'a>],
    /// For each thread, its symbolic registers.
    pub symbolic: IdVec<ThreadId, Vec<(String, Reg)>>,
    pub types: Vec<(ThreadId, Reg, ValueType)>,
}

impl Names for Symbols<'_> {
    fn register(&self, thread: ThreadId, name: &str) -> Option<(Reg, String, Option<ValueType>)> {
        let symbolic = || {
            self.symbolic[thread]
                .iter()
                .find(|(known, _)| known == name)
                .map(|(name, reg)| (*reg, name.clone()))
        };
        let (register, name) = (self.isa.registers.find)(name)
            .map(|reg| (reg, (self.isa.registers.name)(reg)))
            .or_else(symbolic)?;
        Some((
            register,
            name,
            self.types
                .iter()
                .rfind(|typed| (typed.0, typed.1) == (thread, register))
                .map(|typed| typed.2),
        ))
    }

    fn label(&self, thread: u32, name: &str) -> Option<u64> {
        Some(code_address(
            ThreadId(thread),
            self.columns.get(thread as usize)?.position_of(name)?,
        ))
    }
}

pub(super) fn set_register(
    entry: &initial::Entry,
    symbols: &mut Symbols,
    program: &mut Program,
) -> Parsed<()> {
    let Place::Register {
        thread: number,
        name,
    } = entry.place
    else {
        return Ok(());
    };
    if let Some(number) = number.filter(|&number| number as usize >= program.threads.len()) {
        return Err(Diagnostic::invalid(
            entry.span,
            format!("there is no thread {number}"),
        ));
    }
    let value = entry.value.as_ref().map(|value| {
        literal::numbers(value, &mut program.memory, &|t, name| {
            symbols.label(t, name)
        })
    });
    let value = match value.transpose()?.as_deref() {
        None => None,
        Some(&[value]) => Some(value & mask(symbols.isa.registers.bits)),
        Some(_) => {
            return Err(Diagnostic::unsupported(
                entry.span,
                "vectors are not supported",
            ));
        }
    };
    for thread in program
        .threads
        .ids()
        .filter(|thread| number.is_none_or(|number| number as usize == thread.index()))
    {
        let symbolic = || {
            symbols.symbolic[thread]
                .iter()
                .find(|(known, _)| known == name)
                .map(|&(_, register)| register)
        };
        match (symbols.isa.registers.find)(name).or_else(symbolic) {
            Some(register) => {
                let initial = &mut program.threads[thread].registers[register].initial;
                *initial = value.unwrap_or(*initial);
                symbols.types.extend(
                    entry
                        .value_type
                        .map(|value_type| (thread, register, value_type)),
                );
            }
            None if name.starts_with('%') => {}
            None => {
                return Err(match (symbols.isa.refuse)("", &name.to_ascii_uppercase()) {
                    Some(family) => {
                        Diagnostic::unsupported(entry.span, format!("{family} are not supported"))
                    }
                    None => Diagnostic::invalid(entry.span, format!("`{name}` is not a register")),
                });
            }
        }
    }
    Ok(())
}
