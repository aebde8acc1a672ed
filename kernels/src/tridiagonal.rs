//! The Thomas algorithm: one tridiagonal matrix, factorised once and solved for many packs of right-hand sides.

use crate::{Fused, Isa, Pack};

/// The LU factors of a tridiagonal matrix that needs no pivoting, such as a diagonally dominant one.
#[derive(Clone, Debug)]
pub struct Tridiagonal {
    rows: Vec<LuRow>,
}

/// The sweeps are yᵢ = bᵢ + `forward` yᵢ₋₁ and xᵢ = `inverse_pivot` yᵢ + `backward` xᵢ₊₁.
#[derive(Clone, Copy, Debug)]
struct LuRow {
    forward: f64,
    inverse_pivot: f64,
    backward: f64,
}

impl Tridiagonal {
    /// The identity matrix of this size.
    pub fn identity(size: usize) -> Self {
        Self { rows: vec![LuRow { forward: 0.0, inverse_pivot: 1.0, backward: 0.0 }; size] }
    }

    /// Factorises the matrix whose row `i` is `entries(i)`: the subdiagonal, the diagonal and the superdiagonal.
    ///
    /// The two entries that fall outside the matrix have no effect.
    pub fn factorise(&mut self, entries: impl Fn(usize) -> [f64; 3]) {
        let mut above = LuRow { forward: 0.0, inverse_pivot: 0.0, backward: 0.0 };
        for (index, row) in self.rows.iter_mut().enumerate() {
            let [left, diagonal, right] = entries(index);
            let inverse_pivot = 1.0 / (diagonal + left * above.backward);
            *row = LuRow { forward: -left * above.inverse_pivot, inverse_pivot, backward: -right * inverse_pivot };
            above = *row;
        }
    }

    /// x ← A⁻¹ (x + `scale` source), for `N` vectors that lie one after another in `x` and in `source`.
    ///
    /// The vectors are swept together, so that each fills the latency of the others' recurrences.
    pub fn solve<const N: usize>(&self, isa: Isa, x: &mut [Pack], source: &[Pack], scale: f64) {
        isa.run_fused(
            #[inline(always)]
            |fused| self.sweep::<N>(fused, x, source, scale),
        );
    }

    #[inline(always)]
    fn sweep<const N: usize>(&self, fused: Fused, x: &mut [Pack], source: &[Pack], scale: f64) {
        let size = self.rows.len();
        assert!(x.len() == N * size && source.len() == N * size);

        let mut previous = [Pack::zero(); N];
        for (index, &LuRow { forward, .. }) in self.rows.iter().enumerate() {
            for (vector, value) in previous.iter_mut().enumerate() {
                let at = vector * size + index;
                *value =
                    fused.mul_add(Pack::splat(forward), *value, fused.mul_add(Pack::splat(scale), source[at], x[at]));
                x[at] = *value;
            }
        }

        let mut previous = [Pack::zero(); N];
        for (index, &LuRow { inverse_pivot, backward, .. }) in self.rows.iter().enumerate().rev() {
            for (vector, value) in previous.iter_mut().enumerate() {
                let at = vector * size + index;
                *value = fused.mul_add(Pack::splat(backward), *value, x[at] * inverse_pivot);
                x[at] = *value;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_solves_the_system() {
        let entries = |row: usize| [-1.0 - (row as f64).sin(), 5.0 + row as f64, (row as f64).cos()];
        let wave = |at: usize| Pack::from_fn(|lane| ((at * at + 3 * lane) as f64).sin());
        for size in [1, 2, 17] {
            let mut matrix = Tridiagonal::identity(size);
            matrix.factorise(entries);
            let start: Vec<Pack> = (0..3 * size).map(wave).collect();
            let source: Vec<Pack> = (100..100 + 3 * size).map(wave).collect();
            for isa in Isa::available() {
                let mut x = start.clone();
                matrix.solve::<3>(isa, &mut x, &source, 0.3);
                for at in 0..3 * size {
                    let row = at % size;
                    let [left, diagonal, right] = entries(row);
                    let before = if row > 0 { x[at - 1] * left } else { Pack::zero() };
                    let after = if row + 1 < size { x[at + 1] * right } else { Pack::zero() };
                    let residual = before + x[at] * diagonal + after - start[at] - source[at] * 0.3;
                    assert!(residual.abs().sum() < 1e-14, "{}, row {row} of {size}", isa.name());
                }
            }
        }
    }
}
