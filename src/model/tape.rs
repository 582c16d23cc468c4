//! What is left of a model to compute for each choice in one small shape, as a flat list of
//! instructions on small matrices.
//!
//! It gives the evaluator's answers, and is made from the values that the evaluator has found with
//! the most edges. A step is left out only if those show that it changes nothing for any choice.

use std::ops::Range;

use super::compiled::{CompiledModel, Goal};
use super::dag::{Group, GroupId, Node, NodeId};
use super::evaluate::Evaluator;
use super::memo::{Memo, MemoId};
use super::plan::Step;
use super::rules::Property;
use crate::base::id::{IdVec, id_type};
use crate::base::relation::Small;
use crate::execution::{Execution, Primitive};

id_type!(Slot);

const RF: Slot = Slot(0);
const CO: Slot = Slot(1);

/// The first slot of an operation takes its result.
#[derive(Clone, Copy)]
enum Instruction {
    Union(Slot, Slot, Slot),
    Intersection(Slot, Slot, Slot),
    Difference(Slot, Slot, Slot),
    Sequence(Slot, Slot, Slot),
    /// The same with the inverse of the first operand.
    InverseSequence(Slot, Slot, Slot),
    Product(Slot, Slot, Slot),
    Inverse(Slot, Slot),
    Closure(Slot, Slot),
    Domain(Slot, Slot),
    Clear(Slot),
    /// Copies a value, and notes whether that changed anything.
    Update {
        target: Slot,
        source: Slot,
    },
    /// Goes back to an instruction if the updates since the last time changed anything.
    Repeat {
        from: u32,
    },
    /// Skips a recursion that has been solved for the same inputs.
    Recall {
        memo: MemoId,
        end: u32,
    },
    Remember(MemoId),
    Check {
        value: Slot,
        property: Property,
        negated: bool,
    },
}

#[derive(Default)]
pub(super) struct Tape {
    values: IdVec<Slot, Small>,
    instructions: Vec<Instruction>,
    memos: IdVec<MemoId, Memo<Slot>>,
}

impl Tape {
    /// Whether the checks among the instructions of `part` all hold. Those before it must have been
    /// run on the same execution.
    pub fn holds(&mut self, part: Range<usize>, execution: &Execution) -> bool {
        let values = &mut self.values;
        values[RF] = *execution.rf.small();
        values[CO] = *execution.co.small();
        let instructions = &self.instructions[..part.end];
        let mut next = part.start;
        let mut has_changed = false;
        while let Some(&instruction) = instructions.get(next) {
            next += 1;
            match instruction {
                Instruction::Union(out, a, b) => values[out] = values[a] | values[b],
                Instruction::Intersection(out, a, b) => values[out] = values[a] & values[b],
                Instruction::Difference(out, a, b) => values[out] = values[a] - values[b],
                Instruction::Sequence(out, a, b) => values[out] = values[a].compose(&values[b]),
                Instruction::InverseSequence(out, a, b) => {
                    values[out] = values[a].compose_inverse(&values[b])
                }
                Instruction::Product(out, a, b) => {
                    values[out] = Small::product(values[a].diagonal(), values[b].diagonal())
                }
                Instruction::Inverse(out, a) => values[out] = values[a].inverse(),
                Instruction::Closure(out, a) => values[out] = values[a].closure(),
                Instruction::Domain(out, a) => values[out] = Small::set(values[a].domain()),
                Instruction::Clear(target) => values[target] = Small::EMPTY,
                Instruction::Update { target, source } => {
                    has_changed |= values[target] != values[source];
                    values[target] = values[source];
                }
                Instruction::Repeat { from } => {
                    if std::mem::take(&mut has_changed) {
                        next = from as usize;
                    }
                }
                Instruction::Recall { memo, end } => {
                    if self.memos[memo].recall(values) {
                        next = end as usize;
                    }
                }
                Instruction::Remember(memo) => self.memos[memo].remember(values),
                Instruction::Check {
                    value,
                    property,
                    negated,
                } => {
                    let holds = match property {
                        Property::Acyclic => values[value].is_acyclic(),
                        Property::Irreflexive => values[value].diagonal() == 0,
                        Property::Empty => values[value] == Small::EMPTY,
                    };
                    if holds == negated {
                        return false;
                    }
                }
            }
        }
        true
    }
}

