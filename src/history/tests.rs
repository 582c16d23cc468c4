//! Tests the published implications between correctness criteria on random histories. An example
//! history shows that each converse is false.

use std::cell::RefCell;

use proptest::prelude::*;

use super::Criterion::*;
use super::*;
use crate::analysis::judgement::HistoryChecker;
use crate::api::Model;
use crate::base::deadline::Deadline;
use crate::base::source::Source;
use crate::random::runner::check;

pub(super) fn parse(text: &str) -> Result<History, crate::Error> {
    History::parse(&Source::new("test", format!("HISTORY t\n{text}"))?)
}

pub(super) fn holds(criterion: Criterion, history: &History) -> bool {
    let verdict = criterion
        .judge(history, Deadline::NEVER)
        .map(|verdict| verdict.unwrap().holds());
    verdict.unwrap_or_else(|| {
        HistoryChecker {
            model: &Model::builtin("sc").unwrap(),
            timeout: None,
            cancellation: None,
            always_finds_needless_aborts: false,
        }
        .check(history, &[criterion])
        .criteria[0]
            .holds()
            .unwrap()
    })
}

/// Generates well-formed histories with unique written values and mostly legal reads. A commit is a
/// single event unless `tries` is true, when it may have a separate invocation.
pub(super) fn random_histories(tries: bool) -> impl Strategy<Value = String> {
    prop::collection::vec((0..4usize, 0..10u8, 0..2usize, 0..8usize), 2..14).prop_map(
        move |steps| {
            let mut words = Vec::new();
            let mut writes = Vec::<(usize, usize)>::new();
            let mut committed = [0, 0];
            let mut has_ended = [false; 4];
            let mut has_tried = [false; 4];
            let mut is_closed = [[false; 2]; 4];
            for (txn, action, variable, pick) in steps {
                let name = ["x", "y"][variable];
                let values = |of: Option<usize>, variable: usize| {
                    let fits = |&value: &usize| {
                        writes[value - 1].1 == variable
                            && of.is_none_or(|of| writes[value - 1].0 == of)
                    };
                    (1..=writes.len()).filter(fits).collect::<Vec<_>>()
                };
                match action {
                    _ if has_ended[txn] => {}
                    0..=3 if !has_tried[txn] => {
                        let any = [vec![0], values(None, variable)].concat();
                        let legal = values(Some(txn), variable)
                            .pop()
                            .unwrap_or(committed[variable]);
                        words.push(format!(
                            "r{txn}({name},{})",
                            if pick < 5 {
                                legal
                            } else {
                                any[pick % any.len()]
                            }
                        ));
                    }
                    4..=6 if !has_tried[txn] && !is_closed[txn][variable] => {
                        writes.push((txn, variable));
                        is_closed[txn][variable] = pick > 2;
                        words.push(format!(
                            "w{txn}({name},{}){}",
                            writes.len(),
                            if pick > 2 { "!" } else { "" }
                        ));
                    }
                    7 if tries && !has_tried[txn] => {
                        has_tried[txn] = true;
                        words.push(format!("try{txn}"))
                    }
                    _ => {
                        has_ended[txn] = true;
                        committed = [0, 1].map(|v| {
                            values(Some(txn), v)
                                .pop()
                                .filter(|_| pick > 1)
                                .unwrap_or(committed[v])
                        });
                        words.push(format!("{}{txn}", if pick > 1 { 'c' } else { 'a' }));
                    }
                }
            }
            words.join(" ")
        },
    )
}

