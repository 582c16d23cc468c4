//! Formats the explorer's replies for the interactive shell.

use std::collections::BTreeSet;

use super::explanation;
use super::repairs::{RC11_ONLY_NOTE, change_texts, write_repairs};
use super::{history, text};
use crate::analysis::explain::{Explainer, NamedExecution, Repairs};

use crate::base::relation::Relation;
use crate::base::text::{count_with_noun, push_line, table};
use crate::cat::ModelGroup;
use crate::session::{
    AutomatonState, AxiomState, CurrentVerdict, Example, Inspection, RepairSuggestions,
    VerdictMatrix,
};

/// Formats the session's current result: a test's verdict, a history's summary, or a note that no
/// test is loaded.
pub(crate) fn current_result_text(standing: &CurrentVerdict) -> String {
    let explainer = match standing {
        CurrentVerdict::NoSubject { model } => {
            return format!("The model is {model}, and there is no test yet.\n");
        }
        CurrentVerdict::History(judgement) => return history::summary(judgement),
        CurrentVerdict::Test(explainer) => explainer,
    };
    explanation::headline(explainer)
}

pub(crate) fn axioms_text(axioms: &[AxiomState]) -> String {
    let mut rows = Vec::new();
    for (AxiomState { name, text, is_on }, number) in axioms.iter().zip(1..) {
        let state = if *is_on { "on" } else { "off" };
        let name = if name == text { "" } else { name };
        rows.push(vec![
            number.to_string(),
            state.into(),
            name.into(),
            text.clone(),
        ]);
    }
    table("  ", &rows)
}

pub(crate) fn matrix_text(matrix: &VerdictMatrix) -> String {
    let mut rows = Vec::new();
    if matrix.kinds.len() > 1 {
        let mut headings = vec![String::new()];
        for kind in &matrix.kinds {
            headings.push(kind.map_or("as it is".into(), |kind| format!("all {kind}")));
        }
        rows.push(headings);
    }
    let group = VerdictMatrix::group_of;
    let mut last_group = None;
    for (model, cells) in &matrix.rows {
        if last_group.replace(group(model)) != Some(group(model)) {
            rows.push(vec![
                group(model).map_or("your own", ModelGroup::name).into(),
            ]);
        }
        let mut row = vec![format!("  {}", text::model_title(model))];
        for cell in cells {
            row.push(
                cell.as_ref()
                    .map_or("refused".into(), text::verdict_with_defects),
            );
        }
        rows.push(row);
    }
    table("  ", &rows)
}

/// Lists the repairs with numbers, and marks each repair that cannot be applied automatically.
pub(crate) fn numbered_repairs(explainer: &Explainer, offers: &RepairSuggestions) -> String {
    let mut out = String::new();
    let Repairs::Found {
        sets,
        sets_valid_in_successor_model: lasting,
        ..
    } = &offers.repairs
    else {
        write_repairs(&mut out, &explainer.outcome, &offers.repairs);
        return out.trim_start().into();
    };
    for ((changes, rewrite), number) in sets.iter().zip(&offers.rewrites).zip(1..) {
        let texts = change_texts(&explainer.outcome, changes).join("\n     and ");
        let remark = if rewrite.is_some() { "" } else { " (by hand)" };
        push_line!(out, "  {number}  {texts}{remark}");
        if number > *lasting {
            push_line!(out, "     {RC11_ONLY_NOTE}");
        }
    }
    out
}

/// Says which of the executions is being shown, such as `Witness 1 of 3`.
pub(crate) fn example_position(example: &Example) -> String {
    let noun = match (example.failure, example.defect) {
        (Some(_), _) => "Candidate".into(),
        (None, Some(kind)) => format!("With the {kind}:"),
        (None, None) => "Witness".to_owned(),
    };
    let all = match (example.is_complete, example.found) {
        (true, found) => found.to_string(),
        (false, 1) => "perhaps more".into(),
        (false, found) => format!("more than {found}"),
    };
    format!("{noun} {} of {all}", example.number)
}

pub(crate) fn example_text(example: &Example) -> String {
    let named = &example.named;
    let mut title = example_position(example);
    title.extend(
        example
            .failure
            .map(|failure| format!(". {}", explanation::failure_reason(named, failure))),
    );
    title.extend(
        example
            .final_state
            .map(|state| format!(", ending with {state}")),
    );
    format!("{title}\n{}", text::execution_table("  ", named))
}

pub(crate) fn automaton_step_title(named: &NamedExecution, state: &AutomatonState) -> String {
    match state.last {
        Some(last) => {
            let transition = explanation::transition_cells(named, last).join(" ");
            format!(
                "Step {} of {}: {}",
                state.steps_taken,
                state.steps,
                transition.trim_end()
            )
        }
        None => format!(
            "The initial state, {} to go:",
            count_with_noun(state.steps, "step")
        ),
    }
}

pub(crate) fn automaton_text(named: &NamedExecution, state: &AutomatonState) -> String {
    let title = automaton_step_title(named, state);
    let row = |title: &str, events: &BTreeSet<usize>| {
        vec![title.into(), named.names(events.iter().copied()).join(" ")]
    };
    let rows = [
        row("unprocessed", &state.unprocessed),
        row("local", &state.local),
        row("published", &state.published),
    ];
    format!("{title}\n{}", table("  ", &rows))
}

/// Formats the value of a cat expression on one execution, as a set of events or a table of edges.
pub(crate) fn inspection_text(
    expression: &str,
    named: &NamedExecution,
    inspection: &Inspection,
) -> String {
    match inspection {
        Inspection::Set(events) => {
            let members = named.names(events.iter().copied()).join(", ");
            format!("{expression} = {{{members}}}\n")
        }
        Inspection::Relation {
            edges,
            is_lift,
            lifted,
        } => {
            let when = if *is_lift { ", before lifting," } else { "" };
            let mut out = relation_table(&format!("{expression}{when} has:"), named, edges);
            if !named.execution.transactions.is_empty() {
                out += &relation_table("lifting adds:", named, lifted);
            }
            out
        }
    }
}

fn relation_table(title: &str, named: &NamedExecution, relation: &Relation) -> String {
    let mut rows = Vec::new();
    for from in 0..relation.size() {
        let targets = named.names(relation.successors(from));
        if !targets.is_empty() {
            rows.push(vec![
                named.name(from).into(),
                format!("-> {}", targets.join(" ")),
            ]);
        }
    }
    let nothing = if rows.is_empty() { " nothing" } else { "" };
    format!("{title}{nothing}\n{}", table("  ", &rows))
}
