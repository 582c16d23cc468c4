//! Explains an edge of a relation that a cat model defines, as a path of edges of more basic
//! relations such as `po` and `rf`.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::cycle::RelationGraph;
use crate::base::relation::BitSet;
use crate::execution::{Execution, LayoutRelation, Primitive, TxId};
use crate::model::{Check, Dag, Evaluator, GroupId, Node, NodeId, Property, Rules, Sort};

/// An edge between two events of an execution, with its derivation from more basic edges.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Edge {
    pub from: usize,
    pub to: usize,
    /// A cat expression for a relation that contains this edge.
    pub relation: String,
    /// The edges that this edge is derived from. For an edge that results from lifting to
    /// transactions, the list holds only the original edge.
    pub derived_from: Vec<Edge>,
    /// The transactions within which lifting moved an endpoint of this edge to another event. The
    /// list is empty if the edge does not result from lifting.
    pub lifting_transactions: Vec<TxId>,
}

impl Edge {
    pub fn without_derivation(from: usize, to: usize, relation: impl Into<String>) -> Self {
        Self {
            from,
            to,
            relation: relation.into(),
            derived_from: Vec::new(),
            lifting_transactions: Vec::new(),
        }
    }

    fn reversed(self) -> Self {
        let relation = self
            .relation
            .strip_suffix("^-1")
            .map_or_else(|| format!("{}^-1", self.relation), str::to_owned);
        Self::without_derivation(self.to, self.from, relation)
    }

    /// Returns whether the edge is named `rf`, `co` or `fr`, or an internal or external form of
    /// those.
    fn is_communication(&self) -> bool {
        ["rf", "co", "fr"]
            .iter()
            .any(|name| matches!(self.relation.strip_prefix(name), Some("" | "e" | "i")))
    }
}

/// Derives edges of a model's relations from base edges, in one execution.
pub(super) struct EdgeDeriver<'a> {
    rules: &'a Rules,
    dag: &'a Dag,
    execution: &'a Execution,
    /// The events that relations are restricted to, or `None` for all events.
    event_restriction: Option<&'a BitSet>,
    /// For each node of the model's expression graph that has a name: the name, and whether it is
    /// one of the standard definitions that every model has.
    node_names: FxHashMap<NodeId, (&'a str, bool)>,
    /// For each group of mutually recursive definitions, the values of its relations after each
    /// round of fixpoint iteration.
    fixpoint_rounds: FxHashMap<GroupId, Rc<[Evaluator]>>,
    /// How many more subexpressions may be expanded. Shared subexpressions can make a derivation
    /// exponentially long, so at zero the derivation stops at named relations.
    unfolding_budget: usize,
}

impl<'a> EdgeDeriver<'a> {
    pub fn new(rules: &'a Rules, execution: &'a Execution, within: Option<&'a BitSet>) -> Self {
        let mut node_names = FxHashMap::default();
        for (index, definition) in rules.definitions.iter().enumerate() {
            let is_current = rules
                .definition(&definition.name)
                .is_some_and(|last| last.node == definition.node);
            if is_current || matches!(rules.dag[definition.node], Node::Given(_)) {
                node_names.entry(definition.node).or_insert((
                    definition.name.as_str(),
                    index < rules.standard_definition_count,
                ));
            }
        }
        Self {
            rules,
            dag: &rules.dag,
            execution,
            event_restriction: within,
            node_names,
            fixpoint_rounds: FxHashMap::default(),
            unfolding_budget: 20_000,
        }
    }

