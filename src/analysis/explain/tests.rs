//! Tests explanations against the theorems that they rely on, mostly on random executions.

use std::cell::Cell;
use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;
use crate::api::{Model, Options, Test};
use crate::base::deadline::Deadline;
use crate::base::relation::BitSet;
use crate::execution::{Execution, Kind, LayoutRelation, TxId};
use crate::model::LegalityChecker;
use crate::random::executions::executions;
use crate::random::runner::check;

const GHB_MODELS: [&str; 3] = ["sc", "tso", "armv8"];

fn explainer_for(text: &str, model: &str, options: &Options) -> Explainer {
    Explainer::new(
        &Test::parse(text).unwrap(),
        &Model::builtin(model).unwrap(),
        options,
    )
    .unwrap()
}

/// Returns the pairs of thread events that lifting adds to `rfe`, under a model that allows
/// everything.
fn lifted_rfe(threads: &str, kinds: &[(&str, Kind)]) -> BTreeSet<String> {
    let options = kinds.iter().fold(Options::new(), |options, &(name, kind)| {
        options.kind_of(name, kind)
    });
    let model = Model::parse("anything", "let chb = po acyclic lift(po)").unwrap();
    let explainer = Explainer::new(
        &Test::parse(&format!("EXEC t\n{threads}")).unwrap(),
        &model,
        &options,
    )
    .unwrap();
    let witness = explainer.witness().unwrap();
    let named = NamedExecution::new(&explainer.outcome, &witness);
    let added = model
        .evaluate("lift(rfe) \\ rfe", &witness.execution, None)
        .unwrap()
        .value;
    let from = |from| added.successors(from).map(move |to| (from, to));
    (0..added.size())
        .flat_map(from)
        .map(|(from, to)| format!("{} {}", named.unique_name(from), named.unique_name(to)))
        .collect()
}

/// Expands each product of two lists of event names into pairs, and leaves out the pairs in `rfe`.
fn event_pairs_outside_rfe(products: &[(&str, &str)], rfe: &[&str]) -> BTreeSet<String> {
    let product = |&(from, to): &(&str, &str)| {
        from.split(' ')
            .flat_map(|from| to.split(' ').map(move |to| format!("{from} {to}")))
            .collect::<Vec<_>>()
    };
    products
        .iter()
        .flat_map(product)
        .filter(|pair| !rfe.contains(&pair.as_str()))
        .collect()
}

#[test]
fn lifted_edges_of_example_3_3() {
    let threads = "Thread 1: [ Wx1 Wu1 ]\nThread 2: Ry1 Rx1\nThread 3: < Wy1 Wz1 Ru1 >";
    let expected =
        event_pairs_outside_rfe(&[("Wu1", "Rx1"), ("Wx1 Wu1", "Wy1 Wz1 Ru1")], &["Wu1 Ru1"]);
    assert_eq!(lifted_rfe(threads, &[("T3", Kind::Relaxed)]), expected);
}

#[test]
fn lifted_edges_of_example_3_4() {
    let threads = "Thread 1: O:[ Wx1 I:< Wy1 Rz1 > Ru1 ]\nThread 2: a:Ry1 b:Rx1 Wz1 Wu1\nThread 3: ( c:Ry1 )\nThread 4: d:Rx1";
    let rfe = [
        "Wy1 a:Ry1",
        "Wx1 b:Rx1",
        "Wy1 c:Ry1",
        "Wx1 d:Rx1",
        "Wz1 Rz1",
        "Wu1 Ru1",
    ];
    let all = "Wx1 Wy1 Rz1 Ru1";
    let lifted = |outer, inner| lifted_rfe(threads, &[("O", outer), ("I", inner)]);
    let flat = event_pairs_outside_rfe(&[(all, "a:Ry1 b:Rx1 c:Ry1 d:Rx1"), ("Wz1 Wu1", all)], &rfe);
    assert_eq!(lifted(Kind::Isolated, Kind::Isolated), flat);
    assert_eq!(lifted(Kind::Isolated, Kind::Relaxed), flat);
    // Example 3.4 of Dongol, Jagadeesan and Riely treats thread 4 as a transaction, but prints it
    // without brackets.
    assert_eq!(
        lifted(Kind::Relaxed, Kind::Isolated),
        event_pairs_outside_rfe(&[("Rz1", "a:Ry1"), ("Wz1", "Wy1"), (all, "c:Ry1")], &rfe)
    );
    assert_eq!(
        lifted(Kind::Relaxed, Kind::Relaxed),
        event_pairs_outside_rfe(&[(all, "c:Ry1")], &rfe)
    );
}

