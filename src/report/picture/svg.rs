//! Lays a picture out and writes it as SVG.

use super::canvas::{Canvas, text_width};
use super::geometry::{Curve, Point, Rectangle};
use super::routing::Router;
use super::{Arrow, Column, Item, Picture};

const EVENT_HEIGHT: f64 = 28.0;
const ROW_GAP: f64 = 46.0;
const COLUMN_GAP: f64 = 150.0;
const BOX_MARGIN: f64 = 12.0;
const CAPTION_HEIGHT: f64 = 18.0;
const TOP: f64 = 74.0;

impl Picture {
    pub fn svg(&self) -> String {
        let mut canvas = Canvas::default();
        canvas.text((0.0, 8.0), 15.0, r#"font-weight="bold""#, &self.title);
        canvas.text((0.0, 28.0), 12.0, r##"fill="#555""##, &self.caption);
        let mut places = vec![Rectangle::default(); self.labels.len()];
        let mut obstacles = Vec::new();
        let mut left = 0.0;
        for column in &self.columns {
            left += self.draw_column(column, left, &mut canvas, &mut places, &mut obstacles)
                + COLUMN_GAP;
        }
        // Short arrows have the fewest ways to go, so they choose first.
        let mut arrows: Vec<&Arrow> = self.arrows.iter().collect();
        arrows.sort_by_key(|arrow| {
            (
                places[arrow.from].centre.distance(places[arrow.to].centre) as u64,
                arrow.from > arrow.to,
                !arrow.in_cycle,
            )
        });
        let mut router = Router::new(obstacles, TOP - 8.0);
        let curves: Vec<Curve> = arrows
            .iter()
            .map(|arrow| router.route(places[arrow.from], places[arrow.to]))
            .collect();
        for (arrow, curve) in arrows.iter().zip(&curves) {
            let dashes = if arrow.is_lifted {
                r#"stroke-dasharray="7 4""#
            } else {
                ""
            };
            canvas.arrow(
                curve.0.map(|point| (point.x, point.y)),
                arrow.colour(),
                if arrow.in_cycle { 3.0 } else { 1.2 },
                dashes,
            );
        }
        for (index, (arrow, curve)) in arrows.iter().zip(curves).enumerate() {
            let place =
                router.place_label(index, curve, text_width(&arrow.relation, 12.0) + 4.0, 15.0);
            canvas.rectangle(
                (place.corner().x, place.corner().y),
                (place.width, place.height),
                r#"fill="white" fill-opacity="0.9""#,
            );
            let style = format!(
                r#"fill="{}"{}"#,
                arrow.colour(),
                if arrow.in_cycle {
                    r#" font-weight="bold""#
                } else {
                    ""
                }
            );
            canvas.centred_text(
                (place.centre.x, place.centre.y),
                12.0,
                &style,
                &arrow.relation,
            );
        }
        canvas.finish(&self.title)
    }

    /// Returns the column's width.
    fn draw_column(
        &self,
        column: &Column,
        left: f64,
        canvas: &mut Canvas,
        places: &mut [Rectangle],
        obstacles: &mut Vec<Rectangle>,
    ) -> f64 {
        let mut depth = 0.0_f64;
        let mut width = text_width(&column.heading, 13.0);
        for item in &column.items {
            let needed = match item {
                Item::Event(event) => text_width(&self.labels[*event], 14.0) + 20.0,
                // A caption has two lines, and stays left of the arrows down the middle.
                Item::Open(caption, _) => {
                    2.0 * caption
                        .split(", ")
                        .map(|line| text_width(line, 10.0))
                        .fold(0.0, f64::max)
                        + 24.0
                }
                Item::Close => 0.0,
            };
            width = width.max(needed + 2.0 * BOX_MARGIN * depth);
            depth +=
                f64::from(matches!(item, Item::Open(..))) - f64::from(matches!(item, Item::Close));
        }
        let middle = left + width / 2.0;
        let mut y = TOP;
        canvas.centred_text(
            (middle, TOP - 18.0),
            13.0,
            r#"font-weight="bold""#,
            &column.heading,
        );
        let mut open = Vec::new();
        let mut boxes = Vec::new();
        let mut events = Vec::new();
        let mut after_event = false;
        for item in &column.items {
            let inset = BOX_MARGIN * open.len() as f64;
            match item {
                Item::Open(caption, aborted) => {
                    y += if std::mem::take(&mut after_event) {
                        ROW_GAP - 20.0
                    } else {
                        0.0
                    };
                    open.push(boxes.len());
                    boxes.push((left + inset, y, width - 2.0 * inset, 0.0, caption, *aborted));
                    y += CAPTION_HEIGHT + 12.0;
                }
                Item::Close => {
                    y += BOX_MARGIN;
                    if let Some(index) = open.pop() {
                        boxes[index].3 = y - boxes[index].1;
                    }
                }
                Item::Event(event) => {
                    y += if std::mem::replace(&mut after_event, true) {
                        ROW_GAP
                    } else {
                        0.0
                    };
                    let centre = Point {
                        x: middle,
                        y: y + EVENT_HEIGHT / 2.0,
                    };
                    places[*event] = Rectangle {
                        centre,
                        width: text_width(&self.labels[*event], 14.0) + 20.0,
                        height: EVENT_HEIGHT,
                    };
                    events.push(*event);
                    y += EVENT_HEIGHT;
                }
            }
        }
        for (x, y, width, height, caption, aborted) in boxes {
            let (fill, stroke) = if aborted {
                ("#fdeeee", "#b55")
            } else {
                ("#edf5ec", "#5a8a58")
            };
            canvas.rectangle(
                (x, y),
                (width, height),
                &format!(r#"fill="{fill}" stroke="{stroke}""#),
            );
            for (line, y) in caption.split(", ").zip([y + 9.0, y + 20.0]) {
                canvas.text((x + 5.0, y), 10.0, &format!(r#"fill="{stroke}""#), line);
                let width = text_width(line, 10.0);
                obstacles.push(
                    Rectangle {
                        centre: Point {
                            x: x + 5.0 + width / 2.0,
                            y,
                        },
                        width,
                        height: 8.0,
                    }
                    .grown(-2.0),
                );
            }
        }
        for event in events {
            let place = places[event];
            canvas.rectangle(
                (place.corner().x, place.corner().y),
                (place.width, place.height),
                r##"fill="white" stroke="#333""##,
            );
            canvas.centred_text(
                (place.centre.x, place.centre.y),
                14.0,
                r##"fill="#111""##,
                &self.labels[event],
            );
            obstacles.push(place);
        }
        width
    }
}
