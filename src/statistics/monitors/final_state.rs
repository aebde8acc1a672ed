//! The kinetic energy at the end of the run, and the errors against an exact solution.

use crate::flow::Flow;
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};

pub struct FinalState;

impl Monitor for FinalState {
    fn new(_: &mut MonitorSetup) -> Option<Self> {
        Some(Self)
    }

    fn conclude(&mut self, flow: &Flow, conclusion: &mut Conclusion) {
        conclusion.add_values([("kinetic_energy", flow.measures.kinetic_energy)]);
        let errors = ["velocity_error", "pressure_error"].into_iter().zip(errors(flow));
        conclusion.add_values(errors.filter_map(|(name, error)| Some((name, error?))));
    }
}

/// The relative L2 errors of the velocity and the pressure, where the exact solution gives them.
pub fn errors(flow: &Flow) -> [Option<f64>; 2] {
    let (space, state) = (&flow.space, &flow.state);
    let Some(exact) = &flow.settings.exact else { return [None; 2] };
    let of_pressure =
        || space.relative_error(state.pressure(), exact.pressure.as_slice(), state.time, !flow.fixes_pressure());
    [
        Some(space.relative_error(state.velocity(), &exact.velocity, state.time, false)),
        exact.pressure.is_some().then(of_pressure),
    ]
}
