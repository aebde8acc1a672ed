//! Sum factorisation: a 1D matrix applied along the axes of tensors whose first axis runs fastest.
//!
//! An input may hold several tensors in a row, such as the components of a vector. All of them are swept.

use crate::basis::Matrix;
use crate::line_kernel::{Strides, SweepJob, SweepKernel, Symmetry, any_size};
use crate::{Isa, Pack, Real};

/// What a sweep does with its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Store {
    /// Overwrite the output.
    Set,
    /// Add to the output.
    Add,
}

impl Store {
    /// For term `index` of a sum: the first overwrites the output, and the others add to it.
    pub fn term(index: usize) -> Self {
        if index == 0 { Self::Set } else { Self::Add }
    }
}

/// A 1D matrix, with the kernels that are compiled for its size and symmetry.
#[derive(Clone, Debug)]
pub struct Sweep<T: Real = f64> {
    rows: usize,
    columns: usize,
    coefficients: Vec<T>,
    kernels: [SweepKernel<T>; 2],
    isa: Isa,
}

impl<T: Real> Sweep<T> {
    /// Prepares `matrix` for this instruction set.
    pub fn new(matrix: &Matrix, isa: Isa) -> Self {
        let (rows, columns) = (matrix.rows(), matrix.columns());
        let (symmetry, kernels) = Some(symmetry_of(matrix))
            .and_then(|symmetry| Some((symmetry, T::kernels(rows, columns, symmetry)?)))
            .unwrap_or((Symmetry::None, [any_size::<T, false>, any_size::<T, true>]));
        let is_halved = matches!(symmetry, Symmetry::Even | Symmetry::Odd);
        let stored = if is_halved { even_and_odd_parts(matrix) } else { matrix.clone() };
        let coefficients = stored.entries().iter().map(|&entry| T::of(entry)).collect();
        Self { rows, columns, coefficients, kernels, isa }
    }

    /// Applies the matrix along `axis`, where the tensor has `rows` entries along each earlier axis.
    #[inline]
    pub fn along(&self, axis: usize, input: &[Pack<T>], output: &mut [Pack<T>], store: Store) {
        let inner = self.rows.pow(axis as u32);
        let (from, to) = (dense(inner, self.columns), dense(inner, self.rows));
        self.run(inner, input.len() / from.block, (input, from), (output, to), store);
    }

    /// Applies the matrix along each of the first `axes` axes. `scratch` must be twice as long as the longer of `input`
    /// and `output`.
    pub fn along_each_axis(
        &self,
        axes: usize,
        input: &[Pack<T>],
        output: &mut [Pack<T>],
        scratch: &mut [Pack<T>],
        store: Store,
    ) {
        let swept = |length: usize| length / self.columns * self.rows;
        if axes == 1 {
            return self.along(0, input, output, store);
        }
        let (first, rest) = scratch.split_at_mut(swept(input.len()));
        self.along(0, input, first, Store::Set);
        if axes == 2 {
            return self.along(1, first, output, store);
        }
        let second = &mut rest[..swept(first.len())];
        self.along(1, first, second, Store::Set);
        self.along(2, second, output, store);
    }

    /// Interpolates cells to their two faces across `axis`, by a matrix of two rows. The faces start `gap` packs apart.
    #[inline]
    pub fn to_faces(&self, axis: usize, cells: &[Pack<T>], faces: &mut [Pack<T>], gap: usize) {
        let inner = self.columns.pow(axis as u32);
        let (from, to) = (dense(inner, self.columns), Strides { entry: gap, block: inner });
        self.run(inner, cells.len() / from.block, (cells, from), (faces, to), Store::Set);
    }

    /// Lifts the two faces across `axis` into the cells, by a matrix of two columns. The faces start `gap` packs apart.
    #[inline]
    pub fn add_from_faces(&self, axis: usize, faces: &[Pack<T>], gap: usize, cells: &mut [Pack<T>]) {
        let inner = self.rows.pow(axis as u32);
        let (from, to) = (Strides { entry: gap, block: inner }, dense(inner, self.rows));
        self.run(inner, cells.len() / to.block, (faces, from), (cells, to), Store::Add);
    }

    #[inline]
    fn run(
        &self,
        inner: usize,
        outer: usize,
        (input, from): (&[Pack<T>], Strides),
        (output, to): (&mut [Pack<T>], Strides),
        store: Store,
    ) {
        let (columns, coefficients) = (self.columns, &self.coefficients[..]);
        crate::prefetch::advance();
        self.kernels[store as usize](
            self.isa,
            &mut SweepJob { columns, coefficients, inner, outer, input, from, output, to },
        );
    }
}

