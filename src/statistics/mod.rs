//! What a run measures. Each quantity is a [`monitor::Monitor`] in `monitors/`, and [`Statistics`] calls them all.

mod averages;
mod collector;
mod geometry;
mod monitor;
mod monitors;
mod peak;
mod profile;
mod results;
mod sampling;
mod settings;
mod steadiness;
mod table;
mod transient;
mod uncertainty;

pub use collector::Statistics;
pub use geometry::Homogeneity;
pub use monitors::{BUDGET_TERMS, errors};
pub use profile::ProfileLine;
pub use results::{MeanField, RunResults, WallSurface};
pub use sampling::SheetMap;
pub use settings::{AVERAGED_RESULTS, Body, Cycle, HILL_STATIONS, StatisticsSettings};
pub use steadiness::Steadiness;
pub use table::{ResultTable, TableKind};
pub use uncertainty::Estimate;
