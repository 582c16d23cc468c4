//! Implements C's conversions and operators on typed expressions.
//!
//! Every value is kept in 64 bits, sign- or zero-extended according to its type. A conversion is
//! therefore written into the tree only where it can change those bits. Signed arithmetic wraps, as
//! with `-fwrapv`.

use std::cell::Cell;

use super::types::{BaseType, Type};
use crate::base::source::Span;
use crate::litmus::tm::ast::{Expression, Operator, TemporaryId};
use crate::litmus::tm::syntax::binary_expression;
use crate::program::{TrapKind, ValueType};

const SHIFTS_TOO_FAR_MESSAGE: &str = "this can shift by a negative number, or by the width of its type or more, which C leaves undefined";
const QUOTIENT_OVERFLOWS_MESSAGE: &str =
    "this can divide the least number by -1, which C leaves undefined";

/// An expression together with its C type.
#[derive(Clone)]
pub(super) struct TypedExpression<'a> {
    pub expression: Expression<'a>,
    pub ty: Type,
}

impl<'a> TypedExpression<'a> {
    pub fn new(expression: Expression<'a>, ty: Type) -> Self {
        Self { expression, ty }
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

/// The settings for typing the expressions of a C test. Some can be inferred only after the whole
/// test is parsed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct TypingContext {
    /// Whether arithmetic follows herd7, where every number is an `int` and a value is converted
    /// only by the type of a memory location.
    pub mimics_herd: bool,
    /// Whether `*p` on an atomic type is a `seq_cst` access instead of a plain access.
    pub has_atomic_objects: bool,
    /// The element size in bytes for arithmetic on a pointer whose pointee type is unknown.
    pub default_element_size: u64,
}

/// A builder of typed C expressions, which inserts the conversions that C requires.
pub(super) struct ExpressionBuilder {
    pub context: TypingContext,
    /// The span of the first token of the operand that is being parsed.
    pub current_span: Cell<Span>,
    /// The span of the first access to an atomic object that uses no atomic function, as in `*p`.
    pub first_implicit_atomic_access: Cell<Option<Span>>,
    /// Whether any expression has needed the size of an unknown type, and so used the default
    /// element size.
    pub has_used_default_size: Cell<bool>,
    /// The number of temporaries allocated so far.
    temporary_count: Cell<u32>,
}

impl ExpressionBuilder {
    pub fn new(context: TypingContext) -> Self {
        Self {
            context,
            current_span: Cell::default(),
            first_implicit_atomic_access: Cell::default(),
            has_used_default_size: Cell::default(),
            temporary_count: Cell::default(),
        }
    }

    pub fn new_temporary(&self) -> TemporaryId {
        TemporaryId(self.temporary_count.replace(self.temporary_count.get() + 1))
    }

    /// Builds an expression that evaluates `value` once, and then the expression that `body` builds
    /// from the result.
    pub fn let_bind<'a>(
        &self,
        value: TypedExpression<'a>,
        body: impl FnOnce(TypedExpression<'a>) -> TypedExpression<'a>,
    ) -> TypedExpression<'a> {
        let value = self.to_rvalue(value);
        if value.as_number().is_some() {
            return body(value);
        }
        let temporary = self.new_temporary();
        let TypedExpression { expression, ty } = body(TypedExpression::new(
            Expression::Temporary(temporary),
            value.ty,
        ));
        TypedExpression::new(
            Expression::Bind(temporary, Box::new([value.expression, expression])),
            ty,
        )
    }

