//! The operator σu − ∇·(μ ∇u) by the symmetric interior penalty method, SIPG (Krank 2019, eq. 3.11), for each
//! component:
//!
//! (v, σu) + (∇v, ∇u) − ⟨∂ₙv, [u] / 2⟩ + ⟨v, f*⟩, with the flux f* = τ[u] − {∂ₙu} of [`sipg_flux`].
//!
//! ∂ₙu is the trace of the nodal flux G ∇u, and its adjoint lifts the jump into the gradient. Faces then need no metric
//! terms, and τ = 2 (k + 1)² max G_nn is large enough on cells of any shape.
//!
//! The diffusivity μ is one unless it is set. It multiplies G, in τ too.

use std::sync::Arc;

use eddyline_kernels::basis::{Matrix, Quadrature, derivative_matrix, interpolation_matrix};
use eddyline_kernels::{
    AxisTraces, CartesianSipg, CurvedCell, CurvedSipg, Isa, Pack, Real, Store, dot, prefetch, sipg_flux,
};

use super::linear_operator::Operator;
use super::penalty::{max_normal_stiffness, penalties, penalty_factor};
use crate::dg::faces::{BoundaryData, BoundaryKind, JumpFaces, Mirror, TracePair, Traces};
use crate::dg::space::{BoundaryFace, CoefficientRows, CoefficientTable, Field, Space, outward_sign};
use crate::parallel::Scratch;

/// For each component, whether it diffuses along each reference axis.
pub type DiffusionAxes = [[bool; 3]; 3];

/// Adds to the traces of a batch. Its arguments are the batch, its nodal values, its traces and scratch memory.
pub type TraceCorrection<'a, T> = &'a (dyn Fn(usize, &[Pack<T>], &mut [Pack<T>], Scratch) + Sync);

#[derive(Debug)]
pub struct Laplace<T: Real = f64> {
    pub space: Arc<Space>,
    /// σ, the coefficient of the mass term; zero for the Laplacian.
    pub shift: f64,
    /// A sink rate s at each node, which makes the mass term (σ + s) u.
    pub sink: Option<Field<T>>,
    /// The traces of μ G_nn, from which τ follows. Present once the diffusivity has been set.
    normal_stiffness: Option<Traces>,
    components: usize,
    /// One for each boundary of the mesh.
    pub boundary_kinds: Vec<BoundaryKind>,
    /// A factor on τ.
    pub penalty_scale: f64,
    pub axes: DiffusionAxes,
    /// The reference quadrature weight of each node.
    weights: Vec<T>,
    /// μ G at the nodes.
    stiffness: CoefficientTable<T>,
    /// The kernel for rectangular cells.
    cartesian: CartesianSipg<T>,
    /// The kernel for all other cells.
    curved: CurvedSipg<T>,
    /// For each batch, whether the Cartesian kernel applies: its cells are rectangles, and τ is uniform on each face.
    separable: Vec<bool>,
    /// τ times the area element, for each face of a batch.
    penalty: CoefficientTable<T>,
    /// The traces of every component, and then of its outward normal derivative times the area element.
    traces: Traces<T>,
}

impl<T: Real> Laplace<T> {
    pub fn new(space: &Arc<Space>, components: usize, boundary_kinds: &[BoundaryKind], penalty_scale: f64) -> Self {
        let (penalty, faces) = (penalties(space, penalty_scale), space.layout.faces);
        let (cartesian, curved) =
            kernels(&space.basis.rule, space.batches.isa).expect("a space has a degree from 1 to 7");
        let is_separable = |batch: usize| {
            space.geometry.rectangular[batch] && (0..faces).all(|face| penalty.group(batch * faces + face).count() == 1)
        };
        Self {
            space: space.clone(),
            shift: 0.0,
            sink: None,
            normal_stiffness: None,
            components,
            boundary_kinds: boundary_kinds.to_vec(),
            penalty_scale,
            axes: [[true; 3]; 3],
            weights: space.basis.weights.iter().map(|&weight| T::of(weight)).collect(),
            stiffness: space.geometry.stiffness.cast(),
            cartesian,
            curved,
            separable: (0..space.layout.batches()).map(is_separable).collect(),
            penalty: penalty.cast(),
            traces: Traces::new(space, 2 * components, Mirror::new(space, boundary_kinds)),
        }
    }

