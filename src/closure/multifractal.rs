//! The multifractal subgrid-scale model (Burton & Dahm 2005), as Krank (2019, section 7.2.3) uses it.
//!
//! The subgrid velocity is u′ = B δu. The small resolved scales δu are what the polynomials of about half the degree
//! leave in each cell. The cross and Reynolds stresses τ = u ⊗ u′ + u′ ⊗ u + u′ ⊗ u′ enter in conservative form.

use std::sync::Arc;

use eddyline_kernels::basis::{Quadrature, interpolation_matrix};
use eddyline_kernels::{Pack, Store, Sweep, add_scaled};

use super::enrichment::{EnrichedLayer, EnrichedTurbulenceModel, ViscosityRatios};
use crate::archive::Archive;
use crate::dg::{BoundaryKind, Divergence, Field, JumpFaces, Space};
use crate::flow::{Condition, Settings, StepContext, StepError, SubgridStressModel};
use crate::parallel::Scratch;

/// C_sgs of eq. 7.20.
const SUBGRID_CONSTANT: f64 = 0.15;
/// c_ν of eq. 7.21: the spacing of the nodes is c_ν Re_h^¾ viscous lengths.
const CASCADE_CONSTANT: f64 = 0.1;

pub struct Multifractal {
    space: Arc<Space>,
    viscosity: f64,
    /// The L2 projection onto the large scales, along one axis.
    large_scales: Sweep,
    /// α, the length of the large scales over the spacing of the nodes.
    scale_ratio: f64,
    divergence: Divergence,
    subgrid_velocity: Field,
    /// One row of τ, and its weak divergence.
    row: Field,
    weak: Field,
}

impl Multifractal {
    pub fn new(space: &Arc<Space>, flow: &Settings) -> Self {
        let (rule, coarse) = (&space.basis.rule, Quadrature::gauss(space.basis.nodes_1d() / 2));
        let prolongation = interpolation_matrix(&coarse.points, &rule.points);
        let projection = &prolongation * &prolongation.adjoint(&rule.weights, &coarse.weights);
        // The stress passes no boundary but an outflow.
        let kind = |condition: &Condition| match condition {
            Condition::Outflow(_) => BoundaryKind::Neumann,
            _ => BoundaryKind::Dirichlet,
        };
        Self {
            space: space.clone(),
            viscosity: flow.viscosity,
            large_scales: Sweep::new(&projection, space.batches.isa),
            scale_ratio: rule.points.len() as f64 / coarse.points.len() as f64,
            divergence: Divergence::new(space, &flow.boundaries.iter().map(kind).collect::<Vec<_>>()),
            subgrid_velocity: space.field(space.dimension()),
            row: space.field(space.dimension()),
            weak: space.field(1),
        }
    }

    /// u′ = B δu.
    fn find_subgrid_velocity(&mut self, velocity: &Field) {
        let (space, dimension, points) = (&*self.space, self.space.dimension(), self.space.basis.points);
        let limit = SUBGRID_CONSTANT / (1.0 - self.scale_ratio.powf(-4.0 / 3.0)).sqrt();
        space.batches.each(
            self.subgrid_velocity.all(),
            #[inline(always)]
            |batch, subgrid, mut scratch| {
                let (cell, work) = (velocity.batch(batch), scratch.take(2 * points));
                for (whole, large) in cell.chunks_exact(points).zip(subgrid.chunks_exact_mut(points)) {
                    self.large_scales.along_each_axis(dimension, whole, large, work, Store::Set);
                }
                let volume = space.integrate(batch, |_| Pack::splat(1.0));
                let spacing = volume.map(|volume| (volume / points as f64).powf((dimension as f64).recip()));
                for point in 0..points {
                    let nodes = (point..cell.len()).step_by(points);
                    let speed = nodes.clone().fold(Pack::zero(), |sum, at| sum + cell[at] * cell[at]).sqrt();
                    let factor = cascade_factor(speed * spacing / self.viscosity) * limit;
                    nodes.for_each(|at| subgrid[at] = (cell[at] - subgrid[at]) * factor);
                }
            },
        );
    }
}

