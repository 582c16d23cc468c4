//! Lowers loops, `break` and `continue`.
//!
//! A loop's backward jump carries a side-effect-free copy of the loop's exit test. An iteration
//! whose test is decided by constants then need not count against the loop bound.

use super::places::convert_to_type;
use super::state::{EnclosingConstruct, Lowering};
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::litmus::tm::ast::{Block, Expression, Loop, Statement, all_statements};
use crate::litmus::tm::operators::apply_operator;
use crate::litmus::tm::primitive::YieldedValue;
use crate::program::{Expr, Label, Op};

impl<'a> Lowering<'_, 'a> {
    pub fn lower_loop(&mut self, the_loop: &Loop<'a>, span: Span) -> ParseResult<()> {
        let top = self.code.new_label();
        let next = self.code.new_label();
        let end = self.code.new_label();
        self.code.emit_label_separator();
        self.lower_block(&the_loop.init)?;
        self.code.place_label(top);
        if the_loop.tests_before_body {
            self.exit_loop_unless(&the_loop.test, end, span)?;
        }
        self.with_enclosing_construct(EnclosingConstruct::Loop { next, end }, |this| {
            this.lower_block(&the_loop.body)
        })?;
        self.mark_barrier_site_at_block_end(&the_loop.body);
        self.code.place_label(next);
        self.lower_block(&the_loop.step)?;
        if !the_loop.tests_before_body {
            self.exit_loop_unless(&the_loop.test, end, span)?;
        }
        self.code.start_instruction(span);
        let value_without_side_effects = match self.value_without_side_effects(&the_loop.test) {
            Some(Expr::Const(_)) => find_exit_test_on_loop_counter(the_loop)
                .and_then(|test| self.value_without_side_effects(test)),
            other => other,
        };
        match value_without_side_effects {
            None | Some(Expr::Const(_)) => self.code.jump(top),
            Some(test) => self.code.emit(Op::Repeat { test, to: top }),
        }
        self.code.place_label(end);
        Ok(())
    }

    fn exit_loop_unless(
        &mut self,
        test: &Expression<'a>,
        end: Label,
        span: Span,
    ) -> ParseResult<()> {
        self.code.start_instruction(span);
        let goes_on = self.lower_expression(test)?;
        self.code.branch(goes_on.equals_zero(), end);
        Ok(())
    }

    /// Lowers a `break` or `continue` statement.
    pub fn lower_break_or_continue(
        &mut self,
        statement: &Statement,
        span: Span,
    ) -> ParseResult<()> {
        let breaks = matches!(statement, Statement::Break);
        let Some(EnclosingConstruct::Loop { next, end }) =
            self.emit_exits_up_to(|one| matches!(one, EnclosingConstruct::Loop { .. }), span)?
        else {
            let word = if breaks { "break" } else { "continue" };
            return Err(Diagnostic::invalid(
                span,
                format!("`{word}` outside a loop"),
            ));
        };
        self.code.jump(if breaks { end } else { next });
        Ok(())
    }

    /// Returns the value that `expression` would have, without performing its side effects. Returns
    /// `None` if the value needs a memory access or a call.
    fn value_without_side_effects(&mut self, expression: &Expression<'a>) -> Option<Expr> {
        match expression {
            Expression::Number(_) | Expression::Name(..) | Expression::Temporary(_) => {
                self.lower_expression(expression).ok()
            }
            Expression::Read(_)
            | Expression::Call(..)
            | Expression::Primitive(..)
            | Expression::WaitUntil(..) => None,
            Expression::Convert(to, value) => Some(convert_to_type(
                self.value_without_side_effects(value)?,
                *to,
            )),
            Expression::Typed(_, value) | Expression::Tagged(_, value) => {
                self.value_without_side_effects(value)
            }
            Expression::Checked(.., operands) => self.value_without_side_effects(&operands[1]),
            Expression::Bind(temporary, operands) => {
                let value = self.value_without_side_effects(&operands[0])?;
                let value = self.code.evaluate_into_scratch(value);
                self.temporaries.insert(*temporary, value);
                self.value_without_side_effects(&operands[1])
            }
            Expression::Assign(assignment, operands) => {
                let old = self.value_without_side_effects(&operands[0])?;
                self.temporaries.extend(
                    assignment
                        .old_value_temporary
                        .map(|temporary| (temporary, old.clone())),
                );
                let new = self.value_without_side_effects(&operands[1])?;
                Some(if assignment.yielded_value == YieldedValue::Old {
                    old
                } else {
                    new
                })
            }
            Expression::Binary(operator, operands) => {
                let a = self.value_without_side_effects(&operands[0])?;
                let b = self.value_without_side_effects(&operands[1])?;
                if operator.divides() {
                    // A remainder uses each operand twice, so without registers nested remainders
                    // would grow exponentially.
                    return Some(apply_operator(
                        *operator,
                        self.code.evaluate_into_scratch(a),
                        self.code.evaluate_into_scratch(b),
                    ));
                }
                Some(apply_operator(*operator, a, b))
            }
            Expression::Conditional(operands) => {
                let [test, then, otherwise] = &**operands;
                let test = self.value_without_side_effects(test)?;
                Some(test.select(
                    self.value_without_side_effects(then)?,
                    self.value_without_side_effects(otherwise)?,
                ))
            }
        }
    }
}

/// Returns the first `test` in the loop's body that guards a `break` or `return`, and reads a
/// variable that the loop steps, as in `i = i + 1`. That test serves as the exit test of a loop
/// whose own test is constant.
fn find_exit_test_on_loop_counter<'l, 'a>(the_loop: &'l Loop<'a>) -> Option<&'l Expression<'a>> {
    let statements = [
        all_statements(&the_loop.body),
        all_statements(&the_loop.step),
    ]
    .concat();
    let assignments: Vec<_> = statements
        .iter()
        .flat_map(|(statement, _)| statement.assignments())
        .collect();
    let is_counter = |part: &&Expression| {
        let &&Expression::Name(name, _) = part else {
            return false;
        };
        let steps_it = |value: &Expression| match value.without_conversions() {
            Expression::Binary(_, operands) => {
                matches!(operands[0].without_conversions(), Expression::Name(own, _) if *own == name)
            }
            _ => false,
        };
        assignments
            .iter()
            .any(|&(target, value)| target == name && value.is_some_and(steps_it))
    };
    let exits = |block: &Block| {
        matches!(
            block.last(),
            Some((Statement::Break | Statement::Return(_), _))
        )
    };
    the_loop
        .body
        .iter()
        .find_map(|(statement, _)| match statement {
            Statement::If(test, then, otherwise) if exits(then) || exits(otherwise) => {
                test.subexpressions().iter().any(is_counter).then_some(test)
            }
            _ => None,
        })
}
