//! σu − ∇²u by the symmetric interior penalty method (Krank 2019, eq. 3.11), for each component:
//!
//! (v, σu) + (∇v, ∇u) − ⟨[v], {∂ₙu}⟩ − ⟨{∂ₙv}, [u]⟩ + ⟨[v], τ[u]⟩.
//!
//! ∂ₙu is the trace of the nodal flux G ∇u, and its adjoint lifts the jump into the gradient. Faces then need no
//! metric terms, and τ = 2 (k + 1)² max G_nn is large enough on cells of any shape.

use std::sync::Arc;

use eddyline_kernels::basis::{Matrix, Quadrature, slopes, values};
use eddyline_kernels::{CoupledLines, Coupling, Isa, Pack, Real, Store, dot};

use super::Operator;
use super::basis::outward_sign;
use super::faces::Sides;
use super::penalty::penalties;
use super::{Basis, BoundaryData, BoundaryFace, Field, Mirror, Rule, Space, Table, Traces};
use crate::parallel::Scratch;

/// For each component, whether it diffuses along each reference axis.
pub type Axes = [[bool; 3]; 3];

#[derive(Debug)]
pub struct Laplace<T: Real = f64> {
    pub space: Arc<Space>,
    /// σ.
    pub shift: f64,
    components: usize,
    pub rules: Vec<Rule>,
    /// A factor on τ.
    pub penalty_scale: f64,
    pub axes: Axes,
    basis: Basis<T>,
    stiffness: Table<T>,
    /// The whole operator along one axis of a rectangular cell.
    lines: Option<CoupledLines<T>>,
    /// τ times the area element, for each face of a batch.
    penalty: Vec<Pack<T>>,
    /// The value of every component, then its outward slope times the area element.
    traces: Traces<T>,
}

impl<T: Real> Laplace<T> {
    pub fn new(space: &Arc<Space>, components: usize, rules: &[Rule], penalty_scale: f64) -> Self {
        Self {
            space: space.clone(),
            shift: 0.0,
            components,
            rules: rules.to_vec(),
            penalty_scale,
            axes: [[true; 3]; 3],
            basis: Basis::new(space.dimension(), space.degree, space.batches.isa),
            stiffness: space.geometry.stiffness.cast(),
            lines: coupled_lines(&space.basis.rule, space.batches.isa),
            penalty: penalties(space).into_iter().map(|penalty| (penalty * penalty_scale).cast()).collect(),
            traces: Traces::new(space, 2 * components, Mirror::new(space, rules)),
        }
    }

    pub fn penalty(&self, batch: usize, face: usize) -> Pack<T> {
        self.penalty[batch * self.space.layout.faces + face]
    }

    fn axes_of(&self, component: usize) -> impl Iterator<Item = usize> {
        (0..self.basis.dimension).filter(move |&axis| self.axes[component][axis])
    }

