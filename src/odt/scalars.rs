//! Scalars on a batch of lines. The eddies move them as they move the velocity, but add no kernel.

use eddyline_kernels::Pack;

use super::eddy::{Eddy, UnmappedCell};
use super::grid::LineGrid;

/// The boundary condition of a scalar at one end of the lines. The default is adiabatic.
#[derive(Clone, Copy, Debug, Default)]
pub struct ScalarBoundary {
    /// One in the lanes where the value is given, and zero where the flux is.
    pub is_dirichlet: Pack,
    /// That value, or the flux into the fluid.
    pub given: Pack,
}

/// The scalars of a batch of lines. Each slice holds one scalar after another.
#[derive(Debug, Default)]
pub struct ScalarState<'a> {
    /// The cell means.
    pub values: &'a mut [Pack],
    /// The source in each cell.
    pub sources: &'a [Pack],
    pub ends: &'a [[ScalarBoundary; 2]],
    /// For each box, the buoyant acceleration of a unit of the scalar along the line, times the stretch. Empty if none.
    pub buoyancies: &'a [Pack],
    /// What came in through a unit area of each end during the step, and then the last value at each end.
    pub walls: &'a mut [Pack],
    /// Sums what the eddies carry through each cell's upper face. It may be empty.
    pub fluxes: &'a mut [Pack],
}

impl ScalarState<'_> {
    /// The potential energy beside u_K² + w_K², for an eddy whose middle is in the box `middle_box`: (8/27) l b θ_K.
    #[inline(always)]
    pub(super) fn available_energy(&self, grid: &LineGrid, eddy: Eddy, middle_box: usize) -> Pack {
        let mut sum = Pack::zero();
        for (buoyancies, line) in self.buoyancies.chunks_exact(grid.boxes()).zip(self.values.chunks_exact(grid.cells()))
        {
            let [kernel_value] = eddy.kernel_values(grid, [line]);
            sum += buoyancies[middle_box] * kernel_value * (8.0 / 27.0 * eddy.size(grid));
        }
        sum
    }

    /// Applies the triplet map in one lane, and gives the potential energy that this releases.
    #[inline(always)]
    pub(super) fn stir(
        &mut self,
        grid: &LineGrid,
        eddy: Eddy,
        middle_box: usize,
        lane: usize,
        scratch: &mut [UnmappedCell],
    ) -> f64 {
        let mut released = 0.0;
        for (scalar, line) in self.values.chunks_exact_mut(grid.cells()).enumerate() {
            let flux = self.fluxes.get_mut(scalar * grid.cells()..).unwrap_or_default();
            let moment_change = eddy.map(grid, line, flux, lane, scratch);
            released += self
                .buoyancies
                .get(scalar * grid.boxes() + middle_box)
                .map_or(0.0, |buoyancy| buoyancy[lane] * moment_change);
        }
        released
    }
}
