//! All monitors.

mod channel;
mod dissipation;
mod duct;
mod final_state;
mod forces;
mod growth;
mod lines;
mod mean_fields;
mod scalars;
mod separation;
mod spectra;
mod stations;
mod wall_distribution;

pub use final_state::errors;
pub use lines::BUDGET_TERMS;

use super::monitor::{Monitor, MonitorSetup};

type MonitorConstructor = fn(&mut MonitorSetup) -> Option<Box<dyn Monitor>>;

/// In the order of their results and columns. A monitor may use what those before it leave in the conclusion.
pub const MONITORS: &[MonitorConstructor] = &[
    boxed::<mean_fields::MeanFields>,
    boxed::<wall_distribution::WallDistribution>,
    boxed::<channel::ChannelAverages>,
    boxed::<duct::Duct>,
    boxed::<lines::LineAverages>,
    boxed::<scalars::ScalarAverages>,
    boxed::<stations::Stations>,
    boxed::<separation::SeparationBubble>,
    boxed::<forces::Forces>,
    boxed::<spectra::Spectra>,
    boxed::<dissipation::Dissipation>,
    boxed::<growth::GrowthRate>,
    boxed::<final_state::FinalState>,
];

fn boxed<M: Monitor + 'static>(setup: &mut MonitorSetup) -> Option<Box<dyn Monitor>> {
    Some(Box::new(M::new(setup)?))
}
