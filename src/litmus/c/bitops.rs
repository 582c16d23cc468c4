//! Translates the kernel's bit operations, with the ordering that the kernel documents in
//! `atomic_bitops.txt`.

use super::arguments::{Call, CallMeaning};
use super::intrinsics::kernel_rmw_events;
use super::typing::{Typing, Value};
use crate::base::error::Parsed;
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::Operator;
use crate::litmus::tm::primitive::{Primitive, RmwCondition, RmwOperation, YieldedValue};

const SET: RmwOperation = RmwOperation::Apply(Operator::BitOr);
const CHANGE: RmwOperation = RmwOperation::Apply(Operator::BitXor);

#[derive(Clone, Copy)]
enum BitOperation {
    /// A load of the bit, with the given annotation.
    Test(&'static str),
    /// An atomic update of the bit that yields nothing, with the given annotation.
    Modify(RmwOperation, &'static str),
    TestAndModify(RmwOperation),
    /// The operation `test_and_set_bit_lock`, which writes and acquires only if the bit was clear.
    Lock,
    /// A non-atomic update by a plain read and a plain write. It yields the old bit if `tests` is
    /// set.
    Plain {
        rmw_operation: RmwOperation,
        tests: bool,
    },
}

fn bit_operation(name: &str) -> Option<BitOperation> {
    let stem = name.strip_prefix("__").unwrap_or(name);
    let verb = stem.strip_prefix("test_and_").unwrap_or(stem);
    let rmw_operation = match verb {
        "set_bit" => SET,
        "clear_bit" => RmwOperation::AndNot,
        "change_bit" => CHANGE,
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
    let tests = verb != stem;
    Some(match (stem != name, tests) {
        (true, _) => BitOperation::Plain {
            rmw_operation,
            tests,
        },
        (false, true) => BitOperation::TestAndModify(rmw_operation),
        (false, false) => BitOperation::Modify(rmw_operation, "NORETURN"),
    })
}

/// Translates a call of a kernel bit operation. Returns `None` for any other call.
pub(super) fn translate_call<'a>(call: &mut Call<'_, 'a>) -> Option<Parsed<CallMeaning<'a>>> {
    let operation = bit_operation(call.name)?;
    let typing = call.typing;
    Some(call.take_values().map(|[number, bitmap]| {
        let value = typing.bind(number, |number| {
            let (word, mask) = word_and_mask(typing, number, bitmap);
            let old = operation.apply_to_word(typing, word, mask.clone());
            typing.binary(
                Operator::Differ,
                typing.binary(Operator::BitAnd, old, mask),
                Value::int(0),
            )
        });
        match operation {
            BitOperation::Modify(..) | BitOperation::Plain { tests: false, .. } => {
                call.discard_value(value)
            }
            _ => CallMeaning::Value(value),
        }
    }))
}

/// Returns the address of the word of `bitmap` that holds bit `number`, and the bit's mask.
fn word_and_mask<'a>(
    typing: &Typing,
    number: Value<'a>,
    bitmap: Value<'a>,
) -> (Value<'a>, Value<'a>) {
    let bits = 8 * typing.size_of(bitmap.ty.pointee()) as i32;
    let index = typing.binary(
        Operator::ShiftRight,
        number.clone(),
        Value::int(bits.ilog2() as i32),
    );
    let position = typing.binary(Operator::BitAnd, number, Value::int(bits - 1));
    (
        typing.offset(Operator::Add, bitmap, index),
        typing.bit_mask(position),
    )
}

impl BitOperation {
    /// Builds the bit operation on the word at address `word`. The result is the word's old value.
    fn apply_to_word<'a>(self, typing: &Typing, word: Value<'a>, mask: Value<'a>) -> Value<'a> {
        let tagged = |annotation| Tags::from(Tag::annotation(annotation));
        let update = |rmw_operation, order| {
            Primitive::Update(
                kernel_rmw_events(tagged(order)),
                rmw_operation,
                YieldedValue::Old,
            )
        };
        match self {
            BitOperation::Test(order) => typing.operation(Primitive::Load(tagged(order)), word, []),
            BitOperation::Modify(rmw_operation, order) => {
                typing.operation(update(rmw_operation, order), word, [mask])
            }
            BitOperation::TestAndModify(rmw_operation) => {
                typing.operation(update(rmw_operation, "MB"), word, [mask])
            }
            BitOperation::Lock => {
                let attempt = Primitive::UpdateIf(
                    kernel_rmw_events(tagged("ACQUIRE")),
                    SET,
                    RmwCondition::LacksBits,
                );
                typing.operation(attempt, word, [mask.clone(), mask])
            }
            BitOperation::Plain { rmw_operation, .. } => typing.bind(word, |word| {
                let plain = Tags::from(Tag::NonAtomic);
                typing.bind(
                    typing.operation(Primitive::Load(plain), word.clone(), []),
                    |old| {
                        let new = match rmw_operation {
                            RmwOperation::Apply(operator) => {
                                typing.binary(operator, old.clone(), mask)
                            }
                            _ => typing.binary(
                                Operator::BitAnd,
                                old.clone(),
                                typing.unary('~', mask),
                            ),
                        };
                        typing.bind(
                            typing.operation(Primitive::Store(plain), word, [new]),
                            |_| old,
                        )
                    },
                )
            }),
        }
    }
}
