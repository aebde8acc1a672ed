//! `[forces]`.

use crate::case::error::{Fault, shorten, suggest};
use crate::case::reader::{Entry, Table};
use crate::mesh::Mesh;
use crate::statistics::Body;

pub fn read(table: &Table, mesh: &Mesh) -> Result<Body, Fault> {
    table.allow(&["boundary", "speed", "area"])?;
    let given = table.require("boundary", "\"cylinder\"")?;
    let boundaries = match given.list() {
        Ok(list) if list.is_empty() => return Err(given.fault("is empty", "Name a boundary, or remove [forces].")),
        Ok(list) => list.iter().map(|entry| boundary(entry, mesh)).collect::<Result<_, _>>()?,
        Err(_) => vec![boundary(&given, mesh)?],
    };
    Ok(Body {
        boundaries,
        speed: table.require("speed", "1")?.positive()?,
        area: table.require("area", "1")?.positive()?,
    })
}

fn boundary(entry: &Entry, mesh: &Mesh) -> Result<usize, Fault> {
    let name = entry.name()?;
    let names: Vec<_> = mesh.boundaries.iter().map(String::as_str).collect();
    names.iter().position(|&known| known == name).ok_or_else(|| {
        let cure = if names.is_empty() { "It has none: remove [forces].".to_owned() } else { suggest(&name, &names) };
        entry.fault(format!("names `{}`, which is not a boundary of the mesh", shorten(&name)), cure)
    })
}
