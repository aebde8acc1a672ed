//! What the V-cycle needs of one level.

use eddyline_kernels::Pack;

use super::chebyshev::ChebyshevStep;

/// The right-hand side b, the solution x and the update d of a [`ChebyshevStep`].
pub struct LevelVectors {
    pub rhs: Vec<Pack<f32>>,
    pub solution: Vec<Pack<f32>>,
    pub update: Vec<Pack<f32>>,
}

/// An operator with its smoother, and the transfers to the next coarser level.
pub trait MultigridLevel: Send + Sync {
    /// The number of packs in a vector of this level.
    fn packs(&self) -> usize;
    /// The number of steps of pre- and of post-smoothing, and the ratio λ_max / λ_min of the eigenvalues that they
    /// damp.
    fn smoothing(&self) -> (usize, f64);
    fn smooth_step(&mut self, step: ChebyshevStep, vectors: &mut LevelVectors);
    /// Sets `coarse` to the restriction of the residual b − A x.
    fn restrict(&mut self, vectors: &LevelVectors, coarse: &mut [Pack<f32>]);
    /// Adds the prolongation of the coarse-grid correction to x.
    fn prolong(&mut self, coarse: &[Pack<f32>], solution: &mut [Pack<f32>]);
}
