//! `[mesh]` with `kind = "gmsh"`.

use std::path::{self, Path};

use toml_edit::{DocumentMut, Value};

use super::MOST_CELLS;
use crate::case::error::Fault;
use crate::case::reader::{Entry, Table};
use crate::mesh::Mesh;

/// Makes `mesh.file` absolute, so that the copy of the case in a run's folder finds the same mesh.
pub fn anchor_file(document: &mut DocumentMut, case_file: &Path) {
    let table = document.get_mut("mesh").and_then(|mesh| mesh.as_table_like_mut());
    let Some(value) = table.and_then(|table| table.get_mut("file")?.as_value_mut()) else { return };
    let Some(file) = value.as_str() else { return };
    let joined = case_file.parent().unwrap_or(case_file).join(file);
    let absolute = path::absolute(&joined).unwrap_or_default();
    if let Some(text) = absolute.to_str().or(joined.to_str()) {
        let decor = value.decor().clone();
        *value = Value::from(text);
        *value.decor_mut() = decor;
    }
}

pub fn read(table: &Table) -> Result<Mesh, Fault> {
    table.allow(&["kind", "file", "scale", "degree"])?;
    let factor = |entry: &Entry| entry.number_that("from 1e-12 to 1e12", |scale| (1e-12..=1e12).contains(&scale));
    let scale = table.optional("scale", factor)?.unwrap_or(1.0);
    let entry = table.require("file", "\"pipe.msh\"")?;
    let file = entry.text()?;
    Mesh::from_gmsh(Path::new(file), scale, MOST_CELLS as usize)
        .map_err(|error| entry.fault(format!("cannot be {file}: {}", error.problem), error.cure))
}
