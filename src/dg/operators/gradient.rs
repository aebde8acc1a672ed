//! The gradient with a central flux (Krank 2019, eq. 3.34), in its strong form: (v, ∇p) − ⟨v, n [p] / 2⟩.
//!
//! It is minus the adjoint of [`super::Divergence`], also on curved cells.

use std::sync::Arc;

use crate::dg::faces::{BoundaryData, BoundaryKind, JumpFaces, Mirror, Traces};
use crate::dg::space::{Field, Space};

#[derive(Debug)]
pub struct PressureGradient {
    space: Arc<Space>,
    traces: Traces,
}

impl PressureGradient {
    pub fn new(space: &Arc<Space>, rules: &[BoundaryKind]) -> Self {
        Self { space: space.clone(), traces: Traces::new(space, 1, Mirror::new(space, rules)) }
    }

    /// Sets `result` to the gradient's values at the nodes.
    pub fn apply(&mut self, pressure: &Field, faces: JumpFaces, data: Option<&BoundaryData>, result: &mut Field) {
        let (space, basis) = (&*self.space, &self.space.basis);
        let face_points = basis.face_points;
        let width = basis.dimension * face_points;
        self.traces.write_values(space, pressure);
        space.batches.each(
            result.all(),
            #[inline(always)]
            |batch, result, mut scratch| {
                self.traces.prefetch_next(space, batch);
                space.geometry.nodal.prefetch_next(batch, space.layout.faces);
                basis.gradient(pressure.stream(batch), result);
                space.geometry.nodal.cofactors.group(batch).multiply_transposed(result);
                let forces = scratch.take(2 * width);
                for axis in 0..basis.dimension {
                    let mut scratch = scratch.lend();
                    for (face, forces) in (2 * axis..).zip(forces.chunks_exact_mut(width)) {
                        let (inner, outer) = self.traces.both(space, batch, face, data, &mut scratch);
                        let index = batch * space.layout.faces + face;
                        let (normals, share) =
                            (space.geometry.nodal.normals.group(index), faces.outer_share(space, index));
                        for point in 0..face_points {
                            let step = (outer[point] - inner[point]) * share;
                            for (component, &normal) in normals.row(point).iter().enumerate() {
                                forces[component * face_points + point] = step * normal;
                            }
                        }
                    }
                    basis.lift.add_from_faces(axis, forces, width, result);
                }
                space.divide_by_jacobian(batch, result);
            },
        );
        self.traces.release(space);
    }
}
