//! The transported scalars, and their buoyancy in the Boussinesq approximation.
//!
//! They take their step first, with the extrapolated velocity, so that the momentum feels their new values.

mod advection_diffusion;
mod boundaries;
mod scalar;
#[cfg(test)]
mod tests;
mod wall_function;

use std::sync::Arc;

use eddyline_kernels::{Pack, add_scaled};

pub use self::advection_diffusion::{AdvectionDiffusion, TransportTerms};
use self::boundaries::ScalarBoundaries;
pub use self::scalar::TransportedScalar;
use super::boundary::WallSpeeds;
use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::{Closure, ScalarSettings, Settings, StepContext, StepError, TimeScheme};

pub struct ScalarTransport {
    space: Arc<Space>,
    pub each: Vec<TransportedScalar>,
    /// The buoyant force Σ b θ, if any scalar is buoyant.
    pub force: Option<Field>,
    /// A bound on the magnitude of that force.
    pub max_acceleration: f64,
    /// A bound on the difference between two of its values.
    pub buoyancy_range: f64,
    boundaries: Option<ScalarBoundaries>,
    /// Whether no fluid enters or leaves.
    is_closed: bool,
    scheme: TimeScheme,
    /// Whether the closure has been given the sources, of which it needs a steady one only once.
    closure_has_sources: bool,
}

impl ScalarTransport {
    pub fn new(space: &Arc<Space>, settings: &Settings, closure: &mut Closure) -> Self {
        let boundaries = (!settings.scalars.is_empty()).then(|| ScalarBoundaries::new(space, settings, closure));
        let (order, axes) = (settings.time.order, closure.scalar_closure().map(|model| model.diffusion_axes()));
        let faces = |count: usize| Field::zeros(space.layout.boundary_faces.len(), count * space.basis.face_points);
        let transported = |scalar: &ScalarSettings, boundaries: &ScalarBoundaries| {
            let boundary_kinds = boundaries.boundary_kinds(scalar);
            let mut transport = AdvectionDiffusion::new(
                space,
                &boundary_kinds,
                axes.unwrap_or([true; 3]),
                order,
                settings.solver.tolerance,
            );
            match &scalar.earlier {
                Some(field) => transport.history[0].copy_from_slice(field),
                None => space.interpolate(std::slice::from_ref(&scalar.initial), 0.0, &mut transport.history[0]),
            }
            if settings.time.scheme == TimeScheme::RungeKutta {
                transport.history[1] = transport.history[0].clone();
            }
            TransportedScalar {
                settings: scalar.clone(),
                walls: faces(2),
                given: faces(1),
                transport,
                source: space.unallocated_field(1),
                increments: vec![space.field(1); axes.map_or(0, |_| order)],
                scales: [0.0; 2],
                change: 0.0,
            }
        };
        let mut scalars = Self {
            space: space.clone(),
            each: settings
                .scalars
                .iter()
                .filter_map(|scalar| Some(transported(scalar, boundaries.as_ref()?)))
                .collect(),
            force: settings.scalars.iter().any(ScalarSettings::is_buoyant).then(|| space.field(space.dimension())),
            max_acceleration: 0.0,
            buoyancy_range: 0.0,
            is_closed: settings.is_closed() && !WallSpeeds::of(space, settings).is_permeable,
            scheme: settings.time.scheme,
            closure_has_sources: false,
            boundaries,
        };
        scalars.sample_data([0.0; 2], true);
        for scalar in &mut scalars.each {
            scalars.boundaries.iter().for_each(|boundaries| boundaries.measure(space, scalar));
        }
        scalars.find_buoyancy();
        scalars
    }

    pub fn checkpoint(&mut self, closure: &Closure, archive: &mut Archive) {
        let (cells, faces) = (&self.space.layout.cells, self.space.layout.boundary_numbers());
        for scalar in &mut self.each {
            let name = format!("scalar.{}", scalar.settings.name);
            scalar.transport.checkpoint(&name, archive);
            for (age, field) in scalar.increments.iter_mut().enumerate() {
                archive.field(&format!("{name}.increment.{age}"), cells, field);
            }
            archive.field(&format!("{name}.walls"), &faces, &mut scalar.walls);
            archive.field(&format!("{name}.given"), &faces, &mut scalar.given);
            archive.field(&format!("{name}.source"), cells, &mut scalar.source);
            archive.value(&format!("{name}.scales"), &mut scalar.scales);
            archive.value(&format!("{name}.change"), &mut scalar.change);
            scalar.set_diffusivity(closure);
        }
        self.find_buoyancy();
    }

    /// The largest change of any given value in the last update, over the largest such value so far.
    pub fn change(&self) -> f64 {
        self.each.iter().map(|scalar| scalar.change).fold(0.0, f64::max)
    }

    /// Sets the earlier time levels, which are `dt` apart, from the initial functions.
    pub fn take_history(&mut self, dt: f64) {
        for TransportedScalar { settings, transport, .. } in &mut self.each {
            for (age, field) in transport.history.iter_mut().enumerate().skip(1) {
                self.space.interpolate(std::slice::from_ref(&settings.initial), -(age as f64) * dt, field);
            }
        }
    }

