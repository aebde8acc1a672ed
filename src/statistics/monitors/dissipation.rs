//! The loss of kinetic energy of a flow that nothing drives.

use std::collections::VecDeque;

use crate::archive::Archive;
use crate::dg::Function;
use crate::flow::{Flow, ForcingSettings};
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::sampling::WallLoads;

/// The first steps project the start, which loses energy of its own.
const SKIPPED_STEPS: u64 = 4;
/// The energy is differenced over this many steps, which evens out their changing lengths.
const SPAN: usize = 4;

/// −dE/dt, which counts what the scheme and the closure dissipate as well as the viscosity.
///
/// It has no record if a force or a boundary can do work on the fluid.
pub struct Dissipation(Option<EnergyRecord>);

#[derive(serde::Deserialize, serde::Serialize)]
struct EnergyRecord {
    /// The latest times and energies, oldest first.
    energies: VecDeque<(f64, f64)>,
    peak: Option<f64>,
}

impl Monitor for Dissipation {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        let flow = &*setup.flow;
        let is_forced = match &flow.settings.forcing {
            ForcingSettings::None => false,
            ForcingSettings::BulkVelocity(_) => true,
            ForcingSettings::BodyForce(force) => !force.iter().all(Function::is_zero),
        };
        let decays = !is_forced && flow.scalars.force.is_none() && flow.settings.is_closed() && setup.walls.are_at_rest;
        Some(Self(decays.then(|| EnergyRecord { energies: VecDeque::with_capacity(SPAN + 1), peak: None })))
    }

    fn after_step(&mut self, flow: &mut Flow, _: f64) {
        self.0.iter_mut().for_each(|record| record.sample(flow));
    }

    /// The rate is NaN until there are enough steps for a difference.
    fn history(&self, _: &mut Flow, _: &mut WallLoads) -> Vec<(&'static str, f64)> {
        self.0.iter().map(|record| ("dissipation", record.present().unwrap_or(f64::NAN))).collect()
    }

    fn checkpoint(&mut self, archive: &mut Archive) {
        archive.value("dissipation", &mut self.0);
    }

    fn survives_steady_state(&self) -> bool {
        true
    }

    fn conclude(&mut self, _: &Flow, conclusion: &mut Conclusion) {
        conclusion.add_values(self.0.as_ref().and_then(|record| record.peak).map(|peak| ("peak_dissipation", peak)));
    }
}

impl EnergyRecord {
    fn sample(&mut self, flow: &Flow) {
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
    fn present(&self) -> Option<f64> {
        let (&(then, before), &(now, after)) = (self.energies.front()?, self.energies.get(SPAN)?);
        Some((before - after) / (now - then))
    }
}
