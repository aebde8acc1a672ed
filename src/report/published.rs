//! Turns published files, and users' own tables, into curves.

use std::path::{Path, PathBuf};

use indexmap::{IndexMap, IndexSet};

use super::columns::{self, Columns};
use super::dataset::Dataset;
use super::figures::{STATION_SCALES, STRESSES};
use super::text_table::TextTable;
use super::{DataError, read_text};
use crate::statistics::{BUDGET_TERMS, HILL_STATIONS};

/// The files of the ERCOFTAC hill start with this, and end with the number of their station.
const ERCOFTAC: &str = "UFR3-30";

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
        for mut dataset in read(file, &name, &mut left_out)? {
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

/// The curves of one file: one dataset, and another for each Tecplot zone that repeats a profile of an earlier zone.
fn read(file: &Path, name: &str, left_out: &mut LeftOut) -> Result<Vec<Dataset>, DataError> {
    let stem = Path::new(name).file_stem().unwrap_or_default().to_string_lossy();
    let numbered = stem.rsplit_once('-').filter(|_| stem.starts_with(ERCOFTAC));
    let numbered = numbered.and_then(|(source, number)| Some((source, number.parse::<usize>().ok()?)));
    let ends = ["_mean_prof", "_vel_fluc_prof", "_RSTE_k_prof", ".bal"];
    let source = numbered.map(|(source, _)| source).or_else(|| ends.iter().find_map(|end| stem.strip_suffix(end)));
    let label = source.unwrap_or(&stem);
    let (mut dataset, mut repeats) = (Dataset::published(label), Vec::new());

    // Peller and Manhart's files have no header. Their eleventh holds half of cf and cp, and ends in rows of zeros.
    let is_wall = numbered.is_some_and(|(_, number)| number == 11);
    let known: &[&str] = match numbered {
        Some(_) if is_wall => &["x", "cf", "cp"],
        Some(_) => &["y", "u", "v", "uu", "vv", "uv", "k"],
        None => &[],
    };
    for (number, table) in (1..).zip(TextTable::read(file, &read_text(file)?)?) {
        let mut zone = Dataset::published(&format!("{label}, zone {number}"));
        let (mut columns, names) = columns::read(&table, known)?;
        for values in columns.iter_mut().filter(|(name, _)| is_wall && **name != "x").map(|(_, values)| values) {
            values.iter_mut().for_each(|half| *half = if *half == 0.0 { f64::NAN } else { 2.0 * *half });
        }
        let station = || stated_station(&table).or_else(|| HILL_STATIONS.get(numbered?.1.checked_sub(1)?).copied());
        let used = if columns.contains_key("y_plus") || columns.contains_key("u_plus") {
            add_channel(&mut zone, &columns)
        } else if columns.contains_key("cf") || columns.contains_key("cp") {
            add_wall(&mut dataset, &columns, &table)
        } else if let Some(xs) = columns.get("x").cloned().or_else(|| Some(vec![station()?; table.rows.len()])) {
            add_stations(&mut zone, &columns, &xs)
        } else {
            Vec::new()
        };
        let unused =
            names.into_iter().filter(|column| !column.quantity.is_some_and(|quantity| used.contains(&quantity)));
        left_out.entry(label.to_owned()).or_default().extend(unused.map(|column| column.name));
        if overlap(&dataset, &zone) {
            repeats.push(zone);
        } else {
            merge(&mut dataset, zone);
        }
    }
    if dataset.curves.is_empty() {
        let hint = "For a channel, name the columns y+ and U+. For a station of a hill, add a column x, or a line `# x/h = 2`.";
        return Err(DataError::new(file, None, "has no profile that is clearly in wall units or at a known x", hint));
    }
    Ok([dataset].into_iter().chain(repeats).collect())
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
fn add_wall(dataset: &mut Dataset, columns: &Columns, table: &TextTable) -> Vec<&'static str> {
    for name in ["cf", "cp"] {
        let (Some(xs), Some(values)) = (columns.get("x"), columns.get(name)) else { continue };
        let label = |row: usize| table.rows[row].1.first().filter(|cell| cell.starts_with(char::is_alphabetic));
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

/// The x of a station, from a note such as `x/h = 2` or a zone's title such as `X= 2`.
fn stated_station(table: &TextTable) -> Option<f64> {
    table.notes.iter().rev().find_map(|note| {
        let note = note.to_lowercase().replace(' ', "");
        let (_, rest) = note.split_once("x/h=").or_else(|| Some(("", note.strip_prefix("x=")?)))?;
        let number =
            rest.split(|c: char| !c.is_ascii_digit() && !".,e+-".contains(c)).next()?.trim_end_matches([',', '.']);
        number.replace(',', ".").parse().ok()
    })
}
