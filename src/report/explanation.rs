//! Formats the output of `liftmus explain`: why an outcome is allowed or forbidden.

use itertools::Itertools;

use super::condition::proposition;
use super::repairs::write_repairs;
use super::style::{BOLD, styled};
use super::text;
use crate::analysis::explain::{
    Edge, Explainer, Explanation, IllegalityReason, Justification, NamedExecution, Refutation,
    TransactionOrder, Transition, TransitionKind,
};
use crate::api::Outcome;
use crate::base::text::{count_with_noun, push_line, table};
use crate::execution::TxId;
use crate::litmus::Notation;

/// The number of reasons for a "forbidden" verdict that are printed, unless all are asked for.
const MAX_REASONS_SHOWN: usize = 4;

/// The choice between printing all the reasons for a "forbidden" verdict and only the first few.
#[derive(Clone, Copy)]
pub(crate) enum ReasonsShown {
    All,
    /// Prints only the first few reasons. The string is what the user can type to see them all.
    FirstFew(&'static str),
}

/// Returns the line that states the verdict, followed by the test's warnings.
pub(crate) fn headline(explainer: &Explainer) -> String {
    format!(
        "{}\n{}",
        text::verdict_headline(explainer.outcome_as_written()),
        lines_under_headline(explainer)
    )
}

/// Returns the test's warnings, and a note if the explanation is about a negated `forall`
/// condition.
pub(crate) fn lines_under_headline(explainer: &Explainer) -> String {
    let mut out = String::new();
    text::write_warnings(
        &mut out,
        std::slice::from_ref(explainer.outcome_as_written()),
    );
    if explainer.is_negated && explainer.outcome.holds().is_some() {
        let verdict = text::qualified_verdict(&explainer.outcome);
        push_line!(
            out,
            "  what follows is about breaking the `forall` condition, which is {verdict}"
        );
    }
    out
}

pub(crate) fn text(
    explainer: &Explainer,
    explanation: &Explanation,
    reasons: ReasonsShown,
) -> String {
    verdict_and_evidence_text(explainer, explanation, reasons)
        + &repairs_and_automaton_run(explainer, explanation)
}

/// Formats the first half of an explanation: the verdict, and then the witness or the reasons why
/// the candidate executions fail.
pub(crate) fn verdict_and_evidence_text(
    explainer: &Explainer,
    explanation: &Explanation,
    reasons: ReasonsShown,
) -> String {
    let outcome = &explainer.outcome;
    let mut out = headline(explainer);
    out.push_str(&text::condition_line(outcome));
    match explanation {
        Explanation::Unknown => {}
        Explanation::Forbidden(refutation, defective) => {
            match refutation {
                // If the program has a defect such as a race or a hang, it is incorrect, so there
                // is no point in explaining why its assertions hold.
                _ if defective.is_some()
                    && outcome.test.program().condition.observes_failures() => {}
                Ok(refutation) => write_refutation(&mut out, outcome, refutation, reasons),
                Err(stop) => push_line!(out, "\nThe candidates could not be examined: {stop}."),
            }
            if let Some(defective) = defective {
                write_heading(
                    &mut out,
                    &format!("An execution with the {}", defective.kind),
                );
                out.push_str(&text::execution_table(
                    "  ",
                    &NamedExecution::new(outcome, &defective.witness),
                ));
            }
        }
        Explanation::Allowed(allowance) => {
            let named = NamedExecution::new(outcome, &allowance.witness);
            write_heading(&mut out, "Witness");
            out.push_str(&text::execution_table("  ", &named));
            write_legality_justification(&mut out, &named, &allowance.justification);
        }
    }
    out
}

/// Formats the second half of an explanation: the changes that would repair the test, and the
/// step-by-step operational replay of the witness.
pub(crate) fn repairs_and_automaton_run(
    explainer: &Explainer,
    explanation: &Explanation,
) -> String {
    let mut out = String::new();
    if let Explanation::Forbidden(_, Some(defective)) = explanation {
        write_repairs(&mut out, &explainer.outcome, &defective.repairs);
    }
    let Explanation::Allowed(allowance) = explanation else {
        return out;
    };
    let named = &NamedExecution::new(&explainer.outcome, &allowance.witness);
    write_repairs(&mut out, &explainer.outcome, &allowance.repairs);
    match &allowance.justification.operational_replay {
        Some(Ok(run)) => write_operational_replay(&mut out, named, run),
        Some(Err(event)) => push_line!(
            out,
            "\nThe automaton is stuck at {}: this model's ghb is no global happens-before.",
            named.unique_name(*event)
        ),
        None => {}
    }

    out
}

fn write_heading(out: &mut String, title: &str) {
    push_line!(out, "\n{}", styled(BOLD, title));
}

fn count_candidates(failures: &[IllegalityReason]) -> usize {
    failures.iter().map(|failure| failure.candidate_count).sum()
}

fn write_refutation(
    out: &mut String,
    outcome: &Outcome,
    refutation: &Refutation,
    reasons: ReasonsShown,
) {
    let failures = &refutation.failures;
    write_candidate_count(out, outcome, refutation);
    let (shown, hidden) = failures.split_at(match reasons {
        ReasonsShown::All => failures.len(),
        ReasonsShown::FirstFew(_) => failures.len().min(MAX_REASONS_SHOWN),
    });
    for failure in shown {
        let named = NamedExecution::new(outcome, &failure.example);
        let mut title = styled(BOLD, failure_reason(&named, failure));
        if refutation.is_exhaustive && count_candidates(failures) > 1 {
            title = format!(
                "{title} ({})",
                count_with_noun(failure.candidate_count, "candidate")
            );
        }
        push_line!(out, "\n{title}");
        write_illegality_reason(out, &named, failure);
    }
    if let ReasonsShown::FirstFew(for_all) = reasons
        && !hidden.is_empty()
    {
        push_line!(
            out,
            "\n{}, for {}; {for_all} shows them.",
            count_with_noun(hidden.len(), "more reason"),
            count_with_noun(count_candidates(hidden), "candidate")
        );
    }
}

/// Writes how many candidate executions have the values that the test asks for.
fn write_candidate_count(out: &mut String, outcome: &Outcome, refutation: &Refutation) {
    const ASKED: &str = "the values asked for";
    match count_candidates(&refutation.failures) {
        0 => {
            let extent = match outcome.pre.loop_bound_traps().next() {
                Some(_) => text::WITHIN_LOOP_BOUND_NOTE,
                None => "under any model",
            };
            push_line!(out, "\nNo candidate execution has {ASKED}, {extent}.");
            for part in &refutation.unsatisfiable_conjuncts {
                push_line!(out, "  None has {}.", proposition(part, outcome));
            }
        }
        _ if !refutation.is_exhaustive => push_line!(
            out,
            "\nToo many candidate executions have {ASKED} to list. These reasons are from a sample."
        ),
        1 => push_line!(out, "\nOne candidate execution has {ASKED}."),
        total => push_line!(
            out,
            "\n{total} candidate executions have {ASKED}, and fail for {}.",
            count_with_noun(refutation.failures.len(), "reason")
        ),
    }
}

fn write_illegality_reason(out: &mut String, named: &NamedExecution, failure: &IllegalityReason) {
    if let Some(axiom) = failure.axiom {
        push_line!(out, "  {}", named.outcome.model.rules().axioms[axiom].text);
    }
    out.push_str(&text::execution_table("    ", named));
    if failure.causal_history_owner.is_some()
        && let Some(within) = &failure.checked_events
    {
        let execution = named.execution;
        let is_access = |&event: &usize| {
            execution.memory_accesses.contains(event) && execution.events[event].site.is_some()
        };
        let accesses = named.unique_names_of(within.iter().filter(is_access));
        push_line!(out, "  causal history: {}", accesses.join(" "));
    }
    if let Some((first, last)) = failure.edges.first().zip(failure.edges.last()) {
        let is_cycle = first.from == last.to;
        push_line!(out, "  {}:", if is_cycle { "cycle" } else { "at fault" });
    }
    for edge in &failure.edges {
        write_edge(out, named, edge, 2);
    }
}

/// Says in one line why a candidate execution is illegal: which clause of the definition of
/// legality it breaks, and which axiom, if any.
pub(crate) fn failure_reason(named: &NamedExecution, failure: &IllegalityReason) -> String {
    let axiom = failure
        .axiom
        .map_or("", |axiom| &named.outcome.model.rules().axioms[axiom].name);
    match (failure.legality_clause, failure.causal_history_owner) {
        (3, _) => "Clause 3 fails: an aborted event affects one that is not aborted".into(),
        (4, _) => "Clause 4 fails: an undone event affects one that is not undone".into(),
        (_, Some(tx)) => {
            format!(
                "Clause 2 fails: the causal history of {} breaks the axiom {axiom}",
                named.transaction_name(tx)
            )
        }
        _ => format!("Clause 1 fails: the execution breaks the axiom {axiom}"),
    }
}

/// Formats edges as a path, `a -r-> b -s-> c`. A comma marks an edge that does not start where the
/// previous edge ends.
fn path_text(named: &NamedExecution, edges: &[Edge]) -> String {
    let mut out = String::new();
    let mut last = None;
    for edge in edges {
        if last != Some(edge.from) {
            out.extend([
                if last.is_some() { ", " } else { "" },
                named.unique_name(edge.from),
            ]);
        }
        out.push_str(&format!(
            " -{}-> {}",
            edge.relation,
            named.unique_name(edge.to)
        ));
        last = Some(edge.to);
    }
    out
}

/// Says why lifting extended an edge to other events of a transaction, such as `T1 is isolated`.
/// Returns `None` for an edge that does not result from lifting.
fn lifting_reason(named: &NamedExecution, edge: &Edge) -> Option<String> {
    let forest = &named.execution.transactions;
    let source = edge
        .derived_from
        .first()
        .filter(|_| !edge.lifting_transactions.is_empty())?;
    let ground = |&tx: &TxId| {
        let other = if forest[tx].contained_events.contains(source.from) {
            source.to
        } else {
            source.from
        };
        match forest
            .innermost_transaction(other)
            .filter(|_| !forest[tx].isolated)
        {
            Some(holder) => format!(
                "{} is relaxed and {} is in {}",
                named.transaction_name(tx),
                named.unique_name(other),
                named.transaction_name(holder)
            ),
            None => format!("{} is isolated", named.transaction_name(tx)),
        }
    };
    Some(edge.lifting_transactions.iter().map(ground).join(" and "))
}

/// Formats an edge, followed by the edges that it is derived from and the reason for any lifting.
pub(crate) fn edge_with_origin(named: &NamedExecution, edge: &Edge) -> String {
    path_text(named, std::slice::from_ref(edge)) + &origin_text(named, edge)
}

fn origin_text(named: &NamedExecution, edge: &Edge) -> String {
    let mut text = String::new();
    if !edge.derived_from.is_empty() {
        text += &format!(", from {}", path_text(named, &edge.derived_from));
    }
    text.extend(lifting_reason(named, edge).map(|grounds| format!(", as {grounds}")));
    text
}

fn write_edge(out: &mut String, named: &NamedExecution, edge: &Edge, depth: usize) {
    let lines = named
        .source_line(edge.from)
        .zip(named.source_line(edge.to))
        .filter(|_| depth == 2 && named.outcome.test.notation() == Notation::C);
    let lines = lines
        .map(|(first, second)| {
            if first == second {
                format!(" (line {first})")
            } else {
                format!(" (lines {first} and {second})")
            }
        })
        .unwrap_or_default();
    push_line!(
        out,
        "{}{}{lines}{}",
        "  ".repeat(depth),
        path_text(named, std::slice::from_ref(edge)),
        origin_text(named, edge)
    );
    for part in edge
        .derived_from
        .iter()
        .filter(|part| !part.derived_from.is_empty())
    {
        write_edge(out, named, part, depth + 1);
    }
}

/// Lists the transactions directly inside `parent` (the outermost ones for `None`) in the given
/// order, with nested transactions in brackets: `A (B, C), D`.
fn transaction_order_text(
    named: &NamedExecution,
    order: &TransactionOrder,
    parent: Option<TxId>,
) -> String {
    let children = order
        .transactions
        .iter()
        .filter(|&&tx| named.execution.transactions[tx].parent == parent);
    let named = children.map(|&tx| match transaction_order_text(named, order, Some(tx)) {
        inner if inner.is_empty() => named.transaction_name(tx),
        inner => format!("{} ({inner})", named.transaction_name(tx)),
    });
    named.format(", ").to_string()
}

/// Returns the table cells for one step in the operational replay of an execution: the kind of
/// step, its event and the write that is read, if any.
pub(crate) fn replay_step_table_cells(
    named: &NamedExecution,
    transition: Transition,
) -> Vec<String> {
    let source = named
        .execution
        .source_of(transition.event)
        .map(|source| format!("from {}", named.unique_name(source)));
    let (title, source) = match transition.step {
        TransitionKind::LocalWrite => ("local write", None),
        TransitionKind::Publication => ("publication", None),
        TransitionKind::LocalRead => ("local read", source),
        TransitionKind::GlobalRead => ("global read", source),
    };
    vec![
        title.into(),
        named.unique_name(transition.event).into(),
        source.unwrap_or_default(),
    ]
}

/// Writes why an execution is legal: the order of its transactions, and the events that each
/// aborted undoable transaction depends on.
pub(crate) fn write_legality_justification(
    out: &mut String,
    named: &NamedExecution,
    justification: &Justification,
) {
    if named.transactions().next().is_some() {
        write_transaction_order(out, named, justification.transaction_order.as_ref());
    }
    for (tx, history) in &justification.causal_histories {
        let name = named.transaction_name(*tx);
        write_heading(
            out,
            &format!("Causal history of {name}, which aborted (clause 2)"),
        );
        push_line!(
            out,
            "  {}",
            named.unique_names_of(history.iter().copied()).join(" ")
        );
    }
}

fn write_transaction_order(
    out: &mut String,
    named: &NamedExecution,
    order: Option<&TransactionOrder>,
) {
    if order.is_some_and(|order| order.transactions.is_empty()) {
        return;
    }
    write_heading(out, "Order of transactions (Theorem 6.2)");
    let Some(order) = order else {
        let model = named.outcome.model.name();
        return push_line!(
            out,
            "  None is promised: {model} has no global happens-before."
        );
    };
    let agreement = if order.agrees_with_po_loc_com {
        "It agrees with ghb, and with the order of each location."
    } else {
        "It agrees with ghb. No order also agrees with that of each location."
    };
    push_line!(
        out,
        "  {}\n  {agreement}",
        transaction_order_text(named, order, None)
    );
}

fn write_operational_replay(out: &mut String, named: &NamedExecution, run: &[Transition]) {
    if run.is_empty() {
        return;
    }
    write_heading(out, "Run of the automaton (section 5.3)");
    let row = |(&step, number): (&Transition, usize)| {
        [
            vec![number.to_string()],
            replay_step_table_cells(named, step),
        ]
        .concat()
    };
    let rows: Vec<_> = run.iter().zip(1..).map(row).collect();
    out.push_str(&table("  ", &rows));
}
