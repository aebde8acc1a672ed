//! The DG space: discontinuous polynomials of one degree k on a mesh, with its integrals, norms and interpolation.

use std::sync::{Arc, OnceLock};

use eddyline_kernels::basis::{Quadrature, interpolation_matrix};
use eddyline_kernels::{Isa, Pack, Real, Store, Sweep};

use super::basis::{Basis, tensor_product};
use super::field::Field;
use super::function::Function;
use super::geometry::Geometry;
use super::layout::{BoundaryFace, Layout};
use crate::mesh::{Mesh, MeshMeasures, Point};
use crate::parallel::{Batches, BufferPool, Scratch, World};

/// The scratch memory of a loop over cells, counted in scalar fields of one batch on the largest quadrature rule.
const SCRATCH_SCALARS: usize = 64;

#[derive(Debug)]
pub struct Space {
    pub mesh: Arc<Mesh>,
    pub degree: usize,
    pub basis: Basis,
    /// The Gauss rule of ⌊3k/2⌋ + 1 points that over-integrates convection.
    pub fine_rule: Quadrature,
    pub layout: Layout,
    pub geometry: Geometry,
    /// The loop over batches of cells.
    pub batches: Batches,
    pub volume: f64,
    pub measures: MeshMeasures,
    /// The memory of face traces and of work arrays.
    pub pool: BufferPool,
    /// x, y and z of the nodes, once [`Self::update_interpolant`] has needed them.
    node_positions: OnceLock<Field>,
}

impl Space {
    /// The space on a single rank.
    pub fn new(mesh: Arc<Mesh>, degree: usize, isa: Isa) -> Arc<Self> {
        Self::distributed(World::SERIAL, mesh, degree, isa)
    }

    /// This rank's part of a space that is shared among the ranks of `world`.
    pub fn distributed(world: World, mesh: Arc<Mesh>, degree: usize, isa: Isa) -> Arc<Self> {
        let basis = Basis::new(mesh.dimension, degree, isa);
        let fine_rule = Quadrature::gauss(3 * degree / 2 + 1);
        let layout = Layout::new(&mesh, world);
        let geometry = Geometry::new(&mesh, &layout, &basis.rule, &fine_rule, isa);
        let largest_rule = fine_rule.points.len().max(degree + 3).pow(mesh.dimension as u32);
        let batches = Batches::new(layout.batches(), basis.points, SCRATCH_SCALARS * largest_rule, isa).across(world);
        let (measures, pool) = (mesh.measure(), BufferPool::default());
        let mut space = Self {
            mesh,
            degree,
            basis,
            fine_rule,
            layout,
            geometry,
            batches,
            volume: 0.0,
            measures,
            pool,
            node_positions: OnceLock::new(),
        };
        space.volume = batches.sum((), |batch, (), _| space.integrate(batch, |_| Pack::splat(1.0)).sum());
        Arc::new(space)
    }

    pub fn dimension(&self) -> usize {
        self.mesh.dimension
    }

    pub fn world(&self) -> World {
        self.layout.world
    }

    /// The number of nodes in the mesh.
    pub fn point_count(&self) -> usize {
        self.mesh.cell_count() * self.basis.points
    }

    /// A field of zeros.
    pub fn field(&self, components: usize) -> Field {
        Field::zeros(self.layout.batches(), components * self.basis.points)
    }

    /// A field that has no memory yet: see [`Field::unallocated`].
    pub fn unallocated_field<T: Real>(&self, components: usize) -> Field<T> {
        Field::unallocated(self.layout.batches(), 0, components * self.basis.points)
    }

    /// The integral over each cell of a batch, of a quantity given at the nodes; zero in empty lanes.
    #[inline(always)]
    pub fn integrate(&self, batch: usize, value: impl Fn(usize) -> Pack) -> Pack {
        let jacobian = self.geometry.jacobian.group(batch);
        let mut sum = Pack::zero();
        for (point, &weight) in self.basis.weights.iter().enumerate() {
            sum += value(point) * jacobian.scalar(point) * weight;
        }
        sum * self.layout.occupied[batch]
    }