    /// Returns the edges that violate `check`: a shortest cycle, or a pair that must not be
    /// related.
    pub fn violating_edges(&mut self, check: &Check, values: &mut Evaluator) -> Vec<Edge> {
        values.evaluate(
            self.dag,
            &[check.relation],
            self.execution,
            self.event_restriction,
        );
        let relation = &values[check.relation];
        let values = &*values;
        match (check.property, self.dag[check.relation]) {
            _ if check.negated => Vec::new(),
            (Property::Acyclic, _) | (Property::Irreflexive, Node::Closure(_)) => {
                self.shortest_cycle(check.relation, values)
            }
            (Property::Irreflexive, _) => {
                let loops = relation
                    .diagonal()
                    .take(16)
                    .map(|event| self.derive_from_operands(check.relation, event, event, values));
                loops.min_by_key(Vec::len).unwrap_or_default()
            }
            (Property::Empty, _) => relation.pairs().next().map_or_else(Vec::new, |(from, to)| {
                let parts = self.derive(check.relation, from, to, values);
                if parts.is_empty() {
                    vec![Edge::without_derivation(
                        from,
                        to,
                        format!("[{}]", self.cat_expression(check.relation, 0)),
                    )]
                } else {
                    parts
                }
            }),
        }
    }

    /// Returns a shortest cycle of `node`. For a transitive closure, the underlying relation is
    /// searched first, because a cycle of the closure itself is a single uninformative edge.
    fn shortest_cycle(&mut self, node: NodeId, values: &Evaluator) -> Vec<Edge> {
        let (is_lifted, closed) = if let Node::Lift(inner) = self.dag[node] {
            (true, inner)
        } else {
            (false, node)
        };
        let step = if let Node::Closure(step) = self.dag[closed] {
            step
        } else {
            closed
        };
        for inner in [step, closed] {
            let mut relation = values[inner].clone();
            if is_lifted {
                self.execution.lift(&values[inner], &mut relation);
                if let Some(within) = self.event_restriction {
                    relation.restrict(within);
                }
            }
            if let Some(events) = RelationGraph::new(&relation, &values[inner]).shortest_cycle() {
                return events
                    .windows(2)
                    .flat_map(|pair| self.derive_lifted(inner, closed, (pair[0], pair[1]), values))
                    .collect();
            }
        }
        Vec::new()
    }

    /// Returns a path of edges that shows why `node` relates `from` to `to`. A named relation
    /// usually appears as one edge, with its derivation as the edge's parts.
    fn derive(&mut self, node: NodeId, from: usize, to: usize, values: &Evaluator) -> Vec<Edge> {
        let named = match self.dag[node] {
            Node::Variable(group, index) => {
                self.dag.find(Node::Solution(group, index)).unwrap_or(node)
            }
            _ => node,
        };
        let Some(&(name, is_standard)) = self.node_names.get(&named) else {
            return self.derive_from_operands(node, from, to, values);
        };
        let is_identity =
            from == to && (node == Dag::EVENTS || self.is_non_ordering_relation(node));
        if is_identity
            || self
                .rules
                .definition(name)
                .is_some_and(|known| known.sort == Sort::Set)
        {
            return Vec::new();
        }
        let is_base = is_standard && !name.starts_with("fr");
        let mut parts = if is_base || self.unfolding_budget == 0 {
            Vec::new()
        } else {
            self.derive_from_operands(node, from, to, values)
        };
        // Show a dependency as one edge, and hide the register events that it passes through.
        if parts
            .iter()
            .any(|part| self.execution.events[part.to].tags.is_internal())
        {
            parts.clear();
        }
        match &parts[..] {
            [only]
                if (only.from, only.to) == (from, to)
                    && (only.is_communication() || !only.derived_from.is_empty()) =>
            {
                parts
            }
            [] if !is_base && self.unfolding_budget > 0 && from == to => parts,
            _ => {
                // Drop a step of the derivation that merely repeats the derived edge, as when a
                // model redefines a primitive relation under the same name.
                parts.retain(|part| {
                    (part.from, part.to, part.relation.as_str()) != (from, to, name)
                });
                vec![Edge {
                    derived_from: parts,
                    ..Edge::without_derivation(
                        from,
                        to,
                        self.with_external_internal_suffix(name, from, to),
                    )
                }]
            }
        }
    }

