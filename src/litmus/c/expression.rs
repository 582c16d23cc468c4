//! Parses C's expressions.

use nom::bytes::complete::tag;
use nom::character::complete::one_of;
use nom::combinator::not;
use nom::sequence::terminated;

use super::addresses::{TRUNCATED_ADDRESS_MESSAGE, mask_truncates_address, truncates_address};
use super::arguments::TranslatedCall;
use super::parser::Parser;
use super::specifiers;
use super::types::Type;
use super::typing::TypedExpression;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::{Cursor, token};
use crate::litmus::tm::ast::{Expression, Operator};
use crate::litmus::tm::primitive::YieldedValue;
use crate::litmus::tm::syntax::{
    take_binary_operator, take_compound_assignment, take_increment, take_postfix_increment,
};

impl<'a> Parser<'a> {
    /// Parses a full expression, which may use the comma operator, as an rvalue.
    pub fn parse_expression(&mut self, input: &mut Cursor<'a>) -> ParseResult<Expression<'a>> {
        let value = self.parse_comma_expression(input)?;
        Ok(self.builder.to_rvalue(value).expression)
    }

    /// Parses a full expression in parentheses, as an rvalue.
    pub fn parse_parenthesised_expression(
        &mut self,
        input: &mut Cursor<'a>,
    ) -> ParseResult<Expression<'a>> {
        let opened = input.offset();
        input.expect("(")?;
        let inner = self.parse_expression(input)?;
        input.expect_closing_bracket(")", opened)?;
        Ok(inner)
    }

