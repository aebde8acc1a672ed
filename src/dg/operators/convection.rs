//! Convection in divergence form, over-integrated (Krank 2019, eq. 3.8): (∇v, u ⊗ u) − ⟨v, F*·n⟩.

use std::sync::Arc;

use eddyline_kernels::{Pack, Store, add_scaled};

use super::over_integration::OverIntegration;
use crate::dg::faces::{BoundaryData, BoundaryKind, Mirror, Traces};
use crate::dg::space::{BoundaryFace, CoefficientRows, Field, Space};
use crate::parallel::Scratch;

/// The weights of u⁻ and u⁺ in −F*·n, the flux into the cell. F*·n = {u uₙ} + λ [u] / 2 is the local Lax-Friedrichs
/// flux, with λ = θ max|uₙ|.
///
/// The upwinding θ is one by default. Krank's eq. 3.9 has two, which needs a shorter Δt. On a boundary θ is one.
/// At an inlet the ghost trace doubles the jump, so the prescribed speed is subtracted from λ. That leaves the upwind flux.
///
/// On an open boundary the flux is upwind too. The data there are the velocity of the fluid that enters, (u⁺ − u⁻) / 2.
#[inline(always)]
fn lax_friedrichs_weights<const D: usize>(
    inner: [Pack; D],
    outer: [Pack; D],
    normal: &[Pack],
    masks: FaceMasks,
    upwinding: Pack,
) -> [Pack; 2] {
    let (mut inner_speed, mut outer_speed) = (Pack::zero(), Pack::zero());
    for component in 0..D {
        inner_speed += inner[component] * normal[component];
        outer_speed += outer[component] * normal[component];
    }
    let inlet_speed = masks.on_boundary * (inner_speed + outer_speed).half().min(Pack::zero());
    let lambda = inner_speed.abs().max(outer_speed.abs()) * upwinding + inlet_speed;
    let (from_inner, from_outer) = (-(lambda + inner_speed).half(), (lambda - outer_speed).half());
    let Some(open) = masks.open else { return [from_inner, from_outer] };
    let (leaving, entering) = (inner_speed.max(Pack::zero()), -inner_speed.min(Pack::zero()).half());
    [from_inner - open * (from_inner + leaving + entering), from_outer + open * (entering - from_outer)]
}

/// One in the lanes of a face for which something holds, and zero in the others.
#[derive(Clone, Copy, Debug, Default)]
struct FaceMasks {
    on_boundary: Pack,
    /// The face is on a boundary with a given pressure. `None` if no lane is.
    open: Option<Pack>,
}

#[derive(Debug)]
pub struct Convection {
    space: Arc<Space>,
    traces: Traces,
    fine: OverIntegration,
    /// For each of the layout's boundary faces.
    masks: Vec<FaceMasks>,
    /// θ of [`lax_friedrichs_weights`].
    upwinding: f64,
}

impl Convection {
    pub fn new(space: &Arc<Space>, boundary_kinds: &[BoundaryKind]) -> Self {
        let masks = |BoundaryFace { boundaries, .. }: &BoundaryFace| {
            let kinds = boundaries.map(|boundary| boundary.map(|boundary| boundary_kinds[boundary]));
            let open = Pack::from_fn(|lane| f64::from(kinds[lane] == Some(BoundaryKind::Neumann)));
            FaceMasks {
                on_boundary: Pack::from_fn(|lane| f64::from(kinds[lane].is_some())),
                open: (open.sum() > 0.0).then_some(open),
            }
        };
        Self {
            space: space.clone(),
            traces: Traces::new(space, space.dimension(), Mirror::new(space, boundary_kinds)),
            fine: OverIntegration::new(space),
            masks: space.layout.boundary_faces.iter().map(masks).collect(),
            upwinding: 1.0,
        }
    }

    pub fn with_upwinding(self, upwinding: f64) -> Self {
        Self { upwinding, ..self }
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
        let masks = space.layout.boundary_index[index].map_or(FaceMasks::default(), |face| self.masks[face]);
        let upwinding = masks.on_boundary * (1.0 - self.upwinding) + self.upwinding;
        FineTraces { inner, outer, normals: space.geometry.fine.normals.group(index), masks, upwinding }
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
    upwinding: Pack,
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
        lax_friedrichs_weights(inner, outer, &self.normals.row(point)[..D], self.masks, self.upwinding)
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
