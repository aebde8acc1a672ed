//! The published curves under `[reference]`: `profiles`, `stations` and `wall`.

use super::forces::boundary_index;
use crate::case::error::KeyError;
use crate::case::reader::{TableReader, ValueReader, show};
use crate::mesh::Mesh;
use crate::report::Dataset;
use crate::statistics::HILL_STATIONS;

/// The curves in `[reference]` or in one `[[reference.at]]`, under the names that a run's own curves have.
pub fn read(table: &TableReader, mesh: &Mesh) -> Result<Dataset, KeyError> {
    let mut curves = Dataset::published("reference");
    table.optional("profiles", |entry| add_channel_profiles(&entry.table()?, &mut curves))?;
    for station in table.optional("stations", ValueReader::list)?.unwrap_or_default() {
        add_station(&station.table()?, &mut curves)?;
    }
    table.optional("wall", |entry| add_wall(&entry.table()?, mesh, &mut curves))?;
    Ok(curves)
}

fn add_channel_profiles(table: &TableReader, curves: &mut Dataset) -> Result<(), KeyError> {
    table.allow(&["y_plus", "u_plus", "u_rms_plus", "v_rms_plus", "w_rms_plus"])?;
    let y_plus = abscissae(&table.require("y_plus", "[5, 30, 100]")?, ValueReader::not_negative)?;
    if let Some(entry) = table.get("u_plus") {
        curves.add_sorted("u_plus", "", &y_plus, &ordinates(&entry, &y_plus, ValueReader::number)?);
    }
    for (key, variance) in [("u_rms_plus", "uu_plus"), ("v_rms_plus", "vv_plus"), ("w_rms_plus", "ww_plus")] {
        let Some(entry) = table.get(key) else { continue };
        let squares = ordinates(&entry, &y_plus, |rms| Ok(rms.not_negative()?.powi(2)))?;
        curves.add_sorted(variance, "", &y_plus, &squares);
    }
    Ok(())
}

fn add_station(table: &TableReader, curves: &mut Dataset) -> Result<(), KeyError> {
    table.allow(&["x", "y", "u"])?;
    let (entry, stations) = (table.require("x", "2")?, HILL_STATIONS.map(show).join(", "));
    let x = entry.number_that(&format!("one of the hill's stations: {stations}"), |x| HILL_STATIONS.contains(&x))?;
    if curves.parts("station u").any(|(station, _)| *station == x.to_string()) {
        return Err(entry.error("is that of an earlier station", "Give each station once."));
    }
    let y = abscissae(&table.require("y", "[0.1, 1, 3]")?, ValueReader::number)?;
    let u = ordinates(&table.require("u", "[-0.2, 0.7, 0.6]")?, &y, ValueReader::number)?;
    curves.add_stations("u", [&vec![x; y.len()], &y, &u]);
    Ok(())
}

fn add_wall(table: &TableReader, mesh: &Mesh, curves: &mut Dataset) -> Result<(), KeyError> {
    table.allow(&["boundary", "x", "cf"])?;
    let boundary = boundary_index(&table.require("boundary", "\"ymin\"")?, mesh)?;
    let x = abscissae(&table.require("x", "[0, 4.5, 9]")?, ValueReader::number)?;
    let cf = ordinates(&table.require("cf", "[0, -0.002, 0.03]")?, &x, ValueReader::number)?;
    curves.add_sorted("cf", &mesh.boundaries[boundary], &x, &cf);
    Ok(())
}

/// A list of two or more numbers that ascend strictly.
fn abscissae<'a>(
    list: &ValueReader<'a>,
    read: impl Fn(&ValueReader<'a>) -> Result<f64, KeyError>,
) -> Result<Vec<f64>, KeyError> {
    let (mut values, hint) = (Vec::new(), "List two or more points of the curve, in ascending order.");
    for entry in list.list()? {
        let value = read(&entry)?;
        if values.last().is_some_and(|&last| value <= last) {
            return Err(entry.error("is not above the entry before it", hint));
        }
        values.push(value);
    }
    if values.len() < 2 { Err(list.error("needs at least two entries", hint)) } else { Ok(values) }
}

/// A list with a number for each of the `abscissae`.
fn ordinates<'a>(
    list: &ValueReader<'a>,
    abscissae: &[f64],
    read: impl Fn(&ValueReader<'a>) -> Result<f64, KeyError>,
) -> Result<Vec<f64>, KeyError> {
    let entries = list.list()?;
    if entries.len() != abscissae.len() {
        let problem = format!("needs {} entries, but has {}", abscissae.len(), entries.len());
        return Err(list.error(problem, "Give one value for each point of the curve, with a decimal point: 0.5."));
    }
    entries.iter().map(read).collect()
}
