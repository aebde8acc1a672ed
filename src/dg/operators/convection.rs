//! Convection in divergence form, over-integrated (Krank 2019, eq. 3.8): (∇v, u ⊗ u) − ⟨v, F*·n⟩.

use std::sync::Arc;

use eddyline_kernels::basis::{derivative_matrix, interpolation_matrix};
use eddyline_kernels::{Pack, Store, Sweep, add_scaled};

use crate::dg::faces::{BoundaryData, BoundaryKind, Mirror, Traces};
use crate::dg::space::{CoefficientRows, Field, Space};
use crate::parallel::Scratch;

/// −F*·n, the flux into the cell, where F*·n = {u uₙ} + λ [u] / 2 is the local Lax-Friedrichs flux with λ = max|uₙ|.
///
/// That is half the dissipation of Krank's eq. 3.9, which allows a 50% longer Δt. At an inlet the ghost trace doubles
/// the jump, so the prescribed speed is subtracted from λ. That leaves the upwind flux, which is stable at that Δt.
#[inline(always)]
fn lax_friedrichs_flux<const D: usize>(
    inner: [Pack; D],
    outer: [Pack; D],
    normal: &[Pack],
    masks: FaceMasks,
) -> [Pack; D] {
    let (mut inner_speed, mut outer_speed) = (Pack::zero(), Pack::zero());
    for component in 0..D {
        inner_speed += inner[component] * normal[component];
        outer_speed += outer[component] * normal[component];
    }
    let inlet_speed = masks.on_boundary * (inner_speed + outer_speed).half().min(Pack::zero());
    let lambda = inner_speed.abs().max(outer_speed.abs()) + inlet_speed;
    let from_inner = masks.no_backflow * inner_speed.min(Pack::zero()) - (lambda + inner_speed).half();
    let from_outer = (lambda - outer_speed).half();
    let mut flux = inner;
    for component in 0..D {
        flux[component] = from_inner * inner[component] + from_outer * outer[component];
    }
    flux
}

/// One in the lanes of a face for which something holds, and zero in the others.
#[derive(Clone, Copy, Default)]
struct FaceMasks {
    on_boundary: Pack,
    /// The face is on an outflow, and fluid that enters through it brings no momentum.
    no_backflow: Pack,
}

#[derive(Debug)]
pub struct Convection {
    space: Arc<Space>,
    traces: Traces,
    /// The number of over-integration points along an edge.
    fine_points_1d: usize,
    /// From the nodes to the over-integration points.
    interpolate: Sweep,
    /// The L2 projection back onto the nodes.
    project: Sweep,
    weak_derivative: Sweep,
    /// For each boundary that is an outflow with backflow stabilisation, the volume flow rates [inward, outward].
    outflow_rates: Vec<Option<[f64; 2]>>,
    face_weights: Vec<f64>,
}

impl Convection {
    /// With `guard_backflow`, fluid that enters through an outflow is at rest, so that it cannot feed energy in.
    /// An outflow that lets in over twice what it lets out is an inlet under a given pressure, and is left alone.
    pub fn new(space: &Arc<Space>, boundary_kinds: &[BoundaryKind], guard_backflow: bool) -> Self {
        let (nodal, fine, isa) = (&space.basis.rule, &space.fine_rule, space.batches.isa);
        let interpolate = interpolation_matrix(&nodal.points, &fine.points);
        Self {
            space: space.clone(),
            traces: Traces::new(space, space.dimension(), Mirror::new(space, boundary_kinds)),
            fine_points_1d: fine.points.len(),
            interpolate: Sweep::new(&interpolate, isa),
            project: Sweep::new(&interpolate.adjoint(&fine.weights, &nodal.weights), isa),
            weak_derivative: Sweep::new(
                &derivative_matrix(&fine.points, &fine.points).adjoint(&fine.weights, &fine.weights),
                isa,
            ),
            outflow_rates: boundary_kinds
                .iter()
                .map(|&kind| (guard_backflow && kind == BoundaryKind::Neumann).then_some([0.0; 2]))
                .collect(),
            face_weights: space.basis.face_weights(),
        }
    }

    /// Sets `result` to the acceleration −∇·(u ⊗ u) at the nodes.
    pub fn apply(&mut self, velocity: &Field, data: Option<&BoundaryData>, result: &mut Field) {
        self.apply_enriched(velocity, None, data, result);
    }

