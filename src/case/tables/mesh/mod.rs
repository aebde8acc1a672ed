//! `[mesh]`: the kind of mesh, and the degree of the solution.

mod generators;
mod gmsh;
mod values;

use crate::case::error::{Highlight, KeyError};
use crate::case::key::declare_keys;
use crate::case::reader::TableReader;
use crate::case::{CaseSize, MemoryCheck, MeshClass};
use crate::mesh::Mesh;

declare_keys! {
    pub mod keys {
        KIND("kind", Word(|| words(KINDS)), "The source of the mesh");
        DEGREE("degree", Number, "Polynomial degree, 1 to 7");
        CELLS("cells", NUMBERS, "Cells along each axis; two entries make the case 2D").example("[8, 8, 8]");
        SIZE("size", NUMBERS, "Lengths along the axes").example("[\"2*pi\", 2, \"pi\"]").defining_flow();
        ORIGIN("origin", NUMBERS, "box: the lowest corner");
        STRETCH("stretch", OneOrList(&Number), "The strength of the tanh clustering along each axis");
        GRADING("grading", NUMBERS, "box: the spacing at the upper end of each axis, over that at the lower");
        PERIODIC("periodic", List(&Word(|| words(&AXES))), "The axes that wrap round").defining_flow();
        BEND("bend", Number, "box: curves the cells, for verification");
        ROTATION_SEED("rotation_seed", Number, "box: turns each cell at random, for verification");
        CENTRE("centre", NUMBERS, "cylinder: x and y of its axis").defining_flow();
        DIAMETER("diameter", Number, "cylinder, pipe: its diameter").defining_flow();
        STEP_HEIGHT("step_height", Number, "step: its height").defining_flow();
        INLET_LENGTH("inlet_length", Number, "step: the length before it").defining_flow();
        OUTLET_LENGTH("outlet_length", Number, "step: the length after it").defining_flow();
        INLET_HEIGHT("inlet_height", Number, "step: from its edge to the top").defining_flow();
        SPAN("span", Number, "step, pipe: the length along z").defining_flow();
        FILE("file", Text, "gmsh: the .msh file, relative to the case").example("\"pipe.msh\"").resumable();
        LAYERS("layers", Word(|| words(&gmsh::LAYER_DIRECTIONS)), "gmsh: where to look for an extrusion").resumable();
        SCALE("scale", Number, "gmsh: a factor on every length").defining_flow();
    }
}

/// The limit on the cells of a mesh: 128³.
pub const MAX_CELLS: u64 = 1 << 21;
/// The limit on γ in the tanh clustering of `mesh.stretch`.
pub const MAX_STRETCH: f64 = 8.0;
const AXES: [(&str, usize); 3] = [("x", 0), ("y", 1), ("z", 2)];

/// Checks the keys of one kind of mesh, and builds it.
type Generator = fn(&TableReader, &MeshRequest) -> Result<Mesh, KeyError>;

const KINDS: &[(&str, Generator)] = &[
    ("box", generators::read_box),
    ("periodic-hill", generators::read_hill),
    ("cylinder", generators::read_cylinder),
    ("step", generators::read_step),
    ("pipe", generators::read_pipe),
    ("gmsh", gmsh::read),
];

/// The mesh, and the degree of the solution on it.
pub fn read(table: &TableReader, shortage: MemoryCheck) -> Result<(Mesh, usize), KeyError> {
    let generate = table.optional(keys::KIND, |entry| entry.choice(KINDS))?.unwrap_or(generators::read_box);
    let degree = table.optional(keys::DEGREE, |entry| entry.integer(1..=7))?.unwrap_or(3) as usize;
    Ok((generate(table, &MeshRequest { degree, shortage })?, degree))
}

/// What a generator needs to know of the run: the solution's degree, and whether a mesh would fit in memory.
pub struct MeshRequest<'a> {
    degree: usize,
    shortage: MemoryCheck<'a>,
}

impl MeshRequest<'_> {
    /// The polynomial degree of curved cells' shapes. The solver interpolates them at one degree more than the
    /// solution.
    fn order(&self) -> usize {
        self.degree + 1
    }

    /// Refuses a mesh, before it is built, if a run on it would not fit in memory.
    fn check_memory(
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
        let key = if table.get(keys::FILE).is_some() { keys::FILE } else { keys::CELLS };
        Err(table.error(key, problem, hint).highlighting(Highlight::Value))
    }
}
