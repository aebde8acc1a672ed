//! What the lines need of a case.

use crate::closure::OdtSettings;
use crate::dg::{Function, Space};
use crate::flow::{Condition, Settings, Step, Unsuitable, WallLaw};
use crate::mesh::{Channel, Mesh};

const HIGHEST_RE_TAU: f64 = 1e7;
const HIGHEST_EDDY_RATE: f64 = 1e3;
/// In viscous time units, four of which make a substep.
const LONGEST_STEP: f64 = 1e6;

/// The channel and its expected wall layer, if the lines can serve the case.
pub fn check(odt: &OdtSettings, space: &Space, flow: &Settings) -> Result<(Channel, WallLaw), Unsuitable> {
    let refuse = |key, problem: String, cure: &str| Unsuitable { key, problem, cure: cure.into() };
    let rests = |condition: &Condition| matches!(condition, Condition::Wall(velocity) if velocity.iter().all(Function::is_zero));
    let channel = space.mesh.as_channel().filter(|_| space.dimension() == 3 && flow.boundaries.iter().all(rests)).ok_or_else(|| {
        let problem = "is \"odt\", which needs a 3D box that is periodic along two axes and has resting walls across the third";
        refuse("closure.model", problem.into(), "Make the case a plane channel, or set closure.model = \"none\".")
    })?;
    let law = WallLaw::estimate(space, flow);
    let re_tau = law.depth / law.viscous_length();
    if re_tau.is_nan() || re_tau > HIGHEST_RE_TAU {
        let problem =
            format!("gives a friction Reynolds number of about {re_tau:.1e}; ODT lines go up to {HIGHEST_RE_TAU:.0e}");
        return Err(refuse("fluid.viscosity", problem, "Lower the Reynolds number."));
    }
    if odt.eddy_rate > HIGHEST_EDDY_RATE {
        return Err(refuse(
            "closure.eddy_rate",
            format!("is above its limit of {HIGHEST_EDDY_RATE}"),
            "Leave it out for the default.",
        ));
    }
    if matches!(flow.time.step, Step::Fixed(step) if step * law.friction_velocity / law.viscous_length() > LONGEST_STEP)
    {
        let problem = format!("is longer than {LONGEST_STEP:.0e} viscous time units");
        return Err(refuse("time.step", problem, "Leave it out for an adaptive step."));
    }
    Ok((channel, law))
}

/// About how many bytes the lines and their buffers need.
pub fn memory(mesh: &Mesh, degree: usize) -> u64 {
    let Some(channel) = mesh.as_channel() else { return 0 };
    let count = |axis: usize| (channel.counts[axis] * (degree + 1)) as u64;
    let (boxes, wall_cells) = (count(channel.normal), 120);
    count(channel.tangents[0]) * count(channel.tangents[1]) * (150 * boxes + 52 * (3 * boxes + wall_cells))
}
