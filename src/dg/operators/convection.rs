//! Convection in divergence form, over-integrated (Krank 2019, eq. 3.8): (∇v, u ⊗ u) − ⟨v, F*·n⟩.

use std::sync::Arc;

use eddyline_kernels::{Pack, Store, add_scaled};

use super::over_integration::OverIntegration;
use crate::dg::faces::{BoundaryData, BoundaryKind, Mirror, Traces};
use crate::dg::space::{CoefficientRows, Field, Space};
use crate::parallel::Scratch;

/// The weights of u⁻ and u⁺ in −F*·n, the flux into the cell. F*·n = {u uₙ} + λ [u] / 2 is the local Lax-Friedrichs
/// flux, with λ = max|uₙ|.
///
/// That is half the dissipation of Krank's eq. 3.9, which allows a 50% longer Δt. At an inlet the ghost trace doubles
/// the jump, so the prescribed speed is subtracted from λ. That leaves the upwind flux, which is stable at that Δt.
#[inline(always)]
fn lax_friedrichs_weights<const D: usize>(
    inner: [Pack; D],
    outer: [Pack; D],
    normal: &[Pack],
    masks: FaceMasks,
) -> [Pack; 2] {
    let (mut inner_speed, mut outer_speed) = (Pack::zero(), Pack::zero());
    for component in 0..D {
        inner_speed += inner[component] * normal[component];
        outer_speed += outer[component] * normal[component];
    }
    let inlet_speed = masks.on_boundary * (inner_speed + outer_speed).half().min(Pack::zero());
    let lambda = inner_speed.abs().max(outer_speed.abs()) + inlet_speed;
    let from_inner = masks.no_backflow * inner_speed.min(Pack::zero()) - (lambda + inner_speed).half();
    [from_inner, (lambda - outer_speed).half()]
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
    fine: OverIntegration,
    /// For each boundary that is an outflow with backflow stabilisation, the volume flow rates [inward, outward].
    outflow_rates: Vec<Option<[f64; 2]>>,
    face_weights: Vec<f64>,
}

impl Convection {
    /// With `guard_backflow`, fluid that enters through an outflow is at rest, so that it cannot feed energy in.
    /// An outflow that lets in over twice what it lets out is an inlet under a given pressure, and is left alone.
    pub fn new(space: &Arc<Space>, boundary_kinds: &[BoundaryKind], guard_backflow: bool) -> Self {
        Self {
            space: space.clone(),
            traces: Traces::new(space, space.dimension(), Mirror::new(space, boundary_kinds)),
            fine: OverIntegration::new(space),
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

    /// Sets the coefficients of the convection by this velocity. For each batch they are its contravariant components
    /// at the fine points, and then the two weights of the numerical flux at each fine point of each face.
    pub fn linearise(&mut self, velocity: &Field, data: &BoundaryData, coefficients: &mut Field<f32>) {
        self.traces.write_values(&self.space, velocity);
        self.measure_outflows();
        let (space, fine) = (&*self.space, &self.fine);
        space.batches.each(
            coefficients.all(),
            #[inline(always)]
            |batch, coefficients, mut scratch| {
                let (inside, on_faces) = coefficients.split_at_mut(space.dimension() * fine.points);
                let (_, contravariant) = self.fine_velocity(batch, velocity.stream(batch), &mut scratch);
                for (single, double) in inside.iter_mut().zip(contravariant) {
                    *single = double.cast();
                }
                for (face, weights) in on_faces.chunks_exact_mut(2 * fine.face_points).enumerate() {
                    let mut scratch = scratch.lend();
                    let traces = self.fine_traces(batch, face, Some(data), &mut scratch);
                    for (point, single) in weights.as_chunks_mut::<2>().0.iter_mut().enumerate() {
                        let [inner, outer] = if space.dimension() == 2 {
                            traces.weights::<2>(point)
                        } else {
                            traces.weights::<3>(point)
                        };
                        *single = [inner.cast(), outer.cast()];
                    }
                }
            },
        );
        self.traces.release(space);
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

    /// The velocity at the fine points of a batch, and its contravariant components.
    #[inline(always)]
    fn fine_velocity<'a>(&self, batch: usize, nodal: &[Pack], scratch: &mut Scratch<'a>) -> (&'a [Pack], &'a [Pack]) {
        let (dimension, points) = (self.space.dimension(), self.fine.points);
        let (velocity, contravariant) = (scratch.take(dimension * points), scratch.take(dimension * points));
        for (nodal, fine) in nodal.chunks_exact(self.space.basis.points).zip(velocity.chunks_exact_mut(points)) {
            self.fine.interpolate.along_each_axis(dimension, nodal, fine, contravariant, Store::Set);
        }
        self.space.geometry.fine.cofactors.group(batch).multiply(velocity, contravariant);
        (velocity, contravariant)
    }

    /// Sets `result` to the volume term (∇v, u ⊗ u).
    #[inline(always)]
    fn cell_term(&self, batch: usize, nodal: &[Pack], result: &mut [Pack], mut scratch: Scratch) {
        let (velocity, contravariant) = self.fine_velocity(batch, nodal, &mut scratch);
        let results = result.chunks_exact_mut(self.space.basis.points);
        for (component, result) in velocity.chunks_exact(self.fine.points).zip(results) {
            self.fine.test_flux(component, contravariant, result, scratch.lend());
        }
    }

    #[inline(always)]
    fn fine_traces<'a, 's: 'a>(
        &'a self,
        batch: usize,
        face: usize,
        data: Option<&BoundaryData>,
        scratch: &mut Scratch<'s>,
    ) -> FineTraces<'a> {
        let (space, index) = (&*self.space, batch * self.space.layout.faces + face);
        let width = space.dimension() * self.fine.face_points;
        let (inner, outer) = (scratch.take(width), scratch.take(width));
        let nodal = self.traces.pair(space, batch, face, data, scratch);
        self.fine.interpolate.along_each_axis(space.dimension() - 1, nodal.0, inner, scratch.rest(), Store::Set);
        self.fine.interpolate.along_each_axis(space.dimension() - 1, nodal.1, outer, scratch.rest(), Store::Set);
        let masks = space.layout.boundary_index[index].map_or(FaceMasks::default(), |face| self.masks(face));
        FineTraces { inner, outer, normals: space.geometry.fine.normals.group(index), masks }
    }

