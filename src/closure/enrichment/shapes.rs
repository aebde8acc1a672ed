//! The enrichment functions φ along a wall-normal line, called shapes: a law of the wall ψ, times 1 and η.
//!
//! Each loses its projection onto the polynomials, and they are made orthonormal. The mass matrix so stays diagonal,
//! and the nodal velocity is the projection of the whole. Values are integrated from the law's derivative by the quadrature
//! itself, so that integration by parts is exact.

use eddyline_kernels::Pack;
use eddyline_kernels::basis::{Matrix, Quadrature, interpolation_matrix};

use crate::closure::EnrichmentSettings;
use crate::closure::wall_cells::{WallCells, matrix_times, weighted_sum};
use crate::parallel::Scratch;

/// One function φ, at the levels.
pub struct EnrichmentFunction<'a> {
    pub values: &'a [Pack],
    pub derivatives: &'a [Pack],
    /// dφ/dη before the projection onto the polynomials was taken off φ.
    pub law_derivatives: &'a [Pack],
    /// The values at the wall and at the opposite face.
    pub ends: [Pack; 2],
}

pub struct EnrichmentBasis {
    settings: EnrichmentSettings,
    levels: usize,
    /// From a derivative on a unit panel to its antiderivative.
    integral: Matrix,
    /// From values at the levels to the nodal values of their projection.
    projection: Matrix,
    /// From nodal values to the two ends.
    ends: Matrix,
    /// From values at the levels to those at the nodes.
    pub at_nodes: Matrix,
}

impl EnrichmentBasis {
    pub fn new(cells: &WallCells, settings: EnrichmentSettings) -> Self {
        let (nodal, levels) = (&cells.space.basis.rule, cells.level_count());
        let rule = Quadrature::gauss(levels / (cells.edges.len() - 1));
        let size = rule.points.len();
        let integral = |row: usize, column: usize| {
            let inner: Vec<f64> = rule.points.iter().map(|point| point * rule.points[row]).collect();
            let shapes = interpolation_matrix(&rule.points, &inner);
            rule.points[row] * (0..size).map(|q| rule.weights[q] * shapes[(q, column)]).sum::<f64>()
        };
        let at_node = |node: usize, level: usize| {
            let (panel, height) = (level / size, nodal.points[node]);
            let is_within = (cells.edges[panel]..cells.edges[panel + 1]).contains(&height);
            if is_within {
                interpolation_matrix(&cells.levels.points[panel * size..][..size], &[height])[(0, level % size)]
            } else {
                0.0
            }
        };
        Self {
            settings,
            levels,
            integral: Matrix::from_fn(size, size, integral),
            projection: cells.values.adjoint(&cells.levels.weights, &nodal.weights),
            ends: interpolation_matrix(&nodal.points, &[0.0, 1.0]),
            at_nodes: Matrix::from_fn(nodal.points.len(), levels, at_node),
        }
    }

    /// The number of functions.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.settings.degree + 1
    }

    /// The packs that one function takes in a table.
    #[inline(always)]
    pub fn width(&self) -> usize {
        3 * self.levels + 2
    }

    #[inline(always)]
    pub fn read<'a>(&self, table: &'a [Pack], which: usize) -> EnrichmentFunction<'a> {
        let (values, rest) = table[which * self.width()..].split_at(self.levels);
        let (derivatives, rest) = rest.split_at(self.levels);
        let (law_derivatives, ends) = rest.split_at(self.levels);
        EnrichmentFunction { values, derivatives, law_derivatives, ends: [ends[0], ends[1]] }
    }

    /// Fills a table for cells that are `thickness_plus` wall units thick. It is zero outside `mask`.
    #[inline(always)]
    pub fn tabulate(
        &self,
        cells: &WallCells,
        thickness_plus: Pack,
        mask: Pack,
        table: &mut [Pack],
        mut scratch: Scratch,
    ) {
        let (levels, Quadrature { points, weights }) = (self.levels, &cells.levels);
        let (derivatives, nodal) = (scratch.take(levels), scratch.take(self.projection.rows()));
        for (derivative, &level) in derivatives.iter_mut().zip(points) {
            *derivative = thickness_plus.map(|thickness_plus| self.settings.law.derivative(thickness_plus * level));
        }
        for which in 0..self.count() {
            let (earlier, own) = table.split_at_mut(which * self.width());
            let own = &mut own[..self.width()];
            self.integrate(cells, derivatives, &mut own[..levels]);
            matrix_times(&self.projection, &own[..levels], nodal);
            let top = weighted_sum(weights, derivatives);
            for (level, derivative) in derivatives.iter_mut().enumerate() {
                let value = own[level];
                own[level] = value - weighted_sum(cells.values.row(level), nodal);
                own[levels + level] = *derivative - weighted_sum(cells.derivatives.row(level), nodal);
                own[2 * levels + level] = *derivative;
                *derivative = value + *derivative * points[level];
            }
            own[3 * levels] = -weighted_sum(self.ends.row(0), nodal);
            own[3 * levels + 1] = top - weighted_sum(self.ends.row(1), nodal);

            let inner_product = inner_product(weights, earlier, own);
            own.iter_mut().zip(&*earlier).for_each(|(value, &other)| *value -= other * inner_product);
            let scale = mask / self::inner_product(weights, own, own).sqrt();
            own.iter_mut().for_each(|value| *value *= scale);
        }
    }

    #[inline(always)]
    fn integrate(&self, cells: &WallCells, derivatives: &[Pack], values: &mut [Pack]) {
        let (size, mut start) = (self.integral.rows(), Pack::zero());
        for (panel, (derivatives, values)) in
            derivatives.chunks_exact(size).zip(values.chunks_exact_mut(size)).enumerate()
        {
            matrix_times(&self.integral, derivatives, values);
            values.iter_mut().for_each(|value| *value = start + *value * (cells.edges[panel + 1] - cells.edges[panel]));
            start += weighted_sum(&cells.levels.weights[panel * size..], derivatives);
        }
    }
}

/// The integral of a product along a line.
#[inline(always)]
pub fn inner_product(weights: &[f64], first: &[Pack], second: &[Pack]) -> Pack {
    let mut sum = Pack::zero();
    for ((&weight, &first), &second) in weights.iter().zip(first).zip(second) {
        sum += first * second * weight;
    }
    sum
}
