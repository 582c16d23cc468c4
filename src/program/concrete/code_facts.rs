//! What the interpreter works out about a thread's code before it runs any.

use crate::base::relation::BitSet;
use crate::execution::ThreadId;
use crate::program::liveness::successors;
use crate::program::unfold::{Loops, ProgressCheckpoints, checkpoints};
use crate::program::{AbortPoint, Op, Program, Thread, TransactionForm};

/// The facts about one thread's code.
pub(super) struct CodeFacts {
    pub loops: Loops,
    pub checkpoints: ProgressCheckpoints,
    /// The instructions from which the innermost transaction might end otherwise than by its commit
    /// or by a spontaneous abort.
    pub may_avoid_commit: BitSet,
    /// Whether anything but its events could show how far an aborted transaction ran.
    pub shows_abort_progress: bool,
}

impl CodeFacts {
    pub fn new(program: &Program, id: ThreadId, skips_idle_iterations: bool) -> Self {
        let thread = &program.threads[id];
        let has_checkpoints = skips_idle_iterations && !thread.tests_unset_flags;
        let is_enter = |&pc: &usize| matches!(thread.ops[pc].0, Op::Enter { .. });
        let entries: Vec<usize> = (0..thread.ops.len()).filter(is_enter).collect();
        let is_hardware = |form| matches!(form, TransactionForm::Hardware);
        let mut facts = Self {
            loops: Loops::new(thread),
            checkpoints: if has_checkpoints {
                checkpoints(program, id)
            } else {
                ProgressCheckpoints::default()
            },
            may_avoid_commit: BitSet::default(),
            shows_abort_progress: program.transactions.iter().any(|own| is_hardware(own.form)),
        };
        if !entries.is_empty() {
            facts.may_avoid_commit =
                pcs_reaching_before_commit(thread, |pc| avoids_commit(thread, pc));
            let showing =
                pcs_reaching_before_commit(thread, |pc| may_leave_trace_if_undone(thread, pc));
            facts.shows_abort_progress |= entries.iter().any(|&pc| showing.contains(pc + 1));
        }
        facts
    }
}

/// Returns the instructions from which the thread can reach its end, or an instruction that
/// `is_wanted`, before any commit.
fn pcs_reaching_before_commit(thread: &Thread, is_wanted: impl Fn(usize) -> bool) -> BitSet {
    let mut found = BitSet::from_iter([thread.ops.len()]);
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for pc in (0..thread.ops.len())
            .rev()
            .filter(|&pc| thread.ops[pc].0 != Op::Commit)
        {
            if is_wanted(pc) || successors(thread, pc).any(|next| found.contains(next)) {
                has_grown |= found.insert(pc);
            }
        }
    }
    found
}

fn avoids_commit(thread: &Thread, pc: usize) -> bool {
    let stops = matches!(thread.ops[pc].0, Op::Abort | Op::Halt | Op::AwaitLock(_));
    stops || may_leave_trace_if_undone(thread, pc)
}

/// Returns whether the instruction at `pc` may leave a trace even if its transaction is undone. A
/// loop may reach the loop bound, and a computed address may be invalid.
fn may_leave_trace_if_undone(thread: &Thread, pc: usize) -> bool {
    match &thread.ops[pc].0 {
        Op::Fault | Op::Trap(..) | Op::Enter { .. } | Op::MayAbort(AbortPoint::Nesting) => true,
        Op::Load { access, .. } | Op::Store { access, .. } | Op::Touch(access) => {
            access.address.as_constant().is_none()
        }
        _ => thread.jumps_back(pc),
    }
}
