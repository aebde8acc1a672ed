//! Metric terms: the Jacobian determinant J, and the cofactors C, whose row d is J ∇ξ_d.
//!
//! Shapes are interpolated at degree k + 1, and in 3D the cofactors take the curl form at that degree (Kopriva 2006).
//! Every quadrature in use then integrates their divergence to zero, so a uniform stream stays uniform.

use eddyline_kernels::basis::{Quadrature, derivative_matrix, interpolation_matrix, lobatto_points};
use eddyline_kernels::{Isa, LANES, Pack, Store, Sweep};

use super::basis::outward_sign;
use super::coefficients::{CoefficientTable, symmetric_entries};
use super::layout::Layout;
use crate::mesh::Mesh;

/// Two cells have the same shape if their nodes differ by less than this fraction of their extent.
const SAME_SHAPE: f64 = 2e-13;
/// An entry of C is taken as zero if it is below this fraction of the largest in its row.
const ROUND_OFF: f64 = 1e-11;

/// The metric terms on one quadrature rule.
#[derive(Debug)]
pub struct MetricTerms {
    /// For each batch, C by rows.
    pub cofactors: CoefficientTable,
    /// For each face of a batch, the outward normal times the area element.
    pub normals: CoefficientTable,
}

impl MetricTerms {
    /// Prefetches the metric terms of the next batch.
    pub fn prefetch_next(&self, batch: usize, faces: usize) {
        self.cofactors.prefetch_next(batch, 1);
        (0..faces).for_each(|face| self.normals.prefetch_next(batch * faces + face, faces));
    }
}

#[derive(Debug)]
pub struct Geometry {
    /// J at the nodes.
    pub jacobian: CoefficientTable,
    pub inverse_jacobian: CoefficientTable,
    /// The metric terms at the nodes.
    pub nodal: MetricTerms,
    /// The metric terms at the over-integration points.
    pub fine: MetricTerms,
    /// G = C Cᵀ / J at the nodes, which takes a reference gradient to a reference flux.
    pub stiffness: CoefficientTable,
    /// For each batch, whether all its cells are rectangles or cuboids, so that G is constant and diagonal.
    pub rectangular: Vec<bool>,
}

impl Geometry {
    pub fn new(mesh: &Mesh, layout: &Layout, nodal: &Quadrature, fine: &Quadrature, isa: Isa) -> Self {
        let dimension = mesh.dimension;
        let grid = ShapeGrid::new(dimension, nodal.points.len() + 1, isa);
        let [mut nodal, mut fine] = [nodal, fine].map(|rule| MetricSampler::new(&grid, rule, isa));
        let (mut jacobian, mut inverse_jacobian) = (CoefficientTable::new(1), CoefficientTable::new(1));
        let pairs = symmetric_entries(dimension);
        let mut stiffness = CoefficientTable::new(pairs.len());
        let mut position = Vec::new();
        for batch in 0..layout.batches() {
            // Translated copies of a batch, as along an extrusion, get the same bits, which the tables store once.
            let own = grid.positions(mesh, layout, batch);
            if !grid.have_same_shape(&own, &position) {
                position = own;
            }
            let tangents = grid.tangents(&position);
            let affine = grid.is_uniform(&tangents);
            let mut cofactors = grid.cofactors(&position, &tangents);
            grid.clear_round_off(&mut cofactors);
            nodal.push(&cofactors, affine);
            fine.push(&cofactors, affine);

            let (tangents, points) = nodal.sample(&tangents, dimension, affine);
            let volume = |point: usize| determinant(dimension, |entry| tangents[entry * points + point]);
            jacobian.push(points, |point, _| volume(point));
            inverse_jacobian.push(points, |point, _| Pack::splat(1.0) / volume(point));
            let cofactors = nodal.metric.cofactors.group(batch);
            stiffness.push(points, |point, entry| {
                let (row, (d, e)) = (cofactors.row(point), pairs[entry]);
                let product = |c: usize| row[d * dimension + c] * row[e * dimension + c];
                (0..dimension).fold(Pack::zero(), |sum, c| sum + product(c))
                    * inverse_jacobian.group(batch).scalar(point)
            });
        }
        let is_rectangular = |batch: usize| {
            let (count, g) = (stiffness.group(batch).count(), stiffness.group(batch).row(0));
            let is_small =
                |(&entry, &(d, e)): (&Pack, &(usize, usize))| (entry * entry - g[d] * g[e] * 1e-22).largest() <= 0.0;
            count == 1 && g.iter().zip(pairs).skip(dimension).all(is_small)
        };
        let rectangular = (0..layout.batches()).map(is_rectangular).collect();
        Self { jacobian, inverse_jacobian, nodal: nodal.metric, fine: fine.metric, stiffness, rectangular }
    }
}

