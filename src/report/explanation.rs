//! `explain`, as text and as JSON.

use serde::Serialize;

use super::condition::{condition, proposition};
use super::json::ExecutionRow;
use super::style::{BOLD, styled};
use super::text;
use crate::analysis::explain::{
    Allowance, Change, Economy, Edge, Explanation, Failure, Inquiry, Justification, Move,
    Refutation, Repairs, Scene, TransactionOrder, Transition,
};
use crate::api::Outcome;
use crate::base::text::{count, say, table};
use crate::execution::TxId;
use crate::litmus::Notation;

/// Reasons that are written out in full, unless all are asked for.
const MOST_REASONS: usize = 4;

pub(crate) fn headline(inquiry: &Inquiry) -> String {
    let outcome = &inquiry.outcome;
    let mut out = String::new();
    match outcome.holds().filter(|_| inquiry.is_negated) {
        Some(can_fail) => {
            let name = styled(BOLD, outcome.test.name());
            let model = outcome.model.name();
            let fate = text::fate_of_condition(!can_fail, outcome);
            say!(
                out,
                "{name}: the `forall` condition {fate} under {model}: breaking it is {}",
                text::verdict(outcome.verdict())
            );
        }
        None => say!(out, "{}", text::headline(outcome)),
    }
    text::warnings(&mut out, std::slice::from_ref(outcome));
    out
}

pub(crate) fn text(inquiry: &Inquiry, explanation: &Explanation, all_reasons: bool) -> String {
    let outcome = &inquiry.outcome;
    let mut out = headline(inquiry);
    if outcome.test.notation() != Notation::Exec {
        say!(out, "  condition: {}", condition(outcome));
    }
    match explanation {
        Explanation::Unknown => {}
        Explanation::Forbidden(Err(stop)) => {
            say!(out, "\nThe candidates could not be examined: {stop}.")
        }
        Explanation::Forbidden(Ok(refutation)) => {
            write_refutation(&mut out, outcome, refutation, all_reasons)
        }
        Explanation::Allowed(allowed) => {
            let Allowance {
                witness,
                justification,
                repairs,
            } = &**allowed;
            let scene = Scene::new(outcome, witness);
            say!(out, "\n{}", styled(BOLD, "Witness"));
            out.push_str(&text::execution("  ", &scene));
            write_justification(&mut out, &scene, justification);
            write_repairs(&mut out, outcome, repairs);
        }
    }
    out
}

fn write_refutation(
    out: &mut String,
    outcome: &Outcome,
    refutation: &Refutation,
    all_reasons: bool,
) {
    let failures = &refutation.failures;
    let total: usize = failures.iter().map(|failure| failure.candidates).sum();
    match (total, refutation.is_exhaustive) {
        (0, _) => {
            let extent = if outcome.pre.cuts().next().is_some() {
                text::WITHIN_BOUND
            } else {
                "under any model"
            };
            say!(
                out,
                "\nNo candidate execution has the values asked for, {extent}."
            );
            for part in refutation.impossible.iter() {
                say!(out, "  None has {}.", proposition(part, outcome));
            }
        }
        (1, true) => say!(out, "\nOne candidate execution has the values asked for."),
        (_, true) => say!(
            out,
            "\n{total} candidate executions have the values asked for, and fail for {}.",
            count(failures.len(), "reason")
        ),
        (_, false) => say!(
            out,
            "\nToo many candidate executions have the values asked for to list. These reasons are from a sample."
        ),
    }
    let shown = if all_reasons {
        failures.len()
    } else {
        failures.len().min(MOST_REASONS)
    };
    for failure in &failures[..shown] {
        let scene = Scene::new(outcome, &failure.example);
        let share = if total == 1 || !refutation.is_exhaustive {
            String::new()
        } else {
            format!(" ({})", count(failure.candidates, "candidate"))
        };
        say!(out, "\n{}{share}", styled(BOLD, reason(&scene, failure)));
        if let Some(axiom) = failure.axiom {
            say!(out, "  {}", outcome.model.rules().axioms[axiom].text);
        }
        out.push_str(&text::execution("    ", &scene));
        if let (Some(_), Some(within)) = (failure.history_of, &failure.within) {
            let accesses = within.iter().filter(|&event| {
                scene.execution.memory.contains(event)
                    && scene.execution.events[event].site.is_some()
            });
            say!(out, "  causal history: {}", scene.names(accesses).join(" "));
        }
        let is_cycle = failure.edges.first().map(|first| first.from)
            == failure.edges.last().map(|last| last.to);
        if !failure.edges.is_empty() {
            say!(out, "  {}:", if is_cycle { "cycle" } else { "at fault" });
        }
        for edge in failure.edges.iter() {
            write_edge(out, &scene, edge, 2);
        }
    }
    if shown < failures.len() {
        let rest: usize = failures[shown..]
            .iter()
            .map(|failure| failure.candidates)
            .sum();
        say!(
            out,
            "\n{}, for {}; --all shows them.",
            count(failures.len() - shown, "more reason"),
            count(rest, "candidate")
        );
    }
}

