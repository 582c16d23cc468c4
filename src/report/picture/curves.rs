//! Generates the curves that an arrow might take between two boxes, assuming that threads are
//! columns.

use super::geometry::{Curve, Point, Rectangle};

/// The bends to try for an arrow. Each pair says how far the curve's two control points lie below
/// the straight line.
const BEND_OFFSETS: [(f64, f64); 12] = [
    (0.0, 0.0),
    (25.0, 25.0),
    (-25.0, -25.0),
    (55.0, 55.0),
    (-55.0, -55.0),
    (90.0, 90.0),
    (-90.0, -90.0),
    (130.0, 130.0),
    (90.0, 25.0),
    (25.0, 90.0),
    (60.0, -60.0),
    (-60.0, 60.0),
];

/// A point where an arrow may meet a box, with the direction that leads away from the box.
#[derive(Clone, Copy)]
struct Port {
    at: Point,
    outward: Point,
}

impl Port {
    /// Returns a point for attaching an arrow to a box's left side if `direction` is negative, and
    /// to its right side otherwise.
    fn on_left_or_right(rectangle: Rectangle, direction: f64, shift: f64) -> Port {
        Port {
            at: rectangle
                .centre
                .moved(direction * (rectangle.width / 2.0 + 1.0), shift),
            outward: Point {
                x: direction,
                y: 0.0,
            },
        }
    }

    /// Returns a point for attaching an arrow to a box's top edge if `direction` is negative, and
    /// to its bottom edge otherwise.
    fn on_top_or_bottom(rectangle: Rectangle, direction: f64, shift: f64) -> Port {
        Port {
            at: rectangle
                .centre
                .moved(shift, direction * (rectangle.height / 2.0 + 1.0)),
            outward: Point {
                x: 0.0,
                y: direction,
            },
        }
    }

    fn point_outward(self, reach: f64) -> Point {
        self.at
            .moved(reach * self.outward.x, reach * self.outward.y)
    }

    /// Returns whether an arrow from `point` would meet the box steeply enough at this attachment
    /// point. An arrowhead that only grazes its box would be hard to tell from its neighbours.
    fn is_steep_approach_from(self, point: Point) -> bool {
        let ahead = (point.x - self.at.x) * self.outward.x + (point.y - self.at.y) * self.outward.y;
        ahead > 0.4 * self.at.distance(point)
    }
}

fn side_ports(rectangle: Rectangle, direction: f64) -> [Port; 3] {
    let shift = (rectangle.height / 2.0 - 1.5).min(14.0);
    [0.0, -shift, shift].map(|shift| Port::on_left_or_right(rectangle, direction, shift))
}

fn bent_curve(start: Port, end: Port, (first, second): (f64, f64)) -> Option<Curve> {
    let first = start.at.interpolate_to(end.at, 0.3).moved(0.0, first);
    let second = start.at.interpolate_to(end.at, 0.7).moved(0.0, second);
    (start.is_steep_approach_from(first) && end.is_steep_approach_from(second))
        .then_some(Curve([start.at, first, second, end.at]))
}

fn looped_curve(start: Port, end: Port, reach: f64) -> Curve {
    Curve([
        start.at,
        start.point_outward(reach),
        end.point_outward(reach),
        end.at,
    ])
}

/// Returns the candidate curves for an arrow between two boxes, simplest first.
pub(super) fn candidate_curves(from: Rectangle, to: Rectangle) -> Vec<Curve> {
    let across = to.centre.x - from.centre.x;
    if across.abs() > 1.0 {
        curves_between_columns(from, to, across.signum())
    } else {
        curves_within_column(from, to)
    }
}

fn curves_between_columns(from: Rectangle, to: Rectangle, direction: f64) -> Vec<Curve> {
    let ports = |rectangle: Rectangle, direction: f64| {
        let corner = direction * (rectangle.width / 2.0 - 9.0).max(0.0);
        let edges = [1.0, -1.0].map(|down| Port::on_top_or_bottom(rectangle, down, corner));
        side_ports(rectangle, direction).into_iter().chain(edges)
    };
    let mut curves = Vec::new();
    for start in ports(from, direction) {
        for end in ports(to, -direction) {
            curves.extend(
                BEND_OFFSETS
                    .into_iter()
                    .filter_map(|bend| bent_curve(start, end, bend)),
            );
            curves.extend([50.0, 110.0].map(|reach| looped_curve(start, end, reach)));
        }
    }
    curves
}

fn curves_within_column(from: Rectangle, to: Rectangle) -> Vec<Curve> {
    let down = to.centre.y - from.centre.y;
    let mut curves = Vec::new();
    if down != 0.0 {
        let start = Port::on_top_or_bottom(from, down.signum(), 0.0);
        let end = Port::on_top_or_bottom(to, -down.signum(), 0.0);
        curves.extend(bent_curve(start, end, (0.0, 0.0)));
    }
    for direction in [-1.0, 1.0] {
        for start in side_ports(from, direction) {
            for end in side_ports(to, direction) {
                if start.at.distance(end.at) > 1.0 {
                    curves.extend(
                        [42.0, 70.0, 100.0, 135.0].map(|reach| looped_curve(start, end, reach)),
                    );
                }
            }
        }
    }
    curves
}