fn max_abs(values: &[Pack]) -> Pack {
    values.iter().fold(Pack::zero(), |size, value| size.max(value.abs()))
}

fn determinant(dimension: usize, a: impl Fn(usize) -> Pack) -> Pack {
    if dimension == 2 {
        return a(0) * a(3) - a(1) * a(2);
    }
    a(0) * (a(4) * a(8) - a(5) * a(7)) - a(1) * (a(3) * a(8) - a(5) * a(6)) + a(2) * (a(3) * a(7) - a(4) * a(6))
}

/// Polynomials on the Lobatto points of a cell. A matrix field is stored by row, then column, then point.
struct ShapeGrid {
    dimension: usize,
    points_1d: Vec<f64>,
    points: usize,
    derivative: Sweep,
}

impl ShapeGrid {
    fn new(dimension: usize, count: usize, isa: Isa) -> Self {
        let points_1d = lobatto_points(count);
        let derivative = Sweep::new(&derivative_matrix(&points_1d, &points_1d), isa);
        Self { dimension, points: count.pow(dimension as u32), points_1d, derivative }
    }

    /// Positions relative to each cell's middle, which keeps round-off small. Empty lanes copy the first.
    fn positions(&self, mesh: &Mesh, layout: &Layout, batch: usize) -> Vec<Pack> {
        let mut position = vec![Pack::zero(); self.dimension * self.points];
        for (lane, cell) in layout.lanes(batch) {
            let lanes = if lane == 0 { 0..LANES } else { lane..lane + 1 };
            let samples = mesh.sample(cell, &self.points_1d);
            for (at, pack) in position.iter_mut().enumerate() {
                let (axis, point) = (at / self.points, at % self.points);
                let middle = (samples[0][axis] + samples[self.points - 1][axis]) / 2.0;
                pack.lanes[lanes.clone()].fill(samples[point][axis] - middle);
            }
        }
        position
    }

    fn have_same_shape(&self, positions: &[Pack], others: &[Pack]) -> bool {
        let mut axes = positions.chunks(self.points).zip(others.chunks(self.points));
        !others.is_empty()
            && axes.all(|(own, other)| {
                let tolerance = max_abs(own) * SAME_SHAPE;
                own.iter().zip(other).all(|(&a, &b)| ((a - b).abs() - tolerance).largest() <= 0.0)
            })
    }

    /// Sets to exactly zero the cofactors that vanish in axis-aligned cells, so that operators can skip them.
    fn clear_round_off(&self, cofactors: &mut [Pack]) {
        for row in cofactors.chunks_mut(self.dimension * self.points) {
            let tolerance = max_abs(row) * ROUND_OFF;
            for entry in row.chunks_mut(self.points).filter(|entry| (max_abs(entry) - tolerance).largest() <= 0.0) {
                entry.fill(Pack::zero());
            }
        }
    }

    fn derivative(&self, axis: usize, field: &[Pack]) -> Vec<Pack> {
        let mut derivative = vec![Pack::zero(); field.len()];
        self.derivative.along(axis, field, &mut derivative, Store::Set);
        derivative
    }

    /// Row d is ∂x/∂ξ_d.
    fn tangents(&self, position: &[Pack]) -> Vec<Pack> {
        (0..self.dimension).flat_map(|axis| self.derivative(axis, position)).collect()
    }

    /// Whether the tangents are constant within each cell, which makes it affine.
    fn is_uniform(&self, tangents: &[Pack]) -> bool {
        tangents.chunks(self.dimension * self.points).all(|tangent| {
            let tolerance = max_abs(tangent) * 1e-10;
            let agrees = |a: Pack, b: Pack| ((a - b).abs() - tolerance).largest() <= 0.0;
            tangent.chunks(self.points).all(|entry| entry.iter().all(|&value| agrees(value, entry[0])))
        })
    }

