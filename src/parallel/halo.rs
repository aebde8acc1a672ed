//! Halo exchange. The ghost copies of other ranks' data follow a rank's own in the same array, so a loop reads both
//! alike.

use std::cell::Cell;
use std::ops::Range;

use bytemuck::{Pod, cast_slice_mut};

use super::World;
use super::world::Peer;

thread_local! {
    static OUTGOING: Cell<Vec<u64>> = const { Cell::new(Vec::new()) };
}

/// Which blocks of an array each rank needs of the others.
#[derive(Debug)]
pub struct Halo {
    world: World,
    /// The number of blocks that this rank owns.
    pub own: usize,
    /// The number of blocks that it receives.
    pub ghosts: usize,
    sources: Vec<Peer>,
    targets: Vec<Peer>,
    /// The blocks to send, target by target, as runs of consecutive indices.
    sent: Vec<Range<u32>>,
}

impl Halo {
    /// `wanted` lists the blocks that this rank reads, each as (owner, index there). Also returns the local index of
    /// each.
    pub fn new(world: World, own: usize, wanted: impl Iterator<Item = (usize, usize)> + Clone) -> (Self, Vec<u32>) {
        let narrow = |(rank, index): (usize, usize)| (rank as u32, index as u32);
        let mut remote: Vec<(u32, u32)> = wanted.clone().filter(|block| block.0 != world.rank).map(narrow).collect();
        remote.sort_unstable();
        remote.dedup();
        let sources: Vec<Peer> = remote.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0 as usize, run.len())).collect();
        let (targets, sent) =
            world.sparse_all_to_all(&sources, &remote.iter().map(|block| block.1).collect::<Vec<_>>());
        let local = |block: (usize, usize)| match block.0 == world.rank {
            true => block.1 as u32,
            false => (own + remote.partition_point(|&other| other < narrow(block))) as u32,
        };
        let indices = wanted.map(local).collect();
        (Self { world, own, ghosts: remote.len(), sources, targets, sent: runs(sent.into_iter()) }, indices)
    }

    /// The halo of an array that has one block for every `group` consecutive blocks of this one. The ghosts keep their
    /// order.
    pub fn of_groups(&self, group: usize) -> Self {
        let sent = runs(self.sent.iter().cloned().flatten().map(|index| index / group as u32));
        Self { own: self.own / group, sources: self.sources.clone(), targets: self.targets.clone(), sent, ..*self }
    }

    /// The number of own blocks and ghosts together.
    pub fn blocks(&self) -> usize {
        self.own + self.ghosts
    }

    /// Brings the ghosts up to date, in an array of blocks of `block` values.
    pub fn fill<T: Pod>(&self, values: &mut [T], block: usize) {
        let (own, ghosts) = values[..self.blocks() * block].split_at_mut(self.own * block);
        self.send(own, block, ghosts);
    }

    /// As [`Self::fill`], where the own blocks and the ghosts are separate arrays.
    pub fn send<T: Pod>(&self, own: &[T], block: usize, ghosts: &mut [T]) {
        if self.sources.is_empty() && self.targets.is_empty() {
            return;
        }
        let (mut buffer, count) = (OUTGOING.take(), self.targets.iter().map(|target| target.1).sum::<usize>() * block);
        buffer.resize(buffer.len().max((count * size_of::<T>()).div_ceil(size_of::<u64>())), 0);
        let outgoing = &mut cast_slice_mut::<_, T>(&mut buffer)[..count];
        let mut filled = 0;
        for run in &self.sent {
            let (first, length) = (run.start as usize * block, run.len() * block);
            match length {
                1 => outgoing[filled] = own[first],
                _ => outgoing[filled..][..length].copy_from_slice(&own[first..][..length]),
            }
            filled += length;
        }
        self.world.exchange(block, (&self.targets, outgoing), (&self.sources, &mut ghosts[..self.ghosts * block]));
        OUTGOING.set(buffer);
    }
}

fn runs(indices: impl Iterator<Item = u32>) -> Vec<Range<u32>> {
    let mut runs: Vec<Range<u32>> = Vec::new();
    for index in indices {
        match runs.last_mut() {
            Some(run) if run.end == index => run.end += 1,
            _ => runs.push(index..index + 1),
        }
    }
    runs
}
