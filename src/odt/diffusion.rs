//! ∂u/∂t = ν ∂²u/∂y² + f by finite volumes and implicit Euler, with no slip at walls and no stress at a free end.

use eddyline_kernels::{Isa, Pack, Tridiagonal};

use super::{Grid, Tally};

/// One substep of diffusion and forcing, on lines with ends that all share one matrix.
#[derive(Clone, Debug)]
pub struct Diffusion {
    /// The stress at each face for a unit difference in velocity across it.
    pub conductances: Vec<f64>,
    matrix: Tridiagonal,
    duration: f64,
}

impl Diffusion {
    /// A substep of no duration.
    pub fn new(grid: &Grid, viscosity: f64) -> Self {
        let conducts = |face: usize| {
            let end = [0, grid.cells()].iter().position(|&end| end == face);
            f64::from(grid.is_loop() || end.is_none_or(|end| end < grid.walls()))
        };
        let conductances = (0..=grid.cells()).map(|face| conducts(face) * viscosity / grid.spacing(face)).collect();
        Self { conductances, matrix: Tridiagonal::identity(grid.cells()), duration: 0.0 }
    }

    /// The duration of a substep.
    pub fn duration(&self) -> f64 {
        self.duration
    }

    /// Factorises the matrix for substeps of this duration.
    pub fn set_duration(&mut self, grid: &Grid, duration: f64) {
        self.duration = duration;
        self.matrix.factorise(|cell| {
            let [below, above] = [cell, cell + 1].map(|face| duration * self.conductances[face] / grid.widths()[cell]);
            [-below, 1.0 + below + above, -above]
        });
    }

    /// Advances a batch by one substep, and tallies the momentum that the walls take.
    #[inline(always)]
    pub fn advance(&self, isa: Isa, state: &mut [Pack], force: &[Pack], tally: &mut Tally) {
        self.matrix.solve::<2>(isa, state, force, self.duration);
        let cells = state.len() / 2;
        for ([u, w], (face, cell)) in tally.wall_impulse.iter_mut().zip([(0, 0), (cells, cells - 1)]) {
            let transfer = self.duration * self.conductances[face];
            *u += state[cell] * transfer;
            *w += state[cells + cell] * transfer;
        }
    }
}
