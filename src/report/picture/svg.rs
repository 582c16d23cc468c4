//! Lays a picture out and writes it as SVG.

use super::geometry::{Curve, Point, Rectangle};
use super::routing::Router;
use super::{Arrow, Column, Item, Picture};
use crate::base::text::say;

const EVENT_HEIGHT: f64 = 28.0;
const ROW_GAP: f64 = 46.0;
const COLUMN_GAP: f64 = 150.0;
const BOX_MARGIN: f64 = 12.0;
const CAPTION_HEIGHT: f64 = 18.0;
const TOP: f64 = 74.0;

/// The font is monospaced, so widths are known without it.
pub(crate) fn text_width(text: &str, size: f64) -> f64 {
    text.chars()
        .map(|character| if character.len_utf8() > 2 { 1.0 } else { 0.61 })
        .sum::<f64>()
        * size
}

fn escaped(text: &str) -> String {
    let printable = text.replace(
        |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
        "\u{fffd}",
    );
    printable
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// An SVG document that grows to fit what is drawn on it.
#[derive(Default)]
pub(crate) struct Canvas {
    body: String,
    least: Point,
    most: Point,
}

impl Canvas {
    fn cover(&mut self, x: f64, y: f64) {
        self.least = Point {
            x: self.least.x.min(x),
            y: self.least.y.min(y),
        };
        self.most = Point {
            x: self.most.x.max(x),
            y: self.most.y.max(y),
        };
    }

    /// `style` is SVG attributes.
    pub fn rectangle(&mut self, (x, y): (f64, f64), (width, height): (f64, f64), style: &str) {
        self.cover(x, y);
        self.cover(x + width, y + height);
        say!(
            self.body,
            r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" rx="5" {style}/>"#
        );
    }

    /// Text whose middle is at the height `y`, and which starts at `x`.
    pub fn text(&mut self, (x, y): (f64, f64), size: f64, style: &str, text: &str) {
        self.cover(x, y - size / 2.0);
        self.cover(x + text_width(text, size), y + size / 2.0);
        say!(
            self.body,
            r#"<text x="{x:.1}" y="{:.1}" font-size="{size}" {style}>{}</text>"#,
            y + 0.35 * size,
            escaped(text)
        );
    }

    pub fn centred_text(&mut self, (x, y): (f64, f64), size: f64, style: &str, text: &str) {
        self.text((x - text_width(text, size) / 2.0, y), size, style, text);
    }

    /// A cubic curve through these four points, with a head at its end.
    pub fn arrow(&mut self, points: [(f64, f64); 4], colour: &str, width: f64, style: &str) {
        let [a, b, c, tip] = points.map(|(x, y)| Point { x, y });
        let curve = Curve([a, b, c, tip]);
        for point in curve.samples(10.0) {
            self.cover(point.x, point.y);
        }
        let length = 7.0 + 1.5 * width;
        let behind = curve.at(0.95);
        let base = tip.towards(behind, length / tip.distance(behind).max(0.1));
        let wing_x = 0.42 * (tip.y - base.y);
        let wing_y = 0.42 * (base.x - tip.x);
        let pair = |point: Point| format!("{:.1},{:.1}", point.x, point.y);
        let path = format!(
            "M{} C{} {} {}",
            pair(a),
            pair(b),
            pair(c),
            pair(base.towards(tip, 0.2))
        );
        say!(
            self.body,
            r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}" {style}/>"#
        );
        let head = [
            tip,
            base.moved(wing_x, wing_y),
            base.moved(-wing_x, -wing_y),
        ]
        .map(pair)
        .join(" ");
        say!(self.body, r#"<polygon points="{head}" fill="{colour}"/>"#);
    }

    pub fn finish(self, title: &str) -> String {
        let x = self.least.x - 16.0;
        let y = self.least.y - 12.0;
        let width = self.most.x - self.least.x + 32.0;
        let height = self.most.y - self.least.y + 28.0;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"{x:.0} {y:.0} {width:.0} {height:.0}\" \
             font-family=\"DejaVu Sans Mono, Menlo, Consolas, monospace\">\n<title>{}</title>\n\
             <rect x=\"{x:.0}\" y=\"{y:.0}\" width=\"{width:.0}\" height=\"{height:.0}\" fill=\"white\"/>\n{}</svg>\n",
            escaped(title),
            self.body
        )
    }
}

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
