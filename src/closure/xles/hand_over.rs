//! The hand-over: the large eddies of a line supply the shear stress that the resolved field leaves.
//!
//! Alone, a line's eddies carry the stress (ℓS)² of a mixing length ℓ in the mean shear S. The resolved field carries
//! τ_r = |⟨u′v′⟩|. The rate of the eddies that are longer than about a box is therefore multiplied by
//!
//! f = max(0, min((ℓS)², c τ_w) − τ_r) / (ℓS)²,
//!
//! so that the two stresses add up to (ℓS)², whatever the mesh resolves. The limit c τ_w keeps those eddies to the wall
//! layer: a free shear layer is left to the DG field. All means are running means in time, box by box.

use eddyline_kernels::Pack;

use crate::dg::CoefficientRows;
use crate::odt::{EddyCounters, LineGrid, WallMotion};

const KARMAN: f64 = 0.38;
/// A⁺ of van Driest's damping of the mixing length.
const VAN_DRIEST: f64 = 26.0;
/// The mixing length of eddies up to a length L, over L: (2/27) √(C/2) in a uniform shear.
const MIXING_LENGTH_OF_EDDIES: f64 = 0.14;
/// c: the most stress that the large eddies make up, over the wall stress.
const STRESS_LIMIT: f64 = 2.0;
/// The time constant of the running means, in Δ/u_τ.
const AVERAGING_TIME: f64 = 6.5;
/// The means are sampled this many steps apart, which is far within their correlation time.
pub const SAMPLE_STRIDE: u64 = 4;

/// The running means of one box. Vectors hold the components along u and w.
#[derive(Clone, Copy)]
pub struct RunningMeans {
    velocity: [Pack; 2],
    normal_velocity: Pack,
    /// ⟨u v⟩ of the box means.
    resolved_flux: [Pack; 2],
    /// S = ∂u/∂y of the line, across the box.
    shear: [Pack; 2],
    /// The flux of momentum that the eddies carry. Only the diagnostics use it.
    pub eddy_flux: [Pack; 2],
}

impl RunningMeans {
    const PACKS: usize = 9;

    /// The packs for a batch of lines: the means of each box, and then at each end |τ_w| and the force along τ_w.
    pub fn width(boxes: usize) -> usize {
        Self::PACKS * boxes + 4
    }

    /// Those of one box, from the packs of its batch.
    #[inline(always)]
    pub fn of_box(packs: &[Pack], at: usize) -> Self {
        let [u, w, v, uv, wv, du, dw, flux_u, flux_w] = packs.as_chunks::<{ Self::PACKS }>().0[at];
        Self {
            velocity: [u, w],
            normal_velocity: v,
            resolved_flux: [uv, wv],
            shear: [du, dw],
            eddy_flux: [flux_u, flux_w],
        }
    }

    /// |τ_w| at each end, and then the force along τ_w there. `None` if the lines keep no means.
    #[inline(always)]
    pub fn of_walls(packs: &[Pack]) -> Option<[[Pack; 2]; 2]> {
        packs.last_chunk().map(|&[first, last, first_force, last_force]| [[first, last], [first_force, last_force]])
    }

    /// ⟨u′v′⟩ and ⟨w′v′⟩.
    #[inline(always)]
    pub fn resolved_stress(&self) -> [Pack; 2] {
        let covariance = |c: usize| self.resolved_flux[c] - self.velocity[c] * self.normal_velocity;
        [covariance(0), covariance(1)]
    }
}

/// What one sample of the hand-over needs, for all batches.
#[derive(Clone, Copy)]
pub struct HandOver<'a> {
    pub grid: &'a LineGrid,
    pub box_widths: &'a [f64],
    pub viscosity: f64,
    /// The longest eddy, in filter widths Δ.
    pub largest_eddy: f64,
    /// u_τ of the walls as a whole.
    pub friction_velocity: f64,
    pub dt: f64,
    /// The time since the means began. They remember at most half of it, so as to forget the start.
    pub age: f64,
}

