//! Turns published files, and users' own tables, into curves.

use std::path::{Path, PathBuf};

use indexmap::{IndexMap, IndexSet};

use super::columns::Columns;
use super::dataset::Dataset;
use super::figures::{STATION_SCALES, STRESSES};
use super::sheet::Sheet;
use super::{DataError, read_text, sources};
use crate::statistics::BUDGET_TERMS;

/// The names of the columns that are in no curve, by the label of their source.
type LeftOut = IndexMap<String, IndexSet<String>>;

/// Reads the files, and merges those of one source into one dataset. Whatever is left out gives a warning.
pub fn read_all(files: &[PathBuf], warnings: &mut Vec<String>) -> Result<Vec<Dataset>, DataError> {
    let (mut all, mut left_out): (Vec<Dataset>, _) = (Vec::new(), LeftOut::new());
    for file in files {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        if ["uu", "vv", "ww", "uv"]
            .iter()
            .any(|stress| name.ends_with(&format!(".{stress}bal")) || name.ends_with(&format!(".bal.{stress}")))
        {
            warnings.push(format!(
                "{} is left out: it is the budget of one stress, and runs have that of k.",
                file.display()
            ));
            continue;
        }
        for mut dataset in read(file, &mut left_out)? {
            match all.iter_mut().find(|other| other.label == dataset.label) {
                Some(other) if !overlap(other, &dataset) => merge(other, dataset),
                same_label => {
                    dataset.label = same_label.map_or(dataset.label, |_| file.display().to_string());
                    all.push(dataset);
                }
            }
        }
    }
    for (source, names) in left_out.into_iter().filter(|(_, names)| !names.is_empty()) {
        warnings.push(format!("{source}: these columns are left out: {}.", Vec::from_iter(names).join(", ")));
    }
    Ok(all)
}

/// Whether both have a curve for the same quantity and part.
fn overlap(first: &Dataset, second: &Dataset) -> bool {
    first.curves.iter().any(|(quantity, parts)| second.parts(quantity).any(|(part, _)| parts.contains_key(part)))
}

fn merge(target: &mut Dataset, source: Dataset) {
    source.curves.into_iter().for_each(|(quantity, parts)| target.curves.entry(quantity).or_default().extend(parts));
}

/// The curves of one file: one dataset, and another for each table that has a title or repeats an earlier profile.
fn read(file: &Path, left_out: &mut LeftOut) -> Result<Vec<Dataset>, DataError> {
    let (label, sheets) = sources::read(file, &read_text(file)?)?;
    let mut all = vec![Dataset::published(&label)];
    for (number, Sheet { title, columns, names, row_labels, station }) in (1..).zip(sheets) {
        let mut zone = Dataset::published(&format!("{label}, {}", title.clone().unwrap_or(format!("zone {number}"))));
        let has = |quantity: &str| columns.contains_key(quantity);
        let rows = columns.values().next().map_or(0, Vec::len);
        let used = if has("phase") {
            add_phases(&mut zone, &columns)
        } else if let Some((wave_numbers, energies)) = columns.get("k").zip(columns.get("e")) {
            zone.add_sorted("e", "", wave_numbers, energies);
            vec!["k", "e"]
        } else if has("y_plus") || has("u_plus") {
            add_channel(&mut zone, &columns)
        } else if has("cf") || has("cp") {
            add_wall(&mut all[0], &columns, &row_labels)
        } else if let Some(xs) = columns.get("x").cloned().or_else(|| Some(vec![station?; rows])) {
            add_stations(&mut zone, &columns, &xs)
        } else {
            add_history(&mut zone, &columns)
        };
        let unused =
            names.into_iter().filter(|column| !column.quantity.is_some_and(|quantity| used.contains(&quantity)));
        left_out.entry(label.clone()).or_default().extend(unused.map(|column| column.name));
        if title.is_some() || overlap(&all[0], &zone) {
            all.push(zone);
        } else {
            merge(&mut all[0], zone);
        }
    }
    all.retain(|dataset| !dataset.curves.is_empty());
    if all.is_empty() {
        let hint = "For a channel, name the columns y+ and U+. For a station of a hill, add a column x, or a line `# x/h = 2`.";
        return Err(DataError::new(file, None, "has no profile that is clearly in wall units or at a known x", hint));
    }
    Ok(all)
}

