//! Tests the model checker against published results, and against the correctness criteria of the
//! `history` module.

use proptest::prelude::Rng;

use super::bounded::{ClaimedProperty, ProgramBounds, Sgt, Sva, explore};
use super::graph::{Graph, Node};
use super::inclusion::{Automaton, SubsetAutomaton, find_rejected_run};
use super::reference::ReferenceAutomaton;
use super::vocabulary::VisibleStep;
use super::*;
use crate::base::deadline::Deadline;
use crate::base::source::Source;
use crate::history::{Criterion, History};

/// Returns whether the conflict graph of the transactions of `word` is acyclic, exactly as section
/// 2 of "Model Checking Transactional Memories" defines it.
fn is_serializable(word: &[VisibleStep], only_committed: bool) -> bool {
    let mut transactions: Vec<Vec<usize>> = Vec::new();
    let ends = |at: usize| matches!(word[at].1, None | Some(Command::Commit));
    for (at, letter) in word.iter().enumerate() {
        match transactions
            .iter_mut()
            .rfind(|own| word[own[0]].0 == letter.0)
        {
            Some(own) if !ends(own[own.len() - 1]) => own.push(at),
            _ => transactions.push(vec![at]),
        }
    }
    let commit = |own: &[usize]| {
        own.last()
            .copied()
            .filter(|&at| word[at].1 == Some(Command::Commit))
    };
    transactions.retain(|own| !only_committed || commit(own).is_some());
    let writes = |own: &[usize], v, before| {
        own.iter()
            .any(|&at| at < before && word[at].1 == Some(Command::Write(v)))
    };
    // For each statement of `x` that conflicts with the commit of `y`, this closure tells whether
    // the statement comes first.
    let conflicts = |x: &[usize], y: &[usize]| {
        let conflicts = |&at: &usize| match word[at].1 {
            Some(Command::Read(v)) => !writes(x, v, at) && writes(y, v, word.len()),
            Some(Command::Commit) => (0..3)
                .map(Variable)
                .any(|v| writes(x, v, at) && writes(y, v, word.len())),
            _ => false,
        };
        commit(y).map_or(Vec::new(), |end| {
            x.iter()
                .copied()
                .filter(conflicts)
                .map(|at| at < end)
                .collect()
        })
    };
    let precedes = |x: &[usize], y: &[usize]| {
        x != y
            && (x[x.len() - 1] < y[0]
                || conflicts(x, y).contains(&true)
                || conflicts(y, x).contains(&false))
    };
    while let Some(first) = transactions
        .iter()
        .position(|y| !transactions.iter().any(|x| precedes(x, y)))
    {
        transactions.remove(first);
    }
    transactions.is_empty()
}

/// Asserts that the automaton agrees with the conflict graph on every extension of the sequence of
/// commands `word`, up to renaming of threads and variables. Returns the number of rejected words.
fn assert_agreement(
    automaton: &mut SubsetAutomaton<ReferenceAutomaton>,
    state: Node,
    word: &mut Vec<VisibleStep>,
    job: (Bounds, bool, usize),
) -> usize {
    let (bounds, only_committed, length) = job;
    let threads = word.iter().map(|letter| letter.0.0 + 1).max().unwrap_or(0);
    let variable = |command| match command {
        Some(Command::Read(v) | Command::Write(v)) => v.0 + 1,
        _ => 0,
    };
    let variables = word
        .iter()
        .map(|letter| variable(letter.1))
        .max()
        .unwrap_or(0);
    let mut rejected = 0;
    for thread in bounds.threads().filter(|thread| thread.0 <= threads) {
        for command in bounds
            .possible_commands()
            .map(Some)
            .chain([None])
            .filter(|&command| variable(command) <= variables + 1)
        {
            word.push(VisibleStep(thread, command));
            let next = automaton
                .successor(state, VisibleStep(thread, command))
                .unwrap();
            assert_eq!(
                next.is_some(),
                is_serializable(word, only_committed),
                "{word:?}"
            );
            match next {
                Some(next) if word.len() < length => {
                    rejected += assert_agreement(automaton, next, word, job)
                }
                _ => rejected += usize::from(next.is_none()),
            }
            word.pop();
        }
    }
    rejected
}

