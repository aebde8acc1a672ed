//! Drag and lift.

use super::series::{Estimate, Series};
use super::surface::{self, SurfaceNode};
use crate::archive::Archive;
use crate::dg::Field;
use crate::flow::Flow;

/// What the forces act on, and the scales of their coefficients 2F / (speed² area).
#[derive(Clone, Debug)]
pub struct Body {
    /// Indices into the mesh's boundaries.
    pub boundaries: Vec<usize>,
    pub speed: f64,
    /// A length in 2D.
    pub area: f64,
}

/// The coefficients of the force along x and y.
pub struct Forces {
    pub body: Body,
    /// Of the latest step.
    pub present: [f64; 2],
    nodes: Vec<SurfaceNode>,
    loads: Field,
    series: Series,
    largest: Option<[f64; 2]>,
}

impl Forces {
    pub fn new(flow: &mut Flow, body: &Body) -> Self {
        let mut forces = Self {
            body: body.clone(),
            present: [0.0; 2],
            nodes: surface::nodes(&flow.space, |boundary| body.boundaries.contains(&boundary)),
            loads: surface::zero_loads(&flow.space),
            series: Series::new(2),
            largest: None,
        };
        forces.measure(flow);
        forces
    }

    /// F = ∮ (p n − ν ∂ₙu), with n pointing out of the fluid.
    pub fn measure(&mut self, flow: &mut Flow) {
        flow.boundary_loads(&mut self.loads);
        let scale = 2.0 / (self.body.speed * self.body.speed * self.body.area);
        self.present = [0.0; 2];
        for node in &self.nodes {
            let (friction, pressure) = node.load(flow.space.dimension(), &self.loads);
            for (axis, coefficient) in self.present.iter_mut().enumerate() {
                *coefficient += scale * node.area * (friction[axis] + pressure * node.normal[axis]);
            }
        }
        self.present = flow.space.world().sums(self.present);
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) {
        archive.checked("forces.series", &mut self.series, Series::fits);
        archive.value("forces.largest", &mut self.largest);
    }

    /// Counts the present coefficients towards the largest.
    pub fn note_largest(&mut self) {
        let largest = self.largest.unwrap_or(self.present);
        self.largest = Some([0, 1].map(|axis| largest[axis].max(self.present[axis])));
    }

    /// Adds the present coefficients to the means, for the time `weight`.
    pub fn add(&mut self, weight: f64) {
        self.series.add(weight, &self.present);
    }

    pub fn means(&self) -> [(&'static str, Estimate); 2] {
        [("drag", self.series.estimate(|mean| mean[0])), ("lift", self.series.estimate(|mean| mean[1]))]
    }

    pub fn largest(&self) -> impl Iterator<Item = (&'static str, f64)> + use<> {
        ["largest_drag", "largest_lift"].into_iter().zip(self.largest.into_iter().flatten())
    }
}
