//! The transposes between the three layouts of the solver: cells, columns along z, and planes. Each may cross ranks.

use eddyline_kernels::LANES;

use super::plane::{CHUNK_POINTS, PlaneSolver};
use crate::dg::Space;
use crate::mesh::Extrusion;
use crate::parallel::Halo;

/// The halo of the source array, and for each value or chunk of the target its index in that array.
type Transpose = (Halo, Vec<u32>);

pub struct Transposes {
    /// The number of chunks of `CHUNK_POINTS` points in a plane.
    pub chunks: usize,
    /// Cells to columns, by value. The padding at the end of a plane reads the zero that follows the halo.
    pub from_cells: Transpose,
    /// Columns to planes, by this rank's modes and then by chunk.
    pub to_planes: Transpose,
    /// Planes to columns, by this rank's chunks and then by mode.
    pub from_planes: Transpose,
    /// Columns to cells, by value.
    pub to_cells: Transpose,
}

impl Transposes {
    /// `groups` holds the first mode of each group, then the number of modes.
    pub(super) fn new(space: &Space, extrusion: &Extrusion, plane: &dyn PlaneSolver, groups: &[usize]) -> Self {
        let (world, n, points) = (space.world(), space.basis.nodes_1d(), space.basis.points);
        let (base_cells, levels, count) = (extrusion.base.cell_count(), groups[groups.len() - 1], groups.len() - 1);
        let chunks = (base_cells * n * n).div_ceil(CHUNK_POINTS);
        let (own_chunks, own_groups, own_values) =
            (world.local_range(chunks), world.local_range(count), space.layout.batches() * points * LANES);
        let in_columns = |cell: usize, node: usize| {
            let (base_cell, layer) = extrusion.places[cell];
            let (index, level) = (plane.index(base_cell, node % (n * n)), layer * n + node / (n * n));
            let (rank, chunk) = world.owner(chunks, index / CHUNK_POINTS);
            (rank, (chunk * levels + level) * CHUNK_POINTS + index % CHUNK_POINTS)
        };

        let mut origins = vec![None; own_chunks.len() * levels * CHUNK_POINTS];
        for (cell, node) in (0..space.mesh.cell_count()).flat_map(|cell| (0..points).map(move |node| (cell, node))) {
            let ((rank, index), (owner, slot)) = (in_columns(cell, node), space.layout.owner(cell));
            if rank == world.rank {
                origins[index] = Some((owner, (slot.batch * points + node) * LANES + slot.lane));
            }
        }
        let (halo, mut sources) =
            Halo::new(world, own_values, origins.iter().map(|origin| origin.unwrap_or((world.rank, 0))));
        sources
            .iter_mut()
            .zip(&origins)
            .filter(|pair| pair.1.is_none())
            .for_each(|pair| *pair.0 = halo.blocks() as u32);

        let chunks_of_mode = |mode: usize| {
            (0..chunks).map(|chunk| world.owner(chunks, chunk)).map(move |(rank, chunk)| (rank, chunk * levels + mode))
        };
        let modes_of_chunk = |chunk: usize| {
            (0..count).flat_map(move |group| {
                let (rank, index) = world.owner(count, group);
                (0..groups[group + 1] - groups[group]).map(move |half| (rank, (2 * index + half) * chunks + chunk))
            })
        };
        let of_value = |at: usize| {
            let cells = &space.layout.cells[at / LANES / points];
            in_columns(cells[at % LANES].or(cells[0]).unwrap_or(0), at / LANES % points)
        };
        let own_modes = groups[own_groups.start]..groups[own_groups.end];
        Self {
            chunks,
            from_cells: (halo, sources),
            to_planes: Halo::new(world, own_chunks.len() * levels, own_modes.flat_map(chunks_of_mode)),
            from_planes: Halo::new(world, own_groups.len() * 2 * chunks, own_chunks.clone().flat_map(modes_of_chunk)),
            to_cells: Halo::new(world, origins.len(), (0..own_values).map(of_value)),
        }
    }
}
