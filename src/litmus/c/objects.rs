//! Builds reads, assignments and atomic operations on the objects that C pointers point to.

use super::orders::seq_cst_events;
use super::types::Type;
use super::typing::{Typing, Value};
use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;
use crate::litmus::tm::ast::{Assignment, Expression, Operator};
use crate::litmus::tm::primitive::{Primitive, RmwOperation, YieldedValue};

impl<'a> Value<'a> {
    /// Returns the pointer `p` if the value has the form `*p`, and otherwise `None`.
    pub fn address(&self) -> Option<Value<'a>> {
        let Expression::Read(address) = &self.expression else {
            return None;
        };
        let address = match &**address {
            Expression::Typed(_, address) => address,
            _ => address,
        };
        Some(Value::new((**address).clone(), self.ty.pointer_to()))
    }
}

impl Typing {
    /// Returns the address in `pointer`, marked with the type of the accesses made through it.
    fn typed_address<'a>(&self, pointer: Value<'a>) -> Expression<'a> {
        let pointer = self.read(pointer);
        match pointer.ty.pointee().value_type() {
            Some(value_type) if !self.context.mimics_herd => {
                Expression::Typed(value_type, Box::new(pointer.expression))
            }
            _ => pointer.expression,
        }
    }

    pub fn dereference<'a>(&self, pointer: Value<'a>) -> Value<'a> {
        // C does not allow `*(r + 1)` for an integer `r`, but tests use it for the next element.
        if !pointer.ty.is_pointer()
            && let Expression::Binary(operator @ (Operator::Add | Operator::Sub), operands) =
                pointer.expression.untyped()
        {
            let [base, index] = operands
                .clone()
                .map(|operand| Value::new(operand, Type::UNKNOWN));
            return self.dereference(self.offset(*operator, base, index));
        }
        let ty = pointer.ty.pointee();
        Value::new(Expression::Read(Box::new(self.typed_address(pointer))), ty)
    }

    /// Builds `array[index]`. As in C, the pointer and the index may be swapped.
    pub fn element<'a>(&self, array: Value<'a>, index: Value<'a>) -> Value<'a> {
        let is_swapped = index.ty.is_pointer() && !array.ty.is_pointer();
        let (array, index) = if is_swapped {
            (index, array)
        } else {
            (array, index)
        };
        self.dereference(self.offset(Operator::Add, array, index))
    }

    /// Returns the address of `object` if an ordinary read or assignment of it is atomic. Also
    /// records the first ordinary access to an atomic type, for a warning.
    fn atomic_address<'a>(&self, object: &Value<'a>) -> Option<Value<'a>> {
        let address = object.ty.is_atomic().then(|| object.address())??;
        self.first_implicit_atomic.set(
            self.first_implicit_atomic
                .get()
                .or(Some(self.current_span.get())),
        );
        self.context.has_atomic_objects.then_some(address)
    }

    /// Converts `value` to an rvalue, which for an atomic object means a `seq_cst` load.
    pub fn read<'a>(&self, value: Value<'a>) -> Value<'a> {
        match self.atomic_address(&value) {
            Some(address) => self.operation(Primitive::Load(seq_cst_events().read), address, []),
            None => Value::new(value.expression, value.ty.with_atomic(false)),
        }
    }

    /// Applies `primitive` to the object at `pointer`, with `operands` converted to the object's
    /// type.
    pub fn operation<'a>(
        &self,
        primitive: Primitive,
        pointer: Value<'a>,
        operands: impl IntoIterator<Item = Value<'a>>,
    ) -> Value<'a> {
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
        Value::new(Expression::Primitive(Box::new(primitive), all), ty)
    }

    /// Builds a compare-and-exchange that on failure stores the value read in `expected`.
    pub fn compare_exchange<'a>(
        &self,
        primitive: Primitive,
        pointer: Value<'a>,
        expected: Value<'a>,
        new: Value<'a>,
    ) -> Value<'a> {
        let new = self.convert(new, pointer.ty.pointee());
        let operands = vec![
            self.typed_address(pointer),
            expected.expression,
            new.expression,
        ];
        Value::new(
            Expression::Primitive(Box::new(primitive), operands),
            Type::INT,
        )
    }

    /// Builds a C11 read-modify-write. Adding to or subtracting from an atomic pointer scales
    /// `operand` by the size of the pointee.
    pub fn update<'a>(
        &self,
        primitive: Primitive,
        pointer: Value<'a>,
        mut operand: Value<'a>,
    ) -> Value<'a> {
        let object = pointer.ty.pointee();
        if let Primitive::Update(_, RmwOperation::Apply(Operator::Add | Operator::Sub), _) =
            primitive
            && object.is_pointer()
        {
            let size = Value::new(
                Expression::Number(self.size_of(object.pointee())),
                Type::LONG,
            );
            operand = self.binary(Operator::Mul, operand, size);
        }
        self.operation(primitive, pointer, [operand])
    }

    /// Builds `target = value`, or with an `operator` a compound assignment such as
    /// `target += value`. Errors are reported at `span`.
    pub fn assign<'a>(
        &self,
        target: Value<'a>,
        span: Span,
        operator: Option<Operator>,
        value: Value<'a>,
        yields: YieldedValue,
    ) -> Parsed<Value<'a>> {
        if let Some(address) = self.atomic_address(&target) {
            return self.assign_atomically(address, span, operator, value, yields);
        }
        let ty = target.ty.with_atomic(false);
        let (old, old_value) = match target.expression {
            Expression::Name(..) => (None, target.expression.clone()),
            Expression::Read(_) => {
                let old = self.temporary();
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
            Some(operator) => self.binary(operator, Value::new(old_value, ty), value),
            None => value,
        };
        let operands = Box::new([target.expression, self.convert(value, ty).expression]);
        Ok(Value::new(
            Expression::Assign(Assignment { old, yields }, operands),
            ty,
        ))
    }

    fn assign_atomically<'a>(
        &self,
        address: Value<'a>,
        span: Span,
        operator: Option<Operator>,
        value: Value<'a>,
        yields: YieldedValue,
    ) -> Parsed<Value<'a>> {
        use Operator::{Add, BitAnd, BitOr, BitXor, Mul, Sub};
        let events = seq_cst_events();
        match operator {
            None => Ok(self.operation(Primitive::Store(events.write), address, [value])),
            Some(operator @ (Add | Sub | Mul | BitAnd | BitOr | BitXor)) => Ok(self.update(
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
