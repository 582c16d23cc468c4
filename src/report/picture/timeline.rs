//! A history as SVG: a row for each process, time from left to right, and an arrow to each read
//! from the latest write of its value.

use super::canvas::{Canvas, text_width};
use crate::history::{Action, Event, History, Time, Txn};

const ROW: f64 = 74.0;
const GAP: f64 = 8.0;

/// The middle of an event's word, and its width.
#[derive(Clone, Copy)]
struct Place {
    x: f64,
    y: f64,
    width: f64,
}

struct Timeline<'h> {
    history: &'h History,
    places: Vec<Place>,
    /// Where the words end.
    right: f64,
    canvas: Canvas,
}

pub(crate) fn timeline(history: &History) -> String {
    let mut timeline = Timeline::laid_out(history);
    timeline
        .canvas
        .text((0.0, 8.0), 15.0, r#"font-weight="bold""#, &history.name);
    for txn in history.transactions.ids() {
        timeline.draw_transaction(txn);
    }
    for time in 0..history.events.len() {
        if let Some(write) = source(history, time) {
            timeline.draw_arrow(write, time);
        }
    }
    for (&event, place) in history.events.iter().zip(&timeline.places) {
        let word = history.word(event);
        timeline
            .canvas
            .centred_text((place.x, place.y), 12.0, r##"fill="#111""##, &word);
    }
    timeline.canvas.finish(&history.name)
}

/// For a read, the latest write of its value, or else the first that follows.
fn source(history: &History, time: Time) -> Option<Time> {
    let Action::Read(wanted, read) = history.events[time].action else {
        return None;
    };
    let gives = |&other: &Time| match history.events[other].action {
        Action::Write {
            variable, value, ..
        } => variable == wanted && value == read,
        _ => false,
    };
    let later = || {
        (time..history.events.len())
            .find(gives)
            .filter(|_| read != 0)
    };
    (0..time).rfind(gives).or_else(later)
}

impl<'h> Timeline<'h> {
    fn laid_out(history: &'h History) -> Self {
        let processes = history.processes();
        let mut places = Vec::new();
        let mut right = 10.0;
        for &event in &history.events {
            let width = text_width(&history.word(event), 12.0) + 14.0;
            let row = processes.iter().position(|own| own.contains(&event.txn));
            right += width + GAP;
            places.push(Place {
                x: right - GAP - width / 2.0,
                y: ROW + ROW * row.unwrap_or(0) as f64,
                width,
            });
        }
        Self {
            history,
            places,
            right,
            canvas: Canvas::default(),
        }
    }

    fn draw_transaction(&mut self, txn: Txn) {
        let events = &self.history.events;
        let is_own = |event: &Event| event.txn == txn;
        let Some(first) = events.iter().position(is_own) else {
            return;
        };
        let last = events.iter().rposition(is_own).unwrap_or(first);
        let (fate, fill, stroke) = match events[last].action {
            Action::Commit => ("committed", "#edf5ec", "#5a8a58"),
            Action::Abort => ("aborted", "#fdeeee", "#b55"),
            Action::TryCommit => ("commit pending", "#f3f3f3", "#777"),
            _ => ("live", "#f3f3f3", "#777"),
        };
        let end = match events[last].action {
            Action::Commit | Action::Abort => self.places[last].x + self.places[last].width / 2.0,
            _ => self.right + 14.0,
        };
        let Place { x, y, width } = self.places[first];
        let start = x - width / 2.0;
        let style = format!(r#"fill="{fill}" stroke="{stroke}""#);
        self.canvas
            .rectangle((start, y - 14.0), (end - start, 28.0), &style);
        let title = self.history.title(txn);
        let caption = format!("{title} {fate}");
        let has_room = text_width(&caption, 10.0) < end - start;
        let shown = if has_room { caption } else { title };
        self.canvas.text(
            (start, y - 22.0),
            10.0,
            &format!(r#"fill="{stroke}""#),
            &shown,
        );
    }

    fn draw_arrow(&mut self, write: Time, read: Time) {
        let from = self.places[write];
        let to = self.places[read];
        let leave = if to.y < from.y { -1.0 } else { 1.0 };
        let arrive = if to.y > from.y { -1.0 } else { 1.0 };
        let points = [
            (from.x + 14.0, from.y + 14.0 * leave),
            (from.x + 14.0, from.y + 44.0 * leave),
            (to.x + 22.0, to.y + 48.0 * arrive),
            (to.x + 22.0, to.y + 15.0 * arrive),
        ];
        self.canvas.arrow(points, "#c62828", 1.2, "");
    }
}
