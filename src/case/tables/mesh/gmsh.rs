//! `[mesh]` with `kind = "gmsh"`.

use std::path::Path;

use super::{MAX_CELLS, MeshRequest};
use crate::case::MeshClass;
use crate::case::error::{BACKSLASH_HINT, KeyError};
use crate::case::reader::{TableReader, ValueReader};
use crate::mesh::{GmshError, GmshFile, Mesh};

pub fn read(table: &TableReader, request: &MeshRequest) -> Result<Mesh, KeyError> {
    table.allow(&["kind", "file", "scale", "degree"])?;
    let factor = |entry: &ValueReader| entry.number_that("from 1e-12 to 1e12", |scale| (1e-12..=1e12).contains(&scale));
    let scale = table.optional("scale", factor)?.unwrap_or(1.0);
    let entry = table.require("file", "\"pipe.msh\"")?;
    let path = entry.text()?;
    if path.contains(char::is_control) {
        return Err(entry.error("holds a control character", BACKSLASH_HINT));
    }
    let refuse = |error: GmshError| entry.error(format!("cannot be {path}: {}", error.problem), error.hint);
    let file = GmshFile::open(Path::new(path)).map_err(refuse)?;
    if let Some(size) = file.size() {
        if size.cells as u64 > MAX_CELLS {
            return Err(refuse(GmshError::too_many(size.cells, MAX_CELLS as usize)));
        }
        // Only the nodes can tell whether the mesh is an extrusion, which needs the least.
        request.admit(table, size.cells, size.dimension, size.order, MeshClass::Extruded)?;
    }
    file.mesh(scale, MAX_CELLS as usize).map_err(refuse)
}
