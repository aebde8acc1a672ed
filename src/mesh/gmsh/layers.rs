//! Finds the columns of a mesh that is extruded along z, and makes them exact for [`crate::mesh::Mesh::as_extrusion`].

use std::collections::{HashMap, HashSet};

use super::order::deal;
use super::prism::{Prism, align};
use crate::mesh::{Point, RawMesh};
use crate::vector::norm;

/// How far a corner may be from its place, as a share of its cell's width; and any node, as a share of its height.
const ROUND_OFF: f64 = 1e-6;
/// The same for the other nodes across the width. Gmsh places those of a curved side anew in each layer.
const DRIFT: f64 = 1e-2;

/// The cells as upright prisms in a good order, and the number that each had before, if they are an extrusion.
pub fn stack(parts: &RawMesh) -> Option<(RawMesh, Vec<usize>)> {
    let columns = columns(parts)?;
    let (order, in_plane) = (parts.order, (parts.order + 1).pow(2));
    let levels = levels(&columns[0]);
    let centre = |column: &Vec<Prism>| -> Point {
        let [first, last] = [0, in_plane - 1].map(|at| column[0].node(at));
        [(first[0] + last[0]) / 2.0, (first[1] + last[1]) / 2.0, 0.0]
    };
    let is_corner = |at: usize| [0, order, in_plane - 1 - order, in_plane - 1].contains(&(at % in_plane));

    let (mut nodes, mut corners, mut origins) = (Vec::with_capacity(parts.nodes.len()), Vec::new(), Vec::new());
    for (column, layer) in deal(columns.iter().map(centre), levels.len() - 1) {
        let (foot, prism) = (columns[column][0], columns[column][layer]);
        let (width, height) = (norm(foot.edge(0)).min(norm(foot.edge(1))), levels[layer + 1] - levels[layer]);
        for at in 0..in_plane * (order + 1) {
            let ([x, y, _], given) = (foot.node(at % in_plane), prism.node(at));
            let share = (at / in_plane) as f64 / order as f64;
            let z = levels[layer] * (1.0 - share) + levels[layer + 1] * share;
            let slack = width * if is_corner(at) { ROUND_OFF } else { DRIFT };
            let fits = (given[0] - x).hypot(given[1] - y) < slack && (given[2] - z).abs() < ROUND_OFF * height;
            nodes.push(fits.then_some([x, y, z])?);
        }
        corners.extend([0, 1].into_iter().flat_map(|side| prism.end(side)));
        origins.push(prism.cell);
    }
    Some((RawMesh { dimension: 3, order, nodes, corners, boundaries: Vec::new(), tags: Vec::new() }, origins))
}

/// Columns of equal length, from the bottom up, that hold each cell once. There is at least one.
fn columns(parts: &RawMesh) -> Option<Vec<Vec<Prism<'_>>>> {
    let count = (parts.dimension == 3).then_some(parts.corners.len() / 8)?;
    let prisms: Vec<_> = (0..count).map(|cell| Prism::upright(parts, cell)).collect::<Option<_>>()?;
    let face = |prism: &Prism, side: usize| {
        let mut vertices = prism.end(side);
        vertices.sort_unstable();
        vertices
    };
    let by_floor: HashMap<_, _> = prisms.iter().map(|prism| (face(prism, 0), prism)).collect();
    let roofs: HashSet<_> = prisms.iter().map(|prism| face(prism, 1)).collect();
    let mut feet: Vec<_> = prisms.iter().copied().filter(|prism| !roofs.contains(&face(prism, 0))).collect();
    let layers = count.checked_div(feet.len())?;
    if [by_floor.len(), roofs.len(), layers * feet.len()] != [count; 3] {
        return None;
    }
    align(&mut feet);
    let column = |foot| {
        let cells = std::iter::successors(Some(foot), |below| by_floor.get(&face(below, 1))?.standing_on(below.end(1)));
        Some(cells.take(layers).collect::<Vec<_>>()).filter(|cells| cells.len() == layers)
    };
    feet.into_iter().map(column).collect()
}

/// The heights between the layers and at both ends. Even ones lose their round-off, so that layers share their geometry.
fn levels(column: &[Prism]) -> Vec<f64> {
    let mut given: Vec<_> = column.iter().map(|prism| prism.node(0)[2]).collect();
    given.extend(column.last().map(|prism| prism.node(0)[2] + prism.edge(2)[2]));
    let height = (given[column.len()] - given[0]) / column.len() as f64;
    let even: Vec<_> = (0..given.len()).map(|level| given[0] + height * level as f64).collect();
    if given.iter().zip(&even).all(|(a, b)| (a - b).abs() < 0.1 * ROUND_OFF * height) { even } else { given }
}
