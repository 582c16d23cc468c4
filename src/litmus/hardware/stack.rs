//! Allocates a private stack for each thread that uses its stack pointer without initialising it.
//!
//! Tests also use Power's `r1` and RISC-V's `x2` as ordinary registers. A thread therefore gets a
//! stack only if some address is computed from the stack pointer alone, before the pointer is set
//! from any other source.

use crate::base::error::ParseResult;
use crate::base::id::Id;
use crate::base::relation::BitSet;
use crate::base::source::Span;
use crate::execution::ThreadId;
use crate::program::{Expr, Op, Program, Reg, Thread, ValueType};

/// The number of 64-bit words of a thread's stack below the initial stack pointer.
const WORDS_BELOW_STACK_POINTER: usize = 96;
/// The number of 64-bit words above the initial stack pointer, where a caller's frame would be.
const WORDS_ABOVE_STACK_POINTER: usize = 32;

pub(super) fn allocate_stack_if_used(
    program: &mut Program,
    id: ThreadId,
    pointer: Reg,
) -> ParseResult<()> {
    if !uses_stack(&program.threads[id], pointer) {
        return Ok(());
    }
    // The `@` keeps the stack's name apart from any name that a test can write.
    let name = format!("stack@P{}", id.index());
    let start = program
        .memory
        .address_marking_used(&name, Span::default())?;
    let stack = program.memory.location_mut(&name, Span::default())?;
    stack.value_type = ValueType::WORD;
    stack.is_array = true;
    stack
        .initial_values
        .resize(WORDS_BELOW_STACK_POINTER + WORDS_ABOVE_STACK_POINTER, 0);
    program.threads[id].registers[pointer].initial = start + 8 * WORDS_BELOW_STACK_POINTER as u64;
    Ok(())
}

/// Returns whether `thread` accesses an address derived from `pointer` alone, before it overwrites
/// `pointer` with an unrelated value.
fn uses_stack(thread: &Thread, pointer: Reg) -> bool {
    if !thread.ops.iter().any(|(op, _)| op.reads_register(pointer)) {
        return false;
    }
    let mut derived: BitSet = [pointer.index()].into_iter().collect();
    let mut is_used = false;
    for (op, _) in &thread.ops {
        let is_derived = |expr: &Expr| {
            let mut operands = BitSet::default();
            expr.collect_read_registers(&mut operands);
            !operands.is_empty() && operands.without(&derived).is_empty()
        };
        if let Op::Load { access, .. } | Op::Store { access, .. } = op {
            is_used |= is_derived(&access.address);
        }
        let Some(target) = op.destination_register() else {
            continue;
        };
        if matches!(op, Op::Assign(_, value) if is_derived(value)) {
            derived.insert(target.index());
        } else if target == pointer && !is_used {
            return false;
        } else {
            derived.remove(target.index());
        }
    }
    is_used
}
