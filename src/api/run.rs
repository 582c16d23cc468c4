//! One test under one model: prepare it, ask an engine, and review the answer.

use std::time::{Duration, Instant};

use tracing::Span;

use super::caveats::{Caveats, Review};
use super::prepare::{implement, prepare, prepare_until};
use super::{Model, Options, Outcome, Test, standards};
use crate::base::deadline::{Deadline, Stop};
use crate::base::error::{Diagnostic, Error, ErrorKind};
use crate::engine::{Answer, Problem, Question, answer};
use crate::litmus::Frequency;
use crate::program::{PreExecution, Quantifier, Trap, TrapKind, unfold};

/// Classifies `test` under `model`.
///
/// # Errors
///
/// If the test cannot be judged under this model, if it is past a limit, or if a legal execution of
/// it does something that has no meaning, such as a commit outside a transaction. A time-out is no
/// error: the verdict is then [`Verdict::Unknown`](crate::Verdict::Unknown).
pub fn run(test: &Test, model: &Model, options: &Options) -> Result<Outcome, Error> {
    Run::new(test, model, options).finish()
}

/// A run whose search has yet to start.
pub(crate) struct Run<'a> {
    test: Test,
    model: Model,
    options: &'a Options,
    /// What [`prepare`] gives, if that has been done ahead.
    prepared: Option<Result<Prepared, Error>>,
    /// The time that took, which counts against the limit.
    spent: Duration,
    span: Span,
}

type Prepared = (PreExecution, Vec<String>);

impl<'a> Run<'a> {
    /// It takes only the steps that are likely to be brief.
    pub fn new(test: &Test, model: &Model, options: &'a Options) -> Self {
        let span = tracing::info_span!("run", model = model.name());
        let is_brief = options.using.is_none() && test.program().is_short_and_straight();
        let start = Instant::now();
        let prepared = is_brief.then(|| span.in_scope(|| prepare(test, model, options)));
        Self {
            prepared,
            spent: start.elapsed(),
            test: test.clone(),
            model: model.clone(),
            options,
            span,
        }
    }

    pub fn spent(&self) -> Duration {
        self.spent
    }

    /// If it goes on now.
    pub fn deadline(&self) -> Deadline {
        let timeout = self.options.timeout;
        Deadline::after(timeout.map(|timeout| timeout.saturating_sub(self.spent)))
    }

    pub fn finish(self) -> Result<Outcome, Error> {
        let deadline = self.deadline();
        let _span = self.span.entered();
        let test = implement(&self.test, &self.model, self.options)?;
        let prepared = self
            .prepared
            .unwrap_or_else(|| prepare_until(&test, &self.model, self.options, deadline));
        let prepared = match (prepared, deadline.check()) {
            (Err(error), Err(stop)) if error.kind() == ErrorKind::Limit => {
                return unanswered(&test, &self.model, self.options, stop);
            }
            (prepared, _) => prepared?,
        };
        let mut outcome = search(&test, &self.model, self.options, prepared, deadline)?;
        if outcome.answer.stopped.is_none()
            && let Some(successor) = standards::successor(&test, &self.model, self.options)
        {
            let options = Options {
                is_trial: true,
                ..self.options.until(deadline).states(false)
            };
            let warning = match run(&test, successor, &options) {
                Ok(later) => standards::difference(&outcome, &later),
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
}

/// The outcome of a run that was stopped before it had a pre-execution, and so has no events.
fn unanswered(test: &Test, model: &Model, options: &Options, stop: Stop) -> Result<Outcome, Error> {
    let mut idle = test.program().clone();
    for thread in idle.threads.iter_mut() {
        thread.ops.clear();
        thread.targets.iter_mut().for_each(|target| *target = 0);
    }
    let pre = unfold(&idle, &options.unfolding, Deadline::NEVER)
        .map_err(|error| error.locate(test.source()))?;
    let answer = Answer {
        stopped: Some(stop),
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
    (pre, warnings): Prepared,
    deadline: Deadline,
) -> Result<Outcome, Error> {
    let question = Question {
        listing: options.listing,
        is_one_of_many: options.is_one_of_many,
        is_verdict_alone: options.wants_verdict_alone,
        wants_counterexample: test.program().condition.quantifier == Quantifier::Forall
            || test
                .litmus()
                .prediction
                .is_some_and(|own| own.frequency != Frequency::Never),
    };
    let problem = Problem {
        pre: &pre,
        model: model.compiled(),
        deadline,
    };
    let mut answer = answer(problem, options.engine, question);
    if let Some(trap) = answer
        .traps
        .iter()
        .find(|trap| trap.kind == TrapKind::Error)
    {
        if trap.is_astray() && !options.unfolding.misaligned {
            let mut options = options.until(deadline);
            options.unfolding.misaligned = true;
            return run(test, model, &options);
        }
        return Err(refusal(trap).locate(test.source()));
    }
    let caveats = Review {
        test,
        model,
        options,
        problem,
    }
    .caveats(&mut answer);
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

fn refusal(trap: &Trap) -> Diagnostic {
    let error = Diagnostic::invalid(trap.span, trap.message).in_call(trap.call);
    match &trap.declaration {
        Some(declaration) => error.help(format!(
            "`{declaration}` in the initial state would hold it"
        )),
        None if trap.is_astray() => error.help("only a plain access may be misaligned"),
        None => error,
    }
}
