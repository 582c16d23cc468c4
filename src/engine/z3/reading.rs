//! Turns an assignment into a concrete execution.
//!
//! Only choices are taken from Z3: the paths, the fates, `rf` and `co`. The values are computed
//! afresh. The literals that were consulted determine the execution, so ruling out their
//! conjunction loses no other.

use itertools::Itertools;

use super::formula::Formula;
use crate::base::deadline::Stop;
use crate::base::id::Id;
use crate::execution::CellId;
use crate::program::{EventId, PreExecution, Shape, Valuation};
use crate::sat::{Assignment, Lit};

pub(super) struct Chosen {
    pub shape: Shape,
    /// The literals that single it out.
    pub identity: Vec<Lit>,
}

/// An event of the pre-execution that the shape has, and its position there.
#[derive(Clone, Copy)]
struct Present {
    event: EventId,
    position: usize,
}

struct Reader<'r, 'a, 's> {
    formula: &'r Formula<'r>,
    assignment: Assignment<'s>,
    values: &'r mut Valuation<'a>,
    chosen: Chosen,
}

pub(super) fn disagreement() -> Stop {
    debug_assert!(false, "the formula and the concrete check disagree");
    Stop::WrongWitness
}

/// The execution that Z3 chose. `values` become those of that execution.
pub(super) fn read_back(
    pre: &PreExecution,
    formula: &Formula,
    mut assignment: Assignment,
    values: &mut Valuation,
) -> Result<Chosen, Stop> {
    let mut identity = Vec::new();
    let shape = Shape::resolve(pre, &[], &mut |cond| {
        let lit = formula.terms.known(cond);
        let holds = assignment.holds(lit);
        identity.push(lit.is(holds));
        holds
    });
    let chosen = Chosen {
        shape: shape.ok_or_else(disagreement)?,
        identity,
    };
    let mut reader = Reader {
        formula,
        assignment,
        values,
        chosen,
    };
    for (id, cell) in pre.cells.entries() {
        let writes = reader.present(&cell.writes);
        for read in reader.present(&cell.reads) {
            reader.read_source(read, &writes)?;
        }
        reader.read_order(id, &writes);
    }
    reader.values.refresh();
    Ok(reader.chosen)
}

impl Reader<'_, '_, '_> {
    fn present(&self, events: &[EventId]) -> Vec<Present> {
        let place = |&event: &EventId| {
            let position = self.chosen.shape.position[event]?;
            Some(Present { event, position })
        };
        events.iter().filter_map(place).collect()
    }

    fn read_source(&mut self, read: Present, writes: &[Present]) -> Result<(), Stop> {
        let rf = &self.formula.candidates.rf;
        let edge = |write: &Present| rf.get(write.event.index(), read.event.index());
        let source = writes
            .iter()
            .find(|write| self.assignment.holds(edge(write)))
            .ok_or_else(disagreement)?;
        self.chosen.identity.push(edge(source));
        self.chosen
            .shape
            .execution
            .rf
            .insert(source.position, read.position);
        self.values.sources[read.event] = Some(source.event);
        Ok(())
    }

    fn read_order(&mut self, cell: CellId, writes: &[Present]) {
        let co = &self.formula.candidates.co;
        let edge = |from: &Present, to: &Present| co.get(from.event.index(), to.event.index());
        let mut ordered = writes.to_vec();
        ordered.sort_by_cached_key(|write| {
            let is_earlier = |other: &&Present| self.assignment.holds(edge(other, write));
            writes.iter().filter(is_earlier).count()
        });
        let execution = &mut self.chosen.shape.execution;
        for (index, earlier) in ordered.iter().enumerate() {
            for later in &ordered[index + 1..] {
                execution.co.insert(earlier.position, later.position);
            }
        }
        for (earlier, next) in ordered.iter().tuple_windows() {
            self.chosen.identity.push(edge(earlier, next));
        }
        let survives = |write: &&Present| !execution.transactions.aborted.contains(write.position);
        self.values.finals[cell] = ordered.iter().rfind(survives).map(|write| write.event);
    }
}
