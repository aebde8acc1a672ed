//! The boxes of one cell, as a stack sees them.

use std::array::from_fn;

use eddyline_kernels::basis::Quadrature;

use crate::mesh::{Frame, Mesh, Point};
use crate::vector::{cross, difference, dot, norm, subtract_scaled, unit};

/// A surface that turns by less than this angle within a box is flat but for round-off.
const FLAT: f64 = 1e-7;

/// The faces of the boxes in cells with these edges.
pub fn box_faces(edges: &[f64], rule: &Quadrature) -> Vec<f64> {
    let cuts: Vec<f64> = (0..rule.weights.len()).map(|count| rule.weights[..count].iter().sum()).collect();
    let inner = edges.windows(2).flat_map(|cell| cuts.iter().map(move |cut| cell[0] + cut * (cell[1] - cell[0])));
    inner.chain(edges.last().copied()).collect()
}

#[derive(Clone, Copy)]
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
    /// Its lengths along the two mesh lines across the stack.
    pub widths: [f64; 2],
    /// The mean spacing of the cell's nodes, which is its size over k + 1: along those two lines, and along the stack.
    pub spacings: [f64; 3],
    /// K_uu, K_uw and K_ww of the mesh surface through it, positive where that is convex towards the far end.
    pub curvature: [f64; 3],
}

/// The part of a [`BoxShape`] that places and orients the box.
#[derive(Clone, Copy)]
pub struct BoxFrame {
    pub ends: [Point; 2],
    pub tangents: [Point; 2],
}

impl BoxFrame {
    #[inline(always)]
    fn of(corners: &[Point; 8]) -> Self {
        let (u, second) = (rounded_unit(mean_edge(corners, 0, 0, 0)), mean_edge(corners, 1, 0, 0));
        Self {
            ends: [mean_corner(corners, 4, 0), mean_corner(corners, 4, 4)],
            tangents: [u, rounded_unit(subtract_scaled(second, dot(second, u), u))],
        }
    }

    /// The directions of u, w and v. v is normal to the two faces across the stack, towards the far end.
    pub fn axes(&self) -> [Point; 3] {
        let normal = cross(self.tangents[0], self.tangents[1]);
        let sign = dot(normal, difference(self.ends[1], self.ends[0])).signum();
        [self.tangents[0], self.tangents[1], normal.map(|component| component * sign + 0.0)]
    }
}

/// The mean of the corners whose numbers have the bits `value` in `mask`.
#[inline(always)]
fn mean_corner(corners: &[Point; 8], mask: usize, value: usize) -> Point {
    let (weight, mut sum) = (f64::from(1 << mask.count_ones()) / 8.0, [0.0; 3]);
    for (bits, &corner) in corners.iter().enumerate() {
        if bits & mask == value {
            sum = subtract_scaled(sum, -weight, corner);
        }
    }
    sum
}

/// The mean edge in direction `d`, over those corners.
#[inline(always)]
fn mean_edge(corners: &[Point; 8], d: usize, mask: usize, value: usize) -> Point {
    difference(mean_corner(corners, mask | 1 << d, value | 1 << d), mean_corner(corners, mask | 1 << d, value))
}

/// The corners of the boxes of a cell.
pub struct BoxCorners {
    /// The reference coordinates of the faces of the boxes.
    cuts: Vec<f64>,
    /// In the directions of the stack, the first fastest.
    points: Vec<Point>,
}

impl BoxCorners {
    pub fn new(mesh: &Mesh, frame: Frame, rule: &Quadrature) -> Self {
        let cuts = box_faces(&[0.0, 1.0], rule);
        let (in_cell, n) = (mesh.sample(frame.cell, &cuts), cuts.len());
        let points = (0..in_cell.len()).map(|at| in_cell[frame.point([at % n, at / n % n, at / (n * n)], n)]).collect();
        Self { cuts, points }
    }

    #[inline(always)]
    fn corner(&self, [i, j, k]: [usize; 3]) -> Point {
        self.points[i + self.cuts.len() * (j + self.cuts.len() * k)]
    }

    /// The eight corners of a box. Bit d of a corner's number is its side in direction d.
    #[inline(always)]
    fn of_box(&self, [i, j, k]: [usize; 3]) -> [Point; 8] {
        let mut corners = [[0.0; 3]; 8];
        for (bits, corner) in corners.iter_mut().enumerate() {
            *corner = self.corner([i + (bits & 1), j + (bits >> 1 & 1), k + (bits >> 2)]);
        }
        corners
    }

    /// The frame of the box with these indices: across the stack in the directions of u and of w, and along it.
    pub fn frame(&self, indices: [usize; 3]) -> BoxFrame {
        BoxFrame::of(&self.of_box(indices))
    }

