//! Fetching the next batch's data into the cache while this one is worked on.
//!
//! The processor's own prefetcher follows a steady stream, but loses one that pauses for arithmetic. So a loop body names
//! what the next will need, and every kernel asks for a share of that as it starts. None of this affects any result.

use std::cell::{Cell, RefCell};

const LINE: usize = 64;
const MOST_STREAMS: usize = 32;

struct Queue {
    /// The address of each stream's next cache line, and the number of lines left.
    streams: [(usize, usize); MOST_STREAMS],
    first: usize,
    end: usize,
    /// The lines named and the shares asked for in this batch.
    lines: usize,
    shares: usize,
    /// The lines in a share, judged by the last batch.
    share: usize,
}

thread_local! {
    static ENABLED: Cell<bool> = const { Cell::new(false) };
    static QUEUE: RefCell<Queue> = const {
        RefCell::new(Queue { streams: [(0, 0); MOST_STREAMS], first: 0, end: 0, lines: 0, shares: 0, share: 0 })
    };
}

/// Marks the start of a batch. Prefetching only costs time unless the loop `overflows` the cache.
pub fn begin(overflows: bool) {
    QUEUE.with_borrow_mut(|queue| {
        queue.share = queue.lines.div_ceil(queue.shares.max(1));
        ENABLED.set(overflows);
        (queue.first, queue.end, queue.lines, queue.shares) = (0, 0, 0, 0);
    });
}

/// Names memory that the next batch needs.
pub fn expect<V>(values: &[V]) {
    add(values.as_ptr().addr(), size_of_val(values));
}

/// Names as much memory again, after these values.
pub fn expect_next<V>(values: &[V]) {
    add(values.as_ptr_range().end.addr(), size_of_val(values));
}

fn add(address: usize, bytes: usize) {
    QUEUE.with_borrow_mut(|queue| {
        if let Some(stream) = queue.streams.get_mut(queue.end) {
            *stream = (address, bytes.div_ceil(LINE));
            queue.lines += stream.1;
            queue.end += 1;
        }
    });
}

/// Asks for the next share.
#[inline(always)]
pub fn advance() {
    if ENABLED.get() {
        fetch_share();
    }
}

#[inline(never)]
fn fetch_share() {
    QUEUE.with_borrow_mut(|queue| {
        queue.shares += 1;
        let mut wanted = queue.share;
        while wanted > 0 && queue.first < queue.end {
            let (address, left) = &mut queue.streams[queue.first];
            let count = wanted.min(*left);
            (0..count).for_each(|line| fetch(*address + line * LINE));
            (*address, *left, wanted) = (*address + count * LINE, *left - count, wanted - count);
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
