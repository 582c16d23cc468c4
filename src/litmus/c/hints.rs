//! Translates the macros that make no memory event: compiler hints and the kernel's assertions.

use super::arguments::{Call, TranslatedCall};
use super::types::{BaseType, Type};
use super::typing::TypedExpression;
use crate::base::error::ParseResult;
use crate::litmus::tm::ast::{ASSERTION_FAILS_MESSAGE, Statement};
use crate::program::TrapKind;

/// The compiler hints and kernel assertions that are suggested for a misspelt name.
pub(super) const SUGGESTED_NAMES: [&str; 5] =
    ["likely", "unlikely", "BUG_ON", "WARN_ON", "WARN_ON_ONCE"];

/// Translates a call of a compiler hint or a kernel assertion. Returns `None` for any other call.
pub(super) fn translate_call<'a>(
    call: &mut Call<'_, 'a>,
) -> Option<ParseResult<TranslatedCall<'a>>> {
    let builder = call.builder;
    let span = call.span;
    let truth = |value| builder.convert(value, Type::from_base(BaseType::Bool));
    let assertion = |test: TypedExpression<'a>| {
        TranslatedCall::Statements(vec![(Statement::Assert(test.expression), span)])
    };
    Some(match call.name {
        "likely" | "unlikely" => call
            .take_values()
            .map(|[test]| TranslatedCall::Value(builder.convert(truth(test), Type::LONG))),
        "__builtin_expect" => call.take_values().map(|[value, expected]| {
            TranslatedCall::Value(
                builder.let_bind(expected, |_| builder.convert(value, Type::LONG)),
            )
        }),
        "BUG" => call
            .take_values()
            .map(|[]| assertion(TypedExpression::int(0))),
        "BUG_ON" => call
            .take_values()
            .map(|[test]| assertion(builder.unary('!', test))),
        "WARN_ON" | "WARN_ON_ONCE" => call.take_values().map(|[test]| {
            TranslatedCall::Value(builder.let_bind(truth(test), |warns| {
                let is_quiet = builder.unary('!', warns.clone());
                builder.with_runtime_check(
                    TrapKind::Failure,
                    ASSERTION_FAILS_MESSAGE,
                    is_quiet,
                    warns,
                )
            }))
        }),
        _ => return None,
    })
}
