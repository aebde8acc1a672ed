//! Access to the stacks on the four sides of a batch of stacks. Sides 0 and 1 lie behind and ahead along u, and 2 and 3
//! along w.

use std::ops::Range;

use eddyline_kernels::{Isa, LANES, Pack, gather_lanes, permute_lanes};

use crate::dg::{Field, Layout, Neighbours};
use crate::parallel::{Halo, Scratch};

pub struct StackNeighbours {
    isa: Isa,
    /// For each side of each batch.
    links: Vec<Neighbours>,
    /// Of whole batches, one for each side that lies on another rank.
    halo: Halo,
}

impl StackNeighbours {
    pub fn new(layout: &Layout, isa: Isa) -> Self {
        Self { isa, links: layout.neighbours.clone(), halo: layout.halo.of_groups(4) }
    }

    /// Zeros, `width` packs for each batch, with room for the ghosts from other ranks.
    pub fn field(&self, width: usize) -> Field<f32> {
        Field::with_ghosts(self.halo.own, self.halo.ghosts, width)
    }

    /// The same with no memory yet.
    pub fn unallocated_field(&self, width: usize) -> Field<f32> {
        Field::unallocated(self.halo.own, self.halo.ghosts, width)
    }

    pub fn fill_ghosts(&self, field: &mut Field<f32>) {
        let block = field.width() * LANES;
        self.halo.fill(Pack::flatten_mut(field.whole_mut()), block);
    }

    /// A range of the values of the stacks on one side of a batch, lane by lane.
    pub fn beside<'a, 's: 'a>(
        &self,
        field: &'a Field<f32>,
        batch: usize,
        side: usize,
        range: Range<usize>,
        scratch: &mut Scratch<'s>,
    ) -> &'a [Pack<f32>] {
        let batch_of = |face: usize| (face / 4).min(self.halo.own) + face.saturating_sub(4 * self.halo.own);
        let values = |face: usize| &field.batch(batch_of(face))[range.clone()];
        match &self.links[4 * batch + side] {
            Neighbours::Aligned(face) => values(*face),
            Neighbours::Permuted(face, lanes) => {
                let permuted = scratch.take(range.len());
                permute_lanes(self.isa, values(*face), lanes, permuted);
                permuted
            }
            Neighbours::Scattered(sources) => {
                let gathered = scratch.take(range.len());
                gather_lanes(sources.map(|(face, lane, _)| (values(face as usize), usize::from(lane))), gathered);
                gathered
            }
        }
    }
}
