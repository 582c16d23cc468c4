//! Encodes the nodes of a model's DAG as formulas over a symbolic execution.
//!
//! Every node except a recursion is encoded exactly, so it may appear under a negation. A pair is
//! left out of a matrix only if its formula is false. [`RecursionEncoding`] explains why the
//! encoding of a `let rec` loses no execution.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::transactions::SymbolicForest;
use crate::base::deadline::StopReason;
use crate::base::id::IdVec;
use crate::execution::Primitive;
use crate::model::{
    ChoiceId, CompiledCheck, CompiledModel, GroupId, Node, NodeId, Property, WithFromChoice,
};
use crate::sat::{Circuit, Lit, Matrix, one_hot_literals, total_order};

/// An execution whose events and relations are given by Boolean formulas.
pub(crate) trait SymbolicExecution {
    /// Returns, for each event, the literal that is true if the event is executed.
    fn present(&self) -> &[Lit];

    fn forest(&self) -> &SymbolicForest;

    /// Encodes a built-in set or relation, other than the set of all events and those derived from
    /// the nesting and outcomes of transactions. The result relates only events that are executed.
    fn given(&self, primitive: Primitive, circuit: &mut Circuit) -> Matrix;
}

/// The method by which a model's `let rec` is encoded as a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RecursionEncoding {
    /// Allows any solution of the recursive equations. The least solution is among them, so no
    /// execution is lost. A candidate execution may seem legal only through another solution, so it
    /// must be checked concretely.
    Equations,
    /// Iterates the recursive definitions the given number of times, starting from empty relations.
    /// The result is the least solution unless one of the literals in
    /// [`SymbolicRelations::unconverged_literals`] is true.
    Rounds(usize),
}

/// The symbolic matrices of a model's relational expressions, restricted to one set of events. Each
/// expression is encoded when it is first needed.
pub(crate) struct SymbolicRelations<'a> {
    model: &'a CompiledModel,
    execution: Rc<dyn SymbolicExecution + 'a>,
    /// For each event, the literal that is true if the model is evaluated on it, or `None` if the
    /// model is evaluated on all executed events.
    included_events: Option<Vec<Lit>>,
    recursion: RecursionEncoding,
    /// Whether the `lift` operator, which extends edges to whole transactions, is encoded. If not,
    /// `lift(r)` is treated as `r`.
    encodes_lift: bool,
    node_matrices: IdVec<NodeId, Option<Rc<Matrix>>>,
    /// For each `with ... from` that selects among alternatives, one literal per alternative that
    /// is true if it is picked.
    alternative_literals: FxHashMap<ChoiceId, Vec<Lit>>,
    /// The total number of rows and pairs in the encoded matrices, which counts towards the limit
    /// on the formula's size.
    matrix_entry_count: usize,
    /// Literals that are each true if one more iteration of a `let rec` would have added some pair.
    pub unconverged_literals: Vec<Lit>,
}

impl<'a> SymbolicRelations<'a> {
    pub fn new(
        model: &'a CompiledModel,
        execution: Rc<dyn SymbolicExecution + 'a>,
        included_events: Option<Vec<Lit>>,
        recursion: RecursionEncoding,
    ) -> Self {
        let node_matrices = IdVec::filled(None, model.rules.dag.len());
        let alternative_literals = FxHashMap::default();
        let encodes_lift = !execution.forest().transactions.is_empty();
        Self {
            model,
            execution,
            included_events,
            recursion,
            encodes_lift,
            node_matrices,
            alternative_literals,
            matrix_entry_count: 0,
            unconverged_literals: Vec::new(),
        }
    }

    pub fn without_lift(self) -> Self {
        Self {
            encodes_lift: false,
            ..self
        }
    }

    /// Returns the literal that is true if the execution passes `check`.
    pub fn passes_check_literal(
        &mut self,
        check: CompiledCheck,
        circuit: &mut Circuit,
    ) -> Result<Lit, StopReason> {
        let relation = self.node_matrix(check.relation, circuit)?;
        let fails = match check.property {
            Property::Acyclic => relation.has_cycle(circuit)?,
            Property::Irreflexive => {
                circuit.any((0..relation.size()).map(|event| relation.get(event, event)))
            }
            Property::Empty => circuit.any(relation.pairs().map(|(.., lit)| lit)),
        };
        Ok(fails.negated_unless(check.negated))
    }

    /// Returns the matrix of the node `id`, and encodes it first if necessary.
    pub fn node_matrix(
        &mut self,
        id: NodeId,
        circuit: &mut Circuit,
    ) -> Result<Rc<Matrix>, StopReason> {
        if let Some(value) = &self.node_matrices[id] {
            return Ok(value.clone());
        }
        let value = self.encode_node(id, circuit)?;
        if Rc::strong_count(&value) == 1 {
            self.matrix_entry_count += value.pair_count() + value.size();
            circuit.check_limits(self.matrix_entry_count / 4)?;
        }
        Ok(self.node_matrices[id].insert(value).clone())
    }

