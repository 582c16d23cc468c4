//! Evaluates `map` over the events of a set, which the kernel's `lock.cat` uses to list the writes
//! that each read may read from.
//!
//! The function is run once, on a symbolic element that stands for all the events. That is exact as
//! long as the function only selects, for each event, pairs whose target is that event. Any other
//! use of the symbolic element is rejected.

use super::ast::InfixOperator;
use super::interpreter::Interpreter;
use super::value::{ReadsFromCandidates, Scope, SymbolicForm, Value};
use crate::base::error::Error;
use crate::base::source::Span;
use crate::model::{Dag, Node, NodeId, Sort};

const UNSUPPORTED_MAP_MESSAGE: &str =
    "a `map` over the events of a test can only offer each event some pairs that end in it";

/// Returns the symbolic element on which to run a mapped function, if the elements of `set` are
/// events or pairs of events, which are unknown when the model is loaded.
pub(super) fn symbolic_element(set: &Value) -> Option<Value> {
    match *set {
        Value::Node(events, Some(Sort::Set)) if events != Dag::EMPTY => {
            Some(Value::Symbolic(SymbolicForm::Event, events))
        }
        Value::Symbolic(SymbolicForm::IncomingPairs, pairs) => {
            Some(Value::Symbolic(SymbolicForm::Pair, pairs))
        }
        _ => None,
    }
}

/// Returns the value of a whole `map`, given the function's `result` for the symbolic `element`.
pub(super) fn generalize_over_elements(
    element: &Value,
    result: &Value,
    span: Span,
    scope: &Scope,
) -> Result<Value, Error> {
    match (element, result) {
        (
            Value::Symbolic(SymbolicForm::Pair, _),
            &Value::Symbolic(SymbolicForm::OnePairRelation, pairs),
        ) => Ok(Value::Symbolic(SymbolicForm::OnePairRelations, pairs)),
        (
            &Value::Symbolic(SymbolicForm::Event, reads),
            &Value::Symbolic(SymbolicForm::OnePairRelations, options),
        ) => Ok(Value::ReadSources(ReadsFromCandidates {
            reads,
            candidate_edges: options,
            picks_one_edge_per_read: false,
        })),
        _ => Err(scope.unsupported_error(span, UNSUPPORTED_MAP_MESSAGE)),
    }
}

/// Evaluates a set literal `{a, b, ...}`. A symbolic element is allowed only as the sole element.
pub(super) fn evaluate_set_literal(
    elements: Vec<Value>,
    span: Span,
    scope: &Scope,
) -> Result<Value, Error> {
    match elements[..] {
        [Value::Symbolic(SymbolicForm::Event, events)] => {
            Ok(Value::Symbolic(SymbolicForm::Singleton, events))
        }
        [Value::Symbolic(SymbolicForm::Pair, pairs)] => {
            Ok(Value::Symbolic(SymbolicForm::OnePairRelation, pairs))
        }
        _ if elements.iter().any(Value::is_symbolic) => {
            Err(scope.unsupported_error(span, UNSUPPORTED_MAP_MESSAGE))
        }
        _ => Ok(Value::set_of_values(elements)),
    }
}

impl Interpreter<'_> {
    /// Applies `operator` to the operands `values`, of which at least one is symbolic.
    pub(super) fn infix_symbolic(
        &mut self,
        operator: InfixOperator,
        values: &[Value],
        span: Span,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let mut result = values[0].clone();
        for value in &values[1..] {
            result = self
                .infix_symbolic_pair(operator, &result, value)
                .ok_or_else(|| scope.unsupported_error(span, UNSUPPORTED_MAP_MESSAGE))?;
        }
        Ok(result)
    }

    fn infix_symbolic_pair(
        &mut self,
        operator: InfixOperator,
        left: &Value,
        right: &Value,
    ) -> Option<Value> {
        use SymbolicForm::{IncomingPairs, OnePairRelation, Pair, Singleton};
        let relation = |value: &Value| value.as_node_of_sort(Sort::Relation);
        let either = |value: &Value| as_incoming_pairs(value).or_else(|| relation(value));
        let node = match (operator, left, right) {
            (InfixOperator::Insert, &Value::Symbolic(Pair, pairs), _)
                if relation(right) == Some(Dag::EMPTY) =>
            {
                return Some(Value::Symbolic(OnePairRelation, pairs));
            }
            (InfixOperator::Product, _, &Value::Symbolic(Singleton, events)) => {
                Node::Product(left.as_node_of_sort(Sort::Set)?, events)
            }
            (InfixOperator::Union, ..) => {
                Node::Union(as_incoming_pairs(left)?, as_incoming_pairs(right)?)
            }
            (InfixOperator::Intersection, ..) => Node::Intersection(either(left)?, either(right)?),
            (InfixOperator::Difference, ..) => {
                Node::Difference(as_incoming_pairs(left)?, either(right)?)
            }
            (InfixOperator::Sequence, ..) => Node::Sequence(relation(left)?, either(right)?),
            _ => return None,
        };
        let joined = self.add_node(node);
        Some(if left.is_symbolic() || right.is_symbolic() {
            Value::Symbolic(IncomingPairs, joined)
        } else {
            Value::relation(joined)
        })
    }
}

fn as_incoming_pairs(value: &Value) -> Option<NodeId> {
    match *value {
        Value::Symbolic(SymbolicForm::IncomingPairs, pairs) => Some(pairs),
        _ => None,
    }
}
