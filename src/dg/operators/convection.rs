//! Convection in divergence form, over-integrated (Krank 2019, eq. 3.8): (∇v, u ⊗ u) − ⟨v, F*·n⟩.

use std::sync::Arc;

use eddyline_kernels::basis::{derivative_matrix, interpolation_matrix};
use eddyline_kernels::{Pack, Store, Sweep, add_scaled};

use crate::dg::faces::{BoundaryData, BoundaryKind, Mirror, Traces};
use crate::dg::space::{CoefficientRows, Field, Space};
use crate::parallel::Scratch;

#[derive(Debug)]
pub struct Convection {
    space: Arc<Space>,
    traces: Traces,
    /// Points of the fine rule along an edge.
    line: usize,
    interpolate: Sweep,
    project: Sweep,
    weak_derivative: Sweep,
    /// The outflows that are guarded against backflow, each with its flow in and out.
    outflows: Vec<Option<[f64; 2]>>,
    face_weights: Vec<f64>,
}

impl Convection {
    /// With `guard_backflow`, fluid that enters through an outflow is at rest, so that it cannot feed energy in.
    /// An outflow that lets in over twice what it lets out is an inlet under a given pressure, and is left alone.
    pub fn new(space: &Arc<Space>, rules: &[BoundaryKind], guard_backflow: bool) -> Self {
        let (nodal, fine, isa) = (&space.basis.rule, &space.fine_rule, space.batches.isa);
        let interpolate = interpolation_matrix(&nodal.points, &fine.points);
        Self {
            space: space.clone(),
            traces: Traces::new(space, space.dimension(), Mirror::new(space, rules)),
            line: fine.points.len(),
            interpolate: Sweep::new(&interpolate, isa),
            project: Sweep::new(&interpolate.adjoint(&fine.weights, &nodal.weights), isa),
            weak_derivative: Sweep::new(
                &derivative_matrix(&fine.points, &fine.points).adjoint(&fine.weights, &fine.weights),
                isa,
            ),
            outflows: rules
                .iter()
                .map(|&rule| (guard_backflow && rule == BoundaryKind::Neumann).then_some([0.0; 2]))
                .collect(),
            face_weights: space.basis.face_weights(),
        }
    }

    /// Sets `result` to the acceleration −∇·(u ⊗ u) at the nodes.
    pub fn apply(&mut self, velocity: &Field, data: Option<&BoundaryData>, result: &mut Field) {
        self.apply_enriched(velocity, None, data, result);
    }

    /// As [`Self::apply`]. In batches on the boundary, `extra` adds to the traces and is replaced by the fluxes −F*·n.
    pub fn apply_enriched(
        &mut self,
        velocity: &Field,
        extra: Option<&mut Field>,
        data: Option<&BoundaryData>,
        result: &mut Field,
    ) {
        let space = self.space.clone();
        let on_boundary = |batch: usize| space.layout.boundaries_of(batch).next().is_some();
        self.traces.write(
            &space,
            #[inline(always)]
            |batch, faces, _| {
                space.basis.traces(velocity.stream(batch), faces);
                if let Some(extra) = extra.as_ref().filter(|_| on_boundary(batch)) {
                    add_scaled(faces, 1.0, extra.batch(batch));
                }
            },
        );
        self.measure_outflows();
        self.space.batches.each(
            (result.all(), extra.map_or(&mut [][..], Field::all)),
            #[inline(always)]
            |batch, (result, extra), mut scratch| {
                self.traces.prefetch_next(&self.space, batch);
                self.space.geometry.fine.prefetch_next(batch, self.space.layout.faces);
                self.cell_term(batch, velocity.stream(batch), result, scratch.lend());
                let width = space.dimension() * space.basis.face_points;
                let fluxes = if !extra.is_empty() && on_boundary(batch) {
                    extra
                } else {
                    scratch.take(space.layout.faces * width)
                };
                for (axis, pair) in fluxes.chunks_exact_mut(2 * width).enumerate() {
                    self.face_fluxes(batch, axis, data, pair, scratch.lend());
                    space.basis.lift.add_from_faces(axis, pair, width, result);
                }
                self.space.divide_by_jacobian(batch, result);
            },
        );
        self.traces.release(&self.space);
    }

    fn measure_outflows(&mut self) {
        self.outflows.iter_mut().flatten().for_each(|flows| *flows = [0.0; 2]);
        for face in &self.space.layout.boundary_faces {
            let index = face.batch * self.space.layout.faces + face.face;
            let (velocity, normals) = (self.traces.inner(index), self.space.geometry.nodal.normals.group(index));
            for (lane, boundary) in face.lanes() {
                let Some(flows) = &mut self.outflows[boundary] else { continue };
                for (point, weight) in self.face_weights.iter().enumerate() {
                    let components = velocity[point..].iter().step_by(self.face_weights.len());
                    let outward: f64 = components.zip(normals.row(point)).map(|(u, n)| u[lane] * n[lane]).sum();
                    flows[usize::from(outward > 0.0)] += outward.abs() * weight;
                }
            }
        }
        self.outflows.iter_mut().flatten().for_each(|flows| *flows = self.space.world().sums(*flows));
    }

