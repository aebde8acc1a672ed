//! The `.pvtu` file that joins the `.vtu` files of several ranks.

use super::format::VtkFile;
use super::number::VtkNumber;
use super::xml::{Xml, padded, write_file};
use crate::output::OutputError;

/// Writes the `.pvtu` file. `pieces` are paths from its own folder, and `arrays` the name and the number of
/// components of each array in them.
pub fn write_pieces<'a>(
    file: impl Into<VtkFile<'a>>,
    pieces: &[String],
    arrays: &[(&str, usize)],
) -> Result<(), OutputError> {
    let file = file.into();
    let real = if file.format.is_single { f32::TYPE } else { f64::TYPE };
    let declare = |xml: &mut Xml, name: &str, components: usize| {
        let attributes = [("type", real), ("Name", name), ("NumberOfComponents", &padded(components).to_string())];
        xml.element("PDataArray", &attributes, |_| Ok(()))
    };
    write_file(file, "PUnstructuredGrid", &[("GhostLevel", "0")], |xml| {
        xml.element("PPointData", &[], |xml| {
            arrays.iter().try_for_each(|&(name, components)| declare(xml, name, components))
        })?;
        xml.element("PPoints", &[], |xml| declare(xml, "Points", 3))?;
        pieces.iter().try_for_each(|piece| xml.element("Piece", &[("Source", piece)], |_| Ok(())))
    })
}
