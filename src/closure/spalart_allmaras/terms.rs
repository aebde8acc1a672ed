//! The terms of the model at one point, safe for a negative ν̃ (Allmaras, Johnson & Spalart 2012).

use eddyline_kernels::Pack;

use crate::closure::law::{KARMAN, SA_C_V1};

const SIGMA: f64 = 2.0 / 3.0;
const C_B1: f64 = 0.1355;
const C_B2: f64 = 0.622;
const C_W1: f64 = C_B1 / (KARMAN * KARMAN) + (1.0 + C_B2) / SIGMA;
const C_W2: f64 = 0.3;
const C_W3: f64 = 2.0;
const C_V2: f64 = 0.7;
const C_V3: f64 = 0.9;
const C_T3: f64 = 1.2;
const C_N1: f64 = 16.0;
const C_DES: f64 = 0.65;
/// About d ln(destruction) / d ln ν̃ in the logarithmic layer. It sets the implicit part of the destruction.
const STIFFNESS: f64 = 6.0;

/// The flow at a point.
pub struct PointState {
    pub viscosity: f64,
    /// The working variable ν̃.
    pub nu_tilde: Pack,
    /// |∇ν̃|².
    pub gradient_square: Pack,
    pub vorticity: Pack,
    /// The distance d to the wall, or the length d̃ of DDES.
    pub length: Pack,
}

/// ν_t/ν = χ f_v1, for χ = ν̃/ν.
#[inline(always)]
pub fn eddy_viscosity_ratio(chi: Pack) -> Pack {
    let chi = chi.max(Pack::zero());
    let cube = chi * chi * chi;
    chi * cube / (cube + SA_C_V1.powi(3))
}

/// The length of DDES (Spalart et al. 2006). `gradient` is |∇u|, and `spacing` is that of the nodes.
#[inline(always)]
pub fn ddes_length(distance: Pack, spacing: Pack, total_viscosity: Pack, gradient: Pack) -> Pack {
    let (resolved, mixing) = (spacing * C_DES, distance * KARMAN);
    let argument = (total_viscosity * 8.0 / (gradient * mixing * mixing)).min(Pack::splat(3.0));
    distance.min(resolved + tanh(cube(argument)) * (distance - resolved))
}

impl PointState {
    /// The diffusivity, ν̃'s rate of change by all other terms, and the rate at which that falls as ν̃ rises.
    #[inline(always)]
    pub fn terms(self) -> [Pack; 3] {
        let (Self { viscosity, nu_tilde, gradient_square, vorticity, length }, one) = (self, Pack::splat(1.0));
        let (chi, mixing) = (nu_tilde * viscosity.recip(), nu_tilde / (length * length * (KARMAN * KARMAN)));
        let damping = mixing * (C_W1 * KARMAN * KARMAN);
        let near_wall = mixing * (one - chi / (eddy_viscosity_ratio(chi) + 1.0));
        let limited =
            vorticity * (vorticity * (C_V2 * C_V2) + near_wall * C_V3) / (vorticity * (C_V3 - 2.0 * C_V2) - near_wall);
        let strain = vorticity + by_sign(near_wall + vorticity * C_V2, near_wall, limited);
        let r = (mixing / (strain + f64::MIN_POSITIVE)).min(Pack::splat(10.0));
        let destruction = damping * f_w(r + (cube(r * r) - r) * C_W2);
        let (negative, recovery) = (cube(chi.min(Pack::zero())), vorticity * (C_B1 * (C_T3 - 1.0)) - damping);
        [
            (nu_tilde * (negative + C_N1) / (-negative + C_N1) + viscosity) * SIGMA.recip(),
            by_sign(nu_tilde, strain * C_B1 - destruction, -recovery) * nu_tilde + gradient_square * (C_B2 / SIGMA),
            by_sign(nu_tilde, destruction * STIFFNESS, recovery - damping),
        ]
    }
}

#[inline(always)]
fn by_sign(test: Pack, if_positive: Pack, otherwise: Pack) -> Pack {
    Pack::from_fn(
        #[inline(always)]
        |lane| if test[lane] > 0.0 { if_positive[lane] } else { otherwise[lane] },
    )
}

