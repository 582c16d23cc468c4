//! The values of cat expressions, and the scopes that bind names to them. A function value holds
//! the scope that it was defined in, so the two types share a file.

use std::rc::Rc;
use std::sync::Arc;

use super::ast::{Function, Name, Pattern, Procedure};
use crate::base::error::{Diagnostic, Error};
use crate::base::source::{Source, Span};
use crate::model::{Dag, NodeId, Sort};

#[derive(Clone)]
pub(super) enum Value {
    /// A set of events or a relation, as a DAG node. The sort is `None` for `0` and for recursive
    /// names, which fit either sort.
    Node(NodeId, Option<Sort>),
    Tag(Name),
    Tuple(Rc<[Value]>),
    /// A set of cat values, such as tags or relations, whose elements are known when the model is
    /// loaded.
    Values(Rc<[Value]>),
    /// A closure: a function, the scope that defined it, and the functions of its `let rec`, if
    /// any.
    Function(Rc<Function>, Scope, RecursiveFunctions),
    Procedure(Rc<Procedure>, Scope),
    Native(NativeFunction),
    /// The result of `classes-loc(S)`: the events of `S`, partitioned by location.
    LocationClasses(NodeId),
    /// The result of `classes(r)`, stored as the relation between events of the same class.
    Partition(NodeId),
    TotalOrders(TotalOrders),
    /// A value that depends on the element of a `map` over events or pairs. It is computed
    /// symbolically, for all the elements at once.
    Symbolic(SymbolicForm, NodeId),
    ReadSources(ReadsFromCandidates),
}

/// The form of a value that depends on a symbolic event `e`, inside a `map` over a set of events. A
/// DAG node accompanies it: the set that `e` ranges over, or a relation for all `e` together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SymbolicForm {
    /// The symbolic event `e` that a `map` ranges over.
    Event,
    /// The set `{e}`, where `e` is the symbolic event that a `map` ranges over.
    Singleton,
    /// The pairs of a relation whose target is the symbolic event that a `map` ranges over.
    IncomingPairs,
    /// The symbolic pair that an inner `map` ranges over, among the pairs whose target is the outer
    /// `map`'s event.
    Pair,
    /// The relation `{p}`, where `p` is the symbolic pair that a `map` ranges over.
    OnePairRelation,
    /// The set of the relations `{p}`, for each pair `p` whose target is the symbolic event that a
    /// `map` ranges over.
    OnePairRelations,
}

/// The candidate reads-from edges of a set of reads: for each event of `reads`, the pairs of
/// `candidate_edges` whose target is that event.
#[derive(Clone, Copy)]
pub(super) struct ReadsFromCandidates {
    pub reads: NodeId,
    pub candidate_edges: NodeId,
    /// Whether `cross` has been applied, so that the value is every way to pick one edge for each
    /// read.
    pub picks_one_edge_per_read: bool,
}

/// A cat function or procedure that is implemented in Rust.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NativeFunction {
    Lift,
    Domain,
    Range,
    Linearisations,
    ClassesLoc,
    Classes,
    Delift,
    /// A function that returns the empty set or relation for any argument.
    AlwaysEmpty,
    CoLocs,
    Cross,
    MakeUndoable,
    TransactionsAreHardware,
    LocksAreAccesses,
    TagToSet,
    DifferentValues,
    Map,
}

/// The set of all total orders that contain `base_relation`, either on `events` or on each
/// location's events.
#[derive(Clone, Copy)]
pub(super) struct TotalOrders {
    pub events: NodeId,
    pub base_relation: NodeId,
    pub per_location: bool,
}

