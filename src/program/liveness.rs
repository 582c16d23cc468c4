//! Which registers of a thread still matter at each instruction.
//!
//! Every way that control can go is followed, so a register that is called dead is never looked at
//! again before it is set. An abort may restore registers, so all that matters after one matters
//! throughout a transaction.

use super::{Op, Thread};
use crate::base::id::Id;
use crate::base::limits;
use crate::base::relation::BitSet;

/// For each instruction and for the end, the registers that are live just before it.
pub(super) struct Liveness {
    before: Vec<BitSet>,
}

/// Whose use of a register counts.
#[derive(Clone, Copy)]
pub(super) enum UsedBy<'a> {
    Instructions,
    /// The final state, which lists these.
    FinalState(&'a BitSet),
}

impl Liveness {
    pub fn new(thread: &Thread, used_by: UsedBy) -> Self {
        let end = thread.ops.len();
        let mut before = vec![BitSet::default(); end + 1];
        if let UsedBy::FinalState(observed) = used_by {
            before[end] = observed.clone();
        }
        let depths = depths(thread);
        let escapes: Vec<usize> = handlers(thread).chain([end]).collect();
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            let mut after_abort = BitSet::default();
            for &escape in &escapes {
                after_abort.add(&before[escape]);
            }
            for (pc, (op, _)) in thread.ops.iter().enumerate().rev() {
                let mut live = BitSet::default();
                for next in successors(thread, pc) {
                    live.add(&before[next]);
                }
                if let Some(register) = op.target() {
                    live.remove(register.index());
                }
                if let UsedBy::Instructions = used_by {
                    op.add_operands(&mut live);
                }
                if depths[pc] > 0 || matches!(op, Op::Enter { .. }) {
                    live.add(&after_abort);
                }
                has_changed |= !live.without(&before[pc]).is_empty();
                before[pc].add(&live);
            }
        }
        Self { before }
    }

    pub fn before(&self, pc: usize) -> &BitSet {
        &self.before[pc]
    }
}

/// Where the thread goes on after an abort.
fn handlers(thread: &Thread) -> impl Iterator<Item = usize> {
    thread.ops.iter().filter_map(|(op, _)| match op {
        Op::Enter { on_abort, .. } => Some(thread.targets[(*on_abort)?]),
        _ => None,
    })
}

/// Aborts aside.
fn successors(thread: &Thread, pc: usize) -> impl Iterator<Item = usize> {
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

/// For each instruction, the most transactions that can be open there.
pub(super) fn depths(thread: &Thread) -> Vec<usize> {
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
            // Code that opens more and more is taken never to close them.
            _ if depth > limits::NESTING => depth,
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
            pending.push((thread.targets[*handler], depth));
        }
    }
    depths.into_iter().map(Option::unwrap_or_default).collect()
}
