//! The choice of eddies by thinning: candidates arrive at a rate that bounds the true one, and each lane accepts
//! them with the ratio of the two.
//!
//! The true rate per unit position and size is f C / l³ √E (Schmidt et al. 2005, eq. 18; Glawe 2015, eq. 51), where
//!
//! E = u_K² + w_K² + (8/27) l (g b θ_K + 2 K_ab ū_a u_Kb + 2 (Ω × n)·u_K) − Z ν² / l²,
//!
//! b θ is the buoyant acceleration, K_ab the curvature of the surface that the line crosses, and ū the eddy's mean
//! velocity. Ω is the rotation of the frame, and n the direction of the line. f is the factor of the hand-over, which is
//! one but for large eddies. g is one in a stable stratification, which so stops the eddies at Ri = 1/4.

use eddyline_kernels::{LANES, Pack};
use rand::Rng;
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution, Exp1};

use super::eddy::{Eddy, EddyEvent};
use super::eddy_velocity::EddyPulse;
use super::grid::LineGrid;
use super::parameters::{BoxBounds, EddyLimits, OdtParameters};
use super::state::{LineState, in_box};

/// The fewest cells that can hold the three copies of the triplet map.
pub const FEWEST_CELLS: usize = 3;
/// The most trials in one substep, which only a flow that has blown up would reach.
const MOST_TRIALS: f64 = 1e6;
/// g in an unstable stratification. In a uniform shear the eddy diffusivity then grows as (1 − 40 Ri)^½, as that of heat
/// does in large-eddy models of the atmosphere.
const CONVECTIVE_GAIN: f64 = 10.0;

/// Every eddy that may occur on a grid, and how often to try it.
#[derive(Clone, Debug)]
pub struct EddySampler {
    candidates: Vec<Candidate>,
    choice: WeightedAliasIndex<f64>,
    /// The mean time between trials, at a [`Self::rate_scale`] of one.
    mean_wait: f64,
    /// The most that buoyancy adds to E in any eddy.
    most_buoyant_energy: f64,
}

/// A pair of faces. It stands for the bin of all eddies whose ends are nearest to them.
#[derive(Clone, Copy, Debug)]
struct Candidate {
    eddy: Eddy,
    /// The box that holds its middle.
    middle_box: usize,
    /// Z ν² / l², with no stretch.
    penalty: f64,
    /// The bound on E / σ², over the square of [`EddySampler::rate_scale`].
    bound: f64,
    fractions: BinFractions,
}

/// The fractions of a bin of sizes that lie below each limit.
#[derive(Clone, Copy, Debug)]
struct BinFractions {
    /// Below [`EddyLimits::largest_small_eddy`].
    small: f64,
    /// Below [`EddyLimits::largest_eddy`].
    within_boxes: f64,
    /// Below the limit of any line. Only this part of the bin is sampled.
    sampled: f64,
    /// One over the width of the bin.
    per_length: f64,
}

/// A candidate, with the random numbers by which the lanes accept it.
#[derive(Clone, Copy, Debug)]
pub struct EddyProposal {
    candidate: usize,
    /// Uniform in [1, 2).
    draws: Pack,
}

/// A candidate that was tried on the lanes of a batch.
pub struct EddyTrial {
    pub eddy: Eddy,
    /// The box that holds its middle.
    pub middle_box: usize,
    /// A bit for each lane that accepted it.
    accepted: u32,
    kernel_velocities: [Pack; 2],
    /// The energy E under the root of the rate.
    energy: Pack,
    /// By how much f² E exceeds its bound.
    excess: Pack,
    stretch: Pack,
    /// Uniform in [1, 2). The leading bits decided on acceptance, and the last ones are left for the event.
    draws: Pack,
}

