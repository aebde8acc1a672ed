//! What the lines need of a case.

use super::geometry::Stacks;
use crate::closure::{Grids, OdtSettings};
use crate::dg::Space;
use crate::flow::{Settings, TimeStep, UnsuitableCase, WallLaw};
use crate::mesh::{Link, Mesh};

const HIGHEST_RE_TAU: f64 = 1e7;
const HIGHEST_SCHMIDT: f64 = 1e6;
const HIGHEST_EDDY_RATE: f64 = 1e3;
/// The longest fixed step, in viscous time units ν/u_τ².
const LONGEST_STEP: f64 = 1e6;

/// The first estimate of the wall layer, if the lines can serve the case.
pub fn check(odt: &OdtSettings, space: &Space, flow: &Settings) -> Result<WallLaw, UnsuitableCase> {
    let refuse = |key, problem: String, hint: &str| UnsuitableCase { key, problem, hint: hint.into() };
    if space.dimension() != 3 {
        let problem = "is \"odt\", which needs a 3D mesh".into();
        return Err(refuse("closure.model", problem, "Change the case, or set closure.model = \"none\"."));
    }
    if odt.eddy_rate > HIGHEST_EDDY_RATE {
        let problem = format!("is above its limit of {HIGHEST_EDDY_RATE}");
        return Err(refuse("closure.eddy_rate", problem, "Leave it out for the default."));
    }
    if let Some(scalar) = flow.scalars.iter().find(|scalar| scalar.diffusivity * HIGHEST_SCHMIDT < flow.viscosity) {
        let problem =
            format!("gives `{}` a Schmidt number above {HIGHEST_SCHMIDT:.0e}, the limit of ODT lines", scalar.name);
        return Err(refuse("scalar", problem, "Raise its diffusivity."));
    }
    let walls = (0..flow.boundaries.len()).filter(|&boundary| flow.is_wall(boundary)).count();
    if odt.grids == Grids::Alone && (space.mesh.as_channel().is_none() || walls != 2) {
        let problem = "is \"alone\", which needs a box with two walls that is periodic along them".into();
        return Err(refuse("closure.grids", problem, "Start from the built-in case odt-channel."));
    }
    let law = WallLaw::estimate(space, flow);
    Ok(if walls == 0 { WallLaw { friction_velocity: 0.0, direction: [0.0; 3], ..law } } else { law })
}

/// Checks that the lines of a sheet can resolve the estimated wall layer.
pub fn check_sheet(law: &WallLaw, stacks: &Stacks, flow: &Settings) -> Result<(), UnsuitableCase> {
    let refuse = |key, problem: String, hint: &str| Err(UnsuitableCase { key, problem, hint: hint.into() });
    let re_tau = if stacks.walls() > 0 { stacks.depth / law.viscous_length() } else { 0.0 };
    if re_tau.is_nan() || re_tau > HIGHEST_RE_TAU {
        let problem =
            format!("gives a friction Reynolds number of about {re_tau:.1e}; ODT lines go up to {HIGHEST_RE_TAU:.0e}");
        return refuse("fluid.viscosity", problem, "Lower the Reynolds number.");
    }
    if matches!(flow.time.step, TimeStep::Fixed(dt) if dt * law.friction_velocity / law.viscous_length() > LONGEST_STEP)
    {
        let problem = format!("is longer than {LONGEST_STEP:.0e} viscous time units");
        return refuse("time.step", problem, "Leave it out for an adaptive step.");
    }
    Ok(())
}

/// The u_τ for which the lines of a sheet may be sized: from Re_τ = 1 to twice the limit, and always the estimate.
pub fn friction_range(law: &WallLaw, stacks: &Stacks) -> [f64; 2] {
    let unit = law.viscosity / stacks.depth;
    [unit.min(law.friction_velocity), (2.0 * HIGHEST_RE_TAU * unit).max(2.0 * law.friction_velocity)]
}

/// The refusal of a case in which no stack carries a line.
pub fn without_stacks(grids: Grids) -> UnsuitableCase {
    let (need, hint) = match grids {
        Grids::Walls | Grids::Alone => ("a wall", "Set closure.grids = \"all\", or closure.model = \"none\"."),
        Grids::All => ("a wall, a symmetry plane or a periodic direction", "Set closure.model = \"none\"."),
    };
    UnsuitableCase { key: "closure.model", problem: format!("is \"odt\", whose lines need {need}"), hint: hint.into() }
}

/// About how many bytes the lines and their buffers need, with this many sets of `moments` on them.
pub fn memory(odt: &OdtSettings, mesh: &Mesh, degree: usize, moments: u64) -> u64 {
    // Boxes that differ in shape have their own metric terms. The grading adds about 60 cells at each wall.
    let metric = if mesh.structured.as_ref().is_some_and(|block| block.edges.is_some()) { 0 } else { 130 };
    let (per_box, per_cell) = (170 + metric + 110 * moments, 40 + 100 * moments);
    let (n, wall_cells) = (degree as u64 + 1, 60);
    let walls = mesh.links.iter().filter(|link| matches!(link, Link::Boundary(_))).count() as u64;
    let lines_per_box =
        mesh.structured.as_ref().map_or(2, |block| block.periodic.iter().filter(|&&wraps| !wraps).count() as u64);
    let lines_per_box = if odt.grids == Grids::All { 3 } else { lines_per_box };
    lines_per_box * mesh.cell_count() as u64 * n.pow(3) * (per_box + per_cell * odt.line_cells as u64)
        + walls * n * n * per_cell * wall_cells
}