/// Asserts that `edge` and, recursively, its parts are in the relations that they name. Returns the
/// number of edges checked.
fn check_derivation(edge: &Edge, failure: &IllegalityReason, model: &Model) -> usize {
    let execution = &failure.example.execution;
    let relation = model
        .evaluate(&edge.relation, execution, failure.checked_events.as_ref())
        .unwrap()
        .value;
    assert!(relation.contains(edge.from, edge.to), "{edge:?}");
    match &edge.derived_from[..] {
        [] => {}
        [source] if !edge.lifting_transactions.is_empty() => {
            let holds_both = |a, b| {
                edge.lifting_transactions.iter().any(|&tx| {
                    [a, b]
                        .iter()
                        .all(|&e| execution.transactions[tx].contained_events.contains(e))
                })
            };
            assert!(
                [(edge.from, source.from), (edge.to, source.to)]
                    .iter()
                    .all(|&(a, b)| a == b || holds_both(a, b))
            );
        }
        parts => {
            assert_eq!(
                (parts[0].from, parts[parts.len() - 1].to),
                (edge.from, edge.to),
                "{edge:?}"
            );
            // The derivation of an intersection has a complete path for each operand.
            let starts_again = |pair: &[Edge]| (pair[0].to, pair[1].from) == (edge.to, edge.from);
            assert!(
                parts
                    .windows(2)
                    .all(|pair| pair[0].to == pair[1].from || starts_again(pair)),
                "{edge:?}"
            );
        }
    }
    1 + edge
        .derived_from
        .iter()
        .map(|part| check_derivation(part, failure, model))
        .sum::<usize>()
}

#[test]
fn every_edge_of_every_explanation_is_in_the_relation_that_it_names() {
    let files = walkdir::WalkDir::new(concat!(env!("CARGO_MANIFEST_DIR"), "/litmus"))
        .into_iter()
        .map(Result::unwrap);
    let mut edges = 0;
    for file in files.filter(|file| {
        file.path()
            .extension()
            .is_some_and(|extension| extension == "litmus")
    }) {
        let test = Test::open(file.path()).unwrap();
        for expectation in test
            .litmus()
            .expectations
            .iter()
            .filter(|expectation| !expectation.allowed)
        {
            let model = Model::builtin(&expectation.model).unwrap();
            let refutation = Explainer::new(&test, &model, &Options::new())
                .unwrap()
                .refute()
                .unwrap();
            for failure in &refutation.failures {
                assert!(!failure.edges.is_empty(), "{file:?}");
                let is_cycle = failure.axiom.is_some_and(|axiom| {
                    model.rules().axioms[axiom].property != crate::model::Property::Empty
                });
                let next = failure.edges.iter().cycle().skip(1);
                assert!(
                    !is_cycle
                        || failure
                            .edges
                            .iter()
                            .zip(next)
                            .all(|(edge, next)| edge.to == next.from),
                    "{file:?}"
                );
                edges += failure
                    .edges
                    .iter()
                    .map(|edge| check_derivation(edge, failure, &model))
                    .sum::<usize>();
            }
        }
    }
    assert!(edges > 1000, "{edges}");
}

/// Calls `property` on some legal executions of each random test.
fn check_on_legal_executions(
    models: &[&str],
    property: impl Fn(&Model, &Execution) -> Result<(), TestCaseError>,
) {
    let legal = Cell::new(0);
    let models: Vec<Model> = models
        .iter()
        .map(|name| Model::builtin(name).unwrap())
        .collect();
    check(500, executions(), |random| {
        for model in &models {
            let test = Test::parse(&random.text_of(|_| true)).unwrap();
            for witness in Explainer::new(&test, model, &Options::new().engine(crate::Engine::Enum))
                .unwrap()
                .witnesses(4)
                .unwrap()
                .witnesses
            {
                legal.set(legal.get() + 1);
                property(model, &witness.execution)?;
            }
        }
        Ok(())
    });
    assert!(legal.get() > 300, "{legal:?}");
}