impl EddySampler {
    /// `None` if no eddy can occur.
    pub fn new(grid: &LineGrid, parameters: OdtParameters, limits: EddyLimits) -> Option<Self> {
        let OdtParameters { viscosity, friction_velocity, eddy_rate, viscous_penalty, buoyancy, .. } = parameters;
        let (faces, cells, inverse_viscous_length) = (&grid.faces, grid.cells(), friction_velocity / viscosity);
        let (half_length, coordinates) = (grid.length() / grid.walls() as f64, limits.box_coordinate);
        let next_period = coordinates[1..]
            .iter()
            .filter(|_| grid.is_periodic())
            .map(|value| value + coordinates[cells] - coordinates[0]);
        let coordinates = &coordinates.iter().copied().chain(next_period).collect::<Vec<_>>();
        let longest = limits.bounds.iter().map(|bounds| bounds.longest_eddy).fold(0.0, f64::max);
        let eddies_from = |start: usize| {
            let eddies =
                (start + FEWEST_CELLS..coordinates.len().min(start + cells + 1)).map(move |end| Eddy { start, end });
            eddies.take_while(move |eddy| {
                coordinates[eddy.end] - coordinates[start] < 2.0 * limits.largest_eddy + 1.0
                    || eddy.size(grid) < 2.0 * longest
            })
        };
        let (mut candidates, mut rates, mut most_buoyant_energy) = (Vec::new(), Vec::new(), 0.0f64);
        for eddy in (0..cells).flat_map(eddies_from) {
            let size = eddy.size(grid);
            let middle_box = grid.box_at(faces[eddy.start] + 0.5 * size);
            let BoxBounds { stretch: [least, most], longest_eddy } = *in_box(limits.bounds, middle_box);
            let penalty = viscous_penalty * (viscosity / size).powi(2);
            // As for u_K, |θ_K| ≤ (max θ − min θ) / 9.
            let buoyant = CONVECTIVE_GAIN * 8.0 / 243.0 * size * most * buoyancy;
            most_buoyant_energy = most_buoyant_energy.max(buoyant);
            let energy = if grid.walls() == 0 {
                1.0
            } else {
                let gap = grid.wall_distance(faces[eddy.start]).min(grid.wall_distance(faces[eddy.end]));
                let limit = kernel_speed_bound(
                    size * inverse_viscous_length,
                    gap * inverse_viscous_length,
                    half_length * inverse_viscous_length,
                );
                (friction_velocity * limit).powi(2) + buoyant - penalty / (most * most)
            };
            let spacings = [eddy.start, eddy.end].map(|face| grid.spacing(face));
            let per_length = spacings[0].max(spacings[1]).recip();
            let within_boxes = fraction_below(limits.largest_eddy, coordinates, eddy);
            let fractions = BinFractions {
                small: fraction_below(limits.largest_small_eddy, coordinates, eddy).min(within_boxes),
                within_boxes,
                sampled: (0.5 + (longest_eddy - size) * per_length).clamp(within_boxes, 1.0),
                per_length,
            };
            let bound = energy.max(0.0) / (least * least);
            let rate = eddy_rate / size.powi(3) * bound.sqrt() * spacings[0] * spacings[1] * fractions.sampled;
            if rate > 0.0 {
                candidates.push(Candidate { eddy, middle_box, penalty, bound, fractions });
                rates.push(rate);
            }
        }
        let mean_wait = rates.iter().sum::<f64>().recip();
        Some(Self { candidates, choice: WeightedAliasIndex::new(rates).ok()?, mean_wait, most_buoyant_energy })
    }

    /// The factor on the rate of trials: one on a line with a wall. With no wall to give a scale, it is the bound on √E
    /// that follows from |u_K| ≤ (max u − min u) / 9.
    #[inline(always)]
    pub fn rate_scale(&self, grid: &LineGrid, velocity: &[Pack]) -> f64 {
        if grid.walls() > 0 {
            return 1.0;
        }
        let mut square = Pack::zero();
        for line in velocity.chunks_exact(grid.cells()) {
            let (mut least, mut most) = (line[0], line[0]);
            for &value in line {
                (least, most) = (least.min(value), most.max(value));
            }
            square += (most - least) * (most - least);
        }
        (square.largest() + 81.0 * self.most_buoyant_energy).sqrt() / 9.0
    }

    /// The time that [`MOST_TRIALS`] take, at a rate scale of one.
    pub fn longest_time(&self) -> f64 {
        MOST_TRIALS * self.mean_wait
    }

    /// The time until the next trial of the Poisson process, at a rate scale of one.
    #[inline(always)]
    pub fn wait(&self, random: &mut impl Rng) -> f64 {
        let standard: f64 = Exp1.sample(random);
        standard * self.mean_wait
    }

    /// The numbers drawn do not depend on the state, so no lane affects another, and proposals can be drawn ahead.
    #[inline(always)]
    pub fn propose(&self, random: &mut impl Rng) -> EddyProposal {
        let candidate = self.choice.sample(random);
        // A random mantissa gives a number that is uniform in [1, 2).
        let draws = Pack::from_fn(
            #[inline(always)]
            |_| f64::from_bits(1f64.to_bits() | random.next_u64() >> 12),
        );
        EddyProposal { candidate, draws }
    }

