//! The files that a run writes. This layer is handed plain data.

mod error;
mod folder;
mod plot;
mod summary;
mod table;
mod vtk;
mod whole_file;

pub use error::OutputError;
pub use folder::{Folder, RunFile, Snapshots};
pub use plot::{Curve, Mark, Panel, write_log_log};
pub use summary::{Status, Summary};
pub use table::{CsvLog, Table, Value};
pub use vtk::{CellArray, Collection, PointArray, write_cells, write_stacks};
pub use whole_file::write_text;
