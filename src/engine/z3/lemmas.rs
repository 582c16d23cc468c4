//! Learns lemmas from a candidate execution that breaks an axiom: clauses that mention only the few
//! edges that cause the violation.
//!
//! A pair of a derived relation gets a variable when a cycle first passes through it. For each
//! derivation of the pair that has been seen, a clause says that the premises imply the variable. A
//! final clause forbids the cycle.
//!
//! No legal execution is lost: it satisfies all these clauses if each variable is set to whether
//! its pair really is in the relation.

use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::legality::LegalityEncoder;
use super::transactions::SymbolicForest;
use crate::base::deadline::StopReason;
use crate::base::id::Id;
use crate::base::relation::Relation;
use crate::execution::Primitive;
use crate::model::{
    CompiledCheck, CompiledModel, Dag, Evaluator, GroupId, LegalityChecker, Node, NodeId, Property,
};
use crate::program::Shape;
use crate::sat::{Circuit, Lit};

/// Two events of a candidate execution, as indices into the candidate's own list of events.
type EventPair = (usize, usize);

/// The variables and clauses that have been learnt from all the illegal candidate executions so
/// far.
#[derive(Default)]
pub(super) struct Lemmas {
    /// The variable for each pair of a derived relation, keyed by the relation's node and the two
    /// events' indices among all the program's possible events.
    pair_variables: FxHashMap<(NodeId, usize, usize), Lit>,
    /// The clauses that have been added to the formula, kept so that none is added twice.
    added_clauses: FxHashSet<Lit>,
}

/// The reason why no lemma could be learnt from an illegal candidate execution.
pub(super) enum LearningFailure {
    /// The derivation of an edge cannot be traced, because it relies on another edge being absent
    /// from a `let rec` that has not reached its fixed point, or on one `let rec` nested in
    /// another.
    Untraceable,
    /// The deadline passed, or the formula exceeded a limit.
    Stop(StopReason),
}

impl From<StopReason> for LearningFailure {
    fn from(stop: StopReason) -> Self {
        LearningFailure::Stop(stop)
    }
}

/// The context for learning lemmas from one illegal candidate execution. The model must have no
/// `with ... from` choices.
pub(super) struct LemmaLearner<'l, 'a> {
    pub model: &'a CompiledModel,
    pub shape: &'l Shape,
    /// The model's relations, evaluated on the candidate execution without its aborted undoable
    /// transactions.
    pub relation_values: &'l Evaluator,
    pub forest: &'l SymbolicForest,
    pub legality: &'l mut LegalityEncoder<'a>,
    pub lemmas: &'l mut Lemmas,
    pub circuit: &'l mut Circuit,
    pub cache: CandidateCache,
}

/// The intermediate results that are reused while lemmas are learnt from one candidate execution.
#[derive(Default)]
pub(super) struct CandidateCache {
    /// For each relation and pair of events whose derivation has been traced, the literal that
    /// stands for the pair being in the relation.
    pair_literals: FxHashMap<(NodeId, EventPair), Lit>,
    /// For each `let rec` that a derivation has passed through, the values of the model's relations
    /// in each round of its fixed-point iteration.
    fixpoint_rounds: FxHashMap<GroupId, Rc<[Evaluator]>>,
}

impl LemmaLearner<'_, '_> {
    /// Adds clauses that forbid the cycles or pairs by which the candidate execution fails `check`.
    /// The check must not be negated.
    pub fn forbid_violations(&mut self, check: CompiledCheck) -> Result<(), LearningFailure> {
        debug_assert!(
            !check.negated && self.model.rules.choices.is_empty(),
            "edges can be blamed only for a positive axiom of a model without choices"
        );
        let values = self.relation_values;
        for path in violating_paths(check.property, &values[check.relation]) {
            let premises = self.path_literals(check.relation, &path, values)?;
            self.require_implication(premises, Lit::FALSE);
        }
        Ok(())
    }

    /// Requires that the `premises` together imply `conclusion`, unless that is already required.
    fn require_implication(&mut self, premises: Vec<Lit>, conclusion: Lit) {
        let clause = self.circuit.any(
            premises
                .into_iter()
                .map(|premise| !premise)
                .chain([conclusion]),
        );
        if self.lemmas.added_clauses.insert(clause) {
            self.circuit.require(clause);
        }
    }

    /// Converts the index of an event in the candidate execution to its index among all the
    /// program's possible events.
    fn pre_execution_index(&self, position: usize) -> usize {
        self.shape.pre_execution_event_ids[position].index()
    }