    /// Brings the candidates of these proposals into the cache, in one loop so that the loads overlap.
    #[inline(always)]
    pub fn load(&self, proposals: &[EddyProposal]) {
        let touch = |sum: usize, proposal: &EddyProposal| {
            let candidate = &self.candidates[proposal.candidate];
            sum ^ candidate.eddy.start ^ candidate.fractions.per_length.to_bits() as usize ^ candidate.middle_box
        };
        std::hint::black_box(proposals.iter().fold(0, touch));
    }

    /// Tries a proposal on every lane.
    #[inline(always)]
    pub fn trial(&self, proposal: &EddyProposal, grid: &LineGrid, state: &LineState, rate_scale: f64) -> EddyTrial {
        let (candidate, draws) = (&self.candidates[proposal.candidate], proposal.draws);
        let (eddy, middle_box) = (candidate.eddy, candidate.middle_box);
        let (mut penalty, mut bound) =
            (Pack::splat(candidate.penalty), Pack::splat(candidate.bound * rate_scale.powi(2)));
        let mut stretch = Pack::splat(1.0);
        // An eddy that is σ times as long has 1/σ of the rate, and 1/σ² of the penalty.
        if let Some(stretches) = state.stretch {
            stretch = *in_box(stretches, middle_box);
            (penalty, bound) = (penalty / (stretch * stretch), bound * stretch * stretch);
        }
        if let Some(factors) = &state.penalty_factors {
            penalty *= factors[usize::from(grid.walls() == 2 && 2 * middle_box >= grid.boxes())];
        }
        let [u, w] = eddy.kernel_velocities(grid, state.velocity);
        let mut energy = u * u + w * w;
        // The hand-over concerns shear, and leaves an eddy the share of its energy that is buoyant.
        let (mut buoyant, mut buoyant_share) = (Pack::zero(), Pack::zero());
        if !state.scalars.buoyancies.is_empty() {
            buoyant = state.scalars.available_energy(grid, eddy, middle_box);
            buoyant = buoyant.max(buoyant * CONVECTIVE_GAIN);
            buoyant_share = buoyant.max(Pack::zero()) / (buoyant.abs() + energy + f64::MIN_POSITIVE);
        }
        energy += buoyant - penalty;
        if !state.curvature.is_empty() {
            energy += centrifugal_energy(grid, eddy, state.velocity, *in_box(state.curvature, middle_box), [u, w]);
        }
        if !state.rotation.is_empty() {
            let [on_u, on_w] = *in_box(state.rotation, middle_box);
            energy += (on_u * u + on_w * w) * (16.0 / 27.0 * eddy.size(grid));
        }
        let factor = candidate.rate_factor(grid, state.large_eddies, buoyant_share);
        let (uniform, weighted) = (draws - 1.0, energy * factor * factor);
        // Without this barrier the compiler splits the whole trial into single lanes, to suit the bits below.
        let shortfall = std::hint::black_box(uniform * uniform * bound - weighted);
        let accepted = (0..LANES).fold(0, |bits, lane| bits | u32::from(shortfall[lane] < 0.0) << lane);
        EddyTrial {
            eddy,
            middle_box,
            accepted,
            kernel_velocities: [u, w],
            energy,
            excess: weighted - bound,
            stretch,
            draws,
        }
    }
}

impl Candidate {
    /// f: the rate of the bin on each line, over the rate of its sampled part with every eddy allowed. The
    /// hand-over's factor counts as at least `least`.
    #[inline(always)]
    fn rate_factor(&self, grid: &LineGrid, large_eddies: &[[Pack; 2]], least: Pack) -> Pack {
        let BinFractions { small, within_boxes, sampled, per_length } = self.fractions;
        if large_eddies.is_empty() {
            return Pack::splat(1.0);
        }
        let [factor, longest] = *in_box(large_eddies, self.middle_box);
        let allowed = ((longest - self.eddy.size(grid)) * per_length + 0.5)
            .min(Pack::splat(sampled))
            .max(Pack::splat(within_boxes));
        ((allowed - small) * factor.max(least) + small) / sampled
    }
}

/// (16/27) l K_ab ū_a u_Kb, with ū the eddy's mean velocity.
///
/// The centrifugal acceleration K_ab u_a u_b acts on the eddy as buoyancy does (Bradshaw 1969): it damps a layer on a
/// convex wall, and excites one on a concave wall.
#[inline(always)]
fn centrifugal_energy(grid: &LineGrid, eddy: Eddy, velocity: &[Pack], curvature: [Pack; 3], kernel: [Pack; 2]) -> Pack {
    let ([uu, uw, ww], [u, w]) = (curvature, eddy.integrate(grid, velocity.split_at(grid.cells()).into(), |_| 1.0));
    ((uu * u + uw * w) * kernel[0] + (uw * u + ww * w) * kernel[1]) * (16.0 / 27.0)
}

