//! The enumerating engine visits every shape (choice of branch and transaction outcomes) that might
//! meet the query, and runs a backtracking search over `co` and `rf` within each.
//!
//! A partial choice of `co` and `rf` is dropped for only three reasons, and each stays true however
//! the choice is completed: the values known so far refute the goal or the shape; an `rf` or
//! dependency edge leads out of the aborted or undone events; or an axiom already fails on a
//! relation that only grows with `rf` and `co`, which is the axiom's own relation or an
//! under-approximation of it.

use std::ops::{ControlFlow, Range};

use super::search::{FoundExecution, Problem, Query, Search, Visitor};
use super::shapes::ShapeCursor;
use crate::base::deadline::StopReason;
use crate::execution::{CellId, Execution};
use crate::model::{CommunicationEdges, LegalityChecker, Pruner, clause_broken_by_edge};
use crate::program::{Cond, Shape, Valuation};

/// The reason that the enumerator gives for stopping when it has used up its budget of work.
pub(super) const OVER_BUDGET: StopReason = StopReason::TooLarge("the enumerator's search");

/// The cost of preparing one combination of branch outcomes, or of one full legality check, as a
/// multiple of the cost of one backtracking step.
const SHAPE_COST: u64 = 32;

/// The number of last levels of the backtracking search at which the axioms need not be checked on
/// the incomplete `rf` and `co`.
const UNPRUNED_LAST_LEVELS: usize = 3;

/// A point at which the backtracking search branches. Its ranges index
/// [`Enumerator::candidate_writes`].
#[derive(Clone)]
enum ChoicePoint {
    NextWrite(CoChoicePoint),
    ReadSource(RfChoicePoint),
}

/// The choice of which not yet ordered write of a memory cell comes next in `co`.
#[derive(Clone)]
struct CoChoicePoint {
    cell: CellId,
    /// The index in `Enumerator::candidate_writes` at which the cell's writes start.
    first_write_index: usize,
    /// The range of `Enumerator::candidate_writes` with the cell's writes that have no place in
    /// `co` yet.
    unplaced_writes: Range<usize>,
}

/// The choice of which of the candidate `writes` a read takes its value from.
#[derive(Clone)]
struct RfChoicePoint {
    read: usize,
    writes: Range<usize>,
}

/// The engine that finds executions by backtracking over `co` and `rf` for each combination of
/// branch and transaction outcomes.
pub(super) struct Enumerator<'a> {
    problem: Problem<'a>,
    pruner: Pruner<'a>,
    legality_checker: LegalityChecker<'a>,
    values: Valuation<'a>,
    /// The `rf` and `co` decisions to make for the current set of events, indexed by the depth of
    /// the backtracking search.
    choice_points: Vec<ChoicePoint>,
    /// The lists of writes that the choice points select from, one list after another. Each write
    /// is an index into the events of the execution being built.
    candidate_writes: Vec<usize>,
    /// Every `rf` and `co` edge that the execution being built may get.
    possible_edges: CommunicationEdges,
    query: Query,
    /// Whether the values that reads return might contradict the assumed branch outcomes or the
    /// query's goal, and so need checking after each choice of `rf` or `co`.
    must_check_values: bool,
    /// Whether the most recently checked partial `rf` and `co` passed the axioms.
    last_choice_admitted: bool,
    /// The work done so far, in backtracking steps weighted by the size of the test.
    work_done: u64,
    /// The work that is charged for one backtracking step, which grows with the number of events.
    work_per_choice: u64,
    /// The amount of work beyond which the search stops with `OVER_BUDGET`.
    work_budget: u64,
    /// Whether a legal candidate execution has been skipped because its values come out of thin
    /// air.
    skipped_thin_air: bool,
    /// Whether a search ends at the first legal execution whose values come out of thin air.
    stops_at_thin_air: bool,
}

type SearchFlow = Result<ControlFlow<()>, StopReason>;

impl<'a> Search<'a> for Enumerator<'a> {
    fn search(&mut self, query: Query, visit: Visitor<'_, 'a>) -> Result<(), StopReason> {
        self.query = query;
        let mut shapes = ShapeCursor::for_goal(self.problem.pre, query.goal);
        loop {
            self.charge_work(SHAPE_COST)?;
            if let Some(mut shape) = shapes.current_shape()
                && self.may_raise_flag(&shape)?
                && self.prepare_shape(&mut shape)
                && self.visit_completions(&mut shape, 0, visit)?.is_break()
            {
                return Ok(());
            }
            if !shapes.advance() {
                return Ok(());
            }
        }
    }

    fn met_thin_air(&self) -> bool {
        self.skipped_thin_air
    }
}

