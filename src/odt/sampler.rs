//! The choice of eddies by thinning: candidates arrive at a rate that bounds the true one, and each lane accepts
//! them with the ratio of the two.
//!
//! The true rate per unit position and size is C / l³ √(u_K² + w_K² + (8/27) l b θ_K − Z ν² / l²) (Schmidt et al. 2005,
//! eq. 18; Glawe 2015, eq. 51).

use eddyline_kernels::{LANES, Pack};
use rand::Rng;
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution, Exp1};

use super::eddy::Eddy;
use super::{Contents, Grid, Physics};

/// The fewest cells that can hold the three copies of the triplet map.
pub const FEWEST_CELLS: usize = 3;
/// In one substep.
const MOST_TRIALS: f64 = 1e6;

/// How large eddies may be, and how far the lines are stretched.
#[derive(Clone, Copy, Debug)]
pub struct Reach<'a> {
    /// For each face, the ascending coordinate in which `largest_eddy` is measured.
    pub ruler: &'a [f64],
    pub largest_eddy: f64,
    /// The least and the most true distance in a unit of the grid.
    pub stretch: [f64; 2],
}

impl<'a> Reach<'a> {
    /// For lines that are not stretched.
    pub fn even(ruler: &'a [f64], largest_eddy: f64) -> Self {
        Self { ruler, largest_eddy, stretch: [1.0; 2] }
    }
}

/// Every eddy that may occur on a grid, and how often to try it.
#[derive(Clone, Debug)]
pub struct Sampler {
    candidates: Vec<Candidate>,
    choice: WeightedAliasIndex<f64>,
    mean_wait: f64,
    least_stretch: f64,
    /// The most that buoyancy adds to u_K² + w_K² in any eddy.
    most_buoyant: f64,
}

#[derive(Clone, Copy, Debug)]
struct Candidate {
    eddy: Eddy,
    /// The box of its middle.
    owner: usize,
    /// Z ν² / l².
    penalty: f64,
    /// The bound on u_K² + w_K² − `penalty`, over the square of [`Sampler::pace`].
    bound: f64,
}

/// A candidate that was tried on the lanes of a batch.
pub struct Trial {
    /// The candidate.
    pub eddy: Eddy,
    /// The box of its middle.
    pub owner: usize,
    /// A bit for each lane that accepted it.
    accepted: u32,
    kernel_velocities: [Pack; 2],
    /// The bound on u_K² + w_K².
    ceiling: Pack,
    draws: Pack,
}

/// A lane that accepted a candidate.
pub struct Acceptance {
    /// The lane.
    pub lane: usize,
    /// Its u_K and w_K.
    pub kernel_velocities: [f64; 2],
    /// Whether its rate was above the bound.
    pub over_bound: bool,
}

impl Sampler {
    /// `None` if no eddy can occur.
    pub fn new(
        grid: &Grid,
        physics: Physics,
        Reach { ruler, largest_eddy, stretch: [least, most] }: Reach,
    ) -> Option<Self> {
        let Physics { viscosity, friction_velocity, eddy_rate, viscous_penalty, buoyancy, .. } = physics;
        let (faces, cells, wall_units) = (grid.faces(), grid.cells(), friction_velocity / viscosity);
        let half_length = grid.length() / grid.walls() as f64;
        let second_lap = ruler[1..].iter().filter(|_| grid.is_loop()).map(|mark| mark + ruler[cells] - ruler[0]);
        let ruler = &ruler.iter().copied().chain(second_lap).collect::<Vec<_>>();
        let from = |start: usize| {
            let eddies = (start + FEWEST_CELLS..ruler.len().min(start + cells + 1)).map(move |end| Eddy { start, end });
            eddies.take_while(move |eddy| ruler[eddy.end] - ruler[start] < 2.0 * largest_eddy + 1.0)
        };
        let (mut candidates, mut rates, mut most_buoyant) = (Vec::new(), Vec::new(), 0.0f64);
        for eddy in (0..cells).flat_map(from) {
            let size = eddy.size(grid);
            let penalty = viscous_penalty * (viscosity / size).powi(2);
            // As for u_K, |θ_K| ≤ (max θ − min θ) / 9.
            let buoyant = 8.0 / 243.0 * size * most * buoyancy;
            most_buoyant = most_buoyant.max(buoyant);
            let bound = if grid.walls() == 0 {
                1.0
            } else {
                let gap = grid.wall_distance(faces[eddy.start]).min(grid.wall_distance(faces[eddy.end]));
                let limit = speed_limit(size * wall_units, gap * wall_units, half_length * wall_units);
                (friction_velocity * limit).powi(2) + buoyant - penalty / (most * most)
            };
            // A pair of faces stands for all eddies whose ends are nearest to them.
            let bin = grid.spacing(eddy.start) * grid.spacing(eddy.end) * share_below(largest_eddy, ruler, eddy);
            let rate = eddy_rate / (size.powi(3) * least) * bound.max(0.0).sqrt() * bin;
            if rate > 0.0 {
                let owner = grid.box_of(grid.wrap(eddy.start.midpoint(eddy.end)));
                candidates.push(Candidate { eddy, owner, penalty, bound });
                rates.push(rate);
            }
        }
        let mean_wait = rates.iter().sum::<f64>().recip();
        Some(Self {
            candidates,
            choice: WeightedAliasIndex::new(rates).ok()?,
            mean_wait,
            least_stretch: least,
            most_buoyant,
        })
    }

