//! The enumerating engine: every shape, and within it a backtracking search over `co` and `rf`.
//!
//! A partial choice is dropped for three reasons only, and each stays true however the choice is
//! completed: the values known so far refute the goal or the shape; an edge leads out of the
//! aborted events; or an axiom that only grows with `rf` and `co` already fails.

use std::ops::{ControlFlow, Range};

use super::search::{Found, Problem, Query, Search, Visitor};
use super::shapes::Shapes;
use crate::base::deadline::Stop;
use crate::execution::{CellId, Execution};
use crate::model::{Communication, Judge, Pruner, leak};
use crate::program::{Cond, Shape, Valuation};

pub(super) const OVER_BUDGET: Stop = Stop::TooLarge("the enumerator's search");

/// What preparing a shape costs, in partial choices.
const SHAPE_COST: u64 = 32;

/// How many steps before the end a choice may go unjudged.
const TRUSTED_STEPS: usize = 3;

/// One decision of the search. The ranges index [`Enumerator::options`].
#[derive(Clone)]
enum Slot {
    NextWrite(OrderSlot),
    Source(SourceSlot),
}

/// Which of the `unplaced` writes of a cell comes next in `co`.
#[derive(Clone)]
struct OrderSlot {
    cell: CellId,
    /// Where all the writes of the cell start.
    first: usize,
    unplaced: Range<usize>,
}

/// Which of the `writes` a read takes.
#[derive(Clone)]
struct SourceSlot {
    read: usize,
    writes: Range<usize>,
}

pub(super) struct Enumerator<'a> {
    problem: Problem<'a>,
    pruner: Pruner<'a>,
    judge: Judge<'a>,
    values: Valuation<'a>,
    slots: Vec<Slot>,
    /// The events that the slots choose among.
    options: Vec<usize>,
    /// Every `rf` and `co` edge that the shape may have.
    most: Communication,
    query: Query,
    /// Whether values can still refute the shape or the goal.
    watch_values: bool,
    /// The answer for the last choice that was judged.
    was_admitted: bool,
    work: u64,
    /// What one partial choice counts for, at this size.
    weight: u64,
    budget: u64,
    thin_air: bool,
    stops_at_thin_air: bool,
}

type Progress = Result<ControlFlow<()>, Stop>;

impl<'a> Search<'a> for Enumerator<'a> {
    fn search(&mut self, query: Query, visit: Visitor<'_, 'a>) -> Result<(), Stop> {
        self.query = query;
        let mut shapes = Shapes::meeting(self.problem.pre, query.goal);
        loop {
            self.spend(SHAPE_COST)?;
            if let Some(mut shape) = shapes.resolve()
                && self.may_raise_flag(&shape)?
                && self.prepare(&mut shape)
                && self.descend(&mut shape, 0, visit)?.is_break()
            {
                return Ok(());
            }
            if !shapes.advance() {
                return Ok(());
            }
        }
    }

    fn met_thin_air(&self) -> bool {
        self.thin_air
    }
}

impl<'a> Enumerator<'a> {
    pub fn new(problem: Problem<'a>, budget: u64) -> Self {
        Self {
            problem,
            pruner: Pruner::new(problem.model),
            judge: Judge::new(problem.model, problem.deadline),
            values: Valuation::new(problem.pre),
            slots: Vec::with_capacity(problem.pre.events.len()),
            options: Vec::with_capacity(4 * problem.pre.events.len()),
            most: Default::default(),
            query: Query::of(Cond::TRUE),
            watch_values: false,
            was_admitted: true,
            work: 0,
            weight: 1 + (problem.pre.events.len() as u64 / 32).pow(2),
            budget,
            thin_air: false,
            stops_at_thin_air: false,
        }
    }

    pub fn until_thin_air(self) -> Self {
        Self {
            stops_at_thin_air: true,
            ..self
        }
    }

    fn spend(&mut self, work: u64) -> Result<(), Stop> {
        let before = self.work;
        self.work += work * self.weight;
        if before / 256 != self.work / 256 || before == 0 {
            self.problem.deadline.check()?;
        }
        if self.work > self.budget {
            Err(OVER_BUDGET)
        } else {
            Ok(())
        }
    }

    /// `false` if the query asks for a flag that no choice in `shape` can raise.
    fn may_raise_flag(&mut self, shape: &Shape) -> Result<bool, Stop> {
        match self.query.raising {
            Some(flag) if self.problem.model.is_settled_by_shape(flag) => {
                Ok(!self.judge.raised(&shape.execution, &[flag])?.is_empty())
            }
            _ => Ok(true),
        }
    }

