//! Between the boxes of a stack and the cells of its line. Every function takes one component, or two in a row.

use eddyline_kernels::basis::{Matrix, Quadrature, interpolation_matrix};
use eddyline_kernels::{Isa, Pack, Real};

use super::boxes::nodes_from_means;
use super::multilevel::Multilevel;
use super::shape::box_faces;
use super::spline::Spline;
use crate::closure::{Deconvolution, OdtSettings};
use crate::mesh::ChordEnd;
use crate::odt::Grid;
use crate::parallel::Scratch;

/// What a deconvolution does at a wall. At a free end its slope vanishes.
#[derive(Clone, Copy, Debug)]
pub enum AtWall {
    /// It vanishes, as a velocity does.
    Zero,
    /// Its slope vanishes, as that of a force may.
    Flat,
}

enum Inverse {
    Smooth(Spline),
    Multilevel(Multilevel),
}

pub struct Column {
    /// From the first end.
    pub grid: Grid,
    /// For each face of the line, its position in mean boxes: k + 1 to each DG cell.
    pub ruler: Vec<f64>,
    /// Of the boxes.
    pub widths: Vec<f64>,
    /// Each cell's share of its box.
    shares: Vec<f64>,
    inverse: Inverse,
    /// For each cell, the weights of the box means of its DG cell.
    polynomial: Matrix,
    /// The share of each box of a DG cell in a weak flux through its lower face.
    lift: Vec<f64>,
}

impl Column {
    /// `edges` are those of the DG cells along the line, and `rule` holds their nodes.
    pub fn new(
        settings: &OdtSettings,
        edges: &[f64],
        ends: [ChordEnd; 2],
        rule: &Quadrature,
        viscous_length: f64,
        isa: Isa,
    ) -> Self {
        let (n, edges): (usize, Vec<f64>) = (rule.points.len(), edges.iter().map(|edge| edge - edges[0]).collect());
        let faces = box_faces(&edges, rule);
        let widths: Vec<f64> = faces.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let widest: Vec<f64> =
            (0..widths.len()).map(|b| (edges[b / n + 1] - edges[b / n]) / (n * settings.line_cells) as f64).collect();
        let grid = match ends {
            [ChordEnd::Wall, far_end] => Grid::graded(&faces, &widest, viscous_length, far_end == ChordEnd::Wall),
            [first_end, _] => Grid::without_walls(&faces, &widest, first_end == ChordEnd::Loop),
        };

        let owner = |cell: usize| grid.box_of(cell.min(grid.cells() - 1));
        let in_dg_cell = |face: usize, dg: usize| (grid.faces()[face] - edges[dg]) / (edges[dg + 1] - edges[dg]);
        let node_means = Matrix::from_fn(grid.cells(), n, |cell, node| {
            let [from, to] = [cell, cell + 1].map(|face| in_dg_cell(face, owner(cell) / n));
            mean_of_shapes(rule, from, to)[node]
        });
        let (cuts, at_wall) = (box_faces(&[0.0, 1.0], rule), interpolation_matrix(&rule.points, &[0.0]));
        let lift = |b: usize| {
            let shapes = mean_of_shapes(rule, cuts[b], cuts[b + 1]);
            (0..n).map(|node| rule.weights[b] * shapes[node] * at_wall[(0, node)] / rule.weights[node]).sum()
        };
        Self {
            lift: (0..n).map(lift).collect(),
            ruler: (0..=grid.cells())
                .map(|face| n as f64 * ((owner(face) / n) as f64 + in_dg_cell(face, owner(face) / n)))
                .collect(),
            shares: (0..grid.cells()).map(|cell| grid.widths()[cell] / widths[owner(cell)]).collect(),
            inverse: match settings.deconvolution {
                Deconvolution::Smooth => Inverse::Smooth(Spline::new(&grid, isa)),
                Deconvolution::Multilevel => Inverse::Multilevel(Multilevel::new(&grid)),
            },
            polynomial: &node_means * &nodes_from_means(rule),
            grid,
            widths,
        }
    }

    pub fn boxes(&self) -> usize {
        self.widths.len()
    }

