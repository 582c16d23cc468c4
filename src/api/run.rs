//! Runs one test under one model: unfolds the test, asks an engine, and adds the caveats.

use super::caveats::{Caveats, FinishedSearch};
use super::follow::follow_executions;
use super::prepare::{compile_transactions, prepare_until};
use super::{Model, Options, Outcome, Test, standards};
use crate::base::deadline::{Deadline, StopReason};
use crate::base::error::{Diagnostic, Error, ErrorKind};
use crate::engine::{Answer, Engine, Problem, Question, answer};
use crate::litmus::PredictedFrequency;
use crate::program::{PreExecution, Quantifier, Trap, TrapKind};

/// Classifies `test` as allowed or forbidden under `model`.
///
/// # Errors
///
/// Fails if the model does not support the test, if the test exceeds a limit, or if a legal
/// execution does something that has no meaning, such as a commit outside a transaction. A time-out
/// is not an error: the verdict is then [`Verdict::Unknown`](crate::Verdict::Unknown).
pub fn run(test: &Test, model: &Model, options: &Options) -> Result<Outcome, Error> {
    let _span = tracing::info_span!("run", model = model.name()).entered();
    let deadline = options.deadline();
    let test = compile_transactions(test, model, options)?;
    let mut outcome = match search(&test, model, options, &deadline) {
        Err(error) if error.kind() == ErrorKind::Limit => match deadline.check() {
            Err(stop) => return stopped_outcome(&test, model, options, stop),
            Ok(()) => return Err(error),
        },
        outcome => outcome?,
    };
    if let Some(trap) = outcome
        .answer
        .reachable_traps
        .iter()
        .find(|trap| trap.kind == TrapKind::Error)
    {
        if trap.is_invalid_access() && !options.unfolding.allows_misaligned_accesses {
            let mut options = options.with_deadline(&deadline);
            options.unfolding.allows_misaligned_accesses = true;
            return run(&test, model, &options);
        }
        return Err(trap_diagnostic(trap).into_error(test.source()));
    }
    if outcome.answer.stop_reason.is_none()
        && let Some(successor) = standards::later_standard_to_compare(&test, model, options)
    {
        let options = Options {
            is_auxiliary: true,
            ..options.with_deadline(&deadline).states(false)
        };
        let warning = match run(&test, successor, &options) {
            Ok(later) => standards::difference_warning(&outcome, &later),
            Err(error) => Some(format!(
                "{} refuses this test: {}",
                successor.name(),
                error.message()
            )),
        };
        outcome.warnings.extend(warning);
    }
    Ok(outcome)
}

/// Returns the outcome of a run that was stopped before its test was unfolded. The verdict is
/// unknown, and the pre-execution is that of empty threads.
fn stopped_outcome(
    test: &Test,
    model: &Model,
    options: &Options,
    stop: StopReason,
) -> Result<Outcome, Error> {
    let pre = PreExecution::without_events(test.program());
    let answer = Answer {
        stop_reason: Some(stop),
        ..Answer::default()
    };
    Ok(Outcome::new(
        test.clone(),
        model.clone(),
        pre,
        answer,
        Caveats::default(),
        Vec::new(),
        options,
    ))
}

fn search(
    test: &Test,
    model: &Model,
    options: &Options,

    deadline: &Deadline,
) -> Result<Outcome, Error> {
    let question = Question {
        final_state_detail: options.listing,
        is_one_of_many: options.is_one_of_many,
        wants_verdict_alone: options.wants_verdict_alone,
        wants_counterexample: test.program().condition.quantifier == Quantifier::Forall
            || test
                .litmus()
                .kernel_predicted_result
                .is_some_and(|own| own.frequency != PredictedFrequency::Never),
    };
    if options.engine == Engine::Dpor {
        return follow_executions(test, model, options, question, deadline);
    }
    let (pre, warnings) = prepare_until(test, model, options, deadline)?;
    let problem = Problem {
        pre: &pre,
        model: model.compiled(),
        deadline,
    };
    let mut answer = answer(problem, options.engine, question);
    let finished = FinishedSearch {
        test,
        model,
        options,
        problem,
    };
    let caveats = if answer.has_trap(TrapKind::Error) {
        Caveats::default()
    } else {
        finished.caveats(&mut answer)
    };
    Ok(Outcome::new(
        test.clone(),
        model.clone(),
        pre,
        answer,
        caveats,
        warnings,
        options,
    ))
}

/// Returns the error to report when a legal execution reaches `trap`, an operation with no meaning.
fn trap_diagnostic(trap: &Trap) -> Diagnostic {
    let error = Diagnostic::invalid(trap.span, trap.message).with_call_site(trap.call_span);
    match &trap.suggested_declaration {
        Some(declaration) => error.help(format!(
            "`{declaration}` in the initial state would hold it"
        )),
        None if trap.is_invalid_access() => error.help("only a plain access may be misaligned"),
        None => error,
    }
}