    /// One in the lanes of a face that lie on a boundary, and in those where backflow brings no momentum in.
    fn masks(&self, face: usize) -> [Pack; 2] {
        let boundaries = &self.space.layout.boundary_faces[face].boundaries;
        let flows = |lane: usize| self.outflows[boundaries[lane]?];
        [
            Pack::from_fn(|lane| f64::from(boundaries[lane].is_some())),
            Pack::from_fn(|lane| f64::from(flows(lane).is_some_and(|[inward, outward]| inward <= 2.0 * outward))),
        ]
    }

    #[inline(always)]
    fn cell_term(&self, batch: usize, nodal: &[Pack], result: &mut [Pack], mut scratch: Scratch) {
        let (dimension, nodes) = (self.space.dimension(), self.space.basis.points);
        let points = self.line.pow(dimension as u32);
        let (velocity, transport) = (scratch.take(dimension * points), scratch.take(dimension * points));
        for (nodal, fine) in nodal.chunks_exact(nodes).zip(velocity.chunks_exact_mut(points)) {
            self.interpolate.along_each_axis(dimension, nodal, fine, transport, Store::Set);
        }
        self.space.geometry.fine.cofactors.group(batch).multiply(velocity, transport);
        let (sum, work) = (scratch.take(points), scratch.take(2 * points));
        for (carried, result) in velocity.chunks_exact(points).zip(result.chunks_exact_mut(nodes)) {
            for (axis, transport) in transport.chunks_exact(points).enumerate() {
                for ((flux, &carried), &transport) in work.iter_mut().zip(carried).zip(transport) {
                    *flux = carried * transport;
                }
                self.weak_derivative.along(axis, &work[..points], sum, Store::term(axis));
            }
            self.project.along_each_axis(dimension, sum, result, work, Store::Set);
        }
    }

    #[inline(always)]
    fn face_fluxes<'a>(
        &'a self,
        batch: usize,
        axis: usize,
        data: Option<&BoundaryData>,
        nodal_fluxes: &mut [Pack],
        mut scratch: Scratch<'a>,
    ) {
        let (space, dimension) = (&*self.space, self.space.dimension());
        let (width, fine_width) =
            (dimension * space.basis.face_points, dimension * self.line.pow(dimension as u32 - 1));
        let (inner, outer) = (scratch.take(fine_width), scratch.take(fine_width));
        for (face, nodal_flux) in (2 * axis..).zip(nodal_fluxes.chunks_exact_mut(width)) {
            let index = batch * space.layout.faces + face;
            let nodal = self.traces.both(space, batch, face, data, &mut scratch);
            self.interpolate.along_each_axis(dimension - 1, nodal.0, inner, scratch.rest(), Store::Set);
            self.interpolate.along_each_axis(dimension - 1, nodal.1, outer, scratch.rest(), Store::Set);
            let normals = space.geometry.fine.normals.group(index);
            let masks = space.layout.boundary_index[index].map_or([Pack::zero(); 2], |face| self.masks(face));
            match dimension {
                2 => inflow::<2>(normals, masks, inner, outer),
                _ => inflow::<3>(normals, masks, inner, outer),
            }
            self.project.along_each_axis(dimension - 1, inner, nodal_flux, scratch.rest(), Store::Set);
        }
    }
}

/// Replaces `inner` by −F*·n, with the Lax-Friedrichs flux F*·n = {u uₙ} + max|uₙ| [u] / 2.
///
/// That is half the dissipation of Krank's eq. 3.9, which allows a step longer by half. Where fluid enters, a ghost
/// doubles the jump, so the given speed is taken off max|uₙ|. That leaves the upwind flux, and keeps that step stable.
#[inline(always)]
fn inflow<const D: usize>(
    normals: CoefficientRows,
    [on_boundary, guarded]: [Pack; 2],
    inner: &mut [Pack],
    outer: &[Pack],
) {
    let points = inner.len() / D;
    for point in 0..points {
        let normal = &normals.row(point)[..D];
        let (mut inner_speed, mut outer_speed) = (Pack::zero(), Pack::zero());
        for component in 0..D {
            inner_speed += inner[component * points + point] * normal[component];
            outer_speed += outer[component * points + point] * normal[component];
        }
        let entering = on_boundary * (inner_speed + outer_speed).half().min(Pack::zero());
        let fastest = inner_speed.abs().max(outer_speed.abs()) + entering;
        let from_inner = guarded * inner_speed.min(Pack::zero()) - (fastest + inner_speed).half();
        let from_outer = (fastest - outer_speed).half();
        for component in 0..D {
            let at = component * points + point;
            inner[at] = from_inner * inner[at] + from_outer * outer[at];
        }
    }
}
