//! Walls that move: along themselves, and by blowing or suction through themselves.

use eddyline_kernels::Pack;

use super::counters::EddyCounters;
use super::grid::LineGrid;

/// The motion of the two ends of a batch of lines over a step. It is zero at an end that is no wall.
#[derive(Clone, Copy, Debug, Default)]
pub struct WallMotion {
    /// u and w of the walls at the start of the step and at its end, as `[time][wall][component]`.
    pub velocities: [[[Pack; 2]; 2]; 2],
    /// `None` if no fluid passes a wall.
    pub transpiration: Option<Transpiration>,
}

/// v/σ at each end of the lines, positive towards the far end. Between them it is linear.
#[derive(Clone, Copy, Debug, Default)]
pub struct Transpiration(pub [Pack; 2]);

impl Transpiration {
    /// v/σ at a position on the grid.
    #[inline(always)]
    pub fn at(&self, grid: &LineGrid, position: f64) -> Pack {
        self.0[0] + (self.0[1] - self.0[0]) * ((position - grid.faces()[0]) / grid.length())
    }
}

/// What the cell on each wall gains in a substep, for a unit excess of the wall's value over its own.
#[derive(Clone, Copy, Debug, Default)]
pub struct WallTransfers {
    pub diffusive: [Pack; 2],
    /// By the fluid that passes the wall.
    pub advective: [Pack; 2],
}

impl WallMotion {
    /// Before an implicit substep that ends at this fraction of the step: adds the terms of the walls' velocity to the
    /// right-hand side, and makes the wall impulse that of the velocity relative to the wall.
    #[inline(always)]
    pub(super) fn impose(
        &self,
        grid: &LineGrid,
        fraction: f64,
        transfers: &WallTransfers,
        velocity: &mut [Pack],
        counters: &mut EddyCounters,
    ) {
        for (wall, cell) in [0, grid.cells() - 1].into_iter().enumerate() {
            let gain = (transfers.diffusive[wall] + transfers.advective[wall]) / grid.widths()[cell];
            for component in 0..2 {
                let (first, last) = (self.velocities[0][wall][component], self.velocities[1][wall][component]);
                let given = first + (last - first) * fraction;
                velocity[component * grid.cells() + cell] += given * gain;
                counters.wall_impulse[wall][component] -= given * transfers.diffusive[wall];
            }
        }
    }
}
