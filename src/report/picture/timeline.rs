//! A history as a picture: a row for each process, and time from left to right. It has an arrow to
//! each read from the latest write of its value, and the cycle behind one ruling.

use itertools::Itertools;

use super::arrow::{Arrow, Emphasis, draw_all};
use super::canvas::{Canvas, Colour, Font, HEADING_BOTTOM, Paint, Part, text_width};
use super::geometry::{Point, Rectangle};
use super::routing::{Flow, Router};
use crate::analysis::judgement::{Judged, Judgement};
use crate::base::error::{Error, ErrorKind};
use crate::base::id::IdVec;
use crate::base::limits;
use crate::history::{Action, Because, Event, Fault, History, Ruling, Time, Txn, Variable};
use crate::report::history::{plain_answer, reasons};

const ROW: f64 = 92.0;
const GAP: f64 = 8.0;
const HEIGHT: f64 = 28.0;
const WORD_FONT: Font = Font::new(12.0, Colour::INK);

struct Timeline<'h> {
    history: &'h History,
    /// Of each event's word.
    places: Vec<Rectangle>,
    obstacles: Vec<Rectangle>,
    canvas: Canvas,
}

/// The ruling that a picture shows: the first no, or else the first of all.
pub(crate) fn pictured<'j>(judgement: &'j Judgement) -> Option<&'j Judged> {
    let mut criteria = judgement.criteria.iter();
    let first = judgement.criteria.first();
    criteria
        .find(|judged| judged.holds() != Some(true))
        .or(first)
}

pub(crate) fn check_drawable(history: &History) -> Result<(), Error> {
    if history.events.len() <= limits::DRAWN_EVENTS {
        return Ok(());
    }
    let message = format!(
        "too many events to draw: the limit is {}",
        limits::DRAWN_EVENTS
    );
    Err(Error::new(ErrorKind::Limit, message))
}

pub(super) fn timeline(judgement: &Judgement) -> Result<Canvas, Error> {
    let history = judgement.history;
    check_drawable(history)?;
    let judged = pictured(judgement);
    let reason = judged.and_then(|judged| reasons(judgement, judged).pop());
    let canvas = Canvas::headed(&title(judgement, judged), &reason.unwrap_or_default());
    let top = HEADING_BOTTOM + 16.0;
    let mut timeline = Timeline::laid_out(history, top + 56.0, canvas);
    let ruling = judged.and_then(|judged| judged.ruling.as_ref().ok());
    let mut arrows = match ruling {
        Some(Ruling::Fails(_, fault)) => timeline.at_fault(fault),
        _ => Vec::new(),
    };
    for read in 0..history.events.len() {
        let is_drawn = |arrow: &Arrow| arrow.to == read && arrow.relation == "wr";
        if let Some(write) = source(history, read).filter(|_| !arrows.iter().any(is_drawn)) {
            arrows.push(timeline.arrow(write, read, "wr", Emphasis::Plain));
        }
    }
    for txn in history.transactions.ids() {
        timeline.draw_transaction(txn);
    }
    for time in 0..history.events.len() {
        timeline.draw_word(time);
    }
    let router = Router::new(timeline.obstacles, top - 6.0, Flow::Across);
    draw_all(&arrows, &timeline.places, router, &mut timeline.canvas);
    Ok(timeline.canvas)
}