/// A stronger criterion, a weaker criterion, and a history that meets only the weaker.
type Inclusion = (Criterion, Criterion, &'static str);

const EARLY_RELEASE: &str = "w1(x,1)! r2(x,1) c1 c2";
const BLIND_WRITE: &str = "r1(x,0) w2(x,1) w2(y,1) c2 w1(y,2) c1";
const ONLY_LOCALLY_OPAQUE: &str = "r1(x,0) w3(x,1) c3 r2(x,1) r2(y,0) w1(y,1) c1";

fn assert_strict_inclusions(inclusions: &[Inclusion], tries: bool, cases: u32) {
    for &(stronger, weaker, between) in inclusions {
        let between = parse(between).unwrap();
        assert!(
            holds(weaker, &between) && !holds(stronger, &between),
            "{stronger:?} {weaker:?}"
        );
    }
    let seen = RefCell::new(vec![[false; 2]; inclusions.len()]);
    check(cases, random_histories(tries), |text| {
        let history = parse(&text).unwrap();
        for (index, &(stronger, weaker, _)) in inclusions.iter().enumerate() {
            let applies = holds(stronger, &history);
            seen.borrow_mut()[index][usize::from(applies)] = true;
            prop_assert!(
                !applies || holds(weaker, &history),
                "{stronger:?} but not {weaker:?}"
            );
        }
        Ok(())
    });
    assert!(seen.borrow().iter().all(|seen| *seen == [true; 2]));
}

#[test]
fn inclusions_that_hold_with_commits_pending() {
    let inclusions = [
        (Tms2, Opacity, BLIND_WRITE),
        (Opacity, FinalStateOpacity, EARLY_RELEASE),
        (Opacity, Tms1, "w1(x,1) try1 r2(x,1) a1 a2"),
        (
            Opacity,
            ElasticOpacity,
            "elastic 1\nr1(y,0) w1(x,1) r2(x,1) r1(x,1) r1(y,0) c2 c1",
        ),
        (Opacity, BetaLastUseOpacity, EARLY_RELEASE),
        (
            BetaLastUseOpacity,
            LastUseOpacity,
            "may-abort 1\nw1(x,1)! r2(x,1) c1 c2",
        ),
        (LastUseOpacity, StrictSerializability, "r1(x,5) a1"),
        (
            FinalStateOpacity,
            StrictSerializability,
            ONLY_LOCALLY_OPAQUE,
        ),
        (
            StrictSerializability,
            Serializability,
            "w1(x,1) c1 r2(x,0) c2",
        ),
    ];
    assert_strict_inclusions(&inclusions, true, 3000);
}

#[test]
fn inclusions_that_hold_where_a_commit_is_one_step() {
    let inclusions = [
        (ConflictOpacity, Opacity, BLIND_WRITE),
        (Opacity, LocalOpacity, ONLY_LOCALLY_OPAQUE),
        (ConflictOpacity, ConflictLocalOpacity, ONLY_LOCALLY_OPAQUE),
        (ConflictLocalOpacity, LocalOpacity, BLIND_WRITE),
        (LocalOpacity, Vwc, "r2(x,0) w1(x,1) c1 w3(y,1) c3 r2(y,1)"),
        (Opacity, LiveOpacity, EARLY_RELEASE),
        (Opacity, Aca, "r1(x,0) w2(x,1) c2 r1(x,1)"),
        (LastUseOpacity, Recoverability, "r1(x,0) w2(x,1) c2 r1(x,1)"),
        (Rigorousness, Strictness, "r1(x,0) w2(x,1) c2 c1"),
        (Aca, Recoverability, EARLY_RELEASE),
    ];
    assert_strict_inclusions(&inclusions, false, 3000);
}

#[test]
fn a_final_state_opaque_history_is_legal_under_sc() {
    assert_strict_inclusions(
        &[(FinalStateOpacity, ModelOpaque, "w1(x,1) c1 r2(x,0) c2")],
        true,
        300,
    );
}

#[test]
fn a_rigorous_history_with_legal_reads_is_opaque() {
    let illegal = parse("r1(x,1) c1").unwrap();
    assert!(holds(Rigorousness, &illegal) && !holds(Opacity, &illegal));
    check(3000, random_histories(false), |text| {
        let history = parse(&text).unwrap();
        let verdict = ConflictOpacity
            .judge(&history, Deadline::NEVER)
            .unwrap()
            .unwrap();
        // An illegal read is reported as a different fault, so the only other way to fail is a
        // cycle.
        prop_assert!(
            !(holds(Rigorousness, &history)
                && matches!(
                    verdict,
                    CriterionVerdict::Fails(_, CriterionViolation::Cycle(_))
                ))
        );
        prop_assert!(!verdict.holds() || holds(Opacity, &history));
        Ok(())
    });
}

#[test]
fn a_failure_names_the_shortest_failing_prefix() {
    check(1000, random_histories(true), |text| {
        let history = parse(&text).unwrap();
        for criterion in [
            Opacity,
            LastUseOpacity,
            Tms1,
            Tms2,
            ConflictOpacity,
            Strictness,
        ] {
            if let CriterionVerdict::Fails(length, _) =
                criterion.judge(&history, Deadline::NEVER).unwrap().unwrap()
            {
                let prefix = |length: usize| history.with_events(history.events[..length].into());
                prop_assert!(
                    !holds(criterion, &prefix(length)) && holds(criterion, &prefix(length - 1)),
                    "{criterion:?}"
                );
            }
        }
        Ok(())
    });
}

#[test]
fn a_closing_write_can_spoil_an_earlier_read() {
    // Until T1 makes its closing write of y, T2 sees only T1's write of x.
    let spoilt = parse("w1(x,1)! r2(x,1) r2(y,0) w1(y,1)! w3(z,1)").unwrap();
    assert!(matches!(
        LastUseOpacity.judge(&spoilt, Deadline::NEVER),
        Some(Ok(CriterionVerdict::Fails(4, _)))
    ));
}

#[test]
fn an_operation_after_a_commit_is_an_error_at_that_operation() {
    assert_eq!(
        parse("w1(x,1)\nc1\nr1(x,1)\nc2").unwrap_err().line(),
        Some(4)
    );
}
