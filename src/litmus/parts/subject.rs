//! Parses and resolves what a condition asks about: a register, a location, or a predicate such as
//! `committed(T)`.
//!
//! A location that only the condition names is added to the program's memory. Registers are
//! resolved through the notation's `NameResolver`.

use super::literal::{self, Place};
use super::transaction_names::check_transaction_exists;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::execution::ThreadId;
use crate::program::{Addressing, Observable, Program, Reg, ValueType};

/// Resolves the registers, constants and labels that a condition names, for one notation.
pub(crate) trait NameResolver {
    fn register(&self, thread: ThreadId, name: &str) -> Option<NamedRegister>;

    /// Returns the value of the named constant, in a notation that has constants.
    fn constant(&self, _name: &str) -> Option<u64> {
        None
    }

    /// Returns the code address of a label, given its thread's number as written in the test.
    fn label(&self, _thread: u32, _name: &str) -> Option<u64> {
        None
    }
}

pub(crate) struct NamedRegister {
    pub register: Reg,
    /// The register's canonical name, as herd's logs print it.
    pub name: String,
    pub declared_type: Option<ValueType>,
}

/// A register, a location or a predicate such as `committed(T)` that a condition asks about.
pub(super) struct ConditionSubject {
    /// The name under which the register, location or predicate is printed in final states.
    pub name: String,
    pub observable: Observable,
    pub value_type: ValueType,
}

/// The parser for the registers, locations and predicates such as `committed(T)` that a test's
/// final condition names.
pub(super) struct ConditionSubjectParser<'p> {
    pub program: &'p mut Program,
    pub name_resolver: &'p dyn NameResolver,
}

impl ConditionSubjectParser<'_> {
    /// Parses a register, a location or a predicate such as `committed(T)`, and resolves it in the
    /// program.
    pub fn parse(&mut self, input: &mut Cursor) -> ParseResult<ConditionSubject> {
        let start = input.offset();
        Ok(match self.parse_outcome_predicate(input)? {
            Some(fact) => fact,
            None => match literal::parse_place(input)? {
                Place::Register { thread, name } => {
                    let element = literal::parse_optional_array_index(input)?
                        .map(|index| format!("{name}[{index}]"));
                    self.register_subject(
                        thread,
                        element.as_deref().unwrap_or(name),
                        input.span_since(start),
                    )?
                }
                Place::Memory { name, index } => {
                    self.location_subject(name, index, input.span_since(start))?
                }
            },
        })
    }

    fn thread_by_number(&self, number: u64, span: Span) -> ParseResult<ThreadId> {
        let thread = self
            .program
            .threads
            .find_id(|thread| u64::from(thread.number) == number);
        thread.ok_or_else(|| Diagnostic::invalid(span, format!("there is no thread {number}")))
    }

    /// Parses `committed(T)`, `aborted(T)`, `fault(P0)` or `hangs(P0)`, if one is next.
    fn parse_outcome_predicate(&self, input: &mut Cursor) -> ParseResult<Option<ConditionSubject>> {
        let Some(word) = ["committed", "aborted", "fault", "hangs"]
            .into_iter()
            .find(|word| input.sees_keyword(word))
        else {
            return Ok(None);
        };
        let mut ahead = *input;
        ahead.keyword(word);
        let opened = ahead.offset();
        if !ahead.eat("(") {
            return Ok(None);
        }
        *input = ahead;
        let (name, observable) = if matches!(word, "fault" | "hangs") {
            input.one_of("Pp");
            let span = input.next_token();
            let number = input.expect_integer("the number of a thread")?;
            let thread = self.thread_by_number(number, span)?;
            let observable = match word {
                "fault" => Observable::Fault(thread),
                _ => Observable::Hangs(thread),
            };
            (format!("{word}({number})"), observable)
        } else {
            let (name, span) = input.expect_name("the name of a transaction")?;
            check_transaction_exists(self.program, name, span)?;
            let observable = match word {
                "committed" => Observable::Committed(name.into()),
                _ => Observable::Aborted(name.into()),
            };
            (format!("{word}({name})"), observable)
        };
        input.expect_closing_bracket(")", opened)?;
        Ok(Some(ConditionSubject {
            name,
            observable,
            value_type: ValueType::INT,
        }))
    }

    fn register_subject(
        &self,
        number: Option<u32>,
        name: &str,
        span: Span,
    ) -> ParseResult<ConditionSubject> {
        let Some(number) = number else {
            let message = format!("say which thread's `{name}`, as in `0:{name}`");
            return Err(Diagnostic::invalid(span, message));
        };
        let thread = self.thread_by_number(number.into(), span)?;
        let Some(found) = self.name_resolver.register(thread, name) else {
            let message = format!("thread {number} has no register `{name}`");
            return Err(Diagnostic::invalid(span, message));
        };
        let default_type = self.program.memory.default_type();
        Ok(ConditionSubject {
            name: number.to_string() + ":" + &found.name,
            observable: Observable::Register(thread, found.register),
            value_type: found.declared_type.unwrap_or(default_type),
        })
    }

    fn location_subject(
        &mut self,
        name: &str,
        index: Option<u64>,
        span: Span,
    ) -> ParseResult<ConditionSubject> {
        self.refuse_register_without_thread(name, span)?;
        let memory = &mut self.program.memory;
        let mut address = memory.address_or_create(name, span)?;
        let location = memory.location_at(address);
        let mut count = 1;
        let shown = match index {
            Some(index) if index >= memory.nameable_element_count(location) => {
                let message = format!("`{name}` has no element {index}");
                return Err(Diagnostic::invalid(span, message));
            }
            Some(index) => {
                address += index * memory.stride(location);
                format!("{name}[{index}]")
            }
            None if location.is_array => {
                count = location.initial_values.len();
                name.into()
            }
            None => ["[", name, "]"].concat(),
        };
        Ok(ConditionSubject {
            name: shown,
            observable: Observable::Memory {
                name: name.into(),
                address,
                count,
            },
            value_type: match memory.addressing {
                Addressing::Typed => location.value_type.comparison_type(),
                Addressing::Bytes | Addressing::Words => location.value_type,
            },
        })
    }

    /// Fails if `name` is a register written without its thread, which would otherwise be taken for
    /// a new location.
    fn refuse_register_without_thread(&self, name: &str, span: Span) -> ParseResult<()> {
        if self.program.memory.has_location(name) {
            return Ok(());
        }
        for (id, thread) in self.program.threads.entries() {
            if self.name_resolver.register(id, name).is_some() {
                let message = format!("`{name}` is a register, not a location");
                let help = format!("name its thread, as in `{}:{name}`", thread.number);
                return Err(Diagnostic::invalid(span, message).help(help));
            }
        }
        Ok(())
    }
}
