//! Which cell sits in which lane of which batch, and where each batch finds its neighbours.

use eddyline_kernels::{LANES, Pack};

use crate::mesh::{Lattice, Link, Mesh, Orientation};

/// The place of a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slot {
    pub batch: usize,
    pub lane: usize,
}

/// Where the traces across one face of a batch are. A face of a batch has the number `batch * faces + face`.
#[derive(Clone, Debug)]
pub enum Neighbours {
    /// In the same lanes of one other face, with the same numbering of points.
    Aligned(usize),
    /// As `Aligned`, but in these lanes.
    Permuted(usize, [u8; LANES]),
    /// Anywhere: a face, a lane and an orientation for each lane.
    Scattered([(u32, u8, Orientation); LANES]),
}

/// A face of a batch that lies on the boundary in at least one lane. The neighbours of those lanes mean nothing.
#[derive(Clone, Debug)]
pub struct BoundaryFace {
    pub batch: usize,
    pub face: usize,
    pub boundaries: [Option<usize>; LANES],
}

impl BoundaryFace {
    /// The lanes that lie on the boundary, each with the index of its boundary.
    pub fn lanes(&self) -> impl Iterator<Item = (usize, usize)> {
        self.boundaries.into_iter().enumerate().filter_map(|(lane, boundary)| Some((lane, boundary?)))
    }
}

#[derive(Debug)]
pub struct Layout {
    /// Faces of a cell.
    pub faces: usize,
    /// The cells of each batch. Lane 0 always has one.
    pub cells: Vec<[Option<usize>; LANES]>,
    /// The place of each cell.
    pub slots: Vec<Slot>,
    /// For each batch, one in the lanes that hold a cell and zero in the others.
    pub occupied: Vec<Pack>,
    pub neighbours: Vec<Neighbours>,
    pub boundary_faces: Vec<BoundaryFace>,
    /// For each face of a batch, its place in `boundary_faces`.
    pub boundary_index: Vec<Option<usize>>,
}

impl Layout {
    pub fn new(mesh: &Mesh) -> Self {
        let order = mesh.lattice.as_ref().map_or_else(|| (0..mesh.cell_count()).collect(), interleave_blocks);
        let cells: Vec<[Option<usize>; LANES]> =
            order.chunks(LANES).map(|batch| std::array::from_fn(|lane| batch.get(lane).copied())).collect();
        let mut slots = vec![Slot::default(); order.len()];
        for (place, &cell) in order.iter().enumerate() {
            slots[cell] = Slot { batch: place / LANES, lane: place % LANES };
        }
        let occupied = cells.iter().map(|lanes| Pack::from_fn(|lane| f64::from(lanes[lane].is_some()))).collect();
        let faces = mesh.faces_per_cell();
        let (neighbours, boundary_faces, boundary_index) = Default::default();
        let mut layout = Self { faces, cells, slots, occupied, neighbours, boundary_faces, boundary_index };
        for batch in 0..layout.batches() {
            (0..faces).for_each(|face| layout.connect(mesh, batch, face));
        }
        layout
    }

    pub fn batches(&self) -> usize {
        self.cells.len()
    }

    /// The occupied lanes of a batch, with their cells.
    pub fn lanes(&self, batch: usize) -> impl Iterator<Item = (usize, usize)> {
        self.cells[batch].into_iter().enumerate().filter_map(|(lane, cell)| Some((lane, cell?)))
    }

