//! What a run measures. Each quantity is a [`monitor::Monitor`] in `monitors/`, and [`Statistics`] calls them all.

mod collector;
mod monitor;
mod monitors;
mod results;
mod sampling;
mod settings;
mod steadiness;
mod table;
mod uncertainty;

pub use collector::Statistics;
pub use monitors::{BUDGET_TERMS, errors};
pub use results::RunResults;
pub use sampling::has_bulk_velocity;
pub use settings::{Body, HILL_STATIONS, StatisticsSettings};
pub use steadiness::Steadiness;
pub use table::{ResultTable, TableKind};
pub use uncertainty::Estimate;
