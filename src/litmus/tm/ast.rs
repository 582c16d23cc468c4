//! The syntax tree of a `TM` thread, and ways to walk it.

use crate::base::source::Span;
use crate::execution::{Kind, Tags};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    Equal,
    Differ,
    Less,
    AtMost,
    Greater,
    AtLeast,
    ShiftLeft,
    ShiftRight,
    Add,
    Sub,
    Mul,
    Div,
    Rem,
}

#[derive(Clone, Debug)]
pub(super) enum Expression<'a> {
    Number(u64),
    Name(&'a str, Span),
    Read(Box<Expression<'a>>),
    Binary(Operator, Box<[Expression<'a>; 2]>),
    Conditional(Box<[Expression<'a>; 3]>),
    Call(&'a str, Span, Vec<Expression<'a>>),
}

pub(super) type Block<'a> = Vec<(Statement<'a>, Span)>;

/// What may follow `atomic` or `begin`.
#[derive(Debug)]
pub(super) struct Opening<'a> {
    pub name: Option<&'a str>,
    pub kind: Option<Kind>,
}

#[derive(Debug)]
pub(super) enum Statement<'a> {
    Assign(&'a str, Expression<'a>),
    Store(Expression<'a>, Expression<'a>),
    Evaluate(Expression<'a>),
    If(Expression<'a>, Block<'a>, Block<'a>),
    While(Expression<'a>, Block<'a>),
    Fence(Tags),
    Abort,
    Fault,
    Begin(&'a str, Opening<'a>),
    Within(Expression<'a>, Block<'a>),
    IfCommit(Expression<'a>, Block<'a>, Block<'a>),
    Atomic(Opening<'a>, Block<'a>, Block<'a>),
}

impl<'a> Expression<'a> {
    pub fn operands(&self) -> &[Expression<'a>] {
        match self {
            Expression::Number(_) | Expression::Name(..) => &[],
            Expression::Read(address) => std::slice::from_ref(address),
            Expression::Binary(_, operands) => &operands[..],
            Expression::Conditional(operands) => &operands[..],
            Expression::Call(.., arguments) => arguments,
        }
    }

    /// Itself and all that it is made of.
    pub fn parts(&self) -> Vec<&Expression<'a>> {
        let mut parts = vec![self];
        let mut next = 0;
        while let Some(part) = parts.get(next) {
            parts.extend(part.operands());
            next += 1;
        }
        parts
    }
}

impl<'a> Statement<'a> {
    /// Those that it evaluates itself.
    pub fn expressions(&self) -> Vec<&Expression<'a>> {
        match self {
            Statement::Store(address, value) => vec![address, value],
            Statement::Assign(_, only)
            | Statement::Evaluate(only)
            | Statement::If(only, ..)
            | Statement::While(only, _)
            | Statement::Within(only, _)
            | Statement::IfCommit(only, ..) => vec![only],
            _ => Vec::new(),
        }
    }

    /// The register that it sets.
    pub fn target(&self) -> Option<&'a str> {
        if let Statement::Assign(name, _) | Statement::Begin(name, _) = self {
            Some(name)
        } else {
            None
        }
    }
}

/// The statements of `block` and of the blocks inside it, as they stand in the text.
pub(super) fn flatten<'b, 'a>(block: &'b Block<'a>) -> Vec<&'b (Statement<'a>, Span)> {
    let mut all = Vec::new();
    for entry in block {
        all.push(entry);
        let (statement, _) = entry;
        match statement {
            Statement::While(_, body) | Statement::Within(_, body) => all.extend(flatten(body)),
            Statement::If(_, a, b) | Statement::IfCommit(_, a, b) | Statement::Atomic(_, a, b) => {
                all.extend(flatten(a));
                all.extend(flatten(b));
            }
            _ => {}
        }
    }
    all
}
