//! Describes the contents of an execution's picture, before the picture is laid out.

mod arrow;
mod canvas;
mod choice;
mod curves;
mod dot;
mod edge_selection;
mod geometry;
mod history_faults;
mod layout;
mod routing;
mod svg;
#[cfg(test)]
mod tests;
mod tikz;
mod timeline;

pub(crate) use canvas::Canvas;
pub(crate) use edge_selection::EdgeSelection;
pub(crate) use timeline::{displayed_criterion_result, timeline};

use itertools::Itertools;

use super::explanation::failure_reason;
use super::session::automaton_step_title;
use super::style::strip_colours;
use super::text::verdict_headline;
use crate::analysis::explain::{IllegalityReason, NamedExecution, ThreadItem};
use crate::analysis::judgement::HistoryResults;
use crate::api::{DefectKind, Outcome};
use crate::base::error::Error;
use crate::execution::ThreadId;
use crate::session::{AutomatonState, ExampleExecution};
use arrow::Arrow;
use canvas::BoxStyle;

/// A file format for pictures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PictureFormat {
    /// SVG, which a browser shows.
    #[default]
    Svg,
    /// The input of Graphviz.
    Dot,
    /// A TikZ picture, for LaTeX.
    Tikz,
}

impl PictureFormat {
    pub(crate) fn render_execution(self, picture: &Picture) -> String {
        match self {
            PictureFormat::Svg => picture.canvas().svg(),
            PictureFormat::Dot => picture.dot(),
            PictureFormat::Tikz => picture.canvas().tikz(),
        }
    }

    pub(crate) fn render_history(self, judgement: &HistoryResults) -> Result<String, Error> {
        match self {
            PictureFormat::Svg => Ok(timeline(judgement)?.svg()),
            PictureFormat::Dot => Err(Error::usage("a history is drawn as SVG or TikZ only")),
            PictureFormat::Tikz => Ok(timeline(judgement)?.tikz()),
        }
    }
}

pub(crate) struct Picture {
    title: String,
    caption: String,
    columns: Vec<Column>,
    /// The label of each event, indexed by event number.
    labels: Vec<EventLabel>,
    arrows: Vec<Arrow>,
}

struct EventLabel {
    text: String,
    description: String,
    /// The event's source line, or `None` for an initial write or an event from an included file.
    line: Option<usize>,
    replay_stage: Option<AutomatonStage>,
}

/// How far an event has got in the operational replay of an execution: not yet performed, visible
/// to its own thread, or visible to all threads.
#[derive(Clone, Copy)]
enum AutomatonStage {
    Unprocessed,
    Local,
    Published,
}

struct Column {
    heading: String,
    items: Vec<ColumnItem>,
}

enum ColumnItem {
    Event(usize),
    /// The start of a transaction's box, which the matching `Close` ends.
    Open {
        name: String,
        caption: String,
        paint: BoxStyle,
    },
    Close,
}

impl Picture {
    /// Builds the picture of an execution, titled with the verdict of `outcome`. For an illegal
    /// execution, `failure` gives the cycle to highlight.
    pub fn new(
        outcome: &Outcome,
        named: &NamedExecution,
        failure: Option<&IllegalityReason>,
        selection: &EdgeSelection,
    ) -> Result<Self, Error> {
        let arrows = edge_selection::select_arrows(named, failure, selection)?;
        let threads = named
            .threads()
            .map(|thread| Column::of_thread(named, thread));
        let caption = match failure {
            Some(failure) => failure_reason(named, failure),
            None => match named.final_state() {
                Some(state) => format!("A legal execution that ends with {state}"),
                None => "A legal execution".into(),
            },
        };
        let events = 0..named.execution.event_count();
        Ok(Self {
            title: strip_colours(&verdict_headline(outcome)),
            caption,
            columns: Column::of_initial_writes(named, &arrows)
                .into_iter()
                .chain(threads)
                .collect(),
            labels: events.map(|event| EventLabel::new(named, event)).collect(),
            arrows,
        })
    }

