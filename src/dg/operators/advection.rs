//! Advection of a scalar, with the upwind flux: −(v, u·∇φ) + ⟨v, max(−u·n, 0) (φ⁺ − φ⁻)⟩.
//!
//! In this form a uniform scalar stays uniform, though the DG velocity is not exactly solenoidal.

use std::sync::Arc;

use eddyline_kernels::Pack;

use crate::dg::faces::{BoundaryData, BoundaryKind, JumpFaces, Mirror, Traces};
use crate::dg::space::{Field, Space, outward_sign};
use crate::parallel::Scratch;

/// max(−u·n, 0) (φ⁺ − φ⁻), times `jump_weight`: the flux of the cell's own trace minus the upwind flux.
#[inline(always)]
fn upwind_flux(normal_velocity: Pack, jump_weight: Pack, inner: Pack, outer: Pack) -> Pack {
    (-normal_velocity).max(Pack::zero()) * jump_weight * (outer - inner)
}

#[derive(Debug)]
pub struct ScalarAdvection {
    space: Arc<Space>,
    traces: Traces,
}

impl ScalarAdvection {
    pub fn new(space: &Arc<Space>, boundary_kinds: &[BoundaryKind]) -> Self {
        Self { space: space.clone(), traces: Traces::new(space, 1, Mirror::new(space, boundary_kinds)) }
    }

    /// Writes the scalar's traces, which [`Self::evaluate`] reads.
    pub fn prepare(&mut self, scalar: &Field) {
        self.traces.write_values(&self.space, scalar);
    }

    /// Returns the buffer of the traces to the space's pool.
    pub fn release(&mut self) {
        self.traces.release(&self.space);
    }

    /// Sets `rate` to the advective part of ∂φ/∂t at the nodes of a batch.
    #[inline(always)]
    pub fn evaluate<'a>(
        &'a self,
        batch: usize,
        [scalar, velocity]: [&[Pack]; 2],
        data: &BoundaryData,
        rate: &mut [Pack],
        mut scratch: Scratch<'a>,
    ) {
        let (space, basis, face_points) = (&*self.space, &self.space.basis, self.space.basis.face_points);
        let (contravariant, gradient, pair) =
            (scratch.take(velocity.len()), scratch.take(velocity.len()), scratch.take(2 * face_points));
        space.geometry.nodal.cofactors.group(batch).multiply(velocity, contravariant);
        basis.gradient(scalar, gradient);
        rate.fill(Pack::zero());
        for (axis, (speeds, derivatives)) in
            contravariant.chunks_exact(basis.points).zip(gradient.chunks_exact(basis.points)).enumerate()
        {
            for ((rate, &speed), &derivative) in rate.iter_mut().zip(speeds).zip(derivatives) {
                *rate -= speed * derivative;
            }
            basis.trace.to_faces(axis, speeds, pair, face_points);
            for (face, fluxes) in (2 * axis..).zip(pair.chunks_exact_mut(face_points)) {
                let (inner, outer) = self.traces.pair(space, batch, face, Some(data), &mut scratch);
                // A ghost trace doubles the jump, so boundary lanes take half of it.
                let jump_weight =
                    Pack::splat(1.0) - JumpFaces::Boundary.outer_weight(space, batch * space.layout.faces + face);
                for ((flux, &inner), &outer) in fluxes.iter_mut().zip(inner).zip(outer) {
                    *flux = upwind_flux(*flux * outward_sign(face), jump_weight, inner, outer);
                }
            }
            basis.lift.add_from_faces(axis, pair, face_points, rate);
        }
        space.divide_by_jacobian(batch, rate);
    }
}
