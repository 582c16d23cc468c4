//! Implements C's conversions and operators on typed expressions.
//!
//! Every value is kept in 64 bits, sign- or zero-extended according to its type. A conversion is
//! therefore written into the tree only where it can change those bits. Signed arithmetic wraps, as
//! with `-fwrapv`.

use std::cell::Cell;

use super::types::{Base, Type};
use crate::base::source::Span;
use crate::litmus::tm::ast::{Expression, Operator, Temporary};
use crate::litmus::tm::syntax::binary;
use crate::program::{TrapKind, ValueType};

const SHIFTS_TOO_FAR: &str = "this can shift by a negative number, or by the width of its type or more, which C leaves undefined";
const QUOTIENT_OVERFLOWS: &str = "this can divide the least number by -1, which C leaves undefined";

/// An expression together with its C type.
#[derive(Clone)]
pub(super) struct Value<'a> {
    pub expression: Expression<'a>,
    pub of: Type,
}

impl<'a> Value<'a> {
    pub fn new(expression: Expression<'a>, of: Type) -> Self {
        Self { expression, of }
    }

    pub fn int(number: i32) -> Self {
        Self::new(
            Expression::Number(i64::from(number).cast_unsigned()),
            Type::INT,
        )
    }

    pub fn as_number(&self) -> Option<u64> {
        match self.expression {
            Expression::Number(number) => Some(number),
            _ => None,
        }
    }
}

/// The settings that affect every expression of a C test, and that may depend on the whole test.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Context {
    /// Whether arithmetic follows herd7, where every number is an `int` and only a memory location
    /// converts a value.
    pub is_as_herd: bool,
    /// Whether `*p` on an atomic type is a `seq_cst` access instead of a plain access.
    pub has_atomic_objects: bool,
    /// The element size in bytes for arithmetic on a pointer whose pointee type is unknown.
    pub stride: u64,
}

/// A builder of typed C expressions, which inserts the conversions that C requires.
pub(super) struct Typing {
    pub context: Context,
    /// The span of the first token of the operand that is being parsed.
    pub place: Cell<Span>,
    /// The span of the first access to an atomic object that uses no atomic function, as in `*p`.
    pub bare_atomic: Cell<Option<Span>>,
    /// Whether any expression has depended on the context's `default_element_size`.
    pub has_used_stride: Cell<bool>,
    /// The number of temporaries allocated so far.
    temporaries: Cell<u32>,
}

impl Typing {
    pub fn new(context: Context) -> Self {
        Self {
            context,
            place: Cell::default(),
            bare_atomic: Cell::default(),
            has_used_stride: Cell::default(),
            temporaries: Cell::default(),
        }
    }

    pub fn temporary(&self) -> Temporary {
        Temporary(self.temporaries.replace(self.temporaries.get() + 1))
    }

