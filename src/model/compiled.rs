//! Analyses a model's rules and plans their evaluation, once for all tests.
//!
//! A [`CompiledCheck`] is equivalent to the check that it comes from. The analysis of monotonicity
//! can err only by saying that a node may both grow and shrink, in which case the engines do not
//! use that node for pruning.

use std::sync::OnceLock;

use super::dag::{Dag, Node, NodeId};
use super::estimate::Estimator;
use super::evaluate::Evaluator;
use super::monotonicity::{Monotonicity, Polarity};
use super::plan::{Planner, Step};
use super::rules::{AxiomId, Check, Flag, FlagId, FlagKind, Property, Rules, WithFromChoice};
use crate::base::id::IdVec;
use crate::base::relation::Relation;
use crate::execution::{Execution, Link, Primitive, Tags};

/// The check of an axiom or a flag, rewritten into the equivalent form that is cheapest to decide.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CompiledCheck {
    pub property: Property,
    pub negated: bool,
    pub relation: NodeId,
}

impl CompiledCheck {
    /// Simplifies `check` by removing outer closures, as in `irreflexive r+` to `acyclic r`. Also
    /// removes outer lifts if there are no `transactions`.
    fn new(check: &Check, dag: &Dag, transactions: bool) -> CompiledCheck {
        let mut property = check.property;
        let mut relation = check.relation;
        loop {
            match dag[relation] {
                Node::Lift(inner) if !transactions => relation = inner,
                Node::Closure(inner) if property == Property::Empty => relation = inner,
                Node::Closure(inner) => (property, relation) = (Property::Acyclic, inner),
                _ => {
                    return CompiledCheck {
                        property,
                        negated: check.negated,
                        relation,
                    };
                }
            }
        }
    }

    pub fn holds(self, values: &Evaluator) -> bool {
        self.property.holds_of(&values[self.relation]) != self.negated
    }
}

/// A model's compiled checks and their evaluation plans, specialised for executions either with or
/// without transactions.
#[derive(Clone, Debug)]
pub(crate) struct EvaluationSchedule {
    pub axioms: IdVec<AxiomId, CompiledCheck>,
    pub flags: IdVec<FlagId, CompiledCheck>,
    /// The steps that compute every relation that the axioms and the model's `with ... from`
    /// choices need.
    pub axiom_steps: Vec<Step>,
    /// The steps that compute what the flags need, once `steps` have run.
    pub flag_steps: Vec<Step>,
    /// Weaker checks for the axioms that are not monotone. Their relations only grow with `rf` and
    /// `co`, so they can reject an execution before its `rf` and `co` are complete.
    pub weakened_axioms: Vec<CompiledCheck>,
    /// The steps that compute the relations of the weakened axioms in `estimates`, once `steps`
    /// have run.
    pub weakened_axiom_steps: Vec<Step>,
    /// The members of `steps` and `estimate_steps` that must run again when `rf` or `co` changes.
    pub varying_steps: Vec<Step>,
    /// The nodes that `varying_steps` compute, except for those inside the loop of a recursion.
    pub varying_nodes: Vec<NodeId>,
    /// For each node, whether its value is independent of `rf`, `co`, the model's `with ... from`
    /// choices and any enclosing `let rec`.
    pub is_node_fixed: IdVec<NodeId, bool>,
}

impl EvaluationSchedule {
    /// Compiles and plans the checks of `rules`, and adds to the DAG the monotone
    /// under-approximations of their relations. The result is complete only after
    /// `classify_varying_nodes`.
    fn new(rules: &mut Rules, transactions: bool) -> Self {
        let compile = |check| CompiledCheck::new(check, &rules.dag, transactions);
        let axioms: IdVec<AxiomId, CompiledCheck> = rules.axioms.iter().map(compile).collect();
        let flags: IdVec<FlagId, CompiledCheck> = rules
            .flags
            .iter()
            .map(|flag| compile(&flag.check))
            .collect();
        let mut estimator = Estimator::new(&mut rules.dag);
        let estimate = |check: &CompiledCheck| {
            let relation = estimator.monotone_lower_bound(check.relation);
            (relation != check.relation && relation != Dag::EMPTY)
                .then_some(CompiledCheck { relation, ..*check })
        };
        let estimates: Vec<CompiledCheck> = axioms
            .iter()
            .filter(|check| !check.negated)
            .filter_map(estimate)
            .collect();
        let orders = rules.choices.iter().filter_map(|choice| match choice {
            WithFromChoice::Order { among } => Some(*among),
            WithFromChoice::OneOf(_) => None,
        });
        let mut planner = Planner::new(&rules.dag);
        let steps = planner.plan(orders.chain(axioms.iter().map(|check| check.relation)));
        let estimate_steps = planner
            .clone()
            .plan(estimates.iter().map(|check| check.relation));
        let flag_steps = planner.plan(flags.iter().map(|check| check.relation));
        Self {
            varying_steps: Vec::new(),
            varying_nodes: Vec::new(),
            is_node_fixed: IdVec::default(),

            axioms,
            flags,
            axiom_steps: steps,
            flag_steps,
            weakened_axioms: estimates,
            weakened_axiom_steps: estimate_steps,
        }
    }

