//! VTK XML files.
//!
//! We write the XML ourselves, since the vtkio crate has no field data in XML files, where the time belongs.

mod cells;
mod collection;
mod format;
mod lines;
mod number;
mod pieces;
mod stacks;
mod xml;

pub use cells::write_cells;
pub use collection::{Collection, SnapshotEntry};
pub use format::VtkFormat;
pub use lines::write_lines;
pub use pieces::write_pieces;
pub use stacks::write_stacks;

/// A named field, with the components of each point or cell side by side. Two components are padded to three.
#[derive(Clone, Debug)]
pub struct DataArray<T> {
    pub name: String,
    pub components: usize,
    pub values: Vec<T>,
}

/// Values at the points of Lagrange cells.
pub type PointArray = DataArray<f64>;

/// Values in the cells of ODT lines.
pub type CellArray = DataArray<f32>;
