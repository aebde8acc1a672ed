//! The matrices between the nodal values of a 1D polynomial and its means over the boxes of a cell.

use eddyline_kernels::basis::{Matrix, Quadrature, derivative_matrix, interpolation_matrix};

use crate::closure::xles::geometry::box_faces;

/// The nodal values of the polynomial with given box means: the derivative of the interpolant of their running integral.
pub fn nodes_from_means(rule: &Quadrature) -> Matrix {
    let n = rule.points.len();
    let integral = Matrix::from_fn(n + 1, n, |face, b| if b < face { rule.weights[b] } else { 0.0 });
    &derivative_matrix(&box_faces(&[0.0, 1.0], rule), &rule.points) * &integral
}

/// The mean of each Lagrange polynomial of `rule` over a part of [0, 1].
pub fn mean_of_shapes(rule: &Quadrature, from: f64, to: f64) -> Vec<f64> {
    let points: Vec<f64> = rule.points.iter().map(|point| from + (to - from) * point).collect();
    let weights = Matrix::from_fn(1, points.len(), |_, q| rule.weights[q]);
    (&weights * &interpolation_matrix(&rule.points, &points)).row(0).to_vec()
}

/// How the boxes of a cell meet its lower face. For the upper face, reverse both lists.
#[derive(Clone)]
pub struct FaceWeights {
    /// The weight of each box mean in the polynomial's value on the face.
    pub trace: Vec<f64>,
    /// The fraction that each box gets of a weak flux through the face.
    pub lift: Vec<f64>,
}

impl FaceWeights {
    pub fn new(rule: &Quadrature) -> Self {
        let (n, cuts) = (rule.points.len(), box_faces(&[0.0, 1.0], rule));
        let on_face = interpolation_matrix(&rule.points, &[0.0]);
        let lift = |b: usize| {
            let shapes = mean_of_shapes(rule, cuts[b], cuts[b + 1]);
            (0..n).map(|node| rule.weights[b] * shapes[node] * on_face[(0, node)] / rule.weights[node]).sum()
        };
        Self { trace: (&on_face * &nodes_from_means(rule)).row(0).to_vec(), lift: (0..n).map(lift).collect() }
    }
}
