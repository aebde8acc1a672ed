//! Checkpoints on the disk: `checkpoint/step_000000001234/`, with `values.bin` and a `part_0000.bin` for each rank.
//!
//! A checkpoint is written as a draft, under a name that ends in `.partial`, and renamed once it is complete.

mod file;
#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub use self::file::{CheckpointError, PartWriter};
use super::OutputError;
use super::atomic::PARTIAL;
use super::folder::names_in;
use crate::archive::{StoredArray, Values};

pub(super) const FOLDER: &str = "checkpoint";
/// How many checkpoints are kept: the newest, and one to fall back on if that is damaged.
const KEPT_CHECKPOINTS: usize = 2;

/// The content of `values.bin`.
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

/// Removes the checkpoints of the steps that are `unwanted`, and all drafts. Each is first renamed to a draft, so that
/// a kill cannot leave half of it under a valid name.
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
    let (draft, target) = (draft_path(run, step), path(run, step));
    file::write_values(&draft.join("values.bin"), &Manifest { parts, values })?;
    // Not every system can sync a folder, so a failure is ignored.
    let sync_folder = |folder: &Path| File::open(folder).and_then(|folder| folder.sync_all()).ok();
    sync_folder(&draft);
    fs::rename(&draft, &target).map_err(OutputError::io("write", &target))?;
    sync_folder(&run.join(FOLDER));
    let kept = steps(run)?;
    remove(run, |step| !kept.iter().take(KEPT_CHECKPOINTS).any(|&kept| kept == step))
}

/// A checkpoint that is being read.
pub struct Checkpoint {
    pub path: PathBuf,
    pub values: Values,
    parts: Vec<u32>,
}

impl Checkpoint {
    /// Reads `values.bin` and verifies its checksum.
    pub fn open(path: PathBuf) -> Result<Self, CheckpointError> {
        let Manifest { parts, values } = file::read_values(&path.join("values.bin"))?;
        Ok(Self { path, values, parts })
    }

    /// The number of part files, which is that of the ranks that wrote it.
    pub fn parts(&self) -> usize {
        self.parts.len()
    }

    /// Verifies the checksum of one part file.
    pub fn check_part(&self, part: usize) -> Result<(), CheckpointError> {
        file::check_part(&part_path(&self.path, part), self.parts[part])
    }

    /// Calls `visit` on the pieces of the named array in each part file in turn, starting at the part `first`, until it
    /// returns false.
    pub fn fetch(&self, name: &str, first: usize, visit: &mut dyn FnMut(&StoredArray) -> bool) {
        let mut paths = (0..self.parts()).map(|part| part_path(&self.path, (first + part) % self.parts()));
        paths.all(|path| file::read_array(&path, name, visit).unwrap_or(true));
    }
}