    /// Sets `nodal_fluxes` to −F*·n on the two faces across `axis`, projected onto their nodes.
    #[inline(always)]
    fn face_fluxes(
        &self,
        batch: usize,
        axis: usize,
        data: Option<&BoundaryData>,
        nodal_fluxes: &mut [Pack],
        mut scratch: Scratch,
    ) {
        let dimension = self.space.dimension();
        for (face, nodal_flux) in (2 * axis..).zip(nodal_fluxes.chunks_exact_mut(nodal_fluxes.len() / 2)) {
            let mut scratch = scratch.lend();
            let traces = self.fine_traces(batch, face, data, &mut scratch);
            let fluxes = if dimension == 2 { traces.into_fluxes::<2>() } else { traces.into_fluxes::<3>() };
            self.fine.project.along_each_axis(dimension - 1, fluxes, nodal_flux, scratch.rest(), Store::Set);
        }
    }
}

/// u⁻ and u⁺ at the fine points of a face.
struct FineTraces<'a> {
    inner: &'a mut [Pack],
    outer: &'a [Pack],
    normals: CoefficientRows<'a>,
    masks: FaceMasks,
}

impl<'a> FineTraces<'a> {
    /// [`lax_friedrichs_weights`] at one point.
    #[inline(always)]
    fn weights<const D: usize>(&self, point: usize) -> [Pack; 2] {
        let (points, mut inner, mut outer) = (self.inner.len() / D, [Pack::zero(); D], [Pack::zero(); D]);
        for component in 0..D {
            let at = component * points + point;
            (inner[component], outer[component]) = (self.inner[at], self.outer[at]);
        }
        lax_friedrichs_weights(inner, outer, &self.normals.row(point)[..D], self.masks)
    }

    /// −F*·n at every point.
    #[inline(always)]
    fn into_fluxes<const D: usize>(self) -> &'a [Pack] {
        let points = self.inner.len() / D;
        for point in 0..points {
            let [from_inner, from_outer] = self.weights::<D>(point);
            for component in 0..D {
                let at = component * points + point;
                self.inner[at] = from_inner * self.inner[at] + from_outer * self.outer[at];
            }
        }
        self.inner
    }
}
