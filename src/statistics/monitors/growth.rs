//! The rate at which buoyancy amplifies a disturbance.

use serde::{Deserialize, Serialize};

use crate::archive::Archive;
use crate::flow::Flow;
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};

#[derive(Deserialize, Serialize)]
pub struct GrowthRate {
    /// The latest kinetic energy E.
    energy: f64,
    /// ½ d ln E / dt over the last step.
    rate: Option<f64>,
    /// A run with time averages is past its linear growth, and gets no rate.
    #[serde(skip)]
    is_averaged: bool,
}

impl Monitor for GrowthRate {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        setup.flow.scalars.force.as_ref()?;
        Some(Self { energy: setup.flow.measures.kinetic_energy, rate: None, is_averaged: setup.start.is_some() })
    }

    fn after_step(&mut self, flow: &mut Flow, _: f64) {
        let energy = flow.measures.kinetic_energy;
        let rate = (energy / self.energy).ln() / (2.0 * flow.state.dt_history[0]);
        (self.energy, self.rate) = (energy, rate.is_finite().then_some(rate));
    }

    fn checkpoint(&mut self, archive: &mut Archive) {
        let is_averaged = self.is_averaged;
        archive.value("growth", self);
        self.is_averaged = is_averaged;
    }

    fn conclude(&mut self, _: &Flow, conclusion: &mut Conclusion) {
        conclusion.add_values(self.rate.filter(|_| !self.is_averaged).map(|rate| ("growth_rate", rate)));
    }
}