/// The strides of a tensor without gaps, with `inner` adjacent lines of `entries` entries in each block.
fn dense(inner: usize, entries: usize) -> Strides {
    Strides { entry: inner, block: inner * entries }
}

fn symmetry_of(matrix: &Matrix) -> Symmetry {
    let entries = || matrix.entries().iter();
    let tolerance = 1e-13 * entries().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
    let mirrors = |sign: f64| entries().zip(entries().rev()).all(|(a, b)| (a - sign * b).abs() <= tolerance);
    let has_modes_in_rows = |matrix: &Matrix| {
        (0..matrix.rows()).all(|i| {
            let (row, sign) = (matrix.row(i), if i < matrix.columns().div_ceil(2) { 1.0 } else { -1.0 });
            row.iter().zip(row.iter().rev()).all(|(a, b)| (a - sign * b).abs() <= tolerance)
        })
    };
    match (mirrors(1.0), mirrors(-1.0)) {
        (true, _) => Symmetry::Even,
        (_, true) => Symmetry::Odd,
        _ if has_modes_in_rows(matrix) => Symmetry::ToModes,
        _ if has_modes_in_rows(&matrix.transpose()) => Symmetry::FromModes,
        _ => Symmetry::None,
    }
}

/// The even-odd decomposition: the upper half of the matrix, as it acts on the sums uⱼ + uₙ₋ⱼ and then on the
/// differences uⱼ − uₙ₋ⱼ.
fn even_and_odd_parts(matrix: &Matrix) -> Matrix {
    let (last, half) = (matrix.columns() - 1, matrix.columns().div_ceil(2));
    Matrix::from_fn(matrix.rows().div_ceil(2), matrix.columns(), |i, j| match j.checked_sub(half) {
        None => (matrix[(i, j)] + matrix[(i, last - j)]) / 2.0,
        Some(j) => (matrix[(i, j)] - matrix[(i, last - j)]) / 2.0,
    })
}

/// The entries of [`even_and_odd_parts`], by rows and in the precision `T`.
pub(crate) fn even_odd_coefficients<T: Real>(matrix: &Matrix) -> Vec<T> {
    even_and_odd_parts(matrix).entries().iter().map(|&entry| T::of(entry)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::LANES;

    fn scattered(index: usize) -> f64 {
        ((index * index + 1) as f64).sin()
    }

    /// Compares a 3D sweep with the product written out, for every size and symmetry.
    fn check_against_plain_sums<T: Real>(tolerance: f64) {
        for (rows, columns) in (2..=11).flat_map(|rows| (2..=11).map(move |columns| (rows, columns))) {
            for kind in 0..5 {
                let entry = |i: usize, j: usize| scattered(i * columns + j);
                let parity = |index: usize, count: usize| if index < count.div_ceil(2) { 1.0 } else { -1.0 };
                let matrix = Matrix::from_fn(rows, columns, |i, j| match kind {
                    3 => entry(i, j) + parity(i, columns) * entry(i, columns - 1 - j),
                    4 => entry(i, j) + parity(j, rows) * entry(rows - 1 - i, j),
                    _ => entry(i, j) + (kind as f64 - 1.0) * entry(rows - 1 - i, columns - 1 - j),
                });
                let input: Vec<Pack<T>> = (0..rows * columns * 3)
                    .map(|point| Pack::from_fn(|lane| T::of(scattered(point * LANES + lane))))
                    .collect();
                for isa in Isa::available() {
                    let sweep = Sweep::new(&matrix, isa);
                    let mut output = vec![Pack::splat(T::nan()); rows * rows * 3];
                    sweep.along(1, &input, &mut output, Store::Set);
                    sweep.along(1, &input, &mut output, Store::Add);
                    for (point, result) in output.iter().enumerate() {
                        let (x, y, z) = (point % rows, point / rows % rows, point / rows / rows);
                        for lane in 0..LANES {
                            let term = |j: usize| matrix[(y, j)] * input[x + rows * (j + columns * z)][lane].widen();
                            let error = result[lane].widen() - 2.0 * (0..columns).map(term).sum::<f64>();
                            assert!(error.abs() < tolerance, "{rows} x {columns}, {kind}, {}", isa.name());
                        }
                    }
                }
            }
        }
    }

    #[test]
    fn every_instruction_set_gives_the_plain_product() {
        check_against_plain_sums::<f64>(1e-13);
        check_against_plain_sums::<f32>(2e-5);
    }
}
