//! Lays out the picture of an execution, with a column for each thread and a frame for each
//! transaction.

use itertools::Itertools;

use super::arrow::{Arrow, Emphasis, draw_arrows};
use super::canvas::{BoxStyle, Canvas, Colour, Font, ShapeGroup, text_width};
use super::geometry::{Point, Rectangle};
use super::routing::{Router, ThreadDirection};
use super::{AutomatonStage, Column, ColumnItem, EventLabel, Picture};

const EVENT_HEIGHT: f64 = 28.0;
const ROW_GAP: f64 = 46.0;
/// The gap between events in a large picture, where most edges are faint and few have labels.
const NARROW_ROW_GAP: f64 = 30.0;
const MAX_COLUMNS_TO_REORDER: usize = 6;
const COLUMN_GAP: f64 = 150.0;
const BOX_MARGIN: f64 = 12.0;
const CAPTION_HEIGHT: f64 = 18.0;
const COLUMN_TOP: f64 = 74.0;
const EVENT_FONT: Font = Font::new(14.0, Colour::TEXT_BLACK);
const HEADING_FONT: Font = Font::new(13.0, Colour::TEXT_BLACK).bold();

/// The box that is drawn around a transaction's events.
struct TransactionFrame<'p> {
    corner: Point,
    width: f64,
    height: f64,
    name: &'p str,
    caption: &'p str,
    box_style: BoxStyle,
}

/// A picture that is being laid out, with the canvas that has been drawn so far.
struct PictureLayout<'p> {
    picture: &'p Picture,
    canvas: Canvas,
    /// The box of each event, indexed by event number.
    event_boxes: Vec<Rectangle>,
    /// The boxes of events and captions, which arrows must avoid.
    obstacles: Vec<Rectangle>,
}

impl Picture {
    pub fn canvas(&self) -> Canvas {
        let canvas = Canvas::with_heading(&self.title, &self.caption);
        let mut layout = PictureLayout {
            picture: self,
            canvas,
            event_boxes: vec![Rectangle::default(); self.labels.len()],
            obstacles: Vec::new(),
        };
        let mut left = 0.0;
        for column in self.arranged_columns() {
            let width = layout.column_width(column);
            layout.draw_column(column, left, width);
            left += width + COLUMN_GAP;
        }
        let router = Router::new(layout.obstacles, COLUMN_TOP - 8.0, ThreadDirection::Down);
        draw_arrows(
            &self.arrows,
            &layout.event_boxes,
            router,
            &mut layout.canvas,
        );
        layout.canvas
    }

    fn is_large(&self) -> bool {
        self.arrows
            .iter()
            .any(|arrow| arrow.emphasis == Emphasis::Faint)
    }

    /// Returns the threads' columns from left to right. In a large picture they are reordered, so
    /// that the edges, above all the highlighted ones, cross few columns.
    fn arranged_columns(&self) -> Vec<&Column> {
        let count = self.columns.len();
        if !self.is_large() || count > MAX_COLUMNS_TO_REORDER {
            return self.columns.iter().collect();
        }
        let passed = |order: &Vec<&Column>| -> usize {
            let place = |event| {
                order
                    .iter()
                    .position(|column| column.has_event(event))
                    .unwrap_or(0)
            };
            let weighed = |arrow: &Arrow| {
                let weight = if arrow.emphasis == Emphasis::Stressed {
                    4
                } else {
                    1
                };
                weight
                    * place(arrow.from)
                        .abs_diff(place(arrow.to))
                        .saturating_sub(1)
            };
            self.arrows.iter().map(weighed).sum()
        };
        self.columns
            .iter()
            .permutations(count)
            .min_by_key(passed)
            .unwrap_or_default()
    }
}