pub(crate) fn reason(scene: &Scene, failure: &Failure) -> String {
    let axiom = failure
        .axiom
        .map_or("", |axiom| &scene.outcome.model.rules().axioms[axiom].name);
    match (failure.clause, failure.history_of) {
        (3, _) => "Clause 3 fails: an aborted event affects one that is not aborted".into(),
        (4, _) => "Clause 4 fails: an undone event affects one that is not undone".into(),
        (_, Some(tx)) => {
            format!(
                "Clause 2 fails: the causal history of {} breaks the axiom {axiom}",
                scene.transaction(tx)
            )
        }
        _ => format!("Clause 1 fails: the execution breaks the axiom {axiom}"),
    }
}

/// `a -r-> b -s-> c`, with a comma where one edge does not start at the end of the last.
fn path(scene: &Scene, edges: &[Edge]) -> String {
    let mut out = String::new();
    let mut last = None;
    for edge in edges {
        if last != Some(edge.from) {
            out.extend([
                if last.is_some() { ", " } else { "" },
                scene.name(edge.from),
            ]);
        }
        out.push_str(&format!(" -{}-> {}", edge.relation, scene.name(edge.to)));
        last = Some(edge.to);
    }
    out
}

/// Why an edge may be lifted: `T1 is isolated`.
fn grounds(scene: &Scene, edge: &Edge) -> Option<String> {
    let forest = &scene.execution.transactions;
    let source = edge.parts.first().filter(|_| !edge.lifted_by.is_empty())?;
    let ground = |&tx: &TxId| {
        let other = if forest[tx].holds.contains(source.from) {
            source.to
        } else {
            source.from
        };
        match forest.innermost(other).filter(|_| !forest[tx].isolated) {
            Some(holder) => format!(
                "{} is relaxed and {} is in {}",
                scene.transaction(tx),
                scene.name(other),
                scene.transaction(holder)
            ),
            None => format!("{} is isolated", scene.transaction(tx)),
        }
    };
    Some(
        edge.lifted_by
            .iter()
            .map(ground)
            .collect::<Vec<_>>()
            .join(" and "),
    )
}

fn write_edge(out: &mut String, scene: &Scene, edge: &Edge, depth: usize) {
    let from = if edge.parts.is_empty() {
        String::new()
    } else {
        format!(", from {}", path(scene, &edge.parts))
    };
    let grounds =
        grounds(scene, edge).map_or_else(String::new, |grounds| format!(", as {grounds}"));
    say!(
        out,
        "{}{}{from}{grounds}",
        "  ".repeat(depth),
        path(scene, std::slice::from_ref(edge))
    );
    for part in edge.parts.iter().filter(|part| !part.parts.is_empty()) {
        write_edge(out, scene, part, depth + 1);
    }
}

