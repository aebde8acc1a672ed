//! `[mesh]`.

mod generators;
mod gmsh;
mod keys;

use crate::case::error::{Aim, Fault};
use crate::case::reader::Table;
use crate::case::{Form, Shortage, Size};
use crate::mesh::Mesh;

pub const MOST_CELLS: u64 = 1 << 21;
pub const STRONGEST_CLUSTERING: f64 = 8.0;
const AXES: [(&str, usize); 3] = [("x", 0), ("y", 1), ("z", 2)];

/// Checks the keys of one kind of mesh, and builds it.
type Generator = fn(&Table, &Request) -> Result<Mesh, Fault>;

const KINDS: &[(&str, Generator)] = &[
    ("box", generators::read_box),
    ("periodic-hill", generators::read_hill),
    ("cylinder", generators::read_cylinder),
    ("step", generators::read_step),
    ("gmsh", gmsh::read),
];

/// The mesh, and the degree of the solution on it.
pub fn read(table: &Table, shortage: Shortage) -> Result<(Mesh, usize), Fault> {
    let generate = table.optional("kind", |entry| entry.choice(KINDS))?.unwrap_or(generators::read_box);
    let degree = table.optional("degree", |entry| entry.whole(1..=7))?.unwrap_or(3) as usize;
    Ok((generate(table, &Request { degree, shortage })?, degree))
}

/// What a mesh is wanted for.
pub struct Request<'a> {
    degree: usize,
    shortage: Shortage<'a>,
}

impl Request<'_> {
    /// Of curved cells. The solver interpolates shapes at one degree more than the solution.
    fn order(&self) -> usize {
        self.degree + 1
    }

    /// Refuses a mesh, which is yet to be built, if there is no room to run on it.
    fn admit(&self, table: &Table, cells: usize, dimension: usize, order: usize, form: Form) -> Result<(), Fault> {
        let size = Size { cells: cells as u64, dimension, degree: self.degree, order, form };
        let Some((problem, cure)) = (self.shortage)(size).map(|shortage| size.refusal(&shortage)) else {
            return Ok(());
        };
        let key = if table.get("file").is_some() { "file" } else { "cells" };
        Err(table.fault(key, problem, cure).aimed(Aim::Value))
    }
}
