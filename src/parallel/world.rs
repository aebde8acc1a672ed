//! The ranks of a run and their collective operations. Every rank must make the same calls in the same order.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

/// A rank, and the number of blocks that go to it or come from it.
pub type Peer = (usize, usize);

/// The operation and the buffer of an all-reduce, which works in place.
pub enum Reduction<'a> {
    Sum(&'a mut [f64]),
    SumF32(&'a mut [f32]),
    Max(&'a mut [f64]),
}

/// What carries data between ranks: MPI, or channels between threads in tests.
pub trait MessageLayer: Debug + Sync {
    /// Sends and receives blocks of `block` bytes. Those of the peers lie one after another.
    fn exchange(&self, block: usize, outgoing: (&[Peer], &[u8]), incoming: (&[Peer], &mut [u8]));
    /// An all-reduce, after which every rank has the same bits.
    fn reduce(&self, reduction: Reduction);
    /// Sends entry r of `counts` to rank r, and returns the entry from each rank.
    fn all_to_all(&self, counts: &[u64]) -> Vec<u64>;
}

/// What this process has sent so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub messages: u64,
    pub bytes: u64,
    pub reductions: u64,
    pub reduced_bytes: u64,
}

static TRAFFIC: [AtomicU64; 4] = [const { AtomicU64::new(0) }; 4];

impl Traffic {
    pub fn so_far() -> Self {
        let [messages, bytes, reductions, reduced_bytes] =
            TRAFFIC.each_ref().map(|count| count.load(Ordering::Relaxed));
        Self { messages, bytes, reductions, reduced_bytes }
    }

    fn add(counts: [usize; 4]) {
        for (total, count) in TRAFFIC.iter().zip(counts) {
            total.fetch_add(count as u64, Ordering::Relaxed);
        }
    }
}

/// This process's rank among all ranks of the run, as in `MPI_COMM_WORLD`.
#[derive(Clone, Copy, Debug)]
pub struct World {
    pub rank: usize,
    pub size: usize,
    messages: Option<&'static dyn MessageLayer>,
}

impl World {
    /// A single rank, which sends no messages.
    pub const SERIAL: Self = Self { rank: 0, size: 1, messages: None };

    #[cfg(any(test, feature = "mpi"))]
    pub(super) fn new(rank: usize, size: usize, messages: &'static dyn MessageLayer) -> Self {
        Self { rank, size, messages: (size > 1).then_some(messages) }
    }

    /// Whether this is rank 0, which prints the messages and writes the shared files.
    pub fn is_root(self) -> bool {
        self.rank == 0
    }

    /// This rank's range, when `count` items are divided evenly among the ranks.
    pub fn local_range(self, count: usize) -> Range<usize> {
        self.start(count, self.rank)..self.start(count, self.rank + 1)
    }

    /// The rank whose [`Self::local_range`] holds the item `index` of `count`, and the item's index in that range.
    pub fn owner(self, count: usize, index: usize) -> (usize, usize) {
        let rank = ((index + 1) * self.size - 1) / count;
        (rank, index - self.start(count, rank))
    }

    fn start(self, count: usize, rank: usize) -> usize {
        count * rank / self.size
    }

    /// An all-reduce.
    pub fn reduce(self, reduction: Reduction) {
        let Some(messages) = self.messages else { return };
        let bytes = match &reduction {
            Reduction::Sum(values) | Reduction::Max(values) => size_of_val(*values),
            Reduction::SumF32(values) => size_of_val(*values),
        };
        Traffic::add([0, 0, 1, bytes]);
        messages.reduce(reduction);
    }

    /// The sum of each value over all ranks.
    pub fn sums<const N: usize>(self, mut values: [f64; N]) -> [f64; N] {
        self.reduce(Reduction::Sum(&mut values));
        values
    }

    pub fn sum(self, value: f64) -> f64 {
        self.sums([value])[0]
    }

    /// The maximum of each value over all ranks.
    pub fn maxima<const N: usize>(self, mut values: [f64; N]) -> [f64; N] {
        self.reduce(Reduction::Max(&mut values));
        values
    }

    /// Whether the condition holds on any rank.
    pub fn any(self, condition: bool) -> bool {
        self.maxima([f64::from(condition)])[0] > 0.0
    }

    /// The lowest rank whose `number` is present, and that number.
    pub fn lowest_rank_with(self, number: Option<u8>) -> Option<(usize, u8)> {
        let [key] =
            self.maxima([number.map_or(0.0, |number| ((self.size - self.rank) << 8 | usize::from(number)) as f64)]);
        (key > 0.0).then(|| (self.size - (key as usize >> 8), key as usize as u8))
    }

    pub(super) fn exchange<T: Pod>(self, block: usize, outgoing: (&[Peer], &[T]), incoming: (&[Peer], &mut [T])) {
        let Some(messages) = self.messages else { return };
        Traffic::add([outgoing.0.len(), size_of_val(outgoing.1), 0, 0]);
        messages.exchange(
            block * size_of::<T>(),
            (outgoing.0, cast_slice(outgoing.1)),
            (incoming.0, cast_slice_mut(incoming.1)),
        );
    }

    /// Sends consecutive parts of `outgoing` to `peers`, which are in ascending order. Returns the senders, and their
    /// data.
    pub(super) fn sparse_all_to_all<T: Pod>(self, peers: &[Peer], outgoing: &[T]) -> (Vec<Peer>, Vec<T>) {
        let Some(messages) = self.messages else { return (peers.to_vec(), outgoing.to_vec()) };
        let mut counts = vec![0; self.size];
        peers.iter().for_each(|&(rank, count)| counts[rank] = count as u64);
        let senders = messages.all_to_all(&counts).into_iter().map(|count| count as usize).enumerate();
        let senders: Vec<Peer> = senders.filter(|peer| peer.1 > 0).collect();
        let peers: Vec<Peer> = peers.iter().copied().filter(|peer| peer.1 > 0).collect();
        let mut incoming = vec![T::zeroed(); senders.iter().map(|peer| peer.1).sum()];
        self.exchange(1, (&peers, outgoing), (&senders, &mut incoming));
        (senders, incoming)
    }

    /// On the root, the values of all ranks in the order of the ranks; elsewhere, nothing.
    pub fn gather<T: Pod>(self, values: &[T]) -> Vec<T> {
        self.sparse_all_to_all(&[(0, values.len())], values).1
    }

    /// On every rank, the values of all ranks in the order of the ranks.
    pub fn all_gather<T: Pod>(self, values: &[T]) -> Vec<T> {
        let everyone: Vec<Peer> = (0..self.size).map(|rank| (rank, values.len())).collect();
        self.sparse_all_to_all(&everyone, &values.repeat(self.size)).1
    }
}
