//! How the walls move as a whole, for the estimates and the start of a run.

use super::nodes::nodes;
use crate::dg::{Field, Space};
use crate::flow::{Condition, Settings};
use crate::mesh::Point;
use crate::vector::{difference, dot, norm, unit};

/// A velocity that changes is judged at this many later times.
const SAMPLES: u32 = 17;
/// A normal velocity below this fraction of the walls' greatest speed is round-off.
const IMPERMEABLE: f64 = 1e-7;

#[derive(Clone, Copy, Debug, Default)]
pub struct WallSpeeds {
    /// The mean velocity over the area of the walls, at time zero. A flow has friction only relative to it.
    pub mean: Point,
    /// The largest difference of a wall's velocity from that mean, at any time.
    pub spread: f64,
    /// Whether any fluid passes a wall.
    pub is_permeable: bool,
}

impl WallSpeeds {
    /// Every rank must call it.
    pub fn of(space: &Space, settings: &Settings) -> Self {
        if settings.walls_rest() {
            return Self::default();
        }
        let nodes = nodes(space);
        let on_walls = || {
            nodes.iter().filter_map(|node| match &settings.boundaries[node.boundary] {
                Condition::Wall(given) => Some((node, given)),
                _ => None,
            })
        };
        let mut sums = [0.0; 4];
        for (node, given) in on_walls() {
            let [u, v, w] = node.value(given, 0.0);
            sums.iter_mut().zip([1.0, u, v, w]).for_each(|(sum, part)| *sum += part * node.area() * node.weight);
        }
        let [area, integral @ ..] = space.world().sums(sums);
        let (mean, mut largest) = (integral.map(|part| part / area), [0.0f64; 3]);
        for ((node, given), sample) in on_walls().flat_map(|wall| (0..=SAMPLES).map(move |sample| (wall, sample))) {
            // The square roots share no period.
            let velocity = node.value(given, settings.time.end * (f64::from(sample) / f64::from(SAMPLES)).sqrt());
            let sizes = [norm(velocity), norm(difference(velocity, mean)), dot(velocity, unit(node.normal)).abs()];
            largest.iter_mut().zip(sizes).for_each(|(largest, size)| *largest = largest.max(size));
        }
        let [speed, spread, across] = space.world().maxima(largest);
        Self { mean, spread, is_permeable: across > IMPERMEABLE * speed }
    }

    /// A velocity field, less the walls' mean velocity.
    pub fn relative(&self, space: &Space, mut velocity: Field) -> Field {
        space.batches.each(velocity.all(), |batch, velocity, _| {
            for (at, value) in velocity.iter_mut().enumerate() {
                *value -= space.layout.occupied[batch] * self.mean[at / space.basis.points];
            }
        });
        velocity
    }
}
