//! Reads the answer to a question off the graphs that a search completes.
//!
//! The search is wider than the model, so each graph that would add anything to the answer is first
//! put to the judge. A graph that would add nothing costs no more than its search.

use std::ops::ControlFlow::{Break, Continue};

use super::ending::GraphEnd;
use super::explore::{Interruption, Observer, Progress, interrupt_on_error};
use super::export::{FirstIds, export};
use super::graph::Graph;
use super::plan::SearchPlan;
use super::promises::{PromiseFulfilment, WrittenValues};
use super::witnesses::WitnessTables;
use crate::base::deadline::StopReason;
use crate::base::limits;
use crate::engine::states::StateCounter;
use crate::engine::{Answer, FinalStateDetail, Question};
use crate::execution::Execution;
use crate::model::automaton::FlagTrigger;
use crate::model::{CompiledModel, FlagId, LegalityChecker};
use crate::program::concrete::{FinalValues, Interpreter, LoopBound, ReachedTrap, ThreadState};
use crate::program::{Cond, IdleIterationPolicy, ObservedId, State, Trap, TrapKind};

type ProgramGraph = Graph<ThreadState>;

/// All that one search has found so far.
pub(super) struct Findings<'a> {
    interpreter: &'a Interpreter<'a>,
    model: &'a CompiledModel,
    plan: &'a SearchPlan<'a>,
    question: Question,
    /// Whether a prefix of a legal execution is known to be legal.
    is_prefix_closed: bool,
    legality_checker: LegalityChecker<'a>,
    listed_observables: Vec<ObservedId>,
    pub answer: Answer,
    pub states: StateCounter,
    pub witness_tables: WitnessTables<'a>,
    /// The traps that a legal execution reaches.
    traps: Vec<ReachedTrap>,
    /// Whether some legal execution has a final state.
    pub has_final_state: bool,
    pub written_values: WrittenValues,
    /// The most reads of one graph that might have been promised a value.
    pub max_overtakable_reads: usize,
    has_abandoned_graph: bool,
    /// The traps that some illegal graph has reached.
    illegal_graph_traps: Vec<ReachedTrap>,
    /// The flags that some graph with a waiting thread has raised.
    waiting_graph_flags: Vec<FlagId>,
}

/// What one complete graph would add to the answer, if it is legal.
struct AnswerContribution {
    /// The final state and whether it satisfies the proposition, if the graph has a final state.
    state: Option<(State, bool)>,
    traps: Vec<ReachedTrap>,
    /// The flags that have yet to be raised, that the graph might raise, and that would count in
    /// it.
    flags: Vec<FlagId>,
}

impl<'a> Findings<'a> {
    pub fn new(
        interpreter: &'a Interpreter<'a>,
        model: &'a CompiledModel,
        plan: &'a SearchPlan<'a>,
        question: Question,
        is_prefix_closed: bool,
    ) -> Self {
        let tables = WitnessTables::new(interpreter.program);
        Self {
            interpreter,
            model,
            plan,
            question,
            is_prefix_closed,
            legality_checker: LegalityChecker::new(model, plan.deadline),
            listed_observables: interpreter.program.condition.listed_items(),
            answer: Answer::default(),
            states: StateCounter::new(tables.pre_execution.observed_terms.len()),
            witness_tables: tables,
            traps: Vec::new(),
            has_final_state: false,
            written_values: WrittenValues::new(),
            max_overtakable_reads: 0,
            has_abandoned_graph: false,
            illegal_graph_traps: Vec::new(),
            waiting_graph_flags: Vec::new(),
        }
    }

    /// Returns whether a trap or a flag may have been missed because waiting threads were cut
    /// short.
    pub fn may_have_missed_something(&self) -> bool {
        let misses_trap = self
            .illegal_graph_traps
            .iter()
            .any(|trap| !self.traps.contains(trap));
        (self.has_abandoned_graph && misses_trap)
            || self
                .waiting_graph_flags
                .iter()
                .any(|&flag| !self.is_raised(flag))
    }

    fn is_raised(&self, flag: FlagId) -> bool {
        self.answer.flags.iter().any(|&(raised, _)| raised == flag)
    }

    fn is_new_trap(&self, trap: &ReachedTrap) -> bool {
        let is_same = |known: &ReachedTrap| {
            known == trap || (known.kind == TrapKind::Cut && trap.kind == TrapKind::Cut)
        };
        !self.question.wants_verdict_alone && !self.traps.iter().any(is_same)
    }

