//! Finds the cycle that prevents a candidate execution's values from being computed.
//!
//! The search starts at a missing value. It repeatedly moves to an operand that is also missing and
//! that the value cannot be computed without, until it returns to a term that it has visited. Any
//! candidate in which the same steps apply has the same cycle.

use super::valuation::MissingValueReason;
use super::{BinaryOp, Cond, EventId, PreExecution, Shape, Term, TermNode, Valuation};

/// The reason why one value on a cycle depends on the next.
#[derive(Clone, Copy)]
pub(crate) enum CycleStep {
    /// The value depends on the next value in every execution.
    Always,
    /// The value depends on the next value if `read` reads from `write`.
    ReadsFrom { read: EventId, write: EventId },
    /// The value depends on the next value if the condition has the given outcome.
    When(Cond, bool),
}

/// Returns the steps of a cycle of values in the candidate execution. Returns `None` if no value is
/// circular, if the cycle passes through a product that might be zero, or if it only copies a value
/// and so could be harmless on other paths.
pub(crate) fn find_value_cycle(
    pre: &PreExecution,
    shape: &Shape,
    values: &mut Valuation,
) -> Option<Vec<CycleStep>> {
    let mut written = shape
        .pre_execution_event_ids
        .iter()
        .filter_map(|&event| pre.events[event].written_value);
    let mut term = written.find(|&term| {
        values.value(shape, term) == Err(MissingValueReason::Circular)
            && !values.is_copy_of_itself(shape, term)
    })?;

    let mut visited = Vec::new();
    let mut needs = Vec::new();
    loop {
        if let Some(start) = visited.iter().position(|&earlier| earlier == term) {
            return Some(needs.split_off(start));
        }
        if values.is_copy_of_itself(shape, term) {
            return None;
        }
        visited.push(term);
        let (next, need) = missing_operand(term, pre, shape, values)?;
        needs.push(need);
        term = next;
    }
}

/// Returns an operand that has no value and that `term` cannot be computed without, and the reason
/// why it is needed.
fn missing_operand(
    term: Term,
    pre: &PreExecution,
    shape: &Shape,
    values: &mut Valuation,
) -> Option<(Term, CycleStep)> {
    let mut missing_first = |a: Term, b: Term| {
        if values.value(shape, a).is_err() {
            (a, b)
        } else {
            (b, a)
        }
    };
    Some(match pre.terms[term] {
        TermNode::Loaded(access) => (pre.accesses[access].loaded_value, CycleStep::Always),
        TermNode::Not(inner) | TermNode::Decided(inner) => (inner.0, CycleStep::Always),
        TermNode::Binary(BinaryOp::And | BinaryOp::Mul, a, b) => {
            let (missing, other) = missing_first(a, b);
            pre.terms.as_constant(other).filter(|&factor| factor != 0)?;
            (missing, CycleStep::Always)
        }
        TermNode::Binary(_, a, b) | TermNode::Compare(_, a, b) => {
            (missing_first(a, b).0, CycleStep::Always)
        }
        TermNode::And(a, b) => {
            let (missing, other) = missing_first(a.0, b.0);
            (missing, CycleStep::When(Cond(other), true))
        }
        TermNode::Ite(test, a, b) => match values.holds(shape, test) {
            Ok(holds) => (if holds { a } else { b }, CycleStep::When(test, holds)),
            Err(_) => (test.0, CycleStep::Always),
        },
        TermNode::Read(read) => {
            let write = values.rf_sources[read]?;
            (
                pre.events[write].written_value?,
                CycleStep::ReadsFrom { read, write },
            )
        }
        TermNode::Const(_) | TermNode::Choice { .. } | TermNode::Final(_) => return None,
    })
}
