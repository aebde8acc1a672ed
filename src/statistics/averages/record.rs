//! The means and the central second moments at one point, as a row of numbers.
//!
//! A symmetric tensor has VTK's order: xx, yy, zz, xy, yz, xz. Vectors have three components, also in 2D.

use eddyline_kernels::Pack;

use crate::mesh::Point;
use crate::vector::dot;

/// The mean velocity.
pub const VELOCITY: usize = 0;
/// Its covariance ⟨u′ᵢ u′ⱼ⟩.
pub const COVARIANCE: usize = 3;
/// The mean stress that the closure adds to that.
pub const MODELLED: usize = 9;
/// The mean pressure, and its variance.
pub const PRESSURE: usize = 15;
/// Each scalar has: its mean, its variance, ⟨u′ᵢ θ′⟩ from [`FLUX`], and the modelled flux from [`MODELLED_FLUX`].
pub const SCALARS: usize = 17;
pub const SCALAR_WIDTH: usize = 8;
pub const FLUX: usize = 2;
pub const MODELLED_FLUX: usize = 5;

/// The row and the column of each entry of a symmetric tensor.
pub const PAIRS: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [0, 2]];

pub fn width(scalars: usize) -> usize {
    SCALARS + SCALAR_WIDTH * scalars
}

/// Adds a sample, which has this fraction of the whole weight, to a mean velocity and its covariance. This is West's
/// update (1979), which leaves no round-off of the mean in the covariance. Returns the sample less the old mean.
#[inline(always)]
pub fn add_velocity(record: &mut [Pack], velocity: [Pack; 3], fraction: f64) -> [Pack; 3] {
    let record = &mut record[..MODELLED];
    let excess = [velocity[0] - record[0], velocity[1] - record[1], velocity[2] - record[2]];
    for c in 0..3 {
        record[VELOCITY + c] += excess[c] * fraction;
    }
    for (at, [i, j]) in PAIRS.into_iter().enumerate() {
        record[COVARIANCE + at] = (record[COVARIANCE + at] + excess[i] * excess[j] * fraction) * (1.0 - fraction);
    }
    excess
}

/// The same for a scalar's mean and variance, and for its covariance with each of the velocity's `excess`.
#[inline(always)]
pub fn add_scalar(record: &mut [Pack], value: Pack, excess: &[Pack], fraction: f64) {
    let own = value - record[0];
    record[0] += own * fraction;
    record[1] = (record[1] + own * own * fraction) * (1.0 - fraction);
    for (covariance, &other) in record[FLUX..].iter_mut().zip(excess) {
        *covariance = (*covariance + own * other * fraction) * (1.0 - fraction);
    }
}

/// The same for a plain mean.
#[inline(always)]
pub fn add_mean(mean: &mut Pack, value: Pack, fraction: f64) {
    *mean += (value - *mean) * fraction;
}

/// Adds `sign` times the products of the means to the second moments. With 1 they become raw moments, which can be
/// averaged over points, and with −1 central ones again.
pub fn add_products(record: &mut [f64], sign: f64) {
    let velocity = vector(record, VELOCITY);
    (0..6).for_each(|at| record[COVARIANCE + at] += sign * velocity[PAIRS[at][0]] * velocity[PAIRS[at][1]]);
    record[PRESSURE + 1] += sign * record[PRESSURE] * record[PRESSURE];
    for scalar in record[SCALARS..].chunks_exact_mut(SCALAR_WIDTH) {
        scalar[1] += sign * scalar[0] * scalar[0];
        (0..3).for_each(|c| scalar[FLUX + c] += sign * scalar[0] * velocity[c]);
    }
}

/// Replaces every vector and tensor by its components along these axes.
pub fn project(record: &mut [f64], axes: [Point; 3]) {
    let fluxes = (SCALARS..record.len()).step_by(SCALAR_WIDTH).flat_map(|at| [at + FLUX, at + MODELLED_FLUX]);
    for at in fluxes.chain([VELOCITY]) {
        let old = vector(record, at);
        record[at..at + 3].copy_from_slice(&axes.map(|axis| dot(axis, old)));
    }
    for at in [COVARIANCE, MODELLED] {
        let rows = [[0, 3, 5], [3, 1, 4], [5, 4, 2]].map(|row| row.map(|entry| record[at + entry]));
        let products = axes.map(|axis| rows.map(|row| dot(row, axis)));
        record[at..at + 6].copy_from_slice(&PAIRS.map(|[i, j]| dot(axes[i], products[j])));
    }
}

/// The three numbers from a place on.
pub fn vector(record: &[f64], at: usize) -> Point {
    [record[at], record[at + 1], record[at + 2]]
}

/// The whole Reynolds stress. Interpolation may have taken a variance below zero.
pub fn reynolds_stress(record: &[f64]) -> [f64; 6] {
    std::array::from_fn(|at| record[MODELLED + at] + record[COVARIANCE + at].max(if at < 3 { 0.0 } else { f64::MIN }))
}