    /// Adds the suffix `e` (between threads) or `i` (within a thread) to `rf`, `co` or `fr`. Other
    /// names are returned unchanged.
    fn with_external_internal_suffix(&self, name: &str, from: usize, to: usize) -> String {
        let is_internal = LayoutRelation::SameThread
            .relates(&self.execution.events[from], &self.execution.events[to]);
        let refined = format!("{name}{}", if is_internal { "i" } else { "e" });
        let is_standard = |name: &str| {
            self.rules
                .relation(name)
                .and_then(|node| self.node_names.get(&node))
                == Some(&(name, true))
        };
        let has_threads = [from, to]
            .iter()
            .all(|&event| self.execution.events[event].site.is_some());
        if ["rf", "co", "fr"].contains(&name)
            && has_threads
            && is_standard(name)
            && is_standard(&refined)
        {
            refined
        } else {
            name.into()
        }
    }

    /// Derives the edge from `from` to `to` from the operands of `node`, ignoring any name of
    /// `node`.
    fn derive_from_operands(
        &mut self,
        node: NodeId,
        from: usize,
        to: usize,
        values: &Evaluator,
    ) -> Vec<Edge> {
        self.unfolding_budget = self.unfolding_budget.saturating_sub(1);
        let leaf = |this: &Self| {
            if from == to {
                Vec::new()
            } else {
                vec![Edge::without_derivation(
                    from,
                    to,
                    this.cat_expression(node, 0),
                )]
            }
        };
        match self.dag[node] {
            _ if self.unfolding_budget == 0 => leaf(self),
            Node::Union(a, b) => self.derive(
                if values[a].contains(from, to) { a } else { b },
                from,
                to,
                values,
            ),
            Node::Difference(a, _) if self.is_non_ordering_relation(a) => leaf(self),
            Node::Difference(a, _) => self.derive(a, from, to, values),
            Node::Intersection(a, b) => match (
                self.is_non_ordering_relation(a),
                self.is_non_ordering_relation(b),
            ) {
                (true, true) => leaf(self),
                (true, false) => self.derive(b, from, to, values),
                (false, true) => self.derive(a, from, to, values),
                (false, false) => [
                    self.derive(a, from, to, values),
                    self.derive(b, from, to, values),
                ]
                .concat(),
            },
            Node::Sequence(a, b) => {
                let mut middles = [from, to].into_iter().chain(values[a].successors(from));
                let middle = middles
                    .find(|&middle| {
                        values[a].contains(from, middle) && values[b].contains(middle, to)
                    })
                    .unwrap_or(to);
                [
                    self.derive(a, from, middle, values),
                    self.derive(b, middle, to, values),
                ]
                .concat()
            }
            Node::Inverse(a) => self
                .derive(a, to, from, values)
                .into_iter()
                .rev()
                .map(Edge::reversed)
                .collect(),
            Node::Closure(a) => {
                let (_, events) = RelationGraph::new(&values[a], &values[a])
                    .shortest_path(from, to)
                    .unwrap_or_default();
                events
                    .windows(2)
                    .flat_map(|pair| self.derive(a, pair[0], pair[1], values))
                    .collect()
            }
            Node::Lift(a) => self.derive_lifted(a, a, (from, to), values),
            Node::Solution(group, index) => {
                self.fixpoint_rounds.insert(
                    group,
                    values
                        .values_per_recursion_round(
                            self.dag,
                            group,
                            self.execution,
                            self.event_restriction,
                        )
                        .into(),
                );
                self.derive_recursive(group, index, from, to)
            }
            Node::Variable(group, index) => self.derive_recursive(group, index, from, to),
            Node::Empty
            | Node::Given(_)
            | Node::Product(..)
            | Node::Domain(_)
            | Node::Chosen(..) => leaf(self),
        }
    }

    /// Derives an edge of a recursive relation in the first fixpoint round that contains the edge,
    /// so that the derivation is not circular.
    fn derive_recursive(
        &mut self,
        group: GroupId,
        index: usize,
        from: usize,
        to: usize,
    ) -> Vec<Edge> {
        let body = self.dag.recursion_groups[group].bodies[index];
        let rounds = self
            .fixpoint_rounds
            .get(&group)
            .cloned()
            .unwrap_or_default();
        rounds
            .iter()
            .find(|round| round[body].contains(from, to))
            .map_or_else(Vec::new, |round| self.derive(body, from, to, round))
    }