    /// Fills in `is_fixed`, `varying_steps` and `varying_nodes`. No node may be added to the DAG
    /// afterwards.
    fn classify_varying_nodes(&mut self, dag: &Dag, monotonicities: &IdVec<NodeId, Monotonicity>) {
        debug_assert!(
            self.weakened_axioms
                .iter()
                .all(|check| monotonicities[check.relation].only_grows()),
            "a lower estimate only grows with `rf` and `co`"
        );
        // A node inside a recursion is never fixed, because solving the recursion again restarts it
        // from empty relations.
        let is_fixed = |node| {
            monotonicities[node] == Monotonicity::default()
                && !dag.has_free_recursion_variable(node)
        };
        self.is_node_fixed = monotonicities.ids().map(is_fixed).collect();
        for step in self.axiom_steps.iter().chain(&self.weakened_axiom_steps) {
            match *step {
                Step::Compute(node) if monotonicities[node].polarity == Polarity::default() => {
                    continue;
                }
                Step::Compute(node) => self.varying_nodes.push(node),
                // A recursion is always solved again, and the nodes in its loop are never treated
                // as constants.
                Step::Solve(..) => {}
            }
            self.varying_steps.push(step.clone());
        }
    }
}

/// A node of the model, together with the evaluation steps that compute it.
#[derive(Clone, Debug)]
pub(crate) struct PlannedNode {
    pub node: NodeId,
    pub steps: Vec<Step>,
}

/// A memory model that is ready to evaluate: its rules, their plans, and the results of analysing
/// them.
#[derive(Clone, Debug)]
pub(crate) struct CompiledModel {
    pub rules: Rules,
    /// The schedule for executions without transactions.
    plain_schedule: EvaluationSchedule,
    /// The schedule for executions with transactions.
    transactional_schedule: EvaluationSchedule,
    /// For each node, how its value can change with `rf`, `co` and the model's `with ... from`
    /// choices.
    pub(super) monotonicities: IdVec<NodeId, Monotonicity>,
    /// For each node, how its value can change when the relations chosen by `with ... from` gain
    /// pairs.
    pub(super) choice_polarities: IdVec<NodeId, Polarity>,
    /// For each node, how its value can change when `lift` adds edges.
    lift_polarities: IdVec<NodeId, Polarity>,
    /// For each node, how its value can change when `different-values` gains pairs.
    different_values_polarities: IdVec<NodeId, Polarity>,
    /// The model's `assert` checks, each with a copy of the model that has only the axioms before
    /// it. The list is built on first use.
    assertions: OnceLock<Vec<(FlagId, CompiledModel)>>,
    /// The model's causal happens-before relation `chb`, if it defines one.
    pub chb: Option<PlannedNode>,
    /// For each node, whether some axiom depends on it.
    used_by_axioms: IdVec<NodeId, bool>,
    /// Whether some axiom uses `lift`, `stxn`, or the set of transactional or aborted events.
    pub mentions_transactions: bool,
    /// Whether some axiom or flag refers to the events inside instructions, such as register
    /// accesses and branches.
    pub has_internal_events: bool,
    /// Whether the model uses `different-values`, so that its flags need the values of events.
    pub compares_values: bool,
}