    /// Moves the boundary values on to the first of `times`, and the sources to the second.
    pub fn update_data(&mut self, times: [f64; 2], closure: &mut Closure) {
        self.sample_data(times, false);
        if let Some(model) = closure.scalar_closure() {
            let is_first = !std::mem::replace(&mut self.closure_has_sources, true);
            for (index, scalar) in self.each.iter().enumerate() {
                if is_first || scalar.settings.source.is_unsteady() {
                    model.set_source(index, &scalar.source);
                }
            }
        }
    }

    fn sample_data(&mut self, [time, source_time]: [f64; 2], is_first: bool) {
        let (space, Some(boundaries)) = (&*self.space, &self.boundaries) else { return };
        for scalar in &mut self.each {
            let [mut boundary_size, mut source_size, mut boundary_change, mut source_change] = [0.0; 4];
            if is_first || scalar.settings.boundaries.iter().any(|condition| condition.function().is_unsteady()) {
                [boundary_size, boundary_change] = boundaries.sample(scalar, time);
            }
            if is_first || scalar.settings.source.is_unsteady() {
                let largest = |field: &Field| field.iter().map(|value| value.abs().largest()).fold(0.0, f64::max);
                let before = if is_first { 0.0 } else { largest(&scalar.source) };
                space.update_interpolant(
                    std::slice::from_ref(&scalar.settings.source),
                    source_time,
                    &mut scalar.source,
                );
                source_size = largest(&scalar.source);
                source_change = (source_size - before).abs();
            }
            let [given, source, changes @ ..] =
                space.world().maxima([boundary_size, source_size, boundary_change, source_change]);
            scalar.scales = [scalar.scales[0].max(given), scalar.scales[1].max(source)];
            // Where there are no data, the quotient is NaN, which `max` passes over.
            let change = (changes[0] / scalar.scales[0]).max(changes[1] / scalar.scales[1]).max(0.0);
            scalar.change = if is_first { 0.0 } else { change };
        }
    }

    /// Advances every scalar to tⁿ⁺¹. A closure with increments must have taken its own step.
    pub fn advance(&mut self, context: &StepContext, closure: &mut Closure) -> Result<(), StepError> {
        let (space, Some(boundaries), bdf) = (&*self.space, &mut self.boundaries, context.bdf) else { return Ok(()) };
        boundaries.update_wall_stress(closure);
        for (index, scalar) in self.each.iter_mut().enumerate() {
            boundaries.impose(space, scalar);
            if let Some(model) = closure.scalar_closure() {
                scalar.increments.rotate_right(1);
                model.increment(index, &mut scalar.increments[0], &mut scalar.walls);
                if self.is_closed {
                    let wall_gain = bdf.dt * boundaries.wall_inflow(space, &scalar.walls) / space.volume;
                    space.shift(wall_gain - space.mean(&scalar.increments[0]), &mut scalar.increments[0]);
                }
            }
            scalar.predict(bdf);
            if closure.stands_alone() {
                scalar.transport.accept();
                continue;
            }
            if self.scheme == TimeScheme::RungeKutta {
                scalar.transport.take_stages(&context.velocities[0], bdf.dt);
            }
            scalar.transport.advect(context, self.is_closed);
            scalar.set_diffusivity(closure);
            let shift = (bdf.dt_over_gamma() * scalar.settings.diffusivity).recip();
            scalar.transport.diffuse(shift).map_err(StepError::in_solver("scalar"))?;
            boundaries.measure(space, scalar);
        }
        self.find_buoyancy();
        Ok(())
    }

    /// Gives a closure with fine fields of the scalars their resolved values.
    pub fn synchronise(&self, closure: &mut Closure, is_start: bool) {
        if let Some(model) = closure.scalar_closure() {
            self.each
                .iter()
                .enumerate()
                .for_each(|(index, own)| model.synchronise_scalar(index, own.values(), is_start));
        }
    }

    /// Adds `factor` times the buoyant force to a batch.
    #[inline(always)]
    pub fn add_buoyancy(&self, batch: usize, factor: f64, velocity: &mut [Pack]) {
        if let Some(force) = &self.force {
            add_scaled(velocity, factor, force.batch(batch));
        }
    }

    /// The force is that at tⁿ⁺¹, or for a Runge-Kutta step its mean over the step.
    fn find_buoyancy(&mut self) {
        let (space, Some(force)) = (&*self.space, &mut self.force) else { return };
        let levels = if self.scheme == TimeScheme::RungeKutta { 2 } else { 1 };
        force.fill(Pack::zero());
        (self.max_acceleration, self.buoyancy_range) = (0.0, 0.0);
        for scalar in self.each.iter().filter(|scalar| scalar.settings.is_buoyant()) {
            let (values, buoyancy) = (scalar.values(), scalar.settings.buoyancy);
            space.batches.each(
                force.all(),
                #[inline(always)]
                |batch, force, _| {
                    for (component, factor) in force.chunks_exact_mut(space.basis.points).zip(buoyancy) {
                        for level in &scalar.transport.history[..levels] {
                            add_scaled(component, factor / levels as f64, level.batch(batch));
                        }
                    }
                },
            );
            let ([min, max], size) = (space.range(values), scalar.settings.buoyant_acceleration());
            self.max_acceleration += size * max.max(-min);
            self.buoyancy_range += size * (max - min);
        }
    }
}
