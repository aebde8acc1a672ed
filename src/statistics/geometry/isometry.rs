//! Translations, rotations and reflections of space.

use crate::mesh::{Point, RotationAxis};
use crate::vector::{cross, difference, dot, scaled, subtract_scaled};

const AXES: [Point; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// x ↦ R x + shift, with R orthogonal.
#[derive(Clone, Copy, Debug)]
pub struct Isometry {
    /// The images of the coordinate axes: the columns of R, and the rows of its inverse.
    pub columns: [Point; 3],
    shift: Point,
}

impl Isometry {
    pub fn translation(shift: Point) -> Self {
        Self { columns: AXES, shift }
    }

    /// By Rodrigues's formula.
    pub fn rotation(RotationAxis { point, direction }: RotationAxis, angle: f64) -> Self {
        let (sine, cosine) = angle.sin_cos();
        Self::about(point, |v| {
            let in_plane = subtract_scaled(scaled(cosine, v), -sine, cross(direction, v));
            subtract_scaled(in_plane, (cosine - 1.0) * dot(direction, v), direction)
        })
    }

    /// In the plane through `point` that has this unit normal.
    pub fn reflection(point: Point, normal: Point) -> Self {
        Self::about(point, |v| subtract_scaled(v, 2.0 * dot(v, normal), normal))
    }

    fn about(point: Point, turn: impl Fn(Point) -> Point) -> Self {
        Self { columns: AXES.map(&turn), shift: difference(point, turn(point)) }
    }

    /// This one, and then `next`.
    pub fn then(&self, next: &Self) -> Self {
        Self { columns: self.columns.map(|column| next.turn(column)), shift: next.apply(self.shift) }
    }

    /// The image of a vector.
    pub fn turn(&self, vector: Point) -> Point {
        (0..3).fold([0.0; 3], |sum, c| subtract_scaled(sum, -vector[c], self.columns[c]))
    }

    /// The image of a position.
    pub fn apply(&self, position: Point) -> Point {
        subtract_scaled(self.turn(position), -1.0, self.shift)
    }
}