    /// The mean over the mesh of a field's first component.
    pub fn mean(&self, field: &Field) -> f64 {
        let integral = self.batches.sum(
            (),
            #[inline(always)]
            |batch, (), _| self.integrate(batch, |point| field.batch(batch)[point]).sum(),
        );
        integral / self.volume
    }

    /// Shifts a scalar field so that its mean is zero.
    pub fn remove_mean(&self, field: &mut Field) {
        self.shift(-self.mean(field), field);
    }

    /// The least and the greatest nodal value of a scalar field.
    pub fn range(&self, field: &Field) -> [f64; 2] {
        let of_batch = |batch: usize, (), _: Scratch| {
            let values = field.batch(batch);
            let (least, greatest) =
                values.iter().fold((values[0], values[0]), |(a, b), &value| (a.min(value), b.max(value)));
            self.layout.lanes(batch).map(|(lane, _)| [-least[lane], greatest[lane]]).reduce(larger)
        };
        fn larger(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
            [a[0].max(b[0]), a[1].max(b[1])]
        }
        let own = self.batches.reduce((), of_batch, |a, b| a.into_iter().chain(b).reduce(larger));
        let [minus_least, greatest] = self.world().maxima(own.unwrap_or([f64::MIN; 2]));
        [-minus_least, greatest]
    }

    /// Adds a constant to a scalar field.
    pub fn shift(&self, constant: f64, field: &mut Field) {
        self.batches.each(
            field.all(),
            #[inline(always)]
            |batch, values, _| {
                let shift = self.layout.occupied[batch] * constant;
                for value in values {
                    *value += shift;
                }
            },
        );
    }

    /// Sets a field to one function for each component.
    pub fn interpolate(&self, functions: &[Function], time: f64, field: &mut Field) {
        self.set_components(functions, time, field, |_| true, None);
    }

    /// Interpolates data that a run needs at many times. A field that has no memory yet gets every component. After that
    /// only the unsteady ones change.
    pub fn update_interpolant(&self, functions: &[Function], time: f64, field: &mut Field) {
        let positions = functions.iter().any(|function| matches!(function, Function::Unsteady(_))).then(|| {
            self.node_positions.get_or_init(|| {
                let mut positions = self.field(3);
                let coordinates = [0, 1, 2].map(|axis| Function::Steady(Arc::new(move |at| at[axis])));
                self.interpolate(&coordinates, 0.0, &mut positions);
                positions
            })
        });
        let is_wanted = if field.is_allocated() { Function::is_unsteady } else { |_: &Function| true };
        field.allocate();
        self.set_components(functions, time, field, is_wanted, positions);
    }

    /// Sets the components whose function `is_wanted`. The nodes' positions are computed unless they are `known`.
    fn set_components(
        &self,
        functions: &[Function],
        time: f64,
        field: &mut Field,
        is_wanted: fn(&Function) -> bool,
        known: Option<&Field>,
    ) {
        let points = self.basis.points;
        self.batches.each(field.all(), |batch, values, mut scratch| {
            let computed = scratch.take(3 * points);
            if known.is_none() && functions.iter().any(|function| is_wanted(function) && !function.is_uniform()) {
                for (lane, cell) in self.layout.lanes(batch) {
                    for (point, position) in self.mesh.sample(cell, &self.basis.rule.points).into_iter().enumerate() {
                        (0..3).for_each(|c| computed[c * points + point][lane] = position[c]);
                    }
                }
            }
            let positions = known.map_or(&*computed, |known| known.batch(batch));
            for (function, values) in
                functions.iter().zip(values.chunks_exact_mut(points)).filter(|own| is_wanted(own.0))
            {
                if function.is_uniform() {
                    let value = function.at([0.0; 3], time);
                    values.fill(Pack::from_fn(|lane| self.layout.cells[batch][lane].map_or(0.0, |_| value)));
                    continue;
                }
                for (lane, _) in self.layout.lanes(batch) {
                    for (point, value) in values.iter_mut().enumerate() {
                        value[lane] = function.at([0, 1, 2].map(|c| positions[c * points + point][lane]), time);
                    }
                }
            }
        });
    }

