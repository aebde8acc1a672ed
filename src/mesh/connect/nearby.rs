//! The search for points that coincide up to round-off.

use crate::mesh::Point;
use crate::vector::{distance, dot};

/// A unit vector to which no row of a mesh is likely to be normal.
const OBLIQUE: Point = [0.431_782_106_327_635, 0.571_909_584_179_366, 0.697_483_792_114_807];

/// Points, sorted by their height along one direction.
pub struct Nearby(Vec<(f64, Point, usize)>);

impl Nearby {
    pub fn new(points: impl Iterator<Item = Point>) -> Self {
        let mut sorted: Vec<_> = points.enumerate().map(|(at, point)| (dot(point, OBLIQUE), point, at)).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(sorted)
    }

    /// The numbers of the points within a small radius of the centre.
    pub fn within(&self, radius: f64, centre: Point) -> impl Iterator<Item = usize> {
        let height = dot(centre, OBLIQUE);
        self.0[self.0.partition_point(|entry| entry.0 < height - radius)..]
            .iter()
            .take_while(move |entry| entry.0 <= height + radius)
            .filter(move |entry| distance(entry.1, centre) <= radius)
            .map(|entry| entry.2)
    }
}
