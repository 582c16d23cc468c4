//! Warns of locations and registers that a condition names but the program never uses or sets. What
//! the threads do cannot affect a comparison with such a name.

use super::notation::Notation;
use crate::base::error::Warning;
use crate::base::limits;
use crate::base::source::Span;
use crate::base::syntax::closest_spelling;
use crate::execution::ThreadId;
use crate::program::{Memory, Observable, ObservedItem, Program, Reg, Thread};

pub(crate) fn check_condition(program: &mut Program, notation: Notation) {
    // In `EXEC` and `TM` tests a register exists only if the thread sets it.
    let has_fixed_registers = !notation.is_liftmus_notation();
    let warning = |observed: &ObservedItem| match &observed.observable {
        Observable::Memory { name, .. } => {
            unused_location_warning(&program.memory, name, observed.span)
        }
        &Observable::Register(thread, register) if has_fixed_registers => {
            unset_register_warning(program, thread, register, observed)
        }
        _ => None,
    };
    let warnings: Vec<Warning> = program
        .condition
        .observed
        .iter()
        .filter_map(warning)
        .take(limits::WARNINGS)
        .collect();
    program.warnings.extend(warnings);
}

/// Returns a warning, with a spelling suggestion, if no thread uses the location `name`.
pub(super) fn unused_location_warning(memory: &Memory, name: &str, span: Span) -> Option<Warning> {
    if memory.is_location_used(name) {
        return None;
    }
    Some(
        Warning::new(span, format!("no thread uses `{name}`"))
            .suggest(closest_spelling(name, memory.used_names())),
    )
}

/// Returns a warning if the condition observes a register that starts at 0 and is never set.
fn unset_register_warning(
    program: &Program,
    thread: ThreadId,
    register: Reg,
    observed: &ObservedItem,
) -> Option<Warning> {
    let sets = |thread: &&Thread| thread.ops.iter().any(|(op, _)| op.sets_register(register));
    let own = &program.threads[thread];
    if own.registers[register].initial != 0 || sets(&own) {
        return None;
    }
    let (_, name) = observed.name.split_once(':')?;
    let suggestion = program
        .threads
        .iter()
        .find(sets)
        .map(|other| format!("{}:{name}", other.number));
    let message = format!("thread {} never sets `{name}`", own.number);
    Some(Warning::new(observed.span, message).suggest(suggestion))
}

/// Sorts `warnings`, drops any that repeats the message of the warning before it, and caps their
/// number.
pub(crate) fn sort_and_limit_warnings(warnings: &mut Vec<Warning>) {
    warnings.sort();
    warnings.dedup_by(|later, earlier| later.message == earlier.message);
    warnings.truncate(limits::WARNINGS);
}
