//! The body force: given by the user, or set by the flow-rate controller.

use eddyline_kernels::Pack;
use serde::{Deserialize, Serialize};

use crate::archive::Archive;
use crate::dg::{Field, Function, Space};
use crate::flow::ForcingSettings;
use crate::flow::measures::FlowMeasures;
use crate::flow::time::{Bdf, MAX_ORDER};
use crate::mesh::Period;
use crate::vector::{Point, dot, scaled, unit};

/// The controller removes an error of the flow rate over about this many steps.
const RESPONSE_STEPS: f64 = 4.0;

#[derive(Debug)]
pub struct Forcing {
    /// The uniform part of the force per unit mass.
    pub uniform: [f64; 3],
    /// The part that varies in space or time.
    pub field: Option<Field>,
    /// The largest magnitude of the given force.
    pub max_acceleration: f64,
    /// The change of `max_acceleration` in the last update, over its peak so far.
    pub change: f64,
    /// The largest `max_acceleration` so far.
    peak_magnitude: f64,
    functions: Vec<Function>,
    /// The streamwise unit vector, along which the controller acts.
    direction: Point,
    controller: Option<FlowRateController>,
}

/// Holds the volume mean of u at a target. The force balances the wall friction of the last step, and removes a part of
/// the error.
#[derive(Clone, Debug, Deserialize, Serialize)]
struct FlowRateController {
    target: f64,
    /// The latest volume means of u, newest first.
    means: [f64; MAX_ORDER],
    /// The mean deceleration by walls in the last step.
    loss: f64,
}

impl Forcing {
    pub fn new(space: &Space, settings: &ForcingSettings, direction: Point, mean_velocity: Point) -> Self {
        let mut forcing = Self {
            uniform: [0.0; 3],
            field: None,
            max_acceleration: 0.0,
            change: 0.0,
            peak_magnitude: 0.0,
            functions: Vec::new(),
            direction,
            controller: None,
        };
        match settings {
            ForcingSettings::None => {}
            ForcingSettings::BulkVelocity(bulk) => {
                let target = dot(*bulk, direction) / bulk_to_mean_ratio(space, direction);
                let mean_velocity = dot(mean_velocity, direction);
                forcing.controller = Some(FlowRateController { target, means: [mean_velocity; MAX_ORDER], loss: 0.0 });
            }
            ForcingSettings::BodyForce(force)
                if force.iter().all(|function| matches!(function, Function::Constant(_))) =>
            {
                forcing.uniform.iter_mut().zip(force).for_each(|(value, function)| *value = function.at([0.0; 3], 0.0));
                forcing.max_acceleration =
                    forcing.uniform.iter().fold(0.0, |length, component| component.hypot(length));
            }
            ForcingSettings::BodyForce(force) => {
                forcing.functions = force.clone();
                forcing.sample(space, 0.0);
            }
        }
        forcing
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) {
        archive.value("drive.uniform", &mut self.uniform);
        archive.value("drive.strength", &mut self.max_acceleration);
        archive.value("drive.change", &mut self.change);
        archive.value("drive.top_strength", &mut self.peak_magnitude);
        archive.checked("drive.controller", &mut self.controller, |stored, present| {
            let is_finite = |own: &FlowRateController| {
                own.means.iter().chain([&own.target, &own.loss]).all(|value| value.is_finite())
            };
            stored.is_some() == present.is_some() && stored.iter().all(is_finite)
        });
    }

    /// The speed that the controller aims at.
    pub fn target_speed(&self) -> f64 {
        self.controller.as_ref().map_or(0.0, |controller| controller.target.abs())
    }

    /// Sets the force for the step that ends at `time`.
    pub fn update(&mut self, space: &Space, time: f64, dt: f64) {
        if let Some(FlowRateController { target, means, loss }) = self.controller {
            // Where viscosity stops the flow within a step, it takes that much more force to move it.
            let damping = if loss * means[0] > 0.0 { loss / means[0] } else { 0.0 };
            self.uniform = scaled(loss + (target - means[0]) * (dt.recip() + damping) / RESPONSE_STEPS, self.direction);
        }
        if self.functions.iter().any(Function::is_unsteady) {
            let before = self.max_acceleration;
            self.sample(space, time);
            self.peak_magnitude = self.peak_magnitude.max(before).max(self.max_acceleration);
            self.change = ((self.max_acceleration - before).abs() / self.peak_magnitude).max(0.0);
        }
    }

    /// Gives the controller the new volume mean of u, from which it infers the wall friction.
    pub fn observe(&mut self, bdf: &Bdf, mean_velocity: Point) {
        let [force, mean_velocity] = [self.uniform, mean_velocity].map(|vector| dot(vector, self.direction));
        if let Some(FlowRateController { means, loss, .. }) = &mut self.controller {
            let earlier: f64 = bdf.alpha.iter().zip(*means).map(|(alpha, mean)| alpha * mean).sum();
            *loss = force - (bdf.gamma * mean_velocity - earlier) / bdf.dt;
            means.rotate_right(1);
            means[0] = mean_velocity;
        }
    }

    /// Adds `factor` times the force to the velocity of a batch.
    #[inline(always)]
    pub fn add_to(&self, space: &Space, batch: usize, factor: f64, velocity: &mut [Pack]) {
        for (component, force) in velocity.chunks_exact_mut(space.basis.points).zip(self.uniform) {
            if force != 0.0 {
                let change = space.layout.occupied[batch] * (factor * force);
                for value in component {
                    *value += change;
                }
            }
        }
        if let Some(field) = &self.field {
            eddyline_kernels::add_scaled(velocity, factor, field.batch(batch));
        }
    }

    fn sample(&mut self, space: &Space, time: f64) {
        let field = self.field.get_or_insert_with(|| space.unallocated_field(space.dimension()));
        space.update_interpolant(&self.functions, time, field);
        self.max_acceleration = FlowMeasures::of(space, field).max_speed;
    }
}

/// The mean velocity through the periodic sides that lie most nearly across `direction`, over the volume mean. It is one
/// in a box.
pub fn bulk_to_mean_ratio(space: &Space, direction: Point) -> f64 {
    let alignment = |period: &Period| dot(unit(period.shift), direction).abs();
    let Some(period) = space.mesh.periods.iter().max_by(|a, b| alignment(a).total_cmp(&alignment(b))) else {
        return 1.0;
    };
    let weights = space.basis.face_weights();
    let swept = period.faces.iter().filter_map(|&(cell, face)| {
        let slot = space.layout.slot(cell)?;
        let normals = space.geometry.nodal.normals.group(slot.batch * space.layout.faces + face);
        Some((0..space.dimension()).map(|c| normals.mean(c, &weights)[slot.lane] * period.shift[c]).sum::<f64>())
    });
    space.volume / space.world().sum(swept.sum()).abs()
}
