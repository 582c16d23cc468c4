//! Converts the session's replies into the JSON that the page displays. The page treats the text in
//! them as plain text, never as markup.

use std::collections::BTreeSet;

use itertools::Itertools;
use serde::Serialize;

use super::request::PageQuestion;
use crate::analysis::explain::{Edge, Explainer, NamedExecution, Repairs, justify};
use crate::analysis::judgement::HistoryResults;
use crate::api::{Model, Outcome};
use crate::base::error::Error;
use crate::cat::ModelGroup;
use crate::execution::Kind;
use crate::litmus::Notation;
use crate::model::Sort;
use crate::report::explanation::{
    self, edge_with_origin, failure_reason, write_legality_justification,
};
use crate::report::picture::{
    Canvas, EdgeSelection, Picture, displayed_criterion_result, timeline,
};
use crate::report::repairs::{RC11_ONLY_NOTE, source_edit_descriptions, write_repairs};
use crate::report::style::strip_colours;
use crate::report::{history, session as replies, text};
use crate::session::{
    AutomatonState, CommandError, CurrentVerdict, DocumentErrors, ExampleExecution, PictureContent,
    RepairSuggestions, Reply, Session, VerdictMatrix,
};

const BASE_RELATIONS: [&str; 8] = ["po", "rf", "co", "fr", "addr", "data", "ctrl", "rmw"];

/// A reply to the page, tagged in JSON with the name of its variant.
#[derive(Serialize)]
#[serde(tag = "view", rename_all = "snake_case")]
pub(super) enum View {
    Done,
    Refusal(ErrorView),
    /// The errors in the page's test or model that prevent a verdict.
    Objections {
        test: Option<ErrorView>,
        model: Option<ErrorView>,
    },
    Text {
        text: String,
    },
    Test {
        verdict: String,
        headline: String,
        /// The lines under the headline: the test's condition, its warnings, and a note on a
        /// negated `forall`.
        remarks: Vec<String>,
        /// Whether the user can choose if a transaction commits or aborts, which only the `EXEC`
        /// notation allows.
        has_fates: bool,
        has_repairs: bool,
        /// The transaction kinds, such as `isolated`, that the user can choose from. The list is
        /// empty if the notation or the model fixes the kind.
        kinds: Vec<String>,
    },
    History {
        headline: String,
        remarks: Vec<String>,
        criteria: Vec<CriterionRow>,
        /// The correctness criterion whose result the history's picture shows, unless the user
        /// chooses another.
        pictured: Option<&'static str>,
    },
    Timeline(PictureFiles),
    Execution(Box<ExecutionView>),
    States {
        states: Vec<StateRow>,
    },
    Repairs {
        title: String,
        repairs: Vec<RepairRow>,
    },
    Matrix {
        kinds: Vec<Option<String>>,
        rows: Vec<MatrixRow>,
    },
}

#[derive(Serialize)]
pub(super) struct ErrorView {
    message: String,
    help: Option<String>,
    file: Option<String>,
    line: Option<usize>,
}

/// A picture in both SVG and TikZ, so that a download always matches what the page shows.
#[derive(Serialize)]
pub(super) struct PictureFiles {
    svg: String,
    tikz: String,
}

