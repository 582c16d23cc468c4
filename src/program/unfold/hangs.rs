//! Threads that wait for ever, after Lahav, Namakonov, Oberhauser, Podkopaev and Vafeiadis, "Making
//! Weak Memory Models Fair".
//!
//! Under fair memory a thread that keeps reading comes to see the last write of each location. So
//! it waits for ever exactly if it can make an idle lap in which every read returns the final value.

use super::cells::CellPlan;
use super::unfolder::{Unfolder, Wait};
use crate::base::id::IdVec;
use crate::execution::{AccessId, ThreadId};
use crate::program::{Cond, TermNode, TrapKind};

const HANGS: &str = "a thread can wait here for ever";

pub(super) struct Hangs {
    pub of_thread: IdVec<ThreadId, Cond>,
    /// Every thread has ended or hangs.
    pub all_at_rest: Cond,
    pub all_ended: Cond,
}

impl Unfolder<'_> {
    /// Unless the condition asks about hangs, each becomes a trap.
    pub(super) fn find_hangs(&mut self, plan: &CellPlan) -> Hangs {
        let stops = self.reaches_trap(TrapKind::ends_the_path);
        let waits = std::mem::take(&mut self.waits);
        let mut of_thread = IdVec::filled(Cond::FALSE, self.program.threads.len());
        let mut unfinished = [&self.halts[..], &[stops]].concat();
        let mut restless = unfinished.clone();
        let mut hangs = Vec::new();
        for wait in &waits {
            let is_for_ever = self.is_for_ever(wait, plan);
            let hang = self.terms.and(wait.reached, is_for_ever);
            of_thread[wait.thread] = self.terms.or(of_thread[wait.thread], hang);
            unfinished.push(wait.reached);
            restless.push(self.terms.and_not(wait.reached, is_for_ever));
            hangs.push(hang);
        }
        let [all_ended, all_at_rest] = [unfinished, restless].map(|conds| {
            let some = self.terms.any(&conds);
            self.terms.not(some)
        });
        if !self.program.condition.observes_hangs() {
            for (wait, hang) in waits.iter().zip(hangs) {
                let reached = self.terms.and(hang, all_at_rest);
                self.trap(TrapKind::Hang, wait.span, HANGS, reached);
            }
        }
        Hangs {
            of_thread,
            all_at_rest,
            all_ended,
        }
    }

    fn is_for_ever(&mut self, wait: &Wait, plan: &CellPlan) -> Cond {
        let mut conditions = vec![wait.is_fair];
        for read in wait.reads.iter() {
            let is_final = self.reads_final_value(read.source, plan);
            conditions.push(self.terms.implies(read.direct, is_final));
        }
        self.terms.all(&conditions)
    }

    fn reads_final_value(&mut self, load: AccessId, plan: &CellPlan) -> Cond {
        let terms = &mut self.terms;
        let mut conditions = Vec::new();
        for read in plan.events_of(load) {
            let event = &plan.events[read];
            let Some(cell) = event
                .event
                .cell
                .filter(|&cell| plan.cells[cell].writes.len() > 1)
            else {
                continue;
            };
            let bits = self.program.memory.unit_bits() * u32::from(plan.cells[cell].length);
            let seen = terms.variable(TermNode::Read(read), bits);
            let last = terms.variable(TermNode::Final(cell), bits);
            let is_same = terms.equal(seen, last);
            conditions.push(terms.implies(event.guard, is_same));
        }
        terms.all(&conditions)
    }
}
