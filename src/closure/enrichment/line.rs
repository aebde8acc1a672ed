//! The viscous term along one line.
//!
//! The derivative of the velocity is Σ e (ℓ, φ′), over the Lagrange polynomials ℓ and the shapes φ. The matrix S takes e to
//! the integrals of the flux against the same functions. A face sees the flux's projection onto the polynomials, which
//! is accurate, since the stress is smooth where the derivative is not.

use std::ops::Range;

use eddyline_kernels::basis::{Matrix, Quadrature, derivative_matrix, interpolation_matrix};
use eddyline_kernels::{Pack, dot};

use super::layer::EnrichedLayer;
use super::model::ViscosityRatios;
use crate::closure::wall_cells::{matrix_times, weighted_sum};
use crate::parallel::Scratch;

pub struct LineOperator {
    /// The number of nodes on a line.
    pub nodes: usize,
    /// The number of nodes and shapes together.
    pub size: usize,
    weights: Vec<f64>,
    derivative: Matrix,
    transposed: Matrix,
    /// ℓ at the two ends of the line.
    ends: Matrix,
    /// The lifting operator: ℓ at the ends, over the quadrature weights.
    lifts: Matrix,
}

impl LineOperator {
    pub fn new(rule: &Quadrature, shapes: usize) -> Self {
        let (nodes, derivative, ends) = (
            rule.points.len(),
            derivative_matrix(&rule.points, &rule.points),
            interpolation_matrix(&rule.points, &[0.0, 1.0]),
        );
        Self {
            nodes,
            size: nodes + shapes,
            weights: rule.weights.clone(),
            transposed: derivative.transpose(),
            lifts: Matrix::from_fn(2, nodes, |end, node| ends[(end, node)] / rule.weights[node]),
            derivative,
            ends,
        }
    }

    /// Sets S for the `viscosities` and the metric G_ηη at the levels.
    #[inline(always)]
    pub fn assemble(
        &self,
        layer: &EnrichedLayer,
        index: usize,
        viscosities: &[ViscosityRatios],
        metric: &[Pack],
        matrix: &mut [Pack],
    ) {
        let (cells, n, size) = (&layer.cells, self.nodes, self.size);
        matrix.fill(Pack::zero());
        for (level, (viscosities, &metric)) in viscosities.iter().zip(metric).enumerate() {
            let (weight, values) = (metric * cells.levels.weights[level], cells.values.row(level));
            let mut parts = [[Pack::zero(); 2]; 2];
            for (which, parts) in parts[..size - n].iter_mut().enumerate() {
                let shape = layer.shape(index, which);
                *parts = [shape.derivatives[level] - shape.law_derivatives[level], shape.law_derivatives[level]];
            }
            for (at, row) in matrix.chunks_exact_mut(size).enumerate() {
                let [polynomial, law] = values.get(at).map_or_else(
                    #[inline(always)]
                    || [parts[at - n][0] * weight, parts[at - n][1] * weight],
                    #[inline(always)]
                    |&value| [weight * value, Pack::zero()],
                );
                let on_polynomial = polynomial * viscosities[0] + law * viscosities[2];
                let on_law = polynomial * viscosities[1] + law * viscosities[3];
                let (nodal, enriched) = row.split_at_mut(n);
                nodal.iter_mut().zip(values).for_each(|(sum, &value)| *sum += on_polynomial * value);
                enriched
                    .iter_mut()
                    .zip(&parts)
                    .for_each(|(sum, part)| *sum += on_polynomial * part[0] + on_law * part[1]);
            }
        }
    }

    /// Sets `fluxes` to S e, for nodal values and then amplitudes, with half of each end's jump lifted into the derivative.
    #[inline(always)]
    pub fn fluxes(
        &self,
        matrix: &[Pack],
        unknowns: &[Pack],
        jumps: [Pack; 2],
        derivative: &mut [Pack],
        fluxes: &mut [Pack],
    ) {
        for (node, derivative) in derivative[..self.nodes].iter_mut().enumerate() {
            let lifted = jumps[0] * self.lifts[(0, node)] - jumps[1] * self.lifts[(1, node)];
            *derivative = weighted_sum(self.derivative.row(node), unknowns) + lifted.half();
        }
        derivative[self.nodes..].copy_from_slice(&unknowns[self.nodes..]);
        for (flux, row) in fluxes.iter_mut().zip(matrix.chunks_exact(self.size)) {
            *flux = dot(row, derivative);
        }
    }

    /// The flux along the outward normal at each end.
    #[inline(always)]
    pub fn outward(&self, fluxes: &[Pack]) -> [Pack; 2] {
        [-weighted_sum(self.lifts.row(0), fluxes), weighted_sum(self.lifts.row(1), fluxes)]
    }

    /// Tests the flux with the basis: its integral against the derivative of each ℓ.
    #[inline(always)]
    pub fn test(&self, fluxes: &[Pack], nodal: &mut [Pack]) {
        matrix_times(&self.transposed, fluxes, nodal);
    }

    /// Sets `block` to the diagonal block of a line's operator, with this factor on the mass and these interior
    /// penalties.
    #[inline(always)]
    pub fn block(
        &self,
        matrix: &[Pack],
        shape_ends: &[[Pack; 2]],
        [mass, at_wall, at_top]: [Pack; 3],
        block: &mut [Pack],
        mut scratch: Scratch,
    ) {
        let (n, size) = (self.nodes, self.size);
        let [unit, derivative, fluxes, column] = [(); 4].map(|()| scratch.take(size));
        let ends =
            |at: usize| if at < n { [0, 1].map(|end| Pack::splat(self.ends[(end, at)])) } else { shape_ends[at - n] };
        for own in 0..size {
            unit.iter_mut().enumerate().for_each(|(at, value)| *value = Pack::splat(f64::from(at == own)));
            let jumps = [ends(own)[0] * 2.0, ends(own)[1]];
            self.fluxes(matrix, unit, [Pack::zero(); 2], derivative, fluxes);
            let outward = self.outward(fluxes);
            let numerical_fluxes = [at_wall * jumps[0] - outward[0], at_top * jumps[1] - outward[1].half()];
            self.fluxes(matrix, unit, jumps, derivative, fluxes);
            column.copy_from_slice(fluxes);
            self.test(fluxes, &mut column[..n]);
            column[own] += mass * self.weights.get(own).copied().unwrap_or(1.0);
            for (row, &value) in column.iter().enumerate() {
                block[row * size + own] = value + dot(&ends(row), &numerical_fluxes);
            }
        }
    }
}

/// Exchanges the unknowns and the equations of `pivots`, within the rows and columns of `part` (Gauss-Jordan).
///
/// [A B; C D] so becomes [A⁻¹, −A⁻¹B; CA⁻¹, D − CA⁻¹B].
#[inline(always)]
pub fn gauss_jordan_exchange(matrix: &mut [Pack], size: usize, part: Range<usize>, pivots: Range<usize>) {
    for pivot in pivots {
        let inverse = Pack::splat(1.0) / matrix[pivot * size + pivot];
        matrix[pivot * size + pivot] = Pack::splat(-1.0);
        part.clone().for_each(|column| matrix[pivot * size + column] *= -inverse);
        for row in part.clone().filter(|&row| row != pivot) {
            let factor = std::mem::take(&mut matrix[row * size + pivot]);
            for column in part.clone() {
                let change = factor * matrix[pivot * size + column];
                matrix[row * size + column] += change;
            }
        }
    }
}