/// Writes a tape for a small execution without transactions.
pub(super) struct Recorder<'a> {
    model: &'a CompiledModel,
    most: &'a Evaluator,
    /// Where each node that has been computed is. Any other that is asked for is a constant.
    slots: IdVec<NodeId, Option<Slot>>,
    tape: Tape,
}

impl<'a> Recorder<'a> {
    /// `most` has the values with the most edges that a choice can have.
    pub fn new(model: &'a CompiledModel, most: &'a Evaluator) -> Self {
        let mut values = IdVec::with_capacity(64);
        for _ in [RF, CO] {
            values.push(Small::EMPTY);
        }
        Self {
            model,
            most,
            slots: IdVec::filled(None, model.rules.dag.len()),
            tape: Tape {
                values,
                instructions: Vec::with_capacity(64),
                memos: IdVec::default(),
            },
        }
    }

    /// How many instructions there are so far.
    pub fn position(&self) -> usize {
        self.tape.instructions.len()
    }

    pub fn finish(self) -> Tape {
        self.tape
    }

    /// Adds `steps`, and then the check of `goal`.
    pub fn check(&mut self, steps: &[Step], goal: Goal) {
        self.steps(steps);
        let value = self.slot(goal.relation);
        self.emit(Instruction::Check {
            value,
            property: goal.property,
            negated: goal.negated,
        });
    }

    fn emit(&mut self, instruction: Instruction) {
        self.tape.instructions.push(instruction);
    }

    fn steps(&mut self, steps: &[Step]) {
        for step in steps {
            match step {
                Step::Compute(id) => self.slots[*id] = self.compute(*id),
                Step::Solve(group, inner) => self.solve(*group, inner),
            }
        }
    }

    /// A new slot, which starts with the value that `id` has with the most edges.
    fn allot(&mut self, id: NodeId) -> Slot {
        self.tape.values.push(*self.most[id].small())
    }

    fn slot(&mut self, id: NodeId) -> Slot {
        self.slots[id].unwrap_or_else(|| self.allot(id))
    }

