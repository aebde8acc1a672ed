//! The state of one scalar.

use eddyline_kernels::add_scaled;

use super::advection_diffusion::AdvectionDiffusion;
use crate::dg::Field;
use crate::flow::{Bdf, Closure, ScalarSettings};

pub struct TransportedScalar {
    pub settings: ScalarSettings,
    /// For each boundary face: the diffusive flux into the fluid in the last step, and then the value.
    pub walls: Field,
    /// For each boundary face, the value or the flux that its condition gives.
    pub(super) given: Field,
    pub(super) transport: AdvectionDiffusion,
    /// q at tⁿ⁺¹.
    pub(super) source: Field,
    /// The closure's Δθ over the latest steps; empty if it gives none.
    pub(super) increments: Vec<Field>,
    /// The largest magnitudes so far of the boundary values and of the source.
    pub(super) scales: [f64; 2],
    /// The largest change of either in the last update, over its scale.
    pub(super) change: f64,
}

impl TransportedScalar {
    pub fn values(&self) -> &Field {
        self.transport.scalar()
    }

    /// Begins a step with the old time levels, the source and the closure's increments.
    pub(super) fn predict(&mut self, bdf: &Bdf) {
        let (source, increments, weights) = (&self.source, &self.increments, bdf.increment_weights());
        self.transport.predict(
            bdf,
            #[inline(always)]
            |batch, predicted| {
                add_scaled(predicted, bdf.dt_over_gamma(), source.batch(batch));
                for (increment, weight) in increments.iter().zip(weights) {
                    add_scaled(predicted, weight / bdf.gamma, increment.batch(batch));
                }
            },
        );
    }

    /// The diffusivity is D + ν_t / Pr_t.
    pub(super) fn set_diffusivity(&mut self, closure: &Closure) {
        if let Some(eddy_viscosity) = closure.eddy_viscosity() {
            let factor = (self.settings.turbulent_prandtl * self.settings.diffusivity).recip();
            self.transport.helmholtz.set_diffusivity(1.0, factor, eddy_viscosity);
        }
    }
}
