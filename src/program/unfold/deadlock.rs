//! Finds, from the code alone, the kinds of operation at which no thread can be blocked for ever.
//!
//! The analysis follows every path, whatever its branches test. An operation counts as safe only if
//! everything that it could wait for is released on all paths, and nothing that might run for ever
//! comes before the release.

use std::hash::Hash;

use petgraph::algo::is_cyclic_directed;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashSet;

use super::settings::{IdleIterationPolicy, UnfoldSettings};
use crate::execution::{Tag, rcu};
use crate::program::liveness::transaction_depths;
use crate::program::{Op, Program, Thread};

/// The kinds of operation at which some thread of a program might be blocked for ever.
#[derive(Clone, Copy, Default)]
pub(crate) struct PossibleBlockers {
    pub locks: bool,
    pub grace_periods: bool,
    pub transactions: bool,
}

impl PossibleBlockers {
    pub fn new(program: &Program, settings: &UnfoldSettings) -> Self {
        if settings.idle_iteration_policy == IdleIterationPolicy::Unrolled {
            return Self::default();
        }
        let mut threads = program.threads.iter();
        let mut blocking = Self {
            locks: false,
            grace_periods: program.has_op(|op| op.tags().has_any(*rcu::GRACE_PERIODS))
                && !threads.clone().all(always_ends_read_sections),
            transactions: settings.transactions_take_turns && threads.any(may_wait_in_transaction),
        };
        blocking.locks = locks_may_block(program, blocking);
        blocking
    }

    /// Returns whether `op` may block for ever on a grace period or on the start of a transaction.
    fn may_block_at(self, op: &Op) -> bool {
        (self.grace_periods && op.tags().has_any(*rcu::GRACE_PERIODS))
            || (self.transactions && matches!(op, Op::Begin { .. }))
    }
}

fn may_wait_in_transaction(thread: &Thread) -> bool {
    let depths = transaction_depths(thread);
    let may_wait =
        |pc: usize| thread.jumps_back(pc) || matches!(thread.ops[pc].0, Op::AwaitLock(_));
    (0..thread.ops.len()).any(|pc| depths[pc] > 0 && may_wait(pc))
}

/// Returns whether every read-side critical section of `thread` ends, and contains no operation
/// that may wait.
fn always_ends_read_sections(thread: &Thread) -> bool {
    let step = |op: &Op, depth: &mut usize| {
        let tags = op.tags();
        let may_wait = matches!(op, Op::AwaitLock(_)) || tags.has_any(*rcu::GRACE_PERIODS);
        *depth += usize::from(tags.has_any(*rcu::READER_LOCKS));
        *depth = depth.checked_sub(tags.has_any(*rcu::READER_UNLOCKS).into())?;
        (*depth == 0 || !may_wait).then_some(())
    };
    always_releases_resources(thread, step)
}

/// The limit on the states (an instruction and the resources held there) that the deadlock analysis
/// visits in one thread. Past the limit, the analysis assumes that a deadlock is possible.
const MAX_VISITED_STATES: usize = 10_000;

/// A graph on the addresses of locks, with an edge from each lock to every lock that is awaited
/// while it is held.
type LockOrder = DiGraphMap<u64, ()>;

/// Returns whether a thread might wait for a lock for ever. Returns `false` only if all locks start
/// free, are taken in a consistent order, and are held for a bounded time.
fn locks_may_block(program: &Program, others: PossibleBlockers) -> bool {
    if !program.has_tags(Tag::Lock.into()) {
        return false;
    }
    let mut order = LockOrder::new();
    let mut step = |op: &Op, held: &mut Vec<u64>| {
        track_locks(op, held, &mut order).filter(|()| held.is_empty() || !others.may_block_at(op))
    };
    if !program
        .threads
        .iter()
        .all(|thread| always_releases_resources(thread, &mut step))
    {
        return true;
    }
    let is_overwritten = |(op, _): &(Op, _)| match op {
        Op::Store { access, .. }
            if !access.tags.has(Tag::Lock) && !access.tags.has(Tag::Unlock) =>
        {
            access
                .address
                .as_constant()
                .is_some_and(|address| order.contains_node(address))
        }
        _ => false,
    };
    is_cyclic_directed(&order)
        || order
            .nodes()
            .any(|lock| program.memory.initial_value(lock, 1) != 0)
        || program
            .threads
            .iter()
            .flat_map(|thread| &thread.ops)
            .any(is_overwritten)
}

/// Returns whether `thread` holds no resource at any point where it loops or stops. `step` updates
/// the held resources for an operation, and returns `None` if the operation might lead to a
/// deadlock or cannot be analysed.
fn always_releases_resources<Held: Clone + Default + Eq + Hash>(
    thread: &Thread,
    mut step: impl FnMut(&Op, &mut Held) -> Option<()>,
) -> bool {
    let mut seen = FxHashSet::default();
    let mut pending = vec![(0, Held::default())];
    while let Some((pc, mut held)) = pending.pop() {
        if !seen.insert((pc, held.clone())) {
            continue;
        }
        let op = thread.ops.get(pc).map(|(op, _)| op);
        let target = op.and_then(|_| thread.jump_target(pc));
        let may_get_no_further = matches!(op, None | Some(Op::Halt | Op::Fault | Op::Abort))
            || target.is_some_and(|target| target <= pc);
        if (may_get_no_further && held != Held::default()) || seen.len() > MAX_VISITED_STATES {
            return false;
        }
        let Some(op) = op else { continue };
        if step(op, &mut held).is_none() {
            return false;
        }
        if let Op::Enter {
            on_abort: Some(handler),
            ..
        } = op
        {
            pending.push((thread.label_targets[*handler], held.clone()));
        }
        pending.extend(target.map(|target| (target, held.clone())));
        if op.may_fall_through() {
            pending.push((pc + 1, held));
        }
    }
    true
}

/// Updates the `held` locks and the lock `order` for `op`. Returns `None` if `op` uses a lock whose
/// address is computed.
fn track_locks(op: &Op, held: &mut Vec<u64>, order: &mut LockOrder) -> Option<()> {
    match op {
        Op::AwaitLock(access) => {
            let lock = order.add_node(access.address.as_constant()?);
            order.extend(held.iter().map(|&outer| (outer, lock)));
        }
        Op::Store { access, .. } if access.tags.has(Tag::Lock) => {
            held.push(access.address.as_constant()?);
        }
        Op::Store { access, .. } if access.tags.has(Tag::Unlock) => {
            let lock = access.address.as_constant()?;
            held.retain(|&other| other != lock);
        }
        _ => {}
    }
    Some(())
}
