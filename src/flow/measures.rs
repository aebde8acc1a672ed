//! The integrals and maxima of the velocity that every step needs.

use eddyline_kernels::Pack;

use crate::dg::{Field, Space};

#[derive(Clone, Copy, Debug, Default)]
pub struct FlowMeasures {
    /// The volume mean of u²/2. It is not finite if any value is not.
    pub kinetic_energy: f64,
    /// The volume mean of the velocity.
    pub mean_velocity: [f64; 3],
    pub max_speed: f64,
    /// max Σ_d |u·∇ξ_d|: the CFL number on the cell size, over Δt. The CFL number of `time.cfl` has a further factor
    /// k^1.5.
    pub cfl_per_dt: f64,
}

impl FlowMeasures {
    pub fn of(space: &Space, velocity: &Field) -> Self {
        let points = space.basis.points;
        let own = space.batches.reduce(
            (),
            #[inline(always)]
            |batch, (), mut scratch| {
                let (cell, contravariant) = (velocity.batch(batch), scratch.take(velocity.width()));
                space.geometry.nodal.cofactors.group(batch).multiply(cell, contravariant);
                let (squares, inverse) = (scratch.take(points), space.geometry.inverse_jacobian.group(batch));
                let (mut max_square, mut max_rate) = (Pack::zero(), Pack::zero());
                for (point, square) in squares.iter_mut().enumerate() {
                    let (mut sum, mut rate) = (Pack::zero(), Pack::zero());
                    for at in (0..space.dimension()).map(|component| component * points + point) {
                        sum += cell[at] * cell[at];
                        rate += contravariant[at].abs();
                    }
                    (*square, max_square, max_rate) =
                        (sum, max_square.max(sum), max_rate.max(rate * inverse.scalar(point)));
                }
                let mut mean_velocity = [0.0; 3];
                for (mean, component) in mean_velocity.iter_mut().zip(cell.chunks_exact(points)) {
                    *mean = space.integrate(batch, |point| component[point]).sum() / space.volume;
                }
                Self {
                    kinetic_energy: space.integrate(batch, |point| squares[point]).sum() / (2.0 * space.volume),
                    mean_velocity,
                    max_speed: max_square.largest().sqrt(),
                    cfl_per_dt: max_rate.largest(),
                }
            },
            |a, b| Self {
                kinetic_energy: a.kinetic_energy + b.kinetic_energy,
                mean_velocity: [0, 1, 2].map(|c| a.mean_velocity[c] + b.mean_velocity[c]),
                max_speed: a.max_speed.max(b.max_speed),
                cfl_per_dt: a.cfl_per_dt.max(b.cfl_per_dt),
            },
        );
        let [u, v, w] = own.mean_velocity;
        let [kinetic_energy, mean_velocity @ ..] = space.world().sums([own.kinetic_energy, u, v, w]);
        let [max_speed, cfl_per_dt] = space.world().maxima([own.max_speed, own.cfl_per_dt]);
        Self { kinetic_energy, mean_velocity, max_speed, cfl_per_dt }
    }
}
