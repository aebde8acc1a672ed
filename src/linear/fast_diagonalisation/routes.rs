//! How values move from the cells to the columns and the planes, and back.

use eddyline_kernels::LANES;

use super::{Plane, WIDTH};
use crate::dg::Space;
use crate::mesh::Extrusion;
use crate::parallel::Halo;

/// The halo of a source, and for each value or piece of the target its place there.
type Leg = (Halo, Vec<u32>);

pub struct Routes {
    /// The pieces of `WIDTH` points in a plane.
    pub chunks: usize,
    /// For each value of the columns. Those past the end of the plane take the place after the halo.
    pub from_cells: Leg,
    /// For each of this rank's modes, and each piece.
    pub to_planes: Leg,
    /// For each of this rank's pieces, and each mode.
    pub from_planes: Leg,
    /// For each value of a field.
    pub to_cells: Leg,
}

impl Routes {
    /// `groups` holds the first mode of each group, then the number of modes.
    pub(super) fn new(space: &Space, extrusion: &Extrusion, plane: &dyn Plane, groups: &[usize]) -> Self {
        let (world, n, points) = (space.world(), space.basis.nodes_1d(), space.basis.points);
        let (feet, levels, count) = (extrusion.base.cell_count(), groups[groups.len() - 1], groups.len() - 1);
        let chunks = (feet * n * n).div_ceil(WIDTH);
        let (own_chunks, own_groups, own_values) =
            (world.local_range(chunks), world.local_range(count), space.layout.batches() * points * LANES);
        let in_columns = |cell: usize, node: usize| {
            let (foot, layer) = extrusion.places[cell];
            let (place, level) = (plane.place(foot, node % (n * n)), layer * n + node / (n * n));
            let (rank, chunk) = world.owner(chunks, place / WIDTH);
            (rank, (chunk * levels + level) * WIDTH + place % WIDTH)
        };

        let mut origins = vec![None; own_chunks.len() * levels * WIDTH];
        for (cell, node) in (0..space.mesh.cell_count()).flat_map(|cell| (0..points).map(move |node| (cell, node))) {
            let ((rank, place), (owner, slot)) = (in_columns(cell, node), space.layout.owner(cell));
            if rank == world.rank {
                origins[place] = Some((owner, (slot.batch * points + node) * LANES + slot.lane));
            }
        }
        let (halo, mut sources) =
            Halo::new(world, own_values, origins.iter().map(|origin| origin.unwrap_or((world.rank, 0))));
        sources
            .iter_mut()
            .zip(&origins)
            .filter(|pair| pair.1.is_none())
            .for_each(|pair| *pair.0 = halo.blocks() as u32);

        let of_mode = |mode: usize| {
            (0..chunks).map(|chunk| world.owner(chunks, chunk)).map(move |(rank, chunk)| (rank, chunk * levels + mode))
        };
        let of_chunk = |chunk: usize| {
            (0..count).flat_map(move |group| {
                let (rank, place) = world.owner(count, group);
                (0..groups[group + 1] - groups[group]).map(move |half| (rank, (2 * place + half) * chunks + chunk))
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
            to_planes: Halo::new(world, own_chunks.len() * levels, own_modes.flat_map(of_mode)),
            from_planes: Halo::new(world, own_groups.len() * 2 * chunks, own_chunks.clone().flat_map(of_chunk)),
            to_cells: Halo::new(world, origins.len(), (0..own_values).map(of_value)),
        }
    }
}
