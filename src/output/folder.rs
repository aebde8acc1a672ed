//! The folder of a run, and the names of all that eddyline writes there.

use std::fs;
use std::path::{Path, PathBuf};

use super::OutputError;
use super::whole_file::PARTIAL;

/// The files of a run that have a fixed name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunFile {
    Summary,
    History,
    Profiles,
    Wall,
    Probes,
    Mean,
    Convergence,
    ConvergencePlot,
    Case,
}

impl RunFile {
    const ALL: [Self; 9] = [
        Self::Summary,
        Self::History,
        Self::Profiles,
        Self::Wall,
        Self::Probes,
        Self::Mean,
        Self::Convergence,
        Self::ConvergencePlot,
        Self::Case,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Summary => "summary.json",
            Self::History => "history.csv",
            Self::Profiles => "profiles.csv",
            Self::Wall => "wall.csv",
            Self::Probes => "probes.csv",
            Self::Mean => "mean.vtu",
            Self::Convergence => "convergence.csv",
            Self::ConvergencePlot => "convergence.svg",
            Self::Case => "case.toml",
        }
    }
}

/// The numbered series of VTK files. Each has a subfolder, and an index beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Snapshots {
    /// `fields.pvd`, of `fields/fields_000000.vtu` and so on.
    Fields,
    /// `stacks.pvd`, of `stacks/stacks_000000.vtr` and so on.
    Stacks,
}

impl Snapshots {
    const ALL: [Self; 2] = [Self::Fields, Self::Stacks];

    pub(super) fn subfolder(self) -> &'static str {
        match self {
            Self::Fields => "fields",
            Self::Stacks => "stacks",
        }
    }

    pub(super) fn index_name(self) -> String {
        format!("{}.pvd", self.subfolder())
    }

    pub(super) fn file_name(self, number: usize) -> String {
        let extension = match self {
            Self::Fields => "vtu",
            Self::Stacks => "vtr",
        };
        format!("{}_{number:06}.{extension}", self.subfolder())
    }

    fn owns(self, name: &str) -> bool {
        let number = name.trim_matches(|c: char| !c.is_ascii_digit()).parse();
        number.is_ok_and(|number| name.strip_suffix(PARTIAL).unwrap_or(name) == self.file_name(number))
    }
}

/// A folder that is ready for the results of a run.
#[derive(Clone, Debug)]
pub struct Folder {
    root: PathBuf,
}

impl Folder {
    /// Refuses a path that cannot be a folder and, without `overwrite`, a folder that holds results. Writes nothing.
    pub fn check(path: &Path, overwrite: bool) -> Result<(), OutputError> {
        for subfolder in Snapshots::ALL.map(|series| path.join(series.subfolder())) {
            if let Some(file) = subfolder.ancestors().find(|part| part.exists() && !part.is_dir()) {
                return Err(OutputError::NotAFolder { path: file.to_owned() });
            }
        }
        match results_in(path)?.into_iter().next() {
            Some(example) if !overwrite => Err(OutputError::HoldsResults { folder: path.to_owned(), example }),
            _ => Ok(()),
        }
    }

    /// Checks the path, makes the folder, and removes earlier results. Other files stay.
    pub fn create(path: &Path, overwrite: bool) -> Result<Self, OutputError> {
        Self::check(path, overwrite)?;
        fs::create_dir_all(path).map_err(OutputError::io("create the folder", path))?;
        // The old case may be the input of this run, and its only copy: it stays until the new one replaces it.
        for name in results_in(path)?.into_iter().filter(|name| name != Path::new(RunFile::Case.name())) {
            let file = path.join(name);
            fs::remove_file(&file).map_err(OutputError::io("remove", &file))?;
        }
        Ok(Self { root: path.to_owned() })
    }

    /// The folder itself.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Where one of the run's files goes.
    pub fn path(&self, file: RunFile) -> PathBuf {
        self.root.join(file.name())
    }
}

/// The files in a folder that bear eddyline's names, finished or not, relative to it.
fn results_in(folder: &Path) -> Result<Vec<PathBuf>, OutputError> {
    let names =
        RunFile::ALL.map(|file| file.name().to_owned()).into_iter().chain(Snapshots::ALL.map(Snapshots::index_name));
    let names = names.flat_map(|name| [PathBuf::from(&name), PathBuf::from(name + PARTIAL)]);
    let mut found: Vec<_> = names.filter(|name| folder.join(name).symlink_metadata().is_ok()).collect();
    for series in Snapshots::ALL {
        let subfolder = folder.join(series.subfolder());
        if !subfolder.is_dir() {
            continue;
        }
        let unreadable = OutputError::io("read the folder", &subfolder);
        for entry in fs::read_dir(&subfolder).map_err(&unreadable)? {
            let name = entry.map_err(&unreadable)?.file_name();
            if name.to_str().is_some_and(|name| series.owns(name)) {
                found.push(Path::new(series.subfolder()).join(name));
            }
        }
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folder_with(names: &[&str]) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        for path in names.iter().map(|name| folder.path().join(name)) {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, "content").unwrap();
        }
        folder
    }

    #[test]
    fn results_are_refused_and_left_alone() {
        for name in ["summary.json", "case.toml", "stacks.pvd", "fields/fields_000012.vtu"] {
            let folder = folder_with(&[name]);
            let error = Folder::create(folder.path(), false).unwrap_err();
            assert!(error.is_bad_input() && error.to_string().contains("--overwrite"), "{error}");
            assert!(folder.path().join(name).exists());
        }
    }

    #[test]
    fn a_file_in_the_way_is_refused_even_under_overwrite() {
        let folder = folder_with(&["notes", "run/fields"]);
        for path in ["notes", "notes/run", "run"] {
            assert!(matches!(Folder::check(&folder.path().join(path), true), Err(OutputError::NotAFolder { .. })));
        }
    }

    #[test]
    fn only_creating_makes_the_folder() {
        let parent = folder_with(&["notes.txt"]);
        let path = parent.path().join("runs/channel");
        Folder::check(parent.path(), false).unwrap();
        Folder::check(&path, false).unwrap();
        assert!(!parent.path().join("runs").exists());
        assert!(Folder::create(&path, false).unwrap().root().is_dir());
    }

    #[test]
    fn overwriting_removes_results_and_nothing_else() {
        let results =
            ["wall.csv", "mean.vtu.partial", "fields.pvd", "fields/fields_000003.vtu", "stacks/stacks_000000.vtr"];
        let others = ["case.toml", "notes.csv", "fields/slice_000003.vtu", "fields/fields_3.vtu", "old/wall.csv"];
        let folder = folder_with(&[results, others].concat());
        Folder::create(folder.path(), true).unwrap();
        assert!(results.iter().all(|name| !folder.path().join(name).exists()));
        assert!(others.iter().all(|name| folder.path().join(name).exists()));
    }
}