    /// τ times the area element, on one face of a batch.
    #[inline(always)]
    pub fn penalty(&self, batch: usize, face: usize) -> CoefficientRows<'_, T> {
        self.penalty.group(batch * self.space.layout.faces + face)
    }

    /// μ G at the nodes of a batch.
    #[inline(always)]
    pub fn stiffness(&self, batch: usize) -> CoefficientRows<'_, T> {
        self.stiffness.group(batch)
    }

    /// The inner and the outer traces on a face. Each holds every component, and then its outward normal derivative.
    #[inline(always)]
    pub fn trace_pair<'a, 's: 'a>(
        &'a self,
        batch: usize,
        face: usize,
        data: Option<&BoundaryData>,
        scratch: &mut Scratch<'s>,
    ) -> TracePair<'a, T> {
        self.traces.pair(&self.space, batch, face, data, scratch)
    }

    /// As [`Operator::prepare`], for a field whose batches may hold further unknowns after the components.
    /// `correct_traces` adds their part to the traces.
    pub fn prepare_with(&mut self, field: &[Pack<T>], correct_traces: TraceCorrection<T>) {
        let is_uniform = self.normal_stiffness.is_none();
        let Self { space, stiffness, cartesian, curved, axes, components, traces, .. } = self;
        let (points, face_points) = (space.basis.points, space.basis.face_points);
        let (cell_width, width) = (field.len() / space.layout.batches(), 2 * *components * face_points);
        traces.write(space, |batch, faces, mut scratch| {
            let (cell, metric) = (&field[batch * cell_width..][..cell_width], stiffness.group(batch).packs());
            prefetch::request_next(cell);
            stiffness.prefetch_next(batch, 1);
            for (component, values) in cell.chunks_exact(points).take(*components).enumerate() {
                let offsets = |axis: usize| {
                    let value = 2 * axis * width + component * face_points;
                    [value, value + width / 2, value + width + width / 2, value + width]
                };
                let axes = axes[component];
                // A reflecting boundary mixes the components, so even one that does not diffuse needs defined traces.
                for axis in (0..space.dimension()).filter(|&axis| !axes[axis]) {
                    if space.layout.boundary_index[batch * space.layout.faces + 2 * axis..][..2] != [None; 2] {
                        offsets(axis).into_iter().for_each(|offset| faces[offset..][..face_points].fill(Pack::zero()));
                    }
                }
                if is_uniform && space.geometry.rectangular[batch] {
                    for axis in (0..space.dimension()).filter(|&axis| axes[axis]) {
                        cartesian.traces(axis, metric[axis], values, faces, offsets(axis));
                    }
                } else {
                    let cell = CurvedCell { values, metric, axes, work: scratch.rest() };
                    curved.traces(cell, faces, [offsets(0), offsets(1), offsets(2)]);
                }
            }
            correct_traces(batch, cell, faces, scratch);
        });
    }

    /// The reference axes along which a component diffuses.
    #[inline(always)]
    fn axes_of(&self, component: usize) -> impl Iterator<Item = usize> {
        (0..self.space.basis.dimension).filter(move |&axis| self.axes[component][axis])
    }

    /// Adds J (σ + s) u to `result`, and multiplies the sum by the reference weights.
    #[inline(always)]
    fn add_mass_term_and_weights(&self, batch: usize, scalar: &[Pack<T>], result: &mut [Pack<T>]) {
        let jacobian = self.space.geometry.jacobian.group(batch);
        if let Some(sink) = &self.sink {
            for (point, ((sum, &rate), &value)) in result.iter_mut().zip(sink.batch(batch)).zip(scalar).enumerate() {
                *sum += jacobian.scalar(point).cast() * rate * value;
            }
        }
        let weighted = result.iter_mut().zip(&self.weights);
        if self.shift == 0.0 {
            return weighted.for_each(
                #[inline(always)]
                |(sum, &weight)| *sum = *sum * weight,
            );
        }
        for (point, ((sum, &weight), &value)) in weighted.zip(scalar).enumerate() {
            *sum = (*sum + (jacobian.scalar(point) * self.shift).cast() * value) * weight;
        }
    }
}

