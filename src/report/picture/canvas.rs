//! Holds the shapes of a picture on a plane, independently of the output format.

use super::geometry::{Curve, Point, Rectangle};

/// The number of characters at which a picture's title is wrapped.
const TITLE_WIDTH: usize = 72;
const CAPTION_WIDTH: usize = 90;
const LINE_HEIGHT: f64 = 20.0;
pub(super) const HEADING_BOTTOM: f64 = 28.0;

fn wrap_lines(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < width => line.extend([" ", word]),
            _ => lines.push(word.into()),
        }
    }
    lines
}

/// Estimates the width of `text` at a font size. The font is monospaced, so no font metrics are
/// needed.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    text.chars()
        .map(|character| if character.len_utf8() > 2 { 1.0 } else { 0.61 })
        .sum::<f64>()
        * size
}

/// A colour as `0xRRGGBB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Colour(pub u32);

impl Colour {
    pub const TEXT_BLACK: Colour = Colour(0x111111);
    pub const GREY: Colour = Colour(0x555555);

    /// Returns a lighter colour that is still readable on white.
    pub fn faded(self) -> Colour {
        let lighter = |part: u8| part + (255 - part) / 3;
        Colour(u32::from_be_bytes(self.0.to_be_bytes().map(lighter)) & 0xffffff)
    }
}

impl std::fmt::Display for Colour {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "#{:06x}", self.0)
    }
}

/// The fill and outline of a box in a picture.
#[derive(Clone, Copy)]
pub(super) struct BoxStyle {
    pub fill: Colour,
    pub outline: Option<Colour>,
    pub is_dashed: bool,
}

impl BoxStyle {
    pub const EVENT: BoxStyle = BoxStyle::outlined(0xffffff, 0x333333);
    pub const UNPROCESSED: BoxStyle = BoxStyle::outlined(0xffffff, 0xbbbbbb);
    pub const LOCAL: BoxStyle = BoxStyle {
        is_dashed: true,
        ..BoxStyle::outlined(0xfff0b3, 0x333333)
    };
    pub const PUBLISHED: BoxStyle = BoxStyle::outlined(0xd7e8fb, 0x1565c0);
    pub const COMMITTED: BoxStyle = BoxStyle::outlined(0xedf5ec, 0x3f733d);
    pub const LIVE: BoxStyle = BoxStyle::outlined(0xf3f3f3, 0x666666);
    pub const ABORTED: BoxStyle = BoxStyle {
        is_dashed: true,
        ..BoxStyle::outlined(0xfdeeee, 0xa84444)
    };
    pub const BLANK: BoxStyle = BoxStyle {
        outline: None,
        ..BoxStyle::EVENT
    };

