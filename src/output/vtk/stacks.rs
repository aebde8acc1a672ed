//! A grid of ODT stacks, coarse across and fine along the lines, in a `.vtr` file.

use super::CellArray;
use super::format::VtkFile;
use super::xml::write_file;
use crate::output::OutputError;

/// Writes a rectilinear grid with these cell edges along x, y and z. Cells are numbered with x fastest. A flat grid
/// has a single edge along z.
pub fn write_stacks<'a>(
    file: impl Into<VtkFile<'a>>,
    edges: [Vec<f64>; 3],
    arrays: &[CellArray],
    time: Option<f64>,
) -> Result<(), OutputError> {
    let counts = edges.each_ref().map(|edges| edges.len().saturating_sub(1));
    let extent = counts.map(|count| format!("0 {count}")).join(" ");
    write_file(file.into(), "RectilinearGrid", &[("WholeExtent", &extent)], |xml| {
        xml.time(time)?;
        xml.element("Piece", &[("Extent", &extent)], |xml| {
            xml.fields("CellData", counts.iter().map(|&count| count.max(1)).product(), arrays)?;
            xml.element("Coordinates", &[], |xml| {
                let mut axes = ["x", "y", "z"].into_iter().zip(&edges);
                axes.try_for_each(|(name, edges)| xml.data(name, (edges.len(), 1), |edge, _| edges[edge]))
            })
        })
    })
}
