//! The divergence, integrated by parts with a central flux (Krank 2019, eq. 3.32): −(∇q, u) + ⟨q, {u}·n⟩.

use std::sync::Arc;

use eddyline_kernels::Pack;

use crate::dg::faces::{BoundaryData, BoundaryKind, JumpFaces, Mirror, Traces};
use crate::dg::space::{Field, Space};

#[derive(Debug)]
pub struct Divergence {
    space: Arc<Space>,
    traces: Traces,
}

impl Divergence {
    pub fn new(space: &Arc<Space>, rules: &[BoundaryKind]) -> Self {
        Self { space: space.clone(), traces: Traces::new(space, space.dimension(), Mirror::new(space, rules)) }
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
                let (flux, inflow) = (scratch.take(velocity.width()), scratch.take(2 * face_points));
                self.traces.prefetch_next(space, batch);
                space.geometry.nodal.prefetch_next(batch, space.layout.faces);
                space.geometry.nodal.cofactors.group(batch).multiply(velocity.stream(batch), flux);
                basis.test_gradient(flux, result);
                for axis in 0..basis.dimension {
                    let mut scratch = scratch.lend();
                    for (face, inflow) in (2 * axis..).zip(inflow.chunks_exact_mut(face_points)) {
                        let (inner, outer) = self.traces.both(space, batch, face, data, &mut scratch);
                        let index = batch * space.layout.faces + face;
                        let (normals, share) =
                            (space.geometry.nodal.normals.group(index), faces.outer_share(space, index));
                        for (point, inflow) in inflow.iter_mut().enumerate() {
                            let mut sum = Pack::zero();
                            for (component, &normal) in normals.row(point).iter().enumerate() {
                                let at = component * face_points + point;
                                sum -= (inner[at] + share * (outer[at] - inner[at])) * normal;
                            }
                            *inflow = sum;
                        }
                    }
                    basis.lift.add_from_faces(axis, inflow, face_points, result);
                }
                for (sum, weight) in result.iter_mut().zip(&basis.weights) {
                    *sum = *sum * (-factor * weight);
                }
            },
        );
        self.traces.release(space);
    }
}
