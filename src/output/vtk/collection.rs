//! A series of VTK files and its `.pvd` index.

use std::fs;
use std::path::{Path, PathBuf};

use super::xml::write_file;
use crate::output::{Folder, OutputError, Snapshots};

/// A series of snapshots. Its index lists only whole files, so it can be opened during a run.
#[derive(Clone, Debug)]
pub struct Collection {
    root: PathBuf,
    series: Snapshots,
    times: Vec<f64>,
}

impl Collection {
    /// An empty series. Nothing is written until its first entry.
    pub fn new(folder: &Folder, series: Snapshots) -> Self {
        Self { root: folder.root().to_owned(), series, times: Vec::new() }
    }

    /// Has `write` make the next file at the path that it is given, and then lists that file.
    pub fn add(&mut self, time: f64, write: impl FnOnce(&Path) -> Result<(), OutputError>) -> Result<(), OutputError> {
        let subfolder = self.root.join(self.series.subfolder());
        fs::create_dir_all(&subfolder).map_err(OutputError::io("create the folder", &subfolder))?;
        write(&subfolder.join(self.series.file_name(self.times.len())))?;
        self.times.push(time);
        write_file(&self.root.join(self.series.index_name()), "Collection", &[], |xml| {
            self.times.iter().enumerate().try_for_each(|(number, time)| {
                let file = format!("{}/{}", self.series.subfolder(), self.series.file_name(number));
                xml.element("DataSet", &[("timestep", &time.to_string()), ("file", &file)], |_| Ok(()))
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::write_text;

    #[test]
    fn the_index_lists_the_files_that_were_written() {
        let root = tempfile::tempdir().unwrap();
        let mut fields = Collection::new(&Folder::create(root.path(), false).unwrap(), Snapshots::Fields);
        fields.add(0.0, |path| write_text(path, "first")).unwrap();
        fields.add(1.0, |path| write_text(&path.join("impossible"), "")).unwrap_err();
        fields.add(2.5, |path| write_text(path, "second")).unwrap();
        let index = fs::read_to_string(root.path().join("fields.pvd")).unwrap();
        assert_eq!(index.matches("<DataSet").count(), 2);
        assert!(index.contains(r#"timestep="2.5" file="fields/fields_000001.vtu""#));
        assert_eq!(fs::read_to_string(root.path().join("fields/fields_000001.vtu")).unwrap(), "second");
    }
}
