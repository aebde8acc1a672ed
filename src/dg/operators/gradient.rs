//! The gradient with a central flux (Krank 2019, eq. 3.34), in its strong form: (v, ∇p) − ⟨v, n [p] / 2⟩.
//!
//! It is minus the adjoint of [`crate::dg::Divergence`], also on curved cells.

use std::sync::Arc;

use crate::dg::faces::{BoundaryData, BoundaryKind, JumpFaces, Mirror, Traces};
use crate::dg::space::{Field, Space};

#[derive(Debug)]
pub struct PressureGradient {
    space: Arc<Space>,
    traces: Traces,
}

impl PressureGradient {
    pub fn new(space: &Arc<Space>, boundary_kinds: &[BoundaryKind]) -> Self {
        Self { space: space.clone(), traces: Traces::new(space, 1, Mirror::new(space, boundary_kinds)) }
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
                let face_terms = scratch.take(2 * width);
                for axis in 0..basis.dimension {
                    let mut scratch = scratch.lend();
                    for (face, face_terms) in (2 * axis..).zip(face_terms.chunks_exact_mut(width)) {
                        let (inner, outer) = self.traces.pair(space, batch, face, data, &mut scratch);
                        let index = batch * space.layout.faces + face;
                        let (normals, outer_weight) =
                            (space.geometry.nodal.normals.group(index), faces.outer_weight(space, index));
                        for point in 0..face_points {
                            // The central flux, less the own trace: {p} − p⁻.
                            let correction = (outer[point] - inner[point]) * outer_weight;
                            for (component, &normal) in normals.row(point).iter().enumerate() {
                                face_terms[component * face_points + point] = correction * normal;
                            }
                        }
                    }
                    basis.lift.add_from_faces(axis, face_terms, width, result);
                }
                space.divide_by_jacobian(batch, result);
            },
        );
        self.traces.release(space);
    }
}
