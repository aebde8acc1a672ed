//! What a run computes on.

use eddyline_kernels::Isa;

use crate::parallel::World;

#[derive(Clone, Copy, Debug)]
pub struct Machine {
    pub isa: Isa,
    pub world: World,
    /// The ranks that fraction this one's memory.
    pub neighbours: usize,
}

impl Machine {
    pub fn alone(isa: Isa) -> Self {
        Self { isa, world: World::SERIAL, neighbours: 1 }
    }
}
