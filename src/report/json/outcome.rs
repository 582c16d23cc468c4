//! Defines the JSON forms of an outcome, an execution and an error.

use itertools::Itertools;
use serde::Serialize;

use crate::analysis::explain::NamedExecution;
use crate::api::{DefectEvidence, DefectKind, FinalState, Outcome, Verdict};
use crate::base::error::{Error, ErrorKind};
use crate::engine::Engine;
use crate::execution::Kind;
use crate::program::{Trap, Witness};
use crate::report::condition::condition;

/// The JSON object that `liftmus run` prints for one test under one model.
#[derive(Serialize)]
pub(crate) struct OutcomeRow<'a> {
    file: &'a str,
    name: &'a str,
    model: &'a str,
    verdict: Verdict,
    /// Whether the test's quantified final condition holds, or `None` if that is unknown.
    holds: Option<bool>,
    condition: String,
    /// Whether the loop bound cut off some execution of the test.
    bounded: bool,
    engine: Engine,
    warnings: Vec<&'a str>,
    flags: Vec<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    flagged: Vec<FlaggedRow<'a>>,
    /// Whether some execution has undefined behaviour.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    undefined: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    defects: Vec<DefectRow<'a>>,
    /// The source lines of the assertions that can fail, or `None` if the test has no assertions.
    #[serde(skip_serializing_if = "Option::is_none")]
    failed_assertions: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    expected: Option<Verdict>,
    /// The reason why the search stopped early, if it did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    states: Option<Vec<StateRow<'a>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) witness: Option<ExecutionRow>,
    #[serde(skip_serializing_if = "Option::is_none")]
    counterexample: Option<ExecutionRow>,
}

#[derive(Serialize)]
struct StateRow<'a> {
    #[serde(serialize_with = "values_in_order")]
    values: &'a FinalState,
    executions: Option<u64>,
    satisfies: bool,
}

fn values_in_order<S: serde::Serializer>(
    state: &&FinalState,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(state.values())
}

#[derive(Serialize)]
pub(crate) struct ExecutionRow {
    events: Vec<EventRow>,
    transactions: Vec<TransactionRow>,
    rf: Vec<[String; 2]>,
    co: Vec<Vec<String>>,
    /// Each thread's transactional reads and writes, without the STM's internal accesses. It is
    /// present only if the transactions were compiled to STM calls.
    #[serde(skip_serializing_if = "Option::is_none")]
    client: Option<Vec<String>>,
}

#[derive(Serialize)]
struct EventRow {
    name: String,
    thread: Option<u32>,
    line: Option<usize>,
    location: Option<String>,
    transaction: Option<String>,
}

#[derive(Serialize)]
struct TransactionRow {
    name: String,
    kind: Kind,
    fate: &'static str,
    parent: Option<String>,
}

impl<'a> OutcomeRow<'a> {
    pub fn new(outcome: &'a Outcome) -> Self {
        let state = |state: &'a FinalState| StateRow {
            values: state,
            executions: state.executions(),
            satisfies: state.satisfies(),
        };
        let execution = |witness: &Option<Witness>| {
            witness
                .as_ref()
                .map(|witness| ExecutionRow::new(&NamedExecution::new(outcome, witness)))
        };
        Self {
            file: &outcome.test.source().name,
            name: outcome.test.name(),
            model: outcome.model.name(),
            verdict: outcome.verdict(),
            holds: outcome.holds(),
            condition: condition(outcome),
            bounded: outcome.is_bounded(),
            engine: outcome.answer.engine,
            warnings: outcome.warnings().collect(),
            flags: outcome.flags().collect(),
            flagged: flagged_rows(outcome),
            undefined: outcome.has_undefined_behaviour(),
            defects: defect_rows(outcome),
            failed_assertions: outcome.test.program().has_assertions().then(|| {
                let line = |trap: &Trap| outcome.test.source().line_number(trap.span);
                outcome.failed_assertions().map(line).dedup().collect()
            }),
            expected: outcome.expected(),
            reason: outcome.answer.stop_reason.as_ref().map(ToString::to_string),
            states: outcome
                .states()
                .map(|states| states.iter().map(state).collect()),
            witness: execution(&outcome.answer.witness),
            counterexample: execution(&outcome.answer.counterexample),
        }
    }
}

