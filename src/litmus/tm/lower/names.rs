//! Resolves names. A name denotes a private variable, or else a `local`, or else a constant, or
//! else a location.
//!
//! A name that a thread or procedure assigns is private to that code, unless `local` declares the
//! name. The elements of a `local` array are registers, so accessing them makes no memory event.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::state::{Lowering, Scope, Variable};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::limits;
use crate::base::source::Span;
use crate::litmus::tm::ast::{Expression, LocalDeclaration, Operator};
use crate::program::{Expr, Op, Reg, TrapKind};

const STM_LOG_FULL_MESSAGE: &str =
    "the implementation's log is full, or this index is outside its local array";
const OUT_OF_BOUNDS_MESSAGE: &str = "this index can lie outside its local array";

impl<'a> Lowering<'_, 'a> {
    /// Allocates the registers of the thread's own variables. These registers come first and are
    /// sorted by name, because final states list them.
    pub fn declare_thread_variables(
        &mut self,
        initial_registers: &[(&'a str, u64)],
        assigned: &[&'a str],
        thread_locals: &[&LocalDeclaration<'a>],
        heading: Span,
    ) -> ParseResult<()> {
        let mut initial: BTreeMap<String, u64> = BTreeMap::new();
        let mut elements = Vec::new();
        for local in thread_locals {
            let value = self.initial_value(local)?;
            let names: Vec<String> = match self.array_length(local)? {
                Some(length) => (0..length)
                    .map(|index| format!("{}[{index}]", local.name))
                    .collect(),
                None => vec![local.name.into()],
            };
            initial.extend(names.iter().map(|name| (name.clone(), value)));
            elements.push(names);
            if initial.len() > limits::REGISTERS {
                break;
            }
        }
        let mut private: Vec<&str> = initial_registers.iter().map(|&(name, _)| name).collect();
        private.extend(
            assigned
                .iter()
                .filter(|name| self.can_be_private_variable(name)),
        );
        private.retain(|name| thread_locals.iter().all(|local| local.name != *name));
        initial.extend(private.iter().map(|&name| (name.into(), 0)));
        initial.extend(
            initial_registers
                .iter()
                .rev()
                .map(|&(name, value)| (name.into(), value)),
        );
        let mut registers = BTreeMap::new();
        for (name, value) in &initial {
            registers.insert(name.as_str(), self.register_with_initial_value(*value));
        }
        self.check_register_limit(heading)?;
        for (local, names) in thread_locals.iter().zip(elements) {
            let own = names.iter().map(|name| registers[name.as_str()]).collect();
            declare_local(&mut self.thread_locals, local, own)?;
        }
        self.scope = private
            .iter()
            .map(|&name| (name, Variable::Register(registers[name])))
            .collect();
        self.code.thread.register_names = initial.into_keys().collect();
        Ok(())
    }

    /// Allocates registers for the `local`s of a procedure or a software TM, and returns a map from
    /// their names to the registers.
    pub fn declare_locals(&mut self, locals: &[&LocalDeclaration<'a>]) -> ParseResult<Scope<'a>> {
        let mut scope = Scope::default();
        for local in locals {
            let value = self.initial_value(local)?;
            let length = self.array_length(local)?.unwrap_or(1);
            let registers = (0..length)
                .map(|_| self.register_with_initial_value(value))
                .collect();
            self.check_register_limit(local.span)?;
            declare_local(&mut scope, local, registers)?;
        }
        Ok(scope)
    }

    /// Returns whether assigning `name` can implicitly declare a variable of the current thread or
    /// procedure. A constant of the file cannot be assigned, but the predefined `tid` can.
    pub fn can_be_private_variable(&self, name: &str) -> bool {
        self.file.constants.get(name).is_none()
    }

    fn register_with_initial_value(&mut self, value: u64) -> Reg {
        let register = self.allocate_variable_register();
        self.code.thread.registers[register].initial = value;
        register
    }

    fn initial_value(&self, local: &LocalDeclaration) -> ParseResult<u64> {
        match &local.initial_value {
            Some(value) => self.constants.evaluate(value, local.span),
            None => Ok(0),
        }
    }

    fn array_length(&self, local: &LocalDeclaration) -> ParseResult<Option<u64>> {
        let Some(length) = &local.array_length else {
            return Ok(None);
        };
        match self.constants.evaluate(length, local.span)? {
            length @ 1..=limits::LOCAL_ARRAY_ELEMENTS => Ok(Some(length)),
            _ => {
                let message = format!(
                    "a local array has from 1 to {} elements",
                    limits::LOCAL_ARRAY_ELEMENTS
                );
                Err(Diagnostic::invalid(local.span, message))
            }
        }
    }

    pub fn find_variable(&self, name: &str) -> Option<&Variable> {
        self.scope
            .get(name)
            .or_else(|| self.thread_locals.get(name))
    }

    pub fn value_of_name(&mut self, name: &str, span: Span) -> ParseResult<Expr> {
        match (self.find_variable(name), self.constants.get(name)) {
            (Some(&Variable::Register(register)), _) => Ok(register.into()),
            (Some(Variable::Array(_)), _) => Err(array_as_value_error(name, span)),
            (None, Some(value)) => Ok(value.into()),
            (None, None) => Ok(self.program.memory.address_marking_used(name, span)?.into()),
        }
    }

    pub fn assignable_register(&self, name: &str, span: Span) -> ParseResult<Reg> {
        match self.find_variable(name) {
            Some(&Variable::Register(register)) => Ok(register),
            Some(Variable::Array(_)) => Err(array_as_value_error(name, span)),
            None => Err(Diagnostic::invalid(
                span,
                format!("the constant `{name}` cannot be assigned"),
            )),
        }
    }

    /// Returns the array's registers and the index, if `address` points into a local array.
    pub fn as_local_array_element<'e>(
        &self,
        address: &'e Expression<'a>,
    ) -> Option<(Rc<[Reg]>, &'e Expression<'a>)> {
        if let Expression::Binary(Operator::Add, operands) = address
            && let [Expression::Name(name, _), index] = &**operands
            && let Some(Variable::Array(elements)) = self.find_variable(name)
        {
            return Some((elements.clone(), index));
        }
        None
    }

    /// Reads an element of a local array. The result depends on `index`, just as the result of a
    /// load depends on its address.
    pub fn read_local_array_element(&mut self, elements: &[Reg], index: Expr) -> Expr {
        let result = self.code.allocate_scratch();
        self.code.assign(result, 0);
        for (element, is_selected) in self.elements_selectable_by_index(elements, &index) {
            self.code
                .assign(result, is_selected.select(element, result));
        }
        Expr::from(result).with_dependency_on(index)
    }

    pub fn write_local_array_element(&mut self, elements: &[Reg], index: Expr, value: Expr) {
        for (element, is_selected) in self.elements_selectable_by_index(elements, &index) {
            self.code
                .assign(element, is_selected.select(value.clone(), element));
        }
    }

    /// Emits a bounds check on `index`, and returns each element that `index` may select, with the
    /// condition under which it is selected.
    fn elements_selectable_by_index(&mut self, elements: &[Reg], index: &Expr) -> Vec<(Reg, Expr)> {
        let is_outside = index
            .clone()
            .less_unsigned(elements.len() as u64)
            .equals_zero();
        let message = if self.is_in_stm_code() {
            STM_LOG_FULL_MESSAGE
        } else {
            OUT_OF_BOUNDS_MESSAGE
        };
        self.code.emit_if(is_outside, |code| {
            code.emit(Op::Trap(TrapKind::Error, message))
        });
        let known = index.as_constant();
        (0..)
            .zip(elements)
            .filter(|&(at, _)| known.is_none_or(|known| known == at))
            .map(|(at, &element)| (element, index.clone().equals(at).without_dependencies()))
            .collect()
    }
}

fn declare_local<'a>(
    scope: &mut Scope<'a>,
    local: &LocalDeclaration<'a>,
    registers: Rc<[Reg]>,
) -> ParseResult<()> {
    let variable = match local.array_length {
        Some(_) => Variable::Array(registers),
        None => Variable::Register(registers[0]),
    };
    if scope.insert(local.name, variable).is_some() {
        let message = format!("the local `{}` is declared twice", local.name);
        return Err(Diagnostic::invalid(local.span, message));
    }
    Ok(())
}

fn array_as_value_error(name: &str, span: Span) -> Diagnostic {
    let message = format!("the local array `{name}` has no address and no value");
    Diagnostic::invalid(span, message).help(format!("name an element, as in `{name}[0]`"))
}
