//! Tests the counterexample search against brute force, which runs every test of up to four
//! accesses.

use std::collections::BTreeSet;

use super::candidate::{Access, CandidateTest, TransactionMembership};
use super::*;
use crate::api::Model;
use crate::base::deadline::Deadline;
use crate::execution::Fate;
use crate::execution::Kind;
use crate::litmus::Notation;

fn side(name: &str, kind: Option<Kind>) -> ComparisonSide {
    ComparisonSide {
        label: name.into(),
        model: Model::builtin(name).unwrap(),
        kind,
    }
}

/// Returns a search space with only plain reads and writes.
fn plain_access_space(sides: [&ComparisonSide; 2]) -> SearchSpace {
    let default = SearchSpace::default_for(sides, None);
    SearchSpace {
        max_transactions: Some(0),
        barriers: vec![],
        allows_dependencies: false,
        allows_rmw: false,
        allows_acquire_release: false,
        ..default
    }
}

/// Returns every access that can follow `prefix`, with each choice of barrier, dependencies and
/// transaction. The source of a read and the final write are left unchosen.
fn possible_next_accesses(prefix: &[Access], space: &SearchSpace) -> Vec<Access> {
    let last = prefix.last();
    let at = prefix.len();
    let locations = prefix
        .iter()
        .map(|access| access.location + 2)
        .max()
        .unwrap_or(1)
        .min(space.max_locations.unwrap_or(9));
    let threads = last
        .map_or(0..=0, |last| last.thread..=last.thread + 1)
        .filter(|&thread| thread < space.max_threads.unwrap_or(9));
    let basics = threads.flat_map(|thread| {
        (0..locations).flat_map(move |location| {
            [false, true].map(|is_write| Access {
                thread,
                location,
                is_write,
                ..Access::default()
            })
        })
    });
    let mut all: Vec<Access> = basics.collect();
    let mut vary = |variants: &dyn Fn(&Access) -> Vec<Access>| {
        all = all
            .iter()
            .flat_map(|access| [vec![access.clone()], variants(access)].concat())
            .collect()
    };
    let continues_thread = |access: &Access| last.filter(|last| last.thread == access.thread);
    vary(&|a| {
        space
            .barriers
            .iter()
            .filter(|_| continues_thread(a).is_some())
            .map(|&barrier| Access {
                barrier: Some(barrier),
                ..a.clone()
            })
            .collect()
    });
    for read in (0..at).filter(|&read| space.allows_dependencies && !prefix[read].is_write) {
        let plus = |set: &BTreeSet<usize>| set.iter().copied().chain([read]).collect();
        let only_if = |fits: bool, access: Access| {
            if fits && prefix[read].thread == access.thread {
                vec![access]
            } else {
                vec![]
            }
        };
        vary(&|a| {
            only_if(
                true,
                Access {
                    address_dependencies: plus(&a.address_dependencies),
                    ..a.clone()
                },
            )
        });
        vary(&|a| {
            only_if(
                a.is_write,
                Access {
                    data_dependencies: plus(&a.data_dependencies),
                    ..a.clone()
                },
            )
        });
        vary(&|a| {
            only_if(
                true,
                Access {
                    branches_on: plus(&a.branches_on),
                    ..a.clone()
                },
            )
        });
    }
    vary(&|a| {
        let fresh = space.fates.iter().flat_map(|&fate| {
            space
                .kinds_for_fate(fate)
                .into_iter()
                .map(move |kind| TransactionMembership {
                    kind,
                    fate,
                    continues_transaction: false,
                })
        });
        let continued = continues_thread(a)
            .and_then(|last| last.transaction)
            .map(|tx| TransactionMembership {
                continues_transaction: true,
                ..tx
            });
        fresh
            .chain(continued)
            .filter(|_| space.has_transactions())
            .map(|tx| Access {
                transaction: Some(tx),
                ..a.clone()
            })
            .collect()
    });
    vary(&|a| {
        let stays = |last: &Access| {
            a.continues_transaction() || (a.transaction.is_none() && last.transaction.is_none())
        };
        let is_bare = a.barrier.is_none()
            && a.address_dependencies.is_empty()
            && a.branches_on.is_empty()
            && !a.data_dependencies.contains(&at.wrapping_sub(1));
        let fits = space.allows_rmw
            && a.is_write
            && is_bare
            && continues_thread(a)
                .is_some_and(|last| !last.is_write && last.location == a.location && stays(last));
        if fits {
            vec![Access {
                is_rmw_write: true,
                ..a.clone()
            }]
        } else {
            vec![]
        }
    });
    all
}

