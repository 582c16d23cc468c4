//! The session's replies, as the page is told them. Text in them is only ever text.

use itertools::Itertools;
use serde::Serialize;

use super::request::Request;
use crate::analysis::explain::{Edge, Inquiry, Repairs, Scene, justify};
use crate::analysis::judgement::Judgement;
use crate::api::{Model, Outcome};
use crate::base::error::Error;
use crate::cat::Group;
use crate::execution::Kind;
use crate::litmus::Notation;
use crate::model::Sort;
use crate::report::explanation::{self, provenance, reason, write_justification};
use crate::report::picture::{Format, Picture, Selection, pictured};
use crate::report::repairs::{change_texts, write_repairs};
use crate::report::style::plain;
use crate::report::{history, session as replies, text};
use crate::session::{Drawing, Example, Matrix, Offers, Refusal, Reply, Session, Standing};

const BASE_RELATIONS: [&str; 8] = ["po", "rf", "co", "fr", "addr", "data", "ctrl", "rmw"];

#[derive(Serialize)]
#[serde(tag = "view", rename_all = "snake_case")]
pub(super) enum View {
    Done,
    Refusal {
        message: String,
        help: Option<String>,
        file: Option<String>,
        line: Option<usize>,
    },
    Test {
        verdict: String,
        headline: String,
        /// The condition, warnings and flags.
        remarks: Vec<String>,
        has_fates: bool,
        /// That a transaction can be given.
        kinds: Vec<String>,
    },
    History {
        headline: String,
        remarks: Vec<String>,
        criteria: Vec<CriterionRow>,
    },
    Timeline {
        picture: String,
        criterion: Option<&'static str>,
    },
    Execution(ExecutionView),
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
    Automaton {
        title: String,
        taken: usize,
        steps: usize,
        unprocessed: Vec<EventRow>,
        local: Vec<EventRow>,
        published: Vec<EventRow>,
    },
}

#[derive(Serialize)]
pub(super) struct ExecutionView {
    picture: String,
    /// The relations that it has edges of.
    drawn: Vec<String>,
    place: String,
    number: usize,
    has_next: bool,
    ending: Option<String>,
    /// Why it is not legal.
    reason: Option<String>,
    axiom: Option<String>,
    cycle: Vec<EdgeRow>,
    /// Why it is.
    justification: String,
    has_automaton: bool,
    transactions: Vec<TransactionRow>,
}

#[derive(Serialize)]
struct EdgeRow {
    edge: String,
    text: String,
    parts: Vec<EdgeRow>,
}

#[derive(Serialize)]
struct TransactionRow {
    /// With the number of the attempt, if there are several.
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
}