impl EddyTrial {
    /// Takes the next lane that accepted the candidate. Also returns whether its rate was above the bound.
    #[inline(always)]
    pub fn next_event(&mut self, grid: &LineGrid, dt: f64) -> Option<(EddyEvent, bool)> {
        let lane = self.accepted.trailing_zeros() as usize;
        let bits = self.draws.lanes.get(lane)?.to_bits();
        self.accepted &= self.accepted - 1;
        let sign = |bit: u32| if bits >> bit & 1 == 0 { 1.0 } else { -1.0 };
        let inverse_time_scale = self.energy[lane].sqrt() / (self.stretch[lane] * self.eddy.size(grid));
        let event = EddyEvent {
            lane,
            kernel_velocities: [self.kernel_velocities[0][lane], self.kernel_velocities[1][lane]],
            sense: sign(0),
            angle: f64::from((bits >> 2) as u8) / 256.0,
            released: 0.0,
            pulse: EddyPulse::new(inverse_time_scale, sign(1) * self.stretch[lane], dt),
        };
        Some((event, self.excess[lane] > 0.0))
    }
}

/// A value that √(u_K² + w_K²) seldom exceeds, for an eddy's size, its gap from the wall and half the line's length.
///
/// All are in wall units. The constants are fitted to channel flow, with room for a friction velocity that is
/// expected 30% too low. The last two terms allow for large-scale motion and for low Reynolds numbers.
fn kernel_speed_bound(size: f64, gap: f64, half_length: f64) -> f64 {
    0.86 + 18.0 / (27.0 + gap) + 0.37 * size / (size + gap) + 2.0 * size / half_length + 14.0 / half_length.sqrt()
}

