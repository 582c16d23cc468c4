//! The syntax tree of a cat file.

use std::rc::Rc;

use crate::base::source::Span;
use crate::model::Property;

pub(super) type Name = Rc<str>;

#[derive(Debug)]
pub(super) struct Expr {
    pub span: Span,
    pub kind: ExprKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Infix {
    Union,
    /// `++`, which adds an element to a set of values.
    Insert,
    Sequence,
    Difference,
    Intersection,
    Product,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Unary {
    Complement,
    Closure,
    ReflexiveClosure,
    Optional,
    Inverse,
    Identity,
}

#[derive(Debug)]
pub(super) enum ExprKind {
    Empty,
    Universe,
    Name(Name),
    Tag(Name),
    Tuple(Vec<Expr>),
    Values(Vec<Expr>),
    Unary(Unary, Box<Expr>),
    /// Two or more operands of one operator.
    Infix(Infix, Vec<Expr>),
    Apply(Box<Expr>, Box<Expr>),
    Function(Rc<Function>),
    Let(Bindings, Box<Expr>),
    Try(Box<Expr>, Box<Expr>),
    If(Box<Test>, Box<Expr>, Box<Expr>),
    Match(Box<Expr>, Vec<(Case, Expr)>),
}

#[derive(Debug)]
pub(super) struct Function {
    pub parameter: Pattern,
    pub body: Expr,
}

/// One name, or a tuple of any other length. `None` is `_`.
pub(super) type Pattern = Vec<Option<Name>>;

#[derive(Debug)]
pub(super) struct Bindings {
    pub recursive: bool,
    pub list: Vec<(Pattern, Expr)>,
}

#[derive(Debug)]
pub(super) enum Case {
    Any,
    Tag(Name),
    NoValues,
    FirstAndRest(Option<Name>, Option<Name>),
}

#[derive(Debug)]
pub(super) enum Test {
    Variant(String),
    Not(Box<Test>),
    All(Vec<Test>),
    Any(Vec<Test>),
    Equal(Expr, Expr),
    Subset(Expr, Expr),
    Member(Expr, Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Axiom,
    Flag,
    UndefinedUnless,
    Assertion,
}

#[derive(Debug)]
pub(super) struct Procedure {
    pub parameter: Pattern,
    pub body: Vec<Statement>,
}

#[derive(Debug)]
pub(super) enum Statement {
    Let(Bindings),
    Check {
        role: Role,
        property: Property,
        negated: bool,
        relation: Expr,
        name: Option<Name>,
        span: Span,
    },
    Include(String, Span),
    Show(Vec<(Name, Expr)>),
    Unshow(Vec<Name>),
    Procedure(Name, Rc<Procedure>),
    Call {
        procedure: Expr,
        argument: Expr,
        name: Option<Name>,
    },
    Forall(Name, Expr, Vec<Statement>),
    With(Name, Expr),
    If(Test, Span, Vec<Statement>, Vec<Statement>),
    Match(Expr, Vec<(Case, Vec<Statement>)>),
    Enum(Name, Vec<Name>),
}