fn reference_automata(bounds: Bounds) -> [(SubsetAutomaton<ReferenceAutomaton>, bool); 2] {
    [
        (ReferenceAutomaton::strict_serializability(bounds), true),
        (ReferenceAutomaton::abort_consistency(bounds), false),
    ]
    .map(|(a, b)| (SubsetAutomaton::new(a, bounds.states), b))
}

#[test]
fn the_reference_automata_agree_with_the_conflict_graph_on_every_short_word() {
    for (threads, variables, length) in [(2, 2, 6), (2, 1, 7), (3, 1, 6)] {
        let bounds = Bounds::new(threads, variables).unwrap();
        for (mut automaton, only_committed) in reference_automata(bounds) {
            let initial = automaton.initial().unwrap();
            assert!(
                assert_agreement(
                    &mut automaton,
                    initial,
                    &mut Vec::new(),
                    (bounds, only_committed, length)
                ) > 0
            );
        }
    }
}

#[test]
fn the_reference_automata_agree_with_the_conflict_graph_on_long_random_words() {
    let bounds = Bounds::new(3, 2).unwrap();
    let commands: Vec<_> = bounds
        .possible_commands()
        .map(Some)
        .chain([None, Some(Command::Commit)])
        .collect();
    let mut generator = crate::random::runner::generator();
    let mut below = |limit: usize| generator.next_u32() as usize % limit;
    for (mut automaton, only_committed) in reference_automata(bounds) {
        let mut rejected = 0;
        for _ in 0..1500 {
            let mut word = Vec::new();
            let mut state = automaton.initial().ok();
            while let Some(here) = state.filter(|_| word.len() < 24) {
                word.push(VisibleStep(
                    Thread(below(3) as u8),
                    commands[below(commands.len())],
                ));
                state = automaton.successor(here, word[word.len() - 1]).unwrap();
                assert_eq!(
                    state.is_some(),
                    is_serializable(&word, only_committed),
                    "{word:?}"
                );
            }
            rejected += usize::from(state.is_none());
        }
        assert!(rejected > 100);
    }
}

fn two_thread_two_variable_system(algorithm: &impl Algorithm) -> System {
    System::new(algorithm, Bounds::new(2, 2).unwrap())
}

#[test]
fn a_saved_counterexample_fails_the_matching_criterion() {
    for (finding, criterion) in [
        (
            two_thread_two_variable_system(&BrokenTl2).check(Property::StrictSerializability),
            Criterion::ConflictOpacity,
        ),
        (
            two_thread_two_variable_system(&Occ).check(Property::AbortConsistency),
            Criterion::ConflictOpacity,
        ),
    ] {
        let Finding::Fails(run) = finding else {
            panic!("no counterexample")
        };
        let history =
            History::parse(&Source::new("saved", run.to_history("saved")).unwrap()).unwrap();
        assert!(
            !criterion
                .judge(&history, Deadline::NEVER)
                .unwrap()
                .unwrap()
                .holds(),
            "{run}"
        );
    }
}

/// A test algorithm that silently decides whether its commit will succeed, by whether the other
/// thread is waiting at that moment. It decides on its first command if `early`, else on commit.
struct SilentlyDeciding {
    decides_early: bool,
}

impl Algorithm for SilentlyDeciding {
    type State = (bool, Option<bool>);

    fn step(
        &self,
        command: Command,
        own: &mut Self::State,
        others: &mut [Self::State],
    ) -> Response {
        if !std::mem::replace(&mut own.0, true) {
            return Response::Working("wait", None);
        }
        own.0 = false;
        if self.decides_early || command == Command::Commit {
            own.1.get_or_insert(others[0].0);
        }
        if command == Command::Commit && own.1 == Some(true) {
            Response::Abort
        } else {
            Response::Done
        }
    }
}

