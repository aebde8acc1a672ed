//! The rate at which buoyancy amplifies a disturbance.

use serde::{Deserialize, Serialize};

use crate::flow::Flow;

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Growth {
    energy: f64,
    /// ½ d ln E / dt over the last step.
    pub rate: Option<f64>,
}

impl Growth {
    /// In a buoyant flow.
    pub fn new(flow: &Flow) -> Option<Self> {
        flow.scalars.force.as_ref().map(|_| Self { energy: flow.measures.kinetic_energy, rate: None })
    }

    pub fn sample(&mut self, flow: &Flow) {
        let energy = flow.measures.kinetic_energy;
        let rate = (energy / self.energy).ln() / (2.0 * flow.state.dt_history[0]);
        *self = Self { energy, rate: rate.is_finite().then_some(rate) };
    }
}
