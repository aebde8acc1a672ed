//! What the lines tell the statistics and the output. None of it moves the flow.

mod fine_field;
mod observer;
mod planes;
mod resolution;
mod sheets;
mod spectra;

pub use fine_field::fine_field;
pub use observer::LineObserver;
pub use planes::PlaneAverages;
pub use resolution::{mesh_warnings, resolution};
pub use spectra::line_power;