impl CompiledModel {
    pub fn new(mut rules: Rules) -> Self {
        let mut plain_schedule = EvaluationSchedule::new(&mut rules, false);
        let mut transactional_schedule = EvaluationSchedule::new(&mut rules, true);
        let dag = &rules.dag;
        let monotonicities = dag.monotonicities();
        plain_schedule.classify_varying_nodes(dag, &monotonicities);
        transactional_schedule.classify_varying_nodes(dag, &monotonicities);
        let used_by_axioms = dag.reachable(rules.axioms.iter().map(|axiom| axiom.relation));
        let mentions_transactions = used_by_axioms.entries().any(|(id, &used)| {
            use Primitive::{Aborted, Stxn, Transactional};
            used && matches!(
                dag[id],
                Node::Lift(_) | Node::Given(Stxn | Transactional | Aborted)
            )
        });
        Self {
            plain_schedule,
            transactional_schedule,
            monotonicities,
            choice_polarities: dag.polarities(|node| matches!(node, Node::Chosen(..))),
            lift_polarities: dag.polarities(|node| matches!(node, Node::Lift(_))),
            different_values_polarities: dag
                .polarities(|node| node == Node::Given(Primitive::DifferentValues)),
            assertions: OnceLock::new(),
            chb: rules.relation("chb").map(|node| PlannedNode {
                node,
                steps: Planner::new(dag).plan([node]),
            }),
            used_by_axioms,
            mentions_transactions,
            has_internal_events: rules.depends_on_any_tag(Tags::INTERNAL)
                || rules.depends_on_any_primitive(Link::INTERNAL.map(Primitive::Link)),
            compares_values: dag.find(Node::Given(Primitive::DifferentValues)).is_some(),
            rules,
        }
    }

    /// Returns the checks and plans for executions that have `transactions`, or that have none.
    pub fn schedule(&self, transactions: bool) -> &EvaluationSchedule {
        if transactions {
            &self.transactional_schedule
        } else {
            &self.plain_schedule
        }
    }

    /// Returns whether some axiom of the model depends on `primitive`.
    pub fn axioms_use_primitive(&self, primitive: Primitive) -> bool {
        self.rules
            .dag
            .find(Node::Given(primitive))
            .is_some_and(|node| self.used_by_axioms[node])
    }

    /// Returns whether `axiom` uses the `lift` operator only positively, so that replacing
    /// `lift(r)` by `r` can only weaken the axiom.
    pub fn is_weaker_without_lift(&self, axiom: AxiomId) -> bool {
        let check = &self.rules.axioms[axiom];
        let with_lift = self.lift_polarities[check.relation];
        !check.negated && with_lift.may_grow && !with_lift.may_shrink
    }

    /// Returns whether `axiom` can be decided without computing a closure or a recursion, on
    /// executions without transactions.
    pub fn is_closure_free(&self, axiom: AxiomId) -> bool {
        let dag = &self.rules.dag;
        let needed = dag.reachable([self.plain_schedule.axioms[axiom].relation]);
        !needed.entries().any(|(node, &needed)| {
            needed && matches!(dag[node], Node::Closure(_) | Node::Solution(..))
        })
    }

    pub fn is_recursive(&self) -> bool {
        self.rules
            .dag
            .recursion_groups
            .iter()
            .any(|group| !group.bodies.is_empty())
    }

    /// Returns a copy of the model that has only its first `count` axioms.
    pub fn with_first_axioms(&self, count: usize) -> CompiledModel {
        CompiledModel::new(Rules {
            axioms: self.rules.axioms.iter().take(count).cloned().collect(),
            ..self.rules.clone()
        })
    }

    /// Returns each `assert` of the model, with a copy of the model that has only the axioms before
    /// that assertion.
    pub fn assertions(&self) -> &[(FlagId, CompiledModel)] {
        let truncated = |(id, flag): (FlagId, &Flag)| {
            let FlagKind::Assertion { earlier_axioms } = flag.kind else {
                return None;
            };
            Some((id, self.with_first_axioms(earlier_axioms)))
        };
        self.assertions
            .get_or_init(|| self.rules.flags.entries().filter_map(truncated).collect())
    }

    /// Returns whether the outcomes of branches and transactions alone determine if `flag` is
    /// raised, regardless of `rf`, `co`, the values and any `with ... from` choices.
    pub fn is_settled_by_shape(&self, flag: FlagId) -> bool {
        let relation = self.rules.flags[flag].check.relation;
        self.rules.choices.is_empty()
            && !self.depends_on_communication(relation)
            && self.different_values_polarities[relation] == Polarity::default()
    }

    /// Returns the model's `fr` relation on `execution`, or an empty relation if it defines none.
    pub fn fr(&self, execution: &Execution) -> Relation {
        let Some(fr) = self.rules.relation("fr") else {
            return Relation::new(execution.event_count());
        };
        let mut values = Evaluator::default();
        values.evaluate(&self.rules.dag, &[fr], execution, None);
        values[fr].clone()
    }

    /// Returns whether the value of `node` may depend on `rf` or `co`.
    pub fn depends_on_communication(&self, node: NodeId) -> bool {
        self.monotonicities[node].polarity != Polarity::default()
    }

    /// Returns whether the value of `node` may depend on a `with ... from` choice of the model.
    pub fn depends_on_choice(&self, node: NodeId) -> bool {
        self.monotonicities[node].depends_on_choice
    }
}
