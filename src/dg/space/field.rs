//! Nodal values, stored by batch, then component, then node.

use std::ops::{Deref, DerefMut};

use eddyline_kernels::{Pack, Real, prefetch};

/// Values for every batch. Lanes that hold no cell stay zero.
#[derive(Clone, Debug, Default)]
pub struct Field<T: Real = f64> {
    /// The batches of this rank, and then any ghost batches.
    packs: Vec<Pack<T>>,
    /// The number of packs before the ghosts.
    own: usize,
    width: usize,
}

impl<T: Real> Field<T> {
    /// A field of zeros, with `width` packs in each batch.
    pub fn zeros(batches: usize, width: usize) -> Self {
        Self::with_ghosts(batches, 0, width)
    }

    /// As [`Self::zeros`], followed by ghost batches for copies of other ranks' values. Only [`Self::batch`],
    /// [`Self::whole`] and their mutable forms reach those.
    pub fn with_ghosts(batches: usize, ghosts: usize, width: usize) -> Self {
        Self { packs: vec![Pack::zero(); (batches + ghosts) * width], own: batches * width, width }
    }

    /// All packs, the ghosts included.
    #[inline(always)]
    pub fn whole(&self) -> &[Pack<T>] {
        &self.packs
    }

    pub fn whole_mut(&mut self) -> &mut [Pack<T>] {
        &mut self.packs
    }

    /// The number of packs in a batch.
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub fn batch(&self, batch: usize) -> &[Pack<T>] {
        &self.packs[batch * self.width..][..self.width]
    }

    /// As [`Self::batch`], and prefetches the next batch. Call it once for a field in a loop body.
    #[inline(always)]
    pub fn stream(&self, batch: usize) -> &[Pack<T>] {
        prefetch::request_next(self.batch(batch));
        self.batch(batch)
    }

    pub fn batch_mut(&mut self, batch: usize) -> &mut [Pack<T>] {
        &mut self.packs[batch * self.width..][..self.width]
    }

    /// The packs of this rank, as the output of a loop over batches.
    pub fn all(&mut self) -> &mut [Pack<T>] {
        &mut self.packs[..self.own]
    }
}

impl<T: Real> Deref for Field<T> {
    type Target = [Pack<T>];
    fn deref(&self) -> &[Pack<T>] {
        &self.packs[..self.own]
    }
}

impl<T: Real> DerefMut for Field<T> {
    fn deref_mut(&mut self) -> &mut [Pack<T>] {
        &mut self.packs[..self.own]
    }
}
