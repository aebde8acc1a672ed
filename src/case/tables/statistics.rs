//! The monitors and profiles that a case asks for. A generated hill or step has its bubble, and a hill its stations, by default.

use super::forces::boundary_index;
use super::run::{output_keys, profile_keys, statistics_keys};
use super::{case_keys, forces, mesh, spectra};
use crate::case::error::{KeyError, suggest};
use crate::case::reader::{TableReader, ValueReader};
use crate::flow::Settings;
use crate::mesh::{Mesh, Point};
use crate::statistics::{AVERAGED_RESULTS, Cycle, HILL_STATIONS, Homogeneity, ProfileLine, StatisticsSettings};
use crate::vector::{difference, distance, norm, subtract_scaled};

const DEFAULT_PHASES: u64 = 12;
const MOST_PHASES: u64 = 360;
/// A line must have one of this many points in the fluid.
const LINE_SAMPLES: u32 = 256;

pub fn read(root: &TableReader, mesh: &Mesh, flow: &Settings) -> Result<StatisticsSettings, KeyError> {
    let table = root.table("statistics")?;
    let kind = root.table("mesh")?.optional(mesh::keys::KIND, |entry| entry.text().map(str::to_lowercase))?;
    let (stations, floor) = match kind.as_deref().map(str::trim) {
        Some("periodic-hill") => (hill_stations(mesh), "ymin"),
        Some("step") => (Vec::new(), "bottom"),
        _ => (Vec::new(), ""),
    };
    let find = |name: &str| mesh.boundaries.iter().position(|boundary| boundary == name);
    let named = |entry: &ValueReader| {
        let (name, names): (_, Vec<_>) = (entry.text()?, mesh.boundaries.iter().map(String::as_str).collect());
        find(name).ok_or_else(|| entry.error("is no boundary of the mesh", suggest(name, &names)))
    };
    Ok(StatisticsSettings {
        body: root.optional(case_keys::FORCES, |entry| forces::read(&entry.table()?, mesh))?,
        bubble: table.optional(statistics_keys::BUBBLE, named)?.or(find(floor)),
        profiles: table.optional(statistics_keys::PROFILE, |entry| profiles(entry, mesh))?.unwrap_or(stations),
        homogeneous: table.optional(statistics_keys::HOMOGENEOUS, |entry| homogeneous(entry, mesh))?,
        cycle: cycle(&table)?,
        precisions: table.optional(statistics_keys::PRECISION, |entry| precisions(entry, &table))?.unwrap_or_default(),
        logged_walls: root
            .table("output")?
            .optional(output_keys::WALL_STRESS, |entry| walls(entry, mesh, flow))?
            .unwrap_or_default(),
        measured_spectra: spectra::measured(root)?,
    })
}

fn hill_stations(mesh: &Mesh) -> Vec<ProfileLine> {
    let [length, height] = [0, 1].map(|axis| mesh.nodes.iter().map(|node| node[axis]).fold(0.0, f64::max));
    let line = |x: f64| ProfileLine { name: format!("x = {x}"), ends: [[x, 0.0, 0.0], [x, height, 0.0]] };
    HILL_STATIONS.into_iter().filter(|&x| x <= length).map(line).collect()
}

fn profiles(list: &ValueReader, mesh: &Mesh) -> Result<Vec<ProfileLine>, KeyError> {
    let mut lines: Vec<ProfileLine> = Vec::new();
    for entry in list.list()? {
        let table = entry.table()?;
        table.allow(profile_keys::ALL)?;
        let (name, end) = (table.require(profile_keys::NAME)?, table.require(profile_keys::TO)?);
        let (from, to) = (
            table.require(profile_keys::FROM)?.point(mesh.dimension, coordinate)?,
            end.point(mesh.dimension, coordinate)?,
        );
        if lines.iter().any(|line| name.name().is_ok_and(|name| name == line.name)) {
            return Err(name.error("is that of an earlier line", "Give each line its own name."));
        } else if distance(from, to) == 0.0 {
            return Err(end.error("is the same point as `from`", "Give two points. For one, use output.probes."));
        }
        // The bits of the index are reversed, so that the first points are spread over the whole line.
        let at =
            |index: u32| subtract_scaled(from, f64::from(index.reverse_bits()) / 2f64.powi(32), difference(from, to));
        if !(1..LINE_SAMPLES).any(|index| mesh.locate(at(index)).is_some()) {
            return Err(
                entry.error("does not pass through the fluid", "Move `from` and `to` into the mesh, or nearer to it.")
            );
        }
        lines.push(ProfileLine { name: name.name()?, ends: [from, to] });
    }
    Ok(lines)
}

