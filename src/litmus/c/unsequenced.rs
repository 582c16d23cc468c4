//! Operands that C evaluates in no fixed order, as in `*x + *y`.
//!
//! As in herd, their loads are not in program order. That is exact where they have nothing but loads
//! of addresses that are at hand. Anything else is taken from left to right, with a warning.

use super::parser::Parser;
use crate::base::source::Span;
use crate::execution::Tag;
use crate::litmus::tm::ast::{Block, Expression, Operator, Statement};
use crate::litmus::tm::primitive::Primitive;

const IN_ORDER: &str =
    "C does not order the accesses of these operands; they are taken from left to right";

impl<'a> Parser<'a> {
    /// For the operands of the operators at the top of `expression`, or of its primitive.
    pub fn loosen(&mut self, expression: &mut Expression<'a>, span: Span) {
        match expression {
            Expression::Binary(operator, operands) => {
                for operand in operands
                    .iter_mut()
                    .filter(|operand| matches!(operand, Expression::Binary(..)))
                {
                    self.loosen(operand, span);
                }
                if !matches!(operator, Operator::And | Operator::Or) {
                    self.loosen_among(operands.iter_mut().collect(), span);
                }
            }
            // What holds its expected value is a place, and is read after the operands.
            Expression::Primitive(primitive, _)
                if matches!(**primitive, Primitive::StandardExchange(..)) => {}
            Expression::Primitive(_, operands) => {
                self.loosen_among(operands.iter_mut().collect(), span)
            }
            _ => {}
        }
    }

    pub fn loosen_statements(&mut self, statements: &mut Block<'a>) {
        for (statement, span) in statements {
            match statement {
                Statement::Evaluate(value) => self.loosen(value, *span),
                Statement::Store(address, value) => self.loosen_among(vec![address, value], *span),
                Statement::Update(_, _, value) if has_access(value) => self.warn(*span, IN_ORDER),
                _ => {}
            }
        }
    }

    fn loosen_among(&mut self, mut operands: Vec<&mut Expression<'a>>, span: Span) {
        operands.retain(|operand| has_access(operand));
        if operands.len() < 2 {
            return;
        }
        if !operands.iter().all(|operand| has_only_loads(operand)) {
            return self.warn(span, IN_ORDER);
        }
        for operand in operands.into_iter().skip(1) {
            put_beside(operand);
        }
    }
}

fn has_access(expression: &Expression) -> bool {
    let is_access =
        |part: &&Expression| matches!(part, Expression::Read(_) | Expression::Primitive(..));
    expression.parts().iter().any(is_access)
}

/// Whether all its accesses are loads, and none has to wait for another.
fn has_only_loads(expression: &Expression) -> bool {
    match expression {
        Expression::Read(address) => !has_access(address),
        Expression::Primitive(primitive, operands) => {
            matches!(**primitive, Primitive::Load(_) | Primitive::LoadBeside(_))
                && !operands.iter().any(has_access)
        }
        Expression::Binary(Operator::And | Operator::Or, _) | Expression::Conditional(_) => {
            !has_access(expression)
        }
        Expression::Binary(_, operands) => operands.iter().all(has_only_loads),
        _ => !has_access(expression),
    }
}

fn put_beside(expression: &mut Expression) {
    match expression {
        Expression::Read(address) => {
            let load = Primitive::LoadBeside(Tag::NonAtomic.into());
            *expression = Expression::Primitive(Box::new(load), vec![(**address).clone()]);
        }
        Expression::Primitive(primitive, _) => {
            if let Primitive::Load(tags) = **primitive {
                **primitive = Primitive::LoadBeside(tags);
            }
        }
        Expression::Binary(_, operands) => {
            for operand in operands.iter_mut() {
                put_beside(operand);
            }
        }
        _ => {}
    }
}
