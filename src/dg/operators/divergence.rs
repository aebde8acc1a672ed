//! The divergence, integrated by parts with a central flux (Krank 2019, eq. 3.32): −(∇q, u) + ⟨q, {u}·n⟩.

use std::sync::Arc;

use eddyline_kernels::Pack;

use crate::dg::faces::{BoundaryData, BoundaryKind, JumpFaces, Mirror, Traces};
use crate::dg::space::{Field, Space};

/// {u} where the weight of the outer trace is 1/2, and u⁻ where it is zero.
#[inline(always)]
fn central_flux(inner: Pack, outer: Pack, outer_weight: Pack) -> Pack {
    inner + outer_weight * (outer - inner)
}

#[derive(Debug)]
pub struct Divergence {
    space: Arc<Space>,
    traces: Traces,
}

impl Divergence {
    pub fn new(space: &Arc<Space>, boundary_kinds: &[BoundaryKind]) -> Self {
        Self { space: space.clone(), traces: Traces::new(space, space.dimension(), Mirror::new(space, boundary_kinds)) }
    }

    /// Sets `result` to `factor` times the weak form, for every test function.
    pub fn apply(
        &mut self,
        velocity: &Field,
        faces: JumpFaces,
        data: Option<&BoundaryData>,
        factor: f64,
        result: &mut Field,
    ) {
        let (space, basis) = (&*self.space, &self.space.basis);
        let face_points = basis.face_points;
        self.traces.write_values(space, velocity);
        space.batches.each(
            result.all(),
            #[inline(always)]
            |batch, result, mut scratch| {
                let (flux, face_terms) = (scratch.take(velocity.width()), scratch.take(2 * face_points));
                self.traces.prefetch_next(space, batch);
                space.geometry.nodal.prefetch_next(batch, space.layout.faces);
                space.geometry.nodal.cofactors.group(batch).multiply(velocity.stream(batch), flux);
                basis.test_gradient(flux, result);
                for axis in 0..basis.dimension {
                    let mut scratch = scratch.lend();
                    for (face, face_terms) in (2 * axis..).zip(face_terms.chunks_exact_mut(face_points)) {
                        let (inner, outer) = self.traces.pair(space, batch, face, data, &mut scratch);
                        let index = batch * space.layout.faces + face;
                        let (normals, outer_weight) =
                            (space.geometry.nodal.normals.group(index), faces.outer_weight(space, index));
                        for (point, face_terms) in face_terms.iter_mut().enumerate() {
                            let mut sum = Pack::zero();
                            for (component, &normal) in normals.row(point).iter().enumerate() {
                                let at = component * face_points + point;
                                sum -= central_flux(inner[at], outer[at], outer_weight) * normal;
                            }
                            *face_terms = sum;
                        }
                    }
                    basis.lift.add_from_faces(axis, face_terms, face_points, result);
                }
                for (sum, weight) in result.iter_mut().zip(&basis.weights) {
                    *sum = *sum * (-factor * weight);
                }
            },
        );
        self.traces.release(space);
    }
}
