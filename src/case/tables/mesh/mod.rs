//! `[mesh]`.

mod generators;
mod gmsh;
mod keys;

use crate::case::error::{Highlight, KeyError};
use crate::case::reader::TableReader;
use crate::case::{CaseSize, MemoryCheck, MeshClass};
use crate::mesh::Mesh;

pub const MAX_CELLS: u64 = 1 << 21;
pub const STRONGEST_CLUSTERING: f64 = 8.0;
const AXES: [(&str, usize); 3] = [("x", 0), ("y", 1), ("z", 2)];

/// Checks the keys of one kind of mesh, and builds it.
type Generator = fn(&TableReader, &MeshRequest) -> Result<Mesh, KeyError>;

const KINDS: &[(&str, Generator)] = &[
    ("box", generators::read_box),
    ("periodic-hill", generators::read_hill),
    ("cylinder", generators::read_cylinder),
    ("step", generators::read_step),
    ("gmsh", gmsh::read),
];

/// The mesh, and the degree of the solution on it.
pub fn read(table: &TableReader, shortage: MemoryCheck) -> Result<(Mesh, usize), KeyError> {
    let generate = table.optional("kind", |entry| entry.choice(KINDS))?.unwrap_or(generators::read_box);
    let degree = table.optional("degree", |entry| entry.whole(1..=7))?.unwrap_or(3) as usize;
    Ok((generate(table, &MeshRequest { degree, shortage })?, degree))
}

/// What a mesh is wanted for.
pub struct MeshRequest<'a> {
    degree: usize,
    shortage: MemoryCheck<'a>,
}

impl MeshRequest<'_> {
    /// Of curved cells. The solver interpolates shapes at one degree more than the solution.
    fn order(&self) -> usize {
        self.degree + 1
    }

    /// Refuses a mesh, which is yet to be built, if there is no room to run on it.
    fn admit(
        &self,
        table: &TableReader,
        cells: usize,
        dimension: usize,
        order: usize,
        class: MeshClass,
    ) -> Result<(), KeyError> {
        let size = CaseSize { cells: cells as u64, dimension, degree: self.degree, order, class };
        let Some((problem, hint)) = (self.shortage)(size).map(|shortage| size.refusal(&shortage)) else {
            return Ok(());
        };
        let key = if table.get("file").is_some() { "file" } else { "cells" };
        Err(table.error(key, problem, hint).highlighting(Highlight::Value))
    }
}
