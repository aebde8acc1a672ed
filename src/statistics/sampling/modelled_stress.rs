//! The shear stress of an eddy viscosity.

use eddyline_kernels::Pack;

use crate::dg::{Field, Space};
use crate::parallel::Scratch;

/// Adds −ν_t (∂u_i/∂x_j + ∂u_j/∂x_i), which stands for the covariance of u_i and u_j, at the nodes of a batch.
#[inline(always)]
pub fn add_modelled_shear(
    space: &Space,
    batch: usize,
    velocity: &[Pack],
    eddy_viscosity: Option<&Field>,
    [i, j]: [usize; 2],
    sums: &mut [Pack],
    mut scratch: Scratch,
) {
    let (Some(eddy_viscosity), points) = (eddy_viscosity, space.basis.points) else { return };
    let gradient = scratch.take(velocity.len());
    for (component, axis) in [(i, j), (j, i)] {
        space.cell_gradient(batch, &velocity[component * points..][..points], gradient);
        for ((sum, &viscosity), &slope) in
            sums.iter_mut().zip(eddy_viscosity.batch(batch)).zip(&gradient[axis * points..])
        {
            *sum -= viscosity * slope;
        }
    }
}
