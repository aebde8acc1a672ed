//! Messages between ranks through MPI.

use std::cell::Cell;

use bytemuck::{Pod, cast_slice_mut};
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Source};

use super::world::{MessageLayer, Peer, Reduction};

/// MPI counts in 32 bits, so a longer message goes in pieces.
const LONGEST_MESSAGE: usize = 1 << 30;

thread_local! {
    /// The send buffer of a reduction, kept so that none allocates.
    static OPERANDS: Cell<Vec<u64>> = const { Cell::new(Vec::new()) };
}

#[derive(Debug)]
pub struct Mpi;

impl MessageLayer for Mpi {
    fn exchange(&self, block: usize, outgoing: (&[Peer], &[u8]), incoming: (&[Peer], &mut [u8])) {
        let (world, (targets, mut outgoing), (sources, mut incoming)) =
            (SimpleCommunicator::world(), outgoing, incoming);
        mpi::request::scope(|scope| {
            let mut requests = Vec::with_capacity(targets.len() + sources.len());
            for &(rank, count) in sources {
                let (message, rest) = incoming.split_at_mut(count * block);
                let source = world.process_at_rank(rank as i32);
                requests.extend(
                    message.chunks_mut(LONGEST_MESSAGE).map(|piece| source.immediate_receive_into(scope, piece)),
                );
                incoming = rest;
            }
            for &(rank, count) in targets {
                let (message, rest) = outgoing.split_at(count * block);
                let target = world.process_at_rank(rank as i32);
                requests.extend(message.chunks(LONGEST_MESSAGE).map(|piece| target.immediate_send(scope, piece)));
                outgoing = rest;
            }
            requests.into_iter().for_each(|request| request.wait_without_status());
        });
    }

    fn reduce(&self, reduction: Reduction) {
        match reduction {
            Reduction::Sum(values) => all_reduce(values, SystemOperation::sum()),
            Reduction::SumF32(values) => all_reduce(values, SystemOperation::sum()),
            Reduction::Max(values) => all_reduce(values, SystemOperation::max()),
        }
    }

    fn all_to_all(&self, counts: &[u64]) -> Vec<u64> {
        let mut received = vec![0; counts.len()];
        SimpleCommunicator::world().all_to_all_into(counts, &mut received[..]);
        received
    }
}

fn all_reduce<T: Equivalence + Pod>(values: &mut [T], operation: SystemOperation) {
    let mut buffer = OPERANDS.take();
    buffer.resize(buffer.len().max(values.len()), 0);
    let operands = &mut cast_slice_mut::<_, T>(&mut buffer)[..values.len()];
    operands.copy_from_slice(values);
    SimpleCommunicator::world().all_reduce_into(&*operands, values, operation);
    OPERANDS.set(buffer);
}
