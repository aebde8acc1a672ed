//! A supernodal Cholesky factor in single precision, laid out so that a solve streams through it.
//!
//! A supernode's columns [L₁₁; L₂₁] are stored as the panel [L₁₁⁻¹; −L₂₁ L₁₁⁻¹], which makes each of its two triangular
//! solves one product.

use eddyline_kernels::{Fused, LANES, Pack};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::sparse::linalg::cholesky::supernodal::{SupernodalLltRef, SymbolicSupernodalCholesky};
use faer::{Mat, Par};

use crate::parallel::Scratch;

/// The sparsity pattern, which the factors of all planes share.
pub struct SupernodePattern(Vec<Supernode>);

struct Supernode {
    /// The index of its first column.
    first: usize,
    columns: usize,
    /// The rows of L₂₁.
    below: Vec<u32>,
}

impl Supernode {
    /// The number of packs in a whole column of the panel. Those above the diagonal are not stored.
    fn height(&self) -> usize {
        (self.columns + self.below.len()).div_ceil(LANES)
    }

    fn packs(&self) -> usize {
        (0..self.columns).map(|column| self.height() - column / LANES).sum()
    }
}

impl SupernodePattern {
    pub fn new(structure: &SymbolicSupernodalCholesky<u32>) -> Self {
        let supernode = |index: usize| {
            let first = structure.supernode(index).start();
            let columns = structure.supernode_end()[index] as usize - first;
            Supernode { first, columns, below: structure.supernode(index).pattern().to_vec() }
        };
        Self((0..structure.n_supernodes()).map(supernode).collect())
    }

    pub fn entries(&self) -> usize {
        LANES * self.0.iter().map(Supernode::packs).sum::<usize>()
    }
}

pub struct Panels(Vec<Pack<f32>>);

impl Panels {
    pub fn new(factor: SupernodalLltRef<u32, f64>, pattern: &SupernodePattern) -> Self {
        let mut packs = Vec::with_capacity(pattern.entries() / LANES);
        for (index, supernode) in pattern.0.iter().enumerate() {
            let (columns, rows) = (supernode.columns, supernode.columns + supernode.below.len());
            let (diagonal, below) = factor.supernode(index).val().split_at_row(columns);
            let mut inverse = Mat::zeros(columns, columns);
            invert_lower_triangular(inverse.as_mut(), diagonal, Par::Seq);
            let below = below * &inverse;
            let entry = |row: usize, column: usize| match row.checked_sub(columns) {
                None => inverse[(row, column)],
                Some(_) if row >= rows => 0.0,
                Some(row) => -below[(row, column)],
            };
            // Entries decay fast in the high modes, and subnormal products would be slow.
            let single = |value: f64| if value.abs() < 1e-12 * inverse[(0, 0)].min(1.0) { 0.0 } else { value as f32 };
            for column in 0..columns {
                let pack = |at: usize| Pack::from_fn(|lane| single(entry(at * LANES + lane, column)));
                packs.extend((column / LANES..supernode.height()).map(pack));
            }
        }
        Self(packs)
    }

    /// x ← L⁻ᵀ L⁻¹ x, for each of `N` vectors.
    #[inline(always)]
    pub fn solve<const N: usize>(
        &self,
        pattern: &SupernodePattern,
        fused: Fused,
        mut vectors: [&mut [f32]; N],
        mut scratch: Scratch,
    ) {
        let packs = vectors[0].len().div_ceil(LANES);
        let mut work: [&mut [Pack<f32>]; N] = std::array::from_fn(|_| scratch.take(packs));
        let mut rest = &self.0[..];
        for supernode @ Supernode { first, columns, below } in &pattern.0 {
            let height = supernode.height();
            work.iter_mut().for_each(|sums| sums[..height].fill(Pack::zero()));
            for column in 0..*columns {
                let (entries, skipped);
                (skipped, (entries, rest)) = (column / LANES, rest.split_at(height - column / LANES));
                for (sums, vector) in work.iter_mut().zip(&vectors) {
                    let value = Pack::splat(vector[first + column]);
                    for (sum, &entry) in sums[skipped..].iter_mut().zip(entries) {
                        *sum = fused.mul_add(entry, value, *sum);
                    }
                }
            }
            for (sums, vector) in work.iter().zip(&mut vectors) {
                let (own, others) = Pack::flatten(sums).split_at(*columns);
                vector[*first..][..*columns].copy_from_slice(own);
                below.iter().zip(others).for_each(|(&row, sum)| vector[row as usize] += sum);
            }
        }

        let mut rest = &self.0[..];
        for supernode @ Supernode { first, columns, below } in pattern.0.iter().rev() {
            let height = supernode.height();
            for (known, vector) in work.iter_mut().zip(&vectors) {
                let (own, others) = Pack::flatten_mut(known).split_at_mut(*columns);
                own.copy_from_slice(&vector[*first..][..*columns]);
                others.iter_mut().zip(below).for_each(|(value, &row)| *value = vector[row as usize]);
            }
            for column in (0..*columns).rev() {
                let (entries, skipped);
                (skipped, (rest, entries)) = (column / LANES, rest.split_at(rest.len() + column / LANES - height));
                for (known, vector) in work.iter().zip(&mut vectors) {
                    let mut sum = Pack::zero();
                    for (&value, &entry) in known[skipped..height].iter().zip(entries).rev() {
                        sum = fused.mul_add(entry, value, sum);
                    }
                    vector[first + column] = sum.sum();
                }
            }
        }
    }
}
