//! Tests the isolation levels against each other and against their cat models, and the fast
//! searches against the straightforward ones.

use std::cell::RefCell;

use proptest::prelude::*;

use crate::analysis::judgement::HistoryChecker;
use crate::api::Model;
use crate::base::deadline::Deadline;
use crate::history::Criterion::{self, *};
use crate::history::opacity::{
    du_opacity_problem, final_state_opacity_problem, solve_every_prefix,
    solve_every_prefix_unwindowed, solve_whole_history, strict_serializability_problem,
};
use crate::history::tests::{holds, parse, random_histories};
use crate::history::{Anomaly, CriterionVerdict, History};
use crate::random::runner::check;

use super::{BaseOrder, Level, judge_isolation_level};

const NEVER: &Deadline = Deadline::NEVER;
const LEVELS: [Criterion; 6] = [
    ReadCommitted,
    ReadAtomic,
    Causal,
    Prefix,
    ParallelSnapshot,
    SnapshotIsolation,
];

/// Generates histories of committed transactions in sessions. A read returns its transaction's own
/// write, or else 0 or another transaction's last write. `values` is the number of distinct values
/// that are written.
fn session_histories(values: usize) -> impl Strategy<Value = String> {
    let access = (any::<bool>(), 0..2usize, 0..12usize);
    let transaction = (0..4usize, prop::collection::vec(access, 1..4));
    prop::collection::vec(transaction, 2..6).prop_map(move |transactions| {
        let value = |txn: usize, step: usize| (3 * txn + step) % values + 1;
        let last_write = |txn: usize, before: usize, wanted: usize| {
            let mut steps = transactions[txn].1.iter().take(before);
            let step = steps.rposition(|&(writes, variable, _)| writes && variable == wanted)?;
            Some(value(txn, step))
        };
        let mut text = String::new();
        for (txn, (session, steps)) in transactions.iter().enumerate() {
            text += &format!("process p{session}: {txn}\n");
            for (step, &(writes, variable, pick)) in steps.iter().enumerate() {
                let others = (0..transactions.len())
                    .filter(|&other| other != txn && (other < txn || pick > 8));
                let mut sources = vec![0];
                sources.extend(others.filter_map(|other| last_write(other, 3, variable)));
                let (verb, value) = if writes {
                    ('w', value(txn, step))
                } else {
                    (
                        'r',
                        last_write(txn, step, variable).unwrap_or(sources[pick % sources.len()]),
                    )
                };
                text += &format!("{verb}{txn}(v{variable},{value}) ");
            }
            text += &format!("c{txn}\n");
        }
        text
    })
}

fn model_allows(model: &Model, history: &History) -> bool {
    let checker = HistoryChecker {
        model,
        timeout: None,
        cancellation: None,
        always_finds_needless_aborts: false,
    };
    checker.check(history, &[ModelOpaque]).criteria[0]
        .holds()
        .unwrap()
}

fn is_serializable_in_sessions(history: &History) -> bool {
    judge_isolation_level(history, Level::Serializable, BaseOrder::Sessions, NEVER)
        .unwrap()
        .holds()
}

#[test]
fn each_criterion_agrees_with_its_model() {
    let models = LEVELS.map(|level| Model::builtin(level.name()).unwrap());
    let serializable = Model::builtin("serializable").unwrap();
    let patterns = RefCell::new(std::collections::BTreeMap::<_, usize>::new());
    for values in [100, 2] {
        check(15_000, session_histories(values), |text| {
            let history = parse(&text).unwrap();
            let answers = LEVELS.map(|level| holds(level, &history));
            // Checking with the cat models is slow, so each combination of verdicts is checked at
            // most 12 times.
            let mut patterns = patterns.borrow_mut();
            let seen = patterns.entry((values, answers)).or_default();
            *seen += 1;
            if *seen > 12 {
                return Ok(());
            }
            prop_assert_eq!(
                answers,
                models.each_ref().map(|model| model_allows(model, &history))
            );
            prop_assert_eq!(
                is_serializable_in_sessions(&history),
                model_allows(&serializable, &history)
            );
            Ok(())
        });
    }
    assert!(patterns.borrow().len() >= 13, "{patterns:?}");
}

#[test]
fn each_level_implies_the_weaker_ones() {
    let inclusions = [
        (ReadAtomic, ReadCommitted),
        (Causal, ReadAtomic),
        (Prefix, Causal),
        (ParallelSnapshot, Causal),
        (SnapshotIsolation, Prefix),
        (SnapshotIsolation, ParallelSnapshot),
        (StrictSerializability, SnapshotIsolation),
    ];
    let are_strict = RefCell::new([false; 7]);
    check(
        20_000,
        prop_oneof![
            session_histories(100),
            session_histories(2),
            random_histories(true)
        ],
        |text| {
            let history = parse(&text).unwrap();
            for (index, (stronger, weaker)) in inclusions.into_iter().enumerate() {
                let meets_weaker = holds(weaker, &history);
                let meets_stronger = holds(stronger, &history);
                prop_assert!(meets_weaker || !meets_stronger, "{stronger:?} {weaker:?}");
                are_strict.borrow_mut()[index] |= meets_weaker != meets_stronger;
            }
            Ok(())
        },
    );
    assert_eq!(*are_strict.borrow(), [true; 7]);
}

#[test]
fn a_failure_with_unique_values_names_a_read_or_a_cycle() {
    check(3000, session_histories(100), |text| {
        let history = parse(&text).unwrap();
        for criterion in LEVELS
            .into_iter()
            .chain([Serializability, StrictSerializability])
        {
            let verdict = criterion.judge(&history, NEVER).unwrap().unwrap();
            prop_assert!(
                !matches!(
                    verdict,
                    CriterionVerdict::Fails(_, crate::history::CriterionViolation::NoOrder)
                ),
                "{criterion:?}"
            );
        }
        Ok(())
    });
}

