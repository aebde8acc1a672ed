//! Packs whose lanes come from different places.

use crate::{Isa, LANES, Pack, Real};

/// Fills each lane of `target` from one lane of its own source.
pub fn gather_lanes<T: Real>(isa: Isa, sources: [(&[Pack<T>], usize); LANES], target: &mut [Pack<T>]) {
    assert!(sources.iter().all(|&(packs, lane)| packs.len() >= target.len() && lane < LANES));
    let first = sources[0].0;
    if sources.iter().all(|source| source.0.as_ptr() == first.as_ptr())
        && permute(isa, first, sources.map(|source| source.1), target)
    {
        return;
    }
    for (at, pack) in target.iter_mut().enumerate() {
        // SAFETY: the assertion covers both indices.
        *pack = Pack::from_fn(|i| unsafe { *sources[i].0.get_unchecked(at).lanes.get_unchecked(sources[i].1) });
    }
}

/// Reorders the lanes of one source within registers. Returns false if this instruction set cannot.
#[cfg(target_arch = "x86_64")]
fn permute<T: Real>(isa: Isa, source: &[Pack<T>], lanes: [usize; LANES], target: &mut [Pack<T>]) -> bool {
    use std::arch::x86_64::__m256;

    let simd = match isa {
        Isa::Portable => return false,
        Isa::Avx2(simd) => simd,
        Isa::Avx512(simd) => *simd,
    };
    // SAFETY: a pack is one or two registers of plain numbers, and is aligned as strictly.
    let (source, target) = unsafe { (source.align_to::<__m256>().1, target.align_to_mut::<__m256>().1) };
    // For each 32-bit word of the result, the word of the source that it takes.
    let words = size_of::<T>() / 4;
    let [low, high]: [[u32; 8]; 2] =
        [0, 8].map(|first| std::array::from_fn(|i| (lanes[(first + i) / words % LANES] * words + i % words) as u32));
    simd.vectorize(
        #[inline(always)]
        || {
            let reorder =
                |register, indices: [u32; 8]| simd.avx2._mm256_permutevar8x32_ps(register, pulp::cast(indices));
            if words == 1 {
                return target.iter_mut().zip(source).for_each(|(target, &source)| *target = reorder(source, low));
            }
            let [from_second_low, from_second_high] =
                [low, high].map(|indices| pulp::cast(indices.map(|word| (word / 8) << 31)));
            for (target, source) in target.chunks_exact_mut(2).zip(source.chunks_exact(2)) {
                target[0] =
                    simd.avx._mm256_blendv_ps(reorder(source[0], low), reorder(source[1], low), from_second_low);
                target[1] =
                    simd.avx._mm256_blendv_ps(reorder(source[0], high), reorder(source[1], high), from_second_high);
            }
        },
    );
    true
}

#[cfg(not(target_arch = "x86_64"))]
fn permute<T: Real>(_: Isa, _: &[Pack<T>], _: [usize; LANES], _: &mut [Pack<T>]) -> bool {
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: Real>() {
        let packs: Vec<Pack<T>> = (0..9).map(|at| Pack::from_fn(|lane| T::of((at * LANES + lane) as f64))).collect();
        let lanes = [5, 0, 7, 7, 2, 4, 1, 3];
        for (isa, starts) in
            Isa::available().into_iter().flat_map(|isa| [(isa, [2; 8]), (isa, [0, 6, 1, 1, 3, 0, 2, 5])])
        {
            let mut target = [Pack::zero(); 3];
            gather_lanes(isa, std::array::from_fn(|i| (&packs[starts[i]..], lanes[i])), &mut target);
            assert_eq!(
                target,
                [0, 1, 2].map(|at| Pack::from_fn(|i| packs[starts[i] + at][lanes[i]])),
                "{}",
                isa.name()
            );
        }
    }

    #[test]
    fn every_instruction_set_gathers_the_named_lanes() {
        check::<f32>();
        check::<f64>();
    }
}
