//! The sweeps between the nodes and the finer Gauss rule on which convection is integrated.

use eddyline_kernels::basis::{derivative_matrix, interpolation_matrix};
use eddyline_kernels::{Pack, Real, Store, Sweep};

use crate::dg::space::Space;
use crate::parallel::Scratch;

#[derive(Debug)]
pub struct OverIntegration<T: Real = f64> {
    /// The number of fine points in a cell.
    pub points: usize,
    /// The number of fine points on a face.
    pub face_points: usize,
    /// From the nodes to the fine points.
    pub interpolate: Sweep<T>,
    /// The L2 projection back onto the nodes.
    pub project: Sweep<T>,
    weak_derivative: Sweep<T>,
    dimension: usize,
}

impl<T: Real> OverIntegration<T> {
    pub fn new(space: &Space) -> Self {
        let (nodal, fine, isa) = (&space.basis.rule, &space.fine_rule, space.batches.isa);
        let (interpolate, dimension) = (interpolation_matrix(&nodal.points, &fine.points), space.dimension());
        let weak_derivative = derivative_matrix(&fine.points, &fine.points).adjoint(&fine.weights, &fine.weights);
        Self {
            points: fine.points.len().pow(dimension as u32),
            face_points: fine.points.len().pow(dimension as u32 - 1),
            interpolate: Sweep::new(&interpolate, isa),
            project: Sweep::new(&interpolate.adjoint(&fine.weights, &nodal.weights), isa),
            weak_derivative: Sweep::new(&weak_derivative, isa),
            dimension,
        }
    }

    /// Sets `result` to (∇v, w φ) for every test function v, from φ and the contravariant w at the fine points.
    #[inline(always)]
    pub fn test_flux(
        &self,
        values: &[Pack<T>],
        contravariant: &[Pack<T>],
        result: &mut [Pack<T>],
        mut scratch: Scratch,
    ) {
        let (sum, work) = (scratch.take(self.points), scratch.take(2 * self.points));
        for (axis, contravariant) in contravariant.chunks_exact(self.points).enumerate() {
            // As plain numbers, two packs of single precision fill one register of AVX-512.
            let factors = Pack::flatten(values).iter().zip(Pack::flatten(contravariant));
            for (flux, (&value, &contravariant)) in Pack::flatten_mut(work).iter_mut().zip(factors) {
                *flux = value * contravariant;
            }
            self.weak_derivative.along(axis, &work[..self.points], sum, Store::term(axis));
        }
        self.project.along_each_axis(self.dimension, sum, result, work, Store::Set);
    }
}