/// 2^(−2N/3) (2^(4N/3) − 1)^½ for the N = log₂(c_ν Re_h^¾) steps of the cascade, or zero if there are none.
#[inline(always)]
fn cascade_factor(reynolds: Pack) -> Pack {
    let power = (reynolds * CASCADE_CONSTANT.powf(4.0 / 3.0)).max(Pack::splat(1.0));
    ((power - 1.0) / power).sqrt()
}

impl SubgridStressModel for Multifractal {
    fn add_acceleration(&mut self, velocity: &Field, acceleration: &mut Field) {
        self.find_subgrid_velocity(velocity);
        let (space, points) = (&*self.space, self.space.basis.points);
        for component in 0..space.dimension() {
            space.batches.each(
                self.row.all(),
                #[inline(always)]
                |batch, row, _| {
                    let (resolved, subgrid) = (velocity.batch(batch), self.subgrid_velocity.batch(batch));
                    for (at, stress) in row.iter_mut().enumerate() {
                        let own = component * points + at % points;
                        *stress = resolved[own] * subgrid[at] + subgrid[own] * (resolved[at] + subgrid[at]);
                    }
                },
            );
            self.divergence.apply(&self.row, JumpFaces::All, None, 1.0, &mut self.weak);
            space.batches.each(
                (acceleration.all(), self.weak.all()),
                #[inline(always)]
                |batch, (acceleration, divergence), _| {
                    space.divide_by_mass(batch, divergence);
                    add_scaled(&mut acceleration[component * points..][..points], -1.0, divergence);
                },
            );
        }
    }
}

/// The enrichment is a mean profile with no eddies of its own, and feels only the molecular viscosity.
impl EnrichedTurbulenceModel for Multifractal {
    fn eddy_viscosity(&self) -> Option<&Field> {
        None
    }

    fn update(&mut self, context: &StepContext, _: &EnrichedLayer, acceleration: &mut Field) -> Result<(), StepError> {
        self.add_acceleration(&context.velocities[0], acceleration);
        Ok(())
    }

    fn viscosities(&self, _: &EnrichedLayer, _: usize, result: &mut [ViscosityRatios], _: Scratch) {
        result.fill([Pack::splat(1.0); 4]);
    }

    fn checkpoint(&mut self, _: &mut Archive) {}
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use approx::assert_relative_eq;

    use super::*;
    use crate::dg::Function;
    use crate::dg::testing::{function, space, unit_box};

    /// The mean acceleration along x, and the largest.
    fn response(velocity: &[Function], bend: f64) -> [f64; 2] {
        let space = space(unit_box(&[3; 3], [true; 3], bend), 3);
        let (mut field, mut acceleration) = (space.field(3), space.field(3));
        space.interpolate(velocity, 0.0, &mut field);
        Multifractal::new(&space, &Settings::at_rest(1e-6, Vec::new())).add_acceleration(&field, &mut acceleration);
        [space.mean(&acceleration), acceleration.iter().map(|value| value.abs().largest()).fold(0.0, f64::max)]
    }

    #[test]
    fn it_conserves_momentum_and_leaves_a_uniform_stream_alone() {
        let waves = [0, 1, 2].map(|c| function(move |x, _| 1.0 + (TAU * (2.0 * x[(c + 1) % 3] + x[0])).sin()));
        let [mean, largest] = response(&waves, 0.03);
        assert!(mean.abs() < 1e-12 && largest > 0.1, "{mean} {largest}");
        assert!(response(&[1.0, 2.0, 3.0].map(Function::Constant), 0.03)[1] < 1e-12);
    }

    #[test]
    fn the_cascade_factor_is_that_of_its_number_of_steps() {
        let steps = (CASCADE_CONSTANT * 500f64.powf(0.75)).log2();
        let expected = (-2.0 * steps / 3.0).exp2() * ((4.0 * steps / 3.0).exp2() - 1.0).sqrt();
        assert_relative_eq!(cascade_factor(Pack::splat(500.0))[0], expected, max_relative = 1e-12);
        assert_eq!(cascade_factor(Pack::splat(20.0))[0], 0.0);
    }
}
