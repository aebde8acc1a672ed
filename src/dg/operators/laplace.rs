//! σu − ∇²u by the symmetric interior penalty method (Krank 2019, eq. 3.11), for each component:
//!
//! (v, σu) + (∇v, ∇u) − ⟨[v], {∂ₙu}⟩ − ⟨{∂ₙv}, [u]⟩ + ⟨[v], τ[u]⟩.
//!
//! ∂ₙu is the trace of the nodal flux G ∇u, and its adjoint lifts the jump into the gradient. Faces then need no
//! metric terms, and τ = 2 (k + 1)² max G_nn is large enough on cells of any shape.
//!
//! A diffusivity μ that varies is a factor on G, in τ too.

use std::sync::Arc;

use eddyline_kernels::basis::{Matrix, Quadrature, derivative_matrix, interpolation_matrix};
use eddyline_kernels::{
    AxisTraces, CartesianSipg, CurvedCell, CurvedSipg, Isa, Pack, Real, Store, dot, prefetch, sipg_flux,
};

use super::linear_operator::Operator;
use super::penalty::{largest_behind, penalties, penalty_factor};
use crate::dg::faces::{BoundaryData, BoundaryKind, JumpFaces, Mirror, Sides, Traces};
use crate::dg::space::{BoundaryFace, CoefficientRows, CoefficientTable, Field, Space, outward_sign};
use crate::parallel::Scratch;

/// For each component, whether it diffuses along each reference axis.
pub type DiffusionAxes = [[bool; 3]; 3];

/// Takes a batch, its values, its traces and scratch memory.
pub type Amend<'a, T> = &'a (dyn Fn(usize, &[Pack<T>], &mut [Pack<T>], Scratch) + Sync);

#[derive(Debug)]
pub struct Laplace<T: Real = f64> {
    pub space: Arc<Space>,
    /// σ.
    pub shift: f64,
    /// What σ is greater by at each node.
    pub sink: Option<Field<T>>,
    /// If the diffusivity varies: G_nn on either side of each face.
    normal_stiffness: Option<Traces>,
    components: usize,
    pub rules: Vec<BoundaryKind>,
    /// A factor on τ.
    pub penalty_scale: f64,
    pub axes: DiffusionAxes,
    weights: Vec<T>,
    stiffness: CoefficientTable<T>,
    /// The whole operator along one axis of a rectangular cell.
    lines: CartesianSipg<T>,
    curved: CurvedSipg<T>,
    /// For each batch, whether `lines` serve it.
    separable: Vec<bool>,
    /// τ times the area element, for each face of a batch.
    penalty: CoefficientTable<T>,
    /// The value of every component, then its outward slope times the area element.
    traces: Traces<T>,
}

impl<T: Real> Laplace<T> {
    pub fn new(space: &Arc<Space>, components: usize, rules: &[BoundaryKind], penalty_scale: f64) -> Self {
        let (penalty, faces) = (penalties(space, penalty_scale), space.layout.faces);
        let (lines, curved) = kernels(&space.basis.rule, space.batches.isa).expect("a space has a degree from 1 to 7");
        let is_separable = |batch: usize| {
            space.geometry.rectangular[batch] && (0..faces).all(|face| penalty.group(batch * faces + face).count() == 1)
        };
        Self {
            space: space.clone(),
            shift: 0.0,
            sink: None,
            normal_stiffness: None,
            components,
            rules: rules.to_vec(),
            penalty_scale,
            axes: [[true; 3]; 3],
            weights: space.basis.weights.iter().map(|&weight| T::of(weight)).collect(),
            stiffness: space.geometry.stiffness.cast(),
            lines,
            curved,
            separable: (0..space.layout.batches()).map(is_separable).collect(),
            penalty: penalty.cast(),
            traces: Traces::new(space, 2 * components, Mirror::new(space, rules)),
        }
    }

