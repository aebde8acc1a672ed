//! The projection with both penalties (Krank 2019, eq. 3.35): (v, u) + (∇·v, τ_D ∇·u) + ⟨v, τ_C [u]⟩.

use std::sync::Arc;

use eddyline_kernels::{Pack, add_scaled, dot};

use super::div_div::DivDiv;
use super::linear_operator::Operator;
use crate::dg::faces::{BoundaryData, BoundaryKind, Mirror, Traces};
use crate::dg::space::{Field, Space};
use crate::parallel::Scratch;

#[derive(Debug)]
pub struct ContinuityPenalty {
    space: Arc<Space>,
    div_div: DivDiv,
    /// For each batch, the cells' own τ_D and τ_C.
    pub penalties: Vec<[Pack; 2]>,
    /// The velocity, then τ_C. Nothing jumps at a boundary.
    traces: Traces,
}

impl ContinuityPenalty {
    pub fn new(space: &Arc<Space>) -> Self {
        let mirror = Mirror::new(space, &vec![BoundaryKind::Neumann; space.mesh.boundaries.len()]);
        Self {
            space: space.clone(),
            div_div: DivDiv::new(space),
            penalties: vec![Default::default(); space.layout.batches()],
            traces: Traces::new(space, space.dimension() + 1, mirror),
        }
    }

    /// τ_D = `divergence` |ū| h, and τ_C = `continuity` |ū|.
    pub fn set_penalties(&mut self, velocity: &Field, divergence: f64, continuity: f64) {
        self.space.batches.each(&mut self.penalties[..], |batch, penalties, _| {
            let speed = self.div_div.speed(batch, velocity.batch(batch));
            penalties[0] = [speed * self.div_div.size(batch) * divergence, speed * continuity];
        });
    }
}

impl Operator for ContinuityPenalty {
    fn space(&self) -> &Space {
        &self.space
    }

    fn components(&self) -> usize {
        self.space.dimension()
    }

    fn prepare(&mut self, field: &[Pack]) {
        let basis = &self.space.basis;
        let width = basis.dimension * basis.points;
        self.traces.write(&self.space, |batch, faces, mut scratch| {
            let cell = scratch.take(width + basis.points);
            cell[..width].copy_from_slice(&field[batch * width..][..width]);
            cell[width..].fill(self.penalties[batch][1]);
            basis.traces(cell, faces);
        });
    }

    fn release(&mut self) {
        self.traces.release(&self.space);
    }

    fn evaluate(
        &self,
        batch: usize,
        cell: &[Pack],
        _: Option<&BoundaryData>,
        result: &mut [Pack],
        mut scratch: Scratch,
    ) {
        let (space, basis) = (&*self.space, &self.space.basis);
        let width = basis.dimension * basis.face_points;
        let (forces, grad_div) = (scratch.take(2 * width), scratch.take(cell.len()));
        result.fill(Pack::zero());
        for axis in 0..basis.dimension {
            for (face, forces) in (2 * axis..).zip(forces.chunks_exact_mut(width)) {
                let (inner, outer) = self.traces.both(space, batch, face, None, &mut scratch);
                let normals = space.geometry.nodal.normals.group(batch * space.layout.faces + face);
                for point in 0..basis.face_points {
                    let penalty =
                        (inner[width] + outer[width]).half() * dot(normals.row(point), normals.row(point)).sqrt();
                    (point..width)
                        .step_by(basis.face_points)
                        .for_each(|at| forces[at] = penalty * (inner[at] - outer[at]));
                }
            }
            basis.lift.add_from_faces(axis, forces, width, result);
        }
        space.divide_by_jacobian(batch, result);
        self.div_div.apply(batch, self.penalties[batch][0], cell, grad_div, scratch);
        add_scaled(result, 1.0, grad_div);
        space.multiply_by_mass(batch, 1.0, result);
    }
}
