//! Evaluates `map` over the events of a set, which the kernel's `lock.cat` uses to list the writes
//! that each read may read from.
//!
//! The function is run once, on a symbolic element that stands for all the events. That is exact as
//! long as the function treats each pair by the event that the pair ends in. Any other use of the
//! symbolic element is rejected.

use super::ast::Infix;
use super::interpreter::Interpreter;
use super::value::{Generic, Scope, Sources, Value};
use crate::base::error::Error;
use crate::base::source::Span;
use crate::model::{Dag, Node, NodeId, Sort};

const TOO_GENERAL: &str =
    "a `map` over the events of a test can only offer each event some pairs that end in it";

/// Returns the symbolic element on which to run a mapped function, if the elements of `set` depend
/// on the test.
pub(super) fn stand_in(set: &Value) -> Option<Value> {
    match *set {
        Value::Node(events, Some(Sort::Set)) if events != Dag::EMPTY => {
            Some(Value::Generic(Generic::Event, events))
        }
        Value::Generic(Generic::Column, pairs) => Some(Value::Generic(Generic::Pair, pairs)),
        _ => None,
    }
}

/// Returns the value of a whole `map`, given the function's `result` for the symbolic `element`.
pub(super) fn gather(
    element: &Value,
    result: &Value,
    span: Span,
    scope: &Scope,
) -> Result<Value, Error> {
    match (element, result) {
        (Value::Generic(Generic::Pair, _), &Value::Generic(Generic::Edge, pairs)) => {
            Ok(Value::Generic(Generic::Edges, pairs))
        }
        (&Value::Generic(Generic::Event, reads), &Value::Generic(Generic::Edges, options)) => {
            Ok(Value::Sources(Sources {
                reads,
                options,
                is_crossed: false,
            }))
        }
        _ => Err(scope.unsupported(span, TOO_GENERAL)),
    }
}

/// Evaluates a set literal `{a, b, ...}`. A symbolic element is allowed only as the sole element.
pub(super) fn set_of(elements: Vec<Value>, span: Span, scope: &Scope) -> Result<Value, Error> {
    match elements[..] {
        [Value::Generic(Generic::Event, events)] => Ok(Value::Generic(Generic::Singleton, events)),
        [Value::Generic(Generic::Pair, pairs)] => Ok(Value::Generic(Generic::Edge, pairs)),
        _ if elements.iter().any(Value::is_generic) => Err(scope.unsupported(span, TOO_GENERAL)),
        _ => Ok(Value::values(elements)),
    }
}

impl Interpreter<'_> {
    /// Applies `operator` to the operands `values`, of which at least one is symbolic.
    pub(super) fn join_generic(
        &mut self,
        operator: Infix,
        values: &[Value],
        span: Span,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let mut result = values[0].clone();
        for value in &values[1..] {
            result = self
                .join_two(operator, &result, value)
                .ok_or_else(|| scope.unsupported(span, TOO_GENERAL))?;
        }
        Ok(result)
    }

    fn join_two(&mut self, operator: Infix, left: &Value, right: &Value) -> Option<Value> {
        use Generic::{Column, Edge, Pair, Singleton};
        let relation = |value: &Value| value.as_sort(Sort::Relation);
        let either = |value: &Value| column(value).or_else(|| relation(value));
        let node = match (operator, left, right) {
            (Infix::Insert, &Value::Generic(Pair, pairs), _)
                if relation(right) == Some(Dag::EMPTY) =>
            {
                return Some(Value::Generic(Edge, pairs));
            }
            (Infix::Product, _, &Value::Generic(Singleton, events)) => {
                Node::Product(left.as_sort(Sort::Set)?, events)
            }
            (Infix::Union, ..) => Node::Union(column(left)?, column(right)?),
            (Infix::Intersection, ..) => Node::Intersection(either(left)?, either(right)?),
            (Infix::Difference, ..) => Node::Difference(column(left)?, either(right)?),
            (Infix::Sequence, ..) => Node::Sequence(relation(left)?, either(right)?),
            _ => return None,
        };
        let joined = self.add(node);
        Some(if left.is_generic() || right.is_generic() {
            Value::Generic(Column, joined)
        } else {
            Value::relation(joined)
        })
    }
}

fn column(value: &Value) -> Option<NodeId> {
    match *value {
        Value::Generic(Generic::Column, pairs) => Some(pairs),
        _ => None,
    }
}
