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

pub(super) struct DecodedExecution {
    pub shape: Shape,
    /// The literals that single it out.
    pub identifying_literals: Vec<Lit>,
}

/// An event of the pre-execution that the shape has, and its position there.
#[derive(Clone, Copy)]
struct PresentEvent {
    event: EventId,
    position: usize,
}

struct Decoder<'r, 'a, 's> {
    formula: &'r Formula<'r>,
    assignment: Assignment<'s>,
    values: &'r mut Valuation<'a>,
    decoded: DecodedExecution,
}

pub(super) fn encoding_mismatch() -> Stop {
    debug_assert!(false, "the formula and the concrete check disagree");
    Stop::WrongWitness
}

/// The execution that Z3 chose. `values` become those of that execution.
pub(super) fn decode_execution(
    pre: &PreExecution,
    formula: &Formula,
    mut assignment: Assignment,
    values: &mut Valuation,
) -> Result<DecodedExecution, Stop> {
    let mut identifying_literals = Vec::new();
    let shape = Shape::resolve(pre, &[], &mut |cond| {
        let lit = formula.terms.encoded_literal(cond);
        let holds = assignment.holds(lit);
        identifying_literals.push(lit.is(holds));
        holds
    });
    let decoded = DecodedExecution {
        shape: shape.ok_or_else(encoding_mismatch)?,
        identifying_literals,
    };
    let mut decoder = Decoder {
        formula,
        assignment,
        values,
        decoded,
    };
    for (id, cell) in pre.cells.entries() {
        let writes = decoder.present(&cell.writes);
        for read in decoder.present(&cell.reads) {
            decoder.decode_source(read, &writes)?;
        }
        decoder.decode_order(id, &writes);
    }
    decoder.values.refresh();
    Ok(decoder.decoded)
}

impl Decoder<'_, '_, '_> {
    fn present(&self, events: &[EventId]) -> Vec<PresentEvent> {
        let place = |&event: &EventId| {
            let position = self.decoded.shape.position[event]?;
            Some(PresentEvent { event, position })
        };
        events.iter().filter_map(place).collect()
    }

    fn decode_source(&mut self, read: PresentEvent, writes: &[PresentEvent]) -> Result<(), Stop> {
        let rf = &self.formula.candidates.rf;
        let edge = |write: &PresentEvent| rf.get(write.event.index(), read.event.index());
        let source = writes
            .iter()
            .find(|write| self.assignment.holds(edge(write)))
            .ok_or_else(encoding_mismatch)?;
        self.decoded.identifying_literals.push(edge(source));
        self.decoded
            .shape
            .execution
            .rf
            .insert(source.position, read.position);
        self.values.sources[read.event] = Some(source.event);
        Ok(())
    }

    fn decode_order(&mut self, cell: CellId, writes: &[PresentEvent]) {
        let co = &self.formula.candidates.co;
        let edge =
            |from: &PresentEvent, to: &PresentEvent| co.get(from.event.index(), to.event.index());
        let mut ordered = writes.to_vec();
        ordered.sort_by_cached_key(|write| {
            let is_earlier = |other: &&PresentEvent| self.assignment.holds(edge(other, write));
            writes.iter().filter(is_earlier).count()
        });
        let execution = &mut self.decoded.shape.execution;
        for (index, earlier) in ordered.iter().enumerate() {
            for later in &ordered[index + 1..] {
                execution.co.insert(earlier.position, later.position);
            }
        }
        for (earlier, next) in ordered.iter().tuple_windows() {
            self.decoded.identifying_literals.push(edge(earlier, next));
        }
        let survives =
            |write: &&PresentEvent| !execution.transactions.aborted.contains(write.position);
        self.values.finals[cell] = ordered.iter().rfind(survives).map(|write| write.event);
    }
}
