//! Defines an arrow, the drawn form of an edge, and draws arrows on a canvas.

use super::canvas::{BoxStyle, Canvas, Colour, Font, Pen, ShapeGroup, text_width};
use super::geometry::Rectangle;
use super::routing::{RouteRequest, Router};

const LABEL_SIZE: f64 = 12.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Emphasis {
    Faint,
    Plain,
    Stressed,
}

/// The original edge of an arrow that results from lifting to transactions, and the names of the
/// transactions that it was lifted over.
#[derive(Clone, Debug)]
pub(super) struct LiftOrigin {
    pub from: usize,
    pub to: usize,
    pub transactions: Vec<String>,
}

#[derive(Clone, Debug)]
pub(super) struct Arrow {
    pub from: usize,
    pub to: usize,
    pub relation: String,
    pub lift_origin: Option<LiftOrigin>,
    pub emphasis: Emphasis,
    pub description: String,
}

impl Arrow {
    /// Returns the base relation by which the arrow is shown or hidden, such as `rf` for
    /// `lift(rfe)`.
    pub fn base_relation(&self) -> &str {
        let lifted = self.relation.strip_prefix("lift(");
        let name = lifted.and_then(|rest| rest.strip_suffix(')'));
        match name.unwrap_or(&self.relation) {
            "rfe" | "rfi" => "rf",
            "coe" | "coi" => "co",
            "fre" | "fri" => "fr",
            other => other,
        }
    }

    pub fn pen(&self) -> Pen {
        const FALLBACK_COLOURS: [u32; 4] = [0x6a3d9a, 0x007c91, 0x8c564b, 0xad1457];
        let colour = Colour(match self.base_relation() {
            "po" | "session" | "real time" => 0x666666,
            "rf" | "wr" => 0xc62828,
            "co" | "ww" => 0x1565c0,
            "fr" | "rw" => 0xc55f00,
            "addr" | "data" | "ctrl" | "rmw" => 0x2e7d32,
            name => {
                FALLBACK_COLOURS
                    [name.bytes().map(usize::from).sum::<usize>() % FALLBACK_COLOURS.len()]
            }
        });
        let (colour, width) = match self.emphasis {
            Emphasis::Faint => (colour.faded(), 0.8),
            Emphasis::Plain => (colour, 1.2),
            Emphasis::Stressed => (colour, 3.0),
        };
        Pen {
            colour,
            width,
            is_dashed: self.lift_origin.is_some(),
        }
    }

    /// Returns whether the arrow gets a label. A faint `po` arrow needs none, since a column of
    /// events is plainly in program order.
    fn has_label(&self) -> bool {
        self.emphasis != Emphasis::Faint || self.relation != "po"
    }

    fn shape_group(&self) -> ShapeGroup {
        let mut data = vec![("edge", format!("{} {}", self.from, self.to))];
        data.push(("relation", self.base_relation().into()));
        data.push(("name", self.relation.clone()));
        if self.emphasis == Emphasis::Stressed {
            data.push(("emphasis", "stressed".into()));
        }
        if let Some(origin) = &self.lift_origin {
            data.push(("origin", format!("{} {}", origin.from, origin.to)));
            data.push(("transactions", origin.transactions.join(" ")));
        }
        ShapeGroup {
            class: "arrow",
            data,
            description: self.description.clone(),
        }
    }
}

/// Routes the arrows and draws them on `canvas`. `event_boxes` holds each event's box, indexed by
/// an arrow's `from` and `to`.
pub(super) fn draw_arrows(
    arrows: &[Arrow],
    event_boxes: &[Rectangle],
    router: Router,
    canvas: &mut Canvas,
) {
    // Short arrows have the fewest possible routes, so they are routed first. Ties go to the arrows
    // with more emphasis.
    let mut arrows: Vec<&Arrow> = arrows.iter().collect();
    arrows.sort_by_key(|arrow| {
        let length = event_boxes[arrow.from]
            .centre
            .distance(event_boxes[arrow.to].centre);
        let is_long = arrow.from.abs_diff(arrow.to) > 1;
        (
            is_long,
            std::cmp::Reverse(arrow.emphasis),
            length as u64,
            arrow.from > arrow.to,
        )
    });
    let request = |arrow: &&Arrow| RouteRequest {
        from: event_boxes[arrow.from],
        to: event_boxes[arrow.to],
        label_width: arrow
            .has_label()
            .then(|| text_width(&arrow.relation, LABEL_SIZE) + 4.0),
    };
    let routes = router.route_all(&arrows.iter().map(request).collect::<Vec<_>>());
    for (arrow, route) in arrows.into_iter().zip(routes) {
        canvas.group(arrow.shape_group(), |canvas| {
            canvas.arrow(route.curve, arrow.pen());
            if let Some(label) = route.label {
                let font = Font {
                    is_bold: arrow.emphasis == Emphasis::Stressed,
                    ..Font::new(LABEL_SIZE, arrow.pen().colour)
                };
                canvas.rectangle(label, BoxStyle::BLANK);
                canvas.centred_text(label.centre, font, &arrow.relation);
            }
        });
    }
}
