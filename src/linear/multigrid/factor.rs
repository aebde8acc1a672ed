//! The direct solve on the coarsest level.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::{Conj, MatMut, Par, Side};

use super::sparse::Sparse;

pub struct Factor {
    structure: SymbolicCholesky<u32>,
    values: Vec<f64>,
    vector: Vec<f64>,
    memory: MemBuffer,
}

impl Factor {
    /// A `floating` matrix has constants in its null space. A spring on its first unknown then picks one solution.
    ///
    /// A matrix that is not positive gives NaN, which the first solve reports.
    pub fn new(matrix: &Sparse, floating: bool) -> Self {
        let size = matrix.rows();
        let stiffest = matrix.entries().fold(0.0, |largest: f64, entry| largest.max(entry.2));
        let spring = (floating && size > 0).then_some((0, 0, if size > 1 { stiffest } else { 1.0 }));
        let Sparse(matrix) = Sparse::from_entries(size, size, matrix.entries().chain(spring));
        let structure =
            factorize_symbolic_cholesky(matrix.symbolic(), Side::Lower, Default::default(), Default::default())
                .expect("the factor fits in memory");
        let mut values = vec![0.0; structure.len_val()];
        let mut memory = MemBuffer::new(structure.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
        let (plain, stack) = (Default::default(), MemStack::new(&mut memory));
        if structure
            .factorize_numeric_llt(
                &mut values,
                matrix.as_ref(),
                Side::Lower,
                plain,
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
        self.vector.iter_mut().zip(rhs).for_each(|(wide, &value)| *wide = f64::from(value));
        let size = self.vector.len();
        let (vector, stack) =
            (MatMut::from_column_major_slice_mut(&mut self.vector, size, 1), MemStack::new(&mut self.memory));
        LltRef::new(&self.structure, &self.values).solve_in_place_with_conj(Conj::No, vector, Par::Seq, stack);
        solution.iter_mut().zip(&self.vector).for_each(|(narrow, &value)| *narrow = value as f32);
    }
}
