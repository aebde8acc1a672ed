//! Meshes whose cells lie in layers between two parallel planes, in any orientation and numbering.

use super::{Link, Mesh, Point};
use crate::vector::dot;

/// Heights are the same if they differ by less than this fraction of a cell's thickness.
const SAME_HEIGHT: f64 = 1e-5;

#[derive(Clone, Debug)]
pub struct PlaneLayers {
    /// The heights of the planes between the layers, from zero at the lower side.
    pub edges: Vec<f64>,
    /// For each cell, its layer and its lower face.
    pub places: Vec<(usize, usize)>,
    /// A boundary on the lower side, and one on the upper.
    pub sides: [usize; 2],
}

impl PlaneLayers {
    /// The distance between the two sides.
    pub fn height(&self) -> f64 {
        self.edges[self.edges.len() - 1]
    }
}

impl Mesh {
    /// The layers along a unit vector, if the height is linear along one axis of each cell and constant along the others,
    /// and the two outer planes are the whole boundary.
    pub fn plane_layers(&self, normal: Point) -> Option<PlaneLayers> {
        let per_edge = self.order + 1;
        let extent = |cell: usize| {
            let nodes = self.cell_nodes(cell);
            let [first, last] = [nodes[0], nodes[nodes.len() - 1]].map(|node| dot(node, normal));
            let is_along = |&axis: &usize| {
                nodes.iter().enumerate().all(|(index, &node)| {
                    let fraction = (index / per_edge.pow(axis as u32) % per_edge) as f64 / self.order as f64;
                    (dot(node, normal) - first - fraction * (last - first)).abs() < SAME_HEIGHT * (last - first).abs()
                })
            };
            let face = 2 * (0..self.dimension).find(is_along)? + usize::from(last < first);
            Some(([first.min(last), first.max(last)], face))
        };
        let extents: Vec<([f64; 2], usize)> = (0..self.cell_count()).map(extent).collect::<Option<_>>()?;
        let mut layers: Vec<[f64; 2]> = extents.iter().map(|extent| extent.0).collect();
        layers.sort_by(|a, b| a[0].total_cmp(&b[0]));
        layers.dedup_by(|later, earlier| later[0] - earlier[0] < 0.5 * (earlier[1] - earlier[0]));

        let (mut places, mut sides) = (Vec::new(), [None; 2]);
        for (cell, &([lower, upper], face)) in extents.iter().enumerate() {
            let layer = layers.partition_point(|layer| layer[0] <= lower) - 1;
            if (layers[layer][1] - upper).abs() > 10.0 * SAME_HEIGHT * (upper - lower) {
                return None;
            }
            for own in 0..self.faces_per_cell() {
                let Link::Boundary(boundary) = self.link(cell, own) else { continue };
                let side = [(face, 0), (face ^ 1, layers.len() - 1)].iter().position(|&side| side == (own, layer))?;
                sides[side].get_or_insert(boundary);
            }
            places.push((layer, face));
        }
        let edges = layers.iter().map(|layer| layer[0]).chain([layers.last()?[1]]).map(|edge| edge - layers[0][0]);
        Some(PlaneLayers { edges: edges.collect(), places, sides: [sides[0]?, sides[1]?] })
    }
}
