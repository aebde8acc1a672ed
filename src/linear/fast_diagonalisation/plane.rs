//! The 2D problems (A + λ M) x = b that remain once z is diagonalised, one for each eigenvalue λ.

use eddyline_kernels::{Pack, Real, Store, Sweep};

use crate::parallel::Scratch;

/// The number of points of a plane that are transformed along z together.
pub const CHUNK_POINTS: usize = 256;

/// The solver of the plane problems.
pub trait PlaneSolver: Send + Sync {
    /// The index in a plane of one node of a cell of the extrusion's base.
    fn index(&self, cell: usize, node: usize) -> usize;
    /// Solves in place for the one or two `modes` of a `group`, which share an eigenvalue. Each has half of `planes`.
    fn solve(&self, group: usize, modes: usize, planes: &mut [f32], scratch: Scratch);
}

/// Applies a 1D matrix along x and y, in place.
pub fn along_plane<T: Real>(sweep: &Sweep<T>, cell: &mut [Pack<T>], work: &mut [Pack<T>]) {
    sweep.along(0, cell, work, Store::Set);
    sweep.along(1, work, cell, Store::Set);
}
