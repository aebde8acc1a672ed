//! The part of a turbulent start that moving walls drive.

use crate::dg::{Field, Space};
use crate::flow::boundary::WallSpeeds;
use crate::flow::{Condition, Settings, WallLaw};
use crate::mesh::BoundaryDistance;
use crate::vector::{difference, norm, subtract_scaled};

/// The step of the central differences that give the direction to a wall, over the distance from it.
const SPACING: f64 = 1e-3;

/// A velocity that goes by the law of the wall from that of the nearest wall to the walls' mean, at the depth of the
/// layer. In Couette flow that is the middle.
pub fn dragged_velocity(space: &Space, settings: &Settings, law: &WallLaw) -> Field {
    let (mean, mut field) = (WallSpeeds::of(space, settings).mean, space.field(space.dimension()));
    let with_distance = |(index, condition): (usize, &Condition)| match condition {
        Condition::Wall(given) => Some((BoundaryDistance::new(&space.mesh, |other| other == index), given.clone())),
        _ => None,
    };
    let walls: Vec<_> = settings.boundaries.iter().enumerate().filter_map(with_distance).collect();
    space.batches.each(field.all(), |batch, velocity, _| {
        for (lane, cell) in space.layout.lanes(batch) {
            for (point, position) in space.mesh.sample(cell, &space.basis.rule.points).into_iter().enumerate() {
                let distances = walls.iter().map(|wall| (wall.0.distance(position), wall));
                let Some((distance, (wall, given))) = distances.min_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
                let away = [0, 1, 2].map(|axis| {
                    let shifted = |sign: f64| {
                        let mut shifted = position;
                        shifted[axis] += sign * SPACING * distance;
                        wall.distance(shifted)
                    };
                    shifted(1.0) - shifted(-1.0)
                });
                let foot = subtract_scaled(position, distance / norm(away), away);
                let excess =
                    difference([0, 1, 2].map(|axis| given.get(axis).map_or(0.0, |part| part.at(foot, 0.0))), mean);
                let share = 1.0 - law.speed(distance) / law.speed(law.depth);
                for axis in 0..space.dimension() {
                    let dragged = if share > 0.0 && excess[axis].is_finite() { share * excess[axis] } else { 0.0 };
                    velocity[axis * space.basis.points + point][lane] = mean[axis] + dragged;
                }
            }
        }
    });
    field
}
