//! Lowers reads and writes of places (lvalues): registers, elements of local arrays, and memory.

use std::rc::Rc;

use super::state::Lowering;
use crate::base::error::ParseResult;
use crate::execution::Tags;
use crate::litmus::tm::ast::{Assignment, Expression};
use crate::litmus::tm::primitive::YieldedValue;
use crate::program::{AbortPoint, Access, Expr, Op, Reg, ValueType};

/// A lowered address, with the type of its pointee if the test is in C.
#[derive(Clone)]
pub(super) struct Pointer {
    pub address: Expr,
    pub pointee_type: Option<ValueType>,
}

impl Pointer {
    /// Creates a pointer from the lowered `address` of `expression`, which supplies the pointee
    /// type.
    pub fn new(address: Expr, expression: &Expression) -> Self {
        let value_type = match *expression {
            Expression::Typed(value_type, _) => Some(value_type),
            _ => None,
        };
        Self {
            address,
            pointee_type: value_type,
        }
    }

    pub fn access(&self, tags: Tags) -> Access {
        Access {
            value_type: self.pointee_type,
            ..Access::new(self.address.clone(), 1, tags)
        }
    }

    /// Truncates `value` to the pointee's type, if that type is known.
    pub fn truncate_to_pointee_type(&self, value: Expr) -> Expr {
        match self.pointee_type {
            Some(value_type) => convert_to_type(value, value_type),
            None => value,
        }
    }
}

pub(super) fn convert_to_type(value: Expr, to: ValueType) -> Expr {
    value.extended(8 * u32::from(to.bytes), to.signed)
}

/// A lowered lvalue: a register, an element of a local array, or a memory location.
pub(super) enum Place {
    Register(Reg),
    /// An element of a local array, given by the array's registers and the index.
    Element(Rc<[Reg]>, Expr),
    Memory(Pointer),
}

impl<'a> Lowering<'_, 'a> {
    /// Lowers `address` to the memory location or local array element that it points to. With
    /// `must_save`, the address is copied to a register, so that code evaluated later cannot change
    /// it.
    pub fn lower_address_to_place(
        &mut self,
        address: &Expression<'a>,
        must_save: bool,
    ) -> ParseResult<Place> {
        if let Some((elements, index)) = self.as_local_array_element(address) {
            return Ok(Place::Element(elements, self.lower_into_register(index)?));
        }
        let value = if must_save {
            self.lower_into_register(address)?
        } else {
            self.lower_expression(address)?
        };
        Ok(Place::Memory(Pointer::new(value, address)))
    }

    pub fn read_place(&mut self, place: &Place) -> ParseResult<Expr> {
        Ok(match place {
            Place::Register(register) => self.code.evaluate_into_scratch((*register).into()),
            Place::Element(elements, index) => {
                self.read_local_array_element(elements, index.clone())
            }
            Place::Memory(pointer) if self.is_in_compiled_transaction() => {
                self.stm_read(pointer.address.clone())?
            }
            Place::Memory(pointer) => self
                .code
                .load(pointer.access(self.plain_access_tags))
                .into(),
        })
    }

    pub fn write_place(&mut self, place: Place, value: Expr) -> ParseResult<()> {
        match place {
            Place::Register(register) => {
                self.code.emit(Op::MayAbort(AbortPoint::Assignment));
                self.code.assign(register, value);
            }
            Place::Element(elements, index) => {
                let value = self.code.evaluate_into_scratch(value);
                self.code.emit(Op::MayAbort(AbortPoint::Assignment));
                self.write_local_array_element(&elements, index, value);
            }
            Place::Memory(pointer) if self.is_in_compiled_transaction() => {
                self.stm_write(pointer.address, value)?
            }
            Place::Memory(pointer) => self
                .code
                .store(pointer.access(self.plain_access_tags), value),
        }
        Ok(())
    }

    /// Lowers the target of an assignment, which is a variable or `*address`, to a register, a
    /// local array element or a memory location.
    pub fn lower_assignment_target(&mut self, target: &Expression<'a>) -> ParseResult<Place> {
        match target {
            Expression::Name(name, span) => {
                self.assignable_register(name, *span).map(Place::Register)
            }
            Expression::Read(address) => self.lower_address_to_place(address, true),
            other => self.lower_address_to_place(other, true),
        }
    }

    /// Lowers an assignment that occurs inside an expression, and returns its value.
    pub fn lower_assignment(
        &mut self,
        assignment: Assignment,
        [target, value]: &[Expression<'a>; 2],
    ) -> ParseResult<Expr> {
        let place = self.lower_assignment_target(target)?;
        let needs_old = assignment.old_value_temporary.is_some()
            || assignment.yielded_value == YieldedValue::Old;
        let old = needs_old.then(|| self.read_place(&place)).transpose()?;
        self.temporaries
            .extend(assignment.old_value_temporary.zip(old.clone()));
        let new = self.lower_into_register(value)?;
        self.write_place(place, new.clone())?;
        Ok(old
            .filter(|_| assignment.yielded_value == YieldedValue::Old)
            .unwrap_or(new))
    }
}
