//! The numbering of continuous elements, whose nodes are the Lobatto points that cells share, with its gather and sum.
//!
//! Where the eight lanes of a batch have the same connectivity, their eight nodes form one pack of a vector, which is
//! loaded and summed as a whole. These regular packs come first, and the other nodes follow one by one.
//!
//! A rank holds the nodes of its own cells, and sums all their copies itself. At degree one it holds every node.

use eddyline_kernels::{Isa, LANES, Pack};

use super::coincidence::copies_of_nodes;
use crate::dg::{BoundaryKind, Slot, Space};
use crate::parallel::{Batches, Halo, Reduction, World};

/// Loops over nodes take this many packs at a time.
pub const CHUNK: usize = 64;

/// The packs in a vector of `count` unknowns. At least one more entry follows them, and stays zero.
pub fn padded_packs(count: usize) -> usize {
    (count + 1).div_ceil(CHUNK * LANES) * CHUNK
}

/// The loop over the chunks of a vector of `count` unknowns.
pub fn chunks(count: usize, isa: Isa) -> Batches {
    Batches::new(padded_packs(count) / CHUNK, 2 * CHUNK, CHUNK, isa)
}

/// Each cell's own copy of the values at its nodes: this rank's batches, then ghosts, then a pack of zeros.
pub struct CellValues {
    packs: Vec<Pack<f32>>,
    own: usize,
}

impl CellValues {
    pub fn new(nodes: &ContinuousNodes) -> Self {
        Self { packs: vec![Pack::zero(); nodes.halo.blocks() + 1], own: nodes.halo.own }
    }

    /// This rank's batches, as the output of a loop.
    pub fn all(&mut self) -> &mut [Pack<f32>] {
        &mut self.packs[..self.own]
    }
}

pub struct ContinuousNodes {
    pub degree: usize,
    /// The number of nodes in a cell.
    pub points: usize,
    /// The number of unknowns. It is also the index of a zero, which Dirichlet nodes and empty lanes point to.
    pub count: usize,
    pub chunks: Batches,
    /// The number of regular packs.
    regular: usize,
    world: World,
    halo: Halo,
    /// At degree one, the number of each node of each batch of all ranks, in each lane.
    corners: Vec<u32>,
    /// For each node of each batch, the index of its regular pack, or else `regular` plus an index into `numbers`.
    packs: Vec<u32>,
    /// The unknown in each lane, for the nodes of a batch that are not a regular pack.
    numbers: Vec<[u32; LANES]>,
    /// For each pack of a vector, the start and end of its entries in `regular_sources` or `scattered_sources`.
    ranges: Vec<[u32; 2]>,
    /// The packs of [`CellValues`] that add up to the regular packs.
    regular_sources: Vec<u32>,
    /// The single values of [`CellValues`] that add up to the other packs, lane by lane.
    scattered_sources: Vec<[u32; LANES]>,
}

