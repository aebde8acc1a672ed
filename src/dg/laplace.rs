//! σu − ∇²u by the symmetric interior penalty method (Krank 2019, eq. 3.11), for each component:
//!
//! (v, σu) + (∇v, ∇u) − ⟨[v], {∂ₙu}⟩ − ⟨{∂ₙv}, [u]⟩ + ⟨[v], τ[u]⟩.
//!
//! ∂ₙu is the trace of the nodal flux G ∇u, and its adjoint lifts the jump into the gradient. Faces then need no
//! metric terms, and τ = 2 (k + 1)² max G_nn is large enough on cells of any shape.

use std::sync::Arc;

use eddyline_kernels::basis::{Matrix, Quadrature, slopes, values};
use eddyline_kernels::{Pack, Real, Store, dot};

use super::layout::Neighbours;
use super::{Basis, BoundaryData, BoundaryFace, Field, Mirror, Rule, Space, Table, Traces};
use crate::parallel::Scratch;

/// For each component, whether it diffuses along each reference axis.
pub type Axes = [[bool; 3]; 3];

#[derive(Debug)]
pub struct Laplace<T: Real = f64> {
    pub space: Arc<Space>,
    /// σ.
    pub shift: f64,
    pub components: usize,
    pub axes: Axes,
    basis: Basis<T>,
    stiffness: Table<T>,
    /// τ times the area element, for each face of a batch.
    penalty: Vec<Pack<T>>,
    /// The value of every component, then its outward slope times the area element.
    traces: Traces<T>,
}

/// τ over the largest G_nn of the two cells, for a basis with `line` nodes along an edge.
pub fn penalty_factor(line: usize) -> f64 {
    2.0 * (line * line) as f64
}

impl<T: Real> Laplace<T> {
    pub fn new(space: &Arc<Space>, components: usize, rules: &[Rule]) -> Self {
        Self {
            space: space.clone(),
            shift: 0.0,
            components,
            axes: [[true; 3]; 3],
            basis: Basis::new(space.dimension(), space.degree, space.batches.isa),
            stiffness: space.geometry.stiffness.cast(),
            penalty: penalties(space).into_iter().map(Pack::cast).collect(),
            traces: Traces::new(space, 2 * components, Mirror::new(space, rules)),
        }
    }

    pub fn rules(&self) -> &[Rule] {
        self.traces.mirror().rules()
    }

    pub fn penalty(&self, batch: usize, face: usize) -> Pack<T> {
        self.penalty[batch * self.space.layout.faces + face]
    }

    /// The first loop. After it, [`Self::evaluate`] reads no other batch of `field`.
    pub fn prepare(&mut self, field: &[Pack<T>]) {
        let Self { space, basis, stiffness, axes, components, traces, .. } = self;
        let (points, face_points) = (basis.points, basis.face_points);
        let width = 2 * *components * face_points;
        traces.write(
            space,
            #[inline(always)]
            |batch, faces, mut scratch| {
                let cell_width = *components * points;
                let (cell, flux) = (&field[batch * cell_width..][..cell_width], scratch.take(basis.dimension * points));
                for (axis, pair) in faces.chunks_exact_mut(2 * width).enumerate() {
                    basis.trace.to_faces(axis, cell, pair, width);
                }
                for (component, scalar) in cell.chunks_exact(points).enumerate() {
                    gradient_along(basis, axes[component], scalar, flux);
                    stiffness.group(batch).multiply_symmetric(flux);
                    for (axis, flux) in flux.chunks_exact(points).enumerate() {
                        let slopes = &mut faces[2 * axis * width + width / 2 + component * face_points..];
                        basis.outward_trace.to_faces(axis, flux, slopes, width);
                    }
                }
            },
        );
    }

    /// The weak form for every test function of a batch, whose values are `cell`.
    pub fn evaluate(
        &self,
        batch: usize,
        cell: &[Pack<T>],
        data: Option<&BoundaryData>,
        result: &mut [Pack<T>],
        scratch: Scratch,
    ) {
        self.space.batches.isa.run(
            #[inline(always)]
            || self.evaluate_inlined(batch, cell, data, result, scratch),
        );
    }

