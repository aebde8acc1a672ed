//! The reader of Gmsh's MSH files: formats 2 and 4.1, as text or binary.
//!
//! `sections`, `format2` and `format4` parse the bytes into [`contents::MshContents`]. `cells` and `boundaries` select
//! from those what [`Mesh::connect`] needs, and `layers` and `order` arrange the cells for the solver.
//!
//! The reader is our own because it must read `$Periodic`, partitioned files and both formats, bound its memory on a
//! corrupt file, and say where that file is wrong.

mod boundaries;
mod cells;
mod contents;
mod cursor;
mod element_type;
mod error;
mod format2;
mod format4;
mod layers;
mod numbering;
mod order;
mod periodic;
mod sections;
mod size;
#[cfg(test)]
mod tests;
mod upright_hex;

use std::fs;
use std::path::Path;

use encoding_rs::Encoding;

use self::boundaries::BoundaryLabels;
use self::cells::CellElements;
pub use self::error::GmshError;
use self::error::Result;
pub use self::layers::LayerDirections;
use self::size::MeshSize;
use super::{Defect, Mesh, MeshError, format_point};

/// The limit on a file, in bytes.
const LARGEST_FILE: u64 = 1 << 32;

/// The bytes of a file.
pub struct GmshFile(Vec<u8>);

impl GmshFile {
    pub fn open(path: &Path) -> Result<Self> {
        read(path).map(normalise_text).map(Self)
    }

    /// The size of the mesh, which is found far faster than the mesh is read. `None` if the file has no cells or is
    /// corrupt.
    pub fn size(&self) -> Option<MeshSize> {
        size::read(&self.0)
    }

    /// Reads at most `max_cells` cells, joins the periodic sides, and multiplies the lengths by `scale`.
    pub fn mesh(&self, scale: f64, max_cells: usize, directions: LayerDirections) -> Result<Mesh> {
        let mut mesh = parse(&self.0, max_cells, directions)?;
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
fn normalise_text(mut bytes: Vec<u8>) -> Vec<u8> {
    if let Some((encoding, _)) = Encoding::for_bom(&bytes).filter(|(encoding, _)| !encoding.is_ascii_compatible()) {
        bytes = encoding.decode(&bytes).0.into_owned().into_bytes();
    }
    if !bytes.contains(&b'\n') {
        bytes.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
    bytes
}

fn parse(bytes: &[u8], max_cells: usize, directions: LayerDirections) -> Result<Mesh> {
    let contents = sections::parse(bytes)?;
    let mut cells = CellElements::select(&contents, max_cells)?;
    let mut raw = cells.raw(directions)?;
    let labels = BoundaryLabels::label(&contents, &mut raw)?;
    let explain = |error: MeshError| {
        let problem =
            format!("element {} at {} {}", cells.number(error.cell), format_point(error.position), error.defect);
        GmshError::new(problem, hint(&error.defect, cells.dimension))
    };

    let mut mesh = Mesh::connect(raw).map_err(explain)?;
    // Without physical groups every outer face is a boundary, so an accidental crack would become a wall.
    if !labels.physical {
        mesh.check_for_cracks().map_err(explain)?;
    }
    for [first, second] in labels.pairs {
        let count = mesh.boundaries.len();
        mesh.join_periodic(count - 2, count - 1).map_err(explain)?;
        // The period learns the further groups of its sides, so that a condition on any of them is noticed.
        let is_this_pair = |names: &[String; 2]| names.contains(&first[0]) && names.contains(&second[0]);
        if let Some(period) = mesh.periods.iter_mut().find(|period| period.names.iter().any(is_this_pair)) {
            period.names.extend(first[1..].iter().map(|name| [name.clone(), second[0].clone()]));
            period.names.extend(second[1..].iter().map(|name| [first[0].clone(), name.clone()]));
        }
    }
    Ok(mesh)
}

/// What to change in Gmsh to remove a defect.
fn hint(defect: &Defect, dimension: usize) -> String {
    let side = contents::ENTITY_NAMES[dimension - 1];
    match defect {
        Defect::Tangled | Defect::Overlapping => "Refine or smooth the mesh there: no corner may reach 180 degrees. \
             For curved cells, set Mesh.HighOrderOptimize = 2."
            .into(),
        Defect::NonManifold => "Remove the regions that overlap there, or split them with BooleanFragments.".into(),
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
