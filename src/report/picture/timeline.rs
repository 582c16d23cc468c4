//! Draws a history as a timeline, with a row for each process and time running from left to right.
//! The picture shows the cycle that violates one criterion, and an arrow to each read whose source
//! is known.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::arrow::{Arrow, Emphasis, draw_arrows};
use super::canvas::{BoxStyle, Canvas, Colour, Font, HEADING_BOTTOM, ShapeGroup, text_width};
use super::geometry::{Point, Rectangle};
use super::history_faults::{
    event_times_of, history_arrow, transactions_at_fault, violation_arrows,
};
use super::routing::{Router, ThreadDirection};
use crate::analysis::judgement::{CriterionResult, HistoryResults};
use crate::base::error::{Error, ErrorKind};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::history::{Action, CriterionVerdict, EventIndex, History, Txn};
use crate::report::history::{plain_answer, reason_lines};

const FIRST_ROW_Y: f64 = HEADING_BOTTOM + 72.0;
const ROW_PITCH: f64 = 92.0;
const EVENT_GAP: f64 = 8.0;
const EVENT_HEIGHT: f64 = 28.0;
/// The number of events above which the picture of a history shows only the transactions that are
/// involved in a violation.
const MAX_EVENTS_DRAWN_IN_FULL: usize = 60;
const EVENT_FONT: Font = Font::new(12.0, Colour::TEXT_BLACK);

struct Timeline<'h> {
    history: &'h History,
    /// The box of each event's text, indexed by the event's position in the history.
    event_boxes: Vec<Rectangle>,
    /// The x coordinate at which the last event's box ends.
    right_edge: f64,

    obstacles: Vec<Rectangle>,
    canvas: Canvas,
}

/// Returns the result that a timeline shows: that of the first criterion which is not known to
/// hold, or else that of the first criterion.
pub(crate) fn displayed_criterion_result<'j>(
    judgement: &'j HistoryResults,
) -> Option<&'j CriterionResult> {
    let mut criteria = judgement.criteria.iter();
    let first = judgement.criteria.first();
    criteria
        .find(|judged| judged.holds() != Some(true))
        .or(first)
}

pub(crate) fn timeline(judgement: &HistoryResults) -> Result<Canvas, Error> {
    let history = judgement.history;
    let judged = displayed_criterion_result(judgement);
    let verdict = judged.and_then(|judged| judged.verdict.as_ref().ok());
    let fault = match verdict {
        Some(CriterionVerdict::Fails(_, fault)) => Some(fault),
        _ => None,
    };
    let mut arrows = fault.map_or_else(Vec::new, |fault| violation_arrows(history, fault));
    let mut caption = judged
        .and_then(|judged| reason_lines(judgement, judged).pop())
        .unwrap_or_default();
    let mut shown: BTreeSet<Txn> = history.transactions.ids().collect();
    let at_fault = fault.map_or_else(BTreeSet::new, |fault| transactions_at_fault(history, fault));
    if history.events.len() > MAX_EVENTS_DRAWN_IN_FULL && !at_fault.is_empty() {
        caption += &format!(
            ". Only {} of the {} transactions are drawn.",
            at_fault.len(),
            shown.len()
        );
        shown = at_fault;
    }
    let times: Vec<EventIndex> = history
        .events
        .iter()
        .positions(|event| shown.contains(&event.txn))
        .collect();
    if times.len() > limits::TIMELINE_EVENTS {
        let message = format!(
            "too many events to draw: the limit is {}",
            limits::TIMELINE_EVENTS
        );
        return Err(Error::new(ErrorKind::Limit, message));
    }
    for &read in &times {
        let is_drawn =
            |arrow: &Arrow| arrow.to == read && ["wr", "rf"].contains(&arrow.base_relation());
        if let Some(write) = history.source_write_time(read, verdict)
            && shown.contains(&history.events[write].txn)
            && !arrows.iter().any(is_drawn)
        {
            arrows.push(history_arrow(history, write, read, "wr", Emphasis::Plain));
        }
    }
    let canvas = Canvas::with_heading(&timeline_title(judgement, judged), &caption);
    let mut timeline = Timeline::with_events_placed(history, &times, canvas);
    for &txn in &shown {
        timeline.draw_transaction(txn);
    }
    for &time in &times {
        timeline.draw_event(time);
    }
    let router = Router::new(
        timeline.obstacles,
        HEADING_BOTTOM + 10.0,
        ThreadDirection::Across,
    );
    draw_arrows(&arrows, &timeline.event_boxes, router, &mut timeline.canvas);
    Ok(timeline.canvas)
}

