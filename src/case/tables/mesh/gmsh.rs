//! `[mesh]` with `kind = "gmsh"`.

use std::path::Path;

use super::{MOST_CELLS, Request};
use crate::case::Form;
use crate::case::error::{BACKSLASH_CURE, Fault};
use crate::case::reader::{Entry, Table};
use crate::mesh::{GmshError, GmshFile, Mesh};

pub fn read(table: &Table, request: &Request) -> Result<Mesh, Fault> {
    table.allow(&["kind", "file", "scale", "degree"])?;
    let factor = |entry: &Entry| entry.number_that("from 1e-12 to 1e12", |scale| (1e-12..=1e12).contains(&scale));
    let scale = table.optional("scale", factor)?.unwrap_or(1.0);
    let entry = table.require("file", "\"pipe.msh\"")?;
    let path = entry.text()?;
    if path.contains(char::is_control) {
        return Err(entry.fault("holds a control character", BACKSLASH_CURE));
    }
    let refuse = |error: GmshError| entry.fault(format!("cannot be {path}: {}", error.problem), error.cure);
    let file = GmshFile::open(Path::new(path)).map_err(refuse)?;
    if let Some(census) = file.census() {
        if census.cells as u64 > MOST_CELLS {
            return Err(refuse(GmshError::too_many(census.cells, MOST_CELLS as usize)));
        }
        // Only the nodes can tell whether the mesh is an extrusion, which needs the least.
        request.admit(table, census.cells, census.dimension, census.order, Form::Extruded)?;
    }
    file.mesh(scale, MOST_CELLS as usize).map_err(refuse)
}
