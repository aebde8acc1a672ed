//! The `.pvtu` file that joins the `.vtu` files of several ranks.

use std::path::Path;

use super::PointArray;
use super::xml::{VtkNumber, Xml, padded, write_file};
use crate::output::OutputError;

/// Writes the `.pvtu` file. `pieces` are paths from its own folder, and `arrays` are those of any one piece.
pub fn write_pieces(path: &Path, pieces: &[String], arrays: &[PointArray]) -> Result<(), OutputError> {
    let declare = |xml: &mut Xml, name: &str, components: usize| {
        let attributes = [("type", f64::TYPE), ("Name", name), ("NumberOfComponents", &padded(components).to_string())];
        xml.element("PDataArray", &attributes, |_| Ok(()))
    };
    write_file(path, "PUnstructuredGrid", &[("GhostLevel", "0")], |xml| {
        xml.element("PPointData", &[], |xml| {
            arrays.iter().try_for_each(|array| declare(xml, &array.name, array.components))
        })?;
        xml.element("PPoints", &[], |xml| declare(xml, "Points", 3))?;
        pieces.iter().try_for_each(|piece| xml.element("Piece", &[("Source", piece)], |_| Ok(())))
    })
}
