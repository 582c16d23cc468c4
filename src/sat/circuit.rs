//! Represents Boolean formulas as a shared graph of AND gates, with constants folded as the gates
//! are built.
//!
//! Constant folding gives every relation its may and must bounds: a pair that cannot be present is
//! never stored, and a pair that must be present is the constant true.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::base::deadline::{Deadline, StopReason};
use crate::base::limits;

/// A literal: the output of a gate or an input of a circuit, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Lit(u32);

impl Lit {
    pub const TRUE: Lit = Lit(0);
    pub const FALSE: Lit = Lit(1);

    pub fn constant(value: bool) -> Lit {
        if value { Lit::TRUE } else { Lit::FALSE }
    }

    /// Returns this literal if `wanted` is true, and its negation otherwise.
    pub fn negated_unless(self, wanted: bool) -> Lit {
        if wanted { self } else { !self }
    }

    pub(super) fn of_gate(gate: usize) -> Lit {
        Lit(2 * gate as u32)
    }

    pub(super) fn gate(self) -> usize {
        (self.0 / 2) as usize
    }

    pub(super) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }
}

impl std::ops::Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        Lit(self.0 ^ 1)
    }
}

pub(super) type Operands = SmallVec<[Lit; 4]>;

/// A Boolean formula under construction: a graph of AND gates, and the literals that are required
/// to be true.
#[derive(Clone)]
pub(crate) struct Circuit {
    /// The operands of each AND gate. A gate with no operands is an input, except for gate 0, which
    /// is the constant true.
    pub(super) gates: Vec<Operands>,
    /// The gate for each sorted list of operands, by which equal gates are built only once.
    gates_by_operands: FxHashMap<Operands, Lit>,
    /// For each gate, the value that unit propagation has found the requirements to force, if any.
    pub(super) known: Vec<Option<bool>>,
    /// The required literals that neither unit propagation nor a solver has consumed yet.
    pub(super) pending_requirements: Vec<Lit>,
    pub deadline: Deadline,
}

impl Circuit {
    pub fn new(deadline: &Deadline) -> Self {
        let gates = vec![Operands::new()];
        let known = vec![Some(true)];
        Self {
            gates,
            gates_by_operands: FxHashMap::default(),
            known,
            pending_requirements: Vec::new(),
            deadline: deadline.clone(),
        }
    }

    /// Returns a copy of the gates and known values, with `required` as its requirements. The copy
    /// is meant only for solving, since new gates would not be shared with the existing ones.
    pub(super) fn copy_with_requirements(&self, required: &[Lit]) -> Self {
        Self {
            gates: self.gates.clone(),
            gates_by_operands: FxHashMap::default(),
            known: self.known.clone(),
            pending_requirements: required.to_vec(),
            deadline: self.deadline.clone(),
        }
    }

    /// Fails if the deadline has passed, or if the gates plus the `entries` that the caller holds
    /// elsewhere, such as matrix entries, exceed the limit on a formula's size.
    pub fn check_limits(&self, entries: usize) -> Result<(), StopReason> {
        if self.gates.len() + entries > limits::FORMULA_SIZE {
            return Err(StopReason::TooLarge("the formula"));
        }
        self.deadline.check()
    }

    /// Adds a free variable to the circuit, and returns its literal.
    pub fn new_input(&mut self) -> Lit {
        self.add_gate(Operands::new())
    }

    pub(super) fn add_gate(&mut self, operands: Operands) -> Lit {
        self.gates.push(operands);
        self.known.push(None);
        Lit::of_gate(self.gates.len() - 1)
    }

    pub(super) fn is_input(&self, lit: Lit) -> bool {
        self.gates[lit.gate()].is_empty()
    }

    /// Returns the value that `lit` is known to have in every satisfying assignment, if any.
    pub(super) fn known(&self, lit: Lit) -> Option<bool> {
        self.known[lit.gate()].map(|value| value != lit.is_negated())
    }

    /// Returns whether `lit` refers to an AND gate of unknown value, for which a solver needs
    /// defining clauses.
    pub(super) fn needs_definition(&self, lit: Lit) -> bool {
        self.known(lit).is_none() && !self.is_input(lit)
    }

    /// Passes to `add` the clauses by which `lit` implies its formula, and pushes onto `pending`
    /// the literals that those clauses need defined in turn.
    pub(super) fn emit_defining_clauses(
        &self,
        lit: Lit,
        pending: &mut Vec<Lit>,
        mut add: impl FnMut(&[Lit]),
    ) {
        let operands = &self.gates[lit.gate()];
        if lit.is_negated() {
            let clause: Operands = operands.iter().chain([&lit]).map(|&part| !part).collect();
            add(&clause);
            pending.extend(operands.iter().map(|&operand| !operand));
        } else {
            for &operand in operands {
                add(&[!lit, operand]);
            }
            pending.extend(operands);
        }
    }

    /// Returns the constant that `lit` is known to equal, or else `lit` itself.
    pub fn simplify(&self, lit: Lit) -> Lit {
        self.known(lit).map_or(lit, Lit::constant)
    }

    pub fn all(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        let mut operands = Operands::new();
        for lit in lits {
            match self.known(lit) {
                Some(true) => {}
                Some(false) => return Lit::FALSE,
                None => operands.push(lit),
            }
        }
        operands.sort_unstable();
        operands.dedup();
        match operands[..] {
            [] => Lit::TRUE,
            [only] => only,
            _ if operands.windows(2).any(|pair| pair[0] == !pair[1]) => Lit::FALSE,
            _ => match self.gates_by_operands.get(&operands) {
                Some(&lit) => self.simplify(lit),
                None => {
                    let lit = self.add_gate(operands.clone());
                    self.gates_by_operands.insert(operands, lit);
                    lit
                }
            },
        }
    }

    pub fn any(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(lits.into_iter().map(|lit| !lit))
    }

    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        match (self.simplify(a), self.simplify(b)) {
            (Lit::TRUE, other) | (other, Lit::TRUE) => other,
            (Lit::FALSE, _) | (_, Lit::FALSE) => Lit::FALSE,
            (a, b) if self.has_operand(a, b) => a,
            (a, b) if self.has_operand(b, a) => b,
            (a, b) => self.all([a, b]),
        }
    }

    /// Returns whether `lit` is an AND gate with `operand` among its first four operands, and so
    /// implies `operand`.
    fn has_operand(&self, lit: Lit, operand: Lit) -> bool {
        !lit.is_negated()
            && self.gates[lit.gate()]
                .iter()
                .take(4)
                .any(|&own| own == operand)
    }

    pub fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    /// Returns the literal that equals `then` if `test` is true, and `otherwise` if it is false.
    pub fn if_then_else(&mut self, test: Lit, then: Lit, otherwise: Lit) -> Lit {
        if then == otherwise {
            return then;
        }
        let then = self.and(test, then);
        let otherwise = self.and(!test, otherwise);
        self.or(then, otherwise)
    }

    pub fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        self.if_then_else(a, !b, b)
    }

    pub fn require(&mut self, lit: Lit) {
        if self.known(lit) != Some(true) {
            self.pending_requirements.push(lit);
        }
    }

    pub fn require_any(&mut self, lits: impl IntoIterator<Item = Lit>) {
        let clause = self.any(lits);
        self.require(clause);
    }

    /// Requires `a` and `b` to be equal whenever `when` is true.
    pub fn require_equal(&mut self, when: Lit, a: Lit, b: Lit) {
        self.require_any([!when, !a, b]);
        self.require_any([!when, a, !b]);
    }
}
