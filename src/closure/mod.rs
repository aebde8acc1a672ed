//! Models for what the DG field does not resolve.

mod settings;
mod xles;

use std::sync::Arc;

pub use settings::*;

use crate::dg::Space;
use crate::flow::{self, Closure, NoClosure, Unsuitable};
use crate::mesh::Mesh;

pub fn build(model: &Model, space: &Arc<Space>, flow: &flow::Settings) -> Result<Box<dyn Closure>, Unsuitable> {
    Ok(match model {
        Model::None => Box::new(NoClosure),
        Model::Odt(settings) => Box::new(xles::Xles::new(settings, space, flow)?),
    })
}

/// About how many bytes the closure needs.
pub fn memory(model: &Model, mesh: &Mesh, degree: usize) -> u64 {
    match model {
        Model::None => 0,
        Model::Odt(settings) => xles::memory(settings, mesh, degree),
    }
}