/// The maximum number of dependencies in a test that the brute-force enumeration tries. Four
/// accesses could have up to fifteen.
const MOST_DEPENDENCIES: usize = 2;

fn has_few_dependencies(accesses: &[Access]) -> bool {
    let own = |access: &Access| {
        access.address_dependencies.len()
            + access.data_dependencies.len()
            + access.branches_on.len()
    };
    accesses.iter().map(own).sum::<usize>() <= MOST_DEPENDENCIES
}

fn all_tests(size: usize, space: &SearchSpace) -> Vec<CandidateTest> {
    let grow = |programs: Vec<Vec<Access>>, _| {
        programs
            .iter()
            .flat_map(|p| {
                possible_next_accesses(p, space)
                    .into_iter()
                    .map(move |next| [&p[..], &[next]].concat())
            })
            .filter(|program| has_few_dependencies(program))
            .collect()
    };
    let programs: Vec<Vec<Access>> = (0..size).fold(vec![vec![]], grow);
    (0..size).fold(
        programs.into_iter().map(CandidateTest).collect(),
        |tests: Vec<CandidateTest>, at| {
            let outcomes = |test: &CandidateTest| {
                let own = &test.0[at];
                let rivals: Vec<usize> = (0..size)
                    .filter(|&other| {
                        other != at
                            && test.0[other].is_write
                            && test.0[other].location == own.location
                    })
                    .collect();
                let with = |access: Access| {
                    CandidateTest([&test.0[..at], &[access], &test.0[at + 1..]].concat())
                };
                let can_be_final = !own.is_aborted()
                    && rivals.iter().any(|&r| !test.0[r].is_aborted())
                    && rivals.iter().all(|&r| !test.0[r].is_final_write);
                let others: Vec<CandidateTest> = match own.is_write {
                    true => can_be_final
                        .then(|| {
                            with(Access {
                                is_final_write: true,
                                ..own.clone()
                            })
                        })
                        .into_iter()
                        .collect(),
                    false => rivals
                        .iter()
                        .map(|&source| {
                            with(Access {
                                reads_from: Some(source),
                                ..own.clone()
                            })
                        })
                        .collect(),
                };
                [vec![test.clone()], others].concat()
            };
            tests.iter().flat_map(outcomes).collect()
        },
    )
}

/// Returns the tests that result from dropping one access. Where two barriers become adjacent,
/// either one is kept.
fn tests_with_one_access_dropped(test: &CandidateTest) -> Vec<CandidateTest> {
    let mut smaller = Vec::new();
    for gone in (0..test.0.len())
        .filter(|&gone| test.0.iter().all(|access| access.reads_from != Some(gone)))
    {
        let own = &test.0[gone];
        let is_first = gone == 0 || test.0[gone - 1].thread != own.thread;
        for keep_own_barrier in [false, true] {
            let mut copy = test.clone();
            if let Some(next) = copy
                .0
                .get_mut(gone + 1)
                .filter(|next| next.thread == own.thread)
            {
                next.barrier = if is_first {
                    None
                } else if keep_own_barrier {
                    own.barrier
                } else {
                    next.barrier
                };
                next.branches_on.extend(&own.branches_on);
                next.is_rmw_write = false;
                for tx in next.transaction.iter_mut() {
                    tx.continues_transaction &= own.continues_transaction();
                }
            }
            smaller.push(
                copy.reordered(
                    &(0..test.0.len())
                        .filter(|&kept| kept != gone)
                        .collect::<Vec<_>>(),
                ),
            );
        }
    }
    // The dropped access may have served only to observe which write is last in coherence order, so
    // also try asking for each write as the final value.
    let with_final = |(test, at): (&CandidateTest, usize)| {
        let rivals = || {
            test.0
                .iter()
                .filter(|other| other.is_write && other.location == test.0[at].location)
        };
        let fits = test.0[at].is_write
            && rivals().count() > 1
            && rivals().all(|rival| !rival.is_final_write);
        let mut copy = test.clone();
        copy.0[at].is_final_write = true;
        fits.then_some(copy)
    };
    let places = smaller
        .iter()
        .flat_map(|test| (0..test.0.len()).map(move |at| (test, at)));
    places
        .filter_map(with_final)
        .chain(smaller.iter().cloned())
        .collect()
}

