//! `[mesh]` with `kind = "gmsh"`.

use std::path::Path;

use super::MOST_CELLS;
use crate::case::error::Fault;
use crate::case::reader::{Entry, Table};
use crate::mesh::Mesh;

pub fn read(table: &Table) -> Result<Mesh, Fault> {
    table.allow(&["kind", "file", "scale", "degree"])?;
    let factor = |entry: &Entry| entry.number_that("from 1e-12 to 1e12", |scale| (1e-12..=1e12).contains(&scale));
    let scale = table.optional("scale", factor)?.unwrap_or(1.0);
    let entry = table.require("file", "\"pipe.msh\"")?;
    let file = entry.text()?;
    Mesh::from_gmsh(Path::new(file), scale, MOST_CELLS as usize)
        .map_err(|error| entry.fault(format!("cannot be {file}: {}", error.problem), error.cure))
}