fn timeline_title(judgement: &HistoryResults, judged: Option<&CriterionResult>) -> String {
    let name = &judgement.history.name;
    match judged {
        Some(judged) if judged.holds() == Some(true) && judgement.criteria.len() > 1 => {
            format!("{name}: yes by every criterion")
        }
        Some(judged) => format!(
            "{name}: {} by {}",
            plain_answer(judged.holds()),
            judged.criterion.name()
        ),
        None => name.clone(),
    }
}

impl<'h> Timeline<'h> {
    /// Creates a timeline that has a box for each of the events at `times`.
    fn with_events_placed(history: &'h History, times: &[EventIndex], canvas: Canvas) -> Self {
        let shown: BTreeSet<Txn> = times.iter().map(|&time| history.events[time].txn).collect();
        let mut processes = history.transactions_by_process();
        processes.retain(|process| process.iter().any(|txn| shown.contains(txn)));
        let mut rows = IdVec::filled(0, history.transactions.len());
        for (row, process) in processes.into_iter().enumerate() {
            for txn in process {
                rows[txn] = row;
            }
        }
        let mut event_boxes = vec![Rectangle::default(); history.events.len()];
        let mut left = 10.0;
        for &time in times {
            let event = history.events[time];
            let width = text_width(&history.format_event(event), EVENT_FONT.size) + 14.0;
            let y = FIRST_ROW_Y + ROW_PITCH * rows[event.txn] as f64 - EVENT_HEIGHT / 2.0;
            event_boxes[time] = Rectangle::from_top_left(Point { x: left, y }, width, EVENT_HEIGHT);
            left += width + EVENT_GAP;
        }
        Self {
            history,
            event_boxes,
            right_edge: left - EVENT_GAP,
            obstacles: Vec::new(),
            canvas,
        }
    }

    fn draw_transaction(&mut self, txn: Txn) {
        let Some((first, last)) = event_times_of(self.history, txn).minmax().into_option() else {
            return;
        };
        let right_of = |place: &Rectangle| place.centre.x + place.width / 2.0;
        let beyond = self.right_edge + 14.0;
        let (fate, paint, end) = match self.history.events[last].action {
            Action::Commit => (
                "committed",
                BoxStyle::COMMITTED,
                right_of(&self.event_boxes[last]),
            ),
            Action::Abort => (
                "aborted",
                BoxStyle::ABORTED,
                right_of(&self.event_boxes[last]),
            ),
            Action::TryCommit => ("commit pending", BoxStyle::LIVE, beyond),
            _ => ("live", BoxStyle::LIVE, beyond),
        };
        let corner = self.event_boxes[first].top_left();
        let width = end - corner.x;
        self.canvas
            .rectangle(Rectangle::from_top_left(corner, width, EVENT_HEIGHT), paint);
        let font = Font::new(10.0, paint.outline.unwrap_or(Colour::TEXT_BLACK));
        let title = self.history.transaction_name(txn);
        let caption = format!("{title} {fate}");
        let has_room = text_width(&caption, font.size) < width;
        let shown = if has_room { caption } else { title };
        self.canvas.text(corner.moved(0.0, -8.0), font, &shown);
        let around =
            Rectangle::from_top_left(corner.moved(0.0, -12.0), text_width(&shown, font.size), 8.0);
        self.obstacles.push(around);
    }

    fn draw_event(&mut self, time: EventIndex) {
        let word = self.history.format_event(self.history.events[time]);
        let place = self.event_boxes[time];
        let part = ShapeGroup {
            class: "word",
            data: vec![("event", time.to_string())],
            description: format!("{word}, event {}", time + 1),
        };
        self.canvas.group(part, |canvas| {
            canvas.centred_text(place.centre, EVENT_FONT, &word)
        });
        self.obstacles.push(place);
    }
}
