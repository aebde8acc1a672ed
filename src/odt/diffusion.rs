//! ∂u/∂t = ν ∂²u/∂y² + f by finite volumes and implicit Euler, with no slip at walls and no stress at a free end.

use eddyline_kernels::{Isa, Pack, Tridiagonal};

use super::counters::EddyCounters;
use super::grid::LineGrid;

/// One substep of diffusion and forcing, on lines that all share one tridiagonal matrix.
#[derive(Clone, Debug)]
pub struct UniformDiffusion {
    /// The stress at each face for a unit difference in velocity across it.
    pub conductances: Vec<f64>,
    matrix: Tridiagonal,
    duration: f64,
}

impl UniformDiffusion {
    /// The identity, until [`Self::set_duration`] is called.
    pub fn new(grid: &LineGrid, viscosity: f64) -> Self {
        let conducts = |face: usize| {
            let end = [0, grid.cells()].iter().position(|&end| end == face);
            f64::from(grid.is_periodic() || end.is_none_or(|end| end < grid.walls()))
        };
        let conductances = (0..=grid.cells()).map(|face| conducts(face) * viscosity / grid.spacing(face)).collect();
        Self { conductances, matrix: Tridiagonal::identity(grid.cells()), duration: 0.0 }
    }

    /// The duration of a substep.
    pub fn duration(&self) -> f64 {
        self.duration
    }

    /// Factorises the matrix for substeps of this duration.
    pub fn set_duration(&mut self, grid: &LineGrid, duration: f64) {
        self.duration = duration;
        self.matrix.factorise(|cell| {
            let [below, above] = [cell, cell + 1].map(|face| duration * self.conductances[face] / grid.widths()[cell]);
            [-below, 1.0 + below + above, -above]
        });
    }

    /// Advances a batch by one substep, and adds up the momentum that the walls take.
    #[inline(always)]
    pub fn advance(&self, isa: Isa, state: &mut [Pack], force: &[Pack], counters: &mut EddyCounters) {
        self.matrix.solve::<2>(isa, state, force, self.duration);
        let cells = state.len() / 2;
        for ([u, w], (face, cell)) in counters.wall_impulse.iter_mut().zip([(0, 0), (cells, cells - 1)]) {
            let transfer = self.duration * self.conductances[face];
            *u += state[cell] * transfer;
            *w += state[cells + cell] * transfer;
        }
    }
}
