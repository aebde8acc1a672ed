//! Advection of a scalar, with the upwind flux: −(v, u·∇φ) + ⟨v, max(−u·n, 0) (φ⁺ − φ⁻)⟩.
//!
//! In this form a uniform scalar stays uniform, though the DG velocity is not exactly solenoidal.

use std::sync::Arc;

use eddyline_kernels::Pack;

use crate::dg::faces::{BoundaryData, BoundaryKind, JumpFaces, Mirror, Traces};
use crate::dg::space::{Field, Space, outward_sign};
use crate::parallel::Scratch;

#[derive(Debug)]
pub struct ScalarAdvection {
    space: Arc<Space>,
    traces: Traces,
}

impl ScalarAdvection {
    pub fn new(space: &Arc<Space>, rules: &[BoundaryKind]) -> Self {
        Self { space: space.clone(), traces: Traces::new(space, 1, Mirror::new(space, rules)) }
    }

    /// The first loop.
    pub fn prepare(&mut self, scalar: &Field) {
        self.traces.write_values(&self.space, scalar);
    }

    pub fn release(&mut self) {
        self.traces.release(&self.space);
    }

    /// Sets `rate` to the scalar's rate of change at the nodes of a batch.
    #[inline(always)]
    pub fn evaluate<'a>(
        &'a self,
        batch: usize,
        [scalar, velocity]: [&[Pack]; 2],
        data: &BoundaryData,
        rate: &mut [Pack],
        mut scratch: Scratch<'a>,
    ) {
        let (space, basis, count) = (&*self.space, &self.space.basis, self.space.basis.face_points);
        let (transport, gradient, pair) =
            (scratch.take(velocity.len()), scratch.take(velocity.len()), scratch.take(2 * count));
        space.geometry.nodal.cofactors.group(batch).multiply(velocity, transport);
        basis.gradient(scalar, gradient);
        rate.fill(Pack::zero());
        for (axis, (speeds, slopes)) in
            transport.chunks_exact(basis.points).zip(gradient.chunks_exact(basis.points)).enumerate()
        {
            for ((rate, &speed), &slope) in rate.iter_mut().zip(speeds).zip(slopes) {
                *rate -= speed * slope;
            }
            basis.trace.to_faces(axis, speeds, pair, count);
            for (face, fluxes) in (2 * axis..).zip(pair.chunks_exact_mut(count)) {
                let (inner, outer) = self.traces.both(space, batch, face, Some(data), &mut scratch);
                // A ghost doubles the jump.
                let share =
                    Pack::splat(1.0) - JumpFaces::Boundary.outer_share(space, batch * space.layout.faces + face);
                for ((flux, &inner), &outer) in fluxes.iter_mut().zip(inner).zip(outer) {
                    *flux = (*flux * -outward_sign(face)).max(Pack::zero()) * share * (outer - inner);
                }
            }
            basis.lift.add_from_faces(axis, pair, count, rate);
        }
        space.divide_by_jacobian(batch, rate);
    }
}
