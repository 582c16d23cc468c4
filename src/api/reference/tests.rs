use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use proptest::sample::select;

use super::search::{Behaviour, search};
use crate::api::{Model, Options, Test, Verdict, prepare, run};
use crate::base::deadline::StopReason;
use crate::engine::{Engine, FinalStateDetail};
use crate::program::AddressDerivation;
use crate::random::executions::executions;
use crate::random::models::{UNUSUAL_MODELS, flagging_models};
use crate::random::programs::programs;
use crate::random::runner::{cases, check};
use crate::random::wide::programs_with_loops;

const ENGINES: [Engine; 5] = [
    Engine::Enum,
    Engine::Z3,
    Engine::Batsat,
    Engine::Auto,
    Engine::Dpor,
];

fn with_listing(options: &Options, listing: FinalStateDetail) -> Options {
    Options {
        listing,
        ..options.clone()
    }
}

/// Counting makes the unfolder keep every abort point and every iteration of a waiting loop.
fn reference(test: &Test, model: &Model, options: &Options) -> Option<Behaviour> {
    let mut unreduced = with_listing(options, FinalStateDetail::Counts);
    unreduced.unfolding.address_flow = AddressDerivation::MayBeCyclic;
    let (pre, _) = prepare(test, model, &unreduced).unwrap();
    search(&pre, model.compiled())
}

/// Returns how many engines were compared: none if the test is too large for the reference search,
/// and otherwise those that did not decline it.
fn compare(text: &str, model: &Model, options: &Options) -> Result<usize, TestCaseError> {
    let test = Test::parse(text).unwrap();
    let Some(expected) = reference(&test, model, options) else {
        return Ok(0);
    };
    let mut compared = ENGINES.len();
    for engine in ENGINES {
        for listing in [
            FinalStateDetail::Nothing,
            FinalStateDetail::States,
            FinalStateDetail::Counts,
        ] {
            let outcome =
                run(&test, model, &with_listing(options, listing).engine(engine)).unwrap();
            let context = format!("{engine:?}, {listing:?}, {}", model.name());
            if let Some(StopReason::Declined(_)) = outcome.answer.stop_reason {
                compared -= 1;
                break;
            }
            if outcome.verdict() == Verdict::Unknown {
                prop_assert!(
                    outcome.is_bounded() && expected.states.is_empty(),
                    "{context}"
                );
                continue;
            }
            prop_assert_eq!(
                outcome.verdict(),
                Verdict::from_allowed(expected.is_allowed),
                "{}",
                context
            );
            prop_assert_eq!(
                outcome.failed_assertions().next().is_some(),
                expected.fails_assertion,
                "{}",
                context
            );
            let flags = BTreeSet::from_iter(outcome.answer.flags.iter().map(|&(flag, _)| flag));
            prop_assert_eq!(&flags, &expected.flags, "{}", context);
            let states = outcome.states().unwrap_or_default().iter();
            let counts = BTreeMap::from_iter(
                states.map(|state| (state.numbers.clone(), state.executions().unwrap_or(0))),
            );
            match listing {
                FinalStateDetail::Nothing => {}
                FinalStateDetail::States => {
                    prop_assert!(counts.keys().eq(expected.states.keys()), "{context}")
                }
                FinalStateDetail::Counts => {
                    prop_assert_eq!(&counts, &expected.states, "{}", context);
                    prop_assert!(outcome.is_bounded() || !expected.is_cut, "{context}");
                }
            }
        }
    }
    Ok(compared)
}

/// Compares the engines with the reference search on `count` pairs of a test and a model.
fn compare_on(
    count: u32,
    texts: impl Strategy<Value = String>,
    models: impl Strategy<Value = String>,
    options: &Options,
) {
    let (compared, compared_by_all) = (Cell::new(0), Cell::new(0));
    check(cases(count), (texts, models), |(text, model)| {
        let model = Model::builtin(&model).or_else(|_| Model::parse("random", &model));
        let engines = compare(&text, &model.unwrap(), options)?;
        compared.set(compared.get() + u32::from(engines > 0));
        compared_by_all.set(compared_by_all.get() + u32::from(engines == ENGINES.len()));
        Ok(())
    });
    assert!(
        2 * compared.get() > cases(count),
        "most tests were too large"
    );
    assert!(
        5 * compared_by_all.get() > compared.get(),
        "nearly all tests were declined"
    );
}

fn models() -> impl Strategy<Value = String> {
    let built_in = [
        "sc",
        "tso",
        "armv8",
        "ppc",
        "armv7",
        "riscv",
        "tso-htm",
        "armv8-htm",
        "ppc-htm",
    ];
    select([&built_in[..], &UNUSUAL_MODELS].concat()).prop_map(String::from)
}

fn execution_texts() -> impl Strategy<Value = String> {
    executions().prop_map(|execution| execution.text_of(|_| true))
}

#[test]
fn on_executions() {
    compare_on(150, execution_texts(), models(), &Options::new());
}

#[test]
fn on_programs_with_transactions() {
    let texts =
        programs(&["relaxed", "isolated", "undoable"]).prop_map(|program| program.text(false));
    compare_on(100, texts, models(), &Options::new());
}

#[test]
fn on_programs_with_loops_assertions_and_symmetric_threads() {
    let texts = (programs_with_loops(), select(&["", "assert(a != 1);"][..]))
        .prop_map(|(program, ending)| program.text_ending_with(ending));
    compare_on(100, texts, models(), &Options::new().unroll(1));
}

/// The engines evaluate flags lazily, and the reference search evaluates every node.
#[test]
fn on_models_with_flags() {
    let texts = programs(&["isolated"]).prop_map(|program| program.text(true));
    compare_on(
        100,
        texts,
        flagging_models(),
        &Options::new().spontaneous_aborts(false),
    );
}
