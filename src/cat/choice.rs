//! `with name from options`: a relation that the model leaves for the engine to choose.
//!
//! It adds a choice to the rules, and the axiom that keeps the choice among the options.

use super::ast::Expr;
use super::interpreter::Interpreter;
use super::operators::elements;
use super::value::{Scope, Value};
use crate::base::error::{Diagnostic, Error};
use crate::base::source::Span;
use crate::execution::{Layout, Primitive, Tag};
use crate::model::{Check, Choice, Dag, Node, NodeId, Property};

impl Interpreter<'_> {
    /// `with name from options`.
    pub(super) fn choose_from(
        &mut self,
        name: &str,
        options: &Expr,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let value = self.evaluate(options, scope)?;
        let given = |this: &mut Self, primitive| this.add(Node::Given(primitive));
        let writes = given(self, Primitive::Tagged(Tag::Write));
        let is_coherence =
            matches!(value, Value::Orders { events, per_location: true, .. } if events == writes);
        if name == "co" && !is_coherence {
            let message =
                "the engine chooses `co`, so it can only be taken from `generate_cos(...)`";
            return Err(Diagnostic::unsupported(options.span, message).locate(&scope.source));
        }
        let Value::Orders {
            events,
            base,
            per_location,
        } = value
        else {
            return self.choose_element(
                name,
                &elements(&value, options.span, scope)?,
                options.span,
                scope,
            );
        };
        let mut among = self.add(Node::Product(events, events));
        if per_location {
            let same_location = given(self, Primitive::Layout(Layout::SameCell));
            among = self.add(Node::Intersection(among, same_location));
        }
        let order = if name == "co" {
            given(self, Primitive::Co)
        } else {
            let choice = self.rules.choices.push(Choice::Order { among });
            self.add(Node::Chosen(choice, 0))
        };
        if name == "co" && Some(base) == self.rules.standard_relation("co0") {
            return Ok(Value::relation(order));
        }
        // A path of the base counts even where it runs through events that are not ordered.
        let paths = self.add(Node::Closure(base));
        let base = self.add(Node::Intersection(paths, among));
        let not_before = self.add(Node::Union(Dag::EVENTS, order));
        let against = self.add(Node::Sequence(base, not_before));
        self.require(name, Property::Irreflexive, false, against);
        Ok(Value::relation(order))
    }

    fn choose_element(
        &mut self,
        name: &str,
        options: &[Value],
        span: Span,
        scope: &Scope,
    ) -> Result<Value, Error> {
        match options {
            [] => {
                self.require(name, Property::Empty, true, Dag::EMPTY);
                return Ok(Value::Node(Dag::EMPTY, None));
            }
            [only] => return Ok(only.clone()),
            _ => {}
        }
        let choice = self.rules.choices.push(Choice::OneOf(options.len()));
        let mut result = Dag::EMPTY;
        let mut sort = None;
        for (index, option) in options.iter().enumerate() {
            let (node, found) = option
                .as_node()
                .ok_or_else(|| scope.mismatch(span, "sets or relations to choose from", option))?;
            let taken = self.add(Node::Chosen(choice, index));
            let part = self.add(Node::Intersection(node, taken));
            (result, sort) = (self.add(Node::Union(result, part)), sort.or(found));
        }
        Ok(Value::Node(result, sort))
    }

    fn require(&mut self, chosen: &str, property: Property, negated: bool, relation: NodeId) {
        let text = format!("with {chosen} from ...");
        self.rules.axioms.push(Check {
            name: format!("choice-of-{chosen}"),
            text,
            property,
            negated,
            relation,
        });
    }
}
