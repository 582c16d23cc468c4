//! Parses the blocks and statements of `TM`.

use nom::Parser;
use nom::character::complete::{one_of, u32};
use nom::combinator::not;
use nom::sequence::delimited;

use super::expression::{
    binary_expression, not_assignable_error, parse_expression, parse_parenthesised_condition,
    parse_statement_target, take_compound_assignment, take_increment,
};
use crate::base::error::{Diagnostic, Error, ParseResult};
use crate::base::source::Span;
use crate::base::syntax::token::word;
use crate::base::syntax::{Cursor, IResult};
use crate::execution::Tags;
use crate::litmus::tm::ast::{
    Block, Expression, LocalDeclaration, Loop, Operator, Statement, TransactionHeader,
};

/// Parses a thread's name such as `P0`, and returns the thread's number.
pub(crate) fn thread_heading(input: &str) -> IResult<&str, u32> {
    delimited(one_of("Pp"), u32, not(word)).parse(input)
}

pub(super) fn parse_block<'a>(input: &mut Cursor<'a>) -> ParseResult<Block<'a>> {
    let opened = input.offset();
    let mut statements = Vec::new();
    input.expect("{")?;
    loop {
        while input.eat(";") {}
        // Stopping at the next thread, procedure or condition reports a missing `}` early.
        let mut ahead = *input;
        let starts_thread = ahead.eat_with_parser(thread_heading).is_some()
            && (ahead.next_starts_with("{") || ahead.next_starts_with(".."));
        let mut ahead = *input;
        let starts_procedure = ahead.keyword("fn") && ahead.name().is_some();
        let starts_condition = ["exists", "forall"]
            .iter()
            .any(|word| input.sees_keyword(word))
            || input.next_starts_with("~exists");
        if input.next_starts_with("}")
            || input.at_end()
            || starts_thread
            || starts_procedure
            || starts_condition
        {
            input.expect_closing_bracket("}", opened)?;
            return Ok(statements);
        }
        statements.push(input.nested(parse_statement)?);
    }
}

/// Parses the body of a branch or a loop: a block, or as in C a single statement.
fn parse_body<'a>(input: &mut Cursor<'a>) -> ParseResult<Block<'a>> {
    if input.next_starts_with("{") {
        parse_block(input)
    } else if input.eat(";") {
        Ok(Vec::new())
    } else {
        Ok(vec![input.nested(parse_statement)?])
    }
}

fn parse_else_block<'a>(input: &mut Cursor<'a>) -> ParseResult<Block<'a>> {
    if input.keyword("else") {
        parse_body(input)
    } else {
        Ok(Vec::new())
    }
}

fn parse_transaction_header<'a>(input: &mut Cursor<'a>) -> ParseResult<TransactionHeader<'a>> {
    let first = input.name();
    if let Some(kind) = first.and_then(|word| word.parse().ok()) {
        return Ok(TransactionHeader {
            name: None,
            kind: Some(kind),
        });
    }
    let span = input.next_token();
    let kind = input
        .name()
        .map(str::parse)
        .transpose()
        .map_err(|error: Error| Diagnostic::syntax(span, error.message()))?;
    Ok(TransactionHeader { name: first, kind })
}

/// Parses a statement and returns it with its span, which for a compound statement covers only the
/// part before the body, such as `if (x)`.
fn parse_statement<'a>(input: &mut Cursor<'a>) -> ParseResult<(Statement<'a>, Span)> {
    let start = input.offset();
    if input.keyword("atomic") {
        let header = parse_transaction_header(input)?;
        let head = input.span_since(start);
        return Ok((
            Statement::Atomic(header, parse_block(input)?, parse_else_block(input)?),
            head,
        ));
    }
    if eat_unreserved_keyword(input, "for") {
        return parse_for_loop(input, start);
    }
    if eat_unreserved_keyword(input, "do") {
        return parse_do_loop(input);
    }
    let Some(word) = ["if", "while", "within", "ifcommit"]
        .into_iter()
        .find(|word| input.sees_keyword(word))
    else {
        let simple = parse_simple_statement(input)?;
        let span = input.span_since(start);
        expect_statement_end(input)?;
        return Ok((simple, span));
    };
    input.keyword(word);
    let subject = if matches!(word, "if" | "while") {
        parse_parenthesised_condition(input)?
    } else {
        parse_expression(input)?
    };
    let head = input.span_since(start);
    let first = parse_body(input)?;
    let statement = match word {
        "if" => Statement::If(subject, first, parse_else_block(input)?),
        "while" => Statement::Loop(Box::new(Loop {
            init: Block::new(),
            test: subject,
            tests_before_body: true,
            keeps_control_dependency: false,
            body: first,
            step: Block::new(),
        })),
        "within" => Statement::Within(subject, first),
        _ => Statement::IfCommit(subject, first, parse_else_block(input)?),
    };
    Ok((statement, head))
}