    fn encode_node(&mut self, id: NodeId, circuit: &mut Circuit) -> Result<Rc<Matrix>, StopReason> {
        let node = self.model.rules.dag[id];
        let size = self.execution.present().len();
        Ok(Rc::new(match node {
            Node::Empty | Node::Variable(..) => Matrix::empty(size),
            Node::Given(primitive) => self.encode_primitive(primitive, circuit),
            Node::Union(a, b)
            | Node::Intersection(a, b)
            | Node::Difference(a, b)
            | Node::Sequence(a, b)
            | Node::Product(a, b) => return self.encode_binary(node, a, b, circuit),
            Node::Inverse(a) => self.node_matrix(a, circuit)?.inverse(),
            Node::Closure(a) => self.node_matrix(a, circuit)?.transitive_closure(circuit)?,
            Node::Domain(a) => self.node_matrix(a, circuit)?.domain(circuit),
            Node::Lift(a) if !self.encodes_lift => return self.node_matrix(a, circuit),
            Node::Lift(a) => {
                let relation = self.node_matrix(a, circuit)?;
                let lifted = self.execution.forest().lift(&relation, circuit)?;
                self.restrict_to_included_events(lifted, circuit)
            }
            Node::Solution(group, index) => return self.encode_recursion(group, index, circuit),
            Node::Chosen(choice, alternative) => {
                self.encode_choice(choice, alternative, circuit)?
            }
        }))
    }

    /// Encodes the binary `node`, whose operands are `a` and `b`. If `a` is empty, `b` is encoded
    /// only for a union.
    fn encode_binary(
        &mut self,
        node: Node,
        a: NodeId,
        b: NodeId,
        circuit: &mut Circuit,
    ) -> Result<Rc<Matrix>, StopReason> {
        let left = self.node_matrix(a, circuit)?;
        match node {
            Node::Union(..) if left.is_empty() => return self.node_matrix(b, circuit),
            _ if left.is_empty() => return Ok(left),
            _ => {}
        }
        let right = self.node_matrix(b, circuit)?;
        Ok(Rc::new(match node {
            Node::Union(..) | Node::Difference(..) if right.is_empty() => return Ok(left),
            _ if right.is_empty() => return Ok(right),
            Node::Union(..) => left.union(&right, circuit),
            Node::Intersection(..) => {
                left.map(|from, to, lit| circuit.and(lit, right.get(from, to)))
            }
            Node::Difference(..) => {
                left.map(|from, to, lit| circuit.and(lit, !right.get(from, to)))
            }
            Node::Sequence(..) => left.sequence(&right, circuit)?,
            _ => Matrix::from_fn(left.size(), |from, to| {
                circuit.and(left.get(from, from), right.get(to, to))
            }),
        }))
    }

    fn restrict_to_included_events(&self, matrix: Matrix, circuit: &mut Circuit) -> Matrix {
        match &self.included_events {
            Some(included_events) => matrix.restricted(included_events, circuit),
            None => matrix,
        }
    }

    fn encode_primitive(&self, primitive: Primitive, circuit: &mut Circuit) -> Matrix {
        let present = self.execution.present();
        let forest = self.execution.forest();
        let matrix = match primitive {
            Primitive::Events => Matrix::identity_on_set(present.iter().copied()),
            Primitive::Transactional => {
                Matrix::identity_on_set(forest.transactional.iter().copied())
            }
            Primitive::Aborted => Matrix::identity_on_set(forest.aborted.iter().copied()),
            Primitive::InScope => forest
                .encode_abort_scope(circuit)
                .restricted(present, circuit),
            Primitive::Stxn => forest.stxn(circuit),
            other => self.execution.given(other, circuit),
        };
        self.restrict_to_included_events(matrix.map(|_, _, lit| circuit.simplify(lit)), circuit)
    }

    /// Encodes the result of a `with ... from`, with new variables by which the solver selects the
    /// order or the alternative.
    fn encode_choice(
        &mut self,
        choice: ChoiceId,
        alternative: usize,
        circuit: &mut Circuit,
    ) -> Result<Matrix, StopReason> {
        match self.model.rules.choices[choice] {
            WithFromChoice::OneOf(count) => {
                let taken = self
                    .alternative_literals
                    .entry(choice)
                    .or_insert_with(|| one_hot_literals(count, Lit::TRUE, circuit))[alternative];
                let present = self.execution.present();
                Ok(self.restrict_to_included_events(
                    Matrix::from_fn(present.len(), |_, _| taken).restricted(present, circuit),
                    circuit,
                ))
            }
            WithFromChoice::Order { among } => {
                let among = self.node_matrix(among, circuit)?;
                let events: Vec<usize> = (0..among.size())
                    .filter(|&event| !among.rows[event].is_empty())
                    .collect();
                let before = total_order(events.len(), circuit)?;
                let rank = |event| events.partition_point(|&e| e < event);
                Ok(among.map(|from, to, lit| circuit.and(lit, before[rank(from)][rank(to)])))
            }
        }
    }

