//! Runs and convergence studies of a case. Nothing here prints: progress goes to a callback, and results are returned.

pub mod bench;
pub mod convergence;
mod error;
mod restart;
mod run;
#[cfg(test)]
mod tests;
pub mod validation;

pub use error::RunError;
use error::{agree, on_root};
pub use run::memory::{Bytes, flow_shortage};
pub use run::{ExistingResults, Machine, Progress, Run, RunRequest, Session, TimeLoop};
