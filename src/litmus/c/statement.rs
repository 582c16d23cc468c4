//! Parses C's blocks, statements, declarations and transactions.

use super::arguments::TranslatedCall;
use super::intrinsics::acquire_after_control_tags;
use super::parser::Parser;
use super::specifiers::{self, Specifiers};
use super::types::{BaseType, Type};
use super::typing::TypedExpression;
use crate::base::error::{Diagnostic, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::litmus::tm::ast::{
    Assignment, Block, Expression, Loop, Statement, TransactionHeader, all_statements,
};
use crate::litmus::tm::syntax::thread_heading;

/// The keyword of the only transaction block in which `__transaction_cancel` is allowed.
const CANCELLABLE_TXN_KEYWORD: &str = "__transaction_atomic";
const TRANSACTION_KEYWORDS: [&str; 6] = [
    "synchronized",
    "atomic_noexcept",
    "atomic_commit",
    "atomic_cancel",
    CANCELLABLE_TXN_KEYWORD,
    "__transaction_relaxed",
];

impl<'a> Parser<'a> {
    pub fn parse_block(&mut self, input: &mut Cursor<'a>) -> ParseResult<Block<'a>> {
        let opened = input.offset();
        input.expect("{")?;
        let mut statements = Block::new();
        self.variables.open_scope();
        while !input.next_starts_with("}") && !is_past_thread_body(*input) {
            let next = self.parse_statement(input)?;
            if let (Some((Statement::Loop(wait), _)), [(Statement::Fence(tags), _)]) =
                (statements.last_mut(), &next[..])
            {
                // `smp_acquire__after_ctrl_dep()` relies on the control dependency of the loop
                // before it, and no compiler can remove a loop's branch.
                wait.keeps_control_dependency = *tags == acquire_after_control_tags();
            }
            statements.extend(next);
        }
        self.variables.close_scope();
        input.expect_closing_bracket("}", opened)?;
        Ok(statements)
    }

    pub fn parse_macro_body(&mut self, input: &mut Cursor<'a>) -> ParseResult<TranslatedCall<'a>> {
        let meaning = if input.next_starts_with("{") {
            TranslatedCall::Statements(self.parse_block(input)?)
        } else {
            TranslatedCall::Value(self.parse_assignment(input)?)
        };
        if input.at_end() {
            Ok(meaning)
        } else {
            Err(input.expected_error("the end of the macro"))
        }
    }

    /// Parses one C statement. The result is a list, because a declaration or a macro can translate
    /// to any number of statements.
    fn parse_statement(&mut self, input: &mut Cursor<'a>) -> ParseResult<Block<'a>> {
        input.nested(|input| {
            if input.next_starts_with("{") {
                return self.parse_block(input);
            }
            if let Some(compound) = self.parse_compound_statement(input)? {
                return Ok(vec![compound]);
            }
            let statements = if input.next_starts_with(";") {
                Block::new()
            } else {
                self.parse_simple_statement(input)?
            };
            input.expect(";")?;
            Ok(statements)
        })
    }

    /// Parses an `if`, a loop or a transaction, if one is next. The span returned covers only the
    /// part before the body, such as `if (x)`, or the test of a `do` loop.
    fn parse_compound_statement(
        &mut self,
        input: &mut Cursor<'a>,
    ) -> ParseResult<Option<(Statement<'a>, Span)>> {
        let start = input.offset();
        let mut ahead = *input;
        let word = ahead.name().unwrap_or_default();
        let is_transaction = (TRANSACTION_KEYWORDS.contains(&word)
            || (word == "atomic" && ahead.keyword("do")))
            && ahead.next_starts_with("{");
        if !is_transaction && !matches!(word, "if" | "while" | "do" | "for") {
            return Ok(None);
        }
        *input = ahead;
        Ok(Some(match word {
            "if" => {
                let test = self.parse_parenthesised_expression(input)?;
                let head = self.span_in_test(input.span_since(start));
                let then = self.parse_statement(input)?;
                let otherwise = if input.keyword("else") {
                    self.parse_statement(input)?
                } else {
                    Block::new()
                };
                (Statement::If(test, then, otherwise), head)
            }
            "while" | "for" => self.parse_while_or_for_loop(word, input, start)?,
            "do" => self.parse_do_loop(input)?,
            _ => self.parse_transaction(word, input, start)?,
        }))
    }

    /// Parses the rest of a `while` or `for` loop, whose keyword `word` began at offset `from`.
    fn parse_while_or_for_loop(
        &mut self,
        word: &str,
        input: &mut Cursor<'a>,
        from: usize,
    ) -> ParseResult<(Statement<'a>, Span)> {
        let mut the_loop = Loop {
            init: Block::new(),
            test: Expression::Number(1),
            tests_before_body: true,
            keeps_control_dependency: false,
            body: Block::new(),
            step: Block::new(),
        };
        self.variables.open_scope();
        if word == "while" {
            the_loop.test = self.parse_parenthesised_expression(input)?;
        } else {
            let opened = input.offset();
            input.expect("(")?;
            the_loop.init = self.parse_statement(input)?;
            if !input.next_starts_with(";") {
                the_loop.test = self.parse_expression(input)?;
            }
            input.expect(";")?;
            if !input.next_starts_with(")") {
                the_loop.step = self.parse_simple_statement(input)?;
            }
            input.expect_closing_bracket(")", opened)?;
        }
        let head = self.span_in_test(input.span_since(from));
        the_loop.body = self.parse_statement(input)?;
        self.variables.close_scope();
        Ok((Statement::Loop(Box::new(the_loop)), head))
    }

    fn parse_do_loop(&mut self, input: &mut Cursor<'a>) -> ParseResult<(Statement<'a>, Span)> {
        let body = self.parse_statement(input)?;
        let from = input.offset();
        if !input.keyword("while") {
            return Err(input.expected_error("`while` after the body of `do`"));
        }
        let test = self.parse_parenthesised_expression(input)?;
        let tail = self.span_in_test(input.span_since(from));
        input.expect(";")?;
        let the_loop = Loop {
            init: Block::new(),
            test,
            tests_before_body: false,
            keeps_control_dependency: false,
            body,
            step: Block::new(),
        };
        Ok((Statement::Loop(Box::new(the_loop)), tail))
    }

    fn parse_transaction(
        &mut self,
        word: &str,
        input: &mut Cursor<'a>,
        from: usize,
    ) -> ParseResult<(Statement<'a>, Span)> {
        let head = self.span_in_test(input.span_since(from));
        let body = self.parse_block(input)?;
        if word != CANCELLABLE_TXN_KEYWORD
            && let Some(cancel) = first_unnested_cancel_span(&body)
        {
            let message = format!("only `{CANCELLABLE_TXN_KEYWORD}` can be cancelled");
            return Err(Diagnostic::invalid(cancel, message));
        }
        Ok((
            Statement::Atomic(
                TransactionHeader {
                    name: None,
                    kind: None,
                },
                body,
                Block::new(),
            ),
            head,
        ))
    }

    /// Parses a statement that contains no other statement, without its semicolon.
    fn parse_simple_statement(&mut self, input: &mut Cursor<'a>) -> ParseResult<Block<'a>> {
        let start = input.offset();
        let mut ahead = *input;
        let statement = match ahead.name().unwrap_or_default() {
            "break" => Statement::Break,
            "continue" => Statement::Continue,
            "__transaction_cancel" => Statement::Abort,
            "assert" if ahead.next_starts_with("(") => {
                Statement::Assert(self.parse_parenthesised_expression(&mut ahead)?)
            }
            word @ ("return" | "goto" | "switch") => {
                return Err(Diagnostic::unsupported(
                    input.next_token(),
                    format!("`{word}` is not supported"),
                ));
            }
            _ => {
                return match Specifiers::take_type_in_declaration(input) {
                    Some(specifiers) => self.parse_declarators(specifiers, input, start),
                    None => self.parse_expression_statements(input),
                };
            }
        };
        *input = ahead;
        Ok(vec![(
            statement,
            self.span_in_test(input.span_since(start)),
        )])
    }

    /// Parses the declarators of a declaration that began at offset `from`, and returns an
    /// assignment for each non-static initialiser.
    fn parse_declarators(
        &mut self,
        specifiers: Specifiers,
        input: &mut Cursor<'a>,
        from: usize,
    ) -> ParseResult<Block<'a>> {
        let mut statements = Block::new();
        loop {
            let ty = specifiers::take_pointer_levels(input, specifiers.as_type());
            self.lint_type(ty, input.span_since(from));
            let (name, span) = input.expect_name("the name of a variable")?;
            if input.next_starts_with("[") {
                return Err(Diagnostic::unsupported(
                    span,
                    "an array must be a location: declare it in the initial state",
                ));
            }
            self.lint_declaration(name, span);
            if specifiers.is_static {
                let initial = self.parse_static_initialiser(ty, input)?;
                self.variables.declare(name, ty, Some(initial), span)?;
            } else {
                self.variables.declare(name, ty, None, span)?;
                if let Some(value) = self.parse_initialiser(ty, input)? {
                    statements.push((
                        Statement::Assign(name, value.expression),
                        self.span_in_test(input.span_since(from)),
                    ));
                }
            }
            if !input.eat(",") {
                return Ok(statements);
            }
        }
    }

    fn parse_initialiser(
        &mut self,
        ty: Type,
        input: &mut Cursor<'a>,
    ) -> ParseResult<Option<TypedExpression<'a>>> {
        let value = input
            .eat("=")
            .then(|| self.parse_assignment(input))
            .transpose()?;
        Ok(value.map(|value| self.builder.convert(value, ty)))
    }

    /// Parses the constant initialiser of a `static` variable. No two threads share code, so the
    /// variable is simply set before its thread starts.
    fn parse_static_initialiser(&mut self, ty: Type, input: &mut Cursor<'a>) -> ParseResult<u64> {
        let start = input.offset();
        let value = self
            .parse_initialiser(ty, input)?
            .unwrap_or(TypedExpression::int(0));
        value.as_number().ok_or_else(|| {
            Diagnostic::invalid(
                input.span_since(start),
                "a `static` variable must start as a number",
            )
        })
    }

    /// Parses comma-separated expressions that are evaluated only for their effects.
    fn parse_expression_statements(&mut self, input: &mut Cursor<'a>) -> ParseResult<Block<'a>> {
        let mut statements = self.parse_expression_statement(input)?;
        while input.eat(",") {
            statements.extend(self.parse_expression_statement(input)?);
        }
        Ok(statements)
    }

    fn parse_expression_statement(&mut self, input: &mut Cursor<'a>) -> ParseResult<Block<'a>> {
        let start = input.offset();
        if specifiers::take_cast(&mut { *input })
            .is_some_and(|ty| ty.equals_base_type(BaseType::Void))
        {
            specifiers::take_cast(input);
        }
        let value = match self.parse_call(input)? {
            Some(TranslatedCall::Statements(statements)) => return Ok(statements),
            Some(TranslatedCall::Value(value)) => {
                let first = self.parse_postfix(value, start, input)?;
                self.parse_rest_of_assignment(first, start, input)?
            }
            None => self.parse_assignment(input)?,
        };
        let span = input.span_since(start);
        if value
            .address()
            .is_some_and(|address| matches!(address.expression, Expression::Assign(..)))
        {
            let error = Diagnostic::unsupported(
                span,
                "in C this steps the pointer, and not what it points to",
            );
            return Err(error.help("put brackets around the location, as in `(*x)++`"));
        }
        let statement = as_statement(self.builder.to_rvalue(value).expression);
        Ok(vec![(statement, self.span_in_test(span))])
    }
}

/// Turns an expression into a statement. A simple assignment becomes `Assign` or `Store`, since
/// some lints recognise only those statements.
fn as_statement(expression: Expression) -> Statement {
    match expression {
        Expression::Assign(
            assignment @ Assignment {
                old_value_temporary: None,
                ..
            },
            operands,
        ) => match *operands {
            [Expression::Name(name, _), value] => Statement::Assign(name, value),
            [Expression::Read(address), value] => Statement::Store(*address, value),
            operands => Statement::Evaluate(Expression::Assign(assignment, Box::new(operands))),
        },
        other => Statement::Evaluate(other),
    }
}

/// Returns whether the input is at the next thread, the final condition or the end of the file,
/// which inside a block means that a `}` is missing.
fn is_past_thread_body(input: Cursor) -> bool {
    let mut ahead = input;
    specifiers::take_type(&mut ahead);
    let starts_thread =
        ahead.eat_with_parser(thread_heading).is_some() && ahead.next_starts_with("(");
    let starts_condition = ["exists", "forall", "locations", "filter"]
        .iter()
        .any(|word| input.sees_keyword(word));
    input.at_end() || starts_thread || starts_condition || input.next_starts_with("~exists")
}

/// Returns the span of the first `__transaction_cancel` in `block` outside nested transactions.
fn first_unnested_cancel_span(block: &Block) -> Option<Span> {
    let all = all_statements(block);
    let cancels = |block: &[&(Statement, Span)]| -> Vec<Span> {
        block
            .iter()
            .filter(|(statement, _)| matches!(statement, Statement::Abort))
            .map(|(_, span)| *span)
            .collect()
    };
    let inner: Vec<Span> = all
        .iter()
        .flat_map(|(statement, _)| match statement {
            Statement::Atomic(_, body, _) => cancels(&all_statements(body)),
            _ => Vec::new(),
        })
        .collect();
    cancels(&all)
        .into_iter()
        .find(|cancel| !inner.contains(cancel))
}
