//! A turbulent start: the law of the wall, and random solenoidal eddies of the sizes that hold a channel's energy.

use std::f64::consts::TAU;
use std::sync::Arc;

use eddyline_kernels::add_scaled;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::moving_walls::dragged_velocity;
use crate::dg::{Field, Function, Space, wall_distance};
use crate::flow::measures::FlowMeasures;
use crate::flow::momentum::bulk_to_mean_ratio;
use crate::flow::{FlowFrame, ForcingSettings, Settings, WallLaw};
use crate::mesh::Point;
use crate::vector::{difference, dot, norm, subtract_scaled};

const WAVES: usize = 24;
/// The largest wave number along the flow and across it, times the depth of the layer.
const WAVE_NUMBERS: (f64, f64) = (4.0, 9.0);
/// The r.m.s. of each component of the eddies, in friction velocities.
const INTENSITY: f64 = 0.9;

/// Without a seed there are no eddies.
pub fn turbulent(space: &Space, settings: &Settings, seed: Option<u64>) -> Field {
    let (law, points) = (WallLaw::estimate(space, settings), space.basis.points);
    let distance = wall_distance(space, |index| settings.is_wall(index));
    let mut velocity = space.field(space.dimension());
    space.batches.each(velocity.all(), |batch, velocity, _| {
        for (at, value) in velocity.iter_mut().enumerate() {
            let speed = distance.batch(batch)[at % points].map(|distance| law.speed(distance));
            *value = speed * space.layout.occupied[batch] * law.direction[at / points];
        }
    });
    let frame = FlowFrame::of(&space.mesh, settings);
    let eddies =
        seed.map_or_else(|| space.field(space.dimension()), |seed| eddies(space, &law, &frame, &distance, seed));
    let [of_mean, of_eddies] = [&velocity, &eddies].map(|field| FlowMeasures::of(space, field));
    let amplitude = INTENSITY * law.friction_velocity * (1.5 / of_eddies.kinetic_energy.max(f64::MIN_POSITIVE)).sqrt();
    let dragged = (!settings.walls_rest()).then(|| dragged_velocity(space, settings, &law));
    if dragged.is_some() && !matches!(settings.forcing, ForcingSettings::BulkVelocity(_)) {
        let share = WallLaw::driven_friction(&space.mesh, settings).unwrap_or(0.0) / law.friction_velocity;
        velocity.iter_mut().for_each(|value| *value = *value * share);
    }
    if let ForcingSettings::BulkVelocity(bulk) = settings.forcing {
        let along = |measures: FlowMeasures| dot(measures.mean_velocity, law.direction);
        let of_walls = dragged.as_ref().map_or(0.0, |field| along(FlowMeasures::of(space, field)));
        let target = norm(bulk) / bulk_to_mean_ratio(space, law.direction) - amplitude * along(of_eddies) - of_walls;
        let scale = target / along(of_mean);
        velocity.iter_mut().for_each(|value| *value = *value * scale);
    }
    add_scaled(&mut velocity, amplitude, &eddies);
    dragged.iter().for_each(|dragged| add_scaled(&mut velocity, 1.0, dragged));
    velocity
}

/// The curl of a random potential that fades towards the walls. It is drawn in the flow's frame, and so turns with the mesh.
fn eddies(space: &Space, law: &WallLaw, frame: &FlowFrame, distance: &Field, seed: u64) -> Field {
    let points = space.basis.points;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut field = space.field(3);
    space.interpolate(&[(); 3].map(|()| random_waves(space, law, frame, &mut random)), 0.0, &mut field);
    let damping =
        |distance: f64| (distance / (0.3 * law.depth)).tanh() * (distance / (15.0 * law.viscous_length())).tanh();
    space.batches.each(field.all(), |batch, vector, mut scratch| {
        for point in 0..points {
            let parts = [0, 1, 2].map(|axis| vector[axis * points + point]);
            for c in 0..3 {
                vector[c * points + point] =
                    parts[0] * frame.0[0][c] + parts[1] * frame.0[1][c] + parts[2] * frame.0[2][c];
            }
        }
        let gradients = scratch.take(9 * points);
        for (potential, gradient) in vector.chunks_exact_mut(points).zip(gradients.chunks_exact_mut(3 * points)) {
            potential
                .iter_mut()
                .zip(distance.batch(batch))
                .for_each(|(value, distance)| *value *= distance.map(damping));
            space.cell_gradient(batch, potential, gradient);
        }
        for (at, value) in vector.iter_mut().enumerate() {
            let (j, k, point) = ((at / points + 1) % 3, (at / points + 2) % 3, at % points);
            *value = gradients[(3 * k + j) * points + point] - gradients[(3 * j + k) * points + point];
        }
    });
    field
}

/// A sum of plane waves that fit the mesh's periods.
fn random_waves(space: &Space, law: &WallLaw, frame: &FlowFrame, random: &mut Xoshiro256PlusPlus) -> Function {
    let (origin, basis) = (frame.vector(frame.bounds(&space.mesh)[0]), space.mesh.period_basis());
    let mut wave = |_| {
        let limits = [WAVE_NUMBERS.0, WAVE_NUMBERS.1, WAVE_NUMBERS.1];
        let drawn = frame.vector(limits.map(|largest| random.random_range(-largest..largest) / law.depth));
        let vector = basis.iter().fold(drawn, |vector, &(period, axis)| {
            let shift = space.mesh.periods[period].shift;
            let phase = dot(vector, shift);
            subtract_scaled(vector, (phase - (phase / TAU).round() * TAU) / dot(axis, shift), axis)
        });
        let size = vector.iter().map(|k| (k * law.depth).powi(2)).sum::<f64>();
        (vector, random.random_range(0.0..TAU), 1.0 / (4.0 + size).powf(0.75))
    };
    let waves: [(Point, f64, f64); WAVES] = std::array::from_fn(&mut wave);
    Function::Steady(Arc::new(move |position| {
        let offset = difference(position, origin);
        waves.iter().map(|&(vector, phase, amplitude)| amplitude * (dot(vector, offset) + phase).sin()).sum()
    }))
}
