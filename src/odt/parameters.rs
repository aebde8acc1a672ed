//! The constants of the model, and the limits on the size of its eddies.

/// The fluid, the constants of the model, and the scales that the sampling of eddies expects.
#[derive(Clone, Copy, Debug)]
pub struct OdtParameters {
    /// The kinematic viscosity ν.
    pub viscosity: f64,
    /// The expected u_τ. On a line with a wall it sets the substep and the bounds for sampling, but not the eddy rate.
    pub friction_velocity: f64,
    /// The constant C, to which the eddy rate is proportional. Zero turns the eddies off.
    pub eddy_rate: f64,
    /// The constant Z: the square of the smallest Reynolds number at which an eddy turns over.
    pub viscous_penalty: f64,
    /// C_emc, which scales the viscosity that stands for eddies below the cells of a line with no wall.
    pub ensemble_mean: f64,
    /// An estimate of the largest difference in buoyant acceleration, for the bounds for sampling.
    pub buoyancy: f64,
}

/// The sizes that eddies may have.
#[derive(Clone, Copy, Debug)]
pub struct EddyLimits<'a> {
    /// For each face, its position along the line counted in boxes.
    pub box_coordinate: &'a [f64],
    /// Eddies may span this many boxes, even where the longest eddy of [`super::LineState::large_eddies`] is shorter.
    pub largest_eddy: f64,
    /// Eddies up to this many boxes long always have their full rate. Longer ones are the *large* eddies.
    pub largest_small_eddy: f64,
    /// For each box, or one for all.
    pub bounds: &'a [BoxBounds],
}

/// The extremes in one box, over all the lines that share a grid.
#[derive(Clone, Copy, Debug)]
pub struct BoxBounds {
    /// The least and the greatest stretch σ: the true distance in a unit of the grid.
    pub stretch: [f64; 2],
    /// The longest eddy that any line allows there, in units of the grid.
    pub longest_eddy: f64,
}

impl<'a> EddyLimits<'a> {
    /// For lines with no stretch, on which every eddy has its full rate.
    pub fn plain(box_coordinate: &'a [f64], largest_eddy: f64) -> Self {
        let bounds = &[BoxBounds { stretch: [1.0; 2], longest_eddy: 0.0 }];
        Self { box_coordinate, largest_eddy, largest_small_eddy: largest_eddy, bounds }
    }
}
