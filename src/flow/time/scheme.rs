//! The two ways to advance the convection, and the steps at which they are stable.

/// The default CFL number over its linear stability limit.
pub const CFL_SAFETY: f64 = 0.85;

/// The aⱼ of the Runge-Kutta stages u⁽ʲ⁾ = uⁿ + aⱼ Δt F(u⁽ʲ⁻¹⁾), after which uⁿ⁺¹ = uⁿ + Δt F(u⁽⁴⁾).
///
/// The last gives second order. The others maximise the stable step on the spectrum of upwind DG of degree 2 to 4, by
/// the linear programme of Ketcheson & Ahmadia (2012).
pub const STAGES: [f64; 4] = [0.07197995, 0.16513185, 0.30063826, 0.5];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeScheme {
    /// BDF, with the convection extrapolated.
    Bdf,
    /// Several Runge-Kutta stages of the convection in each step of the other terms. Its order is two.
    RungeKutta,
}

impl TimeScheme {
    /// A CFL number that is safely stable for this order and degree k.
    ///
    /// The largest eigenvalue of upwind DG is about λ = 3 (k + ½)^1.5 |u|/h. Extrapolated BDF2 and BDF3 are stable up
    /// to λ Δt = 4/3 and 20/21, and the Runge-Kutta scheme up to 5.85. BDF1 is stable only by dissipation, so it gets a much shorter step.
    pub fn stable_cfl(self, order: usize, degree: usize) -> f64 {
        let limit = match self {
            Self::Bdf => [0.5, 4.0 / 3.0, 20.0 / 21.0][order.clamp(1, 3) - 1],
            Self::RungeKutta => 5.85,
        };
        CFL_SAFETY * limit / 3.0 * (degree as f64 / (degree as f64 + 0.5)).powf(1.5)
    }

    /// [`Self::stable_cfl`] for a convective flux with this upwinding, which is one for the upwind flux.
    pub fn default_cfl(self, order: usize, degree: usize, upwinding: f64) -> f64 {
        self.stable_cfl(order, degree) * if upwinding > 1.0 { upwinding.recip() } else { upwinding.midpoint(1.0) }
    }

    /// Its stable step over that of BDF, at second order.
    pub fn step_gain(self) -> f64 {
        self.stable_cfl(2, 1) / Self::Bdf.stable_cfl(2, 1)
    }
}
