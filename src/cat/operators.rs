//! Applies cat's operators to operands that have been evaluated.
//!
//! On relations and sets of events, an operator checks the types of its operands and adds nodes to
//! the model's expression DAG. On sets of values, it computes the result at once.

use std::rc::Rc;

use super::ast::{Expression, IfCondition, InfixOperator, UnaryOperator};
use super::interpreter::Interpreter;
use super::part::DroppablePartKind;
use super::value::{Scope, Value};
use crate::base::error::Error;
use crate::base::source::Span;
use crate::model::{Dag, Node, NodeId, Sort};

/// The number of comparisons of values that count as one step towards the limit on a cat model's
/// evaluation. Sets of values are lists, so operations on them take quadratic time.
const COMPARISONS_PER_EVAL_STEP: usize = 16;

/// The value of the condition of a cat `if`, which may depend on the execution.
pub(super) enum ConditionValue {
    Known(bool),
    /// The condition is true on exactly those executions in which the given relation is empty.
    TrueIfEmpty(NodeId),
}

impl Interpreter<'_> {
    pub(super) fn apply_unary(
        &mut self,
        operator: UnaryOperator,
        value: &Value,
        span: Span,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let wanted = match operator {
            UnaryOperator::Complement => None,
            UnaryOperator::Identity => Some(Sort::Set),
            _ => Some(Sort::Relation),
        };
        let (node, sort) = expect_node(value, wanted, span, scope)?;
        Ok(Value::relation(match operator {
            UnaryOperator::Complement if sort == Some(Sort::Set) => {
                return Ok(Value::set(
                    self.add_node(Node::Difference(Dag::EVENTS, node)),
                ));
            }
            UnaryOperator::Complement => {
                let everything = self.all_pairs();
                self.add_node(Node::Difference(everything, node))
            }
            // A set is stored as its identity relation.
            UnaryOperator::Identity => node,
            UnaryOperator::Inverse => self.add_node(Node::Inverse(node)),
            UnaryOperator::Closure => self.add_node(Node::Closure(node)),
            UnaryOperator::Optional => self.add_node(Node::Union(Dag::EVENTS, node)),
            UnaryOperator::ReflexiveClosure => {
                let closure = self.add_node(Node::Closure(node));
                self.add_node(Node::Union(Dag::EVENTS, closure))
            }
        }))
    }

    /// Applies an infix `operator` to `values`, which are the results of evaluating `operands`.
    pub(super) fn apply_infix(
        &mut self,
        operator: InfixOperator,
        operands: &[Expression],
        values: &[Value],
        scope: &Scope,
    ) -> Result<Value, Error> {
        let last_span = operands.last().map_or_else(Span::default, |last| last.span);
        // `{}` is also the empty relation, so only a non-empty operand shows that the operator acts
        // on sets of cat values and not on relations.
        let has_elements =
            |value: &Value| matches!(value, Value::Values(elements) if !elements.is_empty());
        if values.iter().any(Value::is_symbolic) {
            self.infix_symbolic(operator, values, last_span, scope)
        } else if operator == InfixOperator::Insert {
            self.insert_elements(values, last_span, scope)
        } else if values.iter().any(has_elements) {
            self.infix_on_values(operator, operands, values, last_span, scope)
        } else {
            self.infix_on_nodes(operator, operands, values, scope)
        }
    }

    /// Evaluates `a ++ b ++ set`, which adds the earlier `values` to the last as elements.
    fn insert_elements(
        &mut self,
        values: &[Value],
        span: Span,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let Some((set, new)) = values.split_last() else {
            return Ok(Value::set_of_values([]));
        };
        let old = expect_elements(set, span, scope)?;
        self.count_steps(
            old.len() * old.len() / COMPARISONS_PER_EVAL_STEP,
            span,
            scope,
        )?;
        Ok(Value::set_of_values(new.iter().chain(old.iter()).cloned()))
    }

    fn infix_on_values(
        &mut self,
        operator: InfixOperator,
        operands: &[Expression],
        values: &[Value],
        span: Span,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let mut result = expect_elements(&values[0], operands[0].span, scope)?.to_vec();
        for (value, operand) in values.iter().zip(operands).skip(1) {
            let other = expect_elements(value, operand.span, scope)?;
            self.count_steps(
                result.len() * other.len() / COMPARISONS_PER_EVAL_STEP,
                span,
                scope,
            )?;
            match operator {
                InfixOperator::Union => result.extend(other.iter().cloned()),
                InfixOperator::Intersection => result.retain(|element| element.is_among(&other)),
                InfixOperator::Difference => result.retain(|element| !element.is_among(&other)),
                _ => {
                    return Err(scope.type_mismatch(
                        operand.span,
                        "a set of events or a relation",
                        value,
                    ));
                }
            }
        }
        Ok(Value::set_of_values(result))
    }

    fn infix_on_nodes(
        &mut self,
        operator: InfixOperator,
        operands: &[Expression],
        values: &[Value],
        scope: &Scope,
    ) -> Result<Value, Error> {
        let join = match operator {
            InfixOperator::Union | InfixOperator::Insert => Node::Union,
            InfixOperator::Sequence => Node::Sequence,
            InfixOperator::Difference => Node::Difference,
            InfixOperator::Intersection => Node::Intersection,
            InfixOperator::Product => Node::Product,
        };
        // Union, intersection and difference apply to both sets and relations. The first operand
        // whose type is known decides which the others must be.
        let mut sort = match operator {
            InfixOperator::Sequence => Some(Sort::Relation),
            InfixOperator::Product => Some(Sort::Set),
            _ => None,
        };
        let mut result = None;
        for (value, operand) in values.iter().zip(operands) {
            let (mut node, found) = expect_node(value, sort, operand.span, scope)?;
            if operator == InfixOperator::Union
                && self.record_and_test_dropped(DroppablePartKind::Branch, operand.span, scope)
            {
                node = Dag::EMPTY;
            }
            sort = sort.or(found);
            result = Some(match result {
                Some(so_far) => self.add_node(join(so_far, node)),
                None => node,
            });
        }
        if operator == InfixOperator::Product {
            sort = Some(Sort::Relation);
        }
        Ok(Value::Node(result.unwrap_or(Dag::EMPTY), sort))
    }

    /// Compares two relations or two sets of events for equality or inclusion. In general the
    /// outcome depends on the execution.
    pub(super) fn compare_nodes(
        &mut self,
        condition: &IfCondition,
        left: NodeId,
        right: NodeId,
    ) -> ConditionValue {
        let mut excess = self.add_node(Node::Difference(left, right));
        if let IfCondition::Equal(..) = condition {
            let lack = self.add_node(Node::Difference(right, left));
            excess = self.add_node(Node::Union(excess, lack));
        }
        if excess == Dag::EMPTY {
            ConditionValue::Known(true)
        } else {
            ConditionValue::TrueIfEmpty(excess)
        }
    }

    /// Returns a node that equals `then` on executions where `tested` is empty, and `otherwise` on
    /// all others.
    pub(super) fn select_if_empty(
        &mut self,
        tested: NodeId,
        then: NodeId,
        otherwise: NodeId,
    ) -> NodeId {
        let all = self.all_pairs();
        let into_tested = self.add_node(Node::Sequence(all, tested));
        let all_unless_empty = self.add_node(Node::Sequence(into_tested, all));
        let then = self.add_node(Node::Difference(then, all_unless_empty));
        let otherwise = self.add_node(Node::Intersection(otherwise, all_unless_empty));
        self.add_node(Node::Union(then, otherwise))
    }
}

