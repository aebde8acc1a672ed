//! Which cell sits in which lane of which batch, and where each batch finds its neighbours.
//!
//! The batches are the same on any number of ranks. Each rank owns an equal, consecutive range of them.

use eddyline_kernels::{LANES, Pack};

use super::cell_order::cell_order;
use crate::mesh::{Link, Mesh, Orientation};
use crate::parallel::{Halo, World};

/// Where a cell is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slot {
    pub batch: usize,
    pub lane: usize,
}

/// Where the outer traces of one face of a batch are. Faces have the index `batch * faces + face`, and the ghost faces
/// of other ranks follow this rank's own.
#[derive(Clone, Debug)]
pub enum Neighbours {
    /// In the same lanes of one other face, with the same numbering of points.
    Aligned(usize),
    /// As `Aligned`, but lane `i` reads the lane in entry `i`.
    Permuted(usize, [u8; LANES]),
    /// Anywhere: a face, a lane and an orientation for each lane.
    Scattered([(u32, u8, Orientation); LANES]),
}

/// A face of a batch that lies on the boundary in at least one lane. [`Neighbours`] is arbitrary in those lanes.
#[derive(Clone, Debug)]
pub struct BoundaryFace {
    pub batch: usize,
    pub face: usize,
    /// For each lane, its index in the mesh's boundaries; `None` in interior and empty lanes.
    pub boundaries: [Option<usize>; LANES],
}

impl BoundaryFace {
    /// The lanes that lie on the boundary, each with the index of its boundary.
    pub fn lanes(&self) -> impl Iterator<Item = (usize, usize)> {
        self.boundaries.into_iter().enumerate().filter_map(|(lane, boundary)| Some((lane, boundary?)))
    }
}

/// The place of each cell among the ranks, batches and lanes.
#[derive(Debug)]
pub struct Layout {
    /// The number of faces of a cell.
    pub faces: usize,
    pub world: World,
    /// The number of batches on all ranks together.
    pub all_batches: usize,
    /// The cells of each of this rank's batches. Lane 0 always has one.
    pub cells: Vec<[Option<usize>; LANES]>,
    /// For each cell of the mesh, `batch * LANES + lane`, with batches counted over all ranks.
    global_slots: Vec<u32>,
    /// For each batch, one in the lanes that hold a cell and zero in the others.
    pub occupied: Vec<Pack>,
    /// For each face of each batch.
    pub neighbours: Vec<Neighbours>,
    /// The exchange of the face traces that other ranks own.
    pub halo: Halo,
    pub boundary_faces: Vec<BoundaryFace>,
    /// For each face of each batch, its index in `boundary_faces`.
    pub boundary_index: Vec<Option<usize>>,
}

impl Layout {
    pub fn new(mesh: &Mesh, world: World) -> Self {
        let (cell_order, faces) = (cell_order(mesh), mesh.faces_per_cell());
        let (all_batches, mut global_slots) = (cell_order.len().div_ceil(LANES), vec![0; cell_order.len()]);
        cell_order.iter().zip(0..).for_each(|(&cell, slot)| global_slots[cell] = slot);
        let batch = |batch: usize| std::array::from_fn(|lane| cell_order.get(batch * LANES + lane).copied());
        let cells: Vec<[Option<usize>; LANES]> = world.local_range(all_batches).map(batch).collect();
        let occupied = cells.iter().map(|lanes| Pack::from_fn(|lane| f64::from(lanes[lane].is_some()))).collect();

        let links = |index: usize| cells[index / faces].map(|cell| cell.map(|cell| mesh.link(cell, index % faces)));
        let source = |link: Option<Link>| match link {
            Some(Link::Cell { cell, face, .. }) => {
                let (rank, batch) = world.owner(all_batches, global_slots[cell] as usize / LANES);
                (rank, batch * faces + face)
            }
            _ => (world.rank, 0),
        };
        let count = cells.len() * faces;
        let (halo, sources) = Halo::new(world, count, (0..count).flat_map(|index| links(index).map(source)));
        let neighbours = (0..count)
            .map(|index| classify_neighbours(index, links(index), &sources[index * LANES..], &global_slots))
            .collect();

        let (mut boundary_faces, mut boundary_index) = (Vec::new(), Vec::new());
        for index in 0..count {
            let boundaries =
                links(index).map(|link| if let Some(Link::Boundary(boundary)) = link { Some(boundary) } else { None });
            let on_boundary = boundaries.iter().any(Option::is_some);
            boundary_index.push(on_boundary.then_some(boundary_faces.len()));
            boundary_faces.extend(on_boundary.then_some(BoundaryFace {
                batch: index / faces,
                face: index % faces,
                boundaries,
            }));
        }
        Self {
            faces,
            world,
            all_batches,
            cells,
            global_slots,
            occupied,
            neighbours,
            halo,
            boundary_faces,
            boundary_index,
        }
    }

