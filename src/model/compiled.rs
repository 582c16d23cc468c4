//! A model's rules, analysed and planned for evaluation once.
//!
//! A [`CompiledCheck`] is equivalent to its check. What is said of a node's direction errs only towards "it
//! may go either way", and then an engine takes no short cut.

use std::sync::OnceLock;

use super::dag::{Dag, Node, NodeId};
use super::estimate::Estimator;
use super::evaluate::Evaluator;
use super::monotonicity::{Monotonicity, Polarity};
use super::plan::{Planner, Step};
use super::rules::{AxiomId, Check, Choice, Flag, FlagId, FlagKind, Property, Rules};
use crate::base::id::IdVec;
use crate::base::relation::Relation;
use crate::execution::{Execution, Link, Primitive, Tags};

/// A check in the form that is cheapest to decide.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CompiledCheck {
    pub property: Property,
    pub negated: bool,
    pub relation: NodeId,
}

impl CompiledCheck {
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

/// The checks of a model for executions with, or without, transactions.
#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub axioms: IdVec<AxiomId, CompiledCheck>,
    pub flags: IdVec<FlagId, CompiledCheck>,
    /// Computes all that the axioms and the choices need.
    pub steps: Vec<Step>,
    /// Computes what the flags need beyond that.
    pub flag_steps: Vec<Step>,
    /// For the axioms that do not only grow, weaker ones that do.
    pub estimates: Vec<CompiledCheck>,
    /// Computes what those need beyond `steps`.
    pub estimate_steps: Vec<Step>,
    /// Those of `steps` and `estimate_steps` that other `rf` and `co` call for again, and the nodes
    /// that they compute.
    pub varying_steps: Vec<Step>,
    pub varying_nodes: Vec<NodeId>,
    /// The nodes that no choice can change.
    pub is_fixed: IdVec<NodeId, bool>,
}

impl Schedule {
    /// It adds the estimates to the DAG.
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
            let relation = estimator.lower(check.relation);
            (relation != check.relation && relation != Dag::EMPTY)
                .then_some(CompiledCheck { relation, ..*check })
        };
        let estimates: Vec<CompiledCheck> = axioms
            .iter()
            .filter(|check| !check.negated)
            .filter_map(estimate)
            .collect();
        let orders = rules.choices.iter().filter_map(|choice| match choice {
            Choice::Order { among } => Some(*among),
            Choice::OneOf(_) => None,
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
            is_fixed: IdVec::default(),

            axioms,
            flags,
            steps,
            flag_steps,
            estimates,
            estimate_steps,
        }
    }

    /// The DAG must have stopped growing.
    fn find_what_varies(&mut self, dag: &Dag, monotonicities: &IdVec<NodeId, Monotonicity>) {
        // A recursion that is solved again starts from nothing.
        let is_fixed = |node| monotonicities[node] == Monotonicity::default() && !dag.is_open(node);
        self.is_fixed = monotonicities.ids().map(is_fixed).collect();
        for step in self.steps.iter().chain(&self.estimate_steps) {
            match *step {
                Step::Compute(node) if monotonicities[node].polarity == Polarity::default() => {
                    continue;
                }
                Step::Compute(node) => self.varying_nodes.push(node),
                // Nothing inside a recursion is ever taken for a constant.
                Step::Solve(..) => {}
            }
            self.varying_steps.push(step.clone());
        }
    }
}

/// A node with the steps that compute it.
#[derive(Clone, Debug)]
pub(crate) struct PlannedNode {
    pub node: NodeId,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug)]
pub(crate) struct CompiledModel {
    pub rules: Rules,
    plain: Schedule,
    transactional: Schedule,
    pub(super) monotonicities: IdVec<NodeId, Monotonicity>,
    /// How each node goes with what the model chooses.
    pub(super) choice_polarities: IdVec<NodeId, Polarity>,
    /// The same for the edges that lifting adds.
    lift_polarities: IdVec<NodeId, Polarity>,
    /// And for `different-values`.
    value_polarities: IdVec<NodeId, Polarity>,
    assertions: OnceLock<Vec<(FlagId, CompiledModel)>>,
    pub chb: Option<PlannedNode>,
    used: IdVec<NodeId, bool>,
    pub mentions_transactions: bool,
    /// Some check is about the events of registers and branches.
    pub has_internal_events: bool,
    /// Some flag compares the values of events.
    pub compares_values: bool,
}

