//! Formats the explorer's replies for the interactive shell.

use std::collections::BTreeSet;

use super::explanation;
use super::repairs::{RC11_ONLY_NOTE, source_edit_descriptions, write_repairs};
use super::{history, text};
use crate::analysis::explain::{Explainer, NamedExecution, Repairs};

use crate::base::relation::Relation;
use crate::base::text::{count_with_noun, push_line, table};
use crate::cat::ModelGroup;
use crate::session::{
    AutomatonState, AxiomState, CatExpressionValue, CurrentVerdict, ExampleExecution,
    RepairSuggestions, VerdictMatrix,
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
    if matrix.forced_transaction_kinds.len() > 1 {
        let mut headings = vec![String::new()];
        for kind in &matrix.forced_transaction_kinds {
            headings.push(kind.map_or("as it is".into(), |kind| format!("all {kind}")));
        }
        rows.push(headings);
    }
    let group = VerdictMatrix::model_group_heading;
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
    for ((changes, rewrite), number) in sets.iter().zip(&offers.repaired_tests).zip(1..) {
        let texts = source_edit_descriptions(&explainer.outcome, changes).join("\n     and ");
        let remark = if rewrite.is_some() { "" } else { " (by hand)" };
        push_line!(out, "  {number}  {texts}{remark}");
        if number > *lasting {
            push_line!(out, "     {RC11_ONLY_NOTE}");
        }
    }
    out
}

/// Says which of the executions is being shown, such as `Witness 1 of 3`.
pub(crate) fn example_position_text(example: &ExampleExecution) -> String {
    let noun = match (example.illegality_reason, example.defect) {
        (Some(_), _) => "Candidate".into(),
        (None, Some(kind)) => format!("With the {kind}:"),
        (None, None) => "Witness".to_owned(),
    };
    let all = match (example.all_examples_found, example.examples_found) {
        (true, found) => found.to_string(),
        (false, 1) => "perhaps more".into(),
        (false, found) => format!("more than {found}"),
    };
    format!("{noun} {} of {all}", example.number)
}

pub(crate) fn example_text(example: &ExampleExecution) -> String {
    let named = &example.named_execution;
    let mut title = example_position_text(example);
    title.extend(
        example
            .illegality_reason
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
    match state.last_step {
        Some(last) => {
            let transition = explanation::replay_step_table_cells(named, last).join(" ");
            format!(
                "Step {} of {}: {}",
                state.steps_taken,
                state.total_steps,
                transition.trim_end()
            )
        }
        None => format!(
            "The initial state, {} to go:",
            count_with_noun(state.total_steps, "step")
        ),
    }
}

pub(crate) fn automaton_text(named: &NamedExecution, state: &AutomatonState) -> String {
    let title = automaton_step_title(named, state);
    let row = |title: &str, events: &BTreeSet<usize>| {
        vec![
            title.into(),
            named.unique_names_of(events.iter().copied()).join(" "),
        ]
    };
    let rows = [
        row("unprocessed", &state.unperformed_events),
        row("local", &state.locally_visible_events),
        row("published", &state.globally_visible_events),
    ];
    format!("{title}\n{}", table("  ", &rows))
}

/// Formats the value of a cat expression on one execution, as a set of events or a table of edges.
pub(crate) fn cat_value_text(
    expression: &str,
    named: &NamedExecution,
    inspection: &CatExpressionValue,
) -> String {
    match inspection {
        CatExpressionValue::Set(events) => {
            let members = named.unique_names_of(events.iter().copied()).join(", ");
            format!("{expression} = {{{members}}}\n")
        }
        CatExpressionValue::Relation {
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
        let targets = named.unique_names_of(relation.successors(from));
        if !targets.is_empty() {
            rows.push(vec![
                named.unique_name(from).into(),
                format!("-> {}", targets.join(" ")),
            ]);
        }
    }
    let nothing = if rows.is_empty() { " nothing" } else { "" };
    format!("{title}{nothing}\n{}", table("  ", &rows))
}
