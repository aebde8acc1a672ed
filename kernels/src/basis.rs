//! Quadrature rules and Lagrange bases on [0, 1], and the small dense matrices that they give.

use std::num::NonZeroUsize;
use std::ops::{Index, Mul};

use gauss_quad::{GaussJacobi, GaussLegendre};

/// A small dense matrix, stored by rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    entries: Vec<f64>,
}

impl Matrix {
    /// The matrix whose entry in row `i` and column `j` is `entry(i, j)`.
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let entries = (0..rows * columns).map(|at| entry(at / columns, at % columns)).collect();
        Self { rows, columns, entries }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// All entries, by rows.
    pub fn entries(&self) -> &[f64] {
        &self.entries
    }

    /// One row.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.columns..][..self.columns]
    }

    /// The transpose.
    pub fn transpose(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)])
    }

    /// The adjoint under the inner products with these weights: W_columns⁻¹ Aᵀ W_rows.
    pub fn adjoint(&self, row_weights: &[f64], column_weights: &[f64]) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)] * row_weights[j] / column_weights[i])
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.row(row)[column]
    }
}

impl Mul for &Matrix {
    type Output = Matrix;
    fn mul(self, other: Self) -> Matrix {
        assert_eq!(self.columns, other.rows);
        Matrix::from_fn(self.rows, other.columns, |i, j| (0..self.columns).map(|k| self[(i, k)] * other[(k, j)]).sum())
    }
}

/// A quadrature rule on [0, 1]: points in ascending order, symmetric about 1/2, and weights that sum to 1.
#[derive(Clone, Debug)]
pub struct Quadrature {
    /// The points.
    pub points: Vec<f64>,
    /// The weights.
    pub weights: Vec<f64>,
}

impl Quadrature {
    /// The Gauss-Legendre rule, exact to degree 2 `count` − 1.
    pub fn gauss(count: usize) -> Self {
        let rule = GaussLegendre::new(NonZeroUsize::new(count).unwrap_or(NonZeroUsize::MIN));
        let mut pairs = rule.as_node_weight_pairs().to_vec();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self {
            points: symmetric_on_unit_interval(pairs.iter().map(|pair| pair.0).collect()),
            weights: pairs.iter().zip(pairs.iter().rev()).map(|(a, b)| (a.1 + b.1) / 4.0).collect(),
        }
    }
}

/// The Gauss-Lobatto points: both ends, and the roots of the Jacobi polynomial P⁽¹˒¹⁾ between them.
pub fn lobatto_points(count: usize) -> Vec<f64> {
    let mut points = vec![-1.0, 1.0];
    if let (Some(inner), Ok(one)) = (NonZeroUsize::new(count.saturating_sub(2)), 1.0.try_into()) {
        points.extend(GaussJacobi::new(inner, one, one).nodes());
    }
    points.sort_by(f64::total_cmp);
    symmetric_on_unit_interval(points)
}

/// Evenly spaced points that include both ends.
pub fn equispaced_points(count: usize) -> Vec<f64> {
    (0..count).map(|i| i as f64 / (count - 1) as f64).collect()
}

/// Maps sorted points from [−1, 1] to [0, 1], and removes any round-off from their symmetry.
fn symmetric_on_unit_interval(points: Vec<f64>) -> Vec<f64> {
    points.iter().zip(points.iter().rev()).map(|(a, b)| 0.5 + (a - b) / 4.0).collect()
}

/// The matrix ℓⱼ(xᵢ), for the Lagrange polynomials ℓⱼ of `nodes` and the `points` xᵢ.
pub fn interpolation_matrix(nodes: &[f64], points: &[f64]) -> Matrix {
    Matrix::from_fn(points.len(), nodes.len(), |i, j| lagrange_factors(nodes, j, j, points[i]))
}

/// The matrix ℓⱼ′(xᵢ), for the Lagrange polynomials ℓⱼ of `nodes` and the `points` xᵢ.
pub fn derivative_matrix(nodes: &[f64], points: &[f64]) -> Matrix {
    Matrix::from_fn(points.len(), nodes.len(), |i, j| {
        let others = (0..nodes.len()).filter(|&m| m != j);
        others.map(|m| lagrange_factors(nodes, j, m, points[i]) / (nodes[j] - nodes[m])).sum()
    })
}

/// The product of the linear factors of polynomial `j` at `x`, without that of node `skipped`.
fn lagrange_factors(nodes: &[f64], j: usize, skipped: usize, x: f64) -> f64 {
    let others = (0..nodes.len()).filter(|&m| m != j && m != skipped);
    others.map(|m| (x - nodes[m]) / (nodes[j] - nodes[m])).product()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gauss_rules_are_exact_to_their_degree() {
        for count in 1..=12 {
            let Quadrature { points, weights } = Quadrature::gauss(count);
            for power in 0..2 * count as i32 {
                let integral: f64 = points.iter().zip(&weights).map(|(x, w)| w * x.powi(power)).sum();
                assert!((integral - 1.0 / f64::from(power + 1)).abs() < 1e-14, "{count} points, x^{power}");
            }
        }
    }

    #[test]
    fn lobatto_points_have_their_closed_forms() {
        assert_eq!(lobatto_points(2), [0.0, 1.0]);
        assert_eq!(lobatto_points(3), [0.0, 0.5, 1.0]);
        assert!((lobatto_points(4)[2] - (0.5 + 0.5 / 5f64.sqrt())).abs() < 1e-14);
        assert!((lobatto_points(5)[3] - (0.5 + 0.5 * (3f64 / 7.0).sqrt())).abs() < 1e-14);
    }

    #[test]
    fn bases_reproduce_polynomials_and_their_derivatives() {
        let (nodes, points) = (Quadrature::gauss(6).points, equispaced_points(4));
        let quintic = Matrix::from_fn(6, 1, |i, _| nodes[i].powi(5));
        let (value, derivative) =
            (&interpolation_matrix(&nodes, &points) * &quintic, &derivative_matrix(&nodes, &points) * &quintic);
        for (i, x) in points.iter().enumerate() {
            assert!((value[(i, 0)] - x.powi(5)).abs() < 1e-14);
            assert!((derivative[(i, 0)] - 5.0 * x.powi(4)).abs() < 1e-12);
        }
    }
}