/// The named functions of one `let rec`, which can call each other.
pub(super) type RecursiveFunctions = Rc<[(Name, Rc<Function>)]>;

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

    /// Returns the value's DAG node, if the value is a set or relation that fits the `wanted` sort.
    pub fn as_node_of_sort(&self, wanted: Sort) -> Option<NodeId> {
        let (node, sort) = self.as_node()?;
        sort.is_none_or(|sort| sort == wanted).then_some(node)
    }

    pub fn is_symbolic(&self) -> bool {
        matches!(self, Value::Symbolic(..))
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
            Value::Symbolic(..) => "a value that depends on the test",
            Value::LocationClasses(_) | Value::Partition(_) | Value::ReadSources(_) => {
                "a set of sets that depends on the test"
            }
            Value::TotalOrders(_) => "a set of orders, which only `with ... from` can take apart",
        }
    }

    /// Returns whether two values are structurally equal. Relations that differ in structure may
    /// still be equal on some execution.
    pub fn is_structurally_equal(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Node(a, _), Value::Node(b, _)) => a == b,
            (Value::Tag(a), Value::Tag(b)) => a == b,
            (Value::Tuple(a), Value::Tuple(b)) => {
                a.len() == b.len()
                    && a.iter()
                        .zip(b.iter())
                        .all(|(a, b)| a.is_structurally_equal(b))
            }
            (Value::Values(a), Value::Values(b)) => {
                a.len() == b.len() && a.iter().all(|a| a.is_among(b))
            }
            _ => false,
        }
    }

    pub fn is_among(&self, values: &[Value]) -> bool {
        values.iter().any(|value| value.is_structurally_equal(self))
    }

    /// Returns the set of `elements`, without duplicates.
    pub fn set_of_values(elements: impl IntoIterator<Item = Value>) -> Self {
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
    previous_binding: Option<Rc<Binding>>,
}

impl Drop for Binding {
    /// Unlinks the bindings in a loop, because a recursive drop would overflow the stack on a long
    /// model.
    fn drop(&mut self) {
        let mut next = self.previous_binding.take();
        while let Some(Ok(mut binding)) = next.map(Rc::try_unwrap) {
            next = binding.previous_binding.take();
        }
    }
}

/// The names that are bound at a point of a cat model, and the file that the point is in.
#[derive(Clone)]
pub(super) struct Scope {
    newest_binding: Option<Rc<Binding>>,
    pub source: Arc<Source>,
}

impl Scope {
    pub fn new(source: Arc<Source>) -> Self {
        Self {
            newest_binding: None,
            source,
        }
    }

    pub fn in_file(&self, source: Arc<Source>) -> Self {
        Self {
            newest_binding: self.newest_binding.clone(),
            source,
        }
    }

    pub fn bind(&mut self, name: Name, value: Value) {
        self.newest_binding = Some(Rc::new(Binding {
            name,
            value,
            previous_binding: self.newest_binding.take(),
        }));
    }

    /// Returns the names in scope with their values, newest first, including shadowed ones.
    pub fn bindings(&self) -> impl Iterator<Item = (&str, &Value)> {
        std::iter::successors(self.newest_binding.as_deref(), |binding| {
            binding.previous_binding.as_deref()
        })
        .map(|binding| (&*binding.name, &binding.value))
    }

    pub fn invalid_error(&self, span: Span, message: impl Into<String>) -> Error {
        Diagnostic::invalid(span, message).into_error(&self.source)
    }

    pub fn unsupported_error(&self, span: Span, message: &str) -> Error {
        Diagnostic::unsupported(span, message).into_error(&self.source)
    }

    pub fn type_mismatch(&self, span: Span, wanted: &str, found: &Value) -> Error {
        self.invalid_error(
            span,
            format!("expected {wanted}, but this is {}", found.describe()),
        )
    }
}

/// Binds the functions of a `let rec` in `scope`. Each call binds them again, so that no scope
/// holds a reference to itself.
pub(super) fn bind_recursive_functions(siblings: &RecursiveFunctions, scope: &mut Scope) {
    let outer = scope.clone();
    for (name, function) in siblings.iter() {
        scope.bind(
            name.clone(),
            Value::Function(function.clone(), outer.clone(), siblings.clone()),
        );
    }
}

/// Binds the names of `pattern` to the components of `value`. Fails with a message if their numbers
/// differ.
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