    /// The slot of a cell, with batches counted over all ranks.
    pub fn global_slot(&self, cell: usize) -> Slot {
        Slot { batch: self.global_slots[cell] as usize / LANES, lane: self.global_slots[cell] as usize % LANES }
    }

    /// The rank that owns a cell, and the cell's slot there.
    pub fn owner(&self, cell: usize) -> (usize, Slot) {
        let Slot { batch, lane } = self.global_slot(cell);
        let (rank, batch) = self.world.owner(self.all_batches, batch);
        (rank, Slot { batch, lane })
    }

    /// The slot of a cell, if this rank owns it.
    pub fn slot(&self, cell: usize) -> Option<Slot> {
        Some(self.owner(cell)).filter(|owner| owner.0 == self.world.rank).map(|owner| owner.1)
    }

    /// This rank's cells in ascending order, with their slots.
    pub fn own_cells(&self) -> Vec<(usize, Slot)> {
        let of_batch = |batch: usize| self.lanes(batch).map(move |(lane, cell)| (cell, Slot { batch, lane }));
        let mut cells: Vec<_> = (0..self.batches()).flat_map(of_batch).collect();
        cells.sort_unstable_by_key(|own| own.0);
        cells
    }

    /// For each boundary face, the number that each lane's face has in the mesh.
    pub fn boundary_numbers(&self) -> Vec<[Option<usize>; LANES]> {
        let number = |face: &BoundaryFace, lane: usize| {
            face.boundaries[lane].and(self.cells[face.batch][lane]).map(|cell| cell * self.faces + face.face)
        };
        self.boundary_faces.iter().map(|face| std::array::from_fn(|lane| number(face, lane))).collect()
    }

    /// The boundary faces of a batch, as (index in `boundary_faces`, face of the cell).
    #[inline(always)]
    pub fn boundaries_of(&self, batch: usize) -> impl Iterator<Item = (usize, usize)> {
        let indices = self.boundary_index[batch * self.faces..][..self.faces].iter();
        indices.zip(0..).filter_map(|(&index, face)| Some((index?, face)))
    }

    /// The number of batches on this rank.
    pub fn batches(&self) -> usize {
        self.cells.len()
    }

    /// The occupied lanes of a batch, with their cells.
    pub fn lanes(&self, batch: usize) -> impl Iterator<Item = (usize, usize)> {
        self.cells[batch].into_iter().enumerate().filter_map(|(lane, cell)| Some((lane, cell?)))
    }
}

/// The neighbours of the face `index`, given the face that each linked lane reads.
fn classify_neighbours(index: usize, links: [Option<Link>; LANES], faces: &[u32], global_slots: &[u32]) -> Neighbours {
    let across = |lane: usize| match links[lane]? {
        Link::Cell { cell, orientation, .. } => {
            Some((faces[lane], (global_slots[cell] as usize % LANES) as u8, orientation))
        }
        Link::Boundary(_) => None,
    };
    // An empty lane reads its own zeros. A boundary lane reads the same face as the others, and is overwritten later.
    let shared = (0..LANES).find_map(across).map(|source| source.0);
    let sources: [_; LANES] = std::array::from_fn(|lane| {
        across(lane).unwrap_or((links[lane].and(shared).unwrap_or(index as u32), lane as u8, Orientation::default()))
    });
    let (first, lanes) = (sources[0].0, sources.map(|source| source.1));
    match sources.iter().all(|source| source.0 == first && source.2 == Orientation::default()) {
        true if lanes.into_iter().eq(0..LANES as u8) => Neighbours::Aligned(first as usize),
        true => Neighbours::Permuted(first as usize, lanes),
        false => Neighbours::Scattered(sources),
    }
}
