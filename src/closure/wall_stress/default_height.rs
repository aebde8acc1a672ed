//! The default matching height of each wall face: about a tenth of the layer's thickness, judged from the geometry.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use crate::flow::Settings;
use crate::mesh::{Link, Mesh, Point};
use crate::vector::{cross, difference, distance, dot, norm, unit};

/// The default height lies within this many cells, since the mesh is all that tells of a thin layer on a flat wall.
pub const DEFAULT_CELLS: usize = 2;
/// The height over the depth δ of the flow: near the top of the logarithmic layer (Kawai & Larsson 2012).
const DEPTH_FRACTION: f64 = 0.1;
/// The height over the radius of a convex wall, whose accelerated layer is far thinner than δ.
const RADIUS_FRACTION: f64 = 0.02;
/// The fastest rise of the height along a wall: a tenth of that of a turbulent boundary layer.
const GROWTH: f64 = 0.002;
/// Two wall faces form a corner, and not a curve, if the cosine between their normals is below this.
const CORNER_COSINE: f64 = 0.5;

/// A cell, and one of its faces.
type FaceOfCell = (usize, usize);

/// The height above every wall face of the mesh.
pub fn default_heights(mesh: &Mesh, flow: &Settings, depth: f64) -> BTreeMap<FaceOfCell, f64> {
    let faces = (0..mesh.links.len()).map(|at| (at / mesh.faces_per_cell(), at % mesh.faces_per_cell()));
    let walls: BTreeMap<_, _> =
        faces.filter(|&face| is_wall(mesh, flow, face)).map(|face| (face, adjacent(mesh, flow, face))).collect();
    // Dijkstra's algorithm spreads the low heights. The bits of positive numbers are ordered as the numbers are.
    let mut queue = BinaryHeap::new();
    for (&face, others) in &walls {
        let limits = others.iter().filter(|other| other.curvature > 0.0).map(|other| RADIUS_FRACTION / other.curvature);
        queue.push(Reverse((limits.fold(DEPTH_FRACTION * depth, f64::min).to_bits(), face)));
    }
    let mut heights = BTreeMap::new();
    while let Some(Reverse((bits, face))) = queue.pop() {
        if heights.contains_key(&face) {
            continue;
        }
        let height = f64::from_bits(bits);
        heights.insert(face, height);
        queue.extend(
            walls[&face].iter().map(|other| Reverse(((height + GROWTH * other.distance).to_bits(), other.face))),
        );
    }
    heights
}

/// A wall face that continues another across an edge.
struct AdjacentWall {
    face: FaceOfCell,
    /// From middle to middle, along the wall.
    distance: f64,
    /// The rate at which the normal turns on that way, positive on a convex wall. It needs no curved cells.
    curvature: f64,
}

fn is_wall(mesh: &Mesh, flow: &Settings, (cell, face): FaceOfCell) -> bool {
    matches!(mesh.link(cell, face), Link::Boundary(boundary) if flow.is_wall(boundary))
}

fn adjacent(mesh: &Mesh, flow: &Settings, (cell, face): FaceOfCell) -> Vec<AdjacentWall> {
    let across = |face: usize| (0..mesh.faces_per_cell()).filter(move |other| other / 2 != face / 2);
    let (normal, mut found) = (face_normal(mesh, cell, face), Vec::new());
    for side in across(face) {
        let Link::Cell { cell: other, face: shared, .. } = mesh.link(cell, side) else { continue };
        let towards = difference(middle(mesh, cell, &[face, side]), middle(mesh, cell, &[face]));
        for wall in across(shared).filter(|&wall| is_wall(mesh, flow, (other, wall))) {
            let other_normal = face_normal(mesh, other, wall);
            let distance = norm(towards) + distance(middle(mesh, other, &[wall, shared]), middle(mesh, other, &[wall]));
            if dot(normal, other_normal) > CORNER_COSINE {
                let curvature = dot(difference(other_normal, normal), unit(towards)) / distance;
                found.push(AdjacentWall { face: (other, wall), distance, curvature });
            }
        }
    }
    found
}

/// The middle of a face, or of the edge between two.
fn middle(mesh: &Mesh, cell: usize, faces: &[usize]) -> Point {
    let mut reference = [0.5; 3];
    faces.iter().for_each(|face| reference[face / 2] = (face % 2) as f64);
    mesh.position(cell, reference)
}

/// The mean unit normal of a face, into its cell.
fn face_normal(mesh: &Mesh, cell: usize, face: usize) -> Point {
    let tangent = |axis: usize| match axis < mesh.dimension {
        true => difference(middle(mesh, cell, &[face, 2 * axis + 1]), middle(mesh, cell, &[face, 2 * axis])),
        false => [0.0, 0.0, 1.0],
    };
    let [first, second] = [1, 2].map(|turn| tangent((face / 2 + turn) % 3));
    unit(if face.is_multiple_of(2) { cross(first, second) } else { cross(second, first) })
}
