//! What the folder of a run holds.

use std::collections::BTreeMap;
use std::path::Path;

use super::dataset::{Dataset, Points};
use super::figures::{STATION_SCALES, STRESSES};
use super::{DataError, read_text};
use crate::output::{RunFile, Summary};
use crate::statistics::{BUDGET_TERMS, Topic};
use crate::text::number;

pub struct RunRecord {
    pub summary: Summary,
    pub(super) dataset: Dataset,
}

/// One of a run's own CSV files.
#[derive(Default)]
struct RunTable {
    numbers: BTreeMap<String, Vec<f64>>,
    /// The text of the first column.
    names: Vec<String>,
}

impl RunRecord {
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
        let mut dataset = Dataset { label, ..Dataset::default() };
        let read = |file: RunFile| RunTable::read(&folder.join(file.name()));
        let table = |topic: Topic| read(RunFile::Table(topic));

        let profiles = table(Topic::Profiles)?;
        profiles.add(&mut dataset, "u_plus", ["y_plus", "u_plus"], false);
        profiles.add(&mut dataset, "u_plus outer", ["y", "u_plus"], false);
        for name in STRESSES.map(|stress| format!("{stress}_plus")) {
            profiles.add(&mut dataset, &name, ["y_plus", &name], false);
        }
        for (name, _) in STATION_SCALES {
            if let [Some(x), Some(y), Some(values)] = ["x", "y", name].map(|name| profiles.numbers.get(name)) {
                dataset.add_stations(name, [x, y, values]);
            }
        }
        let (wall, scalars, budget) = (table(Topic::Wall)?, table(Topic::Scalars)?, table(Topic::Budget)?);
        for (figure, up) in [("cf", "cf"), ("cp", "cp"), ("outline", "y")] {
            wall.add(&mut dataset, figure, ["x", up], true);
        }
        scalars.add(&mut dataset, "mean_plus", ["y_plus", "mean_plus"], true);
        dataset.curves.get_mut("mean_plus").into_iter().flatten().for_each(|(_, points)| fold(points));
        scalars.add(&mut dataset, "mean", ["y", "mean"], true);
        BUDGET_TERMS.iter().for_each(|term| budget.add(&mut dataset, term, ["y_plus", term], false));
        table(Topic::WallStress)?.add(&mut dataset, "wall stress", ["stress_over_mean", "density"], false);
        let spectra = table(Topic::Spectra)?;
        ["e", "e_reference"].iter().for_each(|name| spectra.add(&mut dataset, name, ["k", name], true));
        let history = read(RunFile::History)?;
        for name in history.numbers.keys().filter(|name| !["time", "step"].contains(&&name[..])) {
            history.add(&mut dataset, &format!("history {name}"), ["time", name], false);
        }
        Ok(Self { summary, dataset })
    }
}

/// From wall to wall, to the mean of the two halves.
fn fold(points: &mut Points) {
    let mirrored = points.iter().zip(points.iter().rev()).take(points.len().div_ceil(2));
    *points = mirrored.map(|(lower, upper)| [lower[0], lower[1].midpoint(upper[1])]).collect();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
}

/// Relative, unless the reference is zero.
pub fn difference(value: f64, published: f64) -> String {
    if published == 0.0 { number(value, 2) } else { format!("{:+.2}%", 100.0 * (value - published) / published.abs()) }
}

impl RunTable {
    /// A file that is not there does not apply to the run.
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
            table.names.push(row.get(0).unwrap_or_default().to_owned());
            columns.iter_mut().zip(&row).for_each(|(column, cell)| column.push(cell.parse().unwrap_or(f64::NAN)));
        }
        table.numbers = header.iter().map(str::to_owned).zip(columns).collect();
        Ok(table)
    }

    /// With `in_parts`, there is a curve for each text in the first column.
    fn add(&self, dataset: &mut Dataset, figure: &str, columns: [&str; 2], in_parts: bool) {
        let [Some(across), Some(up)] = columns.map(|name| self.numbers.get(name)) else { return };
        let mut first = 0;
        for rows in self.names.chunk_by(|a, b| !in_parts || a == b) {
            let points = (first..first + rows.len()).map(|row| [across[row], up[row]]);
            dataset.add(figure, if in_parts { &rows[0] } else { "" }, points);
            first += rows.len();
        }
    }
}