    fn parse_comma_expression(
        &mut self,
        input: &mut Cursor<'a>,
    ) -> ParseResult<TypedExpression<'a>> {
        let first = self.parse_assignment(input)?;
        if !input.eat(",") {
            return Ok(first);
        }
        let rest = input.nested(|input| self.parse_comma_expression(input))?;
        Ok(self
            .builder
            .let_bind(first, |_| self.builder.to_rvalue(rest)))
    }

    /// Parses an assignment expression, which is any expression without a top-level comma.
    pub fn parse_assignment(&mut self, input: &mut Cursor<'a>) -> ParseResult<TypedExpression<'a>> {
        input.nested(|input| {
            let start = input.offset();
            let first = self.parse_unary(input)?;
            self.parse_rest_of_assignment(first, start, input)
        })
    }

    /// Parses the rest of an assignment expression whose `first` operand began at offset `start`.
    pub fn parse_rest_of_assignment(
        &mut self,
        first: TypedExpression<'a>,
        start: usize,
        input: &mut Cursor<'a>,
    ) -> ParseResult<TypedExpression<'a>> {
        let span = input.span_since(start);
        let operator = take_compound_assignment(input);
        if operator.is_some()
            || input
                .eat_with_parser(terminated(tag("="), not(tag("="))))
                .is_some()
        {
            let value = self.parse_assignment(input)?;
            return self.build_assignment(first, span, operator, value, YieldedValue::New);
        }
        let test = self.parse_binary_operations(first, start, 0, input)?;
        if !input.eat("?") {
            return Ok(test);
        }
        let then = self.parse_comma_expression(input)?;
        input.expect(":")?;
        let otherwise = self.parse_assignment(input)?;
        Ok(self.builder.conditional(test, then, otherwise))
    }

    fn build_assignment(
        &mut self,
        mut target: TypedExpression<'a>,
        span: Span,
        operator: Option<Operator>,
        value: TypedExpression<'a>,
        yields: YieldedValue,
    ) -> ParseResult<TypedExpression<'a>> {
        let mut value = self.builder.to_rvalue(value);
        match &mut target.expression {
            &mut Expression::Name(name, span) if operator.is_none() => {
                self.lint_assignment(name, span);
                target.ty = self.variables.record_assigned_type(name, value.ty, span)?;
            }
            &mut Expression::Name(name, span) if self.variables.is_parameter(name) => {
                self.variables.record_assigned_type(name, target.ty, span)?;
            }
            Expression::Read(address) if operator.is_none() => {
                self.unsequence_operands(vec![address, &mut value.expression], span)
            }
            Expression::Read(_) => self.warn_if_unsequenced(&value.expression, span),
            _ => {}
        }
        self.builder
            .assign(target, self.span_in_test(span), operator, value, yields)
    }

    /// Parses the binary operators and operands that follow the operand `left`, as long as their
    /// precedence is higher than `above`. `left` began at offset `start`.
    fn parse_binary_operations(
        &mut self,
        mut left: TypedExpression<'a>,
        start: usize,
        above: u8,
        input: &mut Cursor<'a>,
    ) -> ParseResult<TypedExpression<'a>> {
        let mut levels = 0;
        while let Some((operator, precedence)) = take_binary_operator(input, above) {
            input.enter_nesting_level()?;
            levels += 1;
            left = self.builder.to_rvalue(left);
            let middle = input.offset();
            let operand = self.parse_unary(input)?;
            let right = self.parse_binary_operations(operand, middle, precedence, input)?;
            let mut right = self.builder.to_rvalue(right);
            if !matches!(operator, Operator::And | Operator::Or) {
                self.unsequence_operands(
                    vec![&mut left.expression, &mut right.expression],
                    input.span_since(start),
                );
            }
            if operator == Operator::BitAnd && mask_truncates_address(&left, &right) {
                self.warn(input.span_since(start), TRUNCATED_ADDRESS_MESSAGE);
            }
            left = self.builder.binary(operator, left, right);
        }
        for _ in 0..levels {
            input.leave_nesting_level();
        }
        Ok(left)
    }

    fn parse_unary(&mut self, input: &mut Cursor<'a>) -> ParseResult<TypedExpression<'a>> {
        let start = input.offset();
        let token = input.next_token();
        self.builder.current_span.set(self.span_in_test(token));
        if let Some(to) = self.parse_cast(input) {
            let operand = input.nested(|input| self.parse_unary(input))?;
            if truncates_address(&operand, to) {
                self.warn(input.span_since(start), TRUNCATED_ADDRESS_MESSAGE);
            }
            return Ok(self.builder.convert(operand, to));
        }
        if let Some(step) = take_increment(input) {
            let operand = input.nested(|input| self.parse_unary(input))?;
            // Before a number, `++` and `--` are two signs, which cancel out.
            return match operand.as_number() {
                Some(_) => Ok(operand),
                None => self.build_assignment(
                    operand,
                    input.span_since(start),
                    Some(step),
                    TypedExpression::int(1),
                    YieldedValue::New,
                ),
            };
        }
        let Some(operator) = input.eat_with_parser(terminated(one_of("*-+!~&"), not(tag("="))))
        else {
            let primary = self.parse_primary(input)?;
            return self.parse_postfix(primary, start, input);
        };
        let operand = input.nested(|input| self.parse_unary(input))?;
        match operator {
            '*' => Ok(self.builder.dereference(operand)),
            '&' => operand.address().ok_or_else(|| {
                let error = Diagnostic::unsupported(token, "a variable has no address");
                error.help("a parameter is already the address of its location")
            }),
            _ => Ok(self.builder.unary(operator, operand)),
        }
    }

    /// Parses a cast prefix `(type)`, if one is next. A variable's name in parentheses is not a
    /// cast.
    fn parse_cast(&mut self, input: &mut Cursor<'a>) -> Option<Type> {
        let mut ahead = *input;
        let is_variable = ahead.eat("(")
            && ahead
                .name()
                .is_some_and(|name| self.variables.is_variable(name));
        let start = input.offset();
        let to = (!is_variable).then(|| specifiers::take_cast(input))??;
        self.lint_type(to, input.span_since(start));
        Some(to)
    }

    /// Parses any subscripts and a `++` or `--` after `operand`, which began at offset `start`.
    pub fn parse_postfix(
        &mut self,
        operand: TypedExpression<'a>,
        start: usize,
        input: &mut Cursor<'a>,
    ) -> ParseResult<TypedExpression<'a>> {
        let opened = input.offset();
        if input.eat("[") {
            let index = self.parse_comma_expression(input)?;
            input.expect_closing_bracket("]", opened)?;
            let element = self.builder.array_element(operand, index);
            return input.nested(|input| self.parse_postfix(element, start, input));
        }
        if input.next_starts_with("->") || input.next_starts_with(".") {
            return Err(Diagnostic::unsupported(
                input.next_token(),
                "structures are not supported",
            ));
        }
        let span = input.span_since(start);
        match take_postfix_increment(input) {
            Some(step) => self.build_assignment(
                operand,
                span,
                Some(step),
                TypedExpression::int(1),
                YieldedValue::Old,
            ),
            None => Ok(operand),
        }
    }

    fn parse_primary(&mut self, input: &mut Cursor<'a>) -> ParseResult<TypedExpression<'a>> {
        let opened = input.offset();
        let token = input.next_token();
        if input.next_byte().is_ascii_digit() {
            let number = parse_integer_constant(input)?;
            self.lint_type(number.ty, token);
            return Ok(number);
        }
        if input.eat("(") {
            let inner = self.parse_comma_expression(input)?;
            input.expect_closing_bracket(")", opened)?;
            return Ok(inner);
        }
        if input.next_starts_with("sizeof")
            && !self.variables.is_variable("sizeof")
            && input.keyword("sizeof")
        {
            let ty = match specifiers::take_cast(input) {
                Some(ty) => ty,
                None => input.nested(|input| self.parse_unary(input))?.ty,
            };
            let bytes = ty
                .value_type()
                .map(|known| Expression::Number(known.bytes.into()));
            let lack = || {
                Diagnostic::unsupported(
                    input.span_since(opened),
                    "the size of this type is not known",
                )
            };
            return Ok(TypedExpression::new(bytes.ok_or_else(lack)?, Type::SIZE_T));
        }
        match self.parse_call(input)? {
            Some(TranslatedCall::Value(value)) => Ok(value),
            Some(TranslatedCall::Statements(_)) => {
                Err(Diagnostic::invalid(token, "this has no value"))
            }
            None => {
                let (name, span) = input.expect_name("an expression")?;
                self.resolve_name(name, span)
            }
        }
    }
}

