//! Large buffers that operators use in turn, so that fewer of them compete for the cache.

use std::sync::{Mutex, PoisonError};

use eddyline_kernels::Pack;

#[derive(Debug, Default)]
pub struct BufferPool(Mutex<Vec<Vec<Pack>>>);

impl BufferPool {
    /// The buffer that was returned last, and so is likeliest to be cached, with at least `packs` packs of arbitrary
    /// values.
    pub fn borrow(&self, packs: usize) -> Vec<Pack> {
        let mut buffer = self.0.lock().unwrap_or_else(PoisonError::into_inner).pop().unwrap_or_default();
        if buffer.len() < packs {
            buffer = vec![Pack::zero(); packs];
        }
        buffer
    }

    pub fn put_back(&self, buffer: Vec<Pack>) {
        if !buffer.is_empty() {
            self.0.lock().unwrap_or_else(PoisonError::into_inner).push(buffer);
        }
    }
}