fn coordinate(entry: &ValueReader) -> Result<f64, KeyError> {
    entry.number_that("within 1e30 of zero", |value| value.abs() <= 1e30)
}

/// Each entry is an axis, `"azimuth"` or a vector.
fn homogeneous(list: &ValueReader, mesh: &Mesh) -> Result<Homogeneity, KeyError> {
    let words = [("azimuth", None), ("x", Some(0)), ("y", Some(1)), ("z", Some(2))];
    let (mut directions, mut axis): (Vec<Point>, _) = (Vec::new(), None);
    for entry in list.list()? {
        if entry.list().is_ok() {
            let vector = Some(entry.point(mesh.dimension, coordinate)?).filter(|&vector| norm(vector) > 0.0);
            directions.push(vector.ok_or_else(|| entry.error("has no direction", "Give a vector that is not zero."))?);
        } else if let Some(along) = entry.choice(&words[..=mesh.dimension])? {
            directions.push([0, 1, 2].map(|c| f64::from(c == along)));
        } else {
            let refusal = || entry.error("needs a mesh whose boundaries are round about one axis", "Remove it.");
            axis = Some(mesh.rotation_axis(&mesh.facets()).ok_or_else(refusal)?);
        }
    }
    Ok(Homogeneity::new(directions, axis))
}

fn cycle(table: &TableReader) -> Result<Option<Cycle>, KeyError> {
    let phases = table.optional(statistics_keys::PHASES, |entry| entry.integer(1..=MOST_PHASES))?;
    match table.optional(statistics_keys::PERIOD, ValueReader::positive)? {
        None if phases.is_some() => {
            Err(table.error(statistics_keys::PHASES, "needs statistics.period", "Add the period, or remove it."))
        }
        period => Ok(period.map(|period| Cycle { period, phases: phases.unwrap_or(DEFAULT_PHASES) as usize })),
    }
}

/// The relative half-width for each named result.
fn precisions(given: &ValueReader, statistics: &TableReader) -> Result<Vec<(String, f64)>, KeyError> {
    if statistics.get(statistics_keys::START).is_none() {
        return Err(given.error("needs statistics.start", "Add start = \"auto\", or a time."));
    }
    let table = given.table()?;
    let precision = |name: &str| {
        let entry = table.require_named(name, "0.01")?;
        if !AVERAGED_RESULTS.contains(&name) {
            return Err(entry.error("is no result that a run can wait for", suggest(name, &AVERAGED_RESULTS)));
        }
        Ok((name.to_owned(), entry.number_that("a fraction between 0 and 1", |value| value > 0.0 && value < 1.0)?))
    };
    table.keys().into_iter().map(precision).collect()
}

/// One wall or a list of them, each once.
fn walls(given: &ValueReader, mesh: &Mesh, flow: &Settings) -> Result<Vec<usize>, KeyError> {
    let wall = |entry: &ValueReader| {
        let boundary = Some(boundary_index(entry, mesh)?).filter(|&boundary| flow.is_wall(boundary));
        boundary.ok_or_else(|| entry.error("is not a wall", "Name a boundary with kind = \"wall\"."))
    };
    let mut walls = given.list().map_or_else(|_| Ok(vec![wall(given)?]), |list| list.iter().map(wall).collect())?;
    walls.sort_unstable();
    walls.dedup();
    Ok(walls)
}
