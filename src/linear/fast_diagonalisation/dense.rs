//! The eigenvectors along one axis, and products with them.

use eddyline_kernels::{LANES, Pack};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::dg::{Eigenbasis, Laplace, sipg_matrix_1d};
use crate::parallel::Scratch;

pub struct AxisEigenbasis {
    /// The eigenvalues of the 1D SIPG Laplacian, in ascending order.
    pub values: Vec<f64>,
    pub vectors: Mat<f32>,
    pub transposed: Mat<f32>,
}

impl AxisEigenbasis {
    /// For cells with these edges, between the boundaries `ends` or else periodic. A 2D mesh has no edges along z, and
    /// one mode.
    pub fn new(operator: &Laplace, edges: &[f64], ends: Option<[usize; 2]>) -> Self {
        if edges.is_empty() {
            return Self { values: vec![0.0], vectors: Mat::identity(1, 1), transposed: Mat::identity(1, 1) };
        }
        let (rule, ends) = (&operator.space.basis.rule, ends.map(|ends| ends.map(|end| operator.boundary_kinds[end])));
        let widths: Vec<f64> = edges.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let mass: Vec<f64> = widths.iter().flat_map(|width| rule.weights.iter().map(move |w| w * width)).collect();
        let Eigenbasis { values, vectors } =
            Eigenbasis::new(&sipg_matrix_1d(rule, &widths, ends, operator.penalty_scale), &mass);
        let vectors = Mat::from_fn(mass.len(), mass.len(), |i, j| vectors[(i, j)] as f32);
        Self { values, transposed: vectors.transpose().to_owned(), vectors }
    }
}

/// Takes `length` values of scratch memory.
pub fn scratch_values<'a>(scratch: &mut Scratch<'a>, length: usize) -> &'a mut [f32] {
    &mut Pack::flatten_mut(scratch.take(length.div_ceil(LANES)))[..length]
}

/// The values as a column-major matrix.
pub fn matrix(values: &[f32], rows: usize) -> MatRef<'_, f32> {
    MatRef::from_column_major_slice(values, rows, values.len() / rows)
}

/// `result` ← `left` `right`, in column-major order.
pub fn product(result: &mut [f32], left: MatRef<f32>, right: MatRef<f32>) {
    let result = MatMut::from_column_major_slice_mut(result, left.nrows(), right.ncols());
    matmul(result, Accum::Replace, left, right, 1.0, Par::Seq);
}