#[inline(always)]
fn cube(x: Pack) -> Pack {
    x * x * x
}

/// f_w = g ((1 + c_w3⁶) / (g⁶ + c_w3⁶))^(1/6). Newton's method takes the root in all lanes at once.
#[inline(always)]
fn f_w(g: Pack) -> Pack {
    let scale = Pack::splat(1.0) / g.max(Pack::splat(C_W3));
    let sum = cube(scale * scale) * (cube(g * g) + C_W3.powi(6));
    let mut root = sum * -0.109 + 1.1;
    for _ in 0..3 {
        root *= (-sum * cube(root * root) + 7.0) * (1.0 / 6.0);
    }
    g * scale * root * (1.0 + C_W3.powi(6)).powf(1.0 / 6.0)
}

/// From e²ˣ = (e^(x/32))⁶⁴, for x from 0 to 27.
#[inline(always)]
fn tanh(x: Pack) -> Pack {
    let mut power = Pack::splat(1.0);
    for order in [6.0, 5.0, 4.0, 3.0, 2.0, 1.0] {
        power = power * x * (1.0 / (32.0 * order)) + 1.0;
    }
    for _ in 0..6 {
        power *= power;
    }
    (power - 1.0) / (power + 1.0)
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;
    use crate::closure::Law;

    fn terms([nu_tilde, gradient_square, vorticity, length]: [f64; 4]) -> [f64; 3] {
        let [nu_tilde, gradient_square, vorticity, length] =
            [nu_tilde, gradient_square, vorticity, length].map(Pack::splat);
        PointState { viscosity: 1.0, nu_tilde, gradient_square, vorticity, length }.terms().map(|term| term[0])
    }

    #[test]
    fn the_law_of_the_wall_balances_the_terms() {
        for y in [0.1, 3.0, 12.0, 40.0, 1e4] {
            let [_, rate, _] = terms([KARMAN * y, KARMAN * KARMAN, Law::SpalartAllmaras.derivative(y), y]);
            assert_abs_diff_eq!(rate + KARMAN * KARMAN / SIGMA, 0.0, epsilon = 1e-10);
        }
    }

    #[test]
    fn a_negative_value_diffuses_and_is_driven_back() {
        for (nu_tilde, vorticity) in [-1e-9, -0.5, -2.0, -1e3].into_iter().flat_map(|w| [(w, 0.0), (w, 5.0)]) {
            let terms = terms([nu_tilde, 0.0, vorticity, 2.0]);
            assert!(terms.iter().all(|&term| term > 0.0), "{nu_tilde}: {terms:?}");
            assert_eq!(eddy_viscosity_ratio(Pack::splat(nu_tilde)), Pack::zero());
        }
        assert_eq!(terms([0.0, 0.0, 0.0, 1.0]), [1.5, 0.0, 0.0]);
        assert!(terms([5.0, 0.0, 0.0, 1.0]).iter().all(|term| term.is_finite()));
    }

    #[test]
    fn an_attached_layer_is_shielded_and_a_separated_one_is_not() {
        let length = |[y, viscosity, gradient]: [f64; 3]| {
            ddes_length(Pack::splat(y), Pack::splat(10.0), Pack::splat(viscosity), Pack::splat(gradient))[0]
        };
        assert_eq!(length([1e3, KARMAN * 1e3, 1e-3 / KARMAN]), 1e3);
        assert_abs_diff_eq!(length([1e3, 1.0, 1.0]), 6.5, epsilon = 1e-6);
        assert_eq!(length([2.0, 1.0, 0.0]), 2.0);
    }

    #[test]
    fn the_vector_functions_match_their_definitions() {
        for x in (0..=270).map(|tenths| f64::from(tenths) / 10.0) {
            assert_abs_diff_eq!(tanh(Pack::splat(x))[0], x.tanh(), epsilon = 1e-10);
            let exact = x * (65.0 / (x.powi(6) + 64.0)).powf(1.0 / 6.0);
            assert_abs_diff_eq!(f_w(Pack::splat(x))[0], exact, epsilon = 1e-10);
        }
    }
}