/// The fraction of an eddy's bin of sizes that lies below `largest`, in the coordinate that gives the faces these
/// values.
fn fraction_below(largest: f64, coordinates: &[f64], eddy: Eddy) -> f64 {
    let spacing = |face: usize| {
        let (before, after) = (face.saturating_sub(1), (face + 1).min(coordinates.len() - 1));
        (coordinates[after] - coordinates[before]) / (after - before) as f64
    };
    let size = coordinates[eddy.end] - coordinates[eddy.start];
    (0.5 + (largest - size) / spacing(eddy.start).max(spacing(eddy.end))).clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::odt::ScalarState;
    use crate::odt::tests::{channel_grid, parameters, sampled, uniform_grid};

    #[test]
    fn rates_on_a_frozen_profile_match_the_formula_by_size_and_position() {
        let (grid, parameters, largest, duration) = (channel_grid(590.0), parameters(590.0), 0.3, 400.0);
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
                4.0 * moment / (9.0 * size * parameters.viscosity)
            });
            let root = (u * u + w * w - parameters.viscous_penalty).max(0.0).sqrt();
            let bin = grid.spacing(eddy.start) * grid.spacing(eddy.end) * fraction_below(largest, faces, eddy);
            expected[class(eddy)] += parameters.eddy_rate * parameters.viscosity / size.powi(4) * root * bin * duration;
        }

        let sampler = EddySampler::new(&grid, parameters, EddyLimits::plain(faces, largest)).unwrap();
        let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
        let (mut counts, mut time) = ([[0.0; 16]; LANES], sampler.wait(&mut random));
        while time < duration {
            let mut trial = sampler.trial(&sampler.propose(&mut random), &grid, &LineState::new(&mut state, &[]), 1.0);
            while let Some((EddyEvent { lane, .. }, over_bound)) = trial.next_event(&grid, 1.0) {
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

    /// How many eddies of at least this size each lane of a frozen state accepts.
    fn accepted(grid: &LineGrid, limits: EddyLimits, state: &LineState, size: f64) -> [f64; LANES] {
        let sampler = EddySampler::new(grid, parameters(1e6), limits).unwrap();
        let (mut random, mut counts) = (Xoshiro256PlusPlus::seed_from_u64(3), [0.0; LANES]);
        for _ in 0..400_000 {
            let mut trial = sampler.trial(&sampler.propose(&mut random), grid, state, 1.0);
            while let Some((event, _)) = trial.next_event(grid, 1.0) {
                counts[event.lane] += f64::from(trial.eddy.size(grid) >= size);
            }
        }
        counts
    }

    #[test]
    fn large_eddies_take_the_rate_factor_and_the_limit_of_their_line() {
        let grid = uniform_grid(40);
        let mut velocity = sampled(&grid, |y| [20.0 * y, 0.0]);
        let lanes = [[1.0, 0.6], [0.5, 0.6], [0.0, 0.6], [1.0, 0.3]];
        let large_eddies = &[[0, 1].map(|entry| Pack::from_fn(|lane| lanes[lane % 4][entry]))];
        let state = LineState { large_eddies, ..LineState::new(&mut velocity, &[]) };
        let bounds = &[BoxBounds { stretch: [1.0; 2], longest_eddy: 0.6 }];
        let limits = EddyLimits { bounds, ..EddyLimits::plain(grid.faces(), 0.22) };
        let [all, long] = [0.0, 0.34].map(|size| accepted(&grid, limits, &state, size));
        assert!((long[1] / long[0] - 0.5).abs() < 0.02 && long[2] == 0.0 && long[3] == 0.0, "{long:?}");
        assert!(all[2] > 1e4 && all[3] > all[2], "{all:?}");
    }

    /// In a uniform shear S, curvature multiplies E by 1 − 8 K ū / S.
    #[test]
    fn a_convex_wall_damps_the_eddies_and_a_concave_one_excites_them() {
        let grid = uniform_grid(40);
        let mut velocity = sampled(&grid, |y| [1e4 + 20.0 * y, 0.0]);
        let factors = [1.0, 0.25, 1.44, -0.1];
        let convexity = Pack::from_fn(|lane| (1.0 - factors[lane % 4]) * 20.0 / 8e4);
        let curvature = &[[convexity, Pack::zero(), Pack::splat(5.0)]];
        let state = LineState { curvature, ..LineState::new(&mut velocity, &[]) };
        let counts = accepted(&grid, EddyLimits::plain(grid.faces(), 0.6), &state, 0.34);
        assert!((counts[1] / counts[0] - 0.5).abs() < 0.03 && (counts[2] / counts[0] - 1.2).abs() < 0.03, "{counts:?}");
        assert_eq!(counts[3], 0.0);
    }

    /// In a uniform shear, buoyancy multiplies E by 1 − 4 g Ri.
    #[test]
    fn stable_stratification_stops_the_eddies_at_a_richardson_number_of_a_quarter() {
        let (grid, richardson) = (uniform_grid(40), [0.0, 3.0 / 16.0, -0.44 / (4.0 * CONVECTIVE_GAIN), 0.26]);
        let (mut velocity, mut heat) = (sampled(&grid, |y| [20.0 * y, 0.0]), sampled(&grid, |y| [y, 0.0]));
        let buoyancies = vec![Pack::from_fn(|lane| 400.0 * richardson[lane % 4]); grid.boxes()];
        let scalars = ScalarState { values: &mut heat[..40], buoyancies: &buoyancies, ..ScalarState::default() };
        let state = LineState { scalars, ..LineState::new(&mut velocity, &[]) };
        let counts = accepted(&grid, EddyLimits::plain(grid.faces(), 0.6), &state, 0.34);
        assert!((counts[1] / counts[0] - 0.5).abs() < 0.03 && (counts[2] / counts[0] - 1.2).abs() < 0.03, "{counts:?}");
        assert_eq!(counts[3], 0.0);
    }

    /// Flow at the speed ū over a wall of curvature K turns at the rate K ū.
    #[test]
    fn rotation_acts_on_the_eddies_as_curvature_does() {
        let grid = uniform_grid(40);
        let mut velocity = sampled(&grid, |y| [20.0 * y, 0.0]);
        let rotation = &[[Pack::from_fn(|lane| (1.0 - [1.0, 0.25, 1.44, -0.1][lane % 4]) * 2.5), Pack::splat(5.0)]];
        let state = LineState { rotation, ..LineState::new(&mut velocity, &[]) };
        let counts = accepted(&grid, EddyLimits::plain(grid.faces(), 0.6), &state, 0.34);
        assert!((counts[1] / counts[0] - 0.5).abs() < 0.03 && (counts[2] / counts[0] - 1.2).abs() < 0.03, "{counts:?}");
        assert_eq!(counts[3], 0.0);
    }

    #[test]
    fn the_fractions_of_the_size_bins_add_up_to_the_largest_eddy() {
        let box_coordinate: Vec<f64> = (0..20).map(|face| 0.5 * f64::from(face)).collect();
        let bins: f64 = (6..20).map(|end| fraction_below(3.1, &box_coordinate, Eddy { start: 5, end })).sum();
        assert!((0.25 + 0.5 * bins - 3.1).abs() < 1e-14);
    }
}
