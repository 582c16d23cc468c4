//! The engine that follows executions: it runs the threads on concrete values, and adds one event
//! at a time to an execution graph.
//!
//! It needs no unfolding, and so no bound on loops or on addresses. `explore` is the search, and
//! says why it loses no execution. A search is started again when it learns that its settings were
//! too narrow.

mod classes;
mod consistency;
mod ending;
mod explore;
mod export;
mod findings;
mod graph;
mod overtaking;
mod plan;
mod point;
mod promises;
mod support;
mod witnesses;

use std::ops::ControlFlow::{Break, Continue};

use super::{Answer, Engine, FinalStateDetail, Question};
use crate::base::deadline::{Deadline, StopReason};
use crate::base::limits;
use crate::model::automaton::{Automata, FlagTrigger};
use crate::model::{CompiledModel, RemovableEvents, TestFeatures};
use crate::program::concrete::{Interpreter, InterpreterSettings, LoopBound, Place};
use crate::program::{IdleIterationPolicy, PreExecution, Program};
use classes::Classes;
use explore::{Explorer, Interruption};
use findings::Findings;
use overtaking::OvertakableReads;
use plan::SearchPlan;
use promises::{Promises, WrittenValues};

/// The most values that one read may be promised.
const MAX_PROMISED_VALUES: usize = 32;

/// The answer of this engine, with the pre-execution that names the events of its witnesses.
pub(crate) struct DporAnswer {
    pub answer: Answer,
    pub witness_pre_execution: PreExecution,
}

/// The searches for one program under one model, and what each has taught the next.
struct SearchSeries<'a> {
    program: &'a Program,
    model: &'a CompiledModel,
    question: Question,
    deadline: &'a Deadline,
    features: TestFeatures,
    classes: Classes,
    automata: Automata,
    promises: Promises,
    settings: InterpreterSettings,
    drops_needless_waits: bool,
    /// How many searches have ended with new values to promise.
    promise_rounds: usize,
}

