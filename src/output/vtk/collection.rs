//! A series of VTK files and its `.pvd` index.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::xml::write_file;
use crate::output::folder::remove_file;
use crate::output::{Folder, OutputError, Snapshots};

/// One snapshot in the index. Checkpoints store it under these field names.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct SnapshotEntry {
    pub time: f64,
    /// Whether it is in pieces: one for each rank, or in a snapshot of the ODT lines one for each line.
    pub in_pieces: bool,
}

/// A series of snapshots. Its index lists only whole files, so it can be opened during a run.
#[derive(Clone, Debug)]
pub struct Collection {
    root: PathBuf,
    series: Snapshots,
    pub entries: Vec<SnapshotEntry>,
}

impl Collection {
    /// An empty series. Nothing is written until its first entry.
    pub fn new(folder: &Folder, series: Snapshots) -> Self {
        Self { root: folder.root().to_owned(), series, entries: Vec::new() }
    }

    /// Where the next snapshot goes.
    pub fn next_path(&self, in_pieces: bool) -> Result<PathBuf, OutputError> {
        self.path(&self.series.file_name(self.entries.len(), in_pieces))
    }

    /// Where one rank's piece of the next snapshot goes.
    pub fn next_piece(&self, rank: usize) -> Result<PathBuf, OutputError> {
        self.path(&self.series.piece_name(self.entries.len(), rank))
    }

    /// The paths of all pieces of the next snapshot, relative to the `.pvtu` file `list`, which is in the subfolder or
    /// in the run's folder.
    pub fn next_sources(&self, list: &Path, ranks: usize) -> Vec<String> {
        let prefix =
            if list.parent() == Some(&self.root) { format!("{}/", self.series.subfolder()) } else { String::new() };
        (0..ranks).map(|rank| format!("{prefix}{}", self.series.piece_name(self.entries.len(), rank))).collect()
    }

    /// Makes the subfolder, and gives the path of a file in it.
    fn path(&self, name: &str) -> Result<PathBuf, OutputError> {
        let subfolder = self.root.join(self.series.subfolder());
        fs::create_dir_all(&subfolder).map_err(OutputError::io("create the folder", &subfolder))?;
        Ok(subfolder.join(name))
    }

    /// Writes the `.pvd` file, or removes it if there are no snapshots.
    pub fn write_index(&self) -> Result<(), OutputError> {
        let index = self.root.join(self.series.index_name());
        if self.entries.is_empty() {
            return remove_file(&index);
        }
        write_file((&index).into(), "Collection", &[], |xml| {
            self.entries.iter().enumerate().try_for_each(|(number, entry)| {
                let file = format!("{}/{}", self.series.subfolder(), self.series.file_name(number, entry.in_pieces));
                xml.element("DataSet", &[("timestep", &entry.time.to_string()), ("file", &file)], |_| Ok(()))
            })
        })
    }

    /// Removes the snapshots on the disk that come after the entries, as when a run resumes from an earlier checkpoint.
    pub fn rewind(&self) -> Result<(), OutputError> {
        self.write_index()?;
        let mut later = self.series.files_in(&self.root)?.into_iter().filter(|file| file.0 >= self.entries.len());
        later.try_for_each(|(_, name)| remove_file(&self.root.join(name)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::write_text;

    #[test]
    fn rewinding_drops_later_snapshots_from_the_index_and_the_disk() {
        let root = tempfile::tempdir().unwrap();
        let mut fields = Collection::new(&Folder::create(root.path(), false).unwrap(), Snapshots::Fields);
        let names = ["fields_000001.pvtu", "fields_000001_0002.vtu", "fields_000002.vtu", "fields_000002_0000.vtu"];
        names.iter().for_each(|name| write_text(&fields.path(name).unwrap(), "").unwrap());
        fields.entries =
            vec![SnapshotEntry { time: 0.0, in_pieces: false }, SnapshotEntry { time: 2.5, in_pieces: true }];
        fields.rewind().unwrap();
        let index = fs::read_to_string(root.path().join("fields.pvd")).unwrap();
        assert_eq!(index.matches("<DataSet").count(), 2);
        assert!(index.contains(r#"timestep="2.5" file="fields/fields_000001.pvtu""#));
        assert_eq!(names.map(|name| fields.path(name).unwrap().exists()), [true, true, false, false]);
    }
}