    /// Returns the flags that are not yet raised, and that `graph` might raise.
    fn possible_flags(&self, graph: &ProgramGraph) -> Vec<FlagId> {
        let is_possible = |&(flag, trigger): &(FlagId, &FlagTrigger)| {
            !self.question.wants_verdict_alone
                && !self.is_raised(flag)
                && match trigger {
                    FlagTrigger::Never => false,
                    FlagTrigger::UnorderedPair(_) => {
                        graph.nodes.iter().any(|node| node.may_raise_flag)
                    }
                    FlagTrigger::Unknown => true,
                }
        };
        self.plan
            .automata
            .flag_triggers
            .entries()
            .filter(is_possible)
            .map(|(flag, _)| flag)
            .collect()
    }

    fn execution(&self, graph: &ProgramGraph, fulfilment: &PromiseFulfilment) -> Execution {
        let mut exported = export(
            graph,
            fulfilment,
            self.interpreter.program,
            FirstIds::default(),
        );
        if self.model.compares_values {
            exported.add_values();
        }
        exported.execution
    }

    fn contribution(&self, graph: &ProgramGraph, end: &GraphEnd) -> AnswerContribution {
        let program = self.interpreter.program;
        let condition = &program.condition;
        let is_over =
            end.all_threads_finish() || (condition.observes_hangs() && end.all_finish_or_hang());
        let fails = condition.observes_failures() && end.fails_assertion();
        let observed = (is_over || fails).then(|| program.observe_final_values(end));
        let passes = is_over
            && observed
                .as_ref()
                .is_some_and(|own| own.satisfy(&condition.filter));
        let state = observed.filter(|_| passes || fails).map(|own| {
            (
                own.listed_values(&self.listed_observables),
                own.satisfy(&condition.proposition),
            )
        });
        let mut traps = end.traps();
        let has_hang = traps.iter().any(|trap| trap.kind == TrapKind::Hang);
        traps.retain(|trap| self.is_new_trap(trap));
        let mut flags = self.possible_flags(graph);
        flags.retain(|&flag| {
            (passes && end.all_threads_finish())
                || (self.model.rules.flags[flag].is_race() && (state.is_some() || has_hang))
        });
        AnswerContribution {
            state,
            traps,
            flags,
        }
    }

    /// Returns whether a legal execution with this final state would change the answer.
    fn wants_final_state(&self, state: &State, satisfies: bool) -> bool {
        let wants_example = if satisfies {
            self.answer.witness.is_none()
        } else {
            self.question.wants_counterexample && self.answer.counterexample.is_none()
        };
        wants_example
            || !self.has_final_state
            || match self.question.final_state_detail {
                FinalStateDetail::Nothing => false,
                FinalStateDetail::States => !self.states.contains(state),
                FinalStateDetail::Counts => true,
            }
    }

    fn record(
        &mut self,
        graph: &ProgramGraph,
        fulfilment: &PromiseFulfilment,
        own: &AnswerContribution,
    ) -> Result<(), StopReason> {
        let is_wanted = own
            .state
            .as_ref()
            .is_some_and(|(state, satisfies)| self.wants_final_state(state, *satisfies));
        if !is_wanted && own.traps.is_empty() && own.flags.is_empty() {
            return Ok(());
        }
        let execution = self.execution(graph, fulfilment);
        let raised = self.legality_checker.raised_flags(&execution, &own.flags)?;
        if !is_wanted && own.traps.is_empty() && raised.is_empty() {
            return Ok(());
        }
        if self.legality_checker.first_violation(&execution)?.is_some() {
            for trap in own.traps.iter().filter(|trap| trap.kind != TrapKind::Cut) {
                if !self.illegal_graph_traps.contains(trap) {
                    self.illegal_graph_traps.push(trap.clone());
                }
            }
            return Ok(());
        }
        let state = own
            .state
            .as_ref()
            .map(|(state, _)| state.clone())
            .unwrap_or_default();
        for flag in raised {
            if !self.is_raised(flag) {
                self.answer.flags.push((
                    flag,
                    self.witness_tables
                        .add_witness(graph, fulfilment, state.clone()),
                ));
            }
        }
        for trap in &own.traps {
            self.add_trap(trap);
        }
        match own.state {
            Some((_, satisfies)) if is_wanted => {
                self.record_state(graph, fulfilment, state, satisfies)
            }
            _ => Ok(()),
        }
    }

    fn add_trap(&mut self, trap: &ReachedTrap) {
        if self.is_new_trap(trap) {
            self.traps.push(trap.clone());
            self.answer.reachable_traps.push(Trap {
                kind: trap.kind,
                span: trap.span,
                call_span: trap.call,
                message: trap.message,
                suggested_declaration: trap.suggested_declaration.clone(),
                reached: Cond::FALSE,
            });
        }
    }

