//! The errors of successive levels, and the orders that they show.

/// Round-off in a relative error: a part that is always there, and a part for each step, for velocity and pressure.
const ROUND_OFF: f64 = 1e-12;
const ROUND_OFF_PER_STEP: [f64; 2] = [1e-15, 1e-14];

/// What a study halves from level to level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refine {
    Space,
    Time,
}

/// A field whose error is measured. It indexes pairs of values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Velocity,
    Pressure,
}

impl Quantity {
    pub const BOTH: [Self; 2] = [Self::Velocity, Self::Pressure];

    pub fn name(self) -> &'static str {
        ["velocity", "pressure"][self as usize]
    }

    /// The error below which a run of this many steps shows only round-off.
    pub(super) fn round_off(self, steps: u64) -> f64 {
        ROUND_OFF + ROUND_OFF_PER_STEP[self as usize] * steps as f64
    }
}

/// An error floor: what keeps the error from falling under refinement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Floor {
    RoundOff,
    Space,
    Time,
}

impl Floor {
    pub fn name(self) -> &'static str {
        match self {
            Self::RoundOff => "round-off",
            Self::Space => "space error",
            Self::Time => "time error",
        }
    }
}

/// One mesh and step.
#[derive(Clone, Debug)]
pub struct RefinementLevel {
    pub cells: usize,
    pub steps: u64,
    pub dt: f64,
    pub(super) errors: [Option<f64>; 2],
    pub(super) floors: [Option<Floor>; 2],
}

impl RefinementLevel {
    /// The relative L2 error, if the exact solution has this quantity.
    pub fn error(&self, quantity: Quantity) -> Option<f64> {
        self.errors[quantity as usize]
    }

    pub fn floor(&self, quantity: Quantity) -> Option<Floor> {
        let is_round_off = self.error(quantity)? <= quantity.round_off(self.steps);
        if is_round_off { Some(Floor::RoundOff) } else { self.floors[quantity as usize] }
    }
}

/// The levels of one degree, coarsest first.
#[derive(Clone, Debug)]
pub struct Sequence {
    pub degree: usize,
    pub design_order: usize,
    pub levels: Vec<RefinementLevel>,
    /// Whether the study left out a level that would have taken too long.
    pub is_cut_short: bool,
}

impl Sequence {
    /// The observed order: log₂ of the ratio of the errors of this level and the one before, unless either is on a
    /// floor.
    pub fn order(&self, level: usize, quantity: Quantity) -> Option<f64> {
        let own_error = |level: &RefinementLevel| level.error(quantity).filter(|_| level.floor(quantity).is_none());
        Some((own_error(&self.levels[level.checked_sub(1)?])? / own_error(&self.levels[level])?).log2())
    }

    /// The velocity's order between the finest levels that show one.
    pub fn last_order(&self) -> Option<f64> {
        (0..self.levels.len()).rev().find_map(|level| self.order(level, Quantity::Velocity))
    }

    /// Whether there is an order, and it is at most `gap` below the design order.
    pub fn passes(&self, gap: f64) -> bool {
        self.last_order().is_some_and(|order| order >= self.design_order as f64 - gap)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn third_order(errors: &[f64]) -> Sequence {
        let level = |&error: &f64| RefinementLevel {
            cells: 1,
            steps: 10,
            dt: 0.1,
            errors: [Some(error), None],
            floors: [None; 2],
        };
        Sequence { degree: 2, design_order: 3, levels: errors.iter().map(level).collect(), is_cut_short: false }
    }

    #[test]
    fn the_last_order_above_round_off_decides() {
        assert!(third_order(&[1e-9, 8e-10, 1e-10, 5e-13, 6e-13]).passes(0.1));
        assert!(!third_order(&[8e-3, 1e-3, 2.5e-4]).passes(0.9));
        assert!(third_order(&[8e-3, 1e-3, 2.5e-4]).passes(1.1));
    }

    #[test]
    fn nothing_passes_without_evidence() {
        for errors in [&[8e-14, 1e-14][..], &[0.0, 0.0], &[1e-3, 1e-14], &[1e-3, f64::NAN], &[1e-3]] {
            assert!(!third_order(errors).passes(10.0), "{errors:?}");
        }
    }
}
