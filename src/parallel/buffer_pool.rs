//! The work arrays of a time step. Its stages use them in turn, which saves memory and keeps them in the cache.

use std::sync::{Mutex, MutexGuard, PoisonError};

use eddyline_kernels::Pack;

/// The free buffers, in the order in which they came back.
#[derive(Debug, Default)]
pub struct BufferPool(Mutex<Vec<Vec<Pack>>>);

impl BufferPool {
    /// The smallest free buffer with at least `packs` packs, and of those the likeliest to be cached. Its values are
    /// arbitrary. If none is that large, a new one replaces the largest.
    pub fn borrow(&self, packs: usize) -> Vec<Pack> {
        if packs == 0 {
            return Vec::new();
        }
        let mut free = self.free();
        let best = (0..free.len()).rev().min_by_key(|&at| (free[at].len() < packs, free[at].len().abs_diff(packs)));
        let fitting = best.map(|at| free.remove(at)).filter(|buffer| buffer.len() >= packs);
        let mut buffer = fitting.unwrap_or_else(|| vec![Pack::zero(); packs]);
        if cfg!(test) {
            // These bits are NaN in both precisions, so a value that is read before it is written fails a test.
            buffer.fill(Pack::splat(f64::from_bits(u64::MAX)));
        }
        buffer
    }

    pub fn put_back(&self, buffer: Vec<Pack>) {
        if !buffer.is_empty() {
            self.free().push(buffer);
        }
    }

    /// Frees the buffers between two steps, to make room for other work.
    pub fn clear(&self) {
        self.free().clear();
    }

    fn free(&self) -> MutexGuard<'_, Vec<Vec<Pack>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stages_share_buffers_and_the_pool_stops_growing() {
        let pool = BufferPool::default();
        let step = || {
            for stage in [&[3, 4, 4][..], &[2, 9], &[5, 1, 0]] {
                let held: Vec<_> = stage.iter().map(|&packs| pool.borrow(packs)).collect();
                assert!(held.iter().zip(stage).all(|(buffer, &packs)| buffer.len() >= packs));
                held.into_iter().for_each(|buffer| pool.put_back(buffer));
            }
            pool.free().iter().map(Vec::len).sum::<usize>()
        };
        assert_eq!([step(), step(), step()], [3 + 4 + 9; 3]);
    }
}
