//! An estimate of the friction velocity before the run, and the mean profile that goes with it.
//!
//! It sets the turbulent start, the default stretch of the mesh, and the resolution and the limits of the closures, so
//! results depend on it through these. The friction that a run reports is always measured, never taken from here.

use eddyline_kernels::Pack;

use super::boundary::WallSpeeds;
use super::{Condition, FlowFrame, ForcingSettings, Initial, ScalarCondition, ScalarSettings, Settings};
use crate::dg::{Field, Function, Space};
use crate::mesh::{Link, Mesh, MeshMeasures, Point};
use crate::vector::{norm, unit};

const KARMAN: f64 = 0.41;
/// A typical bulk velocity of a turbulent flow, over u_τ.
const TYPICAL_BULK_PLUS: f64 = 20.0;
/// A force that changes is judged by its largest value at this many later times.
const FORCE_SAMPLES: u32 = 17;
/// In thermal convection: the speed of the large-scale circulation over the free-fall velocity √(2 δ |b| Δθ).
const CONVECTIVE_WIND_RATIO: f64 = 0.3;
/// With a given heat flux q: |b| Δθ over Deardorff's convective scale (|b| q)^⅔ / L^⅓.
const FLUX_DIFFERENCE_RATIO: f64 = 10.0;

/// The estimated scales of the wall layer.
#[derive(Clone, Copy, Debug)]
pub struct WallLaw {
    pub viscosity: f64,
    pub friction_velocity: f64,
    /// δ, the volume over the area of the walls: a channel's half-height.
    pub depth: f64,
    /// The unit vector along the mean flow.
    pub direction: [f64; 3],
    /// |b| Δθ, the largest difference in buoyant acceleration.
    pub buoyancy: f64,
}

impl WallLaw {
    /// From the forcing, the initial velocity, the inflow or buoyancy, whichever is fastest.
    pub fn estimate(space: &Space, settings: &Settings) -> Self {
        let (viscosity, depth) = (settings.viscosity, depth(&space.measures, settings));
        let from_speed = |speed: f64| re_tau_of_bulk(speed.abs() * depth / viscosity) * viscosity / depth;
        let is_closed = settings.is_closed();
        let walls = WallSpeeds::of(space, settings);
        let streamwise = FlowFrame::of(&space.mesh, settings).streamwise();
        let mean_vector = |space: &Space, field: &Field| {
            let (size, direction) = mean_vector(space, field, is_closed);
            (size, direction.unwrap_or(streamwise))
        };
        let (start, start_direction) = match (&settings.initial, &settings.exact) {
            (Initial::Velocity(velocity), _) => {
                mean_vector(space, &walls.relative(space, sampled(space, velocity, 0.0)))
            }
            (Initial::Exact, Some(exact)) => {
                mean_vector(space, &walls.relative(space, sampled(space, &exact.velocity, 0.0)))
            }
            (Initial::Field(velocity), _) => mean_vector(space, &walls.relative(space, Field::clone(velocity))),
            _ => (0.0, streamwise),
        };
        let (driven, direction) = match &settings.forcing {
            &ForcingSettings::BulkVelocity(bulk) => {
                (from_speed(norm(bulk)), if norm(bulk) > 0.0 { unit(bulk) } else { streamwise })
            }
            ForcingSettings::BodyForce(force) => {
                let later = if force.iter().any(Function::is_unsteady) { FORCE_SAMPLES } else { 0 };
                let times = (0..=later).map(|sample| settings.time.end * f64::from(sample) / f64::from(FORCE_SAMPLES));
                let forces = times.map(|time| mean_vector(space, &sampled(space, force, time)));
                let (size, direction) =
                    forces.fold((0.0, start_direction), |top, force| if force.0 > top.0 { force } else { top });
                ((size * depth).sqrt(), direction)
            }
            ForcingSettings::None => (0.0, start_direction),
        };
        let of_scalars = settings.scalars.iter().filter(|scalar| scalar.is_buoyant());
        let buoyancy = of_scalars.map(|scalar| buoyancy_difference(space, scalar, settings.time.end)).sum::<f64>();
        let buoyancy = settings.estimates.map_or(buoyancy, |earlier| earlier.buoyancy);
        let speed = start
            .max(inflow_speed(&space.mesh, settings))
            .max(walls.spread)
            .max(CONVECTIVE_WIND_RATIO * (2.0 * depth * buoyancy).sqrt());
        let estimate = driven.max(from_speed(speed)).max(viscosity / depth);
        Self {
            viscosity,
            friction_velocity: settings
                .estimates
                .map_or(estimate, |earlier| earlier.friction_velocity.max(viscosity / depth)),
            depth,
            direction,
            buoyancy,
        }
    }

