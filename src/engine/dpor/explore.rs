//! Visits every execution graph once, with nothing stored, after Kokologiannakis, Marmanis,
//! Gladstein and Vafeiadis, "Truly Stateless, Optimal Dynamic Partial Order Reduction".
//!
//! A read tries each write that is there. A write tries each place in `co`, and then *revisits*
//! each read that it does not depend on: the read takes the new value, and whatever came after the
//! read and is not needed for the write is deleted. A revisit is made only if the read and all
//! deleted nodes are
//! *maximal*: each took the last write, the last place in `co`, or its first answer.
//!
//! That reaches each graph without a cycle of `po` and `rf`, provided that consistency is closed
//! under prefixes and that a maximal node never breaks it. A real model need not be like that. With
//! lifting, a transaction's later access can make its earlier ones illegal, however that access is
//! added. So the search does not use the model, but only the cycles that the model's automata find.
//! Those are forbidden in every extension, so no legal execution has an inconsistent prefix. And
//! they leave a node only by `co` or `fr`, which a maximal node lacks. Complete graphs are then put
//! to the judge.
//!
//! An update is atomic by a rule of its own, if the model is known to demand that. Its write is
//! added straight after its read, so the two are deleted together, and together they are maximal.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::consistency::ConsistencyChecker;
use super::graph::{Clock, Graph, Node, NodeId, NodeRole, Source};
use super::plan::SearchPlan;
use super::point::Point;
use crate::base::deadline::StopReason;
use crate::base::id::Id;
use crate::execution::{CellId, Membership, ThreadId};
use crate::program::concrete::{Place, ThreadEvent, ThreadStopReason, Threads};

/// How many nodes are added between two looks at the deadline.
const NODES_PER_DEADLINE_CHECK: u64 = 1024;

/// The reason why a search ends before it has seen every graph.
pub(super) enum Interruption {
    /// The observer has seen enough.
    Answered,
    /// Two accesses overlap in part, so the search must start again with smaller cells.
    Overlap(Place, Place),
    /// A thread has passed the limit on its length, so the search must start again with a loop
    /// bound.
    EndlessThread,
    Stop(StopReason),
}

/// Either a search goes on, or it has been interrupted.
pub(super) type Progress = ControlFlow<Interruption>;

pub(super) fn interrupt_on_error<T>(result: Result<T, StopReason>) -> ControlFlow<Interruption, T> {
    result.map_or_else(
        |stop| ControlFlow::Break(Interruption::Stop(stop)),
        ControlFlow::Continue,
    )
}

/// Whoever is shown the graphs that a search finds.
pub(super) trait Observer<S> {
    /// Takes a consistent graph in which every thread has stopped.
    fn complete(&mut self, graph: &Graph<S>) -> Progress;

    /// Takes a graph that is not extended, because a thread waits in it for no good reason.
    fn abandoned(&mut self, graph: &Graph<S>) -> Progress;
}

/// One depth-first search through the graphs of a program.
pub(super) struct Explorer<'a, T: Threads, O> {
    threads: &'a T,
    plan: &'a SearchPlan<'a>,
    checker: ConsistencyChecker<'a>,
    pub observer: O,
    nodes_added: u64,
}

/// Returns whether clauses 3 and 4 of legality let a read take its value from a write.
fn may_read(read: Membership, write: Membership) -> bool {
    match write {
        Membership::Plain | Membership::Committed => true,
        Membership::Aborted => read.is_aborted(),
        Membership::Undone => read == Membership::Undone,
    }
}

impl<'a, T: Threads, O: Observer<T::State>> Explorer<'a, T, O> {
    pub fn new(threads: &'a T, plan: &'a SearchPlan<'a>, observer: O) -> Self {
        Self {
            threads,
            plan,
            checker: ConsistencyChecker::new(plan.automata),
            observer,
            nodes_added: 0,
        }
    }

    pub fn run(&mut self) -> Progress {
        let start = |thread| {
            Point::from_step(
                self.threads,
                Arc::new(self.threads.start(ThreadId::new(thread))),
            )
        };
        self.extend(&mut Graph::new((0..self.threads.count()).map(start)))
    }