/// Returns the DAG node of `value` and its sort. Fails unless `value` is a set of events or a
/// relation that fits the `wanted` sort, if one is given.
pub(super) fn expect_node(
    value: &Value,
    wanted: Option<Sort>,
    span: Span,
    scope: &Scope,
) -> Result<(NodeId, Option<Sort>), Error> {
    let fits =
        |(_, sort): &(NodeId, Option<Sort>)| sort.is_none() || wanted.is_none() || *sort == wanted;
    value
        .as_node()
        .filter(fits)
        .ok_or_else(|| match (wanted, value) {
            (Some(Sort::Relation), Value::Node(..)) => scope
                .type_mismatch(span, "a relation", value)
                .with_help("`[S]` is the identity relation on the set S"),
            (Some(Sort::Relation), _) => scope.type_mismatch(span, "a relation", value),
            (Some(Sort::Set), _) => scope.type_mismatch(span, "a set of events", value),
            (None, _) => scope.type_mismatch(span, "a set or a relation", value),
        })
}

/// Returns the elements of a set of values. Fails if the elements are known only for a given litmus
/// test, as the events of a set are.
pub(super) fn expect_elements(
    value: &Value,
    span: Span,
    scope: &Scope,
) -> Result<Rc<[Value]>, Error> {
    match value {
        Value::Values(elements) => Ok(elements.clone()),
        Value::Node(Dag::EMPTY, _) => Ok(Rc::new([])),
        Value::Node(..)
        | Value::LocationClasses(_)
        | Value::Partition(_)
        | Value::TotalOrders(_)
        | Value::Symbolic(..)
        | Value::ReadSources(_) => {
            let message = "taking apart a set whose elements depend on the test is not supported";
            Err(scope.unsupported_error(span, message))
        }
        other => Err(scope.type_mismatch(span, "a set of values", other)),
    }
}
