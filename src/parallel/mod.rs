//! Loops and reductions over batches, shared among threads and ranks.
//!
//! Every reduction follows one binary tree over the batches, so its bits do not depend on the number of threads.

mod batches;
mod buffer_pool;
mod halo;
mod launch;
#[cfg(feature = "mpi")]
mod mpi;
mod outputs;
mod route;
mod scratch;
#[cfg(test)]
pub mod testing;
mod world;

pub use batches::Batches;
pub use buffer_pool::BufferPool;
pub use halo::Halo;
pub use launch::{Launch, LaunchError, announced};
pub use route::Route;
pub use scratch::Scratch;
pub use world::{Reduction, Traffic, World};