    /// The factor on the rate of trials. With no wall to give a scale, it is the bound on √(u_K² + w_K²) that follows
    /// from |u_K| ≤ (max u − min u) / 9.
    #[inline(always)]
    pub fn pace(&self, grid: &Grid, state: &[Pack]) -> f64 {
        let mut square = Pack::zero();
        for line in state.chunks_exact(grid.cells()).take(if grid.walls() == 0 { 2 } else { 0 }) {
            let (mut least, mut most) = (line[0], line[0]);
            for &value in line {
                (least, most) = (least.min(value), most.max(value));
            }
            square += (most - least) * (most - least);
        }
        if grid.walls() == 0 { (square.largest() + 81.0 * self.most_buoyant).sqrt() / 9.0 } else { 1.0 }
    }

    /// A time at a pace of one that only a flow which has blown up would ask for in a substep.
    pub fn longest_run(&self) -> f64 {
        MOST_TRIALS * self.mean_wait
    }

    /// The time until the next trial of the Poisson process, at a pace of one.
    #[inline(always)]
    pub fn wait(&self, random: &mut impl Rng) -> f64 {
        let standard: f64 = Exp1.sample(random);
        standard * self.mean_wait
    }

    /// Tries one candidate on every lane. The numbers drawn do not depend on the state, so no lane affects another.
    #[inline(always)]
    pub fn trial(&self, grid: &Grid, contents: &Contents, pace: f64, random: &mut impl Rng) -> Trial {
        let Candidate { eddy, owner, penalty, bound } = self.candidates[self.choice.sample(random)];
        let (mut penalty, mut bound) = (Pack::splat(penalty), Pack::splat(bound * pace * pace));
        // An eddy that is σ times as long has 1/σ of the rate, and 1/σ² of the penalty.
        if let Some(stretch) = contents.stretch {
            let stretch = stretch[owner.min(stretch.len() - 1)];
            let square = stretch * stretch;
            (penalty, bound) = (penalty / square, bound * square * self.least_stretch.powi(-2));
        }
        penalty -= contents.scalars.available_energy(grid, eddy, owner);
        // A random mantissa gives a number that is uniform in [1, 2).
        let draws = Pack::from_fn(
            #[inline(always)]
            |_| f64::from_bits(1f64.to_bits() | random.next_u64() >> 12),
        );
        let uniform = draws - 1.0;
        let [u, w] = eddy.kernel_velocities(grid, contents.velocity);
        let shortfall = uniform * uniform * bound + penalty - (u * u + w * w);
        let accepted = (0..LANES).fold(0, |bits, lane| bits | u32::from(shortfall[lane] < 0.0) << lane);
        Trial { eddy, owner, accepted, kernel_velocities: [u, w], ceiling: bound + penalty, draws }
    }
}

impl Trial {
    /// Takes the next lane that accepted the candidate.
    #[inline(always)]
    pub fn next_acceptance(&mut self) -> Option<Acceptance> {
        let lane = self.accepted.trailing_zeros() as usize;
        // The kernel takes the sign of u_K. At zero, the last bit of the draw gives it one, so as to favour neither.
        let zero = if self.draws.lanes.get(lane)?.to_bits() & 1 == 0 { 0.0 } else { -0.0 };
        let [u, w] = self.kernel_velocities.each_ref().map(|pack| if pack[lane] == 0.0 { zero } else { pack[lane] });
        self.accepted &= self.accepted - 1;
        Some(Acceptance { lane, kernel_velocities: [u, w], over_bound: u * u + w * w > self.ceiling[lane] })
    }
}

