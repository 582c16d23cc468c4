//! How the threads of a complete graph have ended, and what is then in registers and memory.

use super::graph::{Graph, Node, NodeRole, Source};
use crate::base::id::IdVec;
use crate::execution::{Fate, ThreadId};
use crate::program::concrete::{FinalValues, ReachedTrap, ThreadState, ThreadStopReason, Wait};
use crate::program::{HiddenWrites, Program, Reg, Trap, TrapKind, low_bits_mask};

/// The end of a graph in which every thread has stopped.
pub(super) struct GraphEnd<'g> {
    graph: &'g Graph<ThreadState>,
    program: &'g Program,
    threads: IdVec<ThreadId, (&'g ThreadStopReason, &'g ThreadState)>,
}

impl<'g> GraphEnd<'g> {
    /// Returns `None` if some thread is infeasible, so that the graph is no execution.
    pub fn new(graph: &'g Graph<ThreadState>, program: &'g Program) -> Option<Self> {
        let endings = graph
            .threads
            .iter()
            .map(|thread| thread.next_point.ending());
        let feasible = endings
            .map(|end| end.filter(|(ending, _)| !matches!(ending, ThreadStopReason::Infeasible)));
        Some(Self {
            graph,
            program,
            threads: feasible.collect::<Option<_>>()?,
        })
    }

    pub fn all_threads_finish(&self) -> bool {
        self.threads
            .iter()
            .all(|(ending, _)| matches!(ending, ThreadStopReason::Finished))
    }

    pub fn all_finish_or_hang(&self) -> bool {
        let mut threads = self.threads.entries();
        threads.all(|(thread, (ending, _))| {
            matches!(ending, ThreadStopReason::Finished) || self.hangs(thread)
        })
    }

    /// Returns the traps that the threads have reached, with a hang for each if all that have not
    /// finished wait for ever and the condition does not ask about that.
    pub fn traps(&self) -> Vec<ReachedTrap> {
        let mut traps: Vec<ReachedTrap> = self
            .threads
            .iter()
            .flat_map(|(_, state)| state.traps.iter().cloned())
            .collect();
        if !self.program.condition.observes_hangs() && self.all_finish_or_hang() {
            for (ending, _) in self.threads.iter() {
                if let ThreadStopReason::Waits(wait) = ending {
                    let (kind, message) = (TrapKind::Hang, Trap::HANG_MESSAGE);
                    traps.push(ReachedTrap {
                        kind,
                        span: wait.span,
                        call: None,
                        message,
                        suggested_declaration: None,
                    });
                }
            }
        }
        traps
    }

    /// Returns whether `read`, of a thread's last iteration, could see its value for ever. This is
    /// the rule of `program/unfold/hangs.rs`.
    fn sees_last_value(&self, read: &Node<ThreadState>, wait: &Wait, state: &ThreadState) -> bool {
        let (NodeRole::Read(source), Some(cell)) = (read.role, read.cell) else {
            return true;
        };
        let graph = self.graph;
        let seen = graph.value_from(cell, source);
        let last = graph.value_from(cell, graph.final_source(cell));
        let outermost = |own: u32| {
            std::iter::successors(Some(own), |&inner| {
                state.transactions[inner as usize].parent
            })
            .last()
        };
        let explains = |&write| {
            let node: &Node<ThreadState> = &graph.nodes[write];
            let transaction = node.event().and_then(|event| event.transaction);
            let value = graph.value_from(cell, Source::Write(write));
            let is_own =
                node.thread == read.thread && transaction.and_then(outermost) == wait.transaction;
            (is_own && value == seen)
                || (wait.hidden_writes == HiddenWrites::OfTransactions
                    && transaction.is_some()
                    && value == last)
        };
        seen == last
            || wait.hidden_writes == HiddenWrites::All
            || (wait.transaction.is_some() && graph.cells[cell].writes.iter().any(explains))
    }
}

impl FinalValues for GraphEnd<'_> {
    fn register(&self, thread: ThreadId, register: Reg) -> u64 {
        self.threads[thread].1.register(register)
    }

    fn memory(&self, address: u64, length: u8) -> u64 {
        let memory = &self.program.memory;
        let bits = |units: u64| memory.unit_bits() * units as u32;
        let mut value = memory.initial_value(address, length);
        for (id, cell) in self.graph.cells.entries() {
            let start = cell.place.address.max(address);
            let end = (cell.place.address + u64::from(cell.place.length))
                .min(address + u64::from(length));
            if start < end {
                let whole = self.graph.value_from(id, self.graph.final_source(id));
                let part =
                    whole >> bits(start - cell.place.address) & low_bits_mask(bits(end - start));
                value = value & !(low_bits_mask(bits(end - start)) << bits(start - address))
                    | part << bits(start - address);
            }
        }
        value
    }

    fn fate(&self, transaction: &str) -> Option<Fate> {
        self.threads.iter().rev().find_map(|(_, state)| {
            let records = &state.transactions;
            let last = records.iter().rfind(|record| {
                self.program.transactions[record.declaration].name == transaction
            })?;
            let mut ancestry =
                std::iter::successors(Some(last), |inner| records.get(inner.parent? as usize));
            Some(if ancestry.any(|record| record.fate == Fate::Aborted) {
                Fate::Aborted
            } else {
                Fate::Committed
            })
        })
    }

    fn hangs(&self, thread: ThreadId) -> bool {
        let (ThreadStopReason::Waits(wait), state) = self.threads[thread] else {
            return false;
        };
        let nodes = self.graph.threads[thread]
            .nodes
            .iter()
            .map(|&id| &self.graph.nodes[id]);
        let mut iteration = nodes.filter(|node| {
            node.event()
                .is_some_and(|event| event.access_number >= wait.first_access)
        });
        wait.is_fair && iteration.all(|read| self.sees_last_value(read, wait, state))
    }

    fn has_faulted(&self, thread: ThreadId) -> bool {
        self.threads[thread].1.has_faulted
    }

    fn fails_assertion(&self) -> bool {
        let mut traps = self
            .threads
            .iter()
            .flat_map(|(_, state)| state.traps.iter());
        traps.any(|trap| trap.kind == TrapKind::Failure)
    }
}
