//! Several runs and published data on one page.

use std::path::{Path, PathBuf};

use indexmap::IndexSet;
use maud::html;

use super::dataset::Dataset;
use super::figures::Figures;
use super::page::{page, table, warnings_of};
use super::{DataError, RunRecord, difference, published};
use crate::text::number;

/// The quantities whose errors from published data are listed, each with its symbol in the table.
const MEASURED: [(&str, &str); 7] = [
    ("u_plus", "U+"),
    ("station u", "U"),
    ("phase u", "U"),
    ("mean_plus", "scalar+"),
    ("cf", "cf"),
    ("phase stress", "the wall stress"),
    ("history dissipation", "the dissipation"),
];

/// The input of `eddyline compare`, read and checked.
pub struct Comparison {
    runs: Vec<RunRecord>,
    published: Vec<Dataset>,
    pub warnings: Vec<String>,
}

impl Comparison {
    /// Reads the runs in `folders` and the published `files`.
    pub fn read(folders: &[PathBuf], files: &[PathBuf]) -> Result<Self, DataError> {
        let open = |folder: &PathBuf| {
            let is_unique = folders.iter().filter(|other| other.file_name() == folder.file_name()).count() == 1;
            let label = folder.file_name().filter(|_| is_unique).map_or(folder.as_path(), Path::new);
            RunRecord::open(folder, label.display().to_string())
        };
        let mut runs: Vec<RunRecord> = folders.iter().map(open).collect::<Result<_, _>>()?;
        let mut warnings = Vec::new();
        let published = published::read_all(files, &mut warnings)?;
        for run in &mut runs {
            // A flow that is not fully developed has profiles in wall units only along its lines.
            for quantity in published.iter().flat_map(|other| other.curves.keys()) {
                if let Some(lines) = run.dataset.curves.remove(&format!("line {quantity}")) {
                    run.dataset.curves.entry(quantity.clone()).or_insert(lines);
                }
            }
            warnings.extend(warnings_of(&run.summary).map(|warning| format!("{}: {warning}", run.dataset.label)));
        }
        let has_match = |other: &Dataset| {
            runs.iter().any(|run| other.curves.keys().any(|quantity| run.dataset.curves.contains_key(quantity)))
        };
        let unmatched = published.iter().filter(|other| !has_match(other));
        warnings.extend(unmatched.map(|other| format!("{}: no run has any of its quantities.", other.label)));
        Ok(Self { runs, published, warnings })
    }

    /// The table of results, errors and cost, with a column for each run. The first row is the header. A result is
    /// compared with the reference of its own case.
    pub fn rows(&self) -> Vec<Vec<String>> {
        let mut rows = Vec::new();
        let mut add = |name: &str, cell: &dyn Fn(&RunRecord) -> Option<String>| {
            if self.runs.iter().any(|run| cell(run).is_some()) {
                rows.push(
                    [name.to_owned()]
                        .into_iter()
                        .chain(self.runs.iter().map(|run| cell(run).unwrap_or_default()))
                        .collect(),
                );
            }
        };
        add("", &|run| Some(run.dataset.label.clone()));
        add("closure", &|run| Some(run.summary.closure.clone()));
        let mut names: Vec<&String> = Vec::new();
        for name in self.runs.iter().flat_map(|run| run.summary.results.keys()) {
            names.extend((!names.contains(&name)).then_some(name));
        }
        for name in names {
            add(name, &|run| run.summary.shown(name));
            add("  beside the reference", &|run| {
                let (&value, &published) = (run.summary.results.get(name)?, run.summary.reference.get(name)?);
                Some(format!("{} from {}", difference(value, published), number(published, 6)))
            });
        }
        for (other, (quantity, symbol)) in
            self.published.iter().flat_map(|other| MEASURED.map(|measured| (other, measured)))
        {
            let errors = |run: &RunRecord| run.dataset.errors_by_part(other, quantity);
            for part in self.runs.iter().flat_map(errors).map(|(part, _)| part).collect::<IndexSet<_>>() {
                let place = if part.is_empty() { String::new() } else { format!(" at {part}") };
                let name = |norm| format!("{norm} error of {symbol}{place} from {}", other.label);
                add(&name("r.m.s."), &|run| Some(number(errors(run).get(&part)?.rms, 3)));
                add(&name("largest"), &|run| Some(number(errors(run).get(&part)?.largest, 3)));
            }
        }
        add("averaging time", &|run| Some(number(run.summary.averaging_time, 4)));
        add("points", &|run| Some(run.summary.points.to_string()));
        add("core-seconds", &|run| Some(number(run.summary.cpu_seconds, 3)));
        add("  for a unit of time", &|run| Some(number(run.summary.cpu_seconds / run.summary.time, 2)));
        rows
    }

    /// The HTML page.
    pub fn page(&self) -> String {
        let mut sources: Vec<_> = self.runs.iter().filter_map(|run| run.summary.reference_source.as_ref()).collect();
        sources.sort();
        sources.dedup();
        let body = html! {
            @for warning in &self.warnings { p .warning { (warning) } }
            h2 { "Results, errors and cost" }
            (table(&self.rows()))
            p .note { "Intervals are 95% half-widths. " @for source in sources { "Reference: " (source) ". " } }
            (Figures(self.runs.iter().map(|run| &run.dataset).chain(&self.published).collect()).sections())
        };
        page("Comparison", &body)
    }
}
