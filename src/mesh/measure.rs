//! The size of a mesh and the quality of its cells.

use eddyline_kernels::basis::{Quadrature, lobatto_points};

use super::geometry::ShapeFunctions;
use super::{Link, Mesh, Point};
use crate::vector::norm;

/// The size of a mesh and the quality of its cells. In 2D, volumes are areas and areas are lengths.
#[derive(Clone, Debug)]
pub struct MeshMeasures {
    pub volume: f64,
    /// In the order of [`Mesh::boundaries`].
    pub boundary_areas: Vec<f64>,
    /// The largest ratio of a cell's longest edge to its shortest.
    pub worst_aspect_ratio: f64,
    /// The least Jacobian determinant for unit tangents: 1 for right angles, 0 or less in a folded cell.
    pub smallest_scaled_jacobian: f64,
    /// Measured along the edge, if it is curved.
    pub shortest_edge: f64,
}

impl Mesh {
    /// Measures every cell.
    pub fn measure(&self) -> MeshMeasures {
        // Exact for the determinant, whose degree along an axis is below 3 × order.
        let gauss = Quadrature::gauss(2 * self.order);
        let lobatto = lobatto_points(2 * self.order);
        let ends = [0.0, 1.0];
        let volume_grid = ShapeFunctions::new(self, |_| &gauss.points);
        let quality_grid = ShapeFunctions::new(self, |_| &lobatto);
        let face_grids: Vec<_> = (0..self.faces_per_cell())
            .map(|face| {
                ShapeFunctions::new(self, |axis| if axis == face / 2 { &ends[face % 2..][..1] } else { &gauss.points })
            })
            .collect();
        let edge_grids: Vec<_> = (0..self.dimension)
            .map(|along| ShapeFunctions::new(self, |axis| if axis == along { &gauss.points } else { &ends }))
            .collect();
        let volume_weights = tensor_weights(&gauss.weights, self.dimension);
        let face_weights = tensor_weights(&gauss.weights, self.dimension - 1);

        let mut measures = MeshMeasures {
            volume: 0.0,
            boundary_areas: vec![0.0; self.boundaries.len()],
            worst_aspect_ratio: 1.0,
            smallest_scaled_jacobian: 1.0,
            shortest_edge: f64::INFINITY,
        };
        for cell in 0..self.cell_count() {
            let nodes = self.cell_nodes(cell);
            for (jacobian, weight) in volume_grid.jacobians(nodes).iter().zip(&volume_weights) {
                measures.volume += weight * jacobian.determinant();
            }
            for (face, grid) in face_grids.iter().enumerate() {
                let Link::Boundary(boundary) = self.link(cell, face) else { continue };
                for (jacobian, weight) in grid.jacobians(nodes).iter().zip(&face_weights) {
                    measures.boundary_areas[boundary] += weight * norm(jacobian.area_vector(face / 2));
                }
            }
            for jacobian in quality_grid.jacobians(nodes) {
                measures.smallest_scaled_jacobian =
                    measures.smallest_scaled_jacobian.min(jacobian.scaled_determinant());
            }
            let (shortest, longest) = edge_range(nodes, &edge_grids, &gauss.weights);
            measures.shortest_edge = measures.shortest_edge.min(shortest);
            measures.worst_aspect_ratio = measures.worst_aspect_ratio.max(longest / shortest);
        }
        measures
    }
}

/// The weights of the tensor product of a 1D quadrature rule, first axis fastest.
pub(super) fn tensor_weights(weights: &[f64], dimension: usize) -> Vec<f64> {
    (0..dimension).fold(vec![1.0], |tensor, _| weights.iter().flat_map(|w| tensor.iter().map(move |t| w * t)).collect())
}

/// The lengths of a cell's shortest and longest edge. Each grid has quadrature points along its own axis, and the two
/// ends along the others.
fn edge_range(nodes: &[Point], edge_grids: &[ShapeFunctions], weights: &[f64]) -> (f64, f64) {
    let (mut shortest, mut longest) = (f64::INFINITY, 0.0_f64);
    for (axis, grid) in edge_grids.iter().enumerate() {
        let stride = 1 << axis;
        for layer in grid.tangents(nodes, axis).chunks_exact(stride * weights.len()) {
            for first in 0..stride {
                let tangents = layer[first..].iter().step_by(stride);
                let edge: f64 = tangents.zip(weights).map(|(&tangent, weight)| weight * norm(tangent)).sum();
                (shortest, longest) = (shortest.min(edge), longest.max(edge));
            }
        }
    }
    (shortest, longest)
}