    /// Visits every graph that `graph` leads to, and leaves `graph` as it was unless it is
    /// interrupted.
    fn extend(&mut self, graph: &mut Graph<T::State>) -> Progress {
        if self.nodes_added.is_multiple_of(NODES_PER_DEADLINE_CHECK) {
            interrupt_on_error(self.plan.deadline.check())?;
        }
        self.nodes_added += 1;
        let Some(thread) = next_thread(graph) else {
            interrupt_on_error(self.plan.deadline.check())?;
            graph
                .threads
                .iter()
                .try_for_each(|own| require_supported(&own.next_point))?;
            return self.observer.complete(graph);
        };
        let point = Arc::clone(&graph.threads[thread].next_point);
        let Some(event) = point.event(0) else {
            return self.add_choice(graph, thread);
        };
        let cell = match event.cell.map(|place| (place, graph.cell_at(place))) {
            Some((_, Ok(cell))) => Some(cell),
            Some((place, Err(other))) => {
                return ControlFlow::Break(Interruption::Overlap(place, other));
            }
            None => None,
        };
        match (cell, event.written_value) {
            (Some(cell), Some(value)) => self.add_write(graph, thread, cell, value),
            (Some(cell), None) if event.needs_value() => self.add_read(graph, thread, cell, event),
            _ => {
                let node = self.next_node(graph, thread, 0, NodeRole::Fence, cell);
                let id = graph.push(node);
                graph.threads[thread].next_point = self.point_after(&graph.nodes[id], 0);
                self.go_on(graph, thread)?;
                graph.pop();
                ControlFlow::Continue(())
            }
        }
    }

    fn next_node(
        &self,
        graph: &Graph<T::State>,
        thread: ThreadId,
        variant: u8,
        role: NodeRole,
        cell: Option<CellId>,
    ) -> Node<T::State> {
        let own = &graph.threads[thread];
        let event = own.next_point.event(variant.into());
        Node {
            thread,
            index: own.nodes.len() as u32,
            point: Arc::clone(&own.next_point),
            variant,
            role,
            cell,
            event_class: event.map_or(0, |event| self.plan.classes.class_of(event)),
            po_rank: event.map_or(u32::MAX, |event| event.site.po_rank),
            transaction_membership: event
                .map_or(Membership::Plain, |event| event.transaction_membership),
            is_default_variant: variant == 0,
            is_stale_read: false,
            may_raise_flag: false,
            clock: graph.next_clock(thread, role),
        }
    }

    /// Runs the thread of `node` on from there, with `value` as what it has read.
    fn point_after(&self, node: &Node<T::State>, value: u64) -> Arc<Point<T::State>> {
        let step = match &*node.point {
            Point::Event(variants) => Arc::new(
                self.threads
                    .resume(&variants[usize::from(node.variant)], value),
            ),
            Point::Choice(answers) => Arc::clone(&answers[usize::from(node.variant)]),
            Point::Stop(step) => Arc::clone(step),
        };
        Point::from_step(self.threads, step)
    }

    /// Extends `graph`, in which `thread` has just moved, unless the thread has stopped for good in
    /// a way that no execution of interest has.
    fn go_on(&mut self, graph: &mut Graph<T::State>, thread: ThreadId) -> Progress {
        let own = &graph.threads[thread];
        let mut decisions = own.nodes.iter().rev().map(|&id| &graph.nodes[id]);
        // A node that is not maximal is never deleted or revisited, and nor are those before it.
        let is_final = |node: &Node<T::State>| node.is_stale_read || !node.is_default_variant;
        let is_decision =
            |node: &&Node<T::State>| matches!(node.role, NodeRole::Read(_) | NodeRole::Choice);
        require_supported(&own.next_point)?;
        match own.next_point.ending() {
            Some((ThreadStopReason::Infeasible, _))
                if decisions.clone().find(is_decision).is_none_or(is_final) =>
            {
                ControlFlow::Continue(())
            }
            Some((ThreadStopReason::Waits(wait), _))
                if wait.is_traceless && self.plan.drops_needless_waits =>
            {
                let is_needless = |last: &Node<T::State>| match last.event() {
                    Some(read) if read.access_number < wait.first_access => false,
                    Some(_) if last.is_stale_read && wait.transaction.is_none() => true,
                    _ => is_final(last) && !wait.is_fair,
                };
                if decisions.find(is_decision).is_some_and(is_needless) {
                    self.observer.abandoned(graph)
                } else {
                    self.extend(graph)
                }
            }
            _ => self.extend(graph),
        }
    }

    fn add_choice(&mut self, graph: &mut Graph<T::State>, thread: ThreadId) -> Progress {
        // Trying the unusual answer first makes a loop that can go on for ever show itself at once.
        for answer in [1, 0] {
            let node = self.next_node(graph, thread, answer, NodeRole::Choice, None);
            let id = graph.push(node);
            graph.threads[thread].next_point = self.point_after(&graph.nodes[id], 0);
            self.go_on(graph, thread)?;
            graph.pop();
        }
        ControlFlow::Continue(())
    }

