//! `[mesh]` with `kind = "gmsh"`.

use std::path::Path;

use super::{MAX_CELLS, MeshRequest, keys};
use crate::case::MeshClass;
use crate::case::error::{BACKSLASH_HINT, KeyError};
use crate::case::reader::{TableReader, ValueReader};
use crate::mesh::{GmshError, GmshFile, LayerDirections, Mesh};

pub const LAYER_DIRECTIONS: [(&str, LayerDirections); 2] = [("any", LayerDirections::Any), ("z", LayerDirections::Z)];

pub fn read(table: &TableReader, request: &MeshRequest) -> Result<Mesh, KeyError> {
    table.allow(&[keys::KIND, keys::FILE, keys::SCALE, keys::LAYERS, keys::DEGREE])?;
    let factor = |entry: &ValueReader| entry.number_that("from 1e-12 to 1e12", |scale| (1e-12..=1e12).contains(&scale));
    let scale = table.optional(keys::SCALE, factor)?.unwrap_or(1.0);
    let layers = table.optional(keys::LAYERS, |entry| entry.choice(&LAYER_DIRECTIONS))?.unwrap_or(LayerDirections::Any);
    let entry = table.require(keys::FILE)?;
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
        // Whether the mesh is extruded is known only from its nodes, so assume that it is, which needs the least
        // memory.
        request.check_memory(table, size.cells, size.dimension, size.order, MeshClass::Extruded)?;
    }
    file.mesh(scale, MAX_CELLS as usize, layers).map_err(refuse)
}
