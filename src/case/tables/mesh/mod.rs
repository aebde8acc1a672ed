//! `[mesh]`.

mod generators;
mod gmsh;
mod keys;

use crate::case::error::Fault;
use crate::case::reader::Table;
use crate::mesh::Mesh;

pub const MOST_CELLS: u64 = 1 << 21;
const AXES: [(&str, usize); 3] = [("x", 0), ("y", 1), ("z", 2)];

/// Checks the keys of one kind of mesh, and builds it with curved cells of the given order.
type Generator = fn(&Table, usize) -> Result<Mesh, Fault>;

const KINDS: &[(&str, Generator)] = &[
    ("box", generators::read_box),
    ("periodic-hill", generators::read_hill),
    ("cylinder", generators::read_cylinder),
    ("step", generators::read_step),
    ("gmsh", |table, _| gmsh::read(table)),
];

/// The mesh, and the degree of the solution on it.
pub fn read(table: &Table) -> Result<(Mesh, usize), Fault> {
    let generate = table.optional("kind", |entry| entry.choice(KINDS))?.unwrap_or(generators::read_box);
    let degree = table.optional("degree", |entry| entry.whole(1..=7))?.unwrap_or(3) as usize;
    // The solver interpolates shapes at one degree more than the solution.
    Ok((generate(table, degree + 1)?, degree))
}
