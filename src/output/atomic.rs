//! Atomic writes: a file appears complete or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::OutputError;

/// The suffix of a file's name while it is being written.
pub(super) const PARTIAL: &str = ".partial";

/// Writes a text file atomically.
pub fn write_text(path: &Path, text: &str) -> Result<(), OutputError> {
    write_atomically(path, |file| file.write_all(text.as_bytes()))
}

/// Fills a temporary file and renames it, so that a reader never sees a part, and a failure keeps the old content.
pub(super) fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<(), OutputError> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(PARTIAL);
    let written = File::create(&partial).map(BufWriter::new).and_then(|mut file| {
        fill(&mut file)?;
        file.flush()?;
        file.get_ref().sync_data()
    });
    written.and_then(|()| fs::rename(&partial, path)).map_err(|reason| {
        // The first failure is the one to report.
        fs::remove_file(&partial).ok();
        OutputError::io("write", path)(reason)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_names_the_file_and_keeps_the_old_content() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("wall.csv");
        write_text(&path, "old").unwrap();
        let error = write_atomically(&path, |file| file.write_all(b"new").and(Err(io::ErrorKind::StorageFull.into())));
        assert!(error.unwrap_err().to_string().contains("wall.csv"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
