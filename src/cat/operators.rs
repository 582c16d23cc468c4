//! cat's operators, on operands that have been evaluated.
//!
//! On relations and sets of events they add nodes to the model, checking sorts. On sets of values
//! they compute the result at once.

use std::rc::Rc;

use super::ast::{Expr, Infix};
use super::interpreter::Interpreter;
use super::value::{Scope, Value};
use crate::base::error::{Diagnostic, Error};
use crate::base::source::Span;
use crate::model::{Dag, Node, NodeId, Sort};

impl Interpreter<'_> {
    pub(super) fn infix(
        &mut self,
        operator: Infix,
        operands: &[Expr],
        mut values: Vec<Value>,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let span = operands.last().map_or_else(Span::default, |last| last.span);
        if operator == Infix::Insert {
            let rest = values
                .pop()
                .map_or(Ok(Rc::from([])), |rest| elements(&rest, span, scope))?;
            self.spend(rest.len() * rest.len() / 16, span, scope)?;
            return Ok(Value::values(
                values.into_iter().chain(rest.iter().cloned()),
            ));
        }
        if values
            .iter()
            .any(|value| matches!(value, Value::Values(elements) if !elements.is_empty()))
        {
            let mut result = elements(&values[0], operands[0].span, scope)?.to_vec();
            for (value, operand) in values.iter().zip(operands).skip(1) {
                let other = elements(value, operand.span, scope)?;
                self.spend(result.len() * other.len() / 16, span, scope)?;
                match operator {
                    Infix::Union => result.extend(other.iter().cloned()),
                    Infix::Intersection => result.retain(|element| element.is_among(&other)),
                    Infix::Difference => result.retain(|element| !element.is_among(&other)),
                    _ => {
                        return Err(scope.mismatch(
                            operand.span,
                            "a set of events or a relation",
                            value,
                        ));
                    }
                }
            }
            return Ok(Value::values(result));
        }
        let mut sort = match operator {
            Infix::Sequence => Some(Sort::Relation),
            Infix::Product => Some(Sort::Set),
            _ => None,
        };
        let mut result = None;
        for (value, operand) in values.iter().zip(operands) {
            let (node, found) = of_sort(value, sort, operand.span, scope)?;
            sort = sort.or(found);
            let join = match operator {
                Infix::Union | Infix::Insert => Node::Union,
                Infix::Sequence => Node::Sequence,
                Infix::Difference => Node::Difference,
                Infix::Intersection => Node::Intersection,
                Infix::Product => Node::Product,
            };
            result = Some(result.map_or(node, |so_far| self.add(join(so_far, node))));
        }
        Ok(Value::Node(
            result.unwrap_or(Dag::EMPTY),
            if operator == Infix::Product {
                Some(Sort::Relation)
            } else {
                sort
            },
        ))
    }
}

pub(super) fn of_sort(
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
                .mismatch(span, "a relation", value)
                .with_help("`[S]` is the identity relation on the set S"),
            (Some(Sort::Relation), _) => scope.mismatch(span, "a relation", value),
            (Some(Sort::Set), _) => scope.mismatch(span, "a set of events", value),
            (None, _) => scope.mismatch(span, "a set or a relation", value),
        })
}

/// The elements of a set of values.
pub(super) fn elements(value: &Value, span: Span, scope: &Scope) -> Result<Rc<[Value]>, Error> {
    match value {
        Value::Values(elements) => Ok(elements.clone()),
        Value::Node(Dag::EMPTY, _) => Ok(Rc::new([])),
        Value::Node(..) | Value::Classes(_) | Value::Orders { .. } => {
            let message = "taking apart a set whose elements depend on the test is not supported";
            Err(Diagnostic::unsupported(span, message).locate(&scope.source))
        }
        other => Err(scope.mismatch(span, "a set of values", other)),
    }
}
