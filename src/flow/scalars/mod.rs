//! The scalars that a flow carries, and their buoyancy in the approximation of Boussinesq.
//!
//! They take their step first, with the extrapolated velocity, so that the momentum feels their new values.

mod sides;
#[cfg(test)]
mod tests;
mod wall_function;

use std::sync::Arc;

use eddyline_kernels::{Pack, add_scaled};

use self::sides::Sides;
use super::{Bdf, Closure, Outset, Scalar, Settings, StepError, Transport};
use crate::archive::Archive;
use crate::dg::{Field, Space};

pub struct Scalars {
    space: Arc<Space>,
    pub each: Vec<Carried>,
    /// Σ b θ, if any is buoyant.
    pub force: Option<Field>,
    /// Bounds on its magnitude, and on the difference between two of its values.
    pub strength: f64,
    pub contrast: f64,
    sides: Option<Sides>,
    /// Whether no fluid enters or leaves.
    is_closed: bool,
}

pub struct Carried {
    pub settings: Scalar,
    /// For each boundary face: the diffusive flux into the fluid in the last step, and then the value.
    pub walls: Field,
    /// For each boundary face, the value or the flux that its condition gives.
    given: Field,
    transport: Transport,
    source: Field,
    /// What the closure added over the latest steps.
    increments: Vec<Field>,
    /// The largest given magnitudes so far, on the boundary and of the source, and the last change over them.
    scales: [f64; 2],
    change: f64,
}

impl Scalars {
    pub fn new(space: &Arc<Space>, settings: &Settings, closure: &mut dyn Closure) -> Self {
        let sides = (!settings.scalars.is_empty()).then(|| Sides::new(space, settings, closure));
        let (order, axes) = (settings.time.order, closure.carrier().map(|carrier| carrier.diffusion_axes()));
        let faces = |count: usize| Field::zeros(space.layout.boundary_faces.len(), count * space.basis.face_points);
        let carried = |scalar: &Scalar, sides: &Sides| {
            let rules = sides.rules(scalar);
            let mut transport =
                Transport::new(space, &rules, axes.unwrap_or([true; 3]), order, settings.solver.tolerance);
            match &scalar.earlier {
                Some(field) => transport.history[0].copy_from_slice(field),
                None => space.interpolate(std::slice::from_ref(&scalar.initial), 0.0, &mut transport.history[0]),
            }
            Carried {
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
            force: settings.scalars.iter().any(Scalar::is_buoyant).then(|| space.field(space.dimension())),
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

    pub fn keep(&mut self, closure: &dyn Closure, archive: &mut Archive) {
        let (cells, faces) = (&self.space.layout.cells, self.space.layout.boundary_numbers());
        for carried in &mut self.each {
            let name = format!("scalar.{}", carried.settings.name);
            carried.transport.keep(&name, archive);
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
        for Carried { settings, transport, .. } in &mut self.each {
            for (age, field) in transport.history.iter_mut().enumerate().skip(1) {
                self.space.interpolate(std::slice::from_ref(&settings.initial), -(age as f64) * step, field);
            }
        }
    }

    /// Moves the boundary values and the sources on to `time`.
    pub fn update_data(&mut self, time: f64, closure: &mut dyn Closure) {
        self.sample_data(time, false);
        if let Some(carrier) = closure.carrier() {
            self.each.iter().enumerate().for_each(|(index, carried)| carrier.take_source(index, &carried.source));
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
    pub fn advance(&mut self, outset: &Outset, closure: &mut dyn Closure) -> Result<(), StepError> {
        let (space, Some(sides), bdf) = (&*self.space, &mut self.sides, outset.bdf) else { return Ok(()) };
        sides.follow(closure);
        for (index, carried) in self.each.iter_mut().enumerate() {
            sides.impose(space, carried);
            if let Some(carrier) = closure.carrier() {
                carried.increments.rotate_right(1);
                carrier.hand_over(index, &mut carried.increments[0], &mut carried.walls);
                if self.is_closed {
                    let wanted = bdf.step * sides.wall_inflow(space, &carried.walls) / space.volume;
                    space.shift(wanted - space.mean(&carried.increments[0]), &mut carried.increments[0]);
                }
            }
            carried.predict(bdf);
            if closure.stands_alone() {
                carried.transport.accept();
                continue;
            }
            carried.transport.advect(outset, self.is_closed);
            carried.follow(closure);
            let shift = (bdf.implicit() * carried.settings.diffusivity).recip();
            carried.transport.diffuse(shift).map_err(StepError::in_solver("scalar"))?;
            sides.measure(space, carried);
        }
        self.find_buoyancy();
        Ok(())
    }

    /// Tells a closure that carries them their resolved values.
    pub fn settle(&self, closure: &mut dyn Closure, is_start: bool) {
        if let Some(carrier) = closure.carrier() {
            self.each.iter().enumerate().for_each(|(index, own)| carrier.settle_scalar(index, own.values(), is_start));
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

impl Carried {
    pub fn values(&self) -> &Field {
        self.transport.scalar()
    }

    fn predict(&mut self, bdf: &Bdf) {
        let (source, increments, weights) = (&self.source, &self.increments, bdf.increment_weights());
        self.transport.predict(
            bdf,
            #[inline(always)]
            |batch, predicted| {
                add_scaled(predicted, bdf.implicit(), source.batch(batch));
                for (increment, weight) in increments.iter().zip(weights) {
                    add_scaled(predicted, weight / bdf.gamma, increment.batch(batch));
                }
            },
        );
    }

    /// The diffusivity is D + ν_t / Pr_t.
    fn follow(&mut self, closure: &dyn Closure) {
        if let Some(eddy_viscosity) = closure.eddy_viscosity() {
            let factor = (self.settings.turbulent_prandtl * self.settings.diffusivity).recip();
            self.transport.helmholtz.set_diffusivity(1.0, factor, eddy_viscosity);
        }
    }
}
