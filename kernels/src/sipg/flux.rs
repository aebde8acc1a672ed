//! The numerical flux of the symmetric interior penalty (SIPG) method. The weak form of −∇²u is
//!
//! (∇v, ∇u) − ⟨∂ₙv, [u] / 2⟩ + ⟨v, f*⟩, with f* = τ[u] − {∂ₙu} and [u] = u⁻ − u⁺.

use crate::register::{Registers, WholePack};
use crate::{Pack, Real};

/// f* = τ[u] − {∂ₙu}. Each side's derivative is along its own outward normal, so {∂ₙu} = (∂ₙu⁻ − ∂ₙu⁺) / 2.
#[inline(always)]
pub fn sipg_flux<T: Real>(
    penalty: Pack<T>,
    jump: Pack<T>,
    inner_derivative: Pack<T>,
    outer_derivative: Pack<T>,
) -> Pack<T> {
    flux::<T, _, false>(WholePack, penalty, jump, [inner_derivative, outer_derivative])
}

/// [`sipg_flux`] on native registers. With `FUSED`, τ[u] enters by a fused multiply-add, which rounds differently.
#[inline(always)]
pub fn flux<T: Real, R: Registers<T>, const FUSED: bool>(
    r: R,
    penalty: R::Register,
    jump: R::Register,
    [inner_derivative, outer_derivative]: [R::Register; 2],
) -> R::Register {
    let minus_average = r.mul(r.splat(T::of(0.5)), r.sub(outer_derivative, inner_derivative));
    if FUSED { r.mul_add(penalty, jump, minus_average) } else { r.add(r.mul(penalty, jump), minus_average) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_flux_is_consistent_and_conservative() {
        let flux = |values: [f64; 4]| {
            let [penalty, jump, inner, outer] = values.map(Pack::splat);
            sipg_flux(penalty, jump, inner, outer)[0]
        };
        assert_eq!(flux([8.0, 0.0, 3.0, -3.0]), -3.0);
        assert_eq!([flux([8.0, 0.5, 3.0, -1.0]), flux([8.0, -0.5, -1.0, 3.0])], [2.0, -2.0]);
    }
}