impl ContinuousNodes {
    pub fn new(space: &Space, degree: usize, boundary_kinds: &[BoundaryKind]) -> Self {
        let points = (degree + 1).pow(space.dimension() as u32);
        let (world, all_batches, copies) =
            (space.world(), space.layout.all_batches, copies_of_nodes(space, degree, boundary_kinds));
        let owner = |position: u32| {
            let (rank, batch) = world.owner(all_batches, position as usize / LANES / points);
            (rank, batch * points + position as usize / LANES % points)
        };
        // At degree one, a sum over the ranks takes the place of the halo.
        let is_read = |position: u32| degree > 1 || owner(position).0 == world.rank;
        let wanted =
            copies.iter().map(|copy| if is_read(copy.position) { owner(copy.position) } else { (world.rank, 0) });
        let (halo, local_copies) = Halo::new(world, space.layout.batches() * points, wanted);
        let zero = halo.blocks() as u32;
        // Each copy's position among all ranks, and the index of its pack on this rank.
        let local_copies: Vec<(u32, u32)> = copies
            .iter()
            .zip(local_copies)
            .map(|(copy, pack)| (copy.position, if is_read(copy.position) { pack } else { zero }))
            .collect();
        let mut rest = &local_copies[..];
        let nodes: Vec<&[(u32, u32)]> =
            copies.chunk_by(|a, b| a.first == b.first).filter_map(|node| rest.split_off(..node.len())).collect();
        let mut corners = vec![nodes.len() as u32; if degree == 1 { all_batches * points * LANES } else { 0 }];
        let mut number_corners = |node: &[(u32, u32)], number: usize| {
            node.iter().filter(|_| degree == 1).for_each(|copy| corners[copy.0 as usize] = number as u32);
        };
        let is_regular = |first: usize| {
            let follows = |(lane, node): (usize, &&[(u32, u32)])| {
                node.iter().map(|copy| copy.0).eq(nodes[first].iter().map(|copy| copy.0 + lane as u32))
            };
            nodes[first].iter().all(|copy| (copy.0 as usize).is_multiple_of(LANES))
                && nodes.get(first..first + LANES).is_some_and(|lanes| lanes.iter().enumerate().all(follows))
        };
        let (mut ranges, mut regular_sources, mut others) = (Vec::new(), Vec::new(), Vec::new());
        let (mut packs, mut first) = (vec![u32::MAX; halo.own], 0);
        while first < nodes.len() {
            if !is_regular(first) {
                others.push(nodes[first]);
                first += 1;
                continue;
            }
            let start = regular_sources.len();
            regular_sources.extend(nodes[first].iter().map(|copy| copy.1));
            for &pack in regular_sources[start..].iter().filter(|&&pack| (pack as usize) < halo.own) {
                packs[pack as usize] = ranges.len() as u32;
            }
            (0..LANES).for_each(|lane| number_corners(nodes[first + lane], ranges.len() * LANES + lane));
            ranges.push([start as u32, regular_sources.len() as u32]);
            first += LANES;
        }

        let (regular, count) = (ranges.len(), nodes.len());
        let (mut numbers, mut scattered_sources) = (Vec::new(), Vec::new());
        for pack in packs.iter_mut().filter(|pack| **pack == u32::MAX) {
            *pack = (regular + numbers.len()) as u32;
            numbers.push([count as u32; LANES]);
        }
        for lanes in others.chunks(LANES) {
            let start = scattered_sources.len();
            let max_copies = lanes.iter().map(|node| node.len()).max().unwrap_or(0);
            scattered_sources.resize(start + max_copies, [zero * LANES as u32; LANES]);
            for (lane, node) in lanes.iter().enumerate() {
                let number = ranges.len() * LANES + lane;
                number_corners(node, number);
                for (positions, &(position, pack)) in scattered_sources[start..].iter_mut().zip(*node) {
                    positions[lane] = pack * LANES as u32 + position % LANES as u32;
                    if let Some(&row) = packs.get(pack as usize) {
                        numbers[row as usize - regular][position as usize % LANES] = number as u32;
                    }
                }
            }
            ranges.push([start as u32, scattered_sources.len() as u32]);
        }
        ranges.resize(padded_packs(count), [0; 2]);
        let chunks = chunks(count, space.batches.isa);
        Self {
            degree,
            points,
            count,
            chunks,
            regular,
            world,
            halo,
            corners,
            packs,
            numbers,
            ranges,
            regular_sources,
            scattered_sources,
        }
    }

    /// At degree one, the number of a corner of the cell in this slot among all ranks.
    pub fn corner(&self, slot: Slot, corner: usize) -> usize {
        self.corners[(slot.batch * self.points + corner) * LANES + slot.lane] as usize
    }

    /// Fetches the copies that other ranks hold, as [`Self::sum_chunk`] needs.
    pub fn exchange(&self, copies: &mut CellValues) {
        self.halo.fill(Pack::flatten_mut(&mut copies.packs), LANES);
    }

    /// Copies the unknowns to the nodes of a batch.
    #[inline(always)]
    pub fn gather(&self, batch: usize, vector: &[Pack<f32>], cell: &mut [Pack<f32>]) {
        for (value, &pack) in cell.iter_mut().zip(&self.packs[batch * self.points..][..self.points]) {
            *value = match (pack as usize).checked_sub(self.regular) {
                None => vector[pack as usize],
                Some(row) => Pack::gather(Pack::flatten(vector), &self.numbers[row]),
            };
        }
    }

    /// Sums the cells' copies of each unknown in one chunk.
    #[inline(always)]
    pub fn sum_chunk(&self, chunk: usize, CellValues { packs: copies, .. }: &CellValues, sums: &mut [Pack<f32>]) {
        for ((pack, total), &[start, end]) in (chunk * CHUNK..).zip(sums).zip(&self.ranges[chunk * CHUNK..]) {
            let (range, mut sum) = (start as usize..end as usize, Pack::zero());
            if pack < self.regular {
                for &copy in &self.regular_sources[range] {
                    sum += copies[copy as usize];
                }
            } else {
                for positions in &self.scattered_sources[range] {
                    sum += Pack::gather(Pack::flatten(copies), positions);
                }
            }
            *total = sum;
        }
    }

    /// Sums the cells' copies of every unknown (direct stiffness summation).
    pub fn sum(&self, copies: &mut CellValues, vector: &mut [Pack<f32>]) {
        self.exchange(copies);
        self.chunks.each(
            &mut *vector,
            #[inline(always)]
            |chunk, sums, _| self.sum_chunk(chunk, copies, sums),
        );
        if self.degree == 1 {
            self.world.reduce(Reduction::SumF32(Pack::flatten_mut(vector)));
        }
    }

    /// The reciprocals of [`Self::sum`], and zero past the unknowns.
    pub fn inverse_sums(&self, copies: &mut CellValues) -> Vec<Pack<f32>> {
        let mut sums = vec![Pack::zero(); padded_packs(self.count)];
        self.sum(copies, &mut sums);
        sums.into_iter().map(|sum| sum.map(|sum| if sum > 0.0 { sum.recip() } else { 0.0 })).collect()
    }
}