    /// Encodes the bodies of the recursion `group`, with `variables` as the values of its recursive
    /// names.
    fn encode_fixpoint_round(
        &mut self,
        group: GroupId,
        variables: &[Matrix],
        circuit: &mut Circuit,
    ) -> Result<Vec<Matrix>, StopReason> {
        let dag = &self.model.rules.dag;
        for node in self
            .node_matrices
            .ids()
            .filter(|&node| dag.depends_on_recursion(node, group))
        {
            self.node_matrices[node] = None;
        }
        for (&variable, value) in dag.recursion_groups[group].variables.iter().zip(variables) {
            self.node_matrices[variable] = Some(Rc::new(value.clone()));
        }
        dag.recursion_groups[group]
            .bodies
            .iter()
            .map(|&body| Ok(Matrix::clone(&*self.node_matrix(body, circuit)?)))
            .collect()
    }

    /// Bounds the least solution of `group` by iterating with `uncertain` in place of every literal
    /// that is not constant. `Lit::FALSE` gives the pairs that the solution must have, and a free
    /// input gives the pairs that it may have.
    fn least_fixpoint_bound(
        &mut self,
        group: GroupId,
        uncertain: Lit,
        circuit: &mut Circuit,
    ) -> Result<Vec<Matrix>, StopReason> {
        let mut bound = self.empty_solution(group);
        loop {
            let approximate = |matrix: &Matrix| {
                matrix.map(|_, _, lit| if lit == Lit::TRUE { lit } else { uncertain })
            };
            let next: Vec<Matrix> = self
                .encode_fixpoint_round(group, &bound, circuit)?
                .iter()
                .map(approximate)
                .collect();
            let next: Vec<Matrix> = next
                .iter()
                .zip(&bound)
                .map(|(new, old)| new.union(old, circuit))
                .collect();
            if next == bound {
                return Ok(bound);
            }
            bound = next;
        }
    }

    fn empty_solution(&self, group: GroupId) -> Vec<Matrix> {
        vec![
            Matrix::empty(self.execution.present().len());
            self.model.rules.dag.recursion_groups[group].bodies.len()
        ]
    }

    /// Encodes all the relations of the recursion `group`, and returns the one at `index`.
    fn encode_recursion(
        &mut self,
        group: GroupId,
        index: usize,
        circuit: &mut Circuit,
    ) -> Result<Rc<Matrix>, StopReason> {
        let solution = match self.recursion {
            RecursionEncoding::Equations => self.encode_fixpoint_equations(group, circuit)?,
            RecursionEncoding::Rounds(rounds) => self.iterate_recursion(group, rounds, circuit)?,
        };
        let solution: Vec<Rc<Matrix>> = solution.into_iter().map(Rc::new).collect();
        for (other, value) in solution.iter().enumerate() {
            if let Some(node) = self.model.rules.dag.find(Node::Solution(group, other)) {
                self.node_matrices[node] = Some(value.clone());
            }
        }
        Ok(solution[index].clone())
    }

    /// Returns new relations that are constrained to satisfy the equations of `group`. A pair gets
    /// a free input only if the least solution may have it but need not.
    fn encode_fixpoint_equations(
        &mut self,
        group: GroupId,
        circuit: &mut Circuit,
    ) -> Result<Vec<Matrix>, StopReason> {
        let uncertain = circuit.new_input();
        let must = self.least_fixpoint_bound(group, Lit::FALSE, circuit)?;
        let may = self.least_fixpoint_bound(group, uncertain, circuit)?;
        let mut solution = Vec::new();
        for (must, may) in must.iter().zip(may) {
            solution.push(may.map(|from, to, _| match must.get(from, to) {
                Lit::TRUE => Lit::TRUE,
                _ => circuit.new_input(),
            }));
        }
        for (value, body) in solution
            .iter()
            .zip(self.encode_fixpoint_round(group, &solution, circuit)?)
        {
            for (from, to, _) in value.pairs().chain(body.pairs()) {
                circuit.require_equal(Lit::TRUE, value.get(from, to), body.get(from, to));
            }
        }
        Ok(solution)
    }

    /// Returns the relations of `group` after `rounds` rounds of iteration, and records in
    /// `unconverged` when one more round would add a pair.
    fn iterate_recursion(
        &mut self,
        group: GroupId,
        rounds: usize,
        circuit: &mut Circuit,
    ) -> Result<Vec<Matrix>, StopReason> {
        let mut solution = self.empty_solution(group);
        for _ in 0..rounds {
            solution = self.encode_fixpoint_round(group, &solution, circuit)?;
        }
        for (value, next) in solution
            .iter()
            .zip(self.encode_fixpoint_round(group, &solution, circuit)?)
        {
            for (from, to, lit) in next.pairs() {
                self.unconverged_literals
                    .push(circuit.and(lit, !value.get(from, to)));
            }
        }
        Ok(solution)
    }
}
