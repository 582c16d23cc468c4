//! Translates the kernel's `refcount_t` functions, with the ordering that the kernel documents in
//! `refcount-vs-atomic.rst`.
//!
//! Reference counts do not saturate. Where the kernel would warn and saturate a count, the thread
//! faults instead.

use super::arguments::{Call, CallMeaning, fence};
use super::intrinsics::{acquire_after_control, kernel_rmw_events};
use super::typing::{Typing, Value};
use crate::base::error::Parsed;
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::Operator;
use crate::litmus::tm::primitive::{Primitive, RmwCondition, RmwOperation, YieldedValue};
use crate::program::TrapKind;

const ADDS_TO_ZERO: &str = "this can add to a reference count of zero, which is a use after free";
const UNDERFLOWS: &str = "this can take more from a reference count than it has";
const REACHES_ZERO_UNTESTED: &str =
    "this can bring a reference count to zero without finding that out";

const ADD: RmwOperation = RmwOperation::Apply(Operator::Add);
const SUB: RmwOperation = RmwOperation::Apply(Operator::Sub);

fn annotation_tags(annotation: &str) -> Tags {
    Tag::annotation(annotation).into()
}

/// Translates a call of a `refcount_` function. Returns `None` for any other call.
pub(super) fn translate_call<'a>(call: &mut Call<'_, 'a>) -> Option<Parsed<CallMeaning<'a>>> {
    let typing = call.typing;
    let stem = call.name.strip_prefix("refcount_")?;
    let value = match stem {
        "read" => call.apply_primitive(Primitive::Load(annotation_tags("ONCE")), 0),
        "set" => call.apply_primitive(Primitive::Store(annotation_tags("ONCE")), 1),
        "set_release" => call.apply_primitive(Primitive::Store(annotation_tags("RELEASE")), 1),
        "inc" | "add" => operands(stem, call).map(|[count, amount]| {
            let old = update(typing, ADD, "ONCE", count, amount);
            typing.with_check(TrapKind::Fault, ADDS_TO_ZERO, old, Value::int(0))
        }),
        "dec" => operands(stem, call).map(|[count, amount]| {
            let old = update(typing, SUB, "RELEASE", count, amount);
            let has_others = typing.binary(Operator::Greater, old, Value::int(1));
            typing.with_check(
                TrapKind::Fault,
                REACHES_ZERO_UNTESTED,
                has_others,
                Value::int(0),
            )
        }),
        "dec_and_test" | "sub_and_test" => {
            operands(stem, call).map(|[count, amount]| release_and_test(typing, count, amount))
        }
        "inc_not_zero" | "add_not_zero" | "inc_not_zero_acquire" | "add_not_zero_acquire" => {
            let order = if stem.ends_with("_acquire") {
                "ACQUIRE"
            } else {
                "ONCE"
            };
            operands(stem, call).map(|[count, amount]| {
                update_if(typing, ADD, order, [count, amount], Operator::Differ, 0)
            })
        }
        "dec_if_one" => operands(stem, call)
            .map(|operands| update_if(typing, SUB, "RELEASE", operands, Operator::Equal, 1)),
        "dec_not_one" => operands(stem, call)
            .map(|operands| update_if(typing, SUB, "RELEASE", operands, Operator::Differ, 1)),
        _ => return None,
    };
    let is_void = matches!(stem, "set" | "set_release" | "inc" | "add" | "dec");
    Some(value.map(|value| {
        if is_void {
            call.discard_value(value)
        } else {
            CallMeaning::Value(value)
        }
    }))
}

/// Consumes the arguments of a `refcount_` call, and returns the address of the count and the
/// amount by which the count changes.
fn operands<'a>(stem: &str, call: &mut Call<'_, 'a>) -> Parsed<[Value<'a>; 2]> {
    if stem.starts_with("inc") || stem.starts_with("dec") {
        call.take_values().map(|[count]| [count, Value::int(1)])
    } else {
        call.take_values().map(|[amount, count]| [count, amount])
    }
}

/// Builds a read-modify-write of a reference count, which yields the old count.
fn update<'a>(
    typing: &Typing,
    rmw_operation: RmwOperation,
    order: &str,
    count: Value<'a>,
    amount: Value<'a>,
) -> Value<'a> {
    typing.operation(
        Primitive::Update(
            kernel_rmw_events(annotation_tags(order)),
            rmw_operation,
            YieldedValue::Old,
        ),
        count,
        [amount],
    )
}

/// Builds a read-modify-write that changes a reference count only if `count relation bound` holds,
/// and yields whether the count changed.
fn update_if<'a>(
    typing: &Typing,
    rmw_operation: RmwOperation,
    order: &str,
    [count, amount]: [Value<'a>; 2],
    relation: Operator,
    bound: i32,
) -> Value<'a> {
    let attempt = Primitive::UpdateIf(
        kernel_rmw_events(annotation_tags(order)),
        rmw_operation,
        RmwCondition::Compares(relation),
    );
    let old = typing.operation(attempt, count, [amount, Value::int(bound)]);
    typing.binary(relation, old, Value::int(bound))
}

/// Builds `refcount_sub_and_test`, which is a release, and also an acquire for the thread that
/// drops the last reference.
fn release_and_test<'a>(typing: &Typing, count: Value<'a>, amount: Value<'a>) -> Value<'a> {
    typing.bind(amount, |amount| {
        typing.bind(
            update(typing, SUB, "RELEASE", count, amount.clone()),
            |old| {
                let is_enough = typing.binary(Operator::AtLeast, old.clone(), amount.clone());
                let is_last = typing.binary(Operator::Equal, old, amount);
                let acquired = typing.conditional(
                    is_last.clone(),
                    fence(acquire_after_control()),
                    Value::int(0),
                );
                typing.with_check(
                    TrapKind::Fault,
                    UNDERFLOWS,
                    is_enough,
                    typing.bind(acquired, |_| is_last),
                )
            },
        )
    })
}