fn title(judgement: &Judgement, judged: Option<&Judged>) -> String {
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
    fn laid_out(history: &'h History, top: f64, canvas: Canvas) -> Self {
        let mut rows = IdVec::filled(0, history.transactions.len());
        for (row, process) in history.processes().into_iter().enumerate() {
            for txn in process {
                rows[txn] = row;
            }
        }
        let mut left = 10.0;
        let place = |&event: &Event| {
            let width = text_width(&history.word(event), WORD_FONT.size) + 14.0;
            let y = top + ROW * rows[event.txn] as f64 - HEIGHT / 2.0;
            let place = Rectangle::at(Point { x: left, y }, width, HEIGHT);
            left += width + GAP;
            place
        };
        Self {
            history,
            places: history.events.iter().map(place).collect(),
            obstacles: Vec::new(),
            canvas,
        }
    }

    fn times_of(&self, txn: Txn) -> impl DoubleEndedIterator<Item = Time> {
        self.history
            .events
            .iter()
            .positions(move |event| event.txn == txn)
    }

    fn last_write(&self, txn: Txn, wanted: Variable) -> Option<Time> {
        self.times_of(txn).rfind(|&time| {
            matches!(self.history.events[time].action, Action::Write { variable, .. } if variable == wanted)
        })
    }

    fn arrow(&self, from: Time, to: Time, relation: &str, emphasis: Emphasis) -> Arrow {
        let word = |time: Time| self.history.word(self.history.events[time]);
        Arrow {
            from,
            to,
            relation: relation.into(),
            origin: None,
            emphasis,
            description: format!("{} -{relation}-> {}", word(from), word(to)),
        }
    }

    fn at_fault(&self, fault: &Fault) -> Vec<Arrow> {
        let stressed = |(from, to, relation)| self.arrow(from, to, relation, Emphasis::Stressed);
        match *fault {
            Fault::Named(_, ref fault) => self.at_fault(fault),
            Fault::IsUncommitted(read, write) | Fault::IsOverwritten(read, write) => {
                vec![stressed((write, read, "wr"))]
            }
            Fault::TooSoon(later, earlier) => vec![stressed((earlier, later, "too soon"))],
            Fault::Cycle(ref steps) => {
                let next = steps.iter().cycle().skip(1);
                let step = |(&(first, because), &(second, _))| self.step(first, because, second);
                steps
                    .iter()
                    .zip(next)
                    .filter_map(step)
                    .map(stressed)
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    /// The two events that put `first` before `second`, and the name of that relation.
    fn step(
        &self,
        first: Txn,
        because: Because,
        second: Txn,
    ) -> Option<(Time, Time, &'static str)> {
        let variable = |read: Time| self.history.events[read].action.variable();
        let writes = |variable| {
            Some((
                self.last_write(first, variable)?,
                self.last_write(second, variable)?,
                "ww",
            ))
        };
        match because {
            Because::RealTime(end, begin) => Some((end, begin, "real time")),
            Because::Session => Some((
                self.times_of(first).next_back()?,
                self.times_of(second).next()?,
                "session",
            )),
            Because::ReadFrom(read) => Some((self.last_write(first, variable(read)?)?, read, "wr")),
            Because::Misses(read) => Some((read, self.last_write(second, variable(read)?)?, "rw")),
            Because::Hides(read) => writes(variable(read)?),
            Because::CommitsFirst(variable) | Because::Overwritten(variable) => writes(variable),
        }
    }

    fn draw_transaction(&mut self, txn: Txn) {
        let Some((first, last)) = self.times_of(txn).minmax().into_option() else {
            return;
        };
        let right_of = |place: &Rectangle| place.centre.x + place.width / 2.0;
        let beyond = self.places.last().map_or(0.0, right_of) + 14.0;
        let (fate, paint, end) = match self.history.events[last].action {
            Action::Commit => ("committed", Paint::COMMITTED, right_of(&self.places[last])),
            Action::Abort => ("aborted", Paint::ABORTED, right_of(&self.places[last])),
            Action::TryCommit => ("commit pending", Paint::LIVE, beyond),
            _ => ("live", Paint::LIVE, beyond),
        };
        let corner = self.places[first].corner();
        let width = end - corner.x;
        self.canvas
            .rectangle(Rectangle::at(corner, width, HEIGHT), paint);
        let font = Font::new(10.0, paint.outline.unwrap_or(Colour::INK));
        let title = self.history.title(txn);
        let caption = format!("{title} {fate}");
        let has_room = text_width(&caption, font.size) < width;
        let shown = if has_room { caption } else { title };
        self.canvas.text(corner.moved(0.0, -8.0), font, &shown);
        let around = Rectangle::at(corner.moved(0.0, -12.0), text_width(&shown, font.size), 8.0);
        self.obstacles.push(around);
    }

    fn draw_word(&mut self, time: Time) {
        let word = self.history.word(self.history.events[time]);
        let place = self.places[time];
        let part = Part {
            class: "word",
            data: vec![("event", time.to_string())],
            description: format!("{word}, event {}", time + 1),
        };
        self.canvas.part(part, |canvas| {
            canvas.centred_text(place.centre, WORD_FONT, &word)
        });
        self.obstacles.push(place);
    }
}
