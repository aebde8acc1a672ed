//! Recognises a mesh that is extruded along a straight line, and removes its round-off so that [`crate::mesh::Mesh::as_extrusion`]
//! accepts it.

use std::collections::{HashMap, HashSet};

use super::order::distribute_to_lanes;
use super::upright_hex::{UprightHex, align};
use crate::mesh::{Point, RawMesh};
use crate::vector::{cross, difference, dot, norm, subtract_scaled, unit};

/// How far a corner may be displaced in x and y, as a fraction of its cell's width; and any node in z, as a fraction of
/// the cell's height.
const ROUND_OFF: f64 = 1e-6;
/// How far the other nodes may be displaced in x and y. Gmsh places those of a curved side anew in each layer.
const CURVED_TOLERANCE: f64 = 1e-2;

/// The directions in which to look for layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LayerDirections {
    Any,
    /// The cells of other extrusions keep the order of an unstructured mesh, as checkpoints of format 1 have them.
    Z,
}

/// If the cells are an extrusion: the same cells with their third axis along it, in the order of batch and lane, and the
/// index that each had before. z is tried first, and then each edge of the first cell.
pub fn as_layers(raw: &RawMesh, directions: LayerDirections) -> Option<(RawMesh, Vec<usize>)> {
    let along_edge = |axis: u32| {
        let frame = frame_along(difference(raw.nodes[raw.order * (raw.order + 1).pow(axis)], raw.nodes[0]))?;
        let nodes = raw.nodes.iter().map(|&node| frame.map(|axis| dot(axis, node))).collect();
        let (mut layers, origins) = layers_along_z(&RawMesh { nodes, ..raw.clone() })?;
        for node in &mut layers.nodes {
            *node = [0, 1, 2].map(|c| dot(frame.map(|axis| axis[c]), *node));
        }
        Some((layers, origins))
    };
    let has_others = raw.dimension == 3 && directions == LayerDirections::Any;
    layers_along_z(raw).or_else(|| (0..3).filter(|_| has_others).find_map(along_edge))
}

/// Right-handed orthonormal axes, the third of which is parallel to `edge`. They are exact if that lies along x or y.
fn frame_along(edge: Point) -> Option<[Point; 3]> {
    let largest = (0..3).max_by(|&a, &b| edge[a].abs().total_cmp(&edge[b].abs())).filter(|&c| edge[c].is_normal())?;
    let third = unit(edge.map(|part| part / edge[largest]).map(|part| if part.abs() < 1e-9 { 0.0 } else { part }));
    let next: Point = std::array::from_fn(|c| f64::from(c == (largest + 1) % 3));
    let first = unit(subtract_scaled(next, dot(next, third), third));
    Some([first, cross(third, first), third])
}

fn layers_along_z(raw: &RawMesh) -> Option<(RawMesh, Vec<usize>)> {
    let columns = columns(raw)?;
    let (order, in_plane) = (raw.order, (raw.order + 1).pow(2));
    let levels = levels(&columns[0]);
    let centre = |column: &Vec<UprightHex>| -> Point {
        let [first, last] = [0, in_plane - 1].map(|at| column[0].node(at));
        [(first[0] + last[0]) / 2.0, (first[1] + last[1]) / 2.0, 0.0]
    };
    let is_corner = |at: usize| [0, order, in_plane - 1 - order, in_plane - 1].contains(&(at % in_plane));

    let (mut nodes, mut corners, mut origins) = (Vec::with_capacity(raw.nodes.len()), Vec::new(), Vec::new());
    for (column, layer) in distribute_to_lanes(columns.iter().map(centre), levels.len() - 1) {
        let (base_cell, hex) = (columns[column][0], columns[column][layer]);
        let (width, height) = (norm(base_cell.edge(0)).min(norm(base_cell.edge(1))), levels[layer + 1] - levels[layer]);
        for at in 0..in_plane * (order + 1) {
            let ([x, y, _], given) = (base_cell.node(at % in_plane), hex.node(at));
            let fraction = (at / in_plane) as f64 / order as f64;
            let z = levels[layer] * (1.0 - fraction) + levels[layer + 1] * fraction;
            let slack = width * if is_corner(at) { ROUND_OFF } else { CURVED_TOLERANCE };
            let fits = (given[0] - x).hypot(given[1] - y) < slack && (given[2] - z).abs() < ROUND_OFF * height;
            nodes.push(fits.then_some([x, y, z])?);
        }
        corners.extend([0, 1].into_iter().flat_map(|side| hex.end(side)));
        origins.push(hex.cell);
    }
    Some((RawMesh { dimension: 3, order, nodes, corners, boundaries: Vec::new(), tags: Vec::new() }, origins))
}

/// Columns of equal length, from the bottom up, that hold each cell once. There is at least one.
fn columns(raw: &RawMesh) -> Option<Vec<Vec<UprightHex<'_>>>> {
    let count = (raw.dimension == 3).then_some(raw.corners.len() / 8)?;
    let hexes: Vec<_> = (0..count).map(|cell| UprightHex::upright(raw, cell)).collect::<Option<_>>()?;
    let face = |hex: &UprightHex, side: usize| {
        let mut vertices = hex.end(side);
        vertices.sort_unstable();
        vertices
    };
    let by_lower_face: HashMap<_, _> = hexes.iter().map(|hex| (face(hex, 0), hex)).collect();
    let upper_faces: HashSet<_> = hexes.iter().map(|hex| face(hex, 1)).collect();
    let mut base_cells: Vec<_> = hexes.iter().copied().filter(|hex| !upper_faces.contains(&face(hex, 0))).collect();
    let layers = count.checked_div(base_cells.len())?;
    if [by_lower_face.len(), upper_faces.len(), layers * base_cells.len()] != [count; 3] {
        return None;
    }
    align(&mut base_cells);
    let column = |base_cell| {
        let cells = std::iter::successors(Some(base_cell), |below| {
            by_lower_face.get(&face(below, 1))?.with_lower_face(below.end(1))
        });
        Some(cells.take(layers).collect::<Vec<_>>()).filter(|cells| cells.len() == layers)
    };
    base_cells.into_iter().map(column).collect()
}

/// The z coordinates of the interfaces between the layers, both ends included. If they are uniform up to round-off they
/// are made exactly so, which lets the layers share their metric terms.
fn levels(column: &[UprightHex]) -> Vec<f64> {
    let mut given: Vec<_> = column.iter().map(|hex| hex.node(0)[2]).collect();
    given.extend(column.last().map(|hex| hex.node(0)[2] + hex.edge(2)[2]));
    let height = (given[column.len()] - given[0]) / column.len() as f64;
    let uniform: Vec<_> = (0..given.len()).map(|level| given[0] + height * level as f64).collect();
    if given.iter().zip(&uniform).all(|(a, b)| (a - b).abs() < 0.1 * ROUND_OFF * height) { uniform } else { given }
}
