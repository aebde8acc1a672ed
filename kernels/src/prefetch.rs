//! Software prefetching of the next batch's data while this one is worked on. None of it affects any result.
//!
//! The hardware prefetcher follows a steady stream, but loses one that pauses for arithmetic. So a loop body queues
//! what the next batch will read with [`request`], and each kernel call fetches an equal part of the queue with
//! [`advance`].

use std::cell::{Cell, RefCell};

const CACHE_LINE_BYTES: usize = 64;
const MAX_STREAMS: usize = 32;

struct PrefetchQueue {
    /// The address of each stream's next cache line, and the number of lines left.
    streams: [(usize, usize); MAX_STREAMS],
    /// The streams from `first` up to `end` are still to be fetched.
    first: usize,
    end: usize,
    /// The cache lines requested during this batch.
    lines: usize,
    /// The calls of [`advance`] during this batch.
    advances: usize,
    /// `lines` / `advances` of the previous batch.
    lines_per_advance: usize,
}

thread_local! {
    static ENABLED: Cell<bool> = const { Cell::new(false) };
    static DESCENDS: Cell<bool> = const { Cell::new(false) };
    static QUEUE: RefCell<PrefetchQueue> = const {
        RefCell::new(PrefetchQueue { streams: [(0, 0); MAX_STREAMS], first: 0, end: 0, lines: 0, advances: 0, lines_per_advance: 0 })
    };
}

/// Starts a batch. Prefetching is enabled only if the loop's data overflow the cache, since otherwise it just costs
/// time. If the loop `descends`, the next batch is the one before.
pub fn begin(overflows_cache: bool, descends: bool) {
    DESCENDS.set(descends);
    QUEUE.with_borrow_mut(|queue| {
        queue.lines_per_advance = queue.lines.div_ceil(queue.advances.max(1));
        ENABLED.set(overflows_cache);
        (queue.first, queue.end, queue.lines, queue.advances) = (0, 0, 0, 0);
    });
}

/// Queues memory that the next batch will read.
#[inline]
pub fn request<V>(values: &[V]) {
    if ENABLED.get() {
        add(values.as_ptr().addr(), size_of_val(values));
    }
}

/// Queues the memory of equal length beside `values`, which in a field is the next batch.
#[inline]
pub fn request_next<V>(values: &[V]) {
    if ENABLED.get() {
        add(next(values.as_ptr().addr(), size_of_val(values)), size_of_val(values));
    }
}

/// The place that is one `stride` on in the direction of the loop. It may lie outside the data.
pub fn next(place: usize, stride: usize) -> usize {
    if DESCENDS.get() { place.wrapping_sub(stride) } else { place.wrapping_add(stride) }
}

fn add(address: usize, bytes: usize) {
    QUEUE.with_borrow_mut(|queue| {
        if let Some(stream) = queue.streams.get_mut(queue.end) {
            *stream = (address, bytes.div_ceil(CACHE_LINE_BYTES));
            queue.lines += stream.1;
            queue.end += 1;
        }
    });
}

/// Prefetches the next part of the queue.
#[inline(always)]
pub fn advance() {
    if ENABLED.get() {
        fetch_lines();
    }
}

#[inline(never)]
fn fetch_lines() {
    QUEUE.with_borrow_mut(|queue| {
        queue.advances += 1;
        let mut wanted = queue.lines_per_advance;
        while wanted > 0 && queue.first < queue.end {
            let (address, left) = &mut queue.streams[queue.first];
            let count = wanted.min(*left);
            (0..count).for_each(|line| fetch(address.wrapping_add(line * CACHE_LINE_BYTES)));
            (*address, *left, wanted) = (address.wrapping_add(count * CACHE_LINE_BYTES), *left - count, wanted - count);
            queue.first += usize::from(*left == 0);
        }
    });
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn fetch(address: usize) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    // SAFETY: a prefetch never faults, and every x86-64 processor has it.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(address)) }
}

#[cfg(not(target_arch = "x86_64"))]
fn fetch(_: usize) {}