    fn constant(&self, id: NodeId) -> Option<&'a Small> {
        let most = self.most;
        self.slots[id].is_none().then(|| most[id].small())
    }

    /// Where the value of `id` will be, unless it is a constant.
    fn compute(&mut self, id: NodeId) -> Option<Slot> {
        let dag = &self.model.rules.dag;
        let is_empty = |operand| self.constant(operand) == Some(&Small::EMPTY);
        let set = |operand| self.constant(operand).and_then(Small::as_set);
        match dag[id] {
            Node::Given(Primitive::Rf) => Some(RF),
            Node::Given(Primitive::Co) => Some(CO),
            Node::Empty | Node::Given(_) | Node::Chosen(..) | Node::Variable(..) => None,
            Node::Lift(a) => self.slots[a],
            Node::Solution(group, index) => self.slots[dag.groups[group].variables[index]],
            Node::Union(a, b) | Node::Union(b, a) if is_empty(b) => self.slots[a],
            Node::Union(a, b) => self.binary(id, Instruction::Union, a, b),
            Node::Intersection(a, b) | Node::Intersection(b, a) | Node::Difference(a, b)
                if self.constant(b).is_some() && self.drops_nothing(id, a) =>
            {
                self.slots[a]
            }
            Node::Intersection(a, b) => self.binary(id, Instruction::Intersection, a, b),
            Node::Difference(a, b) => self.binary(id, Instruction::Difference, a, b),
            Node::Inverse(a) if self.stays_uninverted(id) => self.slots[a],
            Node::Sequence(a, b) if self.stays_uninverted(a) && self.slots[a].is_some() => {
                self.binary(id, Instruction::InverseSequence, a, b)
            }
            Node::Sequence(a, b) => match (set(a), set(b)) {
                (Some(sources), _) => self.filter(id, b, Small::product(sources, !0)),
                (_, Some(targets)) => self.filter(id, a, Small::product(!0, targets)),
                _ => self.binary(id, Instruction::Sequence, a, b),
            },
            Node::Product(a, b) => self.binary(id, Instruction::Product, a, b),
            Node::Inverse(a) => self.unary(id, Instruction::Inverse, a),
            Node::Closure(a) => self.unary(id, Instruction::Closure, a),
            Node::Domain(a) => self.unary(id, Instruction::Domain, a),
        }
    }

    /// Whether `id` is an inverse that only starts sequences, as in `fr`. Its slot is then that of
    /// its operand.
    fn stays_uninverted(&self, id: NodeId) -> bool {
        matches!(self.model.rules.dag[id], Node::Inverse(_))
            && !self.model.schedule(false).is_needed_whole[id]
    }

    fn unary(
        &mut self,
        id: NodeId,
        operation: impl FnOnce(Slot, Slot) -> Instruction,
        operand: NodeId,
    ) -> Option<Slot> {
        let (out, operand) = (self.allot(id), self.slot(operand));
        self.emit(operation(out, operand));
        Some(out)
    }

    fn binary(
        &mut self,
        id: NodeId,
        operation: fn(Slot, Slot, Slot) -> Instruction,
        left: NodeId,
        right: NodeId,
    ) -> Option<Slot> {
        let right = self.slot(right);
        self.unary(id, |out, left| operation(out, left, right), left)
    }

    /// `id` is the pairs of `whole` that are `kept`.
    fn filter(&mut self, id: NodeId, whole: NodeId, kept: Small) -> Option<Slot> {
        if self.drops_nothing(id, whole) {
            return self.slots[whole];
        }
        let kept = self.tape.values.push(kept);
        self.unary(
            id,
            |out, whole| Instruction::Intersection(out, whole, kept),
            whole,
        )
    }

    /// `part` is the pairs of `whole` that pass a fixed test. If all pass when `whole` is at its
    /// largest, they do for every choice.
    fn drops_nothing(&self, part: NodeId, whole: NodeId) -> bool {
        self.model.trends[whole].only_grows()
            && !self.model.rules.dag.is_open(whole)
            && self.most[part].small() == self.most[whole].small()
    }

    fn solve(&mut self, group: GroupId, inner: &[Step]) {
        let inputs = self.inputs(group, inner).into_iter();
        let inputs = inputs.map(|input| self.slot(input)).collect();
        let Group { variables, bodies } = &self.model.rules.dag.groups[group];
        let solution = Vec::from_iter(variables.iter().map(|&variable| self.allot(variable)));
        let memo = self.tape.memos.push(Memo::new(inputs, solution.clone()));
        let recall = self.position();
        self.emit(Instruction::Recall { memo, end: 0 });
        for (&variable, &slot) in variables.iter().zip(&solution) {
            self.slots[variable] = Some(slot);
            self.emit(Instruction::Clear(slot));
        }
        let from = self.position() as u32;
        self.steps(inner);
        for (&target, &body) in solution.iter().zip(bodies) {
            let source = self.slot(body);
            self.emit(Instruction::Update { target, source });
        }
        self.emit(Instruction::Repeat { from });
        self.emit(Instruction::Remember(memo));
        let end = self.position() as u32;
        self.tape.instructions[recall] = Instruction::Recall { memo, end };
    }

    /// The nodes computed so far that a recursion uses, with the steps `inner`.
    fn inputs(&self, group: GroupId, inner: &[Step]) -> Vec<NodeId> {
        let dag = &self.model.rules.dag;
        let mut inputs = dag.groups[group].bodies.clone();
        for step in inner {
            match step {
                Step::Compute(id) => inputs.extend(dag.operands(dag[*id])),
                Step::Solve(nested, steps) => inputs.extend(self.inputs(*nested, steps)),
            }
        }
        inputs.retain(|&input| self.slots[input].is_some());
        inputs.sort_unstable();
        inputs.dedup();
        inputs
    }
}
