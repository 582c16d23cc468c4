//! What cat expressions evaluate to, and the scopes that name them. A function holds the scope that
//! it was defined in, so the two share a file.

use std::rc::Rc;
use std::sync::Arc;

use super::ast::{Function, Name, Pattern, Procedure};
use crate::base::error::{Diagnostic, Error};
use crate::base::source::{Source, Span};
use crate::model::{Dag, NodeId, Sort};

#[derive(Clone)]
pub(super) enum Value {
    /// A set of events or a relation. `0` and recursive names fit either sort.
    Node(NodeId, Option<Sort>),
    Tag(Name),
    Tuple(Rc<[Value]>),
    /// A set whose elements are known without a test.
    Values(Rc<[Value]>),
    /// The last part lists the functions of its `let rec`, which see each other.
    Function(Rc<Function>, Scope, Siblings),
    Procedure(Rc<Procedure>, Scope),
    Native(Native),
    /// `classes-loc(S)`.
    Classes(NodeId),
    /// `classes(r)`, as the pairs that are in one class.
    Partition(NodeId),
    Orders(Orders),
    /// What a function that is mapped over events or pairs computes, for all of them at once.
    Generic(Generic, NodeId),
    Sources(Sources),
}

/// What stands for a value that depends on an event `e` of a set, or on a pair that ends in `e`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Generic {
    /// `e`, with the set.
    Event,
    /// `{e}`.
    Singleton,
    /// The pairs of the relation that end in `e`.
    Column,
    /// One of those pairs.
    Pair,
    /// The relation that has only that pair.
    Edge,
    /// The set of all such relations.
    Edges,
}

/// For each event of `reads`, the `options` that end in it; or once crossed, each way to take one for
/// every event.
#[derive(Clone, Copy)]
pub(super) struct Sources {
    pub reads: NodeId,
    pub options: NodeId,
    pub is_crossed: bool,
}

/// A function that is written in Rust.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Native {
    Lift,
    Domain,
    Range,
    Linearisations,
    ClassesLoc,
    Classes,
    Delift,
    /// It yields the empty set or relation.
    Nothing,
    CoLocs,
    Cross,
    MakeUndoable,
    TransactionsAreHardware,
    LocksAreAccesses,
    TagToSet,
    DifferentValues,
    Map,
}

/// Every order on `events`, or on those of each location, that contains `base`.
#[derive(Clone, Copy)]
pub(super) struct Orders {
    pub events: NodeId,
    pub base: NodeId,
    pub per_location: bool,
}

pub(super) type Siblings = Rc<[(Name, Rc<Function>)]>;

impl Value {
    pub fn set(node: NodeId) -> Self {
        Value::Node(node, Some(Sort::Set))
    }

    pub fn relation(node: NodeId) -> Self {
        Value::Node(node, Some(Sort::Relation))
    }

    pub fn as_node(&self) -> Option<(NodeId, Option<Sort>)> {
        match self {
            Value::Node(node, sort) => Some((*node, *sort)),
            Value::Values(values) if values.is_empty() => Some((Dag::EMPTY, None)),
            _ => None,
        }
    }

    /// The node, if this is one that can have the `wanted` sort.
    pub fn as_sort(&self, wanted: Sort) -> Option<NodeId> {
        let (node, sort) = self.as_node()?;
        sort.is_none_or(|sort| sort == wanted).then_some(node)
    }

    pub fn is_generic(&self) -> bool {
        matches!(self, Value::Generic(..))
    }