#[derive(Serialize)]
pub(super) struct MatrixRow {
    model: String,
    group: Option<&'static str>,
    verdicts: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct EventRow {
    event: usize,
    name: String,
}

/// All that has been chosen. A link holds it.
#[derive(Serialize)]
pub(super) struct State {
    name: String,
    text: String,
    model: ModelView,
    as_printed: bool,
    spontaneous_aborts: bool,
    unroll: u32,
    using: Option<String>,
    can_undo: bool,
    can_redo: bool,
}

#[derive(Serialize)]
struct ModelView {
    name: String,
    chosen: Option<String>,
    is_edited: bool,
    file: String,
    text: String,
    relations: Vec<String>,
    axioms: Vec<AxiomRow>,
}

#[derive(Serialize)]
struct AxiomRow {
    name: String,
    text: String,
    is_on: bool,
}

impl State {
    pub fn of(session: &Session) -> Result<State, Error> {
        let summary = session.summary()?;
        let model = &summary.model;
        let axioms = session.axioms()?.into_iter().map(|axiom| AxiomRow {
            name: axiom.name,
            text: axiom.text,
            is_on: axiom.is_on,
        });
        let using = summary.options.using.as_ref();
        Ok(State {
            model: ModelView {
                name: model.name().into(),
                chosen: summary.chosen_model,
                is_edited: summary.is_model_edited,
                file: model.source().name.clone(),
                text: model.source().text.clone(),
                relations: relations(model),
                axioms: axioms.unique_by(|axiom| axiom.name.clone()).collect(),
            },
            name: summary.name,
            text: summary.text,
            as_printed: model.settings().has_printed_fr(),
            spontaneous_aborts: summary.options.unfolding.spontaneous_aborts,
            unroll: summary.options.unfolding.unroll,
            using: using.map(|how| how.implementation.name().into()),
            can_undo: summary.can_undo,
            can_redo: summary.can_redo,
        })
    }
}

fn relations(model: &Model) -> Vec<String> {
    let rules = model.rules();
    let own = rules.definitions[rules.standard_definitions..].iter();
    let own = own.filter(|definition| definition.sort == Sort::Relation);
    let names = BASE_RELATIONS
        .into_iter()
        .chain(own.map(|definition| definition.name.as_str()));
    names.unique().map(String::from).collect()
}

fn lines(text: &str) -> Vec<String> {
    plain(text).lines().map(|line| line.trim().into()).collect()
}

impl View {
    pub fn of(reply: Reply, request: &Request) -> Result<View, Error> {
        Ok(match (reply, request) {
            (Reply::Standing(Standing::Test(inquiry)), _) => verdict(inquiry),
            (Reply::Standing(Standing::History(judgement)), _) => rulings(&judgement),
            (Reply::Drawing(Drawing::History(judgement)), Request::Picture { format, .. }) => {
                View::Timeline {
                    picture: format.history(&judgement)?,
                    criterion: pictured(&judgement).map(|judged| judged.criterion.name()),
                }
            }
            (
                Reply::Drawing(Drawing::Execution(example)),
                Request::Picture {
                    selection, format, ..
                },
            ) => View::Execution(execution(&example, selection, *format)?),
            (Reply::States(outcome), _) => states(&outcome),
            (Reply::Repairs(inquiry, offers), _) => repairs(&inquiry.outcome, offers),
            (Reply::Matrix(found), _) => matrix(&found),
            (Reply::Automaton(scene, state), _) => {
                let rows = |events: &std::collections::BTreeSet<usize>| {
                    let row = |&event: &usize| EventRow {
                        event,
                        name: scene.name(event).into(),
                    };
                    events.iter().map(row).collect()
                };
                View::Automaton {
                    title: replies::step(&scene, &state),
                    taken: state.taken,
                    steps: state.steps,
                    unprocessed: rows(&state.unprocessed),
                    local: rows(&state.local),
                    published: rows(&state.published),
                }
            }
            _ => View::Done,
        })
    }

