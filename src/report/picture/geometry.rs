//! Defines the points, rectangles and curves that pictures are made of.

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub fn distance(self, other: Point) -> f64 {
        (self.x - other.x).hypot(self.y - other.y)
    }

    pub fn moved(self, x: f64, y: f64) -> Point {
        Point {
            x: self.x + x,
            y: self.y + y,
        }
    }

    pub fn transposed(self) -> Point {
        Point {
            x: self.y,
            y: self.x,
        }
    }

    /// Returns the point that lies the fraction `part` of the way to `other`.
    pub fn interpolate_to(self, other: Point, part: f64) -> Point {
        self.moved((other.x - self.x) * part, (other.y - self.y) * part)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rectangle {
    pub centre: Point,
    pub width: f64,
    pub height: f64,
}

impl Rectangle {
    pub fn from_top_left(corner: Point, width: f64, height: f64) -> Rectangle {
        Rectangle {
            centre: corner.moved(width / 2.0, height / 2.0),
            width,
            height,
        }
    }

    pub fn transposed(self) -> Rectangle {
        Rectangle {
            centre: self.centre.transposed(),
            width: self.height,
            height: self.width,
        }
    }

    /// Returns the rectangle's top left corner.
    pub fn top_left(self) -> Point {
        self.centre.moved(-self.width / 2.0, -self.height / 2.0)
    }

    pub fn grown(self, margin: f64) -> Rectangle {
        Rectangle {
            width: self.width + 2.0 * margin,
            height: self.height + 2.0 * margin,
            ..self
        }
    }

    pub fn contains(self, point: Point) -> bool {
        self.overlaps(Rectangle {
            centre: point,
            width: 0.0,
            height: 0.0,
        })
    }

    pub fn overlaps(self, other: Rectangle) -> bool {
        (self.centre.x - other.centre.x).abs() * 2.0 < self.width + other.width
            && (self.centre.y - other.centre.y).abs() * 2.0 < self.height + other.height
    }
}

/// A cubic Bézier curve, given by its start, its two control points and its end.
#[derive(Clone, Copy, Debug)]
pub(super) struct Curve(pub [Point; 4]);

impl Curve {
    pub fn point_at(self, part: f64) -> Point {
        let [a, b, c, d] = self.0;
        let [ab, bc, cd] = [(a, b), (b, c), (c, d)].map(|(from, to)| from.interpolate_to(to, part));
        ab.interpolate_to(bc, part)
            .interpolate_to(bc.interpolate_to(cd, part), part)
    }

    /// Returns points along the curve that are about `spacing` apart.
    pub fn samples(self, spacing: f64) -> Vec<Point> {
        let length: f64 = self
            .0
            .windows(2)
            .map(|pair| pair[0].distance(pair[1]))
            .sum();
        let count = (length / spacing).clamp(4.0, 160.0) as u32;
        (0..=count)
            .map(|index| self.point_at(f64::from(index) / f64::from(count)))
            .collect()
    }
}
