//! Routes arrows and places their labels. Each arrow takes the candidate curve that overlaps least
//! with boxes and other arrows, and arrows that still collide are then routed again.

use rustc_hash::FxHashMap;

use super::curves::candidate_curves;
use super::geometry::{Curve, Point, Rectangle};

/// The distance between the points at which an arrow's curve is checked for collisions, and the
/// side of a cell in the grid that counts nearby arrows.
const SAMPLE_SPACING: f64 = 7.0;
const LABEL_HEIGHT: f64 = 15.0;
/// The distance below which two arrowheads overlap and cannot be told apart.
const MIN_ARROWHEAD_DISTANCE: f64 = 12.0;
const REROUTING_PASSES: usize = 3;
/// The largest number of arrows for which rerouting is tried. A picture with more is a tangle
/// anyway, and should at least be drawn quickly.
const MAX_ARROWS_TO_REROUTE: usize = 150;

/// The direction in which the boxes of one thread follow one another: down a column, or across a
/// row.
#[derive(Clone, Copy)]
pub(super) enum ThreadDirection {
    Down,
    Across,
}

/// The two boxes that an arrow must join, and the width of its label if it has one.
pub(super) struct RouteRequest {
    pub from: Rectangle,
    pub to: Rectangle,
    pub label_width: Option<f64>,
}

pub(super) struct Route {
    pub curve: Curve,
    pub label: Option<Rectangle>,
    samples: Vec<Point>,
}

impl Route {
    fn tip(&self) -> Point {
        self.curve.0[3]
    }

    fn crosses(&self, place: Rectangle) -> bool {
        self.samples.iter().any(|&point| place.contains(point))
    }
}

pub(super) struct Router {
    /// The boxes of events and captions, which arrows and labels should avoid.
    obstacles: Vec<Rectangle>,
    /// The y coordinate above which no arrow or label should go.
    min_y: f64,
    thread_direction: ThreadDirection,
    routes: Vec<Option<Route>>,
    /// The number of sample points of routed arrows in each cell of a grid.
    samples_per_cell: FxHashMap<(i32, i32), i32>,
}

fn grid_cell(point: Point) -> (i32, i32) {
    (
        (point.x / SAMPLE_SPACING).floor() as i32,
        (point.y / SAMPLE_SPACING).floor() as i32,
    )
}

/// Returns the candidate of lowest cost. `cost` also receives the lowest cost so far, so that it
/// can stop early.
fn cheapest<T>(
    candidates: impl IntoIterator<Item = T>,
    cost: impl Fn(&T, f64) -> f64,
) -> Option<T> {
    let mut least = f64::INFINITY;
    let mut best = None;
    for candidate in candidates {
        let own = cost(&candidate, least);
        if own < least {
            least = own;
            best = Some(candidate);
        }
    }
    best
}

impl Router {
    pub fn new(obstacles: Vec<Rectangle>, min_y: f64, thread_direction: ThreadDirection) -> Self {
        Self {
            obstacles,
            min_y,
            thread_direction,
            routes: Vec::new(),
            samples_per_cell: FxHashMap::default(),
        }
    }

    pub fn route_all(mut self, requests: &[RouteRequest]) -> Vec<Route> {
        self.routes.resize_with(requests.len(), || None);
        for (index, request) in requests.iter().enumerate() {
            self.route(index, request);
        }
        for _ in (0..REROUTING_PASSES).filter(|_| requests.len() <= MAX_ARROWS_TO_REROUTE) {
            for (index, request) in requests.iter().enumerate() {
                if self.route_collides(index) {
                    self.route(index, request);
                }
            }
        }
        self.routes.into_iter().flatten().collect()
    }

    fn placed_routes(&self) -> impl Iterator<Item = &Route> {
        self.routes.iter().flatten()
    }

    fn route_collides(&self, index: usize) -> bool {
        let Some(own) = &self.routes[index] else {
            return false;
        };
        let others = || {
            self.placed_routes()
                .filter(|other| !std::ptr::eq(*other, own))
        };
        let covers = |label: Rectangle| self.obstacles.iter().any(|other| other.overlaps(label));
        own.label.is_some_and(covers)
            || others().any(|other| {
                other.label.is_some_and(|label| own.crosses(label))
                    || own.label.is_some_and(|label| other.crosses(label))
                    || own.tip().distance(other.tip()) < MIN_ARROWHEAD_DISTANCE
            })
    }

    fn update_sample_counts(&mut self, route: &Route, change: i32) {
        for &point in &route.samples {
            *self.samples_per_cell.entry(grid_cell(point)).or_default() += change;
        }
    }