    /// Returns, for each edge of `path`, a literal that stands for that edge being in `node`.
    fn path_literals(
        &mut self,
        node: NodeId,
        path: &[usize],
        values: &Evaluator,
    ) -> Result<Vec<Lit>, LearningFailure> {
        let steps = path.iter().copied().tuple_windows();
        steps
            .map(|step| self.pair_literal(node, step, values))
            .collect()
    }

    /// Returns a literal that stands for `pair` being in `node`, and that is forced to be true in
    /// the current candidate execution. Adds the clauses that derive the literal.
    fn pair_literal(
        &mut self,
        node: NodeId,
        pair: EventPair,
        values: &Evaluator,
    ) -> Result<Lit, LearningFailure> {
        if let Some(&known) = self.cache.pair_literals.get(&(node, pair)) {
            return Ok(known);
        }
        let dag = &self.model.rules.dag;
        let (from, to) = pair;
        let reason = match dag[node] {
            Node::Given(_) => self.exact_pair_literal(node, pair)?,
            _ if is_communication(dag, node) => self.exact_pair_literal(node, pair)?,
            Node::Inverse(a) => self.pair_literal(a, (to, from), values)?,
            Node::Intersection(a, b) => {
                let both = [
                    self.pair_literal(a, pair, values)?,
                    self.pair_literal(b, pair, values)?,
                ];
                self.circuit.all(both)
            }
            Node::Difference(a, b) => {
                let both = [
                    self.pair_literal(a, pair, values)?,
                    !self.exact_pair_literal(b, pair)?,
                ];
                self.circuit.all(both)
            }
            Node::Product(a, b) => {
                let both = [
                    self.pair_literal(a, (from, from), values)?,
                    self.pair_literal(b, (to, to), values)?,
                ];
                self.circuit.all(both)
            }
            Node::Solution(..) if dag.has_free_recursion_variable(node) => {
                return Err(LearningFailure::Untraceable);
            }
            Node::Solution(group, index) | Node::Variable(group, index) => {
                self.recursive_pair_literal(group, index, pair)?
            }
            _ => {
                let premises = self.derivation_premises(node, pair, values)?;
                self.derive_pair(node, pair, premises)
            }
        };
        self.cache.pair_literals.insert((node, pair), reason);
        Ok(reason)
    }

    /// Encodes `node` in full, and returns the literal that is true exactly if the pair is in it.
    fn exact_pair_literal(
        &mut self,
        node: NodeId,
        (from, to): EventPair,
    ) -> Result<Lit, LearningFailure> {
        if self.model.rules.dag.has_free_recursion_variable(node) {
            return Err(LearningFailure::Untraceable);
        }
        let relation = self.legality.relation(node, self.circuit)?;
        Ok(relation.get(self.pre_execution_index(from), self.pre_execution_index(to)))
    }

    /// Returns the lemma variable for a pair of `node`, and requires that `premises` imply it.
    /// Returns `Lit::TRUE` instead if the premises always hold.
    fn derive_pair(&mut self, node: NodeId, (from, to): EventPair, mut premises: Vec<Lit>) -> Lit {
        premises.retain(|&premise| self.circuit.simplify(premise) != Lit::TRUE);
        if premises.is_empty() {
            return Lit::TRUE;
        }
        let key = (
            node,
            self.pre_execution_index(from),
            self.pre_execution_index(to),
        );
        let variable = *self
            .lemmas
            .pair_variables
            .entry(key)
            .or_insert_with(|| self.circuit.new_input());
        self.require_implication(premises, variable);
        variable
    }

    /// Returns the premises of one derivation of `pair` in the candidate execution, for a `node`
    /// that can derive a pair in several ways, such as a union or a closure.
    fn derivation_premises(
        &mut self,
        node: NodeId,
        pair: EventPair,
        values: &Evaluator,
    ) -> Result<Vec<Lit>, LearningFailure> {
        let dag = &self.model.rules.dag;
        let (from, to) = pair;
        let found = match dag[node] {
            Node::Union(..) => {
                let parts = dag.union_operands(node).into_iter();
                // Prefer an operand that does not depend on `rf` or `co`, since the lemma then
                // applies to more executions.
                let part = parts
                    .filter(|&part| values[part].contains(from, to))
                    .min_by_key(|&part| self.model.depends_on_communication(part));
                part.map(|part| vec![(part, pair)])
            }
            Node::Sequence(a, b) => {
                let middle = values[a]
                    .successors(from)
                    .find(|&middle| values[b].contains(middle, to));
                middle.map(|middle| vec![(a, (from, middle)), (b, (middle, to))])
            }
            Node::Domain(a) => values[a]
                .successors(from)
                .next()
                .map(|target| vec![(a, (from, target))]),
            Node::Closure(a) => {
                let path = values[a].shortest_path(from, to);
                path.map(|path| {
                    path.into_iter()
                        .tuple_windows()
                        .map(|step| (a, step))
                        .collect()
                })
            }
            Node::Lift(a) if values[a].contains(from, to) => Some(vec![(a, pair)]),
            Node::Lift(a) => return self.lift_premises(a, pair, values),
            _ => None,
        };
        let found = found.ok_or(LearningFailure::Untraceable)?.into_iter();
        found
            .map(|(part, pair)| self.pair_literal(part, pair, values))
            .collect()
    }

