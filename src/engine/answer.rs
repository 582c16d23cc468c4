//! Runs all the queries that one run needs for one test under one model, and collects the results.
//!
//! The queries ask in turn for the traps, the witness or the final states, and the flags. An
//! absence is recorded only from a search that ran to its end. If any search stops early, the whole
//! answer is marked as stopped.

use std::ops::ControlFlow;

use super::search::{Problem, Query, Search};
use super::selection::Engine;

use super::states::{StateCounter, StateTable};
use crate::base::deadline::StopReason;
use crate::base::limits;
use crate::model::{FlagId, LegalityChecker};
use crate::program::{Cond, State, Trap, TrapKind, Witness};

/// How much a run reports about the final states of a test.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum FinalStateDetail {
    /// Lists no final states.
    #[default]
    Nothing,
    /// Lists the final states, and counts their executions only if the engine can do so cheaply.
    States,
    /// Lists the final states, and counts the executions of each.
    Counts,
}

/// Everything that an engine has found out about one test under one model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Answer {
    /// A legal execution that satisfies the test's proposition, if one was found.
    pub witness: Option<Witness>,
    /// A legal execution that falsifies the test's proposition, if one was asked for and found.
    pub counterexample: Option<Witness>,
    /// The final states of the legal executions, if they were asked for and the listing finished.
    pub states: Option<StateTable>,
    /// Whether the execution counts in `states` include every legal execution.
    pub counts_every_execution: bool,
    /// The reachable traps: points such as failed assertions and faults that some legal execution
    /// reaches. The search ends at the first error, and at the first path cut off by the loop
    /// bound.
    pub reachable_traps: Vec<Trap>,
    /// The model's `flag` checks that some legal execution raises, each with such an execution.
    pub flags: Vec<(FlagId, Witness)>,
    /// Whether a legal candidate execution was skipped because its values come out of thin air.
    pub skipped_thin_air_execution: bool,
    /// Whether no legal execution has a final state, because each one stops early or fails the
    /// test's filter.
    pub has_no_final_state: bool,
    /// The engine that produced the answer.
    pub engine: Engine,
    /// The reason why the search stopped early, if it did. The other fields then hold only what had
    /// been found by that time.
    pub stop_reason: Option<StopReason>,
}

impl Answer {
    pub fn has_trap(&self, kind: TrapKind) -> bool {
        self.reachable_traps.iter().any(|trap| trap.kind == kind)
    }
}

/// The options that say what a run wants an engine to find out about a test.
#[derive(Clone, Copy)]
pub(crate) struct Question {
    pub final_state_detail: FinalStateDetail,
    /// Whether to look also for a legal execution that falsifies the test's proposition.
    pub wants_counterexample: bool,
    /// Whether to ask only if the test's proposition can hold, and skip the searches for errors,
    /// hangs, final states and raised flags.
    pub wants_verdict_alone: bool,
    /// Whether the caller will check thousands of similar tests. If so, the `auto` engine uses the
    /// batsat solver, because Z3 would spend most of its time starting up.
    pub is_one_of_many: bool,
}

impl Question {
    /// Returns these options with `FinalStateDetail::States` replaced by
    /// `FinalStateDetail::Counts`, for an engine that visits every execution anyway when it lists
    /// the final states.
    pub(super) fn with_execution_counts(self) -> Self {
        match self.final_state_detail {
            FinalStateDetail::Nothing => self,
            FinalStateDetail::States | FinalStateDetail::Counts => Self {
                final_state_detail: FinalStateDetail::Counts,
                ..self
            },
        }
    }
}

/// Runs the queries that `question` calls for on `search`, and collects their results. `engine` is
/// only recorded in the result.
pub(super) fn answer_using_search<'a>(
    problem: Problem<'a>,
    search: &mut dyn Search<'a>,
    engine: Engine,
    question: Question,
) -> Answer {
    let _span = tracing::info_span!("search", ?engine, events = problem.pre.events.len()).entered();
    let answer = Answer {
        engine,
        counts_every_execution: question.final_state_detail == FinalStateDetail::Counts,
        ..Answer::default()
    };
    let mut builder = AnswerBuilder {
        problem,
        search,
        search_goals: question,
        answer,
    };
    let stopped = builder.run_queries().err();
    Answer {
        stop_reason: stopped,
        skipped_thin_air_execution: builder.search.met_thin_air(),
        ..builder.answer
    }
}

