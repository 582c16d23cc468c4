//! Runs `with name from options`, by which a cat model quantifies existentially over a set of
//! relations.
//!
//! The statement adds a choice for the search engine to make, and an axiom that keeps the choice
//! among the options.

use super::ast::Expression;
use super::interpreter::Interpreter;
use super::operators::expect_elements;
use super::value::{ReadsFromCandidates, Scope, TotalOrders, Value};
use crate::base::error::Error;
use crate::base::source::Span;
use crate::execution::{LayoutRelation, Primitive, Tag, Tags};
use crate::model::{Check, Dag, Node, NodeId, Property, WithFromChoice};

impl Interpreter<'_> {
    pub(super) fn evaluate_with_from(
        &mut self,
        name: &str,
        options: &Expression,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let value = self.evaluate(options, scope)?;
        let writes = Tags::of(&[Tag::Write, Tag::Initial, Tag::LockWrite, Tag::Unlock]);
        let is_coherence = match value {
            Value::TotalOrders(orders) => {
                orders.per_location && self.rules.dag.has_only_events_tagged(orders.events, writes)
            }
            _ => false,
        };
        if name == "co" && !is_coherence {
            let message =
                "the engine chooses `co`, so it can only be taken from `generate_cos(...)`";
            return Err(scope.unsupported_error(options.span, message));
        }
        if let Value::TotalOrders(orders) = value {
            return Ok(Value::relation(self.choose_order(name, orders)));
        }
        if let Value::ReadSources(
            sources @ ReadsFromCandidates {
                picks_one_edge_per_read: true,
                ..
            },
        ) = value
        {
            return self.choose_read_sources(name, sources, options.span, scope);
        }
        let elements = expect_elements(&value, options.span, scope)?;
        self.choose_listed_option(name, &elements, options.span, scope)
    }

    /// Returns a total order that the search engine chooses among `orders`. For the name `co` that
    /// order is the execution's own coherence order.
    fn choose_order(&mut self, name: &str, orders: TotalOrders) -> NodeId {
        let mut among = self.add_node(Node::Product(orders.events, orders.events));
        if orders.per_location {
            let same_location =
                self.add_node(Node::Given(Primitive::Layout(LayoutRelation::SameCell)));
            among = self.add_node(Node::Intersection(among, same_location));
        }
        let order = if name == "co" {
            let co = self.add_node(Node::Given(Primitive::Co));
            let is_of_all =
                self.rules.dag[orders.events] == Node::Given(Primitive::Tagged(Tag::Write));
            if is_of_all {
                co
            } else {
                self.add_node(Node::Intersection(co, among))
            }
        } else {
            let choice = self.rules.choices.push(WithFromChoice::Order { among });
            self.add_node(Node::Chosen(choice, 0))
        };
        // Every `co` that the search engine chooses contains `co0` (initial writes first, final
        // writes last), so no axiom is needed.
        if name == "co" && Some(orders.base_relation) == self.rules.standard_relation("co0") {
            return order;
        }
        // The chosen total order must contain the transitive closure of the base relation,
        // including paths through events outside the ordered set.
        let paths = self.add_node(Node::Closure(orders.base_relation));
        let base = self.add_node(Node::Intersection(paths, among));
        let not_before = self.add_node(Node::Union(Dag::EVENTS, order));
        let against = self.add_node(Node::Sequence(base, not_before));
        self.rules
            .axioms
            .push(choice_axiom(name, Property::Irreflexive, against));
        order
    }

    /// Returns the relation that gives each read of a lock one of its candidate writes. The search
    /// engine already chooses `rf` for every lock operation, so the model's choice is taken from
    /// `rf`.
    fn choose_read_sources(
        &mut self,
        name: &str,
        sources: ReadsFromCandidates,
        span: Span,
        scope: &Scope,
    ) -> Result<Value, Error> {
        let lock_reads = Tags::of(&[
            Tag::LockRead,
            Tag::LockFailed,
            Tag::ReadLocked,
            Tag::ReadUnlocked,
        ]);
        if !self
            .rules
            .dag
            .has_only_events_tagged(sources.reads, lock_reads)
        {
            return Err(scope.unsupported_error(
                span,
                "a model can choose the sources of reads of locks only",
            ));
        }
        let rf = self.add_node(Node::Given(Primitive::Rf));
        let chosen = self.add_node(Node::Intersection(sources.candidate_edges, rf));
        let backward = self.add_node(Node::Inverse(chosen));
        let served = self.add_node(Node::Domain(backward));
        let unserved = self.add_node(Node::Difference(sources.reads, served));
        self.rules
            .axioms
            .push(choice_axiom(name, Property::Empty, unserved));
        Ok(Value::relation(chosen))
    }

    /// Returns a set or relation that equals whichever of the listed `options` the search engine
    /// chooses.
    fn choose_listed_option(
        &mut self,
        name: &str,
        options: &[Value],
        span: Span,
        scope: &Scope,
    ) -> Result<Value, Error> {
        match options {
            [] => {
                // A choice among no options forbids every execution.
                let always = choice_axiom(name, Property::Empty, Dag::EMPTY);
                self.rules.axioms.push(Check {
                    negated: true,
                    ..always
                });
                return Ok(Value::Node(Dag::EMPTY, None));
            }
            [only] => return Ok(only.clone()),
            _ => {}
        }
        let choice = self
            .rules
            .choices
            .push(WithFromChoice::OneOf(options.len()));
        let mut result = Dag::EMPTY;
        let mut sort = None;
        for (index, option) in options.iter().enumerate() {
            let (node, found) = option.as_node().ok_or_else(|| {
                scope.type_mismatch(span, "sets or relations to choose from", option)
            })?;
            let taken = self.add_node(Node::Chosen(choice, index));
            let part = self.add_node(Node::Intersection(node, taken));
            result = self.add_node(Node::Union(result, part));
            sort = sort.or(found);
        }
        Ok(Value::Node(result, sort))
    }
}

/// Returns the axiom that constrains the choice of the relation named `chosen`.
fn choice_axiom(chosen: &str, property: Property, relation: NodeId) -> Check {
    Check {
        name: format!("choice-of-{chosen}"),
        text: format!("with {chosen} from ..."),
        property,
        negated: false,
        relation,
    }
}
