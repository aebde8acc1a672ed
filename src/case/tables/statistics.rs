//! The monitors and profiles of a run: those that the case asks for, and those that a hill or a step has by default.

use super::run::statistics_keys;
use super::{case_keys, forces, mesh, spectra};
use crate::case::error::{KeyError, suggest};
use crate::case::reader::{TableReader, ValueReader};
use crate::mesh::Mesh;
use crate::statistics::{HILL_STATIONS, StatisticsSettings};

pub fn read(root: &TableReader, mesh: &Mesh) -> Result<StatisticsSettings, KeyError> {
    let kind = root.table("mesh")?.optional(mesh::keys::KIND, |entry| entry.text().map(str::to_lowercase))?;
    let (stations, floor) = match kind.as_deref().map(str::trim) {
        Some("periodic-hill") => (HILL_STATIONS.to_vec(), "ymin"),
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
        bubble: root.table("statistics")?.optional(statistics_keys::BUBBLE, named)?.or(find(floor)),
        stations,
        measured_spectra: spectra::measured(root)?,
    })
}
