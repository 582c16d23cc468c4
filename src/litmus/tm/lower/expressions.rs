//! Lowers expressions. Operands are evaluated from left to right, and `&&`, `||` and `?:` branch
//! only if the operand that they might skip can access memory, assign or fault.

use super::places::convert_to_type;
use super::state::Lowering;
use crate::base::error::ParseResult;
use crate::litmus::tm::ast::{Expression, Operator, TemporaryId};
use crate::litmus::tm::operators::apply_operator;
use crate::program::{Expr, Op, Reg};

/// Returns whether evaluating `expression` can neither access memory, nor assign, nor fault.
pub(super) fn is_pure(expression: &Expression) -> bool {
    match expression {
        Expression::Read(_)
        | Expression::Call(..)
        | Expression::Primitive(..)
        | Expression::Assign(..)
        | Expression::WaitUntil(..)
        | Expression::Checked(..) => false,
        Expression::Binary(operator, _) if operator.divides() => false,
        _ => expression.operands().iter().all(is_pure),
    }
}

impl<'a> Lowering<'_, 'a> {
    pub fn lower_expression(&mut self, expression: &Expression<'a>) -> ParseResult<Expr> {
        self.with_depth_limit(|this| this.lower_expression_node(expression))
    }

    /// Lowers `first`, and saves its value in a register if evaluating `next` could change it.
    fn lower_operand_saving_if_needed(
        &mut self,
        first: &Expression<'a>,
        next: &Expression<'a>,
    ) -> ParseResult<Expr> {
        if next.has_side_effect() {
            self.lower_into_register(first)
        } else {
            self.lower_expression(first)
        }
    }

    fn lower_expression_node(&mut self, expression: &Expression<'a>) -> ParseResult<Expr> {
        Ok(match expression {
            Expression::Number(number) => Expr::Const(*number),
            Expression::Name(name, span) => self.value_of_name(name, *span)?,
            Expression::Read(address) => {
                let place = self.lower_address_to_place(address, false)?;
                self.read_place(&place)?
            }
            Expression::Convert(to, value) => convert_to_type(self.lower_expression(value)?, *to),
            Expression::Typed(_, address) => self.lower_expression(address)?,
            Expression::Tagged(tags, inner) => {
                let outer = self.plain_access_tags;
                self.plain_access_tags = outer | *tags;
                let value = self.lower_expression(inner);
                self.plain_access_tags = outer;
                value?
            }
            Expression::Assign(assignment, operands) => {
                self.lower_assignment(*assignment, operands)?
            }
            Expression::Temporary(temporary) => self.temporary_value(*temporary),
            Expression::Bind(temporary, operands) => {
                let value = self.lower_into_register(&operands[0])?;
                self.temporaries.insert(*temporary, value);
                self.lower_expression(&operands[1])?
            }
            Expression::WaitUntil(temporary, operands) => {
                self.lower_spin_wait_loop(*temporary, operands)?
            }
            Expression::Checked(kind, message, operands) => {
                self.emit_predicated_on_zero(&operands[0], Op::Trap(*kind, message))?;
                self.lower_expression(&operands[1])?
            }
            Expression::Call(name, span, arguments) => {
                self.lower_call_requiring_result(name, *span, arguments)?
            }
            Expression::Primitive(primitive, operands) => {
                self.lower_primitive(**primitive, operands)?
            }
            Expression::Conditional(operands) => {
                let [test, then, otherwise] = &**operands;
                let test = self.lower_into_register(test)?;
                if is_pure(then) && is_pure(otherwise) {
                    return Ok(test.select_with_data_dependency(
                        self.lower_into_register(then)?,
                        self.lower_into_register(otherwise)?,
                    ));
                }
                let result = self.code.allocate_scratch();
                self.emit_conditional_evaluation(test.clone(), result, then)?;
                self.emit_conditional_evaluation(test.equals_zero(), result, otherwise)?;
                result.into()
            }
            Expression::Binary(operator @ (Operator::And | Operator::Or), operands)
                if !is_pure(&operands[1]) =>
            {
                let left = self.lower_into_register(&operands[0])?;
                let result = self.code.allocate_scratch();
                self.code.assign(result, left.clone());
                let needs_right = match operator {
                    Operator::And => left,
                    _ => left.equals_zero(),
                };
                self.emit_conditional_evaluation(needs_right, result, &operands[1])?;
                Expr::from(result).differs(0)
            }
            Expression::Binary(operator, operands) => {
                let a = self.lower_operand_saving_if_needed(&operands[0], &operands[1])?;
                let b = self.lower_expression(&operands[1])?;
                self.lower_binary(*operator, a, b)
            }
        })
    }

    pub fn temporary_value(&self, temporary: TemporaryId) -> Expr {
        self.temporaries
            .get(&temporary)
            .cloned()
            .unwrap_or(Expr::Const(0))
    }

    /// Lowers a loop that evaluates `value` until `test` holds. The loop's control dependency
    /// extends to the code after the loop.
    fn lower_spin_wait_loop(
        &mut self,
        temporary: TemporaryId,
        [value, test]: &[Expression<'a>; 2],
    ) -> ParseResult<Expr> {
        let top = self.code.new_label();
        let end = self.code.new_label();
        self.code.place_label(top);
        let value = self.lower_into_register(value)?;
        self.temporaries.insert(temporary, value.clone());
        let is_over = self.lower_expression(test)?;
        self.code.branch(is_over, end);
        self.code.jump(top);
        self.code.place_label(end);
        Ok(value)
    }

    /// Emits `op` to run only if `test` is zero. The test adds no control dependency, since a
    /// dependency could hide the very bug that an assertion looks for.
    pub fn emit_predicated_on_zero(&mut self, test: &Expression<'a>, op: Op) -> ParseResult<()> {
        let test = self.lower_expression(test)?;
        self.code.emit_if(test.equals_zero(), |code| code.emit(op));
        Ok(())
    }

    /// Lowers `expression` and saves its value in a register, so that the value can be reused.
    pub fn lower_into_register(&mut self, expression: &Expression<'a>) -> ParseResult<Expr> {
        let value = self.lower_expression(expression)?;
        Ok(self.code.evaluate_into_scratch(value))
    }

    /// Emits a branch that evaluates `expression` into `result` only if `test` is non-zero.
    fn emit_conditional_evaluation(
        &mut self,
        test: Expr,
        result: Reg,
        expression: &Expression<'a>,
    ) -> ParseResult<()> {
        self.with_control_dependency_scope(|this| {
            let end = this.code.new_label();
            this.code.branch(test.equals_zero(), end);
            let value = this.lower_expression(expression)?;
            this.code.assign(result, value);
            this.code.place_label(end);
            Ok(())
        })
    }

    /// Lowers a binary operation. A division gets a check that faults if the divisor is zero.
    pub fn lower_binary(&mut self, operator: Operator, a: Expr, b: Expr) -> Expr {
        if !operator.divides() {
            return apply_operator(operator, a, b);
        }
        let dividend = self.code.evaluate_into_scratch(a);
        let divisor = self.code.evaluate_into_scratch(b);
        let is_safe = self.code.new_label();
        self.code.branch(
            divisor
                .clone()
                .equals_zero()
                .equals_zero()
                .without_dependencies(),
            is_safe,
        );
        self.emit_fault();
        self.code.place_label(is_safe);
        apply_operator(operator, dividend, divisor)
    }
}