impl<T: Real> Operator<T> for Laplace<T> {
    fn space(&self) -> &Space {
        &self.space
    }

    fn components(&self) -> usize {
        self.components
    }

    fn prepare(&mut self, field: &[Pack<T>]) {
        self.prepare_with(field, &|_, _, _, _| ());
    }

    fn release(&mut self) {
        self.traces.release(&self.space);
    }

    fn evaluate(
        &self,
        batch: usize,
        cell: &[Pack<T>],
        data: Option<&BoundaryData>,
        result: &mut [Pack<T>],
        mut scratch: Scratch,
    ) {
        let (points, face_points) = (self.space.basis.points, self.space.basis.face_points);
        self.traces.prefetch_next(&self.space, batch);
        self.stiffness.prefetch_next(batch, 1);
        (0..self.space.layout.faces).for_each(|face| {
            self.penalty.prefetch_next(batch * self.space.layout.faces + face, self.space.layout.faces)
        });
        self.space.batches.isa.run(
            #[inline(always)]
            || {
                let mut sides: [TracePair<T>; 6] = Default::default();
                for (face, side) in sides[..self.space.layout.faces].iter_mut().enumerate() {
                    *side = self.traces.pair(&self.space, batch, face, data, &mut scratch);
                }
                for (component, (scalar, result)) in
                    cell.chunks_exact(points).zip(result.chunks_exact_mut(points)).enumerate()
                {
                    let (value, derivative) = (component * face_points, (self.components + component) * face_points);
                    let axis_traces = |axis: usize| {
                        let [first, second] = [sides[2 * axis], sides[2 * axis + 1]];
                        AxisTraces {
                            inner: [
                                [&first.0[value..], &first.0[derivative..]],
                                [&second.0[value..], &second.0[derivative..]],
                            ],
                            outer: [
                                [&first.1[value..], &first.1[derivative..]],
                                [&second.1[value..], &second.1[derivative..]],
                            ],
                            penalties: [
                                self.penalty(batch, 2 * axis).packs(),
                                self.penalty(batch, 2 * axis + 1).packs(),
                            ],
                        }
                    };
                    let metric = self.stiffness.group(batch).packs();
                    if self.separable[batch] {
                        for (term, axis) in self.axes_of(component).enumerate() {
                            self.cartesian.apply(
                                axis,
                                metric[axis],
                                scalar,
                                &axis_traces(axis),
                                result,
                                Store::term(term),
                            );
                        }
                    } else {
                        let traces = [axis_traces(0), axis_traces(1), axis_traces(self.space.dimension() - 1)];
                        let cell =
                            CurvedCell { values: scalar, metric, axes: self.axes[component], work: scratch.rest() };
                        self.curved.apply(cell, &traces, result);
                    }
                    self.add_mass_term_and_weights(batch, scalar, result);
                }
            },
        );
    }
}

