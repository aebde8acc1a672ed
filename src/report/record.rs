//! The summary and the curves of a run, from its folder or from its tables in memory.

use std::collections::BTreeMap;
use std::path::Path;

use super::dataset::{Dataset, Points};
use super::figures::{STATION_SCALES, STRESSES};
use super::{DataError, read_text};
use crate::output::{RunFile, Summary};
use crate::statistics::{BUDGET_TERMS, ResultTable, TableKind};
use crate::text::number;

/// A run that has ended, as read from its folder.
pub struct RunRecord {
    pub summary: Summary,
    pub(super) dataset: Dataset,
}

/// One of a run's own tables, such as `profiles.csv`.
#[derive(Default)]
pub(super) struct RunTable {
    /// By the name of the column. Text reads as NaN.
    columns: BTreeMap<String, Vec<f64>>,
    /// For each row, the text of its first cell, such as the name of a wall.
    row_labels: Vec<String>,
}

impl RunRecord {
    /// Reads the run in `folder`, which legends will call `label`.
    pub fn open(folder: &Path, label: String) -> Result<Self, DataError> {
        let file = folder.join(RunFile::Summary.name());
        if !file.is_file() {
            let hint =
                "Give the folder of a run that has ended, such as runs/channel. Published files go after --with.";
            return Err(DataError::new(folder, None, "is not a folder with a summary.json", hint));
        }
        let summary = Summary::read(&read_text(&file)?).map_err(|problem| {
            DataError::new(&file, None, problem, "If the file was changed, --resume writes it again.")
        })?;
        let read = |file: RunFile| RunTable::read(&folder.join(file.name()));
        let mut first_error = None;
        let mut dataset = curves_of_tables(|topic| {
            read(RunFile::Table(topic)).unwrap_or_else(|error| {
                first_error.get_or_insert(error);
                RunTable::default()
            })
        });
        first_error.map_or(Ok(()), Err)?;
        let history = read(RunFile::History)?;
        for name in history.columns.keys().filter(|name| !["time", "step"].contains(&&name[..])) {
            history.add_curve(&mut dataset, &format!("history {name}"), ["time", name]);
        }
        Ok(Self { summary, dataset: Dataset { label, ..dataset } })
    }
}

/// The curves in the tables that a run writes at its end. `table` gives an empty one where the run has none.
pub(super) fn curves_of_tables(mut table: impl FnMut(TableKind) -> RunTable) -> Dataset {
    let mut dataset = Dataset::default();
    let profiles = table(TableKind::Profiles);
    profiles.add_curve(&mut dataset, "u_plus", ["y_plus", "u_plus"]);
    profiles.add_curve(&mut dataset, "u_plus outer", ["y", "u_plus"]);
    for name in STRESSES.map(|stress| format!("{stress}_plus")) {
        profiles.add_curve(&mut dataset, &name, ["y_plus", &name]);
    }
    for (name, _) in STATION_SCALES {
        if let [Some(x), Some(y), Some(values)] = ["x", "y", name].map(|name| profiles.columns.get(name)) {
            dataset.add_stations(name, [x, y, values]);
        }
    }
    let lines = table(TableKind::ProfileLines);
    for name in ["u", "uu", "vv", "ww", "uv"].map(|name| format!("{name}_plus")) {
        lines.add_curve_per_label(&mut dataset, &format!("line {name}"), ["y_plus", &name]);
    }
    let layers = table(TableKind::Thicknesses);
    for name in ["cf", "shape_factor"] {
        if let [Some(re_theta), Some(values)] = ["re_theta", name].map(|name| layers.columns.get(name)) {
            dataset.add_sorted(&format!("layer {name}"), "", re_theta, values);
        }
    }
    table(TableKind::Phases).add_curve_per_label(&mut dataset, "phase stress", ["phase", "stress"]);
    table(TableKind::PhaseProfiles).add_phase_profiles(&mut dataset);
    let (wall, scalars, budget) = (table(TableKind::Wall), table(TableKind::Scalars), table(TableKind::Budget));
    for (quantity, column) in [("cf", "cf"), ("cp", "cp"), ("outline", "y")] {
        wall.add_curve_per_label(&mut dataset, quantity, ["x", column]);
    }
    scalars.add_curve_per_label(&mut dataset, "mean_plus", ["y_plus", "mean_plus"]);
    dataset.curves.get_mut("mean_plus").into_iter().flatten().for_each(|(_, points)| average_halves(points));
    scalars.add_curve_per_label(&mut dataset, "mean", ["y", "mean"]);
    BUDGET_TERMS.iter().for_each(|term| budget.add_curve(&mut dataset, term, ["y_plus", term]));
    table(TableKind::WallStress).add_curve(&mut dataset, "wall stress", ["stress_over_mean", "density"]);
    let spectra = table(TableKind::Spectra);
    ["e", "e_reference"].iter().for_each(|name| spectra.add_curve_per_label(&mut dataset, name, ["k", name]));
    dataset
}