    #[inline(always)]
    pub fn penalty(&self, batch: usize, face: usize) -> CoefficientRows<'_, T> {
        self.penalty.group(batch * self.space.layout.faces + face)
    }

    /// μ G.
    #[inline(always)]
    pub fn stiffness(&self, batch: usize) -> CoefficientRows<'_, T> {
        self.stiffness.group(batch)
    }

    /// The inner and the outer traces on a face: the value of every component, then its outward flux.
    #[inline(always)]
    pub fn trace_pair<'a, 's: 'a>(
        &'a self,
        batch: usize,
        face: usize,
        data: Option<&BoundaryData>,
        scratch: &mut Scratch<'s>,
    ) -> Sides<'a, T> {
        self.traces.both(&self.space, batch, face, data, scratch)
    }

    /// The first loop, for a field that may hold more after the components. `amend` may add to the traces of a batch.
    pub fn prepare_with(&mut self, field: &[Pack<T>], amend: Amend<T>) {
        let is_uniform = self.normal_stiffness.is_none();
        let Self { space, stiffness, lines, curved, axes, components, traces, .. } = self;
        let (points, face_points) = (space.basis.points, space.basis.face_points);
        let (cell_width, width) = (field.len() / space.layout.batches(), 2 * *components * face_points);
        traces.write(space, |batch, faces, mut scratch| {
            let (cell, metric) = (&field[batch * cell_width..][..cell_width], stiffness.group(batch).packs());
            prefetch::request_next(cell);
            stiffness.prefetch_next(batch, 1);
            for (component, values) in cell.chunks_exact(points).take(*components).enumerate() {
                let places = |axis: usize| {
                    let value = 2 * axis * width + component * face_points;
                    [value, value + width / 2, value + width + width / 2, value + width]
                };
                let axes = axes[component];
                // A reflection reads every component.
                for axis in (0..space.dimension()).filter(|&axis| !axes[axis]) {
                    if space.layout.boundary_index[batch * space.layout.faces + 2 * axis..][..2] != [None; 2] {
                        places(axis).into_iter().for_each(|place| faces[place..][..face_points].fill(Pack::zero()));
                    }
                }
                if is_uniform && space.geometry.rectangular[batch] {
                    for axis in (0..space.dimension()).filter(|&axis| axes[axis]) {
                        lines.traces(axis, metric[axis], values, faces, places(axis));
                    }
                } else {
                    let cell = CurvedCell { values, metric, axes, work: scratch.rest() };
                    curved.traces(cell, faces, [places(0), places(1), places(2)]);
                }
            }
            amend(batch, cell, faces, scratch);
        });
    }

    #[inline(always)]
    fn axes_of(&self, component: usize) -> impl Iterator<Item = usize> {
        (0..self.space.basis.dimension).filter(move |&axis| self.axes[component][axis])
    }

    #[inline(always)]
    fn add_mass_and_weigh(&self, batch: usize, scalar: &[Pack<T>], result: &mut [Pack<T>]) {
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
                let mut sides: [Sides<T>; 6] = Default::default();
                for (face, side) in sides[..self.space.layout.faces].iter_mut().enumerate() {
                    *side = self.traces.both(&self.space, batch, face, data, &mut scratch);
                }
                for (component, (scalar, result)) in
                    cell.chunks_exact(points).zip(result.chunks_exact_mut(points)).enumerate()
                {
                    let (value, slope) = (component * face_points, (self.components + component) * face_points);
                    let coupling = |axis: usize| {
                        let [first, second] = [sides[2 * axis], sides[2 * axis + 1]];
                        AxisTraces {
                            inner: [[&first.0[value..], &first.0[slope..]], [&second.0[value..], &second.0[slope..]]],
                            outer: [[&first.1[value..], &first.1[slope..]], [&second.1[value..], &second.1[slope..]]],
                            penalties: [
                                self.penalty(batch, 2 * axis).packs(),
                                self.penalty(batch, 2 * axis + 1).packs(),
                            ],
                        }
                    };
                    let metric = self.stiffness.group(batch).packs();
                    if self.separable[batch] {
                        for (term, axis) in self.axes_of(component).enumerate() {
                            self.lines.apply(axis, metric[axis], scalar, &coupling(axis), result, Store::term(term));
                        }
                    } else {
                        let couplings = [coupling(0), coupling(1), coupling(self.space.dimension() - 1)];
                        let cell =
                            CurvedCell { values: scalar, metric, axes: self.axes[component], work: scratch.rest() };
                        self.curved.apply(cell, &couplings, result);
                    }
                    self.add_mass_and_weigh(batch, scalar, result);
                }
            },
        );
    }
}