    #[inline(always)]
    fn evaluate_inlined<'a>(
        &'a self,
        batch: usize,
        cell: &[Pack<T>],
        data: Option<&BoundaryData>,
        result: &mut [Pack<T>],
        mut scratch: Scratch<'a>,
    ) {
        let basis = &self.basis;
        let (dimension, points, face_points) = (basis.dimension, basis.points, basis.face_points);
        let mut sides: [(&[Pack<T>], &[Pack<T>]); 6] = Default::default();
        for (face, side) in sides[..2 * dimension].iter_mut().enumerate() {
            *side = self.traces.both(&self.space, batch, face, data, &mut scratch);
        }
        let flux = scratch.take(dimension * points);
        let (jumps, face_fluxes) = (scratch.take(2 * face_points), scratch.take(2 * dimension * face_points));

        for (component, (scalar, result)) in cell.chunks_exact(points).zip(result.chunks_exact_mut(points)).enumerate()
        {
            let axes = (0..dimension).filter(|&axis| self.axes[component][axis]);
            gradient_along(basis, self.axes[component], scalar, flux);
            for axis in axes.clone() {
                for (face, jumps) in (2 * axis..).zip(jumps.chunks_exact_mut(face_points)) {
                    let part =
                        |traces: &'a [Pack<T>], quantity: usize| &traces[quantity * face_points..][..face_points];
                    let [inner, outer] = [sides[face].0, sides[face].1]
                        .map(|all| (part(all, component), part(all, self.components + component)));
                    let (penalty, face_flux) =
                        (self.penalty(batch, face), &mut face_fluxes[face * face_points..][..face_points]);
                    for point in 0..face_points {
                        let jump = inner.0[point] - outer.0[point];
                        face_flux[point] = outflow(penalty, jump, inner.1[point], outer.1[point]);
                        jumps[point] = -jump.half();
                    }
                }
                basis.outward_lift.add_from_faces(axis, jumps, face_points, &mut flux[axis * points..][..points]);
            }
            self.stiffness.group(batch).multiply_symmetric(flux);
            for (term, axis) in axes.enumerate() {
                basis.weak_derivative.along(axis, &flux[axis * points..][..points], result, Store::term(term));
                basis.lift.add_from_faces(axis, &face_fluxes[2 * axis * face_points..], face_points, result);
            }
            self.add_mass_and_weigh(batch, scalar, result);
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

fn penalties(space: &Space) -> Vec<Pack> {
    let faces = space.layout.faces;
    let own = |index: usize| {
        let rows = space.geometry.stiffness.group(index / faces);
        (0..rows.count()).fold(Pack::zero(), |largest, point| largest.max(rows.row(point)[index % faces / 2]))
    };
    let own: Vec<Pack> = (0..space.layout.neighbours.len()).map(own).collect();
    let shared = |(neighbours, &mine): (&Neighbours, &Pack)| {
        let theirs = match neighbours {
            Neighbours::Aligned(face) => own[*face],
            Neighbours::Scattered(from) => Pack::from_fn(|lane| own[from[lane].0 as usize][usize::from(from[lane].1)]),
        };
        mine.max(theirs) * penalty_factor(space.basis.line())
    };
    space.layout.neighbours.iter().zip(&own).map(shared).collect()
}

/// The matrix of −d²/dx² on a line of cells with these widths. Without `ends`, the line is periodic.
pub fn line_matrix(rule: &Quadrature, widths: &[f64], ends: Option<[Rule; 2]>) -> Matrix {
    let n = rule.points.len();
    let size = n * widths.len();
    let derivative = slopes(&rule.points, &rule.points);
    let (value, slope) = (values(&rule.points, &[0.0, 1.0]), slopes(&rule.points, &[0.0, 1.0]));
    let mut entries = vec![0.0; size * size];
    for (cell, width) in widths.iter().enumerate() {
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            let product = |q: usize| rule.weights[q] * derivative[(q, i)] * derivative[(q, j)];
            entries[(cell * n + i) * size + cell * n + j] += (0..n).map(product).sum::<f64>() / width;
        }
    }
    // A face, as the cells that touch it and the side of each that does.
    let mut add_face = |sides: &[(usize, usize)]| {
        let share = 1.0 / sides.len() as f64;
        let narrowest = sides.iter().map(|side| widths[side.0]).fold(f64::INFINITY, f64::min);
        let penalty = 2.0 * share * penalty_factor(n) / narrowest;
        let shapes = sides.iter().flat_map(|&(cell, side)| (0..n).map(move |node| (cell, side, node)));
        let shapes: Vec<(usize, f64, f64)> = shapes
            .map(|(cell, side, node)| {
                let jump = super::basis::outward_sign(side) * value[(side, node)];
                (cell * n + node, jump, share * slope[(side, node)] / widths[cell])
            })
            .collect();
        for (&(i, jump_i, slope_i), &(j, jump_j, slope_j)) in
            shapes.iter().flat_map(|a| shapes.iter().map(move |b| (a, b)))
        {
            entries[i * size + j] += penalty * jump_i * jump_j - jump_i * slope_j - slope_i * jump_j;
        }
    };
    let last = widths.len() - 1;
    (0..last).for_each(|cell| add_face(&[(cell, 1), (cell + 1, 0)]));
    match ends {
        None => add_face(&[(last, 1), (0, 0)]),
        Some(rules) => {
            let given = rules.into_iter().zip([(0, 0), (last, 1)]).filter(|(rule, _)| *rule == Rule::Dirichlet);
            given.for_each(|(_, side)| add_face(&[side]));
        }
    }
    Matrix::from_fn(size, size, |i, j| entries[i * size + j])
}
