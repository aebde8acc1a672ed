//! The mesh and the degree of a run, as its checkpoints hold them.

use eddyline_kernels::Pack;
use serde::{Deserialize, Serialize};

use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::mesh::Point;

/// Meshes are the same if their nodes differ by less than this fraction of the shortest edge.
const SAME_PLACE: f64 = 1e-6;

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct StoredMesh {
    pub dimension: usize,
    pub degree: usize,
    /// The polynomial order of the cells' geometry.
    pub order: usize,
    pub cells: usize,
    /// The translations between periodic sides.
    pub periods: Vec<Point>,
    boundaries: Vec<String>,
}

impl StoredMesh {
    pub const NAME: &str = "mesh";
    /// The array with the x, y and z of each node of each cell.
    pub const NODES: &str = "mesh.nodes";

    /// Saves the mesh, or compares it with the stored one. Returns false if this rank finds that they differ.
    pub fn checkpoint(space: &Space, archive: &mut Archive) -> bool {
        let mesh = &space.mesh;
        let own = Self {
            dimension: mesh.dimension,
            degree: space.degree,
            order: mesh.order,
            cells: mesh.cell_count(),
            periods: mesh.periods.iter().map(|period| period.shift).collect(),
            boundaries: mesh.boundaries.clone(),
        };
        let mut nodes = Field::zeros(space.layout.batches(), 3 * mesh.cell_nodes(0).len());
        space.batches.each(nodes.all(), |batch, packs, _| {
            for (lane, cell) in space.layout.lanes(batch) {
                packs.iter_mut().zip(mesh.cell_nodes(cell).as_flattened()).for_each(|(pack, &x)| pack[lane] = x);
            }
        });
        let (mut stored, mut stored_nodes) = (own.clone(), nodes.clone());
        archive.value(Self::NAME, &mut stored);
        archive.field(Self::NODES, &space.layout.cells, &mut stored_nodes);
        let tolerance = SAME_PLACE * space.measures.shortest_edge;
        (stored.cells, stored.order, stored.boundaries) == (own.cells, own.order, own.boundaries)
            && Pack::flatten(&nodes).iter().zip(Pack::flatten(&stored_nodes)).all(|(a, b)| (a - b).abs() <= tolerance)
    }
}