/// The search that is being run for one test and model, together with the results collected so far.
struct AnswerBuilder<'s, 'a> {
    problem: Problem<'a>,
    search: &'s mut dyn Search<'a>,
    search_goals: Question,
    answer: Answer,
}

impl AnswerBuilder<'_, '_> {
    fn run_queries(&mut self) -> Result<(), StopReason> {
        self.problem.check_matrix_size()?;
        if self.search_goals.wants_verdict_alone {
            return self.find_witnesses();
        }
        self.find_traps()?;
        if self.answer.has_trap(TrapKind::Error) {
            return Ok(());
        }
        match self.search_goals.final_state_detail {
            FinalStateDetail::Nothing => self.find_witnesses()?,
            FinalStateDetail::States | FinalStateDetail::Counts => self.list_states()?,
        }
        let pre = self.problem.pre;
        let may_be_vacuous = pre.may_lack_final_state
            || pre.loop_bound_traps().next().is_some()
            || self.answer.has_trap(TrapKind::Stuck);
        self.answer.has_no_final_state = may_be_vacuous && !self.has_final_state()?;
        self.find_raised_flags()?;
        self.find_races_before_hangs()?;
        self.answer.flags.sort_by_key(|&(flag, _)| flag);
        Ok(())
    }

    /// Returns whether some legal execution has a final state, and searches for one only if the
    /// results so far do not tell.
    fn has_final_state(&mut self) -> Result<bool, StopReason> {
        let answer = &self.answer;
        match &answer.states {
            Some(states) => Ok(!states.tallies.is_empty()),
            None if answer.witness.is_some() || answer.counterexample.is_some() => Ok(true),
            None => self.has_execution_for(Query::symmetric(self.problem.pre.has_final_state)),
        }
    }

    fn has_execution_for(&mut self, query: Query) -> Result<bool, StopReason> {
        Ok(self.search.find(query)?.is_some())
    }

    fn find_traps(&mut self) -> Result<(), StopReason> {
        let _span = tracing::info_span!("traps").entered();
        let pre = self.problem.pre;
        let (cuts, other_traps): (Vec<&Trap>, _) = pre
            .traps
            .iter()
            .partition(|trap| trap.kind == TrapKind::Cut);
        self.find_reachable_traps(&other_traps, pre.reaches_non_cut_trap)?;
        if self.answer.has_trap(TrapKind::Error) {
            return Ok(());
        }
        self.find_reachable_traps(&cuts, pre.exceeds_loop_bound)
    }

