//! What a batch of lines holds, and what acts on it in a step.

use eddyline_kernels::Pack;

use super::scalars::ScalarState;
use super::wall_motion::{Transpiration, WallMotion};

/// A slice with an entry for each box may instead hold one entry for all.
#[derive(Debug, Default)]
pub struct LineState<'a> {
    /// The cell means of u, and then of w.
    pub velocity: &'a mut [Pack],
    /// The acceleration, in the same layout.
    pub force: &'a [Pack],
    /// For each cell, the eddies' velocity v along the line, and the fraction of it that decays in a substep. It is
    /// left out if empty.
    pub eddy_velocity: &'a mut [[Pack; 2]],
    /// For each box, the stretch σ: the true distance in a unit of the grid. `None` stands for one.
    pub stretch: Option<&'a [Pack]>,
    /// For each box, σ times the curvatures K_uu, K_uw and K_ww of the surface that the line crosses. They are positive
    /// where it is convex towards the far end. Empty if it is flat.
    pub curvature: &'a [[Pack; 3]],
    /// For each box, σ Ω × n along u and w, for the rotation Ω of the frame and the direction n of the line. Empty if
    /// the frame is inertial.
    pub rotation: &'a [[Pack; 2]],
    /// `None` if the walls rest.
    pub walls: Option<&'a WallMotion>,
    /// For each box, the factor on the rate of large eddies, and the longest eddy in units of the grid. If it is empty,
    /// they have their full rate.
    pub large_eddies: &'a [[Pack; 2]],
    /// For each wall, a factor on the viscous penalty of the eddies that are nearer to it.
    pub penalty_factors: Option<[Pack; 2]>,
    pub scalars: ScalarState<'a>,
}

impl<'a> LineState<'a> {
    /// Straight lines with only u and w.
    pub fn new(velocity: &'a mut [Pack], force: &'a [Pack]) -> Self {
        Self { velocity, force, ..Self::default() }
    }

    #[inline(always)]
    pub(super) fn transpiration(&self) -> Option<&'a Transpiration> {
        self.walls?.transpiration.as_ref()
    }
}

/// The entry for a box, from a slice that has one for each box or one for all.
#[inline(always)]
pub fn in_box<T>(entries: &[T], index: usize) -> &T {
    &entries[index.min(entries.len() - 1)]
}