    pub fn from_example(
        example: &ExampleExecution,
        selection: &EdgeSelection,
    ) -> Result<Self, Error> {
        let mut picture = Self::new(
            example.outcome,
            &example.named_execution,
            example.illegality_reason,
            selection,
        )?;
        if let Some(kind) = example.defect {
            picture.set_defect_caption(kind);
        }
        if let Some(state) = example.final_state {
            picture.caption = format!("A legal execution that ends with {state}");
        }
        Ok(picture)
    }

    /// Sets the caption to say that the execution shows a defect of the given kind, such as a race
    /// or a hang.
    pub fn set_defect_caption(&mut self, kind: DefectKind) {
        self.caption = format!("A legal execution with the {kind}");
    }

    pub fn show_automaton_state(&mut self, named: &NamedExecution, automaton: &AutomatonState) {
        for (events, stage) in [
            (&automaton.unperformed_events, AutomatonStage::Unprocessed),
            (&automaton.locally_visible_events, AutomatonStage::Local),
            (
                &automaton.globally_visible_events,
                AutomatonStage::Published,
            ),
        ] {
            for &event in events {
                self.labels[event].replay_stage = Some(stage);
            }
        }
        self.caption = format!(
            "{}. Unprocessed events are faint, local ones dashed, and published ones blue.",
            automaton_step_title(named, automaton).trim_end_matches('.')
        );
    }

    /// Returns the sorted names of the relations that have an arrow in the picture.
    pub fn drawn_relation_names(&self) -> Vec<String> {
        let families = self.arrows.iter().map(Arrow::base_relation);
        families.sorted().dedup().map(String::from).collect()
    }
}

impl EventLabel {
    fn new(named: &NamedExecution, event: usize) -> EventLabel {
        let source = named.outcome.test.source();
        let site = named.execution.events[event].site;
        let span = site.map(|site| named.outcome.pre.accesses[site.access].span);
        let name = named.unique_name(event);
        EventLabel {
            text: named.annotated_name(event),
            description: span.map_or(name.into(), |span| {
                format!("{name}, {}", source.describe_line(span))
            }),
            line: span
                .filter(|&span| source.included_file_at(span).is_none())
                .map(|span| source.line_number(span)),
            replay_stage: None,
        }
    }
}

impl Column {
    fn has_event(&self, event: usize) -> bool {
        let mut items = self.items.iter();
        items.any(|item| matches!(*item, ColumnItem::Event(own) if own == event))
    }

    fn of_thread(named: &NamedExecution, thread: ThreadId) -> Column {
        let item = |piece| match piece {
            ThreadItem::Event(event) => ColumnItem::Event(event),
            ThreadItem::Close(_) => ColumnItem::Close,
            ThreadItem::Open(tx) => {
                let own = &named.execution.transactions[tx];
                let (fate, paint) = match (named.has_open_fate(tx), own.self_or_ancestor_aborts) {
                    (true, _) => (format!("live (as if {})", named.fate(tx)), BoxStyle::LIVE),
                    (false, true) => (named.fate(tx).into(), BoxStyle::ABORTED),
                    (false, false) => (named.fate(tx).into(), BoxStyle::COMMITTED),
                };
                ColumnItem::Open {
                    name: named.transaction_name(tx),
                    caption: format!("{} {}, {fate}", named.transaction_name(tx), own.kind),
                    paint,
                }
            }
        };
        Column {
            heading: named.outcome.thread_name(thread),
            items: named.thread_items(thread).into_iter().map(item).collect(),
        }
    }

    /// Returns a column of the initial writes that some arrow touches, or `None` if there are none.
    fn of_initial_writes(named: &NamedExecution, arrows: &[Arrow]) -> Option<Column> {
        let is_drawn = |&event: &usize| {
            named.execution.events[event].site.is_none()
                && arrows
                    .iter()
                    .any(|arrow| arrow.from == event || arrow.to == event)
        };
        let drawn = (0..named.execution.event_count()).filter(is_drawn);
        let items: Vec<ColumnItem> = drawn.map(ColumnItem::Event).collect();
        (!items.is_empty()).then(|| Column {
            heading: "Initial".into(),
            items,
        })
    }
}
