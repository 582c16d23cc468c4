//! The syntax tree that the `TM` and C notations share, and functions that traverse it.

pub(crate) use super::operators::Operator;
use super::primitive::{Primitive, YieldedValue};
use crate::base::source::Span;
use crate::execution::{Kind, Tags};
use crate::program::{TrapKind, ValueType};

#[derive(Clone, Debug)]
pub(crate) enum Expression<'a> {
    Number(u64),
    Name(&'a str, Span),
    /// The dereference `*address`, which reads memory or an element of a local array.
    Read(Box<Expression<'a>>),
    Binary(Operator, Box<[Expression<'a>; 2]>),
    Conditional(Box<[Expression<'a>; 3]>),
    Call(&'a str, Span, Vec<Expression<'a>>),
    Primitive(Box<Primitive>, Vec<Expression<'a>>),
    /// A conversion that truncates the operand to the type, and extends it back to 64 bits.
    Convert(ValueType, Box<Expression<'a>>),
    /// An address, marked with the type of the object that is accessed through it.
    Typed(ValueType, Box<Expression<'a>>),
    /// An expression whose plain accesses get the given event tags in addition to their own, as in
    /// the kernel's `data_race()`.
    Tagged(Tags, Box<Expression<'a>>),
    /// An assignment of the second operand to the first, which is a `Name` or a `Read`.
    Assign(Assignment, Box<[Expression<'a>; 2]>),
    /// A let-binding, which stores the first operand in the temporary and yields the second.
    Bind(TemporaryId, Box<[Expression<'a>; 2]>),
    Temporary(TemporaryId),
    /// A spin loop, which evaluates the first operand into the temporary until the second operand
    /// is non-zero, and yields the temporary.
    WaitUntil(TemporaryId, Box<[Expression<'a>; 2]>),
    /// A run-time check, which reports the given failure and message if the first operand is zero,
    /// and yields the second operand.
    Checked(TrapKind, &'static str, Box<[Expression<'a>; 2]>),
}

/// The id of a value that is computed once and used several times within one expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TemporaryId(pub u32);

/// The details of an assignment expression, which tell `=`, `+=` and `x++` apart.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Assignment {
    /// The temporary that holds the target's old value in a compound assignment such as `+=`, or
    /// `None` for a simple assignment.
    pub old_value_temporary: Option<TemporaryId>,
    pub yielded_value: YieldedValue,
}

pub(crate) const ASSERTION_FAILS_MESSAGE: &str = "this assertion fails";

/// A list of statements, each with its span in the source.
pub(crate) type Block<'a> = Vec<(Statement<'a>, Span)>;

/// The optional name and transaction kind (such as `relaxed`), as written after `atomic` or
/// `begin`.
#[derive(Debug)]
pub(crate) struct TransactionHeader<'a> {
    pub name: Option<&'a str>,
    pub kind: Option<Kind>,
}

/// A `while`, `for` or `do` loop.
#[derive(Debug)]
pub(crate) struct Loop<'a> {
    /// The initialisation clause of a `for` loop, which runs once before the first test.
    pub init: Block<'a>,
    pub test: Expression<'a>,
    pub tests_before_body: bool,
    pub body: Block<'a>,
    /// The step clause of a `for` loop, which runs after the body and after `continue`.
    pub step: Block<'a>,
    /// Whether the loop's control dependency extends to the code after the loop. In C the
    /// dependency otherwise ends with the loop.
    pub keeps_control_dependency: bool,
}

/// A `local` variable or array. Each thread has its own copy, which persists between calls.
#[derive(Debug)]
pub(crate) struct LocalDeclaration<'a> {
    pub name: &'a str,
    pub span: Span,
    /// The number of elements of a `local` array, or `None` for a scalar.
    pub array_length: Option<Expression<'a>>,
    pub initial_value: Option<Expression<'a>>,
}

#[derive(Debug)]
pub(crate) struct Procedure<'a> {
    /// The span of the procedure's name in its definition.
    pub span: Span,
    pub parameters: Vec<&'a str>,
    pub body: Block<'a>,
}

#[derive(Debug)]
pub(crate) enum Statement<'a> {
    Assign(&'a str, Expression<'a>),
    /// The store `*address = value`.
    Store(Expression<'a>, Expression<'a>),
    /// A compound assignment such as `*address += value`, whose address is evaluated only once.
    Update(Expression<'a>, Operator, Expression<'a>),
    Evaluate(Expression<'a>),
    If(Expression<'a>, Block<'a>, Block<'a>),
    Loop(Box<Loop<'a>>),
    Break,
    Continue,
    Return(Option<Expression<'a>>),
    Local(Vec<LocalDeclaration<'a>>),
    Assert(Expression<'a>),
    Assume(Expression<'a>),
    Fence(Tags),
    Abort,
    Fault,
    /// The statement `t = begin`, which starts a transaction and puts its id in the named register.
    Begin(&'a str, TransactionHeader<'a>),
    /// The statement `within t { }`, which runs a block as part of transaction `t`.
    Within(Expression<'a>, Block<'a>),
    /// The statement `ifcommit t { } else { }`, which tries to commit `t` and branches on whether
    /// it committed.
    IfCommit(Expression<'a>, Block<'a>, Block<'a>),
    /// The statement `atomic { } else { }`, whose second block runs if the transaction aborts.
    Atomic(TransactionHeader<'a>, Block<'a>, Block<'a>),
}

impl Procedure<'_> {
    pub fn returns_a_value(&self) -> bool {
        all_statements(&self.body)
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
            | Expression::WaitUntil(_, operands)
            | Expression::Checked(.., operands) => &operands[..],
            Expression::Conditional(operands) => &operands[..],
            Expression::Call(.., arguments) | Expression::Primitive(_, arguments) => arguments,
        }
    }

    /// Returns whether evaluating the expression may change a register or memory.
    pub fn has_side_effect(&self) -> bool {
        matches!(
            self,
            Expression::Call(..) | Expression::Primitive(..) | Expression::Assign(..)
        ) || self.operands().iter().any(Self::has_side_effect)
    }

    /// Returns the expression without any type conversions or pointee-type marks around it.
    pub fn without_conversions(&self) -> &Self {
        match self {
            Expression::Convert(_, inner) | Expression::Typed(_, inner) => {
                inner.without_conversions()
            }
            _ => self,
        }
    }

    /// Returns the register's name and the new value, if the expression assigns a register.
    pub fn as_assignment(&self) -> Option<(&'a str, &Self)> {
        match self {
            Expression::Assign(_, operands) => match &**operands {
                [Expression::Name(name, _), value] => Some((name, value)),
                _ => None,
            },
            _ => None,
        }
    }

    /// Returns the expression and all its subexpressions, in breadth-first order.
    pub fn subexpressions(&self) -> Vec<&Expression<'a>> {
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
    /// Returns the top-level expressions of the statement itself, without those in its nested
    /// blocks.
    pub fn expressions(&self) -> Vec<&Expression<'a>> {
        match self {
            Statement::Store(address, value) | Statement::Update(address, _, value) => {
                vec![address, value]
            }
            Statement::Loop(the_loop) => vec![&the_loop.test],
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

    /// Returns each register that the statement or its expressions assign, with the value assigned.
    /// The value is `None` for the transaction id that `begin` assigns.
    pub fn assignments(&self) -> Vec<(&'a str, Option<&Expression<'a>>)> {
        let own = match self {
            Statement::Assign(name, value) => Some((*name, Some(value))),
            Statement::Begin(name, _) => Some((*name, None)),
            _ => None,
        };
        let parts = self
            .expressions()
            .into_iter()
            .filter(|part| part.has_side_effect())
            .flat_map(Expression::subexpressions);
        let inner = parts.filter_map(Expression::as_assignment);
        inner
            .map(|(name, value)| (name, Some(value)))
            .chain(own)
            .collect()
    }
}

/// Returns the statements of `block` and of all its nested blocks, in source order.
pub(crate) fn all_statements<'b, 'a>(block: &'b Block<'a>) -> Vec<&'b (Statement<'a>, Span)> {
    let mut all = Vec::new();
    for entry in block {
        all.push(entry);
        let (statement, _) = entry;
        match statement {
            Statement::Within(_, body) => all.extend(all_statements(body)),
            Statement::Loop(the_loop) => {
                for part in [&the_loop.init, &the_loop.step, &the_loop.body] {
                    all.extend(all_statements(part));
                }
            }
            Statement::If(_, a, b) | Statement::IfCommit(_, a, b) | Statement::Atomic(_, a, b) => {
                all.extend(all_statements(a));
                all.extend(all_statements(b));
            }
            _ => {}
        }
    }
    all
}

/// Returns the names that `block` assigns, once for each assignment.
pub(crate) fn assigned_names<'a>(block: &Block<'a>) -> Vec<&'a str> {
    all_statements(block)
        .into_iter()
        .flat_map(|(statement, _)| statement.assignments())
        .map(|(name, _)| name)
        .collect()
}

/// Returns the `local` declarations in `block` and in its nested blocks.
pub(crate) fn declared_locals<'b, 'a>(block: &'b Block<'a>) -> Vec<&'b LocalDeclaration<'a>> {
    let declared = |(statement, _): &'b (Statement<'a>, Span)| match statement {
        Statement::Local(locals) => &locals[..],
        _ => &[],
    };
    all_statements(block)
        .into_iter()
        .flat_map(declared)
        .collect()
}
