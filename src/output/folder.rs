//! The folder of a run, and the names of all that eddyline writes there.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use super::atomic::PARTIAL;
use super::{OutputError, Snapshots, checkpoint};
use crate::statistics::TableKind;

/// The file that a run locks to keep others out. The system releases the lock when the process ends, however it ends.
const LOCK: &str = ".lock";

/// The files of a run that have a fixed name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunFile {
    Summary,
    History,
    Probes,
    Table(TableKind),
    Mean,
    MeanPieces,
    Walls,
    Report,
    Convergence,
    ConvergencePlot,
    Case,
}

impl RunFile {
    /// The files that a run writes at its end.
    fn final_results() -> impl Iterator<Item = Self> {
        [Self::Summary, Self::Report, Self::Mean, Self::MeanPieces, Self::Walls]
            .into_iter()
            .chain(TableKind::ALL.map(Self::Table))
    }

    fn all() -> impl Iterator<Item = Self> {
        Self::final_results().chain([Self::History, Self::Probes, Self::Convergence, Self::ConvergencePlot, Self::Case])
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Summary => "summary.json",
            Self::History => "history.csv",
            Self::Probes => "probes.csv",
            Self::Table(TableKind::Profiles) => "profiles.csv",
            Self::Table(TableKind::Wall) => "wall.csv",
            Self::Table(TableKind::Spectra) => "spectra.csv",
            Self::Table(TableKind::Scalars) => "scalars.csv",
            Self::Table(TableKind::ScalarFluxes) => "scalar_fluxes.csv",
            Self::Table(TableKind::Stresses) => "stresses.csv",
            Self::Table(TableKind::Budget) => "budget.csv",
            Self::Table(TableKind::LineSpectra) => "line_spectra.csv",
            Self::Table(TableKind::WallStress) => "wall_stress.csv",
            Self::Table(TableKind::Eddies) => "eddies.csv",
            Self::Table(TableKind::Boundaries) => "boundaries.csv",
            Self::Table(TableKind::ProfileLines) => "profile_lines.csv",
            Self::Table(TableKind::Phases) => "phases.csv",
            Self::Table(TableKind::PhaseProfiles) => "phase_profiles.csv",
            Self::Table(TableKind::Thicknesses) => "thicknesses.csv",
            Self::Walls => "walls.vtu",
            Self::Mean => "mean.vtu",
            Self::MeanPieces => "mean.pvtu",
            Self::Report => "report.html",
            Self::Convergence => "convergence.csv",
            Self::ConvergencePlot => "convergence.svg",
            Self::Case => "case.toml",
        }
    }
}

/// A folder that is ready for the results of a run.
#[derive(Debug)]
pub struct Folder {
    root: PathBuf,
    _lock: Option<File>,
    lock_error: Option<std::io::Error>,
}

impl Folder {
    /// Refuses a path that cannot be a folder and, without `overwrite`, a folder that holds results. Writes nothing.
    pub fn check(path: &Path, overwrite: bool) -> Result<(), OutputError> {
        for subfolder in
            Snapshots::ALL.map(Snapshots::subfolder).iter().chain([&checkpoint::FOLDER]).map(|name| path.join(name))
        {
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
        let folder = Self::claim(path)?;
        // Another run may have come and gone since.
        Self::check(path, overwrite)?;
        folder.clear()?;
        Ok(folder)
    }

    /// Makes the folder if need be, and keeps other runs out of it. Nothing in it changes.
    pub fn claim(path: &Path) -> Result<Self, OutputError> {
        fs::create_dir_all(path).map_err(OutputError::io("create the folder", path))?;
        // Windows cannot lock a file that was opened only to append.
        let lock = File::options().read(true).write(true).create(true).truncate(false).open(path.join(LOCK));
        let lock = lock.map_err(OutputError::io("write to", path))?;
        let lock_error = match lock.try_lock() {
            Ok(()) => None,
            Err(TryLockError::WouldBlock) => return Err(OutputError::InUse { folder: path.to_owned() }),
            Err(TryLockError::Error(reason)) => Some(reason),
        };
        Ok(Self { root: path.to_owned(), _lock: Some(lock), lock_error })
    }

    /// A warning if the folder could not be locked. The run goes on, since some cluster file systems have no locks.
    pub fn lock_warning(&self) -> Option<String> {
        let (root, reason) = (self.root.display(), self.lock_error.as_ref()?);
        Some(format!("{root} cannot be locked: {reason}. Make sure that no other run writes there."))
    }

    /// Whether a run has written to this folder.
    pub fn has_been_claimed(path: &Path) -> bool {
        path.join(LOCK).is_file() || checkpoint::steps(path).is_ok_and(|steps| !steps.is_empty())
    }

    /// A folder without its lock: for the other ranks of the root rank that has claimed it, or only to name its files.
    pub fn join(path: &Path) -> Self {
        Self { root: path.to_owned(), _lock: None, lock_error: None }
    }

    /// Removes all results. The checkpoints go first, since resuming from one needs the other files.
    pub fn clear(&self) -> Result<(), OutputError> {
        checkpoint::remove(&self.root, |_| true)?;
        // The old case may be the input of this run, and its only copy: it stays until the new one replaces it.
        let mut names = results_in(&self.root)?.into_iter().filter(|name| name != Path::new(RunFile::Case.name()));
        names.try_for_each(|name| remove_file(&self.root.join(name)))
    }

    /// Removes the files that a run writes at its end, before a resumed run carries on.
    pub fn reopen(&self) -> Result<(), OutputError> {
        RunFile::final_results().try_for_each(|file| remove_file(&self.path(file)))?;
        remove_file(&self.root.join(Snapshots::Phases.index_name()))?;
        let pieces = [Snapshots::Mean.files_in(&self.root)?, Snapshots::Phases.files_in(&self.root)?].concat();
        pieces.iter().try_for_each(|(_, name)| remove_file(&self.root.join(name)))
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

/// Removes a file, if it exists.
pub(super) fn remove_file(path: &Path) -> Result<(), OutputError> {
    match fs::remove_file(path) {
        Err(reason) if reason.kind() != std::io::ErrorKind::NotFound => Err(OutputError::io("remove", path)(reason)),
        _ => Ok(()),
    }
}

/// The names in a folder that are valid Unicode; none if there is no such folder.
pub(super) fn names_in(folder: &Path) -> Result<Vec<String>, OutputError> {
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    let names = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
    let names: Vec<std::ffi::OsString> = names.map_err(OutputError::io("read the folder", folder))?;
    Ok(names.into_iter().filter_map(|name| name.into_string().ok()).collect())
}

/// The paths, relative to a folder, of all files in it that eddyline would write, whether complete or partial.
fn results_in(folder: &Path) -> Result<Vec<PathBuf>, OutputError> {
    let names = RunFile::all()
        .map(|file| file.name().to_owned())
        .chain([Snapshots::Fields, Snapshots::Stacks, Snapshots::Phases].map(Snapshots::index_name));
    let names = names.flat_map(|name| [PathBuf::from(&name), PathBuf::from(name + PARTIAL)]);
    let mut found: Vec<_> = names.filter(|name| folder.join(name).symlink_metadata().is_ok()).collect();
    for series in Snapshots::ALL {
        found.extend(series.files_in(folder)?.into_iter().map(|(_, name)| name));
    }
    found.extend(checkpoint::steps(folder)?.into_iter().map(|step| checkpoint::path(Path::new(""), step)));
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
