//! Convection of u by a frozen velocity w, over-integrated and in single precision: (∇v, w ⊗ u) − ⟨v, F*·n⟩.
//!
//! It is linear in u, so all that depends on w and on the geometry is computed once, for any number of products.

use std::sync::Arc;

use eddyline_kernels::{Pack, Store};

use super::convection::Convection;
use super::over_integration::OverIntegration;
use crate::dg::faces::{BoundaryData, BoundaryKind, Mirror, Traces};
use crate::dg::space::{Basis, CoefficientTable, Field, Space};
use crate::parallel::Scratch;

#[derive(Debug)]
pub struct LinearConvection {
    space: Arc<Space>,
    basis: Basis<f32>,
    traces: Traces<f32>,
    fine: OverIntegration<f32>,
    inverse_jacobian: CoefficientTable<f32>,
    /// As [`Convection::linearise`] sets them.
    coefficients: Field<f32>,
}

impl LinearConvection {
    pub fn new(space: &Arc<Space>, boundary_kinds: &[BoundaryKind]) -> Self {
        let (dimension, fine) = (space.dimension(), OverIntegration::new(space));
        let width = dimension * fine.points + 2 * space.layout.faces * fine.face_points;
        Self {
            space: space.clone(),
            basis: Basis::new(dimension, space.degree, space.batches.isa),
            traces: Traces::new(space, dimension, Mirror::new(space, boundary_kinds)),
            fine,
            inverse_jacobian: space.geometry.inverse_jacobian.cast(),
            coefficients: Field::unallocated(space.layout.batches(), 0, width),
        }
    }

    /// Takes w, which has these boundary values.
    pub fn freeze(&mut self, convection: &mut Convection, velocity: &Field, data: &BoundaryData) {
        self.coefficients.borrow_from(&self.space.pool);
        convection.linearise(velocity, data, &mut self.coefficients);
    }

    /// max Σ_d |w·∇ξ_d| over the cells of all ranks, with each term at its largest on the cell's faces.
    pub fn cfl_per_dt(&self) -> f64 {
        let (space, fine) = (&*self.space, &self.fine);
        let own = space.batches.reduce(
            (),
            #[inline(always)]
            |batch, (), _| {
                let mut sum = Pack::<f32>::zero();
                for weights in
                    self.coefficients.batch(batch)[space.dimension() * fine.points..].chunks_exact(4 * fine.face_points)
                {
                    let mut largest = Pack::zero();
                    for weight in weights {
                        largest = largest.max(weight.abs());
                    }
                    sum += largest;
                }
                (sum.cast::<f64>() / space.integrate(batch, |_| Pack::splat(1.0)) * space.layout.occupied[batch])
                    .largest()
                    .max(0.0)
            },
            f64::max,
        );
        space.world().maxima([own])[0]
    }

    /// Writes the traces of u, which [`Self::evaluate`] reads.
    pub fn prepare(&mut self, velocity: &Field<f32>) {
        let basis = &self.basis;
        self.traces.write(&self.space, |batch, faces, _| basis.traces(velocity.stream(batch), faces));
    }

    /// Returns the memory of w and of the traces to the space's pool.
    pub fn release(&mut self) {
        self.coefficients.return_to(&self.space.pool);
        self.traces.release(&self.space);
    }

    /// Sets `rate` to −∇·(w ⊗ u) at the nodes of a batch.
    pub fn evaluate(
        &self,
        batch: usize,
        velocity: &[Pack<f32>],
        data: &BoundaryData,
        rate: &mut [Pack<f32>],
        mut scratch: Scratch,
    ) {
        let (space, fine) = (&*self.space, &self.fine);
        let (contravariant, weights) = self.coefficients.stream(batch).split_at(space.dimension() * fine.points);
        self.traces.prefetch_next(space, batch);
        space.batches.isa.run(
            #[inline(always)]
            || {
                let nodes = self.basis.points;
                for (component, rate) in velocity.chunks_exact(nodes).zip(rate.chunks_exact_mut(nodes)) {
                    let mut scratch = scratch.lend();
                    let values = scratch.take(fine.points);
                    fine.interpolate.along_each_axis(space.dimension(), component, values, scratch.rest(), Store::Set);
                    fine.test_flux(values, contravariant, rate, scratch);
                }
                let width = space.dimension() * self.basis.face_points;
                for (axis, weights) in weights.chunks_exact(4 * fine.face_points).enumerate() {
                    let mut scratch = scratch.lend();
                    let pair = scratch.take(2 * width);
                    self.face_fluxes(batch, axis, weights, data, pair, scratch);
                    self.basis.lift.add_from_faces(axis, pair, width, rate);
                }
                let inverse_jacobian = self.inverse_jacobian.group(batch);
                for component in rate.chunks_exact_mut(nodes) {
                    for (point, value) in component.iter_mut().enumerate() {
                        *value *= inverse_jacobian.scalar(point);
                    }
                }
            },
        );
    }

    /// Sets `nodal_fluxes` to −F*·n on the two faces across `axis`, projected onto their nodes.
    #[inline(always)]
    fn face_fluxes<'a>(
        &'a self,
        batch: usize,
        axis: usize,
        weights: &[Pack<f32>],
        data: &BoundaryData,
        nodal_fluxes: &mut [Pack<f32>],
        mut scratch: Scratch<'a>,
    ) {
        let (dimension, fine) = (self.space.dimension(), &self.fine);
        let (fluxes, outer) =
            (scratch.take(2 * dimension * fine.face_points), scratch.take(dimension * fine.face_points));
        for (side, inner) in fluxes.chunks_exact_mut(outer.len()).enumerate() {
            let nodal = self.traces.pair(&self.space, batch, 2 * axis + side, Some(data), &mut scratch);
            fine.interpolate.along_each_axis(dimension - 1, nodal.0, inner, scratch.rest(), Store::Set);
            fine.interpolate.along_each_axis(dimension - 1, nodal.1, outer, scratch.rest(), Store::Set);
            let weights = weights[2 * side * fine.face_points..].as_chunks().0;
            for (inner, outer) in inner.chunks_exact_mut(fine.face_points).zip(outer.chunks_exact(fine.face_points)) {
                for ((inner, &outer), &[from_inner, from_outer]) in inner.iter_mut().zip(outer).zip(weights) {
                    *inner = from_inner * *inner + from_outer * outer;
                }
            }
        }
        fine.project.along_each_axis(dimension - 1, fluxes, nodal_fluxes, scratch.rest(), Store::Set);
    }
}
