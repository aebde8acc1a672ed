//! What the solver needs of a case beyond well-formed values.

use super::Settings;
use super::boundary::{Boundaries, unrealisable_at};
use crate::dg::Space;
use crate::mesh::format_point;

/// Why a case cannot be run as it stands.
#[derive(Clone, Debug)]
pub struct UnsuitableCase {
    /// The key of the case file to change.
    pub key: &'static str,
    /// What is wrong with it, as the rest of a sentence that starts with the key.
    pub problem: String,
    /// How to mend it.
    pub hint: String,
}

/// Refuses a pressure solver that does not suit the mesh, and boundary values that do not conserve mass.
pub fn check(space: &Space, settings: &Settings) -> Result<(), UnsuitableCase> {
    if !settings.solver.pressure.suits(space) {
        return Err(UnsuitableCase {
            key: "solver.pressure",
            problem: "is \"direct\", which needs a 2D mesh or an extruded one, of moderate size".into(),
            hint: "Leave it out, and the solver is chosen to suit the mesh.".into(),
        });
    }
    for turbulence in &settings.turbulence {
        let Some(position) = unrealisable_at(space, turbulence) else { continue };
        let (name, position) = (&space.mesh.boundaries[turbulence.boundary], format_point(position));
        return Err(UnsuitableCase {
            key: "boundary",
            problem: format!(
                "gives `{name}` a turbulence.shear_stress near {position} that its intensity cannot carry"
            ),
            hint: "Keep each shear stress below the product of its two intensities.".into(),
        });
    }
    match Boundaries::new(space, settings, false, 1.0).imbalance() {
        Some([inflow, outflow]) => Err(UnsuitableCase {
            key: "boundary",
            problem: format!("lets a flow of {inflow:.4} in and {outflow:.4} out, but the fluid is incompressible"),
            hint: "Give one boundary kind = \"outflow\", or make the given velocities balance.".into(),
        }),
        None => Ok(()),
    }
}
