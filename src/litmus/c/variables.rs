//! Tracks the parameters and variables of one C thread, with their types.
//!
//! As in herd, a thread has only one variable of each name, and assigning a name declares it.

use std::collections::BTreeMap;

use super::types::Type;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::limits;
use crate::base::source::Span;
use crate::litmus::parts::initial::InitialStateEntry;
use crate::litmus::parts::literal::{Literal, Place, Value};

#[derive(Clone, Copy)]
struct Variable {
    /// The type in the variable's latest declaration. An undeclared variable has the type of the
    /// pointer last assigned to it, or else an unknown type.
    ty: Type,
    is_declared: bool,
    /// The initial value of a `static` variable, and `None` for any other variable.
    static_initial_value: Option<u64>,
}

const UNDECLARED_VARIABLE: Variable = Variable {
    ty: Type::UNKNOWN,
    is_declared: false,
    static_initial_value: None,
};

#[derive(Default)]
pub(super) struct Variables<'a> {
    /// The type of each parameter. A parameter holds the address of the location with its name.
    parameters: BTreeMap<&'a str, Type>,
    variables: BTreeMap<&'a str, Variable>,
    /// The variables that each open block has declared, innermost block last.
    scopes: Vec<Vec<(&'a str, Type)>>,
}

impl<'a> Variables<'a> {
    /// Creates a thread's name table from its parameters and the variables that the initial state
    /// sets.
    pub fn new(
        parameters: &[(&'a str, Type)],
        initial_names: impl Iterator<Item = &'a str>,
    ) -> Self {
        Self {
            parameters: parameters.iter().copied().collect(),
            variables: initial_names
                .map(|name| (name, UNDECLARED_VARIABLE))
                .collect(),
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

    /// Returns whether a block that encloses the innermost block has declared `name`.
    pub fn is_declared_in_outer_block(&self, name: &str) -> bool {
        self.scopes
            .iter()
            .rev()
            .skip(1)
            .flatten()
            .any(|&(own, _)| own == name)
    }

    pub fn type_of(&self, name: &str) -> Type {
        let in_scope = self.scopes.iter().flatten().rfind(|&&(own, _)| own == name);
        let ty = in_scope
            .map(|(_, ty)| ty)
            .or_else(|| self.parameters.get(name));
        ty.copied()
            .unwrap_or_else(|| self.variables.get(name).unwrap_or(&UNDECLARED_VARIABLE).ty)
    }

    fn get_or_insert(&mut self, name: &'a str, span: Span) -> ParseResult<&mut Variable> {
        if self.variables.len() == limits::REGISTERS {
            return Err(Diagnostic::limit_exceeded(
                span,
                "registers in one thread",
                limits::REGISTERS,
            ));
        }
        Ok(self.variables.entry(name).or_insert(UNDECLARED_VARIABLE))
    }

    /// Declares `name` in the innermost block. Only a `static` variable has a `static_initial`
    /// value.
    pub fn declare(
        &mut self,
        name: &'a str,
        ty: Type,
        static_initial: Option<u64>,
        span: Span,
    ) -> ParseResult<()> {
        let is_taken = self.is_variable(name);
        let variable = self.get_or_insert(name, span)?;
        if is_taken && variable.static_initial_value.or(static_initial).is_some() {
            let message = format!(
                "a `static` variable needs a name of its own, and this thread has another `{name}`"
            );
            return Err(Diagnostic::unsupported(span, message));
        }
        *variable = Variable {
            ty,
            is_declared: true,
            static_initial_value: static_initial,
        };
        if let Some(scope) = self.scopes.last_mut() {
            scope.retain(|&(own, _)| own != name);
            scope.push((name, ty));
        }
        Ok(())
    }

    /// Records that a value of type `given` is assigned to the variable `name`, and returns the
    /// variable's type.
    pub fn record_assigned_type(
        &mut self,
        name: &'a str,
        given: Type,
        span: Span,
    ) -> ParseResult<Type> {
        let variable = self.get_or_insert(name, span)?;
        if !variable.is_declared {
            variable.ty = if given.is_pointer() {
                given
            } else {
                Type::UNKNOWN
            };
        }
        Ok(self.type_of(name))
    }

    /// Returns an initial-state entry for each variable. A variable starts with its `static`
    /// initialiser, or the address of its location if it is also a parameter, or else 0.
    pub fn initial_entries(
        &self,
        thread: u32,
        span: Span,
    ) -> impl Iterator<Item = InitialStateEntry<'a>> {
        self.variables.iter().map(move |(&name, variable)| {
            let address = self.is_parameter(name).then_some(Value::Address {
                name,
                offset: 0,
                index: 0,
            });
            let value = variable.static_initial_value.map(Value::Number).or(address);
            InitialStateEntry {
                value_type: Some(variable.ty.register_type()),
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
