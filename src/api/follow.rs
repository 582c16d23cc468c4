//! Runs one test with the engine that follows executions, which needs no unfolding of loops.

use super::caveats::Caveats;
use super::prepare::{check_with_loops_run_once, execution_settings};
use super::{Model, Options, Outcome, Test};
use crate::base::deadline::Deadline;
use crate::base::error::Error;
use crate::engine::dpor::{DporAnswer, explore};
use crate::engine::{Answer, Engine, FinalStateDetail, Question};
use crate::program::concrete::{InterpreterSettings, LoopBound};
use crate::program::{IdleIterationPolicy, PreExecution, TrapKind};

/// Returns the outcome of `test`, which is unknown if the engine declines it.
pub(super) fn follow_executions(
    test: &Test,
    model: &Model,
    options: &Options,
    question: Question,
    deadline: &Deadline,
) -> Result<Outcome, Error> {
    let warnings = check_with_loops_run_once(test, model, options, deadline)?;
    let (unfolding, judged_as) = execution_settings(test, model, options);
    let is_unrolled = unfolding.is_bound_given
        || unfolding.idle_iteration_policy == IdleIterationPolicy::Unrolled
        || options.listing == FinalStateDetail::Counts;
    let settings = InterpreterSettings {
        loop_bound: if is_unrolled {
            LoopBound::Unroll
        } else {
            LoopBound::ThreadLength
        },
        unfolding,
        transaction_kind_override: judged_as,
        cell_boundaries: Default::default(),
    };
    let explored = explore(
        test.program(),
        model.compiled(),
        settings,
        question,
        deadline,
    );
    let DporAnswer {
        mut answer,
        witness_pre_execution: names,
    } = explored.unwrap_or_else(|stop| DporAnswer {
        answer: Answer {
            stop_reason: Some(stop),
            engine: Engine::Dpor,
            ..Answer::default()
        },
        witness_pre_execution: PreExecution::without_events(test.program()),
    });
    let mut caveats = Caveats::default();
    if answer.stop_reason.is_none()
        && !question.wants_verdict_alone
        && !answer.has_trap(TrapKind::Error)
    {
        answer.has_no_final_state &=
            test.program().may_lack_final_state() || !answer.reachable_traps.is_empty();
        answer.stop_reason = caveats.note_vacuity(&answer, test).err();
    }
    Ok(Outcome::new(
        test.clone(),
        model.clone(),
        names,
        answer,
        caveats,
        warnings,
        options,
    ))
}