    pub fn refusal(refusal: Refusal) -> View {
        let error = match refusal {
            Refusal::Error(error) => error,
            Refusal::NoTest => Error::usage("there is no test yet"),
            Refusal::WrongNotation => Error::usage("this notation has no such thing"),
            Refusal::NoSuchAxiom { name, .. } => {
                Error::usage(format!("the model has no axiom `{name}`"))
            }
            Refusal::Stopped(stop) => Error::usage(stop.to_string()),
        };
        View::Refusal {
            message: error.message().into(),
            help: error.help().map(String::from),
            file: error.file().map(String::from),
            line: error.line(),
        }
    }
}

fn verdict(inquiry: &Inquiry) -> View {
    let outcome = inquiry.as_written();
    let remarks = text::condition_line(outcome) + &explanation::remarks(inquiry);
    let has_kinds = outcome.test.notation() != Notation::C && !outcome.model.rules().all_undoable;
    View::Test {
        verdict: outcome.verdict().to_string(),
        headline: plain(&text::headline(outcome)),
        remarks: lines(&remarks),
        has_fates: outcome.test.notation() == Notation::Exec,
        kinds: Kind::ALL
            .iter()
            .filter(|_| has_kinds)
            .map(Kind::to_string)
            .collect(),
    }
}

fn rulings(judgement: &Judgement) -> View {
    let criteria = judgement.criteria.iter().map(|judged| CriterionRow {
        name: judged.criterion.name(),
        answer: history::plain_answer(judged.holds()),
        reasons: history::reasons(judgement, judged),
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
    }
}

fn edge_row(scene: &Scene, edge: &Edge) -> EdgeRow {
    let derived = edge.parts.iter().filter(|part| !part.parts.is_empty());
    EdgeRow {
        edge: format!("{} {}", edge.from, edge.to),
        text: provenance(scene, edge),
        parts: derived.map(|part| edge_row(scene, part)).collect(),
    }
}

fn execution(
    example: &Example,
    selection: &Selection,
    format: Format,
) -> Result<ExecutionView, Error> {
    let scene = &example.scene;
    let model = &scene.outcome.model;
    let picture = Picture::of(example, selection)?;
    let mut justification = String::new();
    let mut has_automaton = false;
    if example.failure.is_none() {
        let found = justify(model.compiled(), scene.execution);
        write_justification(&mut justification, scene, &found);
        has_automaton = matches!(found.run, Some(Ok(_)));
    }
    let transactions = scene.transactions().map(|tx| TransactionRow {
        label: scene.transaction(tx),
        name: scene.outcome.pre.transactions[tx].name.clone(),
        kind: scene.execution.transactions[tx].kind.to_string(),
        fate: if scene.is_live(tx) {
            "live"
        } else {
            scene.fate(tx)
        },
    });
    let axiom = example.failure.and_then(|failure| failure.axiom);
    let edges = example.failure.iter().flat_map(|failure| &failure.edges);
    Ok(ExecutionView {
        drawn: picture.relations(),
        picture: format.execution(&picture),
        place: replies::place(example),
        number: example.number,
        has_next: example.number < example.found
            || (example.found == 1 && !example.is_all && example.failure.is_none()),
        ending: example.ending.map(String::from),
        reason: example.failure.map(|failure| reason(scene, failure)),
        axiom: axiom.map(|axiom| model.rules().axioms[axiom].text.clone()),
        cycle: edges.map(|edge| edge_row(scene, edge)).collect(),
        justification: plain(&justification).trim().into(),
        has_automaton,
        transactions: transactions.collect(),
    })
}

fn states(outcome: &Outcome) -> View {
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

fn repairs(outcome: &Outcome, offers: &Offers) -> View {
    let mut whole = String::new();
    write_repairs(&mut whole, outcome, &offers.repairs);
    let sets = match &offers.repairs {
        Repairs::Found { sets, .. } => &sets[..],
        Repairs::Impossible | Repairs::Unknown => &[],
    };
    let repairs = sets
        .iter()
        .zip(&offers.rewrites)
        .map(|(changes, rewrite)| RepairRow {
            changes: change_texts(outcome, changes),
            can_apply: rewrite.is_some(),
        });
    // The sets are indented, and the rest is about them all.
    let whole = plain(&whole);
    let title = whole
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with(' '));
    View::Repairs {
        title: title.collect::<Vec<_>>().join(". "),
        repairs: repairs.collect(),
    }
}

fn matrix(matrix: &Matrix) -> View {
    let verdict = |cell: &Result<Outcome, Error>| {
        cell.as_ref().map_or("refused".into(), |outcome| {
            plain(&text::verdict_with_defects(outcome))
        })
    };
    let rows = matrix.rows.iter().map(|(model, cells)| MatrixRow {
        model: text::model_title(model),
        group: Matrix::group_of(model).map(Group::name),
        verdicts: cells.iter().map(verdict).collect(),
    });
    let kinds = matrix
        .kinds
        .iter()
        .map(|kind| kind.map(|kind| kind.to_string()));
    View::Matrix {
        kinds: kinds.collect(),
        rows: rows.collect(),
    }
}