#[test]
fn inclusion_is_of_languages_and_needs_no_simulation() {
    // After a read, the algorithm that decides at commit time is in a state that can still both
    // commit and abort. The algorithm that decides early has no such state, so there is no
    // simulation.
    let early = two_thread_two_variable_system(&SilentlyDeciding {
        decides_early: true,
    });
    let late = two_thread_two_variable_system(&SilentlyDeciding {
        decides_early: false,
    });
    assert_eq!(late.is_at_most_as_liberal_as(&early), Finding::Holds);
    assert_eq!(late.is_included_in(&late), Finding::Holds);
}

#[test]
fn exceeding_the_state_limit_gives_an_unknown_result() {
    let system = System::new(&Tl2, Bounds::new(2, 2).unwrap().most_states(100));
    assert_eq!(
        (system.states(), system.check(Property::AbortConsistency)),
        (None, Finding::Unknown)
    );
}

#[test]
fn the_seeded_bugs_are_caught_where_the_algorithms_pass() {
    let extent = ProgramBounds {
        transactions: 2,
        max_operations: 3,
        variables: 2,
        may_abort: false,
        requires_access_counts: false,
    };
    let local = [ClaimedProperty::Meets(Criterion::ConflictLocalOpacity)];
    let last_use = [ClaimedProperty::Meets(Criterion::LastUseOpacity)];
    let fails = |found: bounded::Exploration| {
        found
            .stop_reason
            .is_none()
            .then_some(found.claims[0].1.is_some())
    };
    assert_eq!(
        fails(explore(
            Sgt::AsPrinted,
            extent,
            &local,
            usize::MAX,
            Deadline::NEVER
        )),
        Some(false)
    );
    assert_eq!(
        fails(explore(
            Sgt::UncheckedReads,
            extent,
            &local,
            usize::MAX,
            Deadline::NEVER
        )),
        Some(true)
    );
    assert_eq!(
        fails(explore(
            Sva::AsPrinted,
            extent,
            &last_use,
            usize::MAX,
            Deadline::NEVER
        )),
        Some(false)
    );
    assert_eq!(
        fails(explore(
            Sva::CommitWithoutWaiting,
            extent,
            &last_use,
            usize::MAX,
            Deadline::NEVER
        )),
        Some(true)
    );
}

/// A reference automaton without its optimizations: no state is dropped as redundant or is
/// simplified.
struct UnprunedReference(ReferenceAutomaton);

impl Automaton for UnprunedReference {
    type State = <ReferenceAutomaton as Automaton>::State;

    fn initial(&self) -> Self::State {
        self.0.initial()
    }

    fn next(&self, state: &Self::State, letter: Option<VisibleStep>) -> Vec<Self::State> {
        self.0.next(state, letter)
    }
}

#[test]
fn dropping_subsumed_states_changes_no_finding() {
    let bounds = Bounds::new(2, 2).unwrap();
    let graphs = [
        Graph::explore(&Dstm, bounds),
        Graph::explore(&Occ, bounds),
        Graph::explore(&BrokenTl2, bounds),
    ];
    let mut lengths = Vec::new();
    for graph in graphs.iter().flatten() {
        for reference in [
            ReferenceAutomaton::strict_serializability(bounds),
            ReferenceAutomaton::abort_consistency(bounds),
        ] {
            let length =
                |run: Option<Run>| run.map(|run| run.word().to_string().split(' ').count());
            let pruned = length(find_rejected_run(graph, reference, bounds).unwrap());
            assert_eq!(
                pruned,
                length(find_rejected_run(graph, UnprunedReference(reference), bounds).unwrap())
            );
            lengths.push(pruned);
        }
    }
    assert!(lengths.contains(&None) && lengths.iter().any(Option::is_some));
}
