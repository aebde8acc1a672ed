//! What an iterative solver needs of a linear operator.

use eddyline_kernels::{Pack, Real, prefetch};

use crate::dg::faces::BoundaryData;
use crate::dg::space::Space;
use crate::parallel::Scratch;

/// A weak form that is evaluated in two loops over the cells: the first writes the traces, and the second integrates. A
/// solver can fuse its own vector updates into the second.
pub trait Operator<T: Real = f64>: Sync {
    fn space(&self) -> &Space;

    fn components(&self) -> usize;

    /// Writes the traces of `field`. After that, [`Self::evaluate`] needs only the values of its own batch.
    fn prepare(&mut self, field: &[Pack<T>]);

    /// Sets `result` to the weak form for every test function of a batch, whose nodal values are `cell`. Without
    /// `data`, the boundary conditions are homogeneous.
    fn evaluate(
        &self,
        batch: usize,
        cell: &[Pack<T>],
        data: Option<&BoundaryData>,
        result: &mut [Pack<T>],
        scratch: Scratch,
    );

    /// Returns the buffer of the traces to the space's pool.
    fn release(&mut self);

    /// Sets `result` to A `field`, with homogeneous boundary conditions.
    fn apply(&mut self, field: &[Pack<T>], result: &mut [Pack<T>]) {
        self.prepare(field);
        self.space().batches.each(result, |batch, result, scratch| {
            let cell = &field[batch * result.len()..][..result.len()];
            prefetch::request_next(cell);
            self.evaluate(batch, cell, None, result, scratch);
        });
        self.release();
    }
}