    /// Returns the premises under which `lift(node)` has a pair that `node` lacks: an edge of
    /// `node`, and the membership of the pair's events in the transactions that the edge's ends are
    /// lifted to.
    fn lift_premises(
        &mut self,
        node: NodeId,
        (from, to): EventPair,
        values: &Evaluator,
    ) -> Result<Vec<Lit>, LearningFailure> {
        let execution = &self.shape.execution;
        let forest = &execution.transactions;
        let is_origin = |&(source, target): &EventPair| {
            forest.innermost_transaction(source) != forest.innermost_transaction(target)
                && execution.memory_accesses.contains(source)
                && execution.memory_accesses.contains(target)
                && execution.lifted_endpoints(source, target).contains(from)
                && execution.lifted_endpoints(target, source).contains(to)
        };
        let origin = values[node]
            .pairs()
            .find(is_origin)
            .ok_or(LearningFailure::Untraceable)?;
        let [from, to, source, target] =
            [from, to, origin.0, origin.1].map(|position| self.pre_execution_index(position));
        Ok(vec![
            self.pair_literal(node, origin, values)?,
            self.forest
                .is_lifted_endpoint(from, source, target, self.circuit),
            self.forest
                .is_lifted_endpoint(to, target, source, self.circuit),
        ])
    }

    /// Returns the literal for a pair of a recursively defined relation. The pair is traced in the
    /// round of iteration in which it first appears, where its derivation cannot use itself.
    fn recursive_pair_literal(
        &mut self,
        group: GroupId,
        index: usize,
        (from, to): EventPair,
    ) -> Result<Lit, LearningFailure> {
        let dag = &self.model.rules.dag;
        let execution = &self.shape.execution;
        let rounds = self.cache.fixpoint_rounds.entry(group).or_insert_with(|| {
            let within = LegalityChecker::events_not_undone(execution);
            self.relation_values
                .values_per_recursion_round(dag, group, execution, within.as_ref())
                .into()
        });
        let rounds = Rc::clone(rounds);
        let body = dag.recursion_groups[group].bodies[index];
        let first = rounds.iter().find(|round| round[body].contains(from, to));
        self.pair_literal(body, (from, to), first.ok_or(LearningFailure::Untraceable)?)
    }
}

/// Returns paths in `relation` that each violate `property`: for each event, a shortest cycle
/// through it, its self-loop, or one pair that starts at it, according to the property.
fn violating_paths(property: Property, relation: &Relation) -> Vec<Vec<usize>> {
    let from_event = |event| match property {
        Property::Acyclic => relation.shortest_path(event, event),
        Property::Irreflexive => relation.contains(event, event).then(|| vec![event, event]),
        Property::Empty => Some(vec![event, relation.successors(event).next()?]),
    };
    (0..relation.size()).filter_map(from_event).collect()
}

/// Returns whether `node` is built from `rf` and `co`, at most filtered by built-in relations, as
/// `fr` is. Such a relation stays within a location, so its full encoding is small, and one lemma
/// then applies whichever write a read reads from.
fn is_communication(dag: &Dag, node: NodeId) -> bool {
    let is_given = |other| matches!(dag[other], Node::Given(_));
    match dag[node] {
        Node::Given(primitive) => matches!(primitive, Primitive::Rf | Primitive::Co),
        Node::Inverse(a) => is_communication(dag, a),
        Node::Intersection(a, b) | Node::Difference(a, b) => {
            is_given(b) && is_communication(dag, a)
        }
        Node::Sequence(a, b) => a != b && is_communication(dag, a) && is_communication(dag, b),
        _ => false,
    }
}
