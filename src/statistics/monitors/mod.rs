//! All monitors.

mod boundaries;
mod developed;
mod dissipation;
mod final_state;
mod forces;
mod growth;
mod lines;
mod mean_fields;
mod phases;
mod scalars;
mod second_moments;
mod separation;
mod spectra;
mod wall_distribution;
mod wall_surface;

pub use final_state::errors;
pub use lines::BUDGET_TERMS;

use super::monitor::{Monitor, MonitorSetup};

type MonitorConstructor = fn(&mut MonitorSetup) -> Option<Box<dyn Monitor>>;

/// In the order of their results and columns. A monitor may use what those before it leave in the conclusion.
pub const MONITORS: &[MonitorConstructor] = &[
    boxed::<mean_fields::MeanFields>,
    boxed::<second_moments::SecondMoments>,
    boxed::<phases::PhaseAverages>,
    boxed::<developed::DevelopedFlow>,
    boxed::<developed::UndevelopedFlow>,
    boxed::<wall_distribution::WallDistribution>,
    boxed::<boundaries::BoundaryTotals>,
    boxed::<lines::LineAverages>,
    boxed::<scalars::ScalarAverages>,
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