impl Laplace {
    /// Sets μ = `base` + `factor` × `field`. On the boundary, τ is also multiplied by `boundary_penalty_scale`.
    pub fn set_diffusivity(&mut self, base: f64, factor: f64, field: Option<&Field>, boundary_penalty_scale: f64) {
        let (space, basis, layout) = (&*self.space, &self.space.basis, &self.space.layout);
        let entries = basis.dimension * (basis.dimension + 1) / 2;
        let normal_stiffness = self.normal_stiffness.get_or_insert_with(|| {
            self.stiffness = CoefficientTable::dense(entries, layout.batches(), basis.points);
            self.penalty = CoefficientTable::dense(1, layout.batches() * layout.faces, basis.face_points);
            self.separable.fill(false);
            Traces::new(space, 1, Mirror::new(space, &vec![BoundaryKind::Neumann; self.boundary_kinds.len()]))
        });
        space.batches.each(
            self.stiffness.all(),
            #[inline(always)]
            |batch, rows, _| {
                let metric = space.geometry.stiffness.group(batch);
                for (point, row) in rows.chunks_exact_mut(entries).enumerate() {
                    let diffusivity = field.map_or(Pack::zero(), |field| field.batch(batch)[point] * factor) + base;
                    row.iter_mut()
                        .zip(metric.row(point))
                        .for_each(|(entry, &geometric)| *entry = geometric * diffusivity);
                }
            },
        );
        normal_stiffness.write(
            space,
            #[inline(always)]
            |batch, faces, _| max_normal_stiffness(basis, self.stiffness.group(batch), faces),
        );
        let scale = self.penalty_scale * penalty_factor(basis.nodes_1d());
        space.batches.each(
            self.penalty.all(),
            #[inline(always)]
            |batch, faces, mut scratch| {
                for (face, penalties) in faces.chunks_exact_mut(basis.face_points).enumerate() {
                    let (inner, outer) = normal_stiffness.pair(space, batch, face, None, &mut scratch);
                    let is_boundary = JumpFaces::Boundary.outer_weight(space, batch * layout.faces + face) * 2.0;
                    let scale = (is_boundary * (boundary_penalty_scale - 1.0) + 1.0) * scale;
                    for ((penalty, &inner), &outer) in penalties.iter_mut().zip(inner).zip(outer) {
                        *penalty = inner.max(outer) * scale;
                    }
                }
            },
        );
        normal_stiffness.release(space);
    }

    /// Sets each boundary face of `result` to `factor` times the SIPG flux f* ≈ −μ ∂ₙu, per unit area. Call
    /// [`Operator::prepare`] first.
    pub fn boundary_flux(&mut self, data: &BoundaryData, factor: f64, result: &mut Field) {
        let (space, face_points) = (&*self.space, self.space.basis.face_points);
        let (faces, width) = (&space.layout.boundary_faces, self.components * face_points);
        space.batches.over(faces.len()).each(
            result.all(),
            #[inline(always)]
            |index, result, mut scratch| {
                let BoundaryFace { batch, face, .. } = faces[index];
                let (inner, outer) = self.traces.pair(space, batch, face, Some(data), &mut scratch);
                let normals = space.geometry.nodal.normals.group(batch * space.layout.faces + face);
                for point in 0..face_points {
                    let scale = Pack::splat(factor) / dot(normals.row(point), normals.row(point)).sqrt();
                    for at in (point..width).step_by(face_points) {
                        result[at] = sipg_flux(
                            self.penalty(batch, face).scalar(point),
                            inner[at] - outer[at],
                            inner[width + at],
                            outer[width + at],
                        ) * scale;
                    }
                }
            },
        );
        self.release();
    }
}

/// Both kernels. For the Cartesian one, the traces, the volume term and the lifts of a line are multiplied out into two
/// matrices.
fn kernels<T: Real>(rule: &Quadrature, isa: Isa) -> Option<(CartesianSipg<T>, CurvedSipg<T>)> {
    let (nodes, weights, n) = (&rule.points, &rule.weights, rule.points.len());
    let (derivative, value, end_derivative) = (
        derivative_matrix(nodes, nodes),
        interpolation_matrix(nodes, &[0.0, 1.0]),
        derivative_matrix(nodes, &[0.0, 1.0]),
    );
    let ends = Matrix::from_fn(4, n, |row, node| match row {
        0 | 3 => value[(row / 2, node)],
        _ => outward_sign(row / 2) * end_derivative[(row / 2, node)],
    });
    let second = &derivative.adjoint(weights, weights) * &derivative;
    let operator = Matrix::from_fn(n, n + 4, |node, column| match column {
        0 => ends[(0, node)] / weights[node],
        1 => -0.5 * ends[(1, node)] / weights[node],
        _ if column == n + 2 => -0.5 * ends[(2, node)] / weights[node],
        _ if column == n + 3 => ends[(3, node)] / weights[node],
        _ => second[(node, column - 2)],
    });
    CartesianSipg::new(&ends, &operator, isa).zip(CurvedSipg::new(&derivative, &value, weights, isa))
}
