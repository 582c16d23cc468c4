//! Translates the kernel's bit operations, with the ordering that the kernel documents in
//! `atomic_bitops.txt`.

use super::arguments::{Call, TranslatedCall};
use super::intrinsics::kernel_rmw_events;
use super::typing::{ExpressionBuilder, TypedExpression};
use crate::base::error::ParseResult;
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::Operator;
use crate::litmus::tm::primitive::{Primitive, RmwCondition, RmwOperation, YieldedValue};

const SET_BITS: RmwOperation = RmwOperation::Apply(Operator::BitOr);
const TOGGLE_BITS: RmwOperation = RmwOperation::Apply(Operator::BitXor);

#[derive(Clone, Copy)]
enum BitOperation {
    /// An operation such as `test_bit`, which loads the bit with the given herd annotation.
    Test(&'static str),
    /// An operation such as `set_bit`, which atomically updates the bit with the given herd
    /// annotation, and returns nothing.
    Modify(RmwOperation, &'static str),
    TestAndModify(RmwOperation),
    /// The operation `test_and_set_bit_lock`, which writes and acquires only if the bit was clear.
    Lock,
    /// An operation such as `__set_bit`, which updates the bit by a plain read and a plain write.
    /// The `__test_and_` forms also yield the old bit.
    Plain {
        rmw_operation: RmwOperation,
        yields_old_bit: bool,
    },
}

fn decode_bit_operation(name: &str) -> Option<BitOperation> {
    let stem = name.strip_prefix("__").unwrap_or(name);
    let verb = stem.strip_prefix("test_and_").unwrap_or(stem);
    let rmw_operation = match verb {
        "set_bit" => SET_BITS,
        "clear_bit" => RmwOperation::AndNot,
        "change_bit" => TOGGLE_BITS,
        _ => {
            return Some(match name {
                "test_bit" => BitOperation::Test("ONCE"),
                "test_bit_acquire" => BitOperation::Test("ACQUIRE"),
                "test_and_set_bit_lock" => BitOperation::Lock,
                "clear_bit_unlock" => BitOperation::Modify(RmwOperation::AndNot, "RELEASE"),
                _ => return None,
            });
        }
    };
    let yields_old_bit = verb != stem;
    Some(match (stem != name, yields_old_bit) {
        (true, _) => BitOperation::Plain {
            rmw_operation,
            yields_old_bit,
        },
        (false, true) => BitOperation::TestAndModify(rmw_operation),
        (false, false) => BitOperation::Modify(rmw_operation, "NORETURN"),
    })
}

/// Translates a call of a kernel bit operation. Returns `None` for any other call.
pub(super) fn translate_call<'a>(
    call: &mut Call<'_, 'a>,
) -> Option<ParseResult<TranslatedCall<'a>>> {
    let operation = decode_bit_operation(call.name)?;
    let builder = call.builder;
    Some(call.take_values().map(|[number, bitmap]| {
        let value = builder.let_bind(number, |number| {
            let (word, mask) = word_and_mask(builder, number, bitmap);
            let old = operation.apply_to_word(builder, word, mask.clone());
            builder.binary(
                Operator::Differ,
                builder.binary(Operator::BitAnd, old, mask),
                TypedExpression::int(0),
            )
        });
        match operation {
            BitOperation::Modify(..)
            | BitOperation::Plain {
                yields_old_bit: false,
                ..
            } => call.discard_value(value),
            _ => TranslatedCall::Value(value),
        }
    }))
}

/// Returns the address of the word of `bitmap` that holds bit `number`, and the bit's mask.
fn word_and_mask<'a>(
    builder: &ExpressionBuilder,
    number: TypedExpression<'a>,
    bitmap: TypedExpression<'a>,
) -> (TypedExpression<'a>, TypedExpression<'a>) {
    let bits = 8 * builder.size_of(bitmap.ty.pointee()) as i32;
    let index = builder.binary(
        Operator::ShiftRight,
        number.clone(),
        TypedExpression::int(bits.ilog2() as i32),
    );
    let position = builder.binary(Operator::BitAnd, number, TypedExpression::int(bits - 1));
    (
        builder.offset_pointer(Operator::Add, bitmap, index),
        builder.bit_mask(position),
    )
}

impl BitOperation {
    /// Builds the bit operation on the word at address `word`. The result is the word's old value.
    fn apply_to_word<'a>(
        self,
        builder: &ExpressionBuilder,
        word: TypedExpression<'a>,
        mask: TypedExpression<'a>,
    ) -> TypedExpression<'a> {
        let tagged = |annotation| Tags::from(Tag::annotation(annotation));
        let update = |rmw_operation, order| {
            Primitive::Update(
                kernel_rmw_events(tagged(order)),
                rmw_operation,
                YieldedValue::Old,
            )
        };
        match self {
            BitOperation::Test(order) => {
                builder.apply_primitive(Primitive::Load(tagged(order)), word, [])
            }
            BitOperation::Modify(rmw_operation, order) => {
                builder.apply_primitive(update(rmw_operation, order), word, [mask])
            }
            BitOperation::TestAndModify(rmw_operation) => {
                builder.apply_primitive(update(rmw_operation, "MB"), word, [mask])
            }
            BitOperation::Lock => {
                let attempt = Primitive::UpdateIf(
                    kernel_rmw_events(tagged("ACQUIRE")),
                    SET_BITS,
                    RmwCondition::LacksBits,
                );
                builder.apply_primitive(attempt, word, [mask.clone(), mask])
            }
            BitOperation::Plain { rmw_operation, .. } => builder.let_bind(word, |word| {
                let plain = Tags::from(Tag::NonAtomic);
                builder.let_bind(
                    builder.apply_primitive(Primitive::Load(plain), word.clone(), []),
                    |old| {
                        let new = match rmw_operation {
                            RmwOperation::Apply(operator) => {
                                builder.binary(operator, old.clone(), mask)
                            }
                            _ => builder.binary(
                                Operator::BitAnd,
                                old.clone(),
                                builder.unary('~', mask),
                            ),
                        };
                        builder.let_bind(
                            builder.apply_primitive(Primitive::Store(plain), word, [new]),
                            |_| old,
                        )
                    },
                )
            }),
        }
    }
}
