//! Writes a canvas as an SVG document. All text is escaped, so that none of it becomes markup.

use super::canvas::{Canvas, Shape, ShapeGroup};
use super::geometry::Point;
use crate::base::text::push_line;

fn escaped(text: &str) -> String {
    let is_unprintable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace(is_unprintable, "\u{fffd}")
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn coordinates(point: Point) -> String {
    format!("{:.1},{:.1}", point.x, point.y)
}

fn dash_attribute(is_dashed: bool) -> &'static str {
    if is_dashed {
        r#" stroke-dasharray="7 4""#
    } else {
        ""
    }
}

impl Canvas {
    pub fn svg(&self) -> String {
        let Point { x, y } = self.top_left.moved(-16.0, -12.0);
        let width = self.bottom_right.x - self.top_left.x + 32.0;
        let height = self.bottom_right.y - self.top_left.y + 28.0;
        let size = format!(r#"width="{width:.0}" height="{height:.0}""#);
        let mut out = String::new();
        push_line!(
            out,
            r#"<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="{x:.0} {y:.0} {width:.0} {height:.0}" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace">"#
        );
        push_line!(out, "<title>{}</title>", escaped(&self.title));
        push_line!(out, r#"<rect x="{x:.0}" y="{y:.0}" {size} fill="white"/>"#);
        for shape in &self.shapes {
            push_line!(out, "{}", svg_element(shape));
        }
        out + "</svg>\n"
    }
}

fn svg_element(shape: &Shape) -> String {
    match shape {
        Shape::Box(place, paint) => {
            let Point { x, y } = place.top_left();
            let outline = paint
                .outline
                .map_or("none".into(), |colour| colour.to_string());
            format!(
                r#"<rect x="{x:.1}" y="{y:.1}" width="{:.1}" height="{:.1}" rx="5" fill="{}" stroke="{outline}"{}/>"#,
                place.width,
                place.height,
                paint.fill,
                dash_attribute(paint.is_dashed)
            )
        }
        Shape::Text(start, font, text) => format!(
            r#"<text x="{:.1}" y="{:.1}" font-size="{}" fill="{}"{}>{}</text>"#,
            start.x,
            start.y + 0.35 * font.size,
            font.size,
            font.colour,
            if font.is_bold {
                r#" font-weight="bold""#
            } else {
                ""
            },
            escaped(text)
        ),
        Shape::Line(curve, pen) => {
            let [start, first, second, end] = curve.0.map(coordinates);
            format!(
                r#"<path d="M{start} C{first} {second} {end}" fill="none" stroke="{}" stroke-width="{}"{}/>"#,
                pen.colour,
                pen.width,
                dash_attribute(pen.is_dashed)
            )
        }
        Shape::Arrowhead(corners, colour) => {
            let points = corners.map(coordinates).join(" ");
            format!(r#"<polygon points="{points}" fill="{colour}"/>"#)
        }
        Shape::Open(part) => group_start_tag(part),
        Shape::Close => "</g>".into(),
    }
}

fn group_start_tag(part: &ShapeGroup) -> String {
    let attribute =
        |(name, value): &(&str, String)| format!(r#" data-{name}="{}""#, escaped(value));
    let data: String = part.data.iter().map(attribute).collect();
    let description = escaped(&part.description);
    format!(
        r#"<g class="{}"{data}><title>{description}</title>"#,
        part.class
    )
}
