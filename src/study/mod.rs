//! Runs and convergence studies of a case. Nothing here prints: progress goes to a callback, and results are returned.

pub mod bench;
pub mod convergence;
mod error;
mod memory;
mod recorder;
mod run;

pub use error::RunError;
pub use memory::Bytes;
pub use run::{Progress, Run};
