//! Computes whether each thread's transaction can still commit or read, from each state of an
//! algorithm.
//!
//! An algorithm forgets the details of a transaction that is bound to abort. Given this analysis, a
//! reference automaton can forget them too. That merges many of the automaton's states, and does
//! not change which of the algorithm's traces it accepts.

use super::bounds::{Bounds, ExceededLimit};
use super::graph::{Graph, Node};
use super::vocabulary::VisibleStep;
use super::{Command, Thread};
use crate::base::id::IdVec;

/// The threads whose current transaction can still commit, and those whose current transaction can
/// still read. Each set has one bit for each thread.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct FutureActions {
    threads_that_may_commit: u8,
    threads_that_may_read: u8,
}

impl FutureActions {
    pub fn may_commit(self, thread: Thread) -> bool {
        self.threads_that_may_commit >> thread.index() & 1 == 1
    }

    pub fn may_read(self, thread: Thread) -> bool {
        self.threads_that_may_read >> thread.index() & 1 == 1
    }

    /// Given which threads can still commit or read after a step, returns which can before it.
    /// `letter` is the step's visible effect, or `None` for an internal step.
    fn before_step(self, letter: Option<VisibleStep>) -> FutureActions {
        let Some(VisibleStep(thread, command)) = letter else {
            return self;
        };
        let own = 1 << thread.index();
        let FutureActions {
            threads_that_may_commit: commits,
            threads_that_may_read: reads,
        } = self;
        let (commits, reads) = match command {
            None => (commits & !own, reads & !own),
            Some(Command::Commit) => (commits | own, reads & !own),
            Some(Command::Read(_)) => (commits, reads | own),
            Some(Command::Write(_)) => (commits, reads),
        };
        FutureActions {
            threads_that_may_commit: commits,
            threads_that_may_read: reads,
        }
    }

    /// Computes which threads' transactions can still commit or read at every state of `graph`, as
    /// a least fixed point.
    pub fn analyse(
        graph: &Graph,
        bounds: Bounds,
    ) -> Result<IdVec<Node, FutureActions>, ExceededLimit> {
        let mut all = IdVec::filled(FutureActions::default(), graph.len());
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            bounds.check_deadline()?;
            for node in all.ids().rev() {
                let old = all[node];
                for (statement, next) in graph.edges_from(node) {
                    let by_this_step = all[next].before_step(statement.visible_step());
                    all[node].threads_that_may_commit |= by_this_step.threads_that_may_commit;
                    all[node].threads_that_may_read |= by_this_step.threads_that_may_read;
                }
                has_grown |= all[node] != old;
            }
        }
        Ok(all)
    }
}
