//! Writes a canvas as a `tikzpicture`, for `\input` in a paper. All text is escaped, so that none
//! of it becomes TeX commands.

use super::canvas::{Canvas, Colour, Shape};
use super::geometry::Point;
use crate::base::text::push_line;

/// The number of TeX points in one unit of the canvas.
const POINTS_PER_UNIT: f64 = 0.6;

/// Escapes `text` for TeX. Special ASCII characters are written by code, since the typewriter font
/// has each at its ASCII position. Most other characters become `?`, since TeX's fonts lack them.
fn escaped(text: &str) -> String {
    let piece = |character: char| match character {
        ' ' => r"\ ".into(),
        _ if character.is_ascii_alphanumeric() || "=.,:()+*/".contains(character) => {
            character.to_string()
        }
        _ if character.is_ascii() => format!(r"\symbol{{{}}}{{}}", u32::from(character)),
        'À'..='ÿ' if character.is_alphabetic() && !"ÐðÞþ".contains(character) => {
            character.to_string()
        }
        _ => "?".into(),
    };
    text.chars().map(piece).collect()
}

fn coordinates(point: Point) -> String {
    format!("({:.1},{:.1})", point.x, point.y)
}

fn colour(Colour(bytes): Colour) -> String {
    let [_, red, green, blue] = bytes.to_be_bytes();
    format!("{{rgb,255:red,{red};green,{green};blue,{blue}}}")
}

fn dash_option(is_dashed: bool) -> &'static str {
    if is_dashed { ", dashed" } else { "" }
}

impl Canvas {
    pub fn tikz(&self) -> String {
        let mut out = String::from(
            "% Needs \\usepackage{tikz}. To change its size, put it in a \\resizebox.\n",
        );
        push_line!(
            out,
            r"\begin{{tikzpicture}}[x={POINTS_PER_UNIT}pt, y=-{POINTS_PER_UNIT}pt, inner sep=0]"
        );
        for tikz_command in self.shapes.iter().filter_map(tikz_command) {
            push_line!(out, "  {tikz_command};");
        }
        out + "\\end{tikzpicture}\n"
    }
}

fn tikz_command(shape: &Shape) -> Option<String> {
    Some(match shape {
        Shape::Box(place, paint) => format!(
            r"\path[rounded corners=3pt, fill={}, draw={}{}] {} rectangle {}",
            colour(paint.fill),
            paint.outline.map_or("none".into(), colour),
            dash_option(paint.is_dashed),
            coordinates(place.top_left()),
            coordinates(place.top_left().moved(place.width, place.height))
        ),
        Shape::Text(start, font, text) => format!(
            r"\node[anchor=base west, text={}, font=\fontsize{{{size:.1}}}{{{size:.1}}}\ttfamily{}] at {} {{{}}}",
            colour(font.colour),
            if font.is_bold { r"\bfseries" } else { "" },
            coordinates(start.moved(0.0, 0.35 * font.size)),
            escaped(text),
            // TeX's typewriter font is narrower than a screen's monospaced font, so the size is
            // increased.
            size = 1.15 * POINTS_PER_UNIT * font.size,
        ),
        Shape::Line(curve, pen) => {
            let [start, first, second, end] = curve.0.map(coordinates);
            format!(
                r"\draw[color={}, line width={:.1}pt{}] {start} .. controls {first} and {second} .. {end}",
                colour(pen.colour),
                POINTS_PER_UNIT * pen.width,
                dash_option(pen.is_dashed)
            )
        }
        Shape::Arrowhead(corners, fill) => {
            let corners = corners.map(coordinates).join(" -- ");
            format!(r"\fill[color={}] {corners} -- cycle", colour(*fill))
        }
        Shape::Open(_) | Shape::Close => return None,
    })
}