fn assert_search_matches_brute_force(
    forbids: &ComparisonSide,
    allows: &ComparisonSide,
    space: &SearchSpace,
    most: usize,
) {
    let text = |test: &CandidateTest| test.normalized().to_exec_source("t\n", true);
    let mut search = CounterexampleSearch::new(forbids, allows, space, Deadline::NEVER);
    let mut distinguishing = Vec::new();
    for size in 1..=most {
        let mut seen = BTreeSet::new();
        let tests = all_tests(size, space)
            .into_iter()
            .filter(|test| seen.insert(text(test)));
        distinguishing
            .extend(tests.filter(|test| matches!(search.distinguishes_models(test), Ok(true))));
        search.search_next_size(true).unwrap();
    }
    let known: BTreeSet<String> = distinguishing.iter().map(text).collect();
    let is_minimal = |test: &&CandidateTest| {
        let mut pending = vec![CandidateTest::clone(test)];
        let mut seen = BTreeSet::new();
        while let Some(next) = pending.pop() {
            for inner in [
                next.one_step_weakenings(space),
                tests_with_one_access_dropped(&next),
            ]
            .concat()
            {
                if known.contains(&text(&inner)) {
                    return false;
                }
                pending.extend(seen.insert(text(&inner)).then_some(inner));
            }
        }
        true
    };
    let expected: BTreeSet<String> = distinguishing.iter().filter(is_minimal).map(text).collect();
    assert!(!expected.is_empty());
    let found: Vec<String> = search
        .minimal_tests
        .iter()
        .filter(|test| has_few_dependencies(&test.0))
        .map(text)
        .collect();
    let missed: Vec<&String> = expected
        .iter()
        .filter(|test| !found.contains(test))
        .collect();
    let spare: Vec<&String> = found
        .iter()
        .filter(|test| !expected.contains(*test))
        .collect();
    assert!(
        missed.is_empty() && spare.is_empty(),
        "missed {missed:#?}, spare {spare:#?}"
    );
    assert_eq!(found.len(), expected.len(), "a test was found twice");
}

#[test]
fn complete_with_barriers_and_updates() {
    let sc = side("sc", None);
    let tso = side("tso", None);
    let armv8 = side("armv8", None);
    let space = SearchSpace {
        allows_rmw: true,
        barriers: vec![Barrier::named("fence").unwrap()],
        ..plain_access_space([&sc, &tso])
    };
    assert_search_matches_brute_force(&sc, &tso, &space, 4);
    assert_search_matches_brute_force(&tso, &armv8, &space, 4);
}

#[test]
fn complete_with_dependencies_and_a_recursive_model() {
    let ppc = side("ppc", None);
    let weak = Model::parse("coherent", "acyclic po-loc | rf | co | fr").unwrap();
    let weak = ComparisonSide {
        label: "coherent".into(),
        model: weak,
        kind: None,
    };
    let space = SearchSpace {
        allows_dependencies: true,
        max_threads: Some(2),
        max_locations: Some(2),
        ..plain_access_space([&ppc, &weak])
    };
    assert_search_matches_brute_force(&ppc, &weak, &space, 4);
}

#[test]
fn complete_with_committed_transactions() {
    let isolated = side("tso", Some(Kind::Isolated));
    let relaxed = side("tso", Some(Kind::Relaxed));
    let space = SearchSpace {
        max_transactions: None,
        fates: vec![Fate::Committed],
        max_locations: Some(2),
        ..plain_access_space([&isolated, &relaxed])
    };
    assert_search_matches_brute_force(&isolated, &relaxed, &space, 4);
}

#[test]
fn complete_with_aborts_and_free_kinds() {
    let default = side("sc", None);
    let printed = ComparisonSide {
        model: default.model.as_printed().unwrap(),
        ..default.clone()
    };
    assert_search_matches_brute_force(
        &printed,
        &default,
        &SearchSpace {
            max_transactions: None,
            ..plain_access_space([&printed, &default])
        },
        3,
    );
}

/// Returns the threads of each counterexample of up to `most` accesses, as in `Wx1 Ry0 | Wy1 Rx0`.
fn counterexample_outlines(
    forbids: &ComparisonSide,
    allows: &ComparisonSide,
    space: &SearchSpace,
    most: usize,
) -> Vec<String> {
    let mut search = CounterexampleSearch::new(forbids, allows, space, Deadline::NEVER);
    for _ in 0..most {
        search.search_next_size(true).unwrap();
    }
    let threads = |found: &Counterexample| {
        found
            .text
            .lines()
            .filter_map(|line| Some(line.strip_prefix("Thread ")?[3..].to_owned()))
            .collect::<Vec<_>>()
            .join(" | ")
    };
    search.counterexamples.iter().map(threads).collect()
}