/// A batch of lines after a step.
pub struct HandOverSample<'a> {
    /// u and w on the cells.
    pub velocity: &'a [Pack],
    /// The force on them, with the pressure gradient.
    pub force: &'a [Pack],
    /// The box means of u, w and v at the start of the step.
    pub box_velocity: &'a [Pack<f32>],
    pub counters: &'a EddyCounters,
    /// `None` if the walls rest.
    pub walls: Option<&'a WallMotion>,
    pub stretch: CoefficientRows<'a>,
    pub filter_width: CoefficientRows<'a>,
}

impl HandOver<'_> {
    /// Adds a sample to the running means of a batch, and sets [`crate::odt::LineState::large_eddies`] from them.
    #[inline(always)]
    pub fn update(&self, sample: &HandOverSample, means: &mut [Pack], large_eddies: &mut [[Pack; 2]]) {
        let (boxes, walls, one) = (self.box_widths.len(), self.grid.walls(), Pack::splat(1.0));
        let (means, on_walls) = means.split_at_mut(RunningMeans::PACKS * boxes);
        for wall in 0..walls {
            let (at, cells, impulse) = (wall * (boxes - 1), self.grid.cells(), sample.counters.wall_impulse[wall]);
            let (size, cell) = (magnitude(impulse), wall * (cells - 1));
            let force = (sample.force[cell] * impulse[0] + sample.force[cells + cell] * impulse[1])
                / (size + f64::MIN_POSITIVE);
            for (place, value) in [(wall, size * sample.stretch.scalar(at) / self.dt), (2 + wall, force)] {
                on_walls[place] += (value - on_walls[place]) * self.weight(sample.filter_width.scalar(at));
            }
        }
        let (mut length, mut below) = (Pack::zero(), Pack::zero());
        for (at, &width) in self.box_widths.iter().enumerate() {
            length += sample.stretch.scalar(at) * width;
        }
        for at in 0..boxes {
            let (stretch, filter_width) = (sample.stretch.scalar(at), sample.filter_width.scalar(at));
            let (above, weight) = (below + stretch * self.box_widths[at], self.weight(filter_width));
            for (mean, value) in means[RunningMeans::PACKS * at..].iter_mut().zip(self.values(sample, at)) {
                *mean += (value - *mean) * weight;
            }

            let own = RunningMeans::of_box(means, at);
            let stresses = layer_stresses([on_walls[0], on_walls[1]], sample.walls, own.velocity);
            let (mut wall_stress, mut distance) = (stresses[0], logarithmic_mean(below, above));
            if walls == 2 {
                // Half the harmonic mean of the two distances gives the logarithmic law where the stress falls
                // linearly.
                let other = logarithmic_mean((length - above).max(Pack::zero()), length - below);
                wall_stress = (stresses[0] * other + stresses[1] * distance) / (distance + other);
                distance = distance * other / (distance + other);
            }
            let longest = filter_width * self.largest_eddy;
            let mixing_length = self.wall_mixing_length(distance, wall_stress).min(longest * MIXING_LENGTH_OF_EDDIES);
            let factor = rate_factor(&own, mixing_length, wall_stress);
            // A box on a wall holds the viscous sublayer, and has no one mixing length.
            let is_on_wall = at == 0 || walls == 2 && at + 1 == boxes;
            (large_eddies[at], below) = ([if is_on_wall { one } else { factor }, longest / stretch], above);
        }
    }

    /// The weight of a new sample in a running mean.
    #[inline(always)]
    fn weight(&self, filter_width: Pack) -> Pack {
        let rate =
            (Pack::splat(self.friction_velocity / AVERAGING_TIME) / filter_width).max(Pack::splat(2.0 / self.age));
        (rate * (self.dt * SAMPLE_STRIDE as f64)).min(Pack::splat(1.0))
    }

    /// The present values in a box, in the order of [`RunningMeans`].
    #[inline(always)]
    fn values(&self, sample: &HandOverSample, at: usize) -> [Pack; RunningMeans::PACKS] {
        let (boxes, cells, stretch) = (self.box_widths.len(), self.grid.cells(), sample.stretch.scalar(at));
        let (lower, upper) = (self.grid.box_starts()[at], self.grid.box_starts()[at + 1]);
        let (mut shear, mut flux) = ([Pack::zero(); 2], [Pack::zero(); 2]);
        for (c, line) in sample.velocity.chunks_exact(cells).enumerate() {
            let rise = line[upper - 1] + line[upper.min(cells - 1)] - line[lower] - line[lower.saturating_sub(1)];
            shear[c] = rise / (stretch * (2.0 * self.box_widths[at]));
            flux[c] = sample.counters.eddy_flux[lower.midpoint(upper - 1)][c] * stretch / self.dt;
        }
        let means = sample.box_velocity;
        let [u, w, v]: [Pack; 3] = [means[at].cast(), means[boxes + at].cast(), means[2 * boxes + at].cast()];
        [u, w, v, u * v, w * v, shear[0], shear[1], flux[0], flux[1]]
    }

    /// κ y (1 − exp(−y⁺/A⁺)), with exp(−x) taken as (1 + x/8)⁻⁸.
    #[inline(always)]
    fn wall_mixing_length(&self, distance: Pack, wall_stress: Pack) -> Pack {
        let one = Pack::splat(1.0);
        let mut decay = one / (distance * wall_stress.sqrt() / (8.0 * VAN_DRIEST * self.viscosity) + 1.0);
        for _ in 0..3 {
            decay = decay * decay;
        }
        distance * (one - decay) * KARMAN
    }
}

