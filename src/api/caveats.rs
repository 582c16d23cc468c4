//! Finds the caveats of a verdict that the main search cannot see: paths lost to the loop bound,
//! values out of thin air, and a verdict that holds only because no execution ends.

use super::prepare::prepare_until;
use super::reductions::ReductionChecks;
use super::{Model, Options, Test};
use crate::base::deadline::StopReason;
use crate::base::error::Warning;
use crate::base::source::Source;
use crate::engine::{Answer, Problem, Query};
use crate::program::{Trap, TrapKind};

/// The reasons to read a verdict with care, beyond the traps that the search found.
#[derive(Clone, Debug, Default)]
pub(crate) struct Caveats {
    /// A warning about a loop cut that no legal prefix reaches, but that may still hide executions.
    /// Under some models, events beyond a cut can make the path to the cut legal.
    pub possible_cut: Option<Warning>,
    /// Whether no legal execution has a final state, so that any outcome would be forbidden.
    pub is_vacuous: bool,
    /// Whether the warning about a vacuous verdict names the test's `filter` as the cause.
    is_vacuous_due_to_filter: bool,
}

const CONTROL_CYCLE_WARNING: &str =
    "the loop bound may cut a path here, as the model may let a write decide an earlier branch";
const NOT_PREFIX_CLOSED_WARNING: &str =
    "the loop bound may cut a path here, as an axiom may need an event that lies beyond the bound";
const THIN_AIR_WARNING: &str =
    "the model admits values that are computed only from themselves; such executions are left out";

impl Caveats {
    /// Notes whether no execution has a final state, and fails if the loop bound may be why.
    pub(super) fn note_vacuity(&mut self, answer: &Answer, test: &Test) -> Result<(), StopReason> {
        let is_bounded = answer.has_trap(TrapKind::Cut) || self.possible_cut.is_some();
        let has_filter = test.program().condition.has_filter();
        let is_stuck = answer.has_trap(TrapKind::Stuck);
        self.is_vacuous_due_to_filter = has_filter && !is_stuck && !answer.has_trap(TrapKind::Hang);
        if answer.has_no_final_state {
            if is_bounded {
                return Err(StopReason::NoPathEnds);
            }
            self.is_vacuous = true;
        }
        Ok(())
    }

    /// Returns the warnings to show with `answer`: its traps other than failed assertions, and then
    /// the caveats.
    pub fn warnings(&self, answer: &Answer, source: &Source) -> Vec<String> {
        let mut warnings = Vec::new();
        for trap in answer
            .reachable_traps
            .iter()
            .filter(|trap| trap.kind != TrapKind::Failure)
        {
            let mut warning = Warning::new(trap.span, trap.message).text(source);
            if trap.kind == TrapKind::Cut {
                warning.push_str("; raise --unroll to follow it further");
            }
            warnings.push(warning);
        }
        if let Some(cut) = &self.possible_cut {
            warnings.push(cut.text(source));
        }
        if self.is_vacuous {
            let lack = if self.is_vacuous_due_to_filter {
                "passes the filter"
            } else {
                "has a final state"
            };
            warnings.push(format!(
                "no execution {lack}, so any outcome would be forbidden"
            ));
        }
        if answer.skipped_thin_air_execution {
            warnings.push(THIN_AIR_WARNING.into());
        }
        warnings
    }
}

/// The inputs of a finished search, from which the caveats of its answer are worked out.
pub(super) struct FinishedSearch<'a> {
    pub test: &'a Test,
    pub model: &'a Model,
    pub options: &'a Options,
    pub problem: Problem<'a>,
}

impl FinishedSearch<'_> {
    /// Returns the caveats of `answer`. Also adds to `answer` any loop cut that only a prefix
    /// reaches, and makes the verdict unknown if the loop bound cut every path.
    pub fn caveats(&self, answer: &mut Answer) -> Caveats {
        let _span = tracing::info_span!("caveats").entered();
        let mut caveats = Caveats::default();
        if answer.stop_reason.is_none() && !self.options.wants_verdict_alone {
            answer.stop_reason = self.find_caveats(answer, &mut caveats).err();
        }
        caveats
    }

    fn find_caveats(&self, answer: &mut Answer, caveats: &mut Caveats) -> Result<(), StopReason> {
        let reductions = ReductionChecks {
            model: self.problem.model,
            program: self.test.program(),
            pre: self.problem.pre,
        };
        if !answer.skipped_thin_air_execution
            && self.problem.pre.may_have_value_cycle()
            && !reductions.forbids_cycles_of_data()
        {
            answer.skipped_thin_air_execution = self.problem.may_have_thin_air()?;
        }
        if let Some(cut) = self.problem.pre.loop_bound_traps().next()
            && !answer.has_trap(TrapKind::Cut)
        {
            answer.reachable_traps.extend(self.cut_in_a_prefix()?);
            if !answer.has_trap(TrapKind::Cut) {
                let warning = if reductions.forbids_cycles_of_control() {
                    (!reductions.is_prefix_closed()).then_some(NOT_PREFIX_CLOSED_WARNING)
                } else {
                    Some(CONTROL_CYCLE_WARNING)
                };
                caveats.possible_cut = warning.map(|message| Warning::new(cut.span, message));
            }
        }
        caveats.note_vacuity(answer, self.test)
    }

    /// Returns a loop cut that a legal prefix of an execution reaches, if there is one.
    ///
    /// The main search lets every thread run on, and aborts the transactions that are then
    /// uncommitted. That can make the path to a cut illegal, because the path may have read from a
    /// transaction that commits only beyond the cut.
    fn cut_in_a_prefix(&self) -> Result<Option<Trap>, StopReason> {
        if self.problem.pre.transactions.is_empty() {
            return Ok(None);
        }
        let mut options = self.options.clone().states(false);
        options.unfolding.includes_execution_prefixes = true;
        let deadline = self.problem.deadline;
        let (pre, _) = prepare_until(self.test, self.model, &options, deadline).map_err(|_| {
            deadline
                .check()
                .err()
                .unwrap_or(StopReason::TooLarge("the search for cuts"))
        })?;
        let prefixes = Problem {
            pre: &pre,
            ..self.problem
        };
        for cut in pre.loop_bound_traps() {
            if prefixes.has_execution_meeting(options.engine, Query::for_goal(cut.reached))? {
                return Ok(Some(cut.clone()));
            }
        }
        Ok(None)
    }
}
