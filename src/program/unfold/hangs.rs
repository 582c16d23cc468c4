//! Finds threads that wait for ever, following Lahav, Namakonov, Oberhauser, Podkopaev and
//! Vafeiadis, "Making Weak Memory Models Fair".
//!
//! Under fair memory, a thread that keeps reading eventually sees the last write of each location.
//! A thread therefore waits for ever exactly if it can run an iteration without progress in which
//! every read returns the final value, or a value that the thread's transaction confines it to. A
//! grace period never ends if some read-side critical section never ends.

use super::cells::CellPlan;
use super::tree::TransactionTree;
use super::unfolder::{AwaitedChange, HiddenWrites, Unfolder, Wait};
use crate::base::id::IdVec;
use crate::execution::{AccessId, Tags, ThreadId, rcu};
use crate::program::{BinaryOp, CompareOp, Cond, EventId, Term, TermNode, Trap, TrapKind};

/// The conditions under which the threads of a program hang or end.
pub(super) struct HangConditions {
    /// For each thread, the condition under which it waits for ever.
    pub thread_hangs: IdVec<ThreadId, Cond>,
    /// The condition under which every thread has ended or waits for ever.
    pub all_ended_or_hung: Cond,
    pub all_ended: Cond,
}

/// The last loop iteration of a waiting thread, with the context needed to decide whether its reads
/// could ever change.
struct LastIteration<'a> {
    wait: &'a Wait,
    hidden_writes: HiddenWrites,
    cell_plan: &'a CellPlan,
    transaction_tree: &'a TransactionTree,
}

impl Unfolder<'_> {
    /// Computes the conditions under which each thread hangs. Each hang is also recorded as a trap
    /// to report, unless the test's condition asks about hangs.
    pub(super) fn find_hangs(&mut self, plan: &CellPlan, tree: &TransactionTree) -> HangConditions {
        let stops = self.reaches_trap(TrapKind::ends_the_path);
        let waits = std::mem::take(&mut self.waits);
        let mut of_thread = IdVec::filled(Cond::FALSE, self.program.threads.len());
        let mut unfinished = [&self.failed_assumption_guards[..], &[stops]].concat();
        let mut still_running = unfinished.clone();
        let mut hangs = Vec::new();
        for wait in &waits {
            let waits_for_ever = match &wait.awaited {
                AwaitedChange::Write {
                    reads,
                    is_fair,
                    hidden,
                } => {
                    let iteration = LastIteration {
                        wait,
                        hidden_writes: *hidden,
                        cell_plan: plan,
                        transaction_tree: tree,
                    };
                    let mut conditions = vec![*is_fair];
                    for read in reads.iter() {
                        let is_last = self.reads_last_value(read.source, &iteration);
                        conditions.push(self.terms.implies(read.direct_guard, is_last));
                    }
                    self.terms.all(&conditions)
                }
                AwaitedChange::Readers(structure) => self.has_open_read_section(*structure),
                AwaitedChange::TransactionEnd => {
                    let inside = waits.iter().filter(|other| other.transaction != Term::ZERO);
                    self.terms
                        .any(&Vec::from_iter(inside.map(|other| other.reached)))
                }
            };
            let hang = self.terms.and(wait.reached, waits_for_ever);
            of_thread[wait.thread] = self.terms.or(of_thread[wait.thread], hang);
            unfinished.push(wait.reached);
            still_running.push(self.terms.and_not(wait.reached, waits_for_ever));
            hangs.push(hang);
        }
        let [all_ended, all_ended_or_hung] = [unfinished, still_running].map(|conds| {
            let some = self.terms.any(&conds);
            self.terms.not(some)
        });
        if !self.program.condition.observes_hangs() {
            for (wait, hang) in waits.iter().zip(hangs) {
                let reached = self.terms.and(hang, all_ended_or_hung);
                self.record_trap(TrapKind::Hang, wait.span, Trap::HANG_MESSAGE, reached);
            }
        }
        HangConditions {
            thread_hangs: of_thread,
            all_ended_or_hung,
            all_ended,
        }
    }

    /// Returns the condition under which `load` reads a value that it could keep reading for ever.
    fn reads_last_value(&mut self, load: AccessId, iteration: &LastIteration) -> Cond {
        if iteration.hidden_writes == HiddenWrites::All {
            return Cond::TRUE;
        }
        let conditions: Vec<Cond> = iteration
            .cell_plan
            .events_of(load)
            .map(|read| {
                let is_last = self.sees_last_write(read, iteration);
                self.terms
                    .implies(iteration.cell_plan.events[read].guard, is_last)
            })
            .collect();
        self.terms.all(&conditions)
    }

    fn sees_last_write(&mut self, read: EventId, iteration: &LastIteration) -> Cond {
        let LastIteration {
            wait,
            cell_plan: plan,
            transaction_tree: tree,
            ..
        } = *iteration;
        let terms = &mut self.terms;
        let cell = plan.events[read].event.cell;
        let Some(cell) = cell.filter(|&cell| plan.cells[cell].writes.len() > 1) else {
            return Cond::TRUE;
        };
        let bits = self.program.memory.unit_bits() * u32::from(plan.cells[cell].length);
        let seen = terms.variable(TermNode::Read(read), bits);
        let last = terms.variable(TermNode::Final(cell), bits);
        let mut reasons = vec![terms.equal(seen, last)];
        if wait.transaction == Term::ZERO {
            return reasons[0];
        }
        for &write in &plan.cells[cell].writes {
            let write = &plan.events[write];
            let (Some(site), Some(written)) = (write.event.site, write.written_value) else {
                continue;
            };
            let transaction = self.accesses[site.access].transaction;
            // The waiting transaction never commits, so it can keep reading its own writes although
            // they are not final.
            let is_own = tree.is_same_or_descendant(transaction, wait.transaction, terms);
            let is_seen = terms.equal(written, seen);
            reasons.push(terms.all(&[write.guard, is_own, is_seen]));
            if iteration.hidden_writes == HiddenWrites::OfTransactions && transaction != Term::ZERO
            {
                let is_last = terms.equal(written, last);
                reasons.push(terms.and(write.guard, is_last));
            }
        }
        terms.any(&reasons)
    }

    /// Returns the condition under which more read-side critical sections begin than end. It counts
    /// those of the SRCU `structure`, or those of RCU if `structure` is `None`.
    fn has_open_read_section(&mut self, structure: Option<Term>) -> Cond {
        let begun = self.count_events(*rcu::READER_LOCKS, structure);
        let ended = self.count_events(*rcu::READER_UNLOCKS, structure);
        self.terms.compare(CompareOp::Below, ended, begun)
    }

    /// Returns a term that counts the executed events with one of `tags`: the accesses to
    /// `address`, or the fences if `address` is `None`.
    fn count_events(&mut self, tags: Tags, address: Option<Term>) -> Term {
        let terms = &mut self.terms;
        let mut count = Term::ZERO;
        for access in self
            .accesses
            .iter()
            .filter(|access| access.tags.has_any(tags))
        {
            let is_meant = match address {
                None => Cond::constant(access.length == 0),
                Some(address) => terms.equal(access.address, address),
            };
            let is_counted = terms.and(access.guard, is_meant);
            count = terms.binary(BinaryOp::Add, count, is_counted.0);
        }
        count
    }
}