    /// u_τ from the forcing alone, for use before there is a DG space. `None` if nothing drives the flow.
    pub fn driven_friction(mesh: &Mesh, settings: &Settings) -> Option<f64> {
        let (viscosity, depth) = (settings.viscosity, depth(&mesh.measure(), settings));
        let friction = match &settings.forcing {
            ForcingSettings::None => 0.0,
            ForcingSettings::BulkVelocity(bulk) => re_tau_of_bulk(norm(*bulk) * depth / viscosity) * viscosity / depth,
            ForcingSettings::BodyForce(force) => {
                let size = |at| force.iter().fold(0.0, |size, part| part.at(at, 0.0).hypot(size));
                let total: f64 = (0..mesh.cell_count()).map(|cell| size(mesh.position(cell, [0.5; 3]))).sum();
                (total / mesh.cell_count() as f64 * depth).sqrt()
            }
        };
        friction.is_normal().then_some(friction)
    }

    /// U/δ, from the forcing or the inflow. `None` without either, or without walls.
    pub fn outer_rate(mesh: &Mesh, settings: &Settings) -> Option<f64> {
        let driven = match settings.forcing {
            ForcingSettings::BulkVelocity(bulk) => norm(bulk),
            _ => TYPICAL_BULK_PLUS * Self::driven_friction(mesh, settings).unwrap_or(0.0),
        };
        let rate = driven.max(inflow_speed(mesh, settings)) / depth(&mesh.measure(), settings);
        rate.is_normal().then_some(rate)
    }

    /// ν / u_τ.
    pub fn viscous_length(&self) -> f64 {
        self.viscosity / self.friction_velocity
    }

    /// The mean speed at a distance from the wall: Reichardt's law (1951), which suits a channel to its centre.
    pub fn speed(&self, distance: f64) -> f64 {
        let y = distance.max(0.0) / self.viscous_length();
        let buffer = 1.0 - (-y / 11.0).exp() - y / 11.0 * (-y / 3.0).exp();
        self.friction_velocity * ((KARMAN * y).ln_1p() / KARMAN + 7.8 * buffer)
    }
}

fn depth(measures: &MeshMeasures, settings: &Settings) -> f64 {
    let walls = measures.boundary_areas.iter().enumerate().filter(|&(boundary, _)| settings.is_wall(boundary));
    measures.volume / walls.map(|(_, area)| area).sum::<f64>()
}

/// Re_τ from the bulk Reynolds number: the logarithmic friction law U⁺ = ln(Re_τ)/κ + 3, or the laminar one.
fn re_tau_of_bulk(re_bulk: f64) -> f64 {
    let turbulent =
        (0..30).fold(re_bulk / TYPICAL_BULK_PLUS, |re_tau, _| re_bulk / (re_tau.max(30.0).ln() / KARMAN + 3.0));
    turbulent.max((3.0 * re_bulk).sqrt())
}

fn sampled(space: &Space, functions: &[Function], time: f64) -> Field {
    let mut field = space.field(space.dimension());
    space.interpolate(functions, time, &mut field);
    field
}

