//! The enumerating engine: every shape, and within it a backtracking search over `co` and `rf`.

use std::ops::{ControlFlow, Range};

use super::search::{Found, Problem, Query, Search, Visitor};
use crate::base::deadline::Stop;
use crate::execution::{CellId, Execution};
use crate::model::{Judge, PartialJudge, Witnesses, leak};
use crate::program::{Cond, PreExecution, Shape, TermNode, Valuation};

pub(super) const OVER_BUDGET: Stop = Stop::TooLarge("the enumerator's search");

/// What preparing a shape costs, in partial choices.
const SHAPE_COST: u64 = 32;

/// One decision of the search. The ranges index [`Enumerator::options`].
#[derive(Clone)]
enum Slot {
    /// Which of the `unplaced` writes of a cell comes next in `co`. The cell's other writes start
    /// at `first`.
    NextWrite {
        cell: CellId,
        first: usize,
        unplaced: Range<usize>,
    },
    Source {
        read: usize,
        writes: Range<usize>,
    },
}

pub(super) struct Enumerator<'a> {
    problem: Problem<'a>,
    partial: PartialJudge<'a>,
    judge: Judge<'a>,
    values: Valuation<'a>,
    slots: Vec<Slot>,
    options: Vec<usize>,
    /// Every `rf` and `co` edge that the shape may have.
    most: Witnesses,
    query: Query,
    /// Whether values can still refute the shape or the goal.
    watch_values: bool,
    work: u64,
    budget: u64,
    thin_air: bool,
    stops_at_thin_air: bool,
}

type Step = Result<ControlFlow<()>, Stop>;

/// The choices and comparisons whose outcome `goal` dictates.
fn dictated(pre: &PreExecution, goal: Cond) -> Vec<(Cond, bool)> {
    let mut pending = vec![(goal, true)];
    let mut leaves = Vec::new();
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some((cond, wanted)) = pending.pop() {
        match pre.terms[cond.0] {
            _ if !seen.insert((cond, wanted)) => {}
            TermNode::Decided(inner) => pending.push((inner, wanted)),
            TermNode::Not(inner) => pending.push((inner, !wanted)),
            TermNode::And(a, b) if wanted => pending.extend([(b, true), (a, true)]),
            TermNode::And(..) => {}
            TermNode::Choice { reached, .. } if wanted => {
                leaves.push((cond, true));
                pending.push((reached, true));
            }
            _ => leaves.push((cond, wanted)),
        }
    }
    leaves
}