/// Adds the wall stress against the phase, or profiles against y with a part for each phase, and returns the quantities
/// that it used.
fn add_phases(dataset: &mut Dataset, columns: &Columns) -> Vec<&'static str> {
    let phases = &columns["phase"];
    let Some(ys) = columns.get("y") else {
        columns.get("stress").into_iter().for_each(|stress| dataset.add_sorted("phase stress", "", phases, stress));
        return vec!["phase", "stress"];
    };
    let measured = || STATION_SCALES.iter().filter_map(|&(name, _)| Some((name, columns.get(name)?)));
    measured().for_each(|(name, values)| dataset.add_profiles(&format!("phase {name}"), [phases, ys, values]));
    measured().map(|(name, _)| name).chain(["phase", "y"]).collect()
}

/// Adds the columns of a history, and returns the quantities that it used. There the dissipation is positive.
fn add_history(dataset: &mut Dataset, columns: &Columns) -> Vec<&'static str> {
    let Some(times) = columns.get("time") else { return Vec::new() };
    let signs = [("kinetic_energy", 1.0), ("dissipation", -1.0), ("drag", 1.0), ("lift", 1.0)];
    for (name, sign) in signs {
        let values: Vec<f64> = columns.get(name).into_iter().flatten().map(|value| sign * value).collect();
        dataset.add_sorted(&format!("history {name}"), "", times, &values);
    }
    signs.map(|(name, _)| name).into_iter().chain(["time"]).collect()
}

/// Adds a channel's profiles, and returns the quantities that it used. In a table that has y⁺ or U⁺, every quantity
/// but y is taken to be in wall units.
fn add_channel(dataset: &mut Dataset, columns: &Columns) -> Vec<&'static str> {
    let (velocity, mut used) = (if columns.contains_key("u_plus") { "u_plus" } else { "u" }, Vec::new());
    let mut add = |quantity: &str, abscissa: &'static str, ordinate: &'static str| {
        if let Some((xs, ys)) = columns.get(abscissa).zip(columns.get(ordinate)) {
            dataset.add_sorted(quantity, "", xs, ys);
            used.extend([abscissa, ordinate]);
        }
    };
    add("u_plus", "y_plus", velocity);
    add("u_plus outer", "y", velocity);
    add("mean_plus", "y_plus", "mean_plus");
    STRESSES.iter().for_each(|stress| add(&format!("{stress}_plus"), "y_plus", stress));
    BUDGET_TERMS.iter().for_each(|term| add(term, "y_plus", term));
    // Beside y⁺, y says nothing new.
    used.extend(used.contains(&"y_plus").then_some("y"));
    used
}

/// Adds cf and cp against x, and returns the quantities that it used. Each table is a wall of its own, and so is each
/// run of rows that start with the same name.
fn add_wall(dataset: &mut Dataset, columns: &Columns, row_labels: &[Option<String>]) -> Vec<&'static str> {
    for name in ["cf", "cp"] {
        let (Some(xs), Some(values)) = (columns.get("x"), columns.get(name)) else { continue };
        let label = |row: usize| row_labels.get(row);
        let rows: Vec<usize> = (0..xs.len()).collect();
        for rows in rows.chunk_by(|&a, &b| label(a) == label(b)).map(|rows| rows[0]..rows[0] + rows.len()) {
            let part = dataset.parts(name).count().to_string();
            dataset.add_sorted(name, &part, &xs[rows.clone()], &values[rows]);
        }
    }
    if columns.contains_key("x") { vec!["x", "cf", "cp"] } else { Vec::new() }
}

/// Adds a hill's profiles at the stations `xs`, and returns the quantities that it used. A row of zeros is a point
/// without a measurement, as in Rapp's PIV.
fn add_stations(dataset: &mut Dataset, columns: &Columns, xs: &[f64]) -> Vec<&'static str> {
    let measured = || STATION_SCALES.iter().filter_map(|&(name, _)| Some((name, columns.get(name)?)));
    let is_blank = |row: usize| measured().count() > 2 && measured().all(|(_, values)| values[row] == 0.0);
    let Some(ys) = columns.get("y") else { return Vec::new() };
    let ys: Vec<f64> = ys.iter().enumerate().map(|(row, &y)| if is_blank(row) { f64::NAN } else { y }).collect();
    measured().for_each(|(name, values)| dataset.add_stations(name, [xs, &ys, values]));
    measured().map(|(name, _)| name).chain(["x", "y"]).collect()
}
