//! Discontinuous fields as Lagrange cells, in a `.vtu` file.

use super::PointArray;
use super::format::VtkFile;
use super::xml::write_file;
use crate::mesh::Point;
use crate::output::OutputError;

const LAGRANGE_CURVE: u8 = 68;
const LAGRANGE_QUADRILATERAL: u8 = 70;
const LAGRANGE_HEXAHEDRON: u8 = 72;

// The parts of a cell in VTK's order. Along each axis a part is at the start (0), at the end (1), or in between (*).
const CURVE: [&str; 3] = ["0", "1", "*"];
const QUADRILATERAL: [&str; 9] = ["00", "10", "11", "01", "*0", "1*", "*1", "0*", "**"];
/// This is the order in files of version 1.0, which old and new readers both take. From version 2.1, the last two edges
/// trade places.
#[rustfmt::skip]
const HEXAHEDRON: [&str; 27] = [
    "000", "100", "110", "010", "001", "101", "111", "011",
    "*00", "1*0", "*10", "0*0", "*01", "1*1", "*11", "0*1", "00*", "10*", "01*", "11*",
    "0**", "1**", "*0*", "*1*", "**0", "**1",
    "***",
];

/// Writes cells that each give their own (degree + 1)^dimension evenly spaced points, first axis fastest.
pub fn write_cells<'a>(
    file: impl Into<VtkFile<'a>>,
    dimension: usize,
    degree: usize,
    positions: &[Point],
    arrays: impl IntoIterator<Item = PointArray>,
    time: Option<f64>,
) -> Result<(), OutputError> {
    let (cell_type, parts) = match dimension {
        1 => (LAGRANGE_CURVE, &CURVE[..]),
        2 => (LAGRANGE_QUADRILATERAL, &QUADRILATERAL[..]),
        _ => (LAGRANGE_HEXAHEDRON, &HEXAHEDRON[..]),
    };
    let order = node_order(parts, degree);
    let (points, per_cell) = (positions.len(), order.len());
    assert_eq!(points % per_cell, 0, "the points must fill whole cells");
    let cells = points / per_cell;
    write_file(file.into(), "UnstructuredGrid", &[], |xml| {
        xml.time(time)?;
        xml.element("Piece", &[("NumberOfPoints", &points.to_string()), ("NumberOfCells", &cells.to_string())], |xml| {
            xml.fields("PointData", points, arrays)?;
            xml.element("Points", &[], |xml| xml.rounded("Points", (points, 3), |point, axis| positions[point][axis]))?;
            xml.element("Cells", &[], |xml| {
                xml.data("connectivity", (points, 1), |at, _| (at - at % per_cell + order[at % per_cell]) as i64)?;
                xml.data("offsets", (cells, 1), |cell, _| ((cell + 1) * per_cell) as i64)?;
                xml.data("types", (cells, 1), |_, _| cell_type)
            })
        })
    })
}

/// The lexicographic number of each of VTK's nodes. Within a part, VTK too has the first axis fastest.
fn node_order(parts: &[&str], degree: usize) -> Vec<usize> {
    let along = |place: char| match place {
        '0' => 0..1,
        '1' => degree..degree + 1,
        _ => 1..degree,
    };
    let nodes_of = |part: &&str| {
        part.chars().rev().fold(vec![0], |slower: Vec<usize>, place| {
            slower.into_iter().flat_map(|number| along(place).map(move |i| number * (degree + 1) + i)).collect()
        })
    };
    parts.iter().flat_map(nodes_of).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_quadrilateral_lists_corners_then_edges_then_its_interior() {
        assert_eq!(node_order(&QUADRILATERAL, 3), [0, 3, 15, 12, 1, 2, 7, 11, 13, 14, 4, 8, 5, 6, 9, 10]);
    }

    #[test]
    fn a_hexahedron_lists_each_node_once() {
        for degree in 1..=7 {
            let mut order = node_order(&HEXAHEDRON, degree);
            order.sort_unstable();
            assert!(order.into_iter().eq(0..(degree + 1).pow(3)));
        }
    }
}
