//! Builds the terms for a test's condition and final states.
//!
//! An execution has a final state if all its threads end. If the condition asks about hangs, a hang
//! counts as an end. If it asks about assertions, a failed assertion alone gives a final state.
//! Memory that no thread writes keeps its initial value, and needs no event.

use smallvec::{SmallVec, smallvec};

use super::cells::cells_at;
use super::hangs::HangConditions;
use super::thread::ThreadEnding;
use super::tree::TransactionTree;
use super::unfolder::Unfolder;
use crate::base::error::Warning;
use crate::base::id::IdVec;
use crate::execution::{CellId, Fate, ThreadId};
use crate::program::condition::ObservedId;
use crate::program::pre_execution::Cell;
use crate::program::{
    Addressing, BinaryOp, Comparand, CompareOp, Cond, FateRegister, Observable, ObservedItem,
    OrderComparison, Proposition, Term, TermNode, TrapKind, low_bits_mask,
};

/// The final values of one register, location or predicate that the test's condition observes. Only
/// an array has more than one value.
type ObservedValues = SmallVec<[Term; 2]>;

/// The terms that describe final states. Each becomes the `PreExecution` field of the same name.
pub(super) struct FinalStateTerms {
    pub finishes: Cond,
    pub ends: Cond,
    pub satisfies_proposition: Cond,
    pub refutes_proposition: Cond,
    pub observed_terms: Vec<Term>,
}

/// The results of symbolically executing all the threads, from which the final state is computed.
pub(super) struct ThreadResults<'a> {
    pub endings: &'a IdVec<ThreadId, ThreadEnding>,
    pub hangs: &'a HangConditions,
    pub cells: &'a IdVec<CellId, Cell>,
    pub transaction_tree: &'a TransactionTree,
}

