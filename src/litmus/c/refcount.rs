//! Translates the kernel's `refcount_t` functions, with the ordering that the kernel documents in
//! `refcount-vs-atomic.rst`.
//!
//! Reference counts do not saturate. Where the kernel would warn and saturate a count, the thread
//! faults instead.

use super::arguments::{Call, TranslatedCall, fence_expression};
use super::intrinsics::{acquire_after_control_tags, kernel_rmw_events};
use super::typing::{ExpressionBuilder, TypedExpression};
use crate::base::error::ParseResult;
use crate::execution::{Tag, Tags};
use crate::litmus::tm::ast::Operator;
use crate::litmus::tm::primitive::{Primitive, RmwCondition, RmwOperation, YieldedValue};
use crate::program::TrapKind;

const ADDS_TO_ZERO_MESSAGE: &str =
    "this can add to a reference count of zero, which is a use after free";
const UNDERFLOW_MESSAGE: &str = "this can take more from a reference count than it has";
const REACHES_ZERO_UNTESTED_MESSAGE: &str =
    "this can bring a reference count to zero without finding that out";

const ADD: RmwOperation = RmwOperation::Apply(Operator::Add);
const SUB: RmwOperation = RmwOperation::Apply(Operator::Sub);

fn annotation_tags(annotation: &str) -> Tags {
    Tag::annotation(annotation).into()
}

/// Translates a call of a `refcount_` function. Returns `None` for any other call.
pub(super) fn translate_call<'a>(
    call: &mut Call<'_, 'a>,
) -> Option<ParseResult<TranslatedCall<'a>>> {
    let builder = call.builder;
    let stem = call.name.strip_prefix("refcount_")?;
    let value = match stem {
        "read" => call.apply_primitive(Primitive::Load(annotation_tags("ONCE")), 0),
        "set" => call.apply_primitive(Primitive::Store(annotation_tags("ONCE")), 1),
        "set_release" => call.apply_primitive(Primitive::Store(annotation_tags("RELEASE")), 1),
        "inc" | "add" => take_count_and_amount(stem, call).map(|[count, amount]| {
            let old = update_count(builder, ADD, "ONCE", count, amount);
            builder.with_runtime_check(
                TrapKind::Fault,
                ADDS_TO_ZERO_MESSAGE,
                old,
                TypedExpression::int(0),
            )
        }),
        "dec" => take_count_and_amount(stem, call).map(|[count, amount]| {
            let old = update_count(builder, SUB, "RELEASE", count, amount);
            let has_others = builder.binary(Operator::Greater, old, TypedExpression::int(1));
            builder.with_runtime_check(
                TrapKind::Fault,
                REACHES_ZERO_UNTESTED_MESSAGE,
                has_others,
                TypedExpression::int(0),
            )
        }),
        "dec_and_test" | "sub_and_test" => take_count_and_amount(stem, call)
            .map(|[count, amount]| build_refcount_sub_and_test(builder, count, amount)),
        "inc_not_zero" | "add_not_zero" | "inc_not_zero_acquire" | "add_not_zero_acquire" => {
            let order = if stem.ends_with("_acquire") {
                "ACQUIRE"
            } else {
                "ONCE"
            };
            take_count_and_amount(stem, call).map(|[count, amount]| {
                update_count_if(builder, ADD, order, [count, amount], Operator::Differ, 0)
            })
        }
        "dec_if_one" => take_count_and_amount(stem, call)
            .map(|operands| update_count_if(builder, SUB, "RELEASE", operands, Operator::Equal, 1)),
        "dec_not_one" => take_count_and_amount(stem, call).map(|operands| {
            update_count_if(builder, SUB, "RELEASE", operands, Operator::Differ, 1)
        }),
        _ => return None,
    };
    let is_void = matches!(stem, "set" | "set_release" | "inc" | "add" | "dec");
    Some(value.map(|value| {
        if is_void {
            call.discard_value(value)
        } else {
            TranslatedCall::Value(value)
        }
    }))
}

/// Consumes the arguments of a `refcount_` call, and returns the address of the count and the
/// amount by which the count changes.
fn take_count_and_amount<'a>(
    stem: &str,
    call: &mut Call<'_, 'a>,
) -> ParseResult<[TypedExpression<'a>; 2]> {
    if stem.starts_with("inc") || stem.starts_with("dec") {
        call.take_values()
            .map(|[count]| [count, TypedExpression::int(1)])
    } else {
        call.take_values().map(|[amount, count]| [count, amount])
    }
}

/// Builds a read-modify-write of a reference count, which yields the old count.
fn update_count<'a>(
    builder: &ExpressionBuilder,
    rmw_operation: RmwOperation,
    order: &str,
    count: TypedExpression<'a>,
    amount: TypedExpression<'a>,
) -> TypedExpression<'a> {
    builder.apply_primitive(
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
fn update_count_if<'a>(
    builder: &ExpressionBuilder,
    rmw_operation: RmwOperation,
    order: &str,
    [count, amount]: [TypedExpression<'a>; 2],
    relation: Operator,
    bound: i32,
) -> TypedExpression<'a> {
    let attempt = Primitive::UpdateIf(
        kernel_rmw_events(annotation_tags(order)),
        rmw_operation,
        RmwCondition::Compares(relation),
    );
    let old = builder.apply_primitive(attempt, count, [amount, TypedExpression::int(bound)]);
    builder.binary(relation, old, TypedExpression::int(bound))
}

/// Builds `refcount_sub_and_test`, which is a release, and also an acquire for the thread that
/// drops the last reference.
fn build_refcount_sub_and_test<'a>(
    builder: &ExpressionBuilder,
    count: TypedExpression<'a>,
    amount: TypedExpression<'a>,
) -> TypedExpression<'a> {
    builder.let_bind(amount, |amount| {
        builder.let_bind(
            update_count(builder, SUB, "RELEASE", count, amount.clone()),
            |old| {
                let is_enough = builder.binary(Operator::AtLeast, old.clone(), amount.clone());
                let is_last = builder.binary(Operator::Equal, old, amount);
                let acquired = builder.conditional(
                    is_last.clone(),
                    fence_expression(acquire_after_control_tags()),
                    TypedExpression::int(0),
                );
                builder.with_runtime_check(
                    TrapKind::Fault,
                    UNDERFLOW_MESSAGE,
                    is_enough,
                    builder.let_bind(acquired, |_| is_last),
                )
            },
        )
    })
}
