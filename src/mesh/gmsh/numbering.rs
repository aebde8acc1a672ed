//! Gmsh's order of the nodes in a quadrilateral or hexahedron (Gmsh reference manual, "Node ordering").
//!
//! The corners come first, then the insides of the edges, of the faces and of the cell. Each inside is numbered as an
//! element of its own, two orders lower.

use std::array;

use crate::mesh::Point;

/// A node's place along each axis, from 0 to the order.
type NodeIndex = [usize; 3];

const CORNERS: [NodeIndex; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];
const QUAD_EDGES: [[usize; 2]; 4] = [[0, 1], [1, 2], [2, 3], [3, 0]];
const HEX_EDGES: [[usize; 2]; 12] =
    [[0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7]];
/// For each face, its first corner and the ends of its two axes.
const HEX_FACES: [[usize; 3]; 6] = [[0, 3, 1], [0, 1, 4], [0, 4, 3], [1, 2, 5], [2, 3, 6], [4, 5, 7]];

/// The nodes of a complete element, in Gmsh's order.
fn indices(dimension: usize, order: usize) -> Vec<NodeIndex> {
    if order == 0 {
        return vec![[0; 3]];
    }
    // The node that lies i steps from corner a towards b, and j steps towards c.
    let node = |[a, b, c]: [usize; 3], i: usize, j: usize| -> NodeIndex {
        array::from_fn(|x| order * CORNERS[a][x] + i * CORNERS[b][x] + j * CORNERS[c][x] - (i + j) * CORNERS[a][x])
    };
    let inside = |dimension: usize| {
        let inner = order.checked_sub(2).map_or_else(Vec::new, |order| indices(dimension, order));
        inner.into_iter().map(move |index| -> NodeIndex { array::from_fn(|x| index[x] + usize::from(x < dimension)) })
    };
    let edges = if dimension == 2 { &QUAD_EDGES[..] } else { &HEX_EDGES };
    let faces = if dimension == 2 { &[][..] } else { &HEX_FACES };

    let mut nodes: Vec<_> = (0..1 << dimension).map(|corner| node([corner; 3], 0, 0)).collect();
    nodes.extend(edges.iter().flat_map(|&[a, b]| (1..order).map(move |i| node([a, b, a], i, 0))));
    nodes.extend(faces.iter().flat_map(|&face| inside(2).map(move |[i, j, _]| node(face, i, j))));
    nodes.extend(inside(dimension));
    nodes
}

/// Puts the nodes of elements in the order of a mesh, first axis fastest.
pub struct Numbering {
    dimension: usize,
    order: usize,
    indices: Vec<NodeIndex>,
}

impl Numbering {
    pub fn new(dimension: usize, order: usize) -> Self {
        Self { dimension, order, indices: indices(dimension, order) }
    }

    /// The corners of an element, first axis fastest.
    pub fn corners(corners: &[usize]) -> impl Iterator<Item = usize> {
        [0, 1, 3, 2, 4, 5, 7, 6][..corners.len()].iter().map(|&corner| corners[corner])
    }

    /// All (order + 1)^d nodes, given Gmsh's. An incomplete element ends after the nodes of its edges.
    pub fn arrange(&self, given: &[Point]) -> Vec<Point> {
        let mut nodes = vec![[0.0; 3]; self.indices.len()];
        for (&index, &node) in self.indices.iter().zip(given) {
            nodes[self.offset(index)] = node;
        }
        for &index in &self.indices[given.len()..] {
            nodes[self.offset(index)] = self.blend_edges(&nodes, index);
        }
        nodes
    }

    fn offset(&self, [i, j, k]: NodeIndex) -> usize {
        i + (self.order + 1) * (j + (self.order + 1) * k)
    }

    /// The serendipity shape, which is the transfinite interpolant of the edges (Gordon & Hall 1973): the sum over the
    /// axes of the multilinear blend of the edges along each, less d − 1 times that of the corners.
    fn blend_edges(&self, nodes: &[Point], index: NodeIndex) -> Point {
        let mut sum = [0.0; 3];
        for corner in &CORNERS[..1 << self.dimension] {
            let end = corner.map(|side| side * self.order);
            let nearness = |x: usize| 1.0 - index[x].abs_diff(end[x]) as f64 / self.order as f64;
            let weight: f64 = (0..self.dimension).map(nearness).product();
            let mut add = |index: NodeIndex, factor: f64| {
                sum = array::from_fn(|c| sum[c] + factor * weight * nodes[self.offset(index)][c]);
            };
            add(end, 1.0 - self.dimension as f64);
            for axis in 0..self.dimension {
                add(array::from_fn(|x| if x == axis { index[x] } else { end[x] }), 1.0);
            }
        }
        sum
    }
}
