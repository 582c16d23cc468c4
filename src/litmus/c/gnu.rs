//! Translates the `__atomic_` and `__sync_` builtins of gcc and clang.

use super::arguments::{Call, Meaning};
use super::orders::atomicity;
use super::standard::Function;
use crate::base::error::{Diagnostic, Parsed};
use crate::execution::Tag;
use crate::litmus::tm::ast::Operator;
use crate::litmus::tm::primitive::{Combination, Primitive, Strength, Yield};

/// The gcc builtins that are suggested for a misspelt name.
pub(super) const NAMES: [&str; 8] = [
    "__atomic_load_n",
    "__atomic_store_n",
    "__atomic_exchange_n",
    "__atomic_compare_exchange_n",
    "__atomic_fetch_add",
    "__atomic_thread_fence",
    "__sync_fetch_and_add",
    "__sync_synchronize",
];

/// Translates a call of an `__atomic_` or `__sync_` builtin. Returns `None` for any other call.
pub(super) fn call<'a>(call: &mut Call<'_, 'a>) -> Option<Parsed<Meaning<'a>>> {
    match call.name.strip_prefix("__atomic_") {
        Some(stem) => with_orders(stem, call),
        None => legacy(call.name.strip_prefix("__sync_")?, call),
    }
}

fn with_orders<'a>(stem: &str, call: &mut Call<'_, 'a>) -> Option<Parsed<Meaning<'a>>> {
    let function = match stem {
        "load_n" => Function::Load,
        "store_n" => Function::Store,
        "exchange_n" => Function::Update(Combination::Replace),
        "test_and_set" => Function::TestAndSet,
        "clear" => Function::Clear,
        "thread_fence" => Function::Fence,
        "signal_fence" => Function::SignalFence,
        "load" => return Some(through_pointers(Function::Load, call)),
        "store" => return Some(through_pointers(Function::Store, call)),
        "exchange" => {
            return Some(through_pointers(
                Function::Update(Combination::Replace),
                call,
            ));
        }
        "compare_exchange_n" => return Some(compare_exchange(call)),
        "compare_exchange" => {
            call.follow(2);
            return Some(compare_exchange(call));
        }
        _ => {
            let (combination, yields) = arithmetic(stem, "fetch_", "_fetch")?;
            return Some(
                call.take_orders()
                    .and_then(|[order]| update(order, combination, yields, call)),
            );
        }
    };
    Some(
        call.take_orders()
            .and_then(|[order]| function.apply_with(order, order, call)),
    )
}

/// Translates `__atomic_load`, `__atomic_store` or `__atomic_exchange`, which pass the new value
/// and the result through pointers.
fn through_pointers<'a>(function: Function, call: &mut Call<'_, 'a>) -> Parsed<Meaning<'a>> {
    let [order] = call.take_orders()?;
    call.follow(1);
    call.follow(2);
    let count = if matches!(function, Function::Update(_)) {
        3
    } else {
        2
    };
    let mut values = call.take_all(count)?;
    let result = values.pop_if(|_| !matches!(function, Function::Store));
    call.arguments.values = values;
    match (function.apply_with(order, order, call)?, result) {
        (Meaning::Value(value), Some(result)) => {
            let assignment = call
                .typing
                .assign(result, call.span, None, value, Yield::New)?;
            Ok(call.effect(assignment))
        }
        (meaning, _) => Ok(meaning),
    }
}

fn compare_exchange<'a>(call: &mut Call<'_, 'a>) -> Parsed<Meaning<'a>> {
    let [success, failure] = call.take_orders()?;
    call.follow(1);
    let [pointer, expected, new, is_weak] = call.take()?;
    let strength = match is_weak.as_number() {
        Some(0) => Strength::Strong,
        Some(_) => Strength::Weak,
        None => {
            return Err(Diagnostic::unsupported(
                call.span,
                "whether the exchange is weak must be a constant",
            ));
        }
    };
    let exchange = Primitive::StandardExchange(atomicity(success, failure), strength);
    Ok(Meaning::Value(
        call.typing.exchange(exchange, pointer, expected, new),
    ))
}

/// Translates a `__sync_` builtin, which takes no memory order. As in clang, the builtins that gcc
/// calls full barriers are `seq_cst`.
fn legacy<'a>(stem: &str, call: &mut Call<'_, 'a>) -> Option<Parsed<Meaning<'a>>> {
    let typing = call.typing;
    let exchange = Primitive::Exchange(atomicity(Tag::SeqCst, Tag::SeqCst));
    Some(match stem {
        "synchronize" => call.fence(Tag::SeqCst.into()),
        "lock_test_and_set" => update(Tag::Acq, Combination::Replace, Yield::Old, call),
        "lock_release" => Function::Clear.apply_with(Tag::Rel, Tag::Rel, call),
        "val_compare_and_swap" => call.apply(exchange, 2).map(Meaning::Value),
        "bool_compare_and_swap" => call.take().map(|[pointer, expected, new]| {
            let expected = typing.convert(expected, pointer.of.pointee());
            Meaning::Value(typing.bind(expected, |expected| {
                let old = typing.operation(exchange, pointer, [expected.clone(), new]);
                typing.binary(Operator::Equal, old, expected)
            }))
        }),
        _ => {
            let (combination, yields) = arithmetic(stem, "fetch_and_", "_and_fetch")?;
            update(Tag::SeqCst, combination, yields, call)
        }
    })
}

/// Decodes the read-modify-write that `stem` names. A name with `prefix` yields the old value, and
/// a name with `suffix` yields the new value.
fn arithmetic(stem: &str, prefix: &str, suffix: &str) -> Option<(Combination, Yield)> {
    let (operation, yields) = match stem.strip_prefix(prefix) {
        Some(operation) => (operation, Yield::Old),
        None => (stem.strip_suffix(suffix)?, Yield::New),
    };
    let combination = match operation {
        "nand" => Combination::Nand,
        _ => Combination::named(operation)?,
    };
    Some((combination, yields))
}

/// Translates a read-modify-write builtin. Unlike C11's functions, gcc's builtins add bytes to a
/// pointer, and not elements.
fn update<'a>(
    order: Tag,
    combination: Combination,
    yields: Yield,
    call: &mut Call<'_, 'a>,
) -> Parsed<Meaning<'a>> {
    let primitive = Primitive::Update(atomicity(order, order), combination, yields);
    call.apply(primitive, 1).map(Meaning::Value)
}
