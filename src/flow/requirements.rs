//! What the solver needs of a case beyond well-formed values.

use super::Settings;
use super::boundaries::Boundaries;
use crate::dg::Space;
use crate::linear::PressureSolver;

/// A dense eigensolve along one axis takes minutes beyond this.
const MOST_DIRECT_POINTS: usize = 4096;

/// Why a case cannot be run as it stands.
#[derive(Clone, Debug)]
pub struct Unsuitable {
    /// The key of the case file to change.
    pub key: &'static str,
    /// What follows the key in a sentence.
    pub problem: String,
    pub cure: String,
}

pub fn check(space: &Space, settings: &Settings) -> Result<(), Unsuitable> {
    let fits =
        |edges: &Vec<Vec<f64>>| edges.iter().all(|edges| (edges.len() - 1) * space.basis.line() <= MOST_DIRECT_POINTS);
    let is_small_box = space.mesh.lattice.as_ref().and_then(|lattice| lattice.edges.as_ref()).is_some_and(fits);
    if settings.solver.pressure == PressureSolver::Direct && !is_small_box {
        return Err(Unsuitable {
            key: "solver.pressure",
            problem: format!(
                "is \"direct\", which needs a straight box of at most {MOST_DIRECT_POINTS} points along each axis"
            ),
            cure: "Leave it out, and the solver is chosen to suit the mesh.".into(),
        });
    }
    match Boundaries::new(space, settings, false, 1.0).imbalance() {
        Some([inflow, outflow]) => Err(Unsuitable {
            key: "boundary",
            problem: format!("lets a flow of {inflow:.4} in and {outflow:.4} out, but the fluid is incompressible"),
            cure: "Give one boundary kind = \"outflow\", or make the given velocities balance.".into(),
        }),
        None => Ok(()),
    }
}
