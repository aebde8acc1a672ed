//! The boxes of one cell, as a stack sees them.

use std::array::from_fn;

use eddyline_kernels::basis::Quadrature;

use crate::mesh::{Frame, Mesh, Point};
use crate::vector::{cross, difference, dot, subtract_scaled, unit};

/// The faces of the boxes in cells with these edges.
pub fn box_faces(edges: &[f64], rule: &Quadrature) -> Vec<f64> {
    let cuts: Vec<f64> = (0..rule.weights.len()).map(|count| rule.weights[..count].iter().sum()).collect();
    let inner = edges.windows(2).flat_map(|cell| cuts.iter().map(move |cut| cell[0] + cut * (cell[1] - cell[0])));
    inner.chain(edges.last().copied()).collect()
}

pub struct BoxShape {
    /// The middles of its two faces across the stack.
    pub ends: [Point; 2],
    /// The directions of u and w: orthogonal unit vectors in the plane of those faces, u along the first mesh line.
    pub tangents: [Point; 2],
    /// The distance between those faces, along their normal.
    pub thickness: f64,
    pub volume: f64,
    /// The area that each of its four sides shows to the tangent that crosses it.
    pub sides: [f64; 4],
}

/// The corners of the boxes of a cell.
pub struct Corners {
    frame: Frame,
    count: usize,
    points: Vec<Point>,
}

impl Corners {
    pub fn new(mesh: &Mesh, frame: Frame, rule: &Quadrature) -> Self {
        let cuts = box_faces(&[0.0, 1.0], rule);
        Self { frame, count: cuts.len(), points: mesh.sample(frame.cell, &cuts) }
    }

    pub fn shape(&self, indices: [usize; 3]) -> BoxShape {
        let corners: [Point; 8] =
            from_fn(|bits| self.points[self.frame.point(from_fn(|d| indices[d] + (bits >> d & 1)), self.count)]);
        // The mean over the corners that have the bits `value` in `mask`.
        let mean = |mask: usize, value: usize| -> Point {
            let share = f64::from(1 << mask.count_ones()) / 8.0;
            from_fn(|c| (0..8).filter(|bits| bits & mask == value).map(|bits| share * corners[bits][c]).sum())
        };
        let edge = |d: usize, mask: usize, value: usize| {
            difference(mean(mask | 1 << d, value | 1 << d), mean(mask | 1 << d, value))
        };
        let [first, second, along] = [0, 1, 2].map(|d| edge(d, 0, 0));
        let u = rounded_unit(first);
        let (tangents, section) = ([u, rounded_unit(subtract_scaled(second, dot(second, u), u))], cross(first, second));
        let side = |side: usize| {
            let (mask, value) = (1 << (side / 2), (side % 2) << (side / 2));
            dot(cross(edge(1 - side / 2, mask, value), edge(2, mask, value)), tangents[side / 2]).abs()
        };
        BoxShape {
            ends: [mean(4, 0), mean(4, 4)],
            tangents,
            thickness: dot(rounded_unit(section), along).abs(),
            volume: dot(section, along).abs(),
            sides: [0, 1, 2, 3].map(side),
        }
    }
}

impl BoxShape {
    /// The unit normal of its two faces across the stack, towards the far end.
    pub fn normal(&self) -> Point {
        let normal = cross(self.tangents[0], self.tangents[1]);
        normal.map(|component| component * dot(normal, difference(self.ends[1], self.ends[0])).signum() + 0.0)
    }
}

/// Rounded to nine decimals, so that equal cells get equal bits and zeros are exact.
fn rounded_unit(vector: Point) -> Point {
    unit(vector).map(|component| (component * 1e9).round() / 1e9 + 0.0)
}
