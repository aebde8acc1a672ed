//! The direct solve on the coarsest level.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::{Conj, MatMut, Par, Side};

use super::sparse::SparseMatrix;

pub struct CoarseSolver {
    structure: SymbolicCholesky<u32>,
    values: Vec<f64>,
    vector: Vec<f64>,
    memory: MemBuffer,
}

impl CoarseSolver {
    /// A singular matrix, with constants in its null space, is made definite by adding to its first diagonal entry.
    ///
    /// A matrix that is not positive gives NaN, which the first solve reports.
    pub fn new(matrix: &SparseMatrix, is_singular: bool) -> Self {
        let size = matrix.rows();
        let largest_entry = matrix.entries().fold(0.0, |largest: f64, entry| largest.max(entry.2));
        let regularisation = (is_singular && size > 0).then_some((0, 0, if size > 1 { largest_entry } else { 1.0 }));
        let SparseMatrix(matrix) = SparseMatrix::from_entries(size, size, matrix.entries().chain(regularisation));
        let structure =
            factorize_symbolic_cholesky(matrix.symbolic(), Side::Lower, Default::default(), Default::default())
                .expect("the factor fits in memory");
        let mut values = vec![0.0; structure.len_val()];
        let mut memory = MemBuffer::new(structure.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
        let (no_pivot_change, stack) = (Default::default(), MemStack::new(&mut memory));
        if structure
            .factorize_numeric_llt(
                &mut values,
                matrix.as_ref(),
                Side::Lower,
                no_pivot_change,
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_err()
        {
            values.fill(f64::NAN);
        }
        let memory = MemBuffer::new(structure.solve_in_place_scratch::<f64>(1, Par::Seq));
        Self { structure, values, vector: vec![0.0; size], memory }
    }

    pub fn solve(&mut self, rhs: &[f32], solution: &mut [f32]) {
        self.vector.iter_mut().zip(rhs).for_each(|(double, &value)| *double = f64::from(value));
        let size = self.vector.len();
        let (vector, stack) =
            (MatMut::from_column_major_slice_mut(&mut self.vector, size, 1), MemStack::new(&mut self.memory));
        LltRef::new(&self.structure, &self.values).solve_in_place_with_conj(Conj::No, vector, Par::Seq, stack);
        solution.iter_mut().zip(&self.vector).for_each(|(single, &value)| *single = value as f32);
    }
}
