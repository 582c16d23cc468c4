//! Computes the values of a model's relational expressions (the nodes of its DAG) on one concrete
//! execution.
//!
//! The steps run in an order that puts operands first. Restricting the primitives, the results of
//! `lift` and the results of `with ... from` to a set of events restricts every node to that set. A
//! causal history can therefore be judged without building a separate execution for it.

use super::dag::{ChoiceId, Dag, GroupId, Node, NodeId, RecursionGroup};
use super::plan::{Planner, Step};
use crate::base::id::{Id, IdVec};
use crate::base::relation::{BitSet, Relation};
use crate::execution::Execution;

/// The value of each of a model's relational expressions on one execution. The matrices are reused
/// between runs, so that only the first run allocates.
#[derive(Clone, Debug, Default)]
pub(crate) struct Evaluator {
    values: IdVec<NodeId, Relation>,
    /// The order or alternative selected so far for each of the model's `with ... from` choices.
    pub(super) selected_options: IdVec<ChoiceId, ChoiceOption>,
}

/// The option that is being tried for one `with ... from` choice of a model.
#[derive(Clone, Debug)]
pub(super) enum ChoiceOption {
    /// The pairs that have been ordered so far, closed transitively.
    Order(Relation),
    /// The index of the alternative that is picked.
    Alternative(usize),
}

impl std::ops::Index<NodeId> for Evaluator {
    type Output = Relation;

    #[inline]
    fn index(&self, id: NodeId) -> &Relation {
        self.values.get(id.index()).unwrap_or(Relation::ZERO_SIZED)
    }
}

impl Evaluator {
    /// Runs the evaluation `steps` on `execution`, restricted to the events `within` if given.
    pub fn run(
        &mut self,
        dag: &Dag,
        steps: &[Step],
        execution: &Execution,
        within: Option<&BitSet>,
    ) {
        self.values.grow(dag.len());
        for step in steps {
            match step {
                Step::Compute(id) => self.compute_node(dag, *id, execution, within),
                Step::Solve(group, inner) => {
                    let group = &dag.recursion_groups[*group];
                    for &variable in group.variables.iter() {
                        self.values[variable].reset(execution.event_count());
                    }
                    loop {
                        self.run(dag, inner, execution, within);
                        if !self.start_next_round(&group.variables, &group.bodies) {
                            break;
                        }
                    }
                }
            }
        }
    }

    /// Moves the values of `nodes` into `kept`. Those nodes must be computed again before they are
    /// read.
    pub(super) fn move_values_into(&mut self, nodes: &[NodeId], kept: &mut Vec<Relation>) {
        kept.resize_with(nodes.len(), Relation::default);
        for (&node, kept) in nodes.iter().zip(kept) {
            std::mem::swap(&mut self.values[node], kept);
        }
    }

    /// Sets the node `id` to the empty relation over `size` events.
    pub(super) fn clear(&mut self, id: NodeId, size: usize) {
        self.values[id].reset(size);
    }

    /// Copies the value of each body of a recursion into its variable, and returns whether any
    /// variable changed.
    fn start_next_round(&mut self, variables: &[NodeId], bodies: &[NodeId]) -> bool {
        let mut grew = false;
        for (&variable, &body) in variables.iter().zip(bodies) {
            if self.values[variable] != self.values[body] {
                let mut value = std::mem::take(&mut self.values[variable]);
                value.clone_from(&self.values[body]);
                self.values[variable] = value;
                grew = true;
            }
        }
        grew
    }

    /// Evaluates the nodes `roots`, and all the nodes that they depend on.
    pub fn evaluate(
        &mut self,
        dag: &Dag,
        roots: &[NodeId],
        execution: &Execution,
        within: Option<&BitSet>,
    ) {
        self.run(
            dag,
            &Planner::new(dag).plan(roots.iter().copied()),
            execution,
            within,
        );
    }

    /// Solves the recursion `group` from the start, and returns the values of all nodes after each
    /// round. The nodes that the recursion uses from outside must already have been evaluated.
    pub fn values_per_recursion_round(
        &self,
        dag: &Dag,
        group: GroupId,
        execution: &Execution,
        within: Option<&BitSet>,
    ) -> Vec<Evaluator> {
        let RecursionGroup { variables, bodies } = &dag.recursion_groups[group];
        let outside = self
            .values
            .ids()
            .map(|node| !dag.depends_on_recursion(node, group))
            .collect();
        let steps = Planner::with_known_nodes(dag, outside).plan(bodies.iter().copied());
        let mut current = self.clone();
        let mut rounds = Vec::new();
        for &variable in variables.iter() {
            current.values[variable].reset(execution.event_count());
        }
        loop {
            current.run(dag, &steps, execution, within);
            rounds.push(current.clone());
            if !current.start_next_round(variables, bodies) {
                return rounds;
            }
        }
    }

    fn compute_node(
        &mut self,
        dag: &Dag,
        id: NodeId,
        execution: &Execution,
        within: Option<&BitSet>,
    ) {
        let (earlier, rest) = self.values.split_at_mut(id.index());
        let value = |operand: NodeId| &earlier[operand.index()];
        let out = &mut rest[0];
        match dag[id] {
            Node::Empty | Node::Variable(..) => out.reset(execution.event_count()),
            Node::Given(primitive) => execution.fill_primitive(primitive, out),
            Node::Union(a, b) => out.combine_bitwise(value(a), value(b), |a, b| a | b),
            Node::Intersection(a, b) => out.combine_bitwise(value(a), value(b), |a, b| a & b),
            Node::Difference(a, b) => out.combine_bitwise(value(a), value(b), |a, b| a & !b),
            Node::Sequence(a, b) => out.compose(value(a), value(b)),
            Node::Product(a, b) => out.set_to_product(value(a), value(b)),
            Node::Inverse(a) => out.set_to_inverse(value(a)),
            Node::Domain(a) => out.set_to_domain(value(a)),
            Node::Closure(a) => {
                out.clone_from(value(a));
                out.close_transitively();
            }
            Node::Lift(a) => execution.lift(value(a), out),
            Node::Solution(group, index) => {
                out.clone_from(value(dag.recursion_groups[group].variables[index]))
            }
            Node::Chosen(choice, alternative) => {
                out.reset(execution.event_count());
                match self.selected_options.get(choice.0 as usize) {
                    Some(ChoiceOption::Order(order)) => out.clone_from(order),
                    Some(&ChoiceOption::Alternative(taken)) if taken == alternative => {
                        let everything = BitSet::full(execution.event_count());
                        for from in everything.iter() {
                            out.insert_all(from, &everything);
                        }
                    }
                    _ => {}
                }
            }
        }
        if let (Some(within), Node::Given(_) | Node::Lift(_) | Node::Chosen(..)) = (within, dag[id])
        {
            out.restrict(within);
        }
    }
}