fn expect_statement_end(input: &mut Cursor) -> ParseResult<()> {
    if input.next_starts_with("}") {
        Ok(())
    } else {
        input.expect(";")
    }
}

/// Consumes the keyword `word`, unless the next token shows that `word` is a name being assigned.
fn eat_unreserved_keyword(input: &mut Cursor, word: &str) -> bool {
    let mut ahead = *input;
    if !ahead.keyword(word) {
        return false;
    }
    let is_name = ["=", "[", "++", "--"]
        .iter()
        .any(|token| ahead.next_starts_with(token))
        || take_compound_assignment(&mut { ahead }).is_some();
    if !is_name {
        *input = ahead;
    }
    !is_name
}

/// Parses a clause of a `for` loop: comma-separated simple statements up to the token `end`.
fn parse_for_clause<'a>(input: &mut Cursor<'a>, end: &str) -> ParseResult<Block<'a>> {
    let mut statements = Block::new();
    while !input.next_starts_with(end) && (statements.is_empty() || input.eat(",")) {
        let start = input.offset();
        statements.push((parse_simple_statement(input)?, input.span_since(start)));
    }
    Ok(statements)
}

fn parse_for_loop<'a>(input: &mut Cursor<'a>, from: usize) -> ParseResult<(Statement<'a>, Span)> {
    let opened = input.offset();
    input.expect("(")?;
    let init = parse_for_clause(input, ";")?;
    input.expect(";")?;
    let test = if input.next_starts_with(";") {
        Expression::Number(1)
    } else {
        parse_expression(input)?
    };
    input.expect(";")?;
    let step = parse_for_clause(input, ")")?;
    input.expect_closing_bracket(")", opened)?;
    let head = input.span_since(from);
    let the_loop = Loop {
        init,
        test,
        tests_before_body: true,
        keeps_control_dependency: false,
        body: parse_body(input)?,
        step,
    };
    Ok((Statement::Loop(Box::new(the_loop)), head))
}

/// Parses the rest of a `do` loop, and returns the loop with the span of its `while` test.
fn parse_do_loop<'a>(input: &mut Cursor<'a>) -> ParseResult<(Statement<'a>, Span)> {
    let body = parse_body(input)?;
    let from = input.offset();
    if !input.keyword("while") {
        return Err(input.expected_error("`while` after the body of `do`"));
    }
    let the_loop = Loop {
        init: Block::new(),
        test: parse_parenthesised_condition(input)?,
        tests_before_body: false,
        keeps_control_dependency: false,
        body,
        step: Block::new(),
    };
    let tail = input.span_since(from);
    expect_statement_end(input)?;
    Ok((Statement::Loop(Box::new(the_loop)), tail))
}

/// Parses the declarations after the keyword `local`, such as `a, b = 1, c[4]`.
pub(super) fn parse_local_declarations<'a>(
    input: &mut Cursor<'a>,
) -> ParseResult<Vec<LocalDeclaration<'a>>> {
    let mut locals = Vec::new();
    while locals.is_empty() || input.eat(",") {
        let (name, span) = input.expect_name("the name of a variable")?;
        let opened = input.offset();
        let length = input
            .eat("[")
            .then(|| parse_expression(input))
            .transpose()?;
        if length.is_some() {
            input.expect_closing_bracket("]", opened)?;
        }
        let initial = input
            .eat("=")
            .then(|| parse_expression(input))
            .transpose()?;
        locals.push(LocalDeclaration {
            name,
            span,
            array_length: length,
            initial_value: initial,
        });
    }
    Ok(locals)
}