impl Laplace {
    /// Sets μ to `base` plus `factor` times a field, and τ on the boundary to `on_boundary` times its usual value.
    pub fn set_diffusivity(&mut self, base: f64, factor: f64, field: Option<&Field>, on_boundary: f64) {
        let (space, basis, layout) = (&*self.space, &self.space.basis, &self.space.layout);
        let entries = basis.dimension * (basis.dimension + 1) / 2;
        let own = self.normal_stiffness.get_or_insert_with(|| {
            self.stiffness = CoefficientTable::dense(entries, layout.batches(), basis.points);
            self.penalty = CoefficientTable::dense(1, layout.batches() * layout.faces, basis.face_points);
            self.separable.fill(false);
            Traces::new(space, 1, Mirror::new(space, &vec![BoundaryKind::Neumann; self.rules.len()]))
        });
        space.batches.each(
            self.stiffness.all(),
            #[inline(always)]
            |batch, rows, _| {
                let metric = space.geometry.stiffness.group(batch);
                for (point, row) in rows.chunks_exact_mut(entries).enumerate() {
                    let diffusivity = field.map_or(Pack::zero(), |field| field.batch(batch)[point] * factor) + base;
                    row.iter_mut().zip(metric.row(point)).for_each(|(entry, &plain)| *entry = plain * diffusivity);
                }
            },
        );
        own.write(
            space,
            #[inline(always)]
            |batch, faces, _| largest_behind(basis, self.stiffness.group(batch), faces),
        );
        let scale = self.penalty_scale * penalty_factor(basis.nodes_1d());
        space.batches.each(
            self.penalty.all(),
            #[inline(always)]
            |batch, faces, mut scratch| {
                for (face, penalties) in faces.chunks_exact_mut(basis.face_points).enumerate() {
                    let (inner, outer) = own.both(space, batch, face, None, &mut scratch);
                    let outside = JumpFaces::Boundary.outer_share(space, batch * layout.faces + face) * 2.0;
                    let scale = (outside * (on_boundary - 1.0) + 1.0) * scale;
                    for ((penalty, &inner), &outer) in penalties.iter_mut().zip(inner).zip(outer) {
                        *penalty = inner.max(outer) * scale;
                    }
                }
            },
        );
        own.release(space);
    }

    /// After the first loop: sets the first quantities of each boundary face to `factor` times the numerical flux −μ ∂ₙu.
    pub fn boundary_flux(&mut self, data: &BoundaryData, factor: f64, result: &mut Field) {
        let (space, face_points) = (&*self.space, self.space.basis.face_points);
        let (faces, width) = (&space.layout.boundary_faces, self.components * face_points);
        space.batches.over(faces.len()).each(
            result.all(),
            #[inline(always)]
            |index, result, mut scratch| {
                let BoundaryFace { batch, face, .. } = faces[index];
                let (inner, outer) = self.traces.both(space, batch, face, Some(data), &mut scratch);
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

/// On a rectangle, the steps along one axis are multiplied out.
fn kernels<T: Real>(rule: &Quadrature, isa: Isa) -> Option<(CartesianSipg<T>, CurvedSipg<T>)> {
    let (nodes, weights, n) = (&rule.points, &rule.weights, rule.points.len());
    let (derivative, value, slope) = (
        derivative_matrix(nodes, nodes),
        interpolation_matrix(nodes, &[0.0, 1.0]),
        derivative_matrix(nodes, &[0.0, 1.0]),
    );
    let ends = Matrix::from_fn(4, n, |row, node| match row {
        0 | 3 => value[(row / 2, node)],
        _ => outward_sign(row / 2) * slope[(row / 2, node)],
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
