//! An execution as a picture: what is in it, before it is laid out.

mod arrows;
mod canvas;
mod dot;
mod geometry;
mod routing;
mod svg;
mod timeline;

pub(crate) use timeline::timeline;

use super::explanation::reason;
use super::text::WITHIN_BOUND;
use crate::analysis::explain::{Failure, Piece, Scene};
use crate::api::Outcome;
use crate::base::error::Error;
use crate::execution::ThreadId;
use arrows::Arrow;

pub(crate) struct Picture {
    title: String,
    caption: String,
    columns: Vec<Column>,
    /// For each event that is drawn, its text.
    labels: Vec<String>,
    arrows: Vec<Arrow>,
}

struct Column {
    heading: String,
    items: Vec<Item>,
}

enum Item {
    Event(usize),
    /// A transaction's box.
    Open {
        caption: String,
        is_aborted: bool,
    },
    Close,
}

impl Picture {
    /// Draws `scene`, with the cycle of `failure` if it is not legal. The `shown` cat expressions
    /// replace the usual communication edges.
    pub fn new(scene: &Scene, failure: Option<&Failure>, shown: &[String]) -> Result<Self, Error> {
        let arrows = arrows::choose(scene, failure, shown)?;
        let threads = scene
            .threads()
            .map(|thread| Column::of_thread(scene, thread));
        let caption = match failure {
            Some(failure) => reason(scene, failure),
            None => "A legal execution".into(),
        };
        let events = 0..scene.execution.size();
        Ok(Self {
            title: title(scene.outcome),
            caption,
            columns: Column::initial(scene, &arrows)
                .into_iter()
                .chain(threads)
                .collect(),
            labels: events.map(|event| scene.annotated(event)).collect(),
            arrows,
        })
    }
}

fn title(outcome: &Outcome) -> String {
    let mut verdict = outcome.verdict().to_string();
    if outcome.is_forbidden_within_bound() {
        verdict = format!("{verdict} {WITHIN_BOUND}");
    }
    format!(
        "{}: {verdict} under {}",
        outcome.test.name(),
        outcome.model.name()
    )
}

impl Column {
    fn of_thread(scene: &Scene, thread: ThreadId) -> Column {
        let item = |piece| match piece {
            Piece::Event(event) => Item::Event(event),
            Piece::Close(_) => Item::Close,
            Piece::Open(tx) => {
                let own = &scene.execution.transactions[tx];
                Item::Open {
                    caption: format!("{} {}, {}", scene.transaction(tx), own.kind, scene.fate(tx)),
                    is_aborted: own.aborted,
                }
            }
        };
        Column {
            heading: scene.outcome.thread_name(thread),
            items: scene.pieces(thread).into_iter().map(item).collect(),
        }
    }

    /// The initial writes that some arrow touches.
    fn initial(scene: &Scene, arrows: &[Arrow]) -> Option<Column> {
        let is_drawn = |&event: &usize| {
            scene.execution.events[event].site.is_none()
                && arrows
                    .iter()
                    .any(|arrow| arrow.from == event || arrow.to == event)
        };
        let drawn = (0..scene.execution.size()).filter(is_drawn);
        let items: Vec<Item> = drawn.map(Item::Event).collect();
        (!items.is_empty()).then(|| Column {
            heading: "Initial".into(),
            items,
        })
    }
}