impl<'a> Enumerator<'a> {
    pub fn new(problem: Problem<'a>, work_budget: u64) -> Self {
        Self {
            problem,
            pruner: Pruner::new(problem.model),
            legality_checker: LegalityChecker::new(problem.model, problem.deadline),
            values: Valuation::new(problem.pre),
            choice_points: Vec::with_capacity(problem.pre.events.len()),
            candidate_writes: Vec::with_capacity(4 * problem.pre.events.len()),
            possible_edges: Default::default(),
            query: Query::for_goal(Cond::TRUE),
            must_check_values: false,
            last_choice_admitted: true,
            work_done: 0,
            work_per_choice: 1 + (problem.pre.events.len() as u64 / 32).pow(2),
            work_budget,
            skipped_thin_air: false,
            stops_at_thin_air: false,
        }
    }

    /// Makes each search end at the first legal candidate execution whose values come out of thin
    /// air.
    pub fn stopping_at_thin_air(self) -> Self {
        Self {
            stops_at_thin_air: true,
            ..self
        }
    }

    /// Adds the cost of `work` backtracking steps to the total. Fails if the budget is exceeded, or
    /// if a periodic check finds that the deadline has passed.
    fn charge_work(&mut self, work: u64) -> Result<(), StopReason> {
        let before = self.work_done;
        self.work_done += work * self.work_per_choice;
        if before / 256 != self.work_done / 256 || before == 0 {
            self.problem.deadline.check()?;
        }
        if self.work_done > self.work_budget {
            Err(OVER_BUDGET)
        } else {
            Ok(())
        }
    }

    /// Returns `false` if the query requires a flag that no execution of `shape` can raise.
    fn may_raise_flag(&mut self, shape: &Shape) -> Result<bool, StopReason> {
        match self.query.required_flag {
            Some(flag) if self.problem.model.is_settled_by_shape(flag) => Ok(!self
                .legality_checker
                .raised_flags(&shape.execution, &[flag])?
                .is_empty()),
            _ => Ok(true),
        }
    }

    /// Returns whether the values read under the `rf` and `co` chosen so far contradict the query's
    /// goal, or a comparison whose outcome `shape` assumes.
    fn values_refute_choice(&mut self, shape: &Shape) -> bool {
        self.values.invalidate_cache();
        self.must_check_values
            && self
                .values
                .refutes_goal_or_assumptions(shape, self.query.goal)
    }

    /// Lists the choice points of `shape`, and adds the `rf` and `co` edges that are forced.
    /// Returns `false` if that already shows that no execution of `shape` meets the query.
    fn prepare_shape(&mut self, shape: &mut Shape) -> bool {
        let pre = self.problem.pre;
        let size = shape.execution.event_count();
        self.values.rf_sources.fill(None);
        self.values.final_writes.fill(None);
        self.values.invalidate_cache();
        self.must_check_values = !shape.assumed_comparisons.is_empty()
            || self.values.holds(shape, self.query.goal) != Ok(true);
        if self.values_refute_choice(shape)
            || (!self.query.includes_illegal
                && LegalityChecker::first_edge_out_of_aborted(&shape.execution).is_some())
        {
            return false;
        }
        self.choice_points.clear();
        self.candidate_writes.clear();
        self.possible_edges.rf.reset(size);
        self.possible_edges.co.reset(size);
        for (id, cell) in pre.cells.entries() {
            let first = self.candidate_writes.len();
            let present = cell
                .writes
                .iter()
                .filter_map(|&write| shape.execution_event_indices[write]);
            self.candidate_writes.extend(present);
            let writes = first..self.candidate_writes.len();
            self.prepare_coherence_order(shape, id, writes.clone());
            for &read in &cell.reads {
                let Some(read) = shape.execution_event_indices[read] else {
                    continue;
                };
                if !self.prepare_read(shape, read, writes.clone()) {
                    return false;
                }
            }
        }
        if self.values_refute_choice(shape) {
            return false;
        }
        if self.query.includes_illegal {
            return true;
        }
        let may_be_legal = self
            .pruner
            .prepare(&mut shape.execution, &mut self.possible_edges);
        if may_be_legal && shape.execution.rf.is_small() {
            self.drop_illegal_sources(&mut shape.execution);
        }
        may_be_legal
    }

