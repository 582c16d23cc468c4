//! A memory model as a DAG of relational expressions with axioms, and its meaning on concrete
//! executions.

mod dag;
mod evaluate;
mod legality;
mod partial;
mod plan;

pub(crate) use dag::{ChoiceId, Dag, GroupId, Node, NodeId};
pub(crate) use evaluate::Evaluator;
pub(crate) use legality::{Judge, Violation, leak};
pub(crate) use partial::PartialJudge;
pub(crate) use plan::{Planner, Step};

use crate::base::id::{IdVec, id_type};
use crate::base::relation::Relation;
use crate::execution::{Execution, Primitive};
use dag::Trend;

id_type!(AxiomId);
id_type!(FlagId);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Property {
    Acyclic,
    Irreflexive,
    Empty,
}

impl Property {
    pub fn holds_of(self, relation: &Relation) -> bool {
        match self {
            Property::Acyclic => relation.is_acyclic(),
            Property::Irreflexive => relation.is_irreflexive(),
            Property::Empty => relation.is_empty(),
        }
    }
}

/// An axiom, or the condition under which a flag is raised.
#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub name: String,
    /// The check as the model writes it.
    pub text: String,
    pub property: Property,
    pub negated: bool,
    pub relation: NodeId,
}

/// Something to report if a legal execution meets its check.
#[derive(Clone, Debug)]
pub(crate) struct Flag {
    pub kind: FlagKind,
    pub check: Check,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FlagKind {
    Plain,
    /// From `undefined_unless`: the program has no defined behaviour.
    Undefined,
    /// From `assert`. herd tries it on whatever gets past the axioms before it.
    Assertion {
        earlier_axioms: usize,
    },
}

/// A check in the form that is cheapest to decide.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    pub property: Property,
    pub negated: bool,
    pub relation: NodeId,
}

impl Goal {
    fn of(check: &Check, dag: &Dag, transactions: bool) -> Goal {
        let mut property = check.property;
        let mut relation = check.relation;
        loop {
            match dag[relation] {
                Node::Lift(inner) if !transactions => relation = inner,
                Node::Closure(inner) if property == Property::Empty => relation = inner,
                Node::Closure(inner) => (property, relation) = (Property::Acyclic, inner),
                _ => {
                    return Goal {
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

/// Something that the model itself picks with `with ... from`. An execution is valid if some pick
/// makes it so.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Choice {
    /// A strict order that is total on the pairs of `among`.
    Order {
        among: NodeId,
    },
    OneOf(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sort {
    Set,
    Relation,
}

#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub name: String,
    pub node: NodeId,
    pub sort: Sort,
}

/// What a model says, before it is planned for evaluation.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rules {
    pub dag: Dag,
    pub axioms: IdVec<AxiomId, Check>,
    /// The names by which some axiom has been left out.
    pub skipped: Vec<String>,
    pub flags: IdVec<FlagId, Flag>,
    pub choices: IdVec<ChoiceId, Choice>,
    /// In order of definition; a later one hides an earlier one of the same name.
    pub definitions: Vec<Definition>,
    /// How many of the definitions every model starts with.
    pub standard_definitions: usize,
    pub shown: Vec<Definition>,
    /// Every transaction is taken to be undoable, as in the models of real hardware.
    pub all_undoable: bool,
}

impl Rules {
    pub fn definition(&self, name: &str) -> Option<&Definition> {
        self.definitions
            .iter()
            .rev()
            .find(|definition| definition.name == name)
    }

    /// What `name` means before the model's own definitions.
    pub fn standard_relation(&self, name: &str) -> Option<NodeId> {
        let standard = &self.definitions[..self.standard_definitions];
        standard
            .iter()
            .rfind(|definition| definition.name == name)
            .map(|definition| definition.node)
    }

    pub fn relation(&self, name: &str) -> Option<NodeId> {
        self.definition(name)
            .filter(|found| found.sort == Sort::Relation)
            .map(|found| found.node)
    }
}

/// The checks of a model for executions with, or without, transactions.
#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub axioms: IdVec<AxiomId, Goal>,
    pub flags: IdVec<FlagId, Goal>,
    /// Computes all that the axioms and the choices need.
    pub steps: Vec<Step>,
    /// Computes what the flags need beyond that.
    pub flag_steps: Vec<Step>,
}

#[derive(Clone, Debug)]
pub(crate) struct CompiledModel {
    pub rules: Rules,
    plain: Schedule,
    transactional: Schedule,
    trends: IdVec<NodeId, Trend>,
    /// For each node, whether it grows and whether it shrinks with what the model chooses.
    choice_signs: IdVec<NodeId, (bool, bool)>,
    /// The same for the edges that lifting adds.
    lift_signs: IdVec<NodeId, (bool, bool)>,
    /// `chb` and the steps that compute it.
    pub chb: Option<(NodeId, Vec<Step>)>,
    used: IdVec<NodeId, bool>,
    pub mentions_transactions: bool,
}

impl CompiledModel {
    pub fn new(rules: Rules) -> Self {
        let dag = &rules.dag;
        let schedule = |transactions| {
            let axioms: Vec<Goal> = rules
                .axioms
                .iter()
                .map(|axiom| Goal::of(axiom, dag, transactions))
                .collect();
            let flags: Vec<Goal> = rules
                .flags
                .iter()
                .map(|flag| Goal::of(&flag.check, dag, transactions))
                .collect();
            let orders = rules.choices.iter().filter_map(|choice| match choice {
                Choice::Order { among } => Some(*among),
                Choice::OneOf(_) => None,
            });
            let mut planner = Planner::new(dag);
            let steps = planner.plan(orders.chain(axioms.iter().map(|goal| goal.relation)));
            let flag_steps = planner.plan(flags.iter().map(|goal| goal.relation));
            Schedule {
                axioms: axioms.into_iter().collect(),
                flags: flags.into_iter().collect(),
                steps,
                flag_steps,
            }
        };
        let used = dag.reachable(rules.axioms.iter().map(|axiom| axiom.relation));
        let mentions_transactions = used.entries().any(|(id, &used)| {
            use Primitive::{Aborted, Stxn, Transactional};
            used && matches!(
                dag[id],
                Node::Lift(_) | Node::Given(Stxn | Transactional | Aborted)
            )
        });
        Self {
            plain: schedule(false),
            transactional: schedule(true),
            trends: dag.trends(),
            choice_signs: dag.polarities(|node| matches!(node, Node::Chosen(..))),
            lift_signs: dag.polarities(|node| matches!(node, Node::Lift(_))),
            chb: rules
                .relation("chb")
                .map(|chb| (chb, Planner::new(dag).plan([chb]))),
            used,
            mentions_transactions,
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
        !check.negated && self.lift_signs[check.relation] == (true, false)
    }

    /// Whether an axiom can be decided, lifting aside, without computing a closure or a recursion.
    pub fn is_simple(&self, axiom: AxiomId) -> bool {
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

    /// `fr` as this model defines it.
    pub fn fr(&self, execution: &Execution) -> Relation {
        let Some(fr) = self.rules.relation("fr") else {
            return Relation::new(execution.size());
        };
        let mut values = Evaluator::new(&self.rules.dag);
        values.evaluate(&self.rules.dag, &[fr], execution, None);
        values[fr].clone()
    }

    pub fn depends_on_choice(&self, node: NodeId) -> bool {
        self.trends[node].chosen
    }
}
