//! Spalding's law in tables, since it gives y⁺ from u⁺ and is needed the other way round.

use crate::closure::law::{Law, spalding_u_plus, spalding_y_plus};

/// The tables are evenly spaced in the logarithm of their argument. It starts here, within the viscous sublayer.
const FIRST: f64 = -4.0;
const SPACING: f64 = 0.02;
const ENTRIES: usize = 1600;

pub struct SpaldingTables {
    /// y⁺/u⁺ against ln(u⁺y⁺).
    stress_ratio: Vec<f64>,
    /// u⁺/y⁺ and du⁺/dy⁺ against ln y⁺.
    profile: [Vec<f64>; 2],
}

impl SpaldingTables {
    pub fn new() -> Self {
        let table =
            |value: &dyn Fn(f64) -> f64| (0..ENTRIES).map(|at| value((FIRST + at as f64 * SPACING).exp())).collect();
        let stress_ratio = |reynolds: f64| {
            let bisect = |[low, high]: [f64; 2], _| {
                let speed = low.midpoint(high);
                if speed * spalding_y_plus(speed)[0] < reynolds { [speed, high] } else { [low, speed] }
            };
            reynolds / (0..60).fold([0.0, 100.0], bisect)[0].powi(2)
        };
        Self {
            stress_ratio: table(&stress_ratio),
            profile: [table(&|y| spalding_u_plus(y) / y), table(&|y| Law::Spalding.derivative(y))],
        }
    }

    /// The wall stress over ν U/h, for the speed U at the height h and `reynolds` = U h/ν.
    #[inline(always)]
    pub fn stress_ratio(&self, reynolds: f64) -> f64 {
        look_up(&self.stress_ratio, reynolds.ln())
    }

    /// u⁺/y⁺ and du⁺/dy⁺ at ln y⁺ = `log_height`.
    #[inline(always)]
    pub fn profile(&self, log_height: f64) -> [f64; 2] {
        [look_up(&self.profile[0], log_height), look_up(&self.profile[1], log_height)]
    }
}

#[inline(always)]
fn look_up(table: &[f64], logarithm: f64) -> f64 {
    let place = ((logarithm - FIRST) * SPACING.recip()).max(0.0);
    let before = (place as usize).min(ENTRIES - 2);
    table[before] + (table[before + 1] - table[before]) * (place - before as f64)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn the_tables_invert_the_law() {
        let tables = SpaldingTables::new();
        for speed in [1e-6, 0.7, 5.0, 11.0, 17.0, 30.0, 45.0] {
            let [height, derivative] = spalding_y_plus(speed);
            assert_relative_eq!(tables.stress_ratio(speed * height), height / speed, max_relative = 1e-4);
            assert_relative_eq!(
                tables.profile(height.ln())[..],
                [speed / height, 1.0 / derivative],
                max_relative = 1e-4
            );
        }
        assert_relative_eq!(tables.stress_ratio(0.0), 1.0, max_relative = 1e-7);
    }
}