    fn route(&mut self, index: usize, request: &RouteRequest) {
        if let Some(old) = self.routes[index].take() {
            self.update_sample_counts(&old, -1);
        }
        let RouteRequest { from, to, .. } = *request;
        let curves = match self.thread_direction {
            ThreadDirection::Down => candidate_curves(from, to),
            ThreadDirection::Across => {
                let curves = candidate_curves(from.transposed(), to.transposed()).into_iter();
                curves
                    .map(|curve| Curve(curve.0.map(Point::transposed)))
                    .collect()
            }
        };
        let avoided = self.rectangles_to_avoid(request);
        let best = cheapest(curves, |&curve, least| {
            let cost = self.cost_of_curve(curve, &avoided, least);
            match request.label_width {
                Some(width) if cost < least => cost + 10.0 * self.place_label(curve, width).1,
                _ => cost,
            }
        });
        let curve = best.unwrap_or(Curve([from.centre, from.centre, to.centre, to.centre]));
        let route = Route {
            curve,
            label: request
                .label_width
                .map(|width| self.place_label(curve, width).0),
            samples: curve.samples(SAMPLE_SPACING / 2.0),
        };
        self.update_sample_counts(&route, 1);
        self.routes[index] = Some(route);
    }

    /// Returns the obstacles and labels that an arrow should avoid, each grown by a margin. The
    /// boxes at the arrow's own ends get no margin.
    fn rectangles_to_avoid(&self, request: &RouteRequest) -> Vec<Rectangle> {
        let with_margin = |obstacle: &Rectangle| {
            let is_an_end = obstacle.overlaps(request.from) || obstacle.overlaps(request.to);
            obstacle.grown(if is_an_end { -1.0 } else { 6.0 })
        };
        let labels = self.placed_routes().filter_map(|route| route.label);
        let obstacles = self.obstacles.iter().map(with_margin);
        obstacles
            .chain(labels.map(|label| label.grown(4.0)))
            .collect()
    }

    fn cost_of_curve(&self, curve: Curve, avoided: &[Rectangle], least: f64) -> f64 {
        let [start, first, second, tip] = curve.0;
        let mut cost = 0.0;
        for other in self.placed_routes() {
            let other_start = other.curve.0[0];
            cost += 600.0 * f64::from(tip.distance(other.tip()) < MIN_ARROWHEAD_DISTANCE)
                + 150.0
                    * f64::from(tip.distance(other_start).min(start.distance(other.tip())) < 8.0)
                + 60.0 * f64::from(start.distance(other_start) < 7.0);
        }
        // An S-shaped curve is hard to follow, so it is penalised and chosen only to get round an
        // obstacle.
        let side = |control: Point| {
            (tip.x - start.x) * (control.y - start.y) - (tip.y - start.y) * (control.x - start.x)
        };
        cost += 90.0 * f64::from(side(first) * side(second) < -1.0);
        if cost + start.distance(tip) >= least {
            return least;
        }
        let is_crowded = |point: Point| {
            let around = [(0.0, 0.0), (0.0, 5.0), (0.0, -5.0), (5.0, 0.0), (-5.0, 0.0)];
            let samples_per_cell =
                |(x, y)| self.samples_per_cell.get(&grid_cell(point.moved(x, y)));
            around
                .into_iter()
                .filter_map(samples_per_cell)
                .any(|&count| count > 0)
        };
        let mut last = start;
        for point in curve.samples(SAMPLE_SPACING) {
            let is_blocked =
                point.y < self.min_y || avoided.iter().any(|place| place.contains(point));
            cost += last.distance(point)
                * (1.0 + 60.0 * f64::from(is_blocked) + 2.0 * f64::from(is_crowded(point)));
            last = point;
            if cost + point.distance(tip) >= least {
                return least;
            }
        }
        cost
    }

    /// Returns the best place for the label of `curve`, and the cost of that place.
    fn place_label(&self, curve: Curve, width: f64) -> (Rectangle, f64) {
        let parts = [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82];
        let beside = width / 2.0 + 5.0;
        let above = LABEL_HEIGHT / 2.0 + 4.0;
        let shifts = [
            (0.0, 0.0),
            (beside, 0.0),
            (-beside, 0.0),
            (0.0, -above),
            (0.0, above),
        ];
        let is_short = curve.0[0].distance(curve.0[3]) < 70.0;
        let candidates = parts.into_iter().flat_map(|part| {
            shifts.map(|(x, y)| {
                let place = Rectangle {
                    centre: curve.point_at(part).moved(x, y),
                    width,
                    height: LABEL_HEIGHT,
                };
                let is_beside = (x, y) != (0.0, 0.0);
                let hides_the_head = !is_beside && place.grown(8.0).contains(curve.0[3]);
                (
                    place,
                    100.0 * f64::from(hides_the_head)
                        + 3.0 * f64::from(is_beside != is_short)
                        + (part - 0.5_f64).abs(),
                )
            })
        });
        let cost = |&(place, awkwardness): &(Rectangle, f64), least: f64| {
            if awkwardness >= least {
                return least;
            }
            let place = place.grown(2.0);
            let labels = self.placed_routes().filter_map(|route| route.label);
            let mut boxes = self.obstacles.iter().copied().chain(labels);
            let covers =
                boxes.any(|other| other.overlaps(place)) || place.top_left().y < self.min_y;
            let crossings = self
                .placed_routes()
                .filter(|other| other.crosses(place))
                .count();
            awkwardness + 100.0 * f64::from(covers) + 40.0 * crossings as f64
        };
        let best = cheapest(candidates, cost).unwrap_or_default();
        (best.0, cost(&best, f64::INFINITY))
    }
}
