//! Means over the points that homogeneous translations map to each other.

use std::collections::BTreeMap;

use crate::dg::Space;
use crate::mesh::{Point, SpatialIndex};
use crate::parallel::Reduction;
use crate::statistics::geometry::Homogeneity;

/// Points are the same if they are within this fraction of the shortest edge.
const SAME_POINT: f64 = 1e-3;

/// The points whose orbits are wanted. Every rank must list the same.
#[derive(Default)]
pub struct Orbits {
    /// The index of each point, by the caller's own number for it.
    indices: BTreeMap<usize, usize>,
    points: Vec<Point>,
}

impl Orbits {
    /// The index of the point with this number. A new point is added.
    pub fn index(&mut self, number: usize, position: impl FnOnce() -> Point) -> usize {
        *self.indices.entry(number).or_insert_with(|| {
            self.points.push(position());
            self.points.len() - 1
        })
    }

    /// For each point, the mean of `width` values over its orbit on all ranks, or NaN if nothing lies on it.
    ///
    /// `items` are those of this rank, each with its position and its weight. `read` sets the values of one.
    pub fn means<T>(
        &self,
        (space, homogeneity): (&Space, &Homogeneity),
        width: usize,
        items: impl Iterator<Item = (Point, f64, T)>,
        mut read: impl FnMut(T, &mut [f64]),
    ) -> Vec<Vec<f64>> {
        if self.points.is_empty() {
            return Vec::new();
        }
        let index = SpatialIndex::of_points(self.points.iter().map(|&point| homogeneity.reduce(point)));
        let (mut sums, mut values) = (vec![0.0; self.points.len() * (width + 1)], vec![1.0; width + 1]);
        for (position, weight, item) in items {
            let mut orbits =
                index.within(SAME_POINT * space.measures.shortest_edge, homogeneity.reduce(position)).peekable();
            if orbits.peek().is_some() {
                read(item, &mut values[..width]);
            }
            for orbit in orbits {
                sums[orbit * (width + 1)..].iter_mut().zip(&values).for_each(|(sum, value)| *sum += weight * value);
            }
        }
        space.world().reduce(Reduction::Sum(&mut sums));
        sums.chunks_exact(width + 1).map(|sums| sums[..width].iter().map(|sum| sum / sums[width]).collect()).collect()
    }
}

/// This rank's nodes: the position, the volume, and the batch, node and lane of each.
pub fn volume_nodes(space: &Space) -> impl Iterator<Item = (Point, f64, [usize; 3])> {
    space.layout.own_cells().into_iter().flat_map(move |(cell, slot)| {
        let jacobian = space.geometry.jacobian.group(slot.batch);
        space.mesh.sample(cell, &space.basis.rule.points).into_iter().enumerate().map(move |(node, position)| {
            (position, jacobian.scalar(node)[slot.lane] * space.basis.weights[node], [slot.batch, node, slot.lane])
        })
    })
}

/// The value at a point of the Lagrange polynomial of each node, on a cell or a face with these reference coordinates.
pub fn shape_values(space: &Space, coordinates: &[f64]) -> Vec<f64> {
    let shapes = eddyline_kernels::basis::interpolation_matrix(&space.basis.rule.points, coordinates);
    (0..coordinates.len()).fold(vec![1.0], |faster, axis| {
        shapes.row(axis).iter().flat_map(|factor| faster.iter().map(move |value| value * factor)).collect()
    })
}

/// Sorts each group by a key, and cuts it wherever the key rises by more than `tolerance`.
pub fn sorted_groups<T: Clone>(groups: Vec<Vec<T>>, key: impl Fn(&T) -> f64, tolerance: f64) -> Vec<Vec<T>> {
    let mut parts = Vec::new();
    for mut group in groups {
        group.sort_by(|a, b| key(a).total_cmp(&key(b)));
        parts.extend(group.chunk_by(|a, b| key(b) - key(a) <= tolerance).map(<[T]>::to_vec));
    }
    parts
}