fn assert_finds(
    forbids: &ComparisonSide,
    allows: &ComparisonSide,
    limit: impl Fn(SearchSpace) -> SearchSpace,
    most: usize,
    wanted: &str,
) {
    let all = counterexample_outlines(
        forbids,
        allows,
        &limit(SearchSpace::default_for([forbids, allows], None)),
        most,
    );
    assert!(
        all.iter().any(|test| test == wanted),
        "{wanted} is not among {all:#?}"
    );
}

#[test]
fn finds_the_classic_tests() {
    let [sc, tso, armv8, ppc] = ["sc", "tso", "armv8", "ppc"].map(|name| side(name, None));
    let plain = |space| SearchSpace {
        max_transactions: Some(0),
        ..space
    };
    assert_finds(&sc, &tso, plain, 4, "Wx1 Ry0 | Wy1 Rx0");
    assert_finds(&tso, &armv8, plain, 4, "Wx1 Wy1 | Ry1 Rx0");
    let only_dependencies = |space| SearchSpace {
        barriers: vec![],
        allows_rmw: false,
        allows_acquire_release: false,
        ..plain(space)
    };
    assert_finds(
        &armv8,
        &ppc,
        only_dependencies,
        5,
        "Wx1 | Rx1 data Wy1 | Ry1 addr Rx0",
    );
}

#[test]
fn finds_the_differences_that_transactions_make() {
    let tso = side("tso", None);
    let htm = side("tso-htm", None);
    assert_finds(
        &side("tso", Some(Kind::Isolated)),
        &side("tso", Some(Kind::Relaxed)),
        |space| space,
        3,
        "< Wx1 Wx2 > | Rx1",
    );
    assert_finds(
        &ComparisonSide {
            model: tso.model.as_printed().unwrap(),
            ..tso.clone()
        },
        &tso,
        |space| space,
        2,
        "< Wx1 abort> Rx0",
    );
    let committed = |space| SearchSpace {
        fates: vec![Fate::Committed],
        kinds: vec![Kind::Isolated],
        ..space
    };
    assert_finds(&htm, &tso, committed, 4, "< Wx1 > Ry0 | < Wy1 > Rx0");
}

#[test]
fn writes_each_assembly_language() {
    for (architecture, model) in [
        (Notation::X86_64, "tso"),
        (Notation::AArch64, "armv8"),
        (Notation::Ppc, "ppc"),
        (Notation::Arm, "armv7"),
        (Notation::Riscv, "riscv"),
    ] {
        let weak = Model::parse("weak", "acyclic lift(po-loc | rf | co | fr)").unwrap();
        let own = side(model, None);
        let weak = ComparisonSide {
            label: "weak".into(),
            model: weak,
            kind: None,
        };
        let space = SearchSpace {
            max_threads: Some(2),
            max_locations: Some(2),
            max_transactions: Some(0),
            ..SearchSpace::default_for([&own, &weak], Some(architecture))
        };
        let to_exec_source = SearchSpace {
            architecture: None,
            ..space.clone()
        };
        let mut search = CounterexampleSearch::new(&own, &weak, &to_exec_source, Deadline::NEVER);
        for _ in 0..4 {
            search.search_next_size(true).unwrap();
        }
        let in_assembly = CounterexampleSearch::new(&own, &weak, &space, Deadline::NEVER);
        assert!(search.minimal_tests.len() > 3);
        for test in &search.minimal_tests {
            assert!(
                matches!(in_assembly.distinguishes_models(test), Ok(true)),
                "{}",
                in_assembly.test_source(test, "t")
            );
        }
    }
}

#[test]
fn cubes_and_shards_lose_no_test() {
    let [forbids, allows] = [side("sc", None), side("armv8", None)];
    let minimal = |min_size_to_split, shard: &str| {
        let space = SearchSpace {
            shard: shard.parse().unwrap(),
            ..plain_access_space([&forbids, &allows])
        };
        let mut search = CounterexampleSearch::new(&forbids, &allows, &space, Deadline::NEVER);
        search.min_size_to_split = min_size_to_split;
        for _ in 0..4 {
            search.search_next_size(true).unwrap();
        }
        BTreeSet::from_iter(
            search
                .minimal_tests
                .iter()
                .map(|test| search.test_source(test, "t")),
        )
    };
    let whole = minimal(5, "1/1");
    assert!(whole.len() >= 6);
    assert!(minimal(2, "1/1") == whole);
    let shares = ["1/3", "2/3", "3/3"].map(|shard| minimal(2, shard));
    assert!(shares.iter().all(|share| *share != whole));
    assert!(BTreeSet::from_iter(shares.into_iter().flatten()) == whole);
}