    /// Derives an edge of `lift(inner)`. If the edge before lifting is a path of several edges, the
    /// path is labelled with the relation `whole`, which contains `inner`.
    fn derive_lifted(
        &mut self,
        inner: NodeId,
        whole: NodeId,
        (from, to): (usize, usize),
        values: &Evaluator,
    ) -> Vec<Edge> {
        if values[inner].contains(from, to) {
            return self.derive(inner, from, to, values);
        }
        let execution = self.execution;
        let sources = values[inner].pairs().filter(|&(a, b)| {
            execution.lifted_endpoints(a, b).contains(from)
                && execution.lifted_endpoints(b, a).contains(to)
        });
        let derived = sources
            .take(16)
            .map(|(a, b)| (self.derive(inner, a, b, values), a, b));
        let Some((parts, a, b)) = derived.min_by_key(|(parts, a, b)| {
            (parts.len(), usize::from(*a != from) + usize::from(*b != to))
        }) else {
            return Vec::new();
        };
        let source = match <[Edge; 1]>::try_from(parts) {
            Ok([only]) => only,
            Err(parts) => Edge {
                derived_from: parts,
                ..Edge::without_derivation(a, b, self.cat_expression(whole, 0))
            },
        };
        let lifted_by = [(a, b, from), (b, a, to)]
            .into_iter()
            .filter(|&(end, _, stand_in)| end != stand_in);
        let lifted_by = lifted_by
            .filter_map(|(end, other, _)| execution.lifting_transaction(end, other))
            .collect();
        let relation = if source.relation.starts_with('(') && source.relation.ends_with(')') {
            format!("lift{}", source.relation)
        } else {
            format!("lift({})", source.relation)
        };
        vec![Edge {
            from,
            to,
            relation,
            derived_from: vec![source],
            lifting_transactions: lifted_by,
        }]
    }

    /// Returns whether `node` only classifies pairs, as `loc` or `W * R` does, and so gives no
    /// reason why two events are ordered.
    fn is_non_ordering_relation(&self, node: NodeId) -> bool {
        match self.dag[node] {
            Node::Given(Primitive::Layout(layout)) => layout != LayoutRelation::Po,
            Node::Given(Primitive::InScope) | Node::Product(..) => true,
            Node::Inverse(inner) | Node::Difference(inner, _) => {
                self.is_non_ordering_relation(inner)
            }
            _ => false,
        }
    }

    /// Formats `node` as a cat expression, with `...` for deeply nested operands.
    fn cat_expression(&self, node: NodeId, depth: usize) -> String {
        let relation = |inner: NodeId| match self.node_names.get(&inner) {
            Some(&(name, _))
                if self
                    .rules
                    .definition(name)
                    .is_some_and(|known| known.sort == Sort::Set) =>
            {
                format!("[{name}]")
            }
            None if matches!(self.dag[inner], Node::Given(Primitive::Tagged(_))) => {
                format!("[{}]", self.cat_expression(inner, depth))
            }
            _ => self.cat_expression(inner, depth + 1),
        };
        let set = |inner: NodeId| {
            if inner == Dag::EVENTS {
                "_".into()
            } else {
                self.cat_expression(inner, depth + 1)
            }
        };
        match (self.node_names.get(&node), self.dag[node]) {
            (Some((name, _)), _) => (*name).into(),
            (_, Node::Given(Primitive::Tagged(tag))) => tag.name().into(),
            _ if depth > 8 => "...".into(),
            (_, Node::Union(a, b)) => format!("({} | {})", relation(a), relation(b)),
            (_, Node::Intersection(a, b)) => format!("({} & {})", relation(a), relation(b)),
            (_, Node::Difference(a, b)) => format!("({} \\ {})", relation(a), relation(b)),
            (_, Node::Sequence(a, b)) => format!("({} ; {})", relation(a), relation(b)),
            (_, Node::Product(a, b)) => format!("({} * {})", set(a), set(b)),
            (_, Node::Inverse(a)) => format!("{}^-1", relation(a)),
            (_, Node::Closure(a)) => format!("{}+", relation(a)),
            (_, Node::Domain(a)) => format!("domain({})", relation(a)),
            (_, Node::Lift(a)) => format!("lift({})", relation(a)),
            _ => "...".into(),
        }
    }
}
