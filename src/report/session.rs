//! Formats the explorer's replies for the interactive shell.

use std::collections::BTreeSet;

use super::explanation;
use super::repairs::{RC11_ONLY_NOTE, change_texts, write_repairs};
use super::{history, text};
use crate::analysis::explain::{Inquiry, Repairs, Scene};

use crate::base::relation::Relation;
use crate::base::text::{count, say, table};
use crate::cat::Group;
use crate::session::{AutomatonState, AxiomSwitch, Example, Inspection, Matrix, Offers, Standing};

/// Formats the session's current result: a test's verdict, a history's summary, or a note that no
/// test is loaded.
pub(crate) fn standing(standing: &Standing) -> String {
    let inquiry = match standing {
        Standing::NoSubject { model } => {
            return format!("The model is {model}, and there is no test yet.\n");
        }
        Standing::History(judgement) => return history::summary(judgement),
        Standing::Test(inquiry) => inquiry,
    };
    explanation::headline(inquiry)
}

pub(crate) fn axioms(axioms: &[AxiomSwitch]) -> String {
    let mut rows = Vec::new();
    for (AxiomSwitch { name, text, is_on }, number) in axioms.iter().zip(1..) {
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

pub(crate) fn matrix(matrix: &Matrix) -> String {
    let mut rows = Vec::new();
    if matrix.kinds.len() > 1 {
        let mut headings = vec![String::new()];
        for kind in &matrix.kinds {
            headings.push(kind.map_or("as it is".into(), |kind| format!("all {kind}")));
        }
        rows.push(headings);
    }
    let group = Matrix::group_of;
    let mut last_group = None;
    for (model, cells) in &matrix.rows {
        if last_group.replace(group(model)) != Some(group(model)) {
            rows.push(vec![group(model).map_or("your own", Group::name).into()]);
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
pub(crate) fn offers(inquiry: &Inquiry, offers: &Offers) -> String {
    let mut out = String::new();
    let Repairs::Found { sets, lasting, .. } = &offers.repairs else {
        write_repairs(&mut out, &inquiry.outcome, &offers.repairs);
        return out.trim_start().into();
    };
    for ((changes, rewrite), number) in sets.iter().zip(&offers.rewrites).zip(1..) {
        let texts = change_texts(&inquiry.outcome, changes).join("\n     and ");
        let remark = if rewrite.is_some() { "" } else { " (by hand)" };
        say!(out, "  {number}  {texts}{remark}");
        if number > *lasting {
            say!(out, "     {RC11_ONLY_NOTE}");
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
    let all = match (example.is_all, example.found) {
        (true, found) => found.to_string(),
        (false, 1) => "perhaps more".into(),
        (false, found) => format!("more than {found}"),
    };
    format!("{noun} {} of {all}", example.number)
}

pub(crate) fn example(example: &Example) -> String {
    let scene = &example.scene;
    let mut title = example_position(example);
    title.extend(
        example
            .failure
            .map(|failure| format!(". {}", explanation::failure_reason(scene, failure))),
    );
    title.extend(example.ending.map(|state| format!(", ending with {state}")));
    format!("{title}\n{}", text::execution("  ", scene))
}

pub(crate) fn automaton_step_title(scene: &Scene, state: &AutomatonState) -> String {
    match state.last {
        Some(last) => {
            let transition = explanation::transition_cells(scene, last).join(" ");
            format!(
                "Step {} of {}: {}",
                state.taken,
                state.steps,
                transition.trim_end()
            )
        }
        None => format!("The initial state, {} to go:", count(state.steps, "step")),
    }
}

pub(crate) fn automaton(scene: &Scene, state: &AutomatonState) -> String {
    let title = automaton_step_title(scene, state);
    let row = |title: &str, events: &BTreeSet<usize>| {
        vec![title.into(), scene.names(events.iter().copied()).join(" ")]
    };
    let rows = [
        row("unprocessed", &state.unprocessed),
        row("local", &state.local),
        row("published", &state.published),
    ];
    format!("{title}\n{}", table("  ", &rows))
}

/// Formats the value of a cat expression on one execution, as a set of events or a table of edges.
pub(crate) fn inspection(expression: &str, scene: &Scene, inspection: &Inspection) -> String {
    match inspection {
        Inspection::Set(events) => {
            let members = scene.names(events.iter().copied()).join(", ");
            format!("{expression} = {{{members}}}\n")
        }
        Inspection::Relation {
            edges,
            is_lift,
            lifted,
        } => {
            let when = if *is_lift { ", before lifting," } else { "" };
            let mut out = relation_table(&format!("{expression}{when} has:"), scene, edges);
            if !scene.execution.transactions.is_empty() {
                out += &relation_table("lifting adds:", scene, lifted);
            }
            out
        }
    }
}

fn relation_table(title: &str, scene: &Scene, relation: &Relation) -> String {
    let mut rows = Vec::new();
    for from in 0..relation.size() {
        let targets = scene.names(relation.successors(from));
        if !targets.is_empty() {
            rows.push(vec![
                scene.name(from).into(),
                format!("-> {}", targets.join(" ")),
            ]);
        }
    }
    let nothing = if rows.is_empty() { " nothing" } else { "" };
    format!("{title}{nothing}\n{}", table("  ", &rows))
}