impl<'a> Search<'a> for Enumerator<'a> {
    fn search(&mut self, query: Query, visit: Visitor<'_, 'a>) -> Result<(), Stop> {
        self.query = query;
        let required = dictated(self.problem.pre, query.goal);
        // The answers given so far to the questions that shape an execution, counted up like a
        // binary number.
        let mut trail: Vec<bool> = Vec::new();
        loop {
            self.spend(SHAPE_COST)?;
            let mut asked = 0;
            let shape = Shape::resolve(self.problem.pre, &required, &mut |cond| {
                if let Some(&(_, outcome)) = required.iter().find(|&&(known, _)| known == cond) {
                    return outcome;
                }
                asked += 1;
                trail.resize(trail.len().max(asked), false);
                trail[asked - 1]
            });
            if let Some(mut shape) = shape
                && self.prepare(&mut shape)
                && self.descend(&mut shape, 0, visit)?.is_break()
            {
                return Ok(());
            }
            let Some(last_false) = trail.iter().rposition(|&answer| !answer) else {
                return Ok(());
            };
            trail.truncate(last_false);
            trail.push(true);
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
            partial: PartialJudge::new(problem.model),
            judge: Judge::new(problem.model, problem.deadline),
            values: Valuation::new(problem.pre),
            slots: Vec::new(),
            options: Vec::new(),
            most: Default::default(),
            query: Query::of(Cond::TRUE),
            watch_values: false,
            work: 0,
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
        self.work += work * (1 + (self.problem.pre.events.len() as u64 / 32).pow(2));
        if before / 256 != self.work / 256 || before == 0 {
            self.problem.deadline.check()?;
        }
        if self.work > self.budget {
            Err(OVER_BUDGET)
        } else {
            Ok(())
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
            self.options.extend(
                cell.writes
                    .iter()
                    .filter_map(|&write| shape.position[write]),
            );
            let writes = first..self.options.len();
            self.prepare_order(shape, id, writes.clone());
            if !cell.reads.iter().all(|&read| {
                shape.position[read]
                    .is_none_or(|read| self.prepare_read(shape, read, writes.clone()))
            }) {
                return false;
            }
        }
        !self.values_refute(shape)
            && (self.query.unjudged || self.partial.prepare(&mut shape.execution, &mut self.most))
    }

    fn prepare_order(&mut self, shape: &mut Shape, cell: CellId, writes: Range<usize>) {
        let initial = self.options[writes.start];
        let others = writes.start + 1..writes.end;
        for &write in &self.options[others.clone()] {
            shape.execution.co.insert(initial, write);
            for &other in self.options[writes.clone()]
                .iter()
                .filter(|&&other| other != write)
            {
                self.most.co.insert(other, write);
            }
        }
        let choices = others.start..others.end.saturating_sub(1);
        self.slots.extend(choices.map(|next| Slot::NextWrite {
            cell,
            first: writes.start,
            unplaced: next..writes.end,
        }));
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
            _ => self.slots.push(Slot::Source {
                read,
                writes: first..self.options.len(),
            }),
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

    fn descend(&mut self, shape: &mut Shape, depth: usize, visit: Visitor<'_, 'a>) -> Step {
        self.spend(1)?;
        if self.values_refute(shape)
            || !(self.query.unjudged || self.partial.admits(&shape.execution))
        {
            return Ok(ControlFlow::Continue(()));
        }
        match self.slots.get(depth).cloned() {
            None => return self.conclude(shape, visit),
            Some(Slot::Source { read, writes }) => {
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
            }
            Some(Slot::NextWrite {
                cell,
                first,
                unplaced,
            }) => {
                for index in unplaced.clone() {
                    self.options.swap(unplaced.start, index);
                    let write = self.options[unplaced.start];
                    let later = unplaced.start + 1..unplaced.end;
                    for &other in self.options[later.clone()].iter() {
                        shape.execution.co.insert(write, other);
                    }
                    if later.len() == 1 {
                        self.settle_final(shape, cell, first..unplaced.end);
                    }
                    if self.descend(shape, depth + 1, visit)?.is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                    for &other in &self.options[later] {
                        shape.execution.co.remove(write, other);
                    }
                    self.options.swap(unplaced.start, index);
                }
                self.values.finals[cell] = None;
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// What is left of legality once the choice is complete and the partial judge admits it.
    fn is_legal(&mut self, execution: &Execution) -> Result<bool, Stop> {
        if !self.partial.accepts(execution) {
            return Ok(false);
        }
        let model_chooses = !self.problem.model.rules.choices.is_empty();
        if !model_chooses && execution.transactions.undone.is_empty() {
            return Ok(true);
        }
        self.spend(SHAPE_COST)?;
        Ok(if model_chooses {
            self.judge.violation(execution)?
        } else {
            self.judge.failed_history(execution)?
        }
        .is_none())
    }

    fn conclude(&mut self, shape: &Shape, visit: Visitor<'_, 'a>) -> Step {
        let execution = &shape.execution;
        let skip = Ok(ControlFlow::Continue(()));
        if !self.query.unjudged && !self.is_legal(execution)? {
            return skip;
        }
        if !self.values.is_founded(shape) {
            self.thin_air = true;
            return if self.stops_at_thin_air {
                Ok(ControlFlow::Break(()))
            } else {
                skip
            };
        }
        match self.query.raising {
            Some(flag) if !self.judge.raises(execution, flag)? => skip,
            _ => visit(Found {
                shape,
                values: &mut self.values,
            }),
        }
    }
}
