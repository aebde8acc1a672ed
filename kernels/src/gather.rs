//! Gathers and permutations across the lanes of packs, by which a batch reads neighbours that sit in other lanes.

use crate::{Isa, LANES, Pack, Real};

/// Fills lane `i` of `target` from `sources[i]`, which is a slice of packs and the lane to read in it.
pub fn gather_lanes<T: Real>(sources: [(&[Pack<T>], usize); LANES], target: &mut [Pack<T>]) {
    assert!(sources.iter().all(|&(packs, lane)| packs.len() >= target.len() && lane < LANES));
    for (at, pack) in target.iter_mut().enumerate() {
        // SAFETY: every source is asserted to be as long as `target`, and its lane to be below `LANES`.
        *pack = Pack::from_fn(|i| unsafe { *sources[i].0.get_unchecked(at).lanes.get_unchecked(sources[i].1) });
    }
}

/// Fills lane `i` of `target` from lane `lanes[i]` of `source`.
pub fn permute_lanes<T: Real>(isa: Isa, source: &[Pack<T>], lanes: &[u8; LANES], target: &mut [Pack<T>]) {
    match isa {
        Isa::Portable => {
            for (target, source) in target.iter_mut().zip(source) {
                *target = Pack::from_fn(|lane| source[usize::from(lanes[lane]) % LANES]);
            }
        }
        #[cfg(target_arch = "x86_64")]
        Isa::Avx512(simd) if size_of::<T>() == 8 => simd.vectorize(
            #[inline(always)]
            || {
                let indices = simd.avx512f._mm512_cvtepu8_epi64(pulp::cast([*lanes; 2]));
                // SAFETY: a pack of f64 has the size and alignment of `__m512d`, and any bits are valid for both.
                let (source, target) = unsafe { (source.align_to().1, target.align_to_mut().1) };
                for (target, &source) in target.iter_mut().zip(source) {
                    *target = simd.avx512f._mm512_permutexvar_pd(indices, source);
                }
            },
        ),
        #[cfg(target_arch = "x86_64")]
        Isa::Avx512(simd) => permute_words(*simd, source, lanes, target),
        #[cfg(target_arch = "x86_64")]
        Isa::Avx2(simd) => permute_words(simd, source, lanes, target),
    }
}

/// [`permute_lanes`] with AVX2, which permutes 32-bit words within one 256-bit register.
#[cfg(target_arch = "x86_64")]
fn permute_words<T: Real>(simd: pulp::x86::V3, source: &[Pack<T>], lanes: &[u8; LANES], target: &mut [Pack<T>]) {
    use std::arch::x86_64::__m256;

    // SAFETY: a pack is one (f32) or two (f64) aligned `__m256`, and any bits are valid for both.
    let (source, target) = unsafe { (source.align_to::<__m256>().1, target.align_to_mut::<__m256>().1) };
    simd.vectorize(
        #[inline(always)]
        || {
            // For each 32-bit word of the result, the word of the source that it takes, and whether that is in its second register.
            let (per_lane, mut words, mut in_second) = (size_of::<T>() / 4, [[0u32; 8]; 2], [[0u32; 8]; 2]);
            for word in 0..LANES * per_lane {
                let from = u32::from(lanes[word / per_lane]) * per_lane as u32 + (word % per_lane) as u32;
                (words[word / 8][word % 8], in_second[word / 8][word % 8]) = (from, (from / 8) << 31);
            }
            let reorder = |register, half: usize| simd.avx2._mm256_permutevar8x32_ps(register, pulp::cast(words[half]));
            if per_lane == 1 {
                return target.iter_mut().zip(source).for_each(|(target, &source)| *target = reorder(source, 0));
            }
            for (target, source) in target.chunks_exact_mut(2).zip(source.chunks_exact(2)) {
                for half in 0..2 {
                    let (first, second) = (reorder(source[0], half), reorder(source[1], half));
                    target[half] = simd.avx._mm256_blendv_ps(first, second, pulp::cast(in_second[half]));
                }
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: Real>() {
        let packs: Vec<Pack<T>> = (0..9).map(|at| Pack::from_fn(|lane| T::of((at * LANES + lane) as f64))).collect();
        let lanes = [5, 0, 7, 7, 2, 4, 1, 3];
        let (starts, mut target) = ([0, 6, 1, 1, 3, 0, 2, 5], [Pack::zero(); 3]);
        gather_lanes(std::array::from_fn(|i| (&packs[starts[i]..], lanes[i])), &mut target);
        assert_eq!(target, [0, 1, 2].map(|at| Pack::from_fn(|i| packs[starts[i] + at][lanes[i]])));
        for isa in Isa::available() {
            permute_lanes(isa, &packs, &lanes.map(|lane| lane as u8), &mut target);
            assert_eq!(target, [0, 1, 2].map(|at| Pack::from_fn(|i| packs[at][lanes[i]])), "{}", isa.name());
        }
    }

    #[test]
    fn every_instruction_set_gathers_the_named_lanes() {
        check::<f32>();
        check::<f64>();
    }
}
