//! Runs one test with the engine that follows executions, which needs no unfolding of loops.

use super::caveats::Caveats;
use super::prepare::{checks_without_loops, settings_for};
use super::{Model, Options, Outcome, Test};
use crate::base::deadline::Deadline;
use crate::base::error::Error;
use crate::engine::dpor::{Explored, explore};
use crate::engine::{Answer, Engine, Listing, Question};
use crate::program::concrete::{InterpreterSettings, LoopBound};
use crate::program::{PreExecution, TrapKind, Waiting};

/// Returns the outcome of `test`, which is unknown if the engine declines it.
pub(super) fn follow_executions(
    test: &Test,
    model: &Model,
    options: &Options,
    question: Question,
    deadline: &Deadline,
) -> Result<Outcome, Error> {
    let warnings = checks_without_loops(test, model, options, deadline)?;
    let (unfolding, judged_as) = settings_for(test, model, options);
    let is_unrolled = unfolding.is_bound_given
        || unfolding.waiting == Waiting::Unrolled
        || options.listing == Listing::Counts;
    let settings = InterpreterSettings {
        bound: if is_unrolled {
            LoopBound::Unroll
        } else {
            LoopBound::ThreadLength
        },
        unfolding,
        judged_as,
        cell_boundaries: Default::default(),
    };
    let explored = explore(
        test.program(),
        model.compiled(),
        settings,
        question,
        deadline,
    );
    let Explored { mut answer, names } = explored.unwrap_or_else(|stop| Explored {
        answer: Answer {
            stopped: Some(stop),
            engine: Engine::Dpor,
            ..Answer::default()
        },
        names: PreExecution::without_events(test.program()),
    });
    let mut caveats = Caveats::default();
    if answer.stopped.is_none()
        && !question.wants_verdict_alone
        && !answer.has_trap(TrapKind::Error)
    {
        answer.is_vacuous &= test.program().may_lack_final_state() || !answer.traps.is_empty();
        answer.stopped = caveats.note_vacuity(&answer, test).err();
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