    fn add_read(
        &mut self,
        graph: &mut Graph<T::State>,
        thread: ThreadId,
        cell: CellId,
        event: &ThreadEvent,
    ) -> Progress {
        for position in 0..=graph.cells[cell].writes.len() {
            let write = position
                .checked_sub(1)
                .map(|index| graph.cells[cell].writes[index]);
            if write.is_none_or(|write| {
                may_read(
                    event.transaction_membership,
                    graph.nodes[write].transaction_membership,
                )
            }) {
                self.read_from(
                    graph,
                    thread,
                    cell,
                    write.map_or(Source::Initial, Source::Write),
                    None,
                )?;
            }
        }
        for value in self
            .plan
            .promises
            .values_for(thread, &graph.threads[thread].next_point.clone())
        {
            self.read_from(graph, thread, cell, Source::Promise(value), None)?;
        }
        ControlFlow::Continue(())
    }

    /// Adds the next event of `thread` as a read from `source`, in each variant that the value
    /// suits, and goes on. A revisited read goes back to its old `position` in the order of the
    /// nodes.
    fn read_from(
        &mut self,
        graph: &mut Graph<T::State>,
        thread: ThreadId,
        cell: CellId,
        source: Source,
        position: Option<NodeId>,
    ) -> Progress {
        let point = Arc::clone(&graph.threads[thread].next_point);
        let Point::Event(variants) = &*point else {
            return ControlFlow::Continue(());
        };
        let value = graph.value_from(cell, source);
        let mut has_gone_on = false;
        for variant in 0..variants.len() {
            let mut node = self.next_node(
                graph,
                thread,
                variant as u8,
                NodeRole::Read(source),
                Some(cell),
            );
            let is_visible = |&write: &NodeId| {
                may_read(
                    node.transaction_membership,
                    graph.nodes[write].transaction_membership,
                )
            };
            node.is_stale_read = matches!(source, Source::Promise(_))
                || graph.writes_after(cell, source).iter().any(is_visible);
            node.is_default_variant = !has_gone_on;
            let id = graph.push(node);
            if !self.checker.closes_cycle(graph, id) {
                let next = self.point_after(&graph.nodes[id], value);
                // If no variant is feasible, the last one stands for them all, so that it can be
                // revisited.
                let is_needed = !has_gone_on && variant + 1 == variants.len();
                if is_needed || !matches!(next.ending(), Some((ThreadStopReason::Infeasible, _))) {
                    has_gone_on = true;
                    graph.nodes[id].may_raise_flag = self.checker.may_raise_flag(graph, id);
                    graph.threads[thread].next_point = next;
                    match position {
                        Some(position) => {
                            self.go_on(&mut graph.with_last_moved_to(position), thread)?
                        }
                        None => self.go_on(graph, thread)?,
                    }
                }
            }
            graph.pop();
        }
        ControlFlow::Continue(())
    }

    fn add_write(
        &mut self,
        graph: &mut Graph<T::State>,
        thread: ThreadId,
        cell: CellId,
        value: u64,
    ) -> Progress {
        let node = self.next_node(graph, thread, 0, NodeRole::Write(value), Some(cell));
        let next = self.point_after(&node, 0);
        self.place_write(graph, node.clone(), cell, &next, |explorer, graph, _| {
            explorer.go_on(graph, thread)
        })?;
        for index in 0..graph.cells[cell].reads.len() {
            let read = graph.cells[cell].reads[index];
            let old = &graph.nodes[read];
            if old.is_within_clock(&node.clock)
                || !may_read(old.transaction_membership, node.transaction_membership)
                || !may_revisit(graph, read, &node.clock)
            {
                continue;
            }
            let mut kept =
                graph.restricted(|id, other| id < read || other.is_within_clock(&node.clock));
            let reader = old.thread;
            self.place_write(
                &mut kept,
                node.clone(),
                cell,
                &next,
                |explorer, kept, write| {
                    explorer.read_from(kept, reader, cell, Source::Write(write), Some(read))
                },
            )?;
        }
        ControlFlow::Continue(())
    }

    /// Adds the write `node`, and calls `then` for each consistent place in `co`. `next` is what
    /// its thread does afterwards.
    fn place_write(
        &mut self,
        graph: &mut Graph<T::State>,
        node: Node<T::State>,
        cell: CellId,
        next: &Arc<Point<T::State>>,
        mut then: impl FnMut(&mut Self, &mut Graph<T::State>, NodeId) -> Progress,
    ) -> Progress {
        let thread = node.thread;
        let last_position = self.last_atomic_position(graph, &node, cell);
        let id = graph.push(node);
        graph.nodes[id].may_raise_flag = self.checker.may_raise_flag(graph, id);
        graph.threads[thread].next_point = Arc::clone(next);
        for position in 0..=last_position {
            graph.cells[cell].writes.insert(position, id);
            if !self.checker.closes_cycle(graph, id)
                && !self.splits_update(graph, id, cell, position)
            {
                then(self, graph, id)?;
            }
            graph.cells[cell].writes.remove(position);
        }
        graph.pop();
        ControlFlow::Continue(())
    }