#[test]
fn anomalies_have_their_names() {
    for (anomaly, text) in [
        (
            Anomaly::DirtyWrite,
            "w1(x1) w2(x2) w2(y2) w1(y1) c1 c2 [x1 << x2, y2 << y1]",
        ),
        (Anomaly::DirtyRead, "w1[x] r2[x] a1 c2"),
        (Anomaly::IntermediateRead, "w1[x] r2[x] w1[x] c1 c2"),
        (
            Anomaly::CircularInformationFlow,
            "w1[x] w2[y] r1[y] r2[x] c1 c2",
        ),
        (Anomaly::NonRepeatableRead, "r1[x] w2[x] c2 r1[x] c1"),
        (Anomaly::FracturedRead, "r1[x] w2[x] w2[y] c2 r1[y] c1"),
        (
            Anomaly::CausalityViolation,
            "w1(x1) c1 r2(x1) w2(y2) c2 r3(y2) r3(x0) c3",
        ),
        (Anomaly::LostUpdate, "r1[x] r2[x] w1[x] w2[x] c1 c2"),
        (
            Anomaly::LongFork,
            "w1(x1) c1 w2(y2) c2 r3(x1) r3(y0) c3 r4(y2) r4(x0) c4",
        ),
        (Anomaly::WriteSkew, "r1[x] r2[y] w1[y] w2[x] c1 c2"),
        (Anomaly::ReadOnly, "r2[y] w1[y] c1 r3[x] r3[y] c3 w2[x] c2"),
    ] {
        let verdict = Serializability.judge(&parse(text).unwrap(), NEVER);
        assert_eq!(verdict.unwrap().unwrap().anomaly(), Some(anomaly), "{text}");
    }
    let stale = StrictSerializability.judge(&parse("w1(x1) c1 r2(x0) c2").unwrap(), NEVER);
    assert_eq!(stale.unwrap().unwrap().anomaly(), Some(Anomaly::StaleRead));
    let forgetful = parse("process p: 1 2\nw1(x1) c1 r2(x0) c2").unwrap();
    let verdict = ReadAtomic.judge(&forgetful, NEVER).unwrap().unwrap();
    assert_eq!(verdict.anomaly(), Some(Anomaly::StaleSessionRead));
}

fn failing_prefix_length(verdict: CriterionVerdict) -> Option<usize> {
    match verdict {
        CriterionVerdict::Holds(_) => None,
        CriterionVerdict::Fails(length, _) => Some(length),
    }
}

#[test]
fn searching_the_whole_history_agrees_with_searching_each_prefix() {
    check(5000, random_histories(true), |text| {
        let history = parse(&text).unwrap();
        let plain = failing_prefix_length(
            solve_every_prefix(&history, NEVER, final_state_opacity_problem).unwrap(),
        );
        prop_assert_eq!(
            failing_prefix_length(super::opacity(&history, NEVER).unwrap()),
            plain
        );
        prop_assert_eq!(
            failing_prefix_length(
                solve_every_prefix_unwindowed(&history, NEVER, du_opacity_problem).unwrap()
            ),
            plain
        );
        prop_assert_eq!(
            judge_isolation_level(&history, Level::Serializable, BaseOrder::RealTime, NEVER)
                .unwrap()
                .holds(),
            solve_whole_history(&history, NEVER, strict_serializability_problem)
                .unwrap()
                .holds()
        );
        Ok(())
    });
}

#[test]
fn du_opacity_is_stronger_where_values_repeat() {
    // T2's read is legal only if T2 is serialized after T3, but T3 had not invoked its commit when
    // T2 read.
    let history = parse("w1(x,1) try1 r2(x,1) w3(x,1) c3 a1").unwrap();
    assert!(holds(Opacity, &history) && !holds(DuOpacity, &history));
    assert!(holds(
        DuOpacity,
        &parse("w1(x,1) try1 w3(x,1) c3 r2(x,1) a1").unwrap()
    ));
}

#[test]
fn freezing_old_transactions_changes_no_verdict() {
    let answers = RefCell::new([false; 2]);
    // A few long transactions stay open while many others come and go, and then read an old value.
    let lingering = prop::collection::vec((0..60usize, 60..130usize, 0..4usize), 1..4);
    check(40, (lingering, 2..200usize), |(lingering, values)| {
        let value = |txn: usize| txn % values + 1;
        let mut text = String::new();
        for txn in 1..130 {
            text += &format!("w{txn}(v{},{}) c{txn} ", txn % 3, value(txn));
            for (index, &(begin, end, age)) in lingering.iter().enumerate() {
                let own = 1000 + index;
                let seen = (begin + 4).saturating_sub(2 * age).max(1);
                if txn == begin + 1 {
                    text += &format!("r{own}(v{},{}) ", txn % 3, value(txn));
                } else if txn == end {
                    text += &format!("r{own}(v{},{}) c{own} ", seen % 3, value(seen));
                }
            }
        }
        let history = parse(&text).unwrap();
        let plain = failing_prefix_length(
            solve_every_prefix_unwindowed(&history, NEVER, final_state_opacity_problem).unwrap(),
        );
        let windowed = failing_prefix_length(
            solve_every_prefix(&history, NEVER, final_state_opacity_problem).unwrap(),
        );
        prop_assert_eq!(windowed, plain);
        prop_assert_eq!(
            failing_prefix_length(Opacity.judge(&history, NEVER).unwrap().unwrap()),
            plain
        );
        answers.borrow_mut()[usize::from(plain.is_some())] = true;
        Ok(())
    });
    assert_eq!(*answers.borrow(), [true; 2]);
}
