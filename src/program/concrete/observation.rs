//! Evaluates a test's condition on the concrete values at the end of an execution.

use smallvec::{SmallVec, smallvec};

use crate::base::id::IdVec;
use crate::execution::{Fate, ThreadId};
use crate::program::{
    Comparand, Condition, FateRegister, Observable, ObservedId, ObservedItem, OrderComparison,
    Program, Proposition, Reg, State,
};

/// The end of one execution, as far as a condition can ask about it.
pub(crate) trait FinalValues {
    fn register(&self, thread: ThreadId, register: Reg) -> u64;
    fn memory(&self, address: u64, length: u8) -> u64;
    /// Returns what became of the last transaction with this name, counting an abort of an
    /// ancestor, if any such transaction was begun.
    fn fate(&self, transaction: &str) -> Option<Fate>;
    fn hangs(&self, thread: ThreadId) -> bool;
    fn has_faulted(&self, thread: ThreadId) -> bool;
    fn fails_assertion(&self) -> bool;
}

/// The final values of every item that a condition observes.
pub(crate) struct Observations<'a> {
    condition: &'a Condition,
    values: IdVec<ObservedId, SmallVec<[u64; 2]>>,
}

impl Program {
    pub fn observe_final_values(&self, end: &impl FinalValues) -> Observations<'_> {
        let has_fate = |name: &str, fate| match self
            .observed_fate_registers()
            .find(|own| own.transaction == name)
        {
            Some(own) => {
                end.register(own.thread, own.register) == FateRegister::value_for_fate(fate)
            }
            None => end.fate(name) == Some(fate),
        };
        let values_of = |observed: &ObservedItem| {
            let fact = match &observed.observable {
                &Observable::Register(thread, register) => {
                    return smallvec![end.register(thread, register) & observed.value_type.mask()];
                }
                &Observable::Memory { address, count, .. } => {
                    let length = self.memory.units_of_type(observed.value_type);
                    let stride = self.memory.stride_at(address);
                    return (0..count as u64)
                        .map(|index| end.memory(address + index * stride, length))
                        .collect();
                }
                Observable::Committed(name) => has_fate(name, Fate::Committed),
                Observable::Aborted(name) => has_fate(name, Fate::Aborted),
                &Observable::Fault(thread) => end.has_faulted(thread),
                &Observable::Hangs(thread) => end.hangs(thread),
                Observable::Failure => end.fails_assertion(),
            };
            smallvec![fact.into()]
        };
        Observations {
            condition: &self.condition,
            values: self.condition.observed.iter().map(values_of).collect(),
        }
    }
}

impl Observations<'_> {
    /// Returns the values of the `listed` items, one after another.
    pub fn listed_values(&self, listed: &[ObservedId]) -> State {
        listed
            .iter()
            .flat_map(|&id| self.values[id].iter().copied())
            .collect()
    }

    pub fn satisfy(&self, proposition: &Proposition) -> bool {
        match proposition {
            Proposition::All(parts) => parts.iter().all(|part| self.satisfy(part)),
            Proposition::Any(parts) => parts.iter().any(|part| self.satisfy(part)),
            Proposition::Not(inner) => !self.satisfy(inner),
            Proposition::Equal(observed, other) => {
                let kept = self.condition.observed[*observed].value_type.mask();
                let mut pairs = self.values[*observed]
                    .iter()
                    .zip(self.comparand_values(other));
                pairs.all(|(&own, &other)| own == other & kept)
            }
            Proposition::Ordered(observed, order, other) => {
                let value_type = self.condition.observed[*observed].value_type;
                let number = |bits: u64| match value_type.truncate_and_extend(bits) {
                    widened if value_type.signed => i128::from(widened as i64),
                    widened => i128::from(widened),
                };
                let comparison =
                    number(self.values[*observed][0]).cmp(&number(self.comparand_values(other)[0]));
                match order {
                    OrderComparison::Less => comparison.is_lt(),
                    OrderComparison::AtMost => comparison.is_le(),
                    OrderComparison::AtLeast => comparison.is_ge(),
                    OrderComparison::Greater => comparison.is_gt(),
                }
            }
        }
    }

    fn comparand_values<'c>(&'c self, comparand: &'c Comparand) -> &'c [u64] {
        match comparand {
            Comparand::Values(constants) => constants,
            Comparand::Observed(other) => &self.values[*other],
        }
    }
}
