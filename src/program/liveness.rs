//! Computes which registers of a thread are live at each instruction.
//!
//! The analysis follows every possible flow of control, so a register that it finds dead is never
//! used again before it is set. An abort may restore registers, so every register that is live
//! after an abort is live throughout a transaction.

use super::{Op, Thread};
use crate::base::id::Id;
use crate::base::limits;
use crate::base::relation::BitSet;

/// The registers that are live just before each instruction of a thread, and at its end.
pub(super) struct Liveness {
    live_before: Vec<BitSet>,
}

/// The choice of what counts as a use of a register in a liveness analysis: instructions, or the
/// final state.
#[derive(Clone, Copy)]
pub(super) enum RegisterUseKind<'a> {
    Instructions,
    /// Only being observed in the final state counts as a use. The set holds the observed
    /// registers.
    FinalState(&'a BitSet),
}

impl Liveness {
    pub fn new(thread: &Thread, used_by: RegisterUseKind) -> Self {
        let end = thread.ops.len();
        let mut live_before = vec![BitSet::default(); end + 1];
        if let RegisterUseKind::FinalState(observed) = used_by {
            live_before[end] = observed.clone();
        }
        let depths = transaction_depths(thread);
        let escapes: Vec<usize> = abort_handler_positions(thread).chain([end]).collect();
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            let mut after_abort = BitSet::default();
            for &escape in &escapes {
                after_abort.union_with(&live_before[escape]);
            }
            for (pc, (op, _)) in thread.ops.iter().enumerate().rev() {
                let mut live = BitSet::default();
                for next in successors(thread, pc) {
                    live.union_with(&live_before[next]);
                }
                if let Some(register) = op.destination_register() {
                    live.remove(register.index());
                }
                if let RegisterUseKind::Instructions = used_by {
                    op.collect_read_registers(&mut live);
                }
                if depths[pc] > 0 || matches!(op, Op::Enter { .. }) {
                    live.union_with(&after_abort);
                }
                has_changed |= !live.without(&live_before[pc]).is_empty();
                live_before[pc].union_with(&live);
            }
        }
        Self { live_before }
    }

    pub fn before(&self, pc: usize) -> &BitSet {
        &self.live_before[pc]
    }
}

/// Returns the positions at which the thread continues after an abort.
fn abort_handler_positions(thread: &Thread) -> impl Iterator<Item = usize> {
    thread.ops.iter().filter_map(|(op, _)| match op {
        Op::Enter { on_abort, .. } => Some(thread.label_targets[(*on_abort)?]),
        _ => None,
    })
}

/// Returns the positions that can follow `pc`, leaving out jumps to abort handlers.
pub(super) fn successors(thread: &Thread, pc: usize) -> impl Iterator<Item = usize> {
    let (op, _) = &thread.ops[pc];
    let target = match op {
        Op::Fault => Some(thread.ops.len()),
        _ => thread.jump_target(pc),
    };
    op.may_fall_through()
        .then_some(pc + 1)
        .into_iter()
        .chain(target)
}

/// Returns, for each instruction, the greatest number of transactions and suspensions that can be
/// open there.
pub(super) fn transaction_depths(thread: &Thread) -> Vec<usize> {
    let mut depths = vec![None; thread.ops.len() + 1];
    let mut pending = vec![(0, 0)];
    while let Some((pc, depth)) = pending.pop() {
        if depths[pc] >= Some(depth) {
            continue;
        }
        depths[pc] = Some(depth);
        let Some((op, _)) = thread.ops.get(pc) else {
            continue;
        };
        let after = match op {
            // Past the nesting limit the depth stays fixed, as if no transaction were ever closed,
            // so that the analysis terminates.
            _ if depth > limits::NESTING_DEPTH => depth,
            Op::Enter { .. } | Op::Suspend => depth + 1,
            Op::Leave | Op::Commit => depth.saturating_sub(1),
            _ => depth,
        };
        pending.extend(successors(thread, pc).map(|next| (next, after)));
        if let Op::Enter {
            on_abort: Some(handler),
            ..
        } = op
        {
            pending.push((thread.label_targets[*handler], depth));
        }
    }
    depths.into_iter().map(Option::unwrap_or_default).collect()
}

impl Thread {
    /// Returns, for each instruction, the most transactions that the thread can be inside there.
    pub fn transaction_depths(&self) -> Vec<usize> {
        transaction_depths(self)
    }
}
