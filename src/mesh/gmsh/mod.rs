//! The reader of Gmsh's MSH files: formats 2.2 and 4.1, as text or binary.
//!
//! `sections`, `format2` and `format4` turn bytes into [`contents::Contents`]. `cells` and `sides` pick from those
//! what [`Mesh::connect`] needs.

mod cells;
mod contents;
mod copy;
mod cursor;
mod format2;
mod format4;
mod kind;
mod numbering;
mod sections;
mod sides;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::Path;

use self::cells::Cells;
use self::sides::Sides;
use super::{Defect, Mesh, MeshFault, place};

/// The limit on a file, in bytes.
const LARGEST_FILE: u64 = 1 << 32;

/// Why a file cannot be used. Positions are in the file's own units.
#[derive(Debug)]
pub struct GmshError {
    pub problem: String,
    pub cure: String,
}

impl GmshError {
    fn new(problem: impl Into<String>, cure: impl Into<String>) -> Self {
        Self { problem: problem.into(), cure: cure.into() }
    }
}

type Result<T> = std::result::Result<T, GmshError>;

impl Mesh {
    /// Reads a file of at most `most_cells` cells, joins its periodic sides, and multiplies its lengths by `scale`.
    pub fn from_gmsh(path: &Path, scale: f64, most_cells: usize) -> Result<Self> {
        let mut mesh = parse(&read(path)?, most_cells)?;
        let shifts = mesh.periods.iter_mut().map(|period| &mut period.shift);
        mesh.nodes.iter_mut().chain(shifts).flatten().for_each(|coordinate| *coordinate *= scale);
        Ok(mesh)
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let cure = "Give the path of a .msh file, relative to the case file.";
    let unreadable = |error| GmshError::new(format!("it cannot be read: {error}"), cure);
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(GmshError::new("it is not a file", cure));
    }
    if metadata.len() > LARGEST_FILE {
        return Err(GmshError::new("it is larger than the limit of 4 GiB", "Use fewer cells, or a lower order."));
    }
    fs::read(path).map_err(unreadable)
}

fn parse(bytes: &[u8], most_cells: usize) -> Result<Mesh> {
    let contents = sections::parse(bytes)?;
    let cells = Cells::select(&contents, most_cells)?;
    let mut parts = cells.parts()?;
    let sides = Sides::label(&contents, &mut parts)?;
    let explain = |fault: MeshFault| {
        let problem = format!("element {} at {} {}", cells.number(fault.cell), place(fault.position), fault.defect);
        GmshError::new(problem, cure(&fault.defect, cells.dimension))
    };

    let mut mesh = Mesh::connect(parts).map_err(explain)?;
    // Names that nobody chose would make boundaries of the cracks in a mesh.
    if !sides.physical {
        mesh.refuse_cracks().map_err(explain)?;
    }
    for _ in 0..sides.pairs {
        let count = mesh.boundaries.len();
        mesh.join_periodic(count - 2, count - 1).map_err(explain)?;
    }
    Ok(mesh)
}

fn cure(defect: &Defect, dimension: usize) -> String {
    let side = contents::ENTITY_NAMES[dimension - 1];
    match defect {
        Defect::Tangled | Defect::Overlapping => "Refine or smooth the mesh there: no corner may reach 180 degrees. \
             For curved cells, set Mesh.HighOrderOptimize = 2."
            .into(),
        Defect::Crowded => "Remove the regions that overlap there, or split them with BooleanFragments.".into(),
        Defect::Untagged => format!("Put the {side} there in a Physical {side}, or make it Periodic."),
        Defect::TaggedTwice(..) => format!("Keep the {side} there in one Physical {side} only."),
        Defect::Hanging => format!(
            "Make the regions share one {side} there, with Coherence or BooleanFragments. If it is a thin wall, put \
             both its sides in a Physical {side}."
        ),
        Defect::Unpaired { .. } => {
            format!("Keep Periodic {side} only for opposite sides that a translation joins, and mesh again.")
        }
    }
}