/// Parses an integer constant, and gives it the first type that its suffix allows and that can hold
/// its value.
fn parse_integer_constant<'a>(input: &mut Cursor) -> ParseResult<TypedExpression<'a>> {
    let token = input.next_token();
    if { *input }
        .eat_with_parser((tag("0"), one_of("0123456789")))
        .is_some()
    {
        return Err(Diagnostic::unsupported(
            token,
            "octal numbers are not supported: leave out the leading 0",
        ));
    }
    let is_decimal = !input.next_starts_with("0");
    let number = input.expect_integer("a number")?;
    let suffix = input
        .is_adjacent_to_last_token()
        .then(|| input.eat_with_parser(token::word))
        .flatten();
    let (is_unsigned, is_long) = match suffix.unwrap_or_default().to_ascii_lowercase().as_str() {
        "" => (false, false),
        "u" => (true, false),
        "l" | "ll" => (false, true),
        "ul" | "lu" | "ull" | "llu" => (true, true),
        _ => return Err(Diagnostic::syntax(token, "this is no integer")),
    };
    let fits = |ty: &Type| {
        let register_type = ty.register_type();
        let has_sign = if register_type.signed {
            !is_unsigned
        } else {
            is_unsigned || !is_decimal
        };
        has_sign
            && (register_type.bytes == 8 || !is_long)
            && number <= register_type.mask() >> u8::from(register_type.signed)
    };
    let candidates = [Type::INT, Type::integer(4, false), Type::LONG];
    let ty = candidates.into_iter().find(fits).unwrap_or(Type::SIZE_T);
    Ok(TypedExpression::new(Expression::Number(number), ty))
}
