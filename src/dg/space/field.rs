//! Nodal values, stored by batch, then component, then node.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use eddyline_kernels::{Pack, Real, prefetch};

use crate::parallel::BufferPool;

/// Values for every batch. Lanes that hold no cell stay zero.
#[derive(Clone, Debug, Default)]
pub struct Field<T: Real = f64> {
    /// The batches of this rank, and then any ghost batches. Both precisions keep them in packs of `f64`, so that they
    /// can share a [`BufferPool`].
    storage: Vec<Pack>,
    /// The number of packs before the ghosts, and with them.
    own: usize,
    whole: usize,
    width: usize,
    precision: PhantomData<T>,
}

impl<T: Real> Field<T> {
    /// A field of zeros, with `width` packs in each batch.
    pub fn zeros(batches: usize, width: usize) -> Self {
        Self::with_ghosts(batches, 0, width)
    }

    /// As [`Self::zeros`], followed by ghost batches for copies of other ranks' values. Only [`Self::batch`],
    /// [`Self::whole`] and their mutable forms reach those.
    pub fn with_ghosts(batches: usize, ghosts: usize, width: usize) -> Self {
        let mut field = Self::unallocated(batches, ghosts, width);
        field.allocate();
        field
    }

    /// A field of that shape with no memory. It has no values until [`Self::allocate`] or [`Self::borrow_from`].
    pub fn unallocated(batches: usize, ghosts: usize, width: usize) -> Self {
        let (own, whole) = (batches * width, (batches + ghosts) * width);
        Self { storage: Vec::new(), own, whole, width, precision: PhantomData }
    }

    pub fn is_allocated(&self) -> bool {
        !self.storage.is_empty()
    }

    /// Gives a field that has no memory its own, filled with zeros.
    pub fn allocate(&mut self) {
        if !self.is_allocated() {
            self.storage = vec![Pack::zero(); self.storage_packs()];
        }
    }

    /// Gives a field that has no memory a buffer of the pool. Its values are arbitrary, also in lanes with no cell.
    pub fn borrow_from(&mut self, pool: &BufferPool) {
        if !self.is_allocated() {
            self.storage = pool.borrow(self.storage_packs());
        }
    }

    /// Gives up the memory, and with it the values.
    pub fn return_to(&mut self, pool: &BufferPool) {
        pool.put_back(std::mem::take(&mut self.storage));
    }

    fn storage_packs(&self) -> usize {
        (self.whole * size_of::<T>()).div_ceil(size_of::<f64>())
    }

    /// All packs, the ghosts included.
    #[inline(always)]
    pub fn whole(&self) -> &[Pack<T>] {
        &Pack::reinterpret(&self.storage)[..self.whole]
    }

    #[inline(always)]
    pub fn whole_mut(&mut self) -> &mut [Pack<T>] {
        &mut Pack::reinterpret_mut(&mut self.storage)[..self.whole]
    }

    /// The number of packs in a batch.
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub fn batch(&self, batch: usize) -> &[Pack<T>] {
        &Pack::reinterpret(&self.storage)[batch * self.width..][..self.width]
    }

    /// As [`Self::batch`], and prefetches the next batch. Call it once for a field in a loop body.
    #[inline(always)]
    pub fn stream(&self, batch: usize) -> &[Pack<T>] {
        prefetch::request_next(self.batch(batch));
        self.batch(batch)
    }

    pub fn batch_mut(&mut self, batch: usize) -> &mut [Pack<T>] {
        let width = self.width;
        &mut self.whole_mut()[batch * width..][..width]
    }

    /// The packs of this rank, as the output of a loop over batches.
    pub fn all(&mut self) -> &mut [Pack<T>] {
        &mut Pack::reinterpret_mut(&mut self.storage)[..self.own]
    }
}

impl<T: Real> Deref for Field<T> {
    type Target = [Pack<T>];
    fn deref(&self) -> &[Pack<T>] {
        &Pack::reinterpret(&self.storage)[..self.own]
    }
}

impl<T: Real> DerefMut for Field<T> {
    fn deref_mut(&mut self) -> &mut [Pack<T>] {
        self.all()
    }
}