/// Parses a `return`, `local`, `assert` or `assume` statement, if one is next.
fn parse_keyword_statement<'a>(input: &mut Cursor<'a>) -> ParseResult<Option<Statement<'a>>> {
    let is_called = |input: &mut Cursor, word: &str| {
        let mut ahead = *input;
        ahead.keyword(word) && ahead.next_starts_with("(") && input.keyword(word)
    };
    Ok(Some(if eat_unreserved_keyword(input, "return") {
        let has_value = !input.next_starts_with(";") && !input.next_starts_with("}");
        Statement::Return(has_value.then(|| parse_expression(input)).transpose()?)
    } else if eat_unreserved_keyword(input, "local") {
        Statement::Local(parse_local_declarations(input)?)
    } else if is_called(input, "assert") {
        Statement::Assert(parse_parenthesised_condition(input)?)
    } else if is_called(input, "assume") {
        Statement::Assume(parse_parenthesised_condition(input)?)
    } else {
        return Ok(None);
    }))
}

/// Parses a single-word statement such as `fence` or `abort`, if one is next.
fn parse_one_word_statement<'a>(input: &mut Cursor<'a>) -> ParseResult<Option<Statement<'a>>> {
    let mut ahead = *input;
    let word = ahead.name().unwrap_or_default();
    if !ahead.next_starts_with(";") && !ahead.next_starts_with("}") {
        return Ok(None);
    }
    let statement = match word.to_ascii_lowercase().as_str() {
        "fence" => Statement::Fence(Tags::FULL_FENCE),
        "lwfence" => Statement::Fence(Tags::LIGHT_FENCE),
        "cfence" => Statement::Fence(Tags::CONTROL_FENCE),
        "abort" => Statement::Abort,
        "fault" => Statement::Fault,
        "break" => Statement::Break,
        "continue" => Statement::Continue,
        "skip" => Statement::Evaluate(Expression::Number(0)),
        "commit" => {
            let message = "a commit names its transaction: `ifcommit t { }`";
            return Err(Diagnostic::syntax(input.next_token(), message));
        }
        _ => return Ok(None),
    };
    *input = ahead;
    Ok(Some(statement))
}

fn parse_simple_statement<'a>(input: &mut Cursor<'a>) -> ParseResult<Statement<'a>> {
    if let Some(statement) = parse_one_word_statement(input)? {
        return Ok(statement);
    }
    if let Some(statement) = parse_keyword_statement(input)? {
        return Ok(statement);
    }
    let start = input.offset();
    let prefix = take_increment(input);
    let target = parse_statement_target(input)?;
    let span = input.span_since(start);
    if let Some(operator) = prefix.or_else(|| take_increment(input)) {
        return assignment_statement(target, span, Some(operator), Expression::Number(1));
    }
    let operator = take_compound_assignment(input);
    if operator.is_none() {
        if let Expression::Call(..) = target {
            return Ok(Statement::Evaluate(target));
        }
        if matches!(
            target,
            Expression::Name("int" | "long" | "let" | "var" | "auto", _)
        ) && { *input }.name().is_some()
        {
            return Err(Diagnostic::syntax(
                span,
                "a variable needs no declaration: assign it",
            ));
        }
        input.expect("=")?;
        if let Expression::Name(name, _) = target
            && input.keyword("begin")
        {
            return Ok(Statement::Begin(name, parse_transaction_header(input)?));
        }
    }
    assignment_statement(target, span, operator, parse_expression(input)?)
}

/// Builds the statement for a simple or compound assignment. `span` is the span of `target`.
fn assignment_statement<'a>(
    target: Expression<'a>,
    span: Span,
    operator: Option<Operator>,
    value: Expression<'a>,
) -> ParseResult<Statement<'a>> {
    Ok(match (target, operator) {
        (Expression::Read(address), Some(operator)) if address.has_side_effect() => {
            Statement::Update(*address, operator, value)
        }
        (target, Some(operator)) => {
            return assignment_statement(
                target.clone(),
                span,
                None,
                binary_expression(operator, target, value),
            );
        }
        (Expression::Name(name, _), None) => Statement::Assign(name, value),
        (Expression::Read(address), None) => Statement::Store(*address, value),
        _ => return Err(not_assignable_error(span)),
    })
}
