//! Fast diagonalisation (Lynch, Rice & Thomas 1964): a sum of 1D operators is diagonal in their eigenvectors.

use std::ops::{Div, Mul};

use eddyline_kernels::basis::Matrix;
use eddyline_kernels::{Isa, Pack, Real, Store, Sweep};
use faer::{Mat, Side};

use crate::parallel::Scratch;

/// The solutions of A q = λ M q for a symmetric A and a diagonal M, scaled so that QᵀMQ = I.
pub struct Eigenbasis {
    /// The eigenvalues λ: in ascending order, or that within each parity after `by_parity`.
    pub values: Vec<f64>,
    /// Q, with one eigenvector in each column.
    pub vectors: Matrix,
}

impl Eigenbasis {
    /// A matrix that is not finite gives NaN, which the first solve reports.
    pub fn new(matrix: &Matrix, mass: &[f64]) -> Self {
        let size = mass.len();
        let scaled = Mat::from_fn(size, size, |i, j| matrix[(i, j)] / (mass[i] * mass[j]).sqrt());
        match scaled.self_adjoint_eigen(Side::Lower) {
            Ok(eigen) => Self {
                values: (0..size).map(|i| eigen.S()[i]).collect(),
                vectors: Matrix::from_fn(size, size, |i, j| eigen.U()[(i, j)] / mass[i].sqrt()),
            },
            Err(_) => Self { values: vec![f64::NAN; size], vectors: Matrix::from_fn(size, size, |_, _| f64::NAN) },
        }
    }

    /// For a centrosymmetric problem: the even eigenvectors, and then the odd ones, as the even-odd kernels need them.
    fn by_parity(matrix: &Matrix, mass: &[f64]) -> Self {
        let (size, half) = (mass.len(), mass.len().div_ceil(2));
        let parts = [(half, 1.0), (size - half, -1.0)].map(|(count, sign)| {
            let extension =
                Matrix::from_fn(size, count, |i, j| f64::from(i == j) + sign * f64::from(i + j + 1 == size));
            let mass: Vec<f64> =
                (0..count).map(|j| (0..size).map(|i| mass[i] * extension[(i, j)].powi(2)).sum()).collect();
            let Self { values, vectors } = Self::new(&(&extension.transpose() * &(matrix * &extension)), &mass);
            Self { values, vectors: &extension * &vectors }
        });
        let vectors = Matrix::from_fn(size, size, |i, j| parts[j / half].vectors[(i, j % half)]);
        Self { values: parts.map(|part| part.values).concat(), vectors }
    }
}

/// The separable cell operator W (shift + Σ_d scale_d W⁻¹A_d), in the eigenvectors of the 1D matrix A. A_d is A along
/// axis d, and W holds the quadrature weights.
#[derive(Debug)]
pub struct CellEigenbasis<T: Real> {
    dimension: usize,
    values: Vec<T>,
    to_modes: Sweep<T>,
    from_modes: Sweep<T>,
}

impl<T: Real> CellEigenbasis<T> {
    /// The eigenbasis for [`Self::solve`].
    pub fn new(dimension: usize, matrix: &Matrix, weights: &[f64], isa: Isa) -> Self {
        let Eigenbasis { values, vectors } = Eigenbasis::by_parity(matrix, weights);
        Self::with(dimension, values, &vectors, isa)
    }

    /// The eigenbasis for [`Self::multiply`], for unknowns in the basis whose values at the nodes are the columns of
    /// `shapes`.
    pub fn in_basis(dimension: usize, matrix: &Matrix, weights: &[f64], shapes: &Matrix, isa: Isa) -> Self {
        let Eigenbasis { values, vectors } = Eigenbasis::by_parity(matrix, weights);
        Self::with(dimension, values, &(&shapes.adjoint(weights, &vec![1.0; weights.len()]) * &vectors), isa)
    }

    fn with(dimension: usize, values: Vec<f64>, vectors: &Matrix, isa: Isa) -> Self {
        Self {
            dimension,
            values: values.into_iter().map(T::of).collect(),
            to_modes: Sweep::new(&vectors.transpose(), isa),
            from_modes: Sweep::new(vectors, isa),
        }
    }

    pub fn max_eigenvalue(&self) -> f64 {
        self.values.iter().fold(0.0, |largest, value| largest.max(value.widen()))
    }

    /// Applies the inverse of the operator to `rhs`.
    #[inline(always)]
    pub fn solve(
        &self,
        shift: Pack<T>,
        scales: [Pack<T>; 3],
        rhs: &[Pack<T>],
        result: &mut [Pack<T>],
        mut scratch: Scratch,
    ) {
        let modes = scratch.take(rhs.len());
        self.to_modes.along_each_axis(self.dimension, rhs, modes, scratch.rest(), Store::Set);
        self.scale(shift, scales, modes, Pack::div);
        self.from_modes.along_each_axis(self.dimension, modes, result, scratch.rest(), Store::Set);
    }

    /// Applies the operator in place, with zero shift.
    #[inline(always)]
    pub fn multiply(&self, scales: [Pack<T>; 3], cell: &mut [Pack<T>], mut scratch: Scratch) {
        let modes = scratch.take(cell.len());
        self.to_modes.along_each_axis(self.dimension, cell, modes, scratch.rest(), Store::Set);
        self.scale(Pack::zero(), scales, modes, Pack::mul);
        self.from_modes.along_each_axis(self.dimension, modes, cell, scratch.rest(), Store::Set);
    }

    /// Replaces the coefficient of each mode by `operation(coefficient, eigenvalue)`.
    #[inline(always)]
    fn scale(
        &self,
        shift: Pack<T>,
        scales: [Pack<T>; 3],
        modes: &mut [Pack<T>],
        operation: impl Fn(Pack<T>, Pack<T>) -> Pack<T>,
    ) {
        let n = self.values.len();
        for (plane, &third) in modes.chunks_exact_mut(n * n).zip(&self.values) {
            let shift = if self.dimension == 3 { shift + scales[2] * third } else { shift };
            for (line, &second) in plane.chunks_exact_mut(n).zip(&self.values) {
                let shift = shift + scales[1] * second;
                for (mode, &first) in line.iter_mut().zip(&self.values) {
                    *mode = operation(*mode, shift + scales[0] * first);
                }
            }
        }
    }
}