    /// Builds an expression that yields `value`, but first reports a failure of `kind` with
    /// `message` if `test` is zero.
    pub fn with_runtime_check<'a>(
        &self,
        kind: TrapKind,
        message: &'static str,
        test: TypedExpression<'a>,
        value: TypedExpression<'a>,
    ) -> TypedExpression<'a> {
        let operands = Box::new([self.to_rvalue(test).expression, value.expression]);
        TypedExpression::new(Expression::Checked(kind, message, operands), value.ty)
    }

    pub fn convert<'a>(&self, value: TypedExpression<'a>, to: Type) -> TypedExpression<'a> {
        let TypedExpression { expression, ty } = self.to_rvalue(value);
        let expression =
            if to.equals_base_type(BaseType::Bool) && !ty.equals_base_type(BaseType::Bool) {
                fold_binary(Operator::Differ, expression, Expression::Number(0))
            } else if self.context.mimics_herd || to.register_type().includes(ty.register_type()) {
                expression
            } else {
                truncate_to(expression, to.register_type())
            };
        TypedExpression::new(expression, to.with_atomic(false))
    }

    /// Returns the type in which arithmetic on an operand of type `ty` is done.
    fn arithmetic_type(&self, ty: Type) -> Type {
        if self.context.mimics_herd {
            Type::INT
        } else {
            ty.promoted()
        }
    }

    /// Returns the size of `ty` in bytes for pointer arithmetic: 1 for `void`, and the default
    /// element size for an unknown type.
    pub fn size_of(&self, ty: Type) -> u64 {
        if ty.equals_base_type(BaseType::Unknown) {
            self.has_used_default_size.set(true);
            return self.context.default_element_size;
        }
        if ty.equals_base_type(BaseType::Void) {
            1
        } else {
            ty.register_type().bytes.into()
        }
    }

    /// Applies a unary operator, which must be `-`, `+`, `!` or `~`.
    pub fn unary<'a>(&self, operator: char, operand: TypedExpression<'a>) -> TypedExpression<'a> {
        match operator {
            '-' => self.binary(Operator::Sub, TypedExpression::int(0), operand),
            '!' => self.binary(Operator::Equal, operand, TypedExpression::int(0)),
            '~' => self.binary(Operator::BitXor, operand, TypedExpression::int(-1)),
            _ => {
                let promoted = self.arithmetic_type(operand.ty);
                self.convert(operand, promoted)
            }
        }
    }

    pub fn binary<'a>(
        &self,
        operator: Operator,
        left: TypedExpression<'a>,
        right: TypedExpression<'a>,
    ) -> TypedExpression<'a> {
        use Operator::{Add, And, Or, ShiftLeft, ShiftRight, Sub};
        let (left, right) = (self.to_rvalue(left), self.to_rvalue(right));
        match (operator, left.ty.is_pointer(), right.ty.is_pointer()) {
            (And | Or, ..) => TypedExpression::new(
                fold_binary(operator, left.expression, right.expression),
                Type::INT,
            ),
            (Add | Sub, true, false) => self.offset_pointer(operator, left, right),
            (Add, false, true) => self.offset_pointer(operator, right, left),
            (Sub, true, true) => {
                let size = Expression::Number(self.size_of(left.ty.pointee()));
                let bytes = binary_expression(Sub, left.expression, right.expression);
                TypedExpression::new(binary_expression(Operator::Div, bytes, size), Type::LONG)
            }
            (ShiftLeft | ShiftRight, ..) => self.shift(operator, left, right),
            _ => {
                let common = self.arithmetic_type(left.ty.common_type(right.ty));
                self.apply_in_common_type(
                    operator,
                    self.convert(left, common),
                    self.convert(right, common),
                )
            }
        }
    }

    /// Builds C's pointer arithmetic, `pointer + elements` or `pointer - elements`, scaled by the
    /// size of the pointee.
    pub fn offset_pointer<'a>(
        &self,
        operator: Operator,
        pointer: TypedExpression<'a>,
        elements: TypedExpression<'a>,
    ) -> TypedExpression<'a> {
        let pointer = self.to_rvalue(pointer);
        let size = Expression::Number(self.size_of(pointer.ty.pointee()));
        let bytes = fold_binary(Operator::Mul, self.to_rvalue(elements).expression, size);
        TypedExpression::new(
            binary_expression(operator, pointer.expression, bytes),
            pointer.ty.pointee().pointer_to(),
        )
    }

    /// Applies a binary operator to operands that have already been converted to a common type.
    fn apply_in_common_type<'a>(
        &self,
        operator: Operator,
        left: TypedExpression<'a>,
        right: TypedExpression<'a>,
    ) -> TypedExpression<'a> {
        use Operator::{Add, AtLeast, AtMost, Div, Greater, Less, Mul, Rem, Sub};
        let ty = left.ty;
        let register_type = ty.register_type();
        let may_be_minus_one =
            register_type.signed && right.as_number().is_none_or(|divisor| divisor == u64::MAX);
        if operator.divides() && may_be_minus_one {
            return self.let_bind(left, |left| {
                self.let_bind(right, |right| self.signed_division(operator, left, right))
            });
        }
        let operands = [left.expression, right.expression];
        let apply =
            |operator, [left, right]: [Expression<'a>; 2]| fold_binary(operator, left, right);
        let is_unsigned_word = !register_type.signed && register_type.bytes == 8;
        let expression = match operator {
            // Flipping the top bits lets a signed comparison order unsigned words.
            Less | AtMost | Greater | AtLeast if is_unsigned_word => {
                let flipped = |one| fold_binary(Operator::BitXor, one, Expression::Number(1 << 63));
                apply(operator, operands.map(flipped))
            }
            Div if is_unsigned_word => apply(Operator::DivUnsigned, operands),
            Rem if is_unsigned_word => apply(Operator::RemUnsigned, operands),
            Add | Sub | Mul => truncate_to(apply(operator, operands), register_type),
            _ => apply(operator, operands),
        };
        TypedExpression::new(
            expression,
            if operator.yields_boolean() {
                Type::INT
            } else {
                ty
            },
        )
    }

    /// Builds a signed division or remainder that faults if it divides the least integer by -1.
    fn signed_division<'a>(
        &self,
        operator: Operator,
        left: TypedExpression<'a>,
        right: TypedExpression<'a>,
    ) -> TypedExpression<'a> {
        let register_type = left.ty.register_type();
        let least = TypedExpression::new(Expression::Number(!(register_type.mask() >> 1)), left.ty);
        // The two comparisons are joined by `|`, because the branch of `||` would add a dependency.
        let fits = self.binary(
            Operator::BitOr,
            self.binary(Operator::Differ, left.clone(), least),
            self.binary(Operator::Differ, right.clone(), TypedExpression::int(-1)),
        );
        let result = TypedExpression::new(
            fold_binary(operator, left.expression, right.expression),
            left.ty,
        );
        match fits.as_number() {
            Some(1) => result,
            _ => self.with_runtime_check(TrapKind::Fault, QUOTIENT_OVERFLOWS_MESSAGE, fits, result),
        }
    }

    /// Builds a shift that faults if `count` is negative, or not less than the width of the type.
    fn shift<'a>(
        &self,
        operator: Operator,
        value: TypedExpression<'a>,
        count: TypedExpression<'a>,
    ) -> TypedExpression<'a> {
        let ty = self.arithmetic_type(value.ty);
        let register_type = ty.register_type();
        let bits = 8 * u64::from(register_type.bytes);
        let shifted = |value: TypedExpression<'a>, count: TypedExpression<'a>| {
            let expression = match operator {
                Operator::ShiftLeft => truncate_to(
                    fold_binary(operator, value.expression, count.expression),
                    register_type,
                ),
                _ if register_type.signed => {
                    fold_binary(operator, value.expression, count.expression)
                }
                _ => fold_binary(
                    Operator::ShiftRightUnsigned,
                    value.expression,
                    count.expression,
                ),
            };
            TypedExpression::new(expression, ty)
        };
        if count.as_number().is_some_and(|count| count < bits) {
            return shifted(value, count);
        }
        self.let_bind(value, |value| {
            self.let_bind(count, |count| {
                let excess = binary_expression(
                    Operator::BitAnd,
                    count.expression.clone(),
                    Expression::Number(!(bits - 1)),
                );
                let fits = self.unary('!', TypedExpression::new(excess, Type::LONG));
                self.with_runtime_check(
                    TrapKind::Fault,
                    SHIFTS_TOO_FAR_MESSAGE,
                    fits,
                    shifted(value, count),
                )
            })
        })
    }

    /// Builds the 64-bit mask `1 << position`. The position must be less than 64.
    pub fn bit_mask<'a>(&self, position: TypedExpression<'a>) -> TypedExpression<'a> {
        TypedExpression::new(
            fold_binary(
                Operator::ShiftLeft,
                Expression::Number(1),
                position.expression,
            ),
            Type::SIZE_T,
        )
    }

    pub fn conditional<'a>(
        &self,
        test: TypedExpression<'a>,
        then: TypedExpression<'a>,
        otherwise: TypedExpression<'a>,
    ) -> TypedExpression<'a> {
        let pointer = [then.ty, otherwise.ty]
            .into_iter()
            .find(|ty| ty.is_pointer());
        let ty = pointer.unwrap_or_else(|| self.arithmetic_type(then.ty.common_type(otherwise.ty)));
        let operands = [
            self.to_rvalue(test),
            self.convert(then, ty),
            self.convert(otherwise, ty),
        ];
        let operands = Box::new(operands.map(|operand| operand.expression));
        TypedExpression::new(Expression::Conditional(operands), ty.with_atomic(false))
    }
}

/// Builds a binary expression, and folds it if both operands are numbers, so that later checks can
/// recognise a constant.
fn fold_binary<'a>(
    operator: Operator,
    left: Expression<'a>,
    right: Expression<'a>,
) -> Expression<'a> {
    if let (Expression::Number(left), Expression::Number(right)) = (&left, &right)
        && let Some(result) = operator.apply(*left, *right)
    {
        return Expression::Number(result);
    }
    binary_expression(operator, left, right)
}

/// Truncates `expression` to the type `to`, and extends the result back to 64 bits.
fn truncate_to(expression: Expression, to: ValueType) -> Expression {
    match expression {
        _ if to.bytes == 8 => expression,
        Expression::Number(number) => Expression::Number(to.truncate_and_extend(number)),
        _ => Expression::Convert(to, Box::new(expression)),
    }
}
