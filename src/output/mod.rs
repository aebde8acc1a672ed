//! The files that a run writes. This layer is handed plain data.

pub mod checkpoint;
mod error;
mod folder;
mod plot;
mod snapshots;
mod summary;
mod table;
mod vtk;
mod whole_file;

pub use error::OutputError;
pub use folder::{Folder, RunFile};
pub use plot::{COLOURS, LogLogCurve, LogLogPanel, Marker, write_log_log};
pub use snapshots::Snapshots;
pub use summary::{Communication, NamedValues, Status, Summary};
pub use table::{CsvLog, CsvTable, CsvValue};
pub use vtk::{CellArray, Collection, PointArray, SnapshotEntry, write_cells, write_lines, write_pieces, write_stacks};
pub use whole_file::write_text;
