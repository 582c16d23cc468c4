//! The syntax tree of `TM` code, and ways to walk it.

pub(crate) use super::operators::Operator;
use super::primitive::{Primitive, Yield};
use crate::base::source::Span;
use crate::execution::{Kind, Tags};
use crate::program::{TrapKind, ValueType};

#[derive(Clone, Debug)]
pub(crate) enum Expression<'a> {
    Number(u64),
    Name(&'a str, Span),
    Read(Box<Expression<'a>>),
    Binary(Operator, Box<[Expression<'a>; 2]>),
    Conditional(Box<[Expression<'a>; 3]>),
    Call(&'a str, Span, Vec<Expression<'a>>),
    Primitive(Box<Primitive>, Vec<Expression<'a>>),
    /// The operand, cut to the type and extended again.
    Convert(ValueType, Box<Expression<'a>>),
    /// An address, with the type of what is accessed through it.
    Typed(ValueType, Box<Expression<'a>>),
    /// The operand, whose plain accesses have these tags too.
    Tagged(Tags, Box<Expression<'a>>),
    /// Sets the first operand, a `Name` or a `Read`, to the second.
    Assign(Assignment, Box<[Expression<'a>; 2]>),
    /// The second operand, in which the temporary holds the value of the first.
    Bind(Temporary, Box<[Expression<'a>; 2]>),
    Temporary(Temporary),
    /// Evaluates the first operand into the temporary until the second is not zero, and yields it.
    Await(Temporary, Box<[Expression<'a>; 2]>),
    /// The second operand. Where the first is zero, the thread reaches the trap before it.
    Checked(TrapKind, &'static str, Box<[Expression<'a>; 2]>),
}

/// A value that is computed once and used several times, within one expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Temporary(pub u32);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Assignment {
    /// What stands for the old value of the target in the new one, as after `+=`.
    pub old: Option<Temporary>,
    pub yields: Yield,
}

pub(crate) const ASSERTION_FAILS: &str = "this assertion fails";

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
    /// Its control dependency reaches the code after it, even in C.
    pub keeps_control: bool,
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
            Expression::Number(_) | Expression::Name(..) | Expression::Temporary(_) => &[],
            Expression::Read(only)
            | Expression::Convert(_, only)
            | Expression::Typed(_, only)
            | Expression::Tagged(_, only) => std::slice::from_ref(only),
            Expression::Binary(_, operands)
            | Expression::Assign(_, operands)
            | Expression::Bind(_, operands)
            | Expression::Await(_, operands)
            | Expression::Checked(.., operands) => &operands[..],
            Expression::Conditional(operands) => &operands[..],
            Expression::Call(.., arguments) | Expression::Primitive(_, arguments) => arguments,
        }
    }

    /// Whether evaluating it may change a register or memory.
    pub fn has_effect(&self) -> bool {
        matches!(
            self,
            Expression::Call(..) | Expression::Primitive(..) | Expression::Assign(..)
        ) || self.operands().iter().any(Self::has_effect)
    }

    /// It without the types around it.
    pub fn untyped(&self) -> &Self {
        match self {
            Expression::Convert(_, inner) | Expression::Typed(_, inner) => inner.untyped(),
            _ => self,
        }
    }

    /// The register that it sets, and the new value.
    pub fn as_assignment(&self) -> Option<(&'a str, &Self)> {
        match self {
            Expression::Assign(_, operands) => match &**operands {
                [Expression::Name(name, _), value] => Some((name, value)),
                _ => None,
            },
            _ => None,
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

    /// The registers that it sets, in its expressions too, each with its value unless that is a
    /// transaction.
    pub fn assignments(&self) -> Vec<(&'a str, Option<&Expression<'a>>)> {
        let own = match self {
            Statement::Assign(name, value) => Some((*name, Some(value))),
            Statement::Begin(name, _) => Some((*name, None)),
            _ => None,
        };
        let parts = self
            .expressions()
            .into_iter()
            .filter(|part| part.has_effect())
            .flat_map(Expression::parts);
        let inner = parts.filter_map(Expression::as_assignment);
        inner
            .map(|(name, value)| (name, Some(value)))
            .chain(own)
            .collect()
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
        .flat_map(|(statement, _)| statement.assignments())
        .map(|(name, _)| name)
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
