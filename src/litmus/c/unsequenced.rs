//! Handles operands that C evaluates in no fixed order, as in `*x + *y`.
//!
//! As in herd, the loads of unsequenced operands are not related by program order. That is exact if
//! the operands only load, from addresses that need no other access. Any other operands are
//! evaluated from left to right, with a warning.

use super::arguments::TranslatedCall;
use super::parser::Parser;
use crate::base::source::Span;
use crate::execution::Tag;
use crate::litmus::tm::ast::{Expression, Operator, Statement};
use crate::litmus::tm::primitive::Primitive;

const EVALUATED_IN_ORDER_MESSAGE: &str =
    "C does not order the accesses of these operands; they are taken from left to right";

impl<'a> Parser<'a> {
    /// Removes the program order between the loads in different arguments of a translated call.
    pub fn unsequence_call_arguments(&mut self, meaning: &mut TranslatedCall<'a>, span: Span) {
        match meaning {
            TranslatedCall::Value(value) => self.unsequence_primitive(&mut value.expression, span),
            TranslatedCall::Statements(statements) => {
                for (statement, _) in statements {
                    if let Statement::Evaluate(value) = statement {
                        self.unsequence_primitive(value, span);
                    }
                }
            }
        }
    }

    fn unsequence_primitive(&mut self, expression: &mut Expression<'a>, span: Span) {
        match expression {
            // The expected value of a compare-and-exchange is an lvalue, which is read only after
            // the other operands.
            Expression::Primitive(primitive, _)
                if matches!(**primitive, Primitive::CompareExchange(..)) => {}
            Expression::Primitive(_, operands) => {
                self.unsequence_operands(operands.iter_mut().collect(), span)
            }
            _ => {}
        }
    }

    /// Warns if `operand` accesses memory. The caller evaluates `operand` after another access,
    /// although C leaves the order open.
    pub fn warn_if_unsequenced(&mut self, operand: &Expression, span: Span) {
        if has_memory_access(operand) {
            self.warn(span, EVALUATED_IN_ORDER_MESSAGE);
        }
    }

    /// Removes the program order between the loads of different `operands`, or warns if the
    /// operands make any access other than independent loads.
    pub fn unsequence_operands(&mut self, mut operands: Vec<&mut Expression<'a>>, span: Span) {
        operands.retain(|operand| has_memory_access(operand));
        if operands.len() < 2 {
            return;
        }
        if !operands
            .iter()
            .all(|operand| has_only_independent_loads(operand))
        {
            return self.warn(span, EVALUATED_IN_ORDER_MESSAGE);
        }
        for operand in operands.into_iter().skip(1) {
            mark_unsequenced(operand);
        }
    }
}

fn has_memory_access(expression: &Expression) -> bool {
    matches!(expression, Expression::Read(_) | Expression::Primitive(..))
        || expression.operands().iter().any(has_memory_access)
}

/// Returns whether every access in `expression` is an unconditional load whose address needs no
/// other access.
fn has_only_independent_loads(expression: &Expression) -> bool {
    match expression {
        Expression::Read(address) => !has_memory_access(address),
        Expression::Primitive(primitive, operands) => {
            matches!(
                **primitive,
                Primitive::Load(_) | Primitive::UnsequencedLoad(_)
            ) && !operands.iter().any(has_memory_access)
        }
        Expression::Binary(Operator::And | Operator::Or, _)
        | Expression::Conditional(_)
        | Expression::Assign(..)
        | Expression::WaitUntil(..)
        | Expression::Tagged(..) => !has_memory_access(expression),
        _ => expression.operands().iter().all(has_only_independent_loads),
    }
}

/// Marks each load in `expression` as unrelated by program order to the load before it.
fn mark_unsequenced(expression: &mut Expression) {
    match expression {
        Expression::Read(address) => {
            let load = Primitive::UnsequencedLoad(Tag::NonAtomic.into());
            *expression = Expression::Primitive(Box::new(load), vec![(**address).clone()]);
        }
        Expression::Primitive(primitive, _) => {
            if let Primitive::Load(tags) = **primitive {
                **primitive = Primitive::UnsequencedLoad(tags);
            }
        }
        Expression::Convert(_, operand) | Expression::Typed(_, operand) => {
            mark_unsequenced(operand)
        }
        Expression::Binary(_, operands)
        | Expression::Bind(_, operands)
        | Expression::Checked(.., operands) => {
            for operand in operands.iter_mut() {
                mark_unsequenced(operand);
            }
        }
        _ => {}
    }
}