    /// As [`Self::apply`], for an enriched velocity. In each batch that touches a boundary, `enrichment` holds what the
    /// enrichment adds to the traces, and is overwritten with the numerical fluxes −F*·n.
    pub fn apply_enriched(
        &mut self,
        velocity: &Field,
        enrichment: Option<&mut Field>,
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
                if let Some(enrichment) = enrichment.as_ref().filter(|_| on_boundary(batch)) {
                    add_scaled(faces, 1.0, enrichment.batch(batch));
                }
            },
        );
        self.measure_outflows();
        self.space.batches.each(
            (result.all(), enrichment.map_or(&mut [][..], Field::all)),
            #[inline(always)]
            |batch, (result, enrichment), mut scratch| {
                self.traces.prefetch_next(&self.space, batch);
                self.space.geometry.fine.prefetch_next(batch, self.space.layout.faces);
                self.cell_term(batch, velocity.stream(batch), result, scratch.lend());
                let width = space.dimension() * space.basis.face_points;
                let fluxes = if !enrichment.is_empty() && on_boundary(batch) {
                    enrichment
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

    /// Updates `outflow_rates` from the traces.
    fn measure_outflows(&mut self) {
        self.outflow_rates.iter_mut().flatten().for_each(|flows| *flows = [0.0; 2]);
        for face in &self.space.layout.boundary_faces {
            let index = face.batch * self.space.layout.faces + face.face;
            let (velocity, normals) = (self.traces.inner(index), self.space.geometry.nodal.normals.group(index));
            for (lane, boundary) in face.lanes() {
                let Some(flows) = &mut self.outflow_rates[boundary] else { continue };
                for (point, weight) in self.face_weights.iter().enumerate() {
                    let components = velocity[point..].iter().step_by(self.face_weights.len());
                    let outward: f64 = components.zip(normals.row(point)).map(|(u, n)| u[lane] * n[lane]).sum();
                    flows[usize::from(outward > 0.0)] += outward.abs() * weight;
                }
            }
        }
        self.outflow_rates.iter_mut().flatten().for_each(|flows| *flows = self.space.world().sums(*flows));
    }

    /// The masks of the entry `face` of the layout's boundary faces.
    fn masks(&self, face: usize) -> FaceMasks {
        let boundaries = &self.space.layout.boundary_faces[face].boundaries;
        let flows = |lane: usize| self.outflow_rates[boundaries[lane]?];
        FaceMasks {
            on_boundary: Pack::from_fn(|lane| f64::from(boundaries[lane].is_some())),
            no_backflow: Pack::from_fn(|lane| {
                f64::from(flows(lane).is_some_and(|[inward, outward]| inward <= 2.0 * outward))
            }),
        }
    }

    /// Sets `result` to the volume term (∇v, u ⊗ u).
    #[inline(always)]
    fn cell_term(&self, batch: usize, nodal: &[Pack], result: &mut [Pack], mut scratch: Scratch) {
        let (dimension, nodes) = (self.space.dimension(), self.space.basis.points);
        let points = self.fine_points_1d.pow(dimension as u32);
        let (velocity, contravariant) = (scratch.take(dimension * points), scratch.take(dimension * points));
        for (nodal, fine) in nodal.chunks_exact(nodes).zip(velocity.chunks_exact_mut(points)) {
            self.interpolate.along_each_axis(dimension, nodal, fine, contravariant, Store::Set);
        }
        self.space.geometry.fine.cofactors.group(batch).multiply(velocity, contravariant);
        let (sum, work) = (scratch.take(points), scratch.take(2 * points));
        for (component, result) in velocity.chunks_exact(points).zip(result.chunks_exact_mut(nodes)) {
            for (axis, contravariant) in contravariant.chunks_exact(points).enumerate() {
                for ((flux, &component), &contravariant) in work.iter_mut().zip(component).zip(contravariant) {
                    *flux = component * contravariant;
                }
                self.weak_derivative.along(axis, &work[..points], sum, Store::term(axis));
            }
            self.project.along_each_axis(dimension, sum, result, work, Store::Set);
        }
    }

    /// Sets `nodal_fluxes` to −F*·n on the two faces across `axis`, projected onto their nodes.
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
            (dimension * space.basis.face_points, dimension * self.fine_points_1d.pow(dimension as u32 - 1));
        let (inner, outer) = (scratch.take(fine_width), scratch.take(fine_width));
        for (face, nodal_flux) in (2 * axis..).zip(nodal_fluxes.chunks_exact_mut(width)) {
            let index = batch * space.layout.faces + face;
            let nodal = self.traces.pair(space, batch, face, data, &mut scratch);
            self.interpolate.along_each_axis(dimension - 1, nodal.0, inner, scratch.rest(), Store::Set);
            self.interpolate.along_each_axis(dimension - 1, nodal.1, outer, scratch.rest(), Store::Set);
            let normals = space.geometry.fine.normals.group(index);
            let masks = space.layout.boundary_index[index].map_or(FaceMasks::default(), |face| self.masks(face));
            match dimension {
                2 => fluxes_at_points::<2>(normals, masks, inner, outer),
                _ => fluxes_at_points::<3>(normals, masks, inner, outer),
            }
            self.project.along_each_axis(dimension - 1, inner, nodal_flux, scratch.rest(), Store::Set);
        }
    }
}

/// Replaces `inner` by the numerical flux, at every point of a face.
#[inline(always)]
fn fluxes_at_points<const D: usize>(normals: CoefficientRows, masks: FaceMasks, inner: &mut [Pack], outer: &[Pack]) {
    let points = inner.len() / D;
    for point in 0..points {
        let (mut own, mut other) = ([Pack::zero(); D], [Pack::zero(); D]);
        for component in 0..D {
            (own[component], other[component]) = (inner[component * points + point], outer[component * points + point]);
        }
        let flux = lax_friedrichs_flux(own, other, &normals.row(point)[..D], masks);
        for component in 0..D {
            inner[component * points + point] = flux[component];
        }
    }
}
