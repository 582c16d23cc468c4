//! Gives a question to the requested engine or, under `auto`, to whichever engine is quicker.
//!
//! Nothing in a large test predicts which engine is quicker, and either may take a thousand times
//! as long as the other. The two therefore run as a portfolio: the engine that usually wins starts
//! first, the other joins it, and the first complete answer is used. On one core this takes at most
//! twice the time of the quicker engine, plus the head start.

use std::time::{Duration, Instant};

use super::answer::{Answer, FinalStateDetail, Question, answer_using_search};
use super::enumerate::OVER_BUDGET;
use super::search::Problem;
use super::selection::Engine;
use super::z3::is_small_test;
use crate::base::limits;

/// How long the first engine of a portfolio runs alone before the second engine starts.
const HEAD_START: Duration = Duration::from_millis(50);

/// How many partial choices the enumerator may try on a list of states before Z3 joins it. This is
/// enough for nearly every litmus test, which then needs no second thread.
const LISTING_BUDGET: u64 = 10_000;

/// How many partial choices the enumerator may try on a small test's verdict before Z3 takes over.
/// Trying this many takes less time than starting Z3.
const VERDICT_BUDGET: u64 = 2000;

/// Answers `question` with `engine`. For `Engine::Auto`, selects the engines by the kind of
/// question and the size of the test.
pub(crate) fn answer(problem: Problem, engine: Engine, question: Question) -> Answer {
    match (engine, question.final_state_detail) {
        (Engine::Z3, _) => answer_with_z3(problem, question.with_execution_counts()),
        (Engine::Batsat, _) => answer_with_batsat(problem, question.with_execution_counts()),
        (Engine::Enum, _) => answer_with_enumerator(problem, question, u64::MAX),
        (Engine::Auto | Engine::Dpor, _) if question.is_one_of_many => {
            answer_with_batsat(problem, question)
        }
        (Engine::Auto | Engine::Dpor, FinalStateDetail::Nothing) if is_small_test(problem.pre) => {
            let alone = answer_with_enumerator(problem, question, VERDICT_BUDGET);
            if alone.stop_reason == Some(OVER_BUDGET) {
                answer_with_z3(problem, question)
            } else {
                alone
            }
        }
        (Engine::Auto | Engine::Dpor, FinalStateDetail::Nothing) => {
            run_portfolio(problem, question, Engine::Z3)
        }
        (Engine::Auto | Engine::Dpor, FinalStateDetail::States | FinalStateDetail::Counts) => {
            let alone = answer_with_enumerator(problem, question, LISTING_BUDGET);
            if alone.stop_reason == Some(OVER_BUDGET) {
                run_portfolio(problem, question, Engine::Enum)
            } else {
                alone
            }
        }
    }
}

fn answer_with_z3(problem: Problem, question: Question) -> Answer {
    answer_using_search(problem, &mut problem.z3_search(), Engine::Z3, question)
}

fn answer_with_batsat(problem: Problem, question: Question) -> Answer {
    answer_using_search(
        problem,
        &mut problem.batsat_search(),
        Engine::Batsat,
        question,
    )
}

fn answer_with_enumerator(problem: Problem, question: Question, budget: u64) -> Answer {
    answer_using_search(
        problem,
        &mut problem.enumerator(budget),
        Engine::Enum,
        question.with_execution_counts(),
    )
}

/// Runs Z3 and the enumerator concurrently, with a head start for `first_engine`, and returns the
/// first complete answer. Z3 runs on the calling thread, which owns the Z3 context.
fn run_portfolio(problem: Problem, question: Question, first_engine: Engine) -> Answer {
    let start = Instant::now();
    let (deadline, is_over) = problem.deadline.with_own_signal();
    let problem = Problem {
        deadline: &deadline,
        ..problem
    };
    let wait_to_start = |engine| {
        if engine != first_engine {
            is_over.wait(HEAD_START);
        }
    };
    let span = tracing::Span::current();
    let enumerate = || {
        let _span = span.enter();
        wait_to_start(Engine::Enum);
        let answer = answer_with_enumerator(problem, question, u64::MAX);
        is_over.raise();
        answer
    };
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(limits::STACK_BYTES);
        let Ok(enumerator_thread) = builder.spawn_scoped(scope, enumerate) else {
            return answer_with_z3(problem, question);
        };
        wait_to_start(Engine::Z3);
        let solved = answer_with_z3(problem, question);
        if solved.stop_reason.is_some() {
            // A test that is too large for Z3 may suit the enumerator. The enumerator may also
            // never finish, so it gets only a limited extra time.
            is_over.wait(start.elapsed() + Duration::from_secs(1));
        }
        let is_overtaken = solved.stop_reason.is_some() && is_over.is_raised();
        is_over.raise();
        match enumerator_thread.join() {
            Ok(enumerated) if is_overtaken && prefers_enumerator_answer(&enumerated, &solved) => {
                enumerated
            }
            // The enumerator's stop cancelled Z3, so the enumerator's reason is the one to report.
            Ok(enumerated) if is_overtaken => Answer {
                stop_reason: enumerated.stop_reason,
                ..solved
            },
            _ => solved,
        }
    })
}

/// Returns whether to use the enumerator's answer in place of Z3's incomplete one: either the
/// enumerator finished, or Z3 has no witness that would be lost.
fn prefers_enumerator_answer(enumerated: &Answer, solved: &Answer) -> bool {
    enumerated.stop_reason.is_none() || solved.witness.is_none()
}