/// `A (B, C), D`: children in brackets after their parent.
fn order_text(scene: &Scene, order: &TransactionOrder, parent: Option<TxId>) -> String {
    let children = order
        .transactions
        .iter()
        .filter(|&&tx| scene.execution.transactions[tx].parent == parent);
    let named = children.map(|&tx| match order_text(scene, order, Some(tx)) {
        inner if inner.is_empty() => scene.transaction(tx),
        inner => format!("{} ({inner})", scene.transaction(tx)),
    });
    named.collect::<Vec<_>>().join(", ")
}

pub(crate) fn transition(scene: &Scene, transition: Transition) -> Vec<String> {
    let source = scene
        .execution
        .source_of(transition.event)
        .map(|source| format!("from {}", scene.name(source)));
    let (title, source) = match transition.step {
        Move::LocalWrite => ("local write", None),
        Move::Publication => ("publication", None),
        Move::LocalRead => ("local read", source),
        Move::GlobalRead => ("global read", source),
    };
    vec![
        title.into(),
        scene.name(transition.event).into(),
        source.unwrap_or_default(),
    ]
}

fn write_justification(out: &mut String, scene: &Scene, justification: &Justification) {
    let has_order = justification
        .order
        .as_ref()
        .is_none_or(|order| !order.transactions.is_empty());
    if scene.transactions().next().is_some() && has_order {
        say!(
            out,
            "\n{}",
            styled(BOLD, "Order of transactions (Theorem 6.2)")
        );
        match &justification.order {
            None => say!(
                out,
                "  None is promised: {} has no global happens-before.",
                scene.outcome.model.name()
            ),
            Some(order) if order.agrees_per_location => {
                say!(
                    out,
                    "  {}\n  It agrees with ghb, and with the order of each location.",
                    order_text(scene, order, None)
                );
            }
            Some(order) => say!(
                out,
                "  {}\n  It agrees with ghb. No order also agrees with that of each location.",
                order_text(scene, order, None)
            ),
        }
    }
    for (tx, history) in &justification.histories {
        let title = format!(
            "Causal history of {}, which aborted (clause 2)",
            scene.transaction(*tx)
        );
        say!(
            out,
            "\n{}\n  {}",
            styled(BOLD, title),
            scene.names(history.iter().copied()).join(" ")
        );
    }
    match &justification.run {
        Some(Ok(run)) if !run.is_empty() => {
            say!(
                out,
                "\n{}",
                styled(BOLD, "Run of the automaton (section 5.3)")
            );
            let row = |(index, step): (usize, &Transition)| {
                [vec![(index + 1).to_string()], transition(scene, *step)].concat()
            };
            out.push_str(&table(
                "  ",
                &run.iter().enumerate().map(row).collect::<Vec<_>>(),
            ));
        }
        Some(Err(event)) => say!(
            out,
            "\nThe automaton is stuck at {}: this model's ghb is no global happens-before.",
            scene.name(*event)
        ),
        _ => {}
    }
}

fn change_text(outcome: &Outcome, change: &Change) -> String {
    match *change {
        Change::Isolate(ref name) => format!("make {name} isolated"),
        Change::Insert(barrier, thread, span) => {
            let source = outcome.test.source();
            let instruction = source
                .slice(span)
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ");
            format!(
                "put {} before `{instruction}` in {} (line {})",
                barrier.name,
                outcome.thread_name(thread),
                source.position(span).0
            )
        }
    }
}

