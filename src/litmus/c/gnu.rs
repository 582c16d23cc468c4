//! Translates the `__atomic_` and `__sync_` builtins of gcc and clang.

use super::arguments::{Call, TranslatedCall};
use super::orders::c11_event_tags;
use super::standard::StandardFunction;
use crate::base::error::{Diagnostic, ParseResult};
use crate::execution::Tag;
use crate::litmus::tm::ast::Operator;
use crate::litmus::tm::primitive::{CasStrength, Primitive, RmwOperation, YieldedValue};

/// The gcc builtins that are suggested for a misspelt name.
pub(super) const SUGGESTED_NAMES: [&str; 8] = [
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
pub(super) fn translate_call<'a>(
    call: &mut Call<'_, 'a>,
) -> Option<ParseResult<TranslatedCall<'a>>> {
    match call.name.strip_prefix("__atomic_") {
        Some(stem) => translate_atomic_builtin(stem, call),
        None => translate_sync_builtin(call.name.strip_prefix("__sync_")?, call),
    }
}

fn translate_atomic_builtin<'a>(
    stem: &str,
    call: &mut Call<'_, 'a>,
) -> Option<ParseResult<TranslatedCall<'a>>> {
    let function = match stem {
        "load_n" => StandardFunction::Load,
        "store_n" => StandardFunction::Store,
        "exchange_n" => StandardFunction::Update(RmwOperation::Replace),
        "test_and_set" => StandardFunction::TestAndSet,
        "clear" => StandardFunction::Clear,
        "thread_fence" => StandardFunction::Fence,
        "signal_fence" => StandardFunction::SignalFence,
        "load" => return Some(translate_by_pointer_builtin(StandardFunction::Load, call)),
        "store" => return Some(translate_by_pointer_builtin(StandardFunction::Store, call)),
        "exchange" => {
            return Some(translate_by_pointer_builtin(
                StandardFunction::Update(RmwOperation::Replace),
                call,
            ));
        }
        "compare_exchange_n" => return Some(translate_compare_exchange(call)),
        "compare_exchange" => {
            call.dereference_argument(2);
            return Some(translate_compare_exchange(call));
        }
        _ => {
            let (rmw_operation, yields) = decode_rmw_name(stem, "fetch_", "_fetch")?;
            return Some(
                call.take_memory_orders()
                    .and_then(|[order]| translate_rmw(order, rmw_operation, yields, call)),
            );
        }
    };
    Some(
        call.take_memory_orders()
            .and_then(|[order]| function.translate_with_orders(order, order, call)),
    )
}

/// Translates `__atomic_load`, `__atomic_store` or `__atomic_exchange`, which pass the new value
/// and the result through pointers.
fn translate_by_pointer_builtin<'a>(
    function: StandardFunction,
    call: &mut Call<'_, 'a>,
) -> ParseResult<TranslatedCall<'a>> {
    let [order] = call.take_memory_orders()?;
    call.dereference_argument(1);
    call.dereference_argument(2);
    let count = if matches!(function, StandardFunction::Update(_)) {
        3
    } else {
        2
    };
    let mut values = call.take_value_list(count)?;
    let result = values.pop_if(|_| !matches!(function, StandardFunction::Store));
    call.arguments.values = values;
    match (function.translate_with_orders(order, order, call)?, result) {
        (TranslatedCall::Value(value), Some(result)) => {
            let assignment =
                call.builder
                    .assign(result, call.span, None, value, YieldedValue::New)?;
            Ok(call.discard_value(assignment))
        }
        (meaning, _) => Ok(meaning),
    }
}

fn translate_compare_exchange<'a>(call: &mut Call<'_, 'a>) -> ParseResult<TranslatedCall<'a>> {
    let [success, failure] = call.take_memory_orders()?;
    call.dereference_argument(1);
    let [pointer, expected, new, is_weak] = call.take_values()?;
    let strength = match is_weak.as_number() {
        Some(0) => CasStrength::Strong,
        Some(_) => CasStrength::Weak,
        None => {
            return Err(Diagnostic::unsupported(
                call.span,
                "whether the exchange is weak must be a constant",
            ));
        }
    };
    let exchange = Primitive::CompareExchange(c11_event_tags(success, failure), strength);
    Ok(TranslatedCall::Value(
        call.builder
            .compare_exchange(exchange, pointer, expected, new),
    ))
}

/// Translates a `__sync_` builtin, which takes no memory order. As in clang, the builtins that gcc
/// calls full barriers are `seq_cst`.
fn translate_sync_builtin<'a>(
    stem: &str,
    call: &mut Call<'_, 'a>,
) -> Option<ParseResult<TranslatedCall<'a>>> {
    let builder = call.builder;
    let exchange = Primitive::CompareAndSwap(c11_event_tags(Tag::SeqCst, Tag::SeqCst));
    Some(match stem {
        "synchronize" => call.translate_as_fence(Tag::SeqCst.into()),
        "lock_test_and_set" => {
            translate_rmw(Tag::Acq, RmwOperation::Replace, YieldedValue::Old, call)
        }
        "lock_release" => StandardFunction::Clear.translate_with_orders(Tag::Rel, Tag::Rel, call),
        "val_compare_and_swap" => call.apply_primitive(exchange, 2).map(TranslatedCall::Value),
        "bool_compare_and_swap" => call.take_values().map(|[pointer, expected, new]| {
            let expected = builder.convert(expected, pointer.ty.pointee());
            TranslatedCall::Value(builder.let_bind(expected, |expected| {
                let old = builder.apply_primitive(exchange, pointer, [expected.clone(), new]);
                builder.binary(Operator::Equal, old, expected)
            }))
        }),
        _ => {
            let (rmw_operation, yields) = decode_rmw_name(stem, "fetch_and_", "_and_fetch")?;
            translate_rmw(Tag::SeqCst, rmw_operation, yields, call)
        }
    })
}

/// Decodes a builtin's name such as `fetch_add` or `add_fetch` into its operation and its result:
/// the old value if `stem` has `prefix`, and the new value if it has `suffix`.
fn decode_rmw_name(stem: &str, prefix: &str, suffix: &str) -> Option<(RmwOperation, YieldedValue)> {
    let (operation, yields) = match stem.strip_prefix(prefix) {
        Some(operation) => (operation, YieldedValue::Old),
        None => (stem.strip_suffix(suffix)?, YieldedValue::New),
    };
    let rmw_operation = match operation {
        "nand" => RmwOperation::Nand,
        _ => RmwOperation::from_c_name(operation)?,
    };
    Some((rmw_operation, yields))
}

/// Translates a read-modify-write builtin. Unlike C11's functions, gcc's builtins add bytes to a
/// pointer, and not elements.
fn translate_rmw<'a>(
    order: Tag,
    rmw_operation: RmwOperation,
    yields: YieldedValue,
    call: &mut Call<'_, 'a>,
) -> ParseResult<TranslatedCall<'a>> {
    let primitive = Primitive::Update(c11_event_tags(order, order), rmw_operation, yields);
    call.apply_primitive(primitive, 1)
        .map(TranslatedCall::Value)
}