/// The stress τ_w + v_w |u − u_w| in the layer of each wall, where the velocity is u. Blowing has v_w > 0.
#[inline(always)]
fn layer_stresses(mut stresses: [Pack; 2], walls: Option<&WallMotion>, [u, w]: [Pack; 2]) -> [Pack; 2] {
    if let Some(WallMotion { velocities, transpiration: Some(through) }) = walls {
        for (end, sign) in [1.0, -1.0].into_iter().enumerate() {
            let [along, across] = velocities[1][end];
            let gain = through.0[end] * magnitude([u - along, w - across]) * sign;
            stresses[end] = (stresses[end] + gain).max(Pack::zero());
        }
    }
    stresses
}

/// The factor f on the rate of the large eddies.
#[inline(always)]
fn rate_factor(means: &RunningMeans, mixing_length: Pack, wall_stress: Pack) -> Pack {
    let speed = mixing_length * magnitude(means.shear);
    let missing_stress = (speed * speed).min(wall_stress * STRESS_LIMIT) - magnitude(means.resolved_stress());
    missing_stress.max(Pack::zero()) / (speed * speed + f64::MIN_POSITIVE)
}

#[inline(always)]
pub fn magnitude([u, w]: [Pack; 2]) -> Pack {
    (u * u + w * w).sqrt()
}

/// (b − a) / ln(b/a), nearly: the height at which a logarithmic profile has its mean slope between two heights.
#[inline(always)]
fn logarithmic_mean(a: Pack, b: Pack) -> Pack {
    (a * b).sqrt() * (2.0 / 3.0) + (a + b) / 6.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_eddies_make_up_what_the_resolved_stress_leaves_but_not_in_a_free_shear_layer() {
        // (ℓS)² is 4. The mean v alone carries no stress.
        let factor = |resolved: f64, wall_stress: f64| {
            let packs =
                [3.0, 1.0, 2.0, 6.0 - 0.6 * resolved, 2.0 - 0.8 * resolved, 12.0, 16.0, 0.0, 0.0].map(Pack::splat);
            rate_factor(&RunningMeans::of_box(&packs, 0), Pack::splat(0.1), Pack::splat(wall_stress))[0]
        };
        for (resolved, expected) in [(0.0, 1.0), (1.0, 0.75), (4.0, 0.0), (9.0, 0.0)] {
            assert!((factor(resolved, 4.0) - expected).abs() < 1e-12);
        }
        assert_eq!(factor(1.0, 0.1), 0.0);
    }
}