    /// Adds to the box means `factor` times what the DG field's own diffusion does to them, as it slips along the walls.
    ///
    /// That is the divergence of the slopes between boxes. The slope that the DG field ignores at a wall acts on every box
    /// of the cell there, and is extrapolated from the first two faces.
    #[inline(always)]
    pub fn add_diffusion(&self, fine: &[Pack], stretch: &[Pack], factor: f64, means: &mut [Pack]) {
        let (stretch, boxes) = (|at: usize| stretch[at.min(stretch.len() - 1)], self.boxes());
        for (fine, means) in fine.chunks_exact(self.grid.cells()).zip(means.chunks_exact_mut(boxes)) {
            let flux = |above: usize| {
                let face = self.grid.box_starts()[above];
                (fine[self.grid.wrap(face)] - fine[face - 1]) * (factor / self.grid.spacing(face))
                    / (stretch(above - 1) * stretch(above % boxes))
            };
            for above in 1..boxes + usize::from(self.grid.is_loop()) {
                let flux = flux(above);
                means[above - 1] += flux / self.widths[above - 1];
                means[above % boxes] -= flux / self.widths[above % boxes];
            }
            for end in (0..self.grid.walls()).filter(|_| boxes > 2) {
                let nth = |count: usize| [count, boxes - 1 - count][end];
                let [first, second] = [flux(nth(1) + end), flux(nth(2) + end)];
                let at_wall =
                    (first + (first - second) * (self.widths[nth(0)] / self.widths[nth(1)])) * [1.0, -1.0][end];
                for (count, &share) in self.lift.iter().enumerate() {
                    means[nth(count)] += at_wall * ((share - f64::from(count == 0)) / self.widths[nth(count)]);
                }
            }
        }
    }

    /// The mean over each box.
    #[inline(always)]
    pub fn filter<T: Real>(&self, fine: &[Pack<T>], means: &mut [Pack]) {
        for (fine, means) in fine.chunks_exact(self.grid.cells()).zip(means.chunks_exact_mut(self.boxes())) {
            for (mean, range) in means.iter_mut().zip(self.grid.box_starts().windows(2)) {
                let mut sum = Pack::zero();
                for (value, &share) in fine[range[0]..range[1]].iter().zip(&self.shares[range[0]..]) {
                    sum += value.cast() * share;
                }
                *mean = sum;
            }
        }
    }

    /// A line with the given box means, and no small scales.
    #[inline(always)]
    pub fn deconvolve(&self, means: &[Pack], at_wall: AtWall, fine: &mut [Pack], scratch: Scratch) {
        match &self.inverse {
            Inverse::Smooth(spline) => spline.apply(&self.grid, means, at_wall, fine, scratch),
            Inverse::Multilevel(levels) => levels.apply(&self.grid, means, at_wall, fine, scratch),
        }
    }

    /// The cell means of the DG polynomial that has the given box means.
    #[inline(always)]
    pub fn polynomial(&self, means: &[Pack], fine: &mut [Pack<f32>]) {
        let (n, starts) = (self.polynomial.columns(), self.grid.box_starts());
        for (fine, means) in fine.chunks_exact_mut(self.grid.cells()).zip(means.chunks_exact(self.boxes())) {
            for (dg, means) in means.chunks_exact(n).enumerate() {
                let cells = starts[dg * n]..starts[dg * n + n];
                for (cell, value) in cells.clone().zip(&mut fine[cells]) {
                    let mut sum = Pack::zero();
                    for (&mean, &weight) in means.iter().zip(self.polynomial.row(cell)) {
                        sum += mean * weight;
                    }
                    *value = sum.cast();
                }
            }
        }
    }
}

/// The mean of each Lagrange polynomial of `rule` over a part of [0, 1].
pub fn mean_of_shapes(rule: &Quadrature, from: f64, to: f64) -> Vec<f64> {
    let points: Vec<f64> = rule.points.iter().map(|point| from + (to - from) * point).collect();
    let weights = Matrix::from_fn(1, points.len(), |_, q| rule.weights[q]);
    (&weights * &interpolation_matrix(&rule.points, &points)).row(0).to_vec()
}
