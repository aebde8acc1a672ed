//! Ranks that are threads of one process, so that tests of the distributed code need no MPI.

use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::World;
use super::world::{MessageLayer, Peer, Reduction};

#[derive(Debug)]
struct Channels {
    to: Vec<Sender<Vec<u8>>>,
    from: Mutex<Vec<Receiver<Vec<u8>>>>,
}

impl Channels {
    fn receive(&self, rank: usize, into: &mut [u8]) {
        let message = self.from.lock().unwrap()[rank].recv_timeout(Duration::from_secs(120));
        into.copy_from_slice(&message.expect("the ranks keep in step"));
    }

    fn fold<T: Pod>(&self, values: &mut [T], join: fn(T, T) -> T) {
        self.to.iter().for_each(|to| to.send(cast_slice(values).to_vec()).unwrap());
        self.receive(0, cast_slice_mut(values));
        let mut theirs = values.to_vec();
        for rank in 1..self.to.len() {
            self.receive(rank, cast_slice_mut(&mut theirs));
            values.iter_mut().zip(&theirs).for_each(|(value, &other)| *value = join(*value, other));
        }
    }
}

impl MessageLayer for Channels {
    fn exchange(
        &self,
        block: usize,
        (targets, mut outgoing): (&[Peer], &[u8]),
        (sources, mut incoming): (&[Peer], &mut [u8]),
    ) {
        for &(rank, count) in targets {
            self.to[rank].send(outgoing.split_off(..count * block).unwrap().to_vec()).unwrap();
        }
        for &(rank, count) in sources {
            self.receive(rank, incoming.split_off_mut(..count * block).unwrap());
        }
    }

    fn reduce(&self, reduction: Reduction) {
        match reduction {
            Reduction::Sum(values) => self.fold(values, |a, b| a + b),
            Reduction::SumF32(values) => self.fold(values, |a, b| a + b),
            Reduction::Max(values) => self.fold(values, f64::max),
        }
    }

    fn all_to_all(&self, counts: &[u64]) -> Vec<u64> {
        let (everyone, mut received): (Vec<Peer>, _) =
            ((0..counts.len()).map(|rank| (rank, 1)).collect(), counts.to_vec());
        self.exchange(8, (&everyone, cast_slice(counts)), (&everyone, cast_slice_mut(&mut received)));
        received
    }
}

/// Runs `work` on `size` ranks, and returns the result of each.
pub fn on_ranks<R: Send>(size: usize, work: impl Fn(World) -> R + Sync) -> Vec<R> {
    let mut senders: Vec<Vec<_>> = vec![Vec::new(); size];
    let mut connect = |_| {
        let from = |to: &mut Vec<_>| {
            let (sender, receiver) = channel();
            to.push(sender);
            receiver
        };
        senders.iter_mut().map(from).collect::<Vec<_>>()
    };
    let receivers: Vec<_> = (0..size).map(&mut connect).collect();
    std::thread::scope(|scope| {
        let start = |(rank, (to, from))| {
            let (world, work) =
                (World::new(rank, size, Box::leak(Box::new(Channels { to, from: Mutex::new(from) }))), &work);
            scope.spawn(move || rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| work(world)))
        };
        let ranks: Vec<_> = senders.into_iter().zip(receivers).enumerate().map(start).collect();
        ranks.into_iter().map(|rank| rank.join().unwrap()).collect()
    })
}

#[test]
fn parts_are_even_and_know_their_owners() {
    for count in [1, 2, 7, 64] {
        let parts = on_ranks(5, |world| {
            assert!(
                world
                    .local_range(count)
                    .enumerate()
                    .all(|(place, index)| world.owner(count, index) == (world.rank, place))
            );
            assert_eq!(world.all_gather(&world.local_range(count).collect::<Vec<_>>()), (0..count).collect::<Vec<_>>());
            assert_eq!(world.lowest_rank_with((world.rank >= 2).then_some(9 - world.rank as u8)), Some((2, 7)));
            world.local_range(count).len()
        });
        assert!(parts.iter().all(|part| part.abs_diff(count / 5) <= 1));
    }
}
