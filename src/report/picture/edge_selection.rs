//! Chooses which edges of an execution a picture shows, and which of them it draws in bold.

use itertools::Itertools;

use super::arrow::{Arrow, Emphasis, LiftOrigin};
use crate::analysis::explain::{Edge, IllegalityReason, NamedExecution};
use crate::base::error::Error;
use crate::base::relation::Relation;
use crate::execution::{LayoutRelation, Link, Primitive};
use crate::model::{Evaluator, LegalityChecker, Sort};
use crate::report::explanation::edge_with_origin;

/// The largest number of events in a small picture. A larger picture fades the edges that do not
/// cause the outcome.
const MAX_EVENTS_IN_SMALL_PICTURE: usize = 10;
const COMMUNICATION_RELATIONS: [&str; 3] = ["rf", "co", "fr"];

/// The user's choice of edges to draw. The default is `po`, `rf`, `co`, `fr`, the dependencies and
/// the relations in the model's `show` statements.
#[derive(Clone, Default, serde::Deserialize)]
#[serde(default)]
pub(crate) struct EdgeSelection {
    /// The cat expressions to draw in place of the default edges.
    #[serde(skip)]
    pub replacement_expressions: Vec<String>,
    /// The names of relations to draw in addition to the default edges.
    pub added: Vec<String>,
    /// The names of relations to leave out of the picture.
    pub hidden: Vec<String>,
    pub hides_lifting: bool,
    /// Whether to draw the edges that other edges imply, and to leave the edges of a large picture
    /// unfaded.
    pub is_complete: bool,
}

pub(super) fn select_arrows(
    named: &NamedExecution,
    failure: Option<&IllegalityReason>,
    selection: &EdgeSelection,
) -> Result<Vec<Arrow>, Error> {
    let shown = (0..named.execution.event_count()).filter(|&event| named.is_shown(event));
    let in_threads = shown
        .clone()
        .filter(|&event| named.execution.events[event].site.is_some());
    let mut selector = ArrowSelector {
        named_execution: named,
        selection,
        is_large_picture: in_threads.count() > MAX_EVENTS_IN_SMALL_PICTURE
            && !selection.is_complete
            && selection.replacement_expressions.is_empty(),
        arrows: Vec::new(),
    };
    let mut po = Relation::default();
    named
        .execution
        .fill_primitive(Primitive::Layout(LayoutRelation::Po), &mut po);
    po.restrict(&shown.collect());

    for edge in failure.iter().flat_map(|failure| &failure.edges) {
        selector.add_edge_with_lift_origin(edge, Emphasis::Stressed);
    }
    for expression in &selection.replacement_expressions {
        selector.add_expression(expression, failure)?;
    }
    for name in &selection.added {
        selector.add_named_relation(name, failure)?;
    }
    if selection.replacement_expressions.is_empty() {
        selector.add_default_edges(&po, failure.is_none());
    }
    selector.add_relation("po", &po.immediate_pairs(), selector.background_emphasis());
    if selector.is_large_picture && failure.is_none() {
        selector.highlight_outcome_edges(&po);
    }
    Ok(selector.arrows)
}

fn filter_edges(relation: &Relation, is_kept: impl Fn(usize, usize) -> bool) -> Relation {
    let pairs = relation.pairs().filter(|&(from, to)| is_kept(from, to));
    Relation::from_pairs(relation.size(), pairs)
}

/// Removes each edge that a longer path implies. A cyclic relation is returned unchanged.
fn transitive_reduction(relation: &Relation) -> Relation {
    if !relation.is_acyclic() {
        return relation.clone();
    }
    let mut closure = relation.clone();
    closure.close_transitively();
    closure.immediate_pairs()
}

struct ArrowSelector<'a> {
    named_execution: &'a NamedExecution<'a>,
    selection: &'a EdgeSelection,
    is_large_picture: bool,
    arrows: Vec<Arrow>,
}