/// A value that √(u_K² + w_K²) seldom exceeds, for an eddy's size, its gap from the wall and half the line's length.
///
/// All are in wall units. The constants are fitted to channel flow, with room for a friction velocity that is
/// estimated 30% too low. The last two terms allow for large-scale motion and for low Reynolds numbers.
fn speed_limit(size: f64, gap: f64, half_length: f64) -> f64 {
    0.86 + 18.0 / (27.0 + gap) + 0.37 * size / (size + gap) + 2.0 * size / half_length + 14.0 / half_length.sqrt()
}

/// The share of the sizes that a pair of faces stands for which lie below `largest`.
fn share_below(largest: f64, ruler: &[f64], eddy: Eddy) -> f64 {
    let step = |face: usize| {
        let (before, after) = (face.saturating_sub(1), (face + 1).min(ruler.len() - 1));
        (ruler[after] - ruler[before]) / (after - before) as f64
    };
    let size = ruler[eddy.end] - ruler[eddy.start];
    (0.5 + (largest - size) / step(eddy.start).max(step(eddy.end))).clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::odt::tests::{channel_grid, physics, sampled};

    #[test]
    fn rates_on_a_frozen_profile_match_the_formula_by_size_and_position() {
        let (grid, physics, largest, duration) = (channel_grid(590.0), physics(590.0), 0.3, 400.0);
        let (faces, cells) = (grid.faces(), grid.cells());
        let mut state = sampled(&grid, |y| [12.0 * y * (2.0 - y), 1.5 * (15.0 * y).sin()]);
        let class = |eddy: Eddy| {
            let position = (faces[eddy.start] + faces[eddy.end]) as usize;
            4 * position + ((4.0 * eddy.size(&grid) / largest) as usize).min(3)
        };

        let mut expected = [0.0; 16];
        for eddy in (0..cells).flat_map(|start| (start + 3..=cells).map(move |end| Eddy { start, end })) {
            let (size, ends) = (eddy.size(&grid), faces[eddy.start] + faces[eddy.end]);
            let [u, w] = [0, cells].map(|first| {
                let weight = |cell: usize| grid.widths()[cell] * (ends - faces[cell] - faces[cell + 1]);
                let moment: f64 = (eddy.start..eddy.end).map(|cell| state[first + cell][0] * weight(cell)).sum();
                4.0 * moment / (9.0 * size * physics.viscosity)
            });
            let root = (u * u + w * w - physics.viscous_penalty).max(0.0).sqrt();
            let bin = grid.spacing(eddy.start) * grid.spacing(eddy.end) * share_below(largest, faces, eddy);
            expected[class(eddy)] += physics.eddy_rate * physics.viscosity / size.powi(4) * root * bin * duration;
        }

        let sampler = Sampler::new(&grid, physics, Reach::even(faces, largest)).unwrap();
        let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
        let (mut counts, mut time) = ([[0.0; 16]; LANES], sampler.wait(&mut random));
        while time < duration {
            let mut trial = sampler.trial(&grid, &Contents::new(&mut state, &[]), 1.0, &mut random);
            while let Some(Acceptance { lane, over_bound, .. }) = trial.next_acceptance() {
                assert!(!over_bound);
                counts[lane][class(trial.eddy)] += 1.0;
            }
            time += sampler.wait(&mut random);
        }
        assert!(expected.iter().filter(|&&count| count > 300.0).count() >= 8, "{expected:?}");
        for (count, expected) in counts.iter().flat_map(|lane| lane.iter().zip(expected)) {
            assert!((count - expected).abs() <= 4.0 * expected.sqrt(), "{count} eddies for {expected}");
        }
    }

    #[test]
    fn the_shares_of_the_size_bins_add_up_to_the_largest_eddy() {
        let ruler: Vec<f64> = (0..20).map(|face| 0.5 * f64::from(face)).collect();
        let bins: f64 = (6..20).map(|end| share_below(3.1, &ruler, Eddy { start: 5, end })).sum();
        assert!((0.25 + 0.5 * bins - 3.1).abs() < 1e-14);
    }
}
