//! Working memory that each thread keeps, so that a step allocates nothing.

use std::cell::Cell;

use eddyline_kernels::{Pack, Real};

thread_local! {
    static MEMORY: Cell<Vec<Pack>> = const { Cell::new(Vec::new()) };
}

/// The unused part of a thread's working memory, from which buffers are taken as from a stack.
pub struct Scratch<'a>(&'a mut [Pack]);

impl<'a> Scratch<'a> {
    /// Calls `work` with at least `packs` packs of this thread's memory.
    pub fn with<R>(packs: usize, work: impl FnOnce(Scratch) -> R) -> R {
        let mut memory = MEMORY.take();
        if memory.len() < packs {
            memory.resize(packs, Pack::zero());
        }
        let result = work(Scratch(&mut memory));
        MEMORY.set(memory);
        result
    }

    /// Takes `count` packs, with arbitrary values.
    #[inline(always)]
    pub fn take<T: Real>(&mut self, count: usize) -> &'a mut [Pack<T>] {
        let needed = (count * size_of::<Pack<T>>()).div_ceil(size_of::<Pack>());
        let (taken, rest) = std::mem::take(&mut self.0).split_at_mut(needed);
        self.0 = rest;
        &mut Pack::reinterpret_mut(taken)[..count]
    }

    /// Lends all that is left to a callee, and gets it back afterwards.
    #[inline(always)]
    pub fn lend(&mut self) -> Scratch<'_> {
        Scratch(self.0)
    }

    /// All that is left, as packs with arbitrary values.
    #[inline(always)]
    pub fn rest<T: Real>(&mut self) -> &mut [Pack<T>] {
        Pack::reinterpret_mut(self.0)
    }
}
