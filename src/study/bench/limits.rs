//! The two limits of the roofline model: peak arithmetic, and memory bandwidth.

use std::hint::black_box;

use eddyline_kernels::{Isa, LANES, Pack, add_scaled};

use super::workload::Workload;
use crate::parallel::Batches;

/// Enough independent sums to hide the latency of a multiply-add, and few enough for the registers of AVX2.
const CHAINS: usize = 6;
/// The multiply-adds on each sum in one task.
const ROUNDS: usize = 4096;
/// The pieces of work that the threads share.
const TASKS: usize = 64;
/// The packs that a task streams at a time.
const BLOCK: usize = 512;

/// Multiply-adds in double precision, each counted as two operations.
pub fn arithmetic(isa: Isa) -> Option<Workload> {
    let batches = Batches::new(TASKS, ROUNDS, 0, isa);
    let repeat = move || {
        batches.each((), |_, (), _| {
            isa.run_fused(
                #[inline(always)]
                |fused| {
                    let (mut sums, half) = black_box(([Pack::splat(1.0); CHAINS], Pack::splat(0.5)));
                    for _ in 0..ROUNDS {
                        for sum in &mut sums {
                            *sum = fused.mul_add(*sum, half, half);
                        }
                    }
                    black_box(sums);
                },
            );
        });
        Some(0)
    };
    Some(Workload { size: 2 * LANES * CHAINS * ROUNDS * TASKS, repeat: Box::new(repeat) })
}

/// y += a x, on two vectors of `bytes` together. Both are read and one is written.
pub fn stream(bytes: usize, isa: Isa) -> Option<Workload> {
    let packs = bytes / 2 / size_of::<Pack>();
    let (x, mut y) = (vec![Pack::splat(1.0); packs], vec![Pack::splat(1.0); packs]);
    let batches = Batches::new(packs / BLOCK, BLOCK, 0, isa);
    let repeat = move || {
        batches.each(
            &mut y[..],
            #[inline(always)]
            |block, y, _| add_scaled(y, 0.5, &x[block * BLOCK..]),
        );
        Some(0)
    };
    Some(Workload { size: bytes / 2 * 3, repeat: Box::new(repeat) })
}