#[derive(Serialize, PartialEq)]
struct DefectRow<'a> {
    kind: DefectKind,
    file: &'a str,
    /// The source line of the defect. For a defect that the model flags, such as a race, this is
    /// the line of the first event that raises the flag.
    line: Option<usize>,
}

fn defect_rows(outcome: &Outcome) -> Vec<DefectRow<'_>> {
    let source = outcome.test.source();
    let row = |defect: DefectEvidence| DefectRow {
        kind: defect.kind(),
        file: &source.name,
        line: outcome.defect_source_line(defect),
    };
    outcome.defect_evidence().map(row).dedup().collect()
}

/// A cat `flag` that an execution raises, such as a data race, with the events of a C or LISA test
/// that raise it and their source lines.
#[derive(Serialize)]
struct FlaggedRow<'a> {
    flag: &'a str,
    events: Vec<String>,
    lines: Vec<usize>,
}

fn flagged_rows(outcome: &Outcome) -> Vec<FlaggedRow<'_>> {
    let mut rows = Vec::new();
    for (flag, witness) in &outcome.answer.flags {
        let named = NamedExecution::new(outcome, witness);
        let culprits = named.flagged_events(*flag);
        if !culprits.is_empty() {
            rows.push(FlaggedRow {
                flag: &outcome.model.rules().flags[*flag].check.name,
                events: culprits
                    .iter()
                    .map(|&event| named.unique_name(event).into())
                    .collect(),
                lines: culprits
                    .iter()
                    .filter_map(|&event| named.source_line(event))
                    .collect(),
            });
        }
    }
    rows
}

impl ExecutionRow {
    pub fn new(named: &NamedExecution) -> Self {
        let outcome = named.outcome;
        let forest = &named.execution.transactions;
        let events = named
            .execution
            .events
            .iter()
            .enumerate()
            .filter(|&(index, _)| named.is_shown(index))
            .map(|(index, event)| EventRow {
                name: named.unique_name(index).into(),
                thread: event
                    .thread()
                    .map(|thread| outcome.test.program().threads[thread].number),
                line: named.source_line(index),
                location: event.cell.map(|cell| outcome.pre.cell_name(cell)),
                transaction: forest
                    .innermost_transaction(index)
                    .map(|tx| named.transaction_name(tx)),
            });
        let transactions = named.transactions().map(|tx| TransactionRow {
            name: named.transaction_name(tx),
            kind: forest[tx].kind,
            fate: named.fate(tx),
            parent: forest[tx]
                .parent
                .map(|parent| named.transaction_name(parent)),
        });
        Self {
            events: events.collect(),
            client: outcome
                .test
                .program()
                .compiled_transactions
                .as_ref()
                .map(|_| {
                    named
                        .threads()
                        .map(|thread| named.client_thread_text(thread))
                        .collect()
                }),
            transactions: transactions.collect(),
            rf: named
                .rf()
                .map(|(write, read)| [write, read].map(|event| named.unique_name(event).into()))
                .collect(),
            co: named
                .co()
                .map(|(_, writes)| {
                    writes
                        .into_iter()
                        .map(|write| named.unique_name(write).into())
                        .collect()
                })
                .collect(),
        }
    }
}

#[derive(Serialize)]
pub(crate) struct ErrorRow<'a> {
    file: &'a str,
    error: String,
    kind: ErrorKind,
    line: Option<usize>,
    help: Option<&'a str>,
}

impl<'a> ErrorRow<'a> {
    pub fn new(file: &'a str, error: &'a Error) -> Self {
        Self {
            file,
            error: error.to_string(),
            kind: error.kind(),
            line: error.line(),
            help: error.help(),
        }
    }
}