    fn values_refute(&mut self, shape: &Shape) -> bool {
        self.values.refresh();
        self.watch_values && self.values.contradicts(shape, self.query.goal)
    }

    /// Lists the decisions of `shape` and takes those that are forced. Returns `false` if it has no
    /// legal execution.
    fn prepare(&mut self, shape: &mut Shape) -> bool {
        let pre = self.problem.pre;
        let size = shape.execution.size();
        self.values.sources.fill(None);
        self.values.finals.fill(None);
        self.values.refresh();
        self.watch_values =
            !shape.assumed.is_empty() || self.values.holds(shape, self.query.goal) != Ok(true);
        if self.values_refute(shape)
            || (!self.query.unjudged && Judge::first_leak(&shape.execution).is_some())
        {
            return false;
        }
        self.slots.clear();
        self.options.clear();
        self.most.rf.reset(size);
        self.most.co.reset(size);
        for (id, cell) in pre.cells.entries() {
            let first = self.options.len();
            let present = cell
                .writes
                .iter()
                .filter_map(|&write| shape.position[write]);
            self.options.extend(present);
            let writes = first..self.options.len();
            self.prepare_order(shape, id, writes.clone());
            for &read in &cell.reads {
                let Some(read) = shape.position[read] else {
                    continue;
                };
                if !self.prepare_read(shape, read, writes.clone()) {
                    return false;
                }
            }
        }
        if self.values_refute(shape) {
            return false;
        }
        if self.query.unjudged {
            return true;
        }
        let has_hope = self.pruner.prepare(&mut shape.execution, &mut self.most);
        if has_hope && shape.execution.rf.is_small() {
            self.drop_hopeless_sources(&mut shape.execution);
        }
        has_hope
    }

    /// A source that fails by itself would fail again after each earlier choice. That is likely only
    /// where the thread of a read also writes its cell.
    fn drop_hopeless_sources(&mut self, execution: &mut Execution) {
        for slot in self.slots.iter_mut().skip(1) {
            let Slot::Source(SourceSlot { read, writes }) = slot else {
                continue;
            };
            let thread = |event: usize| execution.events[event].thread();
            let mut sources = self.options[writes.clone()].iter();
            if !sources.any(|&write| thread(write) == thread(*read)) {
                continue;
            }
            let mut kept = writes.start;
            for index in writes.clone() {
                let write = self.options[index];
                execution.rf.insert(write, *read);
                if self.pruner.admits(execution) {
                    self.options[kept] = write;
                    kept += 1;
                }
                execution.rf.remove(write, *read);
            }
            writes.end = kept;
        }
    }

    fn prepare_order(&mut self, shape: &mut Shape, cell: CellId, writes: Range<usize>) {
        let initial = self.options[writes.start];
        let others = writes.start + 1..writes.end;
        for &write in &self.options[others.clone()] {
            shape.execution.co.insert(initial, write);
            for &other in &self.options[writes.clone()] {
                if other != write {
                    self.most.co.insert(other, write);
                }
            }
        }
        for next in others.start..others.end.saturating_sub(1) {
            self.slots.push(Slot::NextWrite(OrderSlot {
                cell,
                first: writes.start,
                unplaced: next..writes.end,
            }));
        }
        if others.len() < 2 {
            self.settle_final(shape, cell, writes);
        }
    }

    fn prepare_read(&mut self, shape: &mut Shape, read: usize, writes: Range<usize>) -> bool {
        let first = self.options.len();
        for index in writes {
            let write = self.options[index];
            self.values.sources[shape.origin[read]] = Some(shape.origin[write]);
            let is_sealed = self.query.unjudged || leak(&shape.execution, write, read).is_none();
            if write != read && is_sealed && !self.values_refute(shape) {
                self.options.push(write);
                self.most.rf.insert(write, read);
            }
        }
        self.values.sources[shape.origin[read]] = None;
        match self.options[first..] {
            [] => return false,
            [only] => {
                shape.execution.rf.insert(only, read);
                self.values.sources[shape.origin[read]] = Some(shape.origin[only]);
            }
            _ => self.slots.push(Slot::Source(SourceSlot {
                read,
                writes: first..self.options.len(),
            })),
        }
        true
    }

