//! The parallel loop over batches.

use std::ops::Range;

use eddyline_kernels::{Isa, prefetch};

use super::outputs::LoopOutputs;
use super::scratch::Scratch;
use super::world::World;

/// A task of fewer packs than this costs more to hand to another thread than to do.
const SMALLEST_TASK: usize = 64;
/// The hundred or so scalar fields of a step fit in a usual L3 cache if each has at most this many packs.
const MAX_CACHED_PACKS: usize = 6000;
/// With coarser tasks a thread waits long enough at the end of a loop to fall asleep, and joins the next one late.
const TASKS_PER_THREAD: usize = 32;

/// A loop over batches. Its body gets the batch's index, its equal part of each output, and scratch memory.
///
/// Mark the body `#[inline(always)]`, so that it is compiled for the instruction set.
#[derive(Clone, Copy, Debug)]
pub struct Batches {
    pub count: usize,
    pub isa: Isa,
    /// The ranks over which [`Self::sum`] and [`Self::sums`] add.
    pub world: World,
    fewest_per_task: usize,
    scratch_packs: usize,
    overflows_cache: bool,
    descends: bool,
}

impl Batches {
    /// A loop over `count` batches of about `packs` packs, whose body takes at most `scratch_packs` of scratch.
    pub fn new(count: usize, packs: usize, scratch_packs: usize, isa: Isa) -> Self {
        let (fewest_per_task, overflows_cache) =
            (SMALLEST_TASK.div_ceil(packs.max(1)), count * packs > MAX_CACHED_PACKS);
        Self { count, isa, world: World::SERIAL, fewest_per_task, scratch_packs, overflows_cache, descends: false }
    }

    /// The same loop, with its sums taken over the ranks of `world`.
    pub fn across(self, world: World) -> Self {
        Self { world, ..self }
    }

    /// The same loop over another number of batches.
    pub fn over(self, count: usize) -> Self {
        Self { count, ..self }
    }

    /// The same loop from the last batch to the first. Between two ascending loops, each then starts on what the one
    /// before has left in the cache.
    pub fn descending(self) -> Self {
        Self { descends: true, ..self }
    }

    pub fn with_more_scratch(self, packs: usize) -> Self {
        Self { scratch_packs: self.scratch_packs + packs, ..self }
    }

    /// Runs `body` for every batch.
    pub fn each<S: LoopOutputs>(&self, outputs: S, body: impl Fn(usize, S, Scratch) + Sync) {
        self.reduce(outputs, body, |(), ()| ());
    }

    /// Runs `body` for every batch, and sums its results over all ranks.
    pub fn sum<S: LoopOutputs>(&self, outputs: S, body: impl Fn(usize, S, Scratch) -> f64 + Sync) -> f64 {
        self.world.sum(self.reduce(outputs, body, |a, b| a + b))
    }

    /// As [`Self::sum`], for several sums at once.
    pub fn sums<S: LoopOutputs, const N: usize>(
        &self,
        outputs: S,
        body: impl Fn(usize, S, Scratch) -> [f64; N] + Sync,
    ) -> [f64; N]
    where
        [f64; N]: Default,
    {
        self.world.sums(self.reduce(outputs, body, |a, b| std::array::from_fn(|i| a[i] + b[i])))
    }

    /// Runs `body` for every batch, and combines the results on this rank with `join`, in a fixed order. With no
    /// batches, the result is the default.
    pub fn reduce<S: LoopOutputs, R: Default + Send>(
        &self,
        outputs: S,
        body: impl Fn(usize, S, Scratch) -> R + Sync,
        join: fn(R, R) -> R,
    ) -> R {
        let leaf = |batch: usize, part: S| {
            prefetch::begin(self.overflows_cache, self.descends);
            part.prefetch_next();
            Scratch::with(self.scratch_packs, |scratch| {
                self.isa.run(
                    #[inline(always)]
                    || body(batch, part, scratch),
                )
            })
        };
        let per_task = match rayon::current_num_threads() {
            1 => self.count,
            threads => self.count.div_ceil(threads * TASKS_PER_THREAD).max(self.fewest_per_task),
        };
        reduce_tree(0..self.count, outputs, (per_task, self.descends), &leaf, join)
    }
}

/// Halves the range down to single batches. Ranges longer than `per_task` are offered to other threads.
fn reduce_tree<S: LoopOutputs, R: Default + Send>(
    batches: Range<usize>,
    outputs: S,
    schedule @ (per_task, descends): (usize, bool),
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
    let left = || reduce_tree(batches.start..middle, left, schedule, leaf, join);
    let right = || reduce_tree(middle..batches.end, right, schedule, leaf, join);
    let (left, right) = if descends {
        let (right, left) = if count > per_task { rayon::join(right, left) } else { (right(), left()) };
        (left, right)
    } else if count > per_task {
        rayon::join(left, right)
    } else {
        (left(), right())
    };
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
                Batches::new(101, SMALLEST_TASK, 0, Isa::best()).sum(&mut owners[..], |batch, part, _| {
                    part.fill(batch);
                    (batch as f64).exp().sin() * 1.3f64.powi(batch as i32 % 40)
                })
            });
            assert!(owners.iter().enumerate().all(|(at, &owner)| owner == at / 3));
            sum.to_bits()
        };
        assert_eq!([run(2), run(3), run(7)], [run(1); 3]);
    }
}
