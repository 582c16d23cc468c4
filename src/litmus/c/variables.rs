//! The names of one thread of C: its parameters and its variables, with their types.
//!
//! As in herd, a thread has one variable of each name, and assigning a name declares it.

use std::collections::BTreeMap;

use super::types::Type;
use crate::base::error::{Diagnostic, Parsed};
use crate::base::limits;
use crate::base::source::Span;
use crate::litmus::parts::initial::Entry;
use crate::litmus::parts::literal::{Literal, Place, Value};

#[derive(Clone, Copy)]
struct Variable {
    /// That of its latest declaration. Without one, that of the pointer which it was last given.
    of: Type,
    is_declared: bool,
    /// The value that a `static` one starts with.
    initial: Option<u64>,
}

const UNDECLARED: Variable = Variable {
    of: Type::UNKNOWN,
    is_declared: false,
    initial: None,
};

#[derive(Default)]
pub(super) struct Variables<'a> {
    /// Each is the address of the location of its name.
    parameters: BTreeMap<&'a str, Type>,
    variables: BTreeMap<&'a str, Variable>,
    /// What each open block has declared, innermost last.
    scopes: Vec<Vec<(&'a str, Type)>>,
}

impl<'a> Variables<'a> {
    /// `presets` are the variables that the initial state has.
    pub fn new(parameters: &[(&'a str, Type)], presets: impl Iterator<Item = &'a str>) -> Self {
        Self {
            parameters: parameters.iter().copied().collect(),
            variables: presets.map(|name| (name, UNDECLARED)).collect(),
            scopes: Vec::new(),
        }
    }

    pub fn open_scope(&mut self) {
        self.scopes.push(Vec::new());
    }

    pub fn close_scope(&mut self) {
        self.scopes.pop();
    }

    pub fn is_parameter(&self, name: &str) -> bool {
        self.parameters.contains_key(name)
    }

    pub fn is_variable(&self, name: &str) -> bool {
        self.variables.contains_key(name)
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.parameters.keys().chain(self.variables.keys()).copied()
    }

    /// Whether a block around the innermost one has declared `name`.
    pub fn is_declared_outside(&self, name: &str) -> bool {
        self.scopes
            .iter()
            .rev()
            .skip(1)
            .flatten()
            .any(|&(own, _)| own == name)
    }

    pub fn type_of(&self, name: &str) -> Type {
        let in_scope = self.scopes.iter().flatten().rfind(|&&(own, _)| own == name);
        let of = in_scope
            .map(|(_, of)| of)
            .or_else(|| self.parameters.get(name));
        of.copied()
            .unwrap_or_else(|| self.variables.get(name).unwrap_or(&UNDECLARED).of)
    }

    fn entry(&mut self, name: &'a str, span: Span) -> Parsed<&mut Variable> {
        if self.variables.len() == limits::REGISTERS {
            return Err(Diagnostic::limit(
                span,
                "registers in one thread",
                limits::REGISTERS,
            ));
        }
        Ok(self.variables.entry(name).or_insert(UNDECLARED))
    }

    /// Declares `name` in the innermost block. A `static` variable has an `initial` value.
    pub fn declare(
        &mut self,
        name: &'a str,
        of: Type,
        initial: Option<u64>,
        span: Span,
    ) -> Parsed<()> {
        let is_taken = self.is_variable(name);
        let variable = self.entry(name, span)?;
        if is_taken && variable.initial.or(initial).is_some() {
            let message = format!(
                "a `static` variable needs a name of its own, and this thread has another `{name}`"
            );
            return Err(Diagnostic::unsupported(span, message));
        }
        *variable = Variable {
            of,
            is_declared: true,
            initial,
        };
        if let Some(scope) = self.scopes.last_mut() {
            scope.retain(|&(own, _)| own != name);
            scope.push((name, of));
        }
        Ok(())
    }

    /// Notes that `name` is given a value of the type `given`, and returns its own type.
    pub fn assign(&mut self, name: &'a str, given: Type, span: Span) -> Parsed<Type> {
        let variable = self.entry(name, span)?;
        if !variable.is_declared {
            variable.of = if given.is_pointer() {
                given
            } else {
                Type::UNKNOWN
            };
        }
        Ok(self.type_of(name))
    }

    /// A variable starts as 0, or if it is also a parameter as the address of its location.
    pub fn as_entries(&self, thread: u32, span: Span) -> impl Iterator<Item = Entry<'a>> {
        self.variables.iter().map(move |(&name, variable)| {
            let address = self.is_parameter(name).then_some(Value::Address {
                name,
                offset: 0,
                index: 0,
            });
            let value = variable.initial.map(Value::Number).or(address);
            Entry {
                value_type: Some(variable.of.held()),
                place: Place::Register {
                    thread: Some(thread),
                    name,
                },
                literal: value.map(|value| Literal { value, span }),
                span,
            }
        })
    }
}