/// Answers `question` about `program`. It fails with [`StopReason::Declined`] if this engine cannot
/// take the program or the model.
pub(crate) fn explore(
    program: &Program,
    model: &CompiledModel,
    settings: InterpreterSettings,
    question: Question,
    deadline: &Deadline,
) -> Result<DporAnswer, StopReason> {
    let _span = tracing::info_span!("search", engine = ?Engine::Dpor).entered();
    let mut searches = SearchSeries::new(program, model, settings, question, deadline)
        .map_err(|reason| StopReason::Declined(reason.into()))?;
    let run = move || loop {
        if let Some(explored) = searches.run_search()? {
            return Ok(explored);
        }
    };
    // The search recurses once for each event, so it needs more stack than a caller's thread may
    // have.
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(limits::STACK_BYTES)
            .spawn_scoped(scope, run);
        let thread = thread
            .map_err(|cause| StopReason::Declined(format!("it cannot start a thread: {cause}")))?;
        thread
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

impl<'a> SearchSeries<'a> {
    fn new(
        program: &'a Program,
        model: &'a CompiledModel,
        mut settings: InterpreterSettings,
        question: Question,
        deadline: &'a Deadline,
    ) -> Result<Self, &'static str> {
        let features = classes::program_features(program);
        support::check_supported(program, model, &settings.unfolding, &features)?;
        let classes = Classes::new(program, model, &features)
            .ok_or("the test has too many kinds of event")?;
        let automata = model.compile_automata(&classes.list, features.has_transactions);
        let has_unknown_flag = automata
            .flag_triggers
            .iter()
            .any(|trigger| matches!(trigger, FlagTrigger::Unknown));
        if settings.unfolding.idle_iteration_policy == IdleIterationPolicy::KeptOnce
            && !has_unknown_flag
        {
            settings.unfolding.idle_iteration_policy = IdleIterationPolicy::Skipped;
        }
        let reads = OvertakableReads::new(&Interpreter::new(program, &settings), model, &features)?;
        Ok(Self {
            program,
            model,
            question,
            deadline,
            features,
            classes,
            automata,
            promises: Promises {
                overtakable_reads: reads,
                values: WrittenValues::new(),
            },
            settings,
            drops_needless_waits: question.final_state_detail != FinalStateDetail::Counts,
            promise_rounds: 0,
        })
    }

    /// Runs one search. Returns `None` if it has changed the settings, so that another must follow.
    fn run_search(&mut self) -> Result<Option<DporAnswer>, StopReason> {
        let settings = self.settings.clone();
        let interpreter = Interpreter::new(self.program, &settings);
        let plan = SearchPlan {
            automata: &self.automata,
            classes: &self.classes,
            promises: &self.promises,
            drops_needless_waits: self.drops_needless_waits,
            deadline: self.deadline,
        };
        let is_prefix_closed = settings.loop_bound == LoopBound::Unroll
            && self.program.has_loop()
            && self
                .model
                .stays_legal_after(RemovableEvents::Suffixes, &self.features);
        let findings = Findings::new(
            &interpreter,
            self.model,
            &plan,
            self.question,
            is_prefix_closed,
        );
        let mut explorer = Explorer::new(&interpreter, &plan, findings);
        let progress = explorer.run();
        let mut findings = explorer.observer;
        match progress {
            Break(Interruption::Overlap(first, second)) => {
                self.split_cells([first, second]);
                return Ok(None);
            }
            Break(Interruption::EndlessThread) => {
                self.settings.loop_bound = LoopBound::Unroll;
                return Ok(None);
            }
            Break(Interruption::Stop(stop @ StopReason::Declined(_))) => return Err(stop),
            Break(Interruption::Stop(stop)) => findings.answer.stop_reason = Some(stop),
            Break(Interruption::Answered) => {}
            Continue(()) => {
                let is_doubtful = findings.may_have_missed_something();
                let (values, most_promises) = (
                    std::mem::take(&mut findings.written_values),
                    findings.max_overtakable_reads,
                );
                let explored = answer_from_findings(findings, self.question);
                let has_new_values = self.add_promised_values(values, most_promises)?;
                let has_widened = is_doubtful && self.keep_needless_waits();
                return Ok((!has_new_values && !has_widened).then_some(explored));
            }
        }
        Ok(Some(answer_from_findings(findings, self.question)))
    }

    fn split_cells(&mut self, places: [Place; 2]) {
        let ends = places.map(|place| [place.address, place.address + u64::from(place.length)]);
        self.settings.cell_boundaries.extend(ends.as_flattened());
        self.promises.values.clear();
        self.promise_rounds = 0;
    }

    /// Returns whether another search is needed to try the `values` on promise.
    fn add_promised_values(
        &mut self,
        values: WrittenValues,
        most_promises: usize,
    ) -> Result<bool, StopReason> {
        let mut has_grown = false;
        for (place, written) in values {
            let known = self.promises.values.entry(place).or_default();
            for value in written {
                has_grown |= known.insert(value) && value.0 != place.initial_value;
            }
            if known.len() > MAX_PROMISED_VALUES {
                return Err(StopReason::Declined(
                    "a read that a write may overtake can have too many values".into(),
                ));
            }
        }
        self.promise_rounds += usize::from(has_grown);
        Ok(has_grown && self.promise_rounds <= most_promises)
    }

    /// Makes later searches keep every waiting thread. Returns whether that changes anything.
    fn keep_needless_waits(&mut self) -> bool {
        let waiting = &mut self.settings.unfolding.idle_iteration_policy;
        let keeps_iteration =
            *waiting == IdleIterationPolicy::Skipped && !self.automata.flag_triggers.is_empty();
        if keeps_iteration {
            *waiting = IdleIterationPolicy::KeptOnce;
        }
        std::mem::take(&mut self.drops_needless_waits) || keeps_iteration
    }
}

fn answer_from_findings(findings: Findings, question: Question) -> DporAnswer {
    let mut answer = Answer {
        engine: Engine::Dpor,
        counts_every_execution: question.final_state_detail == FinalStateDetail::Counts,
        states: (question.final_state_detail != FinalStateDetail::Nothing)
            .then_some(findings.states.table),
        has_no_final_state: !findings.has_final_state,
        ..findings.answer
    };
    answer
        .reachable_traps
        .sort_by_key(|trap| (trap.kind, trap.span));
    answer.flags.sort_by_key(|&(flag, _)| flag);
    DporAnswer {
        answer,
        witness_pre_execution: findings.witness_tables.pre_execution,
    }
}
