//! The friction for which the lines of a sheet are sized, and how it follows the friction that they measure.
//!
//! The grid is graded from each wall's own viscous length. It is refined as soon as that wall needs it, but coarsened
//! only after a long time of low friction, so that an oscillating flow keeps one grid. The substep and the bounds for
//! sampling are cheap to change, and follow the present friction.

use serde::{Deserialize, Serialize};

/// The steps over which the friction is measured.
const WINDOW: u64 = 32;
/// u_τ over ⟨τ_w⁴⟩^⅛ in a turbulent channel. So high a moment sizes the lines for the peaks of an uneven friction.
const FRICTION_OF_MOMENT: f64 = 0.9;
/// The grid is rebuilt if the friction rises above its design by the first factor, or stays below it by the second.
const REGRID: [f64; 2] = [1.3, 2.0];
/// The sampling is rebuilt if its friction is off by this factor.
const RESAMPLE: f64 = 1.2;
/// Above the first fraction of eddies over their bound, the sampling's friction is not lowered. Above the second it is raised.
const OVER_BOUND: [f64; 2] = [0.005, 0.02];
/// The most that a friction rises in one window.
const FASTEST_RISE: f64 = 2.0;

/// Sums over the lines of a sheet, and over steps.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct FrictionSums {
    /// At each end, the mean over the wall of τ_w⁴.
    pub stress: [f64; 2],
    /// The same of (σ² τ_w)⁴, since a stretch σ makes the first cell σ times as thick.
    pub stretched_stress: [f64; 2],
    /// The accepted eddies, and those of them whose rate was above its bound.
    pub eddies: f64,
    pub over_bound: f64,
}

/// What has to be rebuilt: the substep and the bounds for sampling, or the cells of the lines as well.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resize {
    Sampling,
    Grid,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct LineSizing {
    /// The u_τ from which the grid is graded at each end.
    pub graded_for: [f64; 2],
    /// The u_τ that sets the substep and the bounds for sampling.
    pub sampled_for: f64,
    /// How often the grid was rebuilt.
    pub regrids: u32,
    /// The steps so far, and the sums over those of the present window.
    steps: u64,
    sums: FrictionSums,
    /// The greatest u_τ at each end since the number of steps was last a power of two.
    peaks: [f64; 2],
}

impl LineSizing {
    pub fn new(friction_velocity: f64) -> Self {
        let (graded_for, sampled_for) = ([friction_velocity; 2], friction_velocity);
        Self { graded_for, sampled_for, regrids: 0, steps: 0, sums: FrictionSums::default(), peaks: [0.0; 2] }
    }

    /// Whether every friction lies in `range`, as that of a stored sizing must.
    pub fn is_within(&self, range: [f64; 2]) -> bool {
        self.steps < u64::MAX / 2
            && self
                .graded_for
                .iter()
                .chain([&self.sampled_for])
                .all(|friction| (range[0]..=range[1]).contains(friction))
    }

    pub fn add_step(&mut self, step: FrictionSums) {
        for end in 0..2 {
            self.sums.stress[end] += step.stress[end];
            self.sums.stretched_stress[end] += step.stretched_stress[end];
        }
        self.sums.eddies += step.eddies;
        self.sums.over_bound += step.over_bound;
        self.steps += 1;
    }

    /// At the end of a window, adapts the sizing within this `range` of u_τ. Call it once between steps.
    ///
    /// With `is_symmetric`, both ends are graded for the greater friction.
    pub fn review(&mut self, [least, most]: [f64; 2], is_symmetric: bool) -> Option<Resize> {
        if self.steps == 0 || !self.steps.is_multiple_of(WINDOW) {
            return None;
        }
        let FrictionSums { stress, stretched_stress, eddies, over_bound } = std::mem::take(&mut self.sums);
        // u_τ from a sum of τ_w⁴ over the window.
        let friction =
            |sum: f64| (FRICTION_OF_MOMENT * (sum / WINDOW as f64).sqrt().sqrt().sqrt()).max(least).min(most);

        let (before, greater) = (self.graded_for, stretched_stress[0].max(stretched_stress[1]));
        for (end, (graded, peak)) in self.graded_for.iter_mut().zip(&mut self.peaks).enumerate() {
            let measured = friction(if is_symmetric { greater } else { stretched_stress[end] });
            *peak = peak.max(measured);
            if measured > REGRID[0] * *graded {
                *graded = measured.min(FASTEST_RISE * *graded);
            }
            if self.steps.is_power_of_two() {
                *graded = if REGRID[1] * *peak < *graded { *peak } else { *graded };
                *peak = 0.0;
            }
        }

        let least_ratio = match OVER_BOUND.map(|fraction| over_bound > fraction * eddies) {
            [_, true] => RESAMPLE * RESAMPLE,
            [true, _] => 1.0,
            _ => FASTEST_RISE.recip(),
        };
        let ratio = (friction(stress[0].max(stress[1])) / self.sampled_for).clamp(least_ratio, FASTEST_RISE);
        let resamples = ratio.max(ratio.recip()) > RESAMPLE;
        if resamples {
            self.sampled_for = (ratio * self.sampled_for).clamp(least, most);
        }
        if self.graded_for != before {
            self.regrids = self.regrids.saturating_add(1);
            return Some(Resize::Grid);
        }
        resamples.then_some(Resize::Sampling)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Follows a friction velocity at each end, which depends on the step.
    fn follow(start: f64, steps: u64, friction: impl Fn(f64) -> [f64; 2]) -> LineSizing {
        let mut sizing = LineSizing::new(start);
        for step in 0..steps {
            let stress = friction(step as f64).map(|friction| (friction / FRICTION_OF_MOMENT).powi(8));
            sizing.add_step(FrictionSums { stress, stretched_stress: stress, ..FrictionSums::default() });
            sizing.review([1e-6, 1e6], false);
        }
        sizing
    }

    #[test]
    fn each_wall_gets_its_own_grid_from_any_first_guess() {
        for start in [0.01, 1.0, 300.0] {
            let LineSizing { graded_for: [first, second], sampled_for, .. } = follow(start, 1000, |_| [3.0, 0.2]);
            let suits = |ratio: f64| (1.0 / REGRID[0]..=REGRID[1]).contains(&ratio);
            assert!(suits(first / 3.0) && suits(second / 0.2) && (sampled_for / 3.0 - 1.0).abs() < 0.2);
        }
    }

    #[test]
    fn an_oscillating_friction_settles_on_one_grid_and_the_sampling_follows_it() {
        let [early, late] = [4000, 31_400].map(|steps| follow(1.0, steps, |step| [(step / 500.0).sin().abs(); 2]));
        assert!(early.regrids == late.regrids && late.graded_for[0] > 1.0 / REGRID[0], "{late:?}");
        assert!(late.sampled_for < 0.3, "{late:?}");
    }
}
