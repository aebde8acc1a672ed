//! The spatial index: an R-tree of numbered, axis-aligned boxes.

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::vector::{Point, distance};

/// Coordinates are clamped to this, so that the tree's squares and sums stay finite.
const LIMIT: f64 = 1e100;

pub struct SpatialIndex(RTree<GeomWithData<Rectangle<Point>, usize>>);

impl SpatialIndex {
    /// Each box is given by two opposite corners, and is numbered by its position in the sequence.
    pub fn of_boxes(boxes: impl Iterator<Item = [Point; 2]>) -> Self {
        let entry = |(index, [a, b]): (usize, [Point; 2])| {
            GeomWithData::new(Rectangle::from_corners(clamped(a), clamped(b)), index)
        };
        Self(RTree::bulk_load(boxes.enumerate().map(entry).collect()))
    }

    pub fn of_points(points: impl Iterator<Item = Point>) -> Self {
        Self::of_boxes(points.map(|point| [point; 2]))
    }

    /// The boxes that come within `radius` of a point, in ascending order. With a radius of zero, those that hold it.
    pub fn within(&self, radius: f64, point: Point) -> impl Iterator<Item = usize> + use<> {
        let [lower, upper] = [-radius, radius].map(|offset| clamped(point.map(|coordinate| coordinate + offset)));
        let overlapping = self.0.locate_in_envelope_intersecting(AABB::from_corners(lower, upper));
        let near = overlapping.filter(|entry| distance(entry.geom().nearest_point(&clamped(point)), point) <= radius);
        let mut indices: Vec<usize> = near.map(|entry| entry.data).collect();
        indices.sort_unstable();
        indices.into_iter()
    }

    /// The square of the distance from a point to the box around all boxes. There must be at least one.
    pub fn square_distance_to_bounds(&self, point: Point) -> f64 {
        self.0.root().envelope().distance_2(&point)
    }

    /// Every box with the square of its distance from a point, nearest first.
    pub fn nearest_first(&self, point: Point) -> impl Iterator<Item = (usize, f64)> {
        self.0.nearest_neighbor_iter_with_distance_2(point).map(|(entry, square)| (entry.data, square))
    }
}

/// The tree cannot order NaN, which therefore counts as far away.
fn clamped(point: Point) -> Point {
    point.map(|coordinate| if coordinate.is_nan() { LIMIT } else { coordinate.clamp(-LIMIT, LIMIT) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coincident_points_are_found_among_points_that_are_not_finite() {
        let row = (0..40).map(|index| [f64::from(index % 20), 1.0, 0.0]);
        let index = SpatialIndex::of_points(row.chain([[f64::NAN; 3], [f64::INFINITY, 1.0, 0.0]]));
        let within = |radius: f64, point: Point| index.within(radius, point).collect::<Vec<_>>();
        assert_eq!(within(0.0, [3.0, 1.0, 0.0]), [3, 23]);
        assert_eq!(within(0.12, [3.0, 1.1, 0.0]), [3, 23]);
        assert!(within(0.12, [3.1, 1.1, 0.0]).is_empty() && within(1.0, [f64::NAN; 3]).is_empty());
    }
}
