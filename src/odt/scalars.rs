//! Scalars on a batch of lines. The eddies move them as they move the velocity, but add no kernel.

use eddyline_kernels::Pack;

use super::Grid;
use super::eddy::{Eddy, Workspace};

/// What holds for a scalar at one end of the lines. The default lets nothing pass.
#[derive(Clone, Copy, Debug, Default)]
pub struct End {
    /// One in the lanes where the value is given, and zero where the flux is.
    pub is_held: Pack,
    /// That value, or the flux into the fluid.
    pub given: Pack,
}

/// Each slice holds one scalar after another.
#[derive(Debug, Default)]
pub struct Scalars<'a> {
    /// The cell means, and their sources.
    pub values: &'a mut [Pack],
    pub sources: &'a [Pack],
    pub ends: &'a [[End; 2]],
    /// For each box, the buoyant acceleration of a unit of the scalar along the line, times the stretch. Empty if none.
    pub lifts: &'a [Pack],
    /// What came in through a unit area of each end during the step, and then the last value at each end.
    pub walls: &'a mut [Pack],
}

impl Scalars<'_> {
    /// What buoyancy adds to u_K² + w_K² for an eddy whose middle is in the box `owner`: (8/27) l b θ_K.
    #[inline(always)]
    pub(super) fn available_energy(&self, grid: &Grid, eddy: Eddy, owner: usize) -> Pack {
        let mut sum = Pack::zero();
        for (lifts, line) in self.lifts.chunks_exact(grid.boxes()).zip(self.values.chunks_exact(grid.cells())) {
            let [kernel_value] = eddy.kernel_values(grid, [line]);
            sum += lifts[owner] * kernel_value * (8.0 / 27.0 * eddy.size(grid));
        }
        sum
    }

    /// Applies the triplet map in one lane, and gives the potential energy that this releases.
    #[inline(always)]
    pub(super) fn stir(
        &mut self,
        grid: &Grid,
        eddy: Eddy,
        owner: usize,
        lane: usize,
        workspace: &mut Workspace,
    ) -> f64 {
        let mut released = 0.0;
        for (scalar, line) in self.values.chunks_exact_mut(grid.cells()).enumerate() {
            let rise = eddy.map(grid, line, lane, workspace);
            released += self.lifts.get(scalar * grid.boxes() + owner).map_or(0.0, |lift| lift[lane] * rise);
        }
        released
    }
}
