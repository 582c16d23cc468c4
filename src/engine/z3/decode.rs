//! Decodes a solver's assignment into a concrete execution.
//!
//! Only the choices are taken from the solver: the paths, the transaction outcomes, `rf` and `co`.
//! The values are computed afresh. The literals that were consulted determine the execution, so
//! excluding their conjunction loses no other execution.

use itertools::Itertools;

use super::formula::ProgramEncoding;
use crate::base::deadline::StopReason;
use crate::base::id::Id;
use crate::execution::CellId;
use crate::program::{EventId, PreExecution, Shape, Valuation};
use crate::sat::{Assignment, Lit};

/// The candidate execution that a solver's assignment describes.
pub(super) struct DecodedExecution {
    /// The execution's events and relations, including `rf` and `co`.
    pub shape: Shape,
    /// Literals whose conjunction holds in this candidate execution and in no other. Negating them
    /// gives a blocking clause.
    pub identifying_literals: Vec<Lit>,
}

/// An executed event, with its id among all the program's possible events and its index in the
/// decoded execution.
#[derive(Clone, Copy)]
struct ExecutedEvent {
    event: EventId,
    position: usize,
}

/// A decoder of `rf` and `co` from a solver's assignment, for use once the executed events are
/// known.
struct Decoder<'r, 'a, 's> {
    formula: &'r ProgramEncoding<'r>,
    assignment: Assignment<'s>,
    values: &'r mut Valuation<'a>,
    decoded: DecodedExecution,
}

/// Returns the error for an execution on which the SAT encoding and the direct evaluation of the
/// model disagree. That is a bug in liftmus, so a debug build panics.
pub(super) fn encoding_mismatch() -> StopReason {
    debug_assert!(false, "the formula and the concrete check disagree");
    StopReason::WrongWitness
}

/// Returns the execution that `assignment` describes, and updates `values` to match it.
pub(super) fn decode_execution(
    pre: &PreExecution,
    formula: &ProgramEncoding,
    mut assignment: Assignment,
    values: &mut Valuation,
) -> Result<DecodedExecution, StopReason> {
    let mut identifying_literals = Vec::new();
    let shape = Shape::resolve(pre, &[], &mut |cond| {
        let lit = formula.terms.encoded_literal(cond);
        let holds = assignment.holds(lit);
        identifying_literals.push(lit.negated_unless(holds));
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
        let writes = decoder.executed_events(&cell.writes);
        for read in decoder.executed_events(&cell.reads) {
            decoder.decode_rf_source(read, &writes)?;
        }
        decoder.decode_co_order(id, &writes);
    }
    debug_assert!(
        decoder
            .decoded
            .identifying_literals
            .iter()
            .all(|&lit| decoder.assignment.holds(lit)),
        "the literals that identify a candidate are true in it"
    );
    decoder.values.invalidate_cache();
    Ok(decoder.decoded)
}

impl Decoder<'_, '_, '_> {
    fn executed_events(&self, events: &[EventId]) -> Vec<ExecutedEvent> {
        let place = |&event: &EventId| {
            let position = self.decoded.shape.execution_event_indices[event]?;
            Some(ExecutedEvent { event, position })
        };
        events.iter().filter_map(place).collect()
    }

    fn decode_rf_source(
        &mut self,
        read: ExecutedEvent,
        writes: &[ExecutedEvent],
    ) -> Result<(), StopReason> {
        let rf = &self.formula.candidates.rf;
        let edge = |write: &ExecutedEvent| rf.get(write.event.index(), read.event.index());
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
        self.values.rf_sources[read.event] = Some(source.event);
        Ok(())
    }

    fn decode_co_order(&mut self, cell: CellId, writes: &[ExecutedEvent]) {
        let co = &self.formula.candidates.co;
        let edge =
            |from: &ExecutedEvent, to: &ExecutedEvent| co.get(from.event.index(), to.event.index());
        let mut ordered = writes.to_vec();
        ordered.sort_by_cached_key(|write| {
            let is_earlier = |other: &&ExecutedEvent| self.assignment.holds(edge(other, write));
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
        let survives = |write: &&ExecutedEvent| {
            !execution
                .transactions
                .aborted_events
                .contains(write.position)
        };
        self.values.final_writes[cell] = ordered.iter().rfind(survives).map(|write| write.event);
    }
}
