//! What a run found, and the reasons to doubt it.

use super::table::ResultTable;
use super::uncertainty::Estimate;
use crate::dg::Field;

/// What a run found.
#[derive(Debug, Default)]
pub struct RunResults {
    /// Zero if the run had no averaging window, and all is from its final state.
    pub averaging_time: f64,
    /// The results that are single numbers, by their names in `summary.json`.
    pub values: Vec<(&'static str, Estimate)>,
    /// By name: the velocity, the pressure and the scalars, if they were averaged.
    pub mean_fields: Vec<(String, Field)>,
    pub tables: Vec<ResultTable>,
    pub warnings: Vec<String>,
}

/// Warnings for the time averages that have no interval, have only a rough one, or still drift.
pub fn convergence_warnings(results: &[(&str, Estimate)], averaging_time: f64) -> Vec<String> {
    let warning = |applies: fn(&Estimate) -> bool, problem: &str| {
        let names: Vec<_> = results.iter().filter(|(_, estimate)| applies(estimate)).map(|(name, _)| *name).collect();
        (!names.is_empty()).then(|| format!("{}: {problem}", names.join(", ")))
    };
    let no_interval = if averaging_time > 0.0 {
        "the record is too short for an interval. Raise time.end."
    } else {
        "taken from the final state, with no uncertainty. For averages, run past statistics.start."
    };
    let rough = "the record is short beside its slowest fluctuations, so the interval is rough. Raise time.end.";
    let drift = "the mean still drifts. Raise statistics.start and time.end.";
    [
        warning(|estimate| estimate.half_width.is_none(), no_interval),
        warning(|estimate| estimate.is_rough, rough),
        warning(|estimate| estimate.drifts, drift),
    ]
    .into_iter()
    .flatten()
    .collect()
}
