//! Face traces. One loop writes every cell's own, and in the next each cell reads its neighbours'.
//!
//! So no two threads write to one place, and this buffer is all that a cell needs of any other.

use eddyline_kernels::{LANES, Pack, Real, gather_lanes, permute_lanes, prefetch};

use super::mirror::{BoundaryData, Mirror};
use crate::dg::space::{Field, Neighbours, Space};
use crate::mesh::Orientation;
use crate::parallel::Scratch;

/// The faces on which a gradient or a divergence takes the central flux. On the others it takes the cell's own trace,
/// as if it were not integrated by parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JumpFaces {
    All,
    Boundary,
    None,
}

impl JumpFaces {
    /// The weight of u⁺ in the flux, 1/2 or zero, on the face `index` = batch × faces + face.
    #[inline(always)]
    pub fn outer_weight(self, space: &Space, index: usize) -> Pack {
        match (self, space.layout.boundary_index[index]) {
            (Self::All, _) => Pack::splat(0.5),
            (Self::Boundary, Some(face)) => {
                Pack::from_fn(|lane| space.layout.boundary_faces[face].boundaries[lane].map_or(0.0, |_| 0.5))
            }
            _ => Pack::zero(),
        }
    }
}

/// The inner and the outer traces on a face, (u⁻, u⁺).
pub type TracePair<'a, T> = (&'a [Pack<T>], &'a [Pack<T>]);

#[derive(Debug)]
pub struct Traces<T: Real = f64> {
    /// By batch, face, quantity and point. It is borrowed from the space's pool between `write` and `release`.
    buffer: Vec<Pack>,
    /// The number of packs on one face.
    width: usize,
    mirror: Mirror<T>,
    /// For each orientation, the neighbour's index of each point of a face.
    renumbered: [Vec<usize>; 8],
}

fn orientation_index(Orientation { reversed, swapped }: Orientation) -> usize {
    usize::from(reversed[0]) + 2 * usize::from(reversed[1]) + 4 * usize::from(swapped)
}

impl<T: Real> Traces<T> {
    pub fn new(space: &Space, quantities: usize, mirror: Mirror<T>) -> Self {
        let basis = &space.basis;
        let renumbered = std::array::from_fn(|index| {
            let orientation = Orientation { reversed: [index & 1 != 0, index & 2 != 0], swapped: index & 4 != 0 };
            (0..basis.face_points).map(|point| orientation.apply(point, basis.nodes_1d())).collect()
        });
        Self { buffer: Vec::new(), width: quantities * basis.face_points, mirror, renumbered }
    }

    /// Calls `body` to write the traces of each batch, face by face, and then receives those of other ranks.
    pub fn write(&mut self, space: &Space, body: impl Fn(usize, &mut [Pack<T>], Scratch) + Sync) {
        let halo = &space.layout.halo;
        if self.buffer.is_empty() {
            self.buffer = space.pool.borrow((halo.blocks() * self.width * size_of::<T>()).div_ceil(size_of::<f64>()));
        }
        let faces = Pack::reinterpret_mut(&mut self.buffer);
        space.batches.descending().each(&mut faces[..halo.own * self.width], body);
        halo.fill(Pack::flatten_mut(faces), self.width * LANES);
    }

    /// Lets other operators use the buffer, until the next [`Self::write`].
    pub fn release(&mut self, space: &Space) {
        space.pool.put_back(std::mem::take(&mut self.buffer));
    }

    /// u⁻ on the face `index` = batch × faces + face.
    #[inline(always)]
    pub fn inner(&self, index: usize) -> &[Pack<T>] {
        &Pack::reinterpret(&self.buffer)[index * self.width..][..self.width]
    }

    /// Prefetches the traces that the next batch will read.
    pub fn prefetch_next(&self, space: &Space, batch: usize) {
        let (faces, first) = (space.layout.faces, (batch + 1) * space.layout.faces);
        let Some(neighbours) = space.layout.neighbours.get(first..first + faces) else { return };
        prefetch::request(&Pack::reinterpret::<T>(&self.buffer)[first * self.width..][..faces * self.width]);
        for neighbours in neighbours {
            if let Neighbours::Aligned(source) | Neighbours::Permuted(source, _) = neighbours {
                prefetch::request(self.inner(*source));
            }
        }
    }

    /// (u⁻, u⁺) on a face of a batch, both in that face's own order of points. On the boundary, u⁺ is the ghost trace.
    #[inline(always)]
    pub fn pair<'a, 's: 'a>(
        &'a self,
        space: &Space,
        batch: usize,
        face: usize,
        data: Option<&BoundaryData>,
        scratch: &mut Scratch<'s>,
    ) -> TracePair<'a, T> {
        let index = batch * space.layout.faces + face;
        let (inner, boundary) = (self.inner(index), space.layout.boundary_index[index]);
        let neighbours = &space.layout.neighbours[index];
        if let (Neighbours::Aligned(source), None) = (neighbours, boundary) {
            return (inner, self.inner(*source));
        }
        let outer = scratch.take(inner.len());
        match neighbours {
            Neighbours::Aligned(source) => outer.copy_from_slice(self.inner(*source)),
            Neighbours::Permuted(source, lanes) => permute_lanes(space.batches.isa, self.inner(*source), lanes, outer),
            Neighbours::Scattered(sources) => self.gather(sources, outer),
        }
        if let Some(boundary) = boundary {
            self.mirror.apply(boundary, data, inner, outer);
        }
        (inner, outer)
    }

    /// Collects u⁺ where each lane has its own neighbouring face, lane and orientation.
    fn gather(&self, sources: &[(u32, u8, Orientation); LANES], outer: &mut [Pack<T>]) {
        if sources.iter().all(|source| source.2 == Orientation::default()) {
            return gather_lanes(sources.map(|(face, lane, _)| (self.inner(face as usize), usize::from(lane))), outer);
        }
        for (lane, &(face, their_lane, orientation)) in sources.iter().enumerate() {
            let (points, their_lane) =
                (&self.renumbered[orientation_index(orientation)], usize::from(their_lane) % LANES);
            let quantities = self.inner(face as usize).chunks_exact(points.len());
            for (outer, theirs) in outer.chunks_exact_mut(points.len()).zip(quantities) {
                outer.iter_mut().zip(points).for_each(|(pack, &point)| pack[lane] = theirs[point][their_lane]);
            }
        }
    }
}

impl Traces {
    /// [`Self::write`] for the values of a field.
    pub fn write_values(&mut self, space: &Space, field: &Field) {
        self.write(
            space,
            #[inline(always)]
            |batch, faces, _| space.basis.traces(field.stream(batch), faces),
        );
    }
}
