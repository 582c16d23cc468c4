//! Tests the claims of "Transactions in Relaxed Memory Architectures" on random executions and
//! programs. Definition 3.7, Theorem 6.2 and the automaton need access to relations, so they are
//! tested beside `explain`.

use std::cell::Cell;
use std::collections::BTreeSet;

use liftmus::{Engine, Model, Options};
use proptest::prelude::*;

use crate::support::executions::{Block, Execution, executions};
use crate::support::programs::programs;
use crate::support::runner::{cases, check};
use crate::support::{allows, machine, models, outcome, states, transactional};

const PAPER_MODELS: [&str; 4] = ["sc", "tso", "armv8", "ppc"];

fn text_with_changed_blocks(
    execution: &Execution,
    change: impl Fn(&Block) -> Vec<Block>,
) -> String {
    Execution(
        execution
            .0
            .iter()
            .map(|blocks| blocks.iter().flat_map(&change).collect())
            .collect(),
    )
    .text_of(|_| true)
}

/// Asserts on random executions that each named model which allows the first of `texts` also allows
/// the second.
fn assert_implies(names: &[&str], texts: impl Fn(&Execution) -> (String, String)) {
    let models = models(names);
    let seen = [Cell::new(0), Cell::new(0)];
    check(400, executions(), |execution| {
        for model in &models {
            let (premise, conclusion) = texts(&execution);
            let applies = allows(model, &premise);
            seen[usize::from(applies)].update(|count| count + 1);
            prop_assert!(
                !applies || allows(model, &conclusion),
                "under {}:\n{premise}\n{conclusion}",
                model.name()
            );
        }
        Ok(())
    });
    assert!(seen.iter().all(|count| count.get() > 100), "{seen:?}");
}

fn assert_equivalent(texts: impl Fn(&Execution) -> (String, String)) {
    assert_implies(&PAPER_MODELS, &texts);
    assert_implies(&PAPER_MODELS, |execution| {
        (texts(execution).1, texts(execution).0)
    });
}

#[test]
fn empty_transactions_change_nothing() {
    let padded = |block: &Block| {
        vec![
            Block {
                accesses: vec![],
                kind: block.kind.or(Some("isolated")),
                ..block.clone()
            },
            block.clone(),
        ]
    };
    assert_equivalent(|execution| {
        (
            execution.text_of(|_| true),
            text_with_changed_blocks(execution, padded),
        )
    });
}

#[test]
fn committed_singletons_are_plain_accesses() {
    let singletons = |block: &Block| {
        block
            .accesses
            .iter()
            .map(|one| Block {
                accesses: vec![one.clone()],
                aborts: false,
                ..*block
            })
            .collect()
    };
    let plain = |block: &Block| {
        vec![Block {
            kind: None,
            aborts: false,
            ..block.clone()
        }]
    };
    assert_equivalent(|execution| {
        (
            text_with_changed_blocks(execution, singletons),
            text_with_changed_blocks(execution, plain),
        )
    });
}

#[test]
fn what_isolated_allows_relaxed_allows() {
    let all = |kind| {
        move |block: &Block| {
            vec![Block {
                kind: block.kind.and(Some(kind)),
                ..block.clone()
            }]
        }
    };
    assert_implies(&PAPER_MODELS, |execution| {
        (
            text_with_changed_blocks(execution, all("isolated")),
            text_with_changed_blocks(execution, all("relaxed")),
        )
    });
}

#[test]
fn what_an_aborted_opaque_transaction_allows_an_undoable_one_allows() {
    // When every aborted transaction is undoable, clause 4 of legality says no more than clause 3.
    let all = |kind| {
        move |block: &Block| {
            vec![Block {
                kind: if block.aborts { Some(kind) } else { block.kind },
                ..block.clone()
            }]
        }
    };
    assert_implies(&PAPER_MODELS, |execution| {
        (
            text_with_changed_blocks(execution, all("isolated")),
            text_with_changed_blocks(execution, all("undoable")),
        )
    });
}

#[test]
fn a_legal_execution_stays_legal_without_its_aborted_undoable_transactions() {
    let is_kept = |block: &Block| !(block.aborts && block.kind == Some("undoable"));
    assert_implies(&PAPER_MODELS, |execution| {
        (execution.text_of(|_| true), execution.text_of(is_kept))
    });
    // The hardware TM models treat every transaction as undoable.
    let hardware = ["tso-htm", "armv8-htm", "ppc-htm"];
    assert_implies(&hardware, |execution| {
        (
            execution.text_of(|_| true),
            execution.text_of(|block| !block.aborts),
        )
    });
}

#[test]
fn corollary_6_4_transfers_keep_their_total() {
    let transfer = (
        prop::sample::select(&["relaxed", "isolated", "undoable"][..]),
        0..3usize,
        1..3usize,
        1..4u64,
    );
    let models = models(&["sc", "tso", "armv8"]);
    check(12, prop::collection::vec(transfer, 2), |transfers| {
        let mut text = "TM transfers\n{ v0=10; v1=10; v2=10; }\n".to_owned();
        for (thread, (kind, from, offset, amount)) in transfers.into_iter().enumerate() {
            text += &format!(
                "P{thread} {{ atomic {kind} {{ *v{from} -= {amount}; *v{} += {amount}; }} }}\n",
                (from + offset) % 3
            );
        }
        text += "P2 { atomic Audit { total = *v0 + *v1 + *v2; } }\nlocations [v0; v1; v2;]\nfilter (committed(Audit))\nexists (2:total=30)";
        for model in &models {
            let states = states(&text, model, &Options::new());
            prop_assert!(states.len() >= 3);
            for state in states.keys() {
                let values: Vec<u64> = state
                    .split(['=', ';'])
                    .filter_map(|word| word.parse().ok())
                    .collect();
                prop_assert_eq!(
                    (values[0], values[1..].iter().sum::<u64>()),
                    (30, 30),
                    "{}",
                    state
                );
            }
        }
        Ok(())
    });
}

#[test]
fn under_sc_committed_isolated_transactions_are_single_steps() {
    let sc = Model::builtin("sc").unwrap();
    check(400, programs(&["isolated", "undoable"]), |program| {
        let found = states(&program.text(true), &sc, &Options::new());
        prop_assert_eq!(
            found.into_keys().collect::<BTreeSet<_>>(),
            program.interleavings()
        );
        Ok(())
    });
}

#[test]
fn under_sc_nested_and_first_class_transactions_do_what_the_machine_of_section_7_does() {
    let sc = Model::builtin("sc").unwrap();
    let compared = Cell::new(0);
    check(cases(400), transactional::programs(), |program| {
        let Some(expected) = machine::final_states(&program) else {
            return Ok(());
        };
        let outcome = outcome(
            &program.text(),
            &sc,
            &Options::new().engine(Engine::Enum).states(true),
        );
        let found: BTreeSet<String> = outcome
            .states()
            .unwrap()
            .iter()
            .map(ToString::to_string)
            .collect();
        let lost: Vec<_> = expected.difference(&found).take(2).collect();
        let invented: Vec<_> = found.difference(&expected).take(2).collect();
        prop_assert!(found == expected, "lost {lost:#?}, invented {invented:#?}");
        compared.update(|count| count + 1);
        Ok(())
    });
    assert!(compared.get() > cases(350), "{compared:?}");
}
