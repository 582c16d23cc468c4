//! The syntax tree of a cat file, which `parse` builds and the interpreter runs.

use std::rc::Rc;

use crate::base::source::Span;
use crate::model::Property;

pub(super) type Name = Rc<str>;

#[derive(Debug)]
pub(super) struct Expression {
    pub span: Span,
    pub kind: ExpressionKind,
}

impl Expression {
    pub fn new(kind: ExpressionKind, span: Span) -> Self {
        Self { span, kind }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum InfixOperator {
    Union,
    /// `++`, which adds an element to a set of values.
    Insert,
    Sequence,
    Difference,
    Intersection,
    Product,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum UnaryOperator {
    Complement,
    Closure,
    ReflexiveClosure,
    Optional,
    Inverse,
    Identity,
}

#[derive(Debug)]
pub(super) enum ExpressionKind {
    Empty,
    Universe,
    Name(Name),
    /// A tag such as `'once`, without its quote.
    Tag(Name),
    Tuple(Vec<Expression>),
    /// A set of values that is written out, as in `{a, b}`.
    Values(Vec<Expression>),
    Unary(UnaryOperator, Box<Expression>),
    /// An infix operator applied to a chain of two or more operands, as in `a | b | c`.
    Infix(InfixOperator, Vec<Expression>),
    Apply(Box<Expression>, Box<Expression>),
    Function(Rc<Function>),
    Let(Bindings, Box<Expression>),
    Try(Box<Expression>, Box<Expression>),
    If(Box<IfCondition>, Box<Expression>, Box<Expression>),
    Match(Box<Expression>, Vec<(MatchPattern, Expression)>),
}

#[derive(Debug)]
pub(super) struct Function {
    pub parameter: Pattern,
    pub body: Expression,
}

/// The names that a parameter or a `let` binds: one name, or a tuple of any other length. `None`
/// stands for `_`.
pub(super) type Pattern = Vec<Option<Name>>;

#[derive(Debug)]
pub(super) struct Bindings {
    pub is_recursive: bool,
    pub definitions: Vec<(Pattern, Expression)>,
}

/// The pattern of one arm of a cat `match`.
#[derive(Debug)]
pub(super) enum MatchPattern {
    Any,
    Tag(Name),
    /// The pattern `{}`, which matches the empty set.
    EmptySet,
    /// The pattern `first ++ rest`, which splits a non-empty set. `None` stands for `_`.
    FirstAndRest(Option<Name>, Option<Name>),
}

/// The condition of a cat `if`: a test of the selected variants, or a comparison of two values.
#[derive(Debug)]
pub(super) enum IfCondition {
    Variant(String),
    Not(Box<IfCondition>),
    All(Vec<IfCondition>),
    Any(Vec<IfCondition>),
    Equal(Expression, Expression),
    Subset(Expression, Expression),
    Member(Expression, Expression),
}

/// The purpose of a cat check, which the keyword before it gives. With no keyword it is an axiom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CheckRole {
    Axiom,
    Flag,
    UndefinedUnless,
    Assertion,
}

/// A check in a cat file, such as `acyclic r as name` or `flag ~empty r as name`.
#[derive(Debug)]
pub(super) struct CheckStatement {
    pub role: CheckRole,
    pub property: Property,
    pub negated: bool,
    pub relation: Expression,
    pub name: Option<Name>,
    /// The span of the check from its property to the end of its relation, without `as name`.
    pub span: Span,
}

/// A procedure call in a cat file: `call procedure(argument) as name`.
#[derive(Debug)]
pub(super) struct Call {
    pub procedure: Expression,
    pub argument: Expression,
    pub name: Option<Name>,
}

#[derive(Debug)]
pub(super) struct Procedure {
    /// The name by which a `procedure rec` can call itself, or `None` if it is not recursive.
    pub recursive_name: Option<Name>,
    pub parameter: Pattern,
    pub body: Vec<Statement>,
}

#[derive(Debug)]
pub(super) enum Statement {
    Let(Bindings),
    Check(CheckStatement),
    Include(String, Span),
    Show(Vec<(Name, Expression)>),
    Unshow(Vec<Name>),
    Procedure(Name, Rc<Procedure>),
    Call(Call),
    Forall(Name, Expression, Vec<Statement>),
    /// `with name from options`, which binds `name` to one of the options. An execution is allowed
    /// if some choice satisfies the model.
    With(Name, Expression),
    If(IfCondition, Span, Vec<Statement>, Vec<Statement>),
    Match(Expression, Vec<(MatchPattern, Vec<Statement>)>),
    Enum(Name, Vec<Name>),
    /// A declaration `instructions R[a, b]` of the annotations that a kind of instruction may have.
    Instructions(Vec<Expression>),
}