    pub fn describe(&self) -> &'static str {
        match self {
            Value::Node(_, Some(Sort::Set)) => "a set of events",
            Value::Node(..) => "a relation",
            Value::Tag(_) => "a tag",
            Value::Tuple(_) => "a tuple",
            Value::Values(_) => "a set of values",
            Value::Function(..) | Value::Native(_) => "a function",
            Value::Procedure(..) => "a procedure",
            Value::Generic(..) => "a value that depends on the test",
            Value::Classes(_) | Value::Partition(_) | Value::Sources(_) => {
                "a set of sets that depends on the test"
            }
            Value::Orders(_) => "a set of orders, which only `with ... from` can take apart",
        }
    }

    /// Whether the two are written alike. Relations that differ here may still be equal on some
    /// execution.
    pub fn is_same(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Node(a, _), Value::Node(b, _)) => a == b,
            (Value::Tag(a), Value::Tag(b)) => a == b,
            (Value::Tuple(a), Value::Tuple(b)) => {
                a.len() == b.len() && a.iter().zip(b.iter()).all(|(a, b)| a.is_same(b))
            }
            (Value::Values(a), Value::Values(b)) => {
                a.len() == b.len() && a.iter().all(|a| a.is_among(b))
            }
            _ => false,
        }
    }

    pub fn is_among(&self, values: &[Value]) -> bool {
        values.iter().any(|value| value.is_same(self))
    }

    /// The set of these values, each once.
    pub fn values(elements: impl IntoIterator<Item = Value>) -> Self {
        let mut distinct = Vec::new();
        for element in elements {
            if !element.is_among(&distinct) {
                distinct.push(element);
            }
        }
        Value::Values(distinct.into())
    }
}

struct Binding {
    name: Name,
    value: Value,
    earlier: Option<Rc<Binding>>,
}

impl Drop for Binding {
    /// Unlinks in a loop: a long model would overflow the stack with the recursive drop.
    fn drop(&mut self) {
        let mut next = self.earlier.take();
        while let Some(Ok(mut binding)) = next.map(Rc::try_unwrap) {
            next = binding.earlier.take();
        }
    }
}

/// The names in force, and the file that the code being evaluated is in.
#[derive(Clone)]
pub(super) struct Scope {
    latest: Option<Rc<Binding>>,
    pub source: Arc<Source>,
}

impl Scope {
    pub fn new(source: Arc<Source>) -> Self {
        Self {
            latest: None,
            source,
        }
    }

    pub fn in_file(&self, source: Arc<Source>) -> Self {
        Self {
            latest: self.latest.clone(),
            source,
        }
    }

    pub fn bind(&mut self, name: Name, value: Value) {
        self.latest = Some(Rc::new(Binding {
            name,
            value,
            earlier: self.latest.take(),
        }));
    }

    /// Newest first.
    pub fn bindings(&self) -> impl Iterator<Item = (&str, &Value)> {
        std::iter::successors(self.latest.as_deref(), |binding| binding.earlier.as_deref())
            .map(|binding| (&*binding.name, &binding.value))
    }

    pub fn invalid(&self, span: Span, message: impl Into<String>) -> Error {
        Diagnostic::invalid(span, message).locate(&self.source)
    }

    pub fn unsupported(&self, span: Span, message: &str) -> Error {
        Diagnostic::unsupported(span, message).locate(&self.source)
    }

    pub fn mismatch(&self, span: Span, wanted: &str, found: &Value) -> Error {
        self.invalid(
            span,
            format!("expected {wanted}, but this is {}", found.describe()),
        )
    }
}

/// Binds the functions of a `let rec`. Each call binds them again, so no scope holds itself.
pub(super) fn bind_functions(siblings: &Siblings, scope: &mut Scope) {
    let outer = scope.clone();
    for (name, function) in siblings.iter() {
        scope.bind(
            name.clone(),
            Value::Function(function.clone(), outer.clone(), siblings.clone()),
        );
    }
}

/// Fails with a message if the value does not have the pattern's number of parts.
pub(super) fn bind_pattern(
    pattern: &Pattern,
    value: Value,
    scope: &mut Scope,
) -> Result<(), String> {
    let values = match value {
        Value::Tuple(parts) if pattern.len() != 1 => parts.to_vec(),
        single => vec![single],
    };
    if values.len() != pattern.len() {
        return Err(format!(
            "expected {} values, but there are {}",
            pattern.len(),
            values.len()
        ));
    }
    for (name, value) in pattern.iter().zip(values) {
        if let Some(name) = name {
            scope.bind(name.clone(), value);
        }
    }
    Ok(())
}
