//! Between the boxes of a stack and the cells of its line. Every function takes one component, or two in a row.

use eddyline_kernels::basis::{Matrix, Quadrature};
use eddyline_kernels::{Isa, Pack, Real};

use super::box_basis::{mean_of_shapes, nodes_from_means};
use super::constraint::WallConstraint;
use super::multilevel::Multilevel;
use super::spline::SplineDeconvolution;
use crate::closure::xles::geometry::box_faces;
use crate::closure::{Deconvolution, OdtSettings};
use crate::mesh::ChordEnd;
use crate::odt::LineGrid;
use crate::parallel::Scratch;

enum Deconvolver {
    Smooth(SplineDeconvolution),
    Multilevel(Multilevel),
}

pub struct LineFilter {
    pub grid: LineGrid,
    /// For each face of the line, its position in mean boxes: k + 1 to each DG cell.
    pub box_coordinate: Vec<f64>,
    /// Each cell's width over that of its box.
    fractions: Vec<f64>,
    deconvolver: Deconvolver,
    /// For each cell, the weights of the box means of its DG cell.
    polynomial: Matrix,
}

impl LineFilter {
    /// `edges` are those of the DG cells along the line, and `rule` holds their nodes. The cells on
    /// each wall are as wide as its `viscous_lengths`.
    pub fn new(
        settings: &OdtSettings,
        edges: &[f64],
        ends: [ChordEnd; 2],
        rule: &Quadrature,
        viscous_lengths: [f64; 2],
        isa: Isa,
    ) -> Self {
        let (n, edges): (usize, Vec<f64>) = (rule.points.len(), edges.iter().map(|edge| edge - edges[0]).collect());
        let faces = box_faces(&edges, rule);
        let widths: Vec<f64> = faces.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let widest: Vec<f64> =
            (0..widths.len()).map(|b| (edges[b / n + 1] - edges[b / n]) / (n * settings.line_cells) as f64).collect();
        let grid = match ends {
            [ChordEnd::Wall, far_end] => {
                LineGrid::graded(&faces, &widest, &viscous_lengths[..=usize::from(far_end == ChordEnd::Wall)])
            }
            [first_end, _] => LineGrid::without_walls(&faces, &widest, first_end == ChordEnd::Loop),
        };

        let box_of = |cell: usize| grid.box_of(cell.min(grid.cells() - 1));
        let in_dg_cell = |face: usize, dg: usize| (grid.faces()[face] - edges[dg]) / (edges[dg + 1] - edges[dg]);
        let node_means = Matrix::from_fn(grid.cells(), n, |cell, node| {
            let [from, to] = [cell, cell + 1].map(|face| in_dg_cell(face, box_of(cell) / n));
            mean_of_shapes(rule, from, to)[node]
        });
        Self {
            box_coordinate: (0..=grid.cells())
                .map(|face| n as f64 * ((box_of(face) / n) as f64 + in_dg_cell(face, box_of(face) / n)))
                .collect(),
            fractions: (0..grid.cells()).map(|cell| grid.widths()[cell] / widths[box_of(cell)]).collect(),
            deconvolver: match settings.deconvolution {
                Deconvolution::Smooth => Deconvolver::Smooth(SplineDeconvolution::new(&grid, isa)),
                Deconvolution::Multilevel => Deconvolver::Multilevel(Multilevel::new(&grid)),
            },
            polynomial: &node_means * &nodes_from_means(rule),
            grid,
        }
    }

    pub fn boxes(&self) -> usize {
        self.grid.boxes()
    }

    /// The mean over each box.
    #[inline(always)]
    pub fn filter<T: Real>(&self, fine: &[Pack<T>], means: &mut [Pack]) {
        for (fine, means) in fine.chunks_exact(self.grid.cells()).zip(means.chunks_exact_mut(self.boxes())) {
            for (mean, range) in means.iter_mut().zip(self.grid.box_starts().windows(2)) {
                let mut sum = Pack::zero();
                for (value, &fraction) in fine[range[0]..range[1]].iter().zip(&self.fractions[range[0]..]) {
                    sum += value.cast() * fraction;
                }
                *mean = sum;
            }
        }
    }

    /// A line with the given box means, and no small scales.
    #[inline(always)]
    pub fn deconvolve(&self, means: &[Pack], constraint: WallConstraint, fine: &mut [Pack], scratch: Scratch) {
        match &self.deconvolver {
            Deconvolver::Smooth(spline) => spline.apply(&self.grid, means, constraint, fine, scratch),
            Deconvolver::Multilevel(levels) => levels.apply(&self.grid, means, constraint, fine, scratch),
        }
    }

    /// The cell means of the DG polynomial that has the given box means.
    #[inline(always)]
    pub fn polynomial(&self, means: &[Pack], fine: &mut [Pack<f32>]) {
        let (n, starts) = (self.polynomial.columns(), self.grid.box_starts());
        for (fine, means) in fine.chunks_exact_mut(self.grid.cells()).zip(means.chunks_exact(self.boxes())) {
            for (dg, means) in means.chunks_exact(n).enumerate() {
                let cells = starts[dg * n]..starts[dg * n + n];
                let (rows, fine) = (&self.polynomial.entries()[cells.start * n..], &mut fine[cells]);
                match n {
                    3 => combine_rows::<3>(rows, means, fine),
                    4 => combine_rows::<4>(rows, means, fine),
                    5 => combine_rows::<5>(rows, means, fine),
                    _ => combine_rows::<0>(rows, means, fine),
                }
            }
        }
    }
}

/// The product of a matrix with `means`. N is their number, for the compiler to unroll by, or else zero.
#[inline(always)]
fn combine_rows<const N: usize>(rows: &[f64], means: &[Pack], fine: &mut [Pack<f32>]) {
    let means = if N > 0 { &means[..N] } else { means };
    for (value, row) in fine.iter_mut().zip(rows.chunks_exact(means.len())) {
        let mut sum = Pack::zero();
        for (&mean, &weight) in means.iter().zip(row) {
            sum += mean * weight;
        }
        *value = sum.cast();
    }
}