#[test]
fn the_automaton_reaches_its_final_state() {
    check_on_legal_executions(&GHB_MODELS, |model, execution| {
        let run = justify(model.compiled(), execution)
            .operational_replay
            .unwrap();
        let mut local = BTreeSet::new();
        let mut global = BTreeSet::new();
        for Transition { step, event } in
            run.map_err(|event| TestCaseError::fail(format!("stuck at {event}")))?
        {
            let source = execution
                .source_of(event)
                .filter(|&source| execution.events[source].site.is_some());
            let is_own = |&source: &usize| {
                LayoutRelation::SameThread
                    .relates(&execution.events[source], &execution.events[event])
            };
            let is_enabled = match step {
                TransitionKind::LocalWrite => local.insert(event),
                TransitionKind::LocalRead => {
                    source
                        .filter(is_own)
                        .is_some_and(|source| local.contains(&source))
                        && local.insert(event)
                }
                TransitionKind::Publication => local.contains(&event) && global.insert(event),
                TransitionKind::GlobalRead => {
                    source.is_none_or(|source| global.contains(&source)) && global.insert(event)
                }
            };
            prop_assert!(is_enabled, "{step:?} {event}");
        }
        let kept = execution
            .memory_accesses
            .without(&execution.transactions.undone_events);
        prop_assert_eq!(
            global,
            kept.iter()
                .filter(|&event| execution.events[event].site.is_some())
                .collect()
        );
        Ok(())
    });
}

#[test]
fn the_automaton_runs_where_the_printed_one_is_stuck() {
    for (threads, model) in [
        ("Thread 1: Wx1 Rx1 Ry0\nThread 2: Wy1 Ry1 Rx0", "tso"),
        (
            "Thread 1: Wy1 fence Wx1\nThread 2: Rx1 Wx2 Rx2 addr Ry0",
            "armv8",
        ),
    ] {
        let explainer = explainer_for(&format!("EXEC t\n{threads}"), model, &Options::new());
        assert!(
            justify(
                explainer.outcome.model.compiled(),
                &explainer.witness().unwrap().execution
            )
            .operational_replay
            .unwrap()
            .is_ok()
        );
    }
}

#[test]
fn theorem_6_2_some_order_of_transactions_agrees_with_ghb() {
    check_on_legal_executions(&GHB_MODELS, |model, execution| {
        let order = justify(model.compiled(), execution)
            .transaction_order
            .map(|order| order.transactions);
        let order = order.ok_or_else(|| TestCaseError::fail("no order"))?;
        let ghb = model
            .evaluate(
                "lift(ghb)+",
                execution,
                LegalityChecker::events_not_undone(execution).as_ref(),
            )
            .unwrap()
            .value;
        let forest = &execution.transactions;
        let accesses = |tx: TxId| {
            forest[tx]
                .contained_events
                .iter()
                .filter(|&event| execution.memory_accesses.contains(event))
        };
        for (index, &later) in order.iter().enumerate() {
            for &earlier in &order[..index] {
                prop_assert!(
                    !accesses(later).any(|from| accesses(earlier).any(|to| ghb.contains(from, to)))
                );
            }
        }
        Ok(())
    });
}

#[test]
fn definition_3_7_the_models_preserve_causal_history() {
    check_on_legal_executions(&["sc", "tso", "armv8", "ppc"], |model, execution| {
        let mut judge = LegalityChecker::new(model.compiled(), Deadline::NEVER);
        let causal = judge.compute_causal_closure(execution).clone();
        let accesses: Vec<usize> = execution
            .memory_accesses
            .iter()
            .filter(|&e| execution.events[e].site.is_some())
            .collect();
        for subset in (0..1 << accesses.len())
            .filter(|_| LegalityChecker::events_not_undone(execution).is_none())
        {
            let is_dropped = |event| {
                accesses
                    .iter()
                    .position(|&e| e == event)
                    .is_some_and(|bit| subset >> bit & 1 == 1)
            };
            let is_closed = accesses.iter().all(|&e| {
                !is_dropped(e)
                    || accesses
                        .iter()
                        .all(|&d| !causal.contains(e, d) || is_dropped(d))
            });
            let within: BitSet = (0..execution.event_count())
                .filter(|&event| !is_dropped(event))
                .collect();
            prop_assert!(
                !is_closed
                    || judge
                        .failed_axiom(execution, Some(&within))
                        .unwrap()
                        .is_none()
            );
        }
        Ok(())
    });
}
