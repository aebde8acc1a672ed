//! Restarts: resuming a run from its checkpoint, and starting a new run from the fields of another.

pub mod recovery;
pub mod stored_mesh;
pub mod transfer;
