//! The functions that cat cannot define itself, such as `lift` and `cross`.
//!
//! They take evaluated arguments and only add nodes to the model.

use super::interpreter::Interpreter;
use super::value::{Native, Scope, Value};
use crate::base::error::Error;
use crate::base::source::Span;
use crate::model::{Dag, Node, Sort};

impl Interpreter<'_> {
    pub(super) fn apply_native(
        &mut self,
        native: Native,
        argument: Value,
        span: Span,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let dag = &mut self.rules.dag;
        let sorted = |value: &Value, wanted: Sort| {
            value
                .as_node()
                .filter(|(_, sort)| sort.is_none_or(|s| s == wanted))
        };
        let relation = |value| {
            sorted(value, Sort::Relation).ok_or_else(|| scope.mismatch(span, "a relation", value))
        };
        let set = |value| {
            sorted(value, Sort::Set).ok_or_else(|| scope.mismatch(span, "a set of events", value))
        };
        Ok(match (native, &argument) {
            (Native::Lift, value) => Value::relation(dag.add(Node::Lift(relation(value)?.0))),
            (Native::Domain, value) => Value::set(dag.add(Node::Domain(relation(value)?.0))),
            (Native::Range, value) => {
                let inverse = dag.add(Node::Inverse(relation(value)?.0));
                Value::set(dag.add(Node::Domain(inverse)))
            }
            (Native::ClassesLoc, value) => Value::Classes(set(value)?.0),
            (Native::Linearisations, Value::Tuple(parts)) if parts.len() == 2 => Value::Orders {
                events: set(&parts[0])?.0,
                base: relation(&parts[1])?.0,
                per_location: false,
            },
            (Native::CoLocs, Value::Tuple(parts)) => match &parts[..] {
                [base, Value::Classes(events)] => Value::Orders {
                    events: *events,
                    base: relation(base)?.0,
                    per_location: true,
                },
                _ => {
                    return Err(scope.mismatch(
                        span,
                        "a relation and `classes-loc` of a set",
                        &argument,
                    ));
                }
            },
            (
                Native::Cross,
                Value::Orders {
                    per_location: true, ..
                },
            ) => argument,
            (Native::Cross, Value::Values(factors)) => {
                let mut unions = vec![Dag::EMPTY];
                for factor in factors.iter() {
                    let Value::Values(options) = factor else {
                        return Err(scope.mismatch(span, "sets of relations", factor));
                    };
                    let options = options
                        .iter()
                        .map(|option| Ok(relation(option)?.0))
                        .collect::<Result<Vec<_>, Error>>()?;
                    self.spend(unions.len() * options.len(), span, scope)?;
                    let pairs = unions
                        .iter()
                        .flat_map(|&so_far| options.iter().map(move |&option| (so_far, option)));
                    unions = pairs
                        .map(|(a, b)| self.rules.dag.add(Node::Union(a, b)))
                        .collect();
                }
                Value::values(unions.into_iter().map(Value::relation))
            }
            (Native::MakeUndoable, _) => {
                return Err(scope.invalid(span, "this is a procedure: write `call` before it"));
            }
            (Native::Cross, _) => {
                return Err(scope.mismatch(span, "a set of sets of relations", &argument));
            }
            _ => return Err(scope.mismatch(span, "two arguments", &argument)),
        })
    }
}