    /// Records which of `traps` (errors, hangs and other stopping points) some legal execution
    /// reaches. `any` is their disjunction: most are unreachable, and one search for `any` then
    /// rules out all of them.
    fn find_reachable_traps(&mut self, traps: &[&Trap], any: Cond) -> Result<(), StopReason> {
        let mut reached = Vec::new();
        if any != Cond::FALSE {
            self.search
                .search(Query::symmetric(any), &mut |mut found| {
                    // The execution is not kept, but building a witness from it checks again that
                    // it is legal.
                    found.witness()?;
                    let is_reached =
                        |trap: &&Trap| found.values.holds(found.shape, trap.reached) == Ok(true);
                    reached = traps.iter().map(is_reached).collect();
                    Ok(ControlFlow::Break(()))
                })?;
        }
        for (&trap, is_reached) in traps.iter().zip(reached) {
            if is_reached || self.has_execution_for(Query::for_goal(trap.reached))? {
                self.answer.reachable_traps.push(trap.clone());
                // An error ends the run, and one path cut off by the loop bound is enough to report
                // that the bound was hit.
                if matches!(trap.kind, TrapKind::Error | TrapKind::Cut) {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Searches for an execution that satisfies the test's proposition and, if the question asks
    /// for it, for one that falsifies the proposition.
    fn find_witnesses(&mut self) -> Result<(), StopReason> {
        let _span = tracing::info_span!("verdict").entered();
        let pre = self.problem.pre;
        self.answer.witness = self
            .search
            .find(Query::symmetric(pre.satisfies_proposition))?;
        if self.search_goals.wants_counterexample {
            self.answer.counterexample = self
                .search
                .find(Query::symmetric(pre.refutes_proposition))?;
        }
        Ok(())
    }

    fn find_raised_flags(&mut self) -> Result<(), StopReason> {
        // Counting the states has already visited every execution and checked its flags.
        if self.answer.counts_every_execution {
            return Ok(());
        }
        let pre = self.problem.pre;
        for (flag, definition) in self.problem.model.rules.flags.entries() {
            let goal = if definition.is_race() {
                pre.has_final_state
            } else {
                pre.all_threads_end
            };
            let query = Query {
                required_flag: Some(flag),
                ..Query::symmetric(goal)
            };
            self.answer
                .flags
                .extend(self.search.find(query)?.map(|witness| (flag, witness)));
        }
        Ok(())
    }

    /// Searches for data races in executions that hang, since a race counts even if a thread then
    /// waits for ever. Other flags are not sought there, because they may concern what the waiting
    /// thread has yet to do, such as leaving a critical section.
    fn find_races_before_hangs(&mut self) -> Result<(), StopReason> {
        let Answer {
            reachable_traps: traps,
            flags,
            ..
        } = &mut self.answer;
        for hang in traps.iter().filter(|trap| trap.kind == TrapKind::Hang) {
            for (id, flag) in self.problem.model.rules.flags.entries() {
                if flag.is_race() && flags.iter().all(|&(raised, _)| raised != id) {
                    let query = Query {
                        required_flag: Some(id),
                        ..Query::for_goal(hang.reached)
                    };
                    flags.extend(self.search.find(query)?.map(|witness| (id, witness)));
                }
            }
        }
        Ok(())
    }

    /// Lists the final states and takes the witness and counterexample from them. When executions
    /// are counted, also records the flags that they raise.
    fn list_states(&mut self) -> Result<(), StopReason> {
        let _span = tracing::info_span!("states").entered();
        let pre = self.problem.pre;
        let answer = &mut self.answer;
        let mut counter = StateCounter::new(pre.observed_terms.len());
        let mut state = State::with_capacity(pre.observed_terms.len());

        let query = Query {
            one_per_final_state: !answer.counts_every_execution,
            symmetric: !answer.counts_every_execution,
            ..Query::for_goal(pre.has_final_state)
        };
        let model = self.problem.model;
        let mut judge = LegalityChecker::new(model, self.problem.deadline);
        let mut unraised: Vec<FlagId> = model
            .rules
            .flags
            .ids()
            .filter(|_| answer.counts_every_execution)
            .collect();
        self.search.search(query, &mut |mut found| {
            if !unraised.is_empty() {
                let ends = pre.all_threads_end == pre.has_final_state
                    || found.values.holds(found.shape, pre.all_threads_end) == Ok(true);
                let raised = found.raised_flags(&unraised, &mut judge)?;
                for flag in raised
                    .into_iter()
                    .filter(|&flag| ends || model.rules.flags[flag].is_race())
                {
                    unraised.retain(|&other| other != flag);
                    answer.flags.push((flag, found.witness()?));
                }
            }
            found.values.fill_final_state(found.shape, &mut state);
            let satisfies =
                || found.values.holds(found.shape, pre.satisfies_proposition) == Ok(true);
            let Some(satisfies) = counter.count_execution(&state, satisfies) else {
                return Ok(ControlFlow::Continue(()));
            };
            let earlier = counter.table.tallies.len() - 1;
            if earlier == limits::LISTED_FINAL_STATES
                || earlier * state.len() > 16 * limits::LISTED_FINAL_STATES
            {
                return Err(StopReason::TooLarge("the list of final states"));
            }
            if satisfies && answer.witness.is_none() {
                answer.witness = Some(found.witness()?);
            }
            if !satisfies
                && self.search_goals.wants_counterexample
                && answer.counterexample.is_none()
            {
                answer.counterexample = Some(found.witness()?);
            }
            Ok(ControlFlow::Continue(()))
        })?;
        answer.states = Some(counter.table);
        Ok(())
    }
}