/// Replaces a profile from wall to wall by the mean of its two halves. That of a half channel stays.
fn average_halves(points: &mut Points) {
    if points.is_sorted_by(|a, b| a[0] <= b[0]) {
        return;
    }
    let mirrored = points.iter().zip(points.iter().rev()).take(points.len().div_ceil(2));
    *points = mirrored.map(|(lower, upper)| [lower[0], lower[1].midpoint(upper[1])]).collect();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
}

/// A result's difference from its published value, as text: in percent, or absolute if that value is zero.
pub fn difference(value: f64, published: f64) -> String {
    if published == 0.0 { number(value, 2) } else { format!("{:+.2}%", 100.0 * (value - published) / published.abs()) }
}

impl RunTable {
    /// The table as it would be read back from its file.
    pub fn of(table: &ResultTable) -> Self {
        let column = |at: usize| -> Vec<f64> {
            let cell = |(names, numbers): &(Vec<String>, Vec<f64>)| numbers.get(at.checked_sub(names.len())?).copied();
            table.rows.iter().map(|row| cell(row).unwrap_or(f64::NAN)).collect()
        };
        let label = |(names, numbers): &(Vec<String>, Vec<f64>)| {
            names.first().cloned().or(numbers.first().map(f64::to_string)).unwrap_or_default()
        };
        Self {
            columns: table.columns.iter().enumerate().map(|(at, name)| (name.clone(), column(at))).collect(),
            row_labels: table.rows.iter().map(label).collect(),
        }
    }

    /// Reads a CSV file. A missing one gives an empty table, since each kind of flow writes only some.
    fn read(file: &Path) -> Result<Self, DataError> {
        let (mut table, text) = (Self::default(), if file.exists() { read_text(file)? } else { String::new() });
        let damaged = |error: csv::Error| {
            let line = error.position().map(|position| position.line() as usize);
            DataError::new(
                file,
                line,
                "has a row that does not fit its header",
                "Restore the file as the run wrote it.",
            )
        };
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let header = reader.headers().map_err(damaged)?.clone();
        let mut columns = vec![Vec::new(); header.len()];
        for row in reader.records() {
            let row = row.map_err(damaged)?;
            table.row_labels.push(row.get(0).unwrap_or_default().to_owned());
            columns.iter_mut().zip(&row).for_each(|(column, cell)| column.push(cell.parse().unwrap_or(f64::NAN)));
        }
        table.columns = header.iter().map(str::to_owned).zip(columns).collect();
        Ok(table)
    }

    /// Adds the curve of two columns, the abscissa first, if the table has both.
    fn add_curve(&self, dataset: &mut Dataset, quantity: &str, columns: [&str; 2]) {
        let [Some(xs), Some(ys)] = columns.map(|name| self.columns.get(name)) else { return };
        dataset.add(quantity, "", xs.iter().zip(ys).map(|(&x, &y)| [x, y]));
    }

    /// Adds the profiles along the first line, with one part for each phase.
    fn add_phase_profiles(&self, dataset: &mut Dataset) {
        let rows = || (0..self.row_labels.len()).filter(|&row| self.row_labels[row] == self.row_labels[0]);
        let column = |name: &str| self.columns.get(name).map(|all| rows().map(|row| all[row]).collect::<Vec<_>>());
        for (name, _) in STATION_SCALES {
            if let [Some(phases), Some(ys), Some(values)] = ["phase", "distance", name].map(column) {
                dataset.add_profiles(&format!("phase {name}"), [&phases, &ys, &values]);
            }
        }
    }

    /// As [`Self::add_curve`], with one part for each row label.
    fn add_curve_per_label(&self, dataset: &mut Dataset, quantity: &str, columns: [&str; 2]) {
        let [Some(xs), Some(ys)] = columns.map(|name| self.columns.get(name)) else { return };
        let mut first = 0;
        for labels in self.row_labels.chunk_by(|a, b| a == b) {
            dataset.add(quantity, &labels[0], (first..first + labels.len()).map(|row| [xs[row], ys[row]]));
            first += labels.len();
        }
    }
}
