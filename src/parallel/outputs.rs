//! Outputs that are divided equally among batches, so that no two threads write to one place.

use eddyline_kernels::prefetch;

/// Nothing, a mutable slice, or a tuple of them.
pub trait LoopOutputs: Sized + Send {
    /// The parts that belong to the first `first` of `count` batches, and to the rest.
    fn split(self, first: usize, count: usize) -> (Self, Self);

    /// Called on the part of one batch, prefetches the part of the next.
    fn prefetch_next(&self);
}

impl LoopOutputs for () {
    fn split(self, _: usize, _: usize) -> (Self, Self) {
        ((), ())
    }

    fn prefetch_next(&self) {}
}

impl<T: Send> LoopOutputs for &mut [T] {
    fn split(self, first: usize, count: usize) -> (Self, Self) {
        debug_assert!(self.len().is_multiple_of(count));
        self.split_at_mut(self.len() / count * first)
    }

    fn prefetch_next(&self) {
        prefetch::request_next(self);
    }
}

impl<A: LoopOutputs, B: LoopOutputs> LoopOutputs for (A, B) {
    fn split(self, first: usize, count: usize) -> (Self, Self) {
        let (a, b) = (self.0.split(first, count), self.1.split(first, count));
        ((a.0, b.0), (a.1, b.1))
    }

    fn prefetch_next(&self) {
        self.0.prefetch_next();
        self.1.prefetch_next();
    }
}

impl<A: LoopOutputs, B: LoopOutputs, C: LoopOutputs> LoopOutputs for (A, B, C) {
    fn split(self, first: usize, count: usize) -> (Self, Self) {
        let ((a, b), c) = ((self.0, self.1).split(first, count), self.2.split(first, count));
        ((a.0, a.1, c.0), (b.0, b.1, c.1))
    }

    fn prefetch_next(&self) {
        self.0.prefetch_next();
        self.1.prefetch_next();
        self.2.prefetch_next();
    }
}