impl ArrowSelector<'_> {
    fn background_emphasis(&self) -> Emphasis {
        if self.is_large_picture {
            Emphasis::Faint
        } else {
            Emphasis::Plain
        }
    }

    /// Adds an arrow for `edge`, unless the edge is hidden or repeats an arrow between the same
    /// events.
    fn add_edge(&mut self, edge: &Edge, emphasis: Emphasis) {
        let named = self.named_execution;
        let source = edge
            .derived_from
            .first()
            .filter(|_| !edge.lifting_transactions.is_empty());
        let arrow = Arrow {
            from: edge.from,
            to: edge.to,
            relation: edge.relation.clone(),
            lift_origin: source.map(|source| LiftOrigin {
                from: source.from,
                to: source.to,
                transactions: edge
                    .lifting_transactions
                    .iter()
                    .map(|&tx| named.transaction_name(tx))
                    .collect(),
            }),
            emphasis,
            description: edge_with_origin(named, edge),
        };
        let is_hidden = self
            .selection
            .hidden
            .iter()
            .any(|name| name == arrow.base_relation())
            || (self.selection.hides_lifting && arrow.lift_origin.is_some());
        if is_hidden || !named.is_shown(arrow.from) || !named.is_shown(arrow.to) {
            return;
        }
        let repeats = |known: &&mut Arrow| {
            (known.from, known.to) == (arrow.from, arrow.to)
                && (arrow.relation == "po" || known.base_relation() == arrow.base_relation())
        };
        match self.arrows.iter_mut().find(repeats) {
            Some(known) => known.emphasis = known.emphasis.max(emphasis),
            None => self.arrows.push(arrow),
        }
    }

    fn add_relation(&mut self, name: &str, relation: &Relation, emphasis: Emphasis) {
        for (from, to) in relation.pairs() {
            self.add_edge(&Edge::without_derivation(from, to, name), emphasis);
        }
    }

    /// Adds an arrow for `edge` and, if the edge is lifted, for the edge that it is lifted from.
    fn add_edge_with_lift_origin(&mut self, edge: &Edge, emphasis: Emphasis) {
        self.add_edge(edge, emphasis);
        for source in edge
            .derived_from
            .iter()
            .filter(|_| !edge.lifting_transactions.is_empty())
        {
            self.add_edge_with_lift_origin(source, Emphasis::Plain);
        }
    }

    /// Returns the edge from `from` to `to` that results from lifting `source`.
    fn lifted_edge(&self, from: usize, to: usize, source: Edge) -> Edge {
        let execution = self.named_execution.execution;
        let ends = [(from, source.from, source.to), (to, source.to, source.from)];
        let moved = ends.into_iter().filter(|(end, own, _)| end != own);
        let lifting = moved.filter_map(|(_, own, other)| execution.lifting_transaction(own, other));
        Edge {
            lifting_transactions: lifting.collect(),
            relation: format!("lift({})", source.relation),
            derived_from: vec![source],
            from,
            to,
        }
    }

    /// Adds one of the edges that lifting to transactions derives from each edge of `relation`. The
    /// most informative is chosen: from the last event of the source's transaction to the first
    /// event of the target's.
    fn add_representative_lifted_edges(
        &mut self,
        name: &str,
        relation: &Relation,
        emphasis: Emphasis,
    ) {
        let execution = self.named_execution.execution;
        let is_lifted = |event: usize| {
            execution.memory_accesses.contains(event)
                && !execution.transactions.undone_events.contains(event)
        };
        for (from, to) in
            filter_edges(relation, |from, to| is_lifted(from) && is_lifted(to)).pairs()
        {
            if let Some(last) = execution.lifted_endpoints(from, to).iter().last()
                && let Some(first) = execution.lifted_endpoints(to, from).iter().next()
                && !relation.contains(last, first)
            {
                self.add_edge(
                    &self.lifted_edge(last, first, Edge::without_derivation(from, to, name)),
                    emphasis,
                );
            }
        }
    }

    /// Evaluates a cat expression on the execution. Returns its edges and, for `lift(r)`, also the
    /// edges of `r`.
    fn evaluate(
        &self,
        expression: &str,
        failure: Option<&IllegalityReason>,
    ) -> Result<(Relation, Option<Relation>), Error> {
        let execution = self.named_execution.execution;
        let within = match failure {
            Some(failure) => failure.checked_events.clone(),
            None => LegalityChecker::events_not_undone(execution),
        };
        let model = &self.named_execution.outcome.model;
        let evaluated = model.evaluate(expression, execution, within.as_ref())?;
        if evaluated.sort == Sort::Set {
            return Err(Error::usage(format!(
                "`{expression}` is a set, and only relations can be drawn"
            )));
        }
        Ok((evaluated.value, evaluated.unlifted))
    }

    fn add_expression(
        &mut self,
        expression: &str,
        failure: Option<&IllegalityReason>,
    ) -> Result<(), Error> {
        let execution = self.named_execution.execution;
        let (all, unlifted) = self.evaluate(expression, failure)?;
        let inner = expression
            .strip_prefix("lift(")
            .and_then(|rest| rest.strip_suffix(')'));
        for (from, to) in all.pairs() {
            let lifts_to_it = |&(start, end): &(usize, usize)| {
                execution.lifted_endpoints(start, end).contains(from)
                    && execution.lifted_endpoints(end, start).contains(to)
            };
            let sources = unlifted.as_ref().filter(|plain| !plain.contains(from, to));
            let mut edge = match sources.and_then(|plain| plain.pairs().find(lifts_to_it)) {
                Some((start, end)) => self.lifted_edge(
                    from,
                    to,
                    Edge::without_derivation(start, end, inner.unwrap_or(expression)),
                ),
                None => Edge::without_derivation(from, to, ""),
            };
            edge.relation = expression.into();
            self.add_edge(&edge, Emphasis::Plain);
        }
        Ok(())
    }

    fn add_named_relation(
        &mut self,
        name: &str,
        failure: Option<&IllegalityReason>,
    ) -> Result<(), Error> {
        let (mut relation, _) = self.evaluate(name, failure)?;
        let mut longer = Relation::default();
        longer.compose(&relation, &relation);
        let is_transitive = longer.pairs().all(|(from, to)| relation.contains(from, to));
        if is_transitive && !self.selection.is_complete {
            relation = transitive_reduction(&relation);
        }
        self.add_relation(name, &relation, Emphasis::Plain);
        self.add_representative_lifted_edges(name, &relation, Emphasis::Plain);
        Ok(())
    }

    fn add_default_edges(&mut self, po: &Relation, is_legal: bool) {
        self.add_dependencies();
        let communication = self.communication_edges(po);
        for (name, relation) in COMMUNICATION_RELATIONS.iter().zip(&communication) {
            self.add_relation(name, relation, self.background_emphasis());
        }
        self.add_shown_relations();
        for (name, relation) in COMMUNICATION_RELATIONS.iter().zip(&communication) {
            if is_legal && !self.is_large_picture {
                self.add_representative_lifted_edges(name, relation, Emphasis::Plain);
            }
        }
    }

    /// Returns the edges of `rf`, `co` and `fr` to draw. Omits edges that leave an initial write,
    /// and edges implied by the others together with `po-loc`.
    fn communication_edges(&self, po: &Relation) -> [Relation; 3] {
        let execution = self.named_execution.execution;
        let events = &execution.events;
        let fr = self.named_execution.outcome.model.compiled().fr(execution);
        let mut overtaken = Relation::default();
        overtaken.compose(&fr, &execution.co);
        let fr = filter_edges(&fr, |read, write| !overtaken.contains(read, write));
        let [rf, co, fr] = [execution.rf.clone(), execution.co.immediate_pairs(), fr]
            .map(|relation| filter_edges(&relation, |from, _| events[from].site.is_some()));

        let mut order = filter_edges(po, |from, to| {
            events[from].cell.is_some() && events[from].cell == events[to].cell
        });
        for relation in [&rf, &co, &fr] {
            order.union_with(relation);
        }
        if self.selection.is_complete || !order.is_acyclic() {
            return [rf, co, fr];
        }
        let order = transitive_reduction(&order);
        let is_needed = |from, to| order.contains(from, to) && !po.contains(from, to);
        let rf = if self.is_large_picture {
            filter_edges(&rf, is_needed)
        } else {
            rf
        };
        [
            rf,
            filter_edges(&co, is_needed),
            filter_edges(&fr, is_needed),
        ]
    }

    fn add_dependencies(&mut self) {
        let execution = self.named_execution.execution;
        let size = execution.event_count();
        let first_after = |from| Some((from, execution.link(Link::Ctrl).successors(from).next()?));
        let ctrl = Relation::from_pairs(size, (0..size).filter_map(first_after));
        for (name, relation) in [
            ("rmw", execution.link(Link::Rmw)),
            ("addr", execution.link(Link::Addr)),
            ("data", execution.link(Link::Data)),
            ("ctrl", &ctrl),
        ] {
            let takes_no_room = |from: usize, to: usize| {
                to == from + 1
                    && self
                        .arrows
                        .iter()
                        .all(|known| (known.from, known.to) != (from, to))
            };
            let kept = filter_edges(relation, |from, to| {
                !self.is_large_picture || takes_no_room(from, to)
            });
            self.add_relation(name, &kept, self.background_emphasis());
        }
    }

    fn add_shown_relations(&mut self) {
        let rules = self.named_execution.outcome.model.rules();
        for shown in &rules.relations_to_draw {
            if shown.sort == Sort::Relation && !["co", "fr", "ctrl"].contains(&&*shown.name) {
                let mut values = Evaluator::default();
                values.evaluate(
                    &rules.dag,
                    &[shown.node],
                    self.named_execution.execution,
                    None,
                );
                self.add_relation(&shown.name, &values[shown.node], self.background_emphasis());
            }
        }
    }

    /// Highlights a shortest cycle of `po`, `rf`, `co` and `fr`, which shows that the execution is
    /// not sequentially consistent. If there is no cycle, highlights the `rf` arrows.
    fn highlight_outcome_edges(&mut self, po: &Relation) {
        let is_communication =
            |arrow: &Arrow| COMMUNICATION_RELATIONS.contains(&arrow.base_relation());
        let links: Vec<(usize, usize)> = self
            .arrows
            .iter()
            .filter(|arrow| is_communication(arrow))
            .map(|arrow| (arrow.from, arrow.to))
            .collect();
        let mut order = Relation::from_pairs(po.size(), links.iter().copied());
        order.union_with(po);
        let cycles = links
            .iter()
            .filter_map(|&(from, to)| order.shortest_path(to, from));
        let Some(cycle) = cycles.min_by_key(Vec::len) else {
            for arrow in self
                .arrows
                .iter_mut()
                .filter(|arrow| arrow.base_relation() == "rf")
            {
                arrow.emphasis = Emphasis::Stressed;
            }
            return;
        };
        let closed = cycle.iter().chain(cycle.first()).copied();
        for (from, to) in closed.tuple_windows() {
            for arrow in &mut self.arrows {
                let is_along = po.contains(from, to)
                    && from <= arrow.from
                    && arrow.to <= to
                    && po.contains(arrow.from, arrow.to);
                if is_along || (arrow.from, arrow.to) == (from, to) {
                    arrow.emphasis = Emphasis::Stressed;
                }
            }
        }
    }
}