    fn cofactors(&self, position: &[Pack], tangents: &[Pack]) -> Vec<Pack> {
        let points = self.points;
        let tangent = |d: usize, c: usize| &tangents[(d * self.dimension + c) * points..][..points];
        if self.dimension == 2 {
            let entries = [(1, 1, 1.0), (1, 0, -1.0), (0, 1, -1.0), (0, 0, 1.0)];
            return entries.iter().flat_map(|&(d, c, sign)| tangent(d, c).iter().map(move |&x| x * sign)).collect();
        }
        // Column c of C is the reference curl of (x_m ∇x_l − x_l ∇x_m) / 2, with (c, m, l) in cyclic order.
        let potential = |d: usize| -> Vec<Pack> {
            let entry = |c: usize, point: usize| {
                let (m, l) = ((c + 1) % 3, (c + 2) % 3);
                (position[m * points + point] * tangent(d, l)[point]
                    - position[l * points + point] * tangent(d, m)[point])
                    .half()
            };
            (0..3 * points).map(|at| entry(at / points, at % points)).collect()
        };
        let potentials = [0, 1, 2].map(potential);
        let curl = |d: usize| {
            let (e, f) = ((d + 1) % 3, (d + 2) % 3);
            self.derivative(e, &potentials[f]).into_iter().zip(self.derivative(f, &potentials[e])).map(|(a, b)| a - b)
        };
        (0..3).flat_map(curl).collect()
    }
}

/// Evaluates polynomials of a [`ShapeGrid`] on a quadrature rule, and collects the metric there.
struct MetricSampler<'a> {
    grid: &'a ShapeGrid,
    count: usize,
    interpolate: Sweep,
    ends: Sweep,
    metric: MetricTerms,
}

impl<'a> MetricSampler<'a> {
    fn new(grid: &'a ShapeGrid, rule: &Quadrature, isa: Isa) -> Self {
        Self {
            grid,
            count: rule.points.len(),
            interpolate: Sweep::new(&interpolation_matrix(&grid.points_1d, &rule.points), isa),
            ends: Sweep::new(&interpolation_matrix(&grid.points_1d, &[0.0, 1.0]), isa),
            metric: MetricTerms {
                cofactors: CoefficientTable::new(grid.dimension.pow(2)),
                normals: CoefficientTable::new(grid.dimension),
            },
        }
    }

    /// Interpolates tensors with this many axes to the rule. Also returns the number of points in each, which is one if
    /// they are `uniform`.
    fn sample(&self, tensors: &[Pack], axes: usize, uniform: bool) -> (Vec<Pack>, usize) {
        let (source_points, points) = (self.grid.points_1d.len().pow(axes as u32), self.count.pow(axes as u32));
        if uniform {
            let mean =
                |tensor: &[Pack]| tensor.iter().fold(Pack::zero(), |sum, &value| sum + value) / source_points as f64;
            return (tensors.chunks(source_points).map(mean).collect(), 1);
        }
        let mut result = vec![Pack::zero(); tensors.len() / source_points * points];
        let mut scratch = vec![Pack::zero(); 2 * result.len().max(tensors.len())];
        self.interpolate.along_each_axis(axes, tensors, &mut result, &mut scratch, Store::Set);
        (result, points)
    }

    /// Appends the cofactors and the face normals of one batch.
    fn push(&mut self, cofactors: &[Pack], affine: bool) {
        let dimension = self.grid.dimension;
        let (inside, points) = self.sample(cofactors, dimension, affine);
        self.metric.cofactors.push(points, |point, entry| inside[entry * points + point]);
        for (axis, row) in cofactors.chunks(dimension * self.grid.points).enumerate() {
            let width = row.len() / self.grid.points_1d.len();
            let mut faces = vec![Pack::zero(); 2 * width];
            self.ends.to_faces(axis, row, &mut faces, width);
            for (side, face) in faces.chunks(width).enumerate() {
                let (normal, points) = if affine {
                    (inside[axis * dimension..].to_vec(), 1)
                } else {
                    self.sample(face, dimension - 1, false)
                };
                self.metric.normals.push(points, |point, c| normal[c * points + point] * outward_sign(side));
            }
        }
    }
}