    /// Its whole shape.
    pub fn shape(&self, indices: [usize; 3]) -> BoxShape {
        let corners = &self.of_box(indices);
        let BoxFrame { ends, tangents } = BoxFrame::of(corners);
        let [first, second, along] =
            [mean_edge(corners, 0, 0, 0), mean_edge(corners, 1, 0, 0), mean_edge(corners, 2, 0, 0)];
        let (section, mut sides) = (cross(first, second), [0.0; 4]);
        for (side, area) in sides.iter_mut().enumerate() {
            let (mask, value) = (1 << (side / 2), (side % 2) << (side / 2));
            let normal = cross(mean_edge(corners, 1 - side / 2, mask, value), mean_edge(corners, 2, mask, value));
            *area = dot(normal, tangents[side / 2]).abs();
        }
        let lengths = [norm(first), norm(second), dot(rounded_unit(section), along).abs()];
        let boxes = (self.cuts.len() - 1) as f64;
        let mut shape = BoxShape {
            ends,
            tangents,
            thickness: lengths[2],
            volume: dot(section, along).abs(),
            sides,
            widths: [lengths[0], lengths[1]],
            spacings: from_fn(|d| lengths[d] / (boxes * (self.cuts[indices[d] + 1] - self.cuts[indices[d]]))),
            curvature: [0.0; 3],
        };
        let twist = difference(mean_edge(corners, 0, 2, 2), mean_edge(corners, 0, 2, 0))
            .map(|part| part / (lengths[0] * lengths[1]));
        shape
            .set_curvature([self.bending(indices, 0), twist, self.bending(indices, 1)], dot(tangents[0], unit(second)));
        shape
    }

    /// ∂²x/∂s² along the mesh line in direction `d` through a box, from the turn between the boxes on its two sides.
    #[inline(always)]
    fn bending(&self, indices: [usize; 3], d: usize) -> Point {
        let (before, after) = (indices[d].saturating_sub(1), (indices[d] + 1).min(self.cuts.len() - 2));
        let [a, b, c, e] = [
            self.middle(indices, d, before),
            self.middle(indices, d, before + 1),
            self.middle(indices, d, after),
            self.middle(indices, d, after + 1),
        ];
        let (turn, distance) = (
            difference(unit(difference(e, c)), unit(difference(b, a))),
            (norm(difference(c, a)) + norm(difference(e, b))) / 2.0,
        );
        if before < after { turn.map(|part| part / distance) } else { [0.0; 3] }
    }

    /// The middle of the face at this `cut`, in the row of boxes that runs through a box in direction `d`.
    #[inline(always)]
    fn middle(&self, indices: [usize; 3], d: usize, cut: usize) -> Point {
        let mut sum = [0.0; 3];
        for bits in 0..4 {
            let mut at = indices;
            (at[d], at[1 - d], at[2]) = (cut, at[1 - d] + bits % 2, at[2] + bits / 2);
            sum = subtract_scaled(sum, -0.25, self.corner(at));
        }
        sum
    }
}

impl BoxShape {
    /// Δ: the r.m.s. of the two mean spacings across the stack. The DG field resolves no eddy that is narrower.
    pub fn filter_width(&self) -> f64 {
        self.spacings[0].hypot(self.spacings[1]) / std::f64::consts::SQRT_2
    }

    /// From the second derivatives of the surface along its two mesh lines, which meet at an angle of this cosine.
    fn set_curvature(&mut self, derivatives: [Point; 3], cosine: f64) {
        let (normal, sine, width) = (self.normal(), (1.0 - cosine * cosine).sqrt(), self.widths[0].min(self.widths[1]));
        let [first, mixed, second] = derivatives.map(|derivative| -dot(derivative, normal));
        let oblique = (mixed - cosine * first) / sine;
        let across = (second - 2.0 * cosine * mixed + cosine * cosine * first) / (sine * sine);
        self.curvature = [first, oblique, across].map(|entry| if entry.abs() * width > FLAT { entry } else { 0.0 });
    }

    /// The unit normal of its two faces across the stack, towards the far end.
    pub fn normal(&self) -> Point {
        BoxFrame { ends: self.ends, tangents: self.tangents }.axes()[2]
    }
}

/// Rounded to nine decimals, so that equal cells get equal bits and zeros are exact.
fn rounded_unit(vector: Point) -> Point {
    unit(vector).map(|component| (component * 1e9).round() / 1e9 + 0.0)
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;
    use crate::dg::testing::unit_box;

    #[test]
    fn a_cylinder_has_its_curvature_along_any_mesh_lines() {
        // The mesh lines on the cylinder are a helix at 30° to the circles, and a line along the axis.
        let (radius, (sine, cosine)) = (5.0, 0.5f64.asin().sin_cos());
        let mesh = unit_box(&[1, 1, 1], [false; 3], 0.0).mapped(6, |[s, y, z]| {
            let (r, angle) = (radius + 1e-3 * y, s * cosine / radius);
            [r * angle.sin(), r * angle.cos(), z + s * sine]
        });
        for (outwards, sign) in [(3, 1.0), (2, -1.0)] {
            let corners = BoxCorners::new(&mesh, Frame { cell: 0, ahead: [1, 5, outwards] }, &Quadrature::gauss(4));
            for index in 0..4 {
                let exact = [cosine * cosine, -sine * cosine, sine * sine].map(|entry| sign * entry / radius);
                assert_abs_diff_eq!(corners.shape([index, 1, 2]).curvature[..], exact[..], epsilon = 1e-3);
            }
        }
    }
}
