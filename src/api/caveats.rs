//! What a search cannot see for itself: paths lost to the loop bound, thin air, and a verdict that
//! holds of nothing.

use super::prepare::prepare_until;
use super::reductions::Reductions;
use super::{Model, Options, Test};
use crate::base::deadline::Stop;
use crate::base::error::Warning;
use crate::base::source::Source;
use crate::engine::{Answer, Problem, Query};
use crate::program::{Trap, TrapKind};

#[derive(Clone, Debug, Default)]
pub(crate) struct Caveats {
    /// A cut that no legal prefix reaches, under a model in which what lies beyond a cut can make
    /// the way to it legal.
    pub possible_cut: Option<Warning>,
    /// No legal execution has a final state, so the test's question is asked of nothing.
    pub is_vacuous: bool,
    blames_filter: bool,
}

const CUT_BY_A_CYCLE: &str =
    "the loop bound may cut a path here, as the model may let a write decide an earlier branch";
const CUT_BY_A_DEMAND: &str =
    "the loop bound may cut a path here, as an axiom may need an event that lies beyond the bound";
const THIN_AIR: &str =
    "the model admits values that are computed only from themselves; such executions are left out";

impl Caveats {
    /// What a reader of `answer` should know.
    pub fn warnings(&self, answer: &Answer, source: &Source) -> Vec<String> {
        let mut warnings = Vec::new();
        for trap in answer
            .traps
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
            let lack = if self.blames_filter {
                "passes the filter"
            } else {
                "has a final state"
            };
            warnings.push(format!(
                "no execution {lack}, so any outcome would be forbidden"
            ));
        }
        if answer.thin_air {
            warnings.push(THIN_AIR.into());
        }
        warnings
    }
}

/// A finished search, with what it was about.
pub(super) struct Review<'a> {
    pub test: &'a Test,
    pub model: &'a Model,
    pub options: &'a Options,
    pub problem: Problem<'a>,
}

impl Review<'_> {
    /// Adds to `answer` any cut that only a prefix reaches, and makes it unknown if the bound left
    /// nothing to judge.
    pub fn caveats(&self, answer: &mut Answer) -> Caveats {
        let _span = tracing::info_span!("caveats").entered();
        let mut caveats = Caveats::default();
        if answer.stopped.is_none() && !self.options.wants_verdict_alone {
            answer.stopped = self.examine(answer, &mut caveats).err();
        }
        caveats
    }

    fn examine(&self, answer: &mut Answer, caveats: &mut Caveats) -> Result<(), Stop> {
        let reductions = Reductions {
            model: self.problem.model,
            program: self.test.program(),
            pre: self.problem.pre,
        };
        if !answer.thin_air
            && self.problem.pre.may_have_value_cycle()
            && !reductions.forbids_cycles_of_data()
        {
            answer.thin_air = self.problem.may_have_thin_air()?;
        }
        if let Some(cut) = self.problem.pre.cuts().next()
            && !answer.has_trap(TrapKind::Cut)
        {
            answer.traps.extend(self.cut_in_a_prefix()?);
            if !answer.has_trap(TrapKind::Cut) {
                let doubt = if reductions.forbids_cycles_of_control() {
                    (!reductions.is_prefix_closed()).then_some(CUT_BY_A_DEMAND)
                } else {
                    Some(CUT_BY_A_CYCLE)
                };
                caveats.possible_cut = doubt.map(|message| Warning::new(cut.span, message));
            }
        }
        let is_bounded = answer.has_trap(TrapKind::Cut) || caveats.possible_cut.is_some();
        let has_filter = self.test.program().condition.has_filter();
        let is_stuck = answer.has_trap(TrapKind::Stuck);
        caveats.blames_filter = has_filter && !is_stuck && !answer.has_trap(TrapKind::Hang);
        if answer.is_vacuous {
            if is_bounded {
                return Err(Stop::NoPathEnds);
            }
            caveats.is_vacuous = true;
        }
        Ok(())
    }

    /// The search lets every thread run on, and aborts what is then uncommitted. That can make the
    /// way to a cut illegal: it may have seen a write of a transaction that commits only beyond the
    /// cut.
    fn cut_in_a_prefix(&self) -> Result<Option<Trap>, Stop> {
        if self.problem.pre.transactions.is_empty() {
            return Ok(None);
        }
        let mut options = self.options.clone().states(false);
        options.unfolding.prefixes = true;
        let deadline = self.problem.deadline;
        let (pre, _) = prepare_until(self.test, self.model, &options, deadline).map_err(|_| {
            deadline
                .check()
                .err()
                .unwrap_or(Stop::TooLarge("the search for cuts"))
        })?;
        let prefixes = Problem {
            pre: &pre,
            ..self.problem
        };
        for cut in pre.cuts() {
            if prefixes.is_met(options.engine, Query::of(cut.reached))? {
                return Ok(Some(cut.clone()));
            }
        }
        Ok(None)
    }
}
