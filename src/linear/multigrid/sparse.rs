//! Sparse matrices by rows, for the coarsest levels.

use eddyline_kernels::{LANES, Pack};
use faer::Par;
use faer::sparse::linalg::matmul::sparse_sparse_matmul;
use faer::sparse::{SparseColMat, Triplet};

use super::nodes::CHUNK;

/// A matrix, held as the columns of its transpose.
pub struct SparseMatrix(pub SparseColMat<u32, f64>);

impl SparseMatrix {
    /// Entries at the same place are summed.
    pub fn from_entries(rows: usize, columns: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        let triplets: Vec<_> =
            entries.into_iter().map(|(row, column, value)| Triplet::new(column as u32, row as u32, value)).collect();
        Self(SparseColMat::try_new_from_triplets(columns, rows, &triplets).expect("entries lie within the matrix"))
    }

    pub fn rows(&self) -> usize {
        self.0.ncols()
    }

    /// The columns and values of one row; nothing past the last.
    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = if row < self.rows() { self.0.col_range(row) } else { 0..0 };
        self.0.row_idx()[range.clone()]
            .iter()
            .zip(&self.0.val()[range])
            .map(|(&column, &value)| (column as usize, value))
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.rows()).flat_map(|row| self.row(row).map(move |(column, value)| (row, column, value)))
    }

    pub fn transpose(&self) -> Self {
        Self::from_entries(self.0.nrows(), self.rows(), self.entries().map(|(row, column, value)| (column, row, value)))
    }

    pub fn times(&self, right: &Self) -> Self {
        Self(
            sparse_sparse_matmul(right.0.as_ref(), self.0.as_ref(), 1.0, Par::Seq).expect("the product fits in memory"),
        )
    }

    /// The pack `at` of one chunk of the product with a vector.
    #[inline(always)]
    pub fn product(&self, chunk: usize, at: usize, vector: &[Pack<f32>]) -> Pack<f32> {
        let (values, first) = (Pack::flatten(vector), (chunk * CHUNK + at) * LANES);
        Pack::from_fn(|lane| {
            self.row(first + lane).map(|(column, entry)| entry * f64::from(values[column])).sum::<f64>() as f32
        })
    }
}