    fn connect(&mut self, mesh: &Mesh, batch: usize, face: usize) {
        let links = self.cells[batch].map(|cell| cell.map(|cell| mesh.link(cell, face)));
        let across = links.map(|link| match link? {
            Link::Cell { cell, face, orientation } => {
                let slot = self.slots[cell];
                Some(((slot.batch * self.faces + face) as u32, slot.lane as u8, orientation))
            }
            Link::Boundary(_) => None,
        });
        // An empty lane reads its own zeros. One on the boundary goes along with the others.
        let (own, shared) = ((batch * self.faces + face) as u32, across.iter().flatten().next().map(|source| source.0));
        let sources: [_; LANES] = std::array::from_fn(|lane| {
            across[lane].unwrap_or((links[lane].and(shared).unwrap_or(own), lane as u8, Orientation::default()))
        });
        let first = sources[0].0;
        let (lanes, is_one_face) = (
            sources.map(|source| source.1),
            sources.iter().all(|source| source.0 == first && source.2 == Orientation::default()),
        );
        self.neighbours.push(match is_one_face {
            true if lanes.into_iter().eq(0..LANES as u8) => Neighbours::Aligned(first as usize),
            true => Neighbours::Permuted(first as usize, lanes),
            false => Neighbours::Scattered(sources),
        });

        let boundaries =
            links.map(|link| if let Some(Link::Boundary(boundary)) = link { Some(boundary) } else { None });
        let on_boundary = boundaries.iter().any(Option::is_some);
        self.boundary_index.push(on_boundary.then_some(self.boundary_faces.len()));
        if on_boundary {
            self.boundary_faces.push(BoundaryFace { batch, face, boundaries });
        }
    }
}

/// Cuts a lattice into eight equal blocks, one for each lane, so that most neighbours are aligned.
///
/// Returns the cells in the order of batch and lane. Batches run along z first, so that those of an extruded mesh share
/// their geometry. Cells that the blocks leave over come last.
fn interleave_blocks(lattice: &Lattice) -> Vec<usize> {
    let counts = lattice.counts;
    let block_of = |cuts: [usize; 3]| [0, 1, 2].map(|axis| counts[axis] / cuts[axis]);
    // Cost: the faces that are not aligned. A cut axis has one such layer at each end of a block.
    let cost = |cuts: &[usize; 3]| {
        let block = block_of(*cuts);
        let batches: usize = block.iter().product();
        let cut_faces: usize = (0..3).filter(|&axis| cuts[axis] > 1).map(|axis| 2 * batches / block[axis].max(1)).sum();
        cut_faces * LANES + 12 * (counts.iter().product::<usize>() - batches * LANES)
    };
    let choices = (0..4).flat_map(|x| (0..4 - x).map(move |y| [1 << x, 1 << y, 1 << (3 - x - y)]));
    let cuts = choices.min_by_key(cost).unwrap_or([LANES, 1, 1]);
    let block = block_of(cuts);

    let split =
        |index: usize, sizes: [usize; 3]| [index % sizes[0], index / sizes[0] % sizes[1], index / sizes[0] / sizes[1]];
    let mut columns = Vec::new();
    bisect([0, 0], [block[0], block[1]], &mut columns);
    let in_blocks = (0..block.iter().product::<usize>() * LANES).map(|place| {
        let ([x, y], corner) = (columns[place / LANES / block[2]], split(place % LANES, cuts));
        let local = [x, y, place / LANES % block[2]];
        let [i, j, k] = [0, 1, 2].map(|axis| corner[axis] * block[axis] + local[axis]);
        i + counts[0] * (j + counts[1] * k)
    });
    let is_left_over = |cell: &usize| (0..3).any(|axis| split(*cell, counts)[axis] >= block[axis] * cuts[axis]);
    in_blocks.chain((0..counts.iter().product()).filter(is_left_over)).collect()
}

/// Lists a rectangle of columns half by half, so that any run of them is compact.
fn bisect(first: [usize; 2], size: [usize; 2], columns: &mut Vec<[usize; 2]>) {
    if size[0] * size[1] <= 1 {
        return columns.extend((size == [1, 1]).then_some(first));
    }
    let axis = usize::from(size[1] >= size[0]);
    let (mut middle, mut lower, mut upper) = (first, size, size);
    lower[axis] /= 2;
    (middle[axis], upper[axis]) = (first[axis] + lower[axis], size[axis] - lower[axis]);
    bisect(first, lower, columns);
    bisect(middle, upper, columns);
}
