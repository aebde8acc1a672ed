//! The loss of kinetic energy of a flow that nothing drives.

use std::collections::VecDeque;

use crate::dg::Function;
use crate::flow::{Flow, ForcingSettings};

/// The first steps project the start, which loses energy of its own.
const SKIPPED_STEPS: u64 = 4;
/// The energy is differenced over this many steps, which evens out their changing lengths.
const SPAN: usize = 4;

/// −dE/dt, which counts what the scheme and the closure dissipate as well as the viscosity.
#[derive(serde::Deserialize, serde::Serialize)]
pub struct Dissipation {
    /// The latest times and energies, oldest first.
    energies: VecDeque<(f64, f64)>,
    pub peak: Option<f64>,
}

impl Dissipation {
    /// `None` if a force or a boundary can do work on the fluid.
    pub fn new(flow: &Flow, walls_rest: bool) -> Option<Self> {
        let is_forced = match &flow.settings.forcing {
            ForcingSettings::None => false,
            ForcingSettings::BulkVelocity(_) => true,
            ForcingSettings::BodyForce(force) => !force.iter().all(Function::is_zero),
        };
        let is_closed = flow.settings.is_closed();
        (!is_forced && flow.scalars.force.is_none() && is_closed && walls_rest)
            .then(|| Self { energies: VecDeque::with_capacity(SPAN + 1), peak: None })
    }

    pub fn sample(&mut self, flow: &Flow) {
        if flow.state.step < SKIPPED_STEPS {
            return;
        }
        if self.energies.len() > SPAN {
            self.energies.pop_front();
        }
        self.energies.push_back((flow.state.time, flow.measures.kinetic_energy));
        self.peak = self.peak.into_iter().chain(self.present()).reduce(f64::max);
    }

    /// The mean over the latest steps, once there are enough.
    pub fn present(&self) -> Option<f64> {
        let (&(then, before), &(now, after)) = (self.energies.front()?, self.energies.get(SPAN)?);
        Some((before - after) / (now - then))
    }
}
