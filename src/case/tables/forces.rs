//! `[forces]`: the body whose drag and lift are monitored.

use crate::case::error::{KeyError, suggest, truncate};
use crate::case::key::declare_keys;
use crate::case::reader::{TableReader, ValueReader};
use crate::mesh::Mesh;
use crate::statistics::Body;

declare_keys! {
    pub mod keys {
        BOUNDARY("boundary", OneOrList(&Name), "The boundaries of the body").example("\"cylinder\"");
        SPEED("speed", Number, "The reference speed");
        AREA("area", Number, "The reference area");
    }
}

pub fn read(table: &TableReader, mesh: &Mesh) -> Result<Body, KeyError> {
    table.allow(keys::ALL)?;
    let given = table.require(keys::BOUNDARY)?;
    let boundaries = match given.list() {
        Ok(list) if list.is_empty() => return Err(given.error("is empty", "Name a boundary, or remove [forces].")),
        Ok(list) => list.iter().map(|entry| boundary_index(entry, mesh)).collect::<Result<_, _>>()?,
        Err(_) => vec![boundary_index(&given, mesh)?],
    };
    Ok(Body {
        boundaries,
        speed: table.require(keys::SPEED)?.positive()?,
        area: table.require(keys::AREA)?.positive()?,
    })
}

/// The index in the mesh of the boundary that a value names.
pub fn boundary_index(entry: &ValueReader, mesh: &Mesh) -> Result<usize, KeyError> {
    let name = entry.name()?;
    let names: Vec<_> = mesh.boundaries.iter().map(String::as_str).collect();
    names.iter().position(|&known| known == name).ok_or_else(|| {
        let hint = if names.is_empty() { "It has none: remove this table.".to_owned() } else { suggest(&name, &names) };
        entry.error(format!("names `{}`, which is not a boundary of the mesh", truncate(&name)), hint)
    })
}
