//! The planes of a box, by fast diagonalisation.

use eddyline_kernels::Isa;

use super::Plane;
use super::dense::{Axis, matrix, product, temporary};
use crate::dg::{BoundaryKind, Laplace};
use crate::mesh::Link;
use crate::parallel::Scratch;

pub struct Rectangle {
    axes: [Axis; 2],
    along_x: Vec<f32>,
    shifts: Vec<f64>,
    floating: bool,
    /// Nodes along an edge of a cell.
    line: usize,
    isa: Isa,
}

impl Rectangle {
    pub fn new(operator: &Laplace, edges: &[Vec<f64>], shifts: &[f64]) -> Self {
        let (space, mesh) = (&operator.space, &operator.space.mesh);
        let axes = [0, 1].map(|axis| {
            let ends = match (mesh.link(0, 2 * axis), mesh.link(mesh.cell_count() - 1, 2 * axis + 1)) {
                (Link::Boundary(first), Link::Boundary(last)) => Some([first, last]),
                _ => None,
            };
            Axis::new(operator, &edges[axis], ends)
        });
        Self {
            along_x: axes[0].values.iter().map(|&value| value as f32).collect(),
            shifts: shifts.to_vec(),
            floating: !operator.rules.contains(&BoundaryKind::Dirichlet),
            line: space.basis.nodes_1d(),
            isa: space.batches.isa,
            axes,
        }
    }
}

impl Plane for Rectangle {
    fn place(&self, cell: usize, node: usize) -> usize {
        let (n, row) = (self.line, self.along_x.len());
        cell % (row / n) * n + node % n + row * (cell / (row / n) * n + node / n)
    }

    fn solve(&self, group: usize, modes: usize, planes: &mut [f32], mut scratch: Scratch) {
        let ([x, y], row) = (&self.axes, self.along_x.len());
        let work = temporary(&mut scratch, row * y.values.len());
        for plane in planes.chunks_exact_mut(planes.len() / 2).take(modes) {
            let plane = &mut plane[..work.len()];
            product(work, x.transposed.as_ref(), matrix(plane, row));
            product(plane, matrix(work, row), y.vectors.as_ref());
            self.isa.run(
                #[inline(always)]
                || {
                    for (line, second) in plane.chunks_exact_mut(row).zip(&y.values) {
                        let shift = (self.shifts[group] + second) as f32;
                        line.iter_mut().zip(&self.along_x).for_each(|(mode, first)| *mode /= shift + first);
                    }
                },
            );
            if self.floating && group == 0 {
                plane[0] = 0.0;
            }
            product(work, matrix(plane, row), y.transposed.as_ref());
            product(plane, x.vectors.as_ref(), matrix(work, row));
        }
    }
}