    #[inline(always)]
    fn on_any_cell<'a>(
        &self,
        batch: usize,
        component: usize,
        scalar: &[Pack<T>],
        coupling: impl Fn(usize) -> Coupling<'a, T>,
        result: &mut [Pack<T>],
        mut scratch: Scratch,
    ) {
        let (basis, points, count) = (&self.basis, self.basis.points, self.basis.face_points);
        let (flux, jumps) = (scratch.take(basis.dimension * points), scratch.take(2 * count));
        let outflows = scratch.take(2 * basis.dimension * count);
        gradient_along(basis, self.axes[component], scalar, flux);
        for axis in self.axes_of(component) {
            let Coupling { inner, outer, penalties } = coupling(axis);
            for side in 0..2 {
                let (jumps, outflows) =
                    (&mut jumps[side * count..][..count], &mut outflows[(2 * axis + side) * count..][..count]);
                let (values, slopes) = (
                    (&inner[side][0][..count], &outer[side][0][..count]),
                    (&inner[side][1][..count], &outer[side][1][..count]),
                );
                for point in 0..count {
                    let jump = values.0[point] - values.1[point];
                    outflows[point] = outflow(penalties[side], jump, slopes.0[point], slopes.1[point]);
                    jumps[point] = -jump.half();
                }
            }
            basis.outward_lift.add_from_faces(axis, jumps, count, &mut flux[axis * points..][..points]);
        }
        self.stiffness.group(batch).multiply_symmetric(flux);
        for (term, axis) in self.axes_of(component).enumerate() {
            basis.weak_derivative.along(axis, &flux[axis * points..][..points], result, Store::term(term));
            basis.lift.add_from_faces(axis, &outflows[2 * axis * count..], count, result);
        }
    }

    #[inline(always)]
    fn add_mass_and_weigh(&self, batch: usize, scalar: &[Pack<T>], result: &mut [Pack<T>]) {
        let weighted = result.iter_mut().zip(&self.basis.weights);
        if self.shift == 0.0 {
            return weighted.for_each(
                #[inline(always)]
                |(sum, &weight)| *sum = *sum * weight,
            );
        }
        let jacobian = self.space.geometry.jacobian.group(batch);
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
        let Self { space, basis, stiffness, lines, axes, components, traces, .. } = self;
        let (points, face_points) = (basis.points, basis.face_points);
        let (cell_width, width) = (*components * points, 2 * *components * face_points);
        traces.write(
            space,
            #[inline(always)]
            |batch, faces, mut scratch| {
                let (cell, stiffness) = (&field[batch * cell_width..][..cell_width], stiffness.group(batch));
                let flux = scratch.take(basis.dimension * points);
                for (component, scalar) in cell.chunks_exact(points).enumerate() {
                    let (value, slope) = (component * face_points, width / 2 + component * face_points);
                    let pairs = faces.chunks_exact_mut(2 * width).enumerate();
                    if let Some(lines) = lines.as_ref().filter(|_| space.geometry.rectangular[batch]) {
                        for (axis, pair) in pairs.filter(|(axis, _)| axes[component][*axis]) {
                            lines.traces(
                                axis,
                                stiffness.row(0)[axis],
                                scalar,
                                pair,
                                [value, slope, width + slope, width + value],
                            );
                        }
                        continue;
                    }
                    gradient_along(basis, axes[component], scalar, flux);
                    stiffness.multiply_symmetric(flux);
                    for ((axis, pair), flux) in pairs.zip(flux.chunks_exact(points)) {
                        basis.trace.to_faces(axis, scalar, &mut pair[value..], width);
                        basis.outward_trace.to_faces(axis, flux, &mut pair[slope..], width);
                    }
                }
            },
        );
    }

    fn evaluate(
        &self,
        batch: usize,
        cell: &[Pack<T>],
        data: Option<&BoundaryData>,
        result: &mut [Pack<T>],
        mut scratch: Scratch,
    ) {
        let (points, face_points) = (self.basis.points, self.basis.face_points);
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
                        Coupling {
                            inner: [[&first.0[value..], &first.0[slope..]], [&second.0[value..], &second.0[slope..]]],
                            outer: [[&first.1[value..], &first.1[slope..]], [&second.1[value..], &second.1[slope..]]],
                            penalties: [self.penalty(batch, 2 * axis), self.penalty(batch, 2 * axis + 1)],
                        }
                    };
                    if let Some(lines) = self.lines.as_ref().filter(|_| self.space.geometry.rectangular[batch]) {
                        for (term, axis) in self.axes_of(component).enumerate() {
                            let scale = self.stiffness.group(batch).row(0)[axis];
                            lines.apply(axis, scale, scalar, &coupling(axis), result, Store::term(term));
                        }
                    } else {
                        self.on_any_cell(batch, component, scalar, coupling, result, scratch.lend());
                    }
                    self.add_mass_and_weigh(batch, scalar, result);
                }
            },
        );
    }
}

/// The numerical flux τ[u] − {∂ₙu}, from slopes along each side's own outward normal.
#[inline(always)]
fn outflow<T: Real>(penalty: Pack<T>, jump: Pack<T>, inner_slope: Pack<T>, outer_slope: Pack<T>) -> Pack<T> {
    penalty * jump - (inner_slope - outer_slope).half()
}

impl Laplace {
    /// Sets the first quantities of each boundary face to `factor` times the numerical flux −∂ₙu of each component.
    pub fn boundary_flux(&mut self, field: &Field, data: &BoundaryData, factor: f64, result: &mut Field) {
        self.prepare(field);
        let (space, face_points) = (&*self.space, self.basis.face_points);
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
                        result[at] = outflow(
                            self.penalty(batch, face),
                            inner[at] - outer[at],
                            inner[width + at],
                            outer[width + at],
                        ) * scale;
                    }
                }
            },
        );
    }
}

/// The reference gradient, with zeros along the axes that are left out.
#[inline(always)]
fn gradient_along<T: Real>(basis: &Basis<T>, axes: [bool; 3], scalar: &[Pack<T>], gradient: &mut [Pack<T>]) {
    for (axis, slope) in gradient.chunks_exact_mut(basis.points).enumerate() {
        if axes[axis] {
            basis.derivative.along(axis, scalar, slope, Store::Set);
        } else {
            slope.fill(Pack::zero());
        }
    }
}

/// The steps of [`Laplace::on_any_cell`] along one axis, multiplied out.
fn coupled_lines<T: Real>(rule: &Quadrature, isa: Isa) -> Option<CoupledLines<T>> {
    let (nodes, weights, n) = (&rule.points, &rule.weights, rule.points.len());
    let (derivative, value, slope) = (slopes(nodes, nodes), values(nodes, &[0.0, 1.0]), slopes(nodes, &[0.0, 1.0]));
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
    CoupledLines::new(&ends, &operator, isa)
}
