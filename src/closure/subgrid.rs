//! Subgrid-scale eddy viscosities: Vreman's, and the wall-adapting local eddy viscosity (WALE).

use std::sync::Arc;

use eddyline_kernels::{Pack, dot};

use super::ViscosityFormula;
use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::{EddyViscosityModel, StepContext, StepError};

/// Vreman's c = 2.5 C_s², for Smagorinsky's C_s = 0.17.
const VREMAN: f64 = 0.07;
/// C_w of WALE.
const WALE: f64 = 0.5;

/// ∂u_i/∂x_j, or ∂u_i/∂ξ_j, by rows.
type VelocityGradient = [[Pack; 3]; 3];

pub struct SubgridViscosity {
    model: ViscosityFormula,
    space: Arc<Space>,
    eddy_viscosity: Field,
}

impl SubgridViscosity {
    pub fn new(model: ViscosityFormula, space: &Arc<Space>) -> Self {
        Self { model, space: space.clone(), eddy_viscosity: space.field(1) }
    }
}

impl EddyViscosityModel for SubgridViscosity {
    fn eddy_viscosity(&self) -> &Field {
        &self.eddy_viscosity
    }

    fn initialise(&mut self, velocity: &Field) {
        evaluate(self.model, &self.space, velocity, &mut self.eddy_viscosity);
    }

    fn update(&mut self, context: &StepContext) -> Result<(), StepError> {
        evaluate(self.model, &self.space, &context.velocities[0], &mut self.eddy_viscosity);
        Ok(())
    }

    fn checkpoint(&mut self, archive: &mut Archive) {
        // Older checkpoints may lack the field. Only the output needs it, since each step finds it anew.
        if archive.has("subgrid") {
            archive.value("subgrid", &mut true);
            archive.field("wall_stress.eddy_viscosity", &self.space.layout.cells, &mut self.eddy_viscosity);
        }
    }
}

/// Sets ν_t at every node.
fn evaluate(model: ViscosityFormula, space: &Space, velocity: &Field, eddy_viscosity: &mut Field) {
    let (basis, dimension, points) = (&space.basis, space.dimension(), space.basis.points);
    let node_spacing = (basis.nodes_1d() as f64).recip();
    space.batches.each(
        eddy_viscosity.all(),
        #[inline(always)]
        |batch, eddy_viscosity, mut scratch| {
            let (cell, width) = (velocity.batch(batch), velocity.width());
            let (physical, reference) = (scratch.take(dimension * width), scratch.take(dimension * width));
            space.cell_gradients(batch, cell, physical);
            cell.chunks_exact(points)
                .zip(reference.chunks_exact_mut(width))
                .for_each(|(u, derivatives)| basis.gradient(u, derivatives));
            let volume = space.geometry.jacobian.group(batch).mean(0, &basis.weights);
            let spacing = volume.map(|volume| volume.powf((dimension as f64).recip()) * node_spacing);
            for (point, value) in eddy_viscosity.iter_mut().enumerate() {
                let (mut gradient, mut differences) = (VelocityGradient::default(), VelocityGradient::default());
                for at in 0..dimension * dimension {
                    gradient[at / dimension][at % dimension] = physical[at * points + point];
                    differences[at / dimension][at % dimension] = reference[at * points + point] * node_spacing;
                }
                *value = match model {
                    ViscosityFormula::Vreman => vreman(&gradient, &differences),
                    ViscosityFormula::Wale => wale(&gradient) * spacing * spacing,
                };
            }
        },
    );
}

/// Vreman (2004), eq. 5. `differences` are those of the velocity from node to node along each axis of the cell.
#[inline(always)]
fn vreman(gradient: &VelocityGradient, differences: &VelocityGradient) -> Pack {
    let mut invariant = Pack::zero();
    for (i, j) in [(0, 1), (0, 2), (1, 2)] {
        let (first, second) = (&differences[i], &differences[j]);
        invariant += dot(first, first) * dot(second, second) - dot(first, second) * dot(first, second);
    }
    let square = dot(gradient.as_flattened(), gradient.as_flattened());
    (invariant.max(Pack::zero()) / (square + f64::MIN_POSITIVE)).sqrt() * VREMAN
}

/// Nicoud & Ducros (1999), eq. 13, over Δ².
#[inline(always)]
fn wale(g: &VelocityGradient) -> Pack {
    // g², and the sums S_ij S_ij and S^d_ij S^d_ij, where S^d is the traceless symmetric part of g².
    let (mut squared, mut strain, mut deviator) = (VelocityGradient::default(), Pack::zero(), Pack::zero());
    for (i, j) in (0..9).map(|at| (at / 3, at % 3)) {
        squared[i][j] = dot(&g[i], &[g[0][j], g[1][j], g[2][j]]);
    }
    let mean = (squared[0][0] + squared[1][1] + squared[2][2]) / 3.0;
    for (i, j) in (0..9).map(|at| (at / 3, at % 3)) {
        let (s, d) = ((g[i][j] + g[j][i]).half(), (squared[i][j] + squared[j][i]).half() - mean * f64::from(i == j));
        (strain, deviator) = (strain + s * s, deviator + d * d);
    }
    let scale = strain * strain * strain.sqrt() + deviator * deviator.sqrt().sqrt() + f64::MIN_POSITIVE;
    deviator * deviator.sqrt() / scale * (WALE * WALE)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::dg::testing::{function, space, unit_box};

    fn viscosity(model: ViscosityFormula, [shear, rotation_rate]: [f64; 2]) -> f64 {
        let mut mesh = unit_box(&[2; 3], [false; 3], 0.0);
        mesh.rotate_cells(1);
        let space = space(mesh, 4);
        let (mut velocity, mut result) = (space.field(3), space.field(1));
        let linear =
            [function(move |[_, y, _], _| (shear - rotation_rate) * y), function(move |[x, ..], _| rotation_rate * x)];
        space.interpolate(&linear, 0.0, &mut velocity);
        evaluate(model, &space, &velocity, &mut result);
        space.mean(&result)
    }

    #[test]
    fn pure_shear_has_no_eddy_viscosity_and_rotation_has_its_known_one() {
        for (model, factor) in
            [(ViscosityFormula::Vreman, 0.07 / 2f64.sqrt()), (ViscosityFormula::Wale, 0.25 * (2f64 / 3.0).powf(0.25))]
        {
            assert!(viscosity(model, [3.0, 0.0]) < 1e-10 && viscosity(model, [0.0, 0.0]) == 0.0);
            assert_relative_eq!(viscosity(model, [0.0, 3.0]), factor * 0.01 * 3.0, max_relative = 1e-10);
        }
    }
}
