//! The reference search: every shape, every `rf` and every `co`, each put to the plain judge.
//!
//! It has no reduction, no pruning and no fast path, and shares nothing with the engines but the
//! pre-execution, the values of terms and the judge.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use crate::base::deadline::Deadline;
use crate::model::{CompiledModel, FlagId, LegalityChecker};
use crate::program::{Cond, EventId, PreExecution, Shape, State, TrapKind, Valuation};

/// A test with more candidate executions than this would take too long, and is not searched.
const MAX_CANDIDATE_EXECUTIONS: usize = 20_000;

/// All that the legal executions of one test show.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Behaviour {
    /// The number of legal executions that end in each final state.
    pub states: BTreeMap<State, u64>,
    /// Whether some legal execution satisfies the test's proposition.
    pub is_allowed: bool,
    /// Whether some legal execution fails an assertion.
    pub fails_assertion: bool,
    /// Whether the loop bound cuts some legal execution short.
    pub is_cut: bool,
    /// The flags that some legal execution raises.
    pub flags: BTreeSet<FlagId>,
}

/// One way to complete a part of a shape.
#[derive(Clone)]
enum RfOrCoChoice {
    ReadsFrom {
        read: EventId,
        write: EventId,
    },
    /// The writes of one cell in coherence order, with the initial write first.
    Order(Vec<EventId>),
}

/// Returns the behaviour of `pre` under `model`, or `None` if it has too many candidates.
pub(super) fn search(pre: &PreExecution, model: &CompiledModel) -> Option<Behaviour> {
    let mut candidates: usize = 0;
    let mut work = Vec::new();
    for shape in enumerate_execution_shapes(pre)? {
        let alternatives = rf_and_co_alternatives(pre, &shape)?;
        let count = alternatives
            .iter()
            .map(Vec::len)
            .fold(1, usize::saturating_mul);
        candidates = Some(candidates.saturating_add(count))
            .filter(|&all| all <= MAX_CANDIDATE_EXECUTIONS)?;
        work.push((shape, alternatives));
    }
    let mut behaviour = Behaviour::default();
    let mut judge = LegalityChecker::new(model, Deadline::NEVER);
    for (mut shape, alternatives) in work {
        for decisions in alternatives.iter().multi_cartesian_product() {
            let mut values = apply_rf_and_co(pre, &mut shape, &decisions);
            if !values.refutes_goal_or_assumptions(&shape, Cond::TRUE)
                && values.is_free_of_thin_air(&shape)
                && judge.first_violation(&shape.execution).unwrap().is_none()
            {
                behaviour.record(pre, model, &shape, &mut values, &mut judge);
            }
        }
    }
    Some(behaviour)
}

/// Returns the shape of each way to answer the questions of [`Shape::resolve`], unless there are
/// too many ways.
fn enumerate_execution_shapes(pre: &PreExecution) -> Option<Vec<Shape>> {
    let mut shapes = Vec::new();
    let mut prefixes = vec![Vec::new()];
    for _ in 0..MAX_CANDIDATE_EXECUTIONS {
        let Some(prefix) = prefixes.pop() else {
            return Some(shapes);
        };
        let mut answers = Vec::new();
        shapes.extend(Shape::resolve(pre, &[], &mut |_| {
            let given = prefix.get(answers.len()).copied();
            if given.is_none() {
                prefixes.push([&answers[..], &[true]].concat());
            }
            answers.push(given.unwrap_or(false));
            given.unwrap_or(false)
        }));
    }
    None
}

/// Returns the alternatives for each read and for each cell of `shape`, unless a cell has too many
/// orders to list.
fn rf_and_co_alternatives(pre: &PreExecution, shape: &Shape) -> Option<Vec<Vec<RfOrCoChoice>>> {
    let present = |events: &[EventId]| -> Vec<EventId> {
        let is_present = |event: &EventId| shape.execution_event_indices[*event].is_some();
        events.iter().copied().filter(is_present).collect()
    };
    let mut all = Vec::new();
    for cell in pre.cells.iter() {
        let writes = present(&cell.writes);
        let (&initial, others) = writes.split_first().filter(|_| writes.len() <= 8)?;
        let orders = others.iter().copied().permutations(others.len());
        all.push(
            orders
                .map(|order| RfOrCoChoice::Order([vec![initial], order].concat()))
                .collect(),
        );
        for read in present(&cell.reads) {
            let sources = writes.iter().filter(|&&write| write != read);
            all.push(
                sources
                    .map(|&write| RfOrCoChoice::ReadsFrom { read, write })
                    .collect(),
            );
        }
    }
    Some(all)
}

/// Gives `shape` the `rf` and `co` of `decisions`, and returns the values that follow.
fn apply_rf_and_co<'a>(
    pre: &'a PreExecution,
    shape: &mut Shape,
    decisions: &[&RfOrCoChoice],
) -> Valuation<'a> {
    let mut values = Valuation::new(pre);
    let position = |event: EventId| shape.execution_event_indices[event].unwrap();
    let execution = &mut shape.execution;
    execution.rf.reset(execution.event_count());
    execution.co.reset(execution.event_count());
    for &decision in decisions {
        match decision {
            &RfOrCoChoice::ReadsFrom { read, write } => {
                execution.rf.insert(position(write), position(read));
                values.rf_sources[read] = Some(write);
            }
            RfOrCoChoice::Order(writes) => {
                for (index, &earlier) in writes.iter().enumerate() {
                    for &later in &writes[index + 1..] {
                        execution.co.insert(position(earlier), position(later));
                    }
                }
                let survives = |write: &EventId| {
                    !execution
                        .transactions
                        .aborted_events
                        .contains(position(*write))
                };
                let cell = pre.events[writes[0]].event.cell.unwrap();
                values.final_writes[cell] = writes.iter().copied().rfind(survives);
            }
        }
    }
    values
}

impl Behaviour {
    fn record(
        &mut self,
        pre: &PreExecution,
        model: &CompiledModel,
        shape: &Shape,
        values: &mut Valuation,
        judge: &mut LegalityChecker,
    ) {
        let mut holds = |cond| values.holds(shape, cond) == Ok(true);
        self.is_allowed |= holds(pre.satisfies_proposition);
        for trap in pre.traps.iter().filter(|trap| holds(trap.reached)) {
            self.fails_assertion |= trap.kind == TrapKind::Failure;
            self.is_cut |= trap.kind == TrapKind::Cut;
        }
        if holds(pre.all_threads_end) {
            let is_raised = |&flag: &FlagId| judge.raises_flag(&shape.execution, flag).unwrap();
            self.flags.extend(model.rules.flags.ids().filter(is_raised));
        }
        if holds(pre.has_final_state) {
            let mut state = State::new();
            values.fill_final_state(shape, &mut state);
            *self.states.entry(state).or_default() += 1;
        }
    }
}
