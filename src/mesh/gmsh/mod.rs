//! The reader of Gmsh's MSH files: formats 2.2 and 4.1, as text or binary.
//!
//! `sections`, `format2` and `format4` turn bytes into [`contents::Contents`]. `cells` and `sides` pick from those
//! what [`Mesh::connect`] needs, and `layers` and `order` arrange the cells for the solver.

mod cells;
mod census;
mod contents;
mod copy;
mod cursor;
mod format2;
mod format4;
mod kind;
mod layers;
mod numbering;
mod order;
mod prism;
mod sections;
mod sides;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::Path;

use encoding_rs::Encoding;

use self::cells::Cells;
use self::census::MeshSize;
use self::sides::Sides;
use super::{Defect, Mesh, MeshError, format_point};

/// The limit on a file, in bytes.
const LARGEST_FILE: u64 = 1 << 32;

/// Why a file cannot be used. Positions are in the file's own units.
#[derive(Debug)]
pub struct GmshError {
    pub problem: String,
    pub hint: String,
}

impl GmshError {
    fn new(problem: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { problem: problem.into(), hint: hint.into() }
    }

    pub fn too_many(cells: usize, most: usize) -> Self {
        let hint = "Use fewer cells, of a higher mesh.degree if need be.";
        Self::new(format!("it has {cells} cells, and the limit is {most}"), hint)
    }
}

type Result<T> = std::result::Result<T, GmshError>;

/// The bytes of a file.
pub struct GmshFile(Vec<u8>);

impl GmshFile {
    pub fn open(path: &Path) -> Result<Self> {
        read(path).map(plain).map(Self)
    }

    /// The size of the mesh, found far faster than the mesh itself.
    pub fn size(&self) -> Option<MeshSize> {
        census::take(&self.0)
    }

    /// Reads at most `most_cells` cells, joins the periodic sides, and multiplies the lengths by `scale`.
    pub fn mesh(&self, scale: f64, most_cells: usize) -> Result<Mesh> {
        let mut mesh = parse(&self.0, most_cells)?;
        let shifts = mesh.periods.iter_mut().map(|period| &mut period.shift);
        mesh.nodes.iter_mut().chain(shifts).flatten().for_each(|coordinate| *coordinate *= scale);
        Ok(mesh)
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let hint = "Give the path of a .msh file, relative to the case file.";
    let unreadable = |error| GmshError::new(format!("it cannot be read: {error}"), hint);
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(GmshError::new("it is not a file", hint));
    }
    if metadata.len() > LARGEST_FILE {
        return Err(GmshError::new("it is larger than the limit of 4 GiB", "Use fewer cells, or a lower order."));
    }
    fs::read(path).map_err(unreadable)
}

/// Undoes what an editor or a shell may do to a text file: UTF-16, or lines that end in CR alone.
fn plain(mut bytes: Vec<u8>) -> Vec<u8> {
    if let Some((encoding, _)) = Encoding::for_bom(&bytes).filter(|(encoding, _)| !encoding.is_ascii_compatible()) {
        bytes = encoding.decode(&bytes).0.into_owned().into_bytes();
    }
    if !bytes.contains(&b'\n') {
        bytes.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
    bytes
}

fn parse(bytes: &[u8], most_cells: usize) -> Result<Mesh> {
    let contents = sections::parse(bytes)?;
    let mut cells = Cells::select(&contents, most_cells)?;
    let mut parts = cells.parts()?;
    let sides = Sides::label(&contents, &mut parts)?;
    let explain = |fault: MeshError| {
        let problem =
            format!("element {} at {} {}", cells.number(fault.cell), format_point(fault.position), fault.defect);
        GmshError::new(problem, hint(&fault.defect, cells.dimension))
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

fn hint(defect: &Defect, dimension: usize) -> String {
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
