//! Translates the macros that make no memory event: compiler hints and the kernel's assertions.

use super::arguments::{Call, CallMeaning};
use super::types::{BaseType, Type};
use super::typing::Value;
use crate::base::error::Parsed;
use crate::litmus::tm::ast::{ASSERTION_FAILS, Statement};
use crate::program::TrapKind;

/// The hint and assertion macros that are suggested for a misspelt name.
pub(super) const SUGGESTED_NAMES: [&str; 5] =
    ["likely", "unlikely", "BUG_ON", "WARN_ON", "WARN_ON_ONCE"];

/// Translates a call of a compiler hint or a kernel assertion. Returns `None` for any other call.
pub(super) fn translate_call<'a>(call: &mut Call<'_, 'a>) -> Option<Parsed<CallMeaning<'a>>> {
    let typing = call.typing;
    let span = call.span;
    let truth = |value| typing.convert(value, Type::from_base(BaseType::Bool));
    let assertion =
        |test: Value<'a>| CallMeaning::Statements(vec![(Statement::Assert(test.expression), span)]);
    Some(match call.name {
        "likely" | "unlikely" => call
            .take_values()
            .map(|[test]| CallMeaning::Value(typing.convert(truth(test), Type::LONG))),
        "__builtin_expect" => call.take_values().map(|[value, expected]| {
            CallMeaning::Value(typing.bind(expected, |_| typing.convert(value, Type::LONG)))
        }),
        "BUG" => call.take_values().map(|[]| assertion(Value::int(0))),
        "BUG_ON" => call
            .take_values()
            .map(|[test]| assertion(typing.unary('!', test))),
        "WARN_ON" | "WARN_ON_ONCE" => call.take_values().map(|[test]| {
            CallMeaning::Value(typing.bind(truth(test), |warns| {
                let is_quiet = typing.unary('!', warns.clone());
                typing.with_check(TrapKind::Failure, ASSERTION_FAILS, is_quiet, warns)
            }))
        }),
        _ => return None,
    })
}