    /// The physical gradient of one scalar within the cells of a batch.
    #[inline(always)]
    pub fn cell_gradient(&self, batch: usize, scalar: &[Pack], gradient: &mut [Pack]) {
        self.basis.gradient(scalar, gradient);
        self.geometry.nodal.cofactors.group(batch).multiply_transposed(gradient);
        self.divide_by_jacobian(batch, gradient);
    }

    /// The gradient of each component in turn.
    #[inline(always)]
    pub fn cell_gradients(&self, batch: usize, vector: &[Pack], gradients: &mut [Pack]) {
        let points = self.basis.points;
        for (scalar, gradient) in vector.chunks_exact(points).zip(gradients.chunks_exact_mut(self.dimension() * points))
        {
            self.cell_gradient(batch, scalar, gradient);
        }
    }

    /// Applies `factor` times the mass matrix to every component.
    #[inline(always)]
    pub fn multiply_by_mass(&self, batch: usize, factor: f64, values: &mut [Pack]) {
        let jacobian = self.geometry.jacobian.group(batch);
        for component in values.chunks_exact_mut(self.basis.points) {
            for (point, (value, weight)) in component.iter_mut().zip(&self.basis.weights).enumerate() {
                *value *= jacobian.scalar(point) * (factor * weight);
            }
        }
    }

    /// Applies the inverse mass matrix to every component.
    #[inline(always)]
    pub fn divide_by_mass(&self, batch: usize, values: &mut [Pack]) {
        for (value, &weight) in values.iter_mut().zip(self.basis.weights.iter().cycle()) {
            *value = *value / weight;
        }
        self.divide_by_jacobian(batch, values);
    }

    /// ∫ |u|² dV over each cell of a batch.
    #[inline(always)]
    pub fn squared_norm(&self, batch: usize, values: &[Pack]) -> Pack {
        let mut sum = Pack::zero();
        for component in values.chunks_exact(self.basis.points) {
            sum += self.integrate(batch, |point| component[point] * component[point]);
        }
        sum
    }

    /// Applies the inverse mass matrix to every component of a weak form that has the reference weights divided out.
    #[inline(always)]
    pub fn divide_by_jacobian(&self, batch: usize, values: &mut [Pack]) {
        let inverse = self.geometry.inverse_jacobian.group(batch);
        for component in values.chunks_exact_mut(self.basis.points) {
            for (point, value) in component.iter_mut().enumerate() {
                *value *= inverse.scalar(point);
            }
        }
    }

    /// The components of a field at a reference point of a cell, padded with zeros. Zero unless the cell is this rank's.
    pub fn evaluate(&self, field: &Field, cell: usize, reference: Point) -> [f64; 3] {
        let Some(slot) = self.layout.slot(cell) else { return [0.0; 3] };
        let n = self.basis.nodes_1d();
        let shapes = interpolation_matrix(&self.basis.rule.points, &reference);
        // The value of each node's basis function: the tensor product of the 1D ones, with the first axis fastest.
        let mut weights = vec![1.0];
        for axis in 0..self.dimension() {
            let mut product = Vec::with_capacity(n * weights.len());
            shapes.row(axis).iter().for_each(|factor| product.extend(weights.iter().map(|weight| weight * factor)));
            weights = product;
        }
        let mut result = [0.0; 3];
        for (sum, nodal) in result.iter_mut().zip(field.batch(slot.batch).chunks(self.basis.points)) {
            *sum = nodal.iter().zip(&weights).map(|(value, weight)| weight * value[slot.lane]).sum();
        }
        result
    }

