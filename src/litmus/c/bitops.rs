//! Translates the kernel's bit operations, with the ordering that the kernel documents in
//! `atomic_bitops.txt`.

use super::arguments::{Call, Meaning};
use super::intrinsics::alike;
use super::typing::{Typing, Value};
use crate::base::error::Parsed;
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::Operator;
use crate::litmus::tm::primitive::{Combination, Guard, Primitive, Yield};

const SET: Combination = Combination::Apply(Operator::BitOr);
const CHANGE: Combination = Combination::Apply(Operator::BitXor);

#[derive(Clone, Copy)]
enum Operation {
    /// A load of the bit, with the given annotation.
    Test(&'static str),
    /// An atomic update of the bit that yields nothing, with the given annotation.
    Modify(Combination, &'static str),
    TestAndModify(Combination),
    /// The operation `test_and_set_bit_lock`, which writes and acquires only if the bit was clear.
    Lock,
    /// A non-atomic update by a plain read and a plain write. It yields the old bit if `tests` is
    /// set.
    Plain {
        combination: Combination,
        tests: bool,
    },
}

fn operation(name: &str) -> Option<Operation> {
    let stem = name.strip_prefix("__").unwrap_or(name);
    let verb = stem.strip_prefix("test_and_").unwrap_or(stem);
    let combination = match verb {
        "set_bit" => SET,
        "clear_bit" => Combination::AndNot,
        "change_bit" => CHANGE,
        _ => {
            return Some(match name {
                "test_bit" => Operation::Test("ONCE"),
                "test_bit_acquire" => Operation::Test("ACQUIRE"),
                "test_and_set_bit_lock" => Operation::Lock,
                "clear_bit_unlock" => Operation::Modify(Combination::AndNot, "RELEASE"),
                _ => return None,
            });
        }
    };
    let tests = verb != stem;
    Some(match (stem != name, tests) {
        (true, _) => Operation::Plain { combination, tests },
        (false, true) => Operation::TestAndModify(combination),
        (false, false) => Operation::Modify(combination, "NORETURN"),
    })
}

/// Translates a call of a kernel bit operation. Returns `None` for any other call.
pub(super) fn call<'a>(call: &mut Call<'_, 'a>) -> Option<Parsed<Meaning<'a>>> {
    let operation = operation(call.name)?;
    let typing = call.typing;
    Some(call.take().map(|[number, bitmap]| {
        let value = typing.bind(number, |number| {
            let (word, mask) = locate(typing, number, bitmap);
            let old = operation.on(typing, word, mask.clone());
            typing.binary(
                Operator::Differ,
                typing.binary(Operator::BitAnd, old, mask),
                Value::int(0),
            )
        });
        match operation {
            Operation::Modify(..) | Operation::Plain { tests: false, .. } => call.effect(value),
            _ => Meaning::Value(value),
        }
    }))
}

/// Returns the address of the word of `bitmap` that holds bit `number`, and the bit's mask.
fn locate<'a>(typing: &Typing, number: Value<'a>, bitmap: Value<'a>) -> (Value<'a>, Value<'a>) {
    let bits = 8 * typing.size_of(bitmap.of.pointee()) as i32;
    let index = typing.binary(
        Operator::ShiftRight,
        number.clone(),
        Value::int(bits.ilog2() as i32),
    );
    let place = typing.binary(Operator::BitAnd, number, Value::int(bits - 1));
    (
        typing.offset(Operator::Add, bitmap, index),
        typing.bit(place),
    )
}

impl Operation {
    /// Builds the bit operation on the word at address `word`. The result is the word's old value.
    fn on<'a>(self, typing: &Typing, word: Value<'a>, mask: Value<'a>) -> Value<'a> {
        let tagged = |annotation| Tags::from(Tag::annotation(annotation));
        let update =
            |combination, order| Primitive::Update(alike(tagged(order)), combination, Yield::Old);
        match self {
            Operation::Test(order) => typing.operation(Primitive::Load(tagged(order)), word, []),
            Operation::Modify(combination, order) => {
                typing.operation(update(combination, order), word, [mask])
            }
            Operation::TestAndModify(combination) => {
                typing.operation(update(combination, "MB"), word, [mask])
            }
            Operation::Lock => {
                let attempt = Primitive::UpdateIf(alike(tagged("ACQUIRE")), SET, Guard::LacksBits);
                typing.operation(attempt, word, [mask.clone(), mask])
            }
            Operation::Plain { combination, .. } => typing.bind(word, |word| {
                let plain = Tags::from(Tag::NonAtomic);
                typing.bind(
                    typing.operation(Primitive::Load(plain), word.clone(), []),
                    |old| {
                        let new = match combination {
                            Combination::Apply(operator) => {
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