    /// Removes from each read's options the writes whose `rf` edge alone breaks an axiom, since the
    /// search would otherwise reject them repeatedly. Only reads that may read from their own
    /// thread are tested, because other `rf` edges seldom fail alone.
    fn drop_illegal_sources(&mut self, execution: &mut Execution) {
        for point in self.choice_points.iter_mut().skip(1) {
            let ChoicePoint::ReadSource(RfChoicePoint { read, writes }) = point else {
                continue;
            };
            let thread = |event: usize| execution.events[event].thread();
            let mut sources = self.candidate_writes[writes.clone()].iter();
            if !sources.any(|&write| thread(write) == thread(*read)) {
                continue;
            }
            let mut kept = writes.start;
            for index in writes.clone() {
                let write = self.candidate_writes[index];
                execution.rf.insert(write, *read);
                if self.pruner.admits_partial(execution) {
                    self.candidate_writes[kept] = write;
                    kept += 1;
                }
                execution.rf.remove(write, *read);
            }
            writes.end = kept;
        }
    }

    /// Puts the initial write of `cell` first in `co`, and adds the choice points that order the
    /// cell's other writes.
    fn prepare_coherence_order(&mut self, shape: &mut Shape, cell: CellId, writes: Range<usize>) {
        let initial = self.candidate_writes[writes.start];
        debug_assert!(
            shape.execution.events[initial].site.is_none(),
            "the writes of a cell start with its initial write"
        );
        let others = writes.start + 1..writes.end;
        for &write in &self.candidate_writes[others.clone()] {
            shape.execution.co.insert(initial, write);
            for &other in &self.candidate_writes[writes.clone()] {
                if other != write {
                    self.possible_edges.co.insert(other, write);
                }
            }
        }
        for next in others.start..others.end.saturating_sub(1) {
            self.choice_points
                .push(ChoicePoint::NextWrite(CoChoicePoint {
                    cell,
                    first_write_index: writes.start,
                    unplaced_writes: next..writes.end,
                }));
        }
        if others.len() < 2 {
            self.set_final_write(shape, cell, writes);
        }
    }

    /// Finds which of `writes` the event `read` may read from, and adds a choice point if there are
    /// several. Returns `false` if there is none.
    fn prepare_read(&mut self, shape: &mut Shape, read: usize, writes: Range<usize>) -> bool {
        let first = self.candidate_writes.len();
        for index in writes {
            let write = self.candidate_writes[index];
            self.values.rf_sources[shape.pre_execution_event_ids[read]] =
                Some(shape.pre_execution_event_ids[write]);
            let is_contained = self.query.includes_illegal
                || clause_broken_by_edge(&shape.execution, write, read).is_none();
            if write != read && is_contained && !self.values_refute_choice(shape) {
                self.candidate_writes.push(write);
                self.possible_edges.rf.insert(write, read);
            }
        }
        self.values.rf_sources[shape.pre_execution_event_ids[read]] = None;
        match self.candidate_writes[first..] {
            [] => return false,
            [only] => {
                shape.execution.rf.insert(only, read);
                self.values.rf_sources[shape.pre_execution_event_ids[read]] =
                    Some(shape.pre_execution_event_ids[only]);
            }
            _ => self
                .choice_points
                .push(ChoicePoint::ReadSource(RfChoicePoint {
                    read,
                    writes: first..self.candidate_writes.len(),
                })),
        }
        true
    }

    /// Records the last write in `ordered` that is not aborted as the final write of `cell`. The
    /// range must list the cell's writes in `co` order.
    fn set_final_write(&mut self, shape: &Shape, cell: CellId, ordered: Range<usize>) {
        debug_assert!(
            self.candidate_writes[ordered.clone()]
                .is_sorted_by(|&a, &b| shape.execution.co.contains(a, b)),
            "the writes are listed in `co` order"
        );
        let survives = |write: &&usize| {
            !shape
                .execution
                .transactions
                .aborted_events
                .contains(**write)
        };
        self.values.final_writes[cell] = self.candidate_writes[ordered]
            .iter()
            .rfind(survives)
            .map(|&write| shape.pre_execution_event_ids[write]);
    }

    /// Visits the executions that complete the current `rf` and `co`, for which the first `depth`
    /// choice points are already decided.
    fn visit_completions(
        &mut self,
        shape: &mut Shape,
        depth: usize,
        visit: Visitor<'_, 'a>,
    ) -> SearchFlow {
        self.charge_work(1)?;
        if self.values_refute_choice(shape) || !self.pruner_admits_choice(shape, depth) {
            return Ok(ControlFlow::Continue(()));
        }
        match self.choice_points.get(depth).cloned() {
            None => self.visit_if_legal(shape, visit),
            Some(ChoicePoint::ReadSource(point)) => self.try_rf_sources(point, shape, depth, visit),
            Some(ChoicePoint::NextWrite(point)) => {
                self.try_next_co_writes(point, shape, depth, visit)
            }
        }
    }

