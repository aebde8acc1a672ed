//! A hexahedron with one axis along z, viewed with that axis as its third.

use std::array;
use std::collections::HashMap;

use crate::mesh::{Point, RawMesh};
use crate::vector::difference;

#[derive(Clone, Copy)]
pub struct UprightHex<'a> {
    raw: &'a RawMesh,
    pub cell: usize,
    /// For each axis, the file's axis that it runs along, and whether backwards.
    axes: [(usize, bool); 3],
}

impl<'a> UprightHex<'a> {
    /// The cell with its third axis pointing up, if one of its axes leans by less than 1 in 1000.
    pub fn upright(raw: &'a RawMesh, cell: usize) -> Option<Self> {
        let given = Self { raw, cell, axes: [0, 1, 2].map(|axis| (axis, false)) };
        (0..3).find_map(|axis| {
            let [x, y, z] = given.edge(axis);
            let axes = [((axis + 1) % 3, false), ((axis + 2) % 3, false), (axis, z < 0.0)];
            (x.hypot(y) < 1e-3 * z.abs()).then_some(Self { axes, ..given })
        })
    }

    /// The index in the raw mesh of this view's point `at`, with `n` points along an edge.
    fn source(&self, at: usize, n: usize) -> usize {
        let offset = |(index, (axis, backwards)): (usize, (usize, bool))| {
            n.pow(axis as u32) * if backwards { n - 1 - index } else { index }
        };
        self.cell * n.pow(3) + [at % n, at / n % n, at / n / n].into_iter().zip(self.axes).map(offset).sum::<usize>()
    }

    pub fn node(&self, at: usize) -> Point {
        self.raw.nodes[self.source(at, self.raw.order + 1)]
    }

    /// The vector from the first corner to the next one along an axis.
    pub fn edge(&self, axis: usize) -> Point {
        let order = self.raw.order;
        difference(self.node(order * (order + 1).pow(axis as u32)), self.node(0))
    }

    /// The vertices of the lower (0) or upper (1) face.
    pub fn end(&self, side: usize) -> [usize; 4] {
        array::from_fn(|corner| self.raw.corners[self.source(4 * side + corner, 2)])
    }

    /// The same cell, turned so that its lower face has these vertices in this order.
    pub fn with_lower_face(self, vertices: [usize; 4]) -> Option<Self> {
        let turns = [self, self.swapped()].into_iter().flat_map(|hex| [hex, hex.reversed(0)]);
        turns.flat_map(|hex| [hex, hex.reversed(1)]).find(|hex| hex.end(0) == vertices)
    }

    fn reversed(mut self, axis: usize) -> Self {
        self.axes[axis].1 ^= true;
        self
    }

    fn swapped(mut self) -> Self {
        self.axes.swap(0, 1);
        self
    }

    /// The two edges of the lower face along an axis, each from its start to its end.
    fn parallel_edges(&self, axis: usize) -> [[usize; 2]; 2] {
        let [a, b, c, d] = self.end(0);
        if axis == 0 { [[a, b], [c, d]] } else { [[a, c], [b, d]] }
    }
}

/// Turns the cells of one layer so that they are right-handed and neighbours run the same way along the edge that they
/// share. In a plane that is always possible (Agelek, Anderson, Bangerth & Barth 2017).
pub fn align(layer: &mut [UprightHex]) {
    let undirected = |[a, b]: [usize; 2]| [a.min(b), a.max(b)];
    let all = (0..layer.len()).flat_map(|cell| [(cell, 0), (cell, 1)]);
    let mut cells_at_edge: HashMap<_, Vec<_>> = HashMap::new();
    for (cell, axis) in all.clone() {
        for edge in layer[cell].parallel_edges(axis) {
            cells_at_edge.entry(undirected(edge)).or_default().push((cell, axis));
        }
    }
    let mut is_oriented = vec![[false; 2]; layer.len()];
    for (cell, axis) in all {
        let mut front = vec![(cell, axis, layer[cell].parallel_edges(axis)[0])];
        while let Some((cell, axis, wanted)) = front.pop() {
            if std::mem::replace(&mut is_oriented[cell][axis], true) {
                continue;
            }
            if !layer[cell].parallel_edges(axis).contains(&wanted) {
                layer[cell] = layer[cell].reversed(axis);
            }
            for edge in layer[cell].parallel_edges(axis) {
                let others = cells_at_edge.remove(&undirected(edge)).unwrap_or_default();
                front.extend(others.into_iter().map(|(cell, axis)| (cell, axis, edge)));
            }
        }
    }
    for hex in layer {
        let [first, second] = [0, 1].map(|axis| hex.edge(axis));
        if first[0] * second[1] < first[1] * second[0] {
            *hex = hex.swapped();
        }
    }
}