    /// Returns the last place in `co` for `write` at which no other thread's write comes between it
    /// and the source of its update.
    fn last_atomic_position(
        &self,
        graph: &Graph<T::State>,
        write: &Node<T::State>,
        cell: CellId,
    ) -> usize {
        let all = graph.cells[cell].writes.len();
        let read = graph
            .read_of_open_update(write.thread)
            .map(|read| &graph.nodes[read]);
        match read
            .filter(|read| {
                self.plan
                    .classes
                    .is_atomic_update(read.event_class, write.event_class)
            })
            .map(|read| read.role)
        {
            Some(NodeRole::Read(source)) => {
                let later = graph.writes_after(cell, source);
                let interferes =
                    |&other: &NodeId| breaks_atomic_update(&graph.nodes[other], write.thread);
                later
                    .iter()
                    .position(interferes)
                    .map_or(all, |offset| all - later.len() + offset)
            }
            _ => all,
        }
    }

    /// Returns whether the write `id`, at `position` in `co`, comes between the halves of the
    /// update that follows it there.
    fn splits_update(
        &self,
        graph: &Graph<T::State>,
        id: NodeId,
        cell: CellId,
        position: usize,
    ) -> bool {
        let Some(&following) = graph.cells[cell].writes.get(position + 1) else {
            return false;
        };
        let update = &graph.nodes[following];
        let Some(read) = graph.read_of_update(update) else {
            return false;
        };
        let NodeRole::Read(source) = read.role else {
            return false;
        };
        self.plan
            .classes
            .is_atomic_update(read.event_class, update.event_class)
            && breaks_atomic_update(&graph.nodes[id], update.thread)
            && graph.writes_after(cell, source).contains(&id)
    }
}

/// Interrupts the search if a thread has stopped at `point` because the engine cannot run it
/// further.
fn require_supported<S>(point: &Point<S>) -> Progress {
    match point.ending() {
        Some((&ThreadStopReason::Unsupported(reason), _)) => {
            interrupt_on_error(Err(StopReason::Declined(reason.into())))
        }
        _ => ControlFlow::Continue(()),
    }
}

/// Returns whether `write` must not come between the halves of an atomic update by `thread`.
fn breaks_atomic_update<S>(write: &Node<S>, thread: ThreadId) -> bool {
    write.thread != thread && !write.transaction_membership.is_aborted()
}

/// Returns the thread that moves next, or `None` if all have stopped. A thread that is in the
/// middle of an update, or has a choice to make after a read, goes before the others.
fn next_thread<S>(graph: &Graph<S>) -> Option<ThreadId> {
    let is_urgent = |&thread: &ThreadId| {
        let own = &graph.threads[thread];
        let has_just_decided = || {
            let last = own.nodes.last().map(|&last| graph.nodes[last].role);
            matches!(last, Some(NodeRole::Read(_) | NodeRole::Choice))
        };
        match *own.next_point {
            Point::Choice(_) => has_just_decided(),
            Point::Event(_) => has_just_decided() && graph.read_of_open_update(thread).is_some(),
            Point::Stop(_) => false,
        }
    };
    let mut running = graph
        .threads
        .ids()
        .filter(|&thread| !matches!(*graph.threads[thread].next_point, Point::Stop(_)));
    running.clone().find(is_urgent).or_else(|| running.next())
}

/// Returns whether `read` and all that its revisit would delete are maximal, for a write that
/// depends on the nodes within `needed`.
fn may_revisit<S>(graph: &Graph<S>, read: NodeId, needed: &Clock) -> bool {
    let later = || graph.nodes.entries().skip(read.index());
    let is_deleted = |id: NodeId| id >= read && !graph.nodes[id].is_within_clock(needed);
    let is_maximal = |(id, node): (NodeId, &Node<S>)| {
        let was_there = |other: NodeId| other <= id || graph.nodes[other].is_within_clock(needed);
        match (node.role, node.cell) {
            _ if node.is_stale_read || !node.is_default_variant => false,
            (NodeRole::Read(source), Some(cell)) => {
                let hides = |&write: &NodeId| {
                    was_there(write)
                        && may_read(
                            node.transaction_membership,
                            graph.nodes[write].transaction_membership,
                        )
                };
                !matches!(source, Source::Write(write) if !was_there(write))
                    && !graph.writes_after(cell, source).iter().any(hides)
            }
            (NodeRole::Write(_), Some(cell)) => {
                let has_revisited = |&other: &NodeId| {
                    other < id && graph.nodes[other].role == NodeRole::Read(Source::Write(id))
                };
                !graph
                    .writes_after(cell, Source::Write(id))
                    .iter()
                    .any(|&write| was_there(write))
                    && !graph.cells[cell].reads.iter().any(has_revisited)
            }
            _ => true,
        }
    };
    later().filter(|&(id, _)| is_deleted(id)).all(is_maximal)
}
