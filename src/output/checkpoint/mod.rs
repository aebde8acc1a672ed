//! Checkpoints on the disk: `checkpoint/step_000000001234/`, with `values.bin` and a `part_0000.bin` for each rank.
//!
//! One is written under another name and then renamed, so any that bears its name was once whole.

mod file;
#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub use self::file::{CheckpointError, PartWriter};
use super::OutputError;
use super::folder::names_in;
use super::whole_file::PARTIAL;
use crate::archive::{StoredArray, Values};

pub(super) const FOLDER: &str = "checkpoint";
/// The newest, and one to fall back on.
const KEPT: usize = 2;

#[derive(Deserialize, Serialize)]
struct Manifest {
    /// The checksum of each part.
    parts: Vec<u32>,
    values: Values,
}

/// Where the checkpoint of a step is, in the folder of a run.
pub fn path(run: &Path, step: u64) -> PathBuf {
    run.join(FOLDER).join(format!("step_{step:012}"))
}

fn step_of(name: &str) -> Option<u64> {
    let step = name.strip_prefix("step_")?.parse().ok()?;
    path(Path::new(""), step).ends_with(name).then_some(step)
}

fn part_path(checkpoint: &Path, rank: usize) -> PathBuf {
    checkpoint.join(format!("part_{rank:04}.bin"))
}

fn draft_path(run: &Path, step: u64) -> PathBuf {
    let mut name = path(run, step).into_os_string();
    name.push(PARTIAL);
    name.into()
}

/// The steps of a run's checkpoints, newest first.
pub fn steps(run: &Path) -> Result<Vec<u64>, OutputError> {
    let mut steps: Vec<u64> = names_in(&run.join(FOLDER))?.iter().filter_map(|name| step_of(name)).collect();
    steps.sort_unstable_by(|a, b| b.cmp(a));
    Ok(steps)
}

/// Removes the checkpoints of the steps that are `unwanted`, and all drafts. Each loses its name before its files.
pub fn remove(run: &Path, unwanted: impl Fn(u64) -> bool) -> Result<(), OutputError> {
    let remove = |draft: PathBuf| fs::remove_dir_all(&draft).map_err(OutputError::io("remove", &draft));
    let drafts = names_in(&run.join(FOLDER))?.into_iter().filter_map(|name| step_of(name.strip_suffix(PARTIAL)?));
    drafts.map(|step| draft_path(run, step)).try_for_each(remove)?;
    steps(run)?.into_iter().rev().filter(|&step| unwanted(step)).try_for_each(|step| {
        fs::rename(path(run, step), draft_path(run, step)).map_err(OutputError::io("remove", &path(run, step)))?;
        remove(draft_path(run, step))
    })
}

/// Starts one rank's part of a new checkpoint.
pub fn begin(run: &Path, step: u64, rank: usize) -> PartWriter {
    PartWriter::create(part_path(&draft_path(run, step), rank))
}

/// Completes a checkpoint whose parts have these checksums, and removes all but the one before it.
pub fn commit(run: &Path, step: u64, parts: Vec<u32>, values: Values) -> Result<(), OutputError> {
    let (draft, whole) = (draft_path(run, step), path(run, step));
    file::write_values(&draft.join("values.bin"), &Manifest { parts, values })?;
    // Not every system can do this for a folder.
    let settle = |folder: &Path| File::open(folder).and_then(|folder| folder.sync_all()).ok();
    settle(&draft);
    fs::rename(&draft, &whole).map_err(OutputError::io("write", &whole))?;
    settle(&run.join(FOLDER));
    let kept = steps(run)?;
    remove(run, |step| !kept.iter().take(KEPT).any(|&kept| kept == step))
}

/// A checkpoint that is being read.
pub struct Checkpoint {
    pub path: PathBuf,
    pub values: Values,
    parts: Vec<u32>,
}

impl Checkpoint {
    /// Reads and checks its values.
    pub fn open(path: PathBuf) -> Result<Self, CheckpointError> {
        let Manifest { parts, values } = file::read_values(&path.join("values.bin"))?;
        Ok(Self { path, values, parts })
    }

    pub fn parts(&self) -> usize {
        self.parts.len()
    }

    pub fn check_part(&self, part: usize) -> Result<(), CheckpointError> {
        file::check_part(&part_path(&self.path, part), self.parts[part])
    }

    /// Hands the pieces of an array to `visit` until it returns false, from the part `first` on.
    pub fn fetch(&self, name: &str, first: usize, visit: &mut dyn FnMut(&StoredArray) -> bool) {
        let paths = (0..self.parts()).map(|part| part_path(&self.path, (first + part) % self.parts()));
        paths.filter_map(|path| file::read_array(&path, name).ok()).all(|piece| visit(&piece));
    }
}
