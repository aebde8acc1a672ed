//! Models for what the DG field does not resolve.

mod settings;

pub use settings::*;
