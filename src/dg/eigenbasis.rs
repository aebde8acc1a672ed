//! Fast diagonalisation (Lynch, Rice & Thomas 1964): a sum of 1D operators is diagonal in their eigenvectors.

use eddyline_kernels::basis::Matrix;
use eddyline_kernels::{Isa, Pack, Real, Store, Sweep};
use faer::{Mat, Side};

use crate::parallel::Scratch;

/// The solutions of A q = λ M q for a symmetric A and a diagonal M, scaled so that QᵀMQ = I.
pub struct Eigenbasis {
    /// In ascending order.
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
}

/// Inverts W (shift + Σ_d scale_d W⁻¹A along d) on each cell of a batch.
#[derive(Debug)]
pub struct CellModes<T: Real> {
    dimension: usize,
    values: Vec<T>,
    to_modes: Sweep<T>,
    from_modes: Sweep<T>,
}

impl<T: Real> CellModes<T> {
    pub fn new(dimension: usize, matrix: &Matrix, weights: &[f64], isa: Isa) -> Self {
        let Eigenbasis { values, vectors } = Eigenbasis::new(matrix, weights);
        Self {
            dimension,
            values: values.into_iter().map(T::of).collect(),
            to_modes: Sweep::new(&vectors.transpose(), isa),
            from_modes: Sweep::new(&vectors, isa),
        }
    }

    pub fn largest_value(&self) -> f64 {
        self.values.last().map_or(0.0, |value| value.widen())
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
        let (modes, n) = (scratch.take(rhs.len()), self.values.len());
        self.to_modes.everywhere(self.dimension, rhs, modes, scratch.rest(), Store::Set);
        for (plane, &third) in modes.chunks_exact_mut(n * n).zip(&self.values) {
            let shift = if self.dimension == 3 { shift + scales[2] * third } else { shift };
            for (line, &second) in plane.chunks_exact_mut(n).zip(&self.values) {
                let shift = shift + scales[1] * second;
                for (mode, &first) in line.iter_mut().zip(&self.values) {
                    *mode = *mode / (shift + scales[0] * first);
                }
            }
        }
        self.from_modes.everywhere(self.dimension, modes, result, scratch.rest(), Store::Set);
    }
}
