//! Laws of the wall u⁺(y⁺) that hold from the viscous sublayer to the logarithmic layer (Krank 2019, section 6.3.2.3).

pub const KARMAN: f64 = 0.41;
/// Van Driest's A⁺.
pub const VAN_DRIEST_A_PLUS: f64 = 26.0;
/// Spalart and Allmaras's c_v1.
pub const SA_C_V1: f64 = 7.1;
/// B of the logarithmic law.
const INTERCEPT: f64 = 5.17;
/// Reichardt's c₁, chosen to give the same B.
const REICHARDT_C_1: f64 = 7.34;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Law {
    Spalding,
    VanDriest,
    Reichardt,
    SpalartAllmaras,
}

impl Law {
    pub const ALL: [Self; 4] = [Self::Spalding, Self::VanDriest, Self::Reichardt, Self::SpalartAllmaras];

    /// Its name in a case file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Spalding => "spalding",
            Self::VanDriest => "van-driest",
            Self::Reichardt => "reichardt",
            Self::SpalartAllmaras => "sa",
        }
    }

    /// du⁺/dy⁺ at y⁺ = `y`, from eqs. 6.7 to 6.10.
    pub fn derivative(self, y: f64) -> f64 {
        match self {
            Self::Spalding => spalding_y_plus(spalding_u_plus(y))[1].recip(),
            Self::VanDriest => {
                2.0 / (1.0 + (1.0 + (2.0 * KARMAN * y * (-y / VAN_DRIEST_A_PLUS).exp_m1()).powi(2)).sqrt())
            }
            Self::Reichardt => {
                let buffer = (-y / 11.0).exp() - (1.0 - 0.33 * y) * (-0.33 * y).exp();
                1.0 / (1.0 + KARMAN * y) + REICHARDT_C_1 / 11.0 * buffer
            }
            Self::SpalartAllmaras => {
                let chi = KARMAN * y;
                1.0 / (1.0 + chi.powi(4) / (chi.powi(3) + SA_C_V1.powi(3)))
            }
        }
    }
}

/// y⁺ and dy⁺/du⁺ at u⁺ = `u`.
pub fn spalding_y_plus(u: f64) -> [f64; 2] {
    let (weight, psi) = ((-KARMAN * INTERCEPT).exp(), KARMAN * u);
    let beyond_cubic = psi.exp_m1() - psi - psi.powi(2) / 2.0 - psi.powi(3) / 6.0;
    [u + weight * (beyond_cubic - psi.powi(4) / 24.0), 1.0 + weight * KARMAN * beyond_cubic]
}

/// u⁺ at y⁺ = `y`, by Newton's method. y⁺ is convex in u⁺, so it converges from any start.
pub fn spalding_u_plus(y: f64) -> f64 {
    (0..6).fold(y.min(y.ln_1p() / KARMAN + INTERCEPT), |u, _| {
        let [height, derivative] = spalding_y_plus(u);
        u - (height - y) / derivative
    })
}

#[cfg(test)]
pub mod tests {
    use approx::assert_relative_eq;
    use eddyline_kernels::basis::Quadrature;

    use super::*;

    /// u⁺, integrated on panels that halve towards the wall.
    pub fn speed(law: Law, y: f64) -> f64 {
        let rule = Quadrature::gauss(12);
        let panel = |start: f64| {
            rule.points
                .iter()
                .zip(&rule.weights)
                .map(|(at, w)| start * w * law.derivative(start * (1.0 + at)))
                .sum::<f64>()
        };
        (1..60).map(|halvings| panel(y * 0.5f64.powi(halvings))).sum()
    }

    fn heights() -> impl Iterator<Item = f64> {
        (-6..=14).map(|halves| 10f64.powf(f64::from(halves) / 2.0))
    }

    #[test]
    fn laws_are_linear_at_the_wall_and_logarithmic_far_from_it() {
        for (law, intercept) in Law::ALL.into_iter().zip([5.17, 5.28, 5.17, 5.03]) {
            assert_eq!(law.derivative(0.0), 1.0);
            assert_relative_eq!(speed(law, 1e7) - 1e7f64.ln() / 0.41, intercept, epsilon = 6e-3);
        }
        heights().for_each(|y| assert_relative_eq!(speed(Law::Spalding, y), spalding_u_plus(y), max_relative = 1e-10));
    }

    #[test]
    fn the_integral_is_that_of_allmaras_johnson_and_spalart() {
        let terms = [
            [8.148221580024245, 7.4600876082527945, 2.5496773539754747, 3.599459109332379],
            [-6.9287093849022945, 7.468145790401841, -1.3301651588535228, 3.6397531868684494],
        ];
        for y in heights() {
            let term = |[a, b, c, d]: [f64; 4]| c * ((y + a).powi(2) + b * b).ln() - d * b.atan2(y + a);
            let closed = 5.033390879050558 + term(terms[0]) + term(terms[1]);
            assert_relative_eq!(speed(Law::SpalartAllmaras, y), closed, epsilon = 1e-10);
        }
    }
}
