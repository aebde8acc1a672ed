//! The map from the reference cell, and its derivatives.

use eddyline_kernels::basis::equispaced_points;
use std::array;

use eddyline_kernels::basis::{self, Matrix};

use super::{Mesh, Point, StructuredBlock};
use crate::vector::{cross, dot, norm};

impl Mesh {
    /// The same cells under a smooth `map` that respects the periods, with shapes of degree `order`.
    pub fn mapped(self, order: usize, map: impl Fn(Point) -> Point) -> Self {
        let points = equispaced_points(order + 1);
        let nodes = (0..self.cell_count()).flat_map(|cell| self.sample(cell, &points)).map(map).collect();
        let structured = self.structured.map(|block| StructuredBlock { edges: None, ..block });
        Self { order, nodes, structured, ..self }
    }

    /// The image of a reference point.
    pub fn position(&self, cell: usize, reference: Point) -> Point {
        ShapeFunctions::at(self, reference).positions(self.cell_nodes(cell))[0]
    }

    /// The images of the tensor grid that has these reference points along each axis, first axis fastest.
    pub fn sample(&self, cell: usize, points_1d: &[f64]) -> Vec<Point> {
        let values = basis::interpolation_matrix(&basis::equispaced_points(self.order + 1), points_1d);
        contract(self.cell_nodes(cell), (0..self.dimension).map(|_| &values))
    }
}

/// The shape functions of a mesh on a tensor grid of reference points.
pub(super) struct ShapeFunctions {
    values: Vec<Matrix>,
    derivatives: Vec<Matrix>,
}

impl ShapeFunctions {
    /// The shape functions on the grid that has the points `along(axis)` on each axis.
    pub fn new<'a>(mesh: &Mesh, along: impl Fn(usize) -> &'a [f64]) -> Self {
        let nodes = basis::equispaced_points(mesh.order + 1);
        Self {
            values: (0..mesh.dimension).map(|axis| basis::interpolation_matrix(&nodes, along(axis))).collect(),
            derivatives: (0..mesh.dimension).map(|axis| basis::derivative_matrix(&nodes, along(axis))).collect(),
        }
    }

    /// The shape functions at one reference point.
    pub fn at(mesh: &Mesh, reference: Point) -> Self {
        Self::new(mesh, |axis| &reference[axis..=axis])
    }

    /// x at each point of the cell that has these nodes.
    pub fn positions(&self, nodes: &[Point]) -> Vec<Point> {
        contract(nodes, self.values.iter())
    }

    /// ∂x/∂ξ along one axis at each point. A 2D cell counts as a prism of unit depth.
    pub fn tangents(&self, nodes: &[Point], along: usize) -> Vec<Point> {
        if along >= self.values.len() {
            return vec![[0.0, 0.0, 1.0]; self.values.iter().map(Matrix::rows).product()];
        }
        let factor = |axis: usize| if axis == along { &self.derivatives[axis] } else { &self.values[axis] };
        contract(nodes, (0..self.values.len()).map(factor))
    }

    /// The Jacobian at each point.
    pub fn jacobians(&self, nodes: &[Point]) -> Vec<Jacobian> {
        let tangents: [_; 3] = array::from_fn(|axis| self.tangents(nodes, axis));
        (0..tangents[0].len()).map(|point| Jacobian(array::from_fn(|axis| tangents[axis][point]))).collect()
    }
}

/// Sum factorisation: applies one matrix along each axis in turn.
fn contract<'a>(nodes: &[Point], factors: impl Iterator<Item = &'a Matrix>) -> Vec<Point> {
    let mut points = nodes.to_vec();
    for factor in factors {
        // The fastest axis becomes the slowest, so the axes are back in order after the last factor.
        let mut next = Vec::with_capacity(points.len() / factor.columns() * factor.rows());
        for row in 0..factor.rows() {
            next.extend(points.chunks_exact(factor.columns()).map(|line| -> Point {
                let terms = line.iter().zip(factor.row(row));
                terms.fold([-0.0; 3], |[x, y, z], (point, weight)| {
                    [x + weight * point[0], y + weight * point[1], z + weight * point[2]]
                })
            }));
        }
        points = next;
    }
    points
}

/// The tangents ∂x/∂ξ along the three reference axes.
pub(super) struct Jacobian([Point; 3]);

impl Jacobian {
    /// The ratio of volume to reference volume.
    pub fn determinant(&self) -> f64 {
        dot(self.0[0], self.area_vector(0))
    }

    /// The determinant for tangents of unit length: 1 if they are orthogonal, 0 or less if the cell is folded.
    pub fn scaled_determinant(&self) -> f64 {
        let lengths: f64 = self.0.into_iter().map(norm).product();
        if lengths > 0.0 { self.determinant() / lengths } else { 0.0 }
    }

    /// det J ∇ξ: normal to the faces across `axis`, and as long as the ratio of their area to reference area.
    pub fn area_vector(&self, axis: usize) -> Point {
        cross(self.0[(axis + 1) % 3], self.0[(axis + 2) % 3])
    }

    /// The reference displacement that gives this displacement in space, by Cramer's rule.
    pub fn solve(&self, displacement: Point) -> Point {
        let determinant = self.determinant();
        array::from_fn(|axis| dot(self.area_vector(axis), displacement) / determinant)
    }
}
