//! The files that a run writes: VTK fields, CSV tables, the summary and checkpoints. This layer knows no solver.

mod atomic;
pub mod checkpoint;
mod error;
mod folder;
mod plot;
mod snapshots;
mod summary;
mod table;
mod vtk;

pub use atomic::write_text;
pub use error::OutputError;
pub use folder::{Folder, RunFile};
pub use plot::{COLOURS, LogLogCurve, LogLogPanel, Marker, write_log_log};
pub use snapshots::Snapshots;
pub use summary::{Communication, NamedValues, Status, Summary};
pub use table::{CsvLog, CsvTable, CsvValue};
pub use vtk::{
    CellArray, Collection, PointArray, SnapshotEntry, VtkFormat, write_cells, write_lines, write_pieces, write_stacks,
};
