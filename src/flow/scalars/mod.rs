//! The scalars that a flow carries, and their buoyancy in the approximation of Boussinesq.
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
use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::{Closure, ScalarSettings, Settings, StepContext, StepError};

pub struct ScalarTransport {
    space: Arc<Space>,
    pub each: Vec<TransportedScalar>,
    /// Σ b θ, if any is buoyant.
    pub force: Option<Field>,
    /// Bounds on its magnitude, and on the difference between two of its values.
    pub strength: f64,
    pub contrast: f64,
    sides: Option<ScalarBoundaries>,
    /// Whether no fluid enters or leaves.
    is_closed: bool,
}

impl ScalarTransport {
    pub fn new(space: &Arc<Space>, settings: &Settings, closure: &mut Closure) -> Self {
        let sides = (!settings.scalars.is_empty()).then(|| ScalarBoundaries::new(space, settings, closure));
        let (order, axes) = (settings.time.order, closure.scalar_closure().map(|model| model.diffusion_axes()));
        let faces = |count: usize| Field::zeros(space.layout.boundary_faces.len(), count * space.basis.face_points);
        let carried = |scalar: &ScalarSettings, sides: &ScalarBoundaries| {
            let rules = sides.rules(scalar);
            let mut transport =
                AdvectionDiffusion::new(space, &rules, axes.unwrap_or([true; 3]), order, settings.solver.tolerance);
            match &scalar.earlier {
                Some(field) => transport.history[0].copy_from_slice(field),
                None => space.interpolate(std::slice::from_ref(&scalar.initial), 0.0, &mut transport.history[0]),
            }
            TransportedScalar {
                settings: scalar.clone(),
                walls: faces(2),
                given: faces(1),
                transport,
                source: space.field(1),
                increments: vec![space.field(1); axes.map_or(0, |_| order)],
                scales: [0.0; 2],
                change: 0.0,
            }
        };
        let mut scalars = Self {
            space: space.clone(),
            each: settings.scalars.iter().filter_map(|scalar| Some(carried(scalar, sides.as_ref()?))).collect(),
            force: settings.scalars.iter().any(ScalarSettings::is_buoyant).then(|| space.field(space.dimension())),
            strength: 0.0,
            contrast: 0.0,
            is_closed: settings.is_closed(),
            sides,
        };
        scalars.sample_data(0.0, true);
        for carried in &mut scalars.each {
            scalars.sides.iter().for_each(|sides| sides.measure(space, carried));
        }
        scalars.find_buoyancy();
        scalars
    }

    pub fn checkpoint(&mut self, closure: &Closure, archive: &mut Archive) {
        let (cells, faces) = (&self.space.layout.cells, self.space.layout.boundary_numbers());
        for carried in &mut self.each {
            let name = format!("scalar.{}", carried.settings.name);
            carried.transport.checkpoint(&name, archive);
            for (age, field) in carried.increments.iter_mut().enumerate() {
                archive.field(&format!("{name}.increment.{age}"), cells, field);
            }
            archive.field(&format!("{name}.walls"), &faces, &mut carried.walls);
            archive.field(&format!("{name}.given"), &faces, &mut carried.given);
            archive.field(&format!("{name}.source"), cells, &mut carried.source);
            archive.value(&format!("{name}.scales"), &mut carried.scales);
            archive.value(&format!("{name}.change"), &mut carried.change);
            carried.follow(closure);
        }
        self.find_buoyancy();
    }

    /// The largest change of any given value in the last update, over the largest such value so far.
    pub fn change(&self) -> f64 {
        self.each.iter().map(|carried| carried.change).fold(0.0, f64::max)
    }

    /// Sets the earlier steps, which are `step` apart, from the initial functions.
    pub fn take_history(&mut self, step: f64) {
        for TransportedScalar { settings, transport, .. } in &mut self.each {
            for (age, field) in transport.history.iter_mut().enumerate().skip(1) {
                self.space.interpolate(std::slice::from_ref(&settings.initial), -(age as f64) * step, field);
            }
        }
    }

