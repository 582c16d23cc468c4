//! The native functions, which cat cannot define itself, such as `lift` and `cross`.
//!
//! Native functions take evaluated arguments, and only add nodes to the model's expression DAG.

use itertools::Itertools;

use super::interpreter::Interpreter;
use super::value::{Native, ReadSources, Scope, TotalOrders, Value};
use crate::base::error::Error;
use crate::base::source::Span;
use crate::execution::{Primitive, Tag};
use crate::model::{Dag, Node, NodeId, Sort};

impl Interpreter<'_> {
    pub(super) fn apply_native(
        &mut self,
        native: Native,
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
            (Native::Lift, Value::Tuple(parts)) => match &parts[..] {
                [Value::Partition(together), lifted] => {
                    let from_class = self.add(Node::Sequence(*together, relation(lifted)?));
                    Ok(Value::relation(
                        self.add(Node::Sequence(from_class, *together)),
                    ))
                }
                _ => mismatch("a relation, or `classes` and a relation"),
            },
            (Native::Delift, value) => Ok(Value::relation(relation(value)?)),
            (Native::Classes, value) => {
                let forward = relation(value)?;
                let backward = self.add(Node::Inverse(forward));
                let either = self.add(Node::Union(forward, backward));
                Ok(Value::Partition(self.add(Node::Closure(either))))
            }
            (Native::AlwaysEmpty, _) => Ok(Value::Node(Dag::EMPTY, None)),
            (Native::Lift, value) => Ok(Value::relation(self.add(Node::Lift(relation(value)?)))),
            (Native::Domain, value) => Ok(Value::set(self.add(Node::Domain(relation(value)?)))),
            (Native::Range, value) => {
                let inverse = self.add(Node::Inverse(relation(value)?));
                Ok(Value::set(self.add(Node::Domain(inverse))))
            }
            (Native::ClassesLoc, value) => Ok(Value::LocationClasses(set(value)?)),
            (Native::Linearisations, Value::Tuple(parts)) if parts.len() == 2 => {
                Ok(Value::TotalOrders(TotalOrders {
                    events: set(&parts[0])?,
                    base_relation: relation(&parts[1])?,
                    per_location: false,
                }))
            }
            (Native::CoLocs, Value::Tuple(parts)) => match &parts[..] {
                [base, Value::LocationClasses(events)] => Ok(Value::TotalOrders(TotalOrders {
                    events: *events,
                    base_relation: relation(base)?,
                    per_location: true,
                })),
                _ => mismatch("a relation and `classes-loc` of a set"),
            },
            (Native::Linearisations | Native::CoLocs, _) => mismatch("two arguments"),
            (Native::Cross, Value::TotalOrders(orders)) if orders.per_location => {
                Ok(Value::TotalOrders(*orders))
            }
            (Native::Cross, &Value::ReadSources(sources)) if !sources.is_cross_applied => {
                Ok(Value::ReadSources(ReadSources {
                    is_cross_applied: true,
                    ..sources
                }))
            }
            (Native::Cross, Value::Values(factors)) => self.cross(factors, span, scope),
            (Native::Cross, _) => mismatch("a set of sets of relations"),
            (Native::TagToSet, Value::Tag(name)) => Ok(self.annotated_events(name)),
            (Native::TagToSet, _) => mismatch("a tag"),
            (Native::DifferentValues, value) => {
                let different = self.add(Node::Given(Primitive::DifferentValues));
                Ok(Value::relation(
                    self.add(Node::Intersection(relation(value)?, different)),
                ))
            }
            (Native::Map, _) => mismatch("a function and a set"),
            (
                Native::MakeUndoable | Native::TransactionsAreHardware | Native::LocksAreAccesses,
                _,
            ) => Err(scope.invalid(span, "this is a procedure: write `call` before it")),
        }
    }

    /// Returns the set of events that have the annotation `name`, and records that the model uses
    /// it.
    pub(super) fn annotated_events(&mut self, name: &str) -> Value {
        let tag = Tag::annotation(name);
        if !self.rules.annotations.contains(&tag) {
            self.rules.annotations.push(tag);
        }
        Value::set(self.add(Node::Given(Primitive::Tagged(tag))))
    }

    /// Returns the set of every union that takes one relation from each of `factors`.
    fn cross(&mut self, factors: &[Value], span: Span, scope: &Scope) -> Result<Value, Error> {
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
                .map(|(&so_far, &option)| self.add(Node::Union(so_far, option)))
                .collect();
        }
        Ok(Value::values(unions.into_iter().map(Value::relation)))
    }
}

fn expect_relation(value: &Value, span: Span, scope: &Scope) -> Result<NodeId, Error> {
    value
        .as_sort(Sort::Relation)
        .ok_or_else(|| scope.type_mismatch(span, "a relation", value))
}

fn expect_set(value: &Value, span: Span, scope: &Scope) -> Result<NodeId, Error> {
    value
        .as_sort(Sort::Set)
        .ok_or_else(|| scope.type_mismatch(span, "a set of events", value))
}
