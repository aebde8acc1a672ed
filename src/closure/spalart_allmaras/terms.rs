//! The terms of the model at one point, safe for a negative ν̃ (Allmaras, Johnson & Spalart 2012).

use eddyline_kernels::Pack;

use crate::closure::law::{DAMPING_RATIO, KARMAN};

const SIGMA: f64 = 2.0 / 3.0;
const C_B1: f64 = 0.1355;
const C_B2: f64 = 0.622;
const C_W1: f64 = C_B1 / (KARMAN * KARMAN) + (1.0 + C_B2) / SIGMA;
const C_W2: f64 = 0.3;
/// c_w3⁶.
const C_W3_6: f64 = 64.0;
const C_V2: f64 = 0.7;
const C_V3: f64 = 0.9;
const C_T3: f64 = 1.2;
const C_N1: f64 = 16.0;
const C_DES: f64 = 0.65;
/// About how many times faster than ν̃ the destruction grows with it, in the logarithmic layer.
const STIFFNESS: f64 = 6.0;

/// The flow at a point.
pub struct Local {
    pub viscosity: f64,
    /// ν̃, and the square of its gradient.
    pub working: f64,
    pub slope_square: f64,
    pub vorticity: f64,
    /// The distance to the wall, or the length that stands for it.
    pub length: f64,
}

/// ν_t/ν = χ f_v1, for χ = ν̃/ν.
#[inline(always)]
pub fn eddy_ratio(chi: Pack) -> Pack {
    let chi = chi.max(Pack::zero());
    let cube = chi * chi * chi;
    chi * cube / (cube + DAMPING_RATIO.powi(3))
}

/// The length of DDES (Spalart et al. 2006). `gradient` is |∇u|, and `spacing` is that of the nodes.
#[inline(always)]
pub fn detached_length(distance: f64, spacing: f64, total_viscosity: f64, gradient: f64) -> f64 {
    let (resolved, argument) = (C_DES * spacing, 8.0 * total_viscosity / (gradient * (KARMAN * distance).powi(2)));
    let shielding = if argument > 3.0 { 1.0 } else { argument.powi(3).tanh() };
    distance.min(resolved + shielding * (distance - resolved))
}

impl Local {
    /// The diffusivity, ν̃'s rate of change by all other terms, and the rate at which that falls as ν̃ rises.
    #[inline(always)]
    pub fn terms(&self) -> [f64; 3] {
        let Self { viscosity, working, slope_square, vorticity, length } = *self;
        let (chi, damping) = (working / viscosity, C_W1 * working / (length * length));
        let (cube, spreading) = (chi.powi(3), C_B2 / SIGMA * slope_square);
        if working <= 0.0 {
            let production = C_B1 * (1.0 - C_T3) * vorticity;
            let diffusivity = (viscosity + working * (C_N1 + cube) / (C_N1 - cube)) / SIGMA;
            return [diffusivity, (production + damping) * working + spreading, -production - 2.0 * damping];
        }
        let mixing = working / (KARMAN * length).powi(2);
        let near_wall = mixing * (1.0 - chi / (1.0 + chi * cube / (cube + DAMPING_RATIO.powi(3))));
        let strain = vorticity
            + if near_wall >= -C_V2 * vorticity {
                near_wall
            } else {
                vorticity * (C_V2 * C_V2 * vorticity + C_V3 * near_wall) / ((C_V3 - 2.0 * C_V2) * vorticity - near_wall)
            };
        let r = (mixing / strain).min(10.0);
        let g = r + C_W2 * (r.powi(6) - r);
        let destruction = damping * g * ((1.0 + C_W3_6) / (g.powi(6) + C_W3_6)).sqrt().cbrt();
        [(viscosity + working) / SIGMA, (C_B1 * strain - destruction) * working + spreading, STIFFNESS * destruction]
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;
    use crate::closure::Law;

    #[test]
    fn the_law_of_the_wall_balances_the_terms() {
        for y in [0.1, 3.0, 12.0, 40.0, 1e4] {
            let (working, vorticity) = (KARMAN * y, Law::SpalartAllmaras.slope(y));
            let local = Local { viscosity: 1.0, working, slope_square: KARMAN * KARMAN, vorticity, length: y };
            assert_abs_diff_eq!(local.terms()[1] + KARMAN * KARMAN / SIGMA, 0.0, epsilon = 1e-12);
        }
    }

    #[test]
    fn a_negative_value_diffuses_and_is_driven_back() {
        for (working, vorticity) in [-1e-9, -0.5, -2.0, -1e3].into_iter().flat_map(|w| [(w, 0.0), (w, 5.0)]) {
            let terms = Local { viscosity: 1.0, working, slope_square: 0.0, vorticity, length: 2.0 }.terms();
            assert!(terms.iter().all(|&term| term > 0.0), "{working}: {terms:?}");
            assert_eq!(eddy_ratio(Pack::splat(working)), Pack::zero());
        }
    }

    #[test]
    fn an_attached_layer_is_shielded_and_a_separated_one_is_not() {
        let (y, spacing) = (1000.0, 10.0);
        assert_eq!(detached_length(y, spacing, KARMAN * y, 1.0 / (KARMAN * y)), y);
        assert_abs_diff_eq!(detached_length(y, spacing, 1.0, 1.0), 0.65 * spacing, epsilon = 1e-6);
        assert_eq!(detached_length(2.0, spacing, 1.0, 0.0), 2.0);
    }
}