    /// A field's values on the tensor grid of `points_1d` in this rank's cells: by cell, then point, then component.
    pub fn resample(&self, field: &Field, points_1d: &[f64]) -> Vec<f64> {
        let components = field.width() / self.basis.points;
        let points = points_1d.len().pow(self.dimension() as u32);
        let sweep = Sweep::new(&interpolation_matrix(&self.basis.rule.points, points_1d), self.batches.isa);
        let cells = self.layout.own_cells();
        let mut result = vec![0.0; cells.len() * points * components];
        let mut sampled = vec![Pack::zero(); components * points];
        let mut scratch = vec![Pack::zero(); 2 * sampled.len().max(field.width())];
        for batch in 0..self.layout.batches() {
            sweep.along_each_axis(self.dimension(), field.batch(batch), &mut sampled, &mut scratch, Store::Set);
            for (lane, cell) in self.layout.lanes(batch) {
                let index = cells.partition_point(|own| own.0 < cell);
                for (at, value) in result[index * sampled.len()..][..sampled.len()].iter_mut().enumerate() {
                    *value = sampled[at % components * points + at / components][lane];
                }
            }
        }
        result
    }

    /// The positions of the points of [`Self::resample`].
    pub fn positions(&self, points_1d: &[f64]) -> Vec<Point> {
        self.layout.own_cells().into_iter().flat_map(|(cell, _)| self.mesh.sample(cell, points_1d)).collect()
    }

    /// ‖field − exact‖ / ‖exact‖ in L2, on a Gauss rule of k + 3 points; the absolute error if `exact` vanishes.
    ///
    /// With `up_to_constant`, as for a pressure, the means are subtracted first.
    pub fn relative_error(&self, field: &Field, exact: &[Function], time: f64, up_to_constant: bool) -> f64 {
        let rule = Quadrature::gauss(self.degree + 3);
        let weights = tensor_product(&rule.weights, self.dimension());
        let mut jacobian = self.field(1);
        self.batches.each(jacobian.all(), |batch, values, _| {
            let rows = self.geometry.jacobian.group(batch);
            values.iter_mut().enumerate().for_each(|(point, value)| *value = rows.scalar(point));
        });
        let (computed, jacobian) = (self.resample(field, &rule.points), self.resample(&jacobian, &rule.points));
        let positions = self.positions(&rule.points).into_iter();
        let expected: Vec<f64> = positions.flat_map(|at| exact.iter().map(move |f| f.at(at, time))).collect();
        let weight = |at: usize| weights[at / exact.len() % weights.len()] * jacobian[at / exact.len()];
        let norm = |value: &dyn Fn(usize) -> f64| {
            let integral =
                |f: &dyn Fn(usize) -> f64| self.world().sum((0..expected.len()).map(|at| weight(at) * f(at)).sum());
            let mean = if up_to_constant { integral(value) / integral(&|_| 1.0) } else { 0.0 };
            (integral(&|at| (value(at) - mean).powi(2)).sqrt(), mean.abs())
        };
        let ((error, _), (size, mean)) = (norm(&|at| computed[at] - expected[at]), norm(&|at| expected[at]));
        if size > 1e-12 * mean { error / size } else { error }
    }

    /// The positions of the nodes of a boundary face in one lane.
    pub fn face_positions(&self, face: &BoundaryFace, lane: usize) -> Vec<Point> {
        let (nodes, n) = (&self.basis.rule.points, self.basis.nodes_1d());
        let Some(cell) = self.layout.cells[face.batch][lane] else { return Vec::new() };
        let reference = |point: usize| {
            let mut reference = [(face.face % 2) as f64; 3];
            let along = (0..self.dimension()).filter(|&axis| axis != face.face / 2);
            along.zip([point % n, point / n]).for_each(|(axis, index)| reference[axis] = nodes[index]);
            reference
        };
        (0..self.basis.face_points).map(|point| self.mesh.position(cell, reference(point))).collect()
    }
}