fn write_repairs(out: &mut String, outcome: &Outcome, repairs: &Repairs) {
    match repairs {
        Repairs::Impossible => say!(out, "\nNo barriers and no stronger kinds would forbid it."),
        Repairs::Unknown => say!(
            out,
            "\nWhether barriers or stronger kinds would forbid it is unknown."
        ),
        Repairs::Found { sets, economy } => {
            let title = match economy {
                Economy::Smallest => "Smallest changes that forbid it",
                Economy::Irreducible => "Changes that forbid it, none of them spare",
                Economy::Unknown => "Changes that forbid it, perhaps with some to spare",
            };
            let bound = if outcome.is_bounded() {
                format!(" {}", text::WITHIN_BOUND)
            } else {
                String::new()
            };
            say!(
                out,
                "\n{} (checked by running them{bound})",
                styled(BOLD, title)
            );
            for changes in sets {
                let lines: Vec<String> = changes
                    .iter()
                    .map(|change| change_text(outcome, change))
                    .collect();
                say!(out, "  - {}", lines.join("\n    and "));
            }
        }
    }
}

#[derive(Serialize)]
struct EdgeRow {
    from: String,
    to: String,
    relation: String,
    parts: Vec<EdgeRow>,
    lifted_by: Vec<String>,
}

impl EdgeRow {
    fn all(scene: &Scene, edges: &[Edge]) -> Vec<EdgeRow> {
        let row = |edge: &Edge| EdgeRow {
            from: scene.name(edge.from).into(),
            to: scene.name(edge.to).into(),
            relation: edge.relation.clone(),
            parts: Self::all(scene, &edge.parts),
            lifted_by: edge
                .lifted_by
                .iter()
                .map(|&tx| scene.transaction(tx))
                .collect(),
        };
        edges.iter().map(row).collect()
    }
}

pub(crate) fn json(inquiry: &Inquiry, explanation: &Explanation) -> serde_json::Value {
    use serde_json::json;
    let outcome = &inquiry.outcome;
    let details = match explanation {
        Explanation::Unknown => json!({}),
        Explanation::Forbidden(Err(stop)) => json!({ "reason": stop.to_string() }),
        Explanation::Forbidden(Ok(refutation)) => {
            let row = |failure: &Failure| {
                let scene = Scene::new(outcome, &failure.example);
                json!({
                    "clause": failure.clause,
                    "axiom": failure.axiom.map(|axiom| &outcome.model.rules().axioms[axiom].name),
                    "history_of": failure.history_of.map(|tx| scene.transaction(tx)),
                    "candidates": failure.candidates,
                    "edges": EdgeRow::all(&scene, &failure.edges),
                    "example": ExecutionRow::of(&scene),
                })
            };
            json!({ "failures": refutation.failures.iter().map(row).collect::<Vec<_>>(), "exhaustive": refutation.is_exhaustive })
        }
        Explanation::Allowed(allowed) => {
            let Allowance {
                witness,
                justification,
                repairs,
            } = &**allowed;
            let scene = Scene::new(outcome, witness);
            let order = justification.order.as_ref();
            let history = |(tx, events): &(TxId, Vec<usize>)| json!({ "transaction": scene.transaction(*tx), "events": scene.names(events.iter().copied()) });
            let step =
                |step: &Transition| json!({ "step": step.step, "event": scene.name(step.event) });
            let sets = if let Repairs::Found { sets, .. } = repairs {
                &sets[..]
            } else {
                &[]
            };
            json!({
                "witness": ExecutionRow::of(&scene),
                "order": order.map(|order| order.transactions.iter().map(|&tx| scene.transaction(tx)).collect::<Vec<_>>()),
                "order_agrees_per_location": order.map(|order| order.agrees_per_location),
                "histories": justification.histories.iter().map(history).collect::<Vec<_>>(),
                "automaton": justification.run.as_ref().and_then(|run| Some(run.as_ref().ok()?.iter().map(step).collect::<Vec<_>>())),
                "repairs": sets.iter().map(|set| set.iter().map(|change| change_text(outcome, change)).collect::<Vec<_>>()).collect::<Vec<_>>(),
            })
        }
    };
    let mut row = json!(super::json::Row::of(outcome));
    row["negated"] = inquiry.is_negated.into();
    for (key, value) in details.as_object().into_iter().flatten() {
        row[key] = value.clone();
    }
    row
}
