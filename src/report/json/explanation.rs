//! Defines the JSON output of `liftmus explain`: an outcome with its explanation.

use serde::Serialize;

use super::outcome::{ExecutionRow, OutcomeRow};
use crate::analysis::explain::{
    AllowedExplanation, DefectiveExecution, Edge, Explainer, Explanation, IllegalityReason,
    NamedExecution, Refutation, Repairs, Transition, TransitionKind,
};
use crate::api::{DefectKind, Outcome};
use crate::execution::TxId;
use crate::report::repairs::source_edit_descriptions;

#[derive(Serialize)]
pub(crate) struct ExplanationRow<'a> {
    #[serde(flatten)]
    outcome: OutcomeRow<'a>,
    /// Whether the explanation is about the negation of a `forall` condition.
    negated: bool,
    #[serde(flatten)]
    forbidden: Option<RefutationRow<'a>>,
    #[serde(flatten)]
    allowed: Option<AllowedExplanationRow>,
    #[serde(skip_serializing_if = "Option::is_none")]
    defect: Option<DefectRow>,
}

impl<'a> ExplanationRow<'a> {
    pub fn new(explainer: &'a Explainer, explanation: &Explanation) -> Self {
        let outcome = &explainer.outcome;
        let mut row = Self {
            outcome: OutcomeRow::new(outcome),
            negated: explainer.is_negated,
            forbidden: None,
            allowed: None,
            defect: None,
        };
        match explanation {
            Explanation::Unknown => {}
            Explanation::Forbidden(refutation, defective) => {
                match refutation {
                    Ok(refutation) => row.forbidden = Some(RefutationRow::new(outcome, refutation)),
                    Err(stop) => row.outcome.reason = Some(stop.to_string()),
                }
                row.defect = defective.as_ref().map(|own| DefectRow::new(outcome, own));
            }
            Explanation::Allowed(allowance) => {
                let named = NamedExecution::new(outcome, &allowance.witness);
                row.outcome.witness = Some(ExecutionRow::new(&named));
                row.allowed = Some(AllowedExplanationRow::new(&named, allowance));
            }
        }
        row
    }
}

#[derive(Serialize)]
struct RefutationRow<'a> {
    failures: Vec<FailureRow<'a>>,
    /// Whether the listed reasons account for every candidate execution, and not just for a sample.
    exhaustive: bool,
}

impl<'a> RefutationRow<'a> {
    fn new(outcome: &'a Outcome, refutation: &Refutation) -> Self {
        let failures = refutation.failures.iter();
        Self {
            failures: failures.map(|one| FailureRow::new(outcome, one)).collect(),
            exhaustive: refutation.is_exhaustive,
        }
    }
}

#[derive(Serialize)]
struct DefectRow {
    kind: DefectKind,
    execution: ExecutionRow,
    repairs: Vec<Vec<String>>,
}

impl DefectRow {
    fn new(outcome: &Outcome, defective: &DefectiveExecution) -> Self {
        Self {
            kind: defective.kind,
            execution: ExecutionRow::new(&NamedExecution::new(outcome, &defective.witness)),
            repairs: repair_texts(outcome, &defective.repairs),
        }
    }
}

fn repair_texts(outcome: &Outcome, repairs: &Repairs) -> Vec<Vec<String>> {
    match repairs {
        Repairs::Found { sets, .. } => sets
            .iter()
            .map(|set| source_edit_descriptions(outcome, set))
            .collect(),
        Repairs::Impossible | Repairs::Unknown => Vec::new(),
    }
}

#[derive(Serialize)]
struct FailureRow<'a> {
    clause: u8,
    axiom: Option<&'a str>,
    /// The aborted transaction whose causal history (the events that it depends on) breaks the
    /// axiom, if that is why the execution is illegal.
    history_of: Option<String>,
    candidates: usize,
    edges: Vec<EdgeRow>,
    example: ExecutionRow,
}

impl<'a> FailureRow<'a> {
    fn new(outcome: &'a Outcome, failure: &IllegalityReason) -> Self {
        let named = NamedExecution::new(outcome, &failure.example);
        let axioms = &outcome.model.rules().axioms;
        Self {
            clause: failure.legality_clause,
            axiom: failure.axiom.map(|axiom| axioms[axiom].name.as_str()),
            history_of: failure
                .causal_history_owner
                .map(|tx| named.transaction_name(tx)),
            candidates: failure.candidate_count,
            edges: EdgeRow::from_edges(&named, &failure.edges),
            example: ExecutionRow::new(&named),
        }
    }
}

#[derive(Serialize)]
struct EdgeRow {
    from: String,
    to: String,
    relation: String,
    /// The more basic edges that this edge is derived from.
    parts: Vec<EdgeRow>,
    lifted_by: Vec<String>,
}

impl EdgeRow {
    fn from_edges(named: &NamedExecution, edges: &[Edge]) -> Vec<EdgeRow> {
        let row = |edge: &Edge| EdgeRow {
            from: named.unique_name(edge.from).into(),
            to: named.unique_name(edge.to).into(),
            relation: edge.relation.clone(),
            parts: Self::from_edges(named, &edge.derived_from),
            lifted_by: edge
                .lifting_transactions
                .iter()
                .map(|&tx| named.transaction_name(tx))
                .collect(),
        };
        edges.iter().map(row).collect()
    }
}

#[derive(Serialize)]
struct AllowedExplanationRow {
    /// The transactions in an order that agrees with global happens-before, if the model gives one.
    order: Option<Vec<String>>,
    order_agrees_per_location: Option<bool>,
    histories: Vec<CausalHistoryRow>,
    /// The steps of an operational replay of the witness, if the model gives one.
    automaton: Option<Vec<TransitionRow>>,
    repairs: Vec<Vec<String>>,
}

#[derive(Serialize)]
struct CausalHistoryRow {
    transaction: String,
    events: Vec<String>,
}

#[derive(Serialize)]
struct TransitionRow {
    step: TransitionKind,
    event: String,
}

impl AllowedExplanationRow {
    fn new(named: &NamedExecution, allowance: &AllowedExplanation) -> Self {
        let justification = &allowance.justification;
        let order = justification.transaction_order.as_ref();
        let titles = |all: &[TxId]| all.iter().map(|&tx| named.transaction_name(tx)).collect();
        let history = |(tx, events): &(TxId, Vec<usize>)| CausalHistoryRow {
            transaction: named.transaction_name(*tx),
            events: events
                .iter()
                .map(|&event| named.unique_name(event).into())
                .collect(),
        };
        let step = |&Transition { step, event }: &Transition| TransitionRow {
            step,
            event: named.unique_name(event).into(),
        };
        let automaton = match &justification.operational_replay {
            Some(Ok(run)) => Some(run.iter().map(step).collect()),
            _ => None,
        };
        Self {
            order: order.map(|order| titles(&order.transactions)),
            order_agrees_per_location: order.map(|order| order.agrees_with_po_loc_com),
            histories: justification.causal_histories.iter().map(history).collect(),
            automaton,
            repairs: repair_texts(named.outcome, &allowance.repairs),
        }
    }
}
