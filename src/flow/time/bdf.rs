//! Backward differentiation formulae (BDF) and extrapolation, for variable steps (Krank 2019, tables 3.2 and 3.3).

pub const MAX_ORDER: usize = 3;

/// ∂u/∂t ≈ (γ uⁿ⁺¹ − Σ αᵢ uⁿ⁻ⁱ) / Δt, and uⁿ⁺¹ ≈ Σ βᵢ uⁿ⁻ⁱ. Entries past the order are zero.
#[derive(Clone, Copy, Debug)]
pub struct Bdf {
    pub dt: f64,
    pub gamma: f64,
    pub alpha: [f64; MAX_ORDER],
    pub beta: [f64; MAX_ORDER],
}

impl Bdf {
    /// `dts` are Δtⁿ, Δtⁿ⁻¹, …; their number is the order.
    pub fn new(dts: &[f64]) -> Self {
        let age = |i: usize| dts[..=i].iter().sum::<f64>();
        let (mut alpha, mut beta) = ([0.0; MAX_ORDER], [0.0; MAX_ORDER]);
        for i in 0..dts.len() {
            beta[i] = (0..dts.len()).filter(|&j| j != i).map(|j| age(j) / (age(j) - age(i))).product();
            alpha[i] = beta[i] * dts[0] / age(i);
        }
        Self { dt: dts[0], gamma: alpha.iter().sum(), alpha, beta }
    }

    /// Δt / γ, the weight of an implicit term.
    pub fn dt_over_gamma(&self) -> f64 {
        self.dt / self.gamma
    }

    /// The weights of the latest increments Δuⁿ, Δuⁿ⁻¹, … with which BDF differentiates their running sum.
    ///
    /// With equal steps at second order they are 1.5 and −0.5.
    pub fn increment_weights(&self) -> [f64; MAX_ORDER] {
        std::array::from_fn(|i| self.alpha[i..].iter().sum())
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn uneven_steps_are_exact_for_polynomials_of_the_order() {
        let (dts, times) = ([0.3, 0.1, 0.25], [0.7, 0.6, 0.35]);
        for order in 1..=3 {
            let (bdf, power) = (Bdf::new(&dts[..order]), order as i32);
            let sum = |weights: [f64; 3], power: i32| {
                weights.iter().zip(times).map(|(w, t)| w * f64::powi(t, power)).sum::<f64>()
            };
            assert_relative_eq!((bdf.gamma - sum(bdf.alpha, power)) / bdf.dt, order as f64, epsilon = 1e-13);
            assert_relative_eq!(sum(bdf.beta, power - 1), 1.0, epsilon = 1e-13);
        }
        assert_eq!(Bdf::new(&[0.5, 0.5]).increment_weights(), [1.5, -0.5, 0.0]);
    }
}
