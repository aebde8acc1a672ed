//! Pages for people to read: the report of one run, and the comparison of several with published data.
//!
//! Both are made from the files of finished runs, which `record` reads. `published` reads other people's data:
//! `text_table` splits a file into cells, `columns` finds the quantities in its header, and `sources` brings each
//! `sheet` of them into the units of a case. All curves go into a
//! `dataset`, `figures` chooses the charts, and `chart` draws each.

mod chart;
mod columns;
mod comparison;
mod dataset;
mod figures;
mod numbers;
mod page;
mod picture;
mod profile_errors;
mod published;
mod record;
mod sheet;
mod single;
#[cfg(test)]
mod source_tests;
mod sources;
mod tecplot;
#[cfg(test)]
mod tests;
mod text_table;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

pub use comparison::Comparison;
pub use dataset::Dataset;
pub use picture::Picture;
pub use profile_errors::profile_errors;
pub use record::{RunRecord, difference};
pub use single::report;

/// The limit on a file that is read, in bytes.
const MAX_FILE_BYTES: u64 = 1 << 28;

/// An error in a data file or in a run's folder, with its line if that is known.
#[derive(Debug, miette::Diagnostic, thiserror::Error)]
#[error("{}{}: {problem}", file.display(), line.map(|line| format!(", line {line}")).unwrap_or_default())]
pub struct DataError {
    file: PathBuf,
    line: Option<usize>,
    problem: String,
    #[help]
    hint: String,
}

impl DataError {
    pub fn new(file: &Path, line: Option<usize>, problem: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { file: file.to_owned(), line, problem: problem.into(), hint: hint.into() }
    }
}

/// Reads a text file in any encoding that [`crate::encoding::decode`] knows.
fn read_text(path: &Path) -> Result<String, DataError> {
    let unreadable =
        |error| DataError::new(path, None, format!("cannot be read: {error}"), "Check the path and its permissions.");
    let (file, mut bytes) = (File::open(path).map_err(unreadable)?, Vec::new());
    let is_large = file.metadata().is_ok_and(|data| data.len() > MAX_FILE_BYTES);
    if is_large || file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > MAX_FILE_BYTES {
        return Err(DataError::new(path, None, "is larger than 256 MiB, the limit for a table", "Keep fewer rows."));
    }
    let text = crate::encoding::decode(&bytes);
    if text.contains('\0') {
        return Err(DataError::new(path, None, "is not a text file", "Save the table as CSV."));
    }
    Ok(text)
}
