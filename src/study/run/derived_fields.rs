//! The fields that a snapshot can add, from the velocity's gradient within each cell.

use eddyline_kernels::Pack;

use crate::case::DerivedField;
use crate::dg::Field;
use crate::flow::Flow;

/// ∇ × u, which has three components also in 2D, or Q = −½ ∂u_i/∂x_j ∂u_j/∂x_i = ½ (|Ω|² − |S|²).
pub fn derived_field(flow: &Flow, kind: DerivedField) -> Field {
    let (space, dimension, points) = (&*flow.space, flow.space.dimension(), flow.space.basis.points);
    let mut field = space.field(if kind == DerivedField::Vorticity { 3 } else { 1 });
    space.batches.each(field.all(), |batch, values, mut scratch| {
        let gradients = scratch.take(dimension * dimension * points);
        space.cell_gradients(batch, flow.state.velocity().batch(batch), gradients);
        for (at, value) in values.iter_mut().enumerate() {
            let slope = |i: usize, j: usize| {
                if i.max(j) < dimension { gradients[(i * dimension + j) * points + at % points] } else { Pack::zero() }
            };
            let [j, k] = [1, 2].map(|offset| (at / points + offset) % 3);
            *value = match kind {
                DerivedField::Vorticity => slope(k, j) - slope(j, k),
                DerivedField::QCriterion => {
                    (0..9).fold(Pack::zero(), |sum, at| sum - slope(at / 3, at % 3) * slope(at % 3, at / 3) * 0.5)
                }
            };
        }
    });
    field
}
