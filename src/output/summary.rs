//! `summary.json`: how a run ended, what it cost, and its results.

use std::io::Write;
use std::path::Path;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::OutputError;
use super::atomic::write_atomically;
use crate::text::number;

/// The version of the file's layout. It rises when a key is removed or changes its meaning.
const FORMAT: u32 = 1;

/// Numbers by name, in the order of insertion.
pub type NamedValues = IndexMap<String, f64>;

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[default]
    Finished,
    Interrupted,
    Diverged,
}

/// What the busiest rank sent in a step, on average.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Communication {
    pub messages: f64,
    pub bytes: f64,
    pub reductions: f64,
    pub reduced_bytes: f64,
}

/// What a run did and found. NamedValues numbers keep their order, and one that is not finite is written as `null`.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub struct Summary {
    pub status: Status,
    /// The value of `closure.model`.
    pub closure: String,
    pub steps: usize,
    pub time: f64,
    /// Whether a run that was to stop at a steady state reached one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub steady: Option<bool>,
    /// The latest ‖Δu‖ / (‖u‖ Δt), if the run was to stop at a steady state.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rate_of_change: Option<f64>,
    /// Cells × (degree + 1)^dimension.
    pub points: usize,
    pub threads: usize,
    pub ranks: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub communication: Option<Communication>,
    pub instruction_set: String,
    pub wall_seconds: f64,
    pub cpu_seconds: f64,
    /// The mean number of iterations of the pressure solver in a time step.
    pub pressure_iterations: f64,
    /// The wall time of each stage of the time step.
    pub stage_seconds: NamedValues,
    /// The simulated time that the averages cover.
    pub averaging_time: f64,
    pub results: NamedValues,
    /// The 95% half-widths of the averaged results, under the same names.
    pub uncertainty: NamedValues,
    /// The published values of some results, and their citation.
    pub reference: NamedValues,
    pub reference_source: Option<String>,
    /// With ODT lines: their wall units, their share of the stress, and how often each limiter acted.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub resolution: NamedValues,
    pub warnings: Vec<String>,
    /// Why a result is left out, and which scales and directions the run chose.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

#[derive(Serialize)]
struct VersionedSummary<'a> {
    format: u32,
    version: &'static str,
    #[serde(flatten)]
    summary: &'a Summary,
}

impl Summary {
    /// Writes the summary, headed by `format` and `version`.
    pub fn write(&self, path: &Path) -> Result<(), OutputError> {
        let versioned = VersionedSummary { format: FORMAT, version: env!("CARGO_PKG_VERSION"), summary: self };
        write_atomically(path, |file| {
            serde_json::to_writer_pretty(&mut *file, &versioned)?;
            writeln!(file)
        })
    }

    /// A result for people to read, with its 95% interval if it has one.
    pub fn shown(&self, name: &str) -> Option<String> {
        let interval = self.uncertainty.get(name).map(|&half| format!(" ± {}", number(half, 2)));
        Some(number(*self.results.get(name)?, 5) + &interval.unwrap_or_default())
    }

    /// `resolution` for people to read: a label and a text for each group of figures that it has.
    pub fn resolution_notes(&self) -> Vec<(&'static str, String)> {
        let wall_units =
            [("first_cell_plus", "first cell"), ("first_box_plus", "first box"), ("filter_width_plus", "filter width")];
        let stresses = [("resolved_stress_fraction", "resolved"), ("modelled_stress_fraction", "modelled")];
        let limiters = [
            ("eddies_over_bound_fraction", "eddy rate"),
            ("advection_limited_fraction", "advection"),
            ("viscosity_limited_fraction", "subgrid viscosity"),
        ];
        let note = |label: &'static str, figures: &[(&str, &str)], scale: f64, unit: &str| {
            let part = |&(name, words): &(&str, &str)| {
                Some(format!("{words} {}{unit}", number(scale * self.resolution.get(name)?, 2)))
            };
            let parts: Vec<String> = figures.iter().filter_map(part).collect();
            (!parts.is_empty()).then(|| (label, parts.join(", ")))
        };
        [
            note("wall units", &wall_units, 1.0, ""),
            note("shear stress", &stresses, 100.0, "%"),
            note("limited", &limiters, 100.0, "%"),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    /// Parses the file's text, leaving out the numbers that are `null`. An error continues a sentence that starts with
    /// the file's name.
    pub fn read(text: &str) -> Result<Self, String> {
        let damaged = |error| format!("is not the summary of a run: {error}");
        let mut json: Map<String, Value> = serde_json::from_str(text).map_err(damaged)?;
        match json.get("format").and_then(Value::as_u64) {
            Some(format) if format <= u64::from(FORMAT) => {}
            Some(format) => return Err(format!("has format {format}, which needs a newer eddyline")),
            None => return Err("is not the summary of a run: it has no `format`".into()),
        }
        json.retain(|_, value| !value.is_null());
        json.values_mut().filter_map(Value::as_object_mut).for_each(|named| named.retain(|_, value| !value.is_null()));
        serde_json::from_value(json.into()).map_err(damaged)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_diverged_run_gives_valid_json_with_its_results_in_order() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("summary.json");
        let results = [("re_tau".to_owned(), 180.5), ("kinetic_energy".to_owned(), f64::NAN)].into();
        Summary { status: Status::Diverged, results, ..Summary::default() }.write(&path).unwrap();
        let json: serde_json::Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        assert_eq!(json["format"], 1);
        assert_eq!(json["status"], "diverged");
        assert_eq!(json["results"].to_string(), r#"{"re_tau":180.5,"kinetic_energy":null}"#);
    }
}
