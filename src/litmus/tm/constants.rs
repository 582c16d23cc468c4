//! Stores the named constants of a `TM` test, and evaluates constant expressions.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::ast::Expression;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;

#[derive(Clone, Default)]
pub(crate) struct Constants<'a> {
    values: FxHashMap<&'a str, u64>,
}

impl<'a> Constants<'a> {
    pub(super) fn define(
        &mut self,
        name: &'a str,
        span: Span,
        value: &Expression,
    ) -> ParseResult<()> {
        if self
            .values
            .insert(name, self.evaluate(value, span)?)
            .is_some()
        {
            let message = format!("the constant `{name}` is defined twice");
            return Err(Diagnostic::invalid(span, message));
        }
        Ok(())
    }

    pub fn set(&mut self, name: &'a str, value: u64) {
        self.values.insert(name, value);
    }

    pub fn names(&self) -> Vec<&'a str> {
        self.values.keys().copied().sorted().collect()
    }

    pub fn get(&self, name: &str) -> Option<u64> {
        self.values.get(name).copied()
    }

    /// Evaluates a constant expression. An error with no span of its own is reported at `span`.
    pub(super) fn evaluate(&self, expression: &Expression, span: Span) -> ParseResult<u64> {
        let lack = || {
            Diagnostic::invalid(
                span,
                "this needs a constant, so it cannot read memory, call or assign",
            )
        };
        match expression {
            Expression::Number(number) => Ok(*number),
            Expression::Name(name, span) => self.get(name).ok_or_else(|| {
                let message =
                    format!("this needs a constant, and no earlier one is called `{name}`");
                Diagnostic::invalid(*span, message)
            }),
            Expression::Binary(operator, operands) => {
                let left = self.evaluate(&operands[0], span)?;
                let right = self.evaluate(&operands[1], span)?;
                operator
                    .apply(left, right)
                    .ok_or_else(|| Diagnostic::invalid(span, "this constant divides by zero"))
            }
            Expression::Conditional(operands) => {
                let is_true = self.evaluate(&operands[0], span)? != 0;
                self.evaluate(&operands[if is_true { 1 } else { 2 }], span)
            }
            _ => Err(lack()),
        }
    }
}
