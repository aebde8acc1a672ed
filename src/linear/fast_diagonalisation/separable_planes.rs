//! The plane problems of a box, by fast diagonalisation along x and y.

use eddyline_kernels::Isa;

use super::dense::{AxisEigenbasis, matrix, product, scratch_values};
use super::plane::PlaneSolver;
use crate::dg::{BoundaryKind, Laplace};
use crate::mesh::Link;
use crate::parallel::Scratch;

pub struct SeparablePlanes {
    axes: [AxisEigenbasis; 2],
    x_eigenvalues: Vec<f32>,
    /// The eigenvalue along z of each group of modes.
    shifts: Vec<f64>,
    is_singular: bool,
    /// Nodes along an edge of a cell.
    nodes_1d: usize,
    isa: Isa,
}

impl SeparablePlanes {
    pub fn new(operator: &Laplace, edges: &[Vec<f64>], shifts: &[f64]) -> Self {
        let (space, mesh) = (&operator.space, &operator.space.mesh);
        let axes = [0, 1].map(|axis| {
            let ends = match (mesh.link(0, 2 * axis), mesh.link(mesh.cell_count() - 1, 2 * axis + 1)) {
                (Link::Boundary(first), Link::Boundary(last)) => Some([first, last]),
                _ => None,
            };
            AxisEigenbasis::new(operator, &edges[axis], ends)
        });
        Self {
            x_eigenvalues: axes[0].values.iter().map(|&value| value as f32).collect(),
            shifts: shifts.to_vec(),
            is_singular: !operator.boundary_kinds.contains(&BoundaryKind::Dirichlet),
            nodes_1d: space.basis.nodes_1d(),
            isa: space.batches.isa,
            axes,
        }
    }
}

impl PlaneSolver for SeparablePlanes {
    fn index(&self, cell: usize, node: usize) -> usize {
        let (n, row) = (self.nodes_1d, self.x_eigenvalues.len());
        cell % (row / n) * n + node % n + row * (cell / (row / n) * n + node / n)
    }

    fn solve(&self, group: usize, modes: usize, planes: &mut [f32], mut scratch: Scratch) {
        let ([x, y], row) = (&self.axes, self.x_eigenvalues.len());
        let work = scratch_values(&mut scratch, row * y.values.len());
        // `planes` has room for two modes along z, which share their eigenvalue.
        for plane in planes.chunks_exact_mut(planes.len() / 2).take(modes) {
            let plane = &mut plane[..work.len()];
            product(work, x.transposed.as_ref(), matrix(plane, row));
            product(plane, matrix(work, row), y.vectors.as_ref());
            self.isa.run(
                #[inline(always)]
                || {
                    for (line, y_eigenvalue) in plane.chunks_exact_mut(row).zip(&y.values) {
                        let shift = (self.shifts[group] + y_eigenvalue) as f32;
                        line.iter_mut()
                            .zip(&self.x_eigenvalues)
                            .for_each(|(mode, x_eigenvalue)| *mode /= shift + x_eigenvalue);
                    }
                },
            );
            if self.is_singular && group == 0 {
                plane[0] = 0.0;
            }
            product(work, matrix(plane, row), y.transposed.as_ref());
            product(plane, x.vectors.as_ref(), matrix(work, row));
        }
    }
}
