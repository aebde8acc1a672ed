//! The errors of writing a run's files.

use std::io;
use std::path::{Path, PathBuf};

/// A failed write, or an output folder that is refused before anything is written.
#[derive(Debug, thiserror::Error)]
pub enum OutputError {
    #[error(
        "the folder {} already holds results ({}): choose another with --out, carry on with --resume, or replace them with --overwrite",
        folder.display(),
        example.display()
    )]
    HoldsResults { folder: PathBuf, example: PathBuf },
    #[error("{} is a file, where the output needs a folder: move it, or choose another with --out", path.display())]
    NotAFolder { path: PathBuf },
    #[error("another run is writing to {}: wait for it, stop it, or choose another folder with --out", folder.display())]
    InUse { folder: PathBuf },
    #[error("cannot {action} {}: {reason}{}", path.display(), hint(reason))]
    Io { action: &'static str, path: PathBuf, reason: io::Error },
}

impl OutputError {
    /// Whether the user asked for something that was refused before anything was written.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::Io { .. })
    }

    /// For `map_err`: names the action and the file.
    pub(super) fn io(action: &'static str, path: &Path) -> impl Fn(io::Error) -> Self {
        move |reason| Self::Io { action, path: path.to_owned(), reason }
    }
}

/// The advice that follows the message of a failed write, if there is any.
fn hint(reason: &io::Error) -> &'static str {
    match reason.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
            ". Free some space. Earlier checkpoints are whole, so --resume then carries the run on."
        }
        _ => "",
    }
}