#[derive(Serialize)]
struct AutomatonView {
    title: String,
    taken: usize,
    steps: usize,
    unprocessed: Vec<String>,
    local: Vec<String>,
    published: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct ExecutionView {
    #[serde(flatten)]
    files: PictureFiles,
    /// The relations that have an edge in the picture.
    drawn: Vec<String>,
    /// The execution's position among those found, such as `Witness 1 of 3`.
    place: String,
    number: usize,
    has_next: bool,
    /// The final state that the user chose in place of the test's condition, if any.
    ending: Option<String>,
    final_state: Option<String>,
    /// The reason why the execution is illegal, or `None` if it is legal.
    reason: Option<String>,
    axiom: Option<String>,
    cycle: Vec<EdgeRow>,
    /// The evidence that the execution is legal, such as an order of its transactions. The string
    /// is empty for an illegal execution.
    justification: String,
    automaton: Option<AutomatonView>,
    transactions: Vec<TransactionRow>,
}

#[derive(Serialize)]
struct EdgeRow {
    edge: String,
    relation: String,
    text: String,
    parts: Vec<EdgeRow>,
}

#[derive(Serialize)]
struct TransactionRow {
    /// The transaction's name in the picture, which includes the attempt's number if there are
    /// several attempts.
    label: String,
    name: String,
    kind: String,
    fate: &'static str,
}

#[derive(Serialize)]
pub(super) struct CriterionRow {
    name: &'static str,
    answer: String,
    reasons: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct StateRow {
    text: String,
    satisfies: bool,
}

#[derive(Serialize)]
pub(super) struct RepairRow {
    changes: Vec<String>,
    can_apply: bool,
    caveat: Option<&'static str>,
}

#[derive(Serialize)]
pub(super) struct MatrixRow {
    model: String,
    /// The model's name, with the options that modify the model.
    title: String,
    group: Option<&'static str>,
    verdicts: Vec<String>,
}

/// The model's text, relations and axioms and the test's transactions, from which the page builds
/// its editing controls.
#[derive(Serialize)]
pub(super) struct DocumentInfo {
    model: String,
    model_text: String,
    relations: Vec<String>,
    axioms: Vec<AxiomRow>,
    transactions: Vec<String>,
}

#[derive(Serialize)]
struct AxiomRow {
    name: String,
    text: String,
}

impl DocumentInfo {
    pub fn new(session: &Session) -> Result<DocumentInfo, Error> {
        let model = session.model()?;
        let axioms = session.axioms()?.into_iter().map(|axiom| AxiomRow {
            name: axiom.name,
            text: axiom.text,
        });
        Ok(DocumentInfo {
            model: model.name().into(),
            model_text: model.source().text.clone(),
            relations: relation_names(&model),
            axioms: axioms.unique_by(|axiom| axiom.name.clone()).collect(),
            transactions: session.transaction_names(),
        })
    }
}

impl From<Error> for ErrorView {
    fn from(error: Error) -> Self {
        Self {
            message: error.message().into(),
            help: error.help().map(String::from),
            file: error.file().map(String::from),
            line: error.line(),
        }
    }
}

impl From<Canvas> for PictureFiles {
    fn from(canvas: Canvas) -> Self {
        Self {
            svg: canvas.svg(),
            tikz: canvas.tikz(),
        }
    }
}

fn relation_names(model: &Model) -> Vec<String> {
    let rules = model.rules();
    let own = rules.definitions[rules.standard_definition_count..].iter();
    let own = own.filter(|definition| definition.sort == Sort::Relation);
    let names = BASE_RELATIONS
        .into_iter()
        .chain(own.map(|definition| definition.name.as_str()));
    names.unique().map(String::from).collect()
}

fn plain_lines(text: &str) -> Vec<String> {
    strip_colours(text)
        .lines()
        .map(|line| line.trim().into())
        .collect()
}

impl View {
    pub fn from_verdict(standing: CurrentVerdict) -> View {
        match standing {
            CurrentVerdict::Test(explainer) => test_view(explainer),
            CurrentVerdict::History(judgement) => history_view(&judgement),
            CurrentVerdict::NoSubject { .. } => View::Done,
        }
    }

    pub fn from_document_errors(objections: DocumentErrors) -> View {
        View::Objections {
            test: objections.test.map(ErrorView::from),
            model: objections.model.map(ErrorView::from),
        }
    }