    fn settle_final(&mut self, shape: &Shape, cell: CellId, ordered: Range<usize>) {
        let survives = |write: &&usize| !shape.execution.transactions.aborted.contains(**write);
        self.values.finals[cell] = self.options[ordered]
            .iter()
            .rfind(survives)
            .map(|&write| shape.origin[write]);
    }

    fn descend(&mut self, shape: &mut Shape, depth: usize, visit: Visitor<'_, 'a>) -> Progress {
        self.spend(1)?;
        if self.values_refute(shape) || !self.is_admitted(shape, depth) {
            return Ok(ControlFlow::Continue(()));
        }
        match self.slots.get(depth).cloned() {
            None => self.conclude(shape, visit),
            Some(Slot::Source(slot)) => self.try_sources(slot, shape, depth, visit),
            Some(Slot::NextWrite(slot)) => self.try_next_writes(slot, shape, depth, visit),
        }
    }

    /// While choices are being admitted, judging the last few steps of one would seldom spare
    /// anything. A complete choice is always judged.
    fn is_admitted(&mut self, shape: &Shape, depth: usize) -> bool {
        let is_nearly_complete = (1..=TRUSTED_STEPS).contains(&(self.slots.len() - depth));
        if self.query.unjudged || (is_nearly_complete && self.was_admitted) {
            return true;
        }
        self.was_admitted = self.pruner.admits(&shape.execution);
        self.was_admitted
    }

    fn try_sources(
        &mut self,
        SourceSlot { read, writes }: SourceSlot,
        shape: &mut Shape,
        depth: usize,
        visit: Visitor<'_, 'a>,
    ) -> Progress {
        for index in writes {
            let write = self.options[index];
            shape.execution.rf.insert(write, read);
            self.values.sources[shape.origin[read]] = Some(shape.origin[write]);
            if self.descend(shape, depth + 1, visit)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            shape.execution.rf.remove(write, read);
        }
        self.values.sources[shape.origin[read]] = None;
        Ok(ControlFlow::Continue(()))
    }

    fn try_next_writes(
        &mut self,
        slot: OrderSlot,
        shape: &mut Shape,
        depth: usize,
        visit: Visitor<'_, 'a>,
    ) -> Progress {
        let next = slot.unplaced.start;
        let later = next + 1..slot.unplaced.end;
        for index in slot.unplaced.clone() {
            self.options.swap(next, index);
            let write = self.options[next];
            for &other in &self.options[later.clone()] {
                shape.execution.co.insert(write, other);
            }
            if later.len() == 1 {
                self.settle_final(shape, slot.cell, slot.first..later.end);
            }
            if self.descend(shape, depth + 1, visit)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            for &other in &self.options[later.clone()] {
                shape.execution.co.remove(write, other);
            }
            self.options.swap(next, index);
        }
        self.values.finals[slot.cell] = None;
        Ok(ControlFlow::Continue(()))
    }

    /// Decides what is left of legality once the choice is complete and the pruner admits it.
    fn is_legal(&mut self, execution: &Execution) -> Result<bool, Stop> {
        if !self.pruner.accepts(execution) {
            return Ok(false);
        }
        let model_chooses = !self.problem.model.rules.choices.is_empty();
        if !model_chooses && execution.transactions.undone.is_empty() {
            return Ok(true);
        }
        self.spend(SHAPE_COST)?;
        let violation = if model_chooses {
            self.judge.violation(execution)?
        } else {
            self.judge.failed_history(execution)?
        };
        Ok(violation.is_none())
    }

    fn conclude(&mut self, shape: &Shape, visit: Visitor<'_, 'a>) -> Progress {
        let execution = &shape.execution;
        let skip = Ok(ControlFlow::Continue(()));
        if !self.query.unjudged && !self.is_legal(execution)? {
            return skip;
        }
        debug_assert!(
            self.query.unjudged || !matches!(self.judge.violation(execution), Ok(Some(_))),
            "the pruner accepts what the judge rejects"
        );
        if !self.values.is_founded(shape) {
            self.thin_air = true;
            return if self.stops_at_thin_air {
                Ok(ControlFlow::Break(()))
            } else {
                skip
            };
        }
        let mut found = Found::new(self.problem, self.query, shape, &mut self.values);
        if let Some(flag) = self.query.raising
            && found.raised(&[flag], &mut self.judge)?.is_empty()
        {
            return skip;
        }
        visit(found)
    }
}
