//! The effect of transpiration and of a pressure gradient on the thickness of the viscous sublayer.
//!
//! Suction and acceleration lower the stress across the sublayer, and so thicken it (Cebeci 1970; Kays & Crawford 1993).
//! The viscous penalty Z is multiplied by τ_w/τ, with τ the stress of a laminar layer at the sublayer's edge:
//!
//! τ/τ_w = exp(v_w⁺ y⁺) + p⁺ y⁺,    p⁺ = (ν/u_τ³) dp/dx.

use eddyline_kernels::Pack;

use crate::odt::WallMotion;

/// y⁺ of that edge, where the linear and the logarithmic laws meet.
const EDGE: f64 = 11.8;
/// The range of τ/τ_w. Beyond it, near separation or in a laminar layer, there is no sublayer to speak of.
const STRESS_RATIOS: [f64; 2] = [0.25, 2.5];

/// τ_w/τ for each end of the lines, from the means there of |τ_w| and of the force along it.
#[inline(always)]
pub fn penalty_factors([stresses, forces]: [[Pack; 2]; 2], walls: Option<&WallMotion>, viscosity: f64) -> [Pack; 2] {
    let (one, [least, most]) = (Pack::splat(1.0), STRESS_RATIOS.map(Pack::splat));
    let mut factors = [one; 2];
    for (end, inward) in [1.0, -1.0].into_iter().enumerate() {
        // The floor keeps the cube from vanishing before the first sample.
        let (speed, mut ratio) = (stresses[end].sqrt().max(Pack::splat(1e-90)), one);
        if let Some(through) = walls.and_then(|walls| walls.transpiration) {
            ratio = (through.0[end] / speed * (inward * EDGE)).min(most).map(f64::exp);
        }
        ratio -= forces[end] * (EDGE * viscosity) / (speed * speed * speed);
        factors[end] = one / ratio.max(least).min(most);
    }
    factors
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::odt::Transpiration;

    #[test]
    fn suction_and_acceleration_raise_the_penalty_and_blowing_lowers_it() {
        let factors = |force: f64, walls| {
            penalty_factors([[Pack::splat(4.0); 2], [Pack::splat(force); 2]], walls, 0.01).map(|factor| factor[0])
        };
        assert_eq!(factors(0.0, None), [1.0; 2]);
        // p⁺ = −0.01.
        assert_relative_eq!(factors(8.0, None)[1], 1.0 / (1.0 - 0.118));
        assert_eq!([factors(1e9, None), factors(-1e9, None)], [[4.0; 2], [0.4; 2]]);
        let through = WallMotion { transpiration: Some(Transpiration([Pack::splat(0.1); 2])), ..WallMotion::default() };
        assert_relative_eq!(factors(0.0, Some(&through))[..], [(-0.59f64).exp(), 0.59f64.exp()][..]);
    }
}
