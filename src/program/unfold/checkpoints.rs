//! Chooses checkpoints: the positions in loops at which symbolic execution checks whether a thread
//! has made progress since its last visit.
//!
//! Any choice of positions would be sound. The head of each loop is a checkpoint. So is a position
//! after a branch at which fewer of the loop's registers are live. For example, in
//! `r = *x; while (r & 1) { r = *x; }`, `r` changes between two tests but is dead once the test has
//! sent the thread round again.

use rustc_hash::FxHashMap;

use crate::base::id::Id;
use crate::base::relation::BitSet;
use crate::base::source::Span;
use crate::execution::ThreadId;
use crate::program::liveness::{Liveness, RegisterUseKind};
use crate::program::{Observable, Program, Reg, Thread};

/// A position in a loop at which symbolic execution checks whether the last iteration changed any
/// memory or live register.
pub(in crate::program) struct ProgressCheckpoint {
    /// The registers that are live at this position of the loop.
    pub live: Vec<LiveRegister>,
    /// The span of the loop's backward jump.
    pub span: Span,
}

#[derive(Clone, Copy)]
pub(in crate::program) struct LiveRegister {
    pub register: Reg,
    /// Whether an instruction may use the register, in which case its dependencies matter as well
    /// as its value.
    pub is_used: bool,
}

/// The positions in a thread's loops at which iterations are checked for progress, keyed by
/// instruction index.
pub(in crate::program) type ProgressCheckpoints = FxHashMap<usize, ProgressCheckpoint>;

pub(in crate::program) fn checkpoints(program: &Program, id: ThreadId) -> ProgressCheckpoints {
    let thread = &program.threads[id];
    let backward = |jump| Some((thread.jump_target(jump).filter(|&head| head <= jump)?, jump));
    let loops: Vec<(usize, usize)> = (0..thread.ops.len()).filter_map(backward).collect();
    let mut checkpoints = ProgressCheckpoints::default();
    if loops.is_empty() {
        return checkpoints;
    }
    let liveness = RegisterLiveness::new(program, id);
    for (head, jump) in loops {
        let (_, span) = thread.ops[jump];
        for pc in checkpoint_positions(thread, head, jump, &liveness) {
            checkpoints.entry(pc).or_insert_with(|| ProgressCheckpoint {
                live: liveness.live_registers(pc),
                span,
            });
        }
    }
    checkpoints
}

fn checkpoint_positions(
    thread: &Thread,
    head: usize,
    jump: usize,
    liveness: &RegisterLiveness,
) -> Vec<usize> {
    let targets = thread.ops[head..=jump]
        .iter()
        .filter_map(|(op, _)| op.destination_register());
    let changing: BitSet = targets.map(Id::index).collect();
    let live_and_changing = |pc: usize| {
        let mut live = liveness.live_set(pc);
        live.intersect_with(&changing);
        live
    };
    let mut places = vec![head];
    for pc in head..jump {
        let (op, _) = &thread.ops[pc];
        let Some(target) = thread.jump_target(pc).filter(|_| op.may_fall_through()) else {
            continue;
        };
        for next in [pc + 1, target] {
            let own = live_and_changing(next);
            let improves_on = |&known: &usize| !live_and_changing(known).without(&own).is_empty();
            if head < next && next <= jump && places.iter().all(improves_on) {
                places.push(next);
            }
        }
    }
    places
}

/// The registers of a thread that its later instructions or the final state may need.
struct RegisterLiveness {
    for_instructions: Liveness,
    for_final_state: Liveness,
    /// The registers that are live at every position. They are the observed registers if the
    /// condition asks about hangs, because a hung thread's final state is taken where it stops.
    always_live: BitSet,
}

impl RegisterLiveness {
    fn new(program: &Program, id: ThreadId) -> Self {
        let own = |what: &Observable| match *what {
            Observable::Register(thread, register) if thread == id => Some(register.index()),
            _ => None,
        };
        let condition = &program.condition;
        let fates = program
            .observed_fate_registers()
            .filter(|fate| fate.thread == id);
        let observed: BitSet = condition
            .observed
            .iter()
            .filter_map(|one| own(&one.observable))
            .chain(fates.map(|fate| fate.register.index()))
            .collect();
        let thread = &program.threads[id];
        Self {
            for_instructions: Liveness::new(thread, RegisterUseKind::Instructions),
            for_final_state: Liveness::new(thread, RegisterUseKind::FinalState(&observed)),
            always_live: if condition.observes_hangs() {
                observed
            } else {
                BitSet::default()
            },
        }
    }

    fn live_set(&self, pc: usize) -> BitSet {
        let mut all = self.always_live.clone();
        all.union_with(self.for_instructions.before(pc));
        all.union_with(self.for_final_state.before(pc));
        all
    }

    fn live_registers(&self, pc: usize) -> Vec<LiveRegister> {
        let live = |index| LiveRegister {
            register: Reg::new(index),
            is_used: self.for_instructions.before(pc).contains(index),
        };
        self.live_set(pc).iter().map(live).collect()
    }
}
