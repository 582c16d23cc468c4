//! The solutions that a recursion on a tape has had.
//!
//! Most choices of `rf` and `co` leave what a recursion takes from outside as some earlier one did.

use crate::base::id::{Id, IdVec, id_type};
use crate::base::relation::Small;

id_type!(MemoId);

/// To look through more would take as long as to solve again.
const MOST_RECORDS: usize = 32;

pub(super) struct Memo<Slot> {
    inputs: Vec<Slot>,
    solution: Vec<Slot>,
    /// Each has the values of the inputs, and then those of the solution.
    records: Vec<Small>,
}

impl<Slot: Id> Memo<Slot> {
    pub fn new(inputs: Vec<Slot>, solution: Vec<Slot>) -> Self {
        Self {
            inputs,
            solution,
            records: Vec::new(),
        }
    }

    fn record_length(&self) -> usize {
        self.inputs.len() + self.solution.len()
    }

    /// Puts the solution for the inputs among `values` into them, if it is known.
    pub fn recall(&self, values: &mut IdVec<Slot, Small>) -> bool {
        let fits = |record: &&[Small]| {
            let mut inputs = self.inputs.iter().zip(*record);
            inputs.all(|(&slot, value)| values[slot] == *value)
        };
        let Some(record) = self.records.chunks(self.record_length()).rfind(fits) else {
            return false;
        };
        for (&slot, value) in self.solution.iter().zip(&record[self.inputs.len()..]) {
            values[slot] = *value;
        }
        true
    }

    pub fn remember(&mut self, values: &IdVec<Slot, Small>) {
        if self.records.len() == MOST_RECORDS * self.record_length() {
            self.records.clear();
        }
        let slots = self.inputs.iter().chain(&self.solution);
        self.records.extend(slots.map(|&slot| values[slot]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    id_type!(Slot);

    #[test]
    fn a_solution_comes_back_for_the_same_inputs_and_no_others() {
        let values = |rows: [u16; 3]| IdVec::from_iter(rows.map(Small::set));
        let mut memo = Memo::new(vec![Slot(2), Slot(0)], vec![Slot(1)]);
        for input in 1..100 {
            let mut asked = values([input, 0, 7]);
            assert!(!memo.recall(&mut asked));
            memo.remember(&values([input, 3 * input, 7]));
            assert!(memo.recall(&mut asked));
            assert_eq!(asked, values([input, 3 * input, 7]));
            assert!(!memo.recall(&mut values([input, 0, 8])));
        }
        let mut earlier = values([98, 0, 7]);
        assert!(memo.recall(&mut earlier));
        assert_eq!(earlier[Slot(1)], Small::set(3 * 98));
        assert!(memo.records.len() <= MOST_RECORDS * 3);
    }
}
