//! Finds room for arrows and their labels: of a few candidates, each takes the one that is least in
//! the way.

use rustc_hash::FxHashSet;

use super::geometry::{Curve, Point, Rectangle};

const SPACING: f64 = 7.0;

pub(super) struct Router {
    /// Events and captions.
    obstacles: Vec<Rectangle>,
    labels: Vec<Rectangle>,
    /// The squares of a grid that arrows run through.
    taken: FxHashSet<(i32, i32)>,
    /// Where arrows start and end.
    ports: Vec<Point>,
    curves: Vec<Vec<Point>>,
    /// Nothing goes above this.
    top: f64,
}

fn square(point: Point) -> (i32, i32) {
    (
        (point.x / SPACING).floor() as i32,
        (point.y / SPACING).floor() as i32,
    )
}

fn cheapest<T>(candidates: impl IntoIterator<Item = T>, cost: impl Fn(&T) -> f64) -> Option<T> {
    candidates
        .into_iter()
        .map(|candidate| (cost(&candidate), candidate))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|best| best.1)
}

impl Router {
    pub fn new(obstacles: Vec<Rectangle>, top: f64) -> Self {
        Self {
            obstacles,
            labels: Vec::new(),
            taken: FxHashSet::default(),
            ports: Vec::new(),
            curves: Vec::new(),
            top,
        }
    }

    pub fn route(&mut self, from: Rectangle, to: Rectangle) -> Curve {
        let straight = Curve([from.centre, from.centre, to.centre, to.centre]);
        let curve =
            cheapest(candidates(from, to), |curve| self.cost(*curve, from, to)).unwrap_or(straight);
        let samples = curve.samples(SPACING / 2.0);
        self.taken.extend(samples.iter().copied().map(square));
        self.ports.extend([curve.0[0], curve.0[3]]);
        self.curves.push(samples);
        curve
    }

    fn cost(&self, curve: Curve, from: Rectangle, to: Rectangle) -> f64 {
        let samples = curve.samples(SPACING);
        let step = samples
            .windows(2)
            .map(|pair| pair[0].distance(pair[1]))
            .sum::<f64>()
            / samples.len() as f64;
        let blocks = |point: Point| {
            let margin = |obstacle: &Rectangle| {
                if obstacle.overlaps(from) || obstacle.overlaps(to) {
                    -1.0
                } else {
                    7.0
                }
            };
            point.y < self.top
                || self
                    .obstacles
                    .iter()
                    .any(|obstacle| obstacle.grown(margin(obstacle)).contains(point))
        };
        let crowded = |point: Point| {
            [(0.0, 0.0), (0.0, 5.0), (0.0, -5.0), (5.0, 0.0), (-5.0, 0.0)]
                .iter()
                .any(|&(x, y)| self.taken.contains(&square(point.moved(x, y))))
        };
        let along: f64 = samples
            .iter()
            .map(|&point| 1.0 + 60.0 * f64::from(blocks(point)) + 1.5 * f64::from(crowded(point)))
            .sum();
        let shared_ports = self
            .ports
            .iter()
            .filter(|port| port.distance(curve.0[0]).min(port.distance(curve.0[3])) < 7.0)
            .count();
        let [start, first, second, end] = curve.0;
        let offset = |control: Point, part: f64| control.y - start.towards(end, part).y;
        // An S is hard to follow, and is only for getting round an obstacle.
        let winds =
            (start.x - end.x).abs() > from.width && offset(first, 0.3) * offset(second, 0.7) < -1.0;
        along * step + 80.0 * shared_ports as f64 + 300.0 * f64::from(winds)
    }

    /// Room for the label of the curve that was routed `index`-th. All curves must have been
    /// routed.
    pub fn place_label(
        &mut self,
        index: usize,
        curve: Curve,
        width: f64,
        height: f64,
    ) -> Rectangle {
        let parts = [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82];
        let shifts = [
            (0.0, 0.0),
            (width / 2.0 + 4.0, 0.0),
            (-width / 2.0 - 4.0, 0.0),
            (0.0, -height / 2.0 - 3.0),
            (0.0, height / 2.0 + 3.0),
        ];
        let is_short = curve.0[0].distance(curve.0[3]) < 70.0;
        let candidates = parts
            .into_iter()
            .flat_map(|part| shifts.map(|shift| (part, shift)));
        let rectangle = |&(part, (x, y)): &(f64, (f64, f64))| Rectangle {
            centre: curve.at(part).moved(x, y),
            width,
            height,
        };
        let cost = |candidate: &(f64, (f64, f64))| {
            let place = rectangle(candidate).grown(2.0);
            let is_beside = candidate.1 != (0.0, 0.0);
            let covered = self
                .obstacles
                .iter()
                .chain(&self.labels)
                .filter(|other| other.overlaps(place))
                .count();
            let crosses = |&(other, samples): &(usize, &Vec<Point>)| {
                other != index && samples.iter().any(|&point| place.contains(point))
            };
            let crossed = self.curves.iter().enumerate().filter(crosses).count();
            100.0 * covered as f64
                + 10.0 * crossed as f64
                + 3.0 * f64::from(is_beside != is_short)
                + (candidate.0 - 0.5).abs()
        };
        let place = rectangle(&cheapest(candidates, cost).unwrap_or((0.5, (0.0, 0.0))));
        self.labels.push(place);
        place
    }
}

fn candidates(from: Rectangle, to: Rectangle) -> Vec<Curve> {
    let across = to.centre.x - from.centre.x;
    let down = to.centre.y - from.centre.y;
    let side = |of: Rectangle, direction: f64, along: f64| {
        of.centre.moved(direction * (of.width / 2.0 + 1.0), along)
    };
    let ends = [0.0, -9.0, 9.0]
        .into_iter()
        .flat_map(|start| [0.0, -9.0, 9.0].map(|end| (start, end)));
    let mut curves = Vec::new();
    for (start_shift, end_shift) in ends {
        if across.abs() > 1.0 {
            let start = side(from, across.signum(), start_shift);
            let end = side(to, -across.signum(), end_shift);
            let bends = [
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
            curves.extend(bends.map(|(a, b)| {
                Curve([
                    start,
                    start.towards(end, 0.3).moved(0.0, a),
                    start.towards(end, 0.7).moved(0.0, b),
                    end,
                ])
            }));
            continue;
        }
        if start_shift == end_shift && down != 0.0 {
            let edge = |of: Rectangle, direction: f64| {
                of.centre
                    .moved(2.0 * start_shift, direction * (of.height / 2.0 + 1.0))
            };
            let start = edge(from, down.signum());
            let end = edge(to, -down.signum());
            curves
                .extend((start_shift == 0.0).then(|| {
                    Curve([start, start.towards(end, 0.3), start.towards(end, 0.7), end])
                }));
        }
        for direction in [-1.0, 1.0]
            .into_iter()
            .filter(|_| down != 0.0 || start_shift != end_shift)
        {
            let start = side(from, direction, start_shift);
            let end = side(to, direction, end_shift);
            curves.extend([42.0, 70.0, 100.0, 135.0].map(|reach| {
                Curve([
                    start,
                    start.moved(direction * reach, 0.0),
                    end.moved(direction * reach, 0.0),
                    end,
                ])
            }));
        }
    }
    curves
}