    fn record_state(
        &mut self,
        graph: &ProgramGraph,
        fulfilment: &PromiseFulfilment,
        state: State,
        satisfies: bool,
    ) -> Result<(), StopReason> {
        self.has_final_state = true;
        if self.question.final_state_detail != FinalStateDetail::Nothing {
            self.states.count_execution(&state, || satisfies);
            if self.states.table.tallies.len() > limits::LISTED_FINAL_STATES {
                return Err(StopReason::TooLarge("the list of final states"));
            }
        }
        let example = if satisfies {
            &mut self.answer.witness
        } else {
            &mut self.answer.counterexample
        };
        if example.is_none() && (satisfies || self.question.wants_counterexample) {
            *example = Some(self.witness_tables.add_witness(graph, fulfilment, state));
        }
        Ok(())
    }

    /// Records a cut if the part of `graph` that leads to it is legal. The rest of the graph may be
    /// illegal only because the cut thread's transaction is unfinished.
    fn record_cuts(&mut self, graph: &ProgramGraph) -> Progress {
        for thread in graph.threads.iter() {
            let mut traps = thread.next_point.state().traps.iter();
            let Some(cut) = traps.find(|trap| trap.kind == TrapKind::Cut) else {
                continue;
            };
            if self.interpreter.settings.loop_bound == LoopBound::ThreadLength {
                return Break(Interruption::EndlessThread);
            }
            if !self.is_new_trap(cut) {
                continue;
            }
            let clock = thread.nodes.last().map(|&last| &graph.nodes[last].clock);
            let prefix =
                graph.restricted(|_, node| clock.is_some_and(|clock| node.is_within_clock(clock)));
            // A promised read has no write here, which only leaves it less constrained.
            let execution = self.execution(&prefix, &PromiseFulfilment::new());
            if !self.is_prefix_closed
                || interrupt_on_error(self.legality_checker.first_violation(&execution))?.is_none()
            {
                self.add_trap(cut);
            }
        }
        Continue(())
    }

    /// Notes the flags that `graph` raises although it has no final state. An execution with an
    /// idle iteration might raise them too.
    fn note_flags_of_waiting(&mut self, graph: &ProgramGraph) -> Result<(), StopReason> {
        if self.interpreter.settings.unfolding.idle_iteration_policy != IdleIterationPolicy::Skipped
        {
            return Ok(());
        }
        let mut flags = self.possible_flags(graph);
        flags.retain(|flag| !self.waiting_graph_flags.contains(flag));
        if !flags.is_empty() {
            let execution = self.execution(graph, &PromiseFulfilment::new());
            let raised = self.legality_checker.raised_flags(&execution, &flags)?;
            if !raised.is_empty() && self.legality_checker.first_violation(&execution)?.is_none() {
                self.waiting_graph_flags.extend(raised);
            }
        }
        Ok(())
    }

    fn collect_promisable_values(&mut self, graph: &ProgramGraph) {
        let overtakable = self
            .plan
            .promises
            .collect_promisable_values(graph, &mut self.written_values);
        self.max_overtakable_reads = self.max_overtakable_reads.max(overtakable);
    }

    fn is_answered(&self) -> bool {
        let has_examples = self.answer.witness.is_some()
            && (self.answer.counterexample.is_some() || !self.question.wants_counterexample);
        self.answer.has_trap(TrapKind::Error) || (has_examples && self.question.wants_verdict_alone)
    }
}

impl Observer<ThreadState> for Findings<'_> {
    fn complete(&mut self, graph: &ProgramGraph) -> Progress {
        self.collect_promisable_values(graph);
        self.record_cuts(graph)?;
        let Some(end) = GraphEnd::new(graph, self.interpreter.program) else {
            return Continue(());
        };
        if !end.all_threads_finish() {
            interrupt_on_error(self.note_flags_of_waiting(graph))?;
        }
        let contribution = self.contribution(graph, &end);
        for fulfilment in self.plan.promises.fulfilments(graph) {
            interrupt_on_error(self.record(graph, &fulfilment, &contribution))?;
        }
        if self.is_answered() {
            Break(Interruption::Answered)
        } else {
            Continue(())
        }
    }

    fn abandoned(&mut self, graph: &ProgramGraph) -> Progress {
        self.has_abandoned_graph = true;
        self.collect_promisable_values(graph);
        interrupt_on_error(self.note_flags_of_waiting(graph))
    }
}
