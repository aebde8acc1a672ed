//! Drag and lift.

use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::Flow;
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::sampling::WallLoads;
use crate::statistics::sampling::surface::{self, SurfaceNode};
use crate::statistics::settings::Body;
use crate::statistics::uncertainty::{Estimate, Series};

/// Each pair holds c_D and c_L: the coefficients of the force along x and along y.
pub struct Forces {
    body: Body,
    nodes: Vec<SurfaceNode>,
    loads: Field,
    /// The latest coefficients, and the step that they belong to.
    present: [f64; 2],
    step: u64,
    series: Series,
    /// The maxima over the averaging window, or over the whole run if it has none.
    largest: Option<[f64; 2]>,
    is_averaged: bool,
}

impl Monitor for Forces {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        let (body, space) = (setup.settings.body.clone()?, &setup.flow.space);
        let mut forces = Self {
            nodes: surface::nodes(space, |boundary| body.boundaries.contains(&boundary)),
            loads: surface::zero_loads(space),
            present: [0.0; 2],
            step: 0,
            series: Series::new(2),
            largest: None,
            is_averaged: setup.start.is_some(),
            body,
        };
        forces.measure(setup.flow);
        Some(forces)
    }

    fn after_step(&mut self, flow: &mut Flow, weight: f64) {
        self.measure(flow);
        if weight > 0.0 || !self.is_averaged {
            let largest = self.largest.unwrap_or(self.present);
            self.largest = Some([0, 1].map(|axis| largest[axis].max(self.present[axis])));
        }
    }

    fn average(&mut self, flow: &mut Flow, _: &WallLoads, weight: f64) {
        // A run that is resumed at its end takes no step.
        if self.step != flow.state.step {
            self.measure(flow);
        }
        self.series.add(weight, &self.present);
    }

    fn history(&self, _: &mut Flow, _: &mut WallLoads) -> Vec<(&'static str, f64)> {
        ["drag", "lift"].into_iter().zip(self.present).collect()
    }

    fn checkpoint_averages(&mut self, _: &Space, archive: &mut Archive) {
        archive.checked("forces.series", &mut self.series, Series::fits);
        archive.value("forces.largest", &mut self.largest);
    }

    fn estimates(&self, _: &Flow) -> Vec<(&'static str, Estimate)> {
        [("drag", 0), ("lift", 1)].map(|(name, axis)| (name, self.series.estimate(|mean| mean[axis]))).to_vec()
    }

    fn conclude(&mut self, flow: &Flow, conclusion: &mut Conclusion) {
        conclusion.add_averages(self.estimates(flow));
        conclusion.add_values(["largest_drag", "largest_lift"].into_iter().zip(self.largest.into_iter().flatten()));
    }
}

impl Forces {
    /// F = ∮ (p n − ν ∂ₙu), with n pointing out of the fluid.
    fn measure(&mut self, flow: &mut Flow) {
        flow.boundary_loads(&mut self.loads);
        let scale = 2.0 / (self.body.speed * self.body.speed * self.body.area);
        (self.present, self.step) = ([0.0; 2], flow.state.step);
        for node in &self.nodes {
            let (friction, pressure) = node.load(flow.space.dimension(), &self.loads);
            for (axis, coefficient) in self.present.iter_mut().enumerate() {
                *coefficient += scale * node.area * (friction[axis] + pressure * node.normal[axis]);
            }
        }
        self.present = flow.space.world().sums(self.present);
    }
}
