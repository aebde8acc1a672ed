//! What an iterative solver needs of a linear operator.

use eddyline_kernels::{Pack, Real, prefetch};

use crate::dg::faces::BoundaryData;
use crate::dg::space::Space;
use crate::parallel::Scratch;

/// A weak form that is evaluated in two loops, so that a solver can fuse its own work into the second.
pub trait Operator<T: Real = f64>: Sync {
    fn space(&self) -> &Space;

    fn components(&self) -> usize;

    /// The first loop. After it, [`Self::evaluate`] reads no other batch of `field`.
    fn prepare(&mut self, field: &[Pack<T>]);

    /// The weak form for every test function of a batch, whose values are `cell`.
    fn evaluate(
        &self,
        batch: usize,
        cell: &[Pack<T>],
        data: Option<&BoundaryData>,
        result: &mut [Pack<T>],
        scratch: Scratch,
    );

    /// Gives up what [`Self::prepare`] wrote.
    fn release(&mut self);

    /// Both loops, with no boundary data.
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