impl CompiledModel {
    pub fn new(mut rules: Rules) -> Self {
        let mut plain = Schedule::new(&mut rules, false);
        let mut transactional = Schedule::new(&mut rules, true);
        let dag = &rules.dag;
        let monotonicities = dag.monotonicities();
        plain.find_what_varies(dag, &monotonicities);
        transactional.find_what_varies(dag, &monotonicities);
        let used = dag.reachable(rules.axioms.iter().map(|axiom| axiom.relation));
        let mentions_transactions = used.entries().any(|(id, &used)| {
            use Primitive::{Aborted, Stxn, Transactional};
            used && matches!(
                dag[id],
                Node::Lift(_) | Node::Given(Stxn | Transactional | Aborted)
            )
        });
        Self {
            plain,
            transactional,
            monotonicities,
            choice_polarities: dag.polarities(|node| matches!(node, Node::Chosen(..))),
            lift_polarities: dag.polarities(|node| matches!(node, Node::Lift(_))),
            value_polarities: dag
                .polarities(|node| node == Node::Given(Primitive::DifferentValues)),
            assertions: OnceLock::new(),
            chb: rules.relation("chb").map(|node| PlannedNode {
                node,
                steps: Planner::new(dag).plan([node]),
            }),
            used,
            mentions_transactions,
            has_internal_events: rules.mentions(Tags::INTERNAL)
                || rules.checks_any(Link::INTERNAL.map(Primitive::Link)),
            compares_values: dag.find(Node::Given(Primitive::DifferentValues)).is_some(),
            rules,
        }
    }

    pub fn schedule(&self, transactions: bool) -> &Schedule {
        if transactions {
            &self.transactional
        } else {
            &self.plain
        }
    }

    /// Whether some axiom depends on `primitive`.
    pub fn uses(&self, primitive: Primitive) -> bool {
        self.rules
            .dag
            .find(Node::Given(primitive))
            .is_some_and(|node| self.used[node])
    }

    /// Whether an axiom uses `lift`, and only to forbid more.
    pub fn is_weaker_without_lift(&self, axiom: AxiomId) -> bool {
        let check = &self.rules.axioms[axiom];
        let with_lift = self.lift_polarities[check.relation];
        !check.negated && with_lift.grows && !with_lift.shrinks
    }

    /// Whether an axiom can be decided, lifting aside, without computing a closure or a recursion.
    pub fn is_closure_free(&self, axiom: AxiomId) -> bool {
        let dag = &self.rules.dag;
        let needed = dag.reachable([self.plain.axioms[axiom].relation]);
        !needed.entries().any(|(node, &needed)| {
            needed && matches!(dag[node], Node::Closure(_) | Node::Solution(..))
        })
    }

    pub fn is_recursive(&self) -> bool {
        self.rules
            .dag
            .groups
            .iter()
            .any(|group| !group.bodies.is_empty())
    }

    /// The same model with only its first `count` axioms.
    pub fn truncated(&self, count: usize) -> CompiledModel {
        CompiledModel::new(Rules {
            axioms: self.rules.axioms.iter().take(count).cloned().collect(),
            ..self.rules.clone()
        })
    }

    /// Each assertion, with the model that has only the axioms before it.
    pub fn assertions(&self) -> &[(FlagId, CompiledModel)] {
        let truncated = |(id, flag): (FlagId, &Flag)| {
            let FlagKind::Assertion { earlier_axioms } = flag.kind else {
                return None;
            };
            Some((id, self.truncated(earlier_axioms)))
        };
        self.assertions
            .get_or_init(|| self.rules.flags.entries().filter_map(truncated).collect())
    }

    /// Whether the events and their links settle `flag`, whatever is read.
    pub fn is_settled_by_shape(&self, flag: FlagId) -> bool {
        let relation = self.rules.flags[flag].check.relation;
        self.rules.choices.is_empty()
            && !self.depends_on_communication(relation)
            && self.value_polarities[relation] == Polarity::default()
    }

    /// `fr` as this model defines it.
    pub fn fr(&self, execution: &Execution) -> Relation {
        let Some(fr) = self.rules.relation("fr") else {
            return Relation::new(execution.size());
        };
        let mut values = Evaluator::default();
        values.evaluate(&self.rules.dag, &[fr], execution, None);
        values[fr].clone()
    }

    pub fn depends_on_communication(&self, node: NodeId) -> bool {
        self.monotonicities[node].polarity != Polarity::default()
    }

    pub fn depends_on_choice(&self, node: NodeId) -> bool {
        self.monotonicities[node].depends_on_choice
    }
}