    pub fn from_reply(reply: Reply, page_question: &PageQuestion) -> Result<View, Error> {
        Ok(match (reply, page_question) {
            (Reply::Text(text), _) => View::Text { text },
            (Reply::Drawing(PictureContent::History(judgement)), _) => {
                View::Timeline(timeline(&judgement)?.into())
            }
            (
                Reply::Drawing(PictureContent::Execution(example, automaton)),
                PageQuestion::Picture { selection, .. },
            ) => View::Execution(Box::new(execution_view(
                &example,
                automaton.as_ref(),
                selection,
            )?)),
            (Reply::States(outcome), _) => final_states_view(&outcome),
            (Reply::Repairs(explainer, offers), _) => repairs_view(&explainer.outcome, offers),
            (Reply::Matrix(found), _) => matrix_view(&found),
            _ => View::Done,
        })
    }

    pub fn from_command_error(refusal: CommandError) -> View {
        let error = match refusal {
            CommandError::Error(error) => error,
            CommandError::NoTest => Error::usage("there is no test yet"),
            CommandError::WrongNotation => Error::usage("this notation has no such thing"),
            CommandError::NoSuchAxiom { name, .. } => {
                Error::usage(format!("the model has no axiom `{name}`"))
            }
            CommandError::Stopped(stop) => Error::usage(stop.to_string()),
        };
        View::Refusal(error.into())
    }
}

fn test_view(explainer: &Explainer) -> View {
    let outcome = explainer.outcome_as_written();
    let remarks = text::condition_line(outcome) + &explanation::lines_under_headline(explainer);
    let has_kinds =
        outcome.test.notation() != Notation::C && !outcome.model.rules().all_transactions_undoable;
    View::Test {
        verdict: outcome.verdict().to_string(),
        headline: strip_colours(&text::verdict_headline(outcome)),
        remarks: plain_lines(&remarks),
        has_repairs: explainer.has_something_to_repair(),
        has_fates: outcome.test.notation() == Notation::Exec,
        kinds: Kind::ALL
            .iter()
            .filter(|_| has_kinds)
            .map(Kind::to_string)
            .collect(),
    }
}

fn history_view(judgement: &HistoryResults) -> View {
    let criteria = judgement.criteria.iter().map(|judged| CriterionRow {
        name: judged.criterion.name(),
        answer: history::plain_answer(judged.holds()),
        reasons: history::reason_lines(judgement, judged),
    });
    let met = judgement
        .criteria
        .iter()
        .filter(|judged| judged.holds() == Some(true));
    let name = &judgement.history.name;
    View::History {
        headline: format!(
            "{name}: meets {} of {} criteria",
            met.count(),
            judgement.criteria.len()
        ),
        remarks: judgement.history.warnings(),
        criteria: criteria.collect(),
        pictured: displayed_criterion_result(judgement).map(|judged| judged.criterion.name()),
    }
}

fn edge_row(named: &NamedExecution, edge: &Edge) -> EdgeRow {
    EdgeRow {
        edge: format!("{} {}", edge.from, edge.to),
        text: edge_with_origin(named, edge),
        relation: edge.relation.clone(),
        parts: edge
            .derived_from
            .iter()
            .map(|part| edge_row(named, part))
            .collect(),
    }
}

fn automaton_view(named: &NamedExecution, state: &AutomatonState) -> AutomatonView {
    let names = |events: &BTreeSet<usize>| {
        events
            .iter()
            .map(|&event| named.unique_name(event).into())
            .collect()
    };
    AutomatonView {
        title: replies::automaton_step_title(named, state),
        taken: state.steps_taken,
        steps: state.total_steps,
        unprocessed: names(&state.unperformed_events),
        local: names(&state.locally_visible_events),
        published: names(&state.globally_visible_events),
    }
}

fn execution_view(
    example: &ExampleExecution,
    automaton: Option<&AutomatonState>,
    selection: &EdgeSelection,
) -> Result<ExecutionView, Error> {
    let named = &example.named_execution;
    let model = &named.outcome.model;
    let mut picture = Picture::from_example(example, selection)?;
    if let Some(state) = automaton {
        picture.show_automaton_state(named, state);
    }
    let mut justification = String::new();
    if example.illegality_reason.is_none() {
        let found = justify(model.compiled(), named.execution);
        write_legality_justification(&mut justification, named, &found);
    }
    let transactions = named.transactions().map(|tx| TransactionRow {
        label: named.transaction_name(tx),
        name: named.outcome.pre.transactions[tx].name.clone(),
        kind: named.execution.transactions[tx].kind.to_string(),
        fate: if named.has_open_fate(tx) {
            "live"
        } else {
            named.fate(tx)
        },
    });
    let axiom = example.illegality_reason.and_then(|failure| failure.axiom);
    let edges = example
        .illegality_reason
        .iter()
        .flat_map(|failure| &failure.edges);
    Ok(ExecutionView {
        drawn: picture.drawn_relation_names(),
        files: picture.canvas().into(),
        place: replies::example_position_text(example),
        number: example.number,
        has_next: example.number < example.examples_found
            || (example.examples_found == 1
                && !example.all_examples_found
                && example.illegality_reason.is_none()),
        ending: example.final_state.map(String::from),
        reason: example
            .illegality_reason
            .map(|failure| failure_reason(named, failure)),
        axiom: axiom.map(|axiom| model.rules().axioms[axiom].text.clone()),
        cycle: edges.map(|edge| edge_row(named, edge)).collect(),
        justification: strip_colours(&justification).trim().into(),
        automaton: automaton.map(|state| automaton_view(named, state)),
        final_state: example
            .final_state
            .map(String::from)
            .or_else(|| named.final_state()),
        transactions: transactions.collect(),
    })
}

fn final_states_view(outcome: &Outcome) -> View {
    let states = outcome
        .states()
        .unwrap_or_default()
        .iter()
        .map(|state| StateRow {
            text: state.to_string(),
            satisfies: state.satisfies(),
        });
    View::States {
        states: states.collect(),
    }
}

fn repairs_view(outcome: &Outcome, offers: &RepairSuggestions) -> View {
    let mut whole = String::new();
    write_repairs(&mut whole, outcome, &offers.repairs);
    let (sets, lasting) = match &offers.repairs {
        Repairs::Found {
            sets,
            sets_valid_in_successor_model: lasting,
            ..
        } => (&sets[..], *lasting),
        Repairs::Impossible | Repairs::Unknown => (&[][..], 0),
    };
    let repairs =
        sets.iter()
            .zip(&offers.repaired_tests)
            .enumerate()
            .map(|(index, (changes, rewrite))| RepairRow {
                changes: source_edit_descriptions(outcome, changes),
                can_apply: rewrite.is_some(),
                caveat: (index >= lasting).then_some(RC11_ONLY_NOTE),
            });
    // In the text report, the repairs themselves are indented, so the unindented lines make up the
    // title.
    let whole = strip_colours(&whole);
    let title = whole
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with(' '));
    View::Repairs {
        title: title.collect::<Vec<_>>().join(". "),
        repairs: repairs.collect(),
    }
}

fn matrix_view(matrix: &VerdictMatrix) -> View {
    let verdict = |cell: &Result<Outcome, Error>| {
        cell.as_ref().map_or("refused".into(), |outcome| {
            strip_colours(&text::verdict_with_defects(outcome))
        })
    };
    let rows = matrix.rows.iter().map(|(model, cells)| MatrixRow {
        model: model.name().into(),
        title: text::model_title(model),
        group: VerdictMatrix::model_group_heading(model).map(ModelGroup::name),
        verdicts: cells.iter().map(verdict).collect(),
    });
    let kinds = matrix
        .forced_transaction_kinds
        .iter()
        .map(|kind| kind.map(|kind| kind.to_string()));
    View::Matrix {
        kinds: kinds.collect(),
        rows: rows.collect(),
    }
}
