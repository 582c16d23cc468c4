//! The native functions, which cat cannot define itself, such as `lift` and `cross`.
//!
//! Native functions take evaluated arguments, and only add nodes to the model's expression DAG.

use itertools::Itertools;

use super::interpreter::Interpreter;
use super::value::{NativeFunction, ReadsFromCandidates, Scope, TotalOrders, Value};
use crate::base::error::Error;
use crate::base::source::Span;
use crate::execution::{Primitive, Tag};
use crate::model::{Dag, Node, NodeId, Sort};

impl Interpreter<'_> {
    pub(super) fn apply_native(
        &mut self,
        native: NativeFunction,
        argument: Value,
        span: Span,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let relation = |value| expect_relation(value, span, scope);
        let set = |value| expect_set(value, span, scope);
        let mismatch = |wanted| Err(scope.type_mismatch(span, wanted, &argument));
        match (native, &argument) {
            // A relation between equivalence classes is stored as the relation between their
            // members.
            (NativeFunction::Lift, Value::Tuple(parts)) => match &parts[..] {
                [Value::Partition(together), lifted] => {
                    let from_class = self.add_node(Node::Sequence(*together, relation(lifted)?));
                    Ok(Value::relation(
                        self.add_node(Node::Sequence(from_class, *together)),
                    ))
                }
                _ => mismatch("a relation, or `classes` and a relation"),
            },
            (NativeFunction::Delift, value) => Ok(Value::relation(relation(value)?)),
            (NativeFunction::Classes, value) => {
                let forward = relation(value)?;
                let backward = self.add_node(Node::Inverse(forward));
                let either = self.add_node(Node::Union(forward, backward));
                Ok(Value::Partition(self.add_node(Node::Closure(either))))
            }
            (NativeFunction::AlwaysEmpty, _) => Ok(Value::Node(Dag::EMPTY, None)),
            (NativeFunction::Lift, value) => {
                Ok(Value::relation(self.add_node(Node::Lift(relation(value)?))))
            }
            (NativeFunction::Domain, value) => {
                Ok(Value::set(self.add_node(Node::Domain(relation(value)?))))
            }
            (NativeFunction::Range, value) => {
                let inverse = self.add_node(Node::Inverse(relation(value)?));
                Ok(Value::set(self.add_node(Node::Domain(inverse))))
            }
            (NativeFunction::ClassesLoc, value) => Ok(Value::LocationClasses(set(value)?)),
            (NativeFunction::Linearisations, Value::Tuple(parts)) if parts.len() == 2 => {
                Ok(Value::TotalOrders(TotalOrders {
                    events: set(&parts[0])?,
                    base_relation: relation(&parts[1])?,
                    per_location: false,
                }))
            }
            (NativeFunction::CoLocs, Value::Tuple(parts)) => match &parts[..] {
                [base, Value::LocationClasses(events)] => Ok(Value::TotalOrders(TotalOrders {
                    events: *events,
                    base_relation: relation(base)?,
                    per_location: true,
                })),
                _ => mismatch("a relation and `classes-loc` of a set"),
            },
            (NativeFunction::Linearisations | NativeFunction::CoLocs, _) => {
                mismatch("two arguments")
            }
            (NativeFunction::Cross, Value::TotalOrders(orders)) if orders.per_location => {
                Ok(Value::TotalOrders(*orders))
            }
            (NativeFunction::Cross, &Value::ReadSources(sources))
                if !sources.picks_one_edge_per_read =>
            {
                Ok(Value::ReadSources(ReadsFromCandidates {
                    picks_one_edge_per_read: true,
                    ..sources
                }))
            }
            (NativeFunction::Cross, Value::Values(factors)) => {
                self.unions_of_one_from_each(factors, span, scope)
            }
            (NativeFunction::Cross, _) => mismatch("a set of sets of relations"),
            (NativeFunction::TagToSet, Value::Tag(name)) => Ok(self.annotated_events(name)),
            (NativeFunction::TagToSet, _) => mismatch("a tag"),
            (NativeFunction::DifferentValues, value) => {
                let different = self.add_node(Node::Given(Primitive::DifferentValues));
                Ok(Value::relation(
                    self.add_node(Node::Intersection(relation(value)?, different)),
                ))
            }
            (NativeFunction::Map, _) => mismatch("a function and a set"),
            (
                NativeFunction::MakeUndoable
                | NativeFunction::TransactionsAreHardware
                | NativeFunction::LocksAreAccesses,
                _,
            ) => Err(scope.invalid_error(span, "this is a procedure: write `call` before it")),
        }
    }

    /// Returns the set of events that have the annotation `name`, and records that the model uses
    /// it.
    pub(super) fn annotated_events(&mut self, name: &str) -> Value {
        let tag = Tag::annotation(name);
        if !self.rules.annotations.contains(&tag) {
            self.rules.annotations.push(tag);
        }
        Value::set(self.add_node(Node::Given(Primitive::Tagged(tag))))
    }

    /// Returns the set of every union that takes one relation from each of `factors`.
    fn unions_of_one_from_each(
        &mut self,
        factors: &[Value],
        span: Span,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let mut unions = vec![Dag::EMPTY];
        for factor in factors {
            let Value::Values(options) = factor else {
                return Err(scope.type_mismatch(span, "sets of relations", factor));
            };
            let options: Vec<NodeId> = options
                .iter()
                .map(|option| expect_relation(option, span, scope))
                .try_collect()?;
            self.count_steps(unions.len() * options.len(), span, scope)?;
            unions = unions
                .iter()
                .cartesian_product(&options)
                .map(|(&so_far, &option)| self.add_node(Node::Union(so_far, option)))
                .collect();
        }
        Ok(Value::set_of_values(
            unions.into_iter().map(Value::relation),
        ))
    }
}

fn expect_relation(value: &Value, span: Span, scope: &Scope) -> Result<NodeId, Error> {
    value
        .as_node_of_sort(Sort::Relation)
        .ok_or_else(|| scope.type_mismatch(span, "a relation", value))
}

fn expect_set(value: &Value, span: Span, scope: &Scope) -> Result<NodeId, Error> {
    value
        .as_node_of_sort(Sort::Set)
        .ok_or_else(|| scope.type_mismatch(span, "a set of events", value))
}
