//! An SVG document. Whatever is drawn on it as text stays text.

use super::geometry::{Curve, Point};
use crate::base::text::say;

/// The font is monospaced, so widths are known without it.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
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
pub(super) struct Canvas {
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
