//! One run of a case: its set-up, its time loop, and the files that it writes.

mod cgroup;
mod clock;
mod derived_fields;
mod eddy_pictures;
mod machine;
pub(super) mod memory;
mod pictures;
mod recorder;
mod session;
mod setup;
mod time_loop;

pub use machine::Machine;
pub use session::{ExistingResults, Progress, RunRequest, Session};
pub use setup::Run;
pub use time_loop::TimeLoop;