    /// Builds an expression that evaluates `value` once, and then the expression that `body` builds
    /// from the result.
    pub fn bind<'a>(
        &self,
        value: Value<'a>,
        body: impl FnOnce(Value<'a>) -> Value<'a>,
    ) -> Value<'a> {
        let value = self.read(value);
        if value.as_number().is_some() {
            return body(value);
        }
        let temporary = self.temporary();
        let Value { expression, of } = body(Value::new(Expression::Temporary(temporary), value.of));
        Value::new(
            Expression::Bind(temporary, Box::new([value.expression, expression])),
            of,
        )
    }

    /// Builds an expression that reaches a trap if `test` is zero, and then yields `value`.
    pub fn checked<'a>(
        &self,
        kind: TrapKind,
        message: &'static str,
        test: Value<'a>,
        value: Value<'a>,
    ) -> Value<'a> {
        let operands = Box::new([self.read(test).expression, value.expression]);
        Value::new(Expression::Checked(kind, message, operands), value.of)
    }

    pub fn convert<'a>(&self, value: Value<'a>, to: Type) -> Value<'a> {
        let Value { expression, of } = self.read(value);
        let expression = if to.is(Base::Bool) && !of.is(Base::Bool) {
            folded(Operator::Differ, expression, Expression::Number(0))
        } else if self.context.is_as_herd || to.held().includes(of.held()) {
            expression
        } else {
            wrapped(expression, to.held())
        };
        Value::new(expression, to.with_atomic(false))
    }

    /// Returns the type in which arithmetic on an operand of type `ty` is done.
    fn arithmetic_type(&self, of: Type) -> Type {
        if self.context.is_as_herd {
            Type::INT
        } else {
            of.promoted()
        }
    }

    pub fn size_of(&self, of: Type) -> u64 {
        if of.is(Base::Unknown) {
            self.has_used_stride.set(true);
            return self.context.stride;
        }
        if of.is(Base::Void) {
            1
        } else {
            of.held().bytes.into()
        }
    }

    /// Applies a unary operator, which must be `-`, `+`, `!` or `~`.
    pub fn unary<'a>(&self, operator: char, operand: Value<'a>) -> Value<'a> {
        match operator {
            '-' => self.binary(Operator::Sub, Value::int(0), operand),
            '!' => self.binary(Operator::Equal, operand, Value::int(0)),
            '~' => self.binary(Operator::BitXor, operand, Value::int(-1)),
            _ => {
                let promoted = self.arithmetic_type(operand.of);
                self.convert(operand, promoted)
            }
        }
    }

    pub fn binary<'a>(&self, operator: Operator, left: Value<'a>, right: Value<'a>) -> Value<'a> {
        use Operator::{Add, And, Or, ShiftLeft, ShiftRight, Sub};
        let (left, right) = (self.read(left), self.read(right));
        match (operator, left.of.is_pointer(), right.of.is_pointer()) {
            (And | Or, ..) => Value::new(
                folded(operator, left.expression, right.expression),
                Type::INT,
            ),
            (Add | Sub, true, false) => self.offset(operator, left, right),
            (Add, false, true) => self.offset(operator, right, left),
            (Sub, true, true) => {
                let size = Expression::Number(self.size_of(left.of.pointee()));
                let bytes = binary(Sub, left.expression, right.expression);
                Value::new(binary(Operator::Div, bytes, size), Type::LONG)
            }
            (ShiftLeft | ShiftRight, ..) => self.shift(operator, left, right),
            _ => {
                let common = self.arithmetic_type(left.of.common(right.of));
                self.arithmetic(
                    operator,
                    self.convert(left, common),
                    self.convert(right, common),
                )
            }
        }
    }

    /// Adds `elements` to `pointer`, or subtracts them, scaled by the size of the pointee.
    pub fn offset<'a>(
        &self,
        operator: Operator,
        pointer: Value<'a>,
        elements: Value<'a>,
    ) -> Value<'a> {
        let pointer = self.read(pointer);
        let size = Expression::Number(self.size_of(pointer.of.pointee()));
        let bytes = folded(Operator::Mul, self.read(elements).expression, size);
        Value::new(
            binary(operator, pointer.expression, bytes),
            pointer.of.pointee().pointer_to(),
        )
    }

    /// Applies a binary operator to operands that have already been converted to a common type.
    fn arithmetic<'a>(&self, operator: Operator, left: Value<'a>, right: Value<'a>) -> Value<'a> {
        use Operator::{Add, AtLeast, AtMost, Div, Greater, Less, Mul, Rem, Sub};
        let of = left.of;
        let held = of.held();
        let may_be_minus_one =
            held.signed && right.as_number().is_none_or(|divisor| divisor == u64::MAX);
        if operator.divides() && may_be_minus_one {
            return self.bind(left, |left| {
                self.bind(right, |right| self.signed_division(operator, left, right))
            });
        }
        let operands = [left.expression, right.expression];
        let apply = |operator, [left, right]: [Expression<'a>; 2]| folded(operator, left, right);
        let is_unsigned_word = !held.signed && held.bytes == 8;
        let expression = match operator {
            // Flipping the top bits lets a signed comparison order unsigned words.
            Less | AtMost | Greater | AtLeast if is_unsigned_word => {
                let flipped = |one| folded(Operator::BitXor, one, Expression::Number(1 << 63));
                apply(operator, operands.map(flipped))
            }
            Div if is_unsigned_word => apply(Operator::DivUnsigned, operands),
            Rem if is_unsigned_word => apply(Operator::RemUnsigned, operands),
            Add | Sub | Mul => wrapped(apply(operator, operands), held),
            _ => apply(operator, operands),
        };
        Value::new(
            expression,
            if operator.yields_truth() {
                Type::INT
            } else {
                of
            },
        )
    }

    /// Builds a signed division or remainder that faults if it divides the least integer by -1.
    fn signed_division<'a>(
        &self,
        operator: Operator,
        left: Value<'a>,
        right: Value<'a>,
    ) -> Value<'a> {
        let held = left.of.held();
        let least = Value::new(Expression::Number(!(held.mask() >> 1)), left.of);
        // The two comparisons are joined by `|`, because the branch of `||` would add a dependency.
        let fits = self.binary(
            Operator::BitOr,
            self.binary(Operator::Differ, left.clone(), least),
            self.binary(Operator::Differ, right.clone(), Value::int(-1)),
        );
        let result = Value::new(folded(operator, left.expression, right.expression), left.of);
        match fits.as_number() {
            Some(1) => result,
            _ => self.checked(TrapKind::Fault, QUOTIENT_OVERFLOWS, fits, result),
        }
    }

    /// Builds a shift that faults if `count` is negative, or not less than the width of the type.
    fn shift<'a>(&self, operator: Operator, value: Value<'a>, count: Value<'a>) -> Value<'a> {
        let of = self.arithmetic_type(value.of);
        let held = of.held();
        let bits = 8 * u64::from(held.bytes);
        let shifted = |value: Value<'a>, count: Value<'a>| {
            let expression = match operator {
                Operator::ShiftLeft => {
                    wrapped(folded(operator, value.expression, count.expression), held)
                }
                _ if held.signed => folded(operator, value.expression, count.expression),
                _ => folded(
                    Operator::ShiftRightUnsigned,
                    value.expression,
                    count.expression,
                ),
            };
            Value::new(expression, of)
        };
        if count.as_number().is_some_and(|count| count < bits) {
            return shifted(value, count);
        }
        self.bind(value, |value| {
            self.bind(count, |count| {
                let excess = binary(
                    Operator::BitAnd,
                    count.expression.clone(),
                    Expression::Number(!(bits - 1)),
                );
                let fits = self.unary('!', Value::new(excess, Type::LONG));
                self.checked(TrapKind::Fault, SHIFTS_TOO_FAR, fits, shifted(value, count))
            })
        })
    }

    /// Builds the 64-bit mask `1 << position`. The position must be less than 64.
    pub fn bit<'a>(&self, place: Value<'a>) -> Value<'a> {
        Value::new(
            folded(Operator::ShiftLeft, Expression::Number(1), place.expression),
            Type::SIZE,
        )
    }

    pub fn conditional<'a>(
        &self,
        test: Value<'a>,
        then: Value<'a>,
        otherwise: Value<'a>,
    ) -> Value<'a> {
        let pointer = [then.of, otherwise.of]
            .into_iter()
            .find(|of| of.is_pointer());
        let of = pointer.unwrap_or_else(|| self.arithmetic_type(then.of.common(otherwise.of)));
        let operands = [
            self.read(test),
            self.convert(then, of),
            self.convert(otherwise, of),
        ];
        let operands = Box::new(operands.map(|operand| operand.expression));
        Value::new(Expression::Conditional(operands), of.with_atomic(false))
    }
}

/// Builds a binary expression, and folds it if both operands are numbers, so that later checks can
/// recognise a constant.
fn folded<'a>(operator: Operator, left: Expression<'a>, right: Expression<'a>) -> Expression<'a> {
    if let (Expression::Number(left), Expression::Number(right)) = (&left, &right)
        && let Some(result) = operator.apply(*left, *right)
    {
        return Expression::Number(result);
    }
    binary(operator, left, right)
}

/// Truncates `expression` to the type `to`, and extends the result back to 64 bits.
fn wrapped(expression: Expression, to: ValueType) -> Expression {
    match expression {
        _ if to.bytes == 8 => expression,
        Expression::Number(number) => Expression::Number(to.widen(number)),
        _ => Expression::Convert(to, Box::new(expression)),
    }
}