    const fn outlined(fill: u32, outline: u32) -> BoxStyle {
        BoxStyle {
            fill: Colour(fill),
            outline: Some(Colour(outline)),
            is_dashed: false,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Font {
    pub size: f64,
    pub colour: Colour,
    pub is_bold: bool,
}

impl Font {
    pub const TITLE: Font = Font::new(15.0, Colour::TEXT_BLACK).bold();
    pub const CAPTION: Font = Font::new(12.0, Colour::GREY);

    pub const fn new(size: f64, colour: Colour) -> Font {
        Font {
            size,
            colour,
            is_bold: false,
        }
    }

    pub const fn bold(self) -> Font {
        Font {
            is_bold: true,
            ..self
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Pen {
    pub colour: Colour,
    pub width: f64,
    pub is_dashed: bool,
}

/// The class, data attributes and tooltip of a group of shapes, by which the web page identifies an
/// event, arrow or transaction.
pub(super) struct ShapeGroup {
    pub class: &'static str,
    pub data: Vec<(&'static str, String)>,
    pub description: String,
}

pub(super) enum Shape {
    Box(Rectangle, BoxStyle),
    /// A line of text. The point gives the text's left edge and its vertical middle.
    Text(Point, Font, String),
    Line(Curve, Pen),
    /// An arrowhead, as a filled triangle whose first corner is the tip.
    Arrowhead([Point; 3], Colour),
    /// The start of a group of shapes, which the matching `Close` ends.
    Open(ShapeGroup),
    Close,
}

/// A list of shapes with a bounding box, which grows to fit whatever is drawn.
pub(crate) struct Canvas {
    pub(super) title: String,
    pub(super) shapes: Vec<Shape>,
    pub(super) top_left: Point,
    pub(super) bottom_right: Point,
}

impl Canvas {
    /// Creates a canvas with a title and a caption. The heading grows upwards, so the layout below
    /// does not depend on its length.
    pub(super) fn with_heading(title: &str, caption: &str) -> Self {
        let mut canvas = Self {
            title: title.into(),
            shapes: Vec::new(),
            top_left: Point::default(),
            bottom_right: Point::default(),
        };
        let titles = wrap_lines(title, TITLE_WIDTH)
            .into_iter()
            .map(|line| (Font::TITLE, line));
        let captions = wrap_lines(caption, CAPTION_WIDTH)
            .into_iter()
            .map(|line| (Font::CAPTION, line));
        let lines: Vec<_> = titles.chain(captions).collect();
        let heading = ShapeGroup {
            class: "heading",
            data: Vec::new(),
            description: title.into(),
        };
        canvas.group(heading, |canvas| {
            let mut y = HEADING_BOTTOM - LINE_HEIGHT * lines.len() as f64;
            for (font, line) in &lines {
                y += LINE_HEIGHT;
                canvas.text(Point { x: 0.0, y }, *font, line);
            }
        });
        canvas
    }

    fn extend_to(&mut self, Point { x, y }: Point) {
        self.top_left.x = self.top_left.x.min(x);
        self.top_left.y = self.top_left.y.min(y);
        self.bottom_right.x = self.bottom_right.x.max(x);
        self.bottom_right.y = self.bottom_right.y.max(y);
    }

    pub(super) fn group(&mut self, group: ShapeGroup, draw: impl FnOnce(&mut Self)) {
        self.shapes.push(Shape::Open(group));
        draw(self);
        self.shapes.push(Shape::Close);
    }

    pub(super) fn rectangle(&mut self, place: Rectangle, paint: BoxStyle) {
        self.extend_to(place.top_left());
        self.extend_to(place.top_left().moved(place.width, place.height));
        self.shapes.push(Shape::Box(place, paint));
    }

    pub(super) fn text(&mut self, start: Point, font: Font, text: &str) {
        self.extend_to(start.moved(0.0, -font.size / 2.0));
        self.extend_to(start.moved(text_width(text, font.size), font.size / 2.0));
        let is_unprintable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
        let printable = text.replace(is_unprintable, "\u{fffd}");
        self.shapes.push(Shape::Text(start, font, printable));
    }

    pub(super) fn centred_text(&mut self, centre: Point, font: Font, text: &str) {
        let start = centre.moved(-text_width(text, font.size) / 2.0, 0.0);
        self.text(start, font, text);
    }

    pub(super) fn arrow(&mut self, curve: Curve, pen: Pen) {
        for point in curve.samples(10.0) {
            self.extend_to(point);
        }
        let [start, first, second, tip] = curve.0;
        let length = 7.0 + 1.5 * pen.width;
        let behind = curve.point_at(0.95);
        let base = tip.interpolate_to(behind, length / tip.distance(behind).max(0.1));
        let wing_x = 0.42 * (tip.y - base.y);
        let wing_y = 0.42 * (base.x - tip.x);
        let shaft = Curve([start, first, second, base.interpolate_to(tip, 0.2)]);
        let head = [
            tip,
            base.moved(wing_x, wing_y),
            base.moved(-wing_x, -wing_y),
        ];
        self.shapes.push(Shape::Line(shaft, pen));
        self.shapes.push(Shape::Arrowhead(head, pen.colour));
    }
}