    /// Moves the boundary values and the sources on to `time`.
    pub fn update_data(&mut self, time: f64, closure: &mut Closure) {
        self.sample_data(time, false);
        if let Some(model) = closure.scalar_closure() {
            self.each.iter().enumerate().for_each(|(index, carried)| model.set_source(index, &carried.source));
        }
    }

    fn sample_data(&mut self, time: f64, is_first: bool) {
        let (space, Some(sides)) = (&*self.space, &self.sides) else { return };
        for carried in &mut self.each {
            let mut found = [0.0; 4];
            if is_first || carried.settings.boundaries.iter().any(|side| side.function().is_unsteady()) {
                [found[0], found[2]] = sides.sample(carried, time);
            }
            if is_first || carried.settings.source.is_unsteady() {
                let largest = |field: &Field| field.iter().map(|value| value.abs().largest()).fold(0.0, f64::max);
                let before = largest(&carried.source);
                space.interpolate(std::slice::from_ref(&carried.settings.source), time, &mut carried.source);
                found[1] = largest(&carried.source);
                found[3] = (found[1] - before).abs();
            }
            let [given, source, changes @ ..] = space.world().maxima(found);
            carried.scales = [carried.scales[0].max(given), carried.scales[1].max(source)];
            // Where there are no data, the quotient is NaN, which `max` passes over.
            let change = (changes[0] / carried.scales[0]).max(changes[1] / carried.scales[1]).max(0.0);
            carried.change = if is_first { 0.0 } else { change };
        }
    }

    /// After the closure has taken its own step.
    pub fn advance(&mut self, context: &StepContext, closure: &mut Closure) -> Result<(), StepError> {
        let (space, Some(sides), bdf) = (&*self.space, &mut self.sides, context.bdf) else { return Ok(()) };
        sides.follow(closure);
        for (index, carried) in self.each.iter_mut().enumerate() {
            sides.impose(space, carried);
            if let Some(model) = closure.scalar_closure() {
                carried.increments.rotate_right(1);
                model.increment(index, &mut carried.increments[0], &mut carried.walls);
                if self.is_closed {
                    let wanted = bdf.dt * sides.wall_inflow(space, &carried.walls) / space.volume;
                    space.shift(wanted - space.mean(&carried.increments[0]), &mut carried.increments[0]);
                }
            }
            carried.predict(bdf);
            if closure.stands_alone() {
                carried.transport.accept();
                continue;
            }
            carried.transport.advect(context, self.is_closed);
            carried.follow(closure);
            let shift = (bdf.implicit() * carried.settings.diffusivity).recip();
            carried.transport.diffuse(shift).map_err(StepError::in_solver("scalar"))?;
            sides.measure(space, carried);
        }
        self.find_buoyancy();
        Ok(())
    }

    /// Tells a closure that carries them their resolved values.
    pub fn synchronise(&self, closure: &mut Closure, is_start: bool) {
        if let Some(model) = closure.scalar_closure() {
            self.each
                .iter()
                .enumerate()
                .for_each(|(index, own)| model.synchronise_scalar(index, own.values(), is_start));
        }
    }

    fn find_buoyancy(&mut self) {
        let (space, Some(force)) = (&*self.space, &mut self.force) else { return };
        force.fill(Pack::zero());
        (self.strength, self.contrast) = (0.0, 0.0);
        for carried in self.each.iter().filter(|carried| carried.settings.is_buoyant()) {
            let (values, buoyancy) = (carried.values(), carried.settings.buoyancy);
            space.batches.each(
                force.all(),
                #[inline(always)]
                |batch, force, _| {
                    for (component, factor) in force.chunks_exact_mut(space.basis.points).zip(buoyancy) {
                        add_scaled(component, factor, values.batch(batch));
                    }
                },
            );
            let ([least, most], size) = (space.range(values), carried.settings.buoyant_acceleration());
            self.strength += size * most.max(-least);
            self.contrast += size * (most - least);
        }
    }
}
