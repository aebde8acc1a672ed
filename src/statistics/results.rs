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
    /// If anything was averaged: the velocity, the pressure, the scalars, and then the second moments.
    pub mean_fields: Vec<MeanField>,
    /// The same at each phase, with its time within the period.
    pub phase_fields: Vec<(f64, Vec<MeanField>)>,
    pub walls: WallSurface,
    pub tables: Vec<ResultTable>,
    pub warnings: Vec<String>,
    /// Why a result is left out, and which scales and directions the run chose.
    pub notes: Vec<String>,
}

#[derive(Debug)]
pub struct MeanField {
    pub name: String,
    /// The number of its first components that are variances, which interpolation must not take below zero.
    pub variances: usize,
    pub values: Field,
}

impl MeanField {
    pub fn new(name: &str, variances: usize, values: Field) -> Self {
        Self { name: name.to_owned(), variances, values }
    }
}

/// The faces on the walls, each with (degree + 1)^(d − 1) evenly spaced points.
#[derive(Debug, Default)]
pub struct WallSurface {
    pub degree: usize,
    /// The name and the number of components of each array.
    pub arrays: Vec<(String, usize)>,
    /// For each point: its position, and then the components of each array.
    pub values: Vec<f64>,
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
