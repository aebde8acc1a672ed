//! The Lagrange basis on Gauss points, and the sweeps that operators build from it.

use eddyline_kernels::basis::{Quadrature, derivative_matrix, interpolation_matrix};
use eddyline_kernels::{Isa, Pack, Real, Store, Sweep};

/// k + 1 at the highest degree.
const MAX_NODES_1D: usize = 8;

#[derive(Clone, Debug)]
pub struct Basis<T: Real = f64> {
    pub dimension: usize,
    /// The 1D Gauss rule, whose points are the nodes.
    pub rule: Quadrature,
    /// The number of nodes in a cell.
    pub points: usize,
    /// The number of nodes on a face.
    pub face_points: usize,
    /// The reference weight of each node of a cell.
    pub weights: Vec<T>,
    /// D, the derivative along one axis at the nodes.
    pub derivative: Sweep<T>,
    /// D̂ = W⁻¹DᵀW, for the diagonal matrix W of the quadrature weights.
    pub weak_derivative: Sweep<T>,
    /// E, the interpolation to the two faces across an axis.
    pub trace: Sweep<T>,
    /// W⁻¹Eᵀ, which takes face terms into the cell.
    pub lift: Sweep<T>,
}

impl<T: Real> Basis<T> {
    pub fn new(dimension: usize, degree: usize, isa: Isa) -> Self {
        let rule = Quadrature::gauss(degree + 1);
        let (nodes, weights) = (&rule.points, &rule.weights);
        let derivative = derivative_matrix(nodes, nodes);
        let trace = interpolation_matrix(nodes, &[0.0, 1.0]);
        Self {
            dimension,
            points: nodes.len().pow(dimension as u32),
            face_points: nodes.len().pow(dimension as u32 - 1),
            weights: tensor_product(weights, dimension).into_iter().map(T::of).collect(),
            derivative: Sweep::new(&derivative, isa),
            weak_derivative: Sweep::new(&derivative.adjoint(weights, weights), isa),
            trace: Sweep::new(&trace, isa),
            lift: Sweep::new(&trace.adjoint(&[1.0; 2], weights), isa),
            rule,
        }
    }

    /// The number of nodes along an edge, k + 1.
    pub fn nodes_1d(&self) -> usize {
        self.rule.points.len()
    }

    /// The indices of the nodes on the line that is normal to a face at `point`, starting at that face. Only the first
    /// k + 1 are set.
    #[inline(always)]
    pub fn normal_line(&self, face: usize, point: usize) -> [usize; MAX_NODES_1D] {
        let (n, mut nodes) = (self.nodes_1d(), [0; MAX_NODES_1D]);
        let stride = [1, n, n * n][face / 2];
        let first = point % stride + stride * n * (point / stride);
        for (along, node) in nodes[..n].iter_mut().enumerate() {
            *node = first + stride * if face.is_multiple_of(2) { along } else { n - 1 - along };
        }
        nodes
    }

    /// The reference weight of each node of a face.
    pub fn face_weights(&self) -> Vec<f64> {
        tensor_product(&self.rule.weights, self.dimension - 1)
    }

    /// The gradient of a scalar in reference coordinates.
    #[inline(always)]
    pub fn gradient(&self, scalar: &[Pack<T>], gradient: &mut [Pack<T>]) {
        for (axis, derivative) in gradient.chunks_exact_mut(self.points).enumerate() {
            self.derivative.along(axis, scalar, derivative, Store::Set);
        }
    }

    /// (∇v, flux) for every test function v: the adjoint of [`Self::gradient`].
    #[inline(always)]
    pub fn test_gradient(&self, flux: &[Pack<T>], result: &mut [Pack<T>]) {
        for (axis, flux) in flux.chunks_exact(self.points).enumerate() {
            self.weak_derivative.along(axis, flux, result, Store::term(axis));
        }
    }

    /// The values of every component on every face, face by face.
    #[inline(always)]
    pub fn traces(&self, cell: &[Pack<T>], faces: &mut [Pack<T>]) {
        let width = cell.len() / self.nodes_1d();
        for (axis, pair) in faces.chunks_exact_mut(2 * width).enumerate() {
            self.trace.to_faces(axis, cell, pair, width);
        }
    }
}

/// The reference normal of a face along its axis: −1 on the lower face, and +1 on the upper.
pub fn outward_sign(face: usize) -> f64 {
    if face.is_multiple_of(2) { -1.0 } else { 1.0 }
}

/// The tensor product of `axes` copies of `factors`, first axis fastest.
pub fn tensor_product(factors: &[f64], axes: usize) -> Vec<f64> {
    (0..axes).fold(vec![1.0], |inner, _| factors.iter().flat_map(|b| inner.iter().map(move |a| a * b)).collect())
}
