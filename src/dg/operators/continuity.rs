//! The projection with the divergence and continuity penalties (Krank 2019, eq. 3.35):
//!
//! (v, u) + (∇·v, τ_D ∇·u) + ⟨v, {τ_C} [u]⟩.

use std::sync::Arc;

use eddyline_kernels::{Pack, add_scaled, dot};

use super::div_div::DivDiv;
use super::linear_operator::Operator;
use crate::dg::faces::{BoundaryData, BoundaryKind, Mirror, Traces};
use crate::dg::space::{Field, Space};
use crate::parallel::Scratch;

/// {τ_C} [u] times the area element, given τ_C of the two cells.
#[inline(always)]
fn penalty_flux([inner_penalty, outer_penalty]: [Pack; 2], area: Pack, jump: Pack) -> Pack {
    (inner_penalty + outer_penalty).half() * area * jump
}

/// The penalty parameters of a batch of cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct ProjectionPenalties {
    /// τ_D, on the divergence.
    pub divergence: Pack,
    /// τ_C, on the jump of the velocity.
    pub continuity: Pack,
}

#[derive(Debug)]
pub struct ContinuityPenalty {
    space: Arc<Space>,
    div_div: DivDiv,
    /// One entry for each batch.
    pub penalties: Vec<ProjectionPenalties>,
    /// The traces of the velocity, and then of τ_C. Boundaries are Neumann, so that they have no jump.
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

    /// Sets τ_D = `divergence` |ū| h and τ_C = `continuity` |ū|, for each cell's mean velocity ū and size h.
    pub fn set_penalties(&mut self, velocity: &Field, divergence: f64, continuity: f64) {
        self.space.batches.each(&mut self.penalties[..], |batch, penalties, _| {
            let speed = self.div_div.speed(batch, velocity.batch(batch));
            penalties[0] = ProjectionPenalties {
                divergence: speed * self.div_div.size(batch) * divergence,
                continuity: speed * continuity,
            };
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
            cell[width..].fill(self.penalties[batch].continuity);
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
        let (fluxes, grad_div) = (scratch.take(2 * width), scratch.take(cell.len()));
        result.fill(Pack::zero());
        for axis in 0..basis.dimension {
            for (face, fluxes) in (2 * axis..).zip(fluxes.chunks_exact_mut(width)) {
                let (inner, outer) = self.traces.pair(space, batch, face, None, &mut scratch);
                let normals = space.geometry.nodal.normals.group(batch * space.layout.faces + face);
                for point in 0..basis.face_points {
                    let area = dot(normals.row(point), normals.row(point)).sqrt();
                    for at in (point..width).step_by(basis.face_points) {
                        fluxes[at] = penalty_flux([inner[width], outer[width]], area, inner[at] - outer[at]);
                    }
                }
            }
            basis.lift.add_from_faces(axis, fluxes, width, result);
        }
        space.divide_by_jacobian(batch, result);
        self.div_div.apply(batch, self.penalties[batch].divergence, cell, grad_div, scratch);
        add_scaled(result, 1.0, grad_div);
        space.multiply_by_mass(batch, 1.0, result);
    }
}