impl Unfolder<'_> {
    pub(super) fn final_state_terms(&mut self, results: &ThreadResults) -> FinalStateTerms {
        let condition = &self.program.condition;
        let values: IdVec<ObservedId, ObservedValues> = condition
            .observed
            .iter()
            .map(|observed| self.final_values(observed, results))
            .collect();
        let is_over = if condition.observes_hangs() {
            results.hangs.all_ended_or_hung
        } else {
            results.hangs.all_ended
        };
        let filter = self.proposition_holds(&condition.filter, &values);
        let mut finishes = self.terms.and(filter, is_over);
        if condition.observes_failures() {
            let fails = self.reaches_trap(|kind| kind == TrapKind::Failure);
            finishes = self.terms.or(finishes, fails);
        }
        let proposition = self.proposition_holds(&condition.proposition, &values);
        let observed = condition
            .listed_items()
            .into_iter()
            .flat_map(|id| values[id].iter().copied())
            .collect();
        FinalStateTerms {
            finishes,
            ends: self.terms.and(filter, results.hangs.all_ended),
            satisfies_proposition: self.terms.and(finishes, proposition),
            refutes_proposition: self.terms.and_not(finishes, proposition),
            observed_terms: observed,
        }
    }

    fn final_values(&mut self, observed: &ObservedItem, results: &ThreadResults) -> ObservedValues {
        let ThreadResults {
            endings,
            hangs,
            cells,
            ..
        } = *results;
        match &observed.observable {
            Observable::Register(thread, register) => {
                let value = endings[*thread].registers[*register];
                let kept = observed.value_type.mask();
                smallvec![self.terms.binary_with_constant(BinaryOp::And, value, kept)]
            }
            Observable::Memory { address, count, .. } => {
                let length = self.program.memory.units_of_type(observed.value_type);
                if self.is_undeclared_element(*address)
                    && cells_at(cells, *address, length).next().is_none()
                {
                    let message = format!("no thread can access `{}`", observed.name);
                    self.warnings.push(Warning::new(observed.span, message));
                }
                let stride = self.program.memory.stride_at(*address);
                (0..*count as u64)
                    .map(|index| self.final_memory(address + index * stride, length, cells))
                    .collect()
            }
            Observable::Failure => smallvec![self.reaches_trap(|kind| kind == TrapKind::Failure).0],
            Observable::Hangs(thread) => smallvec![hangs.thread_hangs[*thread].0],
            Observable::Fault(thread) => smallvec![endings[*thread].faulted.0],
            Observable::Committed(name) => {
                smallvec![
                    self.named_transaction_has_fate(name, Fate::Committed, results)
                        .0
                ]
            }
            Observable::Aborted(name) => smallvec![
                self.named_transaction_has_fate(name, Fate::Aborted, results)
                    .0
            ],
        }
    }

    /// Returns the condition under which the last transaction begun with the name `name` commits or
    /// aborts, as `fate` specifies.
    fn named_transaction_has_fate(
        &mut self,
        name: &str,
        fate: Fate,
        results: &ThreadResults,
    ) -> Cond {
        if let Some(kept) = self
            .program
            .observed_fate_registers()
            .find(|kept| kept.transaction == name)
        {
            let code = results.endings[kept.thread].registers[kept.register];
            return self
                .terms
                .equal_to(code, FateRegister::value_for_fate(fate));
        }
        let tree = results.transaction_tree;
        let mut fact = Cond::FALSE;
        for (tx, instance) in tree.transactions.entries() {
            if instance.name != name {
                continue;
            }
            let aborted = tree.is_aborted(tx, &mut self.terms);
            let has_it = match fate {
                Fate::Aborted => aborted,
                Fate::Committed => self.terms.not(aborted),
            };
            fact = self.terms.ite_cond(instance.begun, has_it, fact);
        }
        fact
    }

    fn is_undeclared_element(&self, address: u64) -> bool {
        let memory = &self.program.memory;
        memory.addressing != Addressing::Bytes && memory.is_past_the_end(address)
    }

    fn final_memory(&mut self, address: u64, length: u8, cells: &IdVec<CellId, Cell>) -> Term {
        let memory = &self.program.memory;
        let terms = &mut self.terms;
        let unit = memory.unit_bits();
        let mut untouched = memory.initial_value(address, length);
        let mut value = Term::ZERO;
        for id in cells_at(cells, address, length).filter(|&id| cells[id].writes.len() > 1) {
            let cell = &cells[id];
            let start = cell.address.max(address);
            let end = (cell.address + u64::from(cell.length)).min(address + u64::from(length));
            let lowest = unit * (start - address) as u32;
            let bits = unit * (end - start) as u32;
            let whole = terms.variable(TermNode::Final(id), unit * u32::from(cell.length));
            let part = terms.extract(whole, unit * (start - cell.address) as u32, bits);
            let placed = terms.binary_with_constant(BinaryOp::ShiftLeft, part, lowest.into());
            value = terms.binary(BinaryOp::Or, value, placed);
            untouched &= !(low_bits_mask(bits) << lowest);
        }
        terms.binary_with_constant(BinaryOp::Or, value, untouched)
    }

    fn order_comparison_holds(
        &mut self,
        observed: ObservedId,
        order: OrderComparison,
        operand: &Comparand,
        values: &IdVec<ObservedId, ObservedValues>,
    ) -> Cond {
        let terms = &mut self.terms;
        let value_type = self.program.condition.observed[observed].value_type;
        let other = match operand {
            Comparand::Values(constants) => terms.constant(constants[0]),
            Comparand::Observed(other) => values[*other][0],
        };
        // Shifting a narrow value to the top of a word makes a 64-bit comparison agree with a
        // comparison in its own type.
        let spare = 64 - 8 * u64::from(value_type.bytes);
        let [own, other] = [values[observed][0], other]
            .map(|value| terms.binary_with_constant(BinaryOp::ShiftLeft, value, spare));
        let op = if value_type.signed {
            CompareOp::LessSigned
        } else {
            CompareOp::Below
        };
        let strictly = match order {
            OrderComparison::Less | OrderComparison::AtLeast => terms.compare(op, own, other),
            OrderComparison::Greater | OrderComparison::AtMost => terms.compare(op, other, own),
        };
        match order {
            OrderComparison::Less | OrderComparison::Greater => strictly,
            OrderComparison::AtLeast | OrderComparison::AtMost => terms.not(strictly),
        }
    }

    fn proposition_holds(
        &mut self,
        proposition: &Proposition,
        values: &IdVec<ObservedId, ObservedValues>,
    ) -> Cond {
        let mut each = |parts: &[Proposition]| {
            parts
                .iter()
                .map(|part| self.proposition_holds(part, values))
                .collect::<SmallVec<[_; 8]>>()
        };
        match proposition {
            Proposition::All(parts) => {
                let parts = each(parts);
                self.terms.all(&parts)
            }
            Proposition::Any(parts) => {
                let parts = each(parts);
                self.terms.any(&parts)
            }
            Proposition::Not(inner) => {
                let inner = self.proposition_holds(inner, values);
                self.terms.not(inner)
            }
            Proposition::Ordered(observed, order, operand) => {
                self.order_comparison_holds(*observed, *order, operand, values)
            }
            Proposition::Equal(observed, operand) => {
                let kept = self.program.condition.observed[*observed].value_type.mask();
                let mut equal = Cond::TRUE;
                for (index, &value) in values[*observed].iter().enumerate() {
                    let other = match operand {
                        Comparand::Values(constants) => self.terms.constant(constants[index]),
                        Comparand::Observed(other) => values[*other][index],
                    };
                    let other = self.terms.binary_with_constant(BinaryOp::And, other, kept);
                    let same = self.terms.equal(value, other);
                    equal = self.terms.and(equal, same);
                }
                equal
            }
        }
    }
}
