//! The syntax tree of `TM` code, and ways to walk it.

pub(crate) use super::operators::Operator;
use super::primitive::Primitive;
use crate::base::source::Span;
use crate::execution::{Kind, Tags};

#[derive(Clone, Debug)]
pub(crate) enum Expression<'a> {
    Number(u64),
    Name(&'a str, Span),
    Read(Box<Expression<'a>>),
    Binary(Operator, Box<[Expression<'a>; 2]>),
    Conditional(Box<[Expression<'a>; 3]>),
    Call(&'a str, Span, Vec<Expression<'a>>),
    Primitive(Box<Primitive>, Vec<Expression<'a>>),
}

pub(crate) type Block<'a> = Vec<(Statement<'a>, Span)>;

/// What may follow `atomic` or `begin`.
#[derive(Debug)]
pub(crate) struct Opening<'a> {
    pub name: Option<&'a str>,
    pub kind: Option<Kind>,
}

/// `while`, `for` or `do`.
#[derive(Debug)]
pub(crate) struct Loop<'a> {
    pub start: Block<'a>,
    pub test: Expression<'a>,
    pub is_tested_first: bool,
    pub body: Block<'a>,
    /// What `continue` goes on with.
    pub step: Block<'a>,
}

/// A variable or an array that each thread has for itself, and keeps between calls.
#[derive(Debug)]
pub(crate) struct Local<'a> {
    pub name: &'a str,
    pub span: Span,
    pub length: Option<Expression<'a>>,
    pub initial: Option<Expression<'a>>,
}

#[derive(Debug)]
pub(crate) struct Procedure<'a> {
    /// That of its name.
    pub span: Span,
    pub parameters: Vec<&'a str>,
    pub body: Block<'a>,
}

#[derive(Debug)]
pub(crate) enum Statement<'a> {
    Assign(&'a str, Expression<'a>),
    Store(Expression<'a>, Expression<'a>),
    /// `*address += value`, where the address must not be evaluated twice.
    Update(Expression<'a>, Operator, Expression<'a>),
    Evaluate(Expression<'a>),
    If(Expression<'a>, Block<'a>, Block<'a>),
    Loop(Box<Loop<'a>>),
    Break,
    Continue,
    Return(Option<Expression<'a>>),
    Local(Vec<Local<'a>>),
    Assert(Expression<'a>),
    Assume(Expression<'a>),
    Fence(Tags),
    Abort,
    Fault,
    Begin(&'a str, Opening<'a>),
    Within(Expression<'a>, Block<'a>),
    IfCommit(Expression<'a>, Block<'a>, Block<'a>),
    Atomic(Opening<'a>, Block<'a>, Block<'a>),
}

impl Procedure<'_> {
    pub fn returns_a_value(&self) -> bool {
        flatten(&self.body)
            .iter()
            .any(|(statement, _)| matches!(statement, Statement::Return(Some(_))))
    }
}

impl<'a> Expression<'a> {
    pub fn operands(&self) -> &[Expression<'a>] {
        match self {
            Expression::Number(_) | Expression::Name(..) => &[],
            Expression::Read(address) => std::slice::from_ref(address),
            Expression::Binary(_, operands) => &operands[..],
            Expression::Conditional(operands) => &operands[..],
            Expression::Call(.., arguments) | Expression::Primitive(_, arguments) => arguments,
        }
    }

    pub fn has_call(&self) -> bool {
        matches!(self, Expression::Call(..) | Expression::Primitive(..))
            || self.operands().iter().any(Self::has_call)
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
            Statement::Store(address, value) | Statement::Update(address, _, value) => {
                vec![address, value]
            }
            Statement::Loop(repeated) => vec![&repeated.test],
            Statement::Assign(_, only)
            | Statement::Evaluate(only)
            | Statement::If(only, ..)
            | Statement::Return(Some(only))
            | Statement::Assert(only)
            | Statement::Assume(only)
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
pub(crate) fn flatten<'b, 'a>(block: &'b Block<'a>) -> Vec<&'b (Statement<'a>, Span)> {
    let mut all = Vec::new();
    for entry in block {
        all.push(entry);
        let (statement, _) = entry;
        match statement {
            Statement::Within(_, body) => all.extend(flatten(body)),
            Statement::Loop(repeated) => {
                for part in [&repeated.start, &repeated.step, &repeated.body] {
                    all.extend(flatten(part));
                }
            }
            Statement::If(_, a, b) | Statement::IfCommit(_, a, b) | Statement::Atomic(_, a, b) => {
                all.extend(flatten(a));
                all.extend(flatten(b));
            }
            _ => {}
        }
    }
    all
}

/// The names that `block` assigns, some perhaps several times.
pub(crate) fn assigned<'a>(block: &Block<'a>) -> Vec<&'a str> {
    flatten(block)
        .into_iter()
        .filter_map(|(statement, _)| statement.target())
        .collect()
}

/// What `block` declares with `local`.
pub(crate) fn locals<'b, 'a>(block: &'b Block<'a>) -> Vec<&'b Local<'a>> {
    let declared = |(statement, _): &'b (Statement<'a>, Span)| match statement {
        Statement::Local(locals) => &locals[..],
        _ => &[],
    };
    flatten(block).into_iter().flat_map(declared).collect()
}
