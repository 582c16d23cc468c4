//! Expressions. Operands are evaluated from left to right, and `&&`, `||` and `?:` branch only if
//! what they would skip has an effect.

use super::state::Lowering;
use crate::base::error::Parsed;
use crate::litmus::tm::ast::{Expression, Operator};
use crate::litmus::tm::operators::arithmetic;
use crate::program::{Access, Expr, Reg};

/// Whether evaluating it can neither access memory nor fault.
pub(super) fn is_pure(expression: &Expression) -> bool {
    match expression {
        Expression::Number(_) | Expression::Name(..) => true,
        Expression::Read(_)
        | Expression::Call(..)
        | Expression::Primitive(..)
        | Expression::Binary(Operator::Div | Operator::Rem, _) => false,
        Expression::Binary(_, operands) => operands.iter().all(is_pure),
        Expression::Conditional(operands) => operands.iter().all(is_pure),
    }
}

impl<'a> Lowering<'_, 'a> {
    pub fn expression(&mut self, expression: &Expression<'a>) -> Parsed<Expr> {
        self.deeper(|this| this.evaluate(expression))
    }

    /// A call in what is evaluated `next` may change the registers that `first` reads.
    pub fn before(&mut self, first: &Expression<'a>, next: &Expression<'a>) -> Parsed<Expr> {
        if next.has_call() {
            self.kept(first)
        } else {
            self.expression(first)
        }
    }

    fn evaluate(&mut self, expression: &Expression<'a>) -> Parsed<Expr> {
        Ok(match expression {
            Expression::Number(number) => Expr::Const(*number),
            Expression::Name(name, span) => self.value_of(name, *span)?,
            Expression::Read(address) => self.read(address)?,
            Expression::Call(name, span, arguments) => {
                self.call_for_value(name, *span, arguments)?
            }
            Expression::Primitive(primitive, operands) => self.primitive(**primitive, operands)?,
            Expression::Conditional(operands) => {
                let [test, then, otherwise] = &**operands;
                let test = self.kept(test)?;
                if is_pure(then) && is_pure(otherwise) {
                    return Ok(test.blend(self.kept(then)?, self.kept(otherwise)?));
                }
                let result = self.code.scratch();
                self.lazily(test.clone(), result, then)?;
                self.lazily(test.equals_zero(), result, otherwise)?;
                result.into()
            }
            Expression::Binary(operator @ (Operator::And | Operator::Or), operands)
                if !is_pure(&operands[1]) =>
            {
                let left = self.kept(&operands[0])?;
                let result = self.code.scratch();
                self.code.assign(result, left.clone());
                let needs_right = match operator {
                    Operator::And => left,
                    _ => left.equals_zero(),
                };
                self.lazily(needs_right, result, &operands[1])?;
                Expr::from(result).differs(0)
            }
            Expression::Binary(operator, operands) => {
                let a = self.before(&operands[0], &operands[1])?;
                let b = self.expression(&operands[1])?;
                self.binary(*operator, a, b)
            }
        })
    }

    fn read(&mut self, address: &Expression<'a>) -> Parsed<Expr> {
        if let Some((elements, index)) = self.as_element(address) {
            let index = self.kept(index)?;
            return Ok(self.read_element(&elements, index));
        }
        let address = self.expression(address)?;
        self.load(address)
    }

    pub fn load(&mut self, address: Expr) -> Parsed<Expr> {
        if self.is_instrumented() {
            return self.read_through(address);
        }
        Ok(self
            .code
            .load(Access::new(address, 1, self.file.manner.plain_tags()))
            .into())
    }

    /// The value of `expression` in a register, so that it can be used more than once.
    pub fn kept(&mut self, expression: &Expression<'a>) -> Parsed<Expr> {
        let value = self.expression(expression)?;
        Ok(self.code.keep(value))
    }

    /// Evaluates `expression` into `result` behind a branch on `test`.
    fn lazily(&mut self, test: Expr, result: Reg, expression: &Expression<'a>) -> Parsed<()> {
        self.with_own_control(|this| {
            let end = this.code.label();
            this.code.branch(test.equals_zero(), end);
            let value = this.expression(expression)?;
            this.code.assign(result, value);
            this.code.place(end);
            Ok(())
        })
    }

    /// A division by zero faults.
    pub fn binary(&mut self, operator: Operator, a: Expr, b: Expr) -> Expr {
        if !matches!(operator, Operator::Div | Operator::Rem) {
            return arithmetic(operator, a, b);
        }
        let dividend = self.code.keep(a);
        let divisor = self.code.keep(b);
        let is_safe = self.code.label();
        self.code.branch(
            divisor.clone().equals_zero().equals_zero().untracked(),
            is_safe,
        );
        self.fault();
        self.code.place(is_safe);
        arithmetic(operator, dividend, divisor)
    }
}