/// The mean magnitude of a vector field and the direction of its mean.
///
/// On a closed and periodic mesh only the periodic directions count, since the pressure balances the others.
fn mean_vector(space: &Space, field: &Field, is_closed: bool) -> (f64, Option<Point>) {
    let (mesh, points) = (&space.mesh, space.basis.points);
    let projection = [0, 1, 2].map(|row| {
        let axis = [0, 1, 2].map(|c| f64::from(c == row));
        if is_closed && !mesh.periods.is_empty() { mesh.along_periods(axis) } else { axis }
    });
    let [size, x, y, z] = space.batches.sums((), |batch, (), _| {
        let value = |component: usize, point: usize| {
            let terms = field.batch(batch)[point..].iter().step_by(points).zip(projection[component]);
            terms.fold(Pack::zero(), |sum, (&value, weight)| sum + value * weight)
        };
        let square = |point: usize| {
            value(0, point) * value(0, point) + value(1, point) * value(1, point) + value(2, point) * value(2, point)
        };
        let [x, y, z] = [0, 1, 2].map(|component| space.integrate(batch, |point| value(component, point)).sum());
        [space.integrate(batch, |point| square(point).sqrt()).sum(), x, y, z]
    });
    let length = x.hypot(y).hypot(z);
    (size / space.volume, (length > 1e-9 * size).then(|| [x / length, y / length, z / length]))
}

/// The boundary and the middle of each boundary face.
fn face_centres(mesh: &Mesh) -> impl Iterator<Item = (usize, Point)> {
    mesh.links.iter().enumerate().filter_map(|(index, link)| {
        let Link::Boundary(boundary) = *link else { return None };
        let (faces, mut centre) = (mesh.faces_per_cell(), [0.5; 3]);
        centre[index % faces / 2] = (index % 2) as f64;
        Some((boundary, mesh.position(index / faces, centre)))
    })
}

/// The largest speed that is given at the middle of a boundary face, early or late in the run.
fn inflow_speed(mesh: &Mesh, settings: &Settings) -> f64 {
    let speed = |(boundary, position): (usize, Point)| {
        let Condition::Velocity(velocity) = &settings.boundaries[boundary] else { return None };
        let at = |fraction: f64| {
            velocity.iter().fold(0.0, |speed, part| part.at(position, fraction * settings.time.end).hypot(speed))
        };
        Some(at(0.0).max(at(0.5)).max(at(1.0)))
    };
    face_centres(mesh).filter_map(speed).fold(0.0, f64::max)
}

/// |b| Δθ, from the given values, or from the convective scale (b q)^⅔ / L^⅓ of a given flux or source.
fn buoyancy_difference(space: &Space, scalar: &ScalarSettings, end: f64) -> f64 {
    let (mesh, times) = (&space.mesh, [0.0, end / 2.0, end]);
    let length = space.volume.powf((mesh.dimension as f64).recip());
    let (mut values, mut flux) = (Vec::new(), 0.0f64);
    for position in (0..mesh.cell_count()).map(|cell| mesh.position(cell, [0.5; 3])) {
        values.push(scalar.initial.at(position, 0.0));
        flux = times.iter().fold(flux, |flux, &time| flux.max(scalar.source.at(position, time).abs() * length));
    }
    for (boundary, position) in face_centres(mesh) {
        let given = times.map(|time| scalar.boundaries[boundary].function().at(position, time));
        match scalar.boundaries[boundary] {
            ScalarCondition::Value(_) => values.extend(given),
            ScalarCondition::Flux(_) => flux = given.iter().fold(flux, |flux, given| flux.max(given.abs())),
        }
    }
    let range = values.iter().copied().fold(f64::MIN, f64::max) - values.iter().copied().fold(f64::MAX, f64::min);
    let size = scalar.buoyant_acceleration();
    (size * range).max(FLUX_DIFFERENCE_RATIO * ((size * flux).powi(2) / length).cbrt())
}
