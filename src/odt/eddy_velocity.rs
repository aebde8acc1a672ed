//! The velocity v along a line with which the eddies displace its fluid.
//!
//! A triplet map moves the fluid at y by K(y) in no time. A real eddy takes a time t_e to do so, and v is therefore a
//! pulse ±K/t_e exp(−t/t_e), whose integral is the displacement. Its variance is D/t_e for the eddy diffusivity D, as in
//! Taylor's theory of dispersion. v does not act on u or w: the map has already carried their flux.

use eddyline_kernels::Pack;

/// τ/t_e, for the eddy's time scale τ = l / √(u_K² + w_K² − Z ν²/l²).
const TURNOVERS: f64 = 16.0;
/// Adding this and taking it off again rounds a decayed velocity to zero, before it becomes a slow subnormal number.
const FLUSH: f64 = 1e-100;

/// The pulse of one eddy, as it is sampled after each step.
#[derive(Clone, Copy, Debug, Default)]
pub struct EddyPulse {
    /// v over the displacement in units of the grid.
    gain: f64,
    /// The fraction of v that decays in a step.
    decay: f64,
}

impl EddyPulse {
    /// `signed_stretch` is σ with the sign of the pulse. The gain makes the samples' Σ v² Δt equal to ∫ v² dt.
    #[inline(always)]
    pub fn new(inverse_time_scale: f64, signed_stretch: f64, dt: f64) -> Self {
        let rate = TURNOVERS * inverse_time_scale;
        let retained = 1.0 / (1.0 + rate * dt);
        Self { gain: signed_stretch * rate * (retained * (1.0 + retained) / 2.0).sqrt(), decay: 1.0 - retained }
    }

    /// Adds the pulse to one lane of a cell. The sum decays at the rate that makes their ∫ v² dt add up.
    #[inline(always)]
    pub fn add_to(self, [velocity, decay]: &mut [Pack; 2], lane: usize, displacement: f64) {
        let (old, added) = (velocity[lane], self.gain * displacement);
        // The harmonic mean of the two decays, weighted by v².
        let weights = old * old * self.decay + added * added * decay[lane];
        velocity[lane] += added;
        decay[lane] =
            if weights > 0.0 { (old * old + added * added) * self.decay * decay[lane] / weights } else { self.decay };
    }
}

/// The decay over one step.
#[inline(always)]
pub fn decay(cells: &mut [[Pack; 2]]) {
    for [velocity, decay] in cells {
        *velocity = *velocity - *velocity * *decay + FLUSH - FLUSH;
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn the_sampled_pulse_has_the_exact_energy_at_any_step() {
        let (displacement, duration) = (0.3, 2.0);
        for step in [0.01, 1.0, 50.0] {
            let (mut cell, mut energy) = ([[Pack::zero(); 2]], 0.0);
            EddyPulse::new(1.0 / (TURNOVERS * duration), -1.0, step).add_to(&mut cell[0], 2, displacement);
            for _ in 0..10_000 {
                energy += cell[0][0][2].powi(2) * step;
                decay(&mut cell);
            }
            assert_relative_eq!(energy, displacement * displacement / (2.0 * duration), max_relative = 1e-10);
        }
    }
}