    /// Returns `false` if the `rf` and `co` chosen so far already break an axiom. If the last check
    /// passed, the last few steps before completion go unchecked, since a check there seldom saves
    /// work. A complete `rf` and `co` are always checked, unless the query includes illegal
    /// executions.
    fn pruner_admits_choice(&mut self, shape: &Shape, depth: usize) -> bool {
        let is_nearly_complete =
            (1..=UNPRUNED_LAST_LEVELS).contains(&(self.choice_points.len() - depth));
        if self.query.includes_illegal || (is_nearly_complete && self.last_choice_admitted) {
            return true;
        }
        self.last_choice_admitted = self.pruner.admits_partial(&shape.execution);
        self.last_choice_admitted
    }

    fn try_rf_sources(
        &mut self,
        RfChoicePoint { read, writes }: RfChoicePoint,
        shape: &mut Shape,
        depth: usize,
        visit: Visitor<'_, 'a>,
    ) -> SearchFlow {
        for index in writes {
            let write = self.candidate_writes[index];
            shape.execution.rf.insert(write, read);
            self.values.rf_sources[shape.pre_execution_event_ids[read]] =
                Some(shape.pre_execution_event_ids[write]);
            if self.visit_completions(shape, depth + 1, visit)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            shape.execution.rf.remove(write, read);
        }
        self.values.rf_sources[shape.pre_execution_event_ids[read]] = None;
        Ok(ControlFlow::Continue(()))
    }

    fn try_next_co_writes(
        &mut self,
        point: CoChoicePoint,
        shape: &mut Shape,
        depth: usize,
        visit: Visitor<'_, 'a>,
    ) -> SearchFlow {
        let next = point.unplaced_writes.start;
        let later = next + 1..point.unplaced_writes.end;
        for index in point.unplaced_writes.clone() {
            self.candidate_writes.swap(next, index);
            let write = self.candidate_writes[next];
            for &other in &self.candidate_writes[later.clone()] {
                shape.execution.co.insert(write, other);
            }
            if later.len() == 1 {
                self.set_final_write(shape, point.cell, point.first_write_index..later.end);
            }
            if self.visit_completions(shape, depth + 1, visit)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            for &other in &self.candidate_writes[later.clone()] {
                shape.execution.co.remove(write, other);
            }
            self.candidate_writes.swap(next, index);
        }
        self.values.final_writes[point.cell] = None;
        Ok(ControlFlow::Continue(()))
    }

    /// Returns whether a complete execution, which has just passed `Pruner::admits_partial`, also
    /// meets the remaining conditions of legality.
    fn is_legal(&mut self, execution: &Execution) -> Result<bool, StopReason> {
        if !self.pruner.accepts_complete(execution) {
            return Ok(false);
        }
        let model_chooses = !self.problem.model.rules.choices.is_empty();
        if !model_chooses && execution.transactions.undone_events.is_empty() {
            return Ok(true);
        }
        self.charge_work(SHAPE_COST)?;
        let violation = if model_chooses {
            self.legality_checker.first_violation(execution)?
        } else {
            self.legality_checker.causal_history_violation(execution)?
        };
        Ok(violation.is_none())
    }

    /// Passes the completed execution to `visit`, unless it is illegal, takes a value out of thin
    /// air, or lacks the flag that the query requires.
    fn visit_if_legal(&mut self, shape: &Shape, visit: Visitor<'_, 'a>) -> SearchFlow {
        let execution = &shape.execution;
        debug_assert!(
            self.possible_edges.includes_edges_of(execution),
            "the pruner was prepared for every edge that is chosen"
        );
        let skip = Ok(ControlFlow::Continue(()));
        if !self.query.includes_illegal && !self.is_legal(execution)? {
            return skip;
        }
        debug_assert!(
            self.query.includes_illegal
                || !matches!(
                    self.legality_checker.first_violation(execution),
                    Ok(Some(_))
                ),
            "the pruner accepts what the judge rejects"
        );
        if !self.values.is_free_of_thin_air(shape) {
            self.skipped_thin_air = true;
            return if self.stops_at_thin_air {
                Ok(ControlFlow::Break(()))
            } else {
                skip
            };
        }
        let mut found = FoundExecution::new(self.problem, self.query, shape, &mut self.values);
        if let Some(flag) = self.query.required_flag
            && found
                .raised_flags(&[flag], &mut self.legality_checker)?
                .is_empty()
        {
            return skip;
        }
        visit(found)
    }
}
