//! C's blocks, statements and declarations, and its spellings of a transaction.

use super::parser::{Meaning, Parser};
use super::types::{self, Type};
use crate::base::error::{Diagnostic, Parsed};
use crate::base::source::Span;
use crate::base::syntax::Cursor;
use crate::litmus::tm::ast::{Block, Expression, Loop, Opening, Statement, flatten};
use crate::litmus::tm::syntax::{assignment, compound_assignment, increment, thread_heading};

const CANCELLABLE: &str = "__transaction_atomic";
const TRANSACTIONS: [&str; 6] = [
    "synchronized",
    "atomic_noexcept",
    "atomic_commit",
    "atomic_cancel",
    CANCELLABLE,
    "__transaction_relaxed",
];

impl<'a> Parser<'a> {
    pub fn block(&mut self, input: &mut Cursor<'a>) -> Parsed<Block<'a>> {
        let opened = input.offset();
        input.expect("{")?;
        let mut statements = Block::new();
        self.scopes.push(Vec::new());
        while !input.sees("}") && !ends_every_block(*input) {
            statements.extend(self.statement(input)?);
        }
        self.scopes.pop();
        input.close("}", opened)?;
        Ok(statements)
    }

    pub fn macro_body(&mut self, input: &mut Cursor<'a>) -> Parsed<Meaning<'a>> {
        let meaning = if input.sees("{") {
            Meaning::Effect(self.block(input)?)
        } else {
            Meaning::Value(self.expression(input)?)
        };
        if input.at_end() {
            Ok(meaning)
        } else {
            Err(input.expected("the end of the macro"))
        }
    }

    /// A declaration or a macro may stand for any number.
    fn statement(&mut self, input: &mut Cursor<'a>) -> Parsed<Block<'a>> {
        input.nested(|input| {
            if input.sees("{") {
                return self.block(input);
            }
            if let Some(compound) = self.compound(input)? {
                return Ok(vec![compound]);
            }
            let statements = if input.sees(";") {
                Block::new()
            } else {
                self.simple(input)?
            };
            input.expect(";")?;
            Ok(statements)
        })
    }

    /// Its span is that of its head, or for `do` of its test.
    fn compound(&mut self, input: &mut Cursor<'a>) -> Parsed<Option<(Statement<'a>, Span)>> {
        let start = input.offset();
        let mut ahead = *input;
        let word = ahead.name().unwrap_or_default();
        let is_transaction = (TRANSACTIONS.contains(&word)
            || (word == "atomic" && ahead.keyword("do")))
            && ahead.sees("{");
        if !is_transaction && !matches!(word, "if" | "while" | "do" | "for") {
            return Ok(None);
        }
        *input = ahead;
        Ok(Some(match word {
            "if" => {
                let test = self.bracketed(input)?;
                let head = self.place(input.since(start));
                let then = self.statement(input)?;
                let otherwise = if input.keyword("else") {
                    self.statement(input)?
                } else {
                    Block::new()
                };
                (Statement::If(test, then, otherwise), head)
            }
            "while" | "for" => self.tested_first(word, input, start)?,
            "do" => self.tested_last(input)?,
            _ => self.transaction(word, input, start)?,
        }))
    }

    fn tested_first(
        &mut self,
        word: &str,
        input: &mut Cursor<'a>,
        from: usize,
    ) -> Parsed<(Statement<'a>, Span)> {
        let mut repeated = Loop {
            start: Block::new(),
            test: Expression::Number(1),
            is_tested_first: true,
            keeps_control: false,
            body: Block::new(),
            step: Block::new(),
        };
        self.scopes.push(Vec::new());
        if word == "while" {
            repeated.test = self.bracketed(input)?;
        } else {
            let opened = input.offset();
            input.expect("(")?;
            repeated.start = self.statement(input)?;
            if !input.sees(";") {
                repeated.test = self.expression(input)?;
            }
            input.expect(";")?;
            if !input.sees(")") {
                repeated.step = self.simple(input)?;
            }
            input.close(")", opened)?;
        }
        let head = self.place(input.since(from));
        repeated.body = self.statement(input)?;
        self.scopes.pop();
        Ok((Statement::Loop(Box::new(repeated)), head))
    }

    fn tested_last(&mut self, input: &mut Cursor<'a>) -> Parsed<(Statement<'a>, Span)> {
        let body = self.statement(input)?;
        let from = input.offset();
        if !input.keyword("while") {
            return Err(input.expected("`while` after the body of `do`"));
        }
        let test = self.bracketed(input)?;
        let tail = self.place(input.since(from));
        input.expect(";")?;
        let repeated = Loop {
            start: Block::new(),
            test,
            is_tested_first: false,
            keeps_control: false,
            body,
            step: Block::new(),
        };
        Ok((Statement::Loop(Box::new(repeated)), tail))
    }

    fn transaction(
        &mut self,
        word: &str,
        input: &mut Cursor<'a>,
        from: usize,
    ) -> Parsed<(Statement<'a>, Span)> {
        let head = self.place(input.since(from));
        let body = self.block(input)?;
        if word != CANCELLABLE
            && let Some(cancel) = own_cancel(&body)
        {
            let message = format!("only `{CANCELLABLE}` can be cancelled");
            return Err(Diagnostic::invalid(cancel, message));
        }
        Ok((
            Statement::Atomic(
                Opening {
                    name: None,
                    kind: None,
                },
                body,
                Block::new(),
            ),
            head,
        ))
    }

    fn simple(&mut self, input: &mut Cursor<'a>) -> Parsed<Block<'a>> {
        let start = input.offset();
        let mut ahead = *input;
        let statement = match ahead.name().unwrap_or_default() {
            "break" => Statement::Break,
            "continue" => Statement::Continue,
            "__transaction_cancel" => Statement::Abort,
            "assert" if ahead.sees("(") => Statement::Assert(self.bracketed(&mut ahead)?),
            word @ ("return" | "goto" | "switch") => {
                return Err(Diagnostic::unsupported(
                    input.next_token(),
                    format!("`{word}` is not supported"),
                ));
            }
            _ => {
                return match self.noted_type(input, types::take_declared) {
                    Some(of) => self.declarators(of, input, start),
                    None => self.action(input),
                };
            }
        };
        *input = ahead;
        Ok(vec![(statement, self.place(input.since(start)))])
    }

    /// What follows the type of a declaration, which began at `from`.
    fn declarators(
        &mut self,
        mut of: Type,
        input: &mut Cursor<'a>,
        from: usize,
    ) -> Parsed<Block<'a>> {
        let mut statements = Block::new();
        loop {
            while input.eat("*") {
                of.is_pointer = true;
            }
            let (name, span) = input.expect_name("the name of a variable")?;
            if input.sees("[") {
                return Err(Diagnostic::unsupported(
                    span,
                    "an array must be a location: declare it in the initial state",
                ));
            }
            self.check_declaration(name, span);
            self.declare_as(of, name, span)?;
            if input.eat("=") {
                let value = self.expression(input)?;
                statements.push((
                    self.converted(Statement::Assign(name, value)),
                    self.place(input.since(from)),
                ));
            }
            if !input.eat(",") {
                return Ok(statements);
            }
            of.is_pointer = false;
        }
    }

    /// An assignment, or an expression for the sake of its effects.
    fn action(&mut self, input: &mut Cursor<'a>) -> Parsed<Block<'a>> {
        let start = input.offset();
        while types::take_cast(input).is_some() {}
        let prefix = increment(input);
        let starts_with_star = input.sees("*");
        let target = match self.call(input)? {
            Some(Meaning::Effect(statements)) => return Ok(statements),
            Some(Meaning::Value(value)) => value,
            None => self.unary(input)?,
        };
        let target_span = input.since(start);
        let step = prefix.or_else(|| increment(input));
        if starts_with_star && prefix.is_none() && step.is_some() {
            let error = Diagnostic::unsupported(
                input.since(start),
                "in C this steps the pointer, and not what it points to",
            );
            return Err(error.help("put brackets around the location, as in `(*x)++`"));
        }
        let operator = step.or_else(|| compound_assignment(input));
        if operator.is_none() && input.sees(";") {
            return Ok(vec![(Statement::Evaluate(target), self.place(target_span))]);
        }
        if operator.is_none() {
            input
                .expect("=")
                .map_err(|_| input.expected("`;` or `=`"))?;
        }
        let value = if step.is_some() {
            Expression::Number(1)
        } else {
            self.expression(input)?
        };
        if let (Expression::Name(name, span), None) = (&target, operator) {
            self.check_assignment(name, *span);
            self.declare(name, *span)?;
        }
        let statement = self.converted(assignment(target, target_span, operator, value)?);
        let mut statements = vec![(statement, self.place(input.since(start)))];
        self.loosen_statements(&mut statements);
        Ok(statements)
    }
}

/// A missing `}` is noticed where the next part of the test starts.
fn ends_every_block(input: Cursor) -> bool {
    let mut ahead = input;
    types::take(&mut ahead);
    let starts_thread = thread_heading(&mut ahead).is_some() && ahead.sees("(");
    let starts_condition = ["exists", "forall", "locations", "filter"]
        .iter()
        .any(|word| input.sees_keyword(word));
    input.at_end() || starts_thread || starts_condition || input.sees("~exists")
}

/// Where `block` cancels the transaction around it, if it does.
fn own_cancel(block: &Block) -> Option<Span> {
    let all = flatten(block);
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
            Statement::Atomic(_, body, _) => cancels(&flatten(body)),
            _ => Vec::new(),
        })
        .collect();
    cancels(&all)
        .into_iter()
        .find(|cancel| !inner.contains(cancel))
}
