//! Builds reads, assignments and atomic operations on the objects that C pointers point to.

use super::orders::seq_cst_event_tags;
use super::types::Type;
use super::typing::{ExpressionBuilder, TypedExpression};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::litmus::tm::ast::{Assignment, Expression, Operator};
use crate::litmus::tm::primitive::{Primitive, RmwOperation, YieldedValue};

impl<'a> TypedExpression<'a> {
    /// Returns the pointer `p` if the value has the form `*p`, and otherwise `None`.
    pub fn address(&self) -> Option<TypedExpression<'a>> {
        let Expression::Read(address) = &self.expression else {
            return None;
        };
        let address = match &**address {
            Expression::Typed(_, address) => address,
            _ => address,
        };
        Some(TypedExpression::new(
            (**address).clone(),
            self.ty.pointer_to(),
        ))
    }
}

impl ExpressionBuilder {
    /// Returns the address in `pointer`, marked with the type of the accesses made through it.
    fn typed_address<'a>(&self, pointer: TypedExpression<'a>) -> Expression<'a> {
        let pointer = self.to_rvalue(pointer);
        match pointer.ty.pointee().value_type() {
            Some(value_type) if !self.context.mimics_herd => {
                Expression::Typed(value_type, Box::new(pointer.expression))
            }
            _ => pointer.expression,
        }
    }

    pub fn dereference<'a>(&self, pointer: TypedExpression<'a>) -> TypedExpression<'a> {
        // C does not allow `*(r + 1)` for an integer `r`, but tests use it for the next element.
        if !pointer.ty.is_pointer()
            && let Expression::Binary(operator @ (Operator::Add | Operator::Sub), operands) =
                pointer.expression.without_conversions()
        {
            let [base, index] = operands
                .clone()
                .map(|operand| TypedExpression::new(operand, Type::UNKNOWN));
            return self.dereference(self.offset_pointer(*operator, base, index));
        }
        let ty = pointer.ty.pointee();
        TypedExpression::new(Expression::Read(Box::new(self.typed_address(pointer))), ty)
    }

    /// Builds `array[index]`. As in C, the pointer and the index may be swapped.
    pub fn array_element<'a>(
        &self,
        array: TypedExpression<'a>,
        index: TypedExpression<'a>,
    ) -> TypedExpression<'a> {
        let is_swapped = index.ty.is_pointer() && !array.ty.is_pointer();
        let (array, index) = if is_swapped {
            (index, array)
        } else {
            (array, index)
        };
        self.dereference(self.offset_pointer(Operator::Add, array, index))
    }

    /// Returns the address of `object` if reading or assigning it without an atomic function is
    /// still an atomic access. Also records the first such use of an atomic type, for a warning.
    fn address_if_atomic<'a>(&self, object: &TypedExpression<'a>) -> Option<TypedExpression<'a>> {
        let address = object.ty.is_atomic().then(|| object.address())??;
        self.first_implicit_atomic_access.set(
            self.first_implicit_atomic_access
                .get()
                .or(Some(self.current_span.get())),
        );
        self.context.has_atomic_objects.then_some(address)
    }

    /// Converts `value` to an rvalue, which for an atomic object means a `seq_cst` load.
    pub fn to_rvalue<'a>(&self, value: TypedExpression<'a>) -> TypedExpression<'a> {
        match self.address_if_atomic(&value) {
            Some(address) => {
                self.apply_primitive(Primitive::Load(seq_cst_event_tags().read_tags), address, [])
            }
            None => TypedExpression::new(value.expression, value.ty.with_atomic(false)),
        }
    }

    /// Applies the memory operation `primitive` to the object at `pointer`, with `operands`
    /// converted to the object's type.
    pub fn apply_primitive<'a>(
        &self,
        primitive: Primitive,
        pointer: TypedExpression<'a>,
        operands: impl IntoIterator<Item = TypedExpression<'a>>,
    ) -> TypedExpression<'a> {
        let pointee = pointer.ty.pointee().with_atomic(false);
        let mut all = vec![self.typed_address(pointer)];
        all.extend(
            operands
                .into_iter()
                .map(|operand| self.convert(operand, pointee).expression),
        );
        let ty = match primitive {
            Primitive::TryLock(_) | Primitive::IsLocked => Type::INT,
            _ => pointee,
        };
        TypedExpression::new(Expression::Primitive(Box::new(primitive), all), ty)
    }

    /// Builds a C11 compare-and-exchange, which on failure assigns the value read to `expected`.
    pub fn compare_exchange<'a>(
        &self,
        primitive: Primitive,
        pointer: TypedExpression<'a>,
        expected: TypedExpression<'a>,
        new: TypedExpression<'a>,
    ) -> TypedExpression<'a> {
        let new = self.convert(new, pointer.ty.pointee());
        let operands = vec![
            self.typed_address(pointer),
            expected.expression,
            new.expression,
        ];
        TypedExpression::new(
            Expression::Primitive(Box::new(primitive), operands),
            Type::INT,
        )
    }

    /// Builds a C11 read-modify-write. Adding to or subtracting from an atomic pointer scales
    /// `operand` by the size of the pointee.
    pub fn c11_rmw<'a>(
        &self,
        primitive: Primitive,
        pointer: TypedExpression<'a>,
        mut operand: TypedExpression<'a>,
    ) -> TypedExpression<'a> {
        let object = pointer.ty.pointee();
        if let Primitive::Update(_, RmwOperation::Apply(Operator::Add | Operator::Sub), _) =
            primitive
            && object.is_pointer()
        {
            let size = TypedExpression::new(
                Expression::Number(self.size_of(object.pointee())),
                Type::LONG,
            );
            operand = self.binary(Operator::Mul, operand, size);
        }
        self.apply_primitive(primitive, pointer, [operand])
    }

    /// Builds `target = value`, or with an `operator` a compound assignment such as
    /// `target += value`. Errors are reported at `span`.
    pub fn assign<'a>(
        &self,
        target: TypedExpression<'a>,
        span: Span,
        operator: Option<Operator>,
        value: TypedExpression<'a>,
        yields: YieldedValue,
    ) -> ParseResult<TypedExpression<'a>> {
        if let Some(address) = self.address_if_atomic(&target) {
            return self.assign_atomically(address, span, operator, value, yields);
        }
        let ty = target.ty.with_atomic(false);
        let (old, old_value) = match target.expression {
            Expression::Name(..) => (None, target.expression.clone()),
            Expression::Read(_) => {
                let old = self.new_temporary();
                (operator.map(|_| old), Expression::Temporary(old))
            }
            _ => {
                return Err(Diagnostic::syntax(
                    span,
                    "only a variable or `*address` can be assigned",
                ));
            }
        };
        let value = match operator {
            Some(operator) => self.binary(operator, TypedExpression::new(old_value, ty), value),
            None => value,
        };
        let operands = Box::new([target.expression, self.convert(value, ty).expression]);
        Ok(TypedExpression::new(
            Expression::Assign(
                Assignment {
                    old_value_temporary: old,
                    yielded_value: yields,
                },
                operands,
            ),
            ty,
        ))
    }

    fn assign_atomically<'a>(
        &self,
        address: TypedExpression<'a>,
        span: Span,
        operator: Option<Operator>,
        value: TypedExpression<'a>,
        yields: YieldedValue,
    ) -> ParseResult<TypedExpression<'a>> {
        use Operator::{Add, BitAnd, BitOr, BitXor, Mul, Sub};
        let events = seq_cst_event_tags();
        match operator {
            None => Ok(self.apply_primitive(Primitive::Store(events.write_tags), address, [value])),
            Some(operator @ (Add | Sub | Mul | BitAnd | BitOr | BitXor)) => Ok(self.c11_rmw(
                Primitive::Update(events, RmwOperation::Apply(operator), yields),
                address,
                value,
            )),
            Some(_) => {
                let error = Diagnostic::unsupported(
                    span,
                    "an atomic object cannot be divided or shifted in place",
                );
                Err(error.help("write a loop around a compare-and-exchange"))
            }
        }
    }
}
