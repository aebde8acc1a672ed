//! ODT lines of any shape, as polylines in a `.vtp` file.

use super::CellArray;
use super::format::VtkFile;
use super::xml::write_file;
use crate::output::OutputError;

/// Writes polylines of `lengths` points each. `positions` and the `arrays` hold the points of one line after another.
pub fn write_lines<'a>(
    file: impl Into<VtkFile<'a>>,
    lengths: &[usize],
    positions: &[[f32; 3]],
    arrays: &[CellArray],
    time: f64,
) -> Result<(), OutputError> {
    let (points, mut total) = (positions.len(), 0);
    let offsets: Vec<usize> = lengths
        .iter()
        .map(|length| {
            total += length;
            total
        })
        .collect();
    write_file(file.into(), "PolyData", &[], |xml| {
        xml.time(Some(time))?;
        xml.element(
            "Piece",
            &[("NumberOfPoints", &points.to_string()), ("NumberOfLines", &lengths.len().to_string())],
            |xml| {
                xml.fields("PointData", points, arrays)?;
                xml.element("Points", &[], |xml| {
                    xml.data("Points", (points, 3), |point, axis| positions[point][axis])
                })?;
                xml.element("Lines", &[], |xml| {
                    xml.data("connectivity", (points, 1), |point, _| point as i64)?;
                    xml.data("offsets", (lengths.len(), 1), |line, _| offsets[line] as i64)
                })
            },
        )
    })
}
