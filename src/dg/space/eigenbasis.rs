//! Fast diagonalisation (Lynch, Rice & Thomas 1964): a sum of 1D operators is diagonal in their eigenvectors.

use std::ops::{Div, Mul};

use eddyline_kernels::basis::Matrix;
use eddyline_kernels::{Isa, Pack, Real, Store, Sweep};
use faer::{Mat, Side};

use crate::parallel::Scratch;

/// The solutions of A q = λ M q for a symmetric A and a diagonal M, scaled so that QᵀMQ = I.
pub struct Eigenbasis {
    /// In ascending order, unless they are by parity.
    pub values: Vec<f64>,
    /// One in each column.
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

    /// For matrices that are unchanged by reversal: the even vectors, and then the odd ones.
    fn by_parity(matrix: &Matrix, mass: &[f64]) -> Self {
        let (size, half) = (mass.len(), mass.len().div_ceil(2));
        let parts = [(half, 1.0), (size - half, -1.0)].map(|(count, sign)| {
            let spread = Matrix::from_fn(size, count, |i, j| f64::from(i == j) + sign * f64::from(i + j + 1 == size));
            let mass: Vec<f64> =
                (0..count).map(|j| (0..size).map(|i| mass[i] * spread[(i, j)].powi(2)).sum()).collect();
            let Self { values, vectors } = Self::new(&(&spread.transpose() * &(matrix * &spread)), &mass);
            Self { values, vectors: &spread * &vectors }
        });
        let vectors = Matrix::from_fn(size, size, |i, j| parts[j / half].vectors[(i, j % half)]);
        Self { values: parts.map(|part| part.values).concat(), vectors }
    }
}

/// Inverts, or applies, W (shift + Σ_d scale_d W⁻¹A along d) on each cell of a batch.
#[derive(Debug)]
pub struct CellEigenbasis<T: Real> {
    dimension: usize,
    values: Vec<T>,
    to_modes: Sweep<T>,
    from_modes: Sweep<T>,
}

impl<T: Real> CellEigenbasis<T> {
    /// For [`Self::solve`].
    pub fn new(dimension: usize, matrix: &Matrix, weights: &[f64], isa: Isa) -> Self {
        let Eigenbasis { values, vectors } = Eigenbasis::by_parity(matrix, weights);
        Self::with(dimension, values, &vectors, isa)
    }

    /// For [`Self::multiply`], in the basis whose values at the nodes are the columns of `shapes`.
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

    pub fn largest_value(&self) -> f64 {
        self.values.iter().fold(0.0, |largest, value| largest.max(value.widen()))
    }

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

    /// With no shift, and in place.
    #[inline(always)]
    pub fn multiply(&self, scales: [Pack<T>; 3], cell: &mut [Pack<T>], mut scratch: Scratch) {
        let modes = scratch.take(cell.len());
        self.to_modes.along_each_axis(self.dimension, cell, modes, scratch.rest(), Store::Set);
        self.scale(Pack::zero(), scales, modes, Pack::mul);
        self.from_modes.along_each_axis(self.dimension, modes, cell, scratch.rest(), Store::Set);
    }

    /// Replaces each mode by `join` of itself and its eigenvalue.
    #[inline(always)]
    fn scale(
        &self,
        shift: Pack<T>,
        scales: [Pack<T>; 3],
        modes: &mut [Pack<T>],
        join: impl Fn(Pack<T>, Pack<T>) -> Pack<T>,
    ) {
        let n = self.values.len();
        for (plane, &third) in modes.chunks_exact_mut(n * n).zip(&self.values) {
            let shift = if self.dimension == 3 { shift + scales[2] * third } else { shift };
            for (line, &second) in plane.chunks_exact_mut(n).zip(&self.values) {
                let shift = shift + scales[1] * second;
                for (mode, &first) in line.iter_mut().zip(&self.values) {
                    *mode = join(*mode, shift + scales[0] * first);
                }
            }
        }
    }
}
