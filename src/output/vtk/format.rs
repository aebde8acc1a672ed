//! How a VTK file stores its numbers.

use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VtkFormat {
    /// Whether the arrays follow the XML as zlib streams. Otherwise they stand within it, in base 64.
    pub is_compressed: bool,
    /// Whether the fields and their points are rounded to single precision.
    pub is_single: bool,
}

impl Default for VtkFormat {
    fn default() -> Self {
        Self { is_compressed: true, is_single: false }
    }
}

impl VtkFormat {
    pub fn file(self, path: &Path) -> VtkFile<'_> {
        VtkFile { path, format: self }
    }
}

/// A file to write. A bare path has the default format.
#[derive(Clone, Copy)]
pub struct VtkFile<'a> {
    pub(super) path: &'a Path,
    pub(super) format: VtkFormat,
}

impl<'a> From<&'a PathBuf> for VtkFile<'a> {
    fn from(path: &'a PathBuf) -> Self {
        VtkFormat::default().file(path)
    }
}
