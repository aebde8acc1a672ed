//! Runs and convergence studies of a case. Nothing here prints: progress goes to a callback, and results are returned.

pub mod bench;
mod clock;
pub mod convergence;
mod course;
mod error;
mod memory;
mod outline;
mod recorder;
mod recovery;
mod run;
mod sections;
mod session;
#[cfg(test)]
mod tests;
mod transfer;
pub mod validation;

pub use course::Course;
pub use error::RunError;
use error::{agree, on_root};
pub use memory::{Bytes, flow_shortage};
pub use run::{Machine, Run};
pub use session::{Earlier, Progress, Request, Session};
