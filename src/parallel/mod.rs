//! Loops and reductions over batches, shared among threads and ranks.
//!
//! Every reduction follows one binary tree over the batches, so its bits do not depend on the number of threads.

mod halo;
mod launch;
#[cfg(feature = "mpi")]
mod mpi;
mod pool;
mod route;
mod scratch;
mod share;
#[cfg(test)]
pub mod testing;
mod world;

use std::ops::Range;

use eddyline_kernels::{Isa, prefetch};

pub use halo::Halo;
pub use launch::{Launch, LaunchError, announced};
pub use pool::Pool;
pub use route::Route;
pub use scratch::Scratch;
pub use share::Share;
pub use world::{Reduction, Traffic, World};

/// A task of fewer packs than this costs more to hand to another thread than to do.
const SMALLEST_TASK: usize = 512;
/// The hundred or so scalar fields of a step fit in a usual last cache if each has at most this many packs.
const MOST_CACHED_PACKS: usize = 6000;
const TASKS_PER_THREAD: usize = 4;

/// A loop over batches. Its body gets the batch's number, its equal share of each output, and scratch memory.
///
/// Mark the body `#[inline(always)]`, so that it is compiled for the instruction set.
#[derive(Clone, Copy, Debug)]
pub struct Batches {
    pub count: usize,
    pub isa: Isa,
    /// The ranks that its sums span.
    pub world: World,
    fewest_per_task: usize,
    scratch_packs: usize,
    overflows_cache: bool,
}

impl Batches {
    /// A loop over `count` batches of about `packs` packs, whose body takes at most `scratch_packs` of scratch.
    pub fn new(count: usize, packs: usize, scratch_packs: usize, isa: Isa) -> Self {
        let (fewest_per_task, overflows_cache) =
            (SMALLEST_TASK.div_ceil(packs.max(1)), count * packs > MOST_CACHED_PACKS);
        Self { count, isa, world: World::SERIAL, fewest_per_task, scratch_packs, overflows_cache }
    }

    /// The same loop, as this rank's part of a larger one.
    pub fn across(self, world: World) -> Self {
        Self { world, ..self }
    }

    /// The same loop over another number of batches.
    pub fn over(self, count: usize) -> Self {
        Self { count, ..self }
    }

    pub fn with_more_scratch(self, packs: usize) -> Self {
        Self { scratch_packs: self.scratch_packs + packs, ..self }
    }

    pub fn each<S: Share>(&self, outputs: S, body: impl Fn(usize, S, Scratch) + Sync) {
        self.reduce(outputs, body, |(), ()| ());
    }

    pub fn sum<S: Share>(&self, outputs: S, body: impl Fn(usize, S, Scratch) -> f64 + Sync) -> f64 {
        self.world.sum(self.reduce(outputs, body, |a, b| a + b))
    }

    pub fn sums<S: Share, const N: usize>(
        &self,
        outputs: S,
        body: impl Fn(usize, S, Scratch) -> [f64; N] + Sync,
    ) -> [f64; N]
    where
        [f64; N]: Default,
    {
        self.world.sums(self.reduce(outputs, body, |a, b| std::array::from_fn(|i| a[i] + b[i])))
    }

    /// Joins the results of this rank's bodies in a fixed order. With no batches, the result is the default.
    pub fn reduce<S: Share, R: Default + Send>(
        &self,
        outputs: S,
        body: impl Fn(usize, S, Scratch) -> R + Sync,
        join: fn(R, R) -> R,
    ) -> R {
        let leaf = |batch: usize, share: S| {
            prefetch::begin(self.overflows_cache);
            share.prefetch_next();
            Scratch::with(self.scratch_packs, |scratch| {
                self.isa.run(
                    #[inline(always)]
                    || body(batch, share, scratch),
                )
            })
        };
        let per_task = match rayon::current_num_threads() {
            1 => self.count,
            threads => self.count.div_ceil(threads * TASKS_PER_THREAD).max(self.fewest_per_task),
        };
        descend(0..self.count, outputs, per_task, &leaf, join)
    }
}

fn descend<S: Share, R: Default + Send>(
    batches: Range<usize>,
    outputs: S,
    per_task: usize,
    leaf: &(dyn Fn(usize, S) -> R + Sync),
    join: fn(R, R) -> R,
) -> R {
    let count = batches.len();
    match count {
        0 => return R::default(),
        1 => return leaf(batches.start, outputs),
        _ => {}
    }
    let middle = batches.start + count / 2;
    let (left, right) = outputs.split(count / 2, count);
    let left = || descend(batches.start..middle, left, per_task, leaf, join);
    let right = || descend(middle..batches.end, right, per_task, leaf, join);
    let (left, right) = if count > per_task { rayon::join(left, right) } else { (left(), right()) };
    join(left, right)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_have_the_same_bits_on_any_number_of_threads() {
        let run = |threads: usize| {
            let mut owners = vec![0; 3 * 101];
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let sum = pool.install(|| {
                Batches::new(101, SMALLEST_TASK, 0, Isa::best()).sum(&mut owners[..], |batch, share, _| {
                    share.fill(batch);
                    (batch as f64).exp().sin() * 1.3f64.powi(batch as i32 % 40)
                })
            });
            assert!(owners.iter().enumerate().all(|(at, &owner)| owner == at / 3));
            sum.to_bits()
        };
        assert_eq!([run(2), run(3), run(7)], [run(1); 3]);
    }
}