impl PictureLayout<'_> {
    fn event_width(&self, event: usize) -> f64 {
        text_width(&self.picture.labels[event].text, EVENT_FONT.size) + 20.0
    }

    fn column_width(&self, column: &Column) -> f64 {
        let mut depth = 0.0;
        let mut width = text_width(&column.heading, HEADING_FONT.size);
        for item in &column.items {
            let (needed, deeper) = match item {
                ColumnItem::Event(event) => (self.event_width(*event), 0.0),
                // A transaction's caption has two lines, and must stay left of the arrows that run
                // down the middle of the column.
                ColumnItem::Open { caption, .. } => {
                    let lines = caption.split(", ").map(|line| text_width(line, 10.0));
                    (2.0 * lines.fold(0.0, f64::max) + 24.0, 1.0)
                }
                ColumnItem::Close => (0.0, -1.0),
            };
            width = width.max(needed + 2.0 * BOX_MARGIN * depth);
            depth += deeper;
        }
        width
    }

    fn draw_column(&mut self, column: &Column, left: f64, width: f64) {
        self.place_column(
            column,
            Point {
                x: left,
                y: COLUMN_TOP,
            },
            width,
        );
        let corner = Point {
            x: left,
            y: COLUMN_TOP + self.vertical_offset(column),
        };
        let heading = corner.moved(width / 2.0, -18.0);
        self.canvas
            .centred_text(heading, HEADING_FONT, &column.heading);
        for frame in self.place_column(column, corner, width) {
            self.draw_frame(&frame);
        }
        for item in &column.items {
            if let ColumnItem::Event(event) = *item {
                self.draw_event(event);
            }
        }
    }

    /// Returns how far to move a thread's column down. In a large picture, a short column is
    /// lowered towards the events that its arrows connect to, as far as there is room.
    fn vertical_offset(&self, column: &Column) -> f64 {
        let is_placed = |event: usize| self.event_boxes[event].width > 0.0;
        let height = |event: usize| self.event_boxes[event].centre.y;
        let ends = self
            .picture
            .arrows
            .iter()
            .flat_map(|arrow| [(arrow.from, arrow.to), (arrow.to, arrow.from)]);
        let slopes: Vec<f64> = ends
            .filter(|&(own, other)| {
                column.has_event(own) && !column.has_event(other) && is_placed(other)
            })
            .map(|(own, other)| height(other) - height(own))
            .collect();
        if slopes.is_empty() || !self.picture.is_large() {
            return 0.0;
        }
        let lowest = |is_own: bool| {
            let events =
                (0..self.event_boxes.len()).filter(|&event| column.has_event(event) == is_own);
            events.map(height).fold(0.0, f64::max)
        };
        let wanted = slopes.iter().sum::<f64>() / slopes.len() as f64;
        wanted.min(lowest(false) - lowest(true)).max(0.0)
    }

    /// Places the events of `column`, and returns the frames of its transactions.
    fn place_column<'p>(
        &mut self,
        column: &'p Column,
        corner: Point,
        width: f64,
    ) -> Vec<TransactionFrame<'p>> {
        let Point { x: left, mut y } = corner;
        let gap = if self.picture.is_large() {
            NARROW_ROW_GAP
        } else {
            ROW_GAP
        };
        let mut frames: Vec<TransactionFrame> = Vec::new();
        let mut open = Vec::new();
        let mut is_after_event = false;
        for item in &column.items {
            match *item {
                ColumnItem::Open {
                    ref name,
                    ref caption,
                    paint,
                } => {
                    if is_after_event {
                        y += gap - 20.0;
                    }
                    let inset = BOX_MARGIN * open.len() as f64;
                    open.push(frames.len());
                    frames.push(TransactionFrame {
                        corner: Point { x: left + inset, y },
                        width: width - 2.0 * inset,
                        height: 0.0,
                        name,
                        caption,
                        box_style: paint,
                    });
                    y += CAPTION_HEIGHT + 12.0;
                    is_after_event = false;
                }
                ColumnItem::Close => {
                    y += BOX_MARGIN;
                    if let Some(index) = open.pop() {
                        frames[index].height = y - frames[index].corner.y;
                    }
                }
                ColumnItem::Event(event) => {
                    if is_after_event {
                        y += gap;
                    }
                    self.place_event(event, left + width / 2.0, y);
                    y += EVENT_HEIGHT;
                    is_after_event = true;
                }
            }
        }
        frames
    }

    fn place_event(&mut self, event: usize, x: f64, top: f64) {
        let y = top + EVENT_HEIGHT / 2.0;
        self.event_boxes[event] = Rectangle {
            centre: Point { x, y },
            width: self.event_width(event),
            height: EVENT_HEIGHT,
        };
    }

    fn draw_frame(&mut self, frame: &TransactionFrame) {
        let paint = frame.box_style;
        let font = Font::new(10.0, paint.outline.unwrap_or(Colour::TEXT_BLACK));
        let part = ShapeGroup {
            class: "transaction",
            data: vec![("transaction", frame.name.into())],
            description: frame.caption.into(),
        };
        self.canvas.group(part, |canvas| {
            canvas.rectangle(
                Rectangle::from_top_left(frame.corner, frame.width, frame.height),
                paint,
            );
            for (line, y) in frame.caption.split(", ").zip([9.0, 20.0]) {
                let start = frame.corner.moved(5.0, y);
                canvas.text(start, font, line);
                let around = Rectangle::from_top_left(
                    start.moved(0.0, -4.0),
                    text_width(line, font.size),
                    8.0,
                );
                self.obstacles.push(around.grown(-2.0));
            }
        });
    }

    fn draw_event(&mut self, event: usize) {
        let place = self.event_boxes[event];
        let EventLabel {
            text,
            description,
            line,
            replay_stage: stage,
        } = &self.picture.labels[event];
        let mut data = vec![("event", event.to_string())];
        data.extend(line.map(|line| ("line", line.to_string())));
        let (class, paint, colour) = match stage {
            None => ("event", BoxStyle::EVENT, Colour::TEXT_BLACK),
            Some(AutomatonStage::Unprocessed) => (
                "event unprocessed",
                BoxStyle::UNPROCESSED,
                Colour::GREY.faded(),
            ),
            Some(AutomatonStage::Local) => ("event local", BoxStyle::LOCAL, Colour::TEXT_BLACK),
            Some(AutomatonStage::Published) => {
                ("event published", BoxStyle::PUBLISHED, Colour::TEXT_BLACK)
            }
        };
        let part = ShapeGroup {
            class,
            data,
            description: description.clone(),
        };
        self.canvas.group(part, |canvas| {
            canvas.rectangle(place, paint);
            canvas.centred_text(
                place.centre,
                Font {
                    colour,
                    ..EVENT_FONT
                },
                text,
            );
        });
        self.obstacles.push(place);
    }
}
